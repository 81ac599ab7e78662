"""`dispctl calibrate panels`."""

import os
import pty
import re
import tomllib

import numpy as np
import pytest
from calibration_rig import (
    DISTORTION,
    MATRIX,
    attended,
    calibrate,
    corners_in,
    hold_webcam,
    knocked,
    loaded,
    photo_of,
    ready,
    said,
    sighted,
    warped,
    with_corners,
)
from PIL import Image
from scipy.spatial.transform import Rotation
from service_rig import Service, write_noise

from dispd.calibration.finder import Finder
from dispd.calibration.intrinsics import Intrinsics
from dispd.calibration.marked_screens import MarkedScreens, region_of
from dispd.calibration.panels import Survey
from dispd.calibration.screens import Screens
from dispd.common.errors import DispdError
from dispd.common.outputs import Mode

AROUND = [(0.6 * np.sin(turn), 0.45, 0.6 * np.cos(turn)) for turn in (np.arange(8) + 0.5) * np.pi / 4]
LENS = Intrinsics.of((1280, 720), MATRIX, DISTORTION)


def marked_of(path):
    profile = loaded(path)
    return MarkedScreens(profile, Screens(None, profile))


def assert_within(found, true, mm, degrees):
    assert 1000 * np.linalg.norm(found - true, axis=2).max() < mm
    for one, other in zip(found, true, strict=True):
        assert np.degrees(Rotation.align_vectors(one[1:] - one[0], other[1:] - other[0])[0].magnitude()) < degrees


@pytest.fixture
def cube(tmp_path):
    """The wrong profile, and the true one."""
    site = ready("cube", tmp_path)
    return site, with_corners(site, tmp_path / "true.toml", knocked(corners_in(site), 11))


def test_a_cube_is_recovered_through_the_service(tmp_path, cube):
    (site, truth), before = cube, cube[0].read_text()
    write_noise(tmp_path / "noise.png")
    with Service(profile=site, ready=False) as service:
        service.dispctl("show", tmp_path / "noise.png")
        options = "--profile", site, "--camera", "simulated", "--truth", truth, "--seed", 5, "--yes", "--json"
        report = calibrate(tmp_path, "panels", *options, service=service)
        assert service.wait_for(lambda status: not status["live"])["content"] == "noise.png"
        with service.client() as client, client.profile() as running:
            assert running.read(running.name) == site.read_bytes()
    assert_within(corners_in(site), corners_in(truth), mm=1, degrees=0.2)
    assert report["accepted"] and report["applied"] and report["simulated"]
    assert min(row["moved_mm"] for row in report["screens"][1:]) > 5
    assert (tmp_path / report["backup"]).read_text() == before
    assert [line for line in site.read_text().splitlines() if "#" in line] == [
        x for x in before.splitlines() if "#" in x
    ]


def test_a_phones_photos_need_no_service(tmp_path, cube):
    site, truth = cube
    marked = marked_of(site)
    pictures = [region_of(marked.patterns, body) for body in marked.bodies]
    (tmp_path / "phone").mkdir()
    for number, eye in enumerate(AROUND):
        exif = Image.Exif()
        exif[0x112] = (1, 6, 3)[number % 3]
        photo = Image.fromarray(warped(pictures, corners_in(truth), eye, scale=2)).convert("RGB")
        photo.save(tmp_path / "phone" / f"IMG_{number}.JPG", quality=85, exif=exif)
    Image.new("RGB", photo.size, "grey").save(tmp_path / "phone" / "floor.jpg")
    report = calibrate(tmp_path, "panels", "--profile", site, "--photos", "phone", "--yes", "--json")
    assert report["left_out"] == {"floor.jpg": "without markers"} and not report["applied"]
    assert_within(corners_in(site), corners_in(truth), mm=1, degrees=0.2)


@pytest.fixture
def corner(tmp_path):
    """The front and the right of the cube, on a running service."""
    head, front, _, right, *_ = (site := ready("cube", tmp_path)).read_text().split("[[screen]]")
    site.write_text("[[screen]]".join([head, front, right]))
    truth = with_corners(site, tmp_path / "true.toml", knocked(corners_in(site), 12))
    with Service(profile=site, ready=False) as service:
        service.dispctl("show", "builtin:bands")
        yield service, site, truth


