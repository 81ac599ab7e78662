"""Every kind of screen with every kind of content, stereo and mixing: each pair works, or is refused with its reason.

All content is of one colour, so what a frame should hold does not depend on the screen's geometry.
"""

import itertools
import typing
from contextlib import closing
from dataclasses import replace

import numpy as np
import pytest
from PIL import Image
from render_rig import UNLIT, code_of, light_of, running
from screens_rig import SCREENS, SIZE, display_of

from dispd.common.bundle import FolderBundle
from dispd.common.errors import DispdError
from dispd.render.content.formats import load_content
from dispd.render.content.model import Material, Picture, QuiltLayout
from dispd.render.content.options import ShowOptions
from dispd.render.gpu.pipeline import Pipeline
from dispd.render.stereo import StereoMode
from dispd.render.thresholds import Mixing
from dispd.tools.bench.workloads import writhing_knot

COLOUR = np.array([200, 120, 40])
OTHER = np.array([30, 90, 220])
LENSES = "sheet", "mask", "glass", "wowvx"
STEREO = typing.get_args(StereoMode)
MIXING = typing.get_args(Mixing)


def flat(shape, colour=COLOUR):
    return np.broadcast_to(colour, (*shape, 3)).astype(np.uint8)


def pair(**more):
    return Picture(np.hstack([flat((32, 64)), flat((32, 64), OTHER)]), QuiltLayout(2, 1), **more)


@pytest.fixture(scope="module")
def contents(tmp_path_factory):
    folder, knot = tmp_path_factory.mktemp("contents"), writhing_knot(2000)
    knot = replace(knot, colors=np.tile([*light_of(COLOUR), 1], (len(knot.colors), 1)).astype(np.float32))
    points = np.random.default_rng(0).normal(size=(3000, 3)).clip(-2, 2)
    header = "ply\nformat ascii 1.0\nelement vertex 3000\n" + "".join(f"property float {axis}\n" for axis in "xyz")
    header += "".join(f"property uchar {name}\n" for name in ("red", "green", "blue")) + "end_header"
    np.savetxt(folder / "cloud.ply", np.c_[points, flat((3000,))], "%g", header=header, comments="")
    np.save(folder / "samples.npy", flat((30, 40)) / 255)
    Image.fromarray(np.hstack([flat((30, 40)), flat((30, 40), [128] * 3)])).save(folder / "a_rgbd.png")
    cloud, samples, relief = (
        load_content(FolderBundle(folder / name), ShowOptions()) for name in ("cloud.ply", "samples.npy", "a_rgbd.png")
    )

    def of(scene, material):
        return replace(scene, batches=(replace(scene.batches[0], material=material),))

    return {
        "deforming scene": of(knot, UNLIT),
        "blended scene": of(knot, Material(unlit=True, alpha="blend")),
        "points": of(cloud, UNLIT),
        "picture": Picture(flat((30, 40))),
        "16-bit picture": Picture(flat((30, 40)).astype(np.uint16) * 257),
        "samples": samples,
        "stereo pair": Picture(flat((30, 80)), QuiltLayout(2, 1)),
        "quilt": Picture(flat((60, 160)), QuiltLayout(4, 2)),
        "rgbd": relief,
        "360": Picture(flat((32, 64)), projection="360"),
        "stereo 360": Picture(flat((32, 128)), QuiltLayout(2, 1), projection="360"),
        "fisheye": Picture(flat((64, 64)), projection="fisheye"),
    }


def pixels_of(codes, colour=COLOUR):
    return int((abs(codes.astype(int) - colour) <= 1).all(2).sum())


def shown(pipeline, display):
    pipeline.draw(display.viewer, 0.3)
    return pipeline.read("out")


def expected_in(stereo):
    """Dubois's rows for the left eye and the right, on equal images."""
    left = np.array([[0.437, 0.449, 0.164], [-0.062, -0.062, -0.024], [-0.048, -0.050, -0.017]])
    right = np.array([[-0.011, -0.032, -0.007], [0.377, 0.761, 0.009], [-0.026, -0.093, 1.234]])
    return code_of(sum((eye @ light_of(COLOUR)).clip(0) for eye in (left, right))) if stereo == "anaglyph" else COLOUR


@pytest.mark.parametrize("screen", SCREENS)
def test_screens_with_content(tmp_path, contents, screen):
    display, counts = display_of(tmp_path, screen), {}
    with closing(Pipeline()) as pipeline:
        pipeline.configure(display)
        for name, content in contents.items():
            pipeline.show(content, ShowOptions())
            counts[name] = pixels_of(shown(pipeline, display))
    assert {name: count for name, count in counts.items() if count < 30} == {}


@pytest.mark.parametrize("screen", SCREENS)
def test_screens_with_stereo_and_mixing(tmp_path, contents, screen):
    outputs = [{"stereo": mode} for mode in STEREO[1:]] + [{"mixing": mode} for mode in MIXING[1:]]
    with running(display_of(tmp_path, screen), contents["deforming scene"], fit=True) as pipeline:
        for output in outputs:
            if screen == "wowvx" or (screen in LENSES and output != {"mixing": "temporal"}):
                with pytest.raises(DispdError, match=r"own view already|other views|unchanged"):
                    display_of(tmp_path, screen, **output)
                continue
            pipeline.configure(display := display_of(tmp_path, screen, **output))
            assert pixels_of(shown(pipeline, display), expected_in(output.get("stereo"))) >= 30, output


@pytest.mark.parametrize("screen", [name for name in SCREENS if name != "wowvx"])
@pytest.mark.parametrize("projection", ["flat", "360"])
def test_each_eye_gets_its_own_half_of_a_pair(tmp_path, screen, projection):
    if screen in LENSES:
        display = display_of(tmp_path, screen)
        with running(display, pair(projection=projection), fit=True) as pipeline:
            codes = shown(pipeline, display)
        assert (codes == COLOUR).sum() == pytest.approx((codes == OTHER).sum(), rel=0.1) and (codes == OTHER).any()
        return
    for stereo, own, other in (("left", COLOUR, OTHER), ("right", OTHER, COLOUR)):
        display = display_of(tmp_path, screen, stereo=stereo)
        with running(display, pair(projection=projection), fit=True) as pipeline:
            codes = shown(pipeline, display)
        assert pixels_of(codes, own) >= 30 and not pixels_of(codes, other)


def test_content_with_stereo_and_mixing(tmp_path, contents):
    outputs = [{"stereo": mode} for mode in STEREO[1:]] + [{"mixing": mode} for mode in MIXING[1:]]
    displays = [display_of(tmp_path, "panel", **output) for output in outputs]
    with closing(Pipeline()) as pipeline:
        for name, content in contents.items():
            pipeline.show(content, ShowOptions())
            for output, display in zip(outputs, displays, strict=True):
                pipeline.configure(display)
                assert pixels_of(shown(pipeline, display), expected_in(output.get("stereo"))) >= 30, (name, output)


def test_stereo_with_mixing(tmp_path, contents):
    with running(display_of(tmp_path, "panel"), contents["picture"], fit=True) as pipeline:
        for stereo, mixing in itertools.product(STEREO, MIXING):
            if stereo in ("rows", "columns", "checkerboard") and mixing not in ("off", "temporal"):
                with pytest.raises(DispdError, match="other eye"):
                    display_of(tmp_path, "panel", stereo=stereo, mixing=mixing)
                continue
            pipeline.configure(display := display_of(tmp_path, "panel", stereo=stereo, mixing=mixing))
            assert pixels_of(shown(pipeline, display), expected_in(stereo)) > 0.9 * SIZE[0] * SIZE[1], (stereo, mixing)
