"""How a fit runs: its randomness, its threads and its progress bar."""

from __future__ import annotations

import os
import sys
import threading
from collections.abc import Callable, Iterable, Iterator
from concurrent.futures import ThreadPoolExecutor
from contextlib import contextmanager
from dataclasses import dataclass, field
from typing import Any, TypeVar

import numpy as np
import scipy.linalg  # noqa: F401  Its BLAS must be loaded before the controller looks.
from threadpoolctl import ThreadpoolController
from tqdm import tqdm

T = TypeVar("T")
_QUIET_SECONDS = 2.0
_CHUNK = 1 << 15


def available_cores() -> int:
    return len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1


def chunks(size: int) -> list[tuple[int, int]]:
    """Ranges that depend on the size alone, so that sums round alike on any number of threads."""
    return [(start, min(start + _CHUNK, size)) for start in range(0, size, _CHUNK)]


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


def progress_bar(progress: bool | str, description: str, total: int | None, unit: str) -> Any:
    # Applications put all sorts in sys.stderr: nothing, a closed file, a logger with `write` alone.
    stream = sys.stderr
    writable = hasattr(stream, "write") and not getattr(stream, "closed", False)
    terminal = writable and hasattr(stream, "isatty") and stream.isatty()
    return tqdm(
        total=total,
        desc=description,
        unit=unit,
        leave=False,
        mininterval=0.2 if terminal else 2,  # a log keeps every redraw
        file=stream,
        delay=_QUIET_SECONDS if progress == "auto" else 0,
        disable=not (progress and writable and hasattr(stream, "flush")),
    )


def in_threads(threads: int, function: Callable[..., T], tasks: Iterable[Any]) -> list[T]:
    """`function(*task)` for each task, in order. No pool outlives the call, so forking is safe."""
    tasks = list(tasks)
    if threads == 1 or len(tasks) == 1:
        return [function(*task) for task in tasks]
    with ThreadPoolExecutor(threads) as pool:
        return list(pool.map(lambda task: function(*task), tasks))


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
