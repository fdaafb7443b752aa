"""Reading images in blocks and around pixels, and their quick statistics."""

import math

import numpy as np

from .arrays import Counts, Floats, Integers

SIDES = np.array([(-1, 0), (1, 0), (0, -1), (0, 1)])
RING = np.array([(down, right) for down in (-1, 0, 1) for right in (-1, 0, 1) if down or right])
_SCATTER_PIXELS = 3000  # so many give a standard deviation to 2 %
_QUIET_SHARE, _QUIET_VARIANCE = 0.9, 0.623  # what is left of a normal variance without the largest tenth


def in_blocks(images: Floats, size: int, combine: np.ufunc) -> Floats:
    """Squares of `size` pixels, each reduced to one value. The last ones may be smaller."""
    rows = images[..., ::size, :].copy()
    for offset in range(1, size):
        part = images[..., offset::size, :]
        combine(rows[..., : part.shape[-2], :], part, out=rows[..., : part.shape[-2], :])
    blocks = rows[..., ::size].copy()
    for offset in range(1, size):
        part = rows[..., offset::size]
        combine(blocks[..., : part.shape[-1]], part, out=blocks[..., : part.shape[-1]])
    return blocks


def steps_at(picture: Floats, pixels: Integers, step: int, aside: int, reach: int) -> Floats:
    """(2 · reach, ...): from each pixel to the next along `step`, around these flat indices.

    Each is the median of three lines, since a bad pixel has steep neighbours.
    """
    offsets = np.add.outer(np.arange(-1, 2) * aside, np.arange(-reach, reach + 1) * step)
    one, two, three = np.diff(picture.take(np.add.outer(offsets, pixels), mode="clip"), axis=1)
    return np.minimum(np.maximum(two, np.minimum(one, three)), np.maximum(one, three))


def difference_at(picture: Floats, pixels: Integers, step: int) -> Floats:
    """The gradient along `step` at flat indices, over two pixels. That flattens an edge."""
    return (picture.take(pixels + step, mode="clip") - picture.take(pixels - step, mode="clip")) / 2


def around(image: np.ndarray, pixels: Integers, steps: Integers) -> np.ndarray:
    """(step, pixel): the values at these (down, right) steps from flat indices. Beyond a border, mirrored."""
    (height, width), reach = image.shape, int(np.abs(steps).max())
    places = pixels + (steps[:, :1] * width + steps[:, 1:])
    rows = pixels // width
    columns = pixels - rows * width
    is_outer = (rows < reach) | (rows >= height - reach) | (columns < reach) | (columns >= width - reach)
    if is_outer.any():
        rows = height - 1 - np.abs(height - 1 - np.abs(rows[is_outer] + steps[:, :1]))
        columns = width - 1 - np.abs(width - 1 - np.abs(columns[is_outer] + steps[:, 1:]))
        places[:, is_outer] = rows * width + columns
    return image.take(places, mode="clip")


def peaks_among(image: np.ndarray, pixels: Integers) -> Integers:
    """Those of the flat indices that none of their eight neighbours exceeds."""
    return pixels[image.take(pixels) >= around(image, pixels, RING).max(axis=0)]


def over_neighbours(image: np.ndarray, combine: np.ufunc) -> np.ndarray:
    """The greatest or least of each pixel and its eight neighbours."""
    tall = image.copy()
    combine(tall[1:], image[:-1], out=tall[1:])
    combine(tall[:-1], image[1:], out=tall[:-1])
    wide = tall.copy()
    combine(wide[:, 1:], tall[:, :-1], out=wide[:, 1:])
    combine(wide[:, :-1], tall[:, 1:], out=wide[:, :-1])
    return wide


def middle_value(values: Counts) -> float:
    """The median, or for an even count the value above it, which is quicker."""
    return float(np.partition(values, values.size // 2, axis=None)[values.size // 2])


def pixel_scatter(image: Counts, block: int = 1) -> float:
    """The standard deviation from one pixel to the next, blind to edges, spots and row noise.

    With a `block`, it is that of independent pixels whose squares of this size would scatter as these do.
    """
    step, rows = max(image.size // (_SCATTER_PIXELS * block), block), len(image) - block + 1
    strips = np.array([image[down : rows + down : step] for down in range(block)], np.float32).sum(axis=0)
    sums = in_blocks(strips[:, None, : strips.shape[1] // block * block], block, np.add)[:, 0]
    squares = np.square(sums[:, 1:] - sums[:, :-1]).ravel()
    quiet = int(_QUIET_SHARE * squares.size)
    return math.sqrt(np.partition(squares, quiet)[:quiet].mean() / (2 * _QUIET_VARIANCE)) / block
