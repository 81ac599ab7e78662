"""On the PYTHONPATH of a wall under test. While the folder $WALL_SPY exists, each node notes there what it presents,
and when; and now and then it is late, as only a barrier can hide."""

import contextlib
import itertools
import os
import random
import sys
import time
import zlib
from pathlib import Path


def _spy(folder, node):
    from dispd.drivers.outputs.headless import HeadlessOutputs
    from dispd.render.gpu.pipeline import Pipeline

    draw, present, numbers, drawn = Pipeline.draw, HeadlessOutputs.present, itertools.count(), {}

    def watched_draw(self, *arguments):
        draw(self, *arguments)
        if folder.exists():
            time.sleep(0.02 * (random.random() < 0.02))
            drawn.update(codes=zlib.crc32(self.read(node).tobytes()), at=time.monotonic())

    def watched_present(self, *arguments):
        number, now = next(numbers), time.monotonic()
        present(self, *arguments)
        if drawn and folder.exists():
            with contextlib.suppress(FileNotFoundError), (folder / node).open("a") as file:
                file.write(f"{number} {drawn['codes']} {drawn['at']} {now}\n")
        drawn.clear()

    Pipeline.draw, HeadlessOutputs.present = watched_draw, watched_present


if "dispd.daemon.cluster.rank" in sys.orig_argv and sys.orig_argv[-2] == "node":
    _spy(Path(os.environ["WALL_SPY"]), sys.orig_argv[-1])
