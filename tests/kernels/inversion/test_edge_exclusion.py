from dataclasses import replace

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from pvhotspot.kernels.geometry.outline import Outline
from pvhotspot.kernels.inversion.edge_exclusion import more_exclusion_m
from pvhotspot.kernels.inversion.power import fit_power, fit_with_exclusion
from support.exact_heat import AS_STATED, GRIDS, MARGIN_PX, setup_of, source_frames


def located(frames, down_px=0.0, background=0.0):
    """The outline that showed lies so much lower than the cell."""
    setup = setup_of(frames, 0.01)
    pose = setup.data.layout.pose.moved(np.array([down_px, 0, 0, 0, 0, 0]))
    outline = Outline(pose, None, 6.0, 0.02, background, background, False)
    return replace(
        setup, data=replace(setup.data, layout=replace(setup.data.layout, pose=pose, outline=outline))
    )


def more_m(setup):
    return more_exclusion_m(fit_power(setup, GRIDS, AS_STATED).fits)


@settings(max_examples=10)
@given(st.floats(0.1, 1.5), st.floats(0.1, 40), st.floats(0.3, 2), st.floats(0.1, 0.6))
def test_a_cell_that_shows_up_to_its_edges_has_none(y_mm, x_mm, power_w, sigma_mm):
    assert abs(more_m(located(source_frames(y_mm, x_mm, power_w, sigma_mm))).value) < 0.07e-3


@pytest.mark.parametrize("y_mm", [1.3, 1.8])
def test_heat_tells_of_a_millimetre_that_emits_nothing(y_mm):
    frames = source_frames(y_mm, 40.3, 1.0, 0.2)
    frames[:, MARGIN_PX] = 0
    seen = fit_with_exclusion(located(frames, down_px=1.0), GRIDS, AS_STATED)
    assert seen.setup.data.layout.exclusion_m == pytest.approx(1e-3, abs=0.2e-3)
    assert seen.fits[0].sources.power_w[0] == pytest.approx(1.0, rel=0.08)


@pytest.mark.parametrize(
    ("y_mm", "power_w", "background"),
    [(30, 1.0, 0.0), (1, 0.012, 0.0), (1, 1.0, None)],
    ids=["far from the edges", "faint", "on a cell whose edges do not show"],
)
def test_some_spots_tell_nothing(y_mm, power_w, background):
    setup = located(source_frames(y_mm, 40.3, power_w, 0.2), background=background)
    assert fit_power(setup, GRIDS, AS_STATED).fits
    assert more_m(setup) == (0, 0)
