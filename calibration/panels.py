"""The poses of all screens at once, from photos of their markers (Harish, 2.8.1)."""

from collections.abc import Sequence
from typing import Any

import numpy as np

from ..common.errors import DispdError
from ..render.geometry import Array
from .bundle import Bundle
from .bundle_start import chained, glimpses_of
from .camera import require_fit
from .finder import Finder, Sighting
from .intrinsics import Intrinsics
from .marked_screens import Body
from .placing import corner_changes, rigid_changes, rounded
from .plots import Plot
from .poses import best_motion, degrees_of, inverse, moved
from .profile_edit import Key, ProfileEdit

LEAST_PHOTOS = 3
_WANTED_VIEWS = 4  # of each screen, before a live walk is called enough
_SURE = 3  # standard deviations
_MOST_DOUBT = 0.005  # of the display's size
_SIZE_SLACK = 0.004  # of a panel's size; a tape measure does no better


def listed(bodies: Sequence[Body]) -> str:
    *others, last = map(str, bodies)
    return f"{', '.join(others)} and {last}" if others else last


def still_missing(bodies: Sequence[Body], finder: Finder, sightings: Sequence[Sighting]) -> str | None:
    glimpses = glimpses_of(finder, sightings)
    views = np.bincount([each.body for each in glimpses], minlength=len(bodies))
    if rare := [body for body, count in zip(bodies, views, strict=True) if count < _WANTED_VIEWS]:
        return f"more are wanted of {listed(rare)}"
    linked = {glimpse.body for glimpse, _ in chained(glimpses, [0])}
    apart = [body for index, body in enumerate(bodies) if index not in linked]
    return f"one is wanted that joins {listed(apart)} to the others" if apart else None


