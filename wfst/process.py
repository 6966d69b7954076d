"""Set the interpreter up for a process that runs one command. The library never does this."""

import atexit
import contextlib
import gc
import os
import signal
import sys
import threading

#: The numbers that the GNU C library's `mallopt` gives to two settings.
_TRIM_THRESHOLD, _MMAP_THRESHOLD = -1, -3


def prepare_interpreter() -> None:
    """Call this before NumPy is imported."""
    # Little linear algebra is done, and starting its threads slows NumPy's import.
    os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
    # Numba makes very many objects that live until the end. Do not keep scanning them.
    gc.set_threshold(1_000_000)
    atexit.register(gc.freeze)
    # A thread that runs kernels needs the GIL often, and for moments.
    sys.setswitchinterval(1e-4)
    if threading.current_thread() is threading.main_thread():
        # Unwind, so that unfinished output and child processes are cleared away.
        signal.signal(signal.SIGTERM, lambda number, frame: sys.exit(128 + number))


def map_large_arrays() -> None:
    """Keep arrays of 4 MB or more out of the heap, so that each goes back to the system when freed.

    That lowers the peak of a job that makes each array once. A decoder does better to reuse them.
    """
    import ctypes

    with contextlib.suppress(AttributeError, OSError, TypeError):
        ctypes.CDLL(None).mallopt(_MMAP_THRESHOLD, 4_000_000)
        ctypes.CDLL(None).mallopt(_TRIM_THRESHOLD, 8_000_000)
