"""The files that an OBJ or a PLY names. They may be missing, and are often named by their paths on another machine."""

import posixpath
import re
from collections.abc import Iterable
from dataclasses import replace

import numpy as np
from PIL import Image

from ...common.bundle import Bundle, MissingFile, is_url, normalised
from ...common.errors import DispdError
from .decode import TextureBudget, texture_pixels
from .limits import MAX_FILE_BYTES
from .mesh import Array
from .model import Texture, Wrap
from .references import as_path, spellings

_DRIVE = re.compile(r"[A-Za-z]:[/\\]")


class Sidecars:
    def __init__(self, bundle: Bundle, warnings: list[str]) -> None:
        self._bundle = bundle
        self._warnings = warnings
        self._budget = TextureBudget()
        self._images: dict[tuple[str, ...], Array | None] = {}
        self._textures: dict[tuple[tuple[str, ...], Wrap], Texture] = {}
        self._cut_outs: dict[tuple[Texture | None, Texture], Texture] = {}

    def expect(self, references: Iterable[tuple[str, ...]]) -> None:
        self._bundle.expect([place for places in references for place in places if not posixpath.isabs(place)])

    def read(self, places: tuple[str, ...]) -> tuple[str, bytes] | None:
        """The first of these places that has a file, and its bytes."""
        for place in places:
            try:
                return place, self._bundle.read(place, MAX_FILE_BYTES)
            except MissingFile:
                continue
        return None

    def texture(self, places: tuple[str, ...], clamped: bool = False) -> Texture | None:
        """Materials that share an image share its texture, or the GPU would hold a copy for each."""
        if (pixels := self._image(places)) is None:
            return None
        wrap: Wrap = "clamp" if clamped else "repeat"
        return self._textures.setdefault((places, wrap), Texture(pixels, (wrap, wrap)))

    def cut_out(self, colors: Texture | None, opacity: Texture) -> Texture:
        """The colours, or white, with the alpha of `opacity`, or with its brightness if it has no alpha."""
        if (colors, opacity) not in self._cut_outs:
            alpha = opacity.pixels[..., 3 if opacity.pixels[..., 3].min() < 255 else 1]
            height, width = (colors or opacity).pixels.shape[:2]
            self._budget.add(width * height)
            pixels = colors.pixels.copy() if colors else np.full_like(opacity.pixels, 255)
            pixels[..., 3] = np.asarray(Image.fromarray(alpha).resize((width, height), Image.Resampling.BILINEAR))
            self._cut_outs[colors, opacity] = replace(colors or opacity, pixels=pixels)
        return self._cut_outs[colors, opacity]

    def _image(self, places: tuple[str, ...]) -> Array | None:
        """RGBA codes; or None, with a warning."""
        if places not in self._images:
            self._images[places] = None
            if (found := self.read(places)) is None:
                self._warnings.append(f"the texture {places[0]} is missing, and is left out")
                return None
            self._budget.admit(found[1])
            try:
                self._images[places] = texture_pixels(found[1])
            except DispdError as error:
                self._warnings.append(f"the texture {found[0]} is left out: {error.cause}")
        return self._images[places]


def places_of(reference: str, folder: str = "") -> tuple[str, ...]:
    """Where a file may be, likeliest first. `folder` is that of the file which names it."""
    path = normalised(as_path(reference.strip('"')))
    if is_url(path):
        return (path,)
    *folders, name = path.split("/")
    if _DRIVE.match(path) or path.startswith("/"):
        nearby = [name, *(f"{last}/{name}" for last in folders[-1:] if last and ":" not in last)]
        original = [path] if path.startswith("/") and not path.startswith("//") else []
    else:
        nearby, original = [path, name], []
    places = [*(normalised(posixpath.join(folder, place)) for place in nearby), *original]
    return tuple(dict.fromkeys(spelling for place in places for spelling in spellings(place)))
