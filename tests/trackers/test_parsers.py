"""The frames here are written out from the protocols' descriptions, and owe nothing to the emulators."""

import json
import math
import random
import struct
from collections import Counter

import numpy as np
import pytest

from dispd.common.errors import DispdError
from dispd.drivers.trackers.dtrack import DTrackParser
from dispd.drivers.trackers.fastrak import FastrakParser
from dispd.drivers.trackers.freed import FreeDDatagramParser, FreeDStreamParser
from dispd.drivers.trackers.hatire import HatireParser
from dispd.drivers.trackers.liberty import LibertyParser
from dispd.drivers.trackers.opentrack import OpentrackParser
from dispd.drivers.trackers.placement import remap
from dispd.drivers.trackers.pose import Pose, rotate
from dispd.drivers.trackers.readings import Fault, Unseen
from dispd.drivers.trackers.vrpn import VrpnParser

RIGHT, LEFT, UP, AHEAD = (1, 0, 0), (-1, 0, 0), (0, 1, 0), (0, 0, -1)

# In float32, 90 is 42B40000, 10 is 41200000, −5 is C0A00000, 20 is 41A00000, and √½ is 3F3504F3.
HATIRE = bytes.fromhex("aaaa 0700 0000b442 00000000 00000000 00002041 0000a0c0 0000a041 5555")
POLHEMUS_NUMBERS = "0000a041 00002041 0000a0c0 f304353f 00000000 00000000 f304353f"  # azimuth 90°
FASTRAK = b"01 " + bytes.fromhex(POLHEMUS_NUMBERS) + b"\r\n"
FASTRAK_TEXT = b"01   20.00  10.00  -5.00  90.00   0.00   0.00\r\n"
INTERSENSE = FASTRAK[:-2] + b"\xc8\r\n"
LIBERTY = bytes.fromhex(f"4c59 01 43 20 00 2100 {POLHEMUS_NUMBERS} e8030000 20")
PATRIOT = bytes.fromhex("5041 01 43 00 00 1a00 0000a041 00002041 0000a0c0 0000b442 00000000 00000000 0d0a")
FREED = bytes.fromhex("d1 01 2d0000 000000 000000 001900 ff6a00 000c80 000000 000000 0000 33")
DTRACK = (
    b"fr 21753\r\nts 39596.024831\r\n6dcal 2\r\n"
    b"6d 2 [0 -1.000][0 0 0 0 0 0][0 0 0 0 0 0 0 0 0] "
    b"[1 1.000][100.0 50.0 600.0 0 -90 0][0 0 1 0 1 0 -1 0 0]\r\n3d 0\r\n"
)
POLHEMUS_PLACE = (-0.254, 0.127, 0.508)
STREAMS = {
    "hatire": (HatireParser, HATIRE, (-0.1, -0.05, 0.2)),
    "fastrak": (FastrakParser, FASTRAK, POLHEMUS_PLACE),
    "fastrak text": (FastrakParser, FASTRAK_TEXT, POLHEMUS_PLACE),
    "intersense": (FastrakParser, INTERSENSE, POLHEMUS_PLACE),
    "liberty": (LibertyParser, LIBERTY, POLHEMUS_PLACE),
    "patriot": (LibertyParser, PATRIOT, POLHEMUS_PLACE),
    "freed": (FreeDStreamParser, FREED, (0.1, 0.05, 0.6)),
}
every_stream = pytest.mark.parametrize(("parser", "frame", "place"), STREAMS.values(), ids=STREAMS)


def tally(readings):
    return Counter(each.kind if isinstance(each, Fault) else type(each).__name__ for each in readings)


def assert_pose(pose, position, gaze, crown=UP):
    assert pose.position == pytest.approx(position, abs=1e-6)
    assert rotate(pose.orientation, AHEAD) == pytest.approx(gaze, abs=1e-6)
    assert rotate(pose.orientation, UP) == pytest.approx(crown, abs=1e-6)


@every_stream
def test_a_stream_reads_the_same_in_any_pieces(parser, frame, place):
    whole, by_bytes = parser().feed(frame * 3), parser()
    assert [reading for byte in frame * 3 for reading in by_bytes.feed(bytes([byte]))] == whole
    assert len(whole) == 3
    assert_pose(whole[0], place, RIGHT)
    assert by_bytes.finish() == []


