"""Most of the time of `dispctl status` goes into imports."""

import subprocess
import sys

from service_rig import BIN, Service

SLOW = {"asyncio", "click", "dataclasses", "inspect", "logging", "msgspec", "numpy", "OpenGL", "rich", "subprocess"}


def test_status_imports_the_client_and_little_else_and_says_what_the_long_form_does(tmp_path):
    (tmp_path / "wrong.toml").touch()  # so that nothing changes between two looks
    with Service(profile=tmp_path / "wrong.toml") as service:
        for options in (["--json"], []):
            command = [sys.executable, "-X", "importtime", BIN / "dispctl", "status", *options]
            done = subprocess.run(command, env=service.env, capture_output=True, text=True, check=True)
            imported = {line.rpartition("|")[2].strip() for line in done.stderr.splitlines()}
            assert "dispd.client.client" in imported
            assert imported & SLOW == set()
            assert not any(name.startswith(("dispd.daemon", "dispd.drivers", "dispd.render")) for name in imported)
        assert "it is empty" in done.stdout
        assert done.stdout == service.dispctl("status", "--socket", service.socket).stdout
