"""The nonlinear steady state."""

from dataclasses import replace

import numpy as np
import pytest
from scipy import fft, integrate, optimize, special

from pvhotspot.kernels.reasons import Refusal
from pvhotspot.kernels.thermal.banks import build_banks
from pvhotspot.kernels.thermal.dct import Dct
from pvhotspot.kernels.thermal.grids import Grids
from pvhotspot.kernels.thermal.heat import even_load, worst_field
from pvhotspot.kernels.thermal.mounted import MountedCell
from pvhotspot.kernels.thermal.silicon import Sheet
from pvhotspot.kernels.thermal.smooth import SmoothSolver
from pvhotspot.kernels.thermal.solver import SteadySolver
from support.shaded_cells import field_of
from support.stations import BARE, FOIL, GLASS, bare_loss_w_m2, station


def solver_for(**changes):
    settings = station(**changes)
    mounted, grids = MountedCell(settings.cell, settings.mounting), Grids(settings.cell, 1.0)
    return SteadySolver(mounted, grids, build_banks(mounted, grids))


@pytest.mark.parametrize("shape", [(8, 8), (9, 14), (31, 17)])
def test_the_transform_is_scipys(shape):
    images, dct = np.random.default_rng(0).normal(size=(2, *shape)), Dct(shape, measure=False)
    assert dct.forward(images) == pytest.approx(fft.dctn(images, axes=(1, 2), norm="forward"), abs=1e-6)
    assert dct.inverse(dct.forward(images)) == pytest.approx(images, abs=1e-5)


@pytest.mark.parametrize("exponent", [0.0, -0.5, -1.0, -1.3, -2.0])
@pytest.mark.parametrize("rise_k", [-20.0, 50.0, 600.0, 1500.0])
def test_kirchhoffs_variable_is_the_integral_of_the_conductivity(exponent, rise_k):
    sheet = Sheet(station(cell={"conductivity_exponent": exponent}).cell, 300.0)
    exact = integrate.quad(lambda kelvin: (min(kelvin, 1200) / 300) ** exponent, 300, 300 + rise_k)[0]
    assert sheet.kirchhoff_k(np.array(rise_k)) == pytest.approx(exact, rel=1e-5)
    assert sheet.rise_k(np.array(exact)) == pytest.approx(rise_k, rel=1e-4)


@pytest.mark.parametrize("power_w_m2", [0.0, 50.0, 3e3, 1e5])
def test_even_heat_is_balanced_by_the_loss(power_w_m2):
    solver = solver_for(mounting={"front": BARE, "back": BARE})
    found = solver.solve(worst_field(solver.grids, 0.0), even_load(solver.grids, power_w_m2))
    exact_k = optimize.brentq(lambda rise_k: bare_loss_w_m2(rise_k) - power_w_m2, -1, 3000)
    assert found.cell_k == pytest.approx(exact_k, rel=1e-3, abs=0.02)


def test_a_hot_stripe_follows_a_boundary_value_solver():
    solver = solver_for(mounting={"front": BARE, "back": BARE})
    coarse = solver.grids.coarse

    def power_w_m2(x_m):
        return 6e4 * np.exp(-((x_m / 0.012) ** 2))

    def slopes(x_m, state):
        sheet_w_k = 148 * 150e-6 * ((303.15 + state[0]) / 300) ** -1.3
        return np.array([-state[1] / sheet_w_k, power_w_m2(x_m) - bare_loss_w_m2(state[0])])

    x_m = np.linspace(0, 0.08, 100)
    exact = integrate.solve_bvp(
        slopes, lambda a, b: np.array([a[1], b[1]]), x_m, np.array([200 + 0 * x_m, 0 * x_m])
    )
    power = coarse.dct.forward(np.broadcast_to(power_w_m2(coarse.x_m), coarse.shape))
    found = SmoothSolver(solver.mounted, coarse, solver.banks).solve(power)
    assert exact.success
    assert found.cell_k[0] == pytest.approx(exact.sol(coarse.x_m)[0], abs=0.5)


