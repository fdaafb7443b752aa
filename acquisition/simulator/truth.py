"""How hot a simulated cell truly gets."""

from collections.abc import Collection
from dataclasses import dataclass, replace

import numpy as np

from ...config.errors import InputError
from ...config.settings import Settings
from ...kernels.arrays import Floats
from .mesh import MOST_RESOLVED, Mesh
from .scene import Scene, Shunt, true_bias, true_settings
from .shadow import TrueShadow, TrueSubstring, worst_shadows
from .steady import Laminate

_MELTING_C = 1414
_ROUGH = 0.4  # the refinement of a mesh that only finds the worst shadow or the hottest shunts
_RIVALS = 3  # of many shunts, those that a rough mesh finds hottest


@dataclass(frozen=True)
class TrueAnswer:
    """Means over a square of `limits.spot_mm`, put where it reads highest while wholly on the cell.

    So the answer belongs to the cell, and not to where the camera's pixels happened to fall.
    """

    max_cell_c: float
    max_back_c: float
    x_mm: float  # the square's centre on the silicon
    y_mm: float


def unsimulated(settings: Settings) -> list[str]:
    """The settings that the solver does not know. With any of them there is no true answer."""
    mounting, module = settings.mounting, settings.module
    is_used = {
        "[mounting.outdoors]": mounting.outdoors,
        "[mounting.neighbours]": mounting.neighbours,
        "mounting.convection_factor": mounting.convection_factor != 1,
        "mounting.radiation_factor": mounting.radiation_factor != 1,
        "cell.reverse_current_per_k": settings.cell.reverse_current_per_k,
        "module.voc_per_k": module and module.voc_per_k,
        "module.isc_per_k": module and module.isc_per_k,
        "module.openings": module and module.openings,
    }
    return [name for name, used in is_used.items() if used]


def has_true_answer(settings: Settings) -> bool:
    return not unsimulated(settings)


def true_answer(settings: Settings, scene: Scene, refine: float = 1.0) -> TrueAnswer:
    """At the scene's powers and the mounting's even heating, or under the module's worst straight shadow.

    `refine` divides the mesh's spacings.
    """
    if not has_true_answer(settings):
        raise InputError(f"the true temperature is known only without {', '.join(unsimulated(settings))}")
    settings, scene = true_settings(settings, scene), replace(scene, bias=true_bias(settings, scene))
    shadows, resolved = [None], None
    if settings.module or len(scene.shunts) > MOST_RESOLVED:
        rough = _Mounted(settings, scene, _ROUGH * refine)
        shadows = worst_shadows(rough.peaks_c) if settings.module else shadows
        resolved = rough.hottest_shunts(shadows[0]) if len(scene.shunts) > MOST_RESOLVED else None
    mounted = _Mounted(settings, scene, refine, resolved)
    answers = [mounted.answer(shadow) for shadow in shadows]
    hottest = max(answers, key=lambda answer: answer.max_cell_c)
    if hottest.max_cell_c > _MELTING_C:
        raise InputError(f"the silicon would melt, at {_MELTING_C} °C: lower the power")
    return replace(hottest, max_back_c=max(answer.max_back_c for answer in answers))


class _Mounted:
    """The cell in its laminate, on one mesh. A shadow is None without a module."""

    def __init__(
        self, settings: Settings, scene: Scene, refine: float, resolved: Collection[Shunt] | None = None
    ) -> None:
        self._settings, self._scene = settings, scene
        self._spot_mm = settings.limits.spot_mm or settings.view.pixel_mm
        self._mesh = mesh = Mesh(settings.cell, scene, self._spot_mm, refine, resolved)
        self._laminate = Laminate(settings.cell, settings.mounting, mesh, refine)
        self._evenly = mesh.area_m2 / mesh.area_m2.sum()
        self._tested_w = mesh.defects_w + scene.leakage_w * self._evenly
        self._substring = settings.module and TrueSubstring(settings.module, scene)
        self._last_k: Floats | None = None

    def answer(self, shadow: TrueShadow | None) -> TrueAnswer:
        cell_c, back_c = self._celsius(shadow)
        max_cell_c, x_mm, y_mm = _hottest_square(self._mesh, cell_c, self._spot_mm)
        return TrueAnswer(max_cell_c, _hottest_square(self._mesh, back_c, self._spot_mm)[0], x_mm, y_mm)

    def peaks_c(self, shadow: TrueShadow) -> tuple[float, float]:
        answer = self.answer(shadow)
        return answer.max_cell_c, answer.max_back_c

    def hottest_shunts(self, shadow: TrueShadow | None) -> list[Shunt]:
        cell_c, x, y = self._celsius(shadow)[0], self._mesh.x, self._mesh.y

        def mean_c(shunt: Shunt) -> float:
            down, across = y.overlap_mm(shunt.y_mm, self._spot_mm), x.overlap_mm(shunt.x_mm, self._spot_mm)
            return float(down @ cell_c @ across / (down.sum() * across.sum() or np.inf))

        return sorted(self._scene.shunts, key=mean_c)[-_RIVALS:]

    def _celsius(self, shadow: TrueShadow | None) -> tuple[Floats, Floats]:
        """Of the silicon and the back face."""
        mounting = self._settings.mounting
        if self._substring and shadow:
            heat_w = self._substring.heat_w(shadow, self._mesh, self._tested_w)
        else:
            heat_w = self._tested_w + mounting.even_heating_w * self._evenly
        self._last_k = rise_k = self._laminate.solve(heat_w, self._last_k)
        return mounting.ambient_c + rise_k[self._laminate.silicon], mounting.ambient_c + rise_k[-1]


def _hottest_square(mesh: Mesh, celsius: Floats, side_mm: float) -> tuple[float, float, float]:
    """Searched first at the nodes, then closely around the best of them."""
    x_mm, y_mm, best = mesh.x.nodes_mm, mesh.y.nodes_mm, (-np.inf, 0.0, 0.0)
    for _ in range(2):
        x_mm = x_mm.clip(side_mm / 2, mesh.x.nodes_mm[-1] - side_mm / 2)
        y_mm = y_mm.clip(side_mm / 2, mesh.y.nodes_mm[-1] - side_mm / 2)
        across, down = mesh.x.overlap_mm(x_mm[:, None], side_mm), mesh.y.overlap_mm(y_mm[:, None], side_mm)
        means = down @ celsius @ across.T / side_mm**2
        means[mesh.outline.cut_depth_mm(x_mm[None, :], y_mm[:, None]) < side_mm / np.sqrt(2)] = -np.inf
        row, column = np.unravel_index(means.argmax(), means.shape)
        best = max(best, (float(means[row, column]), float(x_mm[column]), float(y_mm[row])))
        x_mm, y_mm = (centre_mm + side_mm * np.linspace(-0.5, 0.5, 101) for centre_mm in best[1:])
    return best
