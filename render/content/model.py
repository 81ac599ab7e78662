"""Content as the pipeline takes it: plain arrays, with no trace of the file that they came from."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any, Literal, Protocol

import numpy as np
from numpy.typing import NDArray

from .tone import Tone

Wrap = Literal["repeat", "clamp", "mirror"]
ViewPattern = Literal["views", "channels"]


@dataclass(frozen=True, eq=False)
class Texture:
    """RGBA codes, (height, width, 4), top row first. The slot that uses it says whether it is sRGB."""

    pixels: NDArray[np.uint8]
    wrap: tuple[Wrap, Wrap] = ("repeat", "repeat")
    nearest: bool = False


@dataclass(frozen=True)
class Material:
    """glTF's metallic-roughness material, less its base colour, which travels in the vertices."""

    metallic: float = 0.0
    roughness: float = 0.55
    emissive: tuple[float, float, float] = (0.0, 0.0, 0.0)
    unlit: bool = False
    double_sided: bool = False
    alpha: Literal["opaque", "mask", "blend"] = "opaque"
    alpha_cutoff: float = 0.5
    base_texture: Texture | None = None
    metallic_roughness_texture: Texture | None = None
    emissive_texture: Texture | None = None
    occlusion_texture: Texture | None = None
    normal_texture: Texture | None = None
    occlusion_strength: float = 1.0
    normal_scale: float = 1.0


@dataclass(frozen=True)
class Batch:
    """A run of triangles that one draw can take. `flat` ones have no normals, and are shaded by their planes.

    Points and lines are triangles too, which the GPU turns to face the viewer; see sprites.py.
    """

    first: int
    count: int
    material: Material
    flat: bool = False
    shape: Literal["surface", "points", "lines"] = "surface"


class Rig(Protocol):
    """Where the parts of a scene are."""

    @property
    def animated(self) -> bool: ...

    def matrices(self, seconds: float) -> NDArray[np.float32]:
        """(n, 4, 4): from each part's own frame into the scene's, at a time since the scene was shown."""


@dataclass(frozen=True, eq=False)
class Skin:
    """Each vertex moves by a blend of the rig's matrices, in place of its part's. Its weights sum to one."""

    joints: NDArray[np.uint32]  # (v, 4) or (v, 8); which of the rig's matrices
    weights: NDArray[np.float32]  # the same shape


@dataclass(frozen=True, eq=False)
class Morphs:
    """Offsets that are weighted and added to vertices before any matrix moves them.

    For k below its count, a vertex gains row (first row + k) of the offsets, times weight (first weight + k).
    """

    table: NDArray[np.uint32]  # (v, 3): first row, count, first weight
    positions: NDArray[np.float32]  # (rows, 3)
    normals: NDArray[np.float32]  # (rows, 3)
    weights: Callable[[float], NDArray[np.float32]]  # all of them, at a time since the scene was shown


@dataclass(frozen=True)
class Bounds:
    """A box around a scene throughout its animation, and the radius of a ball around it about the box's centre."""

    low: tuple[float, float, float]
    high: tuple[float, float, float]
    radius: float


@dataclass(frozen=True, eq=False)
class Excerpt:
    """What a part of a scene must know of the whole to be drawn just as it is there. The first two go by batch.

    Any row of its arrays may be overwritten while it shows, those of its triangles too.
    """

    grains: tuple[float, ...]
    vertices: tuple[range, ...]  # the rows that are kept for each
    blend_samples: tuple[NDArray[np.float64], NDArray[np.uint32]]  # places and parts, for each blended batch
    blended: int  # triangles in the whole


@dataclass(frozen=True, eq=False)
class Scene:
    """Every instance of every mesh in one set of arrays. Triangles are counter-clockwise from the front."""

    positions: NDArray[np.float32]  # (v, 3)
    normals: NDArray[np.float32]  # (v, 3); zero in flat batches
    uvs: NDArray[np.float32]  # (v, 2); v runs down, as in glTF
    colors: NDArray[np.float32]  # (v, 4); linear, with the material's base colour multiplied in
    parts: NDArray[np.uint32]  # (v,); which of the rig's matrices moves each vertex
    triangles: NDArray[np.uint32]  # (t, 3)
    batches: tuple[Batch, ...]  # they cover the triangles in order, blended ones last
    rig: Rig
    bounds: Bounds
    warnings: tuple[str, ...] = ()
    skin: Skin | None = None
    morphs: Morphs | None = None  # the rig is `animated` if their weights are
    duration: float | None = None  # of one loop of its animation
    live: bool = False  # a client may change its matrices and vertices at any time
    excerpt: Excerpt | None = None  # set if it is what one node of a wall sees; then it is `live` too


@dataclass(frozen=True)
class QuiltLayout:
    """View 0 is the leftmost camera and the bottom-left tile. `aspect` is one view's displayed width over height."""

    columns: int
    rows: int
    aspect: float | None = None
    top_first: bool = False  # view 0 is the top-left tile instead, as in a top-and-bottom stereo pair
    pattern: ViewPattern | None = None  # a lens makes this anew, for its own number of views


@dataclass(frozen=True)
class Video:
    duration: float  # seconds
    rate: float  # frames a second, on average


@dataclass(frozen=True, eq=False)
class Picture:
    """sRGB codes, (height, width, 1 or 3), top row first, upright and opaque. Of a video, they are its first frame.

    A stereo pair is a quilt of two views. An "rgbd" picture has its colour in the left half, and its depth, white
    nearest, in the right. A "360" one is equirectangular, in each tile if it is a stereo pair.

    One with a `tone` holds samples in place of codes. A stack has all its `frames`, and `pixels` is the first.
    """

    pixels: NDArray[np.uint8] | NDArray[np.uint16] | NDArray[np.float32]
    quilt: QuiltLayout | None = None
    warnings: tuple[str, ...] = ()
    projection: Literal["flat", "rgbd", "360", "fisheye"] = "flat"
    pixel_aspect: float = 1.0  # a pixel's displayed width over its height
    video: Video | None = None
    tone: Tone | None = None
    frames: tuple[NDArray[Any], ...] = ()
    sharp: bool = False  # its pixels are patches, which are enlarged without blending


Content = Scene | Picture
