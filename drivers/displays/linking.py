"""Joins the kernel's connectors to X's outputs. Each X driver has its own names, so they are the last resort."""

import re
from collections.abc import Callable, Mapping, Sequence
from dataclasses import replace

from ...common.errors import DispdError
from ...common.outputs import DEFAULT_REFRESH, Mode
from .display import Display, left_to_right
from .drm import Connector
from .edid import BLOCK, Edid, read_edid
from .randr import XOutput


def link(connectors: Sequence[Connector], outputs: Sequence[XOutput], known: Mapping[str, str]) -> list[Display]:
    """Every attached display, from left to right. `known` has the kernel's names by X's, as they were last seen."""
    free = [connector for connector in connectors if connector.connected]
    pairs: dict[str, Connector] = {}

    def as_before(output: XOutput, connector: Connector) -> bool:
        return known.get(output.display.connector) == connector.name

    def pair(*rules: Callable[[XOutput, Connector], bool]) -> None:
        for output in (output for output in outputs if output.display.connector not in pairs):
            if found := next((each for each in free if all(rule(output, each) for rule in rules)), None):
                pairs[output.display.connector] = found
                free.remove(found)

    pair(_same_number, _may_be_same)
    pair(_same_edid, as_before)
    pair(_same_edid, _same_name)
    # The kernel hears of an unplugging first, and a twin must not stand in for the display that has gone.
    unplugged = {connector.name for connector in connectors if not connector.connected}
    outputs = [o for o in outputs if o.display.connector in pairs or known.get(o.display.connector) not in unplugged]
    pair(_same_edid)
    pair(_same_name, _may_be_same)
    displays = [_on_x(output, pairs.get(output.display.connector)) for output in outputs]
    return sorted(displays + [_not_on_x(connector) for connector in free], key=left_to_right)


def _same_number(output: XOutput, connector: Connector) -> bool:
    return output.number is not None and output.number == connector.number


def _same_edid(output: XOutput, connector: Connector) -> bool:
    return bool(output.edid) and output.edid[:BLOCK] == connector.edid[:BLOCK]


def _may_be_same(output: XOutput, connector: Connector) -> bool:
    return not output.edid or not connector.edid or _same_edid(output, connector)


def _same_name(output: XOutput, connector: Connector) -> bool:
    """Only as the modesetting and intel drivers and Xwayland spell it: the others count from 0."""
    name = connector.name.partition("-")[2]
    short = re.sub("^HDMI-A", "HDMI", name)
    return output.display.connector in (name, short, short.replace("-", ""))


def _on_x(output: XOutput, connector: Connector | None) -> Display:
    if connector is None:
        return replace(output.display, edid=_readable(output.edid))
    edid = _readable(connector.edid) or _readable(output.edid)
    return replace(output.display, edid=edid, drm_connector=connector.name)


def _not_on_x(connector: Connector) -> Display:
    edid = _readable(connector.edid)
    native = edid.mode if edid else None
    modes = [native] if native else []
    modes += [Mode(size, DEFAULT_REFRESH) for size in connector.sizes if not native or size != native.size]
    return Display(connector.name, edid, tuple(modes), drm_connector=connector.name, on_x=False)


def _readable(data: bytes) -> Edid | None:
    try:
        return read_edid(data)
    except DispdError:
        return None
