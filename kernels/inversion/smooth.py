"""The power on the coarse grid: each cosine mode's, by least squares from its known response.

In the tester the cell is an insulated sheet, so a mode of wavenumber k relaxes at the rate κ k², whatever the
others do. The pixels are first moved onto the grid, which lies along the cell's own edges.
"""

import math
from typing import NamedTuple

import numpy as np

from ..arrays import Floats, Integers
from ..compiled import compiled
from ..lockin.timing import Drive, DriveEstimate
from ..sampling import in_blocks
from ..thermal.grids import Grids
from ..thermal.modes import K2_NODES, Modes
from .calibration import Estimate
from .preprocess import Preprocessed
from .rises import Rises
from .setup import Setup

_LEAST_SHOWN = 0.3  # of a grid point's area: with less, the cell's mean makes up for the rest
_FAINTEST = 0.002  # of a response that follows the bias fully: a mode that shows less is not blown up
_FEW_CHANNELS = 2.5  # on noise that only they show: Student's t for four or five has a normal 4 at about 10


class SmoothPower(NamedTuple):
    """The coarse grid's modes of the power, with their noise."""

    modes: Floats  # W/m², as the frames show them, and not yet under the split's Gaussian
    noise: Floats  # of each mode
    unfiltered: Floats  # the modes with all their noise, and so without a bias
    total_w: Estimate
    inner_sigmas: float  # how far the heat stands out of the noise, without the rim, where shake fakes some
    drive: DriveEstimate  # as the middle row sees it
    channel_modes: Floats  # what they were deconvolved from
    mean_noise: float  # of their mode (0, 0)


