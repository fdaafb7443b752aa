"""`calibrate geometry`: pixel size, position, tilt and contact bars, from a warm reference cell."""

import argparse
from pathlib import Path

import numpy as np
from pydantic import ValidationError

from ...config.recipe import Cell
from ...config.settings import Settings
from ...config.view import Strips, View
from ...kernels.arrays import Floats
from ...kernels.calibration.bars import find_bars
from ...kernels.calibration.edges import find_edges
from ...kernels.calibration.errors import FitError
from ...kernels.calibration.geometry import Geometry, fit_geometry, margin_mm
from ...kernels.calibration.robust import rms
from ...kernels.radiometry.keystone import Rectifier
from ..calculators.flags import Range
from .fragment import Fragment, Step, rounded
from .references import add_recipe, naming, read_still

# The outline's residual: in pixels, or where that is more, as a share of the cell's longer side.
_DOUBTFUL, _USELESS = (0.25, 0.001), (0.5, 0.004)
_MAX_DISTANCE_CHANGE = 0.3


def _add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("recording", type=Path, help="an evenly warm cell in its usual place, contacted")
    parser.add_argument(
        "--distance-mm",
        type=Range(50, 100_000, "mm"),
        metavar="MM",
        help="from the lens to the cell, within 5 %%: needed for a tilt (default: view.distance_mm)",
    )
    add_recipe(parser)


def _measure(arguments: argparse.Namespace, settings: Settings) -> Fragment:
    path, cell = arguments.recording, settings.recipe(arguments.recipe).cell
    distance_mm = arguments.distance_mm or settings.view.distance_mm
    image = read_still(path, arguments, settings)
    with naming(path):
        edges = find_edges(image)
        geometry = fit_geometry(edges, cell, distance_mm)
        residual_px = rms(geometry.misses_px(edges, cell))
        side_px = max(cell.width_mm, cell.height_mm) / geometry.pinhole.pixel_mm
        doubtful_px, useless_px = (max(pixels, share * side_px) for pixels, share in (_DOUBTFUL, _USELESS))
        distance = "the --distance-mm" if distance_mm else "for a tilt give --distance-mm"
        misfit = (
            f"the outline misses a cell of {cell.width_mm:g} × {cell.height_mm:g} mm by {residual_px:.2f} "
            f"pixels: check the recipe's size, the lens's distortion, and {distance}"
        )
        if residual_px > useless_px:
            raise FitError(misfit)
        values = _view_values(geometry, distance_mm)
        margin = margin_mm(geometry, cell, image.shape)
        if margin < 0 or not geometry.pinhole.fits(image.shape):
            raise FitError("the cell does not fit the rectified frame: move the camera back, or tilt it less")

    # A bar as warm as the cell does not show, so finding none must not undo strips that a person set.
    values |= {name: strips for name, strips in _bars(image, geometry, cell).items() if strips}
    report = {
        "residual_px": rounded(residual_px),
        "edge_points": len(edges.side),
        "margin_mm": rounded(margin, 1),
    }
    warnings = [misfit] if residual_px > doubtful_px else []
    return Fragment([path], {("view", name): value for name, value in values.items()}, report, warnings)


def _view_values(geometry: Geometry, distance_mm: float | None) -> dict[str, object]:
    pinhole = geometry.pinhole
    values: dict[str, object] = {
        "pixel_mm": rounded(pinhole.pixel_mm, 5),
        "offset_mm": [rounded(part, 2) for part in geometry.offset_mm],
        "rotation_deg": rounded(geometry.rotation_deg),
        "tilt_deg": [rounded(part, 2) for part in pinhole.tilt_deg],
    }
    if distance_mm:
        values["distance_mm"] = rounded(pinhole.distance_mm, 1)
        if abs(pinhole.distance_mm / distance_mm - 1) > _MAX_DISTANCE_CHANGE:
            raise FitError(
                f"the outline's perspective is not that from {distance_mm:g} mm: "
                "check --distance-mm and the recipe's size"
            )
    try:
        View.model_validate(values)
    except ValidationError as error:
        (name, *_), message = error.errors()[0]["loc"] or ("tilt_deg",), error.errors()[0]["msg"]
        raise FitError(f"view.{name} would be {values[str(name)]}: remount the camera ({message})") from None
    return values


def _bars(image: Floats, geometry: Geometry, cell: Cell) -> dict[str, Strips]:
    pinhole = geometry.pinhole
    image = image - np.median(image[geometry.depth_mm(cell, image.shape) < -pinhole.pixel_mm])
    if any(pinhole.tilt_deg):
        image = Rectifier(pinhole, image.shape).image(image)
    on_cell = geometry.rectified().depth_mm(cell, image.shape) > 2 * pinhole.pixel_mm
    return {
        "hidden_rows": find_bars(image, on_cell, pinhole.pixel_mm),
        "hidden_columns": find_bars(image.T, on_cell.T, pinhole.pixel_mm),
    }


GEOMETRY = Step("pixel size, position, tilt and contact bars, from a warm cell", _add_arguments, _measure)
