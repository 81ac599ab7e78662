"""Video and the content's clock."""

import json
import os
import signal
import subprocess
import time

import numpy as np
import pytest
from PIL import Image
from service_rig import BIN, Service, until, write_film, write_noise


def number_showing(client, frames):
    (number,) = np.flatnonzero((frames == client.snapshot().frames["main"].array()).all(axis=(1, 2, 3)))
    return number


def test_seek_shows_the_very_frame_and_pause_holds_it(service, client, tmp_path):
    frames = write_film(tmp_path / "film.mov", 20, rate=10)
    service.dispctl("show", tmp_path / "film.mov")
    assert service.dispctl("pause").stdout.startswith("paused at")
    for seconds, number in ((1.25, 12), (0.05, 0), (1.99, 19), (0.3, 3), (4.75, 7)):
        client.seek(seconds)
        assert number_showing(client, frames) == number
    playback = json.loads(service.dispctl("seek", "1:00.55", "--json").stdout)
    assert playback == {"time": 0.55, "duration": 2.0, "paused": True}
    time.sleep(0.25)
    assert number_showing(client, frames) == 5
    assert "paused at 0.55 of 2.00 s" in service.dispctl("status").stdout
    assert service.dispctl("resume").stdout.startswith("playing at")
    until(lambda: number_showing(client, frames) != 5)


@pytest.mark.parametrize("rate", [7, 100])
def test_a_video_loops_by_the_clock_whatever_the_refresh(client, tmp_path, rate):
    frames = write_film(tmp_path / "film.mov", rate, rate)
    client.show(tmp_path / "film.mov")
    client.pause()
    client.seek(0.5)
    earliest = time.monotonic()
    client.resume()
    latest = time.monotonic()

    def is_on_time():
        """A busy machine may miss a frame, but at a wrong rate hardly any would be right."""
        before, number, after = time.monotonic(), number_showing(client, frames), time.monotonic()
        due = range(int((0.5 + before - latest - 1 / 30) * rate), int((0.5 + after - earliest) * rate) + 1)
        return len(due) <= 1 + rate / 5 and number in [each % rate for each in due]

    time.sleep(0.6)
    until(lambda: all(is_on_time() for _ in range(8)), 10, "a run of frames that are on time")


@pytest.mark.parametrize(
    "options",
    [{"layout": "side-by-side"}, {"layout": "top-bottom"}, {"quilt": "4x2"}, {"layout": "rgbd"}, {"layout": "360"}],
)
def test_a_frame_of_any_layout_looks_as_its_still_does(service, client, tmp_path, options):
    frames = write_film(tmp_path / "film.mov", 3, rate=2, size=(64, 32))
    Image.fromarray(frames[2]).save(tmp_path / "still.png")
    client.show(tmp_path / "still.png", **options)
    still = service.frames()["main"]
    assert len(np.unique(still)) > 20
    client.show(tmp_path / "film.mov", **options)
    client.pause()
    client.seek(0)
    assert not service.shows(still)
    client.seek(1.2)
    assert service.shows(still)


def test_a_spin_follows_the_clock(service, client):
    client.show_mesh([(0, -0.04, 0), (0.1, -0.04, 0), (0, 0.04, 0), (-0.1, 0, 0)], [(0, 1, 2)], spin=90)
    client.pause()
    covered = []
    for seconds in (0, 2, 4):
        client.seek(seconds)
        covered.append(service.frames()["main"].any(axis=2))
    assert covered[0].sum() > 10 and not np.array_equal(covered[0], covered[1])
    assert np.array_equal(covered[0], covered[1][:, ::-1]) and np.array_equal(covered[0], covered[2])


def test_a_wrong_time_is_refused(service):
    for word, remedy in (("1,5", "decimal point"), ("-3", "like 90"), ("99999999", "10,000,000")):
        done = service.dispctl("seek", word, check=False)
        assert done.returncode and remedy in done.stderr


def test_a_video_outlives_the_renderer_and_the_service_but_not_its_decoder(tiny, tmp_path):
    before, frames = write_noise(tmp_path / "before.png", seed=9), write_film(tmp_path / "film.mov", 10, rate=5)
    with Service(tiny) as service:
        with service.client() as client:
            client.show(tmp_path / "before.png")
            client.show(tmp_path / "film.mov")
            client.pause()
            client.seek(1.3)
            os.kill(client.status()["renderer"]["pid"], signal.SIGKILL)
            service.wait_for(lambda status: status["renderer"]["restarts"])
            assert number_showing(client, frames) == 6

        service.stop(signal.SIGKILL)
        service.start()
        with service.client() as client:
            until(lambda: number_showing(client, frames) > 0)
        (decoder,) = service.decoders()
        os.kill(decoder, signal.SIGKILL)
        (problem,) = service.wait_for(lambda status: status["problems"])["problems"]
        assert problem["cause"].startswith("film.mov: its decoder was ended by signal 9")
        assert service.shows(before) and service.status()["renderer"]["restarts"] == 0

        service.stop(signal.SIGKILL)
        service.start()
        assert service.status()["content"] == "before.png" and service.shows(before)


def test_a_decoder_that_dies_at_once_fails_the_command_and_saves_nothing(service, client, tmp_path):
    before = write_noise(tmp_path / "before.png", seed=8)
    write_film(tmp_path / "film.mov", 3, rate=5)
    client.show(tmp_path / "before.png")
    with subprocess.Popen(
        [BIN / "dispctl", "show", tmp_path / "film.mov"], env=service.env, stderr=subprocess.PIPE
    ) as show:
        os.kill(until(service.decoders)[0], signal.SIGKILL)
        assert b"its decoder" in show.communicate(timeout=30)[1] and show.returncode == 1
    assert service.shows(before)
    assert "film.mov" not in (service.state / "state.json").read_text()
