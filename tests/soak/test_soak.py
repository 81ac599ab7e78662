"""Every fault in a seeded order: once, or for SOAK_SECONDS. tools/soak runs this, and holds it to its 3 s."""

import os
import random
import statistics
import time
from collections import defaultdict
from contextlib import ExitStack

from service_rig import until
from soak.faults import FAULTS, Site


def test_the_picture_comes_back_and_nothing_is_lost(tmp_path):
    chance, seconds = random.Random(os.environ.get("SOAK_SEED", "1")), defaultdict(list)
    end = time.monotonic() + float(os.environ.get("SOAK_SECONDS", 0))
    with ExitStack() as stack:
        site = Site(tmp_path, chance, stack)
        while not seconds or time.monotonic() < end:
            for fault in chance.sample(FAULTS, len(FAULTS)):
                began = time.monotonic()
                fault(site)
                over = began if fault is Site.kill_service_while_it_saves else time.monotonic()
                until(site.is_up, what=f"the picture after {fault.__name__}")
                seconds[fault.__name__.replace("_", " ")].append(time.monotonic() - over)
        assert "Traceback" not in site.service.log()
        (site.service.folder / "log").write_text("")
    for name, times in sorted(seconds.items()):
        print(f"{name:28} {len(times):4} times, back in {statistics.median(times):.2f} s, at most {max(times):.2f} s")
    assert max(map(max, seconds.values())) <= float(os.environ.get("SOAK_LIMIT", "inf"))
