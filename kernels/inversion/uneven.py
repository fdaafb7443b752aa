"""The power of a cell's defects, apart from its even leakage.

Drift and flicker make the map's mean far noisier than its other modes. How much stands above the even parts
does not depend on that mean, and the tester's power must be at least as much.
"""

import math

import numpy as np

from ..arrays import Floats
from ..fitting import MAD_TO_SD
from ..sampling import middle_value, over_neighbours
from ..thermal.grids import Grids
from .calibration import Estimate

_CLEAR_SIGMAS = 5.0  # noise does that to one grid in a thousand
_MODEL_SD = 0.02  # of the result: what edges and metal do to it, on simulated cells


def uneven_w(modes: Floats, noise: Floats, grids: Grids) -> Estimate:
    """From the coarse grid's modes of the power and their `noise`, in W/m²."""
    coarse = grids.coarse
    smoothing = coarse.gaussian(grids.split_m / 2)
    density = coarse.dct.inverse((smoothing * modes).astype(np.float32))
    # Cold places are left out too: noise and shake make both kinds, and only together do they cancel.
    off = np.abs(density - middle_value(density))
    is_odd = off > _CLEAR_SIGMAS * MAD_TO_SD * middle_value(off)
    is_even = ~over_neighbours(over_neighbours(is_odd, np.logical_or), np.logical_or)
    # What each mode adds to the mean over the even points. All but the first of an axis count twice.
    weights = smoothing * coarse.dct.forward((is_even / (is_even.mean() + 1e-9)).astype(np.float32))
    weights *= np.outer(*(np.minimum(np.arange(1, size + 1), 2) for size in coarse.shape))
    weights[0, 0], area_m2 = 0, coarse.height_m * coarse.width_m
    power_w = -area_m2 * float(np.vdot(weights, modes))
    return Estimate(power_w, math.hypot(area_m2 * np.linalg.norm(weights * noise), _MODEL_SD * power_w))