class Survey:
    """`anchor` is the index of the body that stays where it is; with None, the whole moves as little as it can.

    `frames` and `stretches` are those found for each body. Panels keep their sizes unless `sizes` is set.
    """

    def __init__(
        self,
        bodies: Sequence[Body],
        finder: Finder,
        sightings: Sequence[Sighting],
        lens: Intrinsics | None,
        anchor: int | None,
        sizes: bool = False,
    ) -> None:
        self.bodies, self._anchor, fixed = bodies, anchor, anchor or 0
        _require_links(bodies, finder, sightings, fixed)
        self._bundle = bundle = Bundle(finder, sightings, np.array([body.frame for body in bodies]), [fixed], lens)
        flat = [index for index, body in enumerate(bodies) if index != fixed and (body.is_panel or not body.number)]
        if sizes:
            bundle.stretch(flat)
        self.frames, self.stretches, self.cameras = bundle.frames, bundle.stretches, bundle.cameras
        self.lens, self.photos, self.rms = bundle.lens, len(bundle.photos), bundle.rms()
        self.doubts = [_SURE * bundle.doubt(index, body.landmarks) for index, body in enumerate(bodies)]
        self._views = [len(set(bundle.camera_of[bundle.body_of == index])) for index in range(len(bodies))]
        self._errors = [bundle.rms(bundle.body_of == index) for index in range(len(bodies))]

        remedy = f"Check the size of {bodies[fixed]} and the camera's intrinsics. Nothing may move between photos."
        if not sizes:
            bundle.stretch(flat)
            require_fit(bundle, remedy)
            self._require_sizes(flat, fixed)
        require_fit(bundle, remedy, self.rms)
        self._require_certainty(lens is not None)
        if anchor is None:
            screens = [index for index, body in enumerate(bodies) if body.number]
            before = np.concatenate([moved(bodies[each].frame, bodies[each].landmarks) for each in screens])
            motion = best_motion(np.concatenate([self._landmarks(each) for each in screens]), before)
            self.frames, self.cameras = motion @ self.frames, motion @ self.cameras

    def changes(self, edit: ProfileEdit) -> dict[Key, Any]:
        changes: dict[Key, Any] = {}
        for index, body in enumerate(self.bodies):
            if index == self._anchor or not body.number:
                continue
            if body.is_panel:
                changes |= corner_changes(body.number, self._landmarks(index))
            else:
                screen, table = edit.profile.screens[body.number - 1], edit.tables["screen"][body.number - 1]
                changes |= rigid_changes(body.number, screen, table, self.frames[index] @ inverse(body.frame))
        return changes

    def screens(self, truth: Sequence[Body] | None = None) -> list[dict[str, Any]]:
        """A row for each. `truth` has the bodies where they really are."""
        rows = []
        into_room = self._alignment(truth) if truth else np.eye(4)
        for index, body in enumerate(self.bodies):
            row = {"screen": body.number, "photos": self._views[index], "rms_px": round(self._errors[index], 3)}
            row["moved_mm"], row["turned_degrees"] = self._apart(index, body, np.eye(4))
            row["uncertainty_mm"] = round(1000 * self.doubts[index], 3)
            if truth:
                row["true_error_mm"], row["true_error_degrees"] = self._apart(index, truth[index], into_room)
            rows.append(row)
        return [row for row in rows if row["screen"]]

    def picture(self, rows: Sequence[dict[str, Any]], is_simulated: bool) -> bytes:
        plot = Plot(f"Screens: {self.rms:.2f} px RMS in {self.photos} photos", is_simulated)
        after = {
            body.number: moved(frame, body.outline * stretch)
            for body, frame, stretch in zip(self.bodies, self.frames, self.stretches, strict=True)
        }
        plot.room(after, [moved(body.frame, body.outline) for body in self.bodies if body.number])
        keys = {"uncertainty_mm": "uncertainty of the worst corner", "true_error_mm": "its true error"}
        series = {label: [row[key] for row in rows] for key, label in keys.items() if key in rows[0]}
        plot.bars([row["screen"] for row in rows], series, "screen", "mm")
        return plot.png()

    def _landmarks(self, index: int) -> Array:
        return moved(self.frames[index], self.bodies[index].landmarks * self.stretches[index])

    def _alignment(self, truth: Sequence[Body]) -> Array:
        """Photos cannot tell where the anchor truly is, so errors are counted from it."""
        indices = range(len(truth)) if self._anchor is None else [self._anchor]
        true = np.concatenate([moved(truth[each].frame, truth[each].landmarks) for each in indices])
        return best_motion(true, np.concatenate([self._landmarks(each) for each in indices]))

    def _apart(self, index: int, other: Body, motion: Array) -> list[float]:
        frame = motion @ other.frame
        metres = np.linalg.norm(self._landmarks(index) - moved(frame, other.landmarks), axis=1).max()
        return rounded([1000 * metres, degrees_of(inverse(frame) @ self.frames[index])], 3)

    def _require_sizes(self, flat: Sequence[int], fixed: int) -> None:
        bundle = self._bundle
        excess = {
            index: (abs(bundle.stretches[index, :2] - 1) - 2 * _SURE * bundle.stretch_doubt(index)).max()
            for index in flat
        }
        if excess and excess[worst := max(excess, key=excess.__getitem__)] > _SIZE_SLACK:
            stated = 1000 * np.ptp(self.bodies[worst].landmarks, axis=0)[:2]
            measured = stated * bundle.stretches[worst, :2]
            raise DispdError(
                "{} measures {:.1f} × {:.1f} mm, and not {:.1f} × {:.1f}".format(
                    self.bodies[worst], *measured, *stated
                ),
                f"Correct its size; or, if that of {self.bodies[fixed]} is right, give --sizes to measure the others.",
            )

    def _require_certainty(self, has_lens: bool) -> None:
        places = np.concatenate([self._landmarks(index) for index in range(len(self.bodies))])
        worst = int(np.argmax(self.doubts))
        if self.doubts[worst] <= _MOST_DOUBT * np.linalg.norm(np.ptp(places, axis=0)):
            return
        cause = f"{self.bodies[worst]} is known only to {1000 * self.doubts[worst]:.1f} mm"
        if not has_lens and self._bundle.focal_doubt > _MOST_DOUBT:
            raise DispdError(
                f"{cause}: the photos show too little depth to give the camera's focal length",
                "Take some at a slant of 30° or more, or give --intrinsics from `dispctl calibrate camera`.",
            )
        raise DispdError(
            f"{cause}: its photos are too few, too distant or too alike",
            "Take more that show it with a neighbour, from nearer and from other sides.",
        )


def _require_links(bodies: Sequence[Body], finder: Finder, sightings: Sequence[Sighting], fixed: int) -> None:
    glimpses = glimpses_of(finder, sightings)
    seen = {each.body for each in glimpses}
    if unseen := [body for index, body in enumerate(bodies) if index not in seen]:
        skip = "".join(f" --skip {body.number}" for body in unseen if body.number)
        raise DispdError(
            f"{listed(unseen)} {'is' if len(unseen) == 1 else 'are'} never seen",
            "Take photos that show the markers there" + (f", or give{skip}." if skip else ", or print it larger."),
        )
    linked = {glimpse.body for glimpse, _ in chained(glimpses, [fixed])}
    if apart := [body for index, body in enumerate(bodies) if index not in linked]:
        raise DispdError(
            f"no chain of photos joins {listed(apart)} to {bodies[fixed]}",
            "Take photos that show two screens at once, or lay the printed board between them and give --square-mm.",
        )
