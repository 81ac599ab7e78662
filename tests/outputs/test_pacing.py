import math
import random

import pytest

from dispd.drivers.outputs.pacing import Pace, next_round, start_round

PERIOD = 1 / 60


def at_once(now):
    return now + 0.0005


def vsync(refresh, phase=0.0):
    return lambda now: (math.floor((now - phase) * refresh + 1e-6) + 1) / refresh + phase


def simulate(outputs, seconds=10, drawing=lambda now: 0.002, oversleep=0.0002):
    """Runs a frame loop on outputs given as (refresh, when a swap ends); returns paces and frame starts by name."""
    paces = {name: Pace(refresh, 0.0) for name, (refresh, _) in outputs.items()}
    starts = {name: [] for name in outputs}
    swaps = {}

    def swap(name, now):
        paces[name].busy = True
        paces[name].start_swap(now)
        swaps[name] = outputs[name][1](now)

    now = 0.0
    for name in outputs:
        swap(name, now)
    while now < seconds:
        for name in [name for name, end in swaps.items() if end <= now]:
            paces[name].end_swap(swaps.pop(name))
            paces[name].busy = False
        if names := start_round(paces, now):
            for name in names:
                starts[name].append(now)
            now += drawing(now)
            for name in names:
                swap(name, now)
        else:
            now = min(next_round(paces, now), *swaps.values(), seconds) + oversleep
    return paces, starts


def test_the_clock_does_not_drift_with_late_wake_ups():
    paces, starts = simulate({"a": (60, at_once)}, seconds=100, oversleep=0.003)
    assert len(starts["a"]) == pytest.approx(6000, abs=1)
    assert paces["a"].source == "clock"


def test_missed_frames_are_not_made_up():
    _, starts = simulate({"a": (60, at_once)}, seconds=3, drawing=lambda now: 1.0 if 0.99 < now < 1.01 else 0.002)
    assert len([start for start in starts["a"] if start > 2]) == pytest.approx(60, abs=1)


def test_slow_drawing_never_sleeps_and_is_not_taken_for_vsync():
    paces, starts = simulate({"a": (60, at_once)}, drawing=lambda now: 2 * PERIOD - 0.0007)
    assert len(starts["a"]) == pytest.approx(300, abs=1)
    assert paces["a"].source == "clock"


def test_slow_swaps_off_the_beat_are_not_taken_for_vsync():
    jitter = random.Random(1)
    paces, _ = simulate({"a": (60, lambda now: now + jitter.uniform(0.02, 0.06))})
    assert paces["a"].source == "clock"


@pytest.mark.parametrize("true_refresh", [59.94, 60, 60.3])
def test_vsync_sets_the_rate_even_where_the_mode_is_a_little_off(true_refresh):
    paces, starts = simulate({"a": (60, vsync(true_refresh, 0.005))}, seconds=100)
    assert len(starts["a"]) == pytest.approx(100 * true_refresh, abs=2)
    assert paces["a"].source == "vsync"


def test_drawing_that_takes_two_periods_is_still_under_vsync():
    paces, starts = simulate({"a": (60, vsync(60))}, drawing=lambda now: 1.4 * PERIOD)
    assert len(starts["a"]) == pytest.approx(300, abs=2)
    assert paces["a"].source == "vsync"


def test_outputs_out_of_phase_share_frames_at_the_full_rate():
    paces, starts = simulate({name: (60, vsync(60, k * PERIOD / 3)) for k, name in enumerate("abc")})
    assert starts["a"] == starts["b"] == starts["c"]
    assert len(starts["a"]) == pytest.approx(600, abs=3)
    assert {pace.source for pace in paces.values()} == {"vsync"}


@pytest.mark.parametrize("swap", [lambda refresh: at_once, vsync])
def test_a_slower_output_rides_along_without_slowing_the_fastest(swap):
    _, starts = simulate({"fast": (120, swap(120)), "slow": (50, swap(50))})
    assert len(starts["fast"]) == pytest.approx(1200, abs=3)
    assert len(starts["slow"]) == pytest.approx(500, abs=3)
    assert set(starts["slow"]) <= set(starts["fast"])


@pytest.mark.parametrize("refresh", [60, 120])
def test_a_hung_output_is_left_behind(refresh):
    _, starts = simulate({"a": (60, vsync(60)), "hung": (refresh, lambda now: math.inf)})
    assert len(starts["a"]) == pytest.approx(594, abs=2)


def test_a_sleeping_monitor_delays_the_others_once_and_rejoins_when_it_wakes():
    _, starts = simulate({"a": (60, vsync(60)), "b": (60, lambda now: now + 1 if now < 5 else vsync(60, 0.004)(now))})
    assert len(starts["a"]) >= 590
    assert starts["a"][-200:] == starts["b"][-200:]


def test_no_outputs_want_no_frame():
    assert next_round({}, 5.0) == math.inf
    assert start_round({}, 5.0) == []
