import json
import math
import subprocess
import sys
from contextlib import closing
from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest
from render_rig import SHEET, confetti, frame, make_display, panel, panel_places, running, soup, trace

from dispd.common.bundle import FolderBundle
from dispd.render.content.builtin import load_builtin
from dispd.render.content.formats import load_content
from dispd.render.content.model import Picture, QuiltLayout
from dispd.render.content.options import ShowOptions
from dispd.render.gpu.preview import Preview
from dispd.tools.offline import read_display

UNIT = {"pitch": 52.0, "slope": -7.2, "center": 0.31, "DPI": 324.0, "screenW": 96.0, "screenH": 126.0, "viewCone": 40}
CELLS = [
    {f"{c}Offset{a}": 0.11 * (n + k) - 0.3 * (a == "Y") for k, c in enumerate("RGB") for a in "XY"} for n in range(4)
]


def numbered(columns, rows, aspect=None, dtype=np.uint8):
    """A quilt whose view k has the code 5k all over."""
    tiles = 5 * np.arange(columns * rows).reshape(rows, columns)[::-1] * (257 if dtype is np.uint16 else 1)
    return Picture(np.kron(tiles, np.ones((7, 9)))[..., None].astype(dtype), QuiltLayout(columns, rows, aspect))


def glass(folder, calibration, **lens):
    (folder / "visual.json").write_text(json.dumps(calibration))
    value = {key: item["value"] if isinstance(item, dict) else item for key, item in calibration.items()}
    size = [int(value["screenW"]), int(value["screenH"])]
    return make_display(folder, [{"kind": "panel", "lens": {"looking_glass": "visual.json", **lens}}], size=size)


def sheet_eyes(viewer):
    spacing = SHEET["pitch_mm"] * viewer[2] / (8 * SHEET["thickness_mm"] * math.cos(math.radians(SHEET["angle"])))
    return np.array([np.add(viewer, [(view - 3.5) * spacing, 0, 0]) for view in range(8)]), spacing


def sheet_views(viewer, size):
    """For each sub-pixel, the view whose line of sight passes nearest to the axis of a lens."""
    angle = math.radians(SHEET["angle"])
    places = panel_places(panel(), size)[:, :, None] + np.outer([-1, 0, 1], [0.4 / size[0] / 3, 0, 0])
    misses = []
    for eye in sheet_eyes(viewer)[0]:
        mm = 1000 * places + (eye - places) * SHEET["thickness_mm"] / eye[2]
        lenses = ((mm[..., 0] - SHEET["shift_mm"]) * math.cos(angle) + mm[..., 1] * math.sin(angle)) / SHEET["pitch_mm"]
        misses.append(abs(lenses - lenses.round()))
    return np.argmin(misses, axis=0)


@pytest.mark.parametrize("dtype", [np.uint8, np.uint16])
def test_a_sheet_gives_each_sub_pixel_the_view_that_sees_it(tmp_path, dtype):
    viewer = (0.07, -0.04, 1.3)
    display = make_display(tmp_path, [panel(lens=SHEET)], size=(400, 300), viewer=viewer)
    assert (frame(display, numbered(4, 2, dtype=dtype)) != 5 * sheet_views(viewer, (400, 300))).mean() < 1e-4


def test_a_quilt_with_more_views_than_the_sheet_is_spread_over_it(tmp_path):
    display = make_display(tmp_path, [panel(lens=SHEET)], size=(400, 300))
    assert (frame(display, numbered(6, 4)) != 5 * (3 * sheet_views((0, 0, 1), (400, 300)) + 1)).mean() < 1e-4


@pytest.mark.parametrize(
    ("tracking", "head"), [("off", 9.0), ("reassign", 0.0), ("reassign", 5.2), ("reassign", -11.0)]
)
def test_each_view_of_a_scene_is_drawn_from_its_own_eye(tmp_path, tracking, head):
    size, (eyes, spacing) = (400, 300), sheet_eyes((0, 0, 1))
    if tracking == "reassign":
        repeats = eyes[:, None] + np.outer(np.arange(-3, 4), [8 * spacing, 0, 0])
        eyes = repeats[np.arange(8), abs(repeats[..., 0] - head * spacing).argmin(1)]
    triangles, colours = confetti(1, 8, 0.12, 0.15)
    triangles -= [0, 0, 0.4]
    display = make_display(tmp_path, [panel(lens=SHEET | {"tracking": tracking})], size=size)
    image = frame(display, soup(triangles, colours), eye=(head * spacing, 0, 1))
    views = np.array([trace(eye, panel_places(panel(), size), triangles, colours) for eye in eyes])
    expected = np.take_along_axis(views, sheet_views((0, 0, 1), size)[None], axis=0)[0]
    assert (abs(image - expected) > 200).sum() < 0.04 * (expected > 0).sum()
    assert (abs(image - views[3]) > 200).sum() > 0.12 * (expected > 0).sum()  # so the views do differ


