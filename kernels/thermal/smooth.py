"""The steady state on the coarse grid, with h(T) and k(T) at every point.

Each pass convolves with the bank's PSF for the present estimate. What the true losses add to that PSF's
linear ones is fed back as a source, and so is the heat that leaves through the edges.
"""

import math
from dataclasses import dataclass
from functools import reduce
from typing import NamedTuple

import numpy as np

from ..arrays import Floats
from ..reasons import Reason, Refusal
from ..tables import LookupTable
from .banks import RISES_K, Banks, thickened
from .modes import Modes
from .mounted import MountedCell
from .neighbours import Position, Surroundings

_MOST_PASSES = 80  # it needs three to eight
_TOLERANCE_K, _TOLERANCE = 0.04, 8e-4  # a tenth of the model's own error
_MELTED_TOLERANCE = 0.02  # such a cell fails anyway
_SETTLED = 0.05  # once a pass changes less than this share, the PSF is kept
_OVERSHOOT, _STIFFER = 1.5, 4  # a change that grows by this factor calls for a PSF so many levels hotter
# Silicon has melted at the bank's last rise. Beyond it, straight lines keep the passes finite.
_TABLE_K = np.arange(-100, RISES_K[-1], 0.25)
_MEMORY = 4  # passes that Anderson's method blends


@dataclass(frozen=True)
class SmoothState:
    """The steady rises on the coarse grid."""

    modes: Floats  # of Kirchhoff's variable, and of the back face's rise if it is covered
    cell_k: Floats
    back_k: Floats
    passes: int
    state: Floats  # for a solve of nearly the same heat to start from
    position: Position | None = None  # in the module
    flows_w_m: Floats | None = None  # through the edges


class Beyond(NamedTuple):
    """What the edges need."""

    surroundings: Surroundings
    position: Position
    sharp_k: Floats  # what the power under the split's width adds to Kirchhoff's variable


