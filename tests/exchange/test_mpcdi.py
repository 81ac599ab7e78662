"""MPCDI files, written here by the standard's rules and against them."""

import numpy as np
import pytest
from exchange_rig import Site, X, Y, mpcdi_xml, pfm, png, tags, written, zipped

from dispd.common.errors import DispdError

EVEN = np.array([[[0, 0], [1, 0]], [[0, 1], [1, 1]]], float)
WARP = tags(geometryWarpFile=tags(path="w.pfm"))
RIGHT_HALF = 'x="0.5" y="0" xsize="0.5" ysize="0.5"'


def frustum(yaw=0, pitch=0, roll=0):
    return tags(frustum=tags(yaw=yaw, pitch=pitch, roll=roll, leftAngle=-45, rightAngle=45, downAngle=0, upAngle=45))


def frame(position, right=(1, 0, 0), down=(0, -1, 0), forward=(0, 0, -1)):
    vectors = {"pos": position, "pitch": right, "yaw": down, "roll": forward}
    parts = {name + axis: value for name, each in vectors.items() for axis, value in zip("xyz", each, strict=True)}
    return tags(coordinateFrame=tags(**parts))


def site(folder, xml, grid=None, members=None, **options):
    members = {"mpcdi.xml": xml} | ({} if grid is None else {"w.pfm": pfm(grid)}) | (members or {})
    return Site(zipped(folder / "a.mpcdi", members), **options)


@pytest.mark.parametrize("grid", [EVEN, EVEN / 2 + (0.5, 0), None], ids=["region", "buffer", "no warp"])
def test_a_2d_region_shows_its_part_of_the_picture(tmp_path, grid):
    got = site(tmp_path, mpcdi_xml("2d", files=WARP * (grid is not None), rectangle=RIGHT_HALF), grid)
    # The picture is 2 m by 1 m, and this is its upper right quarter.
    np.testing.assert_allclose(got.maps().points[..., :2], np.dstack([X, (1 - Y) / 2]), atol=1e-5)


@pytest.mark.parametrize(
    ("grid", "options", "u", "v"),
    [
        (EVEN / 2 + 0.25, {}, X / 2 + 0.25, Y / 2 + 0.25),
        (EVEN / 2 + 0.25, {"flip_v": True}, X / 2 + 0.25, 0.75 - Y / 2),
        (EVEN * 2 - 0.5, {"warp": "forward"}, X / 2 + 0.25, Y / 2 + 0.25),
        (EVEN * 0, {}, X, Y),
        (EVEN * 0 + (0.1, 0.1), {}, np.where((X > 0.1) & (Y < 0.9), X - 0.1, np.nan), Y + 0.1),
    ],
    ids=["lookup", "v up", "forward", "no offsets", "offsets"],
)
def test_each_reading_of_a_3d_warp(tmp_path, grid, options, u, v):
    got = site(tmp_path, mpcdi_xml("3d", frustum(), WARP), grid, **options)
    np.testing.assert_allclose(got.tangents(), np.dstack([2 * u - 1, 1 - v + 0 * u]), atol=1e-5)


def test_yaw_is_right_then_pitch_up_then_roll_clockwise(tmp_path):
    got = site(tmp_path, mpcdi_xml("3d", frustum(90, 90, 90)))
    # Facing +x and then the zenith, right is +z and up is −x. Rolled, right is +x and up is +z.
    rays = np.dstack([2 * X - 1, np.ones_like(X), 1 - Y])
    np.testing.assert_allclose(got.directions(), rays / np.linalg.norm(rays, axis=2, keepdims=True), atol=1e-5)


def test_a3_has_x_left_z_forward_a_unit_and_masks(tmp_path):
    wall = [[[100, 250, 300], [-100, 250, 300]], [[100, 150, 300], [-100, 150, 300]]]
    files = tags(
        geometryWarpFile=tags(path="w.pfm", geometricUnit="cm", originOf3DData="floorCenter"),
        alphaMap=tags(path="a.png", gammaEmbedded=2),
        betaMap=tags(path="b.png"),
        correctLUT=tags(path="c.cube"),
    )
    members = {"w.pfm": pfm(wall, ">"), "a.png": png(153), "b.png": png(51), "c.cube": ""}
    got = site(tmp_path, mpcdi_xml("a3", files=files), members=members)
    np.testing.assert_allclose(got.maps().points, np.dstack([2 * X - 1, 2.5 - Y, X * 0 - 3]), atol=1e-5)
    np.testing.assert_allclose(got.maps().weights, 0.36, atol=1e-4)
    np.testing.assert_allclose(got.maps().lift, 0.2, atol=1e-4)
    assert got.table["viewer"]["position"] == [0, 1.6, 0]
    assert "correctLUT" in got.dropped and "c.cube" in got.dropped


