"""Every parser of the project's own gives a result or a clear error, in bounded time and memory.

FUZZ_ROUNDS=2000 FUZZ_SEED=7 pytest tests/fuzz makes a longer run. A failure's input stays in the test's folder.
"""

import io
import json
import math
import os
import random
import re
import resource
import signal
import socket
import struct
import tomllib
from contextlib import closing, suppress

import numpy as np
import pytest
import tomlkit
from content.samples import SQUARE, Gltf
from displays.fakes import make_edid, sealed
from exchange import test_mpcdi as mpcdi
from exchange import test_text_formats as warps
from exchange_rig import SIZE, Site, mpcdi_xml, pfm, png, tags, zipped
from fuzz.mutations import bytes_of, values_of, words_of
from render_rig import SHEET, panel
from trackers import test_parsers as frames

from dispd.client.wire import Inbox, ProtocolError
from dispd.common.bundle import FolderBundle
from dispd.common.errors import DispdError
from dispd.common.ready import profile_path
from dispd.daemon.playlist_file import read_playlist
from dispd.daemon.profile import load_profile
from dispd.drivers.displays.edid import read_edid
from dispd.drivers.trackers.pose import Pose
from dispd.drivers.trackers.trace import read_trace
from dispd.render.content.formats import load_content
from dispd.render.content.model import Scene
from dispd.render.content.options import ShowOptions
from dispd.render.response_table import read_response

ROUNDS, SEED = int(os.environ.get("FUZZ_ROUNDS", 40)), os.environ.get("FUZZ_SEED", "1")
MOST_SECONDS, MOST_KIB = 30, 1 << 20  # of processor time, and of growth, for one input

pytestmark = pytest.mark.filterwarnings("error::RuntimeWarning")


def survives(path, make, read):
    """`read` must take the undamaged input, which `make(None)` gives, so that the damage is all that it can refuse."""
    path.write_bytes(make(None))
    read(path)
    previous = signal.signal(signal.SIGVTALRM, lambda *_: pytest.fail(f"{path} takes too long"))
    try:
        for number in range(ROUNDS):
            path.write_bytes(make(random.Random(f"{SEED} {number}")))
            peak = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss
            signal.setitimer(signal.ITIMER_VIRTUAL, MOST_SECONDS)
            try:
                read(path)
            except DispdError as error:
                assert error.cause and error.remedy and len(str(error)) < 2000, path
            assert resource.getrusage(resource.RUSAGE_SELF).ru_maxrss - peak < MOST_KIB, path
    finally:
        signal.setitimer(signal.ITIMER_VIRTUAL, 0)
        signal.signal(signal.SIGVTALRM, previous)


def damaged(data, *ways):
    return lambda chance: chance.choice(ways)(data, chance) if chance else data


def restructured(document, dumps):
    return lambda chance: dumps(values_of(document, chance) if chance else document).encode()


def read_scene(path):
    scene = load_content(FolderBundle(path), ShowOptions())
    if isinstance(scene, Scene):
        assert scene.triangles.max() < len(scene.positions) and np.isfinite(scene.positions).all()
        assert np.isfinite([*scene.bounds.low, *scene.bounds.high]).all()
        assert scene.parts.max() < len(scene.rig.matrices(0.4))


def rich_gltf():
    file = Gltf()
    colour = {"baseColorTexture": {"index": file.texture(np.zeros((2, 2, 3)))}, "baseColorFactor": [1, 1, 1, 1]}
    attributes = {
        "TEXCOORD_0": file.accessor(np.array(SQUARE)[:, :2]),
        "JOINTS_0": file.accessor(np.zeros((4, 4)), "u1"),
        "WEIGHTS_0": file.accessor(np.full((4, 4), 0.25)),
    }
    keys = {"indices": file.accessor([0, 1, 2, 0, 2, 3], "u2"), "targets": [{"POSITION": file.accessor(SQUARE)}]}
    mesh = file.mesh(SQUARE, attributes, material=file.add("materials", pbrMetallicRoughness=colour), mode=4, **keys)
    joint = file.add("nodes", rotation=[0, 0, 0, 1], scale=[1, 1, 1])
    skin = file.add("skins", joints=[joint], inverseBindMatrices=file.accessor(np.eye(4)[None]))
    node = file.add("nodes", mesh=mesh, skin=skin, children=[joint], weights=[0.5], translation=[0, 1, 0])
    file.animate(joint, "rotation", [0, 1], [[0, 0, 0, 1], [0, 1, 0, 0]])
    file.animate(node, "weights", [0, 1], [0, 0, 0, 0, 1, 0], "CUBICSPLINE")
    file.add("scenes", nodes=[node])
    return file