@every_stream
def test_a_frame_cut_anywhere_costs_that_frame_only(parser, frame, place):
    for length in range(4, len(frame)):
        readings = parser().feed(frame * 2 + frame[:length] + frame * 3)
        assert tally(readings) == {"Pose": 5, "cut": 1}, length
        assert len({each for each in readings if isinstance(each, Pose)}) == 1


@every_stream
def test_a_stream_that_ends_in_mid_frame_counts_a_cut(parser, frame, place):
    reader = parser()
    assert tally(reader.feed(frame * 2 + frame[:11]) + reader.finish()) == {"Pose": 2, "cut": 1}


@every_stream
def test_noise_is_counted_and_gives_no_pose(parser, frame, place):
    reader = parser()
    counts = tally(reader.feed(random.Random(1).randbytes(200_000)))
    assert counts.keys() == {"noise"}
    assert 200_000 / 50 < counts["noise"] <= 200_000 / 29
    assert tally(reader.feed(frame * 3))["Pose"] == 3


@pytest.mark.parametrize("name", ["hatire", "fastrak", "intersense", "liberty"])
@pytest.mark.parametrize(
    ("number", "fault"), [("0000c07f", "non_finite"), ("0000807f", "non_finite"), ("caf24971", "noise")]
)
def test_numbers_that_no_tracker_measures_are_faults(name, number, fault):
    parser, frame, _ = STREAMS[name]
    assert tally(parser().feed(frame.replace(bytes.fromhex("00002041"), bytes.fromhex(number)))) == {fault: 1}


def test_fastrak_text_is_cut_by_column():
    (pose,) = FastrakParser(units="cm").feed(b"01 -123.45-100.00 100.50   0.00   0.00   0.00\r\n")
    assert_pose(pose, (1.0, -1.005, -1.2345), AHEAD)


def test_fastrak_binary_may_hold_a_line_end():
    x = b"\r\n\xa0\x41"
    (pose,) = FastrakParser().feed(FASTRAK.replace(bytes.fromhex("0000a041"), x))
    assert pose.position[2] == pytest.approx(struct.unpack("<f", x)[0] * 0.0254)


def test_polhemus_errors_and_other_stations_give_no_pose():
    assert FastrakParser().feed(b"01D" + FASTRAK[3:]) == [Unseen('the tracker reports error "D"')]
    assert FastrakParser().feed(INTERSENSE.replace(b"\xc8", b"\0")) == [Unseen()]
    assert tally(LibertyParser().feed(LIBERTY[:4] + b"a" + LIBERTY[5:])) == {"Unseen": 1}
    assert tally(FastrakParser(station=2).feed((FASTRAK + b"02" + FASTRAK[2:]) * 20)) == {"Pose": 20}
    assert FastrakParser(station=3).feed(FASTRAK * 20)[-1] == Unseen("no sensor is on station 3")


def test_hatire_messages_and_the_order_of_angles():
    message = b"\xaa\xaa" + (3001).to_bytes(2, "little") + b"Calibrating".ljust(24, b"\0") + b"UU"
    assert HatireParser().feed(message) == [Unseen('the board says "Calibrating" (code 3001)')]
    (pose,) = HatireParser(("pitch", "yaw", "roll"), translation=False).feed(HATIRE)
    assert_pose(pose, (0, 0, 0), UP, (0, 0, 1))


def test_opentrack():
    def read(*numbers, layout="<6d"):
        return OpentrackParser().feed(struct.pack(layout, *numbers))[0]

    assert_pose(read(10, 5, -20, 90, 0, 0), (-0.1, 0.05, -0.2), RIGHT)
    assert_pose(read(0, 0, 0, 0, 90, 0), (0, 0, 0), UP, (0, 0, 1))
    assert_pose(read(0, 0, 0, 0, 0, 90), (0, 0, 0), AHEAD, LEFT)
    assert isinstance(read(0, 0, 0, 0, 0, 0), Unseen)
    assert read(0, 0, 1, math.nan, 0, 0).kind == "non_finite"
    assert "36 bytes" in read(1, 2, 3, 4, 5, 6, layout="<3d3f").cause


def test_freed_datagrams():
    assert_pose(FreeDDatagramParser().feed(FREED)[0], (0.1, 0.05, 0.6), RIGHT)
    assert FreeDDatagramParser(camera=2).feed(FREED) == []
    assert tally(FreeDDatagramParser().feed(FREED[:20])) == {"cut": 1}
    assert tally(FreeDDatagramParser().feed(FREED[:-1] + b"\0")) == {"noise": 1}


