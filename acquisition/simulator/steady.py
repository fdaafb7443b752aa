"""The mounted cell's steady state, by three-dimensional finite volumes through the laminate."""

import math

import numpy as np

from ...config.errors import InputError
from ...config.recipe import Cell, Face, Mounting
from ...config.section import ZERO_C
from ...kernels.arrays import Floats
from .mesh import Mesh, MeshAxis, inflow, sheet_links

_STEFAN_BOLTZMANN = 5.670374419e-8
_THINNEST_MM, _GROWTH = 0.12, 0.4  # of the slices, with the distance from the silicon
_TOLERANCE = 1e-4  # of the highest rise
_MOST_PASSES = 100


class Laminate:
    """Arrays are (z, y, x), from the front face to the back. The whole stack ends at the cell's outline."""

    def __init__(self, cell: Cell, mounting: Mounting, mesh: Mesh, refine: float = 1.0) -> None:
        self._cell, self._mounting, self._mesh = cell, mounting, mesh
        self._air_k = mounting.ambient_c + ZERO_C
        front, back = _slices(mounting.front, refine)[::-1], _slices(mounting.back, refine)
        self.silicon = len(front)  # the silicon is thin enough to be one plane of nodes
        thickness_m, conductivity = np.reshape(front + back, (-1, 2)).T
        self._through_w_m2k = conductivity / thickness_m
        halves = np.pad(conductivity * thickness_m / 2, 1)
        self._along_w_k = halves[1:] + halves[:-1]
        self._modes_x, self._modes_y = _lateral_modes(mesh.x), _lateral_modes(mesh.y)

    def solve(self, heat_w: Floats, guess_k: Floats | None = None) -> Floats:
        """The rise above the air. Each pass freezes k(T), linearises the faces' loss and corrects."""
        rise_k = np.zeros((len(self._along_w_k), *heat_w.shape)) if guess_k is None else guess_k.copy()
        for _ in range(_MOST_PASSES):
            links = self._links(rise_k)
            excess_w, slope_w_k = self._conducted(rise_k, links), np.zeros_like(rise_k)
            excess_w[self.silicon] += heat_w
            for plane, face in ((0, self._mounting.front), (-1, self._mounting.back)):
                flux, slope = self._loss(face, rise_k[plane])
                excess_w[plane] -= flux * self._mesh.area_m2
                slope_w_k[plane] += slope * self._mesh.area_m2
            correction_k = self._correction(excess_w, links, slope_w_k)
            largest_k, highest_k = np.abs(correction_k * self._mesh.filled).max(), rise_k.max()
            rise_k += correction_k * min(1, (200 + highest_k) / (largest_k + 1e-12))
            if largest_k <= _TOLERANCE * highest_k:
                return rise_k
        raise InputError("the cell has no steady temperature at this power: lower the defects' power")

    def _loss(self, face: Face, rise_k: Floats) -> tuple[Floats, Floats]:
        kelvin, radiating = self._air_k + rise_k, face.emissivity * _STEFAN_BOLTZMANN
        free = face.free_convection * np.abs(rise_k) ** 0.25
        flux = (face.convection_w_m2k + free) * rise_k + radiating * (kelvin**4 - self._air_k**4)
        # Free convection alone has no slope at the start.
        return flux, np.maximum(face.convection_w_m2k + 1.25 * free + 4 * radiating * kelvin**3, 1e-3)

    def _links(self, rise_k: Floats) -> tuple[Floats, Floats]:
        mesh, along = self._mesh, self._along_w_k[:, None, None]
        across, down = along * mesh.links_x, along * mesh.links_y
        sheet = sheet_links(self._cell, self._air_k + rise_k[self.silicon], *mesh.silicon_links)
        across[self.silicon] += sheet[0]
        down[self.silicon] += sheet[1]
        return across, down

    def _conducted(self, rise_k: Floats, links: tuple[Floats, Floats]) -> Floats:
        gain_w = inflow(rise_k, *links)
        through_w = np.diff(rise_k, axis=0) * self._mesh.area_m2 * self._through_w_m2k[:, None, None]
        gain_w[:-1] += through_w
        gain_w[1:] -= through_w
        return gain_w

    def _correction(self, excess_w: Floats, links: tuple[Floats, Floats], slope_w_k: Floats) -> Floats:
        """Conjugate gradients, until the residual has fallen thirtyfold.

        An even, uncut laminate separates by axes. Its inverse is the preconditioner: it sets the speed
        and has no part in the answer.
        """
        along_w_k = self._along_w_k.copy()
        along_w_k[self.silicon] = links[0][self.silicon].mean() / self._mesh.links_x.mean()
        slope_w_m2k = slope_w_k.sum(axis=(1, 2)) / self._mesh.area_m2.sum()
        rates_z, z = _modes(self._through_w_m2k, along_w_k, slope_w_m2k)
        (rates_y, y), (rates_x, x) = self._modes_y, self._modes_x
        rates = rates_z[:, None, None] + rates_y[:, None] + rates_x
        rates, z, y, x = (part.astype(np.float32) for part in (rates, z, y, x))

        answer, direction, residual = np.zeros_like(excess_w), np.zeros_like(excess_w), excess_w
        sizes = [math.inf]
        for _ in range(_MOST_PASSES):
            modes = np.tensordot(z.T, y.T @ residual.astype(np.float32) @ x, 1)
            guess = (y @ np.tensordot(z, modes / rates, 1) @ x.T).astype(float)
            sizes.append(float(np.vdot(residual, guess)))
            if sizes[-1] <= 1e-3 * sizes[1]:
                break
            direction = guess + sizes[-1] / sizes[-2] * direction
            drawn_w = slope_w_k * direction - self._conducted(direction, links)
            length = sizes[-1] / np.vdot(direction, drawn_w)
            answer, residual = answer + length * direction, residual - length * drawn_w
        return answer


def _slices(face: Face, refine: float) -> list[tuple[float, float]]:
    """Thickness in metres and conductivity, from the silicon outwards."""
    slices, near_mm = [], _THINNEST_MM / _GROWTH
    for layer in face.layers:
        far_mm = near_mm + layer.thickness_mm
        count = math.ceil(refine * math.log(far_mm / near_mm) / _GROWTH)
        slices += [
            (mm / 1e3, layer.conductivity_w_mk) for mm in np.diff(np.geomspace(near_mm, far_mm, count + 1))
        ]
        near_mm = far_mm
    return slices


def _lateral_modes(axis: MeshAxis) -> tuple[Floats, Floats]:
    return _modes(1e3 / np.diff(axis.nodes_mm), axis.widths_mm / 1e3, np.zeros_like(axis.nodes_mm))


def _modes(links: Floats, weights: Floats, leaks: Floats) -> tuple[Floats, Floats]:
    """Of a chain of nodes: the eigenvalues, and eigenvectors that are orthonormal under the weights."""
    difference = np.diff(np.eye(len(weights)), axis=0)
    scale = 1 / np.sqrt(weights)[:, None]
    rates, vectors = np.linalg.eigh(scale * (difference.T * links @ difference + np.diag(leaks)) * scale.T)
    return np.maximum(rates, 0), scale * vectors
