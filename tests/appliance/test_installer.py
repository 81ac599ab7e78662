"""tools/install, into a staging root."""

import os
import shutil
import subprocess
from pathlib import Path

import pytest
from public_copy import PYTHON, ROOT, require
from service_rig import write_profile

SITE_FILES = ("etc/dispd/dispd.conf", "etc/dispd/xorg.conf", "etc/dispd/profiles/hall.toml", "var/lib/dispd/state.json")
WANTED = "etc/systemd/system/multi-user.target.wants"


@pytest.fixture
def source(tmp_path):
    """A copy of the checkout, to make later versions of."""
    require("systemctl")
    copy = tmp_path / "source"
    for folder in ("systemd", *(marker.parent.name for marker in ROOT.glob("*/__init__.py"))):
        shutil.copytree(ROOT / folder, copy / folder)
    for name in ("pyproject.toml", "README.md", "constraints.txt"):
        shutil.copy(ROOT / name, copy)
    return copy


def install(source, *arguments, succeeds=True, **environment):
    command = [str(word) for word in (source / "tools/install", *arguments)]
    environment = {**os.environ, "PIP_NO_COMPILE": "0", **environment}  # pip reads this 0 as "do not compile"
    done = subprocess.run(command, env=environment, capture_output=True, text=True, timeout=900, umask=0o077)
    assert (done.returncode == 0) == succeeds, done.stdout + done.stderr
    return done.stdout + done.stderr


def edit(path, old, new):
    text = path.read_text()
    assert old in text
    path.write_text(text.replace(old, new))


def files_outside_the_release(stage):
    paths = (path for top in ("etc", "usr", "var") for path in (stage / top).rglob("*") if not path.is_dir())
    return {str(p.relative_to(stage)): p.readlink() if p.is_symlink() else p.read_bytes() for p in paths}


def test_install_then_a_failed_upgrade_then_an_upgrade_then_uninstall(source, tmp_path):
    require(PYTHON, "gcc", "pkg-config")
    stage = tmp_path / "staging root"
    current = stage / "opt/dispd/current"

    def python(*arguments):
        command = [current / "bin/python", "-I", *arguments]
        return subprocess.run(command, capture_output=True, text=True, check=True).stdout

    in_source = set(source.rglob("*"))
    install(source, "--root", stage, "--x-server")
    assert set(source.rglob("*")) == in_source
    assert python(current / "bin/dispctl", "--version") == "dispctl 0.1.0\n"
    pins = set((ROOT / "constraints.txt").read_text().lower().replace("_", "-").splitlines())
    installed = set(python("-m", "pip", "freeze", "--exclude", "dispd").lower().replace("_", "-").splitlines())
    assert any(line.startswith("systemd-python==") for line in installed)
    assert installed <= pins
    assert len(list(current.glob("lib/*/site-packages/dispd/systemd/dispd*.s*"))) == 3
    assert str(stage) not in (script := (current / "bin/dispd").read_text())
    assert f"/opt/dispd/{current.readlink()}/bin/python" in script
    assert [path for path in stage.rglob("*") if not path.is_symlink() and not path.stat().st_mode & os.R_OK] == []
    files = files_outside_the_release(stage)
    assert files["usr/local/bin/dispctl"] == Path("/opt/dispd/current/bin/dispctl")
    assert files["usr/local/lib/udev/rules.d/70-dispd.rules"] == (ROOT / "etc/70-dispd.rules").read_bytes()
    assert files[f"{WANTED}/dispd.service"] == Path("/usr/local/lib/systemd/system/dispd.service")
    assert {f"{WANTED}/dispd-x.service", "etc/systemd/system/sockets.target.wants/dispd.socket"} <= files.keys()
    for name in (
        "bash-completion/completions/dispctl",
        "zsh/site-functions/_dispctl",
        "fish/vendor_completions.d/dispctl.fish",
    ):
        assert b"snapshot" in files[f"usr/local/share/{name}"]

    (stage / "var/lib/dispd").mkdir(parents=True)
    for name in SITE_FILES:
        (stage / name).write_text(f"# the site's own {name}\n")
    write_profile(stage / "etc/dispd/profiles/hall.toml")
    (stage / WANTED / "dispd.service").unlink()
    before = files_outside_the_release(stage)
    site = {name: before[name] for name in SITE_FILES}

    # This one gets as far as replacing files, and then meets a folder where its last one belongs.
    edit(source / "pyproject.toml", 'version = "0.1.0"', 'version = "0.2.0"')
    edit(source / "systemd/dispd.service", "RestartSec=1", "RestartSec=2")
    edit(source / "tools/install", "lib/udev/rules.d/70-dispd.rules", "lib/udev/rules.d/71-dispd.rules")
    (obstacle := stage / "usr/local/lib/udev/rules.d/71-dispd.rules").mkdir()
    assert "earlier version is still in place" in install(source, "upgrade", "--root", stage, succeeds=False)
    assert files_outside_the_release(stage) == before
    assert python(current / "bin/dispctl", "--version") == "dispctl 0.1.0\n"
    assert len(list((stage / "opt/dispd/releases").iterdir())) == 1

    obstacle.rmdir()
    install(source, "upgrade", "--root", stage)
    assert python(current / "bin/dispctl", "--version") == "dispctl 0.2.0\n"
    after = files_outside_the_release(stage)
    assert site.items() <= after.items()
    assert b"RestartSec=2" in after["usr/local/lib/systemd/system/dispd.service"]
    assert {Path(name).name for name in before.keys() ^ after.keys()} == {"70-dispd.rules", "71-dispd.rules"}
    assert len(list((stage / "opt/dispd/releases").iterdir())) == 1

    install(source, "uninstall", "--root", stage)
    assert files_outside_the_release(stage) == site
    assert not (stage / "opt/dispd").exists()


@pytest.mark.parametrize(
    ("arguments", "environment", "message"),
    [
        (["upgrade"], {}, "nothing to upgrade"),
        (["uninstall"], {}, "nothing to uninstall"),
        (["--prefix"], {}, "usage:"),
        ([], {"PYTHON": "/bin/false"}, "needs Python 3.11"),
    ],
)
def test_what_cannot_be_done_is_explained_and_leaves_no_file(source, tmp_path, arguments, environment, message):
    assert message in install(source, "--root", tmp_path / "stage", *arguments, succeeds=False, **environment)
    assert [path for path in (tmp_path / "stage").rglob("*") if not path.is_dir()] == []
