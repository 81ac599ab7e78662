"""The X server's outputs, through RandR: reading them, hearing of changes, and setting modes."""

import contextlib
import os
from collections.abc import Collection, Iterator
from dataclasses import dataclass, field, replace
from typing import Any

from Xlib import X, error
from Xlib.ext import randr

from ...common.errors import DispdError
from ...common.outputs import DEFAULT_REFRESH, Mode
from ...common.text import printable
from .display import Area, Display, Size
from .edid import MAX_BYTES
from .layout import find_room
from .xlib_mends import connect, output_number

_EVENTS = (
    randr.RRScreenChangeNotifyMask
    | randr.RRCrtcChangeNotifyMask
    | randr.RROutputChangeNotifyMask
    | randr.RROutputPropertyNotifyMask
)
_IDENTITY = [0x10000, 0, 0, 0, 0x10000, 0, 0, 0, 0x10000]
_MM_PER_PIXEL = 25.4 / 96
_ATTEMPTS = 3  # of a scan, which an output that vanishes half way spoils


class NoServer(DispdError):
    """The X server cannot be reached, or has gone."""


@dataclass(frozen=True)
class XOutput:
    """A connected output. Its `display` has no EDID yet; `number` is the kernel's, where the driver gives it."""

    display: Display
    edid: bytes = b""
    number: int | None = None


@dataclass
class _Snapshot:
    """The server's replies, by id."""

    stamp: int
    modes: dict[int, Mode]
    outputs: dict[int, Any]
    crtcs: dict[int, Any] = field(default_factory=dict)  # those that are lit


