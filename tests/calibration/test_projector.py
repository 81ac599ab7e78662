"""`dispctl calibrate projector`."""

import shutil
import tomllib
from pathlib import Path

import cv2
import numpy as np
import pytest
from calibration_rig import calibrate, loaded, view_of
from PIL import Image
from projector_rig import CORNER, WALL, axes_of, first_hits, rays_of
from service_rig import Service
from webcam_rig import DEVICE, intrinsics_file, plug_in, run

from dispd.calibration import projector_capture, projector_simulated
from dispd.calibration.graycode import pattern
from dispd.common.errors import DispdError
from dispd.common.outputs import Mode
from dispd.render.screens.projector_rig import projector_maps

RASTER, FRAME, COUNT = (256, 192), (480, 360), 34
MATRIX = np.array([[440.0, 0, 236], [0, 440, 183], [0, 0, 1]])
PLACES = (2.5, 1.3, 1.6), (2.0, 1.7, 2.1), (1.5, 1.4, 2.6)
# Not as corner.toml has them. The second one hangs upside down.
LEFT = {"position": [2.42, 1.88, 1.53], "look_at": [0, 1.47, 0.38], "focal": [421, 421], "principal": [131, 92]}
RIGHT = {"position": [1.37, 1.82, 2.48], "look_at": [0.32, 1.52, 0], "focal": [428, 428], "principal": [124, 99]}
LEFT["distortion"], RIGHT["up"] = [-0.06, 0, 0, 0, 0], [0.02, -1, 0]


def corner(folder, raster=RASTER, more=""):
    text = Path(__file__).with_name("corner.toml").read_text().replace("[1024, 768]", str(list(raster)))
    (site := folder / "site.toml").write_text(text + more)
    return site


def pixels_of(points, screen):
    local = ((points - screen["position"]) @ axes_of(screen).T).reshape(-1, 3)
    x, y = local[:, :2].T / local[:, 2]
    bend = 1 + screen.get("distortion", [0])[0] * (x * x + y * y)
    return (np.c_[x * bend, y * bend] * screen["focal"] + screen["principal"]).reshape(*points.shape[:-1], 2)


def camera_at(place, screens, triangles=CORNER, target=(0.15, 1.5, 0.15)):
    """A function from the projectors' grey frames to a photo."""
    pixels = np.stack(np.meshgrid(*map(np.arange, FRAME), [1]), -1)[:, :, 0]
    rays = pixels @ np.linalg.inv(MATRIX).T @ view_of(np.array(place), target)[0]
    points = first_hits(np.array(place), rays, triangles)[0]
    maps = [np.nan_to_num(pixels_of(points, each), nan=-9).astype("f") for each in screens]
    noise = np.random.default_rng(0).normal(0, 1.5, (FRAME[1] + 50, FRAME[0])).astype("f")

    def photograph(frames):
        slides = [cv2.GaussianBlur(frame / np.float32(255), (0, 0), 0.5) for frame in frames]
        light = sum(cv2.remap(slide, at, None, cv2.INTER_LINEAR) for slide, at in zip(slides, maps, strict=True))
        noise[:] = np.roll(noise, 7, 0)
        codes = 255 * cv2.pow(0.45 * cv2.GaussianBlur(light, (0, 0), 0.7) + 0.02, 1 / 2.4) + noise[: FRAME[1]]
        return codes.clip(0, 255).astype(np.uint8)

    return photograph


def gaps(site, screens, triangles, raster):
    """Pixels that truly light the same spot: how far apart the renderer has them with this profile, in pixels."""
    display = loaded(site).display({name: Mode(raster, 60.0) for name in ("left", "right")})
    left, right = (projector_maps(display, name).points for name in ("left", "right"))
    true = first_hits(np.array(screens[0]["position"]), rays_of(screens[0], raster)[::2, ::2], triangles)[0]
    partners = pixels_of(true, screens[1]).astype("f")
    shared = ((partners > 0) & (partners < np.subtract(raster, 1))).all(2)
    assert shared.mean() > 0.4
    apart = np.linalg.norm(cv2.remap(right, partners, None, cv2.INTER_LINEAR) - left[::2, ::2], axis=2)
    return (apart / np.linalg.norm(true - screens[0]["position"], axis=2) * screens[0]["focal"][0])[shared]


def spy_on(monkeypatch, name):
    results, function = [], getattr(projector_simulated, name)
    monkeypatch.setattr(projector_simulated, name, lambda *given: results.append(function(*given)) or results[-1])
    return results


