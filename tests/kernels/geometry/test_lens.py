import math

import numpy as np
import pytest
from scipy import integrate, ndimage, stats

from pvhotspot.kernels.geometry.lens import Lens, spread_over_pixels
from pvhotspot.kernels.geometry.measure_lens import measure_lens
from pvhotspot.kernels.geometry.outline import find_outline
from support.drawing import FINE, SHAPE, between, cell_places, chuck, noisy, photographed, silicon, usual_pose

NOTHING = np.zeros(SHAPE, bool)
KNOWN = Lens(0.6, 0.1, 4.0, -0.02, 0.02, 0.01, 0.002)


def measured(picture, rows=NOTHING[:, 0], columns=NOTHING[0]):
    hidden = rows[:, None] | columns
    outline = find_outline(picture, usual_pose(), hidden, 8)
    return measure_lens(picture, hidden, (rows, columns), outline, usual_pose(), Lens.guessed(0.0))[:3]


def blur_in_the_middle_px(picture, **bars):
    _, lens, focus = measured(noisy(picture), **bars)
    return focus.at(44, 52)[0] * lens.blur_px


@pytest.mark.parametrize("contrast", [6, -6])
@pytest.mark.parametrize(
    ("blur_px", "halo", "distortion"), [(0.35, 0, 0), (0.7, 0.1, -0.03), (1.2, 0.05, 0.02)]
)
def test_the_edges_of_a_drawn_cell_tell_the_lens_and_the_pose(blur_px, halo, distortion, contrast):
    drawn = photographed(silicon(*cell_places(1.3, -0.8, 1.5, distortion)), blur_px, halo)
    pose, lens, focus = measured(noisy(contrast * drawn))
    assert lens.blur_px == pytest.approx(blur_px, abs=0.02)
    assert abs(lens.blur_px - blur_px) < 3 * lens.blur_sd_px
    assert lens.halo == pytest.approx(halo, abs=0.015)
    assert lens.distortion == pytest.approx(distortion, abs=0.002)
    assert (pose.row, pose.column) == pytest.approx((43.5 + 1.3, 51.5 - 0.8), abs=0.02)
    assert math.degrees(pose.angle) == pytest.approx(1.5, abs=0.02)
    assert focus.at(44, 52)[0] == pytest.approx(1, abs=0.02)


@pytest.mark.parametrize(("shading_k", "halo"), [(-0.6, 0.0), (1.0, 0.08)])
def test_a_zero_that_differs_towards_the_corners_neither_makes_a_halo_nor_hides_one(shading_k, halo):
    rows, columns = (np.arange(size) - (size - 1) / 2 for size in SHAPE)
    squares = np.add.outer(rows**2, columns**2)
    drawn = 4 * photographed(silicon(*cell_places(turn_deg=1.5)), 0.7, halo)
    _, lens, _ = measured(noisy(drawn + shading_k * squares / squares.max()))
    assert lens.halo == pytest.approx(halo, abs=0.015)


def test_a_belt_and_a_gradient_in_the_background_are_no_shading():
    rows, columns = np.indices(SHAPE)
    cell = photographed(silicon(*cell_places(turn_deg=1.5)), 0.7, 0.05)
    background = 0.8 * (np.abs(columns - 52) < 6) + 0.004 * rows
    assert measured(noisy(6 * cell + background * (1 - cell)))[1].halo == pytest.approx(0.05, abs=0.015)


@pytest.mark.parametrize("bars_k", [0, 12])
@pytest.mark.parametrize("axis", [0, 1])
def test_a_contact_bar_just_within_an_edge_is_no_part_of_the_blur(axis, bars_k):
    at_mm, size_mm = cell_places()[axis], (64, 80)[axis]
    bars = between(at_mm, 4, 6) + between(at_mm, size_mm - 6, size_mm - 4)
    samples = 6 * silicon(*cell_places(turn_deg=0.5)) * (1 - bars) + bars_k * bars
    listed = {("rows", "columns")[axis]: photographed(bars).mean(axis=1 - axis) > 0.5}
    assert blur_in_the_middle_px(photographed(samples, 1.1), **listed) == pytest.approx(1.1, abs=0.03)


@pytest.mark.parametrize("background_k", [0, 12])
@pytest.mark.parametrize(
    ("depth_mm", "width_mm", "off_px"), [(3, 0.3, 0.03), (4, 0.3, 0.03), (4.5, 1.0, 0.03), (3, 1.0, 0.05)]
)
def test_a_busbar_just_within_an_edge_is_no_part_of_the_blur(depth_mm, width_mm, off_px, background_k):
    """The last one's shadow reaches the pixel on the edge, which has to stay."""
    y_mm, x_mm = cell_places(turn_deg=1.5)
    metal = sum(between(y_mm, at - width_mm / 2, at + width_mm / 2) for at in (depth_mm, 64 - depth_mm))
    samples = background_k + silicon(y_mm, x_mm) * (6 * (1 - 0.9 * metal) - background_k)
    assert blur_in_the_middle_px(photographed(samples, 1.1)) == pytest.approx(1.1, abs=off_px)


@pytest.mark.parametrize(
    ("chuck_k", "beyond_mm"), [(-2, 3), (-0.7, 3), (-0.3, 5), (0.7, 5), (0.7, 8), (-2, 8)]
)
def test_a_chucks_rim_beside_the_cell_is_neither_blur_nor_halo(chuck_k, beyond_mm):
    cell = silicon(*cell_places(turn_deg=0.7))
    _, lens, _ = measured(noisy(photographed(6 * cell + chuck_k * chuck(beyond_mm) * (1 - cell), 0.7, 0.06)))
    assert (lens.blur_px, lens.halo) == pytest.approx((0.7, 0.06), abs=0.025)


