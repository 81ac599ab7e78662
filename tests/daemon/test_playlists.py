import json
import os
import shutil
import signal
import unicodedata

import pytest
from service_rig import Service, until, write_film, write_noise

from dispd.client import Refused
from dispd.common.bundle import FolderBundle
from dispd.common.errors import DispdError
from dispd.daemon.messages import Item
from dispd.daemon.playlist_file import read_playlist
from dispd.render.content.options import ShowOptions

CLEAN = """version = 1
[[item]]
file = "salle été/façade.png"
duration = 30.0
layout = "side-by-side"
[[item]]
builtin = "demo"
duration = 1.5
fit = false
up = "z"
background = "navy"
exposure = 1.0
"""


def write_list(path, *items):
    text = "".join(
        f"[[item]]\nfile = '{file}'\n{f'duration = {seconds}' if seconds else ''}\n" for file, seconds in items
    )
    path.write_text(f"version = 1\n{text}")
    return path


def read(folder, data):
    (folder / "day.toml").write_bytes(data)
    return read_playlist(FolderBundle(folder / "day.toml"), ShowOptions())


@pytest.mark.parametrize(
    "data",
    [
        *(CLEAN.encode(encoding) for encoding in ("utf-8", "utf-8-sig", "utf-16", "utf-16-be", "cp1252")),
        CLEAN.replace("\n", "\r\n").encode("utf-16"),
        CLEAN.replace(".0", "").replace("version = 1", "version = 1.0").encode(),
        CLEAN.replace("side", "Side").replace("false", "FALSE").replace('"z', '"Z').replace("navy", "Navy").encode(),
        CLEAN.replace("demo", "Demo").replace("/", "\\\\").encode(),
        CLEAN.encode() + "# ajouté\n".encode("cp1252"),
    ],
    ids=range(10),
)
def test_a_playlist_reads_the_same_however_it_was_saved(tmp_path, data):
    assert read(tmp_path, data) == [
        Item("salle été/façade.png", 30, ShowOptions(layout="side-by-side")),
        Item("builtin:demo", 1.5, ShowOptions(fit=False, up="z", background="#000080", exposure=1)),
    ]


@pytest.mark.parametrize(
    ("old", "new", "words"),
    [
        ("1.5", "1,5", "decimal comma"),
        (" 1.5", "\xa01.5", "no-break space"),
        ("1.5", "0", "item 2: duration cannot be 0"),
        ("duration = 30", "duraton = 30", 'Did you mean "duration"'),
        ("version = 1\n", "", "no version"),
        ("version = 1", "version = 2", "Upgrade"),
        ("été/façade", "été\\new", "control character"),
        ("façade.png", "other.toml", "is a playlist"),
        ('builtin = "demo"', "", "either a file or a builtin"),
    ],
)
def test_a_fault_is_named(tmp_path, old, new, words):
    with pytest.raises(DispdError, match=words):
        read(tmp_path, CLEAN.replace(old, new).encode())


def test_items_follow_each_other_for_their_durations_and_failures_are_skipped(service, client, tmp_path):
    write_noise(tmp_path / "a.png")
    write_film(tmp_path / "film.mov", 6, rate=10)
    (tmp_path / "cut.png").write_bytes((tmp_path / "a.png").read_bytes()[:200])
    day = write_list(tmp_path / "day.toml", ("gone.glb", 5), ("a.png", 0.4), ("cut.png", 5), ("film.mov", None))
    events = client.watch()
    next(events)
    gone, cut = client.show(day)["warnings"]
    assert "item 1 is skipped" in gone and "no such file" in gone and "item 3 is skipped" in cut
    items = (event for event in events if event["kind"] == "item")
    seen = [next(items) for _ in range(3)]
    events.close()
    shown = [(event["status"]["playlist"]["name"], event["status"]["playlist"]["duration"]) for event in seen]
    assert shown == [("a.png", 0.4), ("film.mov", 0.6), ("a.png", 0.4)]
    assert seen[2]["time"] - seen[0]["time"] > 0.7
    assert len(client.status()["problems"]) == 2
    client.show("builtin:demo")
    assert not client.status()["problems"] and not service.decoders()


def test_a_playlist_of_which_nothing_works_changes_nothing(service, client, tmp_path):
    before = write_noise(tmp_path / "a.png", seed=3)
    client.show(tmp_path / "a.png")
    with pytest.raises(Refused, match="none of its items can be shown"):
        client.show(write_list(tmp_path / "day.toml", ("gone.png", 1)))
    assert "no playlist is showing" in service.dispctl("next", check=False).stderr
    assert service.shows(before)


def test_paths_match_in_any_case_and_form_and_an_item_finds_its_own_files(service, client, tmp_path):
    room = tmp_path / unicodedata.normalize("NFD", "Salle Été")
    room.mkdir()
    (room / "a.obj").write_text("mtllib a.mtl\nusemtl m\nv 0 0 0\nv 1 0 0\nv 0 1 0\nf 1 2 3\n")
    (room / "a.mtl").write_text("newmtl m\nKd 0 0 0\nKe 0 1 0\n")
    (tmp_path / "Journée 1.TOML").write_text("version = 1\r\n[[item]]\r\nfile = 'salle été\\A.OBJ'\r\n", "cp1252")
    assert client.show(tmp_path / "Journée 1.TOML")["warnings"] == []
    red, green, blue = service.frames()["main"].max(axis=(0, 1))
    assert green > 200 and max(red, blue) < 100


def test_the_place_survives_a_restart_and_a_crashed_item_is_passed_over(tiny, tmp_path):
    (folder := tmp_path / "usb").mkdir()
    first, second = (write_noise(folder / name, seed=seed) for seed, name in enumerate(("a.png", "b.png")))
    write_film(folder / "film.mov", 4, rate=5)
    day = write_list(folder / "day.toml", ("a.png", 600), ("b.png", 600), ("film.mov", 600))
    with Service(tiny) as service:
        service.dispctl("show", day)
        assert service.shows(first)
        shutil.rmtree(folder)
        assert json.loads(service.dispctl("next", "--json").stdout)["name"] == "b.png"
        assert service.shows(second)
        service.dispctl("seek", 200)
        service.stop()
        service.start()
        assert service.shows(second) and 300 < service.status()["playlist"]["remaining"] <= 400

        assert service.dispctl("next").stdout.startswith("item 3 of 3: film.mov")
        os.kill(*service.decoders(), signal.SIGKILL)
        until(lambda: service.shows(first))
        service.dispctl("next")
        service.stop(signal.SIGKILL)
        service.start()
        assert service.shows(second)
        assert service.dispctl("next").stdout.startswith("item 1 of 3")
        assert "item 3 is skipped: film.mov: its decoder" in service.status()["problems"][0]["cause"]
