import math

import numpy as np
import pytest

from pvhotspot.config.response import LinearResponse, PlanckResponse, PowerResponse
from pvhotspot.kernels.radiometry.detector import ResponseCurve

RESPONSES = {
    "planck": (PlanckResponse(kind="planck", r=1e8, b=3400, offset=700), 1e8 / math.expm1(3400 / 350) + 700),
    "power": (PowerResponse(kind="power", scale=1e-6, offset=50), 1e-6 * 350**4 + 50),
    "linear": (LinearResponse(kind="linear", kelvin_per_count=0.04, offset_k=200), 150 / 0.04),
}


@pytest.mark.parametrize("kind", RESPONSES)
def test_a_black_body_of_350_k_gives_the_counts_of_the_makers_formula_and_back(kind):
    response, counts = RESPONSES[kind]
    curve = ResponseCurve(response)
    assert curve.counts(curve.law.signal(350.0)) == pytest.approx(counts)
    assert curve.law.kelvin(curve.signal(counts)) == pytest.approx(350)


@pytest.mark.parametrize("kind", RESPONSES)
def test_any_counts_give_a_finite_signal_that_never_falls(kind):
    signal = ResponseCurve(RESPONSES[kind][0]).signal(np.array([-np.inf, -1e9, 0, 3000, np.inf]))
    assert np.isfinite(signal).all()
    assert (np.diff(signal) >= 0).all()
