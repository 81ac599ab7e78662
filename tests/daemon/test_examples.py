import contextlib
import subprocess
import sys
from pathlib import Path

import pytest
from service_rig import until, write_noise

EXAMPLES = Path(__file__).resolve().parents[2] / "examples"
ANIMATED = ("plasma", "ripples", "swarm")


@contextlib.contextmanager
def example(service, name, *arguments):
    with subprocess.Popen([sys.executable, "-W", "error", EXAMPLES / f"{name}.py", *arguments], env=service.env) as run:
        try:
            yield run
        finally:
            run.kill()


def test_every_example_is_run_here():
    assert {path.stem for path in EXAMPLES.glob("*.py")} == {*ANIMATED, "kiosk"}


@pytest.mark.parametrize("name", ANIMATED)
def test_an_example_draws_a_moving_picture_and_gives_the_screens_back(service, client, tmp_path, name):
    saved = write_noise(tmp_path / "saved.png")
    client.show(tmp_path / "saved.png")
    with example(service, name) as run:
        service.wait_for(lambda status: status["content"] == name and status["live"]["updates"] > 1)
        first = service.frames()["main"]
        until(lambda: not service.shows(first))
        assert first.any(axis=2).sum() > 10 and run.poll() is None
    with example(service, name, "0.1") as run:
        assert run.wait(60) == 0
    assert service.shows(saved)


def test_the_kiosk_changes_with_the_visitor(service, client, tmp_path):
    alone, watched = (write_noise(tmp_path / f"{seed}.png", seed=seed) for seed in (21, 22))
    with example(service, "kiosk", tmp_path / "21.png", tmp_path / "22.png"):
        until(lambda: service.shows(alone))
        client.set_eye((0, 0, 0.5))
        until(lambda: service.shows(watched))
        client.set_eye(None)
        until(lambda: service.shows(alone))
        assert service.wait_for(lambda status: status["content"] == "21.png")["problems"] == []
