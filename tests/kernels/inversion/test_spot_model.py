import numpy as np
import pytest
from scipy.special import exp1

from pvhotspot.kernels.inversion.spot_fit import fit_spot
from pvhotspot.kernels.inversion.spot_frames import SpotFrames
from pvhotspot.kernels.inversion.spot_model import (
    COLUMN,
    POWER,
    ROW,
    SIZE,
    SpotModel,
    peak_per_watt,
)
from pvhotspot.kernels.inversion.window import Window
from support.exact_heat import (
    AS_STATED,
    CONDUCTANCE_W_K,
    DIFFUSIVITY_M2_S,
    MARGIN_PX,
    pulsed,
    setup_of,
    source_frames,
)


def window_at(setup, y_mm, x_mm):
    return Window(setup.data, MARGIN_PX + int(y_mm), MARGIN_PX + int(x_mm), 6)


def point_at(y_mm, x_mm):
    """The model, and its unknowns for a point source of one watt."""
    setup = setup_of(source_frames(y_mm, x_mm, 1.0, 0.0))
    model = SpotModel(setup, window_at(setup, y_mm, x_mm), AS_STATED)
    unknowns, _, lowest = model.priors()
    unknowns[[ROW, COLUMN, SIZE, POWER]] = MARGIN_PX - 0.5 + y_mm, MARGIN_PX - 0.5 + x_mm, lowest[SIZE], 1
    return model, unknowns


@pytest.mark.parametrize(("y_mm", "x_mm"), [(30.5, 40.5), (30.0, 40.0), (0.75, 40.25)])
def test_a_point_source_shows_the_exponential_integral(y_mm, x_mm):
    """θ = P / (4π k d) · E₁(r² / 4κt), as in Carslaw and Jaeger. The top edge is a mirror."""
    model, unknowns = point_at(y_mm, x_mm)
    within = (np.arange(16) + 0.5) / 16
    down, across = ((axis.pixels[:, None] - MARGIN_PX + within).ravel() for axis in model.window.axes)
    squares_m2 = [1e-6 * np.add.outer((down - at) ** 2, (across - x_mm) ** 2) for at in (y_mm, -y_mm)]

    logs = np.linspace(-25, 4, 2000)  # a table, for speed
    table = exp1(np.exp(logs))

    def after_a_step(since_s):
        rise_k = np.interp(np.log(np.divide(squares_m2, 4 * DIFFUSIVITY_M2_S * since_s)), logs, table).sum(
            axis=0
        )
        return (rise_k * (down[:, None] > 0)).reshape(13, 16, 13, 16).mean(axis=(1, 3))

    exact_k = pulsed(after_a_step) / (4 * np.pi * CONDUCTANCE_W_K)
    np.testing.assert_allclose(SpotFrames(model, unknowns).apparent_k, exact_k, atol=0.01 * exact_k.max())


def test_the_slopes_are_those_of_the_prediction():
    model, unknowns = point_at(30.3, 40.6)
    unknowns[2:POWER] = -0.1, 5e-4, 1e-3, 2e-3, unknowns[SIZE] + 1, 0.3
    found = SpotFrames(model, unknowns)
    steps = np.array([0.02, 0.02, 0.02, 1e-4, 1e-4, 1e-4, 0.02, 0.02, 0.02])
    for index, (step, slope) in enumerate(zip(steps, found.slopes(), strict=True)):
        more, less = (
            SpotFrames(model, unknowns + each * (np.arange(unknowns.size) == index)).channels
            for each in (step, -step)
        )
        assert np.linalg.norm((more - less) / (2 * step) - slope) < 0.05 * np.linalg.norm(slope), index


def test_the_peak_falls_with_the_logarithm_of_a_sources_width():
    narrow, wide = peak_per_watt(0.0, np.array([0.5e-3, 1.5e-3]), 1e-5)
    assert narrow - wide == pytest.approx(np.log(3) / (2 * np.pi), rel=0.005)


@pytest.mark.parametrize(
    ("y_mm", "x_mm", "sigma_mm"), [(30.5, 40.5, 0.3), (30.0, 40.0, 0.6), (30.2, 40.7, 1.0), (62.6, 20.3, 0.4)]
)
def test_a_fit_finds_a_sources_place_size_and_power(y_mm, x_mm, sigma_mm):
    setup = setup_of(source_frames(y_mm, x_mm, 0.8, sigma_mm), noise_k=0.02)
    fit = fit_spot(SpotModel(setup, window_at(setup, y_mm, x_mm), AS_STATED))
    assert [1e3 * each[0] for each in fit.sources[:3]] == pytest.approx([y_mm, x_mm, sigma_mm], abs=0.05)
    assert fit.sources.power_w[0] == pytest.approx(0.8, rel=0.02)
    assert fit.misfit.share < 0.02
