"""The errors of the interface file."""

from ..client.wire import INTERFACE
from ..common.errors import DispdError


class Fault(DispdError):
    """A subclass goes to the client as the error of the same name."""

    def reply(self) -> dict[str, object]:
        parameters = {"cause": self.cause, "remedy": self.remedy}
        return {"error": f"{INTERFACE}.{type(self).__name__}", "parameters": parameters}


class BadContent(Fault):
    pass


class BadProfile(Fault):
    pass


class NotSaved(Fault):
    pass


class Unavailable(Fault):
    pass


class NotLive(Fault):
    pass


class BadMessage(Fault):
    pass


class VarlinkError(Exception):
    """An error with fields of its own; `name` is in org.varlink.service unless it says otherwise."""

    def __init__(self, name: str, /, **parameters: object) -> None:
        super().__init__(name)
        self.name = name if "." in name else f"org.varlink.service.{name}"
        self.parameters = parameters

    def reply(self) -> dict[str, object]:
        return {"error": self.name, "parameters": self.parameters}


def invalid(parameter: str) -> VarlinkError:
    return VarlinkError("InvalidParameter", parameter=parameter)