def test_sl_takes_its_axes_from_the_frame(tmp_path):
    z_up = frame((0, -3, 1), down=(0, 0, -1), forward=(0, 1, 0))
    wall = [[[-1, 0, 2], [1, 0, 2]], [[-1, 0, 1], [1, 0, 1]]]
    got = site(tmp_path, mpcdi_xml("sl", frustum() + z_up, WARP), wall)
    np.testing.assert_allclose(got.maps().points, np.dstack([2 * X - 1, 2 - Y, X * 0]), atol=1e-5)
    assert got.table["screen"][0]["position"] == [0, 1, 3]


def test_sl_with_a_lens_map_shines_on_the_users_surface(tmp_path):
    wall = written(tmp_path / "wall.obj", "v -9 -9 0\nv 9 -9 0\nv 9 9 0\nv -9 9 0\nf 1 2 3 4\n")
    real = ideal = np.dstack([2 * X - 1, 1 - Y])
    for _ in range(20):
        ideal = real / (1 + 0.05 * (ideal**2).sum(2, keepdims=True))
    xml = mpcdi_xml("sl", frustum() + frame((0, 0, 2)), tags(distortionMap=tags(path="w.pfm")))
    got = site(tmp_path, xml, np.dstack([ideal[..., 0] / 2 + 0.5, 1 - ideal[..., 1]]), surface=wall)
    np.testing.assert_allclose(got.table["screen"][0]["distortion"], [0.05, 0, 0, 0, 0], atol=1e-4)
    np.testing.assert_allclose(got.maps().points[..., :2], 2 * ideal, atol=0.02)
    assert "the surface" in site(tmp_path, mpcdi_xml("sl", frustum() + frame((0, 0, 2)))).dropped


def test_what_real_tools_write_reads_the_same(tmp_path):
    grid = EVEN / 2 + 0.25
    xml = mpcdi_xml("3d", frustum(yaw=12.5), WARP)
    odd = mpcdi_xml("3D", frustum(yaw="372,5"), WARP.replace("w.pfm", "C:\\Show\\W.PFM") + "<alphaMap />")
    odd = '\n<?xml version="1.0" encoding="utf-8"?>' + odd.replace("<MPCDI", '<MPCDI xmlns="urn:x" color="TBD"')
    members = {"show/one_.xml": odd.replace("xRes", "XRes").encode("utf-16"), "show/w.pfm": pfm(grid)}
    got = Site(zipped(tmp_path / "odd.zip", members | {"__MACOSX/show/._one_.xml": "x"}))
    np.testing.assert_allclose(got.maps().points, site(tmp_path, xml, grid).maps().points, atol=1e-5)
    assert not got.dropped


@pytest.mark.parametrize(
    ("xml", "cause"),
    [
        (mpcdi_xml("4d"), 'its profile is "4d"'),
        (mpcdi_xml("3d"), 'region "a": it has no frustum'),
        (mpcdi_xml("a3"), "no geometryWarpFile"),
        (mpcdi_xml("2d", files=WARP), "w.pfm is not in the archive"),
        (mpcdi_xml("3d", frustum(yaw="NaN")), 'yaw has "NaN"'),
        (mpcdi_xml("3d", frustum().replace("-45", "45")), "field of view"),
        (mpcdi_xml("2d").replace('region="a"', 'region="z"'), 'for the region "z"'),
        (mpcdi_xml("2d").replace('"40"', '"16000"').replace('"20"', '"16000"'), "too many pixels"),
        (mpcdi_xml("2d")[:-3], "not valid XML"),
    ],
    ids=range(9),
)
def test_a_fault_is_named_and_nothing_is_written(tmp_path, xml, cause):
    with pytest.raises(DispdError, match=cause):
        site(tmp_path, xml)
    assert not (tmp_path / "out").exists()
