"""A cell's spots, fitted one after another. The first tells the others the drive, if it can."""

import math
from collections.abc import Callable
from functools import cache

from ..lockin.timing import Drive, DriveEstimate
from .candidates import Candidate
from .lattice import reach_px
from .setup import Setup
from .spot_fit import SpotFit, fit_spot
from .spot_model import SpotModel
from .window import Window

_MOST_SPOTS = 8  # or twice as many that come close to the hottest: the rest stay in the smooth map
_ODD_MISFIT = 0.2  # of the signal: one compact spot in fifty leaves more, on simulated cells


class Spots:
    """`fits` grows in the order in which they are added."""

    def __init__(
        self, setup: Setup, prior: DriveEstimate, of_whole_cell: Callable[[], DriveEstimate]
    ) -> None:
        """`of_whole_cell` fits the drive to the whole cell, and is called only if no spot tells it."""
        self.fits: list[SpotFit] = []
        self._setup, self._prior, self._of_whole_cell = setup, prior, cache(of_whole_cell)

    @property
    def drive(self) -> DriveEstimate:
        """As far as it is known yet, in the middle row."""
        if not (self.fits and self.fits[0].tells_drive):
            return self._of_whole_cell()
        mean, sd = self.fits[0].drive
        return DriveEstimate(mean.later(self._setup.later_s(self.fits[0].window.down.middle)), sd)

    def add(self, candidate: Candidate) -> None:
        """As a compact spot, or as extended heat if it is none, or if that halves a poor fit's misfit."""
        row, column, is_sharp, is_rival, is_close = candidate
        has_room = len(self.fits) < _MOST_SPOTS * (2 if is_close else 1)
        if not has_room or any(_accounts_for(fit, candidate) for fit in self.fits):
            return
        window = Window(self._setup.data, row, column, reach_px(self._setup.data.layout.pose))
        fit = fit_spot(self._model(window, is_sharp), roughly=not is_rival)
        if is_rival and not (fit.is_compact and fit.misfit.share < _ODD_MISFIT):
            extended = fit_spot(self._model(window, is_compact=False, is_extended=True))
            fit = fit if fit.is_compact and fit.misfit.share < 2 * extended.misfit.share else extended
        self.fits.append(fit)

    def add_again(self, earlier: SpotFit) -> None:
        """From a fit with another `Setup`."""
        model = self._model(earlier.window, earlier.is_compact, earlier.is_extended)
        self.fits.append(fit_spot(model, earlier, roughly=bool(self.fits)))

    def _model(self, window: Window, is_compact: bool, is_extended: bool = False) -> SpotModel:
        """Only a compact first source gets a free drive. Any other would bend it to make up for its shape."""
        setup, (mean, sd) = self._setup, self._prior
        if self.fits or not is_compact:
            # A shift that nothing has told must stay free, or the fit explains it by metal on the source.
            known = self.drive
            mean, sd = known.mean, Drive(sd.shift_s if known is self._prior else 0, 0, 0)
        # A bolometer's readout is seldom known exactly, and takes about as long as its lag.
        is_slow = mean.lag_s > setup.data.demodulated.timing.pulse_s / 20
        sd = sd._replace(shift_s=math.hypot(sd.shift_s, is_slow * mean.lag_s / 4))
        drive = DriveEstimate(mean.later(-setup.later_s(window.down.middle)), sd)
        return SpotModel(setup, window, drive, is_extended)


def _accounts_for(fit: SpotFit, candidate: Candidate) -> bool:
    """A summit must lie where the fit's peak is looked for, unless a compact spot has made it."""
    window, (row, column, is_sharp, *_) = fit.window, candidate
    is_within = row in window.down.pixels and column in window.across.pixels
    if is_sharp:
        return is_within and fit.explains(row, column) > 0.7
    apart_px = math.dist((row, column), fit.prediction.unknowns[:2])
    return is_within and (not fit.is_extended or apart_px < window.reach_px / 2)
