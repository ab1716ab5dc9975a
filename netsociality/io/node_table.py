"""A table with a row for each node, which brings isolates and attributes."""

from __future__ import annotations

import re
from collections import Counter

from netsociality._common import listing, plural
from netsociality.io.content import Content
from netsociality.io.grid import Grid
from netsociality.io.tables import title_rows

_KEY_NAMES = ("id", "node", "name", "label", "vertex")


def _number_part(label: str) -> str:
    return re.sub(r"^[a-zA-Z_]{1,4}(?=\d+$)", "", label)


def add_node_table(content: Content, grid: Grid) -> None:
    grid.drop_rows(title_rows(grid))
    names, body, known = grid.text(grid.cells[0]), grid.cells[1:], set(content.labels)
    if len(names) == 1 and names[0].casefold() not in _KEY_NAMES:
        names, body = [""], grid.cells
    elif known & set(names[:1]):
        raise ValueError("It starts with a node. Add a header row, such as id,age.")
    columns = [grid.text(column) for column in body.T]

    def merit(k: int) -> tuple[int, bool]:
        return len(known.intersection(columns[k])), names[k].casefold() in _KEY_NAMES

    key = max(range(len(names)), key=merit)
    labels = columns[key]
    if not merit(key)[0]:
        key, labels = _match_by_number(content, names, columns)
    if "" in labels:
        raise ValueError(
            f"Line {grid.lines[-len(body) :][labels.index('')]} has no {names[key]!r}. Fill it in."
        )
    if repeated := [label for label, count in Counter(labels).items() if count > 1]:
        raise ValueError(f"It lists nodes twice: {listing(repeated)}. Keep one row for each.")
    row_of = {label: row for row, label in enumerate(labels)}
    if absent := [label for label in content.labels if label not in row_of]:
        content.notes.append(
            f"The node table lacks {plural(len(absent), 'node')}: {listing(absent)}."
        )

    isolates = [label for label in labels if label not in known]
    content.labels += isolates
    for column in content.node_columns.values():
        column += [None] * len(isolates)
    for k, name in enumerate(names):
        if name and k != key:
            values = grid.typed(body[:, k]).tolist()
            earlier = content.node_columns.get(name, [None] * len(content.labels))
            content.node_columns[name] = [
                values[row_of[label]] if label in row_of else old
                for label, old in zip(content.labels, earlier, strict=True)
            ]


def _match_by_number(
    content: Content, names: list[str], columns: list[list[str]]
) -> tuple[int, list[str]]:
    """A matrix's headings often prefix the table's numbers, as id7 does 7."""
    full = {_number_part(label): label for label in content.labels}
    for k, column in enumerate(columns):
        if len(full) == len(content.labels) and full.keys() == set(column):
            content.notes.append(
                f"Matched the node table's {column[0]!r} to {full[column[0]]!r}, and so on."
            )
            return k, [full[label] for label in column]
    raise ValueError(
        f"None of its columns ({listing(names)}) holds the network's labels, which look like "
        f"{listing(content.labels, 3)}. Add a column that does."
    )
