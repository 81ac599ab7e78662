from pathlib import Path

import pytest
from tracker_rig import tracked_profile

from dispd.common.bundle import FolderBundle
from dispd.common.errors import DispdError
from dispd.daemon.profile import load_profile
from dispd.drivers.trackers.kinds import KINDS
from dispd.drivers.trackers.trace import read_trace

TRACE = "dispd-trace 1\n# a nod\n10 0 0 0.5\n11 0.2 -0.1 0.7 0 0 0 1\n12 lost\n13 0 0 0.5\n"


def load(folder, *trackers):
    return load_profile(FolderBundle(tracked_profile(folder / "p.toml", *trackers)))


def test_a_profile_describes_its_trackers_and_listens_on_loopback(tmp_path):
    (tmp_path / "nod.trace").write_text(TRACE)
    trackers = [
        {"kind": "dtrack"},
        {"kind": "dtrack", "listen": "[::1]:5001"},
        {"kind": "opentrack", "listen": ":4000", "name": "webcam"},
        {"kind": "freed", "listen": 40000},
        {"kind": "vrpn", "address": "Head@cave.example"},
        {"kind": "patriot"},
        {"kind": "replay", "file": "nod.trace"},
    ]
    assert [line.removeprefix("tracker ") for line in load(tmp_path, *trackers).describe()[-7:]] == [
        "dtrack: ART DTrack, udp 127.0.0.1:5000, with its origin at 0,0,0",
        "dtrack-2: ART DTrack, udp [::1]:5001, with its origin at 0,0,0",
        "webcam: opentrack, udp 127.0.0.1:4000, with its origin at 0,0,0.6",
        "freed: FreeD, udp 127.0.0.1:40000, with its origin at 0,0,0",
        "vrpn: VRPN, Head@cave.example:3883, with its origin at 0,0,0",
        "patriot: Polhemus Patriot, wherever it is found, with its origin at 0,0,0",
        "replay: a recorded trace, nod.trace (3.0 s), with its origin at 0,0,0",
    ]


@pytest.mark.parametrize(
    ("table", "message"),
    [
        ({"kind": "dtrak"}, 'Did you mean "dtrack"'),
        ({"kind": "dtrack", "lisen": 1}, 'Did you mean "listen"'),
        ({"kind": "dtrack", "listen": "127.0.0.1:99999"}, "is not an address"),
        ({"kind": "dtrack", "listen": "a..b:1"}, "is not an address"),
        ({"kind": "dtrack", "listen": "a" * 70 + ":1"}, "is not an address"),
        ({"kind": "dtrack", "listen": 4242}, 'tracker "opentrack" already uses'),
        ({"kind": "dtrack", "axes": ["x", "-x", "z"]}, "each of x, y and z once"),
        ({"kind": "dtrack", "name": "manual"}, "is taken"),
        ({"kind": "dtrack", "filter": {"beat": 1}}, 'Did you mean "beta"'),
        ({"kind": "freed", "listen": 1, "port": "/dev/ttyUSB0"}, "Keep one way"),
        ({"kind": "vrpn", "address": "host:3883"}, "Tracker0@host"),
        ({"kind": "hatire", "port": "COM3"}, "not a port's path"),
        ({"kind": "fastrak", "station": 5}, "1 to 4"),
        ({"kind": "replay", "file": "absent.trace"}, "no such file"),
    ],
)
def test_a_wrong_table_is_explained(tmp_path, table, message):
    with pytest.raises(DispdError, match=f"tracker 2: .*{message}"):
        load(tmp_path, {"kind": "opentrack"}, table)


def test_a_trace_moves_between_its_rows_and_has_gaps():
    trace = read_trace(TRACE.encode())
    assert trace.at(0.25).position == pytest.approx((0.05, -0.025, 0.55))
    assert trace.at(1.9).position == (0.2, -0.1, 0.7)
    assert trace.at(2.5) is None
    assert trace.at(3).position == (0, 0, 0.5)


@pytest.mark.parametrize(
    "data",
    [
        TRACE.replace("\n", "\r\n").encode("utf-16"),
        TRACE.replace(" ", "\t").encode("utf-8-sig"),
        TRACE.replace(" ", ",").replace("\n", ",,\n").encode(),
        TRACE.replace(" ", "; ").replace("-0.1", "−0.1").encode(),
    ],
)
def test_a_trace_survives_an_editor_or_a_spreadsheet(data):
    assert read_trace(data) == read_trace(TRACE.encode())


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        (TRACE, "", "does not begin"),
        ("trace 1", "trace 2", "version 2"),
        ("0.7", "nan", 'line 4: "nan" is not a number'),
        ("0.7", "0,7", "line 4: it has a comma"),
        ("0 0 0 1", "0 0 0 2", "line 4: it is not a pose"),
        ("0 0 0 1", "0 0", "line 4: a row cannot have 6 values"),
        ("11 ", "#VALUE! ", 'line 4: "#VALUE!" is not a number'),
        ("12 lost", "9 lost", "line 5: its time is before"),
        (TRACE[14:], "0 lost", "no pose"),
    ],
)
def test_a_wrong_trace_is_explained(old, new, message):
    with pytest.raises(DispdError, match=message):
        read_trace(TRACE.replace(old, new).encode())


def test_the_table_of_devices_has_every_kind():
    table = (Path(__file__).parents[2] / "docs/devices.md").read_text()
    assert [kind for kind in KINDS if f"`{kind}`" not in table] == ["replay"]
