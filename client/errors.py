"""The ways that a call can fail."""

import contextlib
import math
from typing import Any

from ..common.errors import DispdError


class Unreachable(DispdError):
    """No service answers at the socket, or it went away during a call."""


class Refused(DispdError):
    """The service answered with an error. `error` is its name in the interface file, such as "BadContent"."""

    def __init__(self, cause: str, remedy: str = "", error: str = "", parameters: dict[str, Any] | None = None) -> None:
        super().__init__(cause, remedy)
        self.error = error
        self.parameters = parameters or {}


def refusal(reply: dict[str, Any]) -> Refused:
    error = str(reply["error"]).rpartition(".")[2]
    parameters = reply.get("parameters") or {}
    if "cause" in parameters:
        cause, remedy = parameters["cause"], parameters.get("remedy", "")
    elif error == "InvalidParameter":
        cause = f'the service does not accept this "{parameters.get("parameter")}"'
        remedy = "Check its value, and that the service is as new as this client."
    else:
        cause, remedy = f"the service answered {error}", "Check that it is dispd, and as new as this client."
    return Refused(cause, remedy, error, parameters)


def finite(name: str, value: Any) -> float:
    """A caller's number, fit for JSON."""
    with contextlib.suppress(TypeError, ValueError, OverflowError):
        if math.isfinite(number := float(value)):
            return number
    raise DispdError(f"{name} cannot be {value!r}", "Give a finite number.")