class SmoothSolver:
    """Its state is Kirchhoff's variable, followed by the rise of each covered face."""

    def __init__(self, mounted: MountedCell, coarse: Modes, banks: Banks) -> None:
        self._mounted, self._coarse, self._banks = mounted, coarse, banks
        self._covered = [side for side, face in enumerate(mounted.faces) if face.layers]
        self._bare = [side for side, face in enumerate(mounted.faces) if not face.layers]
        self._level_kirchhoff_k = mounted.sheet.kirchhoff_k(RISES_K)
        self._level_stretch = mounted.sheet.stretch(RISES_K)
        self._level_stiffness = 1 / banks.coarse[:, 0, 0]
        self._rise_k = LookupTable.of(_TABLE_K, mounted.sheet.rise_k(_TABLE_K))
        self._loss_w_m2 = [LookupTable.of(_TABLE_K, loss.flux(_TABLE_K)) for loss in mounted.losses]
        self._wires_w_m2k = mounted.wires_w_m2k(coarse.ky, coarse.kx)

    def solve(
        self,
        power: Floats,
        thickness: float = 1.0,
        beyond: Beyond | None = None,
        start: SmoothState | None = None,
    ) -> SmoothState:
        """From the modes of the power density, in W/m². `thickness` is the wafer's over the recipe's."""
        state = kept = start.state if start else self._even_state(float(power[0, 0]))
        level, lowest, mixer, least_k = self._level_for(state[0]), 0, _AndersonMixer(state), math.inf
        for passes in range(1, _MOST_PASSES + 1):
            modes, flows_w_m = self._convolve(power, state, level, thickness, beyond)
            answer = self._coarse.dct.inverse(modes)
            change_k, peak_k = float(np.abs(answer - state).max()), abs(float(answer[0].max()))
            if not math.isfinite(change_k):
                break
            has_melted = peak_k > self._level_kirchhoff_k[-1]
            if change_k < max(_TOLERANCE_K, peak_k * (_MELTED_TOLERANCE if has_melted else _TOLERANCE)):
                return self._finished(modes, answer, passes, beyond, flows_w_m)
            if change_k > _OVERSHOOT * least_k and level < RISES_K.size - 1:
                # The PSF loses too little heat for the hottest parts, so the passes overshoot.
                level = lowest = min(level + _STIFFER, RISES_K.size - 1)
                state, mixer = kept, _AndersonMixer(state)
                continue
            if change_k < least_k:
                kept, least_k = state, change_k
            if change_k > _SETTLED * peak_k and (better := max(self._level_for(answer[0]), lowest)) != level:
                level, mixer = better, _AndersonMixer(state)
            state = mixer.mix(state, answer)
        raise Refusal(Reason.NO_CONVERGENCE, "No steady temperature was found: check the mounting's losses.")

    def _finished(
        self, modes: Floats, answer: Floats, passes: int, beyond: Beyond | None, flows_w_m: Floats | None
    ) -> SmoothState:
        cell_k, position = self._mounted.sheet.rise_k(answer[0]), beyond.position if beyond else None
        if 1 not in self._covered:
            return SmoothState(modes[:1], cell_k, cell_k, passes, answer, position, flows_w_m)
        modes, back_k = modes[[0, -1]], answer[-1]
        if beyond and flows_w_m is not None:
            modes[1] -= beyond.surroundings.back_edges.sinks_w_m2(flows_w_m)
            back_k = self._coarse.dct.inverse(modes[1])
        return SmoothState(modes, cell_k, back_k, passes, answer, position, flows_w_m)

    def _even_state(self, power_w_m2: float) -> Floats:
        rise_k = self._mounted.even_rise_k(power_w_m2)
        state = np.empty((1 + len(self._covered), *self._coarse.shape), np.float32)
        state[0] = self._mounted.sheet.kirchhoff_k(np.array(rise_k))
        state[1:] = self._mounted.face_rises_k(rise_k)[self._covered, None, None]
        return state

    def _level_for(self, kirchhoff_k: Floats) -> int:
        """The PSF whose losses are those of the hot parts, where the error is."""
        some_k = kirchhoff_k[::2, ::2].ravel()
        weights = np.square(some_k, dtype=float) + 1e-9
        stiffness = (
            np.interp(some_k, self._level_kirchhoff_k, self._level_stiffness) @ weights / weights.sum()
        )
        return int(np.abs(self._level_stiffness - stiffness).argmin())

    def _convolve(
        self, power: Floats, state: Floats, level: int, thickness: float, beyond: Beyond | None
    ) -> tuple[Floats, Floats | None]:
        """The state's next modes, and the flows through the edges."""
        forward = self._coarse.dct.forward
        slopes, covers = self._banks.slopes_w_m2k[level], self._banks.coarse_covers[level]
        stretch = float(self._level_stretch[level])
        psf = thickened(self._banks.coarse[level], self._coarse.k2, self._mounted.sheet, thickness)
        rise_k, linear_k = self._rise_k(state[0]), stretch * state[0]

        if self._bare:
            extra = [self._loss_w_m2[side](rise_k) - slopes[side] * linear_k for side in self._bare]
            power = power - forward(reduce(np.add, extra))
        if not self._covered:
            return (psf * power)[None], None

        bend, covers = forward(rise_k - linear_k), [covers[side] for side in self._covered]
        extras = [
            forward(self._loss_w_m2[side](face_k) - slopes[side] * face_k)
            for side, face_k in zip(self._covered, state[1:], strict=True)
        ]
        for (admittance, transfer, _), extra in zip(covers, extras, strict=True):
            power = power - admittance * bend - transfer * extra
        flows_w_m = None
        if beyond:
            edges, position = beyond.surroundings.edges, beyond.position
            power, before = power - self._wires_w_m2k * bend, forward(rise_k)
            flows_w_m = position.flows_w_m(edges.rises_k(forward(self._rise_k(state[0] + beyond.sharp_k))))
            # Flows for the old state alone would overshoot, since they cool the edges that drive them.
            after = stretch * psf * (power - edges.sinks_w_m2(flows_w_m)) + bend
            flows_w_m = flows_w_m + position.yielding @ edges.rises_k(after - before)
            power = power - edges.sinks_w_m2(flows_w_m)
        kirchhoff = psf * power
        rise = stretch * kirchhoff + bend
        faces = [
            transfer * rise - impedance * extra
            for (_, transfer, impedance), extra in zip(covers, extras, strict=True)
        ]
        return np.array([kirchhoff, *faces]), flows_w_m


class _AndersonMixer:
    """Blends the last few answers so that their residuals cancel."""

    def __init__(self, state: Floats) -> None:
        self._answers = np.empty((_MEMORY, state.size), np.float32)
        self._residuals, self._count = np.empty((_MEMORY, state[0].size)), 0

    def mix(self, state: Floats, answer: Floats) -> Floats:
        oldest, self._count = self._count % _MEMORY, self._count + 1
        self._answers[oldest], self._residuals[oldest] = answer.ravel(), (answer[0] - state[0]).ravel()
        if (kept := min(self._count, _MEMORY)) == 1:
            return answer
        gram = self._residuals[:kept] @ self._residuals[:kept].T
        gram.flat[:: kept + 1] += 1e-6 * gram.diagonal() + 1e-12
        weights = np.linalg.solve(gram, np.ones(kept))
        return ((weights / weights.sum()).astype(np.float32) @ self._answers[:kept]).reshape(answer.shape)
