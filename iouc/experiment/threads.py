"""One BLAS thread wherever a simulator runs.

That keeps N workers from starting N² threads. It applies to a single worker too, because a sum that BLAS shares among
threads is rounded differently, and results must not depend on the number of workers.
"""

import sys
import threading
from typing import Any

THREAD_VARIABLES = (
    "OMP_NUM_THREADS",
    "OPENBLAS_NUM_THREADS",
    "MKL_NUM_THREADS",
    "BLIS_NUM_THREADS",
    "VECLIB_MAXIMUM_THREADS",
    "NUMBA_NUM_THREADS",
    "NUMEXPR_NUM_THREADS",
)


class _SingleThreaded:
    """A context that many threads may be in at once. The last to leave restores the limits."""

    def __init__(self) -> None:
        self._lock = threading.Lock()
        self._holders = self._modules = 0
        self._libraries: Any = None
        self._limits: Any = None

    def __enter__(self) -> None:
        with self._lock:
            if not self._holders:
                if len(sys.modules) != self._modules:  # finding the libraries takes milliseconds
                    from threadpoolctl import ThreadpoolController

                    self._libraries, self._modules = ThreadpoolController(), len(sys.modules)
                self._limits = self._libraries.limit(limits=1)
            self._holders += 1

    def __exit__(self, *exception: object) -> None:
        with self._lock:
            self._holders -= 1
            if not self._holders:
                self._limits.restore_original_limits()


single_threaded = _SingleThreaded()
