"""Finite volumes on the cell: a rectilinear grid that is fine only near the heat sources."""

import math
from collections.abc import Collection
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from ...config.errors import InputError
from ...config.recipe import Cell
from ...kernels.arrays import Floats
from .outline import TrueOutline, covered
from .scene import Crack, Scene, Shunt

_NODES_PER_PIXEL = 14
_GROWTH = 0.12  # of the spacing, per distance from a source
_COARSEST_MM = 5.0
_BREAKDOWN_EDGE_MM = 0.4
_CRACK_MM = 0.25
MOST_RESOLVED = 8  # shunts; each costs some fifty rows and columns of nodes
_UNRESOLVED_MM = 0.6
# Volumes off the silicon keep a trace of it, so that fields go on smoothly where they are interpolated.
_TRACE = 1e-4
_PARTS = 4  # of a volume's side, to find how much of it is silicon

erf = np.vectorize(math.erf, otypes=[float])

Spacing = tuple[float, float, float]  # the two ends of a stretch, and the spacing wanted along it


@dataclass(frozen=True)
class MeshAxis:
    """Nodes from one edge to the other. Each node's volume reaches halfway to its neighbours."""

    nodes_mm: Floats

    @classmethod
    def graded(cls, length_mm: float, spacings: list[Spacing], refine: float) -> "MeshAxis":
        places = np.linspace(0, length_mm, 8000)
        spacing = np.full_like(places, min(_COARSEST_MM, length_mm / 16))
        for first_mm, last_mm, wanted_mm in spacings:
            outside_mm = np.abs(places - places.clip(min(first_mm, last_mm), max(first_mm, last_mm)))
            spacing = np.minimum(spacing, wanted_mm + _GROWTH * outside_mm)
        density = refine / spacing
        count = np.concatenate([[0], np.cumsum((density[1:] + density[:-1]) / 2 * places[1])])
        return cls(np.interp(np.linspace(0, count[-1], math.ceil(count[-1]) + 1), count, places))

    @cached_property
    def walls_mm(self) -> Floats:
        nodes = self.nodes_mm
        return np.concatenate([nodes[:1], (nodes[1:] + nodes[:-1]) / 2, nodes[-1:]])

    @cached_property
    def widths_mm(self) -> Floats:
        return np.diff(self.walls_mm)

    @property
    def parts_mm(self) -> Floats:
        """For each volume, the centres of its equal parts."""
        return self.walls_mm[:-1, None] + np.outer(self.widths_mm, (np.arange(_PARTS) + 0.5) / _PARTS)

    def gaussian(self, centre_mm: Floats | float, sigma_mm: float) -> Floats:
        """Each volume's share of a normal distribution; for a column of centres, one row for each."""
        return np.diff(erf((self.walls_mm - centre_mm) / (sigma_mm * math.sqrt(2)))) / 2

    def overlap_mm(self, centre_mm: Floats | float, width_mm: float) -> Floats:
        """Each volume's length within a strip; for a column of centres, one row for each."""
        return np.diff(np.clip(self.walls_mm - centre_mm, -width_mm / 2, width_mm / 2))


