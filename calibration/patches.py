"""Shows patches for a photometer through the running service, and collects its readings."""

from collections.abc import Callable, Sequence
from typing import NamedTuple

import numpy as np

from ..client import Client
from ..render.response_table import CHANNELS, Reading

_SIZE = 160, 90
_SURROUND = 123  # the grey with a fifth of white's light, as around the patches of AAPM TG18
_AREA = 0.1  # of the picture, likewise


class Patch(NamedTuple):
    level: int
    top: int  # the level of white
    channel: int | None = None  # None is grey

    def __str__(self) -> str:
        return f"{'grey' if self.channel is None else CHANNELS[self.channel]} {self.level}"


# It gets the patch that is up, its number from 1 and the number of patches, and gives cd/m².
Photometer = Callable[[Patch, int, int], float]


def ramps(levels: int, top: int, by_channel: bool = False) -> list[list[Patch]]:
    codes = sorted({round(top * step / (levels - 1)) for step in range(levels)})
    return [[Patch(code, top, channel) for code in codes] for channel in ((0, 1, 2) if by_channel else (None,))]


def measure(
    client: Client, patches: Sequence[Sequence[Patch]], photometer: Photometer, raw: bool, everywhere: bool
) -> list[list[Reading]]:
    """A `raw` level is the panel's own code. A patch that is `everywhere` fills all screens.

    The patches are a live stream, so the old content returns however this ends.
    """
    width, height = _SIZE
    half = round((_AREA * width * height) ** 0.5 / 2)
    middle = (
        np.s_[:]
        if everywhere
        else np.s_[height // 2 - half : height // 2 + half, width // 2 - half : width // 2 + half]
    )
    picture = np.full((height, width, 3), _SURROUND / 255)
    background = "#" + 3 * f"{_SURROUND:02x}"
    readings: list[list[Reading]] = []
    with client.stream(
        width,
        height,
        depth=16,
        name="calibration patches",
        layout="360" if everywhere else "flat",
        background=background,
        raw=raw,
    ) as stream:
        for ramp in patches:
            readings.append([])
            for patch in ramp:
                picture[middle] = [patch.level / patch.top * (patch.channel in (None, each)) for each in range(3)]
                stream.send(picture)
                stream.wait()
                luminance = photometer(patch, sum(map(len, readings)) + 1, sum(map(len, patches)))
                readings[-1].append(Reading(str(patch), patch.level, luminance))
        stream.send(picture)  # fails if other content has taken the last patch's place
        stream.wait()
    return readings
