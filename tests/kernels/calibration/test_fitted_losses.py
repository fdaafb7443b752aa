import numpy as np
import pytest

from pvhotspot.kernels.calibration.errors import FitError
from pvhotspot.kernels.calibration.losses import fit_losses

CELLS = np.arange(12)
POWER_W_M2, RADIATED_W_M2K = np.linspace(500, 4000, 12), np.linspace(5, 30, 12)


def predict_k(factors):
    return POWER_W_M2 / (12 * factors[0] + RADIATED_W_M2K * factors[1])


def test_hidden_losses_are_found():
    found = fit_losses(predict_k, predict_k([1.8, 0.9]), CELLS)
    assert found.factors == pytest.approx([1.8, 0.9], rel=0.02)
    assert found.model_error < 0.02


def test_a_cell_is_predicted_as_by_a_fit_without_it():
    measured_k = predict_k([1.3, 1.0]) * np.random.default_rng(0).normal(1, 0.04, 12)
    without = fit_losses(lambda factors: predict_k(factors)[1:], measured_k[1:], CELLS[1:])
    found = fit_losses(predict_k, measured_k, CELLS)
    assert found.left_out_k[0] == pytest.approx(predict_k(without.factors)[0], rel=0.003)


def test_the_model_error_covers_95_per_cent_of_new_cells():
    random, true_k, covered = np.random.default_rng(0), predict_k([1.3, 1.0]), []
    for _ in range(200):
        measured_k, new_k = true_k * random.normal(1, 0.03, (2, 12))
        found = fit_losses(predict_k, measured_k, CELLS)
        covered.append(np.abs(new_k / predict_k(found.factors) - 1) <= found.model_error)
    assert np.mean(covered) == pytest.approx(0.95, abs=0.02)


def test_one_cell_measured_twice_counts_once():
    with pytest.raises(FitError, match="there are 6"):
        fit_losses(predict_k, predict_k([1, 1]), CELLS // 2)
