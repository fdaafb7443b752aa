"""What the station can see of one recipe's cells."""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from ....acquisition.recording import Recording
from ....acquisition.simulator import scene
from ....config.section import ROOM_K, ZERO_C
from ....config.settings import Settings
from ....daemon.inspection.cache import load_solver
from ....daemon.inspection.optics import load_radiometer
from ....kernels.arrays import Floats
from ....kernels.calibration.detection import point_rise_k_w, smallest_shunt_w
from ....kernels.calibration.geometry import Geometry, margin_mm
from ....kernels.calibration.noise import Noise
from ....kernels.radiometry.detector import ResponseCurve
from ....kernels.radiometry.equation import MIN_SENSITIVITY
from ....kernels.radiometry.radiometer import Radiometer
from ....kernels.radiometry.sights import sight_of
from ....kernels.reasons import Reason
from ...reports.allowance import Allowance
from .finding import Finding
from .stream import counts_per_k, frame_rate_hz
from .trial import SimulatedStation

_MIN_MARGIN_MM = 3.0  # cells lie a few millimetres off their place
_FAINT_SHARE = 0.1  # of the limit's power: a station should see well below what it must reject
_WIDE_GUARD_SHARE = 0.3  # of the excess at the limit
_MOST_W = 20.0  # in one point: a limit that allows more is no limit
_MORE_SIGNAL = "add pulses and frames, lengthen the pulses, or lower the noise"


def check_recipe(
    settings: Settings, name: str, recording: Recording, noise: Noise, pattern: Floats | None
) -> Iterator[Finding]:
    """`pattern` is the emissivity map."""
    station = settings.model_copy(update=dict(settings.recipe(name)))
    _, rows, columns = recording.frames.shape
    yield (view := _view(station, (rows, columns)))
    if view.status == "fail":
        return
    yield _sensitivity(station, (rows, columns), pattern)

    camera = station.camera.model_copy(update={"frame_rate_hz": frame_rate_hz(recording)})
    station = station.model_copy(update={"camera": camera})
    reported_v = abs(recording.reading.voltage_v) if recording.reading else 0.0
    tester = station.tester
    voltage_v = float(
        np.clip(
            np.nan_to_num(reported_v) or -scene.Bias.voltage_v, tester.min_voltage_v, tester.max_voltage_v
        )
    )
    per_k = counts_per_k(station)
    detector = scene.Detector(
        noise.white / per_k, noise.row / per_k, noise.frame / per_k, column_noise_k=noise.column / per_k
    )
    simulated = SimulatedStation(station, (rows, columns), detector, -voltage_v)
    yield (limit := _limit_shunt(station, simulated, voltage_v))

    radiometer = load_radiometer(station, station.cell)
    time_s = np.arange(camera.frames) / camera.frame_rate_hz
    rise_k_w = point_rise_k_w(station, station.cell, time_s)
    limit_w = limit.values["limit_shunt_w"] if limit.status != "fail" else None
    yield _headroom(station, radiometer, float(rise_k_w.max()), limit_w)
    noise_k = noise.pixel / float(np.ptp(radiometer.counts(ROOM_K + np.array([-0.5, 0.5]))))
    yield _smallest_shunt(smallest_shunt_w(rise_k_w, time_s, noise_k), limit_w)
    if limit_w:  # or else `limit_shunt` has said what is wrong
        yield _leakage(simulated.unseen_leakages_w(), voltage_v)


def _view(station: Settings, shape: tuple[int, int]) -> Finding:
    margin = margin_mm(Geometry.usual(station.view), station.cell, shape)
    outside = margin < -station.view.pixel_mm
    return (
        Finding("view", f"{margin:.1f} mm between the cell and the frame's border", {"margin_mm": margin})
        .fail_if(outside, "the cell does not fit: move the camera back, and run `calibrate geometry`")
        .warn_if(
            not outside and margin < _MIN_MARGIN_MM and station.view.find_outline,
            "a cell that lies off its place will be out of view: move the camera back",
        )
    )


def _sensitivity(station: Settings, shape: tuple[int, int], pattern: Floats | None) -> Finding:
    emissivity = station.cell.emissivity * (np.ones(shape) if pattern is None else pattern)
    sight = sight_of(ResponseCurve(station.camera.response).law, emissivity, station.view, shape)
    on_cell = Geometry.usual(station.view).depth_mm(station.cell, shape) > 0
    least = float(sight.temperature_sensitivity(ROOM_K)[on_cell].min())
    return Finding("sensitivity", f"{least:.2f} at the cell's worst pixel", {"sensitivity": least}).fail_if(
        least <= MIN_SENSITIVITY,
        f"it must exceed {MIN_SENSITIVITY}: look at the side with the higher emissivity, lessen the tilt, "
        "clean the window, or shield the cell from warm surroundings",
    )