class Deposit:
    """Pixels are summed in blocks, and each block is shared among the four grid points around it."""

    def __init__(self, data: Preprocessed, grids: Grids) -> None:
        self._data, self._grids, pose, reach_px = data, grids, data.layout.pose, data.layout.lens.reach_px
        self._size = size = max(round(grids.split_m / 2 / grids.pixel_m), 1)
        self._box = box = pose.box(reach_px)
        rows, columns = (
            np.arange(part.start, part.stop, size, dtype=np.float32) + (size - 1) / 2 for part in box
        )
        blocks = np.zeros((len(data.images) + 1, rows.size, columns.size), np.float32)
        ends = np.array([(part.start, part.stop) for part in box]).ravel()
        _sum_blocks(data.images, ends, size, blocks[:-1])
        _sum_blocks(data.lost[None], ends, size, blocks[-1:])

        y_m, x_m = pose.to_cell(rows[:, None], columns)
        depth_px, coarse = pose.rectangle_depth_m(y_m, x_m) / pose.pitch_x_m, grids.coarse
        # The light that the lens throws beyond an edge is folded back, like the heat.
        area_m2 = pose.pixel_m2(rows[:, None], columns) * (depth_px > -reach_px - size / 2)
        pitches_m = coarse.pitch_y_m, coarse.pitch_x_m
        self._places = np.array(
            [y_m / pitches_m[0] - 0.5, x_m / pitches_m[1] - 0.5, area_m2 / math.prod(pitches_m)]
        )
        self._gathered = size**2 * float(area_m2.sum()) / (pose.height_m * pose.width_m)  # the rim adds noise
        self._on_cell = np.clip(depth_px / size + 0.5, 0, 1)
        blocks[-1] *= self._on_cell
        self._grid = np.zeros((len(blocks), *coarse.shape), np.float32)  # the channels, and what is lost
        _share_out(blocks.reshape(len(blocks), -1), self._places.reshape(3, -1), self._grid)

    def power(
        self,
        setup: Setup,
        rises: list[Rises],
        drive: DriveEstimate,
        known: Floats | float = 0.0,
    ) -> SmoothPower:
        """`known` are the modes of the sources that were fitted, which the filter for noise must spare."""
        data, coarse, pose = self._data, self._grids.coarse, self._data.layout.pose
        images, share = self._filled(rises)
        if setup.readout_s:
            later_s = setup.later_s(pose.to_frame(coarse.y_m, pose.width_m / 2)[0]) - setup.heat_later_s
            per_second = _per_second_later(data, setup.at_heat(drive.mean))
            images = images + later_s[:, None] * np.tensordot(per_second, images, 1)

        channel_modes = coarse.dct.forward(images)
        filters = deconvolution(setup, drive.mean, coarse)
        # Blocks and sharing each blur a little, by a known amount.
        filters /= coarse.gaussian(self._size * self._grids.pixel_m / 12**0.5) * coarse.sinc2
        modes, area_m2 = np.einsum("cij,cij->ij", filters, channel_modes), coarse.height_m * coarse.width_m
        pixel_noise = data.noise * self._grids.pixel_m / math.sqrt(area_m2 * share.mean())
        of_cell = math.hypot(pixel_noise, data.common_noise) / float(share.mean())
        expected, gains = self._gathered * of_cell, np.linalg.norm(filters, axis=0)
        more = _more_noise(channel_modes[:, 0, 0], filters[:, 0, 0], expected)
        total_w = Estimate(
            area_m2 * float(modes[0, 0]), area_m2 * math.hypot(expected, more) * float(gains[0, 0])
        )
        return SmoothPower(
            *_filtered(modes, known, channel_modes, gains, pixel_noise / 2, coarse),
            modes,
            total_w,
            _sigmas(images[:, 1:-1, 1:-1].mean(axis=(1, 2)), filters[:, 0, 0] / gains[0, 0], of_cell),
            drive,
            channel_modes,
            # Without a background to show the flicker, a timing could be found that makes heat of it.
            expected if data.common_noise else math.hypot(expected, _FEW_CHANNELS * more),
        )

    def _filled(self, rises: list[Rises]) -> tuple[Floats, Floats]:
        """The channels on the grid, with what is lost made up for, and the share of each point that shows.

        Apart from the `rises`, what is lost is as warm as what shows near it.
        """
        data, channels = self._data, len(self._data.images)
        images = data.images.reshape(channels, -1)
        taken = np.zeros((2 * channels + 2, *self._grid.shape[1:]), np.float32)
        for pixels, rise_k in rises:
            shares = np.array([data.lost.take(pixels), np.ones(pixels.size)])
            self._add(taken, pixels, np.vstack([rise_k, images.take(pixels, axis=1)]), shares)
        rest = self._grid - taken[channels:-1]
        shown, lost = rest[:-1], np.minimum(rest[-1], 1)
        share = np.maximum(1 - lost - taken[-1], 0)
        lacking = np.maximum(_LEAST_SHOWN - share, 0)
        mean = shown.sum(axis=(1, 2), keepdims=True) / max(float(share.sum()), 1.0)
        return taken[:channels] + shown + lost / (share + lacking) * (shown + lacking * mean), 1 - lost

    def _add(self, grid: Floats, pixels: Integers, values_k: Floats, shares: Floats) -> None:
        (down, across), (rows, columns) = self._box, np.divmod(pixels, self._data.lost.shape[1])
        is_inside = (
            (rows >= down.start) & (rows < down.stop) & (columns >= across.start) & (columns < across.stop)
        )
        block_rows, block_columns = (rows - down.start) // self._size, (columns - across.start) // self._size
        blocks = block_rows * self._on_cell.shape[1] + block_columns
        places = self._places.reshape(3, -1).take(blocks, axis=1, mode="clip")
        places[2] *= is_inside
        _share_out(np.vstack([values_k, shares * self._on_cell.take(blocks, mode="clip")]), places, grid)


def deconvolution(setup: Setup, drive: Drive, modes: Modes, floor: float = 0.003) -> Floats:
    """(channel, row, column): weights that turn the channels' modes into power, in W/m² per kelvin.

    `floor` keeps undoing the lens from amplifying noise more than tenfold.
    """
    data, sheet = setup.data, setup.data.sheet
    nodes = np.searchsorted(K2_NODES, modes.k2.max()) + 2
    rates = setup.rates(K2_NODES[:nodes])
    response = data.demodulated.response(rates, setup.at_heat(drive))
    faintest = _FAINTEST / (rates + 1 / data.demodulated.timing.pulse_s)
    lens = data.layout.lens.transfer(K2_NODES[:nodes] * data.layout.pose.pitch_x_m**2)
    undone = (1 + floor) * lens / (np.square(lens) + floor)
    return modes.spread(
        sheet.capacity_j_m2k * response * undone / (np.square(response).sum(axis=0) + faintest**2)
    )


