import os
import subprocess
from contextlib import closing

import pytest
from displays.fakes import Kernel
from service_rig import BIN
from x_rig import require


@pytest.fixture
def kernel():
    require("umockdev-wrapper")
    with closing(Kernel()) as kernel:
        yield kernel


@pytest.fixture
def media(tmp_path):
    return tmp_path / "media"


@pytest.fixture
def machine(kernel, media):
    """The environment of a machine that has only what the test gives it."""
    return {**kernel.env, "DISPD_MEDIA": str(media), "DISPLAY": ""}


@pytest.fixture
def dispctl(machine, tmp_path):
    """Runs dispctl on that machine, in the test's folder, with no service."""

    def run(*arguments, status=0, **env):
        env = {**os.environ, **machine, "DISPD_SOCKET": str(tmp_path / "none"), **env}
        command = [BIN / "dispctl", *arguments]
        done = subprocess.run(command, env=env, cwd=tmp_path, capture_output=True, text=True, timeout=120)
        assert done.returncode == status and "Traceback" not in done.stderr, done.stdout + done.stderr
        return done

    return run