def test_the_ready_alioscopy_profile_gives_the_makers_mask():
    row, sub_pixel = np.mgrid[:1200, : 3 * 1920]
    image = frame(read_display("alioscopy-24"), numbered(4, 2, 1.6), output="panel")
    assert (image.reshape(1200, -1) == 5 * ((row - sub_pixel) % 8)).all()


@pytest.mark.parametrize(
    "changes",
    [{}, {"slope": 5.4, "center": -0.7}, {"flipImageX": 1}, {"flipSubp": 1.0}]
    + [{"subpixelCells": CELLS, "CellPatternMode": mode} for mode in range(5)],
)
def test_a_looking_glass_calibration(tmp_path, changes):
    unit = UNIT | changes
    image = frame(glass(tmp_path, unit), numbered(8, 6, 96 / 126))
    periods = unit["pitch"] / unit["DPI"] * math.cos(math.atan(1 / unit["slope"]))
    wrong = 0
    for row, i, channel in np.random.default_rng(0).integers(0, image.shape, (3000, 3)):
        j = 125 - row
        dx, dy = (2 - channel if "flipSubp" in unit else channel) / 3, 0
        if "subpixelCells" in unit:
            cell = CELLS[[0, (i + j) % 2, i % 2, (j + 2 * (i % 2)) % 4, j % 2][unit["CellPatternMode"]]]
            dx, dy = (cell[f"{'RGB'[channel]}Offset{axis}"] for axis in "XY")
        slant = (j + 0.5 + dy) / unit["slope"] * (-1 if "flipImageX" in unit else 1)
        phase = periods * (i + 0.5 + dx + slant) - unit["center"]
        wrong += image[row, i, channel] != 5 * math.floor(48 * (1 - phase % 1))
    assert wrong <= 1


