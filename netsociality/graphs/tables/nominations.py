"""Tables with a row for each respondent, and in it all whom they name. The ties are arcs."""

from __future__ import annotations

import re
from collections.abc import Sequence

import numpy as np

from netsociality._common import Array, listing, plural
from netsociality.graphs.content import Content
from netsociality.graphs.options import chosen_relations, ignored
from netsociality.graphs.tables import names as naming
from netsociality.graphs.tables.column import Column
from netsociality.graphs.tables.heading import Table
from netsociality.graphs.tables.node_table import attribute_values
from netsociality.graphs.tables.nodes import content_of_pairs, has_both_ends
from netsociality.graphs.tables.spellings import marks_for_nobody

FORMAT = "nominations"
_SAMPLE_ROWS = 2000


def read_choice_columns(table: Table) -> Content | None:
    """`ego, friend1, friend2, ...`: several columns that name the respondents of another."""
    if not table.names or not table.body.height:
        return None
    names, options, notes = table.names, table.options, list[str]()
    if options.columns and (len(options.columns) > 2 or options.format == FORMAT):
        ego, *columns = given_columns(table)
        notes += ignored(options, "relation")
    elif (found := _choice_groups(table, names)) is not None:
        ego, groups = found
        stems = list(groups)
        columns = [k for x in chosen_relations(stems, options.relation) for k in groups[stems[x]]]
        if not (options.format or any(naming.holds_choices(names[k]) for k in columns)):
            notes.append(
                f"Read {listing(names[k] for k in columns)} as nominations by {names[ego]!r}. "
                "Confirm with format='nominations', or name the ends of an edge list with columns= "
                "(--format, --columns)."
            )
    else:
        return None
    choices = table.body.cells[:, columns]
    rows, ranks = np.nonzero(choices)
    content = nominations(table, ego, columns, rows, choices[rows, ranks], {"choice": ranks + 1})
    content.notes[:0] = notes
    return content


def given_columns(table: Table) -> list[int]:
    names, wanted = table.names or [""] * table.body.width, table.options.columns or ()
    if len(found := naming.positions(names, wanted)) < 2:
        raise ValueError(
            f"columns (--columns) must give the respondents' column and then their choices, by "
            f"name or by number from 1, not {listing(wanted)}. It has {listing(names, 12)}."
        )
    return found


def _choice_groups(table: Table, names: list[str]) -> tuple[int, dict[str, list[int]]] | None:
    """The respondents' column, and the columns of each question."""
    if table.options.columns or naming.endpoint_columns(names) or len(names) < 3:
        return None
    groups = naming.series(names)
    in_series = {k for columns in groups.values() for k in columns}
    egos = [k for k in range(len(names)) if k not in in_series and _may_be_egos(table, names, k)]
    best: tuple[float, int, dict[str, list[int]]] | None = None
    for ego in egos[:10]:
        is_ego = table.body.words.marked(table.column(ego))
        found = {stem: x for stem, x in groups.items() if _are_choices(table, ego, stem, x)}
        if not found and is_ego.sum() == table.body.height:
            others = [k for k in range(len(names)) if k != ego and _names_others(table, is_ego, k)]
            found = {"choices": others} if len(others) > 1 else {}
        if found:
            share = _share(table, is_ego, [k for group in found.values() for k in group])
            if best is None or share > best[0]:
                best = (share, ego, found)
    return best and best[1:]


def _may_be_egos(table: Table, names: list[str], k: int) -> bool:
    """An unnamed column of numbers only counts the rows."""
    if names[k].casefold() in (*naming.WEIGHTS, *naming.RELATIONS, *naming.TIMES):
        return False
    cells = table.column(k)
    return bool(cells.all() and (names[k] or table.body.words.is_text[cells].all()))


def _answers(table: Table, columns: Sequence[int]) -> Array:
    """The first rows of some columns, with the empty cell for every usual way to name nobody."""
    cells, words = table.plain[table.body.cells[:_SAMPLE_ROWS, list(columns)]], table.body.words
    return np.where((words.is_missing | (words.numbers <= 0))[cells], 0, cells)


def _share(table: Table, is_ego: Array, columns: Sequence[int]) -> float:
    """Of the answers, the share that are respondents."""
    cells = _answers(table, columns)
    return float(is_ego[cells].sum() / max(np.count_nonzero(cells), 1))


