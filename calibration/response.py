"""From a photometer's readings to a change of the profile, and to what that change will do."""

import re
from dataclasses import dataclass
from typing import Any

import numpy as np

from ..common.errors import DispdError
from ..common.tables import in_any_case
from ..common.text import suggestion
from ..daemon.profile import Profile
from ..render.intensity import Intensity
from ..render.intensity_keys import LEAST_WHITE
from ..render.response_table import Reading, by_signal, read_response
from .contrast import SIGNALS, ContrastTest, contrast_test, predicted
from .profile_edit import Key, ProfileEdit


@dataclass(frozen=True)
class Proposal:
    """Both tests are worked out from the readings, and are against the curve of the changed profile."""

    changes: dict[Key, Any]
    files: dict[str, bytes]
    intensity: Intensity
    before: ContrastTest
    after: ContrastTest


def choose_output(profile: Profile, name: str | None) -> str:
    names = list(profile.intensities)
    if name is None and len(names) > 1:
        raise DispdError(f"{profile.name} has {len(names)} outputs", f"Name one with --output: {', '.join(names)}.")
    if (name := in_any_case(names[0] if name is None else name, names)) not in names:
        raise DispdError(f'{profile.name} has no output "{name}"', suggestion(name, names))
    return name


def settings(edit: ProfileEdit, output: str, greyscale: str | None, ambient: float | None) -> dict[Key, Any]:
    """The keys that the user asks to change along with the response."""
    index = list(edit.profile.intensities).index(output)
    if ambient and (greyscale == "srgb" or not (greyscale or edit.profile.intensities[output].greyscale)):
        raise DispdError("only the DICOM greyscale takes account of --ambient", "Add --greyscale dicom.")
    given = {"greyscale": greyscale, "ambient": ambient}
    return {("output", index, key): value for key, value in given.items() if value is not None}


def propose(edit: ProfileEdit, output: str, table: bytes, changes: dict[Key, Any]) -> Proposal:
    index, panel = list(edit.profile.intensities).index(output), read_response(table)
    name = edit.free_name(re.sub(r"[^\w.-]+", "-", f"{edit.path.stem}-{output}-response"), ".csv")
    changes = {("output", index, "response"): name, **changes}
    if is_absolute := panel.span[1] >= LEAST_WHITE:
        changes["output", index, "luminance"] = None  # or it would override what was measured
    intensity = edit.tried(changes, {name: table}).intensities[output]
    tests = []
    for each in (edit.profile.intensities[output], intensity):
        luminances = predicted(each, panel)
        if intensity.greyscale and not is_absolute:
            luminances = np.interp(luminances, panel.span, (intensity.greyscale.black, intensity.greyscale.white))
        tests.append(contrast_test(SIGNALS, luminances, intensity))
    return Proposal(changes, {name: table}, intensity, *tests)


def judge(ramps: list[list[Reading]], intensity: Intensity) -> ContrastTest:
    """Of greys that were shown through the output's response and mixing."""
    if len(ramps) > 1:
        raise DispdError("the test is of greys, and these readings are of colours", "Give a level and a luminance.")
    signals, readings = by_signal(ramps[0])
    if len(signals) < len(SIGNALS):
        raise DispdError(f"it has {len(signals)} levels", f"The test takes {len(SIGNALS)}, or more.")
    luminances = np.array([reading.luminance for reading in readings])
    if luminances[-1] < max(2 * luminances[0], LEAST_WHITE if intensity.greyscale else 1e-9):
        raise DispdError(
            f"white reads {luminances[-1]:g} and black {luminances[0]:g}",
            "Give readings in cd/m², and check that the photometer faces the patch.",
        )
    return contrast_test(np.array(signals), luminances, intensity)
