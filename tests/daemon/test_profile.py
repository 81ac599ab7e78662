import codecs
import json

import pytest
from render_rig import SHEET, mesh_screen, panel, write_profile

from dispd.common.bundle import FolderBundle
from dispd.common.errors import DispdError
from dispd.common.outputs import Mode
from dispd.common.ready import ready_profiles
from dispd.daemon.profile import load_profile

UNIT = {"pitch": 52.0, "slope": -7.2, "center": 0.31, "DPI": 324.0, "screenW": 160.0, "screenH": 120.0}
GLASS = {"kind": "panel", "lens": {"looking_glass": "visual.json"}}
FINE_SHEET = SHEET | {"pitch_mm": 7.0}


def load(path):
    return load_profile(FolderBundle(path))


def fault(path):
    with pytest.raises(DispdError) as caught:
        load(path)
    assert caught.value.cause.startswith(f"{path.name}: ") and caught.value.remedy
    return str(caught.value)


@pytest.mark.parametrize("name", ["desk", "cube", "sphere", "alioscopy-24", "10-bit"])
def test_a_ready_profile_loads_with_no_warning(name):
    profile = load(ready_profiles()[name])
    assert profile.requests[0].size and not profile.warnings


def test_the_looking_glass_profile_asks_for_the_units_calibration_and_then_takes_its_size(tmp_path):
    (path := tmp_path / "glass.toml").write_bytes(ready_profiles()["looking-glass"].read_bytes())
    assert "LKG_calibration/visual.json on the USB drive" in fault(path)
    (tmp_path / "visual.json").write_text(json.dumps({"configValue": {k: {"value": v} for k, v in UNIT.items()}}))
    (request,) = load(path).requests
    assert request.size == (160, 120) and request.exact


@pytest.mark.parametrize(
    ("screens", "more", "message"),
    [
        ([panel(lower_lft=[0, 0, 0])], {}, 'screen 1: unknown key "lower_lft". Did you mean "lower_left"?'),
        ([panel()], {"outputs": [{"match": {"serail": "1"}}]}, 'output 1: match: unknown key "serail". Did you mean'),
        ([panel()], {"rendr": {}}, 'Did you mean "render"?'),
        ([panel(kind="pannel")], {}, 'unknown kind "pannel". Did you mean "panel"?'),
        ([panel(output="ot")], {}, 'there is no output "ot". Did you mean "out"?'),
        ([panel()], {"outputs": [{"mixing": "temporl"}]}, 'mixing cannot be "temporl". Did you mean "temporal"?'),
        ([panel()], {"outputs": [{"response": 22}]}, 'Make it "srgb" or a number (at least 1, at most 3)'),
        ([panel()], {"outputs": [{"name": "../x"}]}, "no slash"),
        ([panel()], {"outputs": [{}, {}]}, 'output 2: the name "out" is taken'),
        ([panel()], {"size": [160, 0]}, "size cannot be [160, 0]"),
        ([panel()], {"viewer": [0, 1]}, "viewer: position cannot be [0, 1]. Make it a list of 3 values"),
        ([panel()], {"render": {"background": "red"}}, 'background cannot be "red"'),
        ([], {}, 'the key "screen" is missing'),
        ([{"kind": "panel", "lower_left": [0, 0, 0]}], {}, 'the key "lower_right" is missing'),
        ([panel(width=0)], {}, "same place"),
        ([panel(upper_left=[0.2, 0.15, 0])], {}, "meet at 37° at lower_left"),
        ([panel(), panel()], {}, '2 screens share output "out"'),
        ([panel(region=[0, 0, 90, 9]), panel(region=[80, 0, 80, 9])], {}, "screens 1 and 2 overlap"),
        ([panel(region=[100, 0, 61, 9])], {}, 'leaves output "out", which is 160×120'),
        ([panel(region=[0, 0, 0, 9])], {}, "region is empty"),
        ([panel(lens=SHEET | {"pitch_mm": 0})], {}, "screen 1: lens: pitch_mm cannot be 0"),
        ([panel(lens=SHEET | {"pitch_mm": 0.0007})], {}, "too few for two views"),
        ([panel(lens=FINE_SHEET)], {"viewer": [0, 0, -1]}, "not in front"),
        ([panel(lens=FINE_SHEET)], {"outputs": [{"mixing": "spatial"}]}, "cannot work behind a lens"),
        ([{"kind": "mesh", "mesh": "absent.obj"}], {}, "absent.obj: no such file"),
        ([{"kind": "mesh", "shape": "sphere", "radius": 1}], {"size": [20, 20]}, "840 facets do not fit in 20×20"),
    ],
)
def test_a_fault_names_its_place_and_a_remedy(tmp_path, screens, more, message):
    assert message in fault(write_profile(tmp_path, screens, **more))


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ("version = 1", "version = 2", "Upgrade dispd"),
        ("version = 1", "", 'the key "version" is missing'),
        ("[[output]]", "[output]", "each headed in double brackets"),
        ('"panel"', "panel", "line 8"),
        ("0.15", "nan", "lower_left cannot be [-0.2, nan, 0.0]"),
    ],
)
def test_a_fault_in_the_text(tmp_path, old, new, message):
    path = write_profile(tmp_path, [panel()])
    path.write_text(path.read_text().replace(old, new))
    assert message in fault(path)


