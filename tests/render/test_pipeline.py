import shutil
import subprocess
from contextlib import closing
from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest
from render_rig import SHEET, confetti, frame, make_display, panel, running, soup, write_profile
from screens_rig import SCREENS, display_of

from dispd.common.bundle import FolderBundle
from dispd.common.errors import DispdError
from dispd.common.opengl import GL
from dispd.common.outputs import Mode
from dispd.daemon.profile import load_profile
from dispd.render.content.builtin import load_builtin
from dispd.render.content.model import Batch, Material, Morphs, Picture, QuiltLayout, Skin, Texture
from dispd.render.content.options import ShowOptions
from dispd.render.gpu import passes, shaders
from dispd.render.gpu.depth import depth_map
from dispd.render.gpu.pipeline import Pipeline
from dispd.render.gpu.preview import Preview
from dispd.tools.bench.workloads import knot

BALL = {"kind": "mesh", "shape": "sphere", "radius": 0.2, "rings": 5, "segments": 8}
EVERY_KIND = [
    panel(region=[0, 0, 80, 60]),
    panel(region=[80, 0, 80, 60], lens=SHEET | {"pitch_mm": 14.0}),
    BALL | {"region": [0, 60, 160, 60]},
]


def grey(code, **more):
    return Picture(np.full((3, 4, 1), code, np.uint8), **more)


def shown(pipeline, output="out"):
    pipeline.draw((0, 0, 1), 0)
    return np.unique(pipeline.read(output)).tolist()


def test_the_old_content_stays_until_the_new_is_whole(tmp_path):
    with running(make_display(tmp_path, [panel()]), grey(10)) as pipeline:
        steps = [shown(pipeline) for _ in pipeline.load(grey(20), ShowOptions())]
        assert steps and all(codes == [10] for codes in steps)
        assert shown(pipeline) == [20]


def test_content_too_large_for_the_gpu_is_refused_and_the_old_stays(tmp_path):
    with running(make_display(tmp_path, [panel()]), grey(10)) as pipeline:
        with pytest.raises(DispdError, match="70000×1 pixels is more than this GPU's limit"):
            pipeline.show(Picture(np.zeros((1, 70000, 1), np.uint8)), ShowOptions())
        assert shown(pipeline) == [10]


def test_a_display_too_large_for_the_gpu_is_refused_and_the_old_stays(tmp_path):
    with running(make_display(tmp_path, [panel()]), grey(10)) as pipeline:
        with pytest.raises(DispdError, match="more than this GPU's limit"):
            pipeline.configure(make_display(tmp_path, [panel()], size=(32768, 2)))
        assert shown(pipeline) == [10]


def test_the_display_may_change_at_any_step_of_a_load(tmp_path):
    first, second = make_display(tmp_path, [panel()]), make_display(tmp_path, [panel()], size=(40, 30))
    for at in range(2):
        with running(first, grey(10)) as pipeline:
            for step, _ in enumerate(pipeline.load(grey(20), ShowOptions())):
                if step == at:
                    pipeline.configure(second)
            assert shown(pipeline) == [20] and pipeline.read("out").shape == (30, 40, 3)


def test_losing_an_output_leaves_the_others_picture_alone(tmp_path):
    screens = [panel(x=-0.2, output="left"), panel(x=0.2, output="right")]
    profile = load_profile(FolderBundle(write_profile(tmp_path, screens, [{"name": "left"}, {"name": "right"}])))
    mode = Mode((160, 120), 60)
    with running(profile.display({"left": mode, "right": mode}), soup(*confetti(1, 20, 1, 1)), fit=True) as pipeline:
        pipeline.draw((0, 0, 1), 0)
        texture, before = pipeline.texture("left"), pipeline.read("left")
        pipeline.configure(profile.display({"left": mode}))
        assert pipeline.texture("left") == texture and (pipeline.read("left") == before).all()
        pipeline.touch()
        pipeline.draw((0, 0, 1), 0)
        assert before.any() and (pipeline.read("left") == before).all()


