"""For `dispctl doctor`: what changes an output's codes on their way to the panel, and so undoes their mixing."""

from collections.abc import Iterator

from ..drivers.displays.display import Display
from ..drivers.displays.signal_path import SignalPath
from ..render.intensity import Intensity
from ..render.response import Measured

_TELEVISION_SIZES = ((1280, 720), (1920, 1080), (3840, 2160))


def relies_on_its_codes(intensity: Intensity) -> bool:
    is_measured = isinstance(intensity.response, Measured)
    return intensity.mixing != "off" or intensity.bits != 8 or intensity.greyscale is not None or is_measured


def hazards(intensity: Intensity, display: Display, path: SignalPath) -> Iterator[tuple[str, str]]:
    """Each as a cause and a remedy."""
    xrandr, properties = f"xrandr --output {display.connector}", path.properties
    size = display.mode.size if display.mode else None
    if path.has_gamma_ramp:
        remedy = f"Switch off night light and colour profiles, and run: {xrandr} --gamma 1:1:1 --brightness 1"
        yield "a gamma ramp changes its codes", remedy
    full_range = f'Run: {xrandr} --set "Broadcast RGB" Full'
    if properties.get("Broadcast RGB", "").startswith("Limited"):
        yield "the driver squeezes its codes into the limited range, 16 to 235", full_range
    elif properties.get("Broadcast RGB") == "Automatic" and size in _TELEVISION_SIZES:
        yield "in a television's mode, the driver may squeeze its codes into the limited range", full_range
    if properties.get("output_csc", "bypass") != "bypass":
        yield "the driver converts its codes to the limited range", f"Run: {xrandr} --set output_csc bypass"
    for name in ("dither", "dithering mode"):
        if properties.get(name, "off") != "off":
            yield f"the driver's own dithering is {properties[name]}", f'Run: {xrandr} --set "{name}" off'
    if display.transform == "scaled":
        yield "scaling blends its pixels", f"Run: {xrandr} --transform none"
    if properties.get("underscan") == "on":
        yield "underscan is scaling its pixels", f"Run: {xrandr} --set underscan off"
    if size and display.native and size != display.native.size:
        yield (
            "it is not at its native size, so scaling blends its pixels",
            "Run it at {}×{}.".format(*display.native.size),
        )
    if path.bits < intensity.bits:
        yield (
            f"the X screen has only {path.bits} bits a channel",
            f"Start X with DefaultDepth {3 * max(intensity.bits, 8)}.",
        )
    if (most := properties.get("max bpc", "")).isdigit() and int(most) < intensity.bits:
        yield f"the link carries only {most} bits a channel", f'Run: {xrandr} --set "max bpc" {intensity.bits}'
