"""A table with a row for each tie, or for each pair."""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from netsociality._common import Array, listing, plural
from netsociality.graphs import mode_names
from netsociality.graphs.content import Content, numbered
from netsociality.graphs.network import orders_differ
from netsociality.graphs.options import Options
from netsociality.graphs.tables import names as naming
from netsociality.graphs.tables.answers import Answers, completeness_doubt
from netsociality.graphs.tables.column import Column
from netsociality.graphs.tables.direction import has_two_modes, settle_direction, undirected_rows
from netsociality.graphs.tables.ends import column_names, end_columns
from netsociality.graphs.tables.grid import Grid
from netsociality.graphs.tables.heading import Table
from netsociality.graphs.tables.layers import between_layers_note, layers_of_both_ends
from netsociality.graphs.tables.nodes import content_of_pairs, has_both_ends
from netsociality.graphs.tables.spellings import marks_for_nobody
from netsociality.graphs.tables.totals import is_total_name
from netsociality.graphs.weights import keep_ties


def read_edge_list(table: Table) -> Content:
    """The last shape to be tried, so it takes any table or says why it cannot."""
    _require_rows_of_ties(table)
    notes = list(table.header_doubts)
    table = _without_totals(table, notes)
    pair = end_columns(table, notes)
    names = column_names(table, pair, notes)
    end_names = [names[k] for k in pair]
    pairs = _pairs(table, pair, end_names, notes)
    modes = end_names if has_two_modes(table, pair, notes) else None
    content = content_of_pairs("edge list", table, pairs, pair, modes)
    if modes and not naming.endpoint_columns(modes, letters=True):
        content.graph_attributes |= mode_names.as_graph_attributes(modes)
    content.notes[:0] = notes + _missing_rows(table.whole)
    _add_declared_nodes(content, table.declared_nodes * (not modes))

    grid = _keep_rows(content, table.body, has_both_ends(content))
    others = {name: k for k, name in enumerate(names) if name and k not in pair}
    if (layers := layers_of_both_ends(table)) and not set(layers) & set(pair):
        is_within = np.equal(*table.plain[grid.cells[:, list(layers)]].T)
        content.notes += between_layers_note(int(np.sum(~is_within)))
        grid = _keep_rows(content, grid, is_within)
        others.setdefault("layer", layers[0])
    every_row = [Column(grid, k, name, table.options) for name, k in others.items()]
    if table.options.keeps_edge_attributes:
        content.edge_columns = {column.name: column.typed() for column in every_row}
    answers = Answers(content, every_row, table.options)
    in_relation = answers.rows_of_relation(merges=not table.names)
    if in_relation is not None and not in_relation.all():
        # The rows of other relations have no say in this one's weights or direction.
        grid = _keep_rows(content, grid, in_relation)
        columns = [Column(grid, k, name, table.options) for name, k in others.items()]
        answers = Answers(content, columns, table.options)
    both_ways = undirected_rows(answers.columns)
    listed = _within_slices(content.ends, grid, others, table.options)
    values = answers.values(in_relation is not None)
    kept = (
        np.ones(listed.shape[1], bool)
        if values is None
        else keep_ties(content, values, table.options)
    )
    if table.options.weight is None and table.options.slices_by is None:
        content.notes += completeness_doubt(content, answers.columns)
    content.notes += [note for column in every_row for note in column.notes]

    if table.options.directed is not None:
        content.directed = table.options.directed
    elif both_ways is not None:
        if not both_ways[kept].all():
            content.add_reverse_arcs(both_ways[kept])
    elif table.options.keeps_weights and values is not None and orders_differ(listed, values):
        content.directed = True
        content.notes.append(
            "Some pairs have different weights in their two orders, so the rows were read as arcs. "
            "Confirm with directed=True (--directed), or add them up with False (--undirected)."
        )
    elif not modes:
        ties = replace(
            content,
            ends=listed if kept.all() else listed[:, kept],
            labels=[None] * (listed.max(initial=0) + 1),
        )
        settle_direction(ties, table, end_names, denied=listed[:, ~kept])
        content.directed = ties.directed
    return content


def _without_totals(table: Table, notes: list[str]) -> Table:
    """A last row that starts with a word such as Total, which is no node of any other row."""
    grid = table.body
    first = next(code for code in grid.cells[-1] if code)
    word = grid.words[first]
    if table.options.verbatim or grid.height < 3 or not is_total_name(word, strictly=True):
        return table
    if (grid.cells[:-1] == first).any():
        return table
    notes.append(
        f"Left out {grid.place(-1)}, {word!r}, as a total. If it is a tie, pass verbatim=True "
        "(--verbatim)."
    )
    return replace(table, body=grid.rows(slice(-1)))


