"""What a column's cells give away: times, measurements or answers, none of which are nodes."""

from __future__ import annotations

import re

import numpy as np

from netsociality._common import Array
from netsociality.graphs.tables.heading import Table
from netsociality.graphs.tables.words import NO, YES, Words

_DATE_OR_CLOCK = r"(\d{4}[-/]\d\d?[-/]\d\d?|\d\d?[-/.]\d\d?[-/.]\d{4}|\d\d?:\d\d)([ T:].*)?"
_UNIX_TIMES = (1e8, 5e18)  # 1973 in seconds, to 2128 in nanoseconds
_YEARS = (1800, 2100)
_STAMP = re.compile(
    r"(1[5-9]|20)\d\d(0[1-9]|1[0-2])[0-3]\d(([01]\d|2[0-3])([0-5]\d){0,2})?"
    r"|[0-3]?\d[0-3]\d(19|20)\d\d"
)
_SAMPLE_ROWS = 100


def is_dates(table: Table, position: int) -> bool:
    return bool(_sample(table, position).matching(_DATE_OR_CLOCK).all())


def _sample(table: Table, position: int) -> Words:
    return table.body.words.only(table.body.cells[:_SAMPLE_ROWS, position])


def _numbers(table: Table, position: int) -> Array:
    return _sample(table, position).numbers


def has_fractions(table: Table, position: int) -> bool:
    numbers = _numbers(table, position)
    return bool(np.isfinite(numbers).all() and (numbers % 1).any())


def is_answers(table: Table, position: int) -> bool:
    words = _sample(table, position)
    return bool((words.among(YES + NO) | words.is_missing | np.isin(words.numbers, (0, 1))).all())


def starts_with_a_clock(table: Table) -> bool:
    """Unix times, or years before two columns of names, in the order in which they came."""
    words = table.body.words
    first, second = (words.numbers[table.column(k)] for k in (0, 1))
    if not (np.diff(first) >= 0).all():
        return False
    are_years = _YEARS[0] <= first[0] and first[-1] <= _YEARS[1]
    are_unix_times = first[0] > 0 and _is_times(first) and not (second >= _UNIX_TIMES[0]).any()
    return bool(are_unix_times or (are_years and words.is_text[table.body.cells[:, 1:3]].all()))


def is_never_an_end(table: Table, position: int) -> bool:
    return has_fractions(table, position) or _is_stamps(_numbers(table, position))


def holds_times(values: Array, position: int, notes: list[str]) -> bool:
    """Whether the numbers that follow the ends are times, and no weights."""
    if not len(values):
        return False
    remedy = f"pass weight={position + 1} (--weight)."
    if ((values >= _YEARS[0]) & (values <= _YEARS[1]) & (values == values.round())).all():
        notes.append(f"Read column {position + 1} as years. If it is a weight, {remedy}")
        return True
    if (is_time := _is_stamps(values) or _is_times(values)) and values[0] == 0:
        notes.append(
            f"Read column {position + 1} as a time, since it never falls. If it is a weight, for "
            f"which 0 is no tie, {remedy}"
        )
    return is_time


def _is_stamps(values: Array) -> bool:
    """Dates in digits alone, such as 20240331 or 31032024, perhaps with the time of day."""
    values = values[:_SAMPLE_ROWS]
    if not ((values >= 1e6) & (values < 1e14) & (values == values.round())).all():
        return False
    return all(_STAMP.fullmatch(f"{value:.0f}") for value in values)


def _is_times(values: Array) -> bool:
    """Unix times, or a clock that starts at 0."""
    if (values >= _UNIX_TIMES[0]).all():
        return bool(values.max() < min(2 * values.min(), _UNIX_TIMES[1]))
    steps = np.diff(values)
    return bool(values[0] == 0 and (steps >= 0).all() and np.count_nonzero(steps) >= 2)
