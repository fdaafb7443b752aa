import numpy as np
import pytest

from pvhotspot.kernels.tables import LookupTable

STEPS = np.linspace(-1, 2, 601)
SINE = LookupTable.of(STEPS, np.sin(STEPS))


def test_a_table_gives_its_function_and_slope():
    at = np.random.default_rng(0).uniform(-1, 2, (5, 7))
    value, slope = SINE.with_slope(at)
    assert value == pytest.approx(np.sin(at), abs=1e-5)
    assert slope == pytest.approx(np.cos(at), abs=0.003)


def test_beyond_its_ends_it_goes_straight_on_and_nan_stays_nan():
    found = SINE(np.array([-3.0, 5.0, np.nan]))
    assert found[:2] == pytest.approx(np.sin([-1, 2]) + np.cos([-1, 2]) * [-2, 3], abs=0.01)
    assert np.isnan(found[2])
