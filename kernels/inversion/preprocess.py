"""What the fit must know of the pixels: their noise, which are bad, and what each misses."""

import math
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from ..arrays import Counts, Floats, Integers, Mask
from ..compiled import compiled
from ..geometry.layout import Layout
from ..geometry.pose import Pose
from ..lockin.demodulate import Demodulated
from ..reasons import Reason, Refusal
from ..sampling import RING, SIDES, around, middle_value, over_neighbours, pixel_scatter
from ..thermal.silicon import Sheet
from .row_noise import find_row_noise, find_trembling

ABOVE_NOISE = 7.0  # of a pixel's six channels together: noise does that to one pixel in a hundred million
WELL_ABOVE_NOISE = 3 * ABOVE_NOISE  # such a peak is heat by itself, and shows when that came
BLIND = 0.8  # of a pixel's signal: one that loses more counts as hidden
_ROCKING = 2.0  # a cell that rocks moves twice as far on one side as the frames do on average
_ALONG_ROWS = 0.25  # of an edge's shake: what passes for row noise put so much on simulated flat silicon
_MOST_HIDDEN = 0.4  # a stated limit: beyond it, the mean says too little of the cell


@dataclass(frozen=True)
class Extremes:
    """Each pixel's lowest and highest counts."""

    lowest: Counts
    highest: Counts
    dead: float  # nothing in view is as cold as this
    clipped: float  # where the camera's range ends
    step: float = 0.0  # the radiance between two counts, at the cell's


@dataclass(frozen=True)
class Preprocessed:
    """The channels, ready to be fitted."""

    demodulated: Demodulated
    layout: Layout
    sheet: Sheet  # at the cell's temperature on the tester
    images: Floats  # the channels without row noise, and zero where hidden
    strength: Floats  # their root sum of squares
    noise: float  # of one pixel in any channel
    common_noise: float  # what row noise and flicker add to that of the cell's mean, as the background tells
    hidden: Mask  # bars and bad pixels
    lost: Floats  # the share of each pixel's signal that those, their blurred shadows and metal take
    hidden_fraction: float  # of the cell
    deepest_px: int  # how far a hidden pixel can be from the nearest one that shows
    saturated: bool

    @property
    def deepest_m(self) -> float:
        """How far a hidden source can be from the middle of a pixel that shows."""
        return (self.deepest_px + 0.5) * self.layout.pose.pitch_x_m

    @cached_property
    def beside_hidden(self) -> float:
        """The share of the signal above the noise that lies beside hidden pixels."""
        pixels = np.flatnonzero(self.strength > ABOVE_NOISE * self.noise)
        energies = np.square(self.strength.take(pixels))
        return float(energies @ around(self.hidden, pixels, RING).any(axis=0) / (energies.sum() + 1e-30))

    def of_shake(self, pixels: Integers) -> Floats:
        """The most `strength` that shake may have made on these pixels."""
        if not (sigmas := self.demodulated.shake_sigmas):
            return np.zeros(pixels.shape)
        return _ROCKING * sigmas * self.noise * np.maximum(self.layout.steepness(pixels), _ALONG_ROWS)

    def may_be_shake(self, pixels: Integers) -> Mask:
        """Whether all that these show may be what steadying has left."""
        return self.strength.take(pixels) < np.minimum(self.of_shake(pixels), WELL_ABOVE_NOISE * self.noise)

    def clearest_pixel(self) -> tuple[int, int] | None:
        """One that shows when the heat came. Heat from under a bar comes late, and is no guide."""
        row, column = divmod(int(self.strength.argmax()), self.strength.shape[1])
        is_beside_bar = self.hidden[max(row - 1, 0) : row + 2, max(column - 1, 0) : column + 2].sum() > 1
        is_clear = self.strength[row, column] > WELL_ABOVE_NOISE * self.noise
        return (row, column) if is_clear and not (is_beside_bar or self.saturated) else None


