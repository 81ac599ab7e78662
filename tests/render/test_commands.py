import json
import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest
from PIL import Image
from render_rig import panel, write_profile

from dispd.tools.bench import shapes, workloads


def dispctl(*arguments):
    command = [Path(sys.executable).with_name("dispctl"), *map(str, arguments)]
    return subprocess.run(command, capture_output=True, text=True, timeout=120)


@pytest.fixture
def profile(tmp_path):
    return write_profile(tmp_path, [panel()], outputs=[{"mixing": "temporal"}])


def test_render_numbers_its_frames(tmp_path, profile):
    Image.fromarray(np.full((3, 4), round(100.5 * 257), np.uint16)).save(tmp_path / "grey.png")
    done = dispctl("render", tmp_path / "grey.png", "--profile", profile, "--out", tmp_path / "new", "--frames", 2)
    assert done.returncode == 0, done.stderr
    first, second = (np.asarray(Image.open(tmp_path / f"new/out-000{number}.png")) for number in range(2))
    assert (first + second == 201).all()


def test_preview_writes_a_picture_without_a_service(tmp_path, profile):
    done = dispctl("preview", "--profile", profile, "--out", tmp_path / "seen.png", "--size", "200x100", "--eye=-1,0,1")
    assert done.returncode == 0, done.stderr
    image = np.asarray(Image.open(tmp_path / "seen.png"))
    assert image.shape == (100, 200, 3) and image.max() > 200


def test_bench_times_one_case(profile):
    report = json.loads(dispctl("bench", "builtin:demo", "--profile", profile, "--frames", 2, "--json").stdout)
    assert report["frames"] == 2 and report["frame_ms"] > 0


@pytest.mark.parametrize("antialias", [True, False])
def test_the_benchmarks_baseline_draws_the_same_pixels_as_the_sorter(antialias):
    row = shapes.sorter_row(6000, workloads.faceted_ball(6, 10, 256, antialias), frames=1)
    assert row.case.startswith("6,000 triangles on 60 facets") and row.pixels_differing < 0.01


@pytest.mark.parametrize("command", ["render", "preview"])
@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        (["absent.glb"], "cannot read absent.glb: no such file"),
        (["builtin:demo", "--profile", "cub"], 'Did you mean "cube"?'),
        (["builtin:demo", "--profile", "looking-glass"], "LKG_calibration/visual.json"),
        (["builtin:demo", "--time", "nan"], "finite"),
    ],
)
def test_bad_input_gets_one_message_and_writes_nothing(tmp_path, command, arguments, message):
    done = dispctl(command, *arguments, "--out", tmp_path / "out")
    assert done.returncode != 0 and message in done.stderr and "Traceback" not in done.stderr
    assert not (tmp_path / "out").exists()
