import os
import shutil
import subprocess
import sys
from pathlib import Path

import pytest


@pytest.mark.skipif(not shutil.which("umockdev-wrapper"), reason="umockdev is not installed")
def test_with_real_udev_and_libusb(tmp_path):
    """umockdev must be loaded before Python is, so those tests get a process of their own."""
    tests = Path(__file__).with_name("under_umockdev.py")
    command = ["umockdev-wrapper", sys.executable, "-m", "pytest", "-q", "-p", "no:cacheprovider", tests]
    env = {**os.environ, "PYTHONPATH": str(tests.with_name("umockdev_site"))}
    done = subprocess.run([*command, "--basetemp", tmp_path], env=env, capture_output=True, text=True, timeout=300)
    assert done.returncode == 0, done.stdout + done.stderr
