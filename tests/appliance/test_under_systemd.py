"""The real units on a real systemd."""

import time
from pathlib import Path

import pytest
from public_copy import ROOT, require
from service_rig import until, write_profile
from systemd_rig import WATCHDOG_SECONDS, Box

SOCKET = "/run/dispd/io.dispd.Display"
DUMMY_DRIVER = Path("/usr/lib/xorg/modules/drivers/dummy_drv.so")
DUMMY_GPU = """
Section "Device"
    Identifier "memory"
    Driver "dummy"
    VideoRam 32768
EndSection
Section "Screen"
    Identifier "small"
    Device "memory"
    DefaultDepth 24
    SubSection "Display"
        Virtual 640 480
    EndSubSection
EndSection
Section "ServerFlags"
    Option "AutoAddGPU" "off"
    Option "AutoAddDevices" "off"
EndSection
"""


def assert_left_alone(*boxes):
    time.sleep(WATCHDOG_SECONDS + 1)
    for box in boxes:
        unit = box.unit()
        assert (unit["ActiveState"], unit["NRestarts"]) == ("active", "0"), unit["StatusText"]


def output_names(box):
    return [output["name"] for output in box.status()["outputs"]]


def test_a_client_starts_the_service_which_draws_in_its_sandbox(box):
    box.run("systemctl", "start", "dispd.socket")
    assert box.unit()["ActiveState"] == "inactive"
    assert box.run("stat", "-c", "%a", SOCKET).stdout == "660\n"

    assert box.status()["profile"] == "site.toml"
    unit = box.says("Showing builtin:demo with site.toml on 1 of 1 outputs")
    assert unit["ActiveState"] == "active"

    renderer = box.status()["renderer"]["pid"]
    confinement = box.run("cat", f"/proc/{renderer}/status").stdout
    assert all(line in confinement for line in ("NoNewPrivs:\t1", "Seccomp:\t2", "CapEff:\t0000000000000000"))
    environment = box.run("cat", f"/proc/{renderer}/environ").stdout
    assert "DISPLAY=" in environment
    assert not any(name in environment for name in ("LISTEN_", "NOTIFY_SOCKET", "WATCHDOG_"))
    listener = box.run("readlink", f"/proc/{unit['MainPID']}/fd/3").stdout.strip()
    assert listener.startswith("socket:")
    assert listener not in box.run("ls", "-l", f"/proc/{renderer}/fd").stdout

    # The service's /tmp is its own, so this picture can reach it only as a descriptor.
    box.run("dispctl", "snapshot", "--out", "/tmp/frames")
    box.run("dispctl", "show", "/tmp/frames/main.png")
    box.run("systemctl", "stop", "dispd.service")
    assert box.unit()["Result"] == "success"
    assert box.status()["content"] == "main.png"


def test_an_emulated_serial_tracker_reaches_the_service_in_its_sandbox(box):
    box.run("sh", "-c", "dispctl emulate liberty >/tmp/table 2>/dev/null </dev/null &")
    table = until(lambda: box.run("cat", "/tmp/table", check=False).stdout, 60)
    box.profile.write_text(box.profile.read_text() + table)
    box.run("systemctl", "start", "dispd.service")
    assert until(lambda: box.status()["viewer"]["source"] == "liberty", 60)


def test_the_watchdog_restarts_the_service_when_frames_stop(box):
    box.run("systemctl", "start", "dispd.service")
    first = box.says("Showing")
    box.run("kill", "-STOP", box.status()["renderer"]["pid"])
    box.says("Stalled")
    box.wait_for(lambda unit: unit["NRestarts"] == "1")
    assert box.says("Showing")["MainPID"] != first["MainPID"]
    assert box.journal("--grep", "Fatal Python error: Aborted")


def test_a_service_that_draws_or_is_idle_for_a_reason_is_not_restarted(product):
    with Box(product) as drawing, Box(product) as wrong_profile, Box(product) as no_x:  # side by side, to wait once
        wrong_profile.profile.write_text("version = ")
        no_x.configure()
        for box, line in (
            (drawing, "Showing"),
            (wrong_profile, "Idle: no profile in /etc/dispd/profiles can be used: site.toml"),
            (no_x, 'Idle: The X server ":8" cannot be opened'),
        ):
            box.run("systemctl", "start", "dispd.service")
            assert box.unit()["ActiveState"] == "active"
            box.says(line)
        assert_left_alone(drawing, wrong_profile, no_x)
        assert wrong_profile.status()["frames"] == no_x.status()["frames"] == 0


