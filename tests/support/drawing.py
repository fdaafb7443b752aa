"""Pictures drawn on a fine grid with SciPy alone, for testing kernels without the simulator."""

import numpy as np
from scipy import ndimage, signal

from pvhotspot.kernels.geometry.pose import Pose

from .stations import station

SHAPE = (88, 104)  # with 1 mm pixels, 12 on each side of the test station's cell
FINE = 8  # samples across a pixel


def usual_pose(**cell):
    settings = station(cell=cell)
    return Pose.usual(settings.cell, settings.view, SHAPE)


def cell_places(down_px=0.0, right_px=0.0, turn_deg=0.0, distortion=0.0):
    """For each sample, y and x in millimetres from the cell's first corner."""
    rows, columns = ((np.arange(FINE * size) + 0.5) / FINE - size / 2 for size in SHAPE)
    seen = columns + 1j * rows[:, None]
    straight = seen * (1 - distortion * np.abs(seen) ** 2 / (np.hypot(*SHAPE) / 2) ** 2)
    on_cell = (straight - complex(right_px, down_px)) * np.exp(-1j * np.radians(turn_deg))
    return on_cell.imag + 32, on_cell.real + 40


def between(at_mm, low_mm, high_mm):
    """Each sample's share between two lines."""
    return np.clip(FINE * np.minimum(at_mm - low_mm, high_mm - at_mm) + 0.5, 0, 1)


def silicon(y_mm, x_mm):
    return between(y_mm, 0, 64) * between(x_mm, 0, 80)


def chuck(beyond_mm, turn_deg=0.0):
    """It reaches so far beyond each side of a centred cell."""
    y_mm, x_mm = cell_places(turn_deg=turn_deg)
    return between(y_mm, -beyond_mm, 64 + beyond_mm) * between(x_mm, -beyond_mm, 80 + beyond_mm)


def defocused(samples, down_px, across_px):
    """Each point spread evenly over an ellipse of these half axes."""
    steps = np.arange(-4 * FINE, 4 * FINE + 1) / FINE
    ellipse = np.hypot(steps[:, None] / down_px, steps / across_px) < 1
    return signal.fftconvolve(samples, ellipse / ellipse.sum(), "same")


def photographed(samples, blur_px=0.0, halo=0.0, halo_px=4.0):
    core = ndimage.gaussian_filter(samples, FINE * blur_px, mode="nearest")
    pixels = core.reshape(SHAPE[0], FINE, SHAPE[1], FINE).mean(axis=(1, 3))
    scattered = ndimage.gaussian_filter(pixels, np.sqrt(halo_px**2 - blur_px**2), mode="nearest")
    return ((1 - halo) * pixels + halo * scattered).astype(np.float32)


def noisy(picture, sd=0.02, seed=0):
    return (picture + np.random.default_rng(seed).normal(0, sd, picture.shape)).astype(np.float32)
