"""Times as people write them, and the periods that they fall in."""

from __future__ import annotations

import datetime
import numbers
import re
import warnings
from collections.abc import Hashable
from typing import Any

import numpy as np
import pandas as pd

from netsociality._common import Array, check_choice, listing, plural, warn

MAX_PERIODS = 10_000
_DAY_AND_MONTH = re.compile(r"(?<![\d:./-])(\d{1,2})([./-] ?)(\d{1,2})\2(\d{4}|\d{2})(?!\d)")
_HAS_A_YEAR = re.compile(r"\d{4}|\d{1,2}[ ./-]+[^\W\d]{3,}\.?[ ./-]+\d{2}(?![\d:])")
_HAS_A_ZONE = re.compile(r":\d\d(\.\d+)? ?(AM|PM)? ?(Z|UTC|GMT|[+-]\d\d(:?\d\d)?)$", re.IGNORECASE)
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
    times = _read(pd.Series(distinct).infer_objects(), name, dayfirst)
    if every is None:
        if start is not None:
            raise ValueError("start says where the first period begins, so it needs every= too.")
        codes, starts = pd.factorize(times, sort=True)
        _require_few(len(starts), "Gather them with snapshots(events, every='7D') (--every).")
        return codes[rows], starts.tolist()
    cut = _cut_numbers if isinstance(every, numbers.Real) else _cut_dates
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
    count = max(0, (times.max() - first) / every) + 2
    _require_few(count - 2, "Make every= longer.")
    starts = first + every * np.arange(int(count))
    # 3 × 0.1 is more than 0.3, which would put an event at 0.3 in the period before its own.
    return pd.Index(starts.round(9) if starts.dtype.kind == "f" else starts), times


def _cut_dates(
    times: pd.Index, name: str, every: Any, start: Any, dayfirst: bool | None
) -> tuple[pd.Index, pd.Index]:
    step, aligned_to = _step(every)
    if not isinstance(times, pd.DatetimeIndex):
        times = _dates_of_numbers(times, name, step)
    first = times.min()
    if start is not None:
        given = _read(pd.Series([start]), "start", dayfirst)
        first = (
            given if isinstance(given, pd.DatetimeIndex) else _dates_of_numbers(given, "start")
        )[0]
        first = first.tz_convert(times.tz) if first.tz else first.tz_localize(times.tz)
    elif aligned_to:
        midnight = first.tz_localize(None).to_period(aligned_to).start_time
        first = midnight.tz_localize(times.tz, ambiguous=True, nonexistent="shift_forward")
    count = max(0, (times.max() - first) / (first + step - first))
    _require_few(count, "Make every= longer, and check the first and last times for a slip.")
    starts = pd.DatetimeIndex([first + k * step for k in range(int(1.15 * count) + 2)])
    return starts.as_unit("ns"), pd.DatetimeIndex(times).as_unit("ns")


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


def _read(times: pd.Series, name: str, dayfirst: bool | None) -> pd.Index:
    """As numbers or as dates."""
    if times.dtype.kind == "M":
        return pd.DatetimeIndex(times)
    if isinstance(times.dtype, pd.PeriodDtype):
        return pd.PeriodIndex(times).start_time
    if times.dtype.kind in "iuf" or pd.to_numeric(times.astype(str), errors="coerce").notna().all():
        as_numbers = pd.Index(pd.to_numeric(times))
        if not np.isfinite(as_numbers).all():
            raise ValueError(f"{name!r} has an infinite time. Correct it, or drop that event.")
        return as_numbers
    texts = _year_first(times.astype(str).str.strip(), name, dayfirst)
    in_zones = texts.map(lambda text: bool(_HAS_A_ZONE.search(text)))
    if in_zones.any() and not in_zones.all():
        raise ValueError(
            f"In {name!r}, {texts[in_zones].iloc[0]!r} has a time zone and "
            f"{texts[~in_zones].iloc[0]!r} has none. Give one to all, or to none."
        )
    options: dict[str, Any] = {"utc": in_zones.all(), "errors": "coerce"}
    with warnings.catch_warnings():
        warnings.simplefilter("error", FutureWarning)  # pandas would drop a zone such as EST
        dates = pd.to_datetime(texts, format="ISO8601", **options)
        if dates.isna().any():
            dates = pd.to_datetime(
                texts.where(texts.map(_HAS_A_YEAR.search).notna()), format="mixed", **options
            )
    if dates.isna().any():
        raise ValueError(
            f"In {name!r}, {listing(times[dates.isna()], 3)} cannot be read as a time. Use "
            "numbers, or dates with a year, such as 2024-03-31 14:00."
        )
    return pd.DatetimeIndex(dates)


def _year_first(texts: pd.Series, name: str, dayfirst: bool | None) -> pd.Series:
    """Dates such as 03/04/2024, all in the one order that fits them, as 2024-04-03."""
    found = [match for match in map(_DAY_AND_MONTH.search, texts) if match]
    if not found:
        return texts
    day_first = next((match.string for match in found if int(match[1]) > 12), None)
    month_first = next((match.string for match in found if int(match[3]) > 12), None)
    if day_first and month_first:
        raise ValueError(
            f"{name!r} has both {day_first!r} and {month_first!r}. Give day and month one order."
        )
    if dayfirst is None:
        unclear = next((match.string for match in found if int(match[1]) != int(match[3])), None)
        if unclear and not (day_first or month_first):
            raise ValueError(
                f"In {name!r}, {unclear!r} could have the day or the month first. Pass "
                "dayfirst=True (--dayfirst) or dayfirst=False (--monthfirst)."
            )
        dayfirst = bool(day_first)
    elif contrary := month_first if dayfirst else day_first:
        raise ValueError(
            f"dayfirst={dayfirst} does not fit {contrary!r} in {name!r}. Correct one of them."
        )
    if short := next((match.string for match in found if len(match[4]) == 2), None):
        warn(
            f"In {name!r}, the last two digits of dates such as {short!r} were read as a year from "
            "1969 to 2068. Write years in full to confirm it."
        )

    def rewritten(match: re.Match[str]) -> str:
        day, month = (match[1], match[3]) if dayfirst else (match[3], match[1])
        year = match[4] if len(match[4]) == 4 else datetime.datetime.strptime(match[4], "%y").year
        return f"{year}-{month:0>2}-{day:0>2}"

    return texts.map(lambda text: _DAY_AND_MONTH.sub(rewritten, text, count=1))


def _dates_of_numbers(times: pd.Index, name: str, step: Any = None) -> pd.DatetimeIndex:
    """Unix times, or dates such as 20240331."""
    digits = len(str(int(times.max())))
    if digits in _PACKED and (times % 1 == 0).all() and times.min() >= 18 * 10 ** (digits - 2):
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
