"""A camera's response curve from black bodies of known temperature."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from ...config.response import LinearResponse, PlanckResponse, PowerResponse, Response
from ..arrays import Floats
from ..radiometry.detector import ResponseCurve
from ..radiometry.equation import Sight
from ..radiometry.laws import SECOND_CONSTANT, Law, PlanckLaw, PowerLaw
from .errors import FitError

_WAVELENGTHS_UM = (1.0, 25.0)
_EXPONENTS = (1.0, 20.0)


@dataclass(frozen=True)
class BlackBodies:
    """Real ones are a little grey, and mirror the room."""

    kelvin: Floats
    emissivity: float = 1.0
    reflected_k: float = 295.15

    def sight(self, law: Law) -> Sight:
        return Sight(law, self.emissivity, 1.0, self.reflected_k, self.reflected_k)

    def residuals_k(self, response: Response, counts: Floats) -> Floats:
        """What the curve makes of the counts, less the true temperatures."""
        detector = ResponseCurve(response)
        return self.sight(detector.law).surface_k(detector.signal(counts)) - self.kelvin


def fit_planck(bodies: BlackBodies, counts: Floats) -> PlanckResponse:
    """With f = 1: over a station's range of temperatures, f cannot be told from b and the offset."""
    b_range = SECOND_CONSTANT / _WAVELENGTHS_UM[1], SECOND_CONSTANT / _WAVELENGTHS_UM[0]
    b, r, offset = _fit_family(lambda b: PlanckLaw(1.0, b), b_range, bodies, counts)
    return PlanckResponse(kind="planck", r=r, b=b, offset=offset)


def fit_power(bodies: BlackBodies, counts: Floats) -> PowerResponse:
    """counts = offset + scale · Tⁿ, through the black bodies' counts."""
    exponent, scale, offset = _fit_family(PowerLaw, _EXPONENTS, bodies, counts)
    return PowerResponse(kind="power", scale=scale, exponent=exponent, offset=offset)


def fit_linear(bodies: BlackBodies, counts: Floats, wavelength_um: float) -> LinearResponse:
    """For a camera whose counts are a straight line in apparent kelvin."""
    apparent_k = bodies.sight(PlanckLaw(1.0, SECOND_CONSTANT / wavelength_um)).apparent_k(bodies.kelvin)
    step, offset_k = _line(counts, apparent_k, np.ones_like(counts))
    return LinearResponse(
        kind="linear", kelvin_per_count=step, offset_k=offset_k, wavelength_um=wavelength_um
    )


def _fit_family(
    law_of: Callable[[float], Law], limits: tuple[float, float], bodies: BlackBodies, counts: Floats
) -> tuple[float, float, float]:
    """The law's shape by a narrowing search, and for each shape its scale and offset by least squares."""

    def fit(shape: float) -> tuple[float, float, float]:
        law = law_of(shape)
        signal = bodies.sight(law).received(bodies.kelvin)
        per_kelvin = law.signal(bodies.kelvin) * law.exponent_at(bodies.kelvin) / bodies.kelvin
        scale, offset = _line(signal, counts, 1 / per_kelvin)  # so that every kelvin counts alike
        return float(np.square((signal + (offset - counts) / scale) / per_kelvin).sum()), scale, offset

    low, high = limits
    for _ in range(8):
        shapes = np.geomspace(low, high, 21)
        best = int(np.argmin([fit(shape)[0] for shape in shapes]))
        low, high = shapes[max(best - 1, 0)], shapes[min(best + 1, 20)]
    if low <= limits[0] or high >= limits[1]:
        raise FitError(
            "no infrared band bends like these counts: check each temperature, "
            "or give --kind linear for a camera that sends temperatures"
        )
    return float(low), *fit(low)[1:]


def _line(x: Floats, y: Floats, weights: Floats) -> tuple[float, float]:
    slope, intercept = np.polyfit(x / x.max(), y, 1, w=weights / weights.max())
    if slope <= 0:
        raise FitError("the counts do not rise with the temperature: check which file is which")
    return float(slope / x.max()), float(intercept)
