"""Work on several threads. No pool outlives its call, so forking is safe."""

from __future__ import annotations

import os
import threading
from collections import deque
from collections.abc import Callable, Iterable, Iterator
from concurrent.futures import FIRST_EXCEPTION, Future, ThreadPoolExecutor, wait
from contextlib import contextmanager
from typing import Any, TypeVar

T = TypeVar("T")
_CHUNK = 1 << 15
_POLL_SECONDS = 0.1

_worker = threading.local()


def available_cores() -> int:
    return len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1


def chunks(size: int) -> list[tuple[int, int]]:
    """Ranges that depend on the size alone, so that sums round alike on any number of threads."""
    return [(start, min(start + _CHUNK, size)) for start in range(0, size, _CHUNK)]


def stop_if_abandoned() -> None:
    """Ctrl-C reaches the main thread alone. Long work on any other calls this now and then."""
    if hasattr(_worker, "is_abandoned") and _worker.is_abandoned.is_set():
        raise KeyboardInterrupt


@contextmanager
def _pool(threads: int) -> Iterator[ThreadPoolExecutor]:
    is_abandoned = threading.Event()
    pool = ThreadPoolExecutor(threads, "", setattr, (_worker, "is_abandoned", is_abandoned))
    try:
        yield pool
    except BaseException:
        is_abandoned.set()
        pool.shutdown(wait=False, cancel_futures=True)
        raise
    pool.shutdown()


def _result(future: Future[T]) -> T:
    """A wait without a time limit is deaf to Ctrl-C on some systems."""
    while not future.done():
        wait([future], _POLL_SECONDS)
    return future.result()


def in_threads(threads: int, function: Callable[..., T], tasks: Iterable[Any]) -> list[T]:
    """`function(*task)` for each task, in order."""
    tasks = list(tasks)
    if threads == 1 or len(tasks) == 1:
        return [function(*task) for task in tasks]
    with _pool(threads) as pool:
        unfinished = futures = [pool.submit(function, *task) for task in tasks]
        while unfinished:  # so that the first failure ends them all
            finished, waiting = wait(unfinished, _POLL_SECONDS, FIRST_EXCEPTION)
            unfinished = list(waiting)
            for future in finished:
                future.result()
        return [future.result() for future in futures]


def as_they_come(threads: int, function: Callable[..., T], tasks: Iterable[Any]) -> Iterator[T]:
    """`in_threads`, for tasks and results that are too large to hold all at once."""
    if threads == 1:
        yield from (function(*task) for task in tasks)
        return
    with _pool(threads) as pool:
        pending: deque[Future[T]] = deque()
        for task in tasks:
            pending.append(pool.submit(function, *task))
            if len(pending) > threads:
                yield _result(pending.popleft())
        while pending:
            yield _result(pending.popleft())


def made_ahead(threads: int, items: Iterable[T]) -> Iterator[T]:
    """The items, none of them None. Another thread makes the next while the caller uses one."""
    if threads == 1:
        yield from items
        return
    iterator = iter(items)
    with _pool(1) as pool:
        coming = pool.submit(next, iterator, None)
        while (item := _result(coming)) is not None:
            coming = pool.submit(next, iterator, None)
            yield item
