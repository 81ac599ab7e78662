"""Photos from a camera that carries a tracker's target, each with the tracker's reading."""

from collections.abc import Callable, Sequence
from pathlib import Path

import numpy as np

from ..common.bundle import FolderBundle
from ..common.errors import DispdError
from ..common.tables import within
from ..drivers.cameras.folder import photo_files
from ..drivers.trackers import trace
from ..drivers.trackers.pose import Pose
from ..render.geometry import Array, unit
from .bundle import Bundle
from .bundle_start import glimpses_of
from .camera import require_fit
from .finder import Finder
from .gathering import Gathering
from .holding import LiveHolder, SimulatedHolder
from .marked_screens import MarkedScreens
from .poses import moved
from .profile_edit import write_atomically
from .simulated_camera import SimulatedCamera
from .simulated_room import SimulatedRoom, framing, front_of
from .sitting import Sitting
from .tracker_fit import LEAST_PLACES

POSES_FILE = "poses.trace"
_IN_STEP = 0.002  # metres that the target may move while a photo is taken
_TRIES = 3  # for each photo
_PLACES = ("straight on", "from the left", "from the right", "from above", "from below")
_WAYS = ("near", "far, with the camera rolled left", "halfway, with the camera rolled right")


class TrackerPhotos:
    def __init__(self, sitting: Sitting, marked: MarkedScreens, count: int, save: Path | None) -> None:
        self._sitting, self._marked, self._count, self._save = sitting, marked, count, save
        self._finder = Finder(marked.charts)
        self.gathering = Gathering(sitting, self._finder, save)
        self._readings: list[Pose] = []
        sitting.screens.show(marked.patterns)

    def simulate(self, holder: SimulatedHolder, viewer: Array) -> None:
        marked, seed = self._marked, self._sitting.request.seed
        random, camera = np.random.default_rng(seed), SimulatedCamera(seed=seed)
        room = SimulatedRoom(marked.bodies, marked.frames, self._sitting.screens.sent())
        lattices = [moved(marked.frames[chart.body], chart.lattice) for chart in marked.charts]
        fronts = [front_of(each) for each in lattices]
        squarely = [front @ unit(viewer - each.mean((0, 1))) for front, each in zip(fronts, lattices, strict=True)]
        charts = [index for index in np.argsort(squarely)[::-1][:3] if squarely[index] >= max(squarely) - 0.5]
        for step in self._sitting.console.progress(range(self._count), "Finding markers", self._count):
            chart = charts[step % len(charts)]
            toward = unit(fronts[chart] + random.uniform(-0.6, 0.6, 3))
            pose = framing(lattices[chart][1:-1, 1:-1].reshape(-1, 3), toward, camera, random, farthest=2)
            self.gathering.add(room.photograph(camera, pose))
            self._note(holder.at(moved(pose, holder.lever), pose[:3, :3]), self._save)

    def take(self, holder: LiveHolder) -> None:
        console, camera, failures = self._sitting.console, self._sitting.live_camera, 0
        if camera.is_film:
            raise DispdError("a film has no poses of the tracker", "Use a live camera, or --photos.")
        console.say("Fix the target firmly to the camera. The tracker must see it, and the camera the markers.")
        while len(self._readings) < self._count:
            console.wait(self._instruction("Hold the camera still"))
            before = holder.still(elsewhere=not (console.prompts or failures))
            photo, reading = camera.take(), holder.still(briefly=True)
            self._sitting.check()
            seen = self._finder.find(photo)
            if fault := seen.fault or ("out of step with the tracker" * (holder.apart(before, reading) > _IN_STEP)):
                console.say(f"That photo is {fault}.")
                if (failures := failures + 1) >= _TRIES * (1 if console.prompts else 5):
                    raise DispdError(
                        f"{failures} photos in a row are {fault}", "Rest the camera, aimed at the markers."
                    )
                continue
            failures = 0
            self.gathering.add(photo, seen)
            self._note(reading, self._save)

    def read(self, folder: Path, holder: Callable[[], LiveHolder]) -> None:
        """A folder that has its poses needs no tracker, so `holder` is then not called."""
        if self.gathering.needs_photos and not (folder / POSES_FILE).exists():
            live = holder()
            folder.mkdir(parents=True, exist_ok=True)
            self._sitting.console.say("Fix the target firmly to the phone. Take exactly one photo at each place.")
            while len(self._readings) < self._count:
                self._sitting.console.wait(self._instruction("Take a photo, and keep the phone still"))
                self._note(live.still(briefly=True), folder)
        elif photo_files(folder) and not (folder / POSES_FILE).exists():
            raise DispdError(
                f"{folder} has photos, but no {POSES_FILE} that says where the target was",
                "Give an empty folder, and take each photo when you are asked to.",
            )
        self.gathering.read_folder()
        self._readings = _read_poses(folder / POSES_FILE)
        if len(self._readings) != len(self.gathering.sightings):
            raise DispdError(
                f"{len(self.gathering.sightings)} photos are out of step with {len(self._readings)} poses",
                f"Keep exactly one photo for each row of {folder / POSES_FILE}, named in order.",
            )

    def solve(self) -> tuple[list[Pose], Array]:
        """For each photo that can be used: the reading, and the camera's pose in the room."""
        usable, frames = self.gathering.usable(LEAST_PLACES), self._marked.frames
        if not glimpses_of(self._finder, usable):
            raise DispdError("no photo shows more than a strip of markers", "Have most of a screen in each photo.")
        lens = self._sitting.intrinsics if self._sitting.request.intrinsics else None
        bundle = Bundle(self._finder, usable, frames, range(len(frames)), lens)
        require_fit(bundle, "The screens must be where the profile says: run `dispctl calibrate panels` first.")
        used = [usable[photo] for photo in bundle.photos]
        readings = [self._readings[self.gathering.sightings.index(each)] for each in used]
        return readings, bundle.cameras

    def _instruction(self, what: str) -> str:
        step = len(self._readings)
        return f"{step + 1}/{self._count}  {what}: {_PLACES[step % len(_PLACES)]}, {_WAYS[step % len(_WAYS)]}."

    def _note(self, reading: Pose, folder: Path | None) -> None:
        self._readings.append(reading)
        if folder:
            rows = (trace.format_row(number, *each) for number, each in enumerate(self._readings, 1))
            write_atomically(folder / POSES_FILE, (trace.HEADER + "".join(rows)).encode())


def _read_poses(file: Path) -> list[Pose]:
    files = FolderBundle(file)
    data = files.read(files.name, trace.MAX_BYTES)
    with within(file.name):
        rows: Sequence[list[float]] = np.reshape(trace.read_trace(data).numbers, (-1, 7)).tolist()
        if not all(any(row[3:]) for row in rows):
            raise DispdError('a row says "lost"', "Take it out, with its photo.")
    return [Pose((x, y, z), (i, j, k, w)) for x, y, z, i, j, k, w in rows]
