"""Lists whose lines differ in length: adjacency lists, and Cytoscape's SIF."""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from netsociality.graphs.content import Content
from netsociality.graphs.options import chosen_or_merged, ignored
from netsociality.graphs.tables.heading import Table, without_header
from netsociality.graphs.tables.names import endpoint_columns
from netsociality.graphs.tables.nominations import (
    FORMAT,
    given_columns,
    nominations,
    repeats_within_rows,
)

_SIF_RELATIONS = ("pp", "pd", "pr", "rc", "cr", "gl", "pm", "mp", "->", "--", "interacts with")
_SAMPLE_ROWS = 2000


def read_sif(table: Table) -> Content | None:
    """`a relation b c`: a few words stand between the nodes, and are never nodes themselves."""
    if table.options.format != "sif" and (table.options.columns or not _looks_like_sif(table)):
        return None
    table = table if table.options.header else without_header(table)
    grid, notes = table.body, list[str]()
    if grid.width < 3 or ((grid.cells[:, 1] > 0) != (grid.cells[:, 2] > 0)).any():
        raise ValueError("A SIF line needs a node, a relation and a node, or a node alone.")
    rows, named = grid.filled(2)
    kinds, kind_of = np.unique(grid.cells[rows, 1], return_inverse=True)
    names = grid.text(kinds)
    relations = {"relation": np.array(names, object)[kind_of]}
    table = replace(table, names=None)
    content = nominations(table, 0, range(2, grid.width), rows, named, relations)
    chosen = [names[k] for k in chosen_or_merged(names, table.options, notes)]
    content.keep_edges(np.isin(content.edge_columns["relation"], chosen))
    content.format, content.notes[:0] = "SIF", notes
    content.directed = table.options.directed or (content.directed and names == ["->"])
    return content


def _looks_like_sif(table: Table) -> bool:
    grid, words = table.whole, table.whole.words
    if grid.width < 3 or (table.names and table.is_header_known):
        return False
    relation, filled = grid.cells[:, 1], np.count_nonzero(grid.cells[:_SAMPLE_ROWS], axis=1)
    is_relation = words.marked(relation)
    if 2 in filled or not is_relation.any() or not words.is_text[is_relation].all():
        return False
    is_source, is_target = words.marked(grid.cells[:, 0]), words.marked(grid.cells[:, 2:])
    if (is_relation & (is_source | is_target)).any() or (grid.cells[:, 2] == 0)[relation > 0].any():
        return False
    # With a weight after the target, it is an edge list.
    if words.is_text[is_source].all() and not words.is_text[is_target].all():
        return False
    if words.among(_SIF_RELATIONS)[is_relation].all():
        return True
    if table.names and relation[0] not in relation[1:]:
        return False
    is_even = grid.width > 3 and grid.cells.all()
    is_few = is_relation.sum() < np.count_nonzero(relation) or len(set(filled)) > 1
    return bool(is_few and (is_source & is_target).any() and not is_even)


def read_ragged_list(table: Table) -> Content | None:
    """`a b c d`: each node starts one line, and the rest of the line are nodes too."""
    options = table.options
    is_forced = options.format == FORMAT or len(options.columns or ()) > 2
    may_be_ragged = not table.names or _has_short_header(table)
    if not (is_forced or (may_be_ragged and _looks_ragged(table))):
        return None
    if options.columns:
        ego, *columns = given_columns(table)
        choices = table.body.cells[:, columns]
        content = nominations(table, ego, columns, np.nonzero(choices)[0], choices[choices > 0])
    else:
        content = nominations(table, 0, range(1, table.body.width), *table.body.filled(1))
        content.notes[:0] = table.header_doubts
    content.notes += ignored(options, "relation")
    if content.directed and options.directed is None and not is_forced:
        _question_direction(content)
    return content


def _has_short_header(table: Table) -> bool:
    """Such as `name, friends`, above rows that run past it."""
    return bool(table.names and not any(table.names[2:]) and not endpoint_columns(table.names))


def _question_direction(content: Content) -> None:
    arcs, pairs = content.count_pairs(content.ends)
    if arcs == 2 * pairs:
        content.directed = False
    elif arcs == pairs:
        content.notes.append(
            "Read each line as a node and those that it names, so as arcs, though none is "
            "returned. Pass directed=True (--directed) or False (--undirected)."
        )


def _looks_ragged(table: Table) -> bool:
    grid, words = table.body, table.body.words
    if grid.width < 2 or grid.height < 2 or len(table.options.columns or ()) == 2:
        return False
    is_ego = words.marked(table.column(0))
    if is_ego.sum() < grid.height:
        return False
    cells = table.plain[grid.cells]
    cells[words.is_missing[cells] & ~is_ego[cells]] = 0
    filled = np.count_nonzero(cells, axis=1)
    if ((cells > 0) != (np.arange(grid.width) < filled[:, None])).any():
        return False
    if repeats_within_rows(cells[:_SAMPLE_ROWS]) > 0.1:
        return False
    later = cells[:, 2:][cells[:, 2:] > 0]
    if not len(later):  # an edge list, unless several nodes stand alone
        return bool(1 < np.sum(filled == 1) < grid.height and not table.names)
    is_numeric, lengths = words.is_number[later].all(), set(filled.tolist())
    if is_numeric and lengths <= {2, 3}:  # the third is a weight
        return False
    if len(lengths) == 1:
        return bool(is_ego[cells[:, 1:]].mean() >= 0.9)
    is_node = is_ego | words.marked(cells[:, 1])
    has_like_labels = words.is_number[cells[:, 1]].any() == is_numeric
    return bool(is_node[later].mean() >= 0.5 or (len(lengths) > 2 and has_like_labels))
