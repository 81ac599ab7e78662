"""How a picture's pixels are arranged: from the user's options, or else its name, or else its metadata."""

import re
from dataclasses import replace
from pathlib import PurePath

from ...common.errors import DispdError
from .model import Picture, QuiltLayout
from .options import Layout, ShowOptions
from .quilt import apparent_tiles, quilt_layout

_MARKS: dict[Layout, tuple[str, ...]] = {
    "side-by-side": ("sbs", "hsbs", "fsbs", "lr"),
    "top-bottom": ("tb", "htb", "ftb", "ou", "hou", "fou"),
    "rgbd": ("rgbd",),
    "360": ("360",),
}
_FISHEYE_MARKS = {"fisheye", "domemaster", "fulldome"}
_SQUEEZED_MARKS = {"hsbs", "htb", "hou", "half"}
_FULL_MARKS = {"fsbs", "ftb", "fou", "full"}
_PANORAMAS: dict[Layout | None, Layout] = {"side-by-side": "360-side-by-side", "top-bottom": "360-top-bottom"}


def tagged_layout(pair: Layout | None, panorama: bool) -> Layout | None:
    return _PANORAMAS.get(pair, "360") if panorama else pair


def laid_out(picture: Picture, name: str, options: ShowOptions, tagged: Layout | None) -> Picture:
    """`tagged` is what the file's metadata says."""
    if options.layout and options.quilt is not None:
        raise DispdError(f"--quilt and --layout {options.layout} contradict each other", "Give only one of them.")
    height, width = picture.pixels.shape[:2]
    shape = width * picture.pixel_aspect / height
    words = re.split(r"[\W_]+", PurePath(name).stem.lower())
    notes = list(picture.warnings)
    quilt = None if options.layout else quilt_layout(name, options.quilt)
    layout = options.layout or ("flat" if quilt else _inferred(words, shape, tagged, notes))
    if layout == "flat" and not (quilt or options.layout):
        notes += _signs_of_a_quilt(picture, words)
    if layout.endswith(("side-by-side", "top-bottom")):
        quilt = _pair(layout, shape, set(words))
    columns, rows = (quilt.columns, quilt.rows) if quilt else (2 if layout == "rgbd" else 1, 1)
    if columns > width or rows > height:
        raise DispdError(
            f"{width}×{height} pixels cannot hold {columns}×{rows} views",
            "Give the layout as columns and rows of views, as in --quilt 4x8.",
        )
    picture = replace(picture, quilt=quilt, warnings=tuple(notes))
    if layout == "rgbd":
        return replace(picture, projection="rgbd")
    if layout == "fisheye":
        return replace(picture, projection="fisheye")
    return replace(picture, projection="360") if layout.startswith("360") else picture


def _inferred(words: list[str], shape: float, tagged: Layout | None, notes: list[str]) -> Layout:
    if _FISHEYE_MARKS & set(words[1:]):
        if abs(shape - 1) < 0.05:
            return "fisheye"
        notes.append("its name says fisheye but it is not square; --layout fisheye shows the circle in its middle")
    named = [layout for layout, marks in _MARKS.items() if any(mark in words[1:] for mark in marks)]
    halves = [layout for layout in named if layout != "360"]
    if len(halves) > 1 or (halves == ["rgbd"] and "360" in named):
        raise DispdError(f"its name marks it as both {named[0]} and {named[1]}", "Say which it is with --layout.")
    if halves == ["rgbd"]:
        return "rgbd"
    panorama = tagged is not None and tagged.startswith("360")
    if "360" in named and not panorama:
        # Cameras number their pictures, and small videos are named for their height.
        panorama = bool(halves) or abs(shape - 2) < 0.05
        if not panorama:
            notes.append("its name says 360 but it is not twice as wide as high; --layout 360 makes it a panorama")
    tagged_pair = next((pair for pair, whole in _PANORAMAS.items() if tagged in (pair, whole)), None)
    layout = tagged_layout(halves[0] if halves else tagged_pair, panorama)
    return layout or "flat"


def _signs_of_a_quilt(picture: Picture, words: list[str]) -> list[str]:
    if tiles := apparent_tiles(picture.pixels):
        guess = "x".join(map(str, tiles))
        return [f"it looks like a quilt but gives no layout, so it is shown flat; try --quilt {guess} or --layout flat"]
    if "quilt" in words:
        return ["its name says quilt but gives no layout, so it is shown flat; give one as in --quilt 4x8"]
    return []


def _pair(layout: Layout, shape: float, words: set[str]) -> QuiltLayout:
    """A squeezed pair fills an ordinary frame, whose shape is then that of each view."""
    beside = layout.endswith("side-by-side")
    if words & (_SQUEEZED_MARKS | _FULL_MARKS):
        squeezed = bool(words & _SQUEEZED_MARKS)
    else:
        squeezed = (1.7 < shape < 1.95 or 2.3 < shape < 2.45) if beside else shape > 1.3
    aspect = 2.0 if layout.startswith("360") else shape if squeezed else shape / 2 if beside else shape * 2
    return QuiltLayout(2, 1, aspect) if beside else QuiltLayout(1, 2, aspect, top_first=True)
