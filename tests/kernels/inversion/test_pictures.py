import numpy as np
import pytest

from pvhotspot.kernels.inversion.calibration import Calibrated, Estimate
from pvhotspot.kernels.inversion.pictures import Pictures
from pvhotspot.kernels.inversion.power import fit_power, power_field
from pvhotspot.kernels.thermal.heat import even_load
from support.exact_heat import AS_STATED, setup_of, source_frames
from support.shaded_cells import fin_solver

SOLVER = fin_solver()
SOURCE = (20.5, 30.5, 2.0, 2.5)


def seen_of(**view):
    return fit_power(setup_of(source_frames(*SOURCE), **view), SOLVER.grids, AS_STATED)


def test_the_power_map_is_the_source_times_the_gain():
    squares_mm2 = np.add.outer((np.arange(64) - 20.0) ** 2, (np.arange(80) - 30.0) ** 2)
    exact = 1.2 * 2.0 * np.exp(-0.5 * squares_mm2 / 2.5**2) / (2 * np.pi * 2.5e-3**2)
    assert Pictures(seen_of(), 1.2, SOLVER).power_w_m2() == pytest.approx(exact, abs=0.03 * exact.max())


def test_the_steady_map_is_the_sum_of_the_rectangles_modes():
    seen, sure = seen_of(), Estimate(1.0, 0.0)
    field = power_field(seen, Calibrated(sure, Estimate(2.0, 0.0), sure, 0.0), SOLVER.grids, 1.0)
    temperatures = SOLVER.solve(field, even_load(SOLVER.grids, 0.0))
    ky, kx = (np.pi * np.arange(100) / size_m for size_m in (0.064, 0.080))
    down, across = (
        np.cos(np.outer(np.arange(size) + 0.5, k / 1e3))
        * (np.where(k, 2, 1) * np.cos(k * at_m) * np.exp(-0.5 * (2.5e-3 * k) ** 2))
        for k, at_m, size in ((ky, 0.0205, 64), (kx, 0.0305, 80))
    )
    exact_k = down @ (2.0 / 0.064 / 0.080 / (148 * 150e-6 * np.add.outer(ky**2, kx**2) + 30)) @ across.T
    cell_k, _ = Pictures(seen, 1.0, SOLVER).steady_rises_k(field, temperatures, 1.0)
    assert cell_k == pytest.approx(exact_k, abs=0.015 * exact_k.max())


def test_a_bar_is_marked_in_the_cells_own_rows():
    hidden = Pictures(seen_of(hidden_rows=[[52, 53]]), 1.0, SOLVER).hidden
    assert np.flatnonzero(hidden.any(axis=1)).tolist() == [40, 41]


def test_the_scaled_amplitude_has_the_testers_power_and_noise_takes_none_of_it():
    watts = Pictures(seen_of(noise_k=0.02), 1.0, SOLVER).scaled_amplitude_w_m2(3.0) * 1e-6
    assert (watts.sum(), watts[8:33, 18:43].sum()) == pytest.approx((3.0, 3.0), rel=0.05)
