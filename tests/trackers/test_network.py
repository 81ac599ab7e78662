"""The real service, with trackers on loopback."""

import itertools
import json
import math
import random
import signal
import socket
import struct
import subprocess
import tomllib
from pathlib import Path

import numpy as np
import pytest
from service_rig import BIN, until
from tracker_rig import REST, Playing, free_port

from dispd.drivers.trackers.pose import rotate
from dispd.tools.emulators.carriers import TcpServer, UdpSender
from dispd.tools.emulators.kinds import EMULATORS
from dispd.tools.emulators.trackir import TrackIR

HERE, THERE = (0.1, 0.05, 0.7), (-0.08, -0.02, 0.65)


def playing(kind, position, port=None, emulator=None, **angles):
    """A running emulator, and the table that follows it."""
    emulator = emulator or EMULATORS[kind]()
    carrier = UdpSender(port or free_port()) if emulator.carrier == "udp" else TcpServer(port or 0)
    return Playing(emulator, carrier, position, **angles), {"kind": kind, **emulator.keys(carrier.place)}


def port_of(device):
    return int(device.carrier.place.rpartition(":")[2])


def gaze(service):
    with service.client() as client:
        return rotate(next(client.record())["orientation"], (0, 0, -1))


@pytest.mark.parametrize("kind", ["opentrack", "dtrack", "freed", "vrpn"])
def test_a_head_is_followed_in_every_network_protocol(service, kind):
    device, table = playing(kind, HERE, yaw=30, pitch=30, roll=10)
    with device:
        service.use(table)
        tracker = service.viewer_at(HERE, kind, within=1e-4)["trackers"][0]
        assert service.drawn_eye() == pytest.approx(HERE, abs=2e-4)
        assert gaze(service) == pytest.approx((-math.sqrt(3) / 4, 0.5, -0.75), abs=0.005)
    assert (tracker["kind"], tracker["state"], tracker["reason"]) == (kind, "tracking", None)
    assert tracker["good"] > tracker["noise"] == tracker["cut"] == tracker["non_finite"] == 0


@pytest.mark.parametrize("clip", ["trackclip", "trackclip-pro"])
def test_a_trackir_is_started_followed_and_stopped(service, clip):
    device, table = playing("trackir", HERE, emulator=TrackIR(clip), yaw=12, pitch=-5)
    with device:
        service.use(table)
        service.viewer_at(HERE, "trackir", within=0.002)
        until(lambda: math.dist(service.drawn_eye(), HERE) < 0.002)
        assert device.emulator.lamps == (clip == "trackclip")
        service.use()
        until(lambda: not (device.emulator.streaming or device.emulator.lamps))


def test_garbage_and_nan_are_counted_and_never_reach_the_picture(service):
    port = free_port()
    service.use({"kind": "opentrack", "listen": port, "frozen_seconds": 1000})
    assert "0.0.0.0" in service.tracker("searching")["remedy"]
    at_rest = service.frames()["main"]

    def pose(x, y=5.0, yaw=0.0):
        return struct.pack("<6d", x, y, 10, yaw, 0, 0)

    with socket.socket(type=socket.SOCK_DGRAM) as sender:
        sender.connect(("127.0.0.1", port))
        sender.send(pose(-10))
        service.viewer_at(HERE, "opentrack", within=1e-12)
        picture = service.frames()["main"]
        assert not np.array_equal(picture, at_rest)
        chance = random.Random(0)
        bad = [pose(math.nan), pose(1, math.inf), pose(1, yaw=math.nan), pose(1)[:36], b""]
        bad += [pose(1e300), pose(90_000), pose(1, yaw=1e9), chance.randbytes(100), chance.randbytes(1400)]
        for count, datagram in enumerate(bad, 1):
            sender.send(datagram)
            tracker = service.tracker(
                lambda each, count=count: each["noise"] + each["cut"] + each["non_finite"] == count
            )
            assert service.drawn_eye() == pytest.approx(HERE, abs=1e-12)
    assert np.array_equal(service.frames()["main"], picture)
    assert [tracker[key] for key in ("good", "noise", "cut", "non_finite")] == [1, 5, 2, 3]
    assert "(1 good, 5 noise, 2 cut, 3 non-finite)" in service.dispctl("status").stdout


def test_a_lost_head_is_announced_held_and_returned_to_rest(service):
    device, table = playing("dtrack", HERE)
    table["timeout_seconds"] = 1
    with device, service.client() as client:
        events = client.watch()
        next(events)
        service.use(table, hold=1000, ease=0.1)
        service.viewer_at(HERE, "dtrack", within=1e-9)
        assert 10 < service.tracker(lambda tracker: tracker["rate"] > 10)["rate"] < 100
        device.halt()
        seen = list(itertools.islice(events, 3))
        events.close()
    assert [event["message"] for event in seen] == ["tracked.toml", "dtrack: found", "dtrack: lost: nothing arrives"]
    assert service.drawn_eye() == pytest.approx(HERE)
    service.use({**table, "timeout_seconds": 0.5}, hold=0, ease=0.2)
    with playing("dtrack", THERE, port_of(device))[0]:
        service.viewer_at(THERE, "dtrack")
    service.viewer_at(REST, "rest")
    assert service.drawn_eye() == REST


