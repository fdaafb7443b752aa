"""Metal that is drawn ten times finer than the strips, and photographed with SciPy alone."""

import numpy as np
import pytest
from scipy import ndimage

from pvhotspot.kernels.inversion.dimming import Lack, StripView, fit_metal

SIDE_PX, STRIPS, FINE = 13, 3, 30
BLUR_PX = 0.7


def places_px(per_pixel):
    along = (np.arange(SIDE_PX * per_pixel, dtype=np.float32) + 0.5) / per_pixel - 0.5
    return np.array(np.meshgrid(along, along, indexing="ij"))


def photographed(images, per_pixel, blur_px):
    blurred = ndimage.gaussian_filter(images, per_pixel * blur_px, mode="nearest", axes=(-2, -1))
    return blurred.reshape(*images.shape[:-2], SIDE_PX, per_pixel, SIDE_PX, per_pixel).mean(axis=(-3, -1))


def fitted(dimming, true_blur_px=BLUR_PX, sd=0.005):
    share = photographed(dimming, FINE, true_blur_px) + np.random.default_rng(0).normal(0, sd, (SIDE_PX,) * 2)
    strips_px = places_px(STRIPS)
    surface = StripView(
        lambda each: photographed(each, STRIPS, BLUR_PX),
        places_px(1),
        strips_px,
        np.full_like(strips_px, 1 / STRIPS),
    )
    return fit_metal(Lack(share, np.ones_like(share), sd, BLUR_PX), surface)


def speck(row, column, radius_px):
    rows, columns = places_px(FINE)
    return 0.88 * (np.hypot(rows - row, columns - column) < radius_px)


@pytest.mark.parametrize("radius_px", [0.4, 0.8, 1.5])
def test_a_speck_keeps_its_place_and_area(radius_px):
    dimming, rest = fitted(speck(6.3, 5.6, radius_px))
    assert dimming.sum() / STRIPS**2 == pytest.approx(0.88 * np.pi * radius_px**2, rel=0.06)
    assert np.tensordot(places_px(STRIPS), dimming) / dimming.sum() == pytest.approx((6.3, 5.6), abs=0.05)
    assert rest.share.std() < 1.2 * rest.sd


@pytest.mark.parametrize("true_blur_px", [0.66, 0.7, 0.74])
def test_a_slightly_wrong_blur_does_not_pass_for_a_specks_depth(true_blur_px):
    dimming, _ = fitted(speck(6.3, 5.6, 0.7), true_blur_px)
    assert dimming.max() == pytest.approx(0.88, abs=0.05)


@pytest.mark.parametrize("axis", [0, 1])
def test_a_busbar_runs_through_the_window_beside_a_speck(axis):
    busbar = 0.88 * (np.abs(places_px(FINE)[axis] - 3.4) < 0.3)
    dimming, rest = fitted(busbar + speck(8.2, 8.7, 0.6))
    widths_px = np.moveaxis(dimming, axis, 0)[: 6 * STRIPS].sum(axis=0) / STRIPS
    np.testing.assert_allclose(widths_px, 0.88 * 0.6, rtol=0.1)
    assert rest.share.std() < 1.2 * rest.sd


@pytest.mark.parametrize("sd", [0.005, 0.1])
def test_noise_is_no_metal(sd):
    dimming, _ = fitted(speck(6, 6, 0), sd=sd)
    assert not dimming.any()