def test_nothing_is_left_on_the_gpu(tmp_path):
    def kept_program(name):
        return GL.glIsProgram(name) and not GL.glGetProgramiv(name, GL.GL_DELETE_STATUS)

    def alive():
        kinds = (GL.glIsTexture, GL.glIsBuffer, GL.glIsFramebuffer, GL.glIsVertexArray, kept_program)
        return [sum(bool(exists(name)) for name in range(1, 600)) for exists in kinds]

    before, display = alive(), make_display(tmp_path, EVERY_KIND)
    with closing(Pipeline()) as pipeline:
        pipeline.configure(display)
        for content in (soup(*confetti(1, 9, 1, 1)), grey(9), grey(9, quilt=QuiltLayout(2, 1))):
            pipeline.show(content, ShowOptions())
            pipeline.draw((0, 0, 1), 0)
            abandoned = pipeline.load(content, ShowOptions())
            next(abandoned)
            abandoned.close()
            pipeline.configure(make_display(tmp_path, EVERY_KIND))
        assert alive() != before
    assert alive() == before


def test_lighting_a_fine_mesh_at_its_vertices_looks_the_same(tmp_path, monkeypatch):
    scene = knot(160_000)
    scene = replace(
        scene, batches=(Batch(0, 120_000, Material(double_sided=True)),), triangles=scene.triangles[:120_000]
    )
    display = make_display(tmp_path, [panel()], size=(400, 300))
    by_vertex = frame(display, scene, fit=True)
    monkeypatch.setattr(passes, "_SMALL_PIXELS", 0)
    differences = abs(by_vertex - frame(display, scene, fit=True))[by_vertex.any(2)]
    assert 0 < differences.mean() < 0.5 and np.percentile(differences, 99) <= 4


def test_every_side_of_a_lit_model_can_be_seen_and_the_top_is_brightest(tmp_path):
    def brightness(normal):
        wall = soup([[[-9, -9, 0], [9, -9, 0], [0, 9, 0]]], [[0.6] * 3], Material(), [normal] * 3)
        return frame(make_display(tmp_path, [panel()], size=(8, 6)), wall).mean()

    sides = [brightness(normal) for normal in np.r_[np.eye(3), -np.eye(3)]]
    assert min(sides) > 60 and max(sides) < 250 and np.argmax(sides) == 1 and np.argmin(sides) == 4


def textured(material):
    square = np.array([[-0.2, -0.15, 0], [0.2, -0.15, 0], [0.2, 0.15, 0], [-0.2, 0.15, 0]])[[0, 1, 2, 0, 2, 3]]
    scene = soup(square, [[1, 1, 1]] * 2, material, [[0, 0, 1]] * 6)
    return replace(scene, uvs=(square[:, :2] / [0.4, -0.3] + 0.5).astype(np.float32))


def test_a_texture_is_upright_and_srgb(tmp_path):
    pixels = np.array([[[200, 0, 0, 255], [0, 90, 0, 255]], [[0, 0, 30, 255], [128, 128, 128, 255]]], np.uint8)
    material = Material(unlit=True, base_texture=Texture(pixels, nearest=True))
    image = frame(make_display(tmp_path, [panel()]), textured(material))
    assert abs(image[30::60, 40::80] - pixels[..., :3]).max() <= 1


@pytest.mark.parametrize("normal", [(0.6, 0, 0.8), (0, 0.6, 0.8), (-0.6, -0.48, 0.64)])
def test_a_normal_texture_shades_like_the_normal_that_it_stores(tmp_path, normal):
    texel = np.array([[[*np.round(127.5 * (1 + np.array(normal))), 255]]], np.uint8)
    display, plain = make_display(tmp_path, [panel()]), textured(Material())
    bumped = frame(display, textured(Material(normal_texture=Texture(texel))))
    assert abs(bumped - frame(display, replace(plain, normals=np.tile(np.float32(normal), (6, 1))))).max() <= 3
    assert abs(bumped - frame(display, plain)).mean() > 5


