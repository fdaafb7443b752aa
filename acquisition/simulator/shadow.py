"""A shaded cell in its module: the heat under a straight shadow, and the worst such shadow."""

import math
from collections.abc import Callable
from functools import cache
from typing import NamedTuple

import numpy as np

from ...config.module import Module
from ...kernels.arrays import Floats
from .mesh import Mesh
from .scene import Scene

_SIDES = ("left", "right", "top", "bottom")
_SHARES = (0.0, 0.04, 0.08, 0.13, 0.2, 0.3, 0.42, 0.55, 0.7, 0.85, 1.0)
_CLOSE_SIDES = 2  # those that are searched closely
_CLOSE_SHARE = 0.004
_SAME_K = 0.05  # the back face gets a shadow of its own only if that adds more


class TrueShadow(NamedTuple):
    side: str  # from which it advances
    share: float  # of the cell's area


class TrueSubstring:
    """Flawless single-diode cells in series with the scene's, beside their like, on one bypass diode.

    The scene's powers hold at its bias, and its current goes as the voltage to `reverse_exponent`.
    """

    def __init__(self, module: Module, scene: Scene) -> None:
        self._module, self._tested_v, self._tested_w = module, abs(scene.bias.voltage_v), scene.power_w
        # The ideality and series resistance that put the power's maximum at (vmp, imp).
        spare = 1 - module.imp_a / module.isc_a or 1e-9
        self._thermal_v = (2 * module.vmp_v - module.voc_v) / ((1 - spare) / spare + math.log(spare))
        self._series_ohm = (module.voc_v - module.vmp_v + self._thermal_v * math.log(spare)) / module.imp_a
        if self._series_ohm < 0:
            self._thermal_v, self._series_ohm = (module.vmp_v - module.voc_v) / math.log(spare), 0.0

    def operating_point(self, share: float) -> tuple[float, float]:
        """The shaded cell's reverse voltage, and the current that it conducts beside its photocurrent."""
        module, photo_a = self._module, (1 - share) * self._module.isc_a
        siblings, cells = module.parallel_substrings - 1, module.cells_per_bypass

        def offered_v(current_a: float) -> float:
            """What the rest of the circuit puts on the shaded cell at this current."""
            sibling_v = (
                self._lit_v((module.string_current_a - current_a) / siblings) if siblings else -math.inf
            )
            return (cells - 1) * self._lit_v(current_a) - max(cells * sibling_v, -module.bypass_v)

        low_a, high_a = photo_a, min(module.isc_a, module.string_current_a)
        if low_a >= high_a or offered_v(low_a) <= 0:
            return 0.0, 0.0
        for _ in range(50):
            current_a = (low_a + high_a) / 2
            if self._needed_v(current_a - photo_a) < offered_v(current_a):
                low_a = current_a
            else:
                high_a = current_a
        return min(self._needed_v(high_a - photo_a), offered_v(low_a)), low_a - photo_a

    def heat_w(self, shadow: TrueShadow, mesh: Mesh, tested_w: Floats) -> Floats:
        """Each volume's watts, from those that it had on the tester."""
        module, evenly = self._module, mesh.area_m2 / mesh.area_m2.sum()
        reverse_v, conducted_a = self.operating_point(shadow.share)
        scale = (reverse_v / self._tested_v) ** (module.reverse_exponent + 1)
        breakdown_w = max(reverse_v * conducted_a - scale * self._tested_w, 0)
        lit_w = reverse_v * module.isc_a + module.absorbed_sun_w_m2 * mesh.area_m2.sum()
        return scale * tested_w + (breakdown_w + lit_w * _lit(shadow, mesh)) * evenly

    def _lit_v(self, current_a: float) -> float:
        module = self._module
        if current_a >= module.isc_a:
            return -math.inf
        diode_v = module.voc_v + self._thermal_v * math.log(1 - current_a / module.isc_a)
        return diode_v - current_a * self._series_ohm

    def _needed_v(self, conducted_a: float) -> float:
        """The reverse voltage at which the cell conducts this much."""
        module = self._module
        breakdown_v = max(module.breakdown_v, self._tested_v) if module.breakdown_v else math.inf
        if not self._tested_w:
            return breakdown_v
        ratio = conducted_a * self._tested_v / self._tested_w
        return min(self._tested_v * ratio ** (1 / module.reverse_exponent), breakdown_v)


def worst_shadows(peaks_c: Callable[[TrueShadow], tuple[float, float]]) -> list[TrueShadow]:
    """The shadow that makes the silicon hottest, then the back face's if that is another.

    Every side is swept in coarse steps, and the best are searched by golden section around their best step.
    """
    peaks_c = cache(peaks_c)

    def worst(face: int) -> TrueShadow:
        def peak_c(shadow: TrueShadow) -> float:
            return peaks_c(shadow)[face]

        swept = [max((TrueShadow(side, share) for share in _SHARES), key=peak_c) for side in _SIDES]
        best = sorted(swept, key=peak_c)[-_CLOSE_SIDES:]
        return max((*best, *(_climb(peak_c, shadow) for shadow in best)), key=peak_c)

    cell, back = worst(0), worst(1)
    return [cell, back] if peaks_c(back)[1] > peaks_c(cell)[1] + _SAME_K else [cell]


def _climb(peak_c: Callable[[TrueShadow], float], best: TrueShadow) -> TrueShadow:
    step = _SHARES.index(best.share)
    low, high = _SHARES[max(step - 1, 0)], _SHARES[min(step + 1, len(_SHARES) - 1)]
    while high - low > _CLOSE_SHARE:
        far = low if best.share - low > high - best.share else high
        tried = best._replace(share=best.share + 0.382 * (far - best.share))
        if peak_c(tried) > peak_c(best):
            best, tried = tried, best
        low, high = (tried.share, high) if tried.share < best.share else (low, tried.share)
    return best


def _lit(shadow: TrueShadow, mesh: Mesh) -> Floats:
    """The share of each volume that lies in the light."""
    axis = 0 if shadow.side in ("left", "right") else 1
    strips = mesh.area_m2.sum(axis=axis, keepdims=True) / mesh.area_m2.sum()
    up_to = np.cumsum(strips).reshape(strips.shape)
    behind = up_to if shadow.side in ("left", "top") else 1 - up_to + strips
    return np.clip((behind - shadow.share) / strips, 0, 1)
