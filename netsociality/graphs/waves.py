"""Times that are mere labels, such as wave2 or 2024.10, and their order."""

from __future__ import annotations

import calendar
import re
from collections.abc import Sequence

from netsociality._common import listing

_NUMBER = re.compile(r"\d{1,18}")
_DOTTED = re.compile(r"(\d+)\.([1-9]\d?)")
_WORDS_OF_TIME = {
    word.lower()
    for word in (
        *(*calendar.month_name, *calendar.month_abbr, *calendar.day_name, *calendar.day_abbr),
        *("spring", "summer", "autumn", "fall", "winter", "morning", "afternoon", "evening"),
        *("before", "during", "after", "pre", "mid", "post", "start", "middle", "end"),
    )
}


def in_a_series(labels: Sequence[str]) -> list[str] | None:
    """In order, if they differ only in a number or two, as wave2 and wave10 do. Years go first."""
    outlines = {re.sub(r"[\s_-]", "", _NUMBER.sub("#", label.casefold())) for label in labels}
    if len(outlines) > 1 or not re.search(r"[^\W\d]", outline := outlines.pop()):
        return None

    def place(label: str) -> list[int]:
        return list(map(int, sorted(_NUMBER.findall(label), key=lambda part: len(part) != 4)))

    is_told_apart = len({tuple(place(label)) for label in labels}) == len(set(labels))
    is_a_date = ":" in outline or outline.replace("#", "") in _WORDS_OF_TIME  # 9:30 pm, or 3 March
    is_series = 1 <= outline.count("#") <= 2 and is_told_apart and not is_a_date
    return sorted(set(labels), key=place) if is_series else None


def in_dotted_order(labels: Sequence[str], name: str, are_typed: bool) -> list[str] | None:
    """In order, if what follows the point counts on past 9, as in 2024.9 and 2024.10.

    `are_typed` is False for numbers, which have lost any last zero.
    """
    found = list(map(_DOTTED.fullmatch, labels))
    parts = {match[0]: (int(match[1]), int(match[2])) for match in found if match}
    if None in found or len({count < 10 for _, count in parts.values()}) < 2:
        return None
    places = set(parts.values())
    counts_on = any((whole, 9) in places for whole, count in places if count == 10)
    are_months = all(1000 <= year <= 2999 and month <= 12 for year, month in places)
    if are_typed and (counts_on or are_months):
        return sorted(parts, key=parts.__getitem__)
    if are_months or any((whole, 1) in places for whole, count in places if count == 10):
        raise ValueError(
            f"{name!r} has {listing(sorted(parts), 12)}. As numbers, those that end in .10 and .1 "
            "are one time, and .11 is before .2. If they are months or waves, write them as text, "
            "as in '2024-10' or 'wave 1.10'. If they are numbers, multiply them by 100."
        )
    return None


def are_words_of_time(labels: Sequence[str]) -> bool:
    """Such as months or seasons, which nobody means in the order of the alphabet."""
    words = [set(re.findall(r"[^\W\d_]+", label.lower())) & _WORDS_OF_TIME for label in labels]
    return all(words) and len(set().union(*words)) > 1
