"""kind = "curved": a smooth surface that one picture is wrapped around (Harish, ch. 3)."""

from ...common.errors import DispdError
from ...common.tables import Table, choose, read_table
from .base import Region, Screen, Site, Surface
from .curve import Curve
from .curve_cylinder import Cylinder
from .curve_dome import Dome
from .curve_facets import facets_of
from .curve_paraboloid import Paraboloid
from .curve_sphere import Sphere

SHAPES: dict[str, type[Curve]] = {
    "sphere": Sphere,
    "cylinder": Cylinder,
    "paraboloid": Paraboloid,
    "dome": Dome,
}


class Curved(Screen):
    def __init__(self, table: Table, site: Site) -> None:
        self._curve = read_table(table, choose(table, "shape", SHAPES))
        super().__init__(self._curve)
        self.outline = facets_of(self._curve, (256, 256)).corners
        if not len(self.outline):
            raise DispdError("it is too thin to show anything", "Give its measures in metres.")

    def surface(self, region: Region) -> Surface:
        return Surface(region, facets_of(self._curve, region.size), curve=self._curve)

    def describe(self) -> str:
        return f"the {self._curve.side} of a {type(self._curve).__name__.lower()} of radius {self._curve.radius:g} m"
