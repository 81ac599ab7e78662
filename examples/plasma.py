"""A frame streamer: it draws each frame straight into a buffer that the renderer shares.

Usage: python plasma.py [SECONDS]
"""

import math
import sys
import time

import numpy as np

from dispd.client import Client

WIDTH, HEIGHT = 480, 270


def main(seconds: float = math.inf) -> None:
    y, x = np.mgrid[:HEIGHT, :WIDTH].astype(np.float32) / HEIGHT
    palette = (127.5 + 127.5 * np.sin(np.linspace(0, math.tau, 256)[:, None] + [0, 2, 4])).astype(np.uint8)

    with Client() as client, client.stream(WIDTH, HEIGHT, name="plasma") as stream:
        start = time.monotonic()
        while (now := time.monotonic() - start) < seconds:
            field = np.sin(7 * x + now) + np.sin(9 * y - 1.3 * now) + np.sin(12 * np.hypot(x - 0.9, y - 0.5) - 2 * now)
            with stream.frame() as pixels:  # waits for a free buffer, which holds the loop to the display's rate
                palette.take((42 * (field + 3)).astype(np.uint8), axis=0, out=pixels)


if __name__ == "__main__":
    main(*map(float, sys.argv[1:]))
