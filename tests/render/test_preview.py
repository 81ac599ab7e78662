from contextlib import closing

import numpy as np
import pytest
from render_rig import confetti, running, soup, trace

from dispd.render.gpu.preview import Preview
from dispd.tools.commands.preview import walked
from dispd.tools.offline import read_display


@pytest.mark.parametrize("profile", ["cube", "sphere"])
@pytest.mark.parametrize("eye", [(0.5, 0.4, 0.7), (-0.6, 0.3, -0.5)])
def test_the_display_looks_like_a_glass_case_around_the_scene(profile, eye):
    display, eye = read_display(profile), np.array(eye)
    triangles, colours = confetti(1, 8, 0.04, 0.06)
    with running(display, soup(triangles, colours)) as pipeline, closing(Preview(display, (400, 400))) as preview:
        pipeline.draw(eye, 0)
        preview.draw({name: pipeline.texture(name) for name in display.outputs}, eye)
        image, camera = preview.read(), preview.camera(eye)
    assert np.linalg.det(camera) > 0 and camera[1, 1] < 0  # neither mirrored nor upside down
    row, column = (np.mgrid[:400, :400] + 0.5) / 200 - 1
    rays = np.stack([column, row, np.ones_like(row)], axis=-1) @ np.linalg.inv(camera).T
    expected = trace(eye, eye + rays, triangles, colours) > 0
    assert expected.any(2).sum() > 2000
    assert ((image > 187) != expected).any(2).sum() < 0.07 * expected.any(2).sum()  # the cube's edges hide a little


def test_dragging_walks_around_and_the_wheel_steps_closer():
    centre, eye = np.array([1.0, 2, 3]), np.array([1.0, 2, 5])
    assert walked(eye, centre, (-100 * np.pi, 0), 0) == pytest.approx([3, 2, 3])
    assert walked(eye, centre, (0, 0), 1) == pytest.approx([1, 2, 4.8])
    assert walked(eye, centre, (0, 1e6), 0)[2] > 3  # it stops short of the pole
