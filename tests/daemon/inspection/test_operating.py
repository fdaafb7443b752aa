from dataclasses import replace
from functools import cache

import numpy as np
import pytest

from pvhotspot.acquisition.recording import GainPrior, Reading
from pvhotspot.acquisition.simulator.record import simulate
from pvhotspot.acquisition.simulator.scene import Bias, Scene, Shunt
from pvhotspot.daemon.inspection.operating import Operation
from support.judging import inspector, judge
from support.laminate_fem import Laminate
from support.shaded_cells import (
    CELLS,
    SIGMA_MM,
    TESTER_V,
    field_of,
    module_for,
    scene_of,
    solver_of,
    under_shadow,
)
from support.stations import station

CELL = {"width_mm": 100.0, "height_mm": 100.0}
IN_MODULE = {"cell": CELL, "module": module_for(CELL), "limits": {"max_cell_c": 400.0, "max_excess_k": 25.0}}
FINE = IN_MODULE | {"view": {"pixel_mm": 0.4}}
AIR_C = 30.0
DEEPEST_V = 23 * 0.69 + 0.5
SHUNT = (Shunt(10.5, 50.5, 0.5),)


@cache
def recording_of(shunts, leakage_w, volts):
    return simulate(station(**IN_MODULE), Scene(shunts, leakage_w=leakage_w, bias=Bias(-volts)))


def inspect(shunts=(), leakage_w=0.05, volts=12.0, reverse_iv=(), **changes):
    recording = recording_of(shunts, leakage_w, volts)
    reading = replace(recording.reading, reverse_iv=tuple(reverse_iv), contact_ok=True)
    return inspector(**IN_MODULE | changes).inspect(replace(recording, reading=reading))


@cache
def elements(name):
    share, power_w = CELLS[name]
    laminate = Laminate(inspector(**FINE).recipe, (share * 0.1, 0.05), first_m=0.4e-3, growth=2)
    return laminate.worst(np.arange(1, 10) / 10, 0.4e-3, TESTER_V**2 / power_w, SIGMA_MM / 1e3)


@pytest.mark.parametrize("name", CELLS)
def test_the_worst_case_matches_finite_elements(name):
    verdict, true = judge(scene_of(name, station(**FINE).cell), **FINE), elements(name)
    assert verdict.max_cell_c - AIR_C == pytest.approx(true.cell_k, rel=0.03)
    assert verdict.max_back_c - AIR_C == pytest.approx(true.back_k, rel=0.03)
    assert verdict.operating_point.shading == pytest.approx(true.shading, abs=0.1)
    assert verdict.excess_k == pytest.approx(true.cell_k - elements("clean").cell_k, abs=0.03 * true.cell_k)


def test_an_opening_over_a_shunt_is_as_hot_as_a_round_one_in_finite_elements():
    recipe = station(
        **FINE | {"module": module_for(CELL, openings=True), "limits": {"spot_mm": 0.4}}
    ).recipe()
    laminate = Laminate(recipe, (0.05, 0.05), first_m=0.4e-3, growth=2)
    true = laminate.worst(np.arange(4, 9) / 10, 0.4e-3, TESTER_V**2 / 2, SIGMA_MM / 1e3, "opening")
    found = under_shadow(recipe, (0.05, 0.05), 2.0)
    assert true.cell_k > 1.03 * elements("central shunt").cell_k
    assert [found.temperatures.cell_k, found.temperatures.back_k] == pytest.approx(
        [true.cell_k, true.back_k], rel=0.015
    )
    assert found.point.opening_mm == pytest.approx((50, 50), abs=0.5)


def test_the_verdict_names_the_rim_at_which_an_edge_shunt_is_worst():
    neighbours = {"gap_mm": 2.0, "rim_mm": 10.0, "position": "worst"}
    shunt = (Shunt(98.0, 10.0, 0.5),)
    verdict = inspect(shunt, mounting={"neighbours": neighbours}).verdict
    assert verdict.operating_point.rim == ("top", "right")
    assert verdict.max_cell_c < inspect(shunt).verdict.max_cell_c - 20


def test_runaway_fails_with_a_lower_bound_and_its_brink_cannot_pass():
    def judged(per_k):
        cell = CELL | {"reverse_current_per_k": per_k}
        return inspect(
            SHUNT, cell=cell, module=None, limits={"max_cell_c": 400.0, "max_excess_k": None}
        ).verdict

    verdicts = [judged(per_k) for per_k in (0.0, 0.005, 0.01, 0.03)]
    assert [each.verdict for each in verdicts] == ["pass", "pass", "pass", "fail"]
    assert np.all(np.diff([each.uncertainty_k for each in verdicts[:3]]) > 0)
    assert ("thermal_runaway" in verdicts[-1].reasons, verdicts[-1].lower_bound) == (True, True)

    recipe = station(cell={"reverse_current_per_k": 0.02}).recipe()
    cases = [under_shadow(recipe, (0.04, 0.03), power_w) for power_w in 0.3 * 1.04 ** np.arange(20)]
    last = [case.runaway for case in cases].index(True) - 1
    assert cases[0].uncertainty_k == 0
    assert cases[last].uncertainty_k > 1000


def test_the_reported_heat_is_that_of_the_warm_shunt():
    cell = CELL | {"reverse_current_per_k": 0.003}
    found = inspect(SHUNT, leakage_w=0.0, cell=cell).verdict.operating_point
    true = under_shadow(station(**IN_MODULE | {"cell": cell}).recipe(), (0.0105, 0.0505), 0.5).point
    assert found.reverse_w == pytest.approx(true.reverse_w, rel=0.1)
    assert true.reverse_w > 1.8 * 0.5 * (true.voltage_v / 12) ** 2


