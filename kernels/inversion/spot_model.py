"""What the camera shows of one spot's sources: through conduction, Planck's law, emissivity and lens.

One source has a free place, size and shape. A `Lattice` of wider ones stands for whatever else is there: a
crack, a leaking edge, a neighbour, or broad breakdown. A source of variance σ² and power P gives, in
Kirchhoff's variable,

    θ(r, t) = P / C · Σⱼ aⱼ(t) N(r; σ² + vⱼ)

with C the sheet's heat capacity, N a round normal density, and aⱼ the `GaussianSum` of the modes' responses.
Edges are mirrors, and a `Chamfer` adds its images. Metal may cover the free source more than the picture
before the pulses showed. The spot's own afterglow tells how much, so that is fitted too.
"""

import math

import numpy as np
from scipy.special import ndtr

from ..arrays import Floats, Mask
from ..compiled import compiled
from ..lockin.timing import Drive, DriveEstimate
from ..thermal.gaussians import mirrored_densities
from ..thermal.heat import Sources
from .lattice import Lattice
from .preprocess import BLIND
from .setup import Setup
from .window import Axis, Window

# The unknowns, in this order, and then the lattice's powers. Those without a bound come first.
ROW, COLUMN, SHAPE, SHIFT, RISE, LAG, SIZE, COVER, POWER = range(9)
OWN = POWER + 1
SPREAD_M = 0.03  # about how far a spot's heat spreads in a laminate; it only enters logarithms

_USUAL_SIGMA_M = 0.2e-3  # an assumption that counts only where the frames cannot tell, as under a bar
_COVER_M = 0.35e-3  # the standard deviation of what covers it: an assumption, for a speck or a thin busbar
_NO_COVER_SD = 0.2  # of its optical depth: with less, the picture rules out a speck of 0.3 mm radius
_SQUARE = 0.107  # over a square, ln r² has the mean that it has under a Gaussian of σ² = this · side²
# SHAPE times these Gaussians changes neither power nor size. At −0.46 the source has a flat disc's kurtosis.
_SHAPE_VARIANCES, _SHAPE_POWERS = np.array([1.0, 0.4, 1.6]), np.array([-2, 1, 1])


def peak_per_watt(distance_m2: Floats | float, sigma_m: Floats | float, spot_m: float) -> Floats:
    """Roughly the steady θ · conductance over a square at this squared distance from a source of one watt.

    Under a Gaussian, the mean of ln r² is ln 1.12 σ².
    """
    core_m2 = 1.12 * (np.square(sigma_m) + _SQUARE * spot_m**2)
    return np.log1p(SPREAD_M**2 / (distance_m2 + core_m2)) / (4 * np.pi)


