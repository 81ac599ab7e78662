"""Gets photos of charts from a folder, a live camera or a simulated one, and refuses too few."""

import time
from collections import Counter
from collections.abc import Callable, Iterable, Sequence
from contextlib import closing
from itertools import repeat
from pathlib import Path

import numpy as np
from PIL import Image

from ..common.errors import DispdError
from ..drivers.cameras.folder import PhotoFolder, photo_files
from ..drivers.cameras.live import FilmEnded
from ..drivers.cameras.photo import Photo
from .console import Aborted
from .finder import Finder, Sighting
from .sitting import Sitting

_STEADY, _NEW = 0.004, 0.03  # of a photo's width: the most that a steady camera moves, and the least that is new
_MOST_PHOTOS = 150
_PATIENCE_SECONDS = 20  # without prompts, a walk ends when nothing new has been seen for so long
_REMEDIES = {
    "blurred": "Hold the camera still, and focus it on the markers.",
    "without markers": "Come closer, avoid reflections and overexposure, and turn off any mirroring in the camera.",
}


class Gathering:
    """`save` is a folder that keeps the photos of a live or a simulated camera, for --photos."""

    def __init__(self, sitting: Sitting, finder: Finder, save: Path | None = None) -> None:
        self._sitting, self._finder, self._save = sitting, finder, save
        self.sightings: list[Sighting] = []
        if save and sitting.request.photos:
            raise DispdError("the photos of --photos are saved already", "Leave --save out.")
        if save and photo_files(save):
            raise DispdError(f"{save} has photos in it", "Give --save a new folder.")
        if save:
            save.mkdir(parents=True, exist_ok=True)

    @property
    def needs_photos(self) -> bool:
        """Whether the folder is still to be filled."""
        folder = self._sitting.request.photos
        return folder is not None and not photo_files(folder) and self._sitting.console.prompts

    def add(self, photo: Photo, sighting: Sighting | None = None) -> None:
        self.sightings.append(sighting or self._finder.find(photo))
        if self._save:
            Image.fromarray(photo.pixels).save(self._save / f"{len(self.sightings):03}.png", compress_level=1)

    def add_all(self, photos: Iterable[Photo], count: int) -> None:
        for photo in self._sitting.console.progress(photos, "Finding markers", count):
            self.add(photo)

    def read_folder(self) -> None:
        sitting = self._sitting
        assert sitting.request.photos
        while self.needs_photos:
            sitting.request.photos.mkdir(parents=True, exist_ok=True)
            sitting.console.wait(f"Copy the photos into {sitting.request.photos}.")
            sitting.check()
        self.sightings = []
        folder = PhotoFolder(sitting.request.photos, sitting.intrinsics.size if sitting.intrinsics else None)
        self.add_all(folder, len(folder))

    def gather(self, instruction: str, missing: Callable[[Sequence[Sighting]], str | None]) -> None:
        """From a folder or a live camera. `missing` says what some sightings still lack."""
        console, folder = self._sitting.console, self._sitting.request.photos
        if not folder:
            self._walk(instruction, missing)
            return
        if self.needs_photos:
            console.say(f"{instruction} Take 15 to 30 photos, without zooming or turning the phone.")
        self.read_folder()
        # A refusal would take the patterns away, and they are needed for more photos.
        while console.is_attended and (lack := missing(self._good)):
            if not console.confirm(f"{len(self._good)} of {len(self.sightings)} photos are usable; {lack}. Add some?"):
                break
            console.wait(f"Copy them into {folder} too.")
            self.read_folder()

    def usable(self, least: int) -> list[Sighting]:
        good, faults = self._good, Counter(each.fault for each in self.sightings if each.fault)
        if len(good) < least:
            counts = "".join(f", {count} {fault}" for fault, count in faults.items())
            raise DispdError(
                f"too few photos are usable: {len(good)} of {len(self.sightings)}{counts}; {least} are needed",
                " ".join(_REMEDIES[fault] for fault in faults) or "Take more, from other sides.",
            )
        for name, fault in self.left_out.items():
            self._sitting.console.say(f"Left out {name}: {fault}.")
        return good

    @property
    def left_out(self) -> dict[str, str]:
        return {each.name: each.fault for each in self.sightings if each.fault}

    @property
    def _good(self) -> list[Sighting]:
        return [each for each in self.sightings if not each.fault]

    def _walk(self, instruction: str, missing: Callable[[Sequence[Sighting]], str | None]) -> None:
        console, camera = self._sitting.console, self._sitting.live_camera
        asks = console.prompts and not camera.is_film
        if not camera.is_film:
            console.say(f"{instruction} Pause at each place." + " Enter ends, and q aborts." * asks)
        previous, last_new, told = None, time.monotonic(), ""
        lack = warned = None
        with closing(console.keys(timeout=0)) as keys:
            for key in keys if asks else repeat(""):
                if key in ("q", "escape"):
                    raise Aborted
                if key == "enter" and lack not in (None, warned):  # a refusal would cost the whole walk
                    console.say(f"That may not do: {(warned := lack)}. Go on, or press Enter again to end.")
                elif key == "enter" or len(self.sightings) >= _MOST_PHOTOS:
                    return
                try:
                    photo = camera.take()
                except FilmEnded:
                    break
                self._sitting.check()
                seen = self._finder.find(photo)
                # A moving camera's rolling shutter bends the picture, even where it is sharp.
                is_steady = camera.is_film or (previous is not None and _motion(previous, seen) < _STEADY)
                if not seen.fault and is_steady and all(_motion(each, seen) > _NEW for each in self.sightings):
                    self.add(photo, seen)
                    last_new = time.monotonic()
                previous, lack = seen, missing(self.sightings)
                now = f"; this view is {seen.fault}" if seen.fault else ""
                if told != (told := f"{len(self.sightings)} photos; {lack or 'that is enough'}{now}"):
                    console.status(told)
                if not (asks or camera.is_film) and (not lack or time.monotonic() - last_new > _PATIENCE_SECONDS):
                    break
        if previous and previous.fault and not self.sightings:
            self.sightings.append(previous)  # so that the refusal can say why


def _motion(before: Sighting, now: Sighting) -> float:
    """How far the corners that both show have moved, in widths of the photo.

    Those that moved most count, since a walk around a chart leaves its middle where it was.
    """
    _, one, other = np.intersect1d(before.corners, now.corners, return_indices=True)
    if len(one) <= len(now.corners) / 2:
        return np.inf
    return float(np.quantile(np.linalg.norm(before.pixels[one] - now.pixels[other], axis=1), 0.95)) / max(now.size)
