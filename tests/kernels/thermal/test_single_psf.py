import numpy as np
import pytest
from scipy import optimize

from pvhotspot.kernels.thermal.single_psf import solve_single_psf
from support.shaded_cells import solver_of
from support.stations import BARE, bare_loss_w_m2, station

SOLVER = solver_of(station(mounting={"front": BARE, "back": BARE}))


def h_w_m2k(rise_k):
    return bare_loss_w_m2(rise_k) / rise_k


@pytest.mark.parametrize("waves", [0, 1, 5])
def test_a_wave_of_heat_is_damped_by_conduction_and_by_the_loss_at_its_peak(waves):
    whole, wavenumber = SOLVER.grids.whole, 2 * np.pi * waves / 0.08
    wave = np.tile(np.cos(wavenumber * whole.x_m), (whole.y_m.size, 1))

    def peak_k(rise_k):
        return 2000 / h_w_m2k(rise_k) + 2000 * wave.max() / (148 * 150e-6 * wavenumber**2 + h_w_m2k(rise_k))

    found = solve_single_psf(2000 * (1 + wave), whole, SOLVER.mounted, SOLVER.banks)
    assert found.cell_k.max() == pytest.approx(optimize.brentq(lambda k: peak_k(k) - k, 1, 1e3), rel=0.005)
    assert found.back_k == pytest.approx(found.cell_k, rel=1e-4)
