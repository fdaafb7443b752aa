"""A camera's counts as a signal that is proportional to radiation, and back."""

import numpy as np

from ...config.response import Response
from ..arrays import Counts, Floats
from .laws import SECOND_CONSTANT, Law, PlanckLaw, PowerLaw, Values

_MAX_COUNTS = 1e100  # leaves the arithmetic room before it overflows


class ResponseCurve:
    """A camera's response: from its counts to the signal of its law, and back."""

    def __init__(self, response: Response) -> None:
        self._response = response
        self.law = _law_of(response)
        # If not, the camera has turned the signal into a temperature already.
        self.counts_follow_signal = response.kind != "linear"

    def signal(self, counts: Counts | float) -> Floats:
        counts = np.clip(np.asarray(counts, np.float64), -_MAX_COUNTS, _MAX_COUNTS)
        if self._response.kind == "linear":
            return self.law.signal(counts * self._response.kelvin_per_count + self._response.offset_k)
        return counts - self._response.offset

    def counts(self, signal: Values) -> Floats:
        if self._response.kind == "linear":
            return (self.law.kelvin(signal) - self._response.offset_k) / self._response.kelvin_per_count
        return np.asarray(signal) + self._response.offset


def _law_of(response: Response) -> Law:
    if response.kind == "planck":
        return PlanckLaw(response.r, response.b, response.f)
    if response.kind == "power":
        return PowerLaw(response.exponent, response.scale)
    return PlanckLaw(1.0, SECOND_CONSTANT / response.wavelength_um)
