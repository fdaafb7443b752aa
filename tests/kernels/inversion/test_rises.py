from dataclasses import replace

import numpy as np
import pytest

from pvhotspot.kernels.inversion.rises import warm_rises
from support.exact_heat import MARGIN_PX, pulsed, setup_of


def frames_of(rate_k_s):
    """Of silicon that stores its heat."""
    return pulsed(lambda since_s: since_s * np.pad(rate_k_s, MARGIN_PX))


def restored(setup):
    images, (pixels, rise_k) = setup.data.images.copy(), warm_rises(setup)
    images.reshape(len(images), -1)[:, pixels] = rise_k
    return images


RAMP = frames_of(np.add.outer(50 + 3.0 * np.arange(64), 2.0 * np.arange(80)))


@pytest.mark.parametrize(
    "view", [{"hidden_rows": [[30, 33]]}, {"hidden_columns": [[20, 20], [50, 55]]}], ids=str
)
def test_a_ramp_of_heat_goes_on_under_a_bar(view):
    whole = setup_of(RAMP).data.images
    shadowed = setup_of(RAMP * (1 - setup_of(RAMP, **view).data.lost), **view)
    np.testing.assert_allclose(restored(shadowed), whole, atol=0.005 * np.abs(whole).max())


def test_a_wide_dull_patch_is_made_up_for_by_its_own_pixels():
    lost = np.zeros(RAMP.shape[1:], np.float32)
    lost[20:50, 20:60] = 0.4
    setup, whole = setup_of(RAMP * (1 - lost)), setup_of(RAMP).data.images
    found = restored(replace(setup, data=replace(setup.data, lost=lost)))
    np.testing.assert_allclose(
        found[:, 25:45, 25:55], whole[:, 25:45, 25:55], atol=0.005 * np.abs(whole).max()
    )


def test_faint_heat_is_left_to_the_coarse_grid_where_its_noise_counts_less():
    assert not warm_rises(setup_of(RAMP / 1e4, hidden_rows=[[30, 33]])).pixels.size
