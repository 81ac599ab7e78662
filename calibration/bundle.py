"""Bundle adjustment: the poses of all cameras and bodies, and the lens, that best explain all photos at once."""

from collections.abc import Collection, Sequence
from typing import Any, NamedTuple

import numpy as np

from ..render.geometry import Array
from .bundle_start import first_poses, glimpses_of, likely_lens
from .extra import scipy
from .finder import Finder, Sighting
from .intrinsics import Intrinsics

_CAMERA, _BODY, _LENS = 6, 8, 9  # unknowns: a turn and a shift; those and two stretches; see _lens_of
_STEP = 1e-6
_LEAST_NOISE = 0.05  # pixels; a closer fit says nothing of a real camera
_USUAL_NOISE = 0.2
# How far a lens may be from a plain one. This only settles what the photos leave open.
_LENS_SPREAD = np.array([1.0, 0.01, 0.05, 0.05, 0.5, 0.5, 0.005, 0.005, 0.2])


class _State(NamedTuple):
    cameras: Array  # (n, 4, 4) into the room
    frames: Array  # (b, 4, 4) into the room
    stretches: Array  # (b, 3)
    lens: Array

    def stepped(self, cameras: Array, bodies: Array, lens: Array) -> "_State":
        stretches = self.stretches + np.c_[bodies[:, 6:], np.zeros(len(bodies))]
        return _State(self.cameras @ _motions(cameras), self.frames @ _motions(bodies), stretches, self.lens + lens)


