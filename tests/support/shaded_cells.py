"""Cells in a module: the three that are held against finite elements, and random ones as power fields."""

import numpy as np

from pvhotspot.acquisition.recording import Reading
from pvhotspot.acquisition.simulator.scene import Bias, Scene, Shunt
from pvhotspot.daemon.inspection.operating import Operation
from pvhotspot.kernels.shading.shadows import Shadow
from pvhotspot.kernels.thermal.banks import build_banks
from pvhotspot.kernels.thermal.grids import Grids
from pvhotspot.kernels.thermal.heat import PowerField, Sources, spot_around
from pvhotspot.kernels.thermal.mounted import MountedCell
from pvhotspot.kernels.thermal.solver import SteadySolver
from support.pvlib_network import MODULE
from support.stations import station

TESTER_V, SIGMA_MM = 12.0, 0.4
# The shunt's place as a share of the width, and its power on the tester.
CELLS = {"clean": (0.0, 0.01), "central shunt": (0.5, 2.0), "edge shunt": (0.0, 1.0)}


def module_for(cell, parallel_substrings=1, load=0.95, **changes):
    """`load` is the string's current over the substrings' short-circuit current."""
    isc_a = 415e-6 * cell["width_mm"] * cell["height_mm"]
    currents = {"isc_a": isc_a, "imp_a": 0.95 * isc_a, "string_current_a": load * isc_a * parallel_substrings}
    return MODULE | currents | {"parallel_substrings": parallel_substrings} | changes


def scene_of(name, cell):
    share, power_w = CELLS[name]
    shunt = Shunt(share * cell.width_mm, cell.height_mm / 2, power_w, SIGMA_MM)
    return Scene((shunt,), leakage_w=0.0, bias=Bias(-TESTER_V, contact_ok=True))


def field_of(grids, spots, even_w):
    """Without a camera. Each spot is a Gaussian (y_m, x_m, power_w, sigma_m), mirrored at the edges."""
    y_m, x_m, power_w, sigma_m = np.reshape(spots, (-1, 4)).T
    sources = Sources(y_m, x_m, sigma_m, power_w)
    smooth = sources.smooth_modes(grids)
    smooth[0, 0] += even_w / (grids.coarse.height_m * grids.coarse.width_m)
    return PowerField(smooth, tuple(spot_around(grids, sources, *spot[:2]) for spot in spots))


def solver_of(recipe):
    """For pixels of 1 mm, without the cache."""
    mounted, grids = (
        MountedCell(recipe.cell, recipe.mounting, recipe.module),
        Grids(recipe.cell, 1.0, recipe.limits.spot_mm),
    )
    return SteadySolver(mounted, grids, build_banks(mounted, grids))


def fin_solver():
    """Of a bare cell with constant conductivity that loses 30 W/m²K, which has exact solutions."""
    face = {"convection_w_m2k": 15.0, "free_convection": 0.0, "emissivity": 0.0}
    return solver_of(station(cell={"conductivity_exponent": 0.0}, mounting={"front": face, "back": face}))


def under_shadow(recipe, shunt_m, power_w, shading=None):
    """The `WorstCase` of an ohmic shunt at (x, y), without a camera: shaded from the right, or searched."""
    solver = solver_of(recipe)
    field = field_of(solver.grids, [(*shunt_m[::-1], power_w, SIGMA_MM / 1e3)], 0.0)
    operation, reading = Operation(recipe, solver), Reading(TESTER_V, power_w / TESTER_V)
    if shading is None:
        return operation.worst_case(field, reading)
    return operation.under_shadow(field, reading, Shadow("right", round(200 * shading)))
