"""What must hold between two verdicts, wherever the shunt is and whatever its size."""

from dataclasses import replace

import numpy as np
import pytest
from hypothesis import Phase, given, settings
from hypothesis import strategies as st

from pvhotspot.acquisition.simulator.record import simulate
from pvhotspot.acquisition.simulator.scene import Crack, Detector, Optics, Scene, Shunt, Wafer
from support.judging import inspector, judge, truth_of
from support.stations import station

AMBIENT_C = 30.0
SLACK = 0.05  # of an interval: its width is itself estimated from noisy frames

# Shrinking would take minutes.
seeded = settings(max_examples=4, phases=[Phase.generate])


def between(low, high):
    """Evenly, where `floats` favours round numbers."""
    return st.sampled_from(np.linspace(low, high, 997).tolist())


def shunts(margin_mm=0.3):
    places = between(margin_mm, 80 - margin_mm), between(margin_mm, 64 - margin_mm)
    return st.builds(Shunt, *places, power_w=between(0.4, 1.5), sigma_mm=between(0, 1.2))


def rise_k(verdict):
    assert verdict.max_cell_c is not None, verdict.message
    return verdict.max_cell_c - AMBIENT_C


@seeded
@given(shunts(), between(1.05, 1.6), between(0, 0.8))
def test_more_power_is_never_cooler(shunt, factor, blur_px):
    scene = Scene((shunt,), optics=Optics(blur_px))
    less, more = judge(scene), judge(scene.scaled(factor))
    assert rise_k(more) > rise_k(less)
    assert more.max_back_c > less.max_back_c


@seeded
@given(shunts(), between(0.05, 0.2), between(-3, 3))
def test_a_worse_view_never_narrows_the_interval(shunt, noise_k, from_bar_mm):
    scene = Scene((replace(shunt, y_mm=21 + from_bar_mm),))
    least_k = (1 - SLACK) * judge(scene).uncertainty_k
    worse = {
        "noise": judge(replace(scene, detector=Detector(noise_k))),
        "bar": judge(scene, view={"hidden_rows": [[28, 29]]}),
        "no contrast": judge(replace(scene, wafer=Wafer(temperature_c=22))),
    }
    for name, verdict in worse.items():
        assert verdict.verdict == "error" or verdict.uncertainty_k > least_k, name
        assert "internal" not in verdict.reasons, name


@seeded
@given(shunts(), between(-3, 3), between(-3, 3), between(-2, 2))
def test_a_shifted_and_turned_cell_gives_the_same_answer(shunt, right_mm, down_mm, turn_deg):
    scene = Scene((shunt,), optics=Optics(0.5))
    moved = judge(replace(scene, wafer=Wafer(offset_mm=(right_mm, down_mm), rotation_deg=turn_deg)))
    usual = judge(scene)
    assert rise_k(moved) == pytest.approx(rise_k(usual), rel=0.05)
    here, there = ((each.hot_spots[0].x_mm, each.hot_spots[0].y_mm) for each in (usual, moved))
    assert here == pytest.approx(there, abs=0.5)


@seeded
@given(shunts(), st.sampled_from([(1,), (2,), (1, 2)]))
def test_mirrored_frames_give_the_same_answer_at_the_mirrored_place(shunt, axes):
    wafer = Wafer(offset_mm=(1.3, -0.6), rotation_deg=0.7)
    recording = simulate(station(), Scene((shunt,), wafer=wafer, optics=Optics(0.5)))
    usual, mirrored = (
        inspector().inspect(replace(recording, frames=frames)).verdict
        for frames in (recording.frames, np.flip(recording.frames, axes).copy())
    )
    assert rise_k(mirrored) == pytest.approx(rise_k(usual), rel=0.015)
    here, there = usual.hot_spots[0], mirrored.hot_spots[0]
    expected_mm = 80 - here.x_mm if 2 in axes else here.x_mm, 64 - here.y_mm if 1 in axes else here.y_mm
    assert (there.x_mm, there.y_mm) == pytest.approx(expected_mm, abs=0.3)


@seeded
@given(shunts(margin_mm=3), between(0, 1), between(0, 1))
def test_the_answer_for_a_stated_spot_depends_on_neither_pixel_size_nor_phase(shunt, right_px, down_px):
    limits = {"spot_mm": 2.0}
    true_k = truth_of(Scene((shunt,)), view={"pixel_mm": 2.0}).max_cell_c - AMBIENT_C
    for pixel_mm in (0.6, 1.0, 1.6):
        wafer = Wafer(offset_mm=(right_px * pixel_mm, down_px * pixel_mm), rotation_deg=1.0)
        verdict = judge(Scene((shunt,), wafer=wafer), view={"pixel_mm": pixel_mm}, limits=limits)
        assert rise_k(verdict) == pytest.approx(true_k, rel=0.05), pixel_mm


@pytest.mark.parametrize(
    "scene",
    [
        Scene((Shunt(1, 1, 0.4, 0),)),
        Scene((Shunt(0.3, 30, 0.4, 0),)),
        Scene(cracks=(Crack(20, 0, 1, 60, 0),)),
    ],
    ids=["corner", "edge", "leaking edge"],
)
def test_mild_heat_at_an_edge_passes_however_the_cell_lies(scene):
    for wafer in (Wafer(offset_mm=(0.3, 0.4)), Wafer(rotation_deg=1.5)):
        verdict = judge(replace(scene, wafer=wafer, optics=Optics(0.5)))
        assert verdict.verdict == "pass", verdict.message
        assert verdict.uncertainty_k < 0.2 * rise_k(verdict)


def test_heat_along_a_whole_edge_is_not_taken_for_shake():
    scene = Scene(cracks=(Crack(0, 0, 3, 80, 0),), wafer=Wafer(rotation_deg=1.5), optics=Optics(0.6))
    verdict = judge(scene)
    assert verdict.verdict != "error", verdict.message
    assert verdict.optics.shake_px < 0.02
    assert verdict.max_cell_c == pytest.approx(truth_of(scene).max_cell_c, abs=0.05 * rise_k(verdict))
