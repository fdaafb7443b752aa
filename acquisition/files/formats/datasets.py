"""Files of named arrays: HDF5 and MATLAB 7.3 through h5py, and older MATLAB files through SciPy."""

import math
import struct
import zlib
from collections.abc import Iterator
from pathlib import Path
from typing import IO, Any

import numpy as np

from ....config.errors import InputError
from ....config.extras import import_extra
from ....kernels.arrays import Counts
from ..guards import check_frames, check_length, check_memory, decoding
from ..layout import FileLayout, FrameAxis
from ..stack import FrameStack

Shape = tuple[int, ...]

_MAX_ARRAYS = 10_000
_CLEAR = 4.0  # a ratio of variances
# From MathWorks' "MAT-File Format", level 5.
_MAT_HEADER_BYTES, _MAT_HEAD_BYTES = 128, 512
_MAT_ORDERS = {b"\0\1IM": "<", b"\1\0MI": ">"}
_MAT_COMPRESSED, _MAT_COMPLEX = 15, 0x800
_MAT_CLASSES = dict(enumerate(["f8", "f4", "i1", "u1", "i2", "u2", "i4", "u4", "i8", "u8"], start=6))
_MAT_VALUE_BYTES = {1: 1, 2: 1, 3: 2, 4: 2, 5: 4, 6: 4, 7: 4, 9: 8, 12: 8, 13: 8}


def read_hdf5(path: Path, layout: FileLayout) -> FrameStack:
    return FrameStack("hdf5", _as_frames(path, _hdf5_array(path, layout), layout, usual="first"))


def read_mat(path: Path, layout: FileLayout) -> FrameStack:
    with decoding(path, "a MATLAB file"), path.open("rb") as file:
        header = file.read(_MAT_HEADER_BYTES)
        if header.startswith(b"MATLAB 7.3"):
            array = _hdf5_array(path, layout).T  # MATLAB stores its last axis first
        elif (order := _MAT_ORDERS.get(header[-4:])) and all(header[:4]):  # a zero there means version 4
            array = _mat_array(path, file, order, layout)
        else:
            raise InputError(f"{path}: is not a MATLAB file of version 5 or later: save it with -v7")
    return FrameStack("matlab", _as_frames(path, array, layout, usual=None))


def _hdf5_array(path: Path, layout: FileLayout) -> np.ndarray:
    h5py = import_extra("h5py", "files")
    shapes: dict[str, Shape] = {}

    def note(name: str, item: Any) -> None:
        if isinstance(item, h5py.Dataset) and item.dtype.kind in "uif" and not name.startswith("#refs#"):
            shapes[name] = item.shape or ()
            _check_count(path, len(shapes))

    with decoding(path, "an HDF5 file"), h5py.File(path, "r", locking=False) as file:
        file.visititems(note)  # follows no link into another file
        dataset = file[_chosen(path, shapes, layout.dataset)]
        _check_size(path, dataset.shape, dataset.dtype)
        if dataset.is_virtual or dataset.external:
            raise InputError(f"{path}: keeps {dataset.name!r} in other files: save it in one")
        if dataset.chunks:
            check_memory(path, math.prod(dataset.chunks) * dataset.dtype.itemsize)
        if not _is_written(dataset):
            raise InputError(f"{path}: a part of {dataset.name!r} was never written")
        return dataset.astype(dataset.dtype.newbyteorder("="))[()]


