import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy.optimize import lsq_linear

from pvhotspot.kernels.fitting import bounded_step, robust_weights


@settings(max_examples=60)
@given(st.integers(0, 1000), st.integers(1, 5), st.integers(0, 8))
def test_a_bounded_step_is_scipys_whatever_the_unknowns_units(seed, free, bounded):
    random, count = np.random.default_rng(seed), free + bounded
    design, target = random.normal(size=(30, count)), random.normal(size=30)
    lowest = np.append(np.full(free, -np.inf), random.normal(0, 0.3, bounded))
    expected = lsq_linear(design, target, (lowest, np.inf), method="bvls", tol=1e-14).x
    units = 10 ** random.uniform(-6, 6, count)
    design *= units
    step = bounded_step(design.T @ design, design.T @ target, lowest / units)
    assert step * units == pytest.approx(expected, abs=1e-8)


def test_robust_weights_keep_noise_and_drop_outliers():
    none, noise, outlier = 0.2**2 * robust_weights(np.array([0, -0.2, 2.0]), 0.2)
    assert none == pytest.approx(1)
    assert noise > 0.85
    assert outlier < 0.02