class RandR:
    """A connection of its own to the server that DISPLAY names. Use it on one thread."""

    def __init__(self) -> None:
        self.name = os.environ.get("DISPLAY", "")
        if not self.name:
            raise NoServer("there is no X server: DISPLAY is not set", "Set DISPLAY to a running one.")
        self._places: dict[str, tuple[int, int]] = {}
        with self._talking():
            self._x = connect(self.name)
            self._root = self._x.screen().root
            self._has_randr = self._x.has_extension("RANDR") and self._version() >= (1, 3)
            self.is_xwayland = self._x.query_extension("XWAYLAND") is not None
            if self._has_randr:
                self._root.xrandr_select_input(_EVENTS)
                self._x.sync()

    def happened(self) -> bool:
        """Whether any event has come since the last call. Does not wait."""
        with self._talking():
            count = self._x.pending_events()
            for _ in range(count):
                self._x.next_event()
        return bool(count)

    def outputs(self, probe: bool = False) -> list[XOutput]:
        """To `probe` is to make the server ask every display again, which can hold up all drawing."""
        with self._talking():
            if not self._has_randr:
                whole = Mode(self._screen_size(), DEFAULT_REFRESH)
                return [XOutput(Display("screen", None, (whole,), whole, Area((0, 0), whole.size)))]
            for _ in range(_ATTEMPTS - 1):
                with contextlib.suppress(error.XError):
                    return self._outputs(probe)
            return self._outputs(probe)

    def light(self, connector: str, mode: Mode, apart_from: Collection[str]) -> None:
        """Runs an output in a mode, clear of the outputs named. No other is touched. Raises DispdError."""
        with self._talking():
            try:
                self._light(self._snapshot(), connector, mode, apart_from)
            except error.XError as refusal:
                raise DispdError(f"the X server answered {type(refusal).__name__}") from None

    def blanks(self) -> bool:
        """Whether the screen saver is set to come on."""
        with self._talking():
            return bool(self._x.get_screen_saver().timeout)

    def close(self) -> None:
        with contextlib.suppress(NoServer), self._talking():
            self._x.close()

    @contextlib.contextmanager
    def _talking(self) -> Iterator[None]:
        try:
            yield
        except (error.DisplayError, error.ConnectionClosedError, error.XError, OSError, OverflowError) as fault:
            detail = getattr(fault, "msg", None) or fault
            reason = detail.decode(errors="replace") if isinstance(detail, bytes) else str(detail)
            raise NoServer(
                printable(f'the X server "{self.name}" cannot be reached ({reason.strip()})'),
                "Check that it runs and that XAUTHORITY lets this user in.",
            ) from None

    def _version(self) -> tuple[int, int]:
        version = self._x.xrandr_query_version()
        return version.major_version, version.minor_version

    def _screen_size(self) -> Size:
        geometry = self._root.get_geometry()
        return geometry.width, geometry.height

    def _snapshot(self, probe: bool = False) -> _Snapshot:
        found = self._root.xrandr_get_screen_resources() if probe else self._root.xrandr_get_screen_resources_current()
        stamp = found.config_timestamp
        modes = {info.id: mode for info in found.modes if (mode := _mode(info))}
        now = _Snapshot(stamp, modes, {each: self._x.xrandr_get_output_info(each, stamp) for each in found.outputs})
        for crtc in {output.crtc for output in now.outputs.values()} - {X.NONE}:
            if (info := self._x.xrandr_get_crtc_info(crtc, stamp)).mode:
                now.crtcs[crtc] = info
        return now

    def _outputs(self, probe: bool) -> list[XOutput]:
        now, found = self._snapshot(probe), []
        for output, info in now.outputs.items():
            crtc = now.crtcs.get(info.crtc)
            if info.connection == randr.Disconnected or (info.connection != randr.Connected and not crtc):
                continue
            offered = tuple(dict.fromkeys(now.modes[mode] for mode in info.modes if mode in now.modes))
            display = Display(_name(info), modes=offered)
            if crtc:
                mode = now.modes.get(crtc.mode) or Mode(_area(crtc).size, DEFAULT_REFRESH)
                display = replace(display, mode=mode, area=_area(crtc), transform=self._transform(info.crtc, crtc))
                self._places[display.connector] = _area(crtc).position
                if self.is_xwayland or display.connector.startswith("XWAYLAND"):  # its other modes are make-believe
                    display = replace(display, modes=(mode,))
            found.append(XOutput(display, self._edid(output), output_number(self._x, output, "CONNECTOR_ID")))
        return found

    def _transform(self, crtc: int, info: Any) -> str | None:
        matrix = self._x.xrandr_get_crtc_transform(crtc).current_transform
        if [matrix[f"matrix{row}{column}"] for row in "123" for column in "123"] != _IDENTITY:
            return "scaled"
        return None if info.rotation == randr.Rotate_0 else "rotated"

    def _edid(self, output: int) -> bytes:
        atom = self._x.get_atom("EDID")
        return bytes(self._x.xrandr_get_output_property(output, atom, X.AnyPropertyType, 0, MAX_BYTES // 4).value)

    def _light(self, now: _Snapshot, connector: str, mode: Mode, apart_from: Collection[str]) -> None:
        output, info = next(((key, info) for key, info in now.outputs.items() if _name(info) == connector), (0, None))
        mode_id = next((each for each in info.modes if now.modes.get(each) == mode), None) if info else None
        if info is None or mode_id is None:
            raise DispdError("the X server no longer offers that mode")
        crtc = self._free_crtc(now, output)
        own = now.crtcs.get(info.crtc)
        others = {_name(each): now.crtcs[each.crtc] for each in now.outputs.values() if each.crtc in now.crtcs}
        others.pop(connector, None)
        area = self._room(mode.size, self._places.get(connector), others, apart_from)
        self._grow_screen(area)
        if own and info.crtc != crtc:  # a clone, which must leave the CRTC that it shares
            rest = [each for each in own.outputs if each != output]
            self._x.xrandr_set_crtc_config(info.crtc, now.stamp, own.x, own.y, own.mode, own.rotation, rest)
        reply = self._x.xrandr_set_crtc_config(crtc, now.stamp, *area.position, mode_id, randr.Rotate_0, [output])
        if reply.status != randr.SetConfigSuccess:
            raise DispdError("the driver refused")

    def _free_crtc(self, now: _Snapshot, output: int) -> int:
        """Its own, an idle one, or one that still feeds an unplugged cable."""
        info = now.outputs[output]
        if info.crtc in now.crtcs and list(now.crtcs[info.crtc].outputs) == [output]:
            return int(info.crtc)
        for crtc in sorted(info.crtcs, key=lambda crtc: crtc in now.crtcs):
            users = now.crtcs[crtc].outputs if crtc in now.crtcs else []
            if all(now.outputs[user].connection == randr.Disconnected for user in users):
                return int(crtc)
        raise DispdError("the GPU drives as many displays as it can")

    def _room(self, size: Size, wish: tuple[int, int] | None, lit: dict[str, Any], apart_from: Collection[str]) -> Area:
        """Clear of everything if possible, so that an unplugged display finds its place free when it returns."""
        bounds = self._root.xrandr_get_screen_size_range()
        screen, limit = self._screen_size(), (bounds.max_width, bounds.max_height)
        for avoided in (lit.keys(), lit.keys() & set(apart_from)):
            if area := find_room(size, wish, [_area(lit[name]) for name in avoided], screen, limit):
                return area
        raise DispdError("the X screen, at most {}x{}, has no room for it".format(*limit))

    def _grow_screen(self, area: Area) -> None:
        screen = self._screen_size()
        size = tuple(max(side, area.position[axis] + area.size[axis]) for axis, side in enumerate(screen))
        if size != screen:
            self._root.xrandr_set_screen_size(*size, *(round(side * _MM_PER_PIXEL) for side in size))


def _mode(info: Any) -> Mode | None:
    if min(info.width, info.height) <= 0:
        return None
    scans = (2 if info.flags & randr.Interlace else 1) / (2 if info.flags & randr.DoubleScan else 1)
    refresh = scans * info.dot_clock / (info.h_total * info.v_total) if info.h_total and info.v_total else 0
    interlaced = bool(info.flags & randr.Interlace)
    return Mode((info.width, info.height), round(refresh, 3) if refresh >= 1 else DEFAULT_REFRESH, interlaced)


def _name(info: Any) -> str:
    return printable(info.name if isinstance(info.name, str) else info.name.decode(errors="replace"))


def _area(crtc: Any) -> Area:
    return Area((crtc.x, crtc.y), (crtc.width, crtc.height))
