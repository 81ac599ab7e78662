"""Asks for a tracker's target to be held somewhere, and reads where the tracker says that it is."""

import time
from collections import deque
from typing import Protocol

import numpy as np

from ..client import Client
from ..common.errors import DispdError
from ..daemon.profile import load_profile
from ..drivers.trackers.base import AnyTracker
from ..drivers.trackers.pose import Pose
from ..render.geometry import Array
from .console import Console
from .extra import scipy
from .poses import pose_of
from .tracker_fit import Frame, matrix_of

_POLL_SECONDS, _PATIENCE_SECONDS, _TAKEOVER_SECONDS = 0.015, 60, 2
_BRIEF_SECONDS = 0.1
_TREMOR, _DRIFT, _ELSEWHERE = 0.003, 0.001, 0.04  # metres
_HAND_NOISE, _TRACKER_NOISE = 0.0003, 0.0002  # metres, in a simulation


class Holder(Protocol):
    def hold(self, instruction: str, place: Array, turn: Array | None = None) -> Pose:
        """The tracker's own reading. A simulated hand goes to `place`, and turns the target so or as it likes."""


class LiveHolder:
    """The service gives the eyes' pose, from which the running profile's placement is taken out again."""

    def __init__(self, client: Client, console: Console, name: str, seconds: float) -> None:
        self._client, self._console, self._name, self._seconds = client, console, name, seconds
        with client.profile() as bundle:
            running = {each.name: each for each in load_profile(bundle).trackers}
        if name not in running:
            raise DispdError(f'the service has no tracker "{name}"', "First run `dispctl profile apply`.")
        self._placement = running[name].placement
        self._frame = Frame.of(self._placement)
        self._last: Array | None = None

    def hold(self, instruction: str, place: Array, turn: Array | None = None) -> Pose:
        self._console.wait(instruction)
        return self.still(elsewhere=not self._console.prompts)

    def still(self, elsewhere: bool = False, briefly: bool = False) -> Pose:
        """Waits until the target rests; if `elsewhere`, away from where it last did."""
        seconds = _BRIEF_SECONDS if briefly else self._seconds
        recent: deque[tuple[float, Array, list[float]]] = deque()
        began = followed = since = time.monotonic()
        reason = "it does not come to rest"
        while (now := time.monotonic()) - began < _PATIENCE_SECONDS:
            time.sleep(_POLL_SECONDS)
            state = next((each for each in self._client.status()["trackers"] if each["name"] == self._name), None)
            if state is None or state["state"] == "unavailable":
                cause = state["reason"] if state else "the service's profile was changed"
                raise DispdError(f'tracker "{self._name}" is gone: {cause}', (state and state["remedy"]) or "")
            sample = self._client.pose()
            if state["state"] != "tracking" or sample["source"] == self._name:
                followed = now
            elif now - followed > _TAKEOVER_SECONDS:
                raise DispdError(
                    f'the viewer follows "{sample["source"]}", and not tracker "{self._name}"',
                    "Run `dispctl eye --reset`, close the preview, and turn other trackers off.",
                )
            if state["state"] != "tracking" or sample["source"] != self._name:
                recent.clear()
                since, reason = now, state["reason"] or reason
                continue
            place = sample["position"] - matrix_of(sample["orientation"]) @ self._placement.eye_offset
            recent.append((now, place, sample["orientation"]))
            while now - recent[0][0] > seconds and len(recent) > 4:
                recent.popleft()
            if now - since < seconds or len(recent) < 4:
                continue
            places, half = np.array([each[1] for each in recent]), len(recent) // 2
            place, reason = places[half:].mean(0), "it does not come to rest"
            if places.std(0).max() > _TREMOR or np.linalg.norm(place - places[:half].mean(0)) > _DRIFT:
                continue
            if elsewhere and self._last is not None and np.linalg.norm(place - self._last) < _ELSEWHERE:
                reason = "it does not move on"
                continue
            self._last = place
            turn = scipy.spatial.transform.Rotation.from_quat([each[2] for each in recent][half:]).mean().as_matrix()
            return self._frame.reading(place, turn, self._placement.axes)
        raise DispdError(
            f"the target gave no reading in {_PATIENCE_SECONDS} s: {reason}",
            "Keep it in the tracker's view, and rest it on something.",
        )

    def apart(self, one: Pose, other: Pose) -> float:
        return self._frame.scale * float(np.linalg.norm(np.subtract(one.position, other.position)))


class SimulatedHolder:
    """A tracker that is placed as `truth` says; or else turned, moved, scaled and mirrored from the profile's."""

    def __init__(self, tracker: AnyTracker, truth: AnyTracker | None, console: Console, seed: int) -> None:
        self._random = random = np.random.default_rng([seed, 2])
        self._console, self._axes = console, (truth or tracker).placement.axes
        self.truth = frame = Frame.of((truth or tracker).placement)
        if truth is None:
            mirror = np.diag(np.roll([-1, 1, 1], seed)) if seed % 2 == 0 else np.eye(3)
            turn = pose_of(random.uniform(-0.2, 0.2, 3))[:3, :3] @ mirror @ frame.turn
            self.truth = Frame(
                turn, frame.scale * random.uniform(0.9, 1.1), frame.origin + random.uniform(-0.2, 0.2, 3)
            )
            self._axes = self.truth.axes(self._axes, None)
        self.lever = random.uniform(-0.05, 0.05, 3)

    def hold(self, instruction: str, place: Array, turn: Array | None = None) -> Pose:
        self._console.say(instruction)
        if turn is None:
            turn = pose_of(self._random.uniform(-0.6, 0.6, 3))[:3, :3]
            place = place - turn @ self.lever + self._random.normal(0, _HAND_NOISE, 3)
        return self.at(place, turn)

    def at(self, place: Array, turn: Array) -> Pose:
        shaken = pose_of(self._random.normal(0, np.radians(0.1), 3))[:3, :3] @ turn
        return self.truth.reading(place + self._random.normal(0, _TRACKER_NOISE, 3), shaken, self._axes)
