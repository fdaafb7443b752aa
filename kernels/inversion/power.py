"""One cell's power, as the frames show it: sources around its spots, and a smooth map."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property, partial

import numpy as np

from ..lockin.timing import DriveEstimate
from ..thermal.grids import Grids
from ..thermal.heat import PowerField, Sources, spot_around
from ..thermal.silicon import area_m2
from .calibration import Calibrated, Estimate
from .candidates import find_candidates
from .drive_fit import fit_drive, scale_sd
from .edge_exclusion import more_exclusion_m
from .preprocess import ABOVE_NOISE
from .rises import Rises, bridged_rises, warm_pixels, with_fits
from .setup import Setup
from .smooth import Deposit, SmoothPower
from .spot_fit import SpotFit
from .spot_model import SPREAD_M
from .spots import Spots

_SAME_SHIFT = 0.025  # of a pulse: an assumption of what is not worth bridging the bars again
_LEAST_EXCLUSION_M = 0.1e-3  # nine in ten simulated cells that have none show less


@dataclass(frozen=True)
class SeenPower:
    """The fitted power, before it is calibrated to the tester's."""

    setup: Setup
    fits: tuple[SpotFit, ...]  # in the order of `find_candidates`
    rises: list[Rises]
    smooth: SmoothPower

    @property
    def is_compact(self) -> bool:
        """Whether the first spot is, and is so clear that it has told the drive."""
        return bool(self.fits) and self.fits[0].tells_drive

    @cached_property
    def scale_sd(self) -> float:
        return scale_sd(self.setup.data, self.smooth.drive)

    @cached_property
    def spared(self) -> float:
        """`Demodulated.spared`, for the pulses as they came."""
        return self.setup.data.demodulated.spared(self.smooth.drive.mean)

    @cached_property
    def more_exclusion_m(self) -> Estimate:
        return more_exclusion_m(self.fits)

    @cached_property
    def in_spots_w(self) -> Estimate:
        apart = _apart(self.fits)
        return Estimate(
            sum(float(fit.sources.power_w[0]) for fit in apart),
            math.hypot(*(fit.power_sd_w for fit in apart)),
        )


def fit_power(
    setup: Setup, grids: Grids, prior: DriveEstimate, earlier: SeenPower | None = None
) -> SeenPower:
    """With `earlier`, its spots are fitted again and no others are looked for."""
    data, deposit = setup.data, Deposit(setup.data, grids)
    warm = bridged_rises(setup, warm_pixels(data), prior)
    smooth = deposit.power(setup, [warm], prior)
    of_whole_cell = partial(fit_drive, setup, smooth.channel_modes, smooth.mean_noise, grids.coarse, prior)
    spots = Spots(setup, prior, of_whole_cell)
    if earlier:
        for fit in earlier.fits:
            spots.add_again(fit)
    else:
        for candidate in find_candidates(setup, grids, smooth.modes, prior.mean):
            spots.add(candidate)
    fits, drive = spots.fits, spots.drive
    if _learnt_s(prior, drive) > _SAME_SHIFT * data.demodulated.timing.pulse_s:
        warm = bridged_rises(setup, warm.pixels, drive)
    rises = with_fits(setup, warm, fits)
    if fits or drive is not prior:
        isolated = (fit.sources for fit in _apart(fits) if fit.is_compact)
        free = (Sources(*(each[:1] for each in sources)).modes(grids.coarse) for sources in isolated)
        smooth = deposit.power(setup, rises, drive, sum(free))
    return SeenPower(setup, tuple(fits), rises, smooth)


def fit_with_exclusion(setup: Setup, grids: Grids, prior: DriveEstimate) -> SeenPower:
    """`fit_power`, and again with a wider edge exclusion for as long as the heat surely shows one."""
    seen = fit_power(setup, grids, prior)
    for _ in range(3):
        (more_m, sd_m), data = seen.more_exclusion_m, seen.setup.data
        # An outline that is too small may as well be a wrong pixel size, and so only lowers the bar.
        least_m = _LEAST_EXCLUSION_M - min(max(data.layout.short_m, 0.0), _LEAST_EXCLUSION_M) / 2
        if not more_m > least_m + 2 * sd_m:
            break
        data = replace(data, layout=data.layout.with_more_exclusion(more_m))
        seen = fit_power(replace(setup, data=data), grids, prior)
    return seen


def power_field(seen: SeenPower, calibrated: Calibrated, grids: Grids, thickness: float) -> PowerField:
    """The map's mean is its noisiest mode, so the calibrated total takes its place."""
    data, gain, coarse = seen.setup.data, calibrated.gain.value, grids.coarse
    if seen.fits:  # they were fitted for another gain, and so for another stretch of Planck's curve
        gain *= (gain / seen.setup.emission.gain) ** (seen.fits[0].prediction.straightness - 1)
    split = gain * coarse.gaussian(grids.split_m)
    smooth, spots = split * seen.smooth.modes, []
    smooth[0, 0] = calibrated.power_w.value / area_m2(data.sheet.cell)
    for fit in seen.fits:
        is_there = (fit.sources.power_w != 0) | (np.arange(fit.sources.power_w.size) == 0)
        sources = Sources(
            *(each[is_there] for each in fit.sources._replace(power_w=gain * fit.sources.power_w))
        )
        place_m = float(sources.y_m[0]), float(sources.x_m[0])
        chamfer = data.layout.pose.chamfer_near(*place_m, SPREAD_M)
        spots.append(spot_around(grids, sources, *place_m, chamfer, smooth))
    noise_k = split * seen.smooth.noise / (data.sheet.conductance_w_k * (coarse.k2 + SPREAD_M**-2))
    noise_k[0, 0] = 0
    thickness *= calibrated.thickness.value
    return PowerField(smooth, tuple(spots), thickness, 2 * float(np.linalg.norm(noise_k)), data.sheet.base_k)


def undetectable_w(seen: SeenPower) -> float:
    """The strongest point source that could lie deepest under what hides the cell, and stay in the noise."""
    data = seen.setup.data
    if not data.deepest_px:
        return 0.0
    return ABOVE_NOISE * data.noise / float(seen.setup.point_signal(data.deepest_m, seen.smooth.drive.mean))


def _learnt_s(prior: DriveEstimate, drive: DriveEstimate) -> float:
    """How far the shift has moved, or its standard deviation has shrunk."""
    return max(abs(drive.mean.shift_s - prior.mean.shift_s), prior.sd.shift_s - drive.sd.shift_s)


def _apart(fits: Sequence[SpotFit]) -> list[SpotFit]:
    """Those whose free sources are contained, and apart, so that no power counts twice."""
    apart: list[SpotFit] = []
    for fit in fits:
        y_m, x_m = fit.sources.y_m[0], fit.sources.x_m[0]
        if fit.is_contained and all(
            math.hypot(y_m - other.sources.y_m[0], x_m - other.sources.x_m[0]) > fit.window.reach_m
            for other in apart
        ):
            apart.append(fit)
    return apart
