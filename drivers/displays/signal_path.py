"""What the X server lets us see of the way from a window's codes to a display's cable."""

from dataclasses import dataclass
from typing import Any

from Xlib import X, Xatom

from .randr import RandR
from .xlib_mends import output_number

_PROPERTIES = ("Broadcast RGB", "output_csc", "dither", "dithering mode", "underscan", "max bpc")


@dataclass(frozen=True)
class SignalPath:
    """`bits` are those of a channel of the X screen. `properties` are the driver's, as xrandr --prop names them."""

    bits: int
    has_gamma_ramp: bool
    properties: dict[str, str]


class SignalProbe(RandR):
    def paths(self) -> dict[str, SignalPath]:
        """Of the outputs that are lit, by connector."""
        with self._talking():
            if not self._has_randr:
                return {}
            now, bits = self._snapshot(), self._x.screen().root_depth // 3
            return {
                str(info.name): SignalPath(bits, self._has_gamma_ramp(info.crtc), self._properties(output))
                for output, info in now.outputs.items()
                if info.crtc in now.crtcs
            }

    def _has_gamma_ramp(self, crtc: int) -> bool:
        """Drivers fill a straight one in either of two ways, which differ by up to a step of the table."""
        gamma: Any = self._x.xrandr_get_crtc_gamma(crtc)
        return any(
            abs(value - 65535 * index / (len(ramp) - 1)) > max(65536 / len(ramp), 64)
            for ramp in (gamma.red, gamma.green, gamma.blue)
            if len(ramp) > 1
            for index, value in enumerate(ramp)
        )

    def _properties(self, output: int) -> dict[str, str]:
        found = {}
        for name in _PROPERTIES:
            if (value := output_number(self._x, output, name)) is not None:
                reply = self._x.xrandr_get_output_property(output, self._x.get_atom(name), X.AnyPropertyType, 0, 0)
                found[name] = str(self._x.get_atom_name(value) if reply.property_type == Xatom.ATOM else value)
        return found
