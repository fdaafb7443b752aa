"""The places that may be the hottest: sharp peaks of the signal, and summits of the smooth heat."""

from typing import NamedTuple

import numpy as np

from ..arrays import Floats, Integers, Mask
from ..fitting import MAD_TO_SD
from ..lockin.timing import Drive
from ..sampling import RING, around, middle_value, over_neighbours, peaks_among
from ..thermal.grids import Grids
from .preprocess import ABOVE_NOISE, BLIND, Preprocessed
from .setup import Setup
from .spot_model import SPREAD_M, peak_per_watt

_FAINTEST_SHARE = 0.01  # of the strongest: less may be its halo
_ECHO_SHARE = 0.2  # likewise for heat that comes too late to follow the pulses: twice what wide sources make
_PROMPT_RATE = 20.0  # per pulse length: detail this fine is steady within a frame


class Candidate(NamedTuple):
    """A pixel around which sources are fitted."""

    row: int
    column: int
    is_sharp: bool
    is_rival: bool  # whether it may turn out the hottest, as far as a rough estimate tells
    is_close: bool  # whether a point there, or under the metal or bar beside it, would be


def find_candidates(setup: Setup, grids: Grids, power: Floats, drive: Drive) -> list[Candidate]:
    """About the hottest first, by a rough rise. `power` is the coarse grid's modes, not yet smoothed."""
    data, coarse = setup.data, grids.coarse
    pose, conductance_w_k = data.layout.pose, data.sheet.conductance_w_k
    power = power * coarse.gaussian(grids.split_m / 2)
    density, warmth_k = coarse.dct.inverse(
        np.array([power, power / (conductance_w_k * (coarse.k2 + SPREAD_M**-2))])
    )
    sharp = _sharp_peaks(data, drive)
    pixels = np.append(sharp, _summits(data, grids, density, warmth_k))

    rate = _PROMPT_RATE / data.demodulated.timing.pulse_s
    to_steady = 1 / (rate * np.linalg.norm(data.demodulated.response(np.array([rate]), drive)))
    # What metal or a bar hides of a peak may be the most of it.
    lost = around(data.lost, pixels, RING).max(axis=0)
    rows, columns = np.divmod(pixels, pose.shape[1])
    points = [coarse.nearest(y_m, x_m) for y_m, x_m in zip(*pose.to_cell(rows, columns), strict=True)]
    is_sharp = np.arange(pixels.size) < sharp.size
    sharp_k = is_sharp * to_steady * data.strength.take(pixels) / (1 - lost / 2)
    rises_k = [warmth_k[point] for point in points] + sharp_k
    # A sharp peak goes before the summit that it makes.
    for summit in np.flatnonzero(~is_sharp):
        is_near = is_sharp & (
            np.hypot(rows - rows[summit], columns - columns[summit]) < 2 * grids.split_m / grids.pixel_m
        )
        rises_k[summit] = min(rises_k[summit], rises_k[is_near].max() - 1e-6 if is_near.any() else np.inf)
    is_rival = rises_k - warmth_k.min() > 0.6 * (rises_k.max(initial=0) - warmth_k.min())
    # At worst a peak is a point's, as deep under metal or a bar as can be. The warmth then lacks its power.
    most_w = is_sharp * data.strength.take(pixels) / setup.point_signal(lost * data.deepest_m, drive)
    point, smoothed = peak_per_watt(0.0, np.array([0.0, grids.split_m]), grids.spot_m)
    is_close = rises_k + most_w * (point - (1 - lost) * smoothed) / conductance_w_k >= rises_k.max(initial=0)
    fields = rows, columns, is_sharp, is_rival | is_close, is_close
    order = _fitting_order(rises_k, is_sharp & is_rival, lost > BLIND)
    return [Candidate(*(field[each].item() for field in fields)) for each in order]


def _fitting_order(rises_k: Floats, is_sharp_rival: Mask, is_covered: Mask) -> list[int]:
    """The first fit tells the drive. Under a bar, a late pulse cannot be told from a deep source."""
    order = np.argsort(-rises_k).tolist()
    in_the_open = [each for each in order if is_sharp_rival[each] and not is_covered[each]]
    if in_the_open and is_covered[order[0]]:
        order.sort(key=lambda each: each != in_the_open[0])
    return order


def _sharp_peaks(data: Preprocessed, drive: Drive) -> Integers:
    """Pixels that stand above their surroundings all round, so not on a plateau or a ridge."""
    strength, pose = data.strength, data.layout.pose
    strongest = float(strength[pose.box()].max())
    threshold = max(ABOVE_NOISE * data.noise, _FAINTEST_SHARE * strongest)
    pixels = peaks_among(strength, np.flatnonzero(strength > threshold))
    pixels = pixels[pose.pixel_depth_px(pixels) > -1 - data.layout.lens.blur_px]
    # Some millimetres from a spot, heat only ever rises. Without its drift, that is a negative echo.
    stored = data.demodulated.response(np.array([1 / data.demodulated.timing.pulse_s]), drive)[:, 0]
    follows = stored @ data.images.reshape(len(stored), -1)[:, pixels] > 0
    pixels = pixels[follows | (strength.take(pixels) > _ECHO_SHARE * strongest)]
    # Beside a bar, a faint peak may be all that shows of a shunt.
    pixels = pixels[~data.may_be_shake(pixels) | (around(data.lost, pixels, RING).max(axis=0) > BLIND)]
    ring = around(strength, pixels, max(round(2e-3 / pose.pitch_x_m), 2) * RING)
    height = strength.take(pixels) - np.sort(ring, axis=0)[-2]  # one may lie on a neighbour
    return pixels[height > np.maximum(threshold / 2, 0.1 * strength.take(pixels))]


def _summits(data: Preprocessed, grids: Grids, density: Floats, warmth_k: Floats) -> Integers:
    """For each summit of the warmth that has power of its own, the strongest pixel near it."""
    excess, pose = density - middle_value(density), data.layout.pose
    threshold = max(
        ABOVE_NOISE * MAD_TO_SD * middle_value(np.abs(excess)), 5 * _FAINTEST_SHARE * float(excess.max())
    )
    down, right = np.nonzero((warmth_k >= over_neighbours(warmth_k, np.maximum)) & (excess > threshold))
    rows, columns = (
        at.round().astype(np.intp).clip(0, size - 1)
        for at, size in zip(
            pose.to_frame(grids.coarse.y_m[down], grids.coarse.x_m[right]), pose.shape, strict=True
        )
    )
    steps = np.arange(-(reach := round(grids.split_m / 2 / pose.pitch_x_m)), reach + 1)
    rows, columns = (
        (rows[:, None, None] + steps[:, None]).clip(0, pose.shape[0] - 1),
        (columns[:, None, None] + steps).clip(0, pose.shape[1] - 1),
    )
    near = (rows * pose.shape[1] + columns).reshape(len(down), steps.size**2)
    return near[np.arange(len(near)), data.strength.take(near).argmax(axis=1)]
