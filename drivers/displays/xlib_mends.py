"""Connects with python-xlib, around the places where it differs from libX11."""

from typing import Any

import Xlib.display
from Xlib import X, error, xauth
from Xlib.ext import randr
from Xlib.protocol import rq

_ANY_HOST = 65535


class _Authority(xauth.Xauthority):  # type: ignore[misc]
    """Knows the keys that are good on any host, which containers and some login managers write."""

    def get_best_auth(self, family: int, address: bytes, number: int) -> Any:
        self.entries: list[Any] = [
            (family, address, *entry[2:]) if entry[0] == _ANY_HOST else entry for entry in self.entries
        ]
        return super().get_best_auth(family, address, number)


class _GetNumbers(randr.GetOutputProperty):  # type: ignore[misc]
    """The original takes every output property for bytes, and so loses three quarters of a 32-bit one."""

    _reply = rq.Struct(
        rq.ReplyCode(),
        rq.Card8("bits"),
        rq.Card16("sequence_number"),
        rq.ReplyLength(),
        rq.Pad(24),
        rq.List("numbers", rq.Card32Obj),
    )


xauth.Xauthority = _Authority
xauth.print = lambda *_: None  # it warns on standard output, where only JSON may be


def connect(name: str) -> Any:
    """Errors of requests that have no reply are dropped."""
    x = Xlib.display.Display(f"unix/{name}" if name.startswith(":") else name)  # or it tries TCP too
    # Its RandR module puts classes that cannot be raised in place of the first core errors.
    x.display.error_classes = dict(error.xerror_class)
    x.set_error_handler(lambda *_: None)
    return x


def output_number(x: Any, output: int, name: str) -> int | None:
    """The value of an output's 32-bit property."""
    reply = _GetNumbers(
        display=x.display,
        opcode=x.display.get_extension_major(randr.extname),
        output=output,
        property=x.get_atom(name),
        type=X.AnyPropertyType,
        long_offset=0,
        long_length=1,
        delete=False,
        pending=False,
    )
    return int(reply.numbers[0]) if reply.bits == 32 and reply.numbers else None
