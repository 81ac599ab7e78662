"""A webcam through OpenCV, or a video that was filmed earlier."""

import os
import time
from pathlib import Path

from ...common.errors import DispdError
from .opencv import cv2
from .photo import Photo

_WANTED_SIZE = 1920, 1080
_QUEUED = 5  # frames that a driver may hold from before the pattern changed
_SETTLE_SECONDS = 0.3  # for the display's and the camera's own delay
_FILM_STEP_SECONDS = 0.4


class FilmEnded(DispdError):
    pass


class LiveCamera:
    """`source` is a camera's number, its device, or a video file. `size` is a wish; the photos say what was granted."""

    def __init__(self, source: str, size: tuple[int, int] | None = None) -> None:
        path = Path(f"/dev/video{source}" if source.isdecimal() else source)
        if not path.exists():
            raise DispdError(f"there is no camera {path}", "Plug it in, and see `ls /dev/video*`; or use --photos.")
        if not os.access(path, os.R_OK):
            raise DispdError(f"{path} may not be read", "For a camera, join the group video and log in again.")
        self.name, self.is_film, self._count = path.name, path.is_file(), 0
        os.environ.setdefault("OPENCV_FFMPEG_LOGLEVEL", "-8")
        cv2.utils.logging.setLogLevel(cv2.utils.logging.LOG_LEVEL_SILENT)
        self._capture = cv2.VideoCapture(str(path.resolve()), cv2.CAP_FFMPEG if self.is_film else cv2.CAP_V4L2)
        if not self._capture.isOpened():
            raise DispdError(f"{path} gives no video", "Close other programs that use it, or try the next number.")
        if self.is_film:
            self._capture.set(cv2.CAP_PROP_ORIENTATION_AUTO, 0)
            return
        width, height = size or _WANTED_SIZE
        self._capture.set(cv2.CAP_PROP_FOURCC, cv2.VideoWriter.fourcc(*"MJPG"))  # USB 2 carries large frames only so
        self._capture.set(cv2.CAP_PROP_FRAME_WIDTH, width)
        self._capture.set(cv2.CAP_PROP_FRAME_HEIGHT, height)
        self._restore = {cv2.CAP_PROP_AUTOFOCUS: self._capture.get(cv2.CAP_PROP_AUTOFOCUS)}
        self._capture.set(cv2.CAP_PROP_AUTOFOCUS, 0)  # focusing changes the focal length

    def hold_exposure(self) -> None:
        """Keeps exposure and white balance as they are now, so that photos of different patterns compare."""
        for setting, manual in () if self.is_film else ((cv2.CAP_PROP_AUTO_EXPOSURE, 1), (cv2.CAP_PROP_AUTO_WB, 0)):
            self._restore.setdefault(setting, self._capture.get(setting))
            self._capture.set(setting, manual)

    def take(self) -> Photo:
        """A frame that was exposed after this call began. Of a film, the next; and at its end FilmEnded."""
        if self.is_film:
            for _ in range(round(self._capture.get(cv2.CAP_PROP_FPS) * _FILM_STEP_SECONDS) - 1):
                self._capture.grab()
        else:
            settled, dropped = time.monotonic() + _SETTLE_SECONDS, 0
            while (dropped < _QUEUED or time.monotonic() < settled) and self._capture.grab():
                dropped += 1
        is_read, pixels = self._capture.read()
        if not is_read and self.is_film:
            raise FilmEnded(f"{self.name} has ended", "Film for longer.")
        if not is_read:
            raise DispdError(f"the camera {self.name} has stopped", "Check its cable, and start again.")
        self._count += 1
        return Photo(f"photo {self._count}", cv2.cvtColor(pixels, cv2.COLOR_BGR2RGB))

    def close(self) -> None:
        for setting, value in () if self.is_film else self._restore.items():
            self._capture.set(setting, value)
        self._capture.release()
