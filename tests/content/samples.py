"""Writes content files for the tests, and reads scenes back in world space."""

import base64
import io
import json
import struct

import numpy as np
import pytest
from PIL import Image

from dispd.common.bundle import FolderBundle
from dispd.common.errors import DispdError
from dispd.render.content.formats import load_content
from dispd.render.content.options import ShowOptions

TRIANGLE = [[0, 0, 0], [1, 0, 0], [0, 1, 0]]
SQUARE = [[0, 0, 0], [1, 0, 0], [1, 1, 0], [0, 1, 0]]
LINEAR_128 = 0.21586  # sRGB code 128
LINEAR_HALF = 0.21404  # sRGB 0.5
_COMPONENTS = {"i1": 5120, "u1": 5121, "i2": 5122, "u2": 5123, "u4": 5125, "f4": 5126}


def load(path, data=None, **options):
    if data is not None:
        path.write_bytes(data.encode() if isinstance(data, str) else data)
    return load_content(FolderBundle(path), ShowOptions(**options))


def refusal(path, data=None, **options):
    """The message for a file that must not load. Every such message names the file and has a remedy."""
    with pytest.raises(DispdError) as caught:
        load(path, data, **options)
    assert path.name in caught.value.cause
    assert caught.value.remedy
    return str(caught.value)


def world(scene, seconds=0.0):
    """(triangles, 3, 3): the corners in the scene's frame."""
    matrices, positions = scene.rig.matrices(seconds).astype(float), scene.positions.astype(float)
    if scene.morphs:
        weights = scene.morphs.weights(seconds)
        for position, (row, count, first) in zip(positions, scene.morphs.table, strict=True):
            position += weights[first : first + count] @ scene.morphs.positions[row : row + count]
    if scene.skin:
        matrices = np.einsum("vk,vkij->vij", scene.skin.weights, matrices[scene.skin.joints])
    else:
        matrices = matrices[scene.parts]
    points = np.einsum("vij,vj->vi", matrices[:, :3, :3], positions) + matrices[:, :3, 3]
    return points[scene.triangles]


def area_vectors(corners):
    return np.cross(corners[:, 1] - corners[:, 0], corners[:, 2] - corners[:, 0]) / 2


def encoded(pixels, kind="PNG", **options):
    image = pixels if isinstance(pixels, Image.Image) else Image.fromarray(np.asarray(pixels, np.uint8))
    image.save(file := io.BytesIO(), kind, **options)
    return file.getvalue()


def data_uri(data):
    return "data:application/octet-stream;base64," + base64.b64encode(data).decode()


class Gltf:
    """A document that grows; its methods return the index of what they add."""

    def __init__(self, **keys):
        self.document = {"asset": {"version": "2.0"}, **keys}
        self.blob = b""

    def add(self, key, **item):
        self.document.setdefault(key, []).append(item)
        return len(self.document[key]) - 1

    def view(self, data, **keys):
        index = self.add("bufferViews", buffer=0, byteOffset=len(self.blob), byteLength=len(data), **keys)
        self.blob += data + bytes(-len(data) % 4)
        return index

    def accessor(self, values, dtype="f4", **keys):
        values = np.asarray(values, "<" + dtype)
        kind = "SCALAR" if values.ndim == 1 else "MAT4" if values.ndim == 3 else f"VEC{values.shape[1]}"
        keys |= {"componentType": _COMPONENTS[dtype], "count": len(values), "type": kind}
        return self.add("accessors", bufferView=self.view(values.tobytes()), **keys)

    def mesh(self, positions=TRIANGLE, attributes=(), **keys):
        position = positions if isinstance(positions, int) else self.accessor(positions)
        return self.add("meshes", primitives=[{"attributes": {"POSITION": position, **dict(attributes)}, **keys}])

    def shown(self, *arguments, **keys):
        """A node with a new mesh."""
        return self.add("nodes", mesh=self.mesh(*arguments, **keys))

    def texture(self, pixels, **keys):
        return self.add("textures", source=self.add("images", bufferView=self.view(encoded(pixels))), **keys)

    def animate(self, node, path, times, values, interpolation="LINEAR", **keys):
        sampler = {"input": self.accessor(times), "output": self.accessor(values), "interpolation": interpolation}
        channel = {"sampler": 0, "target": {"node": node, "path": path}}
        return self.add("animations", samplers=[sampler], channels=[channel], **keys)

    def text(self, uri=None):
        buffer = {"byteLength": len(self.blob), "uri": uri or data_uri(self.blob)}
        return json.dumps(self.document | {"buffers": [buffer]})

    def glb(self):
        text = json.dumps(self.document | {"buffers": [{"byteLength": len(self.blob)}]}).encode()
        text += b" " * (-len(text) % 4)
        chunks = struct.pack("<I", len(text)) + b"JSON" + text + struct.pack("<I", len(self.blob)) + b"BIN\0"
        return b"glTF" + struct.pack("<II", 2, 12 + len(chunks) + len(self.blob)) + chunks + self.blob