class Mesh:
    """Arrays are (y, x). A link is an open wall's length over the distance between its two nodes."""

    def __init__(
        self,
        cell: Cell,
        scene: Scene,
        pixel_mm: float,
        refine: float = 1.0,
        resolved: Collection[Shunt] | None = None,
    ) -> None:
        """The mesh is finest at the `resolved` shunts, by default the strongest."""
        finest_mm = pixel_mm / _NODES_PER_PIXEL
        if resolved is None:
            resolved = sorted(scene.shunts, key=lambda shunt: -shunt.power_w)[:MOST_RESOLVED]
        across: list[Spacing] = []
        down: list[Spacing] = []
        for shunt in scene.shunts:
            spacing_mm = max(finest_mm, min(shunt.sigma_mm / 8, _BREAKDOWN_EDGE_MM))
            spacing_mm = spacing_mm if shunt in resolved else max(spacing_mm, _UNRESOLVED_MM)
            across.append((shunt.x_mm, shunt.x_mm, spacing_mm))
            down.append((shunt.y_mm, shunt.y_mm, spacing_mm))
        for region in scene.breakdowns:
            spacing_mm = max(finest_mm, min(region.width_mm / 8, region.height_mm / 8, _BREAKDOWN_EDGE_MM))
            for side in (-0.5, 0.5):
                x_mm, y_mm = region.x_mm + side * region.width_mm, region.y_mm + side * region.height_mm
                across.append((x_mm, x_mm, spacing_mm))
                down.append((y_mm, y_mm, spacing_mm))
        for crack in scene.cracks:
            ends_mm = (crack.x_mm, crack.end_x_mm), (crack.y_mm, crack.end_y_mm)
            spans_mm = [abs(last - first) + _CRACK_MM for first, last in ends_mm]
            spacing_mm = max(finest_mm, min(_CRACK_MM, max(spans_mm) / 16))
            for axis, (first, last), span_mm in zip((across, down), ends_mm, spans_mm, strict=True):
                # As many nodes along one axis as along the other: a line along an axis needs few.
                axis.append((first, last, spacing_mm * span_mm / min(spans_mm)))
                axis += [(first, first, spacing_mm), (last, last, spacing_mm)]
        self.x = MeshAxis.graded(cell.width_mm, across, refine)
        self.y = MeshAxis.graded(cell.height_mm, down, refine)
        self.outline = TrueOutline(cell, scene.wafer.chips)
        self._cut()
        self.silicon_links = self._cracked(scene.cracks)
        self.defects_w = self._spread(scene, point_mm=finest_mm / refine / 2)

    def _cut(self) -> None:
        """Open each volume and wall as far as the chamfers and chips leave it."""
        x, y, width, height = self.x.parts_mm, self.y.parts_mm, self.x.widths_mm, self.y.widths_mm[:, None]

        def silicon(x_mm: Floats, y_mm: Floats, size_mm: Floats) -> Floats:
            depth_mm = self.outline.cut_depth_mm(x_mm[None, :, None], y_mm[:, None, :, None])
            along_axis_mm = depth_mm * math.sqrt(2)  # for a cut at 45°
            return covered(along_axis_mm, size_mm[..., None, None] / _PARTS).mean(axis=(2, 3))

        self.filled = filled = np.maximum(silicon(x, y, np.maximum(width, height)), _TRACE)
        self.area_m2 = filled * width * height * 1e-6
        open_x = silicon(self.x.walls_mm[1:-1, None], y, height)
        open_y = silicon(x, self.y.walls_mm[1:-1, None], width)
        # A sliver behind a wide opening would need tiny time steps.
        open_x = open_x.clip(_TRACE, 3 * np.minimum(filled[:, 1:], filled[:, :-1]))
        open_y = open_y.clip(_TRACE, 3 * np.minimum(filled[1:], filled[:-1]))
        self.links_x = open_x * height / np.diff(self.x.nodes_mm)
        self.links_y = open_y * width / np.diff(self.y.nodes_mm)[:, None]

    def _cracked(self, cracks: Collection[Crack]) -> tuple[Floats, Floats]:
        """The links along x and y, with each crack in series. The laminate's own stay whole."""
        places_mm = self.x.nodes_mm + 1j * self.y.nodes_mm[:, None]
        across = sum(_resistance(crack, places_mm[:, :-1], places_mm[:, 1:]) for crack in cracks)
        down = sum(_resistance(crack, places_mm[:-1], places_mm[1:]) for crack in cracks)
        return self.links_x / (1 + across), self.links_y / (1 + down)

    def _spread(self, scene: Scene, point_mm: float) -> Floats:
        """Each volume's watts from shunts and breakdown regions."""
        shapes = []
        for shunt in scene.shunts:
            sigma_mm = max(shunt.sigma_mm, point_mm)
            shape = np.outer(self.y.gaussian(shunt.y_mm, sigma_mm), self.x.gaussian(shunt.x_mm, sigma_mm))
            shapes.append((shunt, shape))
        for region in scene.breakdowns:
            down = self.y.overlap_mm(region.y_mm, region.height_mm) / region.height_mm
            across = self.x.overlap_mm(region.x_mm, region.width_mm) / region.width_mm
            shapes.append((region, np.outer(down, across)))
        shapes += [(crack, self._line(crack, point_mm)) for crack in scene.cracks]
        watts = np.zeros_like(self.filled)
        for defect, shape in shapes:
            on_cell = shape * self.filled
            if not on_cell.sum() > 0.01 * shape.sum() + 1e-6:
                raise InputError(f"the defect at ({defect.x_mm:g}, {defect.y_mm:g}) mm is not on the cell")
            watts += defect.power_w * on_cell / on_cell.sum()
        return watts

    def _line(self, crack: Crack, point_mm: float) -> Floats:
        """Each volume's share of a row of spots that lie closer than the nodes."""
        start, end = np.array([[crack.x_mm, crack.y_mm], [crack.end_x_mm, crack.end_y_mm]])
        count = max(1, math.ceil(2 * math.dist(start, end) / _CRACK_MM))
        x_mm, y_mm = (start + np.outer((np.arange(count) + 0.5) / count, end - start)).T
        sigma_mm = max(crack.sigma_mm, point_mm)
        down, across = self.y.gaussian(y_mm[:, None], sigma_mm), self.x.gaussian(x_mm[:, None], sigma_mm)
        return down.T @ across / count


def _resistance(crack: Crack, firsts_mm: np.ndarray, lasts_mm: np.ndarray) -> Floats:
    """What a crack adds to the links between these nodes, which are x + iy, as a share of their own.

    A slanted one cuts the links in a staircase, which conducts as much in all as the straight line.
    """
    start_mm, end_mm = complex(crack.x_mm, crack.y_mm), complex(crack.end_x_mm, crack.end_y_mm)
    if not crack.resistance_mm or start_mm == end_mm:
        return np.zeros(firsts_mm.shape)
    # So that the crack runs from 0 to 1 on the real axis.
    first, last = ((each - start_mm) / (end_mm - start_mm) for each in (firsts_mm, lasts_mm))
    crosses = (first.imag > 0) != (last.imag > 0)
    apart = np.where(crosses, first.imag - last.imag, np.inf)
    along = first.real + (last.real - first.real) * first.imag / apart
    return (np.abs(along - 0.5) <= 0.5) * crack.resistance_mm / np.abs(apart) / abs(end_mm - start_mm)


def inflow(field: Floats, links_x: Floats, links_y: Floats) -> Floats:
    """What each node gains from its neighbours, along the last two axes."""
    across = links_x * (field[..., 1:] - field[..., :-1])
    down = links_y * (field[..., 1:, :] - field[..., :-1, :])
    gain = np.zeros_like(field)
    gain[..., :-1] = across
    gain[..., 1:] -= across
    gain[..., :-1, :] += down
    gain[..., 1:, :] -= down
    return gain


def sheet_links(cell: Cell, kelvin: Floats, links_x: Floats, links_y: Floats) -> tuple[Floats, Floats]:
    """The links' conductances through the silicon, in W/K, with each node at its own temperature."""
    half = (kelvin / 300) ** cell.conductivity_exponent * (
        cell.conductivity_w_mk * cell.thickness_um * 0.5e-6
    )
    return links_x * (half[:, 1:] + half[:, :-1]), links_y * (half[1:] + half[:-1])
