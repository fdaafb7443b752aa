import math
import re

import numpy as np
import pytest

from pvhotspot.kernels.geometry.outline import find_outline
from pvhotspot.kernels.geometry.pose import Pose
from pvhotspot.kernels.geometry.scan import scan_sides
from pvhotspot.kernels.reasons import Refusal
from support import drawing
from support.stations import station

SETTINGS = station(cell={"chamfer_mm": 6.0})
SHAPE = (90, 110)


def outline_of(offset_mm=(0, 0), turn_deg=0.0, scale=1.0, whole_corners=False, bar_rows=()):
    """Of a picture drawn with 8 × 8 samples a pixel."""
    down, right = (
        ((np.arange(8 * size) + 0.5) / 8 - size / 2 - at) for size, at in zip(SHAPE, offset_mm, strict=True)
    )
    turned = (right + 1j * down[:, None]) * np.exp(-1j * math.radians(turn_deg)) / scale
    across_mm, down_mm = 40 - abs(turned.real), 32 - abs(turned.imag)
    is_cell = (np.minimum(across_mm, down_mm) > 0) & (
        (across_mm + down_mm > 6) | (whole_corners & (turned.imag > 0))
    )
    image = 2000 + 200 * is_cell.reshape(SHAPE[0], 8, SHAPE[1], 8).mean(axis=(1, 3))
    image += np.random.default_rng(0).normal(0, 3, SHAPE)
    hidden = np.zeros(SHAPE, bool)
    image[list(bar_rows)], hidden[list(bar_rows)] = 2010, True
    return find_outline(image, Pose.usual(SETTINGS.cell, SETTINGS.view, SHAPE), hidden, 10)


@pytest.mark.parametrize("seed", range(10))
def test_any_place_is_found_to_a_tenth_of_a_pixel(seed):
    random = np.random.default_rng(seed)
    offset_mm, turn_deg = random.uniform(-6, 6, 2), random.uniform(-4, 4)
    pose = outline_of(offset_mm, turn_deg).pose
    assert (pose.row - 44.5, pose.column - 54.5) == pytest.approx(offset_mm, abs=0.1)
    assert math.degrees(pose.angle) == pytest.approx(turn_deg, abs=0.1)


@pytest.mark.parametrize("turn_deg", [3.0, 5.0])
def test_an_edge_that_runs_under_a_contact_bar_is_not_taken_for_a_broken_one(turn_deg):
    pose = outline_of((0.45, 0), turn_deg, bar_rows=(16, 17)).pose
    assert pose.row - 44.5 == pytest.approx(0.45, abs=0.1)
    assert math.degrees(pose.angle) == pytest.approx(turn_deg, abs=0.1)


def test_the_mirror_lies_on_the_real_edge_when_the_scale_is_a_little_off():
    pose = outline_of(scale=1.015).pose
    assert pose.to_frame(0.032, 0.080)[1] == pytest.approx(54.5 + 40 * 1.015, abs=0.1)


@pytest.mark.parametrize("scale", [0.8, 0.9, 0.95, 1.1, 1.2])
def test_a_cell_of_another_size_is_refused_with_its_size(scale):
    with pytest.raises(Refusal, match="not 64 mm") as refusal:
        outline_of(scale=scale)
    measured_mm = float(re.search(r"measures (\S+) mm", str(refusal.value))[1])
    assert measured_mm - 64 == pytest.approx(64 * (scale - 1), rel=0.06)


def test_a_halved_cell_keeps_its_two_whole_corners():
    assert outline_of(whole_corners=True).pose.chamfers_m == (0.006, 0.006, 0, 0)


@pytest.mark.parametrize("shading_k", [-0.8, 0.8])
@pytest.mark.parametrize("contrast_k", [-0.45, 0.45])
def test_a_faint_cell_is_found_under_the_cameras_shading(contrast_k, shading_k):
    rows, columns = (np.arange(size) - (size - 1) / 2 for size in drawing.SHAPE)
    radii2 = np.add.outer(rows**2, columns**2)
    cell = drawing.photographed(drawing.silicon(*drawing.cell_places(2.3, -1.6, 1.0)), 0.6)
    picture = drawing.noisy(contrast_k * cell + shading_k * radii2 / radii2.max())
    found = find_outline(picture, drawing.usual_pose(), np.zeros(drawing.SHAPE, bool), 8)
    assert (found.pose.row - 43.5, found.pose.column - 51.5) == pytest.approx((2.3, -1.6), abs=0.15)
    assert found.cell - found.background == pytest.approx(contrast_k, abs=0.07)


PLACE = (1.3, -0.8, 1.0)  # down, right and turned


def found_over(behind_k, cell=None, **recipe):
    """The cell reads 6 K more than the floor."""
    cell = drawing.silicon(*drawing.cell_places(*PLACE)) if cell is None else cell
    picture = drawing.noisy(drawing.photographed(6 * cell + behind_k * (1 - cell), 0.6, 0.05))
    return find_outline(picture, drawing.usual_pose(**recipe), np.zeros(drawing.SHAPE, bool), 8)


