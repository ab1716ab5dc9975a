"""One line on standard error that says what a slow call is doing.

The work only counts its steps. A thread of its own draws the line, so that it keeps moving while a
kernel compiles or another library has the work.
"""

from __future__ import annotations

import os
import sys
import threading
import time
from collections.abc import Callable, Iterable, Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from dataclasses import dataclass, field
from functools import wraps
from typing import Any, ParamSpec, TypeVar

from tqdm import tqdm

P = ParamSpec("P")
T = TypeVar("T")
QUIET_SECONDS = 2.0
_REDRAW_SECONDS, _REDRAW_SECONDS_IN_A_LOG = 0.2, 2.0  # a log keeps every redraw
_COMPILING = " (compiling, on first use only)"


@dataclass(eq=False)
class Stage:
    description: str
    total: int | None
    unit: str
    """What a step is called. Empty if the steps are not counted."""
    done: int = 0
    started: float = field(default_factory=time.time)

    def update(self, steps: int = 1) -> None:
        self.done += steps


class _Line:
    """Shows the outermost stage that counts its steps, or else the innermost."""

    def __init__(self, setting: bool | str) -> None:
        self.stages: list[Stage] = []
        self.is_immediate = bool(setting) and setting != "auto"
        self._stream = _standard_error() if setting else None
        self._shown: Stage | None = None
        self._bar: Any = None
        self._lock, self._closed = threading.Lock(), threading.Event()
        self._thread = threading.Thread(target=self._keep_drawing, daemon=True)
        if self._stream is not None:
            self._thread.start()

    def _keep_drawing(self) -> None:
        is_terminal = getattr(self._stream, "isatty", lambda: False)()
        interval = _REDRAW_SECONDS if is_terminal else _REDRAW_SECONDS_IN_A_LOG
        pause = interval if self.is_immediate else QUIET_SECONDS
        while not self._closed.wait(pause):
            self.draw()
            pause = interval

    def draw(self) -> None:
        with self._lock:
            if self._stream is None or not (stages := self.stages.copy()):
                return
            stage = next((each for each in stages if each.unit), stages[-1])
            if stage is not self._shown:
                self._erase()
                self._shown, self._bar = stage, _bar_for(stage, self._stream)
            self._bar.n = stage.done
            self._bar.set_description_str(stage.description + _COMPILING * bool(_compilations))

    def _erase(self) -> None:
        if self._bar is not None:
            self._bar.close()

    def close(self) -> None:
        self._closed.set()
        if self._thread.is_alive():
            self._thread.join()
        self._erase()


def _standard_error() -> Any:
    """Applications put all sorts there: nothing, a closed file, a logger with `write` alone."""
    stream = sys.stderr
    is_usable = hasattr(stream, "write") and hasattr(stream, "flush")
    return stream if is_usable and not getattr(stream, "closed", False) else None


def _bar_for(stage: Stage, stream: Any) -> Any:
    bar = tqdm(
        total=stage.total,
        desc=stage.description,
        unit=stage.unit,
        bar_format=None if stage.unit else "{desc}: [{elapsed}]",
        leave=False,
        smoothing=0,
        file=stream,
    )
    bar.start_t = stage.started
    return bar


_open_line: ContextVar[_Line | None] = ContextVar("line", default=None)
_compilations: list[None] = []  # an entry for each one under way, in any thread
if hasattr(os, "register_at_fork"):
    os.register_at_fork(after_in_child=lambda: _open_line.set(None))


@contextmanager
def progress_bar(
    setting: bool | str, description: str, total: int | None = None, unit: str = ""
) -> Iterator[Stage]:
    """A stage of a call. "auto" shows it once the call has lasted two seconds.

    Inside another stage, that one's setting holds.
    """
    stage = Stage(description, total, unit)
    with _line(setting) as line:
        line.stages.append(stage)
        try:
            if line.is_immediate:
                line.draw()
            yield stage
        finally:
            line.stages.remove(stage)


@contextmanager
def _line(setting: bool | str) -> Iterator[_Line]:
    """The one that is open, or else a new one."""
    if line := _open_line.get():
        yield line
        return
    _open_line.set(line := _Line(setting))
    try:
        yield line
    finally:
        _open_line.set(None)
        line.close()


def counted(items: Iterable[T], stage: Stage) -> Iterator[T]:
    """Each is a step, which is done when the next is asked for."""
    for item in items:
        yield item
        stage.update()


def may_be_slow(description: str) -> Callable[[Callable[P, T]], Callable[P, T]]:
    """Make each call of a function a stage, whose steps are not counted."""

    def decorate(function: Callable[P, T]) -> Callable[P, T]:
        @wraps(function)
        def shown(*arguments: P.args, **options: P.kwargs) -> T:
            with progress_bar("auto", description):
                return function(*arguments, **options)

        return shown

    return decorate


@contextmanager
def compiling() -> Iterator[None]:
    _compilations.append(None)
    try:
        yield
    finally:
        _compilations.pop()
