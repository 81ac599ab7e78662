"""Runs of Gray codes, from a live camera, a simulated one or a folder.

A run is all the patterns of each projector in turn, while nothing moves.
"""

import io
import time
from abc import ABC, abstractmethod
from collections.abc import Callable, Iterator, Sequence
from pathlib import Path

import numpy as np
from PIL import Image

from ..common.errors import DispdError
from ..common.tables import within
from ..drivers.cameras.folder import PhotoFolder, photo_files, read_photo
from ..drivers.cameras.photo import Photo
from . import projector_simulated as simulated
from .graycode import Decoded, decode, frame_count, pattern
from .poses import looking_at
from .profile_edit import write_atomically
from .projector_board import Chessboard
from .projector_site import Stated
from .screens import Size
from .simulated_camera import WEBCAM, SimulatedCamera
from .sitting import Sitting

_WIDEST = 2200  # pixels of a photo


class Runs(ABC):
    """`sizes` are the projectors' rasters, and `labels` their names."""

    names: list[str]
    can_repeat = False

    def __init__(self, sitting: Sitting, sizes: Sequence[Size], labels: Sequence[str]) -> None:
        self.sitting, self.sizes, self.labels = sitting, sizes, labels

    def decoded(self, run: int) -> Iterator[Decoded | None]:
        for projector, (size, label) in enumerate(zip(self.sizes, self.labels, strict=True)):
            where = f"{self.names[run]}, {label}"
            steps = self.sitting.console.progress(range(frame_count(size)), where, frame_count(size))

            def photo_of(number: int, projector: int = projector, steps: Iterator[int] = steps) -> Photo:
                next(steps)
                photo = self.photo(run, projector, number)
                return Photo(photo.name, photo.grey).halved_to(_WIDEST)

            with within(where):
                try:
                    result = decode(size, photo_of)
                finally:
                    list(steps)
            yield result

    def begin(self, run: int, instruction: str) -> None:  # noqa: B027
        """Before a run's first photo."""

    @abstractmethod
    def photo(self, run: int, projector: int, number: int) -> Photo: ...


class FolderRuns(Runs):
    """A folder in it for each run; or all photos in one, in order."""

    def __init__(self, sitting: Sitting, folder: Path, sizes: Sequence[Size], labels: Sequence[str]) -> None:
        super().__init__(sitting, sizes, labels)
        self._firsts = np.cumsum([0, *map(frame_count, sizes)]).tolist()
        count = self._firsts[-1]
        inner = sorted(folder.iterdir(), key=lambda each: (len(each.name), each.name)) if folder.is_dir() else []
        inner = [each for each in inner if photo_files(each) and "pattern" not in each.name.lower()]
        if not (inner or photo_files(folder)):
            raise DispdError(f"there are no photos in {folder}", "Take them with --show, and copy them there.")
        known = sitting.intrinsics.size if sitting.intrinsics else None
        folders = [PhotoFolder(each, known) for each in inner or [folder]]
        self._size = folders[0].size
        rasters = " and ".join("{}×{}".format(*size) for size in sizes)
        for each in folders:
            if len(each) % count or (inner and len(each) != count):
                raise DispdError(
                    f"too {'few' if len(each) < count else 'many'} photos: {each.files[0].parent} has {len(each)}, "
                    f"and a run of the patterns for {rasters} has {count}",
                    "Give one photo of each pattern, a folder for each run, and the size that the patterns had.",
                )
            if each.size != self._size:
                cause = f"the photos in {each.files[0].parent} have another size than the first ones"
                raise DispdError(cause, "Use the originals of one camera, and hold it the same way.")
        self._files = [each.files[first : first + count] for each in folders for first in range(0, len(each), count)]
        self.names = [each.name for each in inner] or [f"the run from {each[0].name}" for each in self._files]

    def photo(self, run: int, projector: int, number: int) -> Photo:
        photo = read_photo(file := self._files[run][self._firsts[projector] + number])
        return photo if photo.size == self._size else read_photo(file, upright=True)