def assert_in_place(pose):
    assert (pose.row - 43.5, pose.column - 51.5, math.degrees(pose.angle)) == pytest.approx(PLACE, abs=0.2)
    assert (pose.pitch_y_m, pose.pitch_x_m) == pytest.approx((1e-3, 1e-3), rel=0.005)


@pytest.mark.parametrize("belts_k", [-4, 2, 4, 6, 9])
def test_a_cell_is_found_on_belts_of_any_temperature(belts_k):
    belts = drawing.between(np.abs(drawing.cell_places()[0] - 32), 9, 23)
    assert_in_place(found_over(belts_k * belts).pose)


@pytest.mark.parametrize("chuck_k", [-4, 2, 3, 4, 5, 7.5, 12])
def test_a_cell_is_found_on_a_chuck_that_differs_from_it(chuck_k):
    found = found_over(chuck_k * drawing.chuck(7))
    assert_in_place(found.pose)
    assert (found.background, found.floor) == pytest.approx((chuck_k, 0), abs=0.35)


def test_a_chuck_that_is_as_bright_as_the_cell_is_named():
    with pytest.raises(Refusal, match="a chuck as warm"):
        found_over(6 * drawing.chuck(7))


def test_the_busbars_of_a_cell_that_is_too_tall_do_not_make_it_one_on_a_chuck():
    y_mm, x_mm = drawing.cell_places(*PLACE)
    busbars = drawing.between(np.abs(y_mm - 32), 32, 33)
    with pytest.raises(Refusal, match="not 64 mm"):
        found_over(0, drawing.between(y_mm, -4, 68) * drawing.between(x_mm, 0, 80) * (1 - 0.9 * busbars))


def test_chamfers_show_against_a_chuck_that_is_nearly_as_bright_as_the_cell():
    y_mm, x_mm = drawing.cell_places(*PLACE)
    cell = drawing.silicon(y_mm, x_mm) * (np.abs(y_mm - 32) + np.abs(x_mm - 40) < 72 - 8)
    assert found_over(4.5 * drawing.chuck(7), cell, chamfer_mm=8.0).pose.chamfers_m == (0.008,) * 4


def test_a_chuck_shows_through_a_hole():
    y_mm, x_mm = drawing.cell_places(*PLACE)
    with pytest.raises(Refusal, match=r"missing near x = [23]\d mm, y = [12]\d mm"):
        found_over(4 * drawing.chuck(7), drawing.silicon(y_mm, x_mm) * (np.hypot(y_mm - 20, x_mm - 30) > 5))


@pytest.mark.parametrize("place", [(1.3, -0.8, 3), (0.3, 0.2, 4)])
@pytest.mark.parametrize("chuck_k", [4, 5, 7.5])
def test_a_turned_cell_that_overhangs_a_narrow_chuck_is_not_taken_for_that(chuck_k, place):
    pose = found_over(chuck_k * drawing.chuck(2), drawing.silicon(*drawing.cell_places(*place))).pose
    assert (pose.row - 43.5, pose.column - 51.5, math.degrees(pose.angle)) == pytest.approx(place, abs=0.3)


@pytest.mark.parametrize("chuck_k", [4, 7.5])
@pytest.mark.parametrize("beyond_mm", [1, 3])
def test_a_chuck_shows_through_a_chip_however_narrow_its_rim(chuck_k, beyond_mm):
    y_mm, x_mm = drawing.cell_places(1.5, 1.8, 1.5)
    chipped = drawing.silicon(y_mm, x_mm) * ((y_mm < 55) | (np.abs(x_mm - 40) > 10))
    with pytest.raises(Refusal, match=r"missing near x = [34]\d mm, y = [56]\d mm"):
        found_over(chuck_k * drawing.chuck(beyond_mm), chipped)


def test_a_dull_patch_on_the_edge_is_no_chip_if_no_chuck_shows():
    y_mm, x_mm = drawing.cell_places(*PLACE)
    patch = (y_mm > 55) & (np.abs(x_mm - 40) < 10)
    assert_in_place(found_over(0, drawing.silicon(y_mm, x_mm) * (1 - 0.3 * patch)).pose)


def test_lines_that_never_reach_the_cell_make_no_chuck():
    y_mm, x_mm = drawing.cell_places(*PLACE)
    slotted = 6 * drawing.silicon(y_mm, x_mm) * (np.abs(x_mm - 40) > 5)
    excess = drawing.noisy(drawing.photographed(slotted, 0.6)) - 6
    outermost = scan_sides(excess, np.zeros(drawing.SHAPE, bool), drawing.usual_pose(), 8, 0.2)[0]
    assert np.isnan(outermost.lines.across).any()
    assert not outermost.is_on_chuck
