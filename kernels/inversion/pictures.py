"""Whole pictures of a cell at the camera's resolution, for people and for the single-PSF method."""

from functools import cached_property

import numpy as np
from scipy import ndimage

from ..arrays import Floats, Mask
from ..lockin.demodulate import lock_in_weights
from ..thermal.banks import at_rise, thickened
from ..thermal.heat import PowerField
from ..thermal.solver import SteadySolver, Temperatures
from .power import SeenPower
from .preprocess import BLIND
from .smooth import deconvolution

_CLEAR_SIGMAS = 4.5  # noise gives one pixel in 25,000 such an amplitude


class Pictures:
    """Images along the cell's own edges, with pixels about as large as the camera's."""

    def __init__(self, seen: SeenPower, gain: float, solver: SteadySolver) -> None:
        self._seen, self._gain, self._solver, self._data = seen, gain, solver, seen.setup.data
        self._whole = whole = solver.grids.whole
        pose = self._data.layout.pose
        self._places = np.array(pose.to_frame(whole.y_m[:, None], whole.x_m))
        self.on_cell: Mask = pose.depth_m(whole.y_m[:, None], whole.x_m) > 0
        self.hidden: Mask = self._sampled(self._data.lost[None], order=0)[0] > BLIND

    @cached_property
    def lock_in(self) -> Floats:
        """The 0° and −90° images, before the gain. The nearest pixel keeps a peak's height."""
        return np.tensordot(lock_in_weights(self._data.demodulated), self._sampled(self._rises_k, order=0), 1)

    def power_w_m2(self) -> Floats:
        return self._whole.dct.inverse(self._power_modes)

    def steady_rises_k(
        self, field: PowerField, temperatures: Temperatures, scale: float
    ) -> tuple[Floats, Floats]:
        """Of the silicon and the back face. One PSF serves the sharp part, but for the fitted spots."""
        solver, whole = self._solver, self._whole
        sheet, grids = solver.mounted.sheet, solver.grids
        felt_k = float(temperatures.smooth.cell_k.max())
        psf = thickened(whole.spread(at_rise(solver.banks.sharp, felt_k)), whole.k2, sheet, field.thickness)
        sharp = scale * psf * (1 - whole.gaussian(grids.split_m)) * self._power_modes
        smooth = grids.coarse.evaluate(grids.square * temperatures.smooth.modes, whole.y_m, whole.x_m)
        back_k = cell_k = sheet.rise_k(smooth[0] + whole.dct.inverse(sharp))
        if len(smooth) > 1:
            behind_k = whole.dct.inverse(sharp * whole.spread(at_rise(solver.banks.sharp_to_back, felt_k)))
            back_k = smooth[1] + sheet.rise_k(smooth[0] + behind_k) - sheet.rise_k(smooth[0])
        for spot, peak in reversed(list(zip(field.spots, temperatures.peaks, strict=True))):
            rows = np.abs(whole.y_m - peak.y_m) < grids.split_m
            columns = np.abs(whole.x_m - peak.x_m) < grids.split_m
            near = np.ix_(rows, columns)
            spread_w_m2 = spot.sources.spread_w_m2(grids, whole.y_m[rows], whole.x_m[columns], spot.chamfer)
            cell_k[near], back_k[near], _ = solver.rises_k(
                smooth[:, *near], scale * spread_w_m2, field.thickness
            )
            pixel = whole.nearest(peak.y_m, peak.x_m)
            back_k[pixel], cell_k[pixel] = peak.back_k, peak.cell_k
        return np.minimum(cell_k, temperatures.cell_k), np.minimum(back_k, temperatures.back_k)

    def scaled_amplitude_w_m2(self, power_w: float) -> Floats:
        """The lock-in amplitude, or the two frames' difference, scaled to the tester's power.

        Noise has an amplitude too, and would take most of the power. So where no signal stands out, the
        signed −90° image is used, whose noise sums to nothing.
        """
        whole, weights = self._whole, lock_in_weights(self._data.demodulated)
        in_phase, quadrature = self.lock_in
        noise = self._data.noise * float(np.linalg.norm(weights, axis=1).max())
        image = in_phase
        if weights[1].any():
            amplitude = np.hypot(in_phase, quadrature)
            image = np.where(amplitude > _CLEAR_SIGMAS * noise, amplitude, quadrature)
        if not image.mean() > _CLEAR_SIGMAS * noise / np.sqrt(image.size):
            image = np.ones_like(image)
        return image * (power_w / (image.mean() * whole.height_m * whole.width_m))

    @cached_property
    def _rises_k(self) -> Floats:
        """The channels as bare silicon would show them. A hidden pixel takes its neighbour's."""
        data, layout = self._data, self._data.layout
        images, lost = data.images.reshape(len(data.images), -1).copy(), data.lost.ravel().copy()
        for pixels, rise_k in self._seen.rises:
            images[:, pixels], lost[pixels] = rise_k, 0
        depth_px = layout.pose.pixel_depth_px(np.arange(lost.size)).clip(-20, 20)
        levels_px = np.linspace(-20, 20, 401)
        on_cell = np.interp(depth_px, levels_px, layout.lens.edge(levels_px))
        share = ((1 - lost) * on_cell).reshape(data.lost.shape)
        nearest = ndimage.distance_transform_edt(share < 0.4, return_distances=False, return_indices=True)
        return (images.reshape(data.images.shape) / np.maximum(share, 0.4))[:, *np.asarray(nearest)]

    @cached_property
    def _power_modes(self) -> Floats:
        # Seams between nearest pixels would show as sources, so this is interpolated.
        modes = self._whole.dct.forward(self._sampled(self._rises_k, order=1))
        filters = deconvolution(self._seen.setup, self._seen.smooth.drive.mean, self._whole, floor=0.03)
        return self._gain * np.einsum("cij,cij->ij", filters, modes)

    def _sampled(self, images: Floats, order: int) -> Floats:
        return np.array(
            [ndimage.map_coordinates(each, self._places, order=order, mode="nearest") for each in images]
        )
