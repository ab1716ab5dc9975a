"""Dates as people write them. A column has one order of day and month."""

from __future__ import annotations

import datetime
import re
import warnings

import numpy as np
import pandas as pd

from netsociality._common import listing, warn

_GAP = r"(?:[./\\_,-] ?| +)"
_YEAR_FIRST = re.compile(rf"(?<![\d:.+])(\d{{4}}){_GAP}(\d\d?){_GAP}(\d\d?)(?![\d:])")
_YEAR_LAST = re.compile(rf"(?<![\d:./+-])(\d\d?){_GAP}(\d\d?){_GAP}(\d{{4}}|\d\d)(?![\d:])")
_MONTH_NAME = re.compile(r"(?i)jan|feb|mar|apr|may|jun|jul|aug|sep|oct|nov|dec")
_NAMED_WITH_YEAR = re.compile(r"\d{4}|\d{1,2}[ ./-]+[^\W\d]{3,}\.?[ ./-]+\d{2}(?![\d:])")
# Whatever else has no day, or only one place for it: 2024, 03/2024, 20240331T1400.
_OTHER_FORMS = re.compile(r"(\d\d?[ ./-])?\d{4}|\d{4}[ ./-]\d\d?|\d{8}[T ].*")
_QUARTER = re.compile(r"(?i)(?P<year>\d{4})-?Q(?P<last>[1-4])|(?P<first>[1-4])Q(\d{4})")
_OFFSET = re.compile(r"(?i)\s*(?:GMT|UTC?) ?([+-])(\d\d?):?(\d\d)?\b")
_ZONE = re.compile(r"(?i):\d\d([.,]\d+)? ?(AM|PM)? ?(Z|UTC|GMT|[+-]\d\d(:?\d\d)?)( \d{4})?$")
_ZONE_COMMENT = re.compile(r"(?:(?<=[+-]\d{4})|(?<=[+-]\d\d:\d\d)|(?<=GMT)|(?<=UTC))\s*\(.*\)$")
# Only in an e-mail's date (RFC 5322) is CST sure to be American, and not Chinese or Cuban.
_MAIL_DATE = re.compile(r"((?:\w{3}, *)?\d\d? \w{3} \d{2,4} [\d:]+) (UT|[ECMP][SD]T)")
_MAIL_ZONES = {
    "UT": 0,
    "EDT": 4,
    "EST": 5,
    "CDT": 5,
    "CST": 6,
    "MDT": 6,
    "MST": 7,
    "PDT": 7,
    "PST": 8,
}


def read_dates(given: pd.Series, name: str, dayfirst: bool | None) -> pd.DatetimeIndex:
    """From text. Those with time zones come in UTC."""
    texts = given.str.strip().map(_with_plain_zone).map(_without_quarter)
    texts = _year_first(texts, name, dayfirst)
    in_zones = texts.map(lambda text: bool(_ZONE.search(text)))
    if in_zones.any() and not in_zones.all():
        raise ValueError(
            f"In {name!r}, {given[in_zones].iloc[0]!r} has a time zone and "
            f"{given[~in_zones].iloc[0]!r} has none. Give one to all, or to none."
        )
    with warnings.catch_warnings():
        warnings.simplefilter("error", FutureWarning)  # pandas would drop a zone such as EST
        dates = pd.to_datetime(texts, format="ISO8601", utc=in_zones.all(), errors="coerce")
        if dates.isna().any():
            dates = pd.Series(np.array(list(map(_one_date, texts)), "datetime64[us]"), texts.index)
            dates = dates.dt.tz_localize("UTC" if in_zones.all() else None)
    if dates.isna().any():
        raise ValueError(
            f"In {name!r}, {listing(given[dates.isna()], 3)} cannot be read as a time. Use "
            "numbers, or dates with a year, such as 2024-03-31 14:00 or 2024-03-31 14:00+02:00."
        )
    return pd.DatetimeIndex(dates)


def _with_plain_zone(text: str) -> str:
    """pandas would read GMT+2 as two hours behind, as POSIX does and nobody means."""
    text = _ZONE_COMMENT.sub("", text.replace("−", "-"))
    if mail := _MAIL_DATE.fullmatch(text):
        return f"{mail[1]} -{_MAIL_ZONES[mail[2]]:02}:00"
    return _OFFSET.sub(lambda zone: f" {zone[1]}{zone[2]:0>2}:{zone[3] or '00'}", text)


def _without_quarter(text: str) -> str:
    if not (quarter := _QUARTER.fullmatch(text)):
        return text
    month = 3 * int(quarter["last"] or quarter["first"]) - 2
    return f"{quarter['year'] or text[-4:]}-{month:02}-01"


def _one_date(text: str) -> np.datetime64 | None:
    """None unless day and month can be told apart, since pandas would guess row by row."""
    if in_digits := _YEAR_FIRST.search(text):
        is_clear = bool(_MONTH_NAME.search(text)) or int(in_digits[2]) <= 12
    else:
        is_named = _MONTH_NAME.search(text) and _NAMED_WITH_YEAR.search(text)
        is_clear = bool(is_named or _OTHER_FORMS.fullmatch(text))
    try:
        return pd.Timestamp(text).to_datetime64().astype("datetime64[us]") if is_clear else None
    except (ValueError, FutureWarning):
        return None


def _year_first(texts: pd.Series, name: str, dayfirst: bool | None) -> pd.Series:
    """Dates such as 03/04/2024, all in the one order that fits them, as 2024-04-03."""

    def year_last(text: str) -> re.Match[str] | None:
        return (
            None if _YEAR_FIRST.match(text) or _MONTH_NAME.search(text) else _YEAR_LAST.search(text)
        )

    matches = list(map(year_last, texts))
    if not (found := [match for match in matches if match]):
        return texts
    dayfirst = _has_day_first(found, name, dayfirst)
    if short := next((match.string for match in found if len(match[3]) == 2), None):
        warn(
            f"In {name!r}, the last two digits of dates such as {short!r} were read as a year from "
            "1969 to 2068. Write years in full to confirm it."
        )

    def rewritten(text: str, match: re.Match[str] | None) -> str:
        if match is None:
            return text
        day, month = (match[1], match[2]) if dayfirst else (match[2], match[1])
        year = match[3] if len(match[3]) == 4 else datetime.datetime.strptime(match[3], "%y").year
        return f"{text[: match.start()]}{year}-{month:0>2}-{day:0>2}{text[match.end() :]}"

    return pd.Series(list(map(rewritten, texts, matches)), texts.index)


def _has_day_first(found: list[re.Match[str]], name: str, dayfirst: bool | None) -> bool:
    day_first = next((match.string for match in found if int(match[1]) > 12), None)
    month_first = next((match.string for match in found if int(match[2]) > 12), None)
    if day_first and month_first:
        raise ValueError(
            f"{name!r} has both {day_first!r} and {month_first!r}. Give day and month one order."
        )
    if dayfirst is not None:
        if contrary := month_first if dayfirst else day_first:
            raise ValueError(
                f"dayfirst={dayfirst} does not fit {contrary!r} in {name!r}. Correct one of them."
            )
        return dayfirst
    unclear = next((match.string for match in found if int(match[1]) != int(match[2])), None)
    if unclear and not (day_first or month_first):
        raise ValueError(
            f"In {name!r}, {unclear!r} could have the day or the month first. Pass "
            "dayfirst=True (--dayfirst) or dayfirst=False (--monthfirst)."
        )
    return bool(day_first)
