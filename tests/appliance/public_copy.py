"""dispd where any user can run it: the checkout, and its Python, may well be inside somebody's home."""

import os
import shutil
import subprocess
import sys
import sysconfig
import tempfile
from pathlib import Path

import pytest

ROOT = Path(__file__).resolve().parents[2]
BORROWED = Path(sysconfig.get_path("platlib"))
PYTHON = Path("/usr/bin/python{}.{}".format(*sys.version_info))
_COMMANDS = {"dispd": "dispd.daemon.main", "dispctl": "dispd.tools.dispctl"}


def require(*programs):
    if missing := [str(program) for program in programs if not shutil.which(program)]:
        pytest.skip(f"{', '.join(missing)} not installed; run tools/check")


def public_folder():
    folder = Path(tempfile.mkdtemp(prefix="dispd-", dir="/tmp"))
    folder.chmod(0o755)
    return folder


def as_user(uid, gid, *groups):
    """The start of a command line. The ids need no account."""
    membership = f"--groups={','.join(map(str, groups))}" if groups else "--clear-groups"
    return ["setpriv", f"--reuid={uid}", f"--regid={gid}", membership]


class PublicCopy:
    """A virtual environment in `venv`, on the system's Python, with dispd copied and its dependencies borrowed."""

    def __enter__(self):
        require(PYTHON)
        if os.geteuid() == 0 and not all(path.stat().st_mode & os.X_OK for path in (BORROWED, *BORROWED.parents)):
            pytest.skip(f"other users cannot read {BORROWED}")
        self.venv = public_folder()
        self.bin = self.venv / "bin"
        subprocess.run([PYTHON, "-m", "venv", "--without-pip", self.venv], check=True)
        (self.packages,) = self.venv.glob("lib/python*/site-packages")
        for marker in ROOT.glob("*/__init__.py"):
            shutil.copytree(marker.parent, self.packages / "dispd" / marker.parent.name)
        subprocess.run([PYTHON, "-m", "compileall", "-q", self.packages], check=True)
        (self.packages / "borrowed.pth").write_text(f"{BORROWED}\n/opt/borrowed\n")  # the second is for systemd_rig
        for name, module in _COMMANDS.items():
            program = f"from {module} import main; main()"
            (self.bin / name).write_text(f'#!/bin/sh\nexec "${{0%/*}}/python" -P -c "{program}" "$@"\n')
            (self.bin / name).chmod(0o755)
        subprocess.run(["chmod", "-R", "go=rX", self.venv], check=True)
        return self

    def __exit__(self, *exception):
        shutil.rmtree(self.venv)
