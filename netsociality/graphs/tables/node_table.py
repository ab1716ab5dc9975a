"""A table with a row for each node, which brings isolates and attributes."""

from __future__ import annotations

import re
from collections import Counter
from collections.abc import Callable

import numpy as np

from netsociality._common import Array, listing, plural
from netsociality.graphs.content import Content
from netsociality.graphs.options import Options
from netsociality.graphs.tables.column import Column, loosely
from netsociality.graphs.tables.grid import Grid
from netsociality.graphs.tables.names import KEYS
from netsociality.graphs.tables.node_rows import header_and_body, without_remarks
from netsociality.graphs.tables.words import cell_text


def _as_number(label: str) -> str:
    if re.fullmatch(r"\d{1,15}(\.0+|(\.\d+)?e\+\d\d?)?", label, re.ASCII | re.IGNORECASE):
        return repr(float(label))
    return label


# Where a key is no label as it stands, it may be one in these respects.
_LIKENESSES: dict[str, Callable[[str], str]] = {
    "letter case or spaces": loosely,
    "how the number is written": _as_number,
}


def add_node_table(content: Content, grid: Grid, options: Options) -> None:
    labels = list(map(cell_text, content.labels))
    names, body = header_and_body(grid, set(labels), content.notes)
    key, keys = _keys(body, names, labels, content.notes, options)
    if not options.verbatim:
        body, keys = without_remarks(body, key, keys, set(labels), content.notes)
    if "" in keys:
        place = body.place(keys.index("")).capitalize()
        raise ValueError(f"{place} has no {names[key]!r}. Fill it in.")
    if repeated := [label for label, count in Counter(keys).items() if count > 1]:
        raise ValueError(f"It lists nodes twice: {listing(repeated)}. Keep one row for each.")
    row_of = {label: row for row, label in enumerate(keys)}
    if absent := [label for label in labels if label not in row_of]:
        content.notes.append(
            f"The node table lacks {plural(len(absent), 'node')}: {listing(absent)}."
        )

    rows = np.array([row_of.get(label, -1) for label in labels], int)
    isolates = np.setdiff1d(np.arange(body.height), rows)
    rows = np.append(rows, isolates)
    content.labels += body.labels(body.cells[isolates, key], [key])
    for column in content.node_columns.values():
        column += [None] * len(isolates)
    for k, name in enumerate(names):
        if name and k != key:
            own = Column(body, k, name, options)
            earlier = content.node_columns.get(name, [None] * len(rows))
            values = np.fromiter(earlier, object, len(rows))
            values[rows >= 0] = attribute_values(own).astype(object)[rows[rows >= 0]]
            content.node_columns[name] = values.tolist()
            content.notes += own.notes


def attribute_values(column: Column) -> Array:
    """Typed values, with one spelling for each category."""
    values = column.typed()
    if column.numbers is not None:
        return values
    is_text = np.array([isinstance(value, str) for value in values], bool)
    rows, spellings = column.categories()
    values[is_text] = np.array(spellings, object)[rows[is_text]]
    words = column.words
    is_stray = words.is_text & ~column.is_unknown
    strays = words.take(np.flatnonzero(is_stray))
    are_words = words.matching(r"\pL[\pL\pZ\pP]{2,}")[is_stray].all()
    if strays and are_words and words.is_number.sum() >= 3 * len(strays):
        column.notes.append(
            f"Kept {column.name!r} as text, since it has {listing(strays)} among its numbers. "
            "Write NA for a number that is unknown."
        )
    return values


def _keys(
    body: Grid, names: list[str], labels: list[str], notes: list[str], options: Options
) -> tuple[int, list[str]]:
    """The column that best matches the network's labels, and its cells spelled as those are."""
    columns, known = [body.text(column) for column in body.cells.T], set(labels)
    matched = [(column, list[str]()) for column in columns]
    if not options.verbatim and not any(map(known.issubset, columns)):
        matched = [_respelled(column, labels) for column in columns]

    def merit(k: int) -> tuple[int, bool]:
        return len(known.intersection(matched[k][0])), names[k].casefold() in KEYS

    key = max(range(len(names)), key=merit)
    if not merit(key)[0]:
        return _match_by_number(labels, names, columns, notes)
    notes += matched[key][1]
    return key, matched[key][0]


def _respelled(keys: list[str], labels: list[str]) -> tuple[list[str], list[str]]:
    """Give each stray key the one label without a row that is like it. Also gives the notes."""
    notes, known = [], set(labels)
    for respect, form in _LIKENESSES.items():
        waiting: dict[str, list[str]] = {}
        for label in known.difference(keys):
            waiting.setdefault(form(label), []).append(label)
        twins = {key: waiting.get(form(key), []) for key in keys if key not in known}
        if changes := {key: found[0] for key, found in twins.items() if len(found) == 1}:
            keys = [changes.get(key, key) for key in keys]
            key, label = next(iter(changes.items()))
            notes.append(
                f"Matched {plural(len(changes), 'key')} of the node table to labels that differ in "
                f"{respect}, as {key!r} to {label!r}. "
                "Keep them apart with verbatim=True (--verbatim)."
            )
    return keys, notes


def _match_by_number(
    labels: list[str], names: list[str], columns: list[list[str]], notes: list[str]
) -> tuple[int, list[str]]:
    """A matrix's headings often prefix the table's numbers, as id7 does 7."""
    full = {re.sub(r"^[a-zA-Z_]{1,4}(?=\d+$)", "", label): label for label in labels}
    for k, column in enumerate(columns):
        if column and len(full) == len(labels) and full.keys() == set(column):
            notes.append(
                f"Matched the node table's {column[0]!r} to {full[column[0]]!r}, and so on."
            )
            return k, [full[label] for label in column]
    raise ValueError(
        f"None of its columns ({listing(names)}) holds the network's labels, which look like "
        f"{listing(labels, 3)}. Add a column that does."
    )