def test_the_circuit_ends_what_would_run_away():
    cell = CELL | {"reverse_current_per_k": 0.02}
    settings = station(**IN_MODULE | {"cell": cell})
    recipe, reading = settings.recipe(), Reading(12.0, 0.25)
    solver = solver_of(recipe)
    field = field_of(solver.grids, [], reading.power_w)
    assert (
        Operation(recipe.model_copy(update={"module": None}), solver)
        .worst_case(field_of(solver.grids, [], 6.0), Reading(12.0, 0.5))
        .runaway
    )
    case = Operation(recipe, solver).worst_case(field, reading)
    assert not case.runaway
    assert 5 * reading.power_w < case.point.reverse_w < DEEPEST_V * recipe.module.isc_a
    heat_w = case.load.scale * case.field.smooth[0, 0] * 0.01
    assert heat_w == pytest.approx(case.point.reverse_w, rel=0.01)


@pytest.mark.parametrize(
    ("x_mm", "y_mm", "side"), [(10, 50, "right"), (90, 50, "left"), (50, 10, "bottom"), (50, 90, "top")]
)
def test_the_shadow_leaves_the_shunt_in_the_light(x_mm, y_mm, side):
    result = inspect((Shunt(x_mm, y_mm, 1.0),))
    verdict, sweep = result.verdict, result.sweep
    assert (verdict.operating_point.shaded_side, verdict.reasons) == (side, ("excess_too_high",))
    at_worst_c = np.interp(verdict.operating_point.shading, sweep.shading, sweep.cell_c)
    assert [at_worst_c, sweep.cell_c.max()] == pytest.approx([verdict.max_cell_c] * 2, abs=0.01)


def test_a_clean_cell_is_very_hot_and_passes():
    verdict = inspect().verdict
    assert verdict.verdict == "pass"
    assert verdict.max_cell_c > 200
    assert abs(verdict.excess_k) < 2


def test_measured_points_replace_the_assumed_law_and_its_doubt():
    assumed = inspect(SHUNT).verdict
    ohmic = inspect(SHUNT, reverse_iv=[(volts, 0.55 * volts / 144) for volts in (6, 17)]).verdict
    assert (assumed.operating_point.extrapolated, ohmic.operating_point.extrapolated) == (True, False)
    assert ohmic.max_cell_c == pytest.approx(assumed.max_cell_c, abs=0.01)
    assert ohmic.operating_point.reverse_w == pytest.approx(
        0.55 * (ohmic.operating_point.voltage_v / 12) ** 2, rel=0.01
    )

    cubic = inspect(SHUNT, reverse_iv=[(v, 0.55 / 12 * (v / 12) ** 3) for v in range(13, 18)]).verdict
    uncertainty_k = np.sqrt(assumed.uncertainty_k**2 - ohmic.uncertainty_k**2)
    assert uncertainty_k == pytest.approx(cubic.max_cell_c - assumed.max_cell_c, rel=0.2)


def test_a_meter_that_reads_low_does_so_at_each_of_its_points():
    recording = recording_of((Shunt(10.5, 50.5, 1.5),), 0.05, 12.0)
    true = replace(recording.reading, reverse_iv=((6.0, 1.55 / 24), (17.0, 1.55 * 17 / 144)))
    low = replace(
        true, current_a=0.75 * true.current_a, reverse_iv=((6.0, 1.55 / 32), (17.0, 1.55 * 17 / 192))
    )
    right_c, low_c = (
        inspector(**IN_MODULE)
        .inspect(replace(recording, reading=reading, gain_prior=GainPrior(1.0, 0.01)))
        .verdict.max_cell_c
        for reading in (true, low)
    )
    assert low_c == pytest.approx(right_c, abs=0.01 * (right_c - AIR_C))


def test_testing_at_the_modules_voltage_leaves_little_doubt():
    verdict = inspect(SHUNT, volts=DEEPEST_V).verdict
    measured = inspect(SHUNT, volts=DEEPEST_V, reverse_iv=[(1, 0.55 / DEEPEST_V**2)]).verdict
    assert verdict.uncertainty_k == pytest.approx(measured.uncertainty_k, abs=0.3)


def test_a_low_breakdown_voltage_keeps_a_cell_cool():
    verdict = inspect(volts=4.0, module=module_for(CELL, breakdown_v=4.0)).verdict
    assert (verdict.verdict, verdict.operating_point.voltage_v) == ("pass", -4)
    assert verdict.max_cell_c < inspect().verdict.max_cell_c - 80


@pytest.mark.parametrize(
    "measurement",
    [
        {"volts": 2.0, "leakage_w": 0.005},
        {"leakage_w": 1e-4, "reverse_iv": [(17, 0.02)]},
        {"reverse_iv": [(15, 0.01), (16, 2.0)]},
    ],
)
def test_noise_that_would_be_scaled_into_a_fail_is_an_error(measurement):
    verdict = inspect(**measurement).verdict
    assert (verdict.verdict, verdict.reasons) == ("error", ("bias_too_small",))
    assert "test at 16.4 V" in verdict.message


@pytest.mark.parametrize("volts", [4.0, 12.0])
def test_a_current_too_small_to_heat_anything_passes(volts):
    verdict = inspect(leakage_w=1e-6, volts=volts).verdict
    assert verdict.verdict == "pass"
    assert abs(verdict.excess_k) < 0.5


def test_a_clear_shunt_fails_however_low_the_bias():
    verdict = inspect(SHUNT, volts=4.0).verdict
    assert verdict.verdict == "fail"
    assert "excess_too_high" in verdict.reasons
