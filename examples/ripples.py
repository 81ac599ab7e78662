"""A simulation that deforms a mesh: drops fall on a pond, and the wave equation spreads them.

Usage: python ripples.py [SECONDS]
"""

import math
import sys
import time

import numpy as np

from dispd.client import Client

SIDE = 96
DEEP, CREST = np.array([0.05, 0.3, 0.6]), np.array([0.7, 0.95, 1.0])


def main(seconds: float = math.inf) -> None:
    x, z = np.meshgrid(np.linspace(-1, 1, SIDE), np.linspace(-1, 1, SIDE))
    height, speed = np.zeros_like(x), np.zeros_like(x)
    cells = np.arange(SIDE * SIDE).reshape(SIDE, SIDE)[:-1, :-1].reshape(-1, 1)
    triangles = np.add(cells, [0, SIDE, 1, 1, SIDE, SIDE + 1]).reshape(-1, 3)
    random = np.random.default_rng()

    with Client() as client, client.scene("ripples", box=[(-1, -0.6, -0.9), (1, 0.6, 0.9)]) as scene:
        tilt = (math.sin(0.3), 0, 0, math.cos(0.3))
        scene.add("pond", np.dstack([x, height, z]).reshape(-1, 3), triangles, DEEP, smooth=True, rotation=tilt)
        step, end = 0, time.monotonic() + seconds
        while time.monotonic() < end:
            if step % 90 == 0:
                u, v = random.uniform(-0.6, 0.6, 2)
                height += 0.25 * np.exp(-((x - u) ** 2 + (z - v) ** 2) / 0.008)
            around = np.pad(height, 1)
            pull = around[:-2, 1:-1] + around[2:, 1:-1] + around[1:-1, :-2] + around[1:-1, 2:] - 4 * height
            speed = 0.992 * speed + 0.25 * pull
            height += speed
            colors = DEEP + (CREST - DEEP) * np.clip(0.2 + 10 * height.reshape(-1, 1), 0, 1)
            scene.reshape("pond", np.dstack([x, height, z]).reshape(-1, 3), colors)  # returns once it is drawn
            step += 1


if __name__ == "__main__":
    main(*map(float, sys.argv[1:]))
