"""The real service, with trackers on pseudo-terminals."""

import contextlib
import json
import os
import shutil
import subprocess
import sys

import pytest
from service_rig import BIN, until
from tracker_rig import REST, Playing

from dispd.tools.emulators.carriers import Pty
from dispd.tools.emulators.kinds import EMULATORS
from dispd.tools.emulators.streams import SerialFreeD

SERIAL = {kind: EMULATORS[kind] for kind in ("fastrak", "intersense", "liberty", "patriot", "hatire")}
SERIAL["freed"] = SerialFreeD
HERE, THERE = (0.1, 0.05, 0.7), (-0.08, -0.02, 0.65)


def streaming(kind):
    emulator = SERIAL[kind]()
    emulator.streaming = True
    return emulator


@pytest.mark.parametrize("kind", SERIAL)
def test_a_tracker_unplugged_in_mid_frame_is_followed_again(service, tmp_path, kind):
    link = tmp_path / "port"
    with Playing(SERIAL[kind](), Pty(link), HERE, yaw=20) as device:
        service.use({"kind": kind, "port": str(link), "eye_offset": [0, 0, 0]})
        before = service.viewer_at(HERE, kind)["trackers"][0]
        assert service.drawn_eye() == pytest.approx(HERE, abs=0.001)
        head = device.head
        device.halt()
        frame = device.frame(head)
        # Once the noise is counted, the service has also read the piece that was written with it.
        device.carrier.send(b"\x01" * 5 + frame * 2 + frame[:13])
        service.tracker(lambda tracker: tracker["noise"] > before["noise"])
    status = service.viewer_at(REST, "rest")
    assert (status["trackers"][0]["state"], status["trackers"][0]["cut"]) == ("unavailable", before["cut"] + 1)
    assert status["problems"][0]["cause"] == f"{kind}: {link} is not connected"
    with Playing(SERIAL[kind](), Pty(link), THERE):
        assert service.viewer_at(THERE, kind)["problems"] == []


def test_a_fastrak_is_set_up_again_when_it_is_switched_off_and_on(service, tmp_path):
    emulator = streaming("fastrak")
    emulator.unit = 0.01
    with Playing(emulator, Pty(tmp_path / "port"), HERE) as device:
        service.use({"kind": "fastrak", "port": device.carrier.place, "hemisphere": [1, 0, 0]})
        service.viewer_at(HERE, "fastrak", within=1e-6)
        device.written, device.emulator = b"", SERIAL["fastrak"]()
        until(lambda: device.emulator.streaming)
        service.use()
        until(lambda: not device.emulator.streaming)
    assert device.written == b"cScUO1,2,11,1\rO2,2,11,1\rO3,2,11,1\rO4,2,11,1\rH1,1,0,0\rfCc"


def test_an_empty_probe_list_means_that_nothing_is_written(service, tmp_path):
    with (
        Playing(SERIAL["liberty"](), Pty(tmp_path / "silent"), THERE) as silent,
        Playing(streaming("fastrak"), Pty(tmp_path / "talking"), HERE) as talking,
    ):
        devices = {"liberty": silent, "fastrak": talking}
        service.use(*({"kind": kind, "port": each.carrier.place, "probe": []} for kind, each in devices.items()))
        service.viewer_at(HERE, "fastrak")
        service.tracker(lambda tracker: tracker["good"] > 50, 1)
        assert "probe" in service.tracker("searching")["remedy"]
    assert silent.written == talking.written == b""


def test_another_protocol_is_told_from_silence_and_gets_only_the_question(service, tmp_path):
    with Playing(SERIAL["hatire"](), Pty(tmp_path / "port"), HERE) as device:
        service.use({"kind": "fastrak", "port": device.carrier.place, "baud": 115_200})
        until(lambda: device.written.count(b"S") == 2)
        tracker = service.tracker(lambda tracker: "not frames" in str(tracker["reason"]))
    assert (tracker["state"], tracker["good"], set(device.written)) == ("searching", 0, set(b"cS"))


def test_a_file_is_no_port(service, tmp_path):
    (tmp_path / "file").write_text("kept")
    service.use({"kind": "fastrak", "port": str(tmp_path / "file")})
    assert service.tracker("unavailable")["reason"].endswith("is not a serial port")
    assert (tmp_path / "file").read_text() == "kept"


@pytest.mark.skipif(os.geteuid() != 0, reason="only root can become another user")
def test_a_forbidden_port_names_the_group_to_join():
    script = "import os, sys, serial; from dispd.drivers.trackers.serial_link import Line, SerialLink;"
    script += "os.setgroups([]); os.setgid(65534); os.setuid(65534); SerialLink(sys.argv[1], Line(9600))"
    with contextlib.closing(Pty()) as pty:
        shutil.chown(pty.place, group="dialout")
        done = subprocess.run([sys.executable, "-c", script, pty.place], capture_output=True, text=True)
    assert """permission denied. Add the service's user to the group "dialout".""" in done.stderr


def test_the_emulate_command_links_its_port_for_as_long_as_it_runs(service, tmp_path):
    command = [BIN / "dispctl", "emulate", "patriot", "--link", tmp_path / "port", "--at", "-0.08,-0.02,0.65", "--json"]
    with subprocess.Popen(command, stdout=subprocess.PIPE) as emulator:
        try:
            service.use(json.loads(emulator.stdout.readline()))
            service.viewer_at(THERE, "patriot")
        finally:
            emulator.terminate()
    assert (emulator.returncode, list(tmp_path.iterdir())) == (0, [])


def test_the_emulate_command_names_the_port_behind_its_link(tmp_path):
    command = [BIN / "dispctl", "emulate", "hatire", "--link", tmp_path / "port", "--seconds", "0"]
    assert "give it /dev/pts/" in subprocess.run(command, capture_output=True, text=True, timeout=60).stderr


@pytest.mark.parametrize("command", [("emulate", "hatire"), ("record", "walk.trace")])
@pytest.mark.parametrize("seconds", ["nan", "-1"])
def test_a_time_that_never_comes_is_refused(service, tmp_path, command, seconds):
    done = service.dispctl(*command, "--seconds", seconds, check=False, cwd=tmp_path)
    assert (done.returncode, "--seconds" in done.stderr) == (2, True)
