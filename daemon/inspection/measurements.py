"""From a cell's frames, or its finished lock-in images, to preprocessed channels."""

import math

import numpy as np

from ...acquisition.recording import LockInImage
from ...config.camera import Camera
from ...config.recipe import Cell
from ...config.section import ROOM_K
from ...kernels.arrays import Floats
from ...kernels.geometry.layout import Layout
from ...kernels.geometry.outline import check_in_view
from ...kernels.geometry.shake import edge_series, unrest
from ...kernels.inversion.preprocess import Extremes, Preprocessed, preprocess
from ...kernels.inversion.unseen_edges import placed_by_heat
from ...kernels.lockin.burst import WholeBurst
from ...kernels.lockin.changes import Changes
from ...kernels.lockin.demodulate import Shake, demodulate, from_lock_in
from ...kernels.lockin.onset import how_late_s
from ...kernels.lockin.steadied import Steadied
from ...kernels.lockin.timing import DriveEstimate
from ...kernels.reasons import Refusal
from ...kernels.sampling import pixel_scatter
from ...kernels.thermal.silicon import Sheet, area_m2
from .intake import Frames
from .running import Priors
from .station_model import StationModel

Measurement = Frames | LockInImage | Refusal  # the last stands for frames that could not be taken in
_DEAD_K = 20.0  # nothing in view is this much colder than both the cell and its surroundings


def preprocessed(
    station: StationModel, measurement: Measurement, cell: Cell, power_w: float, priors: Priors
) -> tuple[Preprocessed, DriveEstimate]:
    """`cell` has this wafer's thickness."""
    if isinstance(measurement, Refusal):
        raise measurement
    if isinstance(measurement, LockInImage):
        return _of_lock_in(station, measurement, cell)
    burst, layout, radiance = measurement.burst, measurement.layout, station.radiance
    burst.watch.check_steady(power_w / (Sheet(cell, ROOM_K).capacity_j_m2k * area_m2(cell)))
    if isinstance(layout, Refusal):
        raise layout
    timing, layout = burst.timing, layout.knowing(priors.lens) if priors.lens else layout

    frames, shake = _with_shake(burst.changes, layout, station.settings.camera)
    cell_k = layout.cell_k(radiance, priors.expected_gain(station.settings.analysis).value)
    unit_k, extremes = radiance.kelvin_per_unit(cell_k), _extremes(station, burst, layout, cell_k)

    def at(late_s: float | None) -> tuple[Preprocessed, DriveEstimate]:
        drive = priors.expected_drive(station.settings, timing.pulse_s, late_s)
        demodulated = demodulate(frames, unit_k, timing, drive.mean, shake)
        return placed_by_heat(preprocess(demodulated, extremes, layout, Sheet(cell, cell_k))), drive

    data, drive = at(None if measurement.pulses_are_stated else 0.0)
    pixel = data.clearest_pixel()
    late_s = None if pixel is None else how_late_s(data.demodulated, pixel, drive.mean)
    return (data, drive) if late_s is None else at(late_s)


def _with_shake(frames: Changes, layout: Layout, camera: Camera) -> tuple[Changes, Shake]:
    """The frames to demodulate, and how they shake.

    In the total, what shake makes of opposite edges cancels, as long as they move alike. They do not if rows
    are read in turn, so such frames are steadied however faint the shake.
    """
    landmarks, lens, picture = layout.landmarks, layout.lens, layout.picture
    assert landmarks and picture is not None
    moves_px, contrast = layout.moves_px(frames.at), landmarks.contrast(lens)
    noise = pixel_scatter(frames.last(every=len(frames.first) // 32 + 1)) / math.sqrt(2) + 1e-9
    is_row_by_row = camera.readout_ms or camera.lag_ms  # a bolometer's readout often goes unstated

    def steadied(by_px: Floats) -> Steadied:
        by_px = by_px if is_row_by_row else by_px.mean(axis=0, keepdims=True)
        # No edge is thrice as steep as the landmarks.
        return Steadied(**vars(frames), picture=picture, steepest=3 * contrast, moves_px=by_px)

    series = edge_series(moves_px, lens) * contrast / noise
    shake = Shake(moves_px, series, steadied, lambda steady: unrest(landmarks, steady.at) / noise)
    return steadied(moves_px) if is_row_by_row else frames, shake


def _of_lock_in(station: StationModel, image: LockInImage, cell: Cell) -> tuple[Preprocessed, DriveEstimate]:
    demodulated = from_lock_in(np.asarray(image.in_phase), np.asarray(image.quadrature), image.frequency_hz)
    layout = station.usual_layout(demodulated.images.shape[1:])
    check_in_view(layout.pose)
    drive = Priors().expected_drive(station.settings, demodulated.timing.pulse_s, None)
    return preprocess(demodulated, None, layout, Sheet(cell, ROOM_K)), drive


def _extremes(station: StationModel, burst: WholeBurst, layout: Layout, cell_k: float) -> Extremes:
    radiance, outline = station.radiance, layout.outline
    coldest = min(radiance.mirror, *((outline.cell, outline.background or math.inf) if outline else ()))
    dead = float(radiance.radiometer.counts(max(float(radiance.kelvin(coldest)) - _DEAD_K, 1.0)))
    clipped = station.settings.camera.saturation_counts
    if burst.lowest.dtype.kind == "f":
        return Extremes(burst.lowest, burst.highest, dead, clipped)
    step = float(np.ptp(radiance.of_counts(radiance.radiometer.counts(cell_k) + np.array([0.0, 1.0]))))
    # Whole numbers compare four times as fast.
    return Extremes(burst.lowest, burst.highest, math.floor(dead), math.ceil(clipped), step)
