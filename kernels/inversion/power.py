"""One cell's power, as the frames show it: sources around its spots, and a smooth map."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cache, cached_property, partial

import numpy as np

from ..lockin.timing import Drive, DriveEstimate
from ..thermal.grids import Grids
from ..thermal.heat import PowerField, Sources, spot_around
from ..thermal.silicon import area_m2
from .calibration import Calibrated, Estimate
from .candidates import find_candidates
from .drive_fit import fit_drive, scale_sd
from .lattice import reach_px
from .preprocess import ABOVE_NOISE, WELL_ABOVE_NOISE
from .rises import Rises, bridged_rises, warm_pixels, with_fits
from .setup import Setup
from .smooth import Deposit, SmoothPower
from .spot_fit import SpotFit, fit_spot
from .spot_model import SPREAD_M, SpotModel
from .window import Window

_MOST_SPOTS = 8  # or twice as many that come close to the hottest: the rest stay in the smooth map
_SAME_SHIFT = 0.025  # of a pulse: an assumption of what is not worth bridging the bars again
_ODD_MISFIT = 0.2  # of the signal: one compact spot in fifty leaves more, on simulated cells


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
        return _tells_drive(self.fits)

    @cached_property
    def scale_sd(self) -> float:
        return scale_sd(self.setup.data, self.smooth.drive)

    @cached_property
    def spared(self) -> float:
        """`Demodulated.spared`, for the pulses as they came."""
        return self.setup.data.demodulated.spared(self.smooth.drive.mean)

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
    smooth, fits = deposit.power(setup, [warm], prior), []
    overall = cache(partial(fit_drive, setup, smooth.channel_modes, smooth.mean_noise, grids.coarse, prior))

    def drive_so_far() -> DriveEstimate:
        """A compact source tells the drive best. Any other would bend it to make up for its shape."""
        if not _tells_drive(fits):
            return overall()
        mean, sd = fits[0].drive
        return DriveEstimate(mean.later(setup.later_s(fits[0].window.down.middle)), sd)

    def modelled(window: Window, fits_drive: bool, is_extended: bool = False) -> SpotModel:
        drive = prior
        if not fits_drive:
            # A shift that nothing has told must stay free, or the fit explains it by metal on the source.
            known = drive_so_far()
            drive = DriveEstimate(known.mean, Drive(known.sd.shift_s if known is prior else 0, 0, 0))
        return SpotModel(setup, window, _drive_at(setup, window, drive), is_extended)

    def fitted(window: Window, is_sharp: bool, is_rival: bool) -> SpotFit:
        """As a compact spot, or as extended heat if it is none, or if that halves a poor fit's misfit."""
        fit = fit_spot(modelled(window, is_sharp and not fits), roughly=not is_rival)
        if not is_rival or (fit.is_compact and fit.misfit.share < _ODD_MISFIT):
            return fit
        extended = fit_spot(modelled(window, False, is_extended=True))
        return fit if fit.is_compact and fit.misfit.share < 2 * extended.misfit.share else extended

    for fit in earlier.fits if earlier else ():
        model = modelled(fit.window, fit.is_compact and not fits, fit.is_extended)
        fits.append(fit_spot(model, fit, roughly=bool(fits)))
    for row, column, is_sharp, is_rival, is_close in (
        () if earlier else find_candidates(setup, grids, smooth.modes, prior.mean)
    ):
        has_room = len(fits) < _MOST_SPOTS * (2 if is_close else 1)
        if has_room and not any(_accounts_for(fit, row, column, is_sharp) for fit in fits):
            fits.append(fitted(Window(data, row, column, reach_px(data.layout.pose)), is_sharp, is_rival))
    drive = drive_so_far()
    if _learnt_s(prior, drive) > _SAME_SHIFT * data.demodulated.timing.pulse_s:
        warm = bridged_rises(setup, warm.pixels, drive)
    rises = with_fits(setup, warm, fits)
    if fits or drive is not prior:
        isolated = (fit.sources for fit in _apart(fits) if fit.is_compact)
        free = (Sources(*(each[:1] for each in sources)).modes(grids.coarse) for sources in isolated)
        smooth = deposit.power(setup, rises, drive, sum(free))
    return SeenPower(setup, tuple(fits), rises, smooth)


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


def _tells_drive(fits: Sequence[SpotFit]) -> bool:
    """A faint compact spot may be all that shake has left of wide heat."""
    return bool(fits) and fits[0].is_compact and fits[0].peak > WELL_ABOVE_NOISE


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


def _drive_at(setup: Setup, window: Window, drive: DriveEstimate) -> DriveEstimate:
    # A bolometer's readout is seldom known exactly, and takes about as long as its lag.
    is_slow = drive.mean.lag_s > setup.data.demodulated.timing.pulse_s / 20
    sd = drive.sd._replace(shift_s=math.hypot(drive.sd.shift_s, is_slow * drive.mean.lag_s / 4))
    return DriveEstimate(drive.mean.later(-setup.later_s(window.down.middle)), sd)


def _accounts_for(fit: SpotFit, row: int, column: int, is_sharp: bool) -> bool:
    """A summit must lie where the fit's peak is looked for, unless a compact spot has made it."""
    window = fit.window
    is_within = row in window.down.pixels and column in window.across.pixels
    if is_sharp:
        return is_within and fit.explains(row, column) > 0.7
    apart_px = math.dist((row, column), fit.prediction.unknowns[:2])
    return is_within and (not fit.is_extended or apart_px < window.reach_px / 2)
