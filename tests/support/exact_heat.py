"""Bursts drawn from exact solutions of the heat equation, and made ready for the inversion's kernels.

They are in kelvin, with constant conductivity and no lens. The cell is the test station's.
"""

import numpy as np
from scipy.special import ndtr

from pvhotspot.kernels.geometry.layout import usual_layout
from pvhotspot.kernels.geometry.lens import Lens
from pvhotspot.kernels.inversion.emission import Emission
from pvhotspot.kernels.inversion.preprocess import preprocess
from pvhotspot.kernels.inversion.setup import Setup
from pvhotspot.kernels.lockin.changes import Changes
from pvhotspot.kernels.lockin.demodulate import Shake, demodulate
from pvhotspot.kernels.lockin.timing import Drive, DriveEstimate, PulsedTiming
from pvhotspot.kernels.thermal.grids import Grids
from pvhotspot.kernels.thermal.silicon import Sheet

from .drawing import SHAPE, noisy
from .stations import station

MARGIN_PX = 12
CONDUCTANCE_W_K, CAPACITY_J_M2K = 148 * 150e-6, 2330 * 705 * 150e-6
DIFFUSIVITY_M2_S = CONDUCTANCE_W_K / CAPACITY_J_M2K
TIME_S = 0.005 * np.arange(18)
PULSES_S = np.array([[0.0075, 0.0275], [0.0475, 0.0675]])
AS_STATED = DriveEstimate(Drive(0.0, 0.0, 0.0), Drive(0.002, 0.002, 0.002))
GRIDS = Grids(station().cell, 1.0)


def pulsed(after_a_step, late_s=0.0):
    """(frame, ...), from the answer to a step as a function of the time since."""
    return np.array(
        [
            sum(
                sign * after_a_step(max(time_s - edge_s, 1e-12))
                for edge_s, sign in zip(PULSES_S.ravel() + late_s, (1, -1, 1, -1), strict=True)
            )
            for time_s in TIME_S
        ]
    )


def source_frames(y_mm, x_mm, power_w, sigma_mm, late_s=0.0):
    """A Gaussian source and its mirror images in the edges, by quadrature of Green's function over time."""
    nodes, weights = np.polynomial.legendre.leggauss(24)

    def after_a_step(since_s):
        roots = (nodes + 1) / 2  # the age goes as their square, which resolves the young heat
        sigmas_mm = np.sqrt(sigma_mm**2 + 2e6 * DIFFUSIVITY_M2_S * since_s * roots**2)[:, None]
        down, across = (
            sum(
                np.diff(ndtr((np.arange(size + 1) - image) / sigmas_mm)) for image in (at, -at, 2 * size - at)
            )
            for at, size in ((y_mm, 64), (x_mm, 80))
        )
        return np.pad(
            1e6 * power_w / CAPACITY_J_M2K * (down.T * weights * roots * since_s) @ across, MARGIN_PX
        )

    return pulsed(after_a_step, late_s)


def setup_of(frames, noise_k=0.002, blur_px=0.0, **view):
    settings, sheet = station(view=view), Sheet(station().cell, 300.0)
    timing, still = PulsedTiming(TIME_S, PULSES_S, 0.0, np.arange(18)), np.zeros((3, 18, 2))
    changes = Changes(noisy(frames, noise_k), np.zeros_like(frames[0]))
    demodulated = demodulate(changes, 1.0, timing, AS_STATED.mean, Shake(still, still[0], None, None))
    layout = usual_layout(settings.cell, settings.view, Lens.guessed(blur_px), None, SHAPE)
    return Setup(preprocess(demodulated, None, layout, sheet), Emission(None, sheet, 1.0), 0.0, 0.0, 1e-3)
