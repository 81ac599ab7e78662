import itertools
import json
import math
import random

import numpy as np
import pytest

from dispd.common.errors import DispdError
from dispd.drivers.trackers.pose import Pose, rotate
from dispd.drivers.trackers.readings import CUT, Unseen
from dispd.drivers.trackers.trackir_commands import Camera, scramble
from dispd.drivers.trackers.trackir_frames import Blob, FrameParser
from dispd.drivers.trackers.trackir_pose import CLIPS, Solver, optics_of
from dispd.drivers.trackers.waiting import Waiter
from dispd.tools.emulators.trackir import TrackIR, unscramble

MARKERS_MM = {
    "trackclip": [(0, 54, 0), (-34.81, 0, -96.65), (34.81, 0, -96.65)],
    "trackclip-pro": [(0, 40, -30), (0, 0, 0), (0, -70, -80)],
}
EMPTY = bytes.fromhex("00 10 05 bf 00000000")


def framed(stripes, kind=5):
    return bytes([7, 0x10, kind, 7 ^ 0x10 ^ kind ^ 0xAA]) + stripes + len(stripes).to_bytes(4)


def stripe(left, row, pixels):
    moment = sum(index * pixel for index, pixel in enumerate(pixels))
    return int(f"{left:010b}{row:09b}{len(pixels):010b}{moment:020b}{sum(pixels):015b}", 2).to_bytes(8)


def blobs_of(data):
    return FrameParser(lambda blobs: blobs).feed(data)


def photograph(points):
    """An older camera's frame of glowing 10 mm discs: blurred, thresholded, and with its lens's distortion."""
    rows, columns = np.mgrid[:480, :640]
    image = np.zeros((480, 640))
    for x, y, z in points:
        square = (x * x + y * y) / z**2
        zoom = 583 / z * (1 - 0.0862667 * square + 0.230944 * square**2)
        distance = np.hypot(columns - (319.5 - x * zoom), rows - (239.5 - y * zoom))
        image += 255 / (1 + np.exp(np.minimum((distance - 0.005 * 583 / z) / 0.6, 50)))
    image = np.clip(image - 110, 0, None).round().astype(int)
    stripes = b""
    for row in np.flatnonzero(image.any(1)):
        for left, right in np.flatnonzero(np.diff(np.r_[0, image[row] > 0, 0])).reshape(-1, 2):
            stripes += stripe(left, row, image[row, left:right].tolist())
    return framed(stripes)


def turned(yaw, pitch, roll=0):
    (cy, cp, cr), (sy, sp, sr) = (function(np.radians([yaw, pitch, roll])) for function in (np.cos, np.sin))
    level = np.array([[cy, 0, sy], [0, 1, 0], [-sy, 0, cy]]) @ np.array([[1, 0, 0], [0, cp, -sp], [0, sp, cp]])
    return level @ np.array([[cr, -sr, 0], [sr, cr, 0], [0, 0, 1]])


def spots(clip, position, angles, chance):
    """The markers' centres in any order, with noise. Those that touch are one spot."""
    x, y, z = (position + np.array(MARKERS_MM[clip]) / 1000 @ turned(*angles).T).T
    square = (x * x + y * y) / z**2
    zoom = 583 / z * (1 - 0.0862667 * square + 0.230944 * square**2)
    centres = chance.permutation(np.c_[319.5 - x * zoom, 239.5 - y * zoom] + chance.normal(0, 0.03, (3, 2))).tolist()
    touch = any(math.dist(*pair) < 8 for pair in itertools.combinations(centres, 2))
    return [Blob(*centre, 1) for centre in centres[touch:]]


@pytest.mark.parametrize("clip", MARKERS_MM)
def test_the_pose_is_within_2_mm_at_70_cm(clip):
    chance, errors = np.random.default_rng(3), []
    for _ in range(25):
        position = np.array([chance.uniform(-0.15, 0.15), chance.uniform(-0.12, 0.05), 0.7])
        rotation = turned(chance.uniform(-25, 25), chance.uniform(-12, 12))
        frame = photograph(position + np.array(MARKERS_MM[clip]) / 1000 @ rotation.T)
        (pose,) = FrameParser(Solver(CLIPS[clip], optics_of(268_000)).solve).feed(frame)
        errors.append(math.dist(pose.position, position))
        assert math.dist(rotate(pose.orientation, (0, 0, 1)), rotation[:, 2]) < math.radians(1)
    print(f"{clip}: median {np.median(errors) * 1000:.2f} mm, worst {max(errors) * 1000:.2f} mm")
    assert max(errors) < 0.002


@pytest.mark.parametrize(
    ("clip", "reach", "most"),
    [("trackclip", (40, 20, 10), 0), ("trackclip", (60, 25, 15), 0.01), ("trackclip-pro", (60, 25, 15), 0)],
)
def test_a_head_that_turns_far_keeps_its_pose(clip, reach, most):
    chance, solver, errors = np.random.default_rng(5), Solver(CLIPS[clip], optics_of(268_000)), []
    for seconds in np.arange(5000) / 120:
        position = np.array([0, -0.07, 0.7]) + np.array([0.2, 0.12, 0.2]) * np.sin(
            seconds * np.array([1.35, 0.8, 0.47])
        )
        pose = solver.solve(spots(clip, position, reach * np.sin(seconds * np.array([2.55, 1.65, 1.05])), chance))
        if isinstance(pose, Pose):
            errors.append(math.dist(pose.position, position))
    wrong = np.mean(np.array(errors) > 0.01)
    print(f"{clip} within {reach}: {wrong:.1%} of {len(errors)} poses are over 1 cm off")
    assert len(errors) > 4700
    assert wrong <= most


