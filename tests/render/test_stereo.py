"""Stereo outputs against ray tracing from each eye, and brightness compensation."""

import numpy as np
import pytest
from render_rig import (
    SHEET,
    code_of,
    confetti,
    frame,
    light_of,
    make_display,
    panel,
    panel_places,
    running,
    soup,
    trace,
    wrong_share,
)

from dispd.common.errors import DispdError
from dispd.render.content.model import Picture, QuiltLayout

SIZE, HEAD, SHARP = (160, 120), np.array([0.05, 0.02, 0.6]), {"antialias": False}
HALF = np.array([0.0315, 0, 0])
TRIANGLES, COLOURS = confetti(4, 30, 0.15, 0.08)
LEFT, RIGHT = (trace(HEAD + side * HALF, panel_places(panel(), SIZE), TRIANGLES, COLOURS) for side in (-1, 1))
ROW, COLUMN = np.mgrid[:120, :160][..., None]


def stereo(folder, mode, screens=None, **output):
    outputs = [{"stereo": mode, **output}]
    return make_display(folder, screens or [panel()], outputs=outputs, viewer=HEAD, render=SHARP)


def halved(codes, axis):
    pairs = np.moveaxis(light_of(codes), axis, 0)
    return np.moveaxis(code_of((pairs[::2] + pairs[1::2]) / 2), 0, axis).round()


@pytest.mark.parametrize(
    ("mode", "expected"),
    [
        ("left", LEFT),
        ("right", RIGHT),
        ("rows", np.where(ROW % 2, RIGHT, LEFT)),
        ("columns", np.where(COLUMN % 2, RIGHT, LEFT)),
        ("checkerboard", np.where((ROW + COLUMN) % 2, RIGHT, LEFT)),
        ("side-by-side", np.hstack([halved(LEFT, 1), halved(RIGHT, 1)])),
        ("top-bottom", np.vstack([halved(LEFT, 0), halved(RIGHT, 0)])),
    ],
)
def test_each_eye_gets_its_pixels(tmp_path, mode, expected):
    assert wrong_share(LEFT, RIGHT) > 0.1
    image = frame(stereo(tmp_path, mode), soup(TRIANGLES, COLOURS))
    assert wrong_share(np.where(abs(image - expected) <= 1, expected, image), expected) < 0.004


def test_quad_buffer_keeps_two_frames_and_eyes_can_be_swapped(tmp_path):
    with running(stereo(tmp_path, "quad-buffer", swap_eyes=True), soup(TRIANGLES, COLOURS)) as pipeline:
        pipeline.draw(HEAD, 0)
        assert wrong_share(pipeline.read("out"), RIGHT) < 0.004
        assert wrong_share(pipeline.read("out", right=True), LEFT) < 0.004


@pytest.mark.parametrize(("lit", "expected"), [((1, 0), [255, 0, 0]), ((0, 1), [0, 255, 255]), ((1, 1), [255] * 3)])
def test_anaglyph_gives_white_to_the_left_as_red_and_to_the_right_as_cyan(tmp_path, lit, expected):
    pair = Picture(np.full((120, 320, 3), 255 * np.repeat(lit, 160)[:, None], np.uint8), QuiltLayout(2, 1))
    assert frame(stereo(tmp_path, "anaglyph"), pair, fit=True)[60, 80].tolist() == expected


def test_the_eyes_follow_a_head_that_is_tilted(tmp_path):
    roll = np.radians(60)
    with running(stereo(tmp_path, "right"), soup(TRIANGLES, COLOURS)) as pipeline:
        pipeline.draw(HEAD, 0, orientation=(0, 0, np.sin(roll / 2), np.cos(roll / 2)))
        image = pipeline.read("out")
    eye = HEAD + 0.0315 * np.array([np.cos(roll), np.sin(roll), 0])
    assert wrong_share(image, trace(eye, panel_places(panel(), SIZE), TRIANGLES, COLOURS)) < 0.004


@pytest.mark.parametrize("kind", ["mesh", "curved"])
def test_walk_around_displays_take_a_viewer_to_face_them(tmp_path, kind):
    screens, scene = [{"kind": kind, "shape": "sphere", "radius": 0.25}], soup(TRIANGLES, COLOURS)
    head = np.array([0.8, 0, 0])  # facing −x, so the right eye is toward −z
    mono = stereo(tmp_path, "off", screens)
    left, right = (frame(mono, scene, head + np.array([0, 0, z])) for z in (0.0315, -0.0315))
    assert wrong_share(frame(stereo(tmp_path, "rows", screens), scene, head), np.where(ROW % 2, right, left)) < 0.004


def test_what_would_mix_the_eyes_is_refused(tmp_path):
    with pytest.raises(DispdError, match="other eye"):
        stereo(tmp_path, "rows", mixing="spatial")
    with pytest.raises(DispdError, match="lens gives each eye"):
        stereo(tmp_path, "anaglyph", [panel(lens=SHEET)])


def test_compensation_makes_a_panel_look_even(tmp_path):
    screen, eye = panel(compensation={"falloff": 1.5, "angle": 60}), np.array([0.1, 0, 0.25])
    image = frame(make_display(tmp_path, [screen]), Picture(np.full((120, 160, 3), 255, np.uint8)), eye, fit=True)
    rays = eye - panel_places(screen, SIZE)
    seen = light_of(image[..., 1]) * (rays[..., 2] / np.linalg.norm(rays, axis=-1)) ** 1.5
    assert abs(seen / 0.5**1.5 - 1).max() < 0.01
