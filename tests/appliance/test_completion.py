"""The completion scripts, in the shells themselves."""

import os
import re
import select
import subprocess

import pytest
from public_copy import require
from service_rig import BIN

# What is typed, and what stands on the line after Tab.
CASES = {
    "dispctl sna": "dispctl snapshot",
    "dispctl --socket show profile ap": "dispctl --socket show profile apply",
    "dispctl status --j": "dispctl status --json",
    "dispctl render --profile sph": "dispctl render --profile sphere",
    "dispctl profile apply ha": "dispctl profile apply hall.toml",
    "dispctl profile show cu": "dispctl profile show cube",
    "dispctl profile show ha": "dispctl profile show ha",
    "dispctl show --no-fit fre": r"dispctl show --no-fit fresco\ 1.png",
    "dispctl show bui": "dispctl show builtin:demo",
    "dispctl snapshot --out fr": "dispctl snapshot --out frames",
    "dispctl completion z": "dispctl completion zsh",
}
SHELLS = {
    "bash": (["bash", "--norc", "-i"], "source ./script"),
    "zsh": (["zsh", "-f", "-i"], "bindkey -e; autoload compinit; compinit -u -D; source ./script"),
}


@pytest.fixture
def folder(tmp_path, shell):
    require(shell)
    (tmp_path / "frames").mkdir()
    (tmp_path / "fresco 1.png").touch()
    (tmp_path / "hall.toml").touch()
    (tmp_path / "script").write_bytes(subprocess.check_output([BIN / "dispctl", "completion", shell]))
    return tmp_path


@pytest.mark.parametrize("shell", SHELLS)
def test_tab_completes_commands_options_files_and_ready_profiles(folder, shell):
    command, set_up = SHELLS[shell]
    # After Tab, each line is wrapped in a command that saves it.
    keys = [set_up, *(f"{typed}\t\x05' >> lines\x01printf '%s\\n' '" for typed in CASES), "exit"]
    terminal, other_end = os.openpty()
    streams = dict.fromkeys(("stdin", "stdout", "stderr"), other_end)
    environment = {**os.environ, "HOME": str(folder), "TERM": "dumb", "PS1": "ready> ", "INPUTRC": os.devnull}
    with subprocess.Popen(["setsid", "--ctty", "--wait", *command], cwd=folder, env=environment, **streams) as process:
        try:
            for line in keys:
                seen = b""
                while not re.search(rb"(\A|\n)[^\n]*ready> [^\n]*\Z", seen):
                    assert select.select([terminal], [], [], 60)[0], seen
                    seen += os.read(terminal, 1 << 16)
                os.write(terminal, f"{line}\n".encode())
                while os.read(terminal, 1) != b"\n":
                    pass
            process.wait(60)
        finally:
            process.kill()
            os.close(terminal)
            os.close(other_end)
    assert [line.rstrip(" /") for line in (folder / "lines").read_text().splitlines()] == list(CASES.values())


@pytest.mark.parametrize("shell", ["fish"])
def test_fish_offers_the_same(folder, shell):
    for typed, line in CASES.items():
        command = [shell, "--no-config", "-c", "source ./script; complete --do-complete $argv", typed]
        offers = subprocess.check_output(command, cwd=folder, text=True, env={**os.environ, "HOME": str(folder)})
        start = typed.rpartition(" ")[0]
        lines = [f"{start} {offer.partition(chr(9))[0].rstrip('/')}" for offer in offers.splitlines()]
        assert [each for each in lines if each.startswith(typed)] == ([line.replace("\\", "")] if line != typed else [])