@pytest.mark.skipif(not shutil.which("glslangValidator"), reason="glslang-tools is not installed")
def test_the_reference_compiler_accepts_the_shaders(tmp_path, monkeypatch):
    """Mesa forgives things that other drivers may not."""
    sources, real = {}, shaders.source

    def keep(file, defines):
        return sources.setdefault((file, *defines.items()), real(file, defines))

    read, with_includes = set(), shaders._with_includes
    monkeypatch.setattr(shaders, "source", keep)
    monkeypatch.setattr(shaders, "_with_includes", lambda file, defines: read.add(file) or with_includes(file, defines))
    texture = Texture(np.zeros((1, 1, 4), np.uint8))
    everything = Material(alpha="mask", **dict.fromkeys(passes.TEXTURE_SLOTS, texture))
    display = make_display(tmp_path, EVERY_KIND, outputs=[{"mixing": "temporal"}], render={"background": "#010101"})
    rows = np.zeros((6, 3), np.float32)
    deformed = replace(
        textured(Material()),
        batches=(Batch(0, 2, Material(alpha="blend"), shape="points"),),
        skin=Skin(np.zeros((6, 4), np.uint32), np.full((6, 4), 0.25, np.float32)),
        morphs=Morphs(rows.astype(np.uint32), rows, rows, lambda seconds: rows[0]),
    )
    pictures = [grey(9), grey(9, quilt=QuiltLayout(2, 1)), grey(9, projection="rgbd"), grey(9, projection="360")]
    for content in (load_builtin("builtin:demo"), textured(everything), deformed, *pictures):
        with running(display, content, fit=True) as pipeline, closing(Preview(display, (8, 8))) as preview:
            pipeline.draw((0, 0, 1), 0)
            pipeline.draw((0, 0, 0.01), 0)
            preview.draw({"out": pipeline.texture("out")}, display.viewer)
    weaving = {"blend": 1, "crosstalk": 0.1, "edge_fade": 0.1, "duty": 0.1, "max_disparity": 2, "stereo_mask": "L-R"}
    for lens in (SHEET | weaving, {"mask": [[0, 1, 1, 0, 2]], "blend": 1, "blend_curve": "gaussian"}, {"wowvx": 42}):
        display = make_display(tmp_path, [panel(lens=lens)])
        for content in (textured(everything), pictures[1]):
            with running(display, content, fit=True) as pipeline, closing(Preview(display, (8, 8))) as preview:
                pipeline.draw((0, 0, 1), 0)
                preview.draw({"out": pipeline.texture("out")}, display.viewer)
    globe = {"kind": "curved", "shape": "sphere", "radius": 0.2, "compensation": {}}
    display = make_display(tmp_path, [globe], outputs=[{"stereo": "anaglyph"}])
    frame(display, textured(everything), fit=True)
    depth_map(display, "out", textured(Material()), ShowOptions(), display.viewer, 0)
    for screen in SCREENS:
        display = display_of(tmp_path, screen)
        for content in (knot(20_000), *pictures):
            with running(display, content, fit=True) as pipeline, closing(Preview(display, (8, 8))) as preview:
                pipeline.draw((0, 0, 1), 0)
                preview.draw({"out": pipeline.texture("out")}, display.viewer)
    for options in ({"outputs": ("out",)}, {"window": (0.5, 1.0)}):
        frame(display_of(tmp_path, "panel"), grey(9), **options)
    unused = [file.name for file in Path(shaders.__file__).parent.glob("*.glsl") if file.stem not in read]
    assert not unused
    files = [tmp_path / f"{number}-{key[0]}" for number, key in enumerate(sources)]
    for file, text in zip(files, sources.values(), strict=True):
        file.write_text(text)
    done = subprocess.run(["glslangValidator", *files], capture_output=True, text=True)
    assert len(files) > 30 and done.returncode == 0, done.stdout
