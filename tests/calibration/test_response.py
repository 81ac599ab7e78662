"""`dispctl calibrate response`, against a real service and panels that only the tests know."""

import json
import subprocess
import tomllib

import numpy as np
import pytest
from click.testing import CliRunner
from intensity_rig import contrast_error, greys
from PIL import Image
from render_rig import panel, write_profile
from service_rig import BIN, Service, write_noise

from dispd.common.errors import DispdError
from dispd.tools.commands.calibrate_response import command

READINGS = "".join(f"{code};{0.5 + 250 * (code / 255) ** 2.4:.3f}\n" for code in range(0, 256, 15)).replace(".", ",")


@pytest.fixture(scope="module")
def running(tmp_path_factory):
    with Service(write_profile(tmp_path_factory.mktemp("first"), [panel()], size=(32, 16))) as service:
        yield service


@pytest.fixture
def site(tmp_path, running, monkeypatch):
    monkeypatch.chdir(tmp_path)
    path = write_profile(tmp_path, [panel(0.32, 0.24)], [{"mixing": "spatial"}], size=(160, 120))
    path.write_text("# Reading room\n" + path.read_text())
    with running.client() as client:
        client.apply_profile(path)
    return path


def calibrate(service, site, *arguments, input=None):
    """In this process, which spares each run its imports."""
    words = [str(word) for word in ("--socket", service.socket, *(["--profile", site] if site else []), *arguments)]
    return CliRunner().invoke(command, words, input, catch_exceptions=False, standalone_mode=False)


def test_a_panel_of_gamma_2_2_with_a_lifted_black_passes_within_two_per_cent(running, site):
    done = calibrate(running, site, "--photometer=simulated", "--greyscale=dicom", "--ambient=0.4", "--yes", "--json")
    report = json.loads(done.stdout)
    assert report["applied"] and report["before_percent"] > 10 and site.read_text().startswith("# Reading room")
    assert Image.open(site.parent / report["plot"]).size == (1000, 400)

    luminances = []
    with running.client() as client, client.stream(1, 1, channels=1, depth=16) as stream:
        for grey in np.linspace(0, 1, 18):
            stream.send(greys(grey).pixels[0])
            stream.wait()
            luminances.append(0.4 + 0.8 + 299.2 * ((running.frames()["out"][50:70, 70:90] / 255) ** 2.2).mean())
    assert contrast_error(luminances) < 0.02
    test = json.loads(calibrate(running, None, "--test", "--photometer=simulated", "--json").stdout)
    assert test["passed"] and test["worst_percent"] == pytest.approx(100 * contrast_error(luminances), abs=0.5)


def test_typed_readings_see_the_panels_own_codes_and_abort_changes_nothing(running, site):
    before = site.read_bytes()
    picture = write_noise(site.parent / "noise.png", (160, 120))
    running.dispctl("show", site.parent / "noise.png")
    words = [BIN / "dispctl", "calibrate", "response", "--profile", site, "--channels", "--levels", "5"]
    pipes = dict.fromkeys(("stdin", "stdout", "stderr"), subprocess.PIPE)
    with subprocess.Popen(words, env=running.env, cwd=site.parent, text=True, **pipes) as process:
        said = ""
        for prompt, typed in (("red 0:", "bright"), ("like 12.5", "0,5"), ("red 64:", "3.1 cd/m²"), ("red 128:", "")):
            while prompt not in said:
                said += process.stderr.read(1) or pytest.fail(said)
            if typed:
                print(typed, file=process.stdin, flush=True)
        frame = running.frames()["out"]
        assert (frame[50:70, 70:90] == (128, 0, 0)).all() and (frame[:20] == 123).all()
        process.stdin.close()
        assert process.wait(30) == 130
    running.wait_for(lambda status: status["content"] == "noise.png")
    assert site.read_bytes() == before and (running.frames()["out"] == picture).all()


def test_typed_readings_are_written_once_accepted(running, site):
    typed = "0.5\n10\n50\n130\n250\n"
    assert "Nothing was changed" in calibrate(running, site, "--levels", 5, input=typed + "n\n").stdout
    assert "response" not in site.read_text()
    calibrate(running, site, "--levels", 5, input=typed + "y\n")
    table = site.parent / tomllib.loads(site.read_text())["output"][0]["response"]
    assert np.loadtxt(table, delimiter=",", skiprows=1).T.tolist() == [[0, 64, 128, 191, 255], [0.5, 10, 50, 130, 250]]


def test_a_file_of_readings_needs_no_service(running, site):
    (site.parent / "meter.csv").write_text(READINGS, encoding="utf-16")
    arguments = "--readings", "meter.csv", "--json", "--socket", site.parent / "none"
    report = json.loads(calibrate(running, site, *arguments, "--greyscale", "dicom", "--yes").stdout)
    assert (report["accepted"], report["applied"], report["measured"]) == (True, False, False)
    assert contrast_error(report["luminances"]) < 0.02

    done = calibrate(running, site, *arguments, "--test")
    expected = 100 * contrast_error(0.5 + 250 * np.linspace(0, 1, 18) ** 2.4)
    assert done.return_value == 1 and json.loads(done.stdout)["worst_percent"] == pytest.approx(expected, abs=0.3)


@pytest.mark.parametrize(
    ("arguments", "typed", "words"),
    [
        (["--output", "outt"], "", 'Did you mean "out"'),
        (["--ambient", "1"], "", "--greyscale dicom"),
        (["--levels", "5", "--yes"], "1\n50\n10\n130\n250\n", "grey 128 reads 10, less than the 50"),
    ],
)
def test_what_cannot_be_trusted_is_refused(running, site, arguments, typed, words):
    with pytest.raises(DispdError, match=words):
        calibrate(running, site, *arguments, input=typed)
    assert list(site.parent.iterdir()) == [site]
