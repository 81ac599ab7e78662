"""What a file from elsewhere cannot make an import do, and what the commands keep safe."""

import json
import socket
import subprocess
import zipfile

import pytest
from exchange_rig import Site, mpcdi_xml, png, written, zipped
from service_rig import BIN

from dispd.common.errors import DispdError
from dispd.tools.exchange import sources
from dispd.tools.exchange.convert import export_file

NAME = '../../x"\n[[tracker]]\x1b[2J\x7f\u202e<&>\\'


def cave(folder, name="a", host="h", **viewport):
    window = {"name": name, "size": {"x": 8, "y": 8}, "viewports": [{"projection": {"type": "FisheyeProjection"}}]}
    window["viewports"][0] |= viewport
    return written(folder / "cave.json", json.dumps({"nodes": [{"address": host, "windows": [window], name: 1}]}))


def dispctl(folder, *arguments):
    return subprocess.run([BIN / "dispctl", "profile", *arguments], cwd=folder, capture_output=True, text=True)


@pytest.mark.parametrize("name", ["../up.txt", "/top.txt", "a\\..\\..\\up.txt", "C:\\top.txt"])
def test_an_archive_with_a_path_out_of_it_is_refused(tmp_path, name):
    with pytest.raises(DispdError, match="points outside the archive"):
        Site(zipped(tmp_path / "a.mpcdi", {"mpcdi.xml": mpcdi_xml("2d"), name: "x"}))
    assert [each.name for each in tmp_path.iterdir()] == ["a.mpcdi"]


@pytest.mark.parametrize("limit", ["MAX_MEMBERS", "MAX_MEMBER_BYTES", "MAX_TOTAL_BYTES"])
def test_archives_have_limits(tmp_path, monkeypatch, limit):
    monkeypatch.setattr(sources, limit, 1)
    with pytest.raises(DispdError, match="the limit is 1"):
        Site(zipped(tmp_path / "a.mpcdi", {"mpcdi.xml": mpcdi_xml("2d"), "b": ""}))


def test_a_damaged_archive_is_named(tmp_path):
    data = zipped(tmp_path / "a.mpcdi", {"mpcdi.xml": mpcdi_xml("2d")}, zipfile.ZIP_STORED).read_bytes()
    for damaged in (data[:-30], data.replace(b"display", b"dispxay")):
        with pytest.raises(DispdError, match="damaged"):
            Site(written(tmp_path / "a.mpcdi", damaged))


@pytest.mark.parametrize("entity", ['"text"', 'SYSTEM "note.txt"'])
def test_entities_are_refused(tmp_path, entity):
    xml = f'<!DOCTYPE pvx [<!ENTITY a {entity}>]><pvx><Machine Name="n">&a;</Machine></pvx>'
    with pytest.raises(DispdError, match="entities"):
        Site(written(tmp_path / "a.pvx", xml))


def test_no_host_is_looked_up_or_contacted(tmp_path, monkeypatch):
    calls = []
    for name in ("socket", "getaddrinfo", "gethostbyname"):
        monkeypatch.setattr(socket, name, lambda *arguments, **_: calls.append(arguments))
    got = Site(cave(tmp_path, host="cave.invalid", mesh="http://cave.invalid/a.data", blendmask="//cave.invalid/b.png"))
    assert not calls
    assert "a.data is missing" in got.dropped and "b.png is missing" in got.dropped


def test_files_outside_the_folder_need_permission(tmp_path):
    mask = written(tmp_path / "mask.png", png(0))
    with pytest.raises(DispdError, match="outside its folder"):
        Site(cave(tmp_path / "in", blendmask="../mask.png"))
    assert "is missing" in Site(cave(tmp_path / "in", blendmask=str(mask))).dropped
    for name in ("../mask.png", str(mask)):
        assert not Site(cave(tmp_path / "in", blendmask=name), allow_outside=True).maps().weights.any()


@pytest.mark.parametrize(
    ("change", "cause"),
    [
        ({"files": ["../a.obj"]}, "cannot name a file|not in the archive"),
        ({"files": ["conftest.py"]}, "no map or mesh"),
        ({"screen": [{"kind": "mesh", "output": "a", "mesh": "../a.obj"}]}, "outside its folder"),
        ({"tracker": [{"kind": "vrpn", "address": "a@cave.invalid"}]}, None),
    ],
)
def test_the_part_for_dispd_is_checked_too(tmp_path, change, cause):
    export_file(tmp_path / Site(cave(tmp_path)).done.profile, tmp_path / "a.mpcdi", "a3", False, False)
    with zipfile.ZipFile(tmp_path / "a.mpcdi") as archive:
        members = {name: archive.read(name) for name in archive.namelist()}
    members["dispd.json"] = json.dumps(json.loads(members["dispd.json"]) | change)
    if cause:
        with pytest.raises(DispdError, match=cause):
            Site(zipped(tmp_path / "b.mpcdi", members))
    else:
        assert "tracker" not in Site(zipped(tmp_path / "b.mpcdi", members)).table


def test_names_stay_text_and_nothing_is_replaced_unasked(tmp_path):
    got = Site(cave(tmp_path, NAME, NAME), tmp_path / "first")
    assert got.table.keys() == {"version", "viewer", "output", "screen"}
    assert sorted(each.name for each in (tmp_path / "first").iterdir()) == ["cave-1-map.npy", "cave.toml"]

    mine = written(tmp_path / "site.toml", "mine")
    refused = dispctl(tmp_path, "import", "cave.json", "--out", "site.toml")
    assert (refused.returncode, mine.read_text()) == (1, "mine") and "--force" in refused.stderr
    assert not list(tmp_path.glob("*.npy"))
    done = dispctl(tmp_path, "import", "cave.json", "--out", "site.toml", "--force")
    assert "Not carried over" in done.stdout and done.stdout.replace("\n", "").isprintable()
    assert mine.read_text().replace("\n", "").isprintable()

    assert json.loads(dispctl(tmp_path, "export", "site.toml", "--json").stdout)["regions"] == got.done.outputs
    assert "exists already" in dispctl(tmp_path, "export", "site.toml").stderr
    assert Site(tmp_path / "site.mpcdi", maps_only=True).done.outputs == got.done.outputs
