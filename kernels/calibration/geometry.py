"""Pixel size, position and tilt, from the outline of a cell of known size."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import Self

import numpy as np

from ...config.recipe import Cell
from ...config.view import MAX_TILT_DEG, View
from ..arrays import Floats
from ..radiometry.tilt import Pinhole, pixel_grid
from .edges import EdgePoints
from .robust import rms

_TAPE_ERROR = 0.15  # generous, so that a clear perspective overrules a wrong distance
_EDGE_ERROR_PX = 0.1
_UNTILTED_PX = 0.15  # an outline that fits this well is not worth resampling every frame for
_FAR_MM = 1e9


@dataclass(frozen=True)
class Geometry:
    """A camera, and a cell's place before it."""

    pinhole: Pinhole
    offset_mm: tuple[float, float]
    rotation_deg: float

    @classmethod
    def usual(cls, view: View) -> Self:
        pinhole = Pinhole(view.pixel_mm, view.distance_mm or _FAR_MM, view.tilt_deg)
        return cls(pinhole, view.offset_mm, view.rotation_deg)

    def rectified(self) -> Self:
        return replace(self, pinhole=replace(self.pinhole, tilt_deg=(0.0, 0.0)))

    def on_cell(self, column: Floats, row: Floats) -> tuple[Floats, Floats]:
        """What pixels show, in mm from the cell's centre along its sides."""
        x_mm, y_mm = self.pinhole.to_plane(column, row)
        place = (x_mm + 1j * y_mm - complex(*self.offset_mm)) * np.exp(-1j * np.radians(self.rotation_deg))
        return place.real, place.imag

    def depth_mm(self, cell: Cell, shape: tuple[int, ...]) -> Floats:
        """How far inside the cell's outline each pixel of a frame looks. Negative: outside."""
        x_mm, y_mm = self.on_cell(*pixel_grid(shape))
        across, down = cell.width_mm / 2 - np.abs(x_mm), cell.height_mm / 2 - np.abs(y_mm)
        return np.minimum(np.minimum(across, down), (across + down - cell.chamfer_mm) / np.sqrt(2))

    def misses_px(self, edges: EdgePoints, cell: Cell) -> Floats:
        """How far each point lies from its side of the cell."""
        x_mm, y_mm = self.on_cell(edges.column, edges.row)
        sides_mm = np.array([-cell.width_mm, cell.width_mm, -cell.height_mm, cell.height_mm]) / 2
        return (np.where(edges.side < 2, x_mm, y_mm) - sides_mm[edges.side]) / self.pinhole.pixel_mm


def fit_geometry(edges: EdgePoints, cell: Cell, distance_mm: float | None) -> Geometry:
    """A tilt is fitted only with the distance. Without it, a cell of the wrong size would pass for one."""

    def geometry_of(values: Floats) -> Geometry:
        log_pixel, x_mm, y_mm, rotation_deg, *slant = values.tolist()
        distance = (distance_mm or _FAR_MM) * (np.exp(slant[2]) if slant else 1.0)
        tilt_deg = (slant[0], slant[1]) if slant else (0.0, 0.0)
        return Geometry(
            Pinhole(float(np.exp(log_pixel)), float(distance), tilt_deg), (x_mm, y_mm), rotation_deg
        )

    def misses(values: Floats) -> Floats:
        # The points' errors are not independent, so all together weigh as the eight ends of the sides.
        weighted = geometry_of(values).misses_px(edges, cell) / _EDGE_ERROR_PX * np.sqrt(8 / len(edges.side))
        return np.append(weighted, values[6:] / _TAPE_ERROR)

    pixel_mm = cell.width_mm / np.ptp(edges.column)
    flat = _least_squares(misses, np.array([np.log(pixel_mm), 0.0, 0.0, 0.0]))
    flat_px = rms(geometry_of(flat).misses_px(edges, cell))
    if distance_mm is None or flat_px < _UNTILTED_PX:
        return geometry_of(flat)
    # Foreshortening is the same from either side, so there is more than one valley to look into.
    starts = [np.array([*flat, east, south, 0]) for east in (-15, 15) for south in (-15, 15)]
    fits = [_least_squares(misses, start) for start in starts]
    possible = [fit for fit in fits if np.hypot(fit[4], fit[5]) <= MAX_TILT_DEG]
    best = geometry_of(min([flat, *possible], key=lambda values: np.square(misses(values)).sum()))
    # A lens's distortion is no tilt, although a little of one always fits it slightly better.
    return best if rms(best.misses_px(edges, cell)) < 0.7 * flat_px else geometry_of(flat)


def _least_squares(residuals: Callable[[Floats], Floats], values: Floats) -> Floats:
    """Levenberg and Marquardt's method."""
    damping, now = 1e-3, residuals(values)
    for _ in range(100):
        slopes = np.transpose([residuals(values + 1e-6 * unit) - now for unit in np.eye(len(values))]) / 1e-6
        normal = slopes.T @ slopes
        step = np.linalg.lstsq(normal + damping * np.diag(normal.diagonal()), -slopes.T @ now)[0]
        with np.errstate(all="ignore"):  # a wild step is NaN, and is not taken
            then = residuals(values + step)
            better = then @ then < now @ now
        if better:
            values, now = values + step, then
        damping *= 0.2 if better else 5
        if np.abs(step).max() < 1e-6:
            break
    return values


def margin_mm(geometry: Geometry, cell: Cell, shape: tuple[int, ...]) -> float:
    """The least room between the cell and the border, in the camera's frame and in the rectified one."""
    corners = (np.array([1, 1, -1, -1]) * cell.width_mm + np.array([1j, -1j, 1j, -1j]) * cell.height_mm) / 2
    corners = corners * np.exp(1j * np.radians(geometry.rotation_deg)) + complex(*geometry.offset_mm)
    pixel_mm = geometry.pinhole.pixel_mm
    rectified = corners.real / pixel_mm, corners.imag / pixel_mm
    return pixel_mm * min(
        float(min(shape[1] / 2 - np.abs(column).max(), shape[0] / 2 - np.abs(row).max()))
        for column, row in (rectified, geometry.pinhole.to_pixels(corners.real, corners.imag))
    )
