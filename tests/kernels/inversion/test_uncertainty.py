"""Each stated uncertainty must widen the interval as much as such an error would move the temperature."""

from dataclasses import replace
from functools import cache

import numpy as np
import pytest

from pvhotspot.kernels.inversion.calibration import Calibrated, Estimate
from pvhotspot.kernels.inversion.power import fit_power, power_field
from pvhotspot.kernels.inversion.uncertainty import Cause, Uncertainty, uncertainty
from pvhotspot.kernels.thermal.heat import even_load
from support.exact_heat import AS_STATED, setup_of, source_frames
from support.shaded_cells import solver_of
from support.stations import station

SOLVER, ONE = solver_of(station()), Estimate(1.0, 0.0)
SURE = Calibrated(ONE, Estimate(3.0, 0.0), ONE, 0.0)


@cache
def seen_of(sigma_mm=0.5, blur_sd_px=0.001):
    setup = setup_of(source_frames(30.5, 40.5, 1.0, sigma_mm))
    lens = setup.data.layout.lens._replace(blur_sd_px=blur_sd_px, halo_sd=0.0)
    data = replace(setup.data, layout=replace(setup.data.layout, lens=lens))
    return fit_power(replace(setup, data=data), SOLVER.grids, AS_STATED)


def solved(calibrated=SURE, **seen):
    """The rise, and its uncertainty."""
    field = power_field(seen_of(**seen), calibrated, SOLVER.grids, 1.0)
    found = SOLVER.solve(field, even_load(SOLVER.grids, 0.0))
    sheet = SOLVER.mounted.sheet
    return found.cell_k, uncertainty(seen_of(**seen), calibrated, field, found, sheet, 1.0, found.cell_k)


def added_k(calibrated=SURE, **seen):
    return np.sqrt(solved(calibrated, **seen)[1].k ** 2 - solved()[1].k ** 2)


def test_parts_add_in_quadrature_and_the_largest_cause_is_named():
    found = Uncertainty.of([(Cause.LENS, 2.0), (Cause.NOISE, 3.0), (Cause.LENS, 2.0), (Cause.LENS, 2.0)])
    assert found == (pytest.approx(2 * np.sqrt(21)), Cause.LENS)


def test_a_station_that_is_known_leaves_only_the_models_share():
    rise_k, (width_k, cause) = solved()
    assert 0.01 < width_k / rise_k < 0.03
    assert cause is Cause.MODEL


@pytest.mark.parametrize("name", ["gain", "thickness"])
def test_an_unknown_factor_counts_as_two_standard_deviations_of_it_would(name):
    lower_k, higher_k = (solved(replace(SURE, **{name: Estimate(each, 0.0)}))[0] for each in (0.95, 1.05))
    unsure = replace(SURE, **{name: Estimate(1.0, 0.05)})
    assert added_k(unsure) == pytest.approx(abs(higher_k - lower_k), rel=0.1)
    assert solved(unsure)[1].cause is Cause.GAIN


def test_the_meters_error_counts_as_much_as_it_moves_the_even_heat():
    lower_k, higher_k = (solved(replace(SURE, power_w=Estimate(each, 0.0)))[0] for each in (2.85, 3.15))
    assert added_k(replace(SURE, power_w=Estimate(3.0, 0.05))) == pytest.approx(higher_k - lower_k, rel=0.1)


def test_an_unknown_blur_counts_as_if_the_source_were_that_much_narrower():
    narrower_k = solved(sigma_mm=np.sqrt(0.5**2 - 0.4**2))[0] - solved()[0]
    assert added_k(blur_sd_px=0.2) == pytest.approx(narrower_k, rel=0.15)
    assert solved(blur_sd_px=0.2)[1].cause is Cause.LENS
