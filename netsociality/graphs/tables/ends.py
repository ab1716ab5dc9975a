"""Which two columns of an edge list hold the ends of a tie, and what the others are called."""

from __future__ import annotations

import numpy as np

from netsociality._common import listing
from netsociality.graphs.options import Options
from netsociality.graphs.tables import names as naming
from netsociality.graphs.tables.contents import (
    has_fractions,
    holds_times,
    is_answers,
    is_dates,
    is_never_an_end,
    starts_with_a_clock,
)
from netsociality.graphs.tables.heading import Table
from netsociality.graphs.tables.layers import has_layer_first, is_layers, layers_of_both_ends

_LIMITS_OF_A_SPELL = ("start", "begin", "end", "stop", "finish")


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


def _candidates(table: Table, names: list[str]) -> list[int]:
    """The columns that could be ends. Times and answers are, only for want of two others."""
    others, layers = (*naming.WEIGHTS, *naming.RELATIONS, ""), layers_of_both_ends(table) or ()
    candidates = [k for k, x in enumerate(names) if x.casefold() not in others and k not in layers]
    for is_no_end in (
        lambda k: naming.is_time_name(names[k]) or is_dates(table, k),
        lambda k: naming.is_tie_name(names[k]) and is_answers(table, k),
    ):
        rest = [k for k in candidates if not is_no_end(k)]
        candidates = rest if len(rest) >= 2 else candidates
    return candidates


def _by_name(table: Table, names: list[str], notes: list[str]) -> tuple[int, int]:
    found = naming.endpoint_columns(names, letters=True)
    # From and to may be the dates of a spell.
    if found and not (len(names) >= 4 and all(is_dates(table, k) for k in found)):
        return found
    candidates = _candidates(table, names)
    if found and set(found) <= set(candidates):
        return found
    whole = [k for k in candidates if not has_fractions(table, k)]
    if len(candidates) == 2 and (len(names) == 2 or len(whole) != 1):
        return candidates[0], candidates[1]
    varied = [k for k in whole if not is_answers(table, k)]
    candidates = varied if len(whole) < len(candidates) and len(varied) >= 2 else candidates
    beside = [k for k in candidates if names[k].casefold() not in _LIMITS_OF_A_SPELL]
    if len(beside) == 2 and overlap(table, beside[0], beside[1]):
        candidates = beside
    if len(names) == 2 and ("" in names or not table.body.is_from_text):
        return 0, 1
    first_few = [(a, b) for b in candidates[:4] for a in candidates[:4] if a < b]
    for a, b in first_few:
        if naming.are_two_kinds(names[a], names[b]):
            return a, b
    pair = _likeliest(table, first_few) if first_few else None
    is_two_mode = table.options.bipartite and len(candidates) >= 2
    if is_two_mode:  # whose ends share no label, and so stand out only as text among numbers
        named = [k for k in candidates if table.body.words.is_text[table.column(k)].any()]
        pair = (named[0], named[1]) if len(named) == 2 else (candidates[0], candidates[1])
    if pair is None or not (is_two_mode or overlap(table, *pair)):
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
    if layers_of_both_ends(table):
        return _with_note((0, 2), notes)
    if has_layer_first(table):
        return _with_note((1, 2), notes)
    start = 0
    while start < table.body.width - 2 and is_dates(table, start):
        start += 1
    usual = (start, start + 1)
    if not start and table.body.width > 2 and starts_with_a_clock(table):
        start = 1
    last = table.body.width - 2
    if not (is_never_an_end(table, last) or is_never_an_end(table, last + 1)):
        while start < last and is_never_an_end(table, start):
            start += 1
    pairs = [(0, 1), (1, 2), (2, 3)]
    if table.body.width > 3 or table.body.words.is_text[table.column(1)].all():
        pairs.append((0, 2))  # as in node, layer, node, layer
    pair = _likeliest(
        table, [(a + start, b + start) for a, b in pairs if b + start < table.body.width]
    )
    return pair if pair == usual else _with_note(pair, notes)


def _with_note(pair: tuple[int, int], notes: list[str]) -> tuple[int, int]:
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


def column_names(table: Table, pair: tuple[int, int], notes: list[str]) -> list[str]:
    """The header, or else names from what the columns hold."""
    if table.names:
        return table.names
    names, grid = _default_names(table, pair), table.body
    if grid.stated.columns and pair == (0, 1):
        return [*grid.stated.columns, *names[len(grid.stated.columns) :]][: grid.width]
    if pair == (0, 2) and layers_of_both_ends(table):
        return ["source", "layer", "target", "", "weight"][: grid.width]
    for k in set(range(max(pair))) - set(pair):
        name = "time" if is_dates(table, k) or not is_layers(table, k) else "layer"
        names[k] = names[k] if name in names else name
    after = max(pair) + 1 if abs(pair[0] - pair[1]) == 1 else grid.width - 1
    is_numeric = grid.words.is_number | grid.words.is_missing
    if max(pair) < after < grid.width and is_numeric[grid.cells[:, after]].all():
        values = grid.words.numbers[grid.cells[:, after]]
        could_be_time = "time" not in names and table.options.weight is None
        is_time = could_be_time and holds_times(values[~np.isnan(values)], after, notes)
        names[after] = "time" if is_time else "weight"
    return names


def _default_names(table: Table, pair: tuple[int, int]) -> list[str]:
    names = [f"column_{k + 1}" for k in range(table.body.width)]
    names[pair[0]], names[pair[1]] = "source", "target"
    return names
