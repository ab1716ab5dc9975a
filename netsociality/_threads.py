"""Work on several threads. No pool outlives its call, so forking is safe."""

from __future__ import annotations

import os
import signal
import threading
from collections import deque
from collections.abc import Callable, Iterable, Iterator, Sequence
from concurrent.futures import Future, ThreadPoolExecutor, wait
from contextlib import contextmanager, suppress
from typing import Any, TypeVar

T = TypeVar("T")
_SHORTEST_CHUNK, _MOST_CHUNKS = 1 << 13, 64
POLL_SECONDS = 0.1


class _Worker(threading.local):
    is_abandoned = threading.Event()  # never set: a thread that is in no pool has this one


_worker = _Worker()


def available_cores() -> int:
    return len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1


def chunks(size: int) -> list[tuple[int, int]]:
    """Ranges that depend on the size alone, so that sums round alike on any number of threads."""
    step = max(_SHORTEST_CHUNK, -(-size // _MOST_CHUNKS))
    return [(start, min(start + step, size)) for start in range(0, size, step)]


def stop_if_abandoned() -> None:
    """Ctrl-C reaches the main thread alone. Long work on any other calls this now and then."""
    if _worker.is_abandoned.is_set():
        raise KeyboardInterrupt


@contextmanager
def remembering_ctrl_c() -> Iterator[None]:
    """Python drops a Ctrl-C that lands in a finaliser or a callback from C. This raises it again.

    That happens at the next `stop_if_abandoned`, or at the end. A program's own handler is kept.
    """
    is_main = threading.current_thread() is threading.main_thread()
    if not is_main or signal.getsignal(signal.SIGINT) is not signal.default_int_handler:
        yield
        return
    outer = _worker.is_abandoned
    is_abandoned = threading.Event() if outer is _Worker.is_abandoned else outer

    def interrupt(*_: object) -> None:
        is_abandoned.set()
        raise KeyboardInterrupt

    try:
        _worker.is_abandoned = is_abandoned
        signal.signal(signal.SIGINT, interrupt)
        yield
        stop_if_abandoned()
    finally:
        _worker.is_abandoned = outer
        signal.signal(signal.SIGINT, signal.default_int_handler)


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
        wait([future], POLL_SECONDS)
    return future.result()


def in_threads(threads: int, function: Callable[..., T], tasks: Iterable[Any]) -> list[T]:
    """`function(*task)` for each task, in order. The first failure ends them all.

    The caller's thread works too. A pool would take a millisecond, which is more than many tasks.
    """
    waiting = deque(enumerate(tasks))
    if threads == 1 or len(waiting) == 1:
        return [function(*task) for _, task in waiting]
    is_abandoned = threading.Event()
    results: list[Any] = [None] * len(waiting)
    failures: list[BaseException] = []

    def work(helpers: Sequence[threading.Thread] = ()) -> None:
        outer, _worker.is_abandoned = _worker.is_abandoned, is_abandoned
        try:
            for helper in helpers:
                helper.start()
            for index, task in _drained(waiting):
                stop_if_abandoned()
                results[index] = function(*task)
            for helper in helpers:
                while helper.is_alive():  # a wait without a limit is deaf to Ctrl-C on some systems
                    helper.join(POLL_SECONDS)
        except BaseException as failure:
            failures.append(failure)
            is_abandoned.set()
        finally:
            _worker.is_abandoned = outer

    work([threading.Thread(target=work) for _ in range(min(threads, len(waiting)) - 1)])
    if failures:
        raise failures[0]
    return results


def _drained(shared: deque[T]) -> Iterator[T]:
    with suppress(IndexError):
        while True:
            yield shared.popleft()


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
