"""Setting glibc's allocator up for a process that handles one cell after another."""

import ctypes

_M_TRIM_THRESHOLD, _M_MMAP_THRESHOLD, _M_ARENA_MAX = -1, -3, -8  # from its malloc.h


def reuse_memory() -> None:
    """By default each large array goes back to the kernel, and the next cell pays in page faults.

    Call it before any thread starts.
    """
    if mallopt := getattr(ctypes.CDLL(None), "mallopt", None):
        mallopt(_M_MMAP_THRESHOLD, 32 << 20)  # the most that it takes
        mallopt(_M_TRIM_THRESHOLD, 128 << 20)
        mallopt(_M_ARENA_MAX, 1)  # or each thread would keep its own peak
