"""Sockets that a wrong unit might pass."""

import os
import socket
import subprocess

import pytest
from service_rig import BIN


def passed(tmp_path, listener, count=1):
    """Runs dispd as systemd would, with `listener` as its descriptor 3."""
    start = f'LISTEN_PID=$$ LISTEN_FDS={count} exec "$@" 3<&0 </dev/null'
    command = [
        "sh",
        "-c",
        start,
        "sh",
        BIN / "dispd",
        "--headless",
        "--socket",
        tmp_path / "own",
        "--state-dir",
        tmp_path,
    ]
    return subprocess.run(command, stdin=listener, capture_output=True, text=True, timeout=60)


@pytest.mark.parametrize("kind", ["port", "abstract", "connection", "file", "two"])
def test_only_one_socket_with_a_file_to_guard_it_is_taken(tmp_path, kind):
    with socket.socket(socket.AF_INET if kind == "port" else socket.AF_UNIX) as listener:
        if kind in ("port", "abstract"):
            listener.bind(("127.0.0.1", 0) if kind == "port" else f"\0dispd-test-{os.getpid()}")
            listener.listen()
        done = passed(tmp_path, subprocess.DEVNULL if kind == "file" else listener, 2 if kind == "two" else 1)
    assert done.returncode == 1
    assert "one ListenStream= with a path" in done.stderr
    assert "Traceback" not in done.stderr
