"""A lenticular sheet simulated from its physical measures, and experiments that look through it."""

import math
from dataclasses import replace

import numpy as np
from render_rig import frame, light_of, make_display, panel, panel_places, running, soup

# A piece of an Alioscopy 24-inch panel, with its pixels at their real size.
SIZE, PIXEL, DISTANCE = (240, 96), 0.27039e-3, 2.9566
LENS = {"pitch_mm": 0.68209, "angle": 18.435, "thickness_mm": 8.4125, "shift_mm": 0.045, "views": 8}
PANEL = panel(SIZE[0] * PIXEL, SIZE[1] * PIXEL)
SPACING = LENS["pitch_mm"] * DISTANCE / (8 * LENS["thickness_mm"] * math.cos(math.radians(LENS["angle"])))
SPOT = 0.3  # the standard deviation of the lens's focus, in views
EYES = np.array([[-0.0315, 0, 0], [0.0315, 0, 0]])


def display_with(folder, **lens):
    return make_display(folder, [PANEL | {"lens": LENS | lens}], size=SIZE, viewer=(0, 0, DISTANCE))


def misses(eye, lens=LENS, screen=PANEL, size=SIZE):
    """(height, width, 3): how many lenses each sub-pixel lies beside the one that shows it to an eye."""
    pixel = (screen["lower_right"][0] - screen["lower_left"][0]) / size[0]
    places = panel_places(screen, size)[:, :, None] + np.outer([-1, 0, 1], [pixel / 3, 0, 0])
    mm, angle = 1000 * places + (eye - places) * lens["thickness_mm"] / eye[2], math.radians(lens["angle"])
    lenses = ((mm[..., 0] - lens["shift_mm"]) * math.cos(angle) + mm[..., 1] * math.sin(angle)) / lens["pitch_mm"]
    return lenses - lenses.round()


def seen_across(codes, eye):
    """The light that an eye sees in each column of the panel, or of a middle part of it.

    The slanted line of focus crosses the corners of the neighbouring views' sub-pixels too.
    """
    size, angle = codes.shape[1::-1], math.radians(LENS["angle"])
    centres = misses(np.array(eye), LENS, panel(size[0] * PIXEL, size[1] * PIXEL), size)
    within = [x / 9 * math.cos(angle) + y / 3 * math.sin(angle) for x in (-1, 0, 1) for y in (-1, 0, 1)]
    views_off = 8 * (centres[..., None] + np.array(within) * PIXEL * 1000 / LENS["pitch_mm"])
    weights = np.exp(-((views_off / SPOT) ** 2) / 2).sum(-1)
    return (weights * light_of(codes)).sum((0, 2)) / weights.sum((0, 2))


def backdrop():
    """As far behind as the viewer is in front. Its grey, seen through the middle of the panel, tells the eye's x."""
    scene = soup(
        [
            [[-2, -9, -DISTANCE], [2, -9, -DISTANCE], [2, 9, -DISTANCE]],
            [[-2, -9, -DISTANCE], [2, 9, -DISTANCE], [-2, 9, -DISTANCE]],
        ],
        [[1, 1, 1]] * 2,
    )
    return replace(scene, colors=np.c_[(0.5 - scene.positions[:, :1] / 4).repeat(3, 1), np.ones(6)].astype(np.float32))


def walk(folder, tracking, heads, bystander):
    """(heads, 2 people, 2 eyes): the x that the picture which each eye sees was drawn from."""
    drawn_from = []
    with running(display_with(folder, tracking=tracking), backdrop()) as pipeline:
        for head in heads:
            pipeline.draw(head, 0)
            codes = pipeline.read("out")[44:52, 112:128]
            drawn_from.append(
                [[4 * seen_across(codes, eye).mean() - 2 for eye in each + EYES] for each in (head, bystander)]
            )
    return np.array(drawn_from)


def edge(folder, disparity=12, view=4, **lens):
    """Across the edge of a white wall whose views are that many pixels apart, from the middle of a view."""
    depth = DISTANCE / (SPACING / (disparity * PIXEL) - 1)
    wall = np.array([[0, -1, -depth], [1, -1, -depth], [1, 1, -depth], [0, 1, -depth]])
    codes = frame(display_with(folder, **lens), soup(wall[[[0, 1, 2], [0, 2, 3]]], [[1, 1, 1]] * 2))
    return seen_across(codes, ((view - 3.5) * SPACING, 0, DISTANCE))


def ghosting(light):
    """Of an edge: the strongest ghost from 4 pixels before it, the width that is over 5% off, and the contrast."""
    contrast = light[-20:].mean() - light[:20].mean()
    rise = (light - light[:20].mean()) / contrast
    off = abs(rise - (rise > 0.5))
    return off[: np.argmax(rise > 0.5) - 4].max(), int((off > 0.05).sum()), contrast
