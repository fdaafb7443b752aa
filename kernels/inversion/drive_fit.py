"""The pulses' onset and rise and the detector's lag, from the whole cell.

Whatever a mode's power, its time series is fixed by its wavenumber. So what the modes hold beside their own
time series tells the timing, and nothing need be assumed of where the heat is.
"""

import math

import numpy as np

from ..arrays import Floats
from ..fitting import bounded_step
from ..lockin.timing import Drive, DriveEstimate
from ..thermal.modes import Modes
from .preprocess import Preprocessed
from .setup import Setup

_SERIES_SD = 0.01  # of a band's signal: what metal and k(T) do to its time series, on simulated cells
_PATTERN_SD = 0.005  # of broad heat: what misjudged shadows put into one band, on simulated cells
_MOST_BESIDE = 0.3  # of the signal: a simulated crack under a bar, with 0.4, seemed 5 ms late
_HIDDEN_PER_SHIFT = 4.0  # that crack read 30 % low for a shift of 0.15 pulses
_BANDS = 16  # of k²: within each, the modes' time series are alike


def fit_drive(
    setup: Setup, channel_modes: Floats, mean_noise: float, coarse: Modes, prior: DriveEstimate
) -> DriveEstimate:
    """`channel_modes` is (channel, row, column), on the coarse grid. `mean_noise` is that of mode (0, 0)."""
    data, channels, pulse_s = setup.data, len(channel_modes), setup.data.demodulated.timing.pulse_s
    if channels < 3 or data.beside_hidden > _MOST_BESIDE:
        return prior
    # Finer modes are aliased. Those along one side hold the noise of rows or columns, and the edges' shake.
    k2, values = coarse.k2[1:, 1:].ravel(), channel_modes[:, 1:, 1:].reshape(channels, -1)
    bands = (k2 * (_BANDS * coarse.pitch_x_m**2)).astype(np.intp)
    k2, values, bands = k2[bands < _BANDS], values[:, bands < _BANDS].astype(float), bands[bands < _BANDS]
    members = bands == np.unique(bands)[:, None]
    energies, counts = members * np.square(values).sum(axis=0), members.sum(axis=1)
    rates = setup.rates(energies @ k2 / (energies.sum(axis=1) + 1e-300))

    # A band's modes share one time series: the leading eigenvector of their scatter matrix.
    spreads, vectors = np.linalg.eigh((members[:, None] * values) @ values.T)
    noise = spreads[:, :-1].mean(axis=1) / np.maximum(counts - 1, 1)
    noise = np.maximum(noise, np.median(noise)) + 1e-30  # a band of few modes hardly shows its own
    signal = np.maximum(spreads[:, -1] / noise - counts * (1 + 2 * np.sqrt(channels / counts)) ** 2, 1e-9)
    # Even heat shows in the cell's mean alone, which is one more band.
    means = channel_modes[:, 0, 0].astype(float)
    signal = np.append(signal, max(means @ means / mean_noise**2 - 2 * channels, 1e-9))
    seen = np.vstack([vectors[..., -1], means / (np.linalg.norm(means) + 1e-30)])
    rates, counts = np.append(rates, setup.rates(np.zeros(1))), np.append(counts, 1)
    if signal.sum() < 25:  # with less, a timing could be found that makes noise look like heat
        return prior
    # Heat that comes out from under a bar is late in every band alike.
    series_sd = _SERIES_SD + data.beside_hidden * len(members) ** 0.5 / 4
    # A pattern in the pixels' sensitivity copies broad heat into finer modes, with its time series.
    heat = np.append(4 * spreads[:, -1], means @ means)
    copied = _PATTERN_SD**2 * heat.sum() / (heat + 1e-30)
    sd = np.sqrt(1 / signal + counts / signal**2 + series_sd**2 + copied)
    spare = max((channels - 1) * float(np.sum(1 / (1 + sd**2))) - 2, 1)  # a band of noise leaves nothing

    def residuals(drive: Floats) -> Floats:
        series = data.demodulated.response(rates, setup.at_heat(Drive(*drive))).T
        series /= np.linalg.norm(series, axis=1, keepdims=True)
        return ((series - seen * np.sign((series * seen).sum(axis=1, keepdims=True))) / sd[:, None]).ravel()

    drive, prior_sd, step_s = np.array(prior.mean), np.array(prior.sd), pulse_s / 500
    prior_sd[0] = max(prior_sd[0], pulse_s / 10)  # first as if the shift had not been learnt
    drive[2] = max(drive[2], prior_sd[2])  # near zero a lag is just a shift, and the fit could not leave it
    normal = precision = np.diag(prior_sd**-2)
    lowest = np.array([-np.inf, 0, 0])
    for _ in range(5):
        rest = residuals(drive)
        slopes = np.array([residuals(drive + step) - rest for step in step_s * np.eye(3)]) / step_s
        # What no timing explains is more noise than was thought, and must not draw it from the prior.
        left = rest - slopes.T @ np.linalg.solve(slopes @ slopes.T + precision, slopes @ rest)
        weighted = slopes / max(float(left @ left) / spare, 1.0)
        normal = weighted @ slopes.T + precision
        step = bounded_step(normal, -weighted @ rest - (drive - prior.mean) / prior_sd**2, lowest - drive)
        drive = np.maximum(drive + step, lowest)
        if step @ normal @ step < 0.1:
            break
    drive, covariance = _with_learnt_shift(drive, np.linalg.inv(normal), prior, prior_sd[0])
    return DriveEstimate(
        Drive(*np.maximum(drive, lowest).tolist()), Drive(*np.sqrt(covariance.diagonal()).tolist())
    )


def scale_sd(data: Preprocessed, drive: DriveEstimate) -> float:
    """Relative: how far the drive leaves open the scale of broad heat.

    The shift counts little, unless shake has taken some of the time series, or a bar hides the source.
    """
    usual, *others = (
        data.demodulated.response(np.zeros(1), Drive(*(drive.mean + change)))
        for change in np.vstack([np.zeros(3), np.diag(drive.sd)])
    )
    shifted, slowed, damped = (float(np.vdot(each, usual) / np.vdot(usual, usual)) - 1 for each in others)
    hidden = _HIDDEN_PER_SHIFT * data.beside_hidden * drive.sd.shift_s / data.demodulated.timing.pulse_s
    return math.hypot(shifted, slowed, damped / 2, hidden)


def _with_learnt_shift(
    drive: Floats, covariance: Floats, prior: DriveEstimate, used_sd_s: float
) -> tuple[Floats, Floats]:
    """Unless this cell contradicts it by three sigmas: a trigger can be changed, or come late once."""
    off_s, precision = prior.mean.shift_s - drive[0], prior.sd.shift_s**-2 - used_sd_s**-2
    if off_s**2 > 9 * (covariance[0, 0] + prior.sd.shift_s**2):
        return drive, covariance
    trust = covariance[0] * precision / (1 + covariance[0, 0] * precision)
    return drive + trust * off_s, covariance - np.outer(trust, covariance[0])