def _names_others(table: Table, is_ego: Array, column: int) -> bool:
    is_named = naming.holds_choices((table.names or [])[column])
    is_text = table.body.words.is_text[_answers(table, [column])].any()
    return bool((is_text or is_named) and _share(table, is_ego, [column]) >= 0.5)


def _are_choices(table: Table, ego: int, stem: str, columns: list[int]) -> bool:
    cells, words = _answers(table, columns), table.body.words
    is_ego = words.marked(table.column(ego))
    share, answered = _share(table, is_ego, columns), cells[cells > 0]
    # People are named once in a row, unlike the entries of a matrix or a set of ratings.
    seldom_repeat = repeats_within_rows(np.where(is_ego[cells], cells, 0)) <= 0.1
    # Two full columns may be the ends of an edge list, beside a row number or the like.
    is_edge_list = len(columns) == 2 and cells.all()
    if words.is_text[answered].any():
        is_yes_or_no = Column(table.body, columns[0], stem, table.options).is_yes_or_no
        # Those who are named need not be respondents, if the heading says what they are.
        is_named = naming.holds_choices(stem) and not (is_yes_or_no or is_edge_list)
        return seldom_repeat and (share >= 0.3 or (is_named and ego < columns[0]))
    if ego > columns[0]:
        return False
    if naming.holds_choices(stem):
        return seldom_repeat and share >= 0.5 and not re.search("age|sex|strength|close|year", stem)
    is_packed = not ((cells[:, :-1] == 0) & (cells[:, 1:] > 0)).any()
    is_varied = 3 * len(set(answered.tolist())) >= len(cells) and len(set(answered.tolist())) > 2
    return seldom_repeat and share >= 0.8 and is_packed and is_varied and not is_edge_list


def repeats_within_rows(cells: Array) -> float:
    """The share of filled cells that repeat another in their row."""
    ordered = np.sort(cells, axis=1)
    repeats = (ordered[:, 1:] == ordered[:, :-1]) & (ordered[:, 1:] > 0)
    return float(repeats.sum() / max(np.count_nonzero(cells), 1))


def nominations(
    table: Table,
    ego: int,
    columns: Sequence[int],
    rows: Array,
    named: Array,
    edge_columns: dict[str, Array] | None = None,
) -> Content:
    """Arcs from the respondent in each of `rows` to the word in `named`, found in `columns`."""
    grid, options = table.body, table.options
    notes = ignored(options, "weight", "missing_codes")
    egos = grid.cells[:, ego]
    grid.require_unbroken([ego])
    if not egos.all():
        raise ValueError(f"There is no respondent on {grid.place(int(egos.argmin()))}. Fill it in.")
    # Each respondent comes first with nobody, which keeps the isolates and the table's order.
    pairs = np.column_stack([np.append(egos, egos[rows]), np.append(np.zeros_like(egos), named)])
    is_mark = marks_for_nobody(grid.words, pairs, options, notes, chosen=True, survey=True)
    pairs[is_mark[pairs[:, 1]], 1] = 0
    modes = ("respondent", "named") if options.bipartite else None
    content = content_of_pairs(FORMAT, table, pairs, [ego, *columns], modes)
    respondents = content.ends[0, : grid.height]
    content.keep_edges(np.arange(len(pairs)) >= grid.height)
    content.edge_columns = dict(edge_columns or {})
    _add_other_columns(content, table, {ego, *columns}, respondents, rows)
    content.keep_edges(has_both_ends(content))
    content.directed, content.notes[:0] = not modes, notes
    unasked = np.setdiff1d(np.arange(len(content.labels)), respondents)
    if len(unasked) and table.names and not modes:
        content.notes.append(
            f"Read {plural(len(unasked), 'node')} with no row as naming nobody: "
            f"{listing(content.labels[i] for i in unasked)}. Check the spelling, or pass their "
            "pairs to the model as missing=."
        )
    return content


def _add_other_columns(
    content: Content, table: Table, used: set[int], respondents: Array, rows: Array
) -> None:
    """They describe the respondent, unless one has several rows, as in several waves."""
    has_one_row_each = len(set(respondents.tolist())) == len(respondents)
    for k, name in enumerate(table.names or ()):
        if name and k not in used:
            column = Column(table.body, k, name, table.options)
            if has_one_row_each:
                values = np.full(len(content.labels), None)
                values[respondents] = attribute_values(column)
                content.node_columns[name] = values.tolist()
            else:
                content.edge_columns[name] = column.typed()[rows]
            content.notes += column.notes
