"""What systemd's own tools make of the units, the user and the udev rules."""

import re
import shutil
import subprocess

import pytest
from public_copy import ROOT, require

UNITS = sorted(path.name for path in (ROOT / "systemd").iterdir())


def run(*command):
    return subprocess.run([str(word) for word in command], capture_output=True, text=True, timeout=60)


@pytest.fixture
def tree(tmp_path):
    """A root with the units, and a program wherever they start one."""
    require("systemd-analyze")
    units = shutil.copytree(ROOT / "systemd", tmp_path / "etc/systemd/system")
    (units / "sysinit.target").write_text("[Unit]\nDefaultDependencies=no\n")
    for program in ("opt/dispd/current/bin/dispd", "opt/dispd/current/bin/python", "usr/bin/Xorg", "bin/sh"):
        (tmp_path / program).parent.mkdir(parents=True, exist_ok=True)
        shutil.copy("/bin/true", tmp_path / program)
    return tmp_path


def test_the_units_verify_without_a_warning(tree):
    def verify():
        return run("systemd-analyze", "verify", f"--root={tree}", "--recursive-errors=no", *UNITS)

    done = verify()
    assert (done.returncode, done.stderr) == (0, "")
    with (tree / "etc/systemd/system/dispd.socket").open("a") as unit:
        unit.write("WantedBuy=sockets.target\n")
    assert "WantedBuy" in verify().stderr


def test_the_service_is_exposed_by_no_more_than_3_5():
    require("systemd-analyze")
    report = run("systemd-analyze", "security", "--offline=true", ROOT / "systemd/dispd.service").stdout
    assert float(re.search(r"Overall exposure level for dispd.service: ([\d.]+)", report)[1]) <= 3.5


def test_the_user_and_every_group_that_the_units_name_are_made(tmp_path):
    require("systemd-sysusers", "unshare")
    (tmp_path / "etc").mkdir()
    done = run("unshare", "-Ur", "systemd-sysusers", f"--root={tmp_path}", ROOT / "etc/sysusers.conf")
    if done.stderr.startswith("unshare"):
        pytest.skip("this machine allows no user namespaces")
    text = "".join((ROOT / "systemd" / name).read_text() for name in UNITS)
    named = " ".join(re.findall(r"^(?:Group|SocketGroup|SupplementaryGroups)=(.*)", text, re.MULTILINE)).split()
    assert set(named) == set(re.findall(r"^\w+", (tmp_path / "etc/group").read_text(), re.MULTILINE))
    assert re.fullmatch(r"dispd:x:[1-9]\d*:.*/nologin\n", (tmp_path / "etc/passwd").read_text())
