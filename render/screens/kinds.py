"""The kinds of screens that a profile can name."""

from collections.abc import Callable

from ...common.tables import Table, choose
from .base import Screen, Site
from .curved import Curved
from .mesh import Mesh
from .panel import Panel
from .projector import Projector

KINDS: dict[str, Callable[[Table, Site], Screen]] = {
    "panel": Panel,
    "mesh": Mesh,
    "curved": Curved,
    "projector": Projector,
}


def read_screen(table: Table, site: Site) -> Screen:
    return choose(table, "kind", KINDS)(table, site)
