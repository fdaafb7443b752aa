"""A station's timing, from the analysis' own fit of a strong shunt in each of several bursts.

One burst tells the power's rise and the detector's lag, and the onset as the shunt's own rows see it. A row
that is read later sees the pulses earlier:

    onset(height) = delay − readout · height

where the height runs from −½ in the first row to ½ in the last.
"""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from ..arrays import Floats
from ..inversion.lattice import reach_px
from ..inversion.setup import Setup
from ..inversion.spot_fit import fit_spot
from ..inversion.spot_model import ROW, SpotModel
from ..inversion.window import Window
from ..lockin.timing import Drive, DriveEstimate, PulsedTiming
from .errors import FitError

_LEAST_STRENGTH = 30.0  # times the noise; simulated shunts of 1 W have about 200 or more
_MOST_MISFIT = 0.1  # of the signal: simulated shunts leave up to 0.05
_LEAST_SPAN = 0.3  # of the frame's height: over less, an onset's error grows over fourfold in the readout
_LEAST_BURSTS = 3  # a line fits any two, so the trigger's jitter would pass for a readout
_ONSET_SD_S = 1e-4  # what simulated shunts of other sizes and places differ by


class ShuntTiming(NamedTuple):
    """When one burst's pulses came, as its shunt shows."""

    height: float  # of the shunt in the frame, from −0.5 at the top to 0.5
    onset_s: float  # of the first pulse, after the first frame
    drive: DriveEstimate
    misfit: float  # the share of the signal whose time series the pulses do not explain


class Onsets(NamedTuple):
    """The line through several bursts' onsets: onset = delay − readout · height."""

    delay_s: float  # as the middle row sees it
    readout_s: float | None  # None if the bursts cannot tell it
    residuals_s: Floats


def fit_shunt(setup: Setup, prior: DriveEstimate) -> ShuntTiming:
    """Of the burst's strongest spot. Raises `FitError` if that is no clear, compact shunt."""
    data, timing = setup.data, setup.data.demodulated.timing
    assert isinstance(timing, PulsedTiming)
    if data.saturated:
        raise FitError("the shunt saturates the camera: use a weaker one, or a lower bias")
    if not data.strength.max() > _LEAST_STRENGTH * data.noise:
        raise FitError("the frames do not show [tester]'s pulses: use a cell with a shunt of 1 W or more")
    if (pixel := data.clearest_pixel()) is None:
        raise FitError("the shunt lies beside a contact bar, where its heat shows late: use another cell")
    fit = fit_spot(SpotModel(setup, Window(data, *pixel, reach_px(data.layout.pose)), prior))
    if not fit.is_compact:
        raise FitError(
            "the heat is no single small shunt: use another cell, and check pulses, pulse_ms and period_ms"
        )
    height = float(fit.prediction.unknowns[ROW]) / (data.layout.pose.shape[0] - 1) - 0.5
    onset_s = fit.drive.mean.late_s - float(timing.time_s[0])
    return ShuntTiming(height, onset_s, fit.drive, fit.misfit.of_series)


def check_follows(shunt: ShuntTiming) -> None:
    """Raises `FitError` unless the pulses explain its heat."""
    if not shunt.misfit <= _MOST_MISFIT:
        raise FitError("the heat does not follow [tester]'s pulses: check pulses, pulse_ms and period_ms")


def shared_drive(shunts: Sequence[ShuntTiming]) -> DriveEstimate:
    """The median over the bursts, and its standard deviation."""
    means, sds = np.median([shunt.drive for shunt in shunts], axis=0)
    return DriveEstimate(Drive(*means.tolist()), Drive(*(sds / np.sqrt(len(shunts))).tolist()))


def fit_onsets(heights: Floats, onsets_s: Floats, stated_readout_s: float, jitter_s: float) -> Onsets:
    """The line through the onsets, by least squares. A slope within three standard errors of 0 is 0.

    If the heights are too alike, or the onsets stray over more than `jitter_s` from the line, the stated
    readout holds and the median onset counts, which outvotes a burst that lost its first frame.
    """
    readout_s = None
    if heights.size >= _LEAST_BURSTS and np.ptp(heights) >= _LEAST_SPAN:
        centred = heights - heights.mean()
        slope_s = -float(centred @ onsets_s / (centred @ centred))
        rest_s = onsets_s - onsets_s.mean() + slope_s * centred
        if np.ptp(rest_s) <= jitter_s:
            sd_s = max(float(rest_s.std(ddof=2)), _ONSET_SD_S) / float(np.linalg.norm(centred))
            readout_s = slope_s if abs(slope_s) > 3 * sd_s else 0.0
    delays_s = onsets_s + (stated_readout_s if readout_s is None else readout_s) * heights
    delay_s = float(np.median(delays_s))
    return Onsets(delay_s, readout_s, delays_s - delay_s)