class ShownRuns(Runs):
    """Patterns go through the service. Photos are kept in `save`, laid out as FolderRuns reads them."""

    def __init__(self, sitting: Sitting, stated: Sequence[Stated], names: list[str], save: Path | None) -> None:
        super().__init__(sitting, [each.region.size for each in stated], [each.name for each in stated])
        self.stated, self.names, self._folder = stated, names, save
        if save and save.exists() and not (save.is_dir() and not any(save.iterdir())):
            raise DispdError(f"{save} is not an empty folder", "Give --save a new one.")

    def begin(self, run: int, instruction: str) -> None:
        """Lights all projectors to aim by."""
        lit: dict[str, np.typing.NDArray[np.uint8]] = {}
        for each in self.stated:
            white = each.on_output(np.full(each.region.size[::-1], 255, np.uint8))[each.output]
            lit[each.output] = np.maximum(white, lit.get(each.output, white))
        self.sitting.screens.show(lit)
        self.sitting.console.wait(f"{self.names[run].capitalize()} of {len(self.names)}: {instruction}")

    def show(self, projector: int, number: int) -> None:
        self.sitting.screens.show(self.stated[projector].on_output(pattern(self.sizes[projector], number)))

    def photo(self, run: int, projector: int, number: int) -> Photo:
        self.show(projector, number)
        photo = self.take(run, projector)
        if self._folder and number == frame_count(self.sizes[projector]) - 1:
            for each in range(number):  # the patterns of a projector that is out of view are never shown
                if not self._kept(run, projector, each).exists():
                    self._save(photo, self._kept(run, projector, each))
        if self._folder:
            self._save(photo, self._kept(run, projector, number))
        return photo

    def take(self, run: int, projector: int) -> Photo:
        return self.sitting.live_camera.take()

    def _kept(self, run: int, projector: int, number: int) -> Path:
        assert self._folder
        first = sum(map(frame_count, self.sizes[:projector]))
        return self._folder / f"capture_{run}" / f"graycode_{first + number:02}.jpg"

    def _save(self, photo: Photo, path: Path) -> None:
        try:
            path.parent.mkdir(parents=True, exist_ok=True)
        except OSError as error:
            raise DispdError(f"cannot make {path.parent}: {error.strerror}", "Give --save another folder.") from None
        Image.fromarray(photo.grey).save(file := io.BytesIO(), "JPEG", quality=95)
        write_atomically(path, file.getvalue())


class LiveRuns(ShownRuns):
    def __init__(self, sitting: Sitting, stated: Sequence[Stated], names: list[str], save: Path | None) -> None:
        super().__init__(sitting, stated, names, save)
        self.can_repeat = sitting.console.prompts
        if sitting.live_camera.is_film:
            raise DispdError("a film cannot follow the patterns", "Use a live camera, or --show and then --photos.")

    def begin(self, run: int, instruction: str) -> None:
        super().begin(run, instruction)
        if not self.sitting.console.prompts and run:
            pause(self.sitting, 10)
        self.sitting.live_camera.take()  # it adapts to white
        self.sitting.live_camera.hold_exposure()


class SimulatedRuns(ShownRuns):
    """The camera photographs the codes that the service sends."""

    def __init__(
        self, sitting: Sitting, stated: Sequence[Stated], count: int, save: Path | None, board: Chessboard | None
    ) -> None:
        assert sitting.intrinsics
        random = np.random.default_rng([sitting.request.seed, 9])
        self.beamers = [simulated.hidden_beamer(each, random) for each in stated]
        camera = SimulatedCamera(WEBCAM.resized(sitting.intrinsics.size), sitting.request.seed, samples=1)
        self._view_of: Callable[[int], simulated.LitView]
        if board:
            beamer = self.beamers[0]
            poses = simulated.board_poses(beamer, board, count, random)
            middle, width = np.mean(poses, 0)[:3, 3], (max(board.corners) + 3) * board.square
            toward = (middle - beamer.position) / np.linalg.norm(middle - beamer.position)
            pose = looking_at(middle - width * (1.6 * toward - 0.3 * beamer.axes[0]), middle, -beamer.axes[1])
            self._view_of = lambda run: simulated.LitView(camera, pose, *simulated.held_board(board, poses[run]))
        else:
            self.surface = simulated.hidden_surface(stated, random)
            poses = simulated.camera_places(stated, np.array(sitting.edit.profile.viewer), camera.intrinsics, count)
            self._view_of = lambda run: simulated.LitView(camera, poses[run], self.surface)
        super().__init__(sitting, stated, run_names(len(poses), board), save)

    def begin(self, run: int, instruction: str) -> None:
        super().begin(run, instruction)
        self._view = self._view_of(run)

    def take(self, run: int, projector: int) -> Photo:
        output, (x, y, width, height) = self.stated[projector].output, self.stated[projector].region
        codes = self.sitting.screens.sent()[output][y : y + height, x : x + width, 1]
        return self._view.photograph(self.beamers[projector], codes)


def run_names(count: int, board: Chessboard | None) -> list[str]:
    return [f"{'pose' if board else 'place'} {number + 1}" for number in range(count)]


def pause(sitting: Sitting, seconds: float) -> None:
    sitting.console.say(f"It goes on in {seconds:g} s.")
    time.sleep(seconds)


def show_for_phone(runs: ShownRuns, instruction: str, seconds: float | None) -> int:
    """Steps through the patterns at a key, or after `seconds`. Gives the number of photos that should exist."""
    console = runs.sitting.console
    frames = [(projector, number) for projector, size in enumerate(runs.sizes) for number in range(frame_count(size))]
    for run in range(len(runs.names)):
        runs.begin(run, f"{instruction} Lock its focus and exposure.")
        if seconds is not None and not console.prompts and run:
            pause(runs.sitting, 10 * min(seconds, 1))
        for done, frame in enumerate(frames, 1):
            runs.show(*frame)
            if seconds is None:
                console.wait(f"Take photo {done} of {len(frames)}.")
            else:
                console.status(f"Take photo {done} of {len(frames)}.")
                time.sleep(seconds)
    return len(frames) * len(runs.names)
