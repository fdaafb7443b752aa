"""A smooth function of one variable as a table, for where its formula would take too long."""

from typing import NamedTuple

import numpy as np

from .arrays import Floats
from .compiled import compiled


class LookupTable(NamedTuple):
    """Linear between its values, and beyond both ends."""

    first: float
    step: float
    values: Floats

    @classmethod
    def of(cls, arguments: Floats, values: Floats) -> "LookupTable":
        """The `arguments` rise in even steps."""
        return cls(float(arguments[0]), float(arguments[1] - arguments[0]), values.astype(np.float32))

    def __call__(self, arguments: Floats) -> Floats:
        return self.with_slope(arguments)[0]

    def with_slope(self, arguments: Floats) -> tuple[Floats, Floats]:
        value, slope = _looked_up(self.values, arguments.ravel(), self.first, self.step)
        return value.reshape(arguments.shape), slope.reshape(arguments.shape)


@compiled("f4[size] f4[n] float float -> f4[n] f4[n]")
def _looked_up(table: Floats, arguments: Floats, first: float, step: float) -> tuple[Floats, Floats]:
    place = (arguments.astype(np.float32) - np.float32(first)) * np.float32(1 / step)
    whole = np.nan_to_num(np.floor(place)).clip(0, table.size - 2)
    start, rise = (each.take(whole.astype(np.intp)) for each in (table, np.diff(table)))
    return start + (place - whole) * rise, rise * np.float32(1 / step)
