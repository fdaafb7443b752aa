import numpy as np
import pytest
from scipy import signal

from pvhotspot.kernels.thermal.transient import gaussian_mixture, pulse_response

PULSES_S = np.array([[0.01, 0.03], [0.045, 0.06]])


@pytest.mark.parametrize("lag_s", [0.0, 0.01])
@pytest.mark.parametrize("rate", [0.0, 30.0, 100.0, 2000.0])
def test_a_mode_follows_its_differential_equation(rate, lag_s):
    time_s = np.arange(200) * 0.0005
    bias = sum((time_s > start - 1e-9) & (time_s < end - 1e-9) for start, end in PULSES_S)
    system = [1], np.trim_zeros(np.polymul([1, rate], [lag_s, 1]), "f")
    exact = signal.lsim(system, bias, time_s, interp=False)[1]
    assert pulse_response(np.array([rate]), time_s, PULSES_S, lag_s, 0)[:, 0] == pytest.approx(
        exact, abs=1e-4 * exact.max()
    )


@pytest.mark.parametrize("lag_s", [0.0, 0.002])
@pytest.mark.parametrize("rate", [0.0, 500.0, 2000.0])
def test_a_slow_supply_drives_it_through_its_own_equation(rate, lag_s):
    time_s = np.arange(20_000) * 5e-6
    bias = sum(-np.expm1(-np.maximum(time_s - start, 0) / 0.002) * (time_s < end) for start, end in PULSES_S)
    system = [1], np.trim_zeros(np.polymul([1, rate], [lag_s, 1]), "f")
    exact = signal.lsim(system, bias, time_s)[1][::100]
    found = pulse_response(np.array([rate]), time_s[::100], PULSES_S, lag_s, 0.002)[:, 0]
    assert found == pytest.approx(exact, abs=6e-3 * exact.max())


def test_the_centre_of_a_gaussian_source_warms_as_a_logarithm():
    rates, weights = gaussian_mixture(0.002)
    time_s = np.array([0.001, 0.01, 0.1])
    series = pulse_response(rates, time_s, np.array([[0.0, 1.0]]), 0, 0) @ weights
    assert series == pytest.approx(np.log1p(time_s / 0.002), rel=1e-3)
