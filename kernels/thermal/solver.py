"""A cell's hottest steady temperatures: the coarse grid's, plus the sharp part around each spot."""

from dataclasses import dataclass, replace
from itertools import product

import numpy as np

from ..arrays import Floats
from .banks import Banks, at_rise, thickened
from .grids import Grids
from .heat import Load, PowerField, Spot
from .mounted import MountedCell
from .neighbours import Position, Surroundings
from .smooth import Beyond, SmoothSolver, SmoothState

_FELT_SHARE = 0.4  # of a sharp peak's height: there lies the silicon whose conductivity its losses go with
_USUAL_K = 150.0  # a hot spot's rise
_NEGLIGIBLE = 0.001  # of the rise: not worth a solve at another position


@dataclass(frozen=True)
class Peak:
    """The hottest square of one spot. Rises are above the air."""

    y_m: float
    x_m: float
    cell_k: float
    back_k: float
    own_k: float  # the part of the rise that is owed to where the measured power lies
    conducted_k: float  # the part of that which goes as one over the wafer's thickness


@dataclass(frozen=True)
class Temperatures:
    """The highest rises over the air, of the silicon and of the back face."""

    cell_k: float
    back_k: float
    peaks: tuple[Peak, ...]  # one for each spot
    smooth: SmoothState


