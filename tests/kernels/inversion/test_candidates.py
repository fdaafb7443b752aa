import numpy as np
import pytest

from pvhotspot.kernels.inversion.candidates import find_candidates
from pvhotspot.kernels.inversion.smooth import Deposit
from support.drawing import SHAPE
from support.exact_heat import AS_STATED, GRIDS, MARGIN_PX, setup_of, source_frames


def candidates(*sources):
    return candidates_in(sum((source_frames(*each) for each in sources), np.zeros((18, *SHAPE))))


def candidates_in(frames):
    setup = setup_of(frames, noise_k=0.02)
    power = Deposit(setup.data, GRIDS).power(setup, [], AS_STATED).modes
    return find_candidates(setup, GRIDS, power, AS_STATED.mean)


def place_mm(candidate):
    return candidate.row - MARGIN_PX + 0.5, candidate.column - MARGIN_PX + 0.5


def test_noise_makes_none():
    assert candidates() == []


def test_sharp_peaks_come_hottest_first():
    found = candidates((15.5, 20.5, 0.3, 0.2), (45.5, 60.5, 1.0, 0.2), (40.5, 25.5, 0.6, 0.2))
    assert [place_mm(each) for each in found if each.is_sharp] == [(45.5, 60.5), (40.5, 25.5), (15.5, 20.5)]
    assert found[0].is_sharp


def test_an_edge_makes_a_weaker_shunt_the_hotter():
    assert place_mm(candidates((32.5, 50.5, 1.0, 0.2), (0.5, 20.5, 0.75, 0.2))[0]) == (0.5, 20.5)


def test_broad_heat_is_a_summit_and_goes_before_a_brighter_but_cooler_point():
    broad, point = (30.5, 25.5, 4.0, 5.0), (35.5, 62.5, 0.4, 0.0)
    assert source_frames(*point).max() > source_frames(*broad).max()
    first, *others = candidates(broad, point)
    assert not first.is_sharp
    assert place_mm(first) == pytest.approx(broad[:2], abs=2)
    assert [place_mm(each) for each in others if each.is_sharp] == [point[:2]]


@pytest.mark.parametrize("distance_mm", [5, 6])
def test_late_heat_beyond_a_busbar_is_no_other_spot(distance_mm):
    frames = source_frames(30.5, 40.5, 4.0, 2.1)
    frames[:, MARGIN_PX + 30 + distance_mm + np.arange(2)] *= 0.15
    assert [place_mm(each) for each in candidates_in(frames) if each.is_sharp] == [(30.5, 40.5)]