class SpotModel:
    """The channels that a window would show, as a function of its unknowns."""

    def __init__(self, setup: Setup, window: Window, drive: DriveEstimate, is_extended: bool = False) -> None:
        """`drive` is the prior. What it gives no standard deviation is not fitted.

        Heat that `is_extended` beyond one source, as along a crack, gets a fine lattice.
        """
        self.drive, self.is_extended, self._series = drive, is_extended, {}
        self.setup, self.window, self.pose = setup, window, setup.data.layout.pose
        self._rates, self.pulse_s = setup.rates(setup.gaussians.k2), setup.data.demodulated.timing.pulse_s
        self._least_m2 = _SQUARE * setup.spot_m**2  # SIZE is ln(σ² + this), in which the peak is linear
        self._centre, self._spreads_m2 = self._centroid(), setup.gaussians.variances_m2
        y_m, x_m = map(float, self.pose.to_cell(*self._centre))
        self.chamfer = self.pose.chamfer_near(y_m, x_m, 2 * window.reach_m)
        self._mirrors = self._edges(*self._centre)
        self.lattice = Lattice(
            window, self._centre, self._mirrors, self.chamfer, self._spreads_m2, is_extended
        )

    def priors(self) -> tuple[Floats, Floats, Floats]:
        """The unknowns' means, standard deviations and lower bounds."""
        powers_sd = np.append(1e3, np.where(self.lattice.is_beyond_chamfer(), 1e-6, 1e3))
        # Metal that the picture shows within the blur may in truth all lie on the source.
        near_m2 = self.covered_m2(self._centre, self.window.emissivity)
        cover_sd = min(math.hypot(near_m2, self.window.unseen_m2) / (2 * math.pi * _COVER_M**2), 2.0)
        # A covered point also fits a narrow crack, and so well that no prior would stop it.
        if self.is_extended and cover_sd < _NO_COVER_SD:
            cover_sd = 1e-6
        cover = self.window.lack.amount_of(self.window.seen(self._around(self._centre, _COVER_M)))
        none, usual = np.zeros(powers_sd.size), math.log(_USUAL_SIGMA_M**2 + self._least_m2)
        return (
            np.array([*self._centre, 0, *self.drive.mean, usual, max(cover, 0), *none]),
            np.array([1.5, 1.5, 0.25, *np.maximum(self.drive.sd, 1e-9), 1.0, cover_sd, *powers_sd]),
            np.array([*[-np.inf] * (SHIFT + 1), 0, 0, math.log(self._least_m2), 0, *none]),
        )

    def cover(self, unknowns: Floats) -> Floats:
        """(strip, strip): the optical depth of the metal on the free source. An opaque cover grows wider."""
        depth = float(unknowns[COVER])
        return depth * self._around(unknowns[:2], _COVER_M * math.hypot(1, depth / 2))

    def covered_m2(self, place: Floats, emissivity: Floats) -> float:
        """The area of the metal and bars that lie within the blur of this row and column."""
        window, blur_px = self.window, math.hypot(self.window.lens.blur_px, 0.5)
        weights = self._around(place, math.hypot(_COVER_M, blur_px * self.pose.pitch_x_m))
        fitted_m2 = window.area_m2(weights * (window.silicon - emissivity / window.clean))
        # On an edge a speck is not fitted, because it looks like a notch. The picture still lacks its area.
        speck = window.silicon * self._around(place, _COVER_M)
        lacking_m2 = window.lack.amount_of(window.seen(speck), least_silicon=0) * window.area_m2(speck)
        return fitted_m2 + max(lacking_m2 - window.unseen_m2, 0.0)

    def _around(self, place: Floats, sigma_m: float) -> Floats:
        """(strip, strip): a Gaussian of height 1."""
        down, across = (
            np.diff(ndtr((axis.borders - at) * (axis.pitch_m / sigma_m))) / (axis.widths * axis.pitch_m)
            for axis, at in zip(self.window.axes, place, strict=True)
        )
        return np.outer(2 * math.pi * sigma_m**2 * down, across).astype(np.float32)

    def sources(self, unknowns: Floats) -> Sources:
        """The free one, the lattice, and the three that shape the free one."""
        lattice, own_m = self.lattice, self._sigma_m(unknowns[SIZE])
        places_m = (
            np.concatenate([[at_m], fixed_m.ravel(), [at_m] * 3])
            for at_m, fixed_m in zip(
                self.pose.to_cell(*unknowns[:2]), (lattice.y_m, lattice.x_m), strict=True
            )
        )
        y_m, x_m = (
            size_m - np.abs(size_m - np.abs(at_m))
            for at_m, size_m in zip(places_m, (self.pose.height_m, self.pose.width_m), strict=True)
        )
        sigma_m = np.concatenate([[own_m], lattice.sigma_m.ravel(), own_m * np.sqrt(_SHAPE_VARIANCES)])
        return Sources(
            y_m, x_m, sigma_m, np.append(unknowns[POWER:], unknowns[POWER] * unknowns[SHAPE] * _SHAPE_POWERS)
        )

    def peak_slopes(self, unknowns: Floats) -> Floats:
        """Of the steady peak on the free source, by each unknown, as `peak_per_watt` has it."""
        sources, spot_m, step = self.sources(unknowns), self.setup.spot_m, 0.05
        # The free source once more for each of its unknowns that the peak depends on.
        y_m, x_m, sigma_m, _ = (np.append(each, [each[0]] * 3) for each in sources)
        y_m[-3] += step * self.window.down.pitch_m
        x_m[-2] += step * self.window.across.pitch_m
        sigma_m[-1] = self._sigma_m(unknowns[SIZE] + step)
        squares = []
        for at_m, size_m in ((y_m, self.pose.height_m), (x_m, self.pose.width_m)):
            square_m = np.append(np.full(at_m.size - 3, at_m[0]), at_m[-3:])
            square_m = square_m.clip(spot_m / 2, size_m - spot_m / 2)
            squares.append(np.square(np.array([at_m, -at_m, 2 * size_m - at_m]) - square_m))
        squares_m2 = squares[0][:, None] + squares[1]
        each = peak_per_watt(squares_m2, sigma_m, spot_m).sum(axis=(0, 1))
        # Of the lattice, the smooth part comes from the frames themselves.
        each[1:-6] -= peak_per_watt(squares_m2, np.hypot(sigma_m, 3e-3), spot_m).sum(axis=(0, 1))[1:-6]
        slopes = np.append(np.zeros(POWER), each[:-6])
        slopes[SHAPE] = unknowns[POWER] * (each[-6:-3] @ _SHAPE_POWERS)
        slopes[[ROW, COLUMN, SIZE]] = unknowns[POWER] * (each[-3:] - each[0]) / step
        return slopes

    def series(self, drive: Floats, storage: float) -> Floats:
        """(frame, term): aⱼ / C. `storage` is a factor on the heat capacity."""
        if (key := (*drive.round(8).tolist(), storage)) not in self._series:
            data = self.setup.data
            response = data.demodulated.timing.response(self._rates / storage, Drive(*key[:3]))
            series = self.setup.gaussians.coefficients(response) / (storage * data.sheet.capacity_j_m2k)
            self._series[key] = series.astype(np.float32)
        return self._series[key]

    def free_source(self, tried: Floats, cut: bool = True) -> Floats:
        """(try, term, strip, strip), in 1/m², for each row of unknowns. Unless `cut`, without the chamfer."""
        rows, columns, shapes, sizes = tried[:, [ROW, COLUMN, SHAPE, SIZE]].T
        variances_m2, (down, across) = self._sigma_m(sizes) ** 2, self.window.axes
        # Each try is three Gaussians, as `_shapes` takes them.
        parts = np.empty((len(tried), 3, 6))
        parts[..., 2:4] = self._mirrors[0] * down.pitch_m, self._mirrors[1] * across.pitch_m
        parts[..., 4] = variances_m2[:, None] * _SHAPE_VARIANCES
        parts[..., 5] = shapes[:, None] * _SHAPE_POWERS + (1, 0, 0)

        def at(rows: Floats, columns: Floats) -> Floats:
            parts[..., 0], parts[..., 1] = rows[:, None] * down.pitch_m, columns[:, None] * across.pitch_m
            return _shapes(down.borders_m, across.borders_m, self._spreads_m2, parts)

        found = at(rows, columns)
        if self.chamfer and cut:
            places_m = self.pose.to_cell(rows, columns)
            for y_m, x_m, weights in self.chamfer.images(*places_m, self._spreads_m2[:, None] + variances_m2):
                found += weights.T.astype(np.float32)[..., None, None] * at(*self.pose.to_frame(y_m, x_m))
        return found

    def _sigma_m(self, size: Floats) -> Floats:
        return np.sqrt(np.maximum(np.exp(size) - self._least_m2, 0))

    def _centroid(self) -> Floats:
        """Of the strongest pixels near the middle, so between the two lobes of a source under a bar."""
        window, data = self.window, self.setup.data
        lines = (
            data.lost[window.down.part, window.across.middle],
            data.lost[window.down.middle, window.across.part],
        )
        is_near = np.outer(*map(_near_or_across, window.axes, lines))
        weights = (np.square(data.strength[window.part], dtype=float) ** 2 + 1e-30) * is_near
        moments = weights.sum(axis=1) @ window.down.pixels, weights.sum(axis=0) @ window.across.pixels
        return np.array(moments) / weights.sum()

    def _edges(self, row: float, column: float) -> tuple[float, float]:
        """The row of the nearer level edge and the column of the nearer upright one, beside this place."""
        y_m, x_m = map(float, self.pose.to_cell(row, column))
        down_m = self.pose.height_m * (y_m > self.pose.height_m / 2) - y_m
        across_m = self.pose.width_m * (x_m > self.pose.width_m / 2) - x_m
        return row + down_m / self.window.down.pitch_m, column + across_m / self.window.across.pitch_m


def _near_or_across(axis: Axis, lost: Floats) -> Mask:
    """The pixels beside the middle one, and those up to the far side of a bar that begins there."""
    is_near, is_barred = (
        np.abs(axis.pixels - axis.middle) <= 1,
        np.convolve(lost > BLIND, np.ones(3), "same") > 0,
    )
    runs = np.cumsum(~(is_near | is_barred))
    return (is_near | is_barred) & (runs == runs[axis.middle - axis.part.start])


@compiled("f8[row] f8[column] f8[term] f8[try,part,6] -> f4[try,term,row-1,column-1]")
def _shapes(down_m: Floats, across_m: Floats, spreads_m2: Floats, parts: Floats) -> Floats:
    """In 1/m², summed over the parts. Each is a place and an edge on both axes, a variance and a power."""
    shapes = []
    for each in parts:
        down = mirrored_densities(down_m[:-1], down_m[1:], spreads_m2, each[:, [0, 2, 4]])
        across = mirrored_densities(across_m[:-1], across_m[1:], spreads_m2, each[:, [1, 3, 4]])
        shapes.append((down * each[:, 5:].astype(np.float32)).transpose(0, 2, 1) @ across)
    return np.array(shapes)