def test_bars_whose_shadows_leave_no_pixel_clear_still_let_the_cell_be_placed():
    y_mm = cell_places()[0]
    bars = sum(between(y_mm, at, at + 1) for at in (5, 13, 50, 58))
    picture = noisy(photographed(6 * silicon(*cell_places(0.3, 0, 0.5)) * (1 - bars), 1.8))
    pose, _, _ = measured(picture, rows=photographed(bars).mean(axis=1) > 0.5)
    assert (pose.row, pose.height_m / pose.pitch_y_m) == pytest.approx((43.8, 64), abs=0.4)


def test_the_edges_tell_the_blur_in_each_place():
    def true_px(row, column):
        return 0.6 + 0.004 * (column - 51.5) + 2e-4 * (row - 43.5) ** 2

    samples, blurs_px = silicon(*cell_places(turn_deg=1.5)), np.arange(0.3, 1.3, 0.05)
    nearest = np.abs(true_px(*np.indices(SHAPE)) - blurs_px[:, None, None]).argmin(axis=0)
    _, lens, focus = measured(noisy(6 * np.choose(nearest, [photographed(samples, px) for px in blurs_px])))
    for place in ((14, 14), (44, 52), (44, 90), (74, 90)):
        factor, sd = focus.at(*place)
        assert factor * lens.blur_px == pytest.approx(true_px(*place), abs=0.04)
        assert factor * lens.blur_px == pytest.approx(true_px(*place), rel=3 * sd)


def test_astigmatism_is_no_difference_between_places():
    samples = ndimage.gaussian_filter1d(silicon(*cell_places(turn_deg=1.5)), 0.6 * FINE, axis=1)
    _, lens, focus = measured(noisy(6 * photographed(samples, 0.6)))
    for place in ((13, 52), (44, 13), (44, 52)):
        assert focus.at(*place)[0] * lens.blur_px == pytest.approx(0.6 * 2**0.25, abs=0.03)


def test_fainter_edges_tell_the_lens_less_well():
    drawn = photographed(silicon(*cell_places(turn_deg=1.5)), 0.7, 0.05)
    clear, faint = (measured(noisy(contrast * drawn))[1] for contrast in (6, 0.6))
    assert np.greater(faint[4:], clear[4:]).all()
    assert abs(faint.blur_px - 0.7) < 3 * faint.blur_sd_px


def test_an_edge_is_the_spread_of_light_averaged_over_a_pixel():
    def behind(depth_px):
        return 0.9 * stats.norm.cdf(depth_px / 0.6) + 0.1 * stats.norm.cdf(depth_px / 4)

    depths_px = np.array([-6, -1, -0.3, 0, 0.5, 2])
    exact = [integrate.quad(behind, depth - 0.5, depth + 0.5)[0] for depth in depths_px]
    assert KNOWN.edge(depths_px) == pytest.approx(exact, abs=1e-6)


@pytest.mark.parametrize("wavenumber", [0, 0.3, 2])
def test_the_transfer_is_the_fourier_transform_of_that_spread(wavenumber):
    at_px = np.linspace(-30, 30, 2001)
    spread = 0.9 * stats.norm.pdf(at_px, 0, 0.6) + 0.1 * stats.norm.pdf(at_px, 0, 4)
    exact = integrate.trapezoid(spread * np.cos(wavenumber * at_px), at_px)
    assert KNOWN.transfer(np.array(wavenumber**2)) == pytest.approx(exact, abs=1e-6)


def test_a_smooth_scene_in_strips_is_blurred_by_the_lens_alone():
    pixels, borders, scene = np.arange(-4.0, 5), np.arange(-27, 28) / 3 + 0.5, stats.norm(0.2, 0.8)
    strips = np.diff(scene.cdf(borders)) / np.diff(borders)
    image = stats.norm(0.2, math.hypot(0.8, 0.6))
    exact = image.cdf(pixels + 0.5) - image.cdf(pixels - 0.5)
    assert spread_over_pixels(pixels, borders, 0.6) @ strips == pytest.approx(exact, abs=2e-4)


def test_two_measurements_that_agree_are_averaged_by_their_precision():
    both = KNOWN.updated(KNOWN._replace(blur_px=0.65, blur_sd_px=0.04))
    assert both.blur_px == pytest.approx(np.average([0.6, 0.65], weights=[0.02**-2, 0.04**-2]))
    assert both.blur_sd_px == pytest.approx((0.02**-2 + 0.04**-2) ** -0.5)


def test_a_faint_edge_does_not_make_a_known_lens_sharper():
    sharper, softer = (KNOWN.updated(KNOWN._replace(blur_px=each, blur_sd_px=0.1)) for each in (0.2, 1.0))
    assert sharper.blur_px == pytest.approx(np.average([0.6, 0.2], weights=[0.02**-2, 0.1**-2]))
    assert softer.blur_px == pytest.approx(1.0)


def test_a_knocked_lens_is_believed_at_once():
    knocked = KNOWN.updated(KNOWN._replace(blur_px=1.1, blur_sd_px=0.04))
    assert (knocked.blur_px, knocked.blur_sd_px) == pytest.approx((1.1, 0.04))
