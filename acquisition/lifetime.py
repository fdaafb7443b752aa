"""Tying a child process's life to its parent's."""

import ctypes
import os
import signal

_PR_SET_PDEATHSIG = 1


def ends_with(parent: int) -> bool:
    """Has the kernel kill this process, even if it hangs, when the thread that started it ends.

    False if the parent is gone already.
    """
    ctypes.CDLL(None).prctl(_PR_SET_PDEATHSIG, ctypes.c_ulong(signal.SIGKILL))
    return os.getppid() == parent