def test_reload_takes_a_new_profile_and_keeps_the_picture_through_a_wrong_one(box):
    box.run("systemctl", "start", "dispd.service")
    first = box.says("Showing")

    write_profile(box.profile, [("left", 16, 8), ("right", 16, 8)])
    box.run("systemctl", "reload", "dispd.service")
    box.says("Showing builtin:demo with site.toml on 2 of 2 outputs")

    box.profile.write_text(box.profile.read_text().replace("refresh", "refersh"))
    box.wait_for(lambda unit: unit["ActiveState"] == "active")
    box.run("systemctl", "reload", "dispd.service")
    unit = box.wait_for(lambda unit: "refersh" in unit["StatusText"] and unit["ActiveState"] == "active")
    assert unit["StatusText"].startswith("Showing")
    assert unit["MainPID"] == first["MainPID"]
    assert output_names(box) == ["left", "right"]
    frames = box.status()["frames"]
    until(lambda: box.status()["frames"] > frames)

    (entry,) = box.journal("DISPD_EVENT=problem", "DISPD_TOPIC=profile")
    assert (entry["PRIORITY"], entry["SYSLOG_IDENTIFIER"], entry["_PID"]) == ("3", "dispd", unit["MainPID"])
    assert "refersh" in entry["DISPD_CAUSE"]
    assert '"refresh"' in entry["DISPD_REMEDY"]
    assert box.journal("DISPD_OUTPUT=right")[0]["PRIORITY"] == "6"


def test_without_the_extra_the_service_names_it_and_still_works(box):
    box.run("mount", "-n", "-t", "tmpfs", "empty", "/opt/borrowed/systemd")
    box.run("sh", "-c", "echo 'raise ImportError' > /opt/borrowed/systemd/__init__.py")
    box.configure(DISPD_OPTIONS="--headless", PYTHONPATH="/opt/borrowed")
    box.run("systemctl", "start", "dispd.service")
    box.says("Showing")
    (entry,) = box.journal("--grep", r"dispd\[systemd\]")
    assert entry["PRIORITY"] == "4"


def test_the_bare_x_server_admits_only_the_service_and_never_blanks(box):
    require("/usr/bin/Xorg", "xset", "xrandr")
    if not DUMMY_DRIVER.exists():
        pytest.skip("Xorg's dummy driver is not installed; run tools/check")
    (box.site / "xorg.conf").write_text((ROOT / "etc/xorg.conf").read_text() + DUMMY_GPU)
    box.profile.write_text(box.profile.read_text().replace("size = [32, 16]\nrefresh = 30\n", ""))
    box.configure()
    # Xorg's wrapper, where there is one, cannot become root here.
    box.run("sh", "-c", "test ! -e /usr/lib/xorg/Xorg.wrap || mount -n --bind /usr/lib/xorg/Xorg /usr/bin/Xorg")
    box.run("systemctl", "start", "dispd-x.service", "dispd.service")
    box.says("Showing builtin:demo with site.toml on 1 of 1 outputs")

    with_key = ["env", "DISPLAY=:8", "XAUTHORITY=/run/dispd-x/authority"]
    settings = box.run(*with_key, "xset", "q").stdout
    assert "timeout:  0 " in settings
    assert "DPMS is Enabled" not in settings
    assert box.run("stat", "-c", "%a", "/run/dispd-x/authority").stdout == "400\n"
    assert "Authorization required" in box.run("env", "DISPLAY=:8", "xset", "q", check=False).stderr
    assert len(box.run("cat", "/proc/net/tcp").stdout.splitlines()) == 1  # the heading

    box.run("kill", "-KILL", box.unit("dispd-x.service")["MainPID"])
    box.wait_for(lambda unit: unit["NRestarts"] == "1", "dispd-x.service")
    until(lambda: (status := box.status())["renderer"]["restarts"] and status["outputs"][0]["connected"], 60)

    box.run(*with_key, "xrandr", "--output", "DUMMY0", "--set", "non-desktop", "1")
    box.says("Idle: no display")
    assert_left_alone(box)
