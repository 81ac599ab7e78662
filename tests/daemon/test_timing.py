import os
import signal
import time

import numpy as np
import pytest
from service_rig import Service

from dispd.daemon.timing import FrameTimes, spread


@pytest.mark.parametrize("count", [1, 2, 99, 100, 101, 1000])
def test_percentiles_are_numpys(count):
    values = np.random.default_rng(count).exponential(0.01, count)
    median, p99 = np.percentile(1000 * values, [50, 99], method="inverted_cdf")
    assert spread(values, 1000) == pytest.approx({"median": median, "p99": p99}, abs=0.001)


def test_a_stall_that_is_counted_late_never_exceeds_the_refresh_rate():
    times = FrameTimes()
    times.count_missed(0, 2.5, 30)
    times.count_missed(70, 1, 30)
    assert times.summary()["missed_per_second"] == {"median": 10, "p99": 30}


def test_status_gives_the_times_of_frames_and_a_stall_shows_in_the_missed_refreshes(tiny):
    with Service(tiny) as service:
        status = service.wait_for(lambda status: status["timing"] and all(status["timing"].values()))
        timing = status["timing"]
        for name in ("frame_ms", "gpu_ms", "pose_age_ms"):
            assert 0 < timing[name]["median"] <= timing[name]["p99"]
        assert timing["pose_age_ms"]["median"] < timing["frame_ms"]["median"]
        assert "pose age" in service.dispctl("status").stdout

        os.kill(status["renderer"]["pid"], signal.SIGSTOP)
        time.sleep(2)
        os.kill(status["renderer"]["pid"], signal.SIGCONT)
        # At 30 Hz about 60 refreshes were missed, within at most 3 s.
        service.wait_for(lambda status: 15 < status["timing"]["missed_per_second"]["p99"] <= 31)
