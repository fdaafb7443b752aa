"""From radiance on the cell to radiance on each pixel: shifted and blurred, then averaged over the pixel."""

import math
from functools import lru_cache

import numpy as np
import scipy
from numpy.lib.stride_tricks import sliding_window_view

from ...config.settings import Settings
from ...kernels.arrays import Floats, Integers
from .heating import Heating
from .mesh import Mesh, MeshAxis, erf
from .outline import covered, softly_covered
from .scene import Optics, Scene
from .sight import LinesOfSight
from .timing import Timing

_TILE_PX = 12
_FEWEST_SAMPLES, _MOST_SAMPLES = 2, 8  # along a pixel's side
_BLUR_REACH, _HALO_REACH = 4, 5  # in standard deviations
_BLUR_STEP_PX = 0.12  # a blend of two Gaussians so alike is a Gaussian to 0.4 % of an edge


class TrueLens:
    """The settings are the true ones."""

    def __init__(self, settings: Settings, scene: Scene, sight: LinesOfSight, timing: Timing) -> None:
        self._sight, self._timing, self._optics = sight, timing, scene.optics
        self._pixel_mm = settings.view.pixel_mm
        self._blur_px = settings.camera.blur_px * _over_field(scene.optics, sight.shape)
        self._rows = np.arange(sight.shape[0], dtype=float)
        self._shift_px = timing.displacement_px(scene.stage.ringing, self._rows)
        self._reach = math.ceil(_BLUR_REACH * self._blur_px.max() + np.abs(self._shift_px).max())

    def even_frames(
        self, moments_s: Floats, emitted: Floats, mirrored: float, bars: float, support: float
    ) -> Floats:
        """The frames of an evenly warm cell, over the background's radiance.

        At each moment the cell shows `mirrored`, plus its emissivity times `emitted`.
        """
        rows, columns = self._sight.shape
        samples = _FEWEST_SAMPLES if self._reach else 1
        row, column = _places(0, rows, samples)[:, None], _places(0, columns, samples)[None, :]
        soft = self._blur_px.min() >= 0.5 / samples  # a sharper lens has no room for the tent's blur
        squares = row, column, 1 / samples, softly_covered if soft else covered
        shown, barred, emissivity = self._sight.surface(*squares)
        behind = (1 - shown - barred) * self._sight.over_support(*squares) * support
        maps = np.stack([shown * emissivity, shown * mirrored + barred * bars + behind]).astype(np.float32)
        # Each pixel blends the pictures of the two nearest blurs, such that it has its own variance.
        sharpest, softest = self._blur_px.min(), self._blur_px.max()
        blurs_px = np.linspace(sharpest, softest, 1 + math.ceil((softest - sharpest) / _BLUR_STEP_PX))
        shares = (np.interp(self._blur_px**2, blurs_px**2, each) for each in np.eye(blurs_px.size))
        emission, steady = np.sum(
            [
                share.astype(np.float32) * self._gather(maps, samples, 3 if soft else 2, blur_px)
                for share, blur_px in zip(shares, blurs_px.tolist(), strict=True)
            ],
            axis=0,
        )
        sensed = self._timing.weights(moments_s, self._rows) @ emitted
        return emission * sensed[..., None].astype(np.float32) + steady

    def add_glow(self, frames: Floats, heating: Heating, glow: Floats, faintest: float) -> None:
        """Add the cell's emission at a black-body radiance of `glow`, which is (moments, y, x)."""
        mesh, warm = heating.mesh, glow.max(axis=0) > faintest
        if not warm.any():
            return
        glow = glow.astype(np.float32)
        ends = np.array([-0.5, (_TILE_PX - 1) / 2, _TILE_PX - 0.5])
        tops, lefts = (np.arange(0, size, _TILE_PX) for size in self._sight.shape)
        down_px, across_px = (np.add.outer(firsts, ends).astype(float) for firsts in (tops, lefts))
        x_mm, y_mm = self._sight.on_cell(down_px[:, None, :, None], across_px[None, :, None, :])
        spans = np.stack([*_spans(mesh.x, x_mm), *_spans(mesh.y, y_mm)], axis=-1).tolist()
        for top, tiles in zip(tops.tolist(), spans, strict=True):
            # Within a tile, the readout's effect runs straight from its first row to its last.
            rows = np.array([top - 0.5, top + _TILE_PX - 0.5])
            sensing = self._timing.weights(heating.time_s, rows).astype(np.float32).swapaxes(0, 1)
            for left, (first_x, end_x, first_y, end_y) in zip(lefts.tolist(), tiles, strict=True):
                across, down = slice(first_x, end_x), slice(first_y, end_y)
                if warm[down, across].any():
                    sensed = np.tensordot(sensing, glow[:, down, across], 1)
                    self._add_tile(frames, (top, left), mesh, sensed, across, down)

    def scatter(self, frames: Floats) -> None:
        """Spread the light over the circle of confusion, and move the halo's share.

        Both do the same after the pixels' mean as before it, but for detail that is finer than the pixels.
        """
        optics = self._optics
        if not (optics.halo_share or any(optics.defocus_px)):
            return
        margin = math.ceil(_HALO_REACH * optics.halo_px + max(optics.defocus_px))
        pads = [(margin, margin + -(size + 2 * margin) % 32) for size in self._sight.shape]
        padded = np.pad(frames, [(0, 0), *pads], "edge")
        change = _transfer(optics, padded.shape[1:]) - 1
        inner = tuple(slice(margin, margin + size) for size in self._sight.shape)
        for frame, wide in zip(frames, padded, strict=True):
            moved = np.fft.irfft2(np.fft.rfft2(wide, norm="ortho") * change, wide.shape, norm="ortho")
            frame += moved[inner]

    def _gather(self, maps: Floats, samples: int, boxes: int, blur_px: float) -> Floats:
        """From (maps, y, x) means over small squares to (maps, frames or 1, rows, columns)."""
        if not self._reach:
            return maps[:, None]
        shift_px = self._shift_px if self._shift_px.any() else np.zeros((2, 1, 1))
        taps_px = _places(-self._reach, self._reach + 1, samples)
        down, across = _weights(taps_px + shift_px[..., None], samples, boxes, blur_px)
        down, across = (weights / weights.sum(axis=-1, keepdims=True) for weights in (down, across))
        margin = self._reach * samples
        padded = np.pad(maps, [(0, 0), (margin, margin), (margin, margin)], "edge")
        windows = sliding_window_view(padded, len(taps_px), axis=1)[:, ::samples]
        by_row = down.swapaxes(0, 1) @ windows.swapaxes(2, 3)  # (maps, rows, frames, x)
        windows = sliding_window_view(by_row, len(taps_px), axis=3)[:, :, :, ::samples]
        return np.einsum("mrfct,frt->mfrc", windows, across)

    def _add_tile(
        self, frames: Floats, corner: tuple[int, int], mesh: Mesh, sensed: Floats, across: slice, down: slice
    ) -> None:
        """`sensed` is (1 or 2, frames, y, x) at these nodes, as read at the tile's top and bottom."""
        spacing_mm = max(np.min(mesh.x.widths_mm[across]), np.min(mesh.y.widths_mm[down]))
        samples = min(max(math.ceil(self._pixel_mm / spacing_mm), _FEWEST_SAMPLES), _MOST_SAMPLES)
        shifts_px = self._shift_px[:, :, min(corner[0] + _TILE_PX // 2, self._shift_px.shape[2] - 1)]
        blur_px = float(self._blur_px[*(slice(first, first + _TILE_PX) for first in corner)].mean())
        blur_px = round(blur_px * 500) / 500  # so that tiles share their profiles
        places, targets, weights = [], [], []
        for first, size, shift_px in zip(corner, self._sight.shape, shifts_px, strict=True):
            end = min(first + _TILE_PX, size)
            places.append(_places(first, end, samples))
            pixels = np.arange(max(first - self._reach, 0), min(end + self._reach, size))
            targets.append(slice(pixels[0], pixels[-1] + 1))
            shift_px = shift_px[:, None, None] if shift_px.any() else 0
            weights.append(_weights(places[-1] - pixels[:, None] + shift_px, samples, 1, blur_px))
        row, column = places[0][:, None], places[1][None, :]
        shown, _, emissivity = self._sight.surface(row, column, 1 / samples)
        if not shown.any():
            return
        x_mm, y_mm = self._sight.on_cell(row, column)
        first, *last = _bilinear(
            sensed, *_between(mesh.x.nodes_mm[across], x_mm), *_between(mesh.y.nodes_mm[down], y_mm)
        )
        emitted = first + (last[0] - first) * ((row - corner[0] + 0.5) / _TILE_PX) if last else first
        emitted *= shown * emissivity
        frames[:, targets[0], targets[1]] += weights[0] @ emitted @ weights[1].swapaxes(-1, -2)


def _transfer(optics: Optics, shape: tuple[int, ...]) -> Floats:
    """Of halo and defocus, for a real transform of this shape."""
    down, across = 2 * np.pi * np.fft.fftfreq(shape[0])[:, None], 2 * np.pi * np.fft.rfftfreq(shape[1])
    squared = optics.halo_px**2 * (down**2 + across**2)
    halo = np.exp(-squared / 2) if optics.halo_shape == "gaussian" else (1 + squared / 3) ** -1.5
    phase = np.hypot(optics.defocus_px[0] * across, optics.defocus_px[1] * down) + 1e-9
    return ((1 + optics.halo_share * (halo - 1)) * 2 * scipy.special.j1(phase) / phase).astype(np.float32)


def _over_field(optics: Optics, shape: tuple[int, int]) -> Floats:
    """The factor on each pixel's blur."""
    down, right = ((np.arange(size) - (size - 1) / 2) / (math.hypot(*shape) / 2) for size in shape)
    along_rows, along_columns = (
        place * (tilt + optics.field_curvature * place)
        for place, tilt in zip((right, down), optics.field_tilt, strict=True)
    )
    return 1 + np.add.outer(along_columns, along_rows)


def _weights(offset_px: Floats, samples: int, boxes: int, blur_px: float) -> Floats:
    """The weight in a pixel of samples this far from its centre, along one axis.

    Sampling blurs as much as `boxes` means over a sample's width do, which is taken off the lens' blur:
    one for treating a sample as even, and one or two if it is itself a mean under a box or a tent.
    """
    variance = blur_px**2 - boxes / (12 * samples**2)
    return np.interp(offset_px, *_profile(math.sqrt(max(variance, 1e-12)), samples)).astype(np.float32)


def _places(first: int, end: int, samples: int) -> Floats:
    return ((np.arange(first * samples, end * samples) + 0.5) / samples - 0.5).astype(np.float32)


@lru_cache(maxsize=256)
def _profile(sigma_px: float, samples: int) -> tuple[Floats, Floats]:
    """A sample's width, a Gaussian and a pixel's width, convolved: a table of offsets and weights."""
    reach = math.ceil(_BLUR_REACH * sigma_px) + 2
    offset_px = np.linspace(-reach, reach, 64 * reach * samples + 1)

    def twice_integrated(edge_px: float) -> Floats:
        z = (offset_px + edge_px) / sigma_px
        return sigma_px * (z * erf(z / math.sqrt(2)) / 2 + np.exp(-(z**2) / 2) / math.sqrt(2 * math.pi))

    outer, inner = (1 + 1 / samples) / 2, (1 - 1 / samples) / 2
    weights = twice_integrated(outer) - twice_integrated(inner)
    return offset_px, weights + weights[::-1]


def _bilinear(field: Floats, left: Integers, right: Floats, top: Integers, low: Floats) -> Floats:
    """Along the last two axes, from each place's node before it and its way towards the next."""
    stride, flat = field.shape[-1], field.reshape(*field.shape[:-2], -1)
    upper, lower = (
        flat.take(node, axis=-1) * (1 - right) + flat.take(node + 1, axis=-1) * right
        for node in (top * stride + left, (top + 1) * stride + left)
    )
    return upper * (1 - low) + lower * low


def _spans(axis: MeshAxis, places_mm: Floats) -> tuple[Integers, Integers]:
    """For places along the last two axes, the first node that they are interpolated from, and the end."""
    before = _between(axis.nodes_mm, places_mm)[0]
    return before.min(axis=(-2, -1)), before.max(axis=(-2, -1)) + 2


def _between(nodes_mm: Floats, places_mm: Floats) -> tuple[Integers, Floats]:
    """The node before each place, and how far on the place lies towards the next."""
    position = np.interp(places_mm, nodes_mm, np.arange(len(nodes_mm)))
    before = np.minimum(position.astype(np.intp), len(nodes_mm) - 2)
    return before, (position - before).astype(np.float32)