def preprocess(
    demodulated: Demodulated, extremes: Extremes | None, layout: Layout, sheet: Sheet
) -> Preprocessed:
    """`extremes` is None for a finished lock-in image. The demodulated images are used up."""
    # In blocks, because a camera's filters or a rectified tilt make neighbours' noise alike.
    noise = max(pixel_scatter(demodulated.images[-1][layout.pose.box()], block=3), 1e-6)
    if extremes:  # with coarse counts most pixels stand still, and those between two are far noisier
        noise = max(noise, demodulated.unit_k * extremes.step / 3)
    diffusion_px = math.sqrt(sheet.diffusivity_m2_s * demodulated.timing.pulse_s) / layout.pose.pitch_x_m
    hidden = layout.hidden | _bad_pixels(demodulated.images, extremes, noise, diffusion_px)
    images = demodulated.images
    row_noise, common_noise = np.zeros(images.shape[:2]), 0.0
    if extremes:
        row_noise, common_noise = find_row_noise(images, hidden, layout, noise)
        row_noise += find_trembling(images, row_noise, hidden, layout, noise)
    strength = _clean(images, row_noise, hidden)

    lost = np.maximum(layout.lost, hidden)
    is_blind = lost[layout.pose.box()] > BLIND
    if (fraction := np.count_nonzero(is_blind) / is_blind.size) > _MOST_HIDDEN:
        raise Refusal(
            Reason.OUT_OF_VIEW,
            f"Bars, metal or bad pixels hide {fraction:.0%} of the cell: check the view and the camera.",
        )
    deepest_px = 0
    while is_blind.any():
        is_blind, deepest_px = over_neighbours(is_blind, np.logical_and), deepest_px + 1
    saturated = extremes is not None and _is_saturated(extremes, hidden, layout.pose)
    return Preprocessed(
        demodulated,
        layout,
        sheet,
        images,
        strength,
        noise,
        common_noise,
        hidden,
        lost,
        fraction,
        deepest_px,
        saturated,
    )


def _bad_pixels(images: Floats, extremes: Extremes | None, noise: float, diffusion_px: float) -> Mask:
    """Heat spreads to a pixel's neighbours, and a fault does not."""
    excess = _strength(images)
    excess -= middle_value(excess[:: len(excess) // 8])
    moved, bad = np.flatnonzero(excess > (ABOVE_NOISE - 2) * noise), np.zeros(excess.shape, bool)
    # Well under what a neighbour shows of a point source in the middle of a pixel.
    least = 0.2 * math.exp(-0.8 / diffusion_px) * excess.take(moved)
    is_alone = (around(excess, moved, RING) >= np.maximum(least, noise)).sum(axis=0) < 3
    # Where noise would drown those neighbours, the time series must tell: heat leaves the last channels
    # nearly empty.
    energies = np.square(images.reshape(len(images), -1)[:, moved]) - noise**2
    is_erratic = energies[3:].sum(axis=0) > 0.15 * energies.sum(axis=0)
    bad.flat[moved[is_alone & (is_erratic | (least > noise))]] = True
    bad.flat[_blinking(images[3:], moved[is_erratic])] = True
    bad.flat[_dead(excess, moved)] = True
    return (
        bad | (extremes.lowest <= extremes.dead) | (extremes.lowest >= extremes.clipped) if extremes else bad
    )


@compiled("f4[channel,row,column] -> f4[row,column]")
def _strength(images: Floats) -> Floats:
    return np.sqrt(np.einsum("cij,cij->ij", images, images))


@compiled("f4[channel,row,column]! f4[channel,row] b1[row,column] -> f4[row,column]")
def _clean(images: Floats, row_noise: Floats, hidden: Mask) -> Floats:
    """Subtracts the row noise and clears the hidden pixels, in place. Returns the strength."""
    images -= row_noise.astype(np.float32)[..., None]
    images[:, hidden] = 0
    return _strength(images)


def _blinking(last_channels: Floats, erratic: Integers) -> Integers:
    """Those that are far more erratic than any neighbour. That also tells on warm silicon."""
    if not erratic.size:
        return erratic
    steps = np.vstack([(0, 0), RING])
    energies = np.square([around(image, erratic, steps) for image in last_channels]).sum(axis=0, dtype=float)
    return erratic[energies[0] > 10 * energies[1:].max(axis=0)]


def _dead(excess: Floats, moved: Integers) -> Integers:
    """Those that stood still while all around them moved. A speck of metal still shows a tenth."""
    beside = moved[moved + 1 < excess.size] + 1
    beside = beside[excess.take(beside) < 0.25 * excess.take(beside - 1)]
    return beside[np.abs(excess.take(beside)) < 0.25 * around(excess, beside, SIDES).min(axis=0)]


def _is_saturated(extremes: Extremes, hidden: Mask, pose: Pose) -> bool:
    box = pose.box()
    is_clipped = extremes.highest[box] >= extremes.clipped
    # Pixels that were clipped all along count as bad, unless there are too many for that.
    return bool((is_clipped > hidden[box]).any() or np.count_nonzero(is_clipped) > 0.02 * is_clipped.size)
