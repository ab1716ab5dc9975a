"""Times as people write them, and the periods that they fall in."""

from __future__ import annotations

import numbers
import re
from collections.abc import Hashable
from typing import Any

import numpy as np
import pandas as pd

from netsociality._common import REAL, Array, check_choice, plural, warn
from netsociality.graphs.dates import read_dates
from netsociality.graphs.waves import in_a_series, in_dotted_order

MAX_PERIODS = 10_000
_PACKED_YEAR_LAST = r"^([0-3]?\d)([0-3]\d)((?:19|20)\d\d)$"
_YEARS_IN_NANOSECONDS = range(1700, 2200)
_UNIX_UNITS = {"s": 1e11, "ms": 1e14, "us": 1e17, "ns": np.inf}  # each up to its largest time
_EARLIEST_UNIX = 1e8  # 1973
_PACKED = {8: "%Y%m%d", 12: "%Y%m%d%H%M", 14: "%Y%m%d%H%M%S"}
_CALENDAR = {
    "h": (r"(?i:h|hours?|hourly)", pd.DateOffset(hours=1)),
    "D": (r"(?i:d|days?|daily)", pd.DateOffset(days=1)),
    "W": (r"(?i:w|weeks?|weekly)", pd.DateOffset(days=7)),
    "M": (r"M[SE]?|(?i:mo|months?|monthly)", pd.DateOffset(months=1)),
    "Q": (r"(?i:q[se]?|quarters?|quarterly)", pd.DateOffset(months=3)),
    "Y": (r"(?i:y[se]?|years?|yearly)", pd.DateOffset(months=12)),
}
_DURATIONS = {"h": pd.Timedelta(hours=1), "D": pd.Timedelta(days=1), "W": pd.Timedelta(days=7)}


def as_time(key: Any) -> Any:
    """NumPy's dates and pandas' periods as timestamps, and anything else as it is."""
    if isinstance(key, pd.Period):
        return key.start_time
    return pd.Timestamp(key) if isinstance(key, np.datetime64) else key


def in_periods(
    values: Array, name: str, every: Any = None, start: Any = None, dayfirst: bool | None = None
) -> tuple[Array, list[Hashable]]:
    """The period of each value, and where each period starts.

    Without `every`, each distinct time is a period.
    """
    check_choice("dayfirst", dayfirst, (None, True, False))
    rows, distinct = pd.factorize(values)
    if missing := int(np.sum(rows < 0)):
        raise ValueError(
            f"{name!r} is empty for {plural(missing, 'event')}. Fill it in, or drop them."
        )
    if not len(rows):
        raise ValueError("There are no events. Check that this is the right table or graph.")
    times = read_times(pd.Series(distinct).infer_objects(), name, dayfirst)
    if every is None:
        if start is not None:
            raise ValueError("start says where the first period begins, so it needs every= too.")
        codes, starts = pd.factorize(times, sort=True)
        _require_few(len(starts), "Gather them with snapshots(events, every='7D') (--every).")
        return codes[rows], starts.tolist()
    if isinstance(times, pd.CategoricalIndex):
        raise ValueError(
            f"{name!r} holds labels such as {times[0]!r}, which have an order but no length. Leave "
            "every= out, or write them as numbers or dates."
        )
    is_number = isinstance(every, REAL) and not isinstance(every, np.timedelta64)
    cut = _cut_numbers if is_number else _cut_dates
    starts, times = cut(times, name, every, start, dayfirst)
    if times.min() < starts[0]:
        raise ValueError(
            f"start={start!r} is after the first event, at {times.min()}. Make it earlier, or drop "
            "the events before it."
        )
    return starts.searchsorted(times, side="right")[rows] - 1, starts[
        starts <= times.max()
    ].tolist()


def _require_few(periods: float, remedy: str) -> None:
    if periods > MAX_PERIODS:
        raise ValueError(
            f"That makes {periods:,.0f} snapshots, and the limit is {MAX_PERIODS:,}. {remedy}"
        )