def _filtered(
    modes: Floats,
    known: Floats | float,
    channel_modes: Floats,
    gains: Floats,
    least_noise: float,
    coarse: Modes,
) -> tuple[Floats, Floats]:
    """The modes under Wiener's filter, and their noise, so that noise makes no summits on a flawless cell.

    The noise is what the channels hold beside the heat, in each band of wavenumbers.
    """
    bands = np.minimum(np.sqrt(coarse.k2) * (coarse.pitch_x_m * 4), 12).astype(np.intp)
    bands[1:, 0] += 13  # these modes alone hold the noise of rows, and the shake of level edges
    bands[0, 1:] += 26  # and these that of columns and upright edges
    counts, heat = np.bincount(bands.ravel()) + 1e-9, np.square(modes / gains)
    rest = np.square(channel_modes).sum(axis=0) - heat
    heat[0, 0] = rest[0, 0] = 0
    signal, noise = (np.bincount(bands.ravel(), each.ravel()) / counts for each in (heat, rest))
    noise = np.maximum(noise / max(len(channel_modes) - 1, 1), least_noise**2)
    kept = np.maximum(1 - noise / (signal + 1e-30), 0)
    return (known + (modes - known) * kept[bands]).astype(np.float32), gains * np.sqrt(noise)[bands]


def _sigmas(means: Floats, direction: Floats, expected: float) -> float:
    more = _more_noise(means, direction, expected)
    return float(means @ direction) / math.hypot(expected, _FEW_CHANNELS * more)


def _more_noise(means: Floats, direction: Floats, expected: float) -> float:
    """What the cell's mean shows beside the heat, and beyond the `expected` noise of a channel.

    A flickering reflection or exposure changes the cell more than its background.
    """
    if (spare := means.size - 1) < 3:
        return 0.0
    scatter = (means @ means - (means @ direction) ** 2 / (direction @ direction)) / spare
    return math.sqrt(max(scatter - expected**2 * (1 + math.sqrt(2 / spare)), 0.0))


def _per_second_later(data: Preprocessed, drive: Drive) -> Floats:
    """(channel, channel): takes broad heat in a later row back to the time of this drive, to first order."""
    pulse_s = data.demodulated.timing.pulse_s
    rates, step_s = np.geomspace(0.01, 2, 6) / pulse_s, pulse_s / 10
    earlier, now, later = (
        data.demodulated.response(rates, drive.later(each)) for each in (step_s, 0, -step_s)
    )
    return (earlier - later) / (2 * step_s) @ np.linalg.pinv(now, rcond=0.02)


@compiled("f4[image,row,column] i8[4] int f4[image,down,across]!")
def _sum_blocks(images: Floats, box: Integers, size: int, blocks: Floats) -> None:
    """Adds each square's sum. `box` is the first row and the one after the last, and likewise columns."""
    blocks += in_blocks(images[:, box[0] : box[1], box[2] : box[3]], size, np.add)


@compiled("f4[image,n] f4[3,n] f4[image,row,column]!")
def _share_out(values: Floats, places: Floats, grid: Floats) -> None:
    """Adds values to the four points around their places, which are a row, a column and a weight.

    What falls beyond the outer points goes to them.
    """
    sizes = np.array(grid.shape[1:])[:, None]
    within = places[:2].clip(0, sizes - 1)
    first = np.minimum(within.astype(np.intp), sizes - 2)
    for corner in np.ndindex(2, 2):
        points = first + np.array(corner)[:, None]
        shares = places[2] * (1 - np.abs(points - within)).prod(axis=0)
        for image, value in zip(grid, values, strict=True):
            sums = np.bincount(points[0] * grid.shape[2] + points[1], shares * value, image.size)
            image += sums.reshape(image.shape)
