"""Bourke's meshes, SGCT's files and ParaView's."""

import json
import struct

import numpy as np
import pytest
from exchange_rig import SIZE, Site, X, Y, pfm, png, written

from dispd.common.errors import DispdError

MESH = "2\n2 2\n-2 -1 0.25 0.25 0.5\n2 -1 0.75 0.25 0.5\n-2 1 0.25 0.75 0.5\n2 1 0.75 0.75 0.5\n"
PLANAR = {"type": "PlanarProjection", "fov": {"left": 45, "right": 45, "down": 0, "up": 45}}
MACHINE = '<Machine Name="{}" Geometry="40x20+0+0" LowerLeft="-1 -1 1" LowerRight="-1 -1 -1" UpperRight="-1 1 -1"/>'


def dome(u, v, rim=np.pi / 2):
    """The zenith is in the middle, and ahead at the bottom."""
    zenith, around = 2 * rim * np.hypot(u - 0.5, v - 0.5), np.arctan2(v - 0.5, u - 0.5)
    zenith[zenith > rim] = np.nan
    return np.dstack([np.sin(zenith) * np.cos(around), np.cos(zenith), np.sin(zenith) * np.sin(around)])


def sgct(folder, *viewports, **window):
    window = {"size": {"x": 40, "y": 20}, "viewports": viewports} | window
    document = {"version": 1, "nodes": [{"address": "cave.invalid", "windows": [window]}]}
    return written(folder / "cave.json", json.dumps(document))


@pytest.mark.parametrize(
    "text",
    [MESH, MESH.replace(".", ",").replace("\n", "\r\n\r\n"), "# made by hand\n" + MESH.replace(" ", ",")],
    ids=["plain", "decimal commas", "commas"],
)
def test_a_bourke_mesh_samples_a_fisheye_and_dims_the_codes(tmp_path, text):
    got = Site(written(tmp_path / "mirror.data", text), size=SIZE)
    np.testing.assert_allclose(got.directions(), dome(0.25 + X / 2, 0.75 - Y / 2), atol=1e-5)
    np.testing.assert_allclose(got.maps().weights, 0.5**2.2, atol=1e-4)


@pytest.mark.parametrize("node", ["0.9 0.1 -1", "1.2 0.1 1"])
def test_a_cell_with_a_masked_node_stays_black(tmp_path, node):
    text = f"2\n3 2\n-2 -1 0.1 0.1 1\n0 -1 0.5 0.1 1\n2 -1 {node}\n-2 1 0.1 0.9 1\n0 1 0.5 0.9 1\n2 1 0.9 0.9 1\n"
    got = Site(written(tmp_path / "a.data", text), size=SIZE, source="picture")
    assert np.array_equal(np.isnan(got.maps().points[..., 0]), X > 0.5)


def test_a_polar_mesh_has_no_gap(tmp_path):
    angles = np.arange(12) * np.pi / 6
    nodes = [(r * np.cos(a), r * np.sin(a)) for r in (0, 0.5, 1) for a in angles]
    text = "1\n12 3\n" + "".join(f"{x} {y} {x / 2 + 0.5} {y / 2 + 0.5} 1\n" for x, y in nodes)
    inner = np.hypot(4 * X - 2, 2 * Y - 1) < 0.9
    got = Site(written(tmp_path / "a.data", text), size=SIZE).directions()
    np.testing.assert_allclose(got[inner], dome(2 * X - 0.5, 1 - Y)[inner], atol=1e-5)


def test_sgct_planes_regions_and_stereo(tmp_path):
    corners = {"lowerleft": (0, 0, -1), "upperleft": (0, 1, -1), "upperright": (2, 1, -1)}
    plane = {"type": "ProjectionPlane"} | {key: dict(zip("xyz", each, strict=True)) for key, each in corners.items()}
    half = {"size": {"x": 0.5, "y": 0.5}}
    path = sgct(
        tmp_path,
        half | {"projection": plane},
        half | {"pos": {"x": 0.5, "y": 0.5}, "projection": PLANAR | {"orientation": {"heading": 90}}},
        half | {"pos": {"x": 0.5}, "projection": PLANAR | {"orientation": {"x": 0, "y": -1, "z": 0, "w": 1}}},
        half | {"pos": {"y": 0.5}, "projection": {"type": "CubemapProjection"}},
        stereo="top_bottom_inverted",
        msaa=4,
    )
    got = Site(path)
    assert [each["region"] for each in got.table["screen"]] == [[0, 10, 20, 10], [20, 0, 20, 10], [20, 10, 20, 10]]
    assert got.corners(0).tolist() == [[0, 0, -1], [2, 0, -1], [0, 1, -1]]
    for screen in (1, 2):
        np.testing.assert_allclose(got.corners(screen), [[10, 0, -10], [10, 0, 10], [10, 10, -10]], atol=1e-6)
    assert (got.table["output"][0]["stereo"], got.table["output"][0]["swap_eyes"]) == ("top-bottom", True)
    assert all(word in got.dropped for word in ("CubemapProjection", "msaa", "cave.invalid"))
    assert '# host = "cave.invalid"' in got.text


def test_an_sgct_fisheye_keeps_its_shape_and_its_mapping(tmp_path):
    got = Site(sgct(tmp_path, {"projection": {"type": "FisheyeProjection", "fov": 220}}))
    np.testing.assert_allclose(got.directions(), dome(2 * X - 0.5, 1 - Y, np.radians(110)), atol=1e-5)
    got = Site(sgct(tmp_path, {"projection": {"type": "FisheyeProjection", "mapping": "equisolid", "tilt": 90}}))
    squares = (4 * X - 2) ** 2 + (2 * Y - 1) ** 2
    np.testing.assert_allclose(-got.directions()[..., 2], np.where(squares < 1, 1 - squares, np.nan), atol=1e-5)


