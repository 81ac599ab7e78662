"""glTF's materials and textures."""

import math
from dataclasses import dataclass, replace
from typing import Literal

import numpy as np
from msgspec import structs

from ...common.bundle import MissingFile
from ...common.errors import DispdError
from . import gltf_schema as schema
from .base import malformed
from .decode import TextureBudget, texture_pixels
from .gltf_file import GltfFile
from .gltf_schema import lookup
from .mesh import Array
from .model import Material, Texture, Wrap

_WRAPS: dict[int, Wrap] = {33071: "clamp", 33648: "mirror"}
_ALPHAS: dict[str, Literal["opaque", "mask", "blend"]] = {"OPAQUE": "opaque", "MASK": "mask", "BLEND": "blend"}
_NEAREST = 9728
_DIELECTRIC_SPECULAR = 0.04
_MOST_TILED_PIXELS = 4096 * 4096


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
        self._finishes: dict[tuple[int, frozenset[str]], Finish] = {}
        self._budget = TextureBudget()
        self._textures: dict[tuple[int, tuple[Wrap, Wrap], bool], Texture] = {}
        self._images: dict[int, Array | None] = {}

    def finish(self, index: int | None, twins: frozenset[str] = frozenset()) -> Finish:
        """`twins` are the sets of texture coordinates that equal TEXCOORD_0."""
        if index is None:
            # glTF's own default is rough metal, which makes the colours of a bare scan dull.
            return Finish(Material())
        if (index, twins) not in self._finishes:
            source = lookup(self._file.document.materials, index, "materials")
            self._finishes[index, twins] = self._read(source, index, twins)
        return self._finishes[index, twins]

    def _read(self, source: schema.Material, index: int, twins: frozenset[str]) -> Finish:
        glossy = source.extensions.glossy
        pbr = _as_metallic_roughness(glossy) if glossy else source.pbr_metallic_roughness
        uses = [
            pbr.base_color_texture,
            source.emissive_texture,
            pbr.metallic_roughness_texture,
            source.normal_texture,
            source.occlusion_texture,
        ]
        # A vertex has one pair of texture coordinates, so the most visible texture decides what they are.
        mapping = next((_mapping(use, twins) for use in uses if use), None)
        base, emissive, metallic_roughness, normal, occlusion = (
            self._remapped(use.index, _mapping(use, twins), mapping, index) if use and mapping else None for use in uses
        )
        if glossy and metallic_roughness:
            metallic_roughness = _roughness_from_gloss(metallic_roughness, glossy.glossiness_factor)
        if pbr.metallic_roughness_texture and not metallic_roughness:
            pbr = structs.replace(pbr, metallic_factor=0.0)  # the factor alone would make all of it metal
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

    def _remapped(self, index: int, own: Mapping, shared: Mapping, material: int) -> Texture | None:
        """The texture as it must be to look the same through the shared coordinates."""
        texture = self._texture(index)
        if texture is None or own == shared:
            return texture
        if (tiled := _tiled(texture, own, shared)) is None:
            self._file.warnings.append(
                f"materials[{material}] maps its textures in several ways; only those mapped like the first are shown"
            )
        else:
            self._budget.add(tiled.pixels.size // 4)
        return tiled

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
        self._budget.admit(data)
        try:
            return texture_pixels(data)
        except DispdError as error:
            raise error.within(name) from None


def _mapping(use: schema.TextureUse, twins: frozenset[str]) -> Mapping:
    transform = use.extensions.transform
    name = f"TEXCOORD_{use.tex_coord if transform.tex_coord is None else transform.tex_coord}"
    return Mapping("TEXCOORD_0" if name in twins else name, transform.offset, transform.rotation, transform.scale)


def _tiled(texture: Texture, own: Mapping, shared: Mapping) -> Texture | None:
    """Possible when the texture is only shifted, or repeats a whole number of times, within the shared mapping."""
    if (own.attribute, own.rotation, texture.wrap) != (shared.attribute, shared.rotation, ("repeat", "repeat")):
        return None
    ratios = np.divide(own.scale, shared.scale)
    repeats, size = np.rint(ratios), np.array(texture.pixels.shape[1::-1])
    whole = np.allclose(ratios, repeats, rtol=0, atol=1e-4) and repeats.min() >= 1
    if not whole or (own.rotation and repeats[0] != repeats[1]) or np.prod(repeats * size) > _MOST_TILED_PIXELS:
        return None
    across, down = np.rint(np.nan_to_num((own.offset - repeats * shared.offset) % 1) * size).astype(int)
    shifted = np.roll(texture.pixels, (-down, -across), axis=(0, 1))
    return replace(texture, pixels=np.tile(shifted, (int(repeats[1]), int(repeats[0]), 1)))


def _as_metallic_roughness(glossy: schema.SpecularGlossiness) -> schema.MetallicRoughness:
    """An untextured material is metal as far as its specular colour outweighs its diffuse one."""
    gloss_texture = glossy.specular_glossiness_texture
    textured = glossy.diffuse_texture or gloss_texture
    *diffuse, alpha = glossy.diffuse_factor
    shine = 0.0 if textured else max(max(glossy.specular_factor) - _DIELECTRIC_SPECULAR, 0.0)
    metal = shine / max(shine + max(diffuse), 1e-6)
    red, green, blue = (a + metal * (b - a) for a, b in zip(diffuse, glossy.specular_factor, strict=True))
    roughness = 1.0 if gloss_texture else 1 - glossy.glossiness_factor
    return schema.MetallicRoughness((red, green, blue, alpha), glossy.diffuse_texture, metal, roughness, gloss_texture)


def _roughness_from_gloss(texture: Texture, factor: float) -> Texture:
    codes = np.rint(255 - np.arange(256) * min(max(factor, 0.0), 1.0)).astype(np.uint8)
    pixels = np.full_like(texture.pixels, 255)
    pixels[..., 1] = codes[texture.pixels[..., 3]]
    return replace(texture, pixels=pixels)