def test_real_photos_with_no_service(shared, tmp_path):
    options = "--board", "9x7", "--square-mm", 75, "--size", "1024x768", "--json"
    report = calibrate(tmp_path, "projector", "--photos", shared / "data/graycode", *options)
    assert report["stereo_rms_px"] <= 0.35 and report["camera_rms_px"] < 0.35 and report["projector_rms_px"] < 0.25
    assert report["corners_used"] == report["corners"] == 5 * 63
    theirs = cv2.FileStorage(str(shared / "data/graycode/calibration_result.xml"), cv2.FILE_STORAGE_READ)
    assert report["camera"]["focal"] == pytest.approx(theirs.getNode("cam_int").mat().diagonal()[:2], rel=0.005)
    assert report["projector"]["focal"] == pytest.approx([1893, 1893], rel=0.015)  # by an independent decoder


def test_a_simulated_corner_is_registered_within_a_pixel(tmp_path, monkeypatch):
    beamers, surfaces = spy_on(monkeypatch, "hidden_beamer"), spy_on(monkeypatch, "hidden_surface")
    site = corner(tmp_path, raster := (1024, 768))
    shutil.copy(site, tmp_path / "before.toml")
    report = run(tmp_path, "projector", "--profile", site, "--camera", "simulated", "--seed", 4, "--yes", "--json")
    screens = [
        {"position": each.position, "look_at": each.position + each.axes[2], "up": -each.axes[1]}
        | {"focal": [each.focal] * 2, "principal": each.centre, "distortion": [each.bend, 0, 0, 0, 0]}
        for each in beamers
    ]
    assert np.median(gaps(tmp_path / "before.toml", screens, surfaces[0], raster)) > 5
    assert gaps(site, screens, surfaces[0], raster).max() < 1 and report["true_overlap_max_px"] < 1
    assert "# on the shelf" in site.read_text() and report["simulated"]


@pytest.fixture(scope="module")
def scanned(tmp_path_factory):
    """By a webcam that looks at what the service sends. Gives the folder, with the photos in `saved`."""
    site = corner(folder := tmp_path_factory.mktemp("scan"))
    cameras, waits = [camera_at(place, (LEFT, RIGHT)) for place in PLACES], []
    with Service(profile=site) as service, service.client() as client, pytest.MonkeyPatch.context() as patch:
        patch.setattr(projector_capture, "pause", lambda *given: waits.append(given))

        def photograph():
            frames = client.snapshot().frames
            return cameras[len(waits)]([frames[name].array()[..., 1] for name in ("left", "right")])

        settings = plug_in(patch, photograph)
        options = "--camera", DEVICE, "--intrinsics", intrinsics_file(folder, FRAME, MATRIX), "--save", folder / "saved"
        report = run(folder, "projector", "--profile", site, *options, "--yes", "--json", service=service)
        with client.profile() as running:
            assert running.read(running.name) == site.read_bytes()
    assert report["applied"] and (cv2.CAP_PROP_AUTO_EXPOSURE, 1) in settings
    return folder


def test_a_webcam_finds_lenses_poses_and_the_surface(scanned):
    site = scanned / "site.toml"
    for found, true in zip(tomllib.loads(site.read_text())["screen"], (LEFT, RIGHT), strict=True):
        assert found["focal"] == pytest.approx(true["focal"], rel=0.005)
        assert found["principal"] == pytest.approx(true["principal"], abs=2)
        assert found["position"] == pytest.approx(true["position"], abs=0.05)  # the room's scale is the tape's
        assert axes_of(found) == pytest.approx(axes_of(true), abs=0.02)
    lines = (scanned / "site-surface.obj").read_text().splitlines()
    vertices = np.array([line.split()[1:] for line in lines if line.startswith("v ")], float)
    assert np.percentile(abs(vertices[:, ::2]).min(1), 99) < 0.005  # on one wall or the other
    assert gaps(site, (LEFT, RIGHT), CORNER, RASTER).max() < 1


def from_photos(folder, photos, *options, **more):
    site = folder / "site.toml" if (folder / "site.toml").exists() else corner(folder)
    camera = intrinsics_file(folder, FRAME, MATRIX)
    return run(folder, "projector", "--profile", site, "--photos", photos, "--intrinsics", camera, *options, **more)


def test_a_phones_roll_is_read_and_no_changes_nothing(scanned, tmp_path):
    (roll := tmp_path / "roll").mkdir()
    for number, file in enumerate(sorted(scanned.glob("saved/capture_[02]/*")), 950):
        shutil.copy(file, roll / f"IMG_{number}.JPG")
    before = corner(tmp_path).read_bytes()
    said = from_photos(tmp_path, roll, keys="n\n")
    assert "they meet within 0." in said and "Nothing was changed" in said
    assert (tmp_path / "site.toml").read_bytes() == before and not list(tmp_path.glob("*.obj"))