class Bundle:
    """Bodies in `fixed` stay in their `frames`, and the others must be linked to them by photos.

    Without a `lens`, that is found too. `photos` are the indices of the sightings that could be placed.
    """

    def __init__(
        self,
        finder: Finder,
        sightings: Sequence[Sighting],
        frames: Array,
        fixed: Collection[int],
        lens: Intrinsics | None,
    ) -> None:
        glimpses, size = glimpses_of(finder, sightings), sightings[0].size
        self._plain = lens.resized(size) if lens else likely_lens(glimpses, size)
        cameras, frames = first_poses(glimpses, self._plain, frames, fixed)
        self.photos = list(cameras)
        self._state = _State(np.array(list(cameras.values())), frames, np.ones((len(frames), 3)), np.zeros(_LENS))
        used = [sightings[photo] for photo in self.photos]
        corners = np.concatenate([each.corners for each in used])
        # These have a row for each corner that was seen.
        self.camera_of = np.repeat(np.arange(len(used)), [len(each.corners) for each in used])
        self.body_of, self._places = finder.bodies[corners], finder.places[corners]
        self.pixels: Array = np.concatenate([each.pixels for each in used])
        self.kept = np.ones(len(corners), bool)

        self._free_bodies = np.zeros((len(frames), _BODY), bool)
        self._free_bodies[list({each.body for each in glimpses} - set(fixed)), :6] = True
        self._free_lens = np.full(_LENS, lens is None)
        self._solve()

    def stretch(self, bodies: Collection[int]) -> None:
        """Solves again, with the widths and heights of these bodies unknown as well."""
        self._free_bodies[list(bodies), 6:] = True
        self._solve()

    @property
    def lens(self) -> Intrinsics:
        return self._lens_of(self._state.lens)

    @property
    def cameras(self) -> Array:
        return self._state.cameras

    @property
    def frames(self) -> Array:
        return self._state.frames

    @property
    def stretches(self) -> Array:
        return self._state.stretches

    @property
    def misses(self) -> Array:
        """(n, 2) pixels."""
        return self._misses(self._state)

    def rms(self, among: Any = True) -> float:
        chosen = self.misses[self.kept & among]
        return float(np.sqrt((chosen**2).sum() / max(len(chosen), 1)))

    @property
    def focal_doubt(self) -> float:
        """A standard deviation, as a part of the focal length."""
        return float(np.sqrt(self._covariance[-_LENS, -_LENS]))

    def stretch_doubt(self, body: int) -> Array:
        doubt: Array = np.sqrt(np.diag(self._body_covariance(body))[6:])
        return doubt

    def doubt(self, body: int, places: Array) -> float:
        """The standard deviation in metres of the worst known of some places on a body."""
        effects = np.zeros((len(places), 3, _BODY))
        effects[:, :, :3] = np.cross(np.eye(3), places[:, None]).transpose(0, 2, 1)
        effects[:, :, 3:6] = np.eye(3)
        effects[:, 0, 6], effects[:, 1, 7] = places[:, 0], places[:, 1]
        return float(np.sqrt(np.einsum("nij,jk,nik->n", effects, self._body_covariance(body), effects).max()))

    def _body_covariance(self, body: int) -> Array:
        start = _CAMERA * len(self.cameras) + _BODY * body
        return self._covariance[start : start + _BODY, start : start + _BODY]

    def _lens_of(self, changes: Array) -> Intrinsics:
        """The changes are of the focal length, its aspect, the principal point and the distortion."""
        plain = self._plain
        fx, fy = (np.exp([changes[0], changes[0] + changes[1]]) * plain.focal).tolist()
        cx, cy = (changes[2:4] * max(plain.size) + plain.principal).tolist()
        k1, k2, p1, p2, k3 = (changes[4:] + plain.distortion).tolist()
        return Intrinsics(plain.size, (fx, fy), (cx, cy), (k1, k2, p1, p2, k3))

    def _misses(self, state: _State) -> Array:
        frames, cameras = state.frames[self.body_of], state.cameras[self.camera_of]
        in_room = np.einsum("nij,nj->ni", frames[:, :3, :3], self._places * state.stretches[self.body_of])
        seen = np.einsum("nji,nj->ni", cameras[:, :3, :3], in_room + frames[:, :3, 3] - cameras[:, :3, 3])
        return self._lens_of(state.lens).project(seen) - self.pixels

    def _jacobian(self, misses: Array) -> Any:
        """A corner depends on one camera and one body, so one difference gives an unknown's column for all of them."""
        cameras, bodies = len(self.cameras), len(self.frames)
        values = np.empty((len(misses), 2, _CAMERA + _BODY + _LENS))
        for index, step in enumerate(_STEP * np.eye(values.shape[2])):
            camera, body, lens = np.split(step, [_CAMERA, _CAMERA + _BODY])
            moved = self._state.stepped(np.tile(camera, (cameras, 1)), np.tile(body, (bodies, 1)), lens)
            values[:, :, index] = (self._misses(moved) - misses) / _STEP
        columns = np.c_[
            _CAMERA * self.camera_of[:, None] + np.arange(_CAMERA),
            _CAMERA * cameras + _BODY * self.body_of[:, None] + np.arange(_BODY),
            np.tile(_CAMERA * cameras + _BODY * bodies + np.arange(_LENS), (len(misses), 1)),
        ]
        starts = np.arange(0, values.size + 1, values.shape[2])
        return scipy.sparse.csr_array((values.ravel(), columns.repeat(2, 0).ravel(), starts))

    def _solve(self) -> None:
        self.kept[:] = True
        self._descend()
        lengths = np.linalg.norm(self.misses, axis=1)
        self.kept = lengths < max(5 * np.median(lengths), 3 * _USUAL_NOISE)
        normal, free = self._descend()
        noise = max(self.rms() / np.sqrt(2), _LEAST_NOISE)
        self._covariance: Array = np.zeros((len(free), len(free)))
        self._covariance[np.ix_(free, free)] = noise**2 * np.linalg.inv(normal + 1e-6 * np.eye(len(normal)))

    def _descend(self) -> tuple[Array, Any]:
        """Levenberg-Marquardt on Huber's loss. SciPy's sparse solver is iterative, and far slower on this."""
        free = np.r_[np.ones(_CAMERA * len(self.cameras), bool), self._free_bodies.ravel(), self._free_lens]
        prior = np.r_[np.zeros(len(free) - _LENS), (_USUAL_NOISE / _LENS_SPREAD) ** 2]
        damping = 1e-4
        for _ in range(60):
            misses = self.misses
            lengths = np.linalg.norm(misses, axis=1)
            knee = max(2 * float(np.median(lengths)), _USUAL_NOISE)
            weights = (self.kept * knee / np.maximum(lengths, knee)).repeat(2)
            jacobian = self._jacobian(misses)
            weighted = jacobian.T @ scipy.sparse.diags_array(weights)
            normal = ((weighted @ jacobian).toarray() + np.diag(prior))[np.ix_(free, free)]
            slope = weighted @ misses.ravel()
            slope[-_LENS:] += prior[-_LENS:] * self._state.lens
            before = after = self._cost(self._state, weights, prior[-_LENS:])
            while damping < 1e6:
                step = np.zeros(len(free))
                step[free] = -np.linalg.solve(normal + np.diag(damping * np.diag(normal) + 1e-6), slope[free])
                cameras, bodies, lens = np.split(step, [_CAMERA * len(self.cameras), -_LENS])
                trial = self._state.stepped(cameras.reshape(-1, _CAMERA), bodies.reshape(-1, _BODY), lens)
                if (after := self._cost(trial, weights, prior[-_LENS:])) <= before:
                    self._state, damping = trial, damping / 20
                    break
                damping = max(10 * damping, 1e-7)
            if not before - after > 1e-5 * before:
                break
        return normal, free

    def _cost(self, state: _State, weights: Array, prior: Array) -> float:
        with np.errstate(all="ignore"):  # a wild step is turned down
            return float(weights @ self._misses(state).ravel() ** 2 + prior @ state.lens**2)


def _motions(steps: Array) -> Array:
    motions = np.tile(np.eye(4), (len(steps), 1, 1))
    motions[:, :3, :3] = scipy.spatial.transform.Rotation.from_rotvec(steps[:, :3]).as_matrix()
    motions[:, :3, 3] = steps[:, 3:6]
    return motions
