"""`dispctl profile pack`, and what a display's electronics would make of its files."""

import json
import tomllib
from pathlib import Path

import numpy as np
import pytest
from click.testing import CliRunner
from mesh_rig import COMB, area_vector, pixels_inside, prism, turned
from PIL import Image
from render_rig import confetti, frame, mesh_screen, soup, trace, write_profile, wrong_share

from dispd.common.errors import DispdError
from dispd.tools.commands.profile import command
from dispd.tools.offline import read_display

SOLID = turned(prism(COMB / 10, 0.15), 1)
BALL = {"kind": "mesh", "shape": "sphere", "radius": 0.25, "rings": 6, "segments": 9}


@pytest.fixture(autouse=True)
def _in_a_folder_with_a_mesh(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    mesh_screen(tmp_path, SOLID)


def run(*arguments):
    return CliRunner().invoke(command, ["pack", *map(str, arguments)], catch_exceptions=False)


def pack(*arguments):
    return json.loads(run(*arguments, "--json").stdout)


def test_the_map_tells_where_each_pixel_of_each_output_is_in_the_room():
    eye, (triangles, colours) = np.array([0.4, 0.5, 0.7]), confetti(3, 60, 0.3, 0.15)
    write_profile(Path(), [{"kind": "mesh", "mesh": "facets.obj"}], size=(180, 150), render={"antialias": False})
    report = pack("site.toml", "--pitch-mm", 3)
    table, display = json.loads(Path("site-packed/facets.json").read_text()), read_display(report["profile"])
    assert table["outputs"] == list(display.outputs) and len(display.outputs) > 2
    assert [facet["facet"] for facet in table["facets"]] == list(range(1, len(SOLID) + 1))

    shown, expected = [], []
    for facet, polygon in zip(table["facets"], SOLID, strict=True):
        axes, (x, y, width, height) = np.array([facet["right"], facet["down"]]), facet["box"]
        assert axes @ axes.T == pytest.approx(np.eye(2) * 0.003**2, abs=1e-10)
        assert facet["origin"] + (np.array(facet["outline"]) - (x, y)) @ axes == pytest.approx(polygon, abs=1e-6)
        rows, columns = np.nonzero(np.asarray(Image.open(f"site-packed/{facet['output']}.map.png")) == facet["facet"])
        assert len(rows) == pytest.approx(len(pixels_inside(facet["outline"])[0]), rel=0.01)
        assert x <= columns.min() <= columns.max() < x + width and y <= rows.min() <= rows.max() < y + height
        places = facet["origin"] + np.c_[columns + 0.5 - x, rows + 0.5 - y] @ axes
        expected.append(trace(eye, places, triangles, colours) * (area_vector(polygon) @ (eye - polygon[0]) > 0))
        shown.append((facet["output"], rows, columns))
    images = {name: frame(display, soup(triangles, colours), eye, output=name) for name in display.outputs}
    codes = np.concatenate([images[name][rows, columns] for name, rows, columns in shown])
    assert wrong_share(codes, np.concatenate(expected)) < 0.004


def test_the_service_lays_a_shape_out_as_the_command_does():
    write_profile(Path(), [BALL], size=(240, 200), render={"antialias": False})
    scene, packed = soup(*confetti(3, 60, 0.3, 0.15)), read_display(pack("site.toml")["profile"])
    assert wrong_share(frame(packed, scene, output="quilt"), frame(read_display("site.toml"), scene)) < 0.004


def test_a_profiles_settings_are_carried_over_or_named():
    screens = [BALL | {"compensation": {"falloff": 2.0}}]
    outputs = [{"mixing": "temporal", "match": {"serial": "7"}}]
    write_profile(Path(), screens, outputs, viewer=(1, 2, 3), render={"background": "#102030"})
    report = pack("site.toml")
    new = tomllib.loads(Path(report["profile"]).read_text())
    assert new["viewer"] == {"position": [1, 2, 3]} and new["render"] == {"background": "#102030"}
    assert new["output"] == [{"name": "quilt", "size": [160, 120], "mixing": "temporal"}]
    assert new["screen"][0]["compensation"] == {"falloff": 2.0}
    assert report["warnings"] == ['"match" is not carried over. Add it to the new profile.']


def test_a_files_name_stays_a_name():
    name = 'hall "é" #1\n[stage]'
    Path("facets.obj").rename(f"{name}.obj")
    report = pack(f"{name}.obj", "--size", "90x90", "--quilts", 2)
    assert report["profile"] == f"{name}-packed/{name}.toml" and all(Path(each).is_file() for each in report["files"])
    assert set(tomllib.loads(Path(report["profile"]).read_text())) == {"version", "viewer", "output", "screen"}


def test_a_mesh_in_millimetres_that_faces_inward_is_put_right():
    mesh_screen(Path(), [1000 * polygon[::-1] for polygon in SOLID])
    inward, large = pack("facets.obj", "--size", "90x90", "--viewer", "0,0,9000", "--out", "wrong")["warnings"][:2]
    assert "faces inward" in inward and "--scale 0.001" in large
    report = pack("facets.obj", "--size", "90x90", "--scale", 0.001, "--reverse")
    quads = read_display(report["profile"]).outputs["quilt"].surfaces[0].facets.corners
    assert report["warnings"] == []
    assert sum(area_vector(quad) @ quad[0] for quad in quads) / 3 == pytest.approx(0.14 * 0.15, rel=1e-4)


def test_doubtful_faces_are_named_by_their_place_in_the_file():
    line, thin = [[0, 0, 0], [1, 0, 0], [2, 0, 0]], [[0, 0, 0], [1, 0, 0], [1, 1e-4, 0], [0, 1e-4, 0]]
    mesh_screen(Path(), [line, [[0, 0, 0], [1, 0, 0], [1, 1, 0.2], [0, 1, 0]], thin])
    done = run("facets.obj", "--size", "90x90", "--method", "rectangles")
    warped, empty, unfed = done.stderr.splitlines()
    assert "not planar: a corner of face 2" in warped
    assert "no area" in empty and "face 1" in empty and "too thin" in unfed and "face 3" in unfed
    assert np.unique(Image.open("facets-packed/quilt.map.png")).tolist() == [0, 2]
    assert done.stdout.startswith("Packed 2 facets by rectangles into 1 quilt of 90×90.")


def test_files_are_replaced_only_by_force_and_the_source_never():
    arguments = "facets.obj", "--size", "90x90"
    first = {name: Path(name).read_bytes() for name in pack(*arguments)["files"]}
    with pytest.raises(DispdError, match="exists already"):
        pack(*arguments)
    assert {name: Path(name).read_bytes() for name in pack(*arguments, "--force")["files"]} == first
    write_profile(Path(), [{"kind": "mesh", "mesh": "facets-packed/quilt.obj"}])
    for source in ("facets-packed/quilt.obj", "site.toml"):
        with pytest.raises(DispdError, match="is the file being packed"):
            pack(source, "--out", "facets-packed", "--force")


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        (["absent.obj"], "no such file"),
        (["cube"], 'of kind = "mesh"'),
        (["facets.obj", "--pitch-mm", 0.01], "a facet needs 50000×40000 pixels"),
        (["facets.obj", "--size", "90x90", "--out", "facets.obj"], "cannot write into facets.obj"),
    ],
)
def test_what_cannot_be_packed_writes_nothing(arguments, message):
    with pytest.raises(DispdError, match=message):
        pack(*arguments)
    assert [path.name for path in Path().iterdir()] == ["facets.obj"]


@pytest.mark.parametrize(
    ("options", "message"),
    [(["--size", "0x9"], "like 3840x2160"), (["--scale", "nan"], "a number"), (["--quilts=2", "--pitch-mm=1"], "both")],
)
def test_bad_options(options, message):
    done = run("facets.obj", *options)
    assert done.exit_code == 2 and message in done.stderr
