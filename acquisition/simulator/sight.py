"""What lies in each of the camera's lines of sight."""

import math
from collections.abc import Callable

import numpy as np

from ...config.settings import Settings
from ...kernels.arrays import Floats
from .outline import TrueOutline, covered
from .scene import Scene, true_settings

_SPECK_PARTS = 4  # of a sample's side
_GRAIN_WAVES, _GRAIN_MM, _GRAIN_SEED = 6, (3.0, 30.0), 0x6A1  # their number and range of lengths

Cover = Callable[[Floats, float], Floats]


class LinesOfSight:
    """Rows and columns are real numbers here, whole at the pixels' centres."""

    def __init__(self, settings: Settings, scene: Scene) -> None:
        cell, view, wafer = true_settings(settings, scene).cell, settings.view, scene.wafer
        self._cell, self._view, self._wafer, self._stage = cell, view, wafer, scene.stage
        rows, columns = (
            math.ceil((side_mm + 2 * scene.stage.margin_mm) / view.pixel_mm - 1e-6)
            for side_mm in (cell.height_mm, cell.width_mm)
        )
        self.shape = scene.stage.frame_px or (rows, columns)
        self._middle_row, self._middle_column = (self.shape[0] - 1) / 2, (self.shape[1] - 1) / 2
        self._offset_mm = view.offset_mm[0] + wafer.offset_mm[0], view.offset_mm[1] + wafer.offset_mm[1]
        angle = math.radians(view.rotation_deg + wafer.rotation_deg)
        self._cos, self._sin = math.cos(angle), math.sin(angle)
        self._axes = _camera_axes(view.tilt_deg)
        self._bend_per_mm2 = scene.optics.distortion / (view.pixel_mm * math.hypot(*self.shape) / 2) ** 2
        slant, self.transmission = self._paths()
        pattern = wafer.emissivity_pattern
        self._emissivity_factor = slant if pattern is None else np.broadcast_to(slant * pattern, self.shape)

    def on_cell(self, row: Floats, column: Floats) -> tuple[Floats, Floats]:
        """The (x_mm, y_mm) that a place in the frame shows."""
        right, down = self._on_stage(row, column)
        right, down = right - self._offset_mm[0], down - self._offset_mm[1]
        return (
            self._cell.width_mm / 2 + self._cos * right + self._sin * down,
            self._cell.height_mm / 2 - self._sin * right + self._cos * down,
        )

    def pixel_of(self, x_mm: float, y_mm: float) -> tuple[int, int]:
        """The (row, column) that shows a place on the cell best."""
        shown_x, shown_y = self.on_cell(*self._pixels())
        row, column = np.unravel_index(np.hypot(shown_x - x_mm, shown_y - y_mm).argmin(), self.shape)
        return int(row), int(column)

    def _paths(self) -> tuple[Floats | float, Floats | float]:
        """For each pixel, the factor that its angle puts on the emissivity, and its path's transmission."""
        view, slant = self._view, 1.0
        if view.distance_mm is None:
            return slant, view.transmission
        lens_x, lens_y, lens_z = (view.distance_mm * part for part in self._axes[2])
        right, down = self._on_stage(*self._pixels())
        path_mm = np.sqrt((right - lens_x) ** 2 + (down - lens_y) ** 2 + lens_z**2)
        if view.emissivity_by_angle:
            angles_deg, values = np.transpose(view.emissivity_by_angle)
            slant = np.interp(
                np.degrees(np.arccos(np.minimum(lens_z / path_mm, 1))), angles_deg, values / values[0]
            )
        paths_mm, values = np.transpose(view.transmission_by_distance or ((0, 1),))
        return slant, view.transmission * np.interp(path_mm, paths_mm, values)

    def _barred(self, row: Floats, column: Floats, size_px: float, cover: Cover) -> Floats:
        """The share of each small square that lies behind a contact bar."""
        view, stage = self._view, self._stage
        right, down = self._on_stage(row, column, distorted=False)
        barred = np.zeros(np.broadcast_shapes(row.shape, column.shape), np.float32)
        for place, strips in (
            (down / view.pixel_mm + self._middle_row, view.hidden_rows if stage.bars_y_mm is None else ()),
            (right / view.pixel_mm + self._middle_column, view.hidden_columns),
        ):
            for first, last in strips:
                barred = np.maximum(
                    barred, _strip(place - (first + last) / 2, last + 1 - first, size_px, cover)
                )
        if stage.bars_y_mm:
            beside_mm = _beside_nearest(self._on_stage(row, column)[1], stage.bars_y_mm)
            barred = np.maximum(barred, _strip(beside_mm, stage.bar_width_mm, size_px * view.pixel_mm, cover))
        return barred

    def over_support(self, row: Floats, column: Floats, size_px: float, cover: Cover) -> Floats | float:
        """The share of each small square that has the chuck or a belt behind it."""
        stage, size_mm, share = self._stage, size_px * self._view.pixel_mm, 0.0
        if stage.chuck_mm is None and not stage.belts_y_mm:
            return share
        (x_mm, y_mm), turn = self._on_stage(row, column), math.radians(stage.support_deg)
        right, down = (
            math.cos(turn) * x_mm + math.sin(turn) * y_mm,
            math.cos(turn) * y_mm - math.sin(turn) * x_mm,
        )
        if stage.chuck_mm is not None:
            share = _strip(right, self._cell.width_mm + 2 * stage.chuck_mm, size_mm, cover)
            share = share * _strip(down, self._cell.height_mm + 2 * stage.chuck_mm, size_mm, cover)
        if stage.belts_y_mm:
            beside_mm = _beside_nearest(down, stage.belts_y_mm)
            share = np.maximum(share, _strip(beside_mm, stage.belt_width_mm, size_mm, cover))
        return share

    def surface(
        self, row: Floats, column: Floats, size_px: float, cover: Cover = covered
    ) -> tuple[Floats, Floats, Floats]:
        """The shares of each small square that show the cell and a bar, and the cell's emissivity there."""
        wafer, size_mm = self._wafer, size_px * self._view.pixel_mm
        x_mm, y_mm = self.on_cell(row, column)
        depth_mm = TrueOutline(self._cell, wafer.chips).depth_mm(x_mm, y_mm)
        silicon = cover(depth_mm, size_mm)
        metal = np.zeros_like(silicon)
        for place_mm, centres_mm in ((x_mm, wafer.busbars_x_mm), (y_mm, wafer.busbars_y_mm)):
            if centres_mm:
                beside_mm = _beside_nearest(place_mm, centres_mm)
                metal = np.maximum(metal, _strip(beside_mm, wafer.busbar_width_mm, size_mm, cover))
        if pitch_mm := wafer.finger_pitch_mm:
            metal += (1 - metal) * _fingers(
                x_mm / pitch_mm, size_mm / pitch_mm, wafer.finger_width_mm / pitch_mm
            )
        bare = self._cell.emissivity * (np.exp(wafer.grain * _grain(x_mm, y_mm)) if wafer.grain else 1)
        emissivity = bare + metal * (wafer.busbar_emissivity - bare)
        if wafer.exclusion_mm:
            coated = cover(depth_mm - wafer.exclusion_mm, size_mm) / np.maximum(silicon, 1e-6)
            emissivity = wafer.exclusion_emissivity + coated * (emissivity - wafer.exclusion_emissivity)
        for speck in wafer.specks:
            right_mm, down_mm = x_mm - speck.x_mm, y_mm - speck.y_mm
            near = np.maximum(np.abs(right_mm), np.abs(down_mm)) < speck.radius_mm + size_mm
            share = _disc(right_mm[near], down_mm[near], speck.radius_mm, size_mm)
            emissivity[near] += share * (speck.emissivity - emissivity[near])
        if np.ndim(self._emissivity_factor):
            pixel = np.rint(row).astype(np.intp), np.rint(column).astype(np.intp)
            emissivity *= np.asarray(self._emissivity_factor)[pixel]
        barred = self._barred(row, column, size_px, cover)
        return silicon * (1 - barred) * wafer.present, barred, emissivity

    def _pixels(self) -> tuple[Floats, Floats]:
        return np.arange(self.shape[0], dtype=float)[:, None], np.arange(self.shape[1], dtype=float)[None, :]

    def _on_stage(self, row: Floats, column: Floats, distorted: bool = True) -> tuple[Floats, Floats]:
        """Where a ray meets the cell's plane, in mm from the optical axis."""
        view = self._view
        right, down = (column - self._middle_column) * view.pixel_mm, (row - self._middle_row) * view.pixel_mm
        if distorted and self._bend_per_mm2:
            magnified = 1 + self._bend_per_mm2 * (right**2 + down**2)
            right, down = right / magnified, down / magnified
        if view.distance_mm is None or not any(view.tilt_deg):
            return right, down
        lens = [view.distance_mm * part for part in self._axes[2]]
        ray = [right * self._axes[0][i] + down * self._axes[1][i] - lens[i] for i in range(3)]
        length = -lens[2] / ray[2]
        return lens[0] + length * ray[0], lens[1] + length * ray[1]


