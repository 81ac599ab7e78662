"""How the user wants content to be read and placed. The service saves these, so fields are only ever added."""

from typing import Annotated, Literal

import msgspec

from ...common.errors import DispdError

BUILTIN_PREFIX = "builtin:"
DEFAULT_CONTENT = "builtin:demo"

Layout = Literal["flat", "side-by-side", "top-bottom", "rgbd", "360", "360-side-by-side", "360-top-bottom", "fisheye"]
Window = tuple[float, float]  # centre and width
Offset = Annotated[int, msgspec.Meta(ge=-16384, le=16384)]


class ShowOptions(msgspec.Struct, frozen=True, omit_defaults=True):
    fit: bool = True
    quilt: str | None = None  # "4x8", or "4x8a1.6" with the aspect of a view
    layout: Layout | None = None  # of a picture or a video; None leaves it to the file's name and metadata
    relief: Annotated[float, msgspec.Meta(ge=-2, le=2)] = 0.3  # of RGB-D: black to white, in heights of the picture
    up: Literal["y", "z"] = "y"  # the scene's axis that points up
    spin: Annotated[float, msgspec.Meta(ge=-3600, le=3600)] = 0.0  # degrees a second, about the vertical
    animation: str | None = None  # its name or number, "all" or "none"
    background: Annotated[str, msgspec.Meta(pattern=r"^#[0-9A-Fa-f]{6}\Z")] | None = None  # instead of the profile's
    exposure: Annotated[float, msgspec.Meta(ge=-16, le=16)] = 0.0  # stops
    window: tuple[float, Annotated[float, msgspec.Meta(gt=0)]] | Literal["auto"] | None = None  # centre and width
    frame: Annotated[int, msgspec.Meta(ge=1, le=2**31)] = 1  # of a stack
    transfer: Literal["srgb", "linear"] | None = None  # what a picture's values stand for, whatever the file says
    zoom: Annotated[int, msgspec.Meta(ge=0, le=64)] = 0  # screen pixels to a picture's pixel; 0 fits it whole
    pan: tuple[Offset, Offset] = (0, 0)  # of a zoomed picture: from its middle to the pixel that is shown there
    raw: bool = False  # for calibration: codes go to the panel as they are, with no response and no mixing
    outputs: tuple[str, ...] = ()  # for calibration: each shows its cell of the picture, whatever its screens are


class Windows(msgspec.Struct, frozen=True):
    """What a picture offers. `usual` is the span of its lookup table, if it has one and no window."""

    usual: Window
    auto: Window
    presets: tuple[Window, ...] = ()
    frames: int = 1

    def chosen(self, options: ShowOptions) -> Window:
        return self.auto if options.window == "auto" else options.window or self.usual


def check_frame_number(frame: int, frames: int) -> None:
    if not 1 <= frame <= frames:
        remedy = f"Give a frame from 1 to {frames}." if frames > 1 else "It is not a stack; in a video, use seek."
        raise DispdError(f"there is no frame {frame}", remedy)
