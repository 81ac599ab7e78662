import numpy as np
import pytest

from dispd.render.cadence import Cadence


def run(cadence, refreshes, jitter=0.0, true_rate=120):
    """Shows a frame at each of these refreshes, and gives the cycle after each."""
    delays = np.random.default_rng(0).uniform(0, jitter, len(refreshes))
    cycles = []
    for now in (refreshes + delays) / true_rate:
        cadence.shown(now)
        cycles.append(cadence.longest_cycle)
    return cycles


@pytest.mark.parametrize("jitter", [0, 0.6])
def test_every_missed_refresh_is_counted_and_strays_keep_the_cycle(jitter):
    cadence, gone = Cadence(120), [100, 500, 501, 900, *range(1300, 1360)]
    assert set(run(cadence, np.delete(np.arange(2400), gone), jitter)) == {4}
    assert cadence.missed == len(gone)


@pytest.mark.parametrize("true_rate", [119.88, 120.1])
def test_a_display_whose_clock_is_a_little_off_misses_nothing(true_rate):
    run(cadence := Cadence(120), np.arange(12_000), 0.2, true_rate)
    assert cadence.missed == 0


@pytest.mark.parametrize(("step", "cycle"), [(1.25, 3), (2, 2), (3, 1)])
def test_the_cycle_drops_soon_and_returns_once_the_rate_is_steady(step, cycle):
    cadence = Cadence(120)
    slow = np.floor(np.arange(0, 360, step))
    assert run(cadence, slow)[-1] == cycle and cadence.missed == slow[-1] + 1 - len(slow)
    cycles = run(cadence, np.arange(360, 1200))
    assert (cycles[360], cycles[-1]) == (cycle, 4)


def test_an_output_that_was_unplugged_has_missed_nothing():
    run(cadence := Cadence(120), np.arange(200))
    cadence.interrupt()
    assert set(run(cadence, np.arange(9000, 9400))) == {4} and cadence.missed == 0