def _limit_shunt(station: Settings, simulated: SimulatedStation, voltage_v: float) -> Finding:
    """The point shunt that reaches the first limit of temperature."""
    limits = station.limits.model_copy(update={"max_reverse_current_a": None})  # that needs no camera
    recipe = station.recipe().model_copy(update={"limits": limits})
    solver = load_solver(recipe, station.view.pixel_mm, station.analysis.cache)
    reached = Allowance(recipe, solver, voltage_v, _MOST_W / voltage_v).threshold("point", guarded=False)
    if reached and not reached.current_a:
        finding = Finding("limit_shunt", f"a flawless cell reaches {reached.cell_c:.0f} °C")
        return finding.fail_if(True, "no cell can pass: check [limits] and [mounting]")
    power_w = reached.current_a * voltage_v if reached else _MOST_W
    verdict = simulated.point_shunt(power_w)
    if verdict.max_cell_c is None or verdict.uncertainty_k is None or verdict.excess_k is None:
        finding = Finding("limit_shunt", "a simulated cell on this station cannot be judged")
        return finding.fail_if(True, verdict.message).fail_if(
            Reason.POWER_NOT_SEEN in verdict.reasons, f"if noise hides the heat: {_MORE_SIGNAL}"
        )
    guard_k = limits.guard_band * verdict.uncertainty_k + limits.guard_band_k
    cell_c = reached.cell_c if reached else verdict.max_cell_c
    message = (
        f"{power_w:.2f} W in a point at {voltage_v:g} V reach {cell_c:.0f} °C; "
        f"the guard band there is {guard_k:.1f} K"
    )
    finding = Finding("limit_shunt", message, {"limit_shunt_w": power_w, "guard_band_k": guard_k})
    if not reached:
        return finding.warn_if(True, "no shunt was found that reaches a limit: check the limits")
    return finding.fail_if(
        guard_k >= verdict.excess_k,
        f"that is more than lies between a flawless cell and the limit: {_MORE_SIGNAL}",
    ).warn_if(
        guard_k > _WIDE_GUARD_SHARE * verdict.excess_k,
        "many harmless cells will fail: use finer pixels, more pulses or a lower gain_uncertainty",
    )


def _headroom(station: Settings, radiometer: Radiometer, peak_k_w: float, limit_w: float | None) -> Finding:
    clipped_k = float(radiometer.kelvin(station.camera.saturation_counts))
    headroom_k = clipped_k - ROOM_K
    message = f"a cell clips at {clipped_k - ZERO_C:.0f} °C"
    finding = Finding("headroom", message, {"headroom_k": headroom_k})
    if headroom_k > 0 and peak_k_w > 0:
        clipping_w = headroom_k / peak_k_w
        values = finding.values | {"clipping_shunt_w": clipping_w}
        finding = replace(
            finding, message=f"{message}, which takes a point of {clipping_w:.1f} W", values=values
        )
    advice = "shorten the integration time or choose the hotter range, and run `calibrate response`"
    return finding.fail_if(headroom_k <= 0, advice).warn_if(
        limit_w and 0 < headroom_k < peak_k_w * limit_w,
        f"harmless shunts will saturate the camera and fail: {advice}",
    )


def _smallest_shunt(smallest_w: float, limit_w: float | None) -> Finding:
    if not np.isfinite(smallest_w):
        finding = Finding("smallest_shunt", "the burst shows nothing of the pulses")
        return finding.fail_if(True, "run `calibrate delay`, or raise camera.frames")
    share = smallest_w / limit_w if limit_w else 0.0
    return (
        Finding("smallest_shunt", f"{1e3 * smallest_w:.0f} mW in a point", {"smallest_shunt_w": smallest_w})
        .fail_if(share >= 1, f"a shunt at the limit is lost in the noise: {_MORE_SIGNAL}")
        .warn_if(limit_w is None, "there is no shunt at the limit to compare with: mend limit_shunt first")
        .warn_if(_FAINT_SHARE < share < 1, f"that is {share:.0%} of a shunt at the limit: {_MORE_SIGNAL}")
    )


def _leakage(unseen_w: list[float], voltage_v: float) -> Finding:
    if not unseen_w:
        return Finding("leakage", "even leakage shows, or is too small to matter")
    least_ma, most_ma = (f"{1e3 * each_w / voltage_v:.0f}" for each_w in (unseen_w[0], unseen_w[-1]))
    currents = least_ma if least_ma == most_ma else f"{least_ma} to {most_ma}"
    return Finding(
        "leakage",
        f"cells that leak about {currents} mA at {voltage_v:g} V, and all evenly, would be `power_not_seen`",
        {"unseen_from_w": unseen_w[0], "unseen_to_w": unseen_w[-1]},
    ).warn_if(
        True,
        "so little even heat is lost in the noise, and as much could overheat a corner: "
        f"if you have such cells, keep more background in view, {_MORE_SIGNAL}",
    )
