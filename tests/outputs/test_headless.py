import os
import subprocess
import sys

import pytest

from dispd.common.errors import DispdError
from dispd.common.opengl import GL
from dispd.common.outputs import Mode, OutputRequest
from dispd.drivers.outputs.base import OutputState
from dispd.drivers.outputs.egl import SURFACELESS, Device, EglContext, devices_to_try
from dispd.drivers.outputs.headless import HeadlessOutputs


class Clock:
    def __init__(self):
        self.now = 100.0

    def sleep(self, seconds):
        self.now += seconds + 0.001


@pytest.fixture
def clock():
    return Clock()


@pytest.fixture
def outputs(clock):
    outputs = HeadlessOutputs(lambda: clock.now, clock.sleep)
    yield outputs
    outputs.close()


def test_outputs_get_the_mode_that_they_ask_for(outputs):
    assert outputs.plan([OutputRequest("a"), OutputRequest("b", (64, 48), 120)]) == {
        "a": OutputState(True, Mode((1920, 1080), 60)),
        "b": OutputState(True, Mode((64, 48), 120)),
    }


def test_each_output_runs_at_its_own_rate(outputs, clock):
    outputs.bind(outputs.plan([OutputRequest("a", refresh=60), OutputRequest("b", refresh=24)]))
    named = []
    while clock.now < 110:
        named += outputs.wait(1)
        outputs.present({})
    assert (named.count("a"), named.count("b")) == pytest.approx((600, 240), abs=1)
    assert outputs.pacing("a") == "clock"


def test_a_wait_ends_when_its_time_runs_out_and_rebinding_keeps_the_beat(outputs, clock):
    assert outputs.wait(2) == []
    assert clock.now == pytest.approx(102, abs=0.01)
    plan = outputs.plan([OutputRequest("a", refresh=1)])
    outputs.bind(plan)
    assert outputs.wait(0.5) == ["a"]
    outputs.bind(plan)
    assert outputs.wait(0.5) == []
    assert outputs.wait(5) == ["a"]
    assert clock.now == pytest.approx(103, abs=0.01)


def test_no_frame_is_asked_for_while_the_last_is_being_drawn(outputs, noise):
    outputs.bind(outputs.plan([OutputRequest("a")]))
    texture, _ = noise((1024, 1024))
    GL.glBindFramebuffer(GL.GL_FRAMEBUFFER, GL.glGenFramebuffers(1))
    GL.glFramebufferTexture(GL.GL_FRAMEBUFFER, GL.GL_COLOR_ATTACHMENT0, texture, 0)
    GL.glClear(GL.GL_COLOR_BUFFER_BIT)
    drawn = GL.glFenceSync(GL.GL_SYNC_GPU_COMMANDS_COMPLETE, 0)
    outputs.present({"a": texture})
    assert outputs.wait(30) == ["a"]
    assert GL.glClientWaitSync(drawn, 0, 0) == GL.GL_ALREADY_SIGNALED


def test_contexts_follow_each_other_and_give_the_earlier_one_back(gl, noise):
    texture, _ = noise((2, 2))
    for _ in range(3):
        context = EglContext()
        assert (GL.glGetIntegerv(GL.GL_MAJOR_VERSION), GL.glGetIntegerv(GL.GL_MINOR_VERSION)) >= (4, 5)
        assert not GL.glIsTexture(texture)
        context.close()
        context.close()
    assert GL.glIsTexture(texture)


def test_a_gpu_is_preferred_unless_another_device_is_named():
    software, gpu = Device(("0", "software")), Device(("1", "/dev/dri/card0"), hardware=True)
    assert devices_to_try([software, gpu], None) == [gpu, SURFACELESS, software]
    assert devices_to_try([software, gpu], "/dev/dri/card0") == [gpu]
    assert devices_to_try([software, gpu], "software") == [software]


def test_an_unknown_device_gets_the_choices(monkeypatch):
    monkeypatch.setenv("DISPD_EGL_DEVICE", "voodoo")
    with pytest.raises(DispdError, match=r'"voodoo".*Use one of: .*surfaceless'):
        EglContext()


def opening(**environment):
    """What a new process reports when it opens headless outputs."""
    program = """
from dispd.common.errors import DispdError
from dispd.drivers.outputs.backends import open_outputs
try:
    open_outputs(headless=True).close()
    print("opened")
except DispdError as error:
    print(error)
"""
    return subprocess.check_output([sys.executable, "-c", program], env=os.environ | environment, text=True)


def test_a_device_can_be_opened_directly():
    assert opening(DISPD_EGL_DEVICE="software") == "opened\n"


def test_an_old_opengl_is_explained():
    report = opening(DISPD_EGL_DEVICE="software", MESA_GL_VERSION_OVERRIDE="3.3")
    assert "No graphics driver offers OpenGL 4.5" in report
    assert "apt install" in report


def test_no_driver_is_explained(tmp_path):
    assert "No graphics driver" in opening(__EGL_VENDOR_LIBRARY_DIRS=str(tmp_path))


def test_a_libegl_that_does_not_load_is_explained(tmp_path):
    (tmp_path / "libEGL.so.1").touch()
    report = opening(LD_LIBRARY_PATH=str(tmp_path))
    assert "libEGL.so.1 cannot be loaded" in report
    assert "apt install libegl1" in report
