"""A bare cell with constant conductivity and linear losses is a fin, which has exact solutions."""

import math

import numpy as np
import pytest

from pvhotspot.kernels.shading.shadows import SHADING, SIDES, ShadedHeating, Shadow
from pvhotspot.kernels.shading.superposition import Superposition
from support.shaded_cells import field_of, fin_solver

SOLVER, LOSS_W_M2K = fin_solver(), 30.0
SUPERPOSITION, FIN_M = Superposition(SOLVER, 100.0), math.sqrt(148 * 150e-6 / LOSS_W_M2K)


def heating(scale=0.0, lit_w_m2=0.0, even_w_m2=0.0):
    return ShadedHeating(None, *(each + 0 * SHADING for each in (scale, lit_w_m2, even_w_m2)))


@pytest.mark.parametrize("side", SIDES)
@pytest.mark.parametrize("step", [0, 60, 160])
def test_a_partly_lit_cell_is_warmest_at_the_lit_end_as_a_fin_is(side, step):
    places = SUPERPOSITION.places(field_of(SOLVER.grids, [], 0.0))
    length = (0.080 if side in SIDES[:2] else 0.064) / FIN_M
    exact_k = 900 / LOSS_W_M2K * (1 - math.sinh(SHADING[step] * length) / math.sinh(length))
    found_k = places.under(places.rises_k(heating(lit_w_m2=900.0)), Shadow(side, step))
    assert found_k.max() == pytest.approx(exact_k, rel=0.005)


def test_a_shunts_peak_is_the_sum_of_the_rectangles_modes():
    """Of a source of σ = 0.4 mm, over a square of 1 mm."""
    ky, kx = (np.pi * np.arange(600) / size_m for size_m in (0.064, 0.080))
    down, across = (
        np.where(k, 2, 1) * np.cos(k * at_m) ** 2 * np.exp(-0.5 * (4e-4 * k) ** 2) * np.sinc(k * 5e-4 / np.pi)
        for k, at_m in ((ky, 0.02), (kx, 0.03))
    )
    per_watt_k = (
        down @ (1 / (148 * 150e-6 * np.add.outer(ky**2, kx**2) + LOSS_W_M2K)) @ across / 0.064 / 0.080
    )
    places = SUPERPOSITION.places(field_of(SOLVER.grids, [(0.02, 0.03, 1.0, 4e-4)], 0.0))
    found_k = places.rises_k(heating(scale=2.0, even_w_m2=300.0)).max()
    assert found_k == pytest.approx(2 * per_watt_k + 300 / LOSS_W_M2K, rel=0.005)


@pytest.mark.parametrize(("x_m", "side"), [(0.002, "right"), (0.078, "left")])
def test_the_worst_shadow_leaves_the_shunt_in_the_light(x_m, side):
    places = SUPERPOSITION.places(field_of(SOLVER.grids, [(0.032, x_m, 1.0, 4e-4)], 0.0))
    scale = np.minimum(SHADING / 0.3, 1)  # the bias grows until the bypass diode opens
    assert places.hottest(places.rises_k(heating(scale, 900.0))) == Shadow(side, 60)
