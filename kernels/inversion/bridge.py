"""The heat under a bar or busbar, from the clear pixels on both sides of it.

A straight line between them would make watts of heat that only flows in from one side, and miss a source
whose heat flows out. Summed along a bar, conduction has one dimension, so the heat is kriged with that model:
the power across the bar is unknown, and each of its waves has a known time series.
"""

import math
from typing import NamedTuple, Self

import numpy as np

from ..arrays import Floats, Integers, Mask
from ..geometry.layout import Layout
from ..lockin.timing import DriveEstimate
from ..sampling import SIDES, around
from .setup import Setup

_WAVES = (np.arange(48) + 0.5) * np.pi / 48  # radians a pixel: they repeat far beyond the widest bridge
_EVEN_M = 3e-3  # an assumption: longer waves hold ever more power. From 2 to 20 mm, results hardly change.
_MISFIT = 0.03  # of the signal, by edges and shadows: on simulated cracks a third or thrice that does as well


class Bridges(NamedTuple):
    """One for each dim pixel, along its row or column. Arrays are (pier, pixel).

    A bridge rests on two piers on each side, which show both the heat there and how much of it flows.
    """

    piers: Integers  # flat indices
    offsets: Integers  # from the dim pixel. A missing pier has 0.
    silicon: Floats  # a pier's share of the cell, over the dim pixel's: they differ on an edge

    @classmethod
    def over(cls, pixels: Integers, is_dim: Mask, reach_px: int, layout: Layout) -> Self:
        """Along the axis with the nearer piers."""
        steps = np.multiply.outer(np.arange(1, reach_px + 2), SIDES)  # (distance, side, down and right)
        is_clear = ~around(is_dim, pixels, steps.reshape(-1, 2)).reshape(*steps.shape[:2], pixels.size)
        distances = is_clear[:-1].argmax(axis=0) + np.array([1, 2])[:, None, None]  # (pier, side, pixel)
        rows, columns = np.divmod(pixels, is_dim.shape[1])
        room = np.array([rows, is_dim.shape[0] - 1 - rows, columns, is_dim.shape[1] - 1 - columns])
        counts = np.take_along_axis(is_clear, distances - 1, axis=0) & (distances <= room)
        piers = pixels + counts * distances * (SIDES @ (is_dim.shape[1], 1))[:, None]
        own, silicon = (layout.lens.edge(layout.pose.pixel_depth_px(each)) + 1e-6 for each in (pixels, piers))
        counts = np.logical_and.accumulate(counts & (silicon > own / 2))
        nearness = counts[0] / distances[0]
        is_upright = nearness[:2].sum(axis=0) >= nearness[2:].sum(axis=0)
        offsets = counts * distances * SIDES.sum(axis=1)[:, None]
        return cls._make(
            np.where(is_upright, each[:, :2], each[:, 2:]).reshape(4, pixels.size)
            for each in (piers, offsets, silicon / own)
        )

    @property
    def nearness(self) -> Floats:
        """(pixel,): the sum over both sides of one over the distance. It is 0 without any pier."""
        return (1 / np.where(self.offsets[:2], np.abs(self.offsets[:2]), np.inf)).sum(axis=0)

    def rise_k(self, setup: Setup, drive: DriveEstimate, on_piers_k: Floats) -> Floats:
        """(channel, pixel), from (channel, pier, pixel)."""
        keys = (2 * np.abs(self.offsets).max() + 1) ** np.arange(4) @ self.offsets  # alike for like piers
        _, firsts, kinds = np.unique(keys, return_index=True, return_inverse=True)
        known_k = (on_piers_k / self.silicon).T.reshape(kinds.size, 1, -1).astype(np.float32)
        # Over the signal where that is strong: faint heat is bridged more cautiously.
        energies = np.square(on_piers_k, dtype=float).sum(axis=0)
        noise = setup.data.noise * math.sqrt(energies.sum() / (np.vdot(energies, energies) + 1e-60))
        weights = _kriging_weights(setup, drive, self.offsets[:, firsts].T, math.hypot(_MISFIT, noise))
        return (known_k @ weights.astype(np.float32)[kinds])[:, 0].T


def _kriging_weights(setup: Setup, drive: DriveEstimate, offsets: Integers, error: float) -> Floats:
    """(kind, pier and its channel, channel), for offsets (kind, pier) and this relative `error` on them."""
    data = setup.data
    k2, shift_s = np.square(_WAVES / data.layout.pose.pitch_x_m), drive.sd.shift_s
    # A late pulse must not pass for heat that took time to flow.
    drives = (drive.mean.later(each) for each in (-shift_s, 0, shift_s))
    series = np.array([data.demodulated.response(setup.rates(k2), each) for each in drives])
    series = series * data.layout.lens.transfer(_WAVES**2) * np.sinc(_WAVES / (2 * np.pi))
    # Where shake has taken most of the signal, what is left is amplified, and so is any error here.
    nugget = (error / data.demodulated.spared(drive.mean)) ** 2 * float(np.square(series).sum())
    spectrum = 1 + 1 / (k2 * _EVEN_M**2) ** 2  # lines may lie anywhere, and even heat must stay even
    waves = spectrum * np.cos(np.outer(np.arange(2 * np.abs(offsets).max() + 1), _WAVES))
    by_distance = np.tensordot(waves, np.einsum("tak,tbk->kab", series, series), 1)
    is_there, size = (offsets != 0)[..., None, None], offsets.shape[1] * len(data.images)
    among = by_distance[np.abs(offsets[:, :, None] - offsets[:, None])]
    among *= is_there[:, None] & is_there[:, :, None]
    towards = by_distance[np.abs(offsets)] * is_there
    return np.linalg.solve(
        among.swapaxes(2, 3).reshape(-1, size, size) + nugget * np.eye(size),
        towards.reshape(-1, size, len(data.images)),
    )
