"""Handing a value to the other process, with its large arrays in memory that both have mapped."""

import math
import mmap
import os
import pickle
import threading
import weakref
from collections import defaultdict
from typing import Any, NamedTuple

import numpy as np

_LEAST_BYTES = 1 << 16  # a smaller array goes through the socket


class _Block(NamedTuple):
    offset: int
    size: int


class Parcel(NamedTuple):
    """A pickled value, and where its large arrays lie: a block, and their first and end byte in it."""

    pickled: bytes
    places: list[tuple[_Block, int, int]]


class SharedMemory:
    """A memfd in blocks. One process lends them and packs, and the other unpacks.

    A page takes no memory until it is used, and a block is lent again once no array lies in it.
    """

    def __init__(self, memfd: int) -> None:
        self.memfd, self._end, self._lock = memfd, 0, threading.Lock()
        self._maps: dict[_Block, mmap.mmap] = {}
        self._free: defaultdict[int, list[_Block]] = defaultdict(list)  # by size
        self._addresses: dict[_Block, int] = {}
        weakref.finalize(self, os.close, memfd)

    def empty(self, shape: tuple[int, ...], dtype: Any) -> np.ndarray:
        """Like numpy's. Packing such an array, or a contiguous part of it, copies nothing."""
        count = math.prod(shape) * np.dtype(dtype).itemsize
        size = max(1 << (count - 1).bit_length(), mmap.ALLOCATIONGRANULARITY)
        with self._lock:
            if not self._free[size]:
                os.ftruncate(self.memfd, self._end + size)
                self._free[size].append(_Block(self._end, size))
                self._end += size
            block = self._free[size].pop()
            whole = np.frombuffer(self._map(block), np.uint8)  # which every view keeps alive
            self._addresses[block] = whole.ctypes.data
        weakref.finalize(whole, self._free[size].append, block)
        return whole[:count].view(dtype).reshape(shape)

    def pack(self, value: object) -> tuple[Parcel, list[np.ndarray]]:
        """Also returns the arrays that must be held for as long as the other process uses the value."""
        held, places = [], []

        def stays_in_band(buffer: pickle.PickleBuffer) -> bool:
            array = np.frombuffer(buffer.raw(), np.uint8)
            if array.size < _LEAST_BYTES:
                return True
            if not (place := self._place_of(array)):
                array, original = self.empty(array.shape, np.uint8), array
                array[:] = original
                place = self._place_of(array)
            held.append(array)
            places.append(place)
            return False

        return Parcel(pickle.dumps(value, protocol=5, buffer_callback=stays_in_band), places), held

    def unpack(self, parcel: Parcel) -> Any:
        buffers = [memoryview(self._map(block))[start:end] for block, start, end in parcel.places]
        return pickle.loads(parcel.pickled, buffers=buffers)

    def _map(self, block: _Block) -> mmap.mmap:
        if block not in self._maps:
            self._maps[block] = mmap.mmap(self.memfd, block.size, offset=block.offset)
        return self._maps[block]

    def _place_of(self, array: np.ndarray) -> tuple[_Block, int, int] | None:
        address = array.ctypes.data
        with self._lock:
            for block, first in self._addresses.items():
                if first <= address < first + block.size:
                    return block, address - first, address - first + array.size
        return None
