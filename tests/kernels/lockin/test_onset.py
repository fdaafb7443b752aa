import numpy as np
import pytest

from pvhotspot.kernels.lockin.onset import find_start, how_late_s
from pvhotspot.kernels.lockin.timing import Drive
from support.exact_heat import MARGIN_PX, PULSES_S, TIME_S, pulsed, setup_of, source_frames

PATTERN_S = PULSES_S - PULSES_S[0, 0]


def middle_k(spread_s, late_s):
    """Of a Gaussian source in a sheet. `spread_s` is its variance over twice the diffusivity."""
    return pulsed(lambda since_s: np.log1p(since_s / spread_s) / np.log1p(0.02 / spread_s), late_s)


@pytest.mark.parametrize("spread_s", [0.0005, 0.01, 1.0], ids=["point", "wide", "even"])
@pytest.mark.parametrize("late_s", [-0.004, 0.0, 0.0113])
def test_the_start_is_found_beside_an_offset_and_a_drift(spread_s, late_s):
    start_s, misfit = find_start(300 - 5 * TIME_S + middle_k(spread_s, late_s), TIME_S, PATTERN_S)
    assert start_s == pytest.approx(PULSES_S[0, 0] + late_s, abs=0.001)
    assert misfit < 0.01


def test_noise_follows_no_pulses():
    noise = np.random.default_rng(0).normal(size=(20, TIME_S.size))
    assert min(find_start(each, TIME_S, PATTERN_S)[1] for each in noise) > 0.3


@pytest.mark.parametrize(("late_s", "found_s"), [(0.0, None), (0.002, None), (-0.006, -0.006), (0.01, 0.01)])
def test_only_pulses_that_are_far_off_are_searched_for(late_s, found_s):
    demodulated = setup_of(source_frames(30.5, 40.5, 1.5, 0.3, late_s=late_s)).data.demodulated
    found = how_late_s(demodulated, (30 + MARGIN_PX, 40 + MARGIN_PX), Drive(0.0, 0.0, 0.0))
    assert found == pytest.approx(found_s, abs=0.002)
