"""Heat beside something that holds it back, and that the first frame hardly shows."""

from dataclasses import replace

import pytest

from pvhotspot.acquisition.simulator.scene import Chip, Crack, Optics, Scene, Shunt, Stage
from pvhotspot.acquisition.simulator.truth import true_answer
from support.judging import judge_knowing_gain
from support.scenes import ASKEW
from support.stations import station

WARM_CHUCK = Stage(chuck_mm=5.0, support_c=26.0)  # the cell reads 26.9 °C


def assert_interval_reaches_the_truth(scene):
    verdict = judge_knowing_gain(scene, 0.03)
    assert verdict.max_cell_c + verdict.uncertainty_k > true_answer(station(), scene).max_cell_c


@pytest.mark.parametrize(
    ("chip", "place_mm", "stage"),
    [
        (Chip(30.3, 1.6, 3.4), (35.0, 2.9), WARM_CHUCK),
        (Chip(30.3, 0.5, 2.0), (27.0, 1.4), WARM_CHUCK),
        (Chip(30.3, 0.0, 1.5), (30.3, 1.65), Stage()),
    ],
    ids=["near a large one", "near a small one", "on the rim of one that passes for a speck"],
)
def test_a_shunt_beside_a_chip(chip, place_mm, stage):
    wafer = replace(ASKEW, chips=(chip,))
    assert_interval_reaches_the_truth(
        Scene((Shunt(*place_mm, 1.0, 0.2),), wafer=wafer, optics=Optics(0.7), stage=stage)
    )


@pytest.mark.parametrize(
    ("shunts", "cracks"),
    [
        ((Shunt(40, 31.5, 1.0, 0.2),), ()),
        ((), (Crack(33, 28.2, 1.5, 45, 32.2),)),
        ((), (Crack(36, 29.2, 1.5, 42, 31.2),)),
    ],
    ids=["a shunt", "all of one face", "a part of it"],
)
def test_heat_on_one_side_of_an_open_crack(shunts, cracks):
    gap = Crack(33, 28, 0, 45, 32, resistance_mm=30)
    assert_interval_reaches_the_truth(Scene(shunts, cracks=(gap, *cracks), wafer=ASKEW, optics=Optics(0.7)))