BESIDE = [(0.5, 0.2, 0.45), (0.35, -0.2, 0.5), (0.5, -0.15, 0.3), (0.3, 0.25, 0.45)]


def test_a_webcam_is_walked_around(tmp_path, corner):
    (service, site, truth), before = corner, corner[1].read_bytes()
    command = "panels", "--profile", site, "--camera", os.devnull
    hold_webcam(tmp_path, None)
    with attended(tmp_path, *command, service=service) as process:
        assert "has stopped" in "".join(said(process))
    assert process.returncode == 1 and site.read_bytes() == before

    hold_webcam(tmp_path, BESIDE[0])
    with attended(tmp_path, *command, "--save", "kept", service=service) as process:
        heard = ""
        for line in said(process):
            heard += line
            if line.startswith("1 photos") or "that is enough" in line:  # the first is too soon
                os.write(process.stdin.fileno(), b"\n")
            if found := re.match(r"([123]) photos", line):
                hold_webcam(tmp_path, BESIDE[int(found[1])])
            if "[y/N]" in line:
                os.write(process.stdin.fileno(), b"y\n")
    assert "That may not do: more are wanted of screen 1 and screen 2" in heard
    assert process.returncode == 0 and len(list((tmp_path / "kept").iterdir())) == 4
    assert_within(corners_in(site), corners_in(truth), mm=1, degrees=0.2)


def test_the_markers_stay_up_until_a_phone_has_enough(tmp_path, corner):
    service, site, truth = corner
    (keyboard, terminal), batches = pty.openpty(), [BESIDE[:2], BESIDE[2:]]
    with attended(tmp_path, "panels", "--profile", site, "--photos", "new", service=service, stdin=terminal) as process:
        for line in said(process):
            if line.startswith("Copy"):
                with service.client() as client:
                    for eye in batches.pop(0):
                        Image.fromarray(photo_of(client, truth, eye)).save(tmp_path / "new" / f"{eye}.jpg", quality=90)
            if not line.endswith("\n"):
                os.write(keyboard, b"y\n")
    os.close(keyboard)
    os.close(terminal)
    assert process.returncode == 0 and not batches
    assert_within(corners_in(site), corners_in(truth), mm=1, degrees=0.2)


def test_photos_need_the_size_of_their_patterns(tmp_path):
    (site := ready("cube", tmp_path)).write_text(site.read_text().replace("size = [1920, 1080]", ""))
    assert 'size of output "cube"' in calibrate(tmp_path, "panels", "--profile", site, "--photos", ".", status=1)


def test_markers_on_a_part_place_a_curved_screen(tmp_path):
    def write(name, keys):
        (path := tmp_path / name).write_text(
            'version = 1\n[[output]]\nname = "a"\nsize = [1024, 512]\n[[screen]]\nkind = "curved"\noutput = "a"\n'
            f'shape = "cylinder"\nradius = 0.15\nheight = 0.3\n{keys}'
        )
        return path

    site, truth = write("site.toml", ""), write("true.toml", "center = [0.01, 0.02, -0.015]\nrotation = [8, 2, -1]\n")
    options = "--camera", "simulated", "--truth", truth, "--anchor", "board", "--square-mm", 25
    calibrate(tmp_path, "panels", "--profile", site, *options, "--yes")
    screen = tomllib.loads(site.read_text())["screen"][0]
    assert screen["center"] == pytest.approx([0.01, 0.02, -0.015], abs=0.001)
    assert screen["rotation"] == pytest.approx([8, 2, -1], abs=0.2)


