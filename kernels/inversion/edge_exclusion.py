"""Silicon beyond the outline that shows: coatings stop short of the edge, and what is bare emits little.

The first frame cannot tell that from a smaller cell. But heat near it is mirrored by the true edge.
"""

import math
from collections.abc import Sequence

import numpy as np

from ..arrays import Floats
from ..fitting import bounded_step
from .calibration import Estimate
from .preprocess import WELL_ABOVE_NOISE
from .spot_fit import SpotFit
from .spot_model import OWN
from .whitening import Whitening


def more_exclusion_m(fits: Sequence[SpotFit]) -> Estimate:
    """How much wider the edge exclusion is than their layout has it, by the spot that tells it best."""
    telling = (fit for fit in fits if fit.window.data.layout.shows_edges and fit.peak > WELL_ABOVE_NOISE)
    found = (_farther_m(fit, inwards) for fit in telling if (inwards := from_near_edges(fit)).any())
    return min(found, key=lambda each: each.sd, default=Estimate(0.0, 0.0))


def from_near_edges(fit: SpotFit) -> Floats:
    """Down and across: the sign of the way inwards from an edge that mirrors this spot's heat, or 0."""
    pose, near_m = fit.window.data.layout.pose, fit.window.reach_m / 2
    place_m = float(fit.sources.y_m[0]), float(fit.sources.x_m[0])
    is_near = (np.array(pose.side_depths_m(*place_m)) < near_m) | bool(pose.chamfer_near(*place_m, near_m))
    return np.where(is_near, np.sign(np.array([pose.height_m, pose.width_m]) / 2 - place_m), 0.0)


def _farther_m(fit: SpotFit, inwards: Floats) -> Estimate:
    """By one more step of the fit, in which those edges are free too."""
    window, found = fit.window, fit.prediction
    whiten = Whitening(window, found.channels, window.sensitivity_sd)
    whiten = whiten.allowing_for(found.channels, whiten.scatter(found.channels))
    # The first unknown, in millimetres, moves the edges with all the heat. The sources may move back.
    own = whiten(np.concatenate([found.by_move(*inwards)[None] / 1e3, found.slopes()]))
    slopes = np.vstack([own, whiten(*found.lattice_slopes())]).astype(float)
    prior, prior_sd, lowest = map(np.append, (0, 1, -np.inf), found.model.priors())
    unknowns, normal = np.append(0, found.unknowns), slopes @ slopes.T
    normal += np.diag(prior_sd**-2 + 1e-5 * normal.diagonal())
    gradient = slopes @ whiten.residuals(found.channels) - (unknowns - prior) / prior_sd**2
    step = bounded_step(normal, gradient, lowest - unknowns)
    is_free = np.flatnonzero((unknowns + step > lowest + 1e-9) | (np.arange(step.size) <= OWN))
    return Estimate(step[0] / 1e3, math.sqrt(np.linalg.inv(normal[np.ix_(is_free, is_free)])[0, 0]) / 1e3)
