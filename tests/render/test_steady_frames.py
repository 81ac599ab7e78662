"""What a frame asks of the driver, once the content is loaded and the methods are chosen."""

import re
from collections import Counter
from dataclasses import replace
from functools import partial

import numpy as np
import pytest
from render_rig import SHEET, make_display, panel, running
from screens_rig import SCREENS, display_of

from dispd.common.opengl import GL, bare
from dispd.render.content.model import Picture, QuiltLayout
from dispd.render.content.options import ShowOptions
from dispd.render.content.rig import StillRig
from dispd.tools.bench import no_driver
from dispd.tools.bench.timing import eye_at, warm_up
from dispd.tools.bench.workloads import knot, writhing_knot

MAKES_OR_READS = re.compile("Create|Gen|Storage|Image[123]D|BufferData$|Compile|Link|Get|Read|Map|Finish|Sync")


def calls_of(pipeline, display, frames=range(1, 4)):
    warm_up(pipeline, display)
    pipeline.draw(eye_at(display, 0), 0)
    with no_driver.counting() as calls:
        for frame in frames:
            pipeline.draw(eye_at(display, frame), frame / 60)
    return calls


def draws(calls):
    return sum(count for name, count in calls.items() if re.match("glDraw|glDispatch", name))


@pytest.mark.parametrize("screen", SCREENS)
def test_nothing_is_made_or_read_back_and_a_still_scene_is_only_mixed(tmp_path, screen):
    display = display_of(tmp_path, screen)
    for content in (writhing_knot(600), Picture(np.ones((8, 16, 3), np.uint8), QuiltLayout(4, 2))):
        with running(display, content, fit=True) as pipeline:
            calls = calls_of(pipeline, display)
        assert draws(calls) or isinstance(content, Picture)
        assert not [name for name in calls if MAKES_OR_READS.search(name) and not name.startswith("glClear")]
    with running(display, knot(600), fit=True) as pipeline:
        assert not calls_of(pipeline, display, [0, 0])
    if screen != "wowvx":
        display = display_of(tmp_path, screen, mixing="temporal")
        with running(display, knot(600), fit=True) as pipeline:
            assert draws(calls_of(pipeline, display, [0])) == len(SCREENS[screen])


@pytest.mark.parametrize("screen", ["mesh", "dome", "shared panel", "two-pass projector"])
def test_a_viewer_who_walks_up_to_the_screen_needs_no_new_program(tmp_path, screen, monkeypatch):
    display = display_of(tmp_path, screen)
    with running(display, writhing_knot(600), fit=True) as pipeline:
        warm_up(pipeline, display)
        monkeypatch.setattr(GL, "glCreateProgram", lambda: pytest.fail("a program was compiled"))
        for eye in ([0, 0, 9], [0, 0, 0.21], [0.05, 0, 0.01], [5, 0, 0.01], [0, 0, -1], display.viewer):
            pipeline.draw(eye, 0)
        assert pipeline.read("out").any()


def test_calls_grow_with_neither_facets_nor_nodes(tmp_path):
    def total(rings, nodes):
        ball = {"kind": "mesh", "shape": "sphere", "radius": 0.2, "rings": rings, "segments": 2 * rings}
        display = make_display(tmp_path, [ball, panel(output="b")], outputs=[{}, {"name": "b"}], size=(400, 400))
        scene = knot(2000)
        parts = np.arange(len(scene.parts), dtype=np.uint32) % nodes
        scene = replace(scene, parts=parts, rig=StillRig(np.tile(np.eye(4, dtype=np.float32), (nodes, 1, 1))))
        with running(display, scene, fit=True, spin=10) as pipeline:
            return calls_of(pipeline, display).total()

    assert total(3, 1) >= max(total(30, 1), total(3, 1000)) > 100


def test_a_wall_of_lenses_is_culled_at_once(tmp_path):
    def calls(count):
        screens = [panel(0.4, 0.3, 0.001 * n, output=f"o{n}", lens=SHEET) for n in range(count)]
        outputs = [{"name": each["output"]} for each in screens]
        display = make_display(tmp_path, screens, outputs=outputs, size=(400, 300), render={"multiview": "geometry"})
        with running(display, writhing_knot(600), fit=True) as pipeline:
            return calls_of(pipeline, display, [1])

    one, five = calls(1), calls(5)
    assert five["glMemoryBarrier"] == one["glMemoryBarrier"] > 0
    assert five.total() - one.total() < 4 * 25


def test_the_context_is_a_debug_one_and_errors_are_raised():
    assert GL.glGetIntegerv(GL.GL_CONTEXT_FLAGS) & GL.GL_CONTEXT_FLAG_DEBUG_BIT
    for enable in (GL.glEnable, bare("glEnable")):
        with pytest.raises(GL.GLError):
            enable(12345)


def test_gl_objects_are_flat_over_changes_of_content_and_display(tmp_path, monkeypatch):
    alive = Counter()
    for kind in ("Buffers", "Textures", "Framebuffers", "VertexArrays", "Program"):
        for verb, sign in (("Create", 1), ("Gen", 1), ("Delete", -1)):
            if real := getattr(GL, f"gl{verb}{kind}", None):
                monkeypatch.setattr(GL, f"gl{verb}{kind}", partial(counted, alive, kind, sign, real))
    displays = [display_of(tmp_path, screen) for screen in SCREENS]
    contents = [writhing_knot(600), Picture(np.ones((8, 16, 3), np.uint8), QuiltLayout(4, 2))]
    with running(displays[0], contents[1]) as pipeline:
        rounds = []
        for _ in range(3):
            for display in displays:
                pipeline.configure(display)
                for content in contents:
                    pipeline.show(content, ShowOptions(fit=True))
                    warm_up(pipeline, display)
            rounds.append(dict(alive))
    assert all(rounds[1].values())
    assert rounds[1] == rounds[2]
    assert not any(alive.values())


def counted(alive, kind, sign, real, *arguments):
    alive[kind] += sign
    return real(*arguments)
