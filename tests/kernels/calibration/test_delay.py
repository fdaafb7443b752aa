import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy import signal

from pvhotspot.kernels.calibration.delay import fit_delay, sensed_s
from pvhotspot.kernels.calibration.errors import FitError

TIME_S, PULSES_S = 0.005 * np.arange(24), np.array([[0, 0.02], [0.04, 0.06]])
SWITCHES = list(zip(PULSES_S.ravel(), (1, -1, 1, -1), strict=True))


def stored_s(start_s, lag_s=0.0):
    """The bias, integrated and lagged by SciPy's solver of linear systems."""
    fine_s = np.arange(0, 0.12, 5e-5)
    bias = sum(np.clip((fine_s - start_s - at_s) / 5e-5 + 0.5, 0, 1) * sign for at_s, sign in SWITCHES)
    return np.interp(TIME_S, fine_s, signal.lsim(([1], [lag_s, 1, 0]), bias, fine_s)[1])


@pytest.mark.parametrize("lag_s", [0.0, 0.01])
def test_the_staircase_is_the_lagged_integral_of_the_bias(lag_s):
    assert sensed_s(TIME_S - 0.012, PULSES_S, lag_s) == pytest.approx(stored_s(0.012, lag_s), abs=1e-5)


@settings(max_examples=10)
@given(st.floats(0.002, 0.04), st.sampled_from([0.0, 0.01]), st.floats(-3, 3), st.floats(1e-3, 1e3))
def test_the_start_is_found_whatever_the_unit_and_the_drift(start_s, lag_s, drift, unit):
    heat = stored_s(start_s, lag_s) + drift * TIME_S + np.random.default_rng(0).normal(7, 5e-5, TIME_S.size)
    assert fit_delay(TIME_S, unit * heat, PULSES_S, lag_s).start_s == pytest.approx(start_s, abs=2e-4)


@pytest.mark.parametrize(
    "heat", [np.random.default_rng(0).normal(size=24), TIME_S.clip(0.01, 0.05)], ids=["noise", "too long"]
)
def test_heat_that_is_not_that_of_the_pulses_is_refused(heat):
    with pytest.raises(FitError, match="do not show"):
        fit_delay(TIME_S, heat, PULSES_S, 0.0)