@pytest.mark.parametrize("kind, origin", [("mesh", "position"), ("curved", "center")])
def test_a_rigid_screen_turns_and_keeps_its_pixels(tmp_path, kind, origin):
    def facets(keys):
        (path := tmp_path / "site.toml").write_text(
            f'version = 1\n[[output]]\nname = "a"\n[[screen]]\nkind = "{kind}"\noutput = "a"\n'
            f'shape = "cylinder"\nradius = 0.2\nheight = 0.3\n{keys}'
        )
        return loaded(path).display({"a": Mode((256, 256), 60)}).surfaces[0].facets

    before, after = facets(""), facets(f"{origin} = [1, 2, 3]\nrotation = [30, -20, 10]\n")
    turn = Rotation.from_euler("YXZ", [30, -20, 10], degrees=True)
    assert np.array_equal(before.pixels, after.pixels)
    assert after.corners.reshape(-1, 3) == pytest.approx(
        turn.apply(before.corners.reshape(-1, 3)) + np.array([1, 2, 3])
    )


class TestSurvey:
    @pytest.fixture(autouse=True)
    def _cube(self, cube):
        self.marked, self.true = marked_of(cube[0]), marked_of(cube[1])
        self.finder = Finder(self.marked.charts)

    def survey(self, photos, lens=LENS, anchor=0, frames=None, finder=None, **options):
        """`photos` are eyes, each with the bodies that it sees."""
        frames = self.true.frames if frames is None else frames
        sightings = [sighted(finder or self.finder, frames, eye, only=only) for eye, only in photos]
        return Survey(self.marked.bodies, self.finder, sightings, lens, anchor, **options)

    def test_panels_are_chained_two_at_a_time(self):
        pairs = {(0, 1): (-1, 0, 1), (0, 2): (1, 0, 1), (2, 4): (1, 0, -1), (4, 3): (0, 1, -1)}
        photos = [(0.5 * np.add(eye, nudge), pair) for pair, eye in pairs.items() for nudge in 0.2 * np.eye(3)]
        survey = self.survey(photos)
        assert survey.frames[:, :3, 3] == pytest.approx(self.true.frames[:, :3, 3], abs=0.0005)
        with pytest.raises(DispdError, match="no chain of photos joins screen 4 and screen 5 to screen 1"):
            self.survey([each for each in photos if each[1] != (2, 4)])
        with pytest.raises(DispdError, match=r"screen 4 is never seen.*--skip 4"):
            self.survey([each for each in photos if each[1] != (4, 3)])

    def test_without_an_anchor_the_middle_stays(self):
        frames = self.survey([(eye, None) for eye in AROUND], lens=None, anchor=None).frames
        assert frames[:, :3, 3].mean(0) == pytest.approx(self.marked.frames[:, :3, 3].mean(0), abs=1e-9)

    def test_a_wrong_size_is_refused_or_measured(self):
        wider = Finder(self.marked.charts)
        wider.places[wider.bodies == 2] *= 1.02, 1, 1
        with pytest.raises(DispdError, match=r"screen 3 measures 30[56]\.\d × (299|300)\.\d mm.*--sizes"):
            self.survey([(eye, None) for eye in AROUND], finder=wider)
        survey = self.survey([(eye, None) for eye in AROUND], finder=wider, sizes=True)
        assert survey.stretches[2] == pytest.approx([1.02, 1, 1], abs=0.001)

    def test_a_panel_that_moves_between_photos_is_refused(self):
        later = self.true.frames
        later[3, :3, 3] += 0.02
        sightings = [sighted(self.finder, frames, eye) for eye in AROUND for frames in (self.true.frames, later)]
        with pytest.raises(DispdError, match="do not agree"):
            Survey(self.marked.bodies, self.finder, sightings, LENS, 0)

    def test_a_flat_wall_seen_squarely_cannot_give_the_lens(self):
        wall = np.tile(self.marked.frames[0], (5, 1, 1))
        wall[:, 0, 3], wall[:, 2, 3] = np.arange(5) * 0.32, [0.15, 0.17, 0.13, 0.18, 0.12]
        sightings = [sighted(self.finder, wall, (x, 0, 0.9), (x, 0, 0)) for x in (0.16, 0.48, 0.8, 1.12)]
        with pytest.raises(DispdError, match=r"too little depth.*--intrinsics"):
            Survey(self.marked.bodies, self.finder, sightings, None, 0)