_PLY = (
    "ply\nformat {} 1.0\nelement vertex 3\nproperty float x\nproperty float y\nproperty float z\nproperty uchar red\n"
)
_PLY += (
    "property uchar green\nproperty uchar blue\nelement face 1\nproperty list uchar int vertex_indices\nend_header\n"
)
_CORNERS = b"".join(struct.pack("<3f3B", *corner, 9, 9, 9) for corner in SQUARE[:3])
_MTL = b"newmtl a\nKd 1 0 0\nNs 10\nd 0.5\nKe 0 0 0\nmap_Kd -s 1 1 1 absent.png\n"
SCENES = {
    "a.glb": rich_gltf().glb(),
    "a.obj": b"mtllib a.mtl\nv 0 0 0\nv 1 0 0 1 0 0\nv 1 1 0\nv 0 1 0\nvt 0 0\nvn 0 0 1\ns 1\nusemtl a\n"
    b"f 1/1/1 2/1/1 3/1/1 -1/1/1\nl 1 2\np 3\n",
    "text.ply": _PLY.format("ascii").encode() + b"0 0 0 1 2 3\n1 0 0 1 2 3\n1 1 0 1 2 3\n3 0 1 2\n",
    "binary.ply": _PLY.format("binary_little_endian").encode() + _CORNERS + struct.pack("<B3i", 3, 0, 1, 2),
    "text.stl": b"solid a\nfacet normal 0 0 1\nouter loop\nvertex 0 0 0\nvertex 1 0 0\nvertex 0 1 0\nendloop\n"
    b"endfacet\nendsolid a\n",
    "binary.stl": bytes(80) + struct.pack("<I12fH", 1, 0, 0, 1, 0, 0, 0, 1, 0, 0, 0, 1, 0, 0),
}


@pytest.mark.parametrize("name", SCENES)
def test_scenes(tmp_path, name):
    (tmp_path / "a.mtl").write_bytes(_MTL)
    survives(tmp_path / name, damaged(SCENES[name], bytes_of, words_of), read_scene)


def test_materials(tmp_path):
    (tmp_path / "a.obj").write_bytes(SCENES["a.obj"])
    survives(tmp_path / "a.mtl", damaged(_MTL, bytes_of, words_of), lambda path: read_scene(tmp_path / "a.obj"))


def test_the_structure_of_gltf(tmp_path):
    survives(tmp_path / "a.gltf", restructured(json.loads(rich_gltf().text()), json.dumps), read_scene)


GLASS = {"pitch": 52.0, "slope": -7.2, "center": 0.3, "DPI": {"value": 324}, "screenW": 160, "screenH": 120}
_WEAVING = {"duty": 0.1, "blend": 1, "stereo_mask": "L-R", "max_disparity": 2, "rotation": 90, "tracking": "steer"}
_BEAM = {"position": [0, 0, 2], "look_at": [0, 0, 0], "focal": [200, 200], "distortion": [0.1, 0, 0, 0], "black": 0.01}
SCREENS = {
    "sheet": panel(lens=SHEET | _WEAVING | {"pitch_mm": 6}, compensation={"falloff": 1}),
    "mask": panel(lens={"mask": [[0, 1, 2], [2, 0, 1]], "spacing_mm": 30}, region=[0, 0, 80, 60]),
    "glass": {"kind": "panel", "lens": {"looking_glass": "visual.json", "views": 8, "view_cone": 40}},
    "wowvx": panel(lens={"wowvx": 42, "factor": 64}),
    "mesh": {"kind": "mesh", "shape": "sphere", "radius": 0.2, "rings": 3, "segments": 4, "center": [0, 0, 0]},
    "curved": {"kind": "curved", "shape": "cylinder", "radius": 1, "height": 1, "error": 4, "tilt": 5},
    "projector": {"kind": "projector", "surface": {"shape": "box", "center": [0, 0, 0], "size": [2, 2, 1]}, **_BEAM},
}


def site(screen):
    output = {"name": "a", "size": [160, 120], "refresh": 60}
    return {"version": 1, "viewer": {"position": [0, 0, 1]}, "output": [output], "screen": [screen | {"output": "a"}]}


def read_profile(path):
    assert load_profile(FolderBundle(path)).describe()


@pytest.mark.parametrize("screen", SCREENS)
def test_screens(tmp_path, screen):
    (tmp_path / "visual.json").write_text(json.dumps(GLASS))
    survives(tmp_path / "a.toml", restructured(site(SCREENS[screen]), tomlkit.dumps), read_profile)