def _camera_axes(tilt_deg: tuple[float, float]) -> list[list[float]]:
    """The directions of a row, of a column and towards the lens, by Rodrigues' rotation formula."""
    x, y = np.radians(tilt_deg)
    tilt, turn = math.hypot(x, y), np.array([[0, 0, x], [0, 0, y], [-x, -y, 0]])
    return (
        np.eye(3) + np.sinc(tilt / np.pi) * turn + np.sinc(tilt / 2 / np.pi) ** 2 / 2 * turn @ turn
    ).T.tolist()


def _beside_nearest(place_mm: Floats, centres_mm: tuple[float, ...]) -> Floats:
    centres = np.sort(centres_mm).astype(place_mm.dtype)
    return place_mm - centres[np.searchsorted((centres[1:] + centres[:-1]) / 2, place_mm)]


def _disc(right_mm: Floats, down_mm: Floats, radius_mm: float, size_mm: float) -> Floats:
    """The share of each small square that a disc covers, from the offsets between their centres."""
    parts_mm = size_mm * ((np.arange(_SPECK_PARTS) + 0.5) / _SPECK_PARTS - 0.5)
    from_centre_mm = np.hypot(right_mm[:, None, None] + parts_mm, down_mm[:, None, None] + parts_mm[:, None])
    return covered(radius_mm - from_centre_mm, size_mm / _SPECK_PARTS).mean(axis=(1, 2))


