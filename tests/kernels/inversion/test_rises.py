from dataclasses import replace

import numpy as np
import pytest

from pvhotspot.kernels.inversion.rises import bridged_rises, warm_pixels
from pvhotspot.kernels.lockin.timing import Drive
from support.exact_heat import AS_STATED, MARGIN_PX, pulsed, setup_of, source_frames


def frames_of(rate_k_s):
    """Of silicon that stores its heat."""
    return pulsed(lambda since_s: since_s * np.pad(rate_k_s, MARGIN_PX))


def restored(setup, shift_sd_s=0.0):
    images, drive = setup.data.images.copy(), AS_STATED._replace(sd=Drive(shift_sd_s, 0, 0))
    pixels, rise_k = bridged_rises(setup, warm_pixels(setup.data), drive)
    images.reshape(len(images), -1)[:, pixels] = rise_k
    return images


RAMP = frames_of(np.add.outer(50 + 3.0 * np.arange(64), 2.0 * np.arange(80)))


@pytest.mark.parametrize(
    "view", [{"hidden_rows": [[30, 33]]}, {"hidden_columns": [[20, 20], [50, 55]]}], ids=str
)
def test_a_ramp_of_heat_goes_on_under_a_bar(view):
    whole = setup_of(RAMP, 1e-4).data.images
    shadowed = setup_of(RAMP * (1 - setup_of(RAMP, **view).data.lost), 1e-4, **view)
    np.testing.assert_allclose(restored(shadowed), whole, atol=0.005 * np.abs(whole).max())


def test_faint_even_heat_is_bridged_without_much_more_noise_than_a_pixel_has():
    frames, view = frames_of(np.full((64, 80), 1.5)), {"hidden_rows": [[30, 33]]}
    shadowed = setup_of(frames * (1 - setup_of(frames, **view).data.lost), **view)
    found, whole = (
        each[:, 30:34, 15:-15] for each in (restored(shadowed), setup_of(frames, 1e-6).data.images)
    )
    assert np.vdot(found, whole) == pytest.approx(np.vdot(whole, whole), rel=0.05)
    assert (found - whole).std() < 1.5 * 0.002


@pytest.mark.parametrize("y_mm", [15.5, 16.5, 17.2, 18.5, 19.5, 21.0, 23.0])
def test_the_heat_under_a_bar_follows_from_what_flows_in_and_out(y_mm):
    """The bar covers 18 to 21 mm. A straight line across it finds 13 to 145 % of the heat."""
    frames, view = source_frames(y_mm, 40.3, 1.0, 0.2), {"hidden_rows": [[30, 32]]}
    whole = setup_of(frames).data.images.sum(axis=(1, 2))
    found = restored(setup_of(frames * (1 - setup_of(frames, **view).data.lost), **view)).sum(axis=(1, 2))
    assert np.linalg.norm(found - whole) < 0.1 * np.linalg.norm(whole)


def test_a_pulse_that_may_be_late_is_not_taken_for_heat_from_under_the_bar():
    frames, view = source_frames(19.5, 40.3, 1.0, 4.0, late_s=0.003), {"hidden_rows": [[30, 32]]}
    whole, shadowed = setup_of(frames), setup_of(frames * (1 - setup_of(frames, **view).data.lost), **view)
    sure, unsure = (np.linalg.norm(restored(shadowed, sd_s) - whole.data.images) for sd_s in (0, 0.003))
    assert unsure < sure / 5


def test_a_wide_dull_patch_is_made_up_for_by_its_own_pixels():
    lost = np.zeros(RAMP.shape[1:], np.float32)
    lost[20:50, 20:60] = 0.4
    setup, whole = setup_of(RAMP * (1 - lost)), setup_of(RAMP).data.images
    found = restored(replace(setup, data=replace(setup.data, lost=lost)))
    np.testing.assert_allclose(
        found[:, 25:45, 25:55], whole[:, 25:45, 25:55], atol=0.005 * np.abs(whole).max()
    )


def test_faint_heat_is_left_to_the_coarse_grid_where_its_noise_counts_less():
    assert not warm_pixels(setup_of(RAMP / 1e4, hidden_rows=[[30, 33]]).data).size