def _sciss():
    vertices = [(x, y, 0, 0.25 + x / 2, 0.75 - y / 2, 0) for y in (0, 1) for x in (0, 1)]
    head = struct.pack("<3sBI11f2I", b"SGC", 1, 0, 0, 0, 0, 1, 0, 0, 0, 45, 0, -45, 45, 2, 2)
    return head + np.array(vertices, "<f4").tobytes() + struct.pack("<5I", 4, 0, 1, 2, 3)


MIDDLES = {
    "a.data": MESH.replace("0.5\n", "1\n"),
    "a.csv": "x;y;u;v;c;r\n" + "".join(f"{x};{y};{x / 2 + 0.25};{y / 2 + 0.25};{x};{y}\n" for x, y in np.ndindex(2, 2)),
    "a.obj": "v -1 -1 0\nv 1 -1 0\nv 1 1 0\nv -1 1 0\nvt .25 .25\nvt .75 .25\nvt .75 .75\nvt .25 .75\nf 1 2 3 4\n",
    "a.pfm": pfm([[[0, 1], [1, 1]] * 2, [[0, 0], [1, 0]] * 2]),
    "a.sgc": _sciss(),
}


@pytest.mark.parametrize("name", MIDDLES)
def test_each_sgct_mesh_that_shows_the_middle_of_the_view(tmp_path, name):
    written(tmp_path / "mesh" / name, MIDDLES[name])
    written(tmp_path / "mask.png", png(153))
    viewport = {"projection": PLANAR, "mesh": f"D:\\site\\mesh\\{name}", "blendmask": "mask.png"}
    got = Site(sgct(tmp_path, viewport | {"blacklevelmask": "mask.png"}, mirrorx=True))
    np.testing.assert_allclose(got.tangents(), np.dstack([0.5 - X, 0.75 - Y / 2]), atol=1e-5)
    np.testing.assert_allclose(got.maps().weights, 0.36**2.2, atol=1e-4)
    assert not got.maps().lift.any()


def test_older_sgct_files(tmp_path):
    xml = """<Cluster masterAddress="a"><Node ip="a"><Window><Stereo type="side_by_side"/><Size x="40" y="20"/>
        <Viewport><Viewplane><Pos x="0" y="0" z="0"/><Pos x="0" y="1" z="0"/><Pos x="2" y="1" z="0"/></Viewplane>
        </Viewport></Window></Node><User eyeSeparation="0.07"><Pos x="0" y="0" z="4"/></User></Cluster>"""
    got = Site(written(tmp_path / "old.xml", xml))
    assert got.corners().tolist() == [[0, 0, 0], [2, 0, 0], [0, 1, 0]]
    assert got.table["viewer"] == {"position": [0, 0, 4], "eye_distance": 0.07}
    assert got.table["output"][0]["stereo"] == "side-by-side"
    path = sgct(tmp_path, {"projection": PLANAR}, name="a // b,]")
    written(path, "/* by hand */" + path.read_text()[:-1].replace("nodes", "Nodes") + ", // the end\n}")
    assert Site(path).done.outputs == ["a __ b,]"]


def test_pvx_corners_units_and_machines(tmp_path):
    server = MACHINE.format("n1") + MACHINE.format("n1").replace("/>", ' StereoType="Crystal Eyes"/>')
    xml = f'<pvx><Process Type="client"/><Process Type="server"><EyeSeparation Value="0.2"/>{server}</Process></pvx>'
    got = Site(written(tmp_path / "cave.pvx", xml), scale=0.5)
    assert got.corners().tolist() == [[-0.5, -0.5, 0.5], [-0.5, -0.5, -0.5], [-0.5, 0.5, 0.5]]
    assert got.table["output"][1] == {"name": "n1-2", "size": [40, 20], "stereo": "quad-buffer"}
    assert got.table["viewer"] == {"position": [0, 0, 0], "eye_distance": 0.1}
    assert got.text.count('# host = "n1"') == 1


@pytest.mark.parametrize(
    ("name", "text", "cause"),
    [
        ("a.data", MESH[:-18], "it has 3 nodes, and its header says 2 × 2"),
        ("a.data", MESH.replace("0.75 0.25", "0.75 O.25"), 'line 4 has "O.25"'),
        ("a.data", "3" + MESH[1:], "type 3"),
        ("a.pvx", f"<pvx>{MACHINE.format('n').replace('-1 1 -1', '-1 1')}</pvx>", 'UpperRight is "-1 1"'),
        ("a.pvx", f"<pvx>{MACHINE.format('n').replace('-1 1 -1', '-1 1 3')}</pvx>", "not a rectangle"),
        ("a.pvx", "<pvx/>", "no Machine"),
        ("a.json", '{"nodes": [}', "line 1 column 12"),
        ("a.json", '{"a":' * 9000, "not valid JSON"),
        ("a.json", '{"nodes": [{"windows": [{"size": {"x": 0, "y": 1}}]}]}', "its size is 0×1"),
        ("a.txt", "", "it is empty"),
    ],
    ids=range(10),
)
def test_a_fault_is_named(tmp_path, name, text, cause):
    with pytest.raises(DispdError, match=cause):
        Site(written(tmp_path / name, text))
