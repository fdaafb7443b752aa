"""`calibrate timing`: the pulses, the detector and the lens, from several bursts of shunted cells."""

import argparse
from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np

from ...config.errors import InputError
from ...config.settings import Settings
from ...daemon.inspection.intake import Intake
from ...daemon.inspection.measurements import preprocessed
from ...daemon.inspection.running import Priors
from ...daemon.inspection.station_model import StationModel
from ...kernels.arrays import Counts, Floats
from ...kernels.calibration.delay import MIN_FRAMES
from ...kernels.calibration.timing import ShuntTiming, check_follows, fit_onsets, fit_shunt, shared_drive
from ...kernels.geometry.lens import Lens
from ...kernels.inversion.emission import Emission
from ...kernels.inversion.setup import Setup
from ...kernels.lockin.timing import Drive, DriveEstimate
from .delay import DOUBTFUL_SPREAD, EARLY_PULSE, add_burst_arguments, read_burst
from .fragment import Fragment, Step, rounded
from .references import naming

_FREE, _HELD = 0.25, 1e-5  # a prior's standard deviation, in pulse lengths
_FALSE_LAG_S = 1e-3  # on strong shunts the fit trades up to 0.8 ms of onset for a lag that is not there
_BOLOMETER_LAG_S = 4e-3  # theirs are about 10 ms
_DOUBTFUL_MISFIT = 0.07  # of the signal: rectifying a sharp, tilted view alone leaves 0.05
_MOST_POWER_W = 20.0  # a picture that jumps by more than this heats it has moved, or was shuttered


@dataclass(frozen=True)
class _Burst:
    path: Path
    frames: Counts
    time_s: Floats  # from the first frame
    # As the last fit found them:
    shunt: ShuntTiming | None = None
    lens: Lens | None = None  # if the cell's edges show


def _measure(arguments: argparse.Namespace, settings: Settings) -> Fragment:
    bursts = [_Burst(path, *read_burst(path, arguments, settings)) for path in arguments.recordings]
    for burst in bursts:
        if len(burst.frames) < MIN_FRAMES:
            raise InputError(f"{burst.path}: the timing needs at least {MIN_FRAMES} frames")
    bursts, drive = _fitted(bursts, settings, arguments.recipe)
    shunts = [burst.shunt for burst in bursts if burst.shunt]
    for burst, shunt in zip(bursts, shunts, strict=True):
        with naming(burst.path):
            check_follows(shunt)

    misfit = max(shunt.misfit for shunt in shunts)
    found = Fragment(
        arguments.recordings,
        {
            ("tester", "rise_ms"): rounded(1e3 * drive.rise_s, 2),
            ("camera", "lag_ms"): rounded(1e3 * drive.lag_s, 2),
        },
        {"residual_percent": rounded(100 * misfit, 2)},
    )
    if misfit > _DOUBTFUL_MISFIT:
        found.warnings.append("the heat follows the pulses poorly: check [tester] and camera.exposure_ms")
    if 0 < drive.lag_s < _BOLOMETER_LAG_S:
        found.warnings.append(
            "so short a lag is no bolometer's, but a supply that also falls slowly or an unstated "
            "camera.exposure_ms. The frames look alike, so keep it, and repeat this step if either changes"
        )
    if settings.camera.trigger == "hardware":  # else no two bursts begin alike
        found = _joined(found, _onsets(shunts, drive, settings))
    return _joined(found, _lens([burst.lens for burst in bursts if burst.lens]))


def _fitted(bursts: list[_Burst], settings: Settings, recipe: str) -> tuple[list[_Burst], Drive]:
    """Each round starts from the last one's median. The final one holds the rise and the lag, since either
    can be traded for the onset, and the onsets are to be compared.
    """
    drive = Drive(0.0, settings.tester.rise_ms / 1e3, settings.camera.lag_ms / 1e3)
    pulse_s, sd = settings.tester.pulse_ms / 1e3, Drive(_FREE, _FREE, _FREE)

    def fit_all(drive: Drive, sd: Drive, later_s: float = 0.0) -> DriveEstimate:
        camera = settings.camera.model_copy(update={"lag_ms": 1e3 * drive.lag_s})
        tester = settings.tester.model_copy(update={"rise_ms": 1e3 * drive.rise_s})
        station = StationModel(settings.model_copy(update={"camera": camera, "tester": tester}), recipe)
        sd = Drive(*(pulse_s * each for each in sd))
        bursts[:] = [_fit(burst, station, later_s, sd) for burst in bursts]
        return shared_drive([burst.shunt for burst in bursts if burst.shunt])

    drive, drive_sd = fit_all(fit_all(drive, sd).mean, sd)
    if drive.lag_s < min(_FALSE_LAG_S, pulse_s / 20) + 2 * drive_sd.lag_s:
        # The onset takes the lag's place beforehand: the fit cannot carry a pulse's end past a frame.
        drive = fit_all(drive._replace(lag_s=0.0), sd._replace(lag_s=_HELD), drive.lag_s).mean
        drive = drive._replace(lag_s=0.0)
    else:
        drive = fit_all(drive, sd).mean
    fit_all(drive, Drive(_FREE, _HELD, _HELD))
    return bursts, drive


