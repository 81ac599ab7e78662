"""dispctl detect, profile init and doctor, with no service."""

import json
import struct
import subprocess
import tomllib

import pytest
from displays.fakes import make_drive, make_edid, profile_text
from service_rig import Service
from x_rig import XServer, require


def init(dispctl, tmp_path, *arguments):
    """What `profile init` said, and the profile, which has passed `profile check`."""
    said = dispctl("profile", "init", *arguments)
    dispctl("profile", "check", "site.toml")
    return said, tomllib.loads((tmp_path / "site.toml").read_text())


def faults(done):
    checks = json.loads(done.stdout)["checks"]
    assert {check["check"] for check in checks} == {
        "gl",
        "permissions",
        "x",
        "displays",
        "trackers",
        "service",
        "profile",
    }
    assert all(check["remedy"] for check in checks if check["state"] != "ok")
    return {check["check"]: f"{check['message']} {check['remedy']}" for check in checks if check["state"] == "fault"}


def test_detect_decodes_a_file(dispctl, tmp_path):
    (tmp_path / "good").write_bytes(make_edid("A\x1b[2J", (1280, 800), 50, (331, 207), "S1"))
    facts = json.loads(dispctl("detect", "--edid", "good", "--json").stdout)
    identity = {"vendor": "TST", "product": 0x1234, "name": "A\x1b[2J", "serial": "S1", "kind": "monitor"}
    assert facts == {**identity, "size_mm": [331, 207], "mode": [1280, 800], "refresh": 50, "warnings": []}
    assert "\x1b" not in dispctl("detect", "--edid", "good").stdout
    (tmp_path / "cut").write_bytes(make_edid()[:100])
    assert "cut short" in dispctl("detect", "--edid", "cut", "--json", status=1).stderr


def test_detect_asks_the_kernel_and_links_it_to_x(dispctl, kernel, tmp_path):
    twin = make_edid("TWIN")
    for connector, edid, number in [("DP-1", twin, 300), ("DP-2", twin, 556), ("DP-3", None, 7), ("VGA-1", b"?", 8)]:
        kernel.connect(connector, edid, number)
    alone = json.loads(dispctl("detect", "--json").stdout)
    found = [(each["connector"], each["name"]) for each in alone["displays"]]
    assert found == [("card0-DP-1", "TWIN"), ("card0-DP-2", "TWIN"), ("card0-VGA-1", None)]
    assert "DISPLAY is not set" in alone["x_error"]

    with XServer(tmp_path / "x", [(320, 200)] * 3, [twin, twin, make_edid("X ONLY")]) as x:
        x.set_connector_id("DUMMY0", 556)
        x.set_connector_id("DUMMY1", 300)
        displays = json.loads(dispctl("detect", "--json", DISPLAY=x.name).stdout)["displays"]
        assert "running 320×200 at 60 Hz at +640+0" in dispctl("detect", DISPLAY=x.name).stdout
    assert [(each["connector"], each["drm_connector"], each["name"]) for each in displays] == [
        ("DUMMY0", "card0-DP-2", "TWIN"),
        ("DUMMY1", "card0-DP-1", "TWIN"),
        ("DUMMY2", None, "X ONLY"),
        ("card0-VGA-1", "card0-VGA-1", None),
    ]


def test_detect_gets_in_with_a_key_for_any_host_and_says_when_it_has_none(dispctl, tmp_path):
    fields = (b"", b"", b"MIT-MAGIC-COOKIE-1", bytes(range(16)))
    (tmp_path / "key").write_bytes(b"\xff\xff" + b"".join(len(each).to_bytes(2, "big") + each for each in fields))
    (tmp_path / "empty").touch()
    with XServer(tmp_path / "x", [], authority=tmp_path / "key") as x:
        admitted, refused = (
            json.loads(dispctl("detect", "--json", DISPLAY=x.name, XAUTHORITY=str(tmp_path / name)).stdout)
            for name in ("key", "empty")
        )
    assert [display["connector"] for display in admitted["displays"]] == ["DUMMY0"]
    assert "XAUTHORITY" in refused["x_error"]


def test_init_sets_true_sizes_side_by_side_and_keeps_text_as_text(dispctl, kernel, tmp_path):
    odd = 'a"\\\r[[x]]\x7f#'
    edids = [make_edid(odd, mm=(518, 324), serial="'\t"), make_edid(), make_edid(), make_edid("A PJ"), b""]
    for number, edid in enumerate(edids, 1):
        kernel.connect(f"DP-{number}", edid)
    kernel.add_trackir()
    said, profile = init(dispctl, tmp_path)
    assert [output["match"] for output in profile["output"]] == [
        {"vendor": "TST", "name": odd, "serial": "'\t"},
        {"vendor": "TST", "name": "PANEL", "connector": "card0-DP-2"},
        {"vendor": "TST", "name": "PANEL", "connector": "card0-DP-3"},
        {"vendor": "TST", "name": "A PJ"},
        {"connector": "card0-DP-5"},
    ]
    lefts, rights, tops = ([s[key][axis] for s in profile["screen"]] for key, axis in CORNERS)
    assert lefts[1:] == rights[:-1] and lefts[0] == -rights[-1]
    assert [right - left for left, right in zip(lefts, rights, strict=True)][:3] == pytest.approx([0.518, 0.32, 0.32])
    assert tops[0] == pytest.approx(0.162)
    assert said.stderr.count("Measure it") == 2
    assert profile["tracker"] == [{"kind": "trackir"}]


