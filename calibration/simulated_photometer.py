"""A photometer in front of a panel of gamma 2.2 with a lifted black, neither of which exists."""

import numpy as np

from ..client import Client
from .patches import Patch

_BLACK, _WHITE, _GAMMA = 0.8, 300.0, 2.2
_SHARES = 0.2126, 0.7152, 0.0722
_NOISE = 0.0003  # of a reading


class SimulatedPhotometer:
    """It looks only at the codes that the service sends to the middle of an output."""

    def __init__(self, client: Client, output: str, bits: int) -> None:
        self._client, self._output, self._bits = client, output, bits
        self._random = np.random.default_rng(0)

    def __call__(self, patch: Patch, number: int, count: int) -> float:
        sent = self._client.snapshot().frames[self._output].array()
        side = max(12, min(sent.shape[:2]) // 60 * 12)  # whole tiles of mixing, whose light is the same in every frame
        top, left = (max(length - side, 0) // 2 for length in sent.shape[:2])
        dropped = max(8 * sent.itemsize - self._bits, 0)
        signal = (sent[top : top + side, left : left + side] >> dropped) / (np.iinfo(sent.dtype).max >> dropped)
        luminance = _BLACK + (_WHITE - _BLACK) * float((signal**_GAMMA @ _SHARES).mean())
        return luminance * self._random.normal(1, _NOISE)