@pytest.mark.parametrize("hidden_frames", [0, 60])
def test_a_pose_that_no_neck_holds_is_given_up(hidden_frames):
    chance, solver = np.random.default_rng(6), Solver(CLIPS["trackclip"], optics_of(268_000))
    position = np.array([0, 0, 0.7])
    for roll in range(0, 130, 2):
        solver.solve(spots("trackclip", position, (0, 0, roll), chance))
    for _ in range(hidden_frames):
        solver.solve([])
    poses = [solver.solve(spots("trackclip", position, (0, 0, 0), chance)) for _ in range(1 if hidden_frames else 30)]
    assert math.dist(poses[-1].position, position) < 0.005


def test_the_cap_has_the_makers_sides():
    apex, left, right = CLIPS["trackclip"].markers
    sides = [math.dist(apex, left), math.dist(apex, right), math.dist(left, right)]
    assert sides == pytest.approx([0.116052, 0.116052, 0.069621], abs=1e-5)


def test_stripes_that_touch_by_a_corner_are_one_blob_and_specks_are_none():
    vee = stripe(10, 5, [100]) + stripe(14, 5, [100]) + stripe(11, 6, [100, 100, 100])
    apart = stripe(15, 7, [10, 10, 10, 50])
    speck, invalid = stripe(300, 9, [255, 255]), stripe(20, 0, [9] * 8) + stripe(636, 30, [9] * 8)
    assert blobs_of(framed(vee + apart + speck + invalid)) == [[(12, 5.6, 500), (17.25, 7, 80)]]


def test_short_stripes_reach_past_255_by_flags():
    assert blobs_of(framed(bytes([44, 8, 11, 0x20 | 0x10 | 0x08]), kind=0)) == [[(521.5, 300, 4)]]


def test_frames_may_be_split_joined_cut_or_among_noise():
    frame, blob = framed(stripe(10, 5, [50] * 4)), [(11.5, 5, 200)]
    parser = FrameParser(lambda blobs: blobs)
    stream = frame + EMPTY + bytes.fromhex("061003112100") + frame
    assert [each for byte in stream for each in parser.feed(bytes([byte]))] == [blob, [], blob]
    assert blobs_of(frame + frame[:9] + EMPTY + frame) == [blob, CUT, [], blob]
    *noise, last = blobs_of(random.Random(4).randbytes(50_000) + frame)
    assert ({each.kind for each in noise}, last) == ({"noise"}, blob)


def test_two_markers_or_three_in_one_place_give_no_pose():
    parser = FrameParser(Solver(CLIPS["trackclip"], optics_of(None)).solve)
    assert parser.feed(photograph([(0, 0, 0.7), (0.1, 0, 0.7)])) == [
        Unseen("the camera sees 2 of the clip's 3 markers")
    ]
    (reading,) = parser.feed(framed(b"".join(stripe(100, row, [99] * 4) for row in (100, 102, 104))))
    assert not isinstance(reading, Pose)


def test_a_command_is_scrambled_as_the_protocol_says():
    packet = bytes.fromhex("59 00 04 02 00 01 05 2C 00 00 00 00 00 00 00 00 00 67 00 00 00 00 00 00")
    assert scramble(bytes.fromhex("1905012c"), bytes(24), 6, 6, 7) == packet
    assert unscramble(packet).hex() == "1905012c"


class Cable:
    def __init__(self, answer):
        self.answer, self.commands, self.pending = answer, [], []

    def write(self, packet):
        self.commands.append(unscramble(packet).hex())
        self.pending.append(self.answer(unscramble(packet)))

    def read(self, timeout):
        pending, self.pending = self.pending, []
        return pending


@pytest.fixture
def waiter():
    waiter = Waiter()
    waiter.pause = lambda seconds=0: None
    yield waiter
    waiter.close()


def test_the_start_and_the_stop_follow_the_protocol(waiter):
    cable = Cable(TrackIR().obey)
    camera = Camera(cable, waiter)
    camera.prepare()
    camera.start(threshold=150, exposure=350, lamps=True)
    camera.stop()
    assert " ".join(cable.commands) == (
        "1a00 1a00 13 1a07 1a01 1a07 1a02 1a07 1a03 1a07 17 1905012c 233502e0 23350115 23350000 233b8f5e 233b8e01 "
        "19090001 19030005 19040000 1a04 19090001 19040022 1a05 19090000 1a06 13 1a00"
    )


def test_the_replies_of_another_emulator_are_understood(shared, waiter):
    replies = json.loads((shared / "data/tracking/trackir-replies.json").read_text())
    configuration, ready, not_ready = (bytes.fromhex(reply["hex"]) for reply in replies[:3])

    def prepare(status):
        return Camera(
            Cable(lambda command: {b"\x17": configuration, b"\x1a\x07": status}.get(command, b"")), waiter
        ).prepare()

    assert prepare(ready) == 268_000
    with pytest.raises(DispdError, match="does not get ready"):
        prepare(not_ready)
    with pytest.raises(DispdError, match="does not answer"):
        prepare(b"")