@pytest.mark.parametrize(
    ("serial", "views"),
    [
        ("LKG-2K-04409", [[34, 31, 29], [39, 36, 34], [2, 0, 46]]),
        ("LKG-PORT-05935", [[21, 18, 16], [42, 39, 37], [38, 35, 33]]),
        ("LKG-J00332", [[14, 10, 11], [4, 0, 1], [19, 15, 17]]),
    ],
)
def test_published_views_of_real_units(tmp_path, shared, serial, views):
    calibration = json.loads(next((shared / "data/looking-glass").glob(f"*{serial}.json")).read_text())
    aspect = calibration["screenW"]["value"] / calibration["screenH"]["value"]
    image = frame(glass(tmp_path, calibration), numbered(8, 6, aspect))
    assert (image[[0, 200, -1], [0, 100, -1]] // 5).tolist() == views


def test_a_live_scene_on_a_looking_glass_spans_its_view_cone(tmp_path):
    """A bar behind the glass: view 0, from the far left, sees it to the left."""
    unit = UNIT | {"DPI": 8.0, "pitch": 1.3, "screenW": 200, "screenH": 60}
    display = glass(tmp_path, unit, views=2)
    bar = np.array([[-0.01, -1, -0.5], [0.01, -1, -0.5], [0.01, 1, -0.5], [-0.01, 1, -0.5]])
    lit = frame(display, soup(bar[[[0, 1, 2], [0, 2, 3]]], [[1, 1, 1]] * 2)) > 128
    is_first = frame(display, numbered(2, 1, 200 / 60)) == 0
    offset = math.tan(math.radians(20)) * 0.5 / 1.5 / (0.0254 / 8)
    assert np.nonzero(lit & is_first)[1].mean() + 0.5 == pytest.approx(100 - offset, abs=2)  # a lens is 6 wide
    assert np.nonzero(lit & ~is_first)[1].mean() + 0.5 == pytest.approx(100 + offset, abs=2)


@pytest.mark.parametrize(
    ("changes", "keys", "phase"),
    [
        ({}, {"sample_at": "corner"}, lambda i, j, c: i + c / 3 + (j + 1) / -7.2),
        ({"invView": 0}, {"inv_view": "calibration"}, lambda i, j, c: i + 0.5 + c / 3 + (j + 0.5) / -7.2),
        ({"flipImageX": 1}, {"flip_x": "ignore"}, lambda i, j, c: i + 0.5 + c / 3 + (j + 0.5) / -7.2),
        ({"flipImageX": 1}, {"flip_x": "slant-and-stripes"}, lambda i, j, c: i + 0.5 - c / 3 + (j + 0.5) / 7.2),
        ({"flipImageY": 1}, {"flip_y": "mirror"}, lambda i, j, c: i + 0.5 + c / 3 + (125.5 - j) / -7.2),
        ({"flipSubp": 1}, {"flip_subpixels": "ignore"}, lambda i, j, c: i + 0.5 + c / 3 + (j + 0.5) / -7.2),
        ({}, {"pitch_sign": "slope"}, lambda i, j, c: -(i + 0.5 + c / 3 + (j + 0.5) / -7.2)),
        ({"subpixelCells": CELLS}, {"cell_order": "ignore"}, lambda i, j, c: i + 0.5 + c / 3 + (j + 0.5) / -7.2),
        (
            {"subpixelCells": CELLS},
            {"cell_order": "webxr", "cell_mode": 2},
            lambda i, j, c: i + 0.5 + 0.11 * (j % 4 + c) + (j + 0.2 + 0.11 * (j % 4 + c)) / -7.2,
        ),
    ],
)
def test_looking_glass_overrides(tmp_path, changes, keys, phase):
    """`phase` is in pixels, from the column, the row from the bottom, and the channel."""
    j, i, channel = np.mgrid[125:-1:-1, :96, :3]
    fraction = (52 / 324 * math.cos(math.atan(1 / 7.2)) * phase(i, j, channel) - 0.31) % 1
    expected = np.floor(48 * (fraction if "inv_view" in keys else 1 - fraction))
    assert (frame(glass(tmp_path, UNIT | changes, **keys), numbered(8, 6, 96 / 126)) != 5 * expected).mean() < 1e-3


def test_looking_glass_cameras_at_the_centres_of_a_wider_cone(tmp_path):
    lens = glass(tmp_path, UNIT, views=4, cameras="centers", view_cone=50).surfaces[0].lens
    assert np.degrees(np.arctan(lens.rest.eyes(4)[:, 0])) == pytest.approx([-18.75, -6.25, 6.25, 18.75])


def test_a_written_quilt_follows_the_convention_and_shows_like_the_scene(tmp_path):
    unit = UNIT | {"DPI": 32.4, "pitch": 5.2, "screenW": 300, "screenH": 400}
    display = glass(tmp_path, unit)
    arguments = ["builtin:demo", "--profile", str(tmp_path / "site.toml"), "--out", str(tmp_path)]
    subprocess.run(
        [Path(sys.executable).with_name("dispctl"), "render", *arguments, "--as-quilt", "--quilt-side=960"],
        check=True,
    )
    quilt = load_content(FolderBundle(tmp_path / "out_qs8x6a0.75.png"), ShowOptions())
    assert quilt.pixels.shape == (960, 960, 3)
    live = frame(display, load_builtin("builtin:demo"), fit=True)
    rows_reversed = replace(quilt, quilt=replace(quilt.quilt, top_first=True))
    assert abs(frame(display, quilt) - live).mean() < 0.5 * abs(frame(display, rows_reversed) - live).mean()


def seen_through_lens(display, quilt, eyes):
    with running(display, quilt) as pipeline, closing(Preview(display, (120, 90))) as preview:
        pipeline.draw(display.viewer, 0)
        for eye in eyes:
            preview.draw({"out": pipeline.texture("out")}, np.array(eye))
            yield preview.read()[30:60, 45:75].mean()


def test_the_preview_shows_each_eye_its_own_view_through_a_sheet(tmp_path):
    display = make_display(tmp_path, [panel(lens=SHEET)], size=(400, 300))
    eyes, spacing = sheet_eyes((0, 0, 1))
    for view in (0, 3, 7):
        tiles = np.where(np.arange(8) == view, 255, 0).astype(np.uint8).reshape(1, 8, 1)
        repeat = eyes[view] + [8 * spacing, 0, 0]
        *seen, again = seen_through_lens(display, Picture(tiles, QuiltLayout(8, 1, 4 / 3)), [*eyes, repeat])
        assert seen[view] > 220 and again > 220
        assert max(np.roll(seen, -view)[2:-1]) < 50


def test_the_preview_walks_through_the_views_of_a_looking_glass(tmp_path):
    eyes = [(math.tan(math.radians(angle)), 0, 1) for angle in (-10, 0, 10)]
    seen = list(seen_through_lens(glass(tmp_path, UNIT), numbered(8, 6), eyes))
    assert seen == pytest.approx([5 * 11.75, 5 * 23.5, 5 * 35.25], abs=6)
