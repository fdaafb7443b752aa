"""The frames that a `SpotModel` predicts, and their slopes by its unknowns."""

from functools import cached_property, reduce
from itertools import starmap

import numpy as np

from ..arrays import Floats
from .spot_model import COLUMN, COVER, OWN, POWER, ROW, SHAPE, SHIFT, SIZE, SpotModel

_OF_SOURCE = [ROW, COLUMN, SHAPE, SIZE]
_STEP = 0.01  # of those and the cover, for their slopes
_STEPS = _STEP * np.eye(POWER)


class SpotFrames:
    """For one set of unknowns. `storage` is a factor on the heat capacity."""

    def __init__(self, model: SpotModel, unknowns: Floats, storage: float = 1.0) -> None:
        self.model, self.unknowns, self.storage, window = model, unknowns, storage, model.window
        self._weights = model.setup.data.demodulated.weights.astype(np.float32)
        self._series = model.series(unknowns[SHIFT:SIZE], storage)
        self._shape = model.free_source(unknowns[None])[0]
        spread = np.float32(unknowns[POWER]) * self._shape
        if unknowns[OWN:].any():
            spread += model.lattice.spread_w_m2(unknowns[OWN:])
        self._spread = spread.reshape(len(spread), -1)
        self.kirchhoff_k = (self._series @ self._spread).reshape(-1, *window.emissivity.shape)  # on strips
        self._glow_k, self._slope = model.setup.emission.apparent_k(self.kirchhoff_k)  # of bare silicon
        self._cover = model.cover(unknowns) if unknowns[COVER] else np.float32(0)
        self.emissivity = window.emissivity * np.exp(-self._cover)

    @cached_property
    def channels(self) -> Floats:
        """(channel, row, column)."""
        if self.model.window.shakes:
            return self._weighted(self.apparent_k)
        return self.model.window.seen(self._emitted_k)  # the lens then sees fewer pictures

    @cached_property
    def apparent_k(self) -> Floats:
        """(frame, row, column)."""
        return self.model.window.seen(self.emissivity * self._glow_k, shaken=True)

    @cached_property
    def straightness(self) -> float:
        """d ln(power) / d ln(signal), as least squares weigh it. Planck's law and k(T) keep it under 1."""
        window = self.model.window
        weights = window.down.widths[:, None] * window.across.widths * np.square(self.emissivity)
        tangent_k = self._slope * self.kirchhoff_k
        signal, tangent = (
            np.vdot(weights, (each * tangent_k).sum(axis=0)) for each in (self._glow_k, tangent_k)
        )
        return float(signal / tangent) if tangent > 0 else 1.0

    def on_rectangle_k(self) -> Floats:
        """`kirchhoff_k`, were there no chamfer."""
        model, unknowns = self.model, self.unknowns
        if not model.chamfer:
            return self.kirchhoff_k
        spread = np.float32(unknowns[POWER]) * model.free_source(unknowns[None], cut=False)[0]
        return np.tensordot(self._series, spread + model.lattice.spread_w_m2(unknowns[OWN:], cut=False), 1)

    def true_storage(self) -> float:
        """Makes up for heat being stored with the rise, which outgrows Kirchhoff's variable."""
        window, kirchhoff_k = self.model.window, self.kirchhoff_k
        hottest_k = kirchhoff_k[kirchhoff_k.argmax() // kirchhoff_k[0].size]
        areas = window.down.widths[:, None] * window.across.widths * window.silicon
        stored = np.vdot(areas, self.model.setup.emission.true_rise_k(hottest_k))
        return max(float(stored / (np.vdot(areas, hottest_k) + 1e-9)), 1.0)

    @cached_property
    def per_watt(self) -> Floats:
        """(channel, row, column): the slope by the free source's power."""
        return self.model.window.seen(self._emitted(self._series @ self._shape.reshape(len(self._shape), -1)))

    def slopes(self) -> Floats:
        """(unknown, channel, row, column), for all but the lattice. They leave out the shake."""
        model, unknowns, step_s = self.model, self.unknowns, self.model.pulse_s / 500
        timed = [unknown for unknown, sd in enumerate(model.drive.sd, SHIFT) if sd > 0]
        shapes = model.free_source(unknowns[:POWER] + _STEPS[_OF_SOURCE])
        shapes -= self._shape
        per_step = self._series * np.float32(unknowns[POWER] / _STEP)
        emitted_k = np.empty((len(shapes) + 1 + len(timed), *self._emitted_k.shape), np.float32)
        for place, shape in enumerate(shapes):
            emitted_k[place] = self._emitted(per_step @ shape.reshape(len(shape), -1))
        emitted_k[len(shapes)] = self._by_cover(COVER)
        for place, unknown in enumerate(timed, len(shapes) + 1):
            drive = unknowns[SHIFT:SIZE] + step_s * (np.arange(SHIFT, SIZE) == unknown)
            change = (model.series(drive, self.storage) - self._series) / np.float32(step_s)
            emitted_k[place] = self._emitted(change @ self._spread)
        for axis in (ROW, COLUMN) if unknowns[COVER] else ():  # the cover moves with the source
            emitted_k[axis] += self._by_cover(axis)
        slopes = np.zeros((OWN, *self.per_watt.shape), np.float32)
        slopes[[*_OF_SOURCE, COVER, *timed]], slopes[POWER] = model.window.seen(emitted_k), self.per_watt
        return slopes

    def by_move(self, down: float, across: float) -> Floats:
        """(channel, row, column): the slope as each strip takes the heat from so many metres further on."""
        window, glow_k = self.model.window, self._weighted(self._glow_k)
        slopes = np.gradient(glow_k, *(axis.middles * axis.pitch_m for axis in window.axes), axis=(1, 2))
        return window.seen(self.emissivity * (down * slopes[0] + across * slopes[1]).astype(np.float32))

    def lattice_slopes(self) -> tuple[Floats, Floats]:
        """(source, channel, row, column), and each pixel's factor, which such wide sources share."""
        window, glow_k = self.model.window, np.abs(self._glow_k) + np.float32(1e-6)
        factor = window.seen(self.emissivity * (self._slope * glow_k).sum(axis=0) / glow_k.sum(axis=0))
        series = self._weights @ self._series

        def seen(down: Floats, across: Floats) -> Floats:
            left = (down @ window.down.core.T).transpose(1, 2, 3, 0)[:, :, None] * series[:, None]
            right = (across @ window.across.core.T).transpose(1, 2, 0, 3).copy()
            return left.reshape(*left.shape[:2], -1, len(down)) @ right

        slopes = reduce(np.add, starmap(seen, self.model.lattice.profiles))
        return slopes.reshape(-1, len(series), *factor.shape), factor

    def _by_cover(self, unknown: int) -> Floats:
        """The slope of `_emitted_k` as this unknown changes the cover."""
        changed = self.model.cover(self.unknowns[:POWER] + _STEPS[unknown])
        return (self._cover - changed) / np.float32(_STEP) * self._emitted_k

    @cached_property
    def _emitted_k(self) -> Floats:
        """(channel, strip, strip)."""
        return self.emissivity * self._weighted(self._glow_k)

    def _emitted(self, kirchhoff_k: Floats) -> Floats:
        """Likewise of a small change, which is (frame, strips) and is used up."""
        kirchhoff_k *= self._slope.reshape(len(self._slope), -1)
        return self.emissivity * (self._weights @ kirchhoff_k).reshape(-1, *self.emissivity.shape)

    def _weighted(self, frames: Floats) -> Floats:
        return (self._weights @ frames.reshape(len(frames), -1)).reshape(-1, *frames.shape[1:])