def _is_written(dataset: Any) -> bool:
    """HDF5 would fill what is missing with zeros."""
    if not dataset.chunks:
        return dataset.id.get_storage_size() > 0
    counts = (-(-side // chunk) for side, chunk in zip(dataset.shape, dataset.chunks, strict=True))
    return dataset.id.get_num_chunks() >= math.prod(counts)


def _mat_array(path: Path, file: IO[bytes], order: str, layout: FileLayout) -> np.ndarray:
    variables = dict(_mat_variables(path, file, order))
    name = _chosen(path, {name: shape for name, (shape, _) in variables.items()}, layout.dataset)
    _check_size(path, *variables[name])
    array = import_extra("scipy.io", "files").loadmat(file, variable_names=[name], mat_dtype=True)[name]
    return array.astype(array.dtype.newbyteorder("="), copy=False)


def _mat_variables(path: Path, file: IO[bytes], order: str) -> Iterator[tuple[str, tuple[Shape, np.dtype]]]:
    """The real numeric ones. Not SciPy's `whosmat`: SciPy allocates whatever length a tag declares."""
    size, start, names = path.stat().st_size, _MAT_HEADER_BYTES, []
    while start < size:
        file.seek(start)
        head = file.read(2 * _MAT_HEAD_BYTES)
        kind, length = struct.unpack_from(f"{order}II", head)
        check_length(path, size, start := start + 8 + length)
        if kind == _MAT_COMPRESSED:
            head = zlib.decompressobj().decompress(head[8:], _MAT_HEAD_BYTES)
        (flags,) = struct.unpack_from(f"{order}I", head, 16)
        parts = _mat_parts(head[24:], order)
        sides, name = next(parts)[2], next(parts)[2].decode("latin-1")
        if name in names and flags & 0xFF in _MAT_CLASSES:
            raise InputError(f"{path}: is damaged: it holds {name!r} twice")
        names.append(name)
        _check_count(path, len(names))
        if flags & 0xFF in _MAT_CLASSES and not flags & _MAT_COMPLEX and name:
            shape = struct.unpack(f"{order}{len(sides) // 4}I", sides)
            kind, length, _ = next(parts)
            dtype = np.dtype(_MAT_CLASSES[flags & 0xFF])
            value_bytes = _MAT_VALUE_BYTES.get(kind, math.inf)
            if value_bytes > dtype.itemsize or length != math.prod(shape) * value_bytes:
                raise InputError(f"{path}: is damaged: the values of {name!r} do not fit its size")
            yield name, (shape, dtype)


def _mat_parts(data: bytes, order: str) -> Iterator[tuple[int, int, bytes]]:
    """The type, length and first bytes of a variable's sides, name and values."""
    start = 0
    for is_values in (False, False, True):
        kind, length = struct.unpack_from(f"{order}II", data, start)
        at, end = start + 8, start + 8 + -(-length // 8) * 8
        if kind >> 16:  # up to four bytes are packed into the tag
            kind, length, at, end = kind & 0xFFFF, kind >> 16, start + 4, start + 8
        if end > len(data) and not is_values:
            raise ValueError("a variable's header is too long")
        yield kind, length, data[at : at + length]
        start = end


def _check_count(path: Path, count: int) -> None:
    if count > _MAX_ARRAYS:
        raise InputError(f"{path}: has more arrays than the limit of {_MAX_ARRAYS}")


def _chosen(path: Path, shapes: dict[str, Shape], wanted: str | None) -> str:
    """The named array, or the only stack, or the only image."""
    images = {name: shape for name, shape in shapes.items() if len(_squeezed(shape)) >= 2 and all(shape)}
    if wanted is None:
        found = [name for name, shape in images.items() if len(_squeezed(shape)) > 2] or list(images)
    else:
        found = [name for name in images if name == wanted.removeprefix("/")]
    if len(found) == 1:
        return found[0]
    if not images:
        raise InputError(f"{path}: holds no array of images: save one of real numbers, outside any struct")
    listed = ", ".join(f"{name[:80]!r} {shape}" for name, shape in list(images.items())[:12])
    raise InputError(f"{path}: give --dataset with the name of one of its arrays: {listed}")


def _squeezed(shape: Shape) -> Shape:
    return tuple(side for side in shape if side != 1)


def _check_size(path: Path, shape: Shape, dtype: np.dtype) -> None:
    """Either end may turn out to count the frames."""
    shape = _squeezed(shape)
    check_frames(path, max(shape, shape[::-1]), dtype)
    check_memory(path, math.prod(shape) * dtype.itemsize)


def _as_frames(path: Path, array: np.ndarray, layout: FileLayout, usual: FrameAxis | None) -> Counts:
    array = array.squeeze()
    if array.ndim == 3 and (layout.frame_axis or _frame_axis(path, array, usual)) == "last":
        array = np.moveaxis(array, 2, 0)
    return array.reshape(check_frames(path, array.shape, array.dtype))


def _frame_axis(path: Path, array: np.ndarray, usual: FrameAxis | None) -> FrameAxis:
    """MATLAB's habit is frames last and Python's is first, so all evidence must agree."""
    first, middle, last = array.shape
    votes: set[FrameAxis] = {usual} if usual else set()
    with np.errstate(all="ignore"):
        sample = array[:: first // 256 + 1, :: middle // 8 + 1, :: last // 256 + 1].astype(float)
        along_first, along_last = (np.median(sample.var(axis)) for axis in (0, 2))
        # A burst has fewer frames than rows, and a scene changes less with time than from place to place.
        if first < min(middle, last) or _CLEAR * along_first < along_last:
            votes.add("first")
        if last < min(first, middle) or _CLEAR * along_last < along_first:
            votes.add("last")
    if len(votes) != 1:
        raise InputError(
            f"{path}: holds an array of shape {array.shape}: give --frame-axis first or last, "
            "for the axis that counts the frames"
        )
    return votes.pop()