@pytest.mark.parametrize(
    "fault, cause",
    [
        ("one missing", "too few photos: .*capture_1 has 67"),
        ("one place", "two places"),
        ("the same place", "too alike"),
        ("late", 'capture_0, projector "left": the photos are out of step'),
        ("one is off", 'projector "right" was never seen'),
    ],
)
def test_what_cannot_be_trusted_is_refused(scanned, tmp_path, fault, cause):
    photos = shutil.copytree(scanned / "saved", tmp_path / "photos", ignore=shutil.ignore_patterns("capture_2"))
    first, second = (sorted(each.iterdir()) for each in sorted(photos.iterdir()))
    if fault == "one missing":
        second[9].unlink()
    elif fault == "one place":
        shutil.rmtree(second[0].parent)
    elif fault == "the same place":
        shutil.copytree(first[0].parent, second[0].parent, dirs_exist_ok=True)
    elif fault == "late":
        first[-1].rename(first[0].with_name("a.jpg"))
    else:
        for file in first[COUNT:-1] + second[COUNT:-1]:
            shutil.copy(file.with_name(first[-1].name), file)
    with pytest.raises(DispdError, match=cause):
        from_photos(tmp_path, photos, "--yes")
    assert not list(tmp_path.glob("*.bak"))


def test_a_flat_wall_needs_the_profiles_lens(tmp_path):
    true = {"position": [0.3, 0.1, 2.5], "look_at": [0, 0.05, 0], "focal": [409.6] * 2, "principal": [127.5, 95.5]}
    (tmp_path / "site.toml").write_text(
        f'version = 1\n[[output]]\nname = "a"\nsize = {list(RASTER)}\n[[screen]]\nkind = "projector"\noutput = "a"\n'
        'surface = { shape = "walls", corners = [[-3, 0], [3, 0]], bottom = -2, height = 4 }\n'
        "position = [0.3, 0.1, 2.5]\nlook_at = [0.1, 0, 0]\nthrow_ratio = 1.6\n"
    )
    for place, x in enumerate((-0.6, 0.9)):
        (folder := tmp_path / "photos" / str(place)).mkdir(parents=True)
        photograph = camera_at((x, 0.3 * x, 2.1), [true], WALL, (0, 0, 0))
        for number in range(COUNT):
            Image.fromarray(photograph([pattern(RASTER, number)])).save(folder / f"{number}.jpg", quality=92)
    with pytest.raises(DispdError, match="flat surface"):
        from_photos(tmp_path, folder.parent, "--yes")
    (found,) = from_photos(tmp_path, folder.parent, "--flat", "--json")["projectors"]
    assert axes_of(found)[2] == pytest.approx(axes_of(true)[2], abs=0.003)


def test_a_simulated_board_corrects_only_the_lens(tmp_path, monkeypatch):
    beamers, site = spy_on(monkeypatch, "hidden_beamer"), corner(tmp_path)
    camera = intrinsics_file(tmp_path, (640, 360), np.array([[506, 0, 322.9], [0, 504.75, 176.65], [0, 0, 1]]),
                             (-0.11, 0.06, 0.0006, -0.0004, 0))  # fmt: skip
    options = "--board", "7x5", "--square-mm", 60, "--output", "right", "--runs", 4, "--intrinsics", camera
    run(tmp_path, "projector", "--profile", site, "--camera", "simulated", *options, "--yes")
    left, right = tomllib.loads(site.read_text())["screen"]
    assert right["focal"] == pytest.approx([beamers[0].focal] * 2, rel=0.01) and "throw_ratio" not in right
    assert right["principal"] == pytest.approx(beamers[0].centre, abs=3)
    assert right["position"] == [1.4, 1.8, 2.5] and left["throw_ratio"] == 1.6


def test_patterns_are_stepped_through_for_a_phone(tmp_path, monkeypatch):
    site, seen, show = corner(tmp_path, (32, 16)), [], projector_capture.ShownRuns.show
    with Service(profile=site) as service:
        monkeypatch.setattr(
            projector_capture.ShownRuns, "show", lambda *given: (show(*given), seen.append(service.frames()))
        )
        options = "--profile", site, "--show", "--runs", 2, "--output", "right"
        assert "Copy the 40 photos" in run(tmp_path, "projector", *options, service=service, keys="\n" * 42)
        assert "Aborted" in run(tmp_path, "projector", *options, service=service, keys="\nq\n")
    columns = sum((frames["right"][0, :, 0] > 0) << 4 - bit for bit, frames in enumerate(seen[:10:2]))
    assert columns.tolist() == [x ^ x >> 1 for x in range(32)] and not any(each["left"].any() for each in seen)
