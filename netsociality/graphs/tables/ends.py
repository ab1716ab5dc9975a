"""Which two columns of an edge list hold the ends of a tie, and what the others are called."""

from __future__ import annotations

import numpy as np

from netsociality._common import Array, listing
from netsociality.graphs.options import Options
from netsociality.graphs.tables import names as naming
from netsociality.graphs.tables.heading import Table

_DATE_OR_CLOCK = r"(\d{4}[-/]\d\d?[-/]\d\d?|\d\d?[-/.]\d\d?[-/.]\d{4}|\d\d?:\d\d)([ T:].*)?"
_UNIX_TIMES = (1e8, 5e12)  # 1973 in seconds, to 2128 in milliseconds
_YEARS = (1800, 2100)
_MOST_LAYERS = 50


def end_columns(table: Table, notes: list[str]) -> tuple[int, int]:
    if table.options.columns:
        return _given(table)
    return _by_name(table, table.names, notes) if table.names else _by_content(table, notes)


def attribute_columns(top: list[str], options: Options) -> list[int]:
    """Those that can hold no labels, judging by a table's first row alone."""
    if options.header is False or options.format not in (None, "edges"):
        return []
    ends = (
        naming.positions(top, options.columns) if options.columns else naming.endpoint_columns(top)
    )
    return [k for k in range(len(top)) if k not in ends] if ends and len(ends) == 2 else []


def _given(table: Table) -> tuple[int, int]:
    names, wanted = table.names or _default_names(table, (0, 1)), table.options.columns or ()
    if len(found := naming.positions(names, wanted)) != 2:
        raise ValueError(
            f"columns (--columns) must give two of {listing(names, 12)}, by name or by number "
            f"from 1, not {listing(wanted)}."
        )
    return found[0], found[1]


def _by_name(table: Table, names: list[str], notes: list[str]) -> tuple[int, int]:
    if found := naming.endpoint_columns(names, letters=True):
        return found
    others = (*naming.WEIGHTS, *naming.RELATIONS, "")
    candidates = [k for k, name in enumerate(names) if name.casefold() not in others]
    timeless = [k for k in candidates if names[k].casefold() not in naming.TIMES]
    candidates = timeless if len(timeless) >= 2 else candidates
    if len(candidates) == 2:
        return candidates[0], candidates[1]
    if len(names) == 2 and ("" in names or not table.body.is_from_text):
        return 0, 1
    first_few = [(a, b) for b in candidates[:4] for a in candidates[:4] if a < b]
    for a, b in first_few:
        if naming.are_two_kinds(names[a], names[b]):
            return a, b
    pair = _likeliest(table, first_few) if first_few else None
    if pair is None or not overlap(table, *pair):
        raise ValueError(
            f"Cannot tell which of the columns {listing(names, 12)} hold the ends of a tie. Call "
            "two 'source' and 'target', or name them with columns= (--columns), or pass "
            "format='matrix' (--format matrix)."
        )
    notes.append(
        f"Took {listing(names[k] for k in pair)} as the ends of a tie. "
        "Choose others with columns= (--columns)."
    )
    return pair


def _by_content(table: Table, notes: list[str]) -> tuple[int, int]:
    """The first two, unless a time or a layer stands before or between the ends."""
    if table.body.stated.columns:
        return 0, 1
    start = 0
    while start < table.body.width - 2 and _is_dates(table, start):
        start += 1
    usual = (start, start + 1)
    if not start and table.body.width > 2 and _starts_with_a_clock(table):
        start = 1
    pairs = [(0, 1), (1, 2), (2, 3)]
    if table.body.width > 3 or table.body.words.is_text[table.column(1)].all():
        pairs.append((0, 2))  # as in node, layer, node, layer
    pair = _likeliest(
        table, [(a + start, b + start) for a, b in pairs if b + start < table.body.width]
    )
    if pair != usual:
        notes.append(
            f"Took columns {pair[0] + 1} and {pair[1] + 1} as the ends of a tie. "
            "Confirm or choose others with columns= (--columns)."
        )
    return pair


def overlap(table: Table, first: int, second: int) -> float:
    """Of the words in either column, the share that is in both."""
    a, b = (table.body.words.marked(table.column(k)) for k in (first, second))
    return int(np.sum(a & b)) / max(int(np.sum(a | b)), 1)


