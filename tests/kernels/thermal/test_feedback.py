"""A reverse current that depends on the temperature."""

from dataclasses import replace
from functools import cache

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy.special import lambertw

from pvhotspot.kernels.thermal.feedback import settle
from pvhotspot.kernels.thermal.heat import even_load
from support.laminate_fem import Laminate
from support.shaded_cells import field_of, module_for, solver_of, under_shadow
from support.stations import station

LINEAR = {"convection_w_m2k": 10.0}
LOSS_W_K = 20 * 0.08 * 0.064
AIR_K = 303.15


@cache
def solver_for(per_k, linear=False):
    mounting = {"front": LINEAR, "back": LINEAR} if linear else {}
    return solver_of(station(cell={"reverse_current_per_k": per_k}, mounting=mounting).recipe())


def settled(solver, spots, even_w, **changes):
    field = replace(field_of(solver.grids, spots, even_w), **changes)
    return settle(solver, field, lambda _: even_load(solver.grids, 0.0))


@pytest.mark.parametrize(("per_k", "cold_k"), [(0.01, 10), (0.01, 30), (0.01, 36), (-0.01, 50), (-0.02, 600)])
def test_even_heat_follows_lamberts_function(per_k, cold_k):
    """ΔT = cold · exp(α ΔT), where the loop gain is α ΔT."""
    found = settled(solver_for(per_k, linear=True), [], cold_k * LOSS_W_K, tested_k=AIR_K)
    exact_k = -lambertw(-per_k * cold_k).real / per_k
    assert not found.runaway
    assert found.temperatures.cell_k == pytest.approx(exact_k, rel=0.01)
    assert found.loop_gain == pytest.approx(max(per_k * exact_k, 0), abs=0.02)


@pytest.mark.parametrize("cold_k", [37.2, 50, 5000])
def test_past_one_over_e_there_is_no_steady_state(cold_k):
    found = settled(solver_for(0.01, linear=True), [], cold_k * LOSS_W_K, tested_k=AIR_K)
    assert found.runaway
    assert found.temperatures.cell_k == pytest.approx(cold_k, rel=0.01)


def test_a_cell_that_was_tested_warm_gains_less():
    cold, warm = (
        settled(solver_for(0.01), [], power_w, tested_k=k) for power_w, k in ((1, 300), (np.e, 400))
    )
    assert warm.temperatures.cell_k == pytest.approx(cold.temperatures.cell_k, rel=0.005)


def test_a_peaks_own_part_tells_what_more_power_would_add():
    usual, more = (settled(solver_for(0.004), [(0.03, 0.04, w, 5e-4)], 0.0) for w in (1.4, 1.4 * 1.03))
    plain = settled(solver_for(0.0), [(0.03, 0.04, 1.4 * usual.growth, 5e-4)], 0.0).temperatures
    peak, added_k = usual.temperatures.peaks[0], more.temperatures.cell_k - usual.temperatures.cell_k
    assert peak.own_k > 1.3 * plain.peaks[0].own_k
    assert peak.own_k / plain.peaks[0].own_k == pytest.approx(added_k / 0.03 / plain.cell_k, rel=0.1)


def test_a_source_that_two_spots_describe_counts_once():
    solver, spots = solver_for(0.004), [(0.03, 0.04, 0.6, 5e-4), (0.03, 0.044, 0.5, 5e-4)]
    field, swapped = (field_of(solver.grids, each, 0.1) for each in (spots, spots[::-1]))
    once, twice = (
        settle(solver, replace(field, spots=each), lambda _: even_load(solver.grids, 0.0))
        for each in (field.spots[:1], (field.spots[0], swapped.spots[0]))
    )
    assert twice.growth == pytest.approx(once.growth, rel=1e-3)
    assert twice.temperatures.cell_k == pytest.approx(once.temperatures.cell_k, rel=1e-3)


@pytest.mark.parametrize(("per_k", "power_w"), [(0.003, 0.7), (-0.003, 1.0)])
def test_a_shunt_in_a_module_matches_finite_elements(per_k, power_w):
    cell = {"width_mm": 80.0, "height_mm": 64.0, "reverse_current_per_k": per_k}
    recipe = station(cell=cell, module=module_for(cell), limits={"spot_mm": 1.0}).recipe()
    laminate = Laminate(recipe, (0.02, 0.032), first_m=0.4e-3, growth=2.5)
    true_k = laminate.hottest_k([laminate.heat(0.3, 144 / power_w, 0.4e-3)], 1e-3)[:, 0]
    found = under_shadow(recipe, (0.02, 0.032), power_w, 0.3).temperatures
    assert [found.cell_k, found.back_k] == pytest.approx(true_k, rel=0.02)


@settings(max_examples=25)
@given(
    per_k=st.sampled_from([-0.1, -0.01, 0.003, 0.02, 0.1]),
    power_w=st.floats(-4, 1.5).map(lambda exponent: 10**exponent),
    x_m=st.floats(0, 0.08),
    sigma_m=st.sampled_from([0.0, 5e-4, 5e-3]),
)
def test_the_answer_is_finite_and_more_power_is_never_safer(per_k, power_w, x_m, sigma_m):
    less, more = (
        settled(solver_for(per_k), [(0.01, x_m, w, sigma_m)], 0.0) for w in (power_w, 1.5 * power_w)
    )
    assert np.isfinite([less.temperatures.cell_k, more.temperatures.cell_k]).all()
    assert less.runaway <= more.runaway <= (per_k > 0)
    assert more.runaway or more.temperatures.cell_k > less.temperatures.cell_k - 0.05
