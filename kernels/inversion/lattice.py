"""The fixed sources around a spot, which stand for all that its free source is not."""

import numpy as np

from ..arrays import Floats, Mask
from ..geometry.pose import Pose
from ..thermal.chamfer import Chamfer
from ..thermal.gaussians import mirrored_densities
from .window import Window

# In spacings from the centre. The outermost stand for all beyond, and the fine ones can follow a crack.
_PLACES, _FINE_PLACES = (1, 2.1, 3.5, 5.8), (0.5, 1, 1.6, 2.4, 3.6, 5.8)
_WIDTH = 0.55  # of the distance between sources: enough not to ripple


def spacing_px(pose: Pose) -> float:
    """Of the lattice's middle: what both a pulse of 20 ms and the camera resolve."""
    return max(1.2e-3 / pose.pitch_x_m, 1.5)


def reach_px(pose: Pose) -> int:
    """From a window's middle to its rim."""
    return round(4 * spacing_px(pose))


class Lattice:
    """Gaussians in rows and columns. `centre` and the `mirrors` are each a row and a column of the frame."""

    def __init__(
        self,
        window: Window,
        centre: Floats,
        mirrors: tuple[float, float],
        chamfer: Chamfer | None,
        spreads_m2: Floats,
        is_fine: bool,
    ) -> None:
        outwards = np.array(_FINE_PLACES if is_fine else _PLACES)
        self._places = np.concatenate([-outwards[::-1], [0], outwards])
        self._window, self._mirrors, self._chamfer, self._spreads_m2 = window, mirrors, chamfer, spreads_m2
        self._pose = pose = window.data.layout.pose
        (rows, self._down_m), (columns, across_m) = (
            self._along(axis, centre[axis], middle) for axis, middle in enumerate((pose.row, pose.column))
        )
        self.y_m, self.x_m = pose.to_cell(rows[:, None], columns)
        self.sigma_m = np.sqrt(np.outer(self._down_m, across_m))
        # In 1/m, down and across: the sources' own, and then their images' in the chamfer.
        # Each broadcasts to (term, row of the lattice, column, strip).
        down, across = self._profiles(0, rows, self._down_m), self._profiles(1, columns, across_m)
        self.profiles = [(down[:, :, None], across[:, None])]
        if chamfer:
            variances_m2 = np.add.outer(spreads_m2, self.sigma_m**2)
            for y_m, x_m, weights in chamfer.images(self.y_m, self.x_m, variances_m2):
                places = pose.to_frame(y_m, x_m)
                down, across = (self._profiles(axis, places[axis], self.sigma_m) for axis in (0, 1))
                self.profiles.append((weights.astype(np.float32)[..., None] * down, across))

    def is_beyond_chamfer(self) -> Mask:
        if not self._chamfer:
            return np.zeros(self.y_m.shape, bool)
        return self._chamfer.depth_m(self.y_m, self.x_m) < -self._down_m.min() / 2

    def spread_w_m2(self, powers_w: Floats, cut: bool = True) -> Floats:
        """(term, strip, strip). Unless `cut`, as if there were no chamfer."""
        powers_w = powers_w.reshape(self.y_m.shape).astype(np.float32)
        (down, across), *images = self.profiles
        spread = down[:, :, 0].transpose(0, 2, 1) @ (powers_w @ across[:, 0])
        for down, across in images if cut else ():
            is_on = powers_w != 0
            spread += (down[:, is_on].transpose(0, 2, 1) * powers_w[is_on]) @ across[:, is_on]
        return spread

    def _along(self, axis: int, centre: float, middle: float) -> tuple[Floats, Floats]:
        """Places and sizes. Those beyond an edge give way to one on it, as narrow as a leaking edge."""
        spacing, edge = spacing_px(self._pose), self._mirrors[axis]
        places, steps = centre + spacing * self._places, spacing * np.gradient(self._places)
        if (is_beyond := np.sign(middle - edge) * (places - edge) < steps.min() / 4).any():
            places = np.append(places[~is_beyond], edge)
            steps = np.append(steps[~is_beyond], steps.min() / 2)
        return places, _WIDTH * steps * self._window.axes[axis].pitch_m

    def _profiles(self, axis: int, places: Floats, sigmas_m: Floats) -> Floats:
        """(term, ..., strip), for sources at these rows or columns."""
        strips = self._window.axes[axis]
        mirrors_m = np.full(places.size, self._mirrors[axis] * strips.pitch_m)
        sources = np.array([places.ravel() * strips.pitch_m, mirrors_m, sigmas_m.ravel() ** 2]).T
        profiles = mirrored_densities(strips.borders_m[:-1], strips.borders_m[1:], self._spreads_m2, sources)
        return profiles.reshape(len(profiles), *places.shape, -1)
