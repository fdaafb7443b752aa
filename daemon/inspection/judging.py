"""Holding a prediction against the limits. Every comparison is written so that NaN cannot pass."""

import math
from dataclasses import dataclass

from ...config.recipe import Limits
from ...kernels.inversion.uncertainty import Cause
from ...kernels.reasons import Reason, Refusal


@dataclass(frozen=True)
class Prediction:
    cell_c: float
    back_c: float
    excess_k: float
    uncertainty_k: float
    back_uncertainty_k: float
    current_a: float
    saturated: bool
    runaway: bool = False
    cause: Cause = Cause.MODEL  # what the uncertainty is mostly from


def objections(prediction: Prediction, limits: Limits) -> dict[Reason, str]:
    """Why the cell fails, in words for each reason. Empty if it passes."""
    if not all(math.isfinite(value) for value in vars(prediction).values() if value is not prediction.cause):
        raise Refusal(
            Reason.NOT_FINITE, "The predicted temperature is not finite: keep the recording and report it."
        )
    found: dict[Reason, str] = {}
    too_close = []
    for reason, what, unit, value, uncertainty_k, limit in (
        (
            Reason.CELL_TOO_HOT,
            "The silicon would reach",
            "°C",
            prediction.cell_c,
            prediction.uncertainty_k,
            limits.max_cell_c,
        ),
        (
            Reason.BACK_TOO_HOT,
            "The back face would reach",
            "°C",
            prediction.back_c,
            prediction.back_uncertainty_k,
            limits.max_back_c,
        ),
        (
            Reason.EXCESS_TOO_HIGH,
            "It would exceed a flawless cell by",
            "K",
            prediction.excess_k,
            prediction.uncertainty_k,
            limits.max_excess_k,
        ),
    ):
        if limit is None:
            continue
        band_k = limits.guard_band * uncertainty_k + limits.guard_band_k
        if not value <= limit:
            found[reason] = f"{what} {value:.1f} {unit}, over the limit of {limit:g} {unit}."
        elif not value + band_k <= limit:
            too_close.append(
                f"{what} {value:.1f} {unit}, within {band_k:.1f} K of the limit of {limit:g} {unit}."
            )
    if too_close and not found:
        found[Reason.WITHIN_GUARD_BAND] = (
            " ".join(too_close) + f" Its uncertainty is mostly from {prediction.cause}."
        )
    if (limit := limits.max_reverse_current_a) is not None and not prediction.current_a <= limit:
        found[Reason.CURRENT_TOO_HIGH] = (
            f"The reverse current is {prediction.current_a:.3g} A, over the limit of {limit:g} A."
        )
    if prediction.saturated:
        found[Reason.SATURATED] = "It saturated the camera, so its temperature is a lower bound."
    if prediction.runaway:
        found[Reason.THERMAL_RUNAWAY] = "Its heat feeds its current, so it has no steady temperature."
    return found