def _cut_numbers(
    times: pd.Index, name: str, every: Any, start: Any, dayfirst: bool | None
) -> tuple[pd.Index, pd.Index]:
    if isinstance(times, pd.DatetimeIndex):
        raise ValueError(
            f"{name!r} holds dates, so every= needs a unit, as in '{every}D' or 'month'."
        )
    if (
        isinstance(every, bool)
        or not 0 < every < np.inf
        or not isinstance(start, numbers.Real | None)
    ):
        raise ValueError(
            f"every must be positive, and with a number start must be one too, not {every!r} and "
            f"{start!r}."
        )
    first = times.min() if start is None else start
    if not (isinstance(every, numbers.Integral) and isinstance(first, numbers.Integral)):
        every, times = float(every), times.astype(float)
    count = max(0, (times.max() - first) / every) + 2
    _require_few(count - 2, "Make every= longer.")
    starts = first + every * np.arange(int(count))
    if isinstance(every, float):
        # 3 × 0.1 is more than 0.3, which would put an event at 0.3 in the period before its own.
        digits = 9 - int(np.log10(every))
        starts, times = starts.round(digits), pd.Index(times.to_numpy().round(digits))
    return pd.Index(starts), times


def _cut_dates(
    times: pd.Index, name: str, every: Any, start: Any, dayfirst: bool | None
) -> tuple[pd.Index, pd.Index]:
    step, aligned_to = _step(every)
    if not isinstance(times, pd.DatetimeIndex):
        times = _dates_of_numbers(times, name, step)
    first = times.min()
    if start is not None:
        given = read_times(pd.Series([start]), "start", dayfirst)
        first = (
            given if isinstance(given, pd.DatetimeIndex) else _dates_of_numbers(given, "start")
        )[0]
        first = first.tz_convert(times.tz) if first.tz else _on_the_clock([first], times.tz)[0]
    elif aligned_to:
        first = _on_the_clock([_calendar_start(first.tz_localize(None), aligned_to)], times.tz)[0]
    unit = "ns" if all(x.year in _YEARS_IN_NANOSECONDS for x in (first, times.max())) else "us"
    times, first = pd.DatetimeIndex(times).as_unit(unit), first.as_unit(unit)
    is_duration = isinstance(step, pd.Timedelta)
    # A day of the calendar may have 23 hours, so its steps are taken on the clock.
    origin, step = (first, step.as_unit(unit)) if is_duration else (first.tz_localize(None), step)
    if aligned_to and start is None and not is_duration:
        origin = origin.normalize()  # a change of clocks may have skipped the first midnight
    count = max(0, _seconds(first, times.max()) / _seconds(origin, origin + step))
    _require_few(count, "Make every= longer, and check the first and last times for a slip.")
    starts = [origin + k * step for k in range(int(1.15 * count) + 2)]
    if origin.tz:
        return _as_index(starts, unit).tz_localize("UTC").tz_convert(times.tz), times
    return _on_the_clock(starts, times.tz, unit).unique(), times


def _seconds(earlier: pd.Timestamp, later: pd.Timestamp) -> float:
    return float((later.as_unit("us") - earlier.as_unit("us")) / np.timedelta64(1, "s"))


def _as_index(times: list[pd.Timestamp], unit: str) -> pd.DatetimeIndex:
    """pandas 2 would choose nanoseconds, which reach back only to 1677."""
    return pd.DatetimeIndex(np.array([x.to_datetime64() for x in times], f"datetime64[{unit}]"))


def _on_the_clock(times: list[pd.Timestamp], zone: Any, unit: str = "us") -> pd.DatetimeIndex:
    """The first moment at which a zone's clocks show each time, or pass it."""
    is_first = np.ones(len(times), bool)
    return _as_index(times, unit).tz_localize(zone, ambiguous=is_first, nonexistent="shift_forward")


