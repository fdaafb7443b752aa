"""How the station sees one recipe's cells: all that taking in their frames needs, and no solver."""

import math
from datetime import UTC, datetime
from importlib.metadata import version
from typing import Any

from ...acquisition.recording import Reading
from ...config.analysis import Method
from ...config.settings import Settings
from ...kernels.geometry.layout import Layout
from ...kernels.radiometry.radiance import Radiance
from ...kernels.reasons import Refusal
from .fingerprint import settings_hash
from .optics import expected_layout, load_radiometer
from .verdict import Verdict

VERSION = version("pvhotspot")  # of the code that was imported, whatever is installed later


class StationModel:
    """Making one reads the calibration files. It can be pickled, and then no longer depends on them."""

    def __init__(self, settings: Settings, recipe_name: str, method: Method | None = None) -> None:
        self.settings, self.recipe_name, self.recipe = settings, recipe_name, settings.recipe(recipe_name)
        self.method: Method = method or settings.analysis.method
        self.settings_hash = settings_hash(settings, self.recipe, self.method)
        self.radiance = Radiance(load_radiometer(settings, self.recipe.cell))
        self.version = VERSION
        self._usual: Layout | None = None

    def usual_layout(self, shape: tuple[int, ...]) -> Layout:
        if (usual := self._usual) is None or usual.pose.shape != shape:
            usual = self._usual = expected_layout(self.settings, self.recipe.cell, self.radiance, shape)
        return usual

    def verdict(self, reading: Reading | None, **fields: Any) -> Verdict:
        return Verdict(
            voltage_v=_if_finite(reading.voltage_v) if reading else None,
            current_a=_if_finite(reading.current_a) if reading else None,
            time=datetime.now(UTC).isoformat(timespec="milliseconds").replace("+00:00", "Z"),
            station=self.settings.station,
            recipe=self.recipe_name,
            method=self.method,
            settings_hash=self.settings_hash,
            version=self.version,
            **fields,
        )

    def refused(self, refusal: Refusal, reading: Reading | None, **fields: Any) -> Verdict:
        return self.verdict(
            reading, verdict="error", reasons=(refusal.reason,), message=refusal.message, **fields
        )


def _if_finite(value: float) -> float | None:
    return float(value) if math.isfinite(value) else None
