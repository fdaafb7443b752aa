"""A square of pixels around a spot, and how the camera sees the silicon in it.

    pixels = lens ∗ (emissivity · apparent kelvin)

The silicon is cut into strips along each axis, finer than the pixels near the middle. So the lens is one
matrix for each axis, and blur acts before a pixel averages, as it does in a camera.
"""

import math
from functools import cached_property

import numpy as np

from ..arrays import Floats
from ..fitting import robust_weights
from ..geometry.lens import Lens, spread_over_pixels
from ..geometry.pose import covered
from ..geometry.warmth import FAINTEST_SD, LEAST_DIMMING, beyond_texture
from .dimming import Lack, StripView, fit_metal
from .preprocess import Preprocessed

_LEAST_HALO = 1e-3  # less changes no temperature by a tenth of a per cent
_STRIPS = 3  # for each pixel near the middle: Planck's law acts before the pixel averages
_TEXTURE_SD = 0.01  # of a pixel's sensitivity: an assumption for the cell's grain and the flat field
_SHAPE_SD = 0.3  # of what metal or a bar takes from a pixel: its outline is finer than the picture shows


class Axis:
    """Places are in the frame's pixels."""

    def __init__(
        self, middle: int, reach: int, size: int, pitch_m: float, lens: Lens, moves_px: Floats
    ) -> None:
        self.part, self.pitch_m = slice(max(middle - reach, 0), min(middle + reach + 1, size)), pitch_m
        self.middle, self.pixels = middle, np.arange(self.part.start, self.part.stop)
        margin = 1 + math.ceil(2 * lens.blur_px)
        whole = np.arange(self.part.start - margin, self.part.stop + margin + 1) - 0.5
        fine = middle - 2.5 + np.arange(5 * _STRIPS + 1) / _STRIPS
        self.borders = np.concatenate([whole[whole < fine[0] - 0.1], fine, whole[whole > fine[-1] + 0.1]])
        self.borders_m = self.borders * pitch_m
        self.middles, self.widths = (self.borders[1:] + self.borders[:-1]) / 2, np.diff(self.borders)
        places = self.pixels.astype(float) - np.append(0.0, moves_px)[:, None]
        core = spread_over_pixels(places, self.borders, lens.blur_px)
        halo = np.broadcast_to(spread_over_pixels(places[0], self.borders, lens.halo_px), core.shape)
        self.core = core[0]  # (pixel, strip)
        # (at rest and then each frame, core and halo, pixel, strip)
        self.lens = np.stack([core, halo][: 1 + (lens.halo > _LEAST_HALO)], axis=1)