def _calendar_start(time: pd.Timestamp, unit: str) -> pd.Timestamp:
    day = time.as_unit("us").normalize()
    if unit in ("h", "D"):
        return day.replace(hour=time.hour) if unit == "h" else day
    if unit == "W":
        return day - np.timedelta64(day.weekday(), "D")
    months = {"M": 1, "Q": 3, "Y": 12}[unit]
    return day.replace(month=day.month - (day.month - 1) % months, day=1)


def _step(every: Any) -> tuple[Any, str | None]:
    """The length of a period, and the unit of the calendar that the first one starts on."""
    count, unit = re.fullmatch(r"\s*(\d*)\s*(.*?)\s*", str(every), re.DOTALL).groups()  # type: ignore[union-attr]
    for name, (spelling, offset) in _CALENDAR.items():
        if re.fullmatch(spelling, unit) and int(count or 1):
            if count and name in _DURATIONS:
                return int(count) * _DURATIONS[name], None
            return (_DURATIONS["h"] if name == "h" else int(count or 1) * offset), name
    try:
        if unit and (step := pd.Timedelta(every)) > pd.Timedelta(0):
            return step, None
    except (ValueError, TypeError):
        pass
    raise ValueError(
        "every must be a length of time such as '7D' or '12h', a part of the calendar such as "
        f"'day', 'week' or 'month', or a number in the times' own units, not {every!r}."
    )


def read_times(times: pd.Series, name: str, dayfirst: bool | None) -> pd.Index:
    """As numbers, as dates, or as labels that have an order."""
    if times.dtype.kind == "M":
        return pd.DatetimeIndex(times)
    if isinstance(times.dtype, pd.PeriodDtype):
        return pd.PeriodIndex(times).start_time
    is_typed = times.dtype.kind not in "iuf"
    if is_typed or len(times) <= MAX_PERIODS:
        texts = times.astype(str).str.strip()
        if order := in_dotted_order(texts.tolist(), name, is_typed):
            return pd.CategoricalIndex(texts, order, ordered=True)
        if _have_packed_years_last(texts):
            return read_dates(
                texts.str.replace(_PACKED_YEAR_LAST, r"\1/\2/\3", regex=True), name, dayfirst
            )
    if is_typed and pd.to_numeric(texts, errors="coerce").isna().any():
        try:
            return read_dates(texts, name, dayfirst)
        except ValueError:
            if (order := in_a_series(texts.tolist())) is None:
                raise
            return pd.CategoricalIndex(texts, order, ordered=True)
    as_numbers = pd.Index(pd.to_numeric(texts if is_typed else times))
    if not np.isfinite(as_numbers).all():
        raise ValueError(f"{name!r} has an infinite time. Correct it, or drop that event.")
    return as_numbers


def _have_packed_years_last(texts: pd.Series) -> bool:
    """As in 31032024. Read the other way, its month would be the 20th."""
    return bool(texts.map(re.compile(_PACKED_YEAR_LAST).match).notna().all()) and bool(
        texts.str[:-4].astype(int).mod(100).between(1, 31).all()
    )


def _dates_of_numbers(times: pd.Index, name: str, step: Any = None) -> pd.DatetimeIndex:
    """Unix times, or dates such as 20240331."""
    digits = len(str(int(times.max())))
    if digits in _PACKED and (times % 1 == 0).all() and times.min() >= 10 ** (digits - 1):
        dates = pd.to_datetime(
            times.astype("int64").astype(str), format=_PACKED[digits], errors="coerce"
        )
        if dates.notna().all():
            return dates
    largest = np.abs(times).max()
    dates = pd.to_datetime(times, unit=next(x for x, most in _UNIX_UNITS.items() if largest < most))
    if step is not None and largest < _EARLIEST_UNIX:
        problem = (
            f"{name!r} runs from {times.min()} to {times.max()}, which is small for Unix times"
        )
        remedy = "give every= as a number in the times' own units."
        if dates.max() < dates.min() + step:
            raise ValueError(
                f"{problem}. If they are years, days or waves, leave every out, or {remedy}"
            )
        warn(f"{problem}. They were read as seconds. To confirm or change that, {remedy}")
    return dates
