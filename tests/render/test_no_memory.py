"""The driver really runs out of memory, under a limit on the process's address space.

Each such case has a process of its own, which runs as the service does: with no exception at every OpenGL error.
"""

import os
import resource
import subprocess
import sys
from contextlib import closing, contextmanager, suppress
from itertools import count
from pathlib import Path

import numpy as np
import pytest
from render_rig import confetti, layers, make_display, panel, panel_places, running, soup, trace
from screens_rig import SCREENS, display_of

from dispd.common.errors import DispdError
from dispd.drivers.outputs.egl import EglContext
from dispd.render.content.options import ShowOptions
from dispd.render.gpu import objects
from dispd.render.gpu.memory import finds_memory, out_of_memory, require_memory
from dispd.render.gpu.objects import Store
from dispd.render.gpu.pipeline import Pipeline
from dispd.tools.bench.workloads import writhing_knot

EYE = np.array([0.0, 0.0, 1.0])
TOO_MUCH = 1 << 30  # bytes


@contextmanager
def short_of_memory(spare=400 << 20):
    before = resource.getrlimit(resource.RLIMIT_AS)
    used = int(Path("/proc/self/statm").read_text().split()[0]) * resource.getpagesize()
    resource.setrlimit(resource.RLIMIT_AS, (used + spare, before[1]))
    try:
        yield
    finally:
        resource.setrlimit(resource.RLIMIT_AS, before)


def a_shared_view_gets_coarser(folder):
    """At this detail it asks for over 1 GB."""
    triangles, colours = confetti(1, 30, 0.2, 0.1)
    screen, size = panel(method="two-pass", detail=4), (1600, 1200)
    with running(make_display(folder, [screen], size=size), soup(triangles, colours)) as pipeline:
        pipeline.draw(-EYE, 0)  # from behind, so that only the driver's threads start
        with short_of_memory():
            pipeline.draw(EYE, 0)
            codes = pipeline.read("out")[::10, ::10]
        expected = trace(EYE, panel_places(screen, size)[::10, ::10], triangles, colours)
        assert expected.any(2).mean() > 0.2 and (abs(codes - expected) > 8).any(2).mean() < 0.02
        pipeline.show(soup(triangles, colours), ShowOptions())  # which is not blamed


def a_sorter_draws_in_turns(folder):
    scene = soup(*layers(60))
    ball = {"kind": "mesh", "shape": "sphere", "radius": 0.2, "rings": 6, "segments": 10}
    display, real, refused = make_display(folder, [ball], render={"antialias": False}), Store.buffer, []
    with running(display, scene) as pipeline:
        pipeline.draw(EYE, 0)
        plenty = pipeline.read("out")
        pipeline.show(scene, ShowOptions(fit=False))

        def scarce(store, size):
            if size > 12 * 400:  # the first has room for 300 pairs
                refused.append(size := TOO_MUCH)
            with short_of_memory():
                return real(store, size)

        Store.buffer = scarce
        for _ in range(3):
            pipeline.touch()
            pipeline.draw(EYE, 0)
            codes = pipeline.read("out")
            assert (codes == plenty).all() and codes[..., 1].mean() > 20 and not codes[..., 0].any()
    assert len(refused) == 1
    require_memory()


def a_display_that_is_too_large_is_refused(folder):
    triangles, colours = confetti(1, 30, 0.2, 0.1)
    small, large = (make_display(folder, [panel()], size=size) for size in ((160, 120), (4000, 4000)))
    with running(small, soup(triangles, colours)) as pipeline:
        with short_of_memory(), pytest.raises(DispdError, match="out of memory"):
            pipeline.configure(large)
        pipeline.draw(EYE, 0)
        expected = trace(EYE, panel_places(panel(), (160, 120)), triangles, colours)
        assert (abs(pipeline.read("out") - expected) > 8).any(2).mean() < 0.1
        pipeline.show(soup(triangles, colours), ShowOptions())


def a_load_keeps_its_own_failure(folder):
    with short_of_memory():
        Store().buffer(TOO_MUCH)
    assert finds_memory(lambda: Store().buffer(16))
    with pytest.raises(DispdError, match="out of memory"):
        require_memory()
    require_memory()


@pytest.mark.parametrize(
    "case",
    [
        a_shared_view_gets_coarser,
        a_sorter_draws_in_turns,
        a_display_that_is_too_large_is_refused,
        a_load_keeps_its_own_failure,
    ],
)
def test_running_out(tmp_path, case):
    software = {"LIBGL_ALWAYS_SOFTWARE": "1", "GALLIUM_DRIVER": "llvmpipe", "DISPD_EGL_DEVICE": "software"}
    env = os.environ | software | {"DISPD_GL_DEBUG": "0", "PYTHONPATH": str(Path(__file__).parents[1])}
    done = subprocess.run([sys.executable, __file__, case.__name__, tmp_path], env=env, capture_output=True, text=True)
    assert done.returncode == 0, done.stderr
    assert ("no room" in done.stderr) == (case is a_shared_view_gets_coarser)


@pytest.mark.parametrize("screen", [name for name in SCREENS if name != "shared panel"])
def test_a_load_can_be_tried_again_whichever_texture_found_no_room(tmp_path, screen, monkeypatch):
    scene, display = writhing_knot(600), display_of(tmp_path, screen)
    with running(display, scene, fit=True) as pipeline:
        pipeline.draw(EYE, 0)
        expected = pipeline.read("out")

    def is_refused(pipeline, allowed):
        made = count()

        def scarce(texture):
            if next(made) == allowed:
                raise out_of_memory()

        with monkeypatch.context() as patch, suppress(DispdError):
            patch.setattr(objects, "require_storage", scarce)
            pipeline.show(scene, ShowOptions(fit=True))
            return False
        return True

    for allowed in count():
        with closing(Pipeline()) as pipeline:
            pipeline.configure(display)
            if not is_refused(pipeline, allowed):
                break
            pipeline.show(scene, ShowOptions(fit=True))
            pipeline.draw(EYE, 0)
            assert (pipeline.read("out") == expected).all()
    assert allowed


if __name__ == "__main__":
    EglContext()
    globals()[sys.argv[1]](Path(sys.argv[2]))
