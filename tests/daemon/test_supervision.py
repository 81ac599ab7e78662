"""The service outlives its children."""

import asyncio
import os
import signal
import subprocess
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytest
from service_rig import BIN, Service, is_quicker_than, until, write_noise

from dispd.client import Refused
from dispd.common.errors import DispdError
from dispd.daemon.loader import Loader
from dispd.daemon.messages import ReadContent, Source
from dispd.daemon.shared_block import SharedBlock
from dispd.render.content.options import ShowOptions

# Stands in for a driver's bug: the renderer dies as it takes any quilt.
DIES_OF_QUILTS = """
import os, signal, sys

def die(event, arguments):
    if event == "pickle.find_class" and arguments[1] == "QuiltLayout":
        os.kill(os.getpid(), signal.SIGKILL)

sys.addaudithook(die)
"""


def loader_of(service):
    (pid,) = set(service.children()) - {service.status()["renderer"]["pid"]}
    return pid


def test_the_picture_is_back_within_three_seconds_of_a_kill(service, tmp_path):
    (tmp_path / "a.obj").write_text("v -1 -1 0\nv 1 -1 -1\nv 0 1 0\nf 1 2 3\n")
    with service.client() as client:
        client.show(tmp_path / "a.obj")
        client.set_eye((0.2, 0.1, 0.5))
    picture = service.frames()["main"]
    assert picture.any()

    def kill_and_return():
        before = service.status()
        os.kill(before["renderer"]["pid"], signal.SIGKILL)
        assert np.array_equal(service.frames()["main"], picture)
        after = service.status()
        assert after["renderer"]["restarts"] == before["renderer"]["restarts"] + 1
        assert after["frames"] > before["frames"]

    assert is_quicker_than(3, kill_and_return)


def test_a_hung_renderer_is_replaced_and_content_that_kills_it_is_refused(tiny, tmp_path):
    (tmp_path / "sitecustomize.py").write_text(DIES_OF_QUILTS)
    pixels = write_noise(tmp_path / "good.png")
    write_noise(tmp_path / "poison_qs4x2a1.png", seed=1)
    path = os.pathsep.join(filter(None, [str(tmp_path), os.environ.get("PYTHONPATH")]))
    with Service(tiny, env={"PYTHONPATH": path, "DISPD_HANG_SECONDS": 5}) as service:
        service.dispctl("show", tmp_path / "good.png")
        done = service.dispctl("show", tmp_path / "poison_qs4x2a1.png", check=False)
        assert "poison_qs4x2a1.png stopped the renderer twice" in done.stderr
        assert np.array_equal(service.frames()["main"], pixels)
        assert "poison" not in (service.state / "state.json").read_text()

        os.kill(service.status()["renderer"]["pid"], signal.SIGSTOP)
        service.wait_for(lambda status: status["renderer"]["restarts"] == 3)
        assert np.array_equal(service.frames()["main"], pixels)
        assert "hung for 5 s" in service.log()


def test_a_loader_that_stalls_and_dies_disturbs_nothing(service, tmp_path):
    pixels = write_noise(tmp_path / "noise.png")
    loader, copies = loader_of(service), set((service.state / "copies").iterdir())
    os.kill(loader, signal.SIGSTOP)
    with service.client() as client, ThreadPoolExecutor() as pool:
        try:
            showing = pool.submit(client.show, tmp_path / "noise.png")
            until(lambda: set((service.state / "copies").iterdir()) - copies)
            frames = service.status()["frames"]
            service.wait_for(lambda status: status["frames"] > frames + 10)
        finally:
            os.kill(loader, signal.SIGKILL)
        with pytest.raises(Refused, match=r"noise\.png: the loader was ended by signal 9"):
            showing.result()
        client.show(tmp_path / "noise.png")
    assert np.array_equal(service.frames()["main"], pixels)


def test_a_client_that_gives_up_frees_the_loader(service, tmp_path):
    write_noise(tmp_path / "slow.png")
    copies = set((service.state / "copies").iterdir())
    os.kill(loader_of(service), signal.SIGSTOP)
    with subprocess.Popen([BIN / "dispctl", "show", tmp_path / "slow.png"], env=service.env) as show:
        until(lambda: set((service.state / "copies").iterdir()) - copies)
        show.terminate()
    assert service.dispctl("show", "builtin:demo").stdout == "Showing builtin:demo.\n"


def test_a_load_that_takes_too_long_is_an_error():
    async def load():
        loader = Loader(hang_seconds=0.001)
        try:
            await loader.read(ReadContent(Source("builtin:demo"), ShowOptions()))
        finally:
            await loader.close()

    with pytest.raises(DispdError, match="builtin:demo: reading it took more than"):
        asyncio.run(load())


def test_with_no_x_server_the_service_says_why_saves_and_logs_once(tiny, tmp_path):
    write_noise(tmp_path / "noise.png")
    with Service(tiny, headless=False, env={"DISPLAY": None, "WAYLAND_DISPLAY": None}, ready=False) as service:
        assert "no output is connected" in service.dispctl("show", tmp_path / "noise.png").stdout
        status = service.wait_for(lambda status: status["renderer"]["restarts"] >= 3)
        (problem,) = status["problems"]
        assert problem["topic"] == "renderer"
        assert (status["outputs"][0]["connected"], status["outputs"][0]["reason"]) == (False, problem["cause"])
        assert problem["cause"] in service.dispctl("snapshot", "--out", tmp_path, check=False).stderr
        assert "noise.png" in (service.state / "state.json").read_text()
        assert service.log().count(problem["cause"]) == 1


def test_a_half_written_pose_is_not_taken():
    writer = SharedBlock()
    reader = SharedBlock(writer.fd)
    writer.write_eye((1.0, 2.0, 3.0))
    assert reader.read_eye() == (1, 2, 3)
    os.pwrite(writer.fd, b"\xff" * 8, 12)
    assert reader.read_eye() == (1, 2, 3)
    writer.write_eye(None)
    assert reader.read_eye() is None