@pytest.mark.parametrize(
    ("screen", "words"),
    [
        (SCREENS["curved"] | {"height": 1e-30}, "too thin"),
        (SCREENS["projector"] | {"surface": {"shape": "box", "center": [0, 0, 0], "size": [1e-5, 2, 1]}}, "misses"),
    ],
)
def test_surfaces_with_no_area_are_refused(tmp_path, screen, words):
    (tmp_path / "a.toml").write_text(tomlkit.dumps(site(screen)))
    with pytest.raises(DispdError, match=words):
        read_profile(tmp_path / "a.toml")


def test_the_other_tables_of_a_profile(tmp_path):
    document = site(panel()) | {"stage": {"center": [0, 0, 0], "radius": 1}, "render": {"background": "#102030"}}
    document["tracker"] = [{"kind": "dtrack", "listen": "127.0.0.1:5000"}, {"kind": "vrpn", "address": "a@localhost:1"}]
    document["output"][0] |= {"response": {"gain": 0.9, "offset": 0.1, "gamma": 2}, "match": {"name": "A"}, "bits": 6}
    document["output"][0] |= {"greyscale": "dicom", "luminance": [1, 300], "ambient": 1, "mixing": "noise"}
    survives(tmp_path / "a.toml", restructured(document, tomlkit.dumps), read_profile)


def test_the_text_of_a_profile(tmp_path):
    survives(tmp_path / "a.toml", damaged(profile_path("cube").read_bytes(), bytes_of, words_of), read_profile)


def test_looking_glass_calibrations(tmp_path):
    (tmp_path / "a.toml").write_text(tomlkit.dumps(site(SCREENS["glass"])))
    cells = [{f"{colour}Offset{axis}": 0.1 for colour in "RGB" for axis in "XY"}] * 2
    unit = GLASS | {"subpixelCells": cells, "CellPatternMode": 2, "serial": "LKG", "viewCone": 40}
    survives(tmp_path / "visual.json", restructured(unit, json.dumps), lambda path: read_profile(tmp_path / "a.toml"))


def read_warp(path):
    site = Site(path, **({"size": SIZE} if path.suffix == ".data" else {}))
    assert site.display.surfaces


WARPS = {
    "a.data": warps.MESH,
    "a.pvx": f'<pvx><Process Type="server"><EyeSeparation Value="0.2"/>{warps.MACHINE.format("n")}</Process></pvx>',
}


def attributes_of(data, chance):
    """Damages the values of XML, and leaves it well formed."""
    values = list(re.finditer(rb'(?<==")[^"]*|(?<=>)[^<\s][^<]*', data))
    found = chance.choice(values)
    return data[: found.start()] + words_of(found[0], chance) + data[found.end() :]


@pytest.mark.parametrize("name", WARPS)
def test_warps(tmp_path, name):
    ways = (bytes_of, words_of) if name == "a.data" else (bytes_of, attributes_of, attributes_of)
    survives(tmp_path / name, damaged(WARPS[name].encode(), *ways), read_warp)


@pytest.mark.parametrize("name", warps.MIDDLES)
def test_the_meshes_of_sgct(tmp_path, name):
    config, mesh = warps.sgct(tmp_path, {"projection": warps.PLANAR, "mesh": name}), warps.MIDDLES[name]
    make = damaged(mesh.encode() if isinstance(mesh, str) else mesh, bytes_of, words_of)
    survives(tmp_path / name, make, lambda path: read_warp(config))


def test_the_structure_of_sgct(tmp_path):
    fisheye = {"type": "FisheyeProjection", "fov": 200, "tilt": 10}
    planar = warps.PLANAR | {"orientation": {"heading": 90}}
    half = {"size": {"x": 0.5, "y": 1}}
    path = warps.sgct(tmp_path, half | {"projection": planar}, half | {"pos": {"x": 0.5}, "projection": fisheye})
    survives(path, restructured(json.loads(path.read_text()), json.dumps), read_warp)


@pytest.mark.parametrize("part", ["mpcdi.xml", "w.pfm", "archive"])
def test_mpcdi(tmp_path, part):
    files = mpcdi.WARP + tags(alphaMap=tags(path="a.png", gammaEmbedded=2))
    members = {"mpcdi.xml": mpcdi_xml("3d", mpcdi.frustum(), files).encode(), "w.pfm": pfm(mpcdi.EVEN), "a.png": png(9)}

    def make(chance):
        way = attributes_of if part == "mpcdi.xml" else bytes_of
        changed = {part: way(members[part], chance)} if chance and part in members else {}
        data = zipped(io.BytesIO(), members | changed).getvalue()
        return bytes_of(data, chance) if chance and not changed else data

    survives(tmp_path / "a.mpcdi", make, read_warp)


