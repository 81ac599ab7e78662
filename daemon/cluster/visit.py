"""In the service, and for `dispctl doctor`: asks a node's machine whether it can join."""

import asyncio
import contextlib
import subprocess

import msgspec

from ...common.errors import DispdError
from .commands import Setup
from .keys import Node
from .probe import INSTALL, check_versions

_SSH_FAILED = 255
_NO_SUCH_COMMAND = 127
_CHECK_SSH = "Check that it is on, and that the service's user can log in to it with a key; see docs/cluster.md."


class _Verdict(msgspec.Struct):
    versions: dict[str, str]
    gl: str | None = None
    fault: tuple[str, str] | None = None


async def visit(setup: Setup, node: Node, interface: str, outputs: str | None, seconds: float) -> str | None:
    """Gives its OpenGL driver, if `outputs` is "x" or "headless". The cause of a DispdError follows its title."""
    try:
        process = await asyncio.create_subprocess_exec(
            *setup.probe(node, interface, outputs),
            stdin=subprocess.DEVNULL,
            stdout=subprocess.PIPE,
            stderr=subprocess.PIPE,
            process_group=0,
        )
    except OSError as error:
        raise DispdError(f"cannot be asked: {error.strerror}", "Free some memory.") from None
    try:
        async with asyncio.timeout(seconds):
            printed, complaints = await process.communicate()
    except TimeoutError:
        raise DispdError(f"does not answer within {seconds:g} s", _CHECK_SSH) from None
    finally:
        with contextlib.suppress(ProcessLookupError):
            process.kill()
        await process.wait()
    try:
        verdict = msgspec.json.decode(printed.strip().rpartition(b"\n")[2], type=_Verdict)
    except msgspec.DecodeError:
        raise _failure(setup, process.returncode, complaints) from None
    check_versions(verdict.versions)
    if verdict.fault:
        raise DispdError(*verdict.fault)
    return verdict.gl


def _failure(setup: Setup, status: int | None, complaints: bytes) -> DispdError:
    last_words = complaints.decode(errors="replace").strip().rpartition("\n")[2][:300] or f"status {status}"
    if status == _SSH_FAILED:
        return DispdError(f"cannot be reached ({last_words})", _CHECK_SSH)
    if status == _NO_SUCH_COMMAND or "No module named" in last_words:
        remedy = f"{INSTALL} If it is elsewhere, set DISPD_NODE_PREFIX on the head."
        return DispdError(f"is refused: it has no dispd of this version in {setup.prefix}", remedy)
    return DispdError(f"cannot run dispd ({last_words})", "Check its install and its GPU driver.")
