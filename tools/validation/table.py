"""The table of a factory's own hot-spot tests: a recording, the conditions and a temperature in each row."""

import csv
import difflib
from pathlib import Path
from typing import Any, Self

from pydantic import BaseModel, ConfigDict, Field, ValidationError, model_validator

from ...config.errors import InputError
from ...config.reading.text import read_text
from ...config.recipe import Edge, Recipe
from ...daemon.names import printable

_MAX_BYTES, _MAX_ROWS = 1 << 20, 500
_RATED_W_M2 = 1000.0
_TEXT_COLUMNS = ("recording", "note")


class MeasuredModule(BaseModel):
    """What a row leaves empty is as in the recipe."""

    model_config = ConfigDict(frozen=True, allow_inf_nan=False)

    recording: str
    back_c: float | None = Field(default=None, ge=-60, le=1000)
    cell_c: float | None = Field(default=None, ge=-60, le=1000)
    ambient_c: float | None = None
    module_c: float | None = None
    wind_m_s: float | None = None
    irradiance_w_m2: float = Field(default=_RATED_W_M2, ge=100, le=2000)
    shading: float | None = Field(default=None, ge=0, le=1)
    shaded_side: Edge | None = None
    position: str | None = None
    note: str = ""

    @model_validator(mode="after")
    def _is_whole(self) -> Self:
        if (self.back_c is None) == (self.cell_c is None):
            raise ValueError("give one measured temperature: back_c or cell_c")
        if (self.shading is None) != (self.shaded_side is None):
            raise ValueError("give shading and shaded_side together, or neither for the worst shadow")
        return self

    @property
    def measured_c(self) -> float:
        return next(value for value in (self.back_c, self.cell_c) if value is not None)

    def conditions(self, recipe: Recipe) -> Recipe:
        """The recipe as that test had it. Raises `ValueError`."""
        table = recipe.model_dump()
        mounting, module = table["mounting"], table["module"]
        if around := mounting["neighbours"]:
            around["position"] = around["position"].replace("worst", "inner")  # a real cell lies in one place
        for column, section, key, name in (
            ("ambient_c", mounting, "ambient_c", "mounting"),
            ("module_c", module, "operating_c", "module"),
            ("wind_m_s", mounting["outdoors"], "wind_m_s", "mounting.outdoors"),
            ("position", around, "position", "mounting.neighbours"),
        ):
            if (value := getattr(self, column)) is not None:
                if not section:
                    raise ValueError(f"{column} needs a recipe with [{name}]")
                section[key] = value
        if module:
            module["openings"] = False  # a test's mask has a straight edge
            for key in ("isc_a", "imp_a", "string_current_a", "absorbed_sun_w_m2"):
                module[key] *= self.irradiance_w_m2 / _RATED_W_M2
        elif self.shaded_side or self.irradiance_w_m2 != _RATED_W_M2:
            raise ValueError("shading and irradiance_w_m2 need a recipe with [module]")
        return Recipe.model_validate(table)


def read_rows(path: Path, recipe: Recipe) -> dict[int, tuple[MeasuredModule, Recipe]]:
    """By line: each row, and the recipe in its conditions. Cells are parted by commas, semicolons or tabs."""
    lines = read_text(path, _MAX_BYTES).split("\n")
    delimiter = max(",;\t", key=next((line for line in lines if line.strip()), "").count)
    reader = csv.reader(lines, delimiter=delimiter)
    try:
        found = [
            (reader.line_num, [cell.strip() for cell in cells]) for cells in reader if "".join(cells).strip()
        ]
    except csv.Error as error:
        raise InputError(f"{path}: line {reader.line_num}: {error}") from None
    if not 1 < len(found) <= _MAX_ROWS + 1:
        raise InputError(f"{path}: needs a line of column names, and 1 to {_MAX_ROWS} rows")
    names = [name.casefold() for name in found[0][1]]
    _check_names(path, names)
    rows = {}
    for line, cells in found[1:]:
        try:
            row = MeasuredModule.model_validate(_named(names, cells, delimiter))
            tested = row.conditions(recipe)
            if row.measured_c < tested.mounting.ambient_c + 5:
                raise ValueError(
                    f"{row.measured_c:g} °C is not 5 K above the air: give the hottest temperature"
                )
        except ValueError as error:
            raise InputError(printable(f"{path}: line {line}: {_explained(error)}")) from None
        rows[line] = row, tested
    return rows


def _check_names(path: Path, names: list[str]) -> None:
    """A column that was misspelt must not be ignored."""
    for name in filter(None, names):
        if name not in MeasuredModule.model_fields:
            near = difflib.get_close_matches(name, MeasuredModule.model_fields, n=1)
            advice = (
                f"did you mean {near[0]}?"
                if near
                else f"the columns are {', '.join(MeasuredModule.model_fields)}"
            )
            raise InputError(f"{path}: unknown column {name!r}: {advice}")
        if names.count(name) > 1:
            raise InputError(f"{path}: the column {name} stands twice")


def _named(names: list[str], cells: list[str], delimiter: str) -> dict[str, Any]:
    given = {name: cell for name, cell in zip(names, cells, strict=False) if cell}
    if any(cells[len(names) :]) or "" in given:
        raise ValueError(
            "has more values than there are columns: with decimal commas, part them by semicolons"
        )
    if delimiter == ",":
        return given
    return {name: cell if name in _TEXT_COLUMNS else cell.replace(",", ".") for name, cell in given.items()}


def _explained(error: ValueError) -> str:
    if not isinstance(error, ValidationError):
        return str(error)
    fault = error.errors()[0]
    return ": ".join(
        filter(None, [".".join(map(str, fault["loc"])), fault["msg"].removeprefix("Value error, ")])
    )
