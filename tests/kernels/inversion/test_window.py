from dataclasses import replace

import numpy as np
import pytest
from scipy import stats

from pvhotspot.daemon.inspection.optics import load_radiometer
from pvhotspot.kernels.geometry.layout import locate
from pvhotspot.kernels.inversion.window import Window
from pvhotspot.kernels.radiometry.radiance import Radiance
from support.drawing import SHAPE, between, cell_places, chuck, noisy, photographed, silicon
from support.exact_heat import setup_of
from support.stations import station

COLD = np.zeros((18, *SHAPE))


@pytest.mark.parametrize(("blur_px", "halo"), [(0.0, 0.0), (0.7, 0.0), (0.5, 0.15)])
def test_a_gaussian_is_blurred_and_then_averaged_over_pixels(blur_px, halo):
    data = setup_of(COLD, blur_px=blur_px).data
    data = replace(data, layout=replace(data.layout, lens=data.layout.lens._replace(halo=halo)))
    window, centre = Window(data, 40, 50, 6), (40.3, 49.6)

    def means(borders, wider_px):
        down, across = (
            np.diff(stats.norm.cdf(each, at, np.hypot(0.6, wider_px))) / np.diff(each)
            for each, at in zip(borders, centre, strict=True)
        )
        return np.outer(down, across)

    pixels = [np.append(axis.pixels, axis.pixels[-1] + 1) - 0.5 for axis in window.axes]
    exact = (1 - halo) * means(pixels, blur_px) + halo * means(pixels, data.layout.lens.halo_px)
    found = window.seen(means([axis.borders for axis in window.axes], 0))
    np.testing.assert_allclose(found, exact, atol=0.003 * exact.max())


def test_only_silicon_that_no_bar_covers_emits():
    window = Window(setup_of(COLD, blur_px=0.6, hidden_rows=[[17, 18]]).data, 14, 13, 6)
    y_mm, x_mm = cell_places()
    drawn = photographed(silicon(y_mm, x_mm) * (1 - between(y_mm, 5, 7)), 0.6)[window.part]
    # Whole-pixel strips are taken for a smooth scene's, so a step comes out a little sharper.
    np.testing.assert_allclose(window.seen(window.emissivity)[window.shows], drawn[window.shows], atol=0.06)
    assert window.down.pixels[~window.shows.any(axis=1)].tolist() == [17, 18]


def test_a_speck_in_the_first_frame_dims_the_strips_under_it_and_makes_them_less_sure():
    radiance, data = Radiance(load_radiometer(station(), station().cell)), setup_of(COLD).data
    y_mm, x_mm = cell_places(turn_deg=1.0)
    emitting = photographed(
        silicon(y_mm, x_mm) * (1 - 0.88 * (np.hypot(y_mm - 32.4, x_mm - 40.4) < 0.8)), 0.6
    )
    layout = locate(noisy(radiance.mirror + 6 * emitting), data.layout, radiance)
    window = Window(replace(data, layout=layout), 44, 52, 6)
    np.testing.assert_allclose(window.seen(window.emissivity), emitting[window.part], atol=0.05)
    assert window.emissivity.min() < 0.25  # though no pixel is darker than 0.5
    assert window.sensitivity_sd[6, 6] > 5 * window.sensitivity_sd[0, 0]


def test_a_cold_chuck_beside_an_edge_is_no_metal_on_it():
    radiance, data = Radiance(load_radiometer(station(), station().cell)), setup_of(COLD).data
    cell = silicon(*cell_places(0.2, 0.3, 0.6))
    picture = noisy(radiance.mirror + photographed(6 * cell - 5 * chuck(1.0) * (1 - cell), 0.8))
    window = Window(replace(data, layout=locate(picture, data.layout, radiance)), 44, 12, 6)
    assert window.emissivity == pytest.approx(window.silicon, abs=0.03)


def window_on(metal, blur_px=0.6, **settings):
    """A window on a cell that is turned, and has metal where `metal(y_mm, x_mm)` says."""
    radiance, data = Radiance(load_radiometer(station(), station().cell)), setup_of(COLD, **settings).data
    y_mm, x_mm = cell_places(turn_deg=1.0)
    emitting = photographed(silicon(y_mm, x_mm) * (1 - 0.85 * metal(y_mm, x_mm)), blur_px)
    layout = locate(noisy(radiance.mirror + 8 * emitting), data.layout, radiance)
    return Window(replace(data, layout=layout), 44, 52, 6), emitting


def strips_mm(window):
    places_m = window.data.layout.pose.to_cell(window.down.middles[:, None], window.across.middles)
    return 1e3 * np.array(places_m)


@pytest.mark.parametrize("width_mm", [0.2, 0.5, 1.2])
@pytest.mark.parametrize(("axis", "at_mm"), [(0, 32.3), (0, 33.0), (1, 40.6)])
def test_a_busbar_has_its_true_place_and_area_all_along(width_mm, axis, at_mm):
    window, _ = window_on(lambda *mm: between(mm[axis], at_mm - width_mm / 2, at_mm + width_mm / 2), 0.9)
    areas_mm = (1 - window.emissivity) * np.expand_dims(window.axes[axis].widths, 1 - axis)
    np.testing.assert_allclose(areas_mm.sum(axis=axis), 0.85 * width_mm, rtol=0.12)
    assert np.average(strips_mm(window)[axis], weights=areas_mm) == pytest.approx(at_mm, abs=0.08)


@pytest.mark.parametrize(
    "metal",
    [
        lambda y, x: between(y, 31.8, 32.2) + (np.hypot(y - 33.5, x - 41) < 0.7),
        lambda y, x: (np.hypot(y - 30, x - 38) < 0.6) | (np.hypot(y - 33, x - 42) < 1.4),
        lambda y, x: between(y, 31.2, 32.8) * between(x, 38.5, 41.5),
    ],
    ids=["a speck beside a busbar", "two specks", "a solder pad"],
)
def test_pieces_of_metal_are_fitted_together(metal):
    window, emitting = window_on(metal)
    np.testing.assert_allclose(window.seen(window.emissivity), emitting[window.part], atol=0.08)


def test_bare_silicon_gets_no_metal():
    window, _ = window_on(lambda y, _: 0 * y)
    assert window.emissivity.min() == 1


def test_a_speck_too_faint_to_be_found_still_shows_in_a_known_place():
    window, _ = window_on(lambda y, x: np.hypot(y - 32.3, x - 40.4) < 0.24, 1.1)
    assert window.emissivity.min() == 1
    y_mm, x_mm = strips_mm(window)
    on, off = (window.seen(np.exp(-((y_mm - 32.3) ** 2 + (x_mm - at) ** 2) / 0.25)) for at in (40.4, 37))
    lacking_mm2 = 0.25 * np.pi * np.array([window.lack.amount_of(on), window.lack.amount_of(off)])
    assert lacking_mm2 == pytest.approx([0.85 * np.pi * 0.24**2, 0], abs=0.06)