def _keep_rows(content: Content, grid: Grid, which: Array) -> Grid:
    """Drop the same rows from the content's edges and from the grid."""
    if which.all():
        return grid
    content.keep_edges(which)
    return grid.rows(which)


def _within_slices(ends: Array, grid: Grid, others: dict[str, int], options: Options) -> Array:
    """With new nodes for each layer or wave. Each may list a pair in an order of its own."""
    place = naming.find(list(others), [(options.slices_by or "").casefold()])
    if place is None or options.has_events:
        return ends
    slices = grid.cells[:, list(others.values())[place]].astype(np.int64)
    return np.unique(slices * (ends.max(initial=0) + 1) + ends, return_inverse=True)[1].reshape(
        2, -1
    )


def _require_rows_of_ties(table: Table) -> None:
    grid = table.body
    grid.require_even_rows()
    if grid.width < 2:
        raise ValueError("It has one column, and a tie needs two. Check delimiter= (--delimiter).")
    if not grid.height:
        raise ValueError("It has a header but no ties. Check that this is the right file.")
    if (grid.width == 2 and not table.names) or not grid.is_from_text:
        return
    if table.names:
        allowed = max((k + 1 for k, name in enumerate(table.names) if name), default=2)
    else:
        is_weighted = not grid.words.is_text[grid.cells[:, 2]].any()
        allowed = max(2 + is_weighted, int(np.median(np.count_nonzero(grid.cells, axis=1))))
    if (long := grid.cells[:, allowed:].any(axis=1)).any():
        raise ValueError(
            f"Line {grid.lines[long][0]} has more than {allowed} cells. Give each tie a row, and "
            "put quotes around a label that holds the delimiter, or set delimiter= (--delimiter). "
            "If a row lists all whom one node names, pass format='nominations' (--format)."
        )


def _pairs(table: Table, pair: tuple[int, int], names: list[str], notes: list[str]) -> Array:
    """The codes of each row's ends, with the empty cell for nobody."""
    grid, options = table.body, table.options
    pairs = grid.cells[:, list(pair)]
    grid.require_unbroken(pair)
    is_survey = naming.holds_choices(names[1])
    # A lone empty cell is more often a slip than an isolate.
    blanks_are_marks = options.nobody is not None or _blanks_are_isolates(table, pairs, is_survey)
    if not pairs.all() and not blanks_are_marks:
        _refuse_half_rows(grid, (pairs == 0).any(axis=1))
    if options.nobody is None and not pairs.all():
        notes.append(
            f"Read {plural(int(np.sum(pairs == 0)), 'row')} with no partner as isolates. Confirm "
            "with nobody='' (--nobody)."
        )
    is_mark = marks_for_nobody(grid.words, pairs, options, notes, chosen=False, survey=is_survey)
    return np.where(is_mark[pairs], 0, pairs) if is_mark.any() else pairs


def _blanks_are_isolates(table: Table, pairs: Array, is_survey: bool) -> bool:
    """Whether those with an empty partner name no one else."""
    blank = pairs[:, 1] == 0
    if blank.sum() < (1 if is_survey else 2) or blank.all() or not pairs[:, 0].all():
        return False
    return not table.body.words.marked(pairs[~blank, 0])[pairs[blank, 0]].any()


def _refuse_half_rows(grid: Grid, is_half: Array) -> None:
    rows = np.flatnonzero(is_half)
    unit = grid.place(0).split()[0]
    subject = unit.capitalize() if len(rows) == 1 else f"Each of {unit}s"
    raise ValueError(
        f"{subject} {listing(grid.lines[rows[:6]].tolist())} lacks one end of its tie. Fill it in "
        "or delete it. If it stands for an isolate, pass nobody='' (--nobody)."
    )


def _missing_rows(grid: Grid) -> list[str]:
    if grid.stated.rows is None or grid.stated.rows <= grid.height:
        return []
    return [
        f"Its comments promise {grid.stated.rows:,} edges, and it has fewer. "
        "Check that it is whole."
    ]


def _add_declared_nodes(content: Content, count: int) -> None:
    """A line of counts says that numbers in no tie are isolates."""
    known = set(content.labels) if count else set()
    if len(known) < count and known <= set(every := numbered(count, int("0" not in known))):
        content.labels += [label for label in every if label not in known]
