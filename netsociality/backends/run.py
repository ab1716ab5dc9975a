"""How a fit runs: its settings, and the one thread that BLAS gets."""

from __future__ import annotations

import os
import threading
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass, field
from typing import Any

import numpy as np
import scipy.linalg  # noqa: F401  Its BLAS must be loaded before the controller looks.
from threadpoolctl import ThreadpoolController

from netsociality.backends.convergence import FOR_INTERVALS, Standard


@dataclass(frozen=True)
class Run:
    """The settings that every backend receives.

    Attributes
    ----------
    seed : numpy.random.SeedSequence
        The source of all randomness.
    threads : int
        How many threads the fit may use. The result must not depend on it.
    progress : bool or "auto"
        Whether to show progress; "auto" shows it once a fit has lasted two seconds.
    """

    seed: np.random.SeedSequence = field(default_factory=np.random.SeedSequence)
    threads: int = 1
    progress: bool | str = False
    standard: Standard = field(default=FOR_INTERVALS, repr=False)


class _SerialBlas:
    """BLAS rounds differently on more threads, so it gets one while any fit is running."""

    def __init__(self) -> None:
        self._controller: Any = None
        self._limit: Any = None
        self._reset()
        if hasattr(os, "register_at_fork"):
            os.register_at_fork(after_in_child=self._reset)

    def _reset(self) -> None:
        self._lock, self._users = threading.Lock(), 0

    @contextmanager
    def __call__(self) -> Iterator[None]:
        with self._lock:
            if not self._users:
                self._controller = self._controller or ThreadpoolController()
                self._limit = self._controller.limit(limits=1, user_api="blas")
            self._users += 1
        try:
            yield
        finally:
            with self._lock:
                self._users -= 1
                if not self._users:
                    self._limit.restore_original_limits()


serial_blas = _SerialBlas()
