"""The kinds of output."""

from collections.abc import Mapping

from ...common.outputs import Seat
from .base import Outputs


def open_outputs(headless: bool, seats: Mapping[str, Seat] | None = None) -> Outputs:
    """Outputs with nothing bound yet, their OpenGL context current on this thread."""
    # Imported here: a headless machine need not have X libraries, and a missing libEGL is the caller's to report.
    if headless:
        from .headless import HeadlessOutputs

        return HeadlessOutputs()
    from .fullscreen import FullscreenOutputs

    return FullscreenOutputs(seats or {})
