"""Detection and reconnection with the real libudev and libusb. test_hotplug.py runs these."""

import contextlib

import pytest
from service_rig import until
from tracker_rig import REST, Playing, TrackedService
from usb_rig import BulkCamera, Testbed

from dispd.drivers.trackers.detect import detect_trackers
from dispd.drivers.trackers.waiting import Waiter
from dispd.tools.emulators.base import Head
from dispd.tools.emulators.kinds import EMULATORS
from dispd.tools.emulators.streams import SerialFreeD
from dispd.tools.emulators.trackir import TrackIR

HERE, THERE = (0.05, -0.03, 0.7), (-0.08, -0.02, 0.65)


@pytest.fixture(scope="module")
def testbed():
    with contextlib.closing(Testbed()) as testbed:
        yield testbed


@pytest.fixture(scope="module")
def running(testbed):
    with TrackedService() as service:
        yield service


@pytest.fixture
def bed(testbed):
    yield testbed
    testbed.unplug_all()


def test_detection_names_what_is_plugged_in_and_writes_nothing(bed):
    assert detect_trackers() == []
    for socket, ids in enumerate(["131d:0159", "131d:0156", "131d:0999", "0f44:ff20", "046d:c077"], 1):
        bed.plug_usb(socket, ids)
    emulators = {kind: EMULATORS[kind]() for kind in ("hatire", "fastrak", "liberty")} | {"freed": SerialFreeD()}
    emulators["fastrak"].receive(b"C")
    emulators["liberty"].receive(b"F1\rC\r")
    emulators["silent"] = EMULATORS["fastrak"]()
    with contextlib.ExitStack() as stack:
        devices = {
            label: stack.enter_context(Playing(emulator, bed.plug_serial(10 + number, label, number), HERE))
            for number, (label, emulator) in enumerate(emulators.items())
        }
        found = {each.device: each for each in detect_trackers(patience=1.5)}
    assert all(device.written == b"" for device in devices.values())
    silent = found.pop(devices.pop("silent").carrier.place)
    assert (silent.kind, silent.name, silent.supported, "silent" in silent.note) == (None, "Bridge 14", False, True)
    for kind, device in devices.items():
        assert found.pop(device.carrier.place).table == {"kind": kind, "port": device.carrier.place}
    camera, older, unknown, polhemus = (found[node] for node in sorted(found))
    assert (camera.table, camera.supported, camera.permitted) == ({"kind": "trackir"}, True, True)
    assert (older.name, older.supported, "firmware" in older.note) == ("TrackIR 4", False, True)
    assert "131d:0999" in unknown.note
    assert (polhemus.name, "RS-232" in polhemus.note) == ("Polhemus Liberty", True)


@pytest.mark.parametrize(
    ("product", "name", "why"),
    [
        ("0105", "SmartNav 3", "older protocol"),
        ("0106", "SmartNav 4", "firmware"),
        ("0150", "TrackIR 2", "older protocol"),
        ("0155", "TrackIR 3", "older protocol"),
        ("0156", "TrackIR 4", "firmware"),
        ("0157", "TrackIR 5, revision 1", "firmware"),
        ("0158", "TrackIR 5, revision 2", "firmware"),
    ],
)
def test_an_older_camera_is_named_and_explained(bed, product, name, why):
    bed.plug_usb(1, f"131d:{product}")
    (found,) = detect_trackers()
    assert (found.name, found.supported, why in found.note, "131d:0159" in found.note) == (name, False, True, True)


def test_udev_ends_a_pause(bed):
    with contextlib.closing(Waiter()) as waiter:
        waiter.watch_devices()
        assert not waiter.until_plugged(0)
        bed.plug_usb(1, "131d:0159")
        assert waiter.until_plugged(30)


def test_a_tracker_with_no_port_is_found_wherever_it_is_plugged_in(bed, service):
    service.use({"kind": "liberty", "probe": ["/dev/serial/by-id/usb-Polhemus*"]}, {"kind": "freed", "priority": 0})
    assert service.tracker("unavailable")["device"] is None
    with Playing(EMULATORS["liberty"](), bed.plug_serial(1, "Stranger", 0), REST) as stranger:
        for socket, label, position in ((2, "Polhemus_A", HERE), (3, "Polhemus_B", THERE)):
            with Playing(EMULATORS["liberty"](), bed.plug_serial(socket, label, socket), position) as device:
                assert service.viewer_at(position, "liberty")["trackers"][0]["device"] == device.carrier.place
                bed.unplug(socket)
            service.viewer_at(REST, "rest")
        with Playing(SerialFreeD(), bed.plug_serial(4, "Studio", 1), HERE) as heard:
            service.viewer_at(HERE, "freed")
            assert "in use" in next(each.note for each in detect_trackers(0) if each.device == heard.carrier.place)
    assert stranger.written == heard.written == b""


def test_a_trackir_is_driven_through_libusb_and_may_be_replugged(bed, service):
    bed.plug_usb(1, "131d:0157")
    service.use({"kind": "trackir", "position": [0, 0, 0]})
    assert "revision 1 (131d:0157) needs NaturalPoint's firmware" in service.tracker("unavailable")["reason"]
    first, second = BulkCamera(TrackIR(), Head(HERE, yaw=10)), BulkCamera(TrackIR(), Head(THERE))
    node = bed.plug_usb(2, "131d:0159", first)
    assert service.viewer_at(HERE, "trackir", within=0.002)["trackers"][0]["device"] == node
    first.connected = False
    bed.unplug(2)
    service.viewer_at(REST, "rest")
    bed.plug_usb(3, "131d:0159", second)
    service.viewer_at(THERE, "trackir", within=0.002)
    service.use()
    until(lambda: not (second.emulator.streaming or second.emulator.lamps))
