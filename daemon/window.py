"""Changes how the picture that is showing is looked at: its window, its frame, its zoom and its pan."""

from typing import Annotated, Any

import msgspec

from ..client import replies
from ..common.errors import DispdError
from ..render.content.options import ShowOptions, Windows, check_frame_number
from .acts import Act
from .parameters import Parameters
from .show_options import read_options


class WindowChange(Parameters):
    center: float | None = None
    width: float | None = None
    auto: bool | None = None
    preset: int | None = None
    reset: bool | None = None
    frame: int | None = None
    step: int | None = None
    zoom: int | None = None
    pan: Annotated[list[int], msgspec.Meta(min_length=2, max_length=2)] | None = None


def window_status(act: Act) -> replies.Window | None:
    if (windows := act.windows) is None:
        return None
    options = act.options
    center, width = windows.chosen(options)
    return {
        "center": center,
        "width": width,
        "presets": [list(preset) for preset in windows.presets],
        "frame": min(options.frame, windows.frames),
        "frames": windows.frames,
        "zoom": options.zoom,
        "pan": list(options.pan),
    }


def changed_options(options: ShowOptions, windows: Windows, change: WindowChange) -> ShowOptions:
    """Raises DispdError. Steps stop at the first frame and at the last."""
    if sum((bool(change.auto), bool(change.reset), change.preset is not None)) > 1:
        raise DispdError("auto, preset and reset each choose a window", "Give only one of them.")
    given: dict[str, Any] = msgspec.to_builtins(options)
    window = windows.usual if change.reset else windows.auto if change.auto else windows.chosen(options)
    if change.preset is not None:
        if not 1 <= change.preset <= (count := len(windows.presets)):
            remedy = f"Give one from 1 to {count}." if count else "This file has none; give a centre and a width."
            raise DispdError(f"there is no preset {change.preset}", remedy)
        window = windows.presets[change.preset - 1]
    if change.reset:
        given.pop("window", None)
    if change.width is not None and not change.width > 0:
        raise DispdError(f"the width cannot be {change.width:g}", "Give one above 0.")
    if change.auto or (change.preset, change.center, change.width) != (None, None, None):
        given["window"] = [window[0] if change.center is None else change.center, change.width or window[1]]

    frame = min(options.frame, windows.frames) if change.frame is None else change.frame
    check_frame_number(frame, windows.frames)
    given["frame"] = max(1, min(frame + (change.step or 0), windows.frames))
    if change.zoom is not None:
        given["zoom"] = change.zoom
    if change.pan is not None:
        given["pan"] = change.pan
    elif change.zoom == 0:
        given.pop("pan", None)
    return read_options(given)
