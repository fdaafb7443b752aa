"""The cells that were measured in a module, and what the model predicts for them."""

from contextlib import suppress
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from ...acquisition.files.npz import load_recording
from ...acquisition.recording import Reading
from ...config.errors import InputError
from ...config.recipe import Recipe
from ...config.settings import Settings
from ...daemon.inspection.inspector import Inspector
from ...daemon.inspection.operating import Operation
from ...daemon.inspection.result import Result
from ...kernels.arrays import Floats
from ...kernels.reasons import Refusal
from ...kernels.shading.shadows import SHADING, Shadow
from ...kernels.thermal.banks import build_banks
from ...kernels.thermal.grids import Grids
from ...kernels.thermal.heat import PowerField
from ...kernels.thermal.mounted import MountedCell
from ...kernels.thermal.solver import SteadySolver
from .table import MeasuredModule, read_rows


@dataclass(frozen=True)
class Trial:
    """One row of the table."""

    line: int
    row: MeasuredModule
    recipe: Recipe  # in the row's conditions
    cell: int  # rows with the same recording share it
    field: PowerField
    reading: Reading

    @property
    def measured_k(self) -> float:
        return self.row.measured_c - self.recipe.mounting.ambient_c

    def predicted_k(self, operation: Operation) -> float:
        """NaN if there is no steady state."""
        row = self.row
        if row.shaded_side and row.shading is not None:
            shadow = Shadow(row.shaded_side, int(np.abs(SHADING - row.shading).argmin()))
            case = operation.under_shadow(self.field, self.reading, shadow)
        else:
            case = operation.worst_case(self.field, self.reading)
        found = case.temperatures
        return np.nan if case.runaway else found.back_k if row.cell_c is None else found.cell_k


def load_trials(path: Path, settings: Settings, recipe: str) -> tuple[list[Trial], dict[int, str]]:
    """The trials, and by line why a row was left out. Each recording is inspected as on the line."""
    rows, inspector = read_rows(path, settings.recipe(recipe)), Inspector(settings, recipe, "full")
    inspected: dict[Path, tuple[Result, Reading | None]] = {}
    trials, left_out = [], {}
    for line, (row, tested) in rows.items():
        file = (path.parent / row.recording).resolve()
        if file not in inspected:
            try:
                recording = load_recording(file)
            except (InputError, OSError) as error:
                raise InputError(f"{path}: line {line}: {error}") from None
            inspected[file] = inspector.inspect(recording), recording.reading
        result, reading = inspected[file]
        if result.power is None or reading is None or "saturated" in result.verdict.reasons:
            left_out[line] = f"{row.recording}: {result.verdict.message}"
        else:
            trials.append(Trial(line, row, tested, list(inspected).index(file), result.power, reading))
    return trials, left_out


def predict_k(trials: list[Trial], grids: Grids, factors: Floats) -> Floats:
    """Each trial's rise, with these factors on convection and radiation. NaN where there is none.

    The banks are not cached: so many would push a line's own out.
    """
    changes = {"convection_factor": float(factors[0]), "radiation_factor": float(factors[1])}
    rises_k = np.full(len(trials), np.nan)
    for recipe in dict.fromkeys(trial.recipe for trial in trials):
        scaled = recipe.model_copy(update={"mounting": recipe.mounting.model_copy(update=changes)})
        mounted = MountedCell(scaled.cell, scaled.mounting, scaled.module)
        operation = Operation(scaled, SteadySolver(mounted, grids, build_banks(mounted, grids)))
        for index, trial in enumerate(trials):
            if trial.recipe == recipe:
                with suppress(Refusal):
                    rises_k[index] = trial.predicted_k(operation)
    return rises_k