def _likeliest(table: Table, pairs: list[tuple[int, int]]) -> tuple[int, int]:
    """The first pair, unless it looks wrong and another names much the same nodes twice."""
    if len(pairs) == 1:
        return pairs[0]
    shared = {pair: overlap(table, *pair) for pair in pairs}
    usual, is_text = pairs[0], table.body.words.is_text
    for a, b in sorted(pairs[1:], key=lambda pair: -shared[pair]):
        first, second = table.column(a), table.column(b)
        are_names = is_text[first].all() and is_text[second].all()
        is_likely = shared[a, b] > max(1.25 * shared[usual], 0 if are_names else 0.2)
        is_likely &= bool(are_names or table.body.height > 3)
        if (
            is_likely
            and np.mean(first == second) <= 0.05
            and _looks_wrong(table, usual, shared[usual])
        ):
            return a, b
    return usual


def _looks_wrong(table: Table, pair: tuple[int, int], shared: float) -> bool:
    """As ties, would these be loops, repeats, or from one set of labels to another?"""
    first, second = (table.column(k) for k in pair)
    keys = np.sort(first.astype(np.int64) * len(table.plain) + second)
    is_a_star = (first == first[0]).all() and table.body.width == 3
    return bool((first == second).any() or not np.diff(keys).all() or not (shared or is_a_star))


def _is_dates(table: Table, position: int) -> bool:
    return bool(table.body.words.only(table.column(position)[:100]).matching(_DATE_OR_CLOCK).all())


def _starts_with_a_clock(table: Table) -> bool:
    """Unix times, or years before two columns of names, in the order in which they came."""
    words = table.body.words
    first, second = (words.numbers[table.column(k)] for k in (0, 1))
    if not (np.diff(first) >= 0).all():
        return False
    are_years = _YEARS[0] <= first[0] and first[-1] <= _YEARS[1]
    are_unix_times = first[0] > 0 and _is_times(first) and not (second >= _UNIX_TIMES[0]).any()
    return bool(are_unix_times or (are_years and words.is_text[table.body.cells[:, 1:3]].all()))


def column_names(table: Table, pair: tuple[int, int], notes: list[str]) -> list[str]:
    """The header, or else names from what the columns hold."""
    if table.names:
        return table.names
    names, grid = _default_names(table, pair), table.body
    if grid.stated.columns and pair == (0, 1):
        return [*grid.stated.columns, *names[len(grid.stated.columns) :]][: grid.width]
    for k in set(range(max(pair))) - set(pair):
        name = "time" if _is_dates(table, k) or not _is_layers(table, k) else "layer"
        names[k] = names[k] if name in names else name
    after = max(pair) + 1 if abs(pair[0] - pair[1]) == 1 else grid.width - 1
    is_numeric = grid.words.is_number | grid.words.is_missing
    if max(pair) < after < grid.width and is_numeric[grid.cells[:, after]].all():
        values = grid.words.numbers[grid.cells[:, after]]
        is_time = "time" not in names and table.options.weight is None and _is_times(values)
        names[after] = "time" if is_time else "weight"
        if is_time and values[0] == 0:
            notes.append(
                f"Read column {after + 1} as a time, since it never falls. If it is a weight, for "
                f"which 0 is no tie, pass weight={after + 1} (--weight)."
            )
    return names


def _default_names(table: Table, pair: tuple[int, int]) -> list[str]:
    names = [f"column_{k + 1}" for k in range(table.body.width)]
    names[pair[0]], names[pair[1]] = "source", "target"
    return names


def _is_layers(table: Table, position: int) -> bool:
    """A few words, or a few numbers that count from 1."""
    words = table.body.words
    used = words.marked(table.column(position))
    counted = np.array_equal(np.sort(words.numbers[used]), np.arange(used.sum()) + 1)
    return bool(words.is_text[used].all() or (counted and used.sum() <= _MOST_LAYERS))


def _is_times(values: Array) -> bool:
    """Unix times, or a clock that starts at 0."""
    if ((values >= _UNIX_TIMES[0]) & (values <= _UNIX_TIMES[1])).all():
        return bool(values.max() < 2 * values.min())
    steps = np.diff(values)
    return bool(values[0] == 0 and (steps >= 0).all() and np.count_nonzero(steps) >= 2)
