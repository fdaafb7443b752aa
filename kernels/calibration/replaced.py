"""The pixels that a camera makes up from their neighbours, because its own map lists them as bad.

They look sound, but blunt the peak of a shunt that falls on them. Their noise gives them away: a measured
pixel does not follow a rule frame after frame.
"""

from functools import reduce

import numpy as np

from ..arrays import Counts, Floats, Mask
from ..sampling import RING

_MISTAKES = 0.001  # for each rule: so many sound pixels of the frame may follow it by chance


def replaced_pixels(frames: Counts, noise: float) -> Mask:
    """A copy cannot be told from its original, so both count. Few frames, or coarse counts, show none."""
    is_whole = not (frames[0] % 1).any()
    rounding = max(float(is_whole), noise / 5)
    levels = frames.mean(axis=0, dtype=float)
    levels = levels.round() if is_whole else levels
    # The chance for pixels that no fixed pattern keeps apart.
    chances = (_misses(frames[0] - levels) < rounding).mean(axis=(1, 2))
    followed = reduce(np.logical_and, (_misses(frame.astype(np.float32)) < rounding for frame in frames))
    is_made_up = np.pad(followed[chances ** len(frames) * levels.size < _MISTAKES].any(axis=0), 1)
    return is_made_up & (np.ptp(frames, axis=0) > rounding)  # pixels that stand still agree by themselves


def _misses(frame: Floats) -> Floats:
    """(rule, row, column), within the border: a neighbour, the mean of either pair, of four, or of eight."""
    rows, columns = frame.shape
    ring = np.array(
        [frame[1 + down : rows - 1 + down, 1 + right : columns - 1 + right] for down, right in RING]
    )
    ring -= frame[1:-1, 1:-1]
    upright, level = ring[1] + ring[6], ring[3] + ring[4]
    either = np.minimum(np.abs(upright), np.abs(level)) / 2
    return np.abs([*ring, either, (upright + level) / 4, ring.mean(axis=0)])
