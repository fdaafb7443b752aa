"""Opening a file or folder of any known format."""

import os
from dataclasses import replace
from functools import partial
from pathlib import Path

from ...config.errors import InputError
from .folder import read_folder
from .formats.datasets import read_hdf5, read_mat
from .formats.fff import read_fff, read_jpeg
from .formats.hcc import read_hcc
from .formats.irb import read_irb
from .formats.matrix import read_matrix
from .formats.png import read_png
from .formats.ptw import read_ptw
from .formats.raw import read_raw
from .formats.sfmov import read_sfmov
from .formats.tiff import read_tiff
from .guards import check_regular
from .layout import AS_STORED, FileLayout
from .npy import read_npy
from .npz import read_npz
from .numerals import Marking
from .stack import FrameStack

_SELF_DESCRIBING = {
    ".npz": read_npz,
    ".npy": read_npy,
    ".tif": read_tiff,
    ".tiff": read_tiff,
    ".png": read_png,
    ".ptw": read_ptw,
    ".seq": read_fff,
    ".fff": read_fff,
    ".csq": read_fff,
    ".jpg": read_jpeg,
    ".jpeg": read_jpeg,
    ".sfmov": read_sfmov,
    ".sfimg": read_sfmov,
    ".hcc": read_hcc,
    ".irb": read_irb,
}
_DATASETS = {".mat": read_mat, ".h5": read_hdf5, ".hdf5": read_hdf5}
_RAW = (".raw", ".bin")
_TEXT = (".csv", ".tsv", ".txt", ".asc", ".dat")
SUFFIXES = (*_SELF_DESCRIBING, *_DATASETS, *_RAW, *_TEXT)
# In a folder, a series of these wins over the previews and originals that lie beside it.
_PREFERRED = (".npz", ".npy", ".tif", ".tiff", ".ptw", ".seq", ".fff", ".hcc", *_TEXT)

_TO_EXPORT = {
    (".ats", ".fcf"): "a FLIR file: export it from ResearchIR or Research Studio as .sfmov or TIFF",
    (".ravi",): "an Optris video: export its temperatures from PIX Connect as CSV, one file a frame",
    (".is2", ".is3"): "a Fluke file: export its temperatures from SmartView as text, one file a frame",
    (".bmt", ".vmt"): "a Testo file: export its temperatures from IRSoft, and save one CSV file a frame",
    (".avi", ".mp4", ".mov", ".wmv", ".bmp"): "made for viewing: export the raw values as 16-bit TIFF",
}


def read_frames(
    path: str | os.PathLike[str], decimal_mark: Marking | None = None, layout: FileLayout = AS_STORED
) -> FrameStack:
    """The images of a file or folder, with whatever it says of their timing and unit.

    `decimal_mark` settles text such as "7,012". Raises `InputError`.
    """
    path = Path(path)
    read = partial(_read_file, decimal_mark=decimal_mark, layout=layout)
    stack = read_folder(path, SUFFIXES, _PREFERRED, read) if path.is_dir() else read(path)
    time_s = stack.time_s
    if time_s is not None and len(time_s) > 1 and (time_s == time_s[0]).all():  # the clock was never set
        return replace(stack, time_s=None)
    return stack


def _read_file(path: Path, decimal_mark: Marking | None, layout: FileLayout) -> FrameStack:
    check_regular(path)
    suffix = path.suffix.lower()
    for suffixes, advice in _TO_EXPORT.items():
        if suffix in suffixes:
            raise InputError(f"{path}: cannot be read, as it is {advice}")
    if suffix in _RAW or (layout.rows and (suffix == ".dat" or suffix not in SUFFIXES)):
        return read_raw(path, layout)
    if suffix in _SELF_DESCRIBING:
        stack = _SELF_DESCRIBING[suffix](path)
    elif suffix in _DATASETS:
        stack = _DATASETS[suffix](path, layout)
    elif suffix in _TEXT:
        stack = read_matrix(path, decimal_mark)
    else:
        raise InputError(f"{path}: has an unknown extension: the known ones are {' '.join(SUFFIXES)}")
    if not stack.frames.size and not stack.recording:
        raise InputError(f"{path}: holds no pixels")
    if layout.swap_bytes:
        if stack.frames.itemsize != 2:
            raise InputError(f"{path}: holds {stack.frames.dtype}, but --swap-bytes is for 16-bit pixels")
        stack.frames.byteswap(inplace=True)
    return stack