@pytest.mark.parametrize("seed", range(12))
def test_any_mounting_converges_and_more_power_is_hotter(seed):
    random = np.random.default_rng(seed)

    def face():
        losses = {"convection_w_m2k": 30.0, "free_convection": 2.0, "emissivity": 1.0}
        keys = random.permutation(list(losses))[: random.integers(1, 4)]
        layers = (BARE, FOIL, GLASS)[random.integers(3)].get("layers", [])
        return {"layers": layers} | {str(key): losses[key] * random.uniform(0.05, 1) for key in keys}

    solver = solver_for(
        cell={"conductivity_exponent": random.uniform(-2, 0)}, mounting={"front": face(), "back": face()}
    )
    load = even_load(solver.grids, random.uniform(0, 2000))
    found = [solver.solve(worst_field(solver.grids, power_w), load) for power_w in (0, 0.01, 0.3, 1, 3)]
    assert np.all(np.diff([each.cell_k for each in found]) > 0)
    assert all(each.back_k <= each.cell_k + 0.05 for each in found)


@pytest.mark.parametrize("power_w", [10, 100, 5000])
@pytest.mark.parametrize("back", [BARE, FOIL])
def test_a_dead_short_melts_the_cell_instead_of_upsetting_the_iteration(back, power_w):
    solver = solver_for(mounting={"back": back})
    assert solver.solve(worst_field(solver.grids, power_w), even_load(solver.grids, 0.0)).cell_k > 1400


def test_no_convergence_is_a_refusal():
    solver = solver_for()
    with pytest.raises(Refusal, match="No steady temperature"), np.errstate(all="ignore"):
        solver.solve(worst_field(solver.grids, np.nan), even_load(solver.grids, 0.0))


def linear_solver(spot_mm, thickness_um=150.0):
    """Constant conductivity and 25 W/(m² K) on each bare face, so that Bessel's K₀ is exact."""
    face = {"convection_w_m2k": 25.0}
    cell = {"width_mm": 200.0, "height_mm": 200.0, "conductivity_exponent": 0.0, "thickness_um": thickness_um}
    settings = station(cell=cell, mounting={"front": face, "back": face})
    mounted, grids = MountedCell(settings.cell, settings.mounting), Grids(settings.cell, 1.0, spot_mm)
    return SteadySolver(mounted, grids, build_banks(mounted, grids))


@pytest.mark.parametrize("thickness", [0.8, 1.0])
@pytest.mark.parametrize("spot_mm", [0.3, 1.0, 3.0])
@pytest.mark.parametrize("on_edge", [False, True])
def test_a_point_reads_bessels_mean_over_the_square(spot_mm, thickness, on_edge):
    solver, sheet_w_k, side_m = linear_solver(spot_mm), 148 * 150e-6 * thickness, spot_mm / 1e3
    field = field_of(solver.grids, [(0.0 if on_edge else 0.1, 0.1003, 1.0, 0.0)], 0.0)
    found = solver.solve(replace(field, thickness=thickness), even_load(solver.grids, 0.0))
    along_m = (np.arange(400) + 0.5) / 400 * side_m
    radius_m = np.hypot(along_m[:, None] - (0 if on_edge else side_m / 2), along_m - side_m / 2)
    exact_k = (1 + on_edge) * special.k0(radius_m * np.sqrt(50 / sheet_w_k)).mean() / (2 * np.pi * sheet_w_k)
    assert found.cell_k == pytest.approx(exact_k, rel=0.005)


def test_the_conducted_part_is_what_a_thinner_wafer_adds():
    solver = linear_solver(1.0)
    field, load = field_of(solver.grids, [(0.1, 0.1, 1.0, 0.5e-3)], 0.0), even_load(solver.grids, 500.0)
    usual, thin = (solver.solve(replace(field, thickness=each), load) for each in (1.0, 0.98))
    assert usual.peaks[0].conducted_k == pytest.approx((thin.cell_k - usual.cell_k) / 0.02, rel=0.05)