def test_opentrack_that_repeats_one_pose_has_lost_the_head(service):
    device, table = playing("opentrack", HERE)
    device.frame = lambda head: struct.pack("<6d", 1, 2, 3, 0, 0, 0)
    with device:
        service.use({**table, "frozen_seconds": 0.1, "timeout_seconds": 0.1})
        assert service.tracker(lambda tracker: "repeats" in str(tracker["reason"]))["state"] == "searching"


def test_the_best_tracker_leads_and_a_hand_overrules_it(service):
    (worse, worse_table), (best, best_table) = playing("opentrack", THERE), playing("vrpn", HERE)
    with worse, service.client() as client:
        with best:
            service.use(worse_table, best_table)
            service.viewer_at(HERE, "vrpn")
            client.set_eye((0, 0.2, 1))
            counted = service.tracker("tracking", 1)["good"]
            service.tracker(lambda tracker: tracker["good"] > counted + 3, 1)
            assert service.drawn_eye() == (0, 0.2, 1)
            client.set_eye(None)
            service.viewer_at(HERE, "vrpn")
        assert service.viewer_at(THERE, "opentrack")["trackers"][1]["state"] == "unavailable"
        with playing("vrpn", HERE, port_of(best))[0]:
            assert service.viewer_at(HERE, "vrpn")["problems"] == []


def test_a_new_profile_restarts_only_the_trackers_that_it_changes(service):
    (kept, kept_table), (changed, changed_table) = playing("vrpn", HERE), playing("dtrack", THERE)
    with kept, changed:
        service.use(kept_table, changed_table)
        counted = service.viewer_at(HERE, "vrpn")["trackers"][0]["good"]
        service.use({**changed_table, "priority": 9, "position": [0.1, 0, 0]}, kept_table)
        assert service.status()["trackers"][1]["good"] >= counted
        service.viewer_at((0.02, -0.02, 0.65), "dtrack")
    assert kept.written.count(b"vrpn") == 1
    assert f"cannot listen at {changed.carrier.place}" not in service.log()


def test_a_busy_port_is_a_problem_that_is_logged_once_and_mends_itself(service):
    with socket.socket(type=socket.SOCK_DGRAM) as rival, socket.create_server(("127.0.0.1", 0)) as rude:
        rival.bind(("127.0.0.1", 0))
        port, rude_port = rival.getsockname()[1], rude.getsockname()[1]
        service.use({"kind": "dtrack", "listen": port}, {"kind": "vrpn", "address": f"T@127.0.0.1:{rude_port}"})
        rude.settimeout(30)
        for _ in range(3):
            rude.accept()[0].close()
        tracker = service.tracker("unavailable")
        assert tracker["reason"] == f"cannot listen at 127.0.0.1:{port}: address already in use"
        assert f"{tracker['reason']}. Stop the program" in service.dispctl("status").stdout
        assert service.log().count(f":{port}") == service.log().count(f":{rude_port}") == 1
    service.tracker("searching")


def test_what_is_emulated_can_be_recorded_and_replayed(service, tmp_path):
    trace = service.folder / "walk.trace"
    refused = service.dispctl("record", trace, "--seconds", 0.05, check=False)
    assert (refused.returncode, "nobody was tracked" in refused.stderr, trace.exists()) == (1, True, False)
    command = [BIN / "dispctl", "emulate", "dtrack", "--port", str(free_port())]
    with subprocess.Popen(command, stdout=subprocess.PIPE, text=True) as emulator:
        try:
            (table,) = tomllib.loads("".join(itertools.islice(emulator.stdout, 3)))["tracker"]
            service.use(table)
            service.tracker("tracking")
            summary = json.loads(service.dispctl("record", trace, "--seconds", 1, "--json").stdout)
        finally:
            emulator.send_signal(signal.SIGINT)
    rows = np.loadtxt(trace, skiprows=1)
    assert (emulator.returncode, rows.shape) == (0, (summary["poses"], 8))
    assert np.ptp(rows[:, 1:4], axis=0).max() > 0.01
    service.use({"kind": "replay", "file": trace.name, "loop": False, "speed": 2, "predict_ms": 0})
    trace.unlink()  # the service has its own copy
    service.tracker("tracking")
    service.viewer_at(rows[-1, 1:4], "replay", within=1e-6)


def test_trackers_return_after_a_restart_and_the_service_stays_light(service):
    device, table = playing("trackir", HERE)
    with device:
        service.use(table)
        service.viewer_at(HERE, "trackir", within=0.002)
        assert "numpy" not in Path(f"/proc/{service.process.pid}/maps").read_text()
        assert service.stop() == 0
        until(lambda: not device.emulator.lamps)
        service.start()
        service.viewer_at(HERE, "trackir", within=0.002)