def test_an_archive_that_lost_its_start_is_refused(tmp_path):
    data = zipped(io.BytesIO(), {"mpcdi.xml": mpcdi_xml("2d")}).getvalue()
    (tmp_path / "a.mpcdi").write_bytes(data[:4] + data[20:])
    with pytest.raises(DispdError, match="damaged"):
        read_warp(tmp_path / "a.mpcdi")


def test_an_error_quotes_only_so_much_of_a_file(tmp_path):
    (tmp_path / "a.toml").write_text(tomlkit.dumps(site(panel(kind="x" * 100_000))))
    with pytest.raises(DispdError, match=r"^a\.toml") as caught:
        read_profile(tmp_path / "a.toml")
    assert len(str(caught.value)) < 2000


def test_playlists(tmp_path):
    (tmp_path / "a.obj").touch()
    document = tomllib.loads(
        'version = 1\nitem = [{file = "a.obj", duration = 2, spin = 3}, {builtin = "demo", duration = 1}]'
    )
    survives(
        tmp_path / "a.toml",
        restructured(document, tomlkit.dumps),
        lambda path: read_playlist(FolderBundle(path), ShowOptions()),
    )


def test_response_tables(tmp_path):
    table = "level,luminance\n" + "".join(f"{code},{1 + code**2 / 200}\n" for code in range(0, 256, 51))
    survives(
        tmp_path / "a.csv", damaged(table.encode(), bytes_of, words_of), lambda path: read_response(path.read_bytes())
    )


def test_traces(tmp_path):
    def read(path):
        pose = read_trace(path.read_bytes()).at(0.5)
        assert pose is None or all(map(math.isfinite, pose.position))

    trace = b"dispd-trace 1\n0 0 0 1 0 0 0 1\n1 0.1 0 1\n2 lost\n"
    survives(tmp_path / "a.trace", damaged(trace, bytes_of, words_of), read)


def test_edids(tmp_path):
    def make(chance):
        data = make_edid(serial="A1", extensions=[sealed(b"\x02\x03\x08\x00\x43\x10\x04\x1f".ljust(127, b"\0"))])
        data = bytes_of(data, chance) if chance else data
        return b"".join(sealed(data[first : first + 127].ljust(127, b"\0")) for first in range(0, len(data), 128))

    survives(tmp_path / "edid", make, lambda path: read_edid(path.read_bytes()))


@pytest.mark.parametrize(
    ("parser", "frame"),
    [
        (frames.HatireParser, frames.HATIRE),
        (frames.FastrakParser, frames.FASTRAK),
        (frames.FastrakParser, frames.FASTRAK_TEXT),
        (frames.LibertyParser, frames.LIBERTY),
        (frames.FreeDStreamParser, frames.FREED),
        (frames.DTrackParser, frames.DTRACK),
        (frames.OpentrackParser, struct.pack("<6d", 1, 2, 3, 4, 5, 6)),
    ],
    ids=lambda value: getattr(value, "__name__", ""),
)
def test_trackers(tmp_path, parser, frame):
    def read(path):
        for reading in parser().feed(path.read_bytes() * (1 if frame is frames.DTRACK or len(frame) == 48 else 3)):
            assert not isinstance(reading, Pose) or all(map(math.isfinite, (*reading.position, *reading.orientation)))

    survives(tmp_path / "frame", damaged(frame, bytes_of, words_of), read)


def test_vrpn(tmp_path):
    def read(path):
        for reading in frames.VrpnParser("Head").feed(path.read_bytes()):
            assert not isinstance(reading, Pose) or all(map(math.isfinite, (*reading.position, *reading.orientation)))

    stream = frames.VRPN_OPENING + frames.vrpn_report((1, 2, 3), (0, 0, 0, 1)) * 2
    survives(tmp_path / "stream", damaged(stream, bytes_of), read)


def test_varlink_messages(tmp_path):
    def read(path):
        ours, theirs = socket.socketpair()
        with ours, theirs, closing(Inbox(ours, 200)) as inbox, suppress(EOFError, ProtocolError):
            theirs.sendall(path.read_bytes())
            theirs.shutdown(socket.SHUT_WR)
            while True:
                inbox.fill()
                while inbox:
                    assert isinstance(inbox.pop().body, dict)

    call = b'{"method": "io.dispd.Display.SetEye", "parameters": {"position": [0, 1, 2]}}\0'
    survives(tmp_path / "calls", damaged(call * 2, bytes_of, words_of), read)
