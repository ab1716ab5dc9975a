"""A matrix's row or column of totals, which is no node."""

from __future__ import annotations

import re
from collections.abc import Sequence

import numpy as np

from netsociality._common import Array

_TOTAL = re.compile(
    r"((row|col|column|grand)[ _.]?)?(totals?|sums?|all|summe|gesamt|totale|somme|suma|totaal|"
    r"итого|всего|合計|合计|σ|(in|out)?[ _.-]?degree|mean|average|count)"
    r"([ _.](given|received|sent|in|out))?:?",
    re.IGNORECASE,
)
_SMALLEST_UNNAMED = 4


def is_total_name(label: object, strictly: bool = False) -> bool:
    """Where no sum can confirm it, `strictly` leaves out the words that may well be nodes."""
    may_be_a_node = str(label).casefold() in ("all", "count", "degree", "σ", "suma", "somme")
    return bool(_TOTAL.fullmatch(str(label))) and not (strictly and may_be_a_node)


def lines_to_keep(
    values: Array, labels: tuple[Sequence[object], Sequence[object]], notes: list[str]
) -> tuple[Array, Array]:
    """Which rows and which columns are no totals. `labels` may be empty on either side."""
    named = [np.zeros(size, bool) for size in values.shape]
    for is_named, side in zip(named, labels, strict=True):
        is_named[: len(side)] = list(map(is_total_name, side))
    rows = ~_total_columns(values.T, named[0], ~named[1])
    columns = ~_total_columns(values, named[1], ~named[0])
    for is_named, kept, side in zip(named, (rows, columns), labels, strict=True):
        if (is_named & kept)[-1:].any():
            notes.append(
                f"Kept {side[-1]!r} as a node, since its cells are not the sums of the others. If "
                "it is a total, delete it. If not, pass verbatim=True (--verbatim)."
            )
            break
    return rows, columns


def _total_columns(values: Array, is_named: Array, rows: Array) -> Array:
    """Named columns that sum, count or average the others. Else the last, if it is their sum."""
    values, is_total = values[rows], np.zeros_like(is_named)
    if is_named.any() and not is_named.all():
        others = np.nan_to_num(values[:, ~is_named])
        sums = others.sum(axis=1)
        summaries = (sums, np.count_nonzero(others, axis=1), sums / others.shape[1])
        for k in np.flatnonzero(is_named):
            is_total[k] = any(np.allclose(values[:, k], x, atol=0.006) for x in summaries)
    elif min(values.shape) >= _SMALLEST_UNNAMED:
        others, last = np.nan_to_num(values[:, :-1]), values[:, -1]
        # The corner below an unnamed column of totals is often left empty.
        agrees = np.isclose(last, others.sum(axis=1))
        agrees[-1] |= np.isnan(last[-1])
        adds_up = np.count_nonzero(others, axis=1) > 1
        is_total[-1] = agrees.all() and adds_up.sum() > 1
    return is_total
