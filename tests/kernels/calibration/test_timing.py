import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from pvhotspot.kernels.calibration.timing import fit_onsets

HEIGHTS = np.array([-0.35, 0.05, 0.2, 0.4])
JITTER_S = 1e-3


@settings(max_examples=30)
@given(st.floats(-0.01, 0.03), st.floats(1e-3, 0.02), st.sampled_from([-1, 1]))
def test_a_row_that_is_read_later_sees_the_pulses_earlier(delay_s, readout_s, downwards):
    found = fit_onsets(HEIGHTS, delay_s - downwards * readout_s * HEIGHTS, 0.0, JITTER_S)
    assert found[:2] == pytest.approx((delay_s, downwards * readout_s), abs=1e-9)


def test_jitter_is_no_readout():
    assert fit_onsets(HEIGHTS, 1e-3 * np.array([7.8, 7.2, 7.7, 7.3]), 0.005, JITTER_S).readout_s == 0


def test_a_lost_first_frame_is_outvoted_and_makes_no_readout():
    found = fit_onsets(HEIGHTS, 1e-3 * np.array([7.5, 7.5, 7.5, 2.5]), 0.0, JITTER_S)
    assert (found.delay_s, found.readout_s) == (0.0075, None)


@pytest.mark.parametrize("heights", [np.array([-0.4, 0.4]), np.array([0.2, 0.3, 0.4])])
def test_too_few_or_too_alike_heights_leave_the_stated_readout(heights):
    found = fit_onsets(heights, 0.0075 - 0.016 * heights, 0.016, JITTER_S)
    assert (found.delay_s, found.readout_s) == (pytest.approx(0.0075), None)
