"""A child process's life: tied to its parent's, and how it ended."""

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


def how_it_ended(status: int) -> str:
    """For a `Popen.returncode`, in words that follow "the process"."""
    return f"died: {signal.strsignal(-status)}" if status < 0 else f"exited with status {status}"
