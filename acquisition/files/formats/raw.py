"""Little-endian pixels without a header, row after row and frame after frame."""

from pathlib import Path

import numpy as np

from ....config.errors import InputError
from ..byte_order import roughness
from ..guards import decoding, read_pixels
from ..layout import FileLayout
from ..stack import FrameStack


def read_raw(path: Path, layout: FileLayout) -> FrameStack:
    rows, columns = layout.rows, layout.columns
    if not (rows and columns):
        raise InputError(f"{path}: has no header: give --rows and --columns, and --pixel-type unless uint16")
    pixel = np.dtype(layout.pixel_type).newbyteorder(">" if layout.swap_bytes else "<")
    with decoding(path, "a raw file"), path.open("rb") as file:
        count, rest = divmod(path.stat().st_size, rows * columns * pixel.itemsize)
        # Not taken for a cut last frame, since the length is the only check of the flags.
        if rest:
            raise InputError(
                f"{path}: holds {count} frames of {rows} × {columns} {layout.pixel_type} and {rest} more "
                "bytes: check --rows, --columns and --pixel-type, or else it has a header or is cut short"
            )
        frames = read_pixels(path, file, (count, rows, columns), pixel)
    with np.errstate(all="ignore"):
        if 0 < 2 * roughness(frames[0].reshape(columns, rows)) < roughness(frames[0]):
            raise InputError(f"{path}: looks like {columns} rows of {rows}: exchange --rows and --columns")
    return FrameStack("raw", frames)