def _fingers(place: Floats, size: float, width: float) -> Floats:
    """The share of each small patch that they cover. Lengths are in pitches, and one lies at a half."""

    def metal_before(end: Floats) -> Floats:
        return width * np.floor(end) + (end % 1 - (1 - width) / 2).clip(0, width)

    return (metal_before(place + size / 2) - metal_before(place - size / 2)) / size


def _grain(x_mm: Floats, y_mm: Floats) -> Floats:
    """A pattern of unit variance, the same on every cell."""
    turns, phases = np.random.default_rng(_GRAIN_SEED).uniform(0, 2 * np.pi, (2, _GRAIN_WAVES)).tolist()
    pattern = np.zeros_like(x_mm)
    for length_mm, turn, phase in zip(
        np.geomspace(*_GRAIN_MM, _GRAIN_WAVES).tolist(), turns, phases, strict=True
    ):
        pattern += np.cos(2 * math.pi / length_mm * (math.cos(turn) * x_mm + math.sin(turn) * y_mm) + phase)
    return pattern * math.sqrt(2 / _GRAIN_WAVES)


def _strip(beside: Floats, width: float, size: float, cover: Cover) -> Floats:
    """The share of a small patch that a strip covers, from the distance between their centres."""
    return cover(beside + width / 2, size) - cover(beside - width / 2, size)