def test_dtrack():
    assert_pose(DTrackParser().feed(DTRACK)[0], (0.1, 0.05, 0.6), RIGHT)
    assert DTrackParser(body=2).feed(DTRACK.replace(b"\r\n", b"\r")) == DTrackParser().feed(DTRACK)
    assert DTrackParser(body=1).feed(DTRACK) == [Unseen("DTrack does not see body 1")]
    assert tally(DTrackParser().feed(b"fr 1\n6d 0\n\0")) == {"Unseen": 1}
    assert tally(DTrackParser().feed(DTRACK[:-25])) == {"cut": 1}
    assert tally(DTrackParser().feed(DTRACK.replace(b"600.0", b"nan"))) == {"non_finite": 1}
    assert tally(DTrackParser().feed(DTRACK.replace(b"-1 0 0]", b"1 0 0]"))) == {"noise": 1}


def test_dtrack_keeps_to_its_body_when_another_appears():
    parser, both = (
        DTrackParser(),
        b"fr 2\n6d 2 [0 1][9 9 9 0 0 0][1 0 0 0 1 0 0 0 1] " + DTRACK[DTRACK.index(b"[1 1.") :],
    )
    assert parser.feed(DTRACK) == parser.feed(both)


def test_damaged_datagrams_never_raise_or_give_a_pose_that_is_not_finite():
    chance = random.Random(2)
    for parser, good in ((DTrackParser(), DTRACK), (OpentrackParser(), bytes(48)), (FreeDDatagramParser(), FREED)):
        for _ in range(2000):
            data = bytearray(good)
            for _ in range(chance.randint(1, 4)):
                data[chance.randrange(len(data))] = chance.choice(b"e9-[] \xff\x7f\xf0\n")
            (reading,) = parser.feed(bytes(data))
            assert not isinstance(reading, Pose) or np.isfinite([*reading.position, *reading.orientation]).all()


def vrpn_message(sender, kind, payload):
    return struct.pack(">IIIiiI", 24 + len(payload), 1, 2, sender, kind, 0) + payload + b"\xee" * (-len(payload) % 8)


def vrpn_report(position, quaternion, sender=3, sensor=0):
    return vrpn_message(sender, 9, struct.pack(">ii7d", sensor, sensor, *position, *quaternion))


VRPN_OPENING = (
    b"vrpn: ver. 07.29  0\0\0\0\0\0"
    + vrpn_message(2, -1, b"\0\0\0\x05Wand\0")
    + vrpn_message(3, -1, b"\0\0\0\x05Head\0")
    + vrpn_message(8, -2, b"\0\0\0\x16vrpn_Tracker Velocity\0")
    + vrpn_message(9, -2, b"\0\0\0\x16vrpn_Tracker Pos_Quat\0")
)


def test_vrpn_takes_its_own_sender_and_sensor_only():
    turn = (0, -math.sqrt(0.5), 0, math.sqrt(0.5))
    others = (
        vrpn_report((9, 9, 9), turn, sender=2) + vrpn_report((9, 9, 9), turn, sensor=1) + vrpn_message(3, 8, bytes(72))
    )
    stream, parser = VRPN_OPENING + others + vrpn_report((1, 2, 3), turn), VrpnParser("Head")
    (pose,) = [reading for byte in stream for reading in parser.feed(bytes([byte]))]
    assert_pose(pose, (1, 2, 3), RIGHT)
    assert tally(parser.feed(vrpn_report((1, math.inf, 3), turn) + others[:30]) + parser.finish()) == {
        "non_finite": 1,
        "cut": 1,
    }
    assert 'none called "Haed"' in VrpnParser("Haed").feed(stream)[0].cause


@pytest.mark.parametrize("stream", [b"HTTP/1.1 400", b"vrpn: ver. 06.04", VRPN_OPENING + bytes(24)])
def test_vrpn_gives_up_on_a_stream_that_it_cannot_follow(stream):
    with pytest.raises(DispdError):
        VrpnParser("Head").feed(stream)


def test_real_vrpn_heads_look_where_their_labels_say(shared):
    ways = {"forward": AHEAD, "backward": (0, 0, 1), "rightward": RIGHT, "leftward": LEFT}
    for head in json.loads((shared / "data/tracking/vrpn-head-poses.json").read_text())[:4]:
        (pose,) = VrpnParser("Head").feed(VRPN_OPENING + vrpn_report(head["position_m"], head["quat_xyzw"]))
        gaze = rotate(remap(("x", "z", "-y"), pose).orientation, AHEAD)
        assert np.dot(gaze, ways[head["looking"]]) > 0.9
