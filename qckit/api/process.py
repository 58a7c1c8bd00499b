"""Setting up a process that is qckit's own: a command, or a server's worker."""

import atexit
import gc
import os

_THREAD_VARIABLES = ("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS", "VECLIB_MAXIMUM_THREADS")


def tune_process() -> None:
    """Call it before numpy is loaded. A program that calls qckit's Python API keeps its own settings."""
    os.environ.update(one_blas_thread())
    # A run makes millions of small objects and few cycles; looking for cycles at the usual pace doubles its time.
    gc.set_threshold(500_000, 50, 100)
    # At exit, Python would search all that it has loaded for cycles, which takes a tenth of a run.
    atexit.register(gc.freeze)


def one_blas_thread() -> dict[str, str]:
    """Return the environment that gives numpy one thread, or nothing if the user has chosen a number.

    qckit's matrices are small. On a busy machine, threads that wait for each other take many times as long as one.
    """
    if any(os.environ.get(name) for name in (*_THREAD_VARIABLES, "GOTO_NUM_THREADS")):
        return {}
    return dict.fromkeys(_THREAD_VARIABLES, "1")
