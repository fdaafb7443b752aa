import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from pvhotspot.kernels.geometry.mirror import Mirror
from pvhotspot.kernels.geometry.outline import Outline
from pvhotspot.kernels.geometry.warmth import FAINTEST_SD
from support.drawing import SHAPE, noisy, usual_pose

STATED = 100.0
OFF_K = st.floats(-30, 30)


def mirror(cell_k, background_k, lacks_edge=False, line_k=0.0, is_listed=False):
    """Both are over the stated room. `line_k` is what one row reads more than the rest."""
    background = None if background_k is None else STATED + background_k
    outline = Outline(usual_pose(), None, STATED + cell_k, 0.02, background, background, lacks_edge)
    line = np.broadcast_to(np.arange(SHAPE[0])[:, None] == 40, SHAPE)
    return Mirror.beside(noisy(STATED + cell_k + line_k * line), outline, line & is_listed, STATED)


@given(OFF_K, OFF_K)
def test_it_lies_between_the_stated_room_and_the_background(cell_k, background_k):
    level, contrast, _, _ = mirror(cell_k, background_k)
    assert min(background_k, 0) - 1e-9 <= level - STATED <= max(background_k, 0) + 1e-9
    assert level + contrast == pytest.approx(STATED + cell_k)


@pytest.mark.parametrize(("background_k", "least", "most"), [(2, 0.6, 1), (-2, 0.6, 1), (15, 0, 0.01)])
def test_only_a_background_near_the_stated_room_is_taken_for_it(background_k, least, most):
    assert least <= (mirror(8, background_k).level - STATED) / background_k <= most


@pytest.mark.parametrize(
    ("cell_k", "background_k", "lacks_edge"),
    [(0, -12, False), (4, 4.2, False), (-4, None, True), (-1.5, -4, False)],
    ids=["as warm as the stated room", "as its background", "which does not show", "between the two"],
)
def test_metal_may_not_show_on_a_cell(cell_k, background_k, lacks_edge):
    assert mirror(cell_k, background_k, lacks_edge).worst_scatter > FAINTEST_SD


@pytest.mark.parametrize(
    ("cell_k", "background_k"),
    [(6, 0), (-6, 0), (14, 14), (6, None)],
    ids=["warm", "cold", "on a belt that is too warm for any room", "that fills the frame"],
)
def test_metal_shows_on_a_cell(cell_k, background_k):
    assert mirror(cell_k, background_k).worst_scatter < FAINTEST_SD / 10


@pytest.mark.parametrize(
    ("line_k", "is_listed", "shows"),
    [(-1, False, True), (-1, True, False), (1, False, False)],
    ids=["a busbar", "a contact bar", "something warmer"],
)
def test_only_a_busbar_proves_that_the_room_is_colder_than_it_was_stated(line_k, is_listed, shows):
    found = mirror(0.5, -3, line_k=line_k, is_listed=is_listed)
    assert (found.worst_scatter < FAINTEST_SD / 2) is shows


@pytest.mark.parametrize("cell_k", [6, -6])
def test_a_busbar_that_reads_away_from_the_room_shows_that_it_mirrors_something_else(cell_k):
    assert mirror(cell_k, 0, line_k=cell_k / 4).scatter > FAINTEST_SD
    assert mirror(cell_k, 0, line_k=cell_k / 4, is_listed=True).scatter < FAINTEST_SD / 10
    assert mirror(cell_k, 0, line_k=-cell_k / 4).scatter < FAINTEST_SD / 10
