"""Says whether this machine can be a node: `probe INTERFACE [x|headless]` prints one line of JSON.

The head runs it through ssh. With a second argument it tries OpenGL too.
"""

import contextlib
import fcntl
import ipaddress
import json
import socket
import sys
from collections.abc import Iterator, Mapping
from functools import cache
from importlib import metadata

from ...common.errors import DispdError

INSTALL = "Install the cluster extra: pip install 'dispd[cluster]', or sudo tools/install --cluster."
_SIOCGIFADDR = 0x8915


@cache
def versions() -> dict[str, str]:
    """Of all that must agree, since the head sends pickles of its own classes."""
    found = {"Python": "{}.{}".format(*sys.version_info)}
    for package in ("dispd", "numpy", "mpi4py", "openmpi"):
        try:
            found[package] = metadata.version(package)
        except metadata.PackageNotFoundError:
            found[package] = "none"
    return found


def check_versions(theirs: Mapping[str, str]) -> None:
    for name, ours in versions().items():
        if (other := theirs.get(name, "none")) != ours:
            remedy = INSTALL if other == "none" else "Install the same release on every machine."
            raise DispdError(f"is refused: it has {name} {other}, and the head has {ours}", remedy)


def check_interface(interface: str) -> None:
    """`interface` is a name or a subnet."""
    addresses = dict(_addresses())
    if "/" in interface and any(each in ipaddress.IPv4Network(interface) for each in addresses.values()):
        return
    if interface not in addresses:
        listed = ", ".join(f"{name} ({address})" for name, address in addresses.items()) or "none"
        raise DispdError(f"has no IPv4 address on {interface}", f"Correct interface in [cluster]. It has: {listed}.")


def _addresses() -> Iterator[tuple[str, ipaddress.IPv4Address]]:
    with socket.socket(type=socket.SOCK_DGRAM) as any_socket:
        for _, name in socket.if_nameindex():
            with contextlib.suppress(OSError):
                request = fcntl.ioctl(any_socket, _SIOCGIFADDR, name.encode().ljust(40, b"\0"))
                yield name, ipaddress.IPv4Address(request[20:24])


def _try_gl(headless: bool) -> str:
    try:
        from ...common.opengl import GL
        from ...drivers.outputs.backends import open_outputs

        with contextlib.closing(open_outputs(headless)):
            name, version = (GL.glGetString(key).decode(errors="replace") for key in (GL.GL_RENDERER, GL.GL_VERSION))
    except DispdError as error:
        raise DispdError(f"cannot draw: {error.cause}", error.remedy) from None
    return f"{name}, OpenGL {version}"


def main(interface: str, outputs: str | None = None) -> None:
    gl = fault = None
    try:
        check_interface(interface)
        gl = _try_gl(outputs == "headless") if outputs else None
    except DispdError as error:
        fault = error.cause, error.remedy
    print("\n" + json.dumps({"versions": versions(), "gl": gl, "fault": fault}))  # a driver may print before it


if __name__ == "__main__":
    main(*sys.argv[1:])
