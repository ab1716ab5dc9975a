"""Whether an edge list's rows are arcs, and whether its two columns are two modes."""

from __future__ import annotations

import numpy as np

from netsociality._common import Array
from netsociality.graphs.content import Content
from netsociality.graphs.tables import names as naming
from netsociality.graphs.tables.column import Column
from netsociality.graphs.tables.ends import overlap
from netsociality.graphs.tables.heading import Table

# As Gephi writes them, in the language that it is set to.
_ARC = (
    r"(?i)directed|dirig(é|ée|id[ao])|orient(é|ée|at[ao]|ad[ao]|ovan[áý])|direcionad[ao]|"
    r"gerichtet|gericht|diretto|skierowan[ay]|(ориентированн|направленн)(ое|ая|ый)|有向.?|"
    r"irányított|yönlü|riktad|방향.?|орієнтован(е|ий)"
)
_EDGE = (
    r"(?i)mutual|无向.?|無向.?|irányítatlan|yönsüz|oriktad|무방향|"
    rf"(un|non|no|não|nao|on|nie|ne|не)[ -]?({_ARC})"
)
_TYPE_NAMES = ("type", "direction", "edge type", "edge_type", "typ", "tipo", "тип")
_SETTLE_MODES = "Pass bipartite=True (--bipartite) if they are two modes, or False if they are one."


def has_two_modes(table: Table, pair: tuple[int, int], notes: list[str]) -> bool:
    """Two kinds of node are told apart only where they share labels, as user 1 and item 1 do."""
    for said in (table.options.bipartite, table.body.stated.bipartite):
        if said is not None:
            return said
    names = [table.names[k] for k in pair] if table.names else ["", ""]
    if naming.endpoint_columns(names, letters=True):
        return False
    first, second = (table.column(k) for k in pair)
    is_number = table.body.words.is_number
    are_numbers, are_two_kinds = (
        is_number[first].all() and is_number[second].all(),
        naming.are_two_kinds(*names),
    )
    if not ((are_numbers or are_two_kinds) and overlap(table, *pair)):
        return False
    if are_two_kinds:
        notes.append(
            f"Read {names[0]!r} and {names[1]!r} as two modes, each with labels of its own. "
            + _SETTLE_MODES
        )
        return True
    if (first == second).any():
        notes.append(
            f"Some rows have the same number at both ends. The two columns were read as one set of "
            f"nodes. {_SETTLE_MODES}"
            + " If one is a layer or a time, name the ends with columns= (--columns)."
            * (table.body.width > 2 and not table.names)
        )
    return False


def undirected_rows(columns: list[Column]) -> Array | None:
    """Which rows run both ways, if a column says so of each."""
    names = [column.name for column in columns]
    if (k := naming.find(names, ["directed"])) is not None and columns[k].is_yes_or_no:
        return columns[k].by_row(columns[k].answers == 0)
    if (k := naming.find(names, _TYPE_NAMES)) is not None:
        is_arc, is_edge = (columns[k].words.matching(kind) for kind in (_ARC, _EDGE))
        if (is_arc | is_edge)[1:].all() and len(is_arc) > 1:
            return columns[k].by_row(is_edge if is_arc.any() else np.ones_like(is_edge))
    return None


def settle_direction(content: Content, table: Table, names: list[str], denied: Array) -> None:
    """Where neither the user nor a column has. `denied` are the pairs listed as no tie."""
    stated = table.body.stated
    if stated.directed is False:
        return
    if stated.directed and stated.columns:  # KONECT is exact about it
        content.directed = True
        return
    arcs, mutual = _count_arcs(content)
    if mutual == arcs:  # SNAP calls a network directed even if it lists each tie both ways
        return
    if stated.directed:
        content.directed = True
    elif 2 * _count_contradicted(content, denied) >= arcs - mutual:
        content.directed = True
        content.remarks.append(
            "Pairs have different answers in their two orders, so rows are arcs."
        )
    else:
        content.notes += _doubt(arcs, mutual, naming.run_one_way(*names))


def direction_doubt(content: Content) -> list[str]:
    """For edges that nothing calls directed or undirected."""
    return _doubt(*_count_arcs(content), named_one_way=False)


def _count_arcs(content: Content) -> tuple[int, int]:
    """How many different arcs the rows would be, and how many of those have their reverse."""
    arcs, pairs = content.count_pairs(content.ends)
    return arcs, 2 * (arcs - pairs)


def _doubt(arcs: int, mutual: int, named_one_way: bool) -> list[str]:
    if mutual == arcs or not (mutual > arcs / 1000 or named_one_way):
        return []
    return [
        f"The rows look directed ({mutual:,} of {arcs:,} are also given in reverse), but "
        "were read as undirected. Pass directed=True (--directed) or False (--undirected)."
    ]


def _count_contradicted(content: Content, denied: Array) -> int:
    """How many ties have a reverse that is listed, and never as a tie."""
    if not denied.size:
        return 0
    ties = content.ends
    arcs = np.unique(content.pair_keys(ties, ordered=True))
    reverse_denied = np.isin(arcs, content.pair_keys(denied[::-1], ordered=True))
    return int(np.sum(reverse_denied & ~np.isin(arcs, content.pair_keys(ties[::-1], ordered=True))))
