"""Which of a display's modes an output runs in."""

import math

from ...common.outputs import DEFAULT_REFRESH, Mode, OutputRequest
from .display import Display, Size

_SAME_RATE = 0.01  # 59.94 Hz serves for 60


def best_mode(request: OutputRequest, display: Display) -> Mode | None:
    """The native size, unless the output's regions need another; and the request's rate where it is on offer."""
    if display.transform:  # somebody set it up like that
        return display.mode
    native = display.native
    offered = [mode for mode in display.modes if not mode.interlaced] or list(display.modes)
    sizes = [native.size if native else None, display.mode.size if display.mode else None]
    sizes.insert(1 if request.lens else 0 if request.exact else 2, request.size)
    for size in (*sizes, *(mode.size for mode in offered[:1])):
        if modes := [mode for mode in offered if mode.size == size]:
            return _best_rate(modes, request, display)
    return display.mode


def is_same_rate(one: float, other: float) -> bool:
    return math.isclose(one, other, rel_tol=_SAME_RATE)


def frame_size(display: Display, mode: Mode) -> Size:
    """The pixels that are drawn for it, which a rotation or a scale makes differ from the mode's."""
    return display.area.size if display.transform and display.area else mode.size


def refusal(request: OutputRequest, display: Display, mode: Mode | None) -> str | None:
    """Why the output cannot use the display in that mode, if it cannot."""
    name, native = display.connector, display.native
    if not display.on_x:
        return f"{display.title} is attached, but the X server does not drive it; see `dispctl doctor`"
    if display.switched_off:
        return f"{name} has been switched off; try xrandr --output {name} --auto"
    if mode is None:
        return f"{name} offers no mode; check its cable"
    if request.lens and display.transform:
        return (
            f"{name} is {display.transform}, and a lens needs every pixel in its place; "
            f"try xrandr --output {name} --transform none --rotate normal --reflect normal"
        )
    if request.lens and native and request.size not in (None, native.size):
        return (
            f"{name} has {_text(native.size)} pixels and the lens is made for {_text(request.size)}, "
            "so the picture would be scaled; correct the output's size or match"
        )
    needed = native.size if request.lens and native else request.size if request.exact else None
    if needed in (None, size := frame_size(display, mode)):
        return None
    need = "behind a lens it cannot be scaled from its native" if request.lens else "this output works only at"
    if any(each.size == needed for each in display.modes):
        remedy = f"try xrandr --output {name} --mode {_text(needed)}"
    else:
        remedy = "the X server does not offer that, so check the cable and any adapter"
    return f"{name} runs at {_text(size)}, and {need} {_text(needed)}; {remedy}"


def _best_rate(modes: list[Mode], request: OutputRequest, display: Display) -> Mode:
    def nearest(rate: float) -> Mode:
        return min(modes, key=lambda mode: abs(mode.refresh - rate))

    if request.refresh and is_same_rate(nearest(request.refresh).refresh, request.refresh):
        return nearest(request.refresh)
    if display.mode in modes and not (display.native and display.native.size == modes[0].size):
        return display.mode
    return nearest(display.native.refresh if display.native else DEFAULT_REFRESH)


def _text(size: Size | None) -> str:
    return "x".join(map(str, size or ()))