@pytest.mark.parametrize("data", [b"", b"\x89PNG\r\n\x1a\n\0\0", b"a = " + b"[" * 5000, b"version = " + b"1" * 5000])
def test_a_file_that_is_no_profile(tmp_path, data):
    (path := tmp_path / "site.toml").write_bytes(data)
    assert "it is" in fault(path)


@pytest.mark.parametrize(("mark", "encoding"), [(codecs.BOM_UTF8, "utf-8"), (b"", "utf-16"), (b"", "cp1252")])
def test_a_profile_as_windows_saves_it(tmp_path, mark, encoding):
    path = write_profile(tmp_path, [panel()])
    path.write_bytes(mark + path.read_text().replace('"out"', '"entrée"').replace("\n", "\r\n").encode(encoding))
    assert load(path).requests[0].name == "entrée"


@pytest.mark.parametrize(
    ("text", "message"),
    [
        (json.dumps(UNIT)[:30], "visual.json: it is not JSON"),
        ("[]", "not a Looking Glass calibration"),
        (json.dumps(UNIT | {"slope": 0}), "slope cannot be 0"),
        (json.dumps(UNIT | {"center": float("nan")}), "center cannot be nan"),
        (json.dumps(UNIT | {"pitch": {}}), 'the key "pitch" is missing'),
        (json.dumps(UNIT | {"subpixelCells": [{"ROffsetX": 0}]}), "lacks one of its six offsets"),
        (json.dumps(UNIT | {"screenW": 1536}), "is for 1536×120 pixels, but the screen has 160×120"),
    ],
)
def test_a_wrong_calibration(tmp_path, text, message):
    (tmp_path / "visual.json").write_text(text)
    assert message in fault(write_profile(tmp_path, [GLASS]))


def test_texture_coordinates_off_the_quilt(tmp_path):
    screen = mesh_screen(tmp_path, [[[0, 0, 0], [1, 0, 0], [0, 1, 0]]], [[[0, 0], [2, 0], [0, 1]]])
    assert "outside 0 to 1" in fault(write_profile(tmp_path, [screen]))


def test_what_is_allowed_but_surely_a_slip_is_a_warning(tmp_path):
    outputs = [{"mixing": "temporal", "refresh": 50}, {"name": "spare"}]
    slow, spare, behind = load(write_profile(tmp_path, [panel()], outputs, viewer=(0, 0, -1))).warnings
    assert "60 Hz or more" in slow and '"spare" has no screen' in spare and "No screen faces" in behind


def test_an_attached_displays_size_wins_unless_pixels_are_counted(tmp_path):
    free = load(write_profile(tmp_path, [panel()]))
    assert not free.requests[0].exact
    assert free.display({"out": Mode((800, 600), 60)}).outputs["out"].surfaces[0].region == (0, 0, 800, 600)
    assert load(write_profile(tmp_path, [panel(lens=FINE_SHEET)])).requests[0].exact


def test_values_in_another_letter_case_or_number_type_mean_the_same(tmp_path):
    outputs = [{"mixing": "temporal", "response": "srgb", "refresh": 120.0}]
    path = write_profile(tmp_path, [panel()], outputs, render={"antialias": False})
    text = path.read_text().replace('output = "out"', 'output = "OUT"').replace("160", "160.0")
    for word in ("panel", "temporal", "srgb", "false"):
        text = text.replace(word, word.upper())
    path.write_text(text)
    display = load(path).display({"out": Mode(load(path).requests[0].size, 120)})
    assert display.outputs["out"].size == (160, 120) and display.outputs["out"].intensity.cycle == 4
    assert not display.look.antialias and len(display.outputs["out"].surfaces) == 1


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ("[[screen]]", "refresh = 59,94\n[[screen]]", "decimal comma"),
        ("[0, 0, 1]", "[0, 0, 0,6]", "decimal comma"),
        ('"panel"', "“panel”", "straight quotes"),
        ("[[screen]]", '[[screen]]\nmesh = "C:\\models\\a.obj"', "single quotes"),
    ],
)
def test_a_common_slip_is_named(tmp_path, old, new, message):
    path = write_profile(tmp_path, [panel()])
    path.write_text(path.read_text().replace(old, new))
    assert message in fault(path)
