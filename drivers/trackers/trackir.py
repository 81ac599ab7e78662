"""NaturalPoint's TrackIR 5, driven directly over USB."""

import contextlib
import time
from collections.abc import Iterator
from typing import Annotated, Literal

import msgspec

from ...common.errors import DispdError
from .attached import usb_devices
from .base import Feed, Link, Site, Source, Tracker, TrackerTable
from .network import TcpLink, read_address
from .pose import Vector
from .readings import Parser, Reading
from .serial_link import Busy
from .trackir_commands import Camera
from .trackir_frames import FrameParser
from .trackir_pose import CLIPS, Solver, optics_of
from .usb_ids import NATURALPOINT, TRACKIR_5, unsupported
from .usb_link import UsbLink
from .waiting import Waiter

_OUT, _IN = 0x01, 0x82
_STALLED_SECONDS = 3.0


class TrackIRTable(TrackerTable, frozen=True, kw_only=True):
    clip: Literal["trackclip", "trackclip-pro"] = "trackclip"
    threshold: Annotated[int, msgspec.Meta(ge=30, le=253)] = 150
    exposure: Annotated[int, msgspec.Meta(ge=1, le=479)] = 120
    focal: Annotated[float, msgspec.Meta(ge=300, le=1200)] | None = None
    address: str | None = None  # of an emulator, in place of USB


class _Stream(Feed):
    """A running camera sends frames even when it sees nothing, so silence means that it must be started again."""

    def __init__(self, link: Link, parser: Parser) -> None:
        super().__init__(link, parser, "Plug it in again.")
        self._heard_at = time.monotonic()

    def read(self, timeout: float) -> list[Reading]:
        if readings := super().read(timeout):
            self._heard_at = time.monotonic()
        elif time.monotonic() - self._heard_at > _STALLED_SECONDS:
            raise DispdError("the TrackIR sends no frames", self.if_silent)
        return readings


class TrackIR(Tracker[TrackIRTable]):
    keys = TrackIRTable
    title = "TrackIR 5"

    def check(self, site: Site) -> str:
        self._address = None if self.table.address is None else read_address(self.table.address)
        return f"tcp {self._address}" if self._address else "usb {:04x}:{:04x}".format(*TRACKIR_5)

    def usual_position(self, site: Site) -> Vector:
        return site.screen_top

    def usual_eye_offset(self) -> Vector:
        return CLIPS[self.table.clip].eye_offset

    @contextlib.contextmanager
    def open(self, waiter: Waiter) -> Iterator[Source]:
        table, clip = self.table, CLIPS[self.table.clip]
        with contextlib.closing(TcpLink(self._address) if self._address else _plugged_in(waiter)) as link:
            camera = Camera(link, waiter)
            try:
                optics = optics_of(camera.prepare())
                optics = optics._replace(focal=table.focal or optics.focal)
                camera.start(table.threshold, table.exposure, clip.reflective)
                yield _Stream(link, FrameParser(Solver(clip, optics).solve))
            finally:
                camera.stop()


def _plugged_in(waiter: Waiter) -> Link:
    waiter.watch_devices()
    cameras = [each for each in usb_devices() if each.ids and each.ids[0] == NATURALPOINT]
    error = DispdError("no TrackIR is connected", "Plug it in.")
    for camera in sorted(cameras, key=lambda each: each.ids == TRACKIR_5):  # so that the last error matters most
        if older := camera.ids and unsupported(*camera.ids):
            error = DispdError(*older[1:])
            continue
        try:
            return UsbLink(camera.path, _OUT, _IN)
        except Busy as busy:
            error = busy
    raise error
