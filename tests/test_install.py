"""dispd installed outside the checkout, as a user or a packager does it."""

import re
import shutil
import site
import subprocess
import sys
import tomllib
import zipfile
from importlib import metadata
from pathlib import Path

import numpy as np
import pytest
import service_rig
from packaging.requirements import Requirement
from packaging.utils import canonicalize_name
from PIL import Image

ROOT = Path(__file__).resolve().parents[1]
PROJECT = tomllib.loads((ROOT / "pyproject.toml").read_text())
SHIPPED = {".py", ".glsl", ".toml", ".varlink"}


def run(*command, cwd):
    done = subprocess.run([str(word) for word in command], cwd=cwd, capture_output=True, text=True, timeout=300)
    assert done.returncode == 0, done.stdout + done.stderr
    return done.stdout


@pytest.fixture(scope="module")
def tracked():
    if not (ROOT / ".git").exists():
        pytest.skip("this is not a git checkout")
    names = run("git", "ls-files", "-z", cwd=ROOT).split("\0")
    return [Path(name) for name in names if (ROOT / name).is_file()]


@pytest.fixture
def source(tracked, tmp_path):
    """A copy of the tracked files, so that nothing left lying in the checkout can fill a gap."""
    for name in tracked:
        (tmp_path / "source" / name).parent.mkdir(parents=True, exist_ok=True)
        shutil.copy(ROOT / name, tmp_path / "source" / name)
    return tmp_path / "source"


@pytest.fixture
def install_and_run(source, tmp_path, monkeypatch):
    def check(requirement):
        venv, elsewhere = tmp_path / "new venv", tmp_path / "elsewhere"
        elsewhere.mkdir()
        run(sys.executable, "-m", "venv", "--without-pip", venv, cwd=elsewhere)
        python = venv / "bin" / "python"
        run(sys.executable, "-m", "pip", "--python", python, "install", "--no-deps", requirement, cwd=elsewhere)
        shutil.rmtree(source)

        # The dependencies are borrowed. Python reads no .pth file in a borrowed folder, so the checkout stays hidden.
        (packages,) = venv.glob("lib/python*/site-packages")
        (packages / "borrowed.pth").write_text("\n".join(site.getsitepackages()))
        places = run(python, "-c", "import dispd; print(*dispd.__path__, sep='\\n')", cwd=elsewhere)
        assert places.splitlines() == [str(packages / "dispd")]

        monkeypatch.chdir(elsewhere)
        monkeypatch.setattr(service_rig, "BIN", venv / "bin")
        Image.new("RGB", (16, 9), (200, 100, 50)).save("orange.png")
        with service_rig.Service(env={"PYTHONPATH": None}) as service:
            service.dispctl("show", "builtin:demo")
            (frame,) = service.frames().values()
            assert len(np.unique(frame)) > 50
            service.dispctl("show", "orange.png")
            (frame,) = service.frames().values()
            assert list(frame[frame.shape[0] // 2, frame.shape[1] // 2]) == [200, 100, 50]
            status = service.status()
            assert Path(status["profile"]).stem == "desk"
            assert bytes(venv) in Path(f"/proc/{status['renderer']['pid']}/cmdline").read_bytes()

    return check


def test_a_wheel_holds_every_file_and_runs(tracked, source, tmp_path, install_and_run):
    run(sys.executable, "-m", "build", "--outdir", tmp_path / "dist", cwd=source)  # by way of an sdist
    (wheel,) = (tmp_path / "dist").glob("*.whl")
    folders = {name.parts[0] for name in tracked if name.name == "__init__.py"} - {"tests"}
    expected = {f"dispd/{name}" for name in tracked if name.parts[0] in folders and name.suffix in SHIPPED}
    assert {Path(name).suffix for name in expected} == SHIPPED
    with zipfile.ZipFile(wheel) as archive:
        assert expected - set(archive.namelist()) == set()
    install_and_run(wheel)


def test_an_install_from_a_git_url_runs(source, install_and_run):
    author = ["-c", "user.name=Test", "-c", "user.email=test@example.org", "-c", "commit.gpgsign=false"]
    run("git", "init", cwd=source)
    run("git", "add", "--force", ".", cwd=source)
    run("git", *author, "commit", "--no-verify", "--message", "Everything", cwd=source)
    install_and_run(f"git+{source.as_uri()}")


def test_the_constraints_pin_every_package_by_version():
    lines = [line for line in (ROOT / "constraints.txt").read_text().splitlines() if not line.startswith("#")]
    assert [line for line in lines if not re.fullmatch(r"[\w.-]+==[\w.]+", line)] == []
    needed = set()
    waiting = [*PROJECT["project"]["dependencies"], *PROJECT["project"]["optional-dependencies"]["dev"]]
    while waiting:
        requirement = Requirement(waiting.pop())
        name = canonicalize_name(requirement.name)
        if name not in needed and (not requirement.marker or requirement.marker.evaluate({"extra": ""})):
            needed.add(name)
            waiting += metadata.requires(name) or []
    assert needed - {canonicalize_name(line.partition("==")[0]) for line in lines} == set()