class Window:
    """The pixels up to `reach_px` from a candidate, and the strips of silicon behind them."""

    def __init__(self, data: Preprocessed, row: int, column: int, reach_px: int) -> None:
        self.data, layout, moves_px = data, data.layout, data.demodulated.moves_px
        self.reach_px, self.reach_m = reach_px, reach_px * layout.pose.pitch_x_m
        y_m, x_m = layout.pose.to_cell(row + np.array([0, 1, 0]), column + np.array([0, 0, 1]))
        self.lens, self.shakes = layout.lens_at(row, column), moves_px is not None
        moves_px = (
            np.zeros((0, 2)) if moves_px is None else moves_px[row * len(moves_px) // layout.pose.shape[0]]
        )
        self.down = Axis(row, reach_px, layout.pose.shape[0], y_m[1] - y_m[0], self.lens, moves_px[:, 0])
        self.across = Axis(column, reach_px, layout.pose.shape[1], x_m[2] - x_m[0], self.lens, moves_px[:, 1])
        self.axes = self.down, self.across
        self.part = self.down.part, self.across.part
        self.pixels = np.add.outer(self.down.pixels * layout.pose.shape[1], self.across.pixels)  # flat
        self._places = self.down.middles[:, None], self.across.middles  # of the strips
        self._sizes_m = (
            self.down.widths[:, None] * self.down.pitch_m,
            self.across.widths * self.across.pitch_m,
        )
        # Core and halo side by side, so that two products apply both.
        down, halo = self.down.lens, self.lens.halo
        down = down * np.array([1 - halo, halo], np.float32)[: down.shape[1], None, None]
        self._down = down.transpose(0, 2, 1, 3).reshape(len(down), down.shape[2], -1)
        self._across = self.across.lens.swapaxes(-1, -2).copy()
        self.shows = ~data.hidden[self.part]
        self.trusted = self.shows
        if layout.lacks_edge:  # an unseen edge is known to about a pixel
            self.trusted = self.shows & (
                layout.pose.pixel_depth_px(self.pixels) > 0.9 + self.lens.blur_px / 2
            )
        self.silicon = self._silicon()
        bare, lack, self.clean = self._bare()  # what a patch as wide as the window leaves of the signal
        emissivity, self.lack = self._under_metal(bare, lack)
        self.emissivity = self.clean * emissivity  # relative to bare silicon

    def seen(self, strips: Floats, shaken: bool = False) -> Floats:
        """(..., row, column), from (..., strip, strip). If `shaken`, the first axis is the frames."""
        which = np.s_[1:] if shaken and self.shakes else 0
        along_rows = strips[..., None, :, :] @ self._across[which]
        return self._down[which] @ along_rows.reshape(*strips.shape[:-2], -1, along_rows.shape[-1])

    def area_m2(self, shares: Floats) -> float:
        """Of these shares of the strips."""
        return float(self.down.widths @ shares @ self.across.widths) * self.down.pitch_m * self.across.pitch_m

    @cached_property
    def sensitivity_sd(self) -> Floats:
        """How well each pixel's share of the silicon's signal is known, relative to that share."""
        silicon, emitting = self.seen(np.array([self.silicon, self.emissivity / self.clean]))
        edge_sd = 0.1 * silicon * (1 - silicon)  # from a twentieth of a pixel
        unsure = np.hypot(_SHAPE_SD * (silicon - emitting), edge_sd) / np.maximum(emitting, 0.05)
        return np.sqrt(np.square(unsure) + _TEXTURE_SD**2 + self.lack.sd**2)

    @property
    def unseen_m2(self) -> float:
        """The area of a speck that the picture would show at two standard deviations."""
        noise_px = self._worst_sd * math.sqrt(4 * math.pi * (self.lens.blur_px**2 + 1 / 12))
        return 2 * noise_px * self.down.pitch_m * self.across.pitch_m

    @property
    def blindness(self) -> float:
        """To metal, for want of contrast: 1 if even a wide busbar may be missed."""
        faintness = (self._worst_sd / FAINTEST_SD) ** 2
        return min(faintness * (1 + faintness), 1.0)

    @property
    def _worst_sd(self) -> float:
        """`Lack.sd`, should the room be nearer to the cell's temperature than it was taken to be."""
        mirror = self.data.layout.mirror
        return max(self.lack.sd, min(mirror.worst_scatter, FAINTEST_SD) if mirror else 0.0)

    def _silicon(self, within_m: float = 0.0) -> Floats:
        """The strips' shares of a cell that is so much smaller on each side."""
        pose, (heights_m, widths_m) = self.data.layout.pose, self._sizes_m
        y_m, x_m = pose.to_cell(*self._places)
        down_m, across_m = pose.side_depths_m(y_m, x_m)
        share = covered(down_m - within_m, heights_m) * covered(across_m - within_m, widths_m)
        corner_m = pose.chamfer_depth_m(y_m, x_m) - math.sqrt(2) * within_m
        return (share * covered(corner_m, (heights_m + widths_m) / 2)).astype(np.float32)

    def _bars(self) -> tuple[Floats, Floats]:
        """The strips that no listed bar covers, and (side, strip, strip) the half pixel beside a bar.

        A list of rows covers a bar generously, so silicon may show through those.
        """
        clear, rims = [], []
        for bars, axis in zip(self.data.layout.bars, self.axes, strict=True):
            places = axis.middles + np.multiply.outer([-0.25, 0.25], axis.widths)
            before, here, after = (
                bars.take(np.rint(places + step).astype(np.intp), mode="clip") for step in (-0.5, 0, 0.5)
            )
            clear.append(1 - here.mean(axis=0))
            rims.append([(here > beside).mean(axis=0) for beside in (before, after)])
        sides = [np.outer(rim, clear[1]) for rim in rims[0]] + [np.outer(clear[0], rim) for rim in rims[1]]
        return np.outer(*clear).astype(np.float32), np.array(sides, np.float32)

    def _chuck(self, behind: Floats) -> Floats | float:
        """The radiance that it adds to the pixels, where these shares of the strips show the background."""
        if (chuck := self.data.layout.chuck) is None:
            return 0.0
        return chuck.rim * self.seen(behind * chuck.share(*self._places, *self._sizes_m))

    def _bare(self) -> tuple[Floats, Lack, float]:
        """The strips' emissivity were there no metal, what the first picture lacks of it, and `clean`."""
        layout, outline, (clear, rims) = self.data.layout, self.data.layout.outline, self._bars()
        emitting = self._silicon(layout.exclusion_m) if layout.exclusion_m else self.silicon
        bare, rims = emitting * clear, emitting * rims[rims.any(axis=(1, 2))]
        nothing = np.zeros(self.shows.shape)
        if outline is None or layout.picture is None or layout.warmth is None or layout.mirror is None:
            return bare, Lack(nothing, nothing, _TEXTURE_SD, self.lens.blur_px), 1.0
        mirror, contrast, scatter, _ = layout.mirror
        sd = max(scatter, LEAST_DIMMING / 8)
        if sd > FAINTEST_SD or not self.data.demodulated.starts_cold:
            return bare, Lack(nothing, nothing, FAINTEST_SD, self.lens.blur_px), 1.0

        # The levels of silicon, background and bars here, and the share of each rim that is silicon.
        shares = self.seen(np.array([bare, clear - bare, 1 - clear, *rims]))
        of_rims = shares[3:].copy()
        picture = (layout.picture[self.part] - self._chuck(clear - bare) - mirror) / contrast
        background = (((outline.floor if layout.chuck else outline.background) or mirror) - mirror) / contrast
        levels = usual = np.array([1, background, 0, *[0.2] * len(rims)])
        precision = np.diag(np.array([1, 1, 0.5, *[0.3] * len(rims)]) ** -2.0)
        shows = self.shows | np.logical_or.outer(layout.bars[0][self.part[0]], layout.bars[1][self.part[1]])
        for scale in (10, 3, 1):
            shares[3:] = (levels[0] - levels[2]) * of_rims  # a bar may be as bright as the cell, or brighter
            lack = np.tensordot(levels, shares, 1) - picture
            # Dim pixels are metal, and must not lower the silicon's level.
            weighted = (
                shares * shows * robust_weights(np.where(lack > 0, 2 * lack, lack), scale * sd)
            ).reshape(len(shares), -1)
            normal = weighted @ shares.reshape(len(shares), -1).T + precision
            levels = np.linalg.solve(normal, weighted @ picture.ravel() + precision @ usual)
        bare = bare + np.tensordot(levels[3:].clip(0, 1).astype(np.float32), rims, 1)
        lack = (np.tensordot(levels, shares, 1) - picture) / max(levels[0], 0.1) * self.shows
        silicon = np.maximum(shares[0], 1e-6) * self.shows
        clean = float(beyond_texture(levels[0] / layout.warmth.at(self.down.middle, self.across.middle)))
        return bare, Lack(lack, silicon, sd / clean, self.lens.blur_px), clean

    def _under_metal(self, bare: Floats, lack: Lack) -> tuple[Floats, Lack]:
        """The strips' emissivity, and what the picture still lacks beside it."""
        if not lack.share.any():
            return bare, lack
        pose, (down, across) = self.data.layout.pose, self.axes
        places_px, strips_px = (
            np.array(pose.to_cell(rows[:, None], columns), np.float32) / pose.pitch_x_m
            for rows, columns in ((down.pixels, across.pixels), (down.middles, across.middles))
        )
        widths_px = np.array(np.meshgrid(down.widths, across.widths, indexing="ij"), np.float32)
        surface = StripView(lambda each: self.seen(bare * each), places_px, strips_px, widths_px)
        dimming, lack = fit_metal(lack, surface)
        return bare * (1 - dimming), lack
