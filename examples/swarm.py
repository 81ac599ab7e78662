"""A thousand nodes that circle, and an arrow in their midst that points at the viewer.

Usage: python swarm.py [SECONDS]
"""

import math
import sys
import time

import numpy as np

from dispd.client import Client

COUNT = 1000
CORNERS = np.array([[0, 0, 2], [1, -0.6, -1], [0, 1.1, -1], [-1, -0.6, -1]])  # a dart that points along +z
FACES = [[0, 1, 2], [0, 2, 3], [0, 3, 1], [1, 3, 2]]


def main(seconds: float = math.inf) -> None:
    random = np.random.default_rng(1)
    radius, height = random.uniform(0.5, 0.95, COUNT), random.normal(0, 0.2, COUNT)
    phase, zero = random.uniform(0, math.tau, COUNT), np.zeros(COUNT)
    names = [f"dart {number}" for number in range(COUNT)]

    with Client() as client, client.scene("swarm", box=[(-1, -0.6, -1), (1, 0.6, 1)]) as scene:
        with scene.together():
            scene.add(names, 0.015 * CORNERS, FACES, "gold")
            scene.add("arrow", 0.15 * CORNERS, FACES, "crimson")
        start = time.monotonic()
        while (now := time.monotonic() - start) < seconds:
            angle = phase + 0.3 * now / radius
            places = np.column_stack([radius * np.sin(angle), height, radius * np.cos(angle)])
            half_turn = (angle + math.pi / 2) / 2
            turns = np.column_stack([zero, np.sin(half_turn), zero, np.cos(half_turn)])
            x, y, z = client.pose()["position"]
            with scene.together():  # both moves appear in one frame
                scene.move(names, places, turns)
                scene.move("arrow", rotation=(-y, x, 0, z + math.hypot(x, y, z) + 1e-6))  # from +z to the viewer


if __name__ == "__main__":
    main(*map(float, sys.argv[1:]))
