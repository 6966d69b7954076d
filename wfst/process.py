"""Set the interpreter up for a process that runs one command. The library never does this."""

import atexit
import gc
import os
import signal
import sys
import threading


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
