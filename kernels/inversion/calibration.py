"""Weighing the frames' total power against the tester's. Either may be at fault."""

import math
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
import scipy  # its parts load on first use, and the daemon's intake needs none

from ..arrays import Floats, Mask

_MODEL_SD = 0.005  # of the seen power, whatever the noise: measured on simulated cells
_FREEDOM = 10  # of Student's t, because the noise is in part estimated from a few channels
_WELL_SET_SD = 0.02  # an assumption: half of all stations have their settings right to this
_FAULT_SHARE, _FAULT_SD = 0.05, 0.25  # an assumption: how often meter or camera are far off, and by how much


class Estimate(NamedTuple):
    """A value with its standard deviation."""

    value: float
    sd: float


@dataclass(frozen=True)
class Calibrated:
    """Standard deviations are relative."""

    gain: Estimate  # the factor on the frames' power
    power_w: Estimate  # the cell's
    thickness: Estimate  # the wafer's, over the one assumed
    surplus: float  # how much more than `gain` the frames alone would have, as a share
    covariance: float = 0.0  # of the gain and the thickness
    own_gain: Estimate | None = None  # what this cell alone says, if it says anything


def calibrate(
    seen_w: Estimate,
    uneven_w: Estimate,
    reported_w: Estimate,
    prior: Estimate,
    thickness_sd: float,
    is_learnt: bool = False,
) -> Calibrated:
    """The posterior of the gain. The sds of the frames' powers are in watts, and the others relative.

    `uneven_w` is the part of `seen_w` that is no even leakage, and is far less noisy. The rest cannot be
    negative, and is as likely in one decade as in the next. Where meter and frames disagree by more than
    their uncertainties explain, the hotter of their two stories counts. A `prior` that was not learnt from
    earlier cells is a guess, which may well be better than it says.
    """
    prior_sd, meter_sd = math.hypot(prior.sd, thickness_sd), reported_w.sd
    fault_sd = max(prior_sd, _FAULT_SD)
    log_gain = np.linspace(-1, 1, 1201) * min(4 * fault_sd, 3.0)
    expected_w = reported_w.value / prior.value * np.exp(-log_gain)
    scale_sd_w = math.hypot(meter_sd, _MODEL_SD) * expected_w
    surprise = np.square(seen_w.value - expected_w) / (seen_w.sd**2 + scale_sd_w**2)
    rest_w, rest_sd_w = expected_w - uneven_w.value, np.hypot(uneven_w.sd, scale_sd_w)
    likelihood = (1 + surprise / _FREEDOM) ** (-(_FREEDOM + 1) / 2)
    likelihood *= scipy.special.ndtr(rest_w / rest_sd_w) + 1e-6
    likelihood *= expected_w / (np.maximum(rest_w, 0) + rest_sd_w / 2)  # down to a decade under that noise

    def weighed(share: float, sd: float, side: Mask | bool = True) -> tuple[float, float, float]:
        """Of a story with this prior: its odds, and the mean and variance of the ratio's logarithm."""
        belief = share / sd * np.exp(-0.5 * np.square(log_gain / sd)) * likelihood * side + 1e-300
        mean = float(belief @ log_gain / belief.sum())
        return float(belief.sum()), mean, float(belief @ np.square(log_gain - mean) / belief.sum())

    def story(ratio: tuple[float, float, float], along: list[float], apart: Floats) -> tuple:
        """Its odds, and the mean and covariance of the logarithms of gain, thickness and power."""
        odds, mean, variance = ratio
        return odds, mean * np.array(along), variance * np.outer(along, along) + apart

    # What the gain leaves open of the thickness. The hope of a well-set station must not narrow it.
    apart = np.diag([0, thickness_sd**2 * (1 - (thickness_sd / prior_sd) ** 2), meter_sd**2])
    usual_sd = math.hypot(prior.sd if is_learnt else min(prior.sd, _WELL_SET_SD), thickness_sd)
    # A thin wafer warms more for each watt, just as a bright one seems to.
    stories = [
        story(weighed((1 - _FAULT_SHARE) / 2, sd), [1, (thickness_sd / sd) ** 2, 0], apart)
        for sd in (prior_sd, usual_sd)
    ]
    # Of a fault the hotter story counts: the camera shows too little, or else the meter reads too little.
    unknown = np.array([[usual_sd**2, thickness_sd**2, 0], [thickness_sd**2, thickness_sd**2, 0], [0, 0, 0]])
    dim_camera, low_meter = (weighed(_FAULT_SHARE, fault_sd, side) for side in (log_gain >= 0, log_gain < 0))
    stories.append(story(dim_camera, [1, 0, 0], np.diag([0, thickness_sd**2, meter_sd**2])))
    stories.append(story(low_meter, [0, 0, -1], unknown))

    odds, means, covariances = map(np.array, zip(*stories, strict=True))
    logs = np.average(means, axis=0, weights=odds)
    covariance = np.average(covariances, axis=0, weights=odds) + np.cov(means.T, aweights=odds, ddof=0)
    values, sds = np.exp(logs) * [prior.value, 1, reported_w.value], np.sqrt(covariance.diagonal())
    gain, thickness, power_w = map(Estimate, values.tolist(), sds.tolist())
    surplus = max(math.expm1(logs[1] - logs[0]), 0.0)
    return Calibrated(
        gain, power_w, thickness, surplus, float(covariance[0, 1]), _own_gain(seen_w, reported_w, gain.value)
    )


def _own_gain(seen_w: Estimate, reported_w: Estimate, near: float) -> Estimate | None:
    """The ratio of the two powers, linearised `near` the likely one so that noise leaves no bias.

    It owes nothing to the assumed leakage: a lot's cells leak alike, so a lane would count that each time.
    """
    share, noise = (each * near / reported_w.value for each in seen_w)
    if noise > _FAULT_SD:  # the least offset of the total would add up over so many cells
        return None
    return Estimate(near * math.exp(1 - share), math.hypot(noise, reported_w.sd, _MODEL_SD))