class SteadySolver:
    """From a cell's power to its temperatures. It is made once for a recipe."""

    def __init__(self, mounted: MountedCell, grids: Grids, banks: Banks) -> None:
        self.mounted, self.grids, self.banks = mounted, grids, banks
        self._smooth = SmoothSolver(mounted, grids.coarse, banks)
        self._usual_psf = at_rise(banks.coarse, _USUAL_K)
        self.surroundings = Surroundings(mounted, grids, mounted.neighbours) if mounted.neighbours else None

    def solve(self, field: PowerField, load: Load, start: SmoothState | None = None) -> Temperatures:
        """Solves ∇·(k(T) d ∇T) + p = the faces' losses, for p = `load.scale` · `field` + `load.other`.

        Of the positions in the module that the recipe allows, it takes the one where the silicon is hottest.
        `back_k` is the highest at any.
        """
        first = self._temperatures(field, load, self.smooth_state(field, load, start))
        solved = [first] + [
            self._temperatures(
                field, load, self.smooth_state(field, load, replace(first.smooth, position=position))
            )
            for position in self._hotter_positions(field, load, first)
        ]
        return replace(max(solved, key=lambda each: each.cell_k), back_k=max(each.back_k for each in solved))

    def smooth_state(self, field: PowerField, load: Load, start: SmoothState | None = None) -> SmoothState:
        """The coarse grid alone, at the position of `start`."""
        measured, beyond = load.scale * field.smooth, None
        if around := self.surroundings:
            position = (start and start.position) or around.likely_worst(measured + load.other)
            beyond = Beyond(around, position, self._sharp_k(around, measured, field.thickness))
        return self._smooth.solve(measured + load.other, field.thickness, beyond, start)

    def _sharp_k(self, around: Surroundings, measured: Floats, thickness: float) -> Floats:
        """As much of the sharp part as the coarse grid holds. At that scale the losses hardly matter."""
        psf = thickened(self._usual_psf, self.grids.coarse.k2, self.mounted.sheet, thickness)
        return self.grids.coarse.dct.inverse(psf * around.sharpening * measured)

    def linear_psf(self, smooth: SmoothState, thickness: float) -> Floats:
        """Of Kirchhoff's variable, for a little more heat."""
        psf = at_rise(self.banks.coarse, float(smooth.cell_k.mean()))
        return thickened(psf, self.grids.coarse.k2, self.mounted.sheet, thickness)

    def linear_answer(self, power: Floats, psf: Floats, position: Position | None) -> Floats:
        """The modes of Kirchhoff's variable that smooth `power` adds, less what the edges take of it."""
        if not (around := self.surroundings) or not position:
            return psf * power
        flows_w_m = position.yielding @ around.edges.rises_k(psf * power * (1 + around.sharpening))
        return psf * (power - around.edges.sinks_w_m2(flows_w_m))

    def _hotter_positions(self, field: PowerField, load: Load, found: Temperatures) -> list[Position]:
        """For the silicon and the back face, by a linear estimate at the peaks and in each quarter."""
        around, smooth, coarse = self.surroundings, found.smooth, self.grids.coarse
        if not around or len(around.positions) == 1 or not smooth.position or smooth.flows_w_m is None:
            return []
        places: list[tuple] = [(peak.y_m, peak.x_m, peak.cell_k, peak.back_k) for peak in found.peaks]
        for rows, columns in product(*(np.array_split(np.arange(size), 2) for size in coarse.shape)):
            row, column = divmod(int(smooth.cell_k[np.ix_(rows, columns)].argmax()), columns.size)
            at = rows[row], columns[column]
            places.append((coarse.y_m[at[0]], coarse.x_m[at[1]], smooth.cell_k[at], smooth.back_k[at]))
        y_m, x_m, cell_k, back_k = np.transpose(places)
        psf = self.linear_psf(smooth, field.thickness)
        kirchhoff_k = smooth.state[0] + self._sharp_k(around, load.scale * field.smooth, field.thickness)
        driving_k = around.edges.rises_k(coarse.dct.forward(self.mounted.sheet.rise_k(kirchhoff_k)))
        more_w_m = [each.easing @ (each.flows_w_m(driving_k) - smooth.flows_w_m) for each in around.positions]
        cooled_k = more_w_m @ around.edges.cooling_k(psf, y_m, x_m).T * self.mounted.sheet.stretch(cell_k)
        chosen = [around.positions.index(smooth.position)]
        for rises_k in (cell_k, back_k):
            hottest_k = (rises_k - cooled_k).max(axis=1)
            if hottest_k.max() - hottest_k[chosen].max() > _NEGLIGIBLE * abs(found.cell_k):
                chosen.append(int(hottest_k.argmax()))
        return [around.positions[number] for number in chosen[1:]]

    def _temperatures(self, field: PowerField, load: Load, smooth: SmoothState) -> Temperatures:
        coarse, conductance_w_k = self.grids.coarse, field.thickness * self.mounted.sheet.conductance_w_k
        psf, uneven = self.linear_psf(smooth, field.thickness), load.scale * field.smooth
        uneven[0, 0] = 0
        own = self.linear_answer(uneven, psf, smooth.position)
        conducted = self.linear_answer(conductance_w_k * coarse.k2 * own, psf, smooth.position)
        modes = self.grids.square * np.array([own, conducted, *smooth.modes])
        peaks = tuple(self._peak(spot, load.scale, field.thickness, modes, smooth) for spot in field.spots)
        cell_k = np.max([smooth.cell_k.max(), *(peak.cell_k for peak in peaks)])
        back_k = np.max([smooth.back_k.max(), *(peak.back_k for peak in peaks)])
        return Temperatures(float(cell_k), float(back_k), peaks, smooth)

    def sharp_kirchhoff_k(self, spread_w_m2: Floats, rise_k: float, thickness: float) -> Floats:
        """What a spot's sources add to the coarse grid on silicon this warm: in it, and on the back face."""
        gaussians = self.grids.gaussians
        psf, to_back = (
            at_rise(bank, rise_k)[gaussians.nodes] for bank in (self.banks.sharp, self.banks.sharp_to_back)
        )
        psf = thickened(psf, gaussians.k2, self.mounted.sheet, thickness)
        whole = np.array([psf, psf * to_back])
        sharp = whole * -np.expm1(-0.5 * self.grids.split_m**2 * gaussians.k2)
        # The coarse grid knows of no chamfer, so all that one adds counts here.
        coefficients = gaussians.coefficients(np.stack([sharp, whole], axis=1)).reshape(len(whole), -1)
        flat_k = coefficients[:, : len(spread_w_m2)] @ spread_w_m2.reshape(len(spread_w_m2), -1)
        return flat_k.reshape(len(whole), *spread_w_m2.shape[1:])

    def rises_k(self, smooth: Floats, spread_w_m2: Floats, thickness: float) -> tuple[Floats, Floats, Floats]:
        """Of silicon and back face, and the sharp part alone. `smooth` is `SmoothState.modes` there."""
        sheet, (kirchhoff_k, *covered_back_k) = self.mounted.sheet, smooth
        rough_k = self.sharp_kirchhoff_k(spread_w_m2, float(sheet.rise_k(kirchhoff_k.max())), thickness)[0]
        felt_k = float(sheet.rise_k((kirchhoff_k + _FELT_SHARE * rough_k).max()))
        sharp_k, behind_k = self.sharp_kirchhoff_k(spread_w_m2, felt_k, thickness)
        back_k = cell_k = sheet.rise_k(kirchhoff_k + sharp_k)
        if covered_back_k:
            back_k = covered_back_k[0] + sheet.rise_k(kirchhoff_k + behind_k) - sheet.rise_k(kirchhoff_k)
        return cell_k, back_k, sharp_k

    def _peak(self, spot: Spot, scale: float, thickness: float, modes: Floats, smooth: SmoothState) -> Peak:
        there = self.grids.coarse.evaluate(modes, spot.y_m, spot.x_m)
        cell_k, back_k, sharp_k = self.rises_k(there[2:], scale * spot.spread_w_m2, thickness)
        if self.surroundings and smooth.flows_w_m is not None:
            back_k = back_k - self.surroundings.fine_back_edges.sinks_at(smooth.flows_w_m, spot.y_m, spot.x_m)
        row, column = divmod(int(np.where(spot.on_cell, cell_k, -np.inf).argmax()), spot.x_m.size)
        stretch = self.mounted.sheet.stretch(cell_k[row, column])
        own_k, conducted_k = (stretch * (there[:2, row, column] + sharp_k[row, column])).tolist()
        return Peak(
            y_m=float(spot.y_m[row]),
            x_m=float(spot.x_m[column]),
            cell_k=float(cell_k[row, column]),
            back_k=float(back_k[spot.on_cell].max()),
            own_k=own_k,
            conducted_k=conducted_k,
        )
