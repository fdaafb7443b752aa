from dataclasses import replace

import numpy as np
import pytest

from pvhotspot.kernels.inversion.candidates import find_candidates
from pvhotspot.kernels.inversion.smooth import Deposit
from support.drawing import SHAPE
from support.exact_heat import AS_STATED, GRIDS, MARGIN_PX, setup_of, source_frames


def candidates(*sources):
    return candidates_in(sum((source_frames(*each) for each in sources), np.zeros((18, *SHAPE))))


def candidates_in(frames, shake_sigmas=0.0, **view):
    setup = setup_of(frames, noise_k=0.02, **view)
    demodulated = replace(setup.data.demodulated, shake_sigmas=shake_sigmas)
    setup = replace(setup, data=replace(setup.data, demodulated=demodulated))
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


@pytest.mark.parametrize(
    ("power_w", "shake_sigmas", "rows", "counts"),
    [(0.02, 0, [], True), (0.02, 100, [], False), (0.2, 1000, [], True), (0.02, 100, [[33, 35]], True)],
    ids=["still", "shaken", "too strong for shake", "beside a bar"],
)
def test_a_faint_peak_that_shake_may_have_made_counts_only_beside_a_bar(power_w, shake_sigmas, rows, counts):
    found = candidates_in(source_frames(20.5, 40.5, power_w, 0.2), shake_sigmas, hidden_rows=rows)
    assert any(each.is_sharp for each in found) == counts


def test_a_rival_in_the_open_goes_before_a_hotter_spot_under_a_bar_so_that_it_tells_the_drive():
    frames = source_frames(21.3, 40.5, 1.3, 0.2) + source_frames(45.5, 20.5, 0.8, 0.2)
    assert place_mm(candidates_in(frames)[0]) == (21.5, 40.5)
    assert place_mm(candidates_in(frames, hidden_rows=[[33, 34]])[0]) == (45.5, 20.5)