CORNERS = [("lower_left", 0), ("lower_right", 0), ("upper_left", 1)]


def test_init_doubts_a_size_of_another_shape_and_skips_an_impossible_mode(dispctl, kernel, tmp_path):
    huge = bytes([0xFF, 0xFF, 0, 0x80]) + struct.pack("<HH4xHH4x", 65_000, 99, 1599, 49)
    kernel.connect("DP-1", make_edid("DOCKED", (1920, 1080), mm=(520, 320)))
    kernel.connect("DP-2", make_edid("HUGE", None, extensions=[bytes([0x70, 0x12, 23, 0, 0, 3, 0, 20]) + huge]))
    said, profile = init(dispctl, tmp_path)
    assert 'Output "left": The size that the display states has another shape' in said.stderr
    assert [output.get("size") for output in profile["output"]] == [[1920, 1080], None]


def test_init_with_nothing_attached_says_so_and_overwrites_only_by_force(dispctl, tmp_path):
    (tmp_path / "site.toml").write_text("mine")
    assert "--force" in dispctl("profile", "init", status=1).stderr
    assert (tmp_path / "site.toml").read_text() == "mine"
    said, profile = init(dispctl, tmp_path, "--force")
    assert "No display is attached" in said.stderr
    assert profile["output"] == [{"name": "main"}]


def test_init_gives_each_looking_glass_its_own_calibration(dispctl, kernel, media, tmp_path):
    first = make_drive(media, "LKG-P00001", "LKG-PORT-00001", center=0.1)
    second = make_drive(media / "user", "LKG-P00002", "LKG-PORT-00002", center=0.2)
    kernel.add_drive("LKG-P00003", "sdc1")
    for port, unit in enumerate((2, 1, 3), 1):
        kernel.connect(f"DP-{port}", make_edid(f"LKG-P0000{unit}"))
    (tmp_path / "visual-LKG-P00001.json").write_text("mine")
    assert "--force" in dispctl("profile", "init", status=1).stderr
    assert not (tmp_path / "site.toml").exists()
    said, profile = init(dispctl, tmp_path, "--force")
    *with_lens, bare = profile["screen"]
    copies = [(tmp_path / screen["lens"]["looking_glass"]).read_bytes() for screen in with_lens]
    assert copies == [second.read_bytes(), first.read_bytes()]
    assert "lens" not in bare
    assert "X-mount.mkdir /dev/sdc1 /run/dispd-media/LKG-P00003" in said.stderr


def test_real_calibrations_are_found_and_paired(dispctl, kernel, media, shared):
    units = {"LKG-P05935": ("portrait_LKG-PORT-05935", (1536, 2048)), "LKG-E14851": ("go_LKG-E14851", (1440, 2560))}
    files = []
    for port, (label, (name, size)) in enumerate(units.items(), 1):
        files.append(make_drive(media, label, ""))
        files[-1].write_bytes((shared / "data" / "looking-glass" / f"{name}.json").read_bytes())
        kernel.connect(f"DP-{port}", make_edid(f"LKG0{port}", size))
    assert [each["calibration"] for each in json.loads(dispctl("detect", "--json").stdout)["displays"]] == [
        *map(str, files)
    ]
    assert "LKG-PORT-05935" in dispctl("profile", "check", "looking-glass").stdout


def test_doctor_names_each_fault_with_a_remedy(dispctl, kernel, media, tmp_path):
    make_drive(media, "LKG-P00001", "").write_text("[")
    (tmp_path / "good.toml").write_text(profile_text(a=""))
    (tmp_path / "bad.toml").write_text(profile_text(a="sise = [1, 1]"))
    found = faults(dispctl("doctor", "--json", "--profile", ".", status=1))
    assert found.keys() == {"x", "displays", "service", "profile"}
    assert 'Did you mean "size"?' in found["profile"]
    assert "is damaged" in found["displays"]


def test_doctor_warns_of_a_rate_that_the_display_does_not_offer(dispctl, machine, tmp_path):
    (tmp_path / "fast.toml").write_text(profile_text(a="refresh = 120", b="refresh = 59.94"))
    with (
        XServer(tmp_path / "x", [(320, 200)] * 2, [make_edid()] * 2) as x,
        Service(tmp_path / "fast.toml", headless=False, env={**machine, "DISPLAY": x.name}) as service,
    ):
        service.wait_for(lambda status: all(output["connected"] for output in status["outputs"]))
        for arguments in ((), ("--profile", tmp_path / "fast.toml")):
            said = service.dispctl("doctor", *arguments).stdout
            assert 'output "a" asks for 120 Hz and gets 60 Hz' in said
            assert 'output "b"' not in said


def test_doctor_does_not_speak_for_a_service_that_it_cannot_reach(dispctl):
    assert "the service cannot be asked" in dispctl("doctor", status=1).stdout


def test_doctor_survives_a_driver_that_crashes(dispctl, tmp_path):
    require("cc")
    source = "__attribute__((constructor)) static void crash(void) { __builtin_trap(); }"
    subprocess.run(["cc", "-shared", "-xc", "-", "-o", tmp_path / "libEGL.so.1"], input=source, text=True, check=True)
    assert "crashed" in faults(dispctl("doctor", "--json", status=1, LD_LIBRARY_PATH=str(tmp_path)))["gl"]
