"""Parameters that several methods share."""

from typing import Annotated

import msgspec

from ..common.errors import DispdError
from ..render.content.options import ShowOptions
from .faults import BadContent
from .show_options import read_options

Name = Annotated[str, msgspec.Meta(min_length=1, max_length=4096, pattern="^[^\0]*$")]


class Parameters(msgspec.Struct, forbid_unknown_fields=True):
    pass


class Options(Parameters):
    fit: bool | None = None
    quilt: str | None = None
    layout: str | None = None
    relief: float | None = None
    up: str | None = None
    spin: float | None = None
    animation: str | None = None
    background: str | None = None
    exposure: float | None = None
    window: list[float] | None = None
    auto_window: bool | None = None
    frame: int | None = None
    transfer: str | None = None
    zoom: int | None = None
    pan: list[int] | None = None
    raw: bool | None = None
    outputs: list[str] | None = None


def show_options(given: Options | None) -> ShowOptions:
    fields = msgspec.structs.asdict(given) if given else {}
    if fields.pop("auto_window", None):
        fields["window"] = "auto"
    try:
        return read_options({key: value for key, value in fields.items() if value is not None})
    except DispdError as error:
        raise BadContent(error.cause, error.remedy) from None
