"""The cell's temperature on the tester, stepped through time."""

import math
from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from ...config.section import ZERO_C
from ...config.settings import Settings
from ...kernels.arrays import Floats
from .mesh import Mesh, inflow, sheet_links
from .scene import Scene, true_settings

# After the bias switches, a step is short against the time that heat takes to cross a pixel.
# Later steps grow with the time since, slowly enough for a straight line to join two moments.
_FIRST_STEP_S_MM2 = 3e-4
_STEP_GROWTH = 0.25


@dataclass(frozen=True)
class Heating:
    mesh: Mesh
    time_s: Floats  # (moments,)
    even_k: Floats  # (moments,) the temperature far from any defect
    rise_k: Floats  # (moments, y, x) on top of that, at the mesh's nodes


def heat(settings: Settings, scene: Scene, time_s: Floats, pulses_s: Floats) -> Heating:
    """From the first pulse or time to the last time. Every one of `time_s` is among the moments."""
    settings, wafer, bias = true_settings(settings, scene), scene.wafer, scene.bias
    mesh = Mesh(settings.cell, scene, settings.view.pixel_mm)
    sheet = _Sheet(settings, mesh)
    first_s = float(np.append(time_s, pulses_s).min().round(9))
    first_step_s = _FIRST_STEP_S_MM2 * settings.view.pixel_mm**2
    moments_s = np.array([first_s, *_step_ends(first_s, time_s, pulses_s.ravel(), first_step_s)])
    full_power_s = _full_power_s(moments_s, pulses_s, settings.tester.rise_ms / 1e3, bias.fall_ms / 1e3)
    levels = bias.reached**2 * np.diff(full_power_s) / np.diff(moments_s)

    even_k = wafer.temperature_c + ZERO_C + wafer.flash_k * np.exp(-moments_s / wafer.cooling_s)
    rise_k, leaked_k = np.zeros((len(moments_s), *mesh.area_m2.shape), np.float32), 0.0
    rise_k[0] = wafer.uneven_k * np.cos(math.pi / 2 * mesh.x.nodes_mm / settings.cell.width_mm) ** 2
    leakage_k_s = scene.leakage_w / float(sheet.capacity_j_k.sum())
    for step, (step_s, level) in enumerate(zip(np.diff(moments_s).tolist(), levels.tolist(), strict=True)):
        if (level and mesh.defects_w.any()) or rise_k[step].any():
            rise_k[step + 1] = sheet.advance(float(even_k[step]), rise_k[step], step_s, level)
        kept = math.exp(-sheet.loss_per_s * step_s / 2)
        leaked_k = (leaked_k * kept + level * leakage_k_s * step_s) * kept
        even_k[step + 1] += leaked_k
    return Heating(mesh, moments_s, even_k, rise_k)


def _full_power_s(time_s: Floats, pulses_s: Floats, rise_s: float, fall_s: float) -> Floats:
    """The energy given by each time, as seconds at full power."""
    start_s, end_s = pulses_s.T
    on_s, off_s = time_s[:, None].clip(start_s, end_s) - start_s, np.maximum(time_s[:, None] - end_s, 0)
    risen = -np.expm1(-on_s / rise_s) if rise_s else 1.0
    fallen = -np.expm1(-off_s / fall_s) if fall_s else 1.0
    return np.sum(on_s - risen * (rise_s - fall_s * fallen), axis=1)


def _step_ends(now_s: float, time_s: Floats, switches_s: Floats, first_step_s: float) -> Iterator[float]:
    # Rounded, so that a frame at a switch makes no step of next to no length.
    time_s, switches_s = time_s.round(9), switches_s.round(9)
    stops_s = np.union1d(time_s, switches_s[switches_s < time_s.max()])
    for stop_s in stops_s.tolist():
        switched_s = float(switches_s[switches_s <= now_s].max(initial=-math.inf))
        while now_s < stop_s:
            step_s = first_step_s + _STEP_GROWTH * (now_s - switched_s)
            now_s = stop_s if now_s + 1.3 * step_s >= stop_s else now_s + step_s
            yield now_s


class _Sheet:
    """C dT/dt = div(k(T) grad T) + P − loss, in single precision for speed."""

    def __init__(self, settings: Settings, mesh: Mesh) -> None:
        self._cell = cell = settings.cell
        capacity_j_m2k = cell.density_kg_m3 * cell.heat_capacity_j_kgk * cell.thickness_um * 1e-6
        self.capacity_j_k = (capacity_j_m2k * mesh.area_m2).astype(np.float32)
        self.loss_per_s = settings.tester.heat_loss_w_m2k / capacity_j_m2k
        self._links = [links.astype(np.float32) for links in mesh.silicon_links]
        self._defects_w = mesh.defects_w.astype(np.float32)
        self._chequer = (1 - 2 * (np.indices(mesh.area_m2.shape).sum(axis=0) % 2)).astype(np.float32)

    def advance(self, even_k: float, start_k: Floats, step_s: float, level: float) -> Floats:
        """One step at this share of the power, with the conductivity that a rough half step predicts."""
        halfway_k = start_k
        if self._cell.conductivity_exponent:
            halfway_k = self._solve(start_k, even_k + start_k, step_s / 2, level)
        return self._solve(start_k, even_k + halfway_k, step_s, level)

    def _solve(self, start_k: Floats, kelvin: Floats, step_s: float, level: float) -> Floats:
        """A second-order Runge-Kutta-Legendre step: explicit, and s stages cover s²/4 Euler steps."""
        links = sheet_links(self._cell, kelvin, *self._links)
        per_joule, defects_w = step_s / self.capacity_j_k, level * self._defects_w

        def change(rise_k: Floats) -> Floats:
            gain_w = inflow(rise_k, *links)
            if level:
                gain_w += defects_w
            gain_w *= per_joule
            return gain_w - self.loss_per_s * step_s * rise_k if self.loss_per_s else gain_w

        # No pattern decays faster than a chequerboard does at its stiffest node.
        stiffness = float(np.abs(inflow(self._chequer, *links) * per_joule).max()) + self.loss_per_s * step_s
        stages = max(3, math.ceil(math.sqrt(2 * stiffness + 2.25)))
        weight = 4 / (stages**2 + stages - 2)
        b = [max(1 / 3, (j * j + j - 2) / (2 * j * (j + 1) or 1)) for j in range(stages + 1)]
        first = change(start_k)
        before, moved = np.zeros_like(first), b[1] * weight * first
        for j in range(2, stages + 1):
            mu, nu = (2 * j - 1) / j * b[j] / b[j - 1], (1 - j) / j * b[j] / b[j - 2]
            push = change(start_k + moved) - (1 - b[j - 1]) * first
            before, moved = moved, mu * moved + nu * before + mu * weight * push
        return start_k + moved
