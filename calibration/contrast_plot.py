"""The contrast test as a picture."""

import io
from collections.abc import Mapping

from .contrast import ContrastTest
from .extra import needing

_COLOURS = "#0b62a4", "#d9822b"


def require_plotting() -> None:
    with needing("Matplotlib"):
        import matplotlib  # noqa: F401


def contrast_plot(title: str, curve: str, tests: Mapping[str, ContrastTest], tolerance: float) -> bytes:
    """A PNG of one or two tests, by their labels. `curve` names what they are to follow."""
    require_plotting()
    from matplotlib.figure import Figure

    figure = Figure(figsize=(10, 4), layout="constrained")
    figure.suptitle(title, parse_math=False)
    light, steps = figure.subplots(1, 2)
    last = list(tests.values())[-1]
    light.plot(100 * last.signals, last.wanted, color="0.6", label=curve)
    steps.axhspan(-tolerance, tolerance, color="#dff0df", label=f"within {tolerance:g} %")
    steps.axhline(0, color="0.6")
    for (label, test), colour in zip(tests.items(), _COLOURS[: len(tests)][::-1], strict=True):
        light.plot(100 * test.signals, test.luminances, "o", color=colour, markersize=4, label=label)
        middles = 50 * (test.signals[1:] + test.signals[:-1])
        steps.plot(middles, test.deviations, "o-", color=colour, markersize=4, label=f"{label}: {test.worst:.1f} %")
    light.set(xlabel="grey level, %", ylabel="luminance, cd/m²", yscale="log")
    steps.set(xlabel="grey level, %", ylabel="error in the contrast of a step, %", xlim=light.get_xlim())
    for axes in (light, steps):
        axes.legend()
        axes.grid(alpha=0.3)
    figure.savefig(file := io.BytesIO(), format="png", dpi=100)
    return file.getvalue()
