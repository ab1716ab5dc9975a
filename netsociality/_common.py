"""What every layer shares: the warning class, argument checks and seeding."""

from __future__ import annotations

import importlib
import inspect
import math
import numbers
import unicodedata
import warnings
from collections.abc import Collection, Iterable, Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from decimal import Decimal
from itertools import islice
from types import ModuleType
from typing import Any, TypeAlias

import numpy as np
from numpy.typing import NDArray

Array: TypeAlias = NDArray[Any]
Draw: TypeAlias = dict[str, Any]
"""One joint draw of the parameters, by name."""
Draws: TypeAlias = dict[str, Array]
"""Several draws: each parameter has a row for each."""
Seed: TypeAlias = int | np.random.Generator | np.random.SeedSequence | None

REAL = (numbers.Real, Decimal)
"""For `isinstance`. Databases give their numbers as Decimal, which is no `numbers.Real`."""
MAX_DRAWN_VALUES = 500_000_000
_JOINERS = "\u200c\u200d"  # invisible, but part of Persian and Indic spelling


class NetsocialityWarning(UserWarning):
    """A result is doubtful, or the input was not used exactly as given."""


_heard: ContextVar[list[str] | None] = ContextVar("heard", default=None)


@contextmanager
def warnings_heard() -> Iterator[list[str]]:
    """Our own warnings, whether or not the user's filters show them. Only the innermost hears."""
    token = _heard.set(messages := list[str]())
    try:
        yield messages
    finally:
        _heard.reset(token)


def warn(message: str) -> None:
    """Warn at the caller's own line, however deep in the package we are."""
    if (heard := _heard.get()) is not None:
        heard.append(message)
    frame = inspect.currentframe()
    level = 1
    while frame and frame.f_globals.get("__name__", "").partition(".")[0] == "netsociality":
        frame, level = frame.f_back, level + 1
    warnings.warn(message, NetsocialityWarning, stacklevel=level)


def check_count(name: str, value: Any, minimum: int = 1, maximum: float = math.inf) -> int:
    if isinstance(value, bool) or not isinstance(value, numbers.Integral):
        raise TypeError(f"{name} must be a whole number, not {value!r}.")
    if value < minimum:
        raise ValueError(f"{name} must be at least {minimum}, not {value}.")
    if int(value) > maximum:
        raise ValueError(f"{name} must be at most {maximum:,}, not {value:,}.")
    return int(value)


def check_number(name: str, value: Any) -> float:
    if isinstance(value, bool) or not isinstance(value, REAL):
        raise TypeError(f"{name} must be a number, not {value!r}.")
    if not math.isfinite(value):
        raise ValueError(f"{name} must be finite, not {value}.")
    return float(value)


def check_positive(name: str, value: Any) -> float:
    if check_number(name, value) <= 0:
        raise ValueError(f"{name} must be positive, not {value}.")
    return float(value)


def check_level(level: Any) -> float:
    if not 0 < check_number("level", level) < 1:
        raise ValueError(f"level must lie between 0 and 1, such as 0.95, not {level}.")
    return float(level)


def check_chance(name: str, value: Any) -> float:
    if not 0 <= check_number(name, value) <= 1:
        raise ValueError(f"{name} must be a chance from 0 to 1, such as 0.1 for 10%, not {value}.")
    return float(value)


def check_choice(name: str, value: Any, choices: Collection[Any]) -> None:
    if value not in list(choices):
        raise ValueError(f"{name} must be one of {listing(choices, 12)}, not {value!r}.")


def listing(items: Iterable[Any], most: int = 5) -> str:
    """The first few items, for a message."""
    first = [repr(item) for item in islice(items, most + 1)]
    return ", ".join(first[:most]) + (", ..." if len(first) > most else "")


def escape_controls(text: str) -> str:
    """Spell out, as Python would, what a terminal would act on or XML would refuse."""

    def is_text(c: str) -> bool:
        return c.isprintable() or c in _JOINERS or unicodedata.category(c) == "Zs"

    if text.isprintable():
        return text
    return "".join(c if is_text(c) else repr(c)[1:-1] for c in text)


def plural(count: int, noun: str) -> str:
    return f"{count:,} {noun}{'' if count == 1 else 's'}"


def evenly_spaced(n: int, most: int) -> Array:
    """Up to `most` positions in `range(n)`, including the first and the last."""
    return np.linspace(0, n - 1, min(n, most)).round().astype(int)


def seed_sequence(seed: Seed) -> np.random.SeedSequence:
    """A fresh sequence, so that spawning from it never changes the caller's."""
    if isinstance(seed, np.random.SeedSequence):
        return np.random.SeedSequence(seed.entropy, spawn_key=seed.spawn_key)
    if isinstance(seed, np.random.Generator):
        return np.random.SeedSequence(seed.integers(2**63, size=2).tolist())
    return np.random.SeedSequence(None if seed is None else check_count("seed", seed, 0))


def generator(seed: Seed) -> np.random.Generator:
    return np.random.default_rng(seed_sequence(seed))


def generators(root: np.random.SeedSequence) -> Iterator[np.random.Generator]:
    """One for each of any number of jobs, so that threads change no result."""
    while True:
        yield np.random.Generator(np.random.SFC64(root.spawn(1)[0]))


def import_extra(module: str, extra: str) -> ModuleType:
    try:
        return importlib.import_module(module)
    except ImportError as error:
        package = module.partition(".")[0]
        raise ImportError(
            f"This needs {package}, from netsociality's '{extra}' extra. "
            f'Run pip install {package}, or pip install ".[{extra}]" in the source folder.'
        ) from error
