"""Nominations with several names in one cell, as in `Ada, "Ben; Cy"`."""

from __future__ import annotations

import re
from dataclasses import replace

import numpy as np

from netsociality.graphs.content import Content
from netsociality.graphs.options import chosen_relations
from netsociality.graphs.tables import names as naming
from netsociality.graphs.tables.heading import Table
from netsociality.graphs.tables.nominations import FORMAT, nominations
from netsociality.graphs.tables.words import LIST_SEPARATOR

_LAST_OF_A_LIST = r"\s(?:and|&)\s"
# The first that fits is taken, so "Lee, Ann; Wu, Bo" is two names.
_SEPARATORS = (";", r"\|", "\n", ",", "/", _LAST_OF_A_LIST)
_PRINTED_LIST = re.compile(r"\[(.*)\]|\{(.*)\}|c\((.*)\)")  # by Python, JSON, SQL or R
_SAMPLE_ROWS = 500
_WIDEST_SEARCH = 50
_MOSTLY = 0.7


def read_name_lists(table: Table) -> Content | None:
    """Cells that fall apart into the names of respondents."""
    grid, options = table.body, table.options
    if grid.width < 2 or not grid.height or grid.overflow or len(options.columns or ()) > 2:
        return None
    if (found := _list_columns(table)) is None:
        return None
    ego, separators = found
    names = [(table.names or [""] * grid.width)[k] or str(k + 1) for k in separators]
    columns = [list(separators)[k] for k in chosen_relations(names, options.relation)]
    lists = [
        (row, _parts(cell, separators[k]))
        for k in columns
        for row, cell in enumerate(grid.text(grid.cells[:, k]))
    ]
    words, named = grid.words.extended(name for _, parts in lists for name in parts)
    plain = np.append(table.plain, np.arange(len(table.plain), len(words), dtype=np.int32))
    table = replace(table, body=replace(grid, words=words), plain=plain)
    rows = np.repeat([row for row, _ in lists], [len(parts) for _, parts in lists])
    content = nominations(table, ego, columns, rows, named)
    if not (options.format or naming.holds_choices(names[0])):
        content.notes[:0] = [
            *table.header_doubts,
            f"Read the cells of column {names[0]!r} as nominations, with several names in some. "
            "Confirm with format='nominations', or pass 'edges' if each is one label (--format).",
        ]
    return content


def _parts(cell: str, separator: str) -> list[str]:
    if printed := _PRINTED_LIST.fullmatch(cell):
        inside = printed[printed.lastindex or 0]
        quoted = [a or b for a, b in re.findall(r"'([^']*)'|\"([^\"]*)\"", inside)]
        parts = quoted or re.split("," if "," in inside else " ", inside)
    else:
        parts = re.split(separator, cell)
    return [part.strip() for part in parts if part.strip()]


def _list_columns(table: Table) -> tuple[int, dict[int, str]] | None:
    """The respondents' column, and the separator in each column of lists."""
    grid, names = table.body, table.names or [""] * table.body.width
    egos, candidates = _columns_to_try(table, names)
    samples = {k: grid.text(grid.cells[:_SAMPLE_ROWS, k]) for k in candidates}
    samples = {
        k: cells for k, cells in samples.items() if re.search(r"[\s;|,/[{(]", "".join(cells))
    }
    found = []
    for ego in egos if samples else ():
        respondents = set(grid.text(np.flatnonzero(grid.words.marked(table.column(ego)))))
        # Without a name to go by, lists stand after their respondents, who have a row each.
        placed = [
            k for k in samples if len(egos) == 1 or (ego < k and 2 * len(respondents) > grid.height)
        ]
        separators = {
            k: x for k in placed if (x := _separator(table, samples[k], respondents, names[k]))
        }
        if separators:
            named = {
                part
                for k, x in separators.items()
                for cell in samples[k]
                for part in _parts(cell, x)
            }
            found.append((len(named & respondents), ego, separators))
    return max(found, key=lambda each: each[0])[1:] if found else None


def _columns_to_try(table: Table, names: list[str]) -> tuple[list[int], list[int]]:
    """Those that may hold the respondents, and those that may hold lists."""
    grid, wanted = table.body, table.options.columns
    if wanted:
        pair = naming.positions(names, wanted)
        return (pair[:1], pair[1:]) if len(pair) == 2 else ([], [])
    if ends := naming.endpoint_columns(names):
        return [ends[0]], [ends[1]]
    if grid.width == 2:
        return ([1], [0]) if naming.holds_lists(names[0]) else ([0], [1])
    if not table.names:
        return [], []
    columns = range(min(grid.width, _WIDEST_SEARCH))
    # 1,5 is a decimal, unless the column is named for nominations.
    has_text = list(map(np.any, grid.words.is_text[grid.cells[:_SAMPLE_ROWS].T]))
    return list(columns[:5]), [k for k in columns if has_text[k] or naming.holds_choices(names[k])]


def _separator(table: Table, cells: list[str], respondents: set[str], name: str) -> str | None:
    """One that is in no respondent's name, and splits the other cells into known names."""
    strangers = [cell for cell in cells if cell not in respondents]
    if any(LIST_SEPARATOR in cell for cell in strangers):
        return LIST_SEPARATOR
    # The user, or a heading such as "friends", may vouch for names that are no respondents'.
    is_expected = table.options.format == FORMAT or naming.holds_lists(name)
    in_names, known = "\0".join(respondents), respondents | set(cells)

    def are_known(lists: list[list[str]]) -> bool:
        found = [part in known for parts in lists for part in parts]
        return bool(found) and sum(found) >= _MOSTLY * len(found)

    printed = [_parts(cell, "") for cell in strangers if _PRINTED_LIST.fullmatch(cell)]
    if (
        printed
        and len(printed) == sum(map(bool, strangers))
        and (is_expected or are_known(printed))
    ):
        return LIST_SEPARATOR
    last = "" if re.search(_LAST_OF_A_LIST, in_names) else f"|{_LAST_OF_A_LIST}"
    for mark in (mark for mark in _SEPARATORS if not re.search(mark, in_names)):
        lists = [_parts(cell, mark + last) for cell in strangers if re.search(mark, cell)]
        lists = [parts for parts in lists if len(parts) > 1]
        if lists and (is_expected or are_known(lists)):
            return mark + last
    spaced = [cell.split() for cell in strangers if " " in cell]
    return r"\s" if " " not in in_names and are_known(spaced) else None
