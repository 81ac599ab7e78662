"""The parts of a glTF 2.0 document that dispd reads. Other keys are passed over."""

from collections.abc import Sequence
from typing import Annotated, Any, Literal, TypeVar

from msgspec import Meta, Struct, field

from .base import malformed
from .timeline import Interpolation

Index = Annotated[int, Meta(ge=0, lt=1 << 40)]
Vector2 = tuple[float, float]
Vector3 = tuple[float, float, float]
Vector4 = tuple[float, float, float, float]
T = TypeVar("T")


def lookup(items: Sequence[T], index: int, key: str) -> T:
    if index >= len(items):
        raise malformed(f"it refers to {key}[{index}], but has only {len(items)} of them")
    return items[index]


class Object(Struct, rename="camel"):
    """Keys are the fields' names in camel case."""


class Buffer(Object):
    byte_length: Index
    uri: str | None = None


class BufferView(Object):
    buffer: Index
    byte_length: Index
    byte_offset: Index = 0
    byte_stride: Index = 0


class SparseIndices(Object):
    buffer_view: Index
    component_type: Literal[5121, 5123, 5125]
    byte_offset: Index = 0


class SparseValues(Object):
    buffer_view: Index
    byte_offset: Index = 0


class Sparse(Object):
    count: Index
    indices: SparseIndices
    values: SparseValues


class Accessor(Object):
    component_type: Literal[5120, 5121, 5122, 5123, 5125, 5126]
    count: Index
    type: Literal["SCALAR", "VEC2", "VEC3", "VEC4", "MAT2", "MAT3", "MAT4"]
    buffer_view: Index | None = None
    byte_offset: Index = 0
    normalized: bool = False
    sparse: Sparse | None = None


class Image(Object):
    uri: str | None = None
    buffer_view: Index | None = None


class Sampler(Object):
    mag_filter: int | None = None
    wrap_s: int = 10497
    wrap_t: int = 10497


class TextureSource(Object):
    source: Index | None = None


class TextureExtensions(Struct):
    webp: TextureSource | None = field(name="EXT_texture_webp", default=None)


class Texture(Object):
    source: Index | None = None
    sampler: Index | None = None
    extensions: TextureExtensions = field(default_factory=TextureExtensions)


class TextureTransform(Object):
    offset: Vector2 = (0.0, 0.0)
    rotation: float = 0.0
    scale: Vector2 = (1.0, 1.0)
    tex_coord: Index | None = None


class TextureUseExtensions(Struct):
    transform: TextureTransform = field(name="KHR_texture_transform", default_factory=TextureTransform)


class TextureUse(Object):
    index: Index
    tex_coord: Index = 0
    scale: float = 1.0
    strength: float = 1.0
    extensions: TextureUseExtensions = field(default_factory=TextureUseExtensions)


class MetallicRoughness(Object):
    base_color_factor: Vector4 = (1.0, 1.0, 1.0, 1.0)
    base_color_texture: TextureUse | None = None
    metallic_factor: float = 1.0
    roughness_factor: float = 1.0
    metallic_roughness_texture: TextureUse | None = None


class EmissiveStrength(Object):
    emissive_strength: float = 1.0


class SpecularGlossiness(Object):
    diffuse_factor: Vector4 = (1.0, 1.0, 1.0, 1.0)
    diffuse_texture: TextureUse | None = None
    specular_factor: Vector3 = (1.0, 1.0, 1.0)
    glossiness_factor: float = 1.0
    specular_glossiness_texture: TextureUse | None = None


class MaterialExtensions(Struct):
    glossy: SpecularGlossiness | None = field(name="KHR_materials_pbrSpecularGlossiness", default=None)
    unlit: dict[str, Any] | None = field(name="KHR_materials_unlit", default=None)
    glow: EmissiveStrength = field(name="KHR_materials_emissive_strength", default_factory=EmissiveStrength)


class Material(Object):
    pbr_metallic_roughness: MetallicRoughness = field(default_factory=MetallicRoughness)
    normal_texture: TextureUse | None = None
    occlusion_texture: TextureUse | None = None
    emissive_texture: TextureUse | None = None
    emissive_factor: Vector3 = (0.0, 0.0, 0.0)
    alpha_mode: Literal["OPAQUE", "MASK", "BLEND"] = "OPAQUE"
    alpha_cutoff: float = 0.5
    double_sided: bool = False
    extensions: MaterialExtensions = field(default_factory=MaterialExtensions)


class Draco(Object):
    buffer_view: Index
    attributes: dict[str, Index]


class PrimitiveExtensions(Struct):
    draco: Draco | None = field(name="KHR_draco_mesh_compression", default=None)


class Primitive(Object):
    attributes: dict[str, Index]
    indices: Index | None = None
    material: Index | None = None
    mode: Literal[0, 1, 2, 3, 4, 5, 6] = 4
    targets: list[dict[str, Index]] = []
    extensions: PrimitiveExtensions = field(default_factory=PrimitiveExtensions)


class Mesh(Object):
    primitives: list[Primitive]
    weights: list[float] = []


class Skin(Object):
    joints: Annotated[list[Index], Meta(min_length=1)]
    inverse_bind_matrices: Index | None = None


class Instancing(Object):
    attributes: dict[str, Index] = {}


class NodeExtensions(Struct):
    instancing: Instancing | None = field(name="EXT_mesh_gpu_instancing", default=None)


class Node(Object):
    children: list[Index] = []
    mesh: Index | None = None
    skin: Index | None = None
    matrix: Annotated[list[float], Meta(min_length=16, max_length=16)] | None = None
    translation: Vector3 = (0.0, 0.0, 0.0)
    rotation: Vector4 = (0.0, 0.0, 0.0, 1.0)
    scale: Vector3 = (1.0, 1.0, 1.0)
    weights: list[float] = []
    extensions: NodeExtensions | None = None


class Scene(Object):
    nodes: list[Index] = []


class ChannelTarget(Object):
    path: str
    node: Index | None = None


class Channel(Object):
    sampler: Index
    target: ChannelTarget


class AnimationSampler(Object):
    input: Index
    output: Index
    interpolation: Interpolation = "LINEAR"


class Animation(Object):
    channels: list[Channel]
    samplers: list[AnimationSampler]
    name: str | None = None


class Asset(Object):
    version: str | float


class Preamble(Object):
    """What decides whether the rest can be read."""

    asset: Asset
    extensions_used: list[str] = []
    extensions_required: list[str] = []


class Document(Preamble):
    scene: Index = 0
    scenes: list[Scene] = []
    nodes: list[Node] = []
    meshes: list[Mesh] = []
    skins: list[Skin] = []
    materials: list[Material] = []
    textures: list[Texture] = []
    samplers: list[Sampler] = []
    images: list[Image] = []
    accessors: list[Accessor] = []
    buffer_views: list[BufferView] = []
    buffers: list[Buffer] = []
    animations: list[Animation] = []