def _fit(burst: _Burst, station: StationModel, later_s: float, sd: Drive) -> _Burst:
    """It starts this much after the last fit's onset. The first searches the frames for the pulses."""
    tester, recipe, gain = station.settings.tester, station.recipe, station.settings.analysis.gain
    pulses_s = np.array(tester.pulses_from(burst.shunt.onset_s + later_s)) if burst.shunt else None
    intake, spot_mm = Intake(station, pulses_s), recipe.limits.spot_mm or station.settings.view.pixel_mm
    with naming(burst.path), np.errstate(all="ignore"):
        for counts, time_s in zip(burst.frames, burst.time_s.tolist(), strict=True):
            intake.add(counts, time_s)
        data, prior = preprocessed(station, intake.finish(), recipe.cell, _MOST_POWER_W, Priors())
        emission = Emission(station.radiance, data.sheet, gain)
        setup = Setup(data, emission, tester.heat_loss_w_m2k, 0.0, spot_mm / 1e3)
        shunt = fit_shunt(setup, DriveEstimate(prior.mean, sd))
    return replace(burst, shunt=shunt, lens=data.layout.lens if data.layout.shows_edges else None)


def _onsets(shunts: list[ShuntTiming], drive: Drive, settings: Settings) -> Fragment:
    heights, onsets_s = np.transpose([(shunt.height, shunt.onset_s) for shunt in shunts])
    stated_s, jitter_s = settings.camera.readout_ms / 1e3, DOUBTFUL_SPREAD * settings.tester.pulse_ms / 1e3
    delay_s, readout_s, residuals_s = fit_onsets(heights, onsets_s, stated_s, jitter_s)
    values, warnings = {("tester", "delay_ms"): rounded(1e3 * delay_s, 2)}, []
    if readout_s is not None:
        values["camera", "readout_ms"] = rounded(1e3 * readout_s, 2)
    elif drive.lag_s >= _BOLOMETER_LAG_S:
        warnings.append(
            "the readout was not measured, so the delay holds only at these shunts' height: give three or "
            "more bursts that agree, with shunts near the frame's top and near its bottom"
        )
    if np.ptp(residuals_s) > jitter_s:
        warnings.append(
            f"the bursts differ by {1e3 * np.ptp(residuals_s):.1f} ms: the trigger jitters, a first frame "
            "was lost, or the rows are read in turn"
        )
    if delay_s < 0:
        warnings.append(EARLY_PULSE)
    report = {
        "heights": [rounded(height + 0.5, 2) for height in heights],
        "onsets_ms": [rounded(1e3 * onset_s, 2) for onset_s in onsets_s],
    }
    return Fragment([], {**values}, report, warnings)


def _lens(lenses: list[Lens]) -> Fragment:
    if not lenses:
        warning = "no edge of a cell shows, so the blur was not measured: warm the cells by 5 K or more"
        return Fragment([], {}, {}, [warning])
    lens = Lens(*np.median(lenses, axis=0).tolist())
    report = {"halo": rounded(lens.halo), "distortion": rounded(lens.distortion, 4)}
    return Fragment([], {("camera", "blur_px"): rounded(lens.blur_px, 2)}, report)


def _joined(one: Fragment, other: Fragment) -> Fragment:
    return Fragment(
        one.sources, one.values | other.values, one.report | other.report, one.warnings + other.warnings
    )


TIMING = Step(
    "the pulses' delay and rise, the detector's lag and readout, and the blur, from shunted cells",
    add_burst_arguments,
    _measure,
)
