"""Export and import give the same pixels; and other people's files import and render."""

import zipfile
from dataclasses import replace
from xml.etree import ElementTree

import numpy as np
import pytest
from exchange_rig import Site, png, written, zipped
from render_rig import confetti, frame, panel, soup, write_profile

from dispd.common.errors import DispdError
from dispd.render.content.builtin import load_builtin
from dispd.tools.exchange.convert import export_file
from dispd.tools.offline import read_display

EYE = 0.1, 0.2, 2.5
WALL = {"shape": "rectangle", "lower_left": [-2, -1, -1], "lower_right": [2, -1, -1], "upper_left": [-2, 1, -1]}
BOX = {"shape": "box", "center": [0.1, -0.2, 0], "size": [0.4, 0.4, 0.4], "turn": 20}


def two_projectors(folder, surface, **more):
    """They overlap, spill past the wall, and differ in colour and black."""
    written(folder / "masks" / "m.png", png(230))
    common = {"kind": "projector", "throw_ratio": 1.3, "black": 0.01, "method": "two-pass", "mask": "masks/m.png"}
    screens = [
        common | {"output": "a", "position": [-0.5, 0.3, 2.4], "look_at": [-0.7, 0, -1], "gain": [1, 0.9, 0.8]},
        common | {"output": "b", "position": [0.6, 0.2, 2.4], "look_at": [0.8, 0, -1], "shift": [0, 0.1]},
    ]
    screens[0]["distortion"] = [-0.05, 0, 0, 0]
    path = write_profile(folder, screens, [{"name": "a"} | more, {"name": "b"}], (96, 64), EYE)
    path.write_text(path.read_text().replace('kind = "projector"', f'kind = "projector"\nsurface = {surface}'))
    return path


def inline(*shapes):
    tables = ("{" + ", ".join(f"{key} = {value!r}" for key, value in each.items()) + "}" for each in shapes)
    return f"{{ parts = [{', '.join(tables)}] }}"


def worst(one, other, content, **options):
    images = [[frame(each, content, output=name, **options) for name in one.outputs] for each in (one, other)]
    assert all(len(np.unique(image)) > 1 for image in images[0])
    return max(abs(before - after).max() for before, after in zip(*images, strict=True))


def shaded_backdrop():
    corners = np.array([[-30, -20, -3], [30, -20, -3], [0, 30, -3]])
    scene = soup([corners], [[1, 1, 1]])
    return replace(scene, colors=np.array([[1, 0.1, 0.1, 1], [0.1, 1, 0.1, 1], [0.1, 0.1, 1, 1]], np.float32))


def test_a_profile_comes_back_with_the_same_pixels_and_no_secret(tmp_path, context):
    path = two_projectors(tmp_path, inline(WALL, BOX), response=2.4)
    written(tmp_path / "word.txt", "hunter2")
    path.write_text(path.read_text() + '[[pjlink]]\naddress = "beamer.invalid"\npassword_file = "word.txt"\n')
    done = export_file(path, tmp_path / "a.mpcdi", "a3", False, False)
    assert "[[pjlink]]" in done.not_carried_over
    with zipfile.ZipFile(done.file) as archive:
        members = {name: archive.read(name) for name in archive.namelist()}
    assert not any(word in data for data in members.values() for word in (b"hunter2", b"beamer"))
    back = Site(tmp_path / "a.mpcdi")
    assert worst(read_display(str(path)), back.display, soup(*confetti(1, 80, 1, 0.5)), eye=(0.3, 0, 2), fit=True) == 0

    edited = Site(zipped(tmp_path / "b.mpcdi", members | {"1-a-alpha.png": png(0)}))
    assert not edited.maps().weights.any() and "has changed" in edited.dropped


@pytest.mark.parametrize("kind", ["a3", "sl", "3d"])
def test_the_standard_maps_alone_give_the_same_pixels(tmp_path, context, kind):
    path = two_projectors(tmp_path, inline(WALL))
    export_file(path, tmp_path / "a.mpcdi", kind, True, False)
    with zipfile.ZipFile(tmp_path / "a.mpcdi") as archive:
        root = ElementTree.fromstring(archive.read("mpcdi.xml"))
        assert {each.text for each in root.iter("path")} | {"mpcdi.xml"} == set(archive.namelist())
    assert worst(read_display(str(path)), Site(tmp_path / "a.mpcdi", viewer=EYE).display, shaded_backdrop()) <= 1


def test_the_maps_keep_shadows_sharp(tmp_path):
    path = two_projectors(tmp_path, inline(WALL, BOX))
    export_file(path, tmp_path / "a.mpcdi", "a3", True, False)
    back = Site(tmp_path / "a.mpcdi", viewer=EYE)
    for screen, surface in enumerate(read_display(str(path)).surfaces):
        for name in ("points", "weights", "lift"):
            np.testing.assert_allclose(getattr(back.maps(screen), name), getattr(surface.beam.maps(), name), atol=1e-4)


def test_panels_export_as_the_standard_lays_out(tmp_path):
    path = write_profile(tmp_path, [panel(4, 2)], size=(4, 2))
    for kind, top_left in (("a3", [1.5, 0.5, 1]), ("2d", [0.125, 0.25, np.nan])):
        export_file(path, tmp_path / "a.mpcdi", kind, True, True)
        *head, values = zipfile.ZipFile(tmp_path / "a.mpcdi").read("1-out.pfm").split(b"\n", 3)
        assert head == [b"PF", b"4 2", b"-1.0"]
        np.testing.assert_allclose(np.frombuffer(values, "<f4")[:3], top_left)
    with pytest.raises(DispdError, match="Use --as a3"):
        export_file(path, tmp_path / "b.mpcdi", "sl", True, False)
    assert not (tmp_path / "b.mpcdi").exists()


def test_other_peoples_files_render_or_name_their_fault(shared, tmp_path, context):
    faults = {"left_right_floor.pvx": 'Floor.*LowerRight has "0/05"', ".pfm": "bare PFM", ".png": "an image"}
    found = [path for name in ("warps", "sgct", "pvx") for path in (shared / "data" / name).rglob("*.*")]
    paths, scene = [path for path in found if path.suffix not in (".md", ".txt")], load_builtin("builtin:demo")
    assert len(paths) >= 30
    for count, path in enumerate(paths):
        if fault := faults.get(path.name) or faults.get(path.suffix):
            with pytest.raises(DispdError, match=fault):
                Site(path, tmp_path / "refused")
            continue
        display = Site(path, tmp_path / str(count), size=(64, 36)).display
        assert any(frame(display, scene, fit=True, output=name).any() for name in display.outputs), path.name
