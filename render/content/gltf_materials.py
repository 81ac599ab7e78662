"""glTF's materials and textures."""

import math
from dataclasses import dataclass, replace
from typing import Literal

import numpy as np

from ...common.bundle import MissingFile
from ...common.errors import DispdError
from . import gltf_schema as schema
from .base import malformed
from .decode import texture_pixels
from .gltf_file import GltfFile
from .gltf_schema import lookup
from .mesh import Array
from .model import Material, Texture, Wrap

_WRAPS: dict[int, Wrap] = {33071: "clamp", 33648: "mirror"}
_ALPHAS: dict[str, Literal["opaque", "mask", "blend"]] = {"OPAQUE": "opaque", "MASK": "mask", "BLEND": "blend"}
_NEAREST = 9728


@dataclass(frozen=True)
class Mapping:
    """Which texture coordinates a texture uses, and KHR_texture_transform's change to them."""

    attribute: str
    offset: schema.Vector2
    rotation: float
    scale: schema.Vector2

    def apply(self, uvs: Array) -> Array:
        cos, sin = math.cos(self.rotation), math.sin(self.rotation)
        moved: Array = (uvs * self.scale) @ np.array([[cos, -sin], [sin, cos]]) + self.offset
        return moved.astype(np.float32)


@dataclass(frozen=True)
class Finish:
    """A material, with the parts of it that go into the vertices."""

    material: Material
    color: schema.Vector4 = (1.0, 1.0, 1.0, 1.0)
    mapping: Mapping | None = None

    def untextured(self) -> "Finish":
        bare = replace(
            self.material,
            base_texture=None,
            metallic_roughness_texture=None,
            emissive_texture=None,
            occlusion_texture=None,
            normal_texture=None,
        )
        return Finish(bare, self.color)


class Materials:
    """Reads each material, texture and image once, and only if it is used."""

    def __init__(self, file: GltfFile) -> None:
        self._file = file
        self._finishes: dict[int, Finish] = {}
        self._textures: dict[tuple[int, tuple[Wrap, Wrap], bool], Texture] = {}
        self._images: dict[int, Array | None] = {}

    def finish(self, index: int | None) -> Finish:
        if index is None:
            # glTF's own default is rough metal, which makes the colours of a bare scan dull.
            return Finish(Material())
        if index not in self._finishes:
            self._finishes[index] = self._read(lookup(self._file.document.materials, index, "materials"), index)
        return self._finishes[index]

    def _read(self, source: schema.Material, index: int) -> Finish:
        pbr = source.pbr_metallic_roughness
        uses = [
            pbr.base_color_texture,
            source.emissive_texture,
            pbr.metallic_roughness_texture,
            source.normal_texture,
            source.occlusion_texture,
        ]
        # A vertex has one pair of texture coordinates, so the most visible texture decides what they are.
        mapping = next((_mapping(use) for use in uses if use), None)
        if any(use and _mapping(use) != mapping for use in uses):
            self._file.warnings.append(
                f"materials[{index}] maps its textures in several ways; only those mapped like the first are shown"
            )
        base, emissive, metallic_roughness, normal, occlusion = (
            self._texture(use.index) if use and _mapping(use) == mapping else None for use in uses
        )
        # Without its texture, the factor would light up the whole surface.
        glow = 0.0 if source.emissive_texture and not emissive else source.extensions.glow.emissive_strength
        red, green, blue = (glow * value for value in source.emissive_factor)
        material = Material(
            metallic=min(max(pbr.metallic_factor, 0.0), 1.0),
            roughness=min(max(pbr.roughness_factor, 0.0), 1.0),
            emissive=(red, green, blue),
            unlit=source.extensions.unlit is not None,
            double_sided=source.double_sided,
            alpha=_ALPHAS[source.alpha_mode],
            alpha_cutoff=source.alpha_cutoff,
            base_texture=base,
            metallic_roughness_texture=metallic_roughness,
            emissive_texture=emissive,
            occlusion_texture=occlusion,
            normal_texture=normal,
            occlusion_strength=source.occlusion_texture.strength if source.occlusion_texture else 1.0,
            normal_scale=source.normal_texture.scale if source.normal_texture else 1.0,
        )
        return Finish(material, pbr.base_color_factor, mapping)

    def _texture(self, index: int) -> Texture | None:
        document = self._file.document
        texture = lookup(document.textures, index, "textures")
        image = (texture.extensions.webp or texture).source
        if image is None:
            self._file.warnings.append(f"textures[{index}] has no image that dispd can read, and is left out")
            return None
        if image not in self._images:
            self._images[image] = self._pixels(lookup(document.images, image, "images"), image)
        if (pixels := self._images[image]) is None:
            return None
        sampler = schema.Sampler()
        if texture.sampler is not None:
            sampler = lookup(document.samplers, texture.sampler, "samplers")
        wrap = (_WRAPS.get(sampler.wrap_s, "repeat"), _WRAPS.get(sampler.wrap_t, "repeat"))
        nearest = sampler.mag_filter == _NEAREST
        return self._textures.setdefault((image, wrap, nearest), Texture(pixels, wrap, nearest))

    def _pixels(self, image: schema.Image, index: int) -> Array | None:
        name = image.uri if image.uri and not image.uri.startswith("data:") else f"images[{index}]"
        if image.buffer_view is not None:
            data = bytes(self._file.view(image.buffer_view))
        elif image.uri:
            try:
                data = self._file.fetch(image.uri)
            except MissingFile:
                self._file.warnings.append(f"the texture {name} is missing, and is left out")
                return None
        else:
            raise malformed(f"{name} has no data")
        try:
            return texture_pixels(data)
        except DispdError as error:
            raise error.within(name) from None


def _mapping(use: schema.TextureUse) -> Mapping:
    transform = use.extensions.transform
    number = use.tex_coord if transform.tex_coord is None else transform.tex_coord
    return Mapping(f"TEXCOORD_{number}", transform.offset, transform.rotation, transform.scale)
