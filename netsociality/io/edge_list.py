"""A table with a row for each tie."""

from __future__ import annotations

import re
from unicodedata import normalize

import numpy as np
import pandas as pd

from netsociality._common import Array, listing, plural
from netsociality.graphs.edge_columns import endpoint_columns
from netsociality.graphs.network import pattern
from netsociality.io.content import Content, distinguish
from netsociality.io.grid import Grid
from netsociality.io.options import Options, chosen_relations

_WEIGHTS = ("weight", "weights", "value", "strength", "count", "tie")
_RELATIONS = ("relation", "relationship", "layer")
_DIRECTIONS = {"directed": False, "undirected": True, "mutual": True}
_HEADER_WORD = re.compile(
    r"(node|vertex|id|name|actor|person|user|student|friend|member|author|event|group|item|"
    r"employee|colleague|partner|respondent|nominee|company|weight|year|date|u|v|i|j)s?[\W_\d]*",
    re.IGNORECASE,
)


def _guess_header(grid: Grid, notes: list[str]) -> bool:
    first, rest = grid.cells[0], grid.cells[1:]
    numeric = ~np.isnan(grid.numbers)
    if numeric[first[:2]].all():
        return False
    if not len(rest):
        return not numeric[first[2:]].all()
    numeric_below = (numeric[rest] | (rest == 0)).all(axis=0) & rest.any(axis=0)
    if (numeric_below & ~numeric[first] & ~grid.is_missing[first])[2:].any():
        return True
    if np.isin(first[:2][first[:2] > 0], rest[:, :2]).any() or numeric[first].any():
        return False
    if numeric_below[:2].any() or not first[0]:
        return True
    names = grid.text(first[first > 0])
    guess = any(_HEADER_WORD.fullmatch(name) for name in names)
    notes.append(
        f"Read line {grid.lines[0]} ({listing(names)}) as "
        + ("a header. If it is a tie, pass header=False (--no-header)." if guess else "")
        + ("" if guess else "a tie. If it is a header, pass header=True (--header).")
    )
    return guess


def _given_columns(names: list[str], wanted: list[str]) -> list[int]:
    known = {str(k + 1): k for k in range(len(names))} | {
        n.casefold(): k for k, n in enumerate(names)
    }
    found = [known.get(name.strip().casefold(), -1) for name in wanted]
    if len(set(found)) != 2 or len(found) != 2 or min(found) < 0:
        raise ValueError(
            f"columns (--columns) must give two of {listing(names, 12)}, by name or by number "
            f"from 1, not {listing(wanted)}."
        )
    return found


def _end_columns(grid: Grid, names: list[str], notes: list[str]) -> list[int]:
    if found := endpoint_columns(names):
        return list(found)
    others = (*_WEIGHTS, *_RELATIONS, "")
    candidates = [k for k, name in enumerate(names) if name.casefold() not in others]
    if len(candidates) == 2:
        return candidates
    if len(names) == 2 and "" in names:
        return [0, 1]
    if len(candidates) < 2 or not np.isin(*grid.cells[:, candidates[:2]].T).any():
        raise ValueError(
            f"Cannot tell which of the columns {listing(names, 12)} hold the ends of a tie. Name "
            "two with columns= (--columns), or pass format='matrix' (--format matrix)."
        )
    notes.append(
        f"Took {listing(names[k] for k in candidates[:2])} as the ends of a tie. "
        "Choose others with columns= (--columns)."
    )
    return candidates[:2]


def _column_names(grid: Grid, has_header: bool) -> list[str]:
    """Also takes the header off the grid, and refuses rows that run past it."""
    width = grid.cells.shape[1]
    if has_header:
        header = grid.cells[0]
        body = (grid.cells != header).any(axis=1)  # joined files repeat their header
        grid.cells, grid.lines = grid.cells[body], grid.lines[body]
        if not header[-1] and header[:-1].all() and len(grid.cells) > 1 and grid.cells.all():
            header = np.roll(header, 1)  # R's write.table gives the row names no heading
        allowed, names = np.flatnonzero(header)[-1] + 1, grid.text(header)
    else:
        allowed = max(2, int(np.median(np.count_nonzero(grid.cells, axis=1))))
        weighted = width > 2 and (~np.isnan(grid.numbers) | grid.is_missing)[grid.cells[:, 2]].all()
        allowed = max(allowed, 3 * weighted)
        names = ["source", "target", *(f"column_{k + 1}" for k in range(2, width))]
        names[2:3] = ["weight"] if weighted else names[2:3]
    if (long := grid.cells[:, allowed:].any(axis=1)).any():
        raise ValueError(
            f"Line {grid.lines[long][0]} has more than {allowed} cells. Give each tie a row, and "
            "put quotes around a label that holds the delimiter, or set delimiter= (--delimiter)."
        )
    return names


def _require_both_ends(grid: Grid, ends: Array) -> None:
    broken = np.array(["\n" in word for word in grid.words])
    if (split := broken[ends].any(axis=1)).any():
        raise ValueError(
            f"A label on line {grid.lines[split][0]} runs over the line. Check its quotes."
        )
    if (half := (ends == 0).any(axis=1)).any():
        lines = grid.lines[half].tolist()
        raise ValueError(
            f"{'Line' if len(lines) == 1 else 'Each of lines'} {listing(lines)} lacks one end of "
            "its tie. Fill it in or delete it. Isolates go in a node table: nodes= (--nodes)."
        )


def _nodes(grid: Grid, ends: Array, two_mode: bool, names: list[str]) -> Content:
    if not two_mode:
        positions, used = pd.factorize(ends.ravel())
        return Content("edge list", grid.text(used), positions.astype(np.int32).reshape(-1, 2).T)
    (rows, first), (cols, second) = map(pd.factorize, ends.T)
    labels = grid.text(first) + grid.text(second)
    content = Content("edge list", labels, np.array([rows, cols + len(first)], np.int32))
    content.set_modes(len(first))
    return distinguish(content, [names[0]] * len(first) + [names[1]] * len(second))


def _lookalikes(labels: list[str]) -> list[str]:
    first_with: dict[str, str] = {}
    for label in labels:
        other = first_with.setdefault(normalize("NFKC", label).casefold().rstrip("."), label)
        if other is not label:
            return [f"Labels such as {other!r} and {label!r} look alike, but are separate nodes."]
    return []


def _direction_hint(content: Content, names: list[str]) -> list[str]:
    arcs = pattern(len(content.labels), *content.ends[:, content.ends[0] != content.ends[1]])
    mutual = (arcs * arcs.T).nnz
    if mutual < arcs.nnz and (mutual > arcs.nnz / 1000 or names[0].casefold() in ("sender", "ego")):
        return [
            f"The rows look directed ({mutual:,} of {arcs.nnz:,} are also given in reverse), but "
            "were read as undirected. Pass directed=True (--directed) or False (--undirected)."
        ]
    return []


def read_edge_list(grid: Grid, options: Options, has_header: bool | None) -> Content:
    if grid.cells.shape[1] < 2:
        raise ValueError("It has one column, and a tie needs two. Check delimiter= (--delimiter).")
    notes: list[str] = []
    names = _column_names(grid, _guess_header(grid, notes) if has_header is None else has_header)
    if not len(grid.cells):
        raise ValueError("It has a header but no ties. Check that this is the right file.")
    if options.columns:
        pair = _given_columns(names, list(options.columns))
    else:
        pair = _end_columns(grid, names, notes)
    _require_both_ends(grid, grid.cells[:, pair])
    content = _nodes(grid, grid.cells[:, pair], bool(options.bipartite), [names[k] for k in pair])
    content.notes[:0] = notes + _lookalikes(content.labels)

    others = {name: k for k, name in enumerate(names) if name and k not in pair}
    columns = {name.casefold(): grid.cells[:, k] for name, k in others.items()}
    content.edge_columns = {name: grid.typed(grid.cells[:, k]) for name, k in others.items()}
    kept = np.ones(len(grid.cells), bool)
    if relation := next((name for name in _RELATIONS if name in columns), None):
        used = pd.unique(columns[relation])
        kept = np.isin(columns[relation], used[chosen_relations(grid.text(used), options.relation)])
    elif options.relation:
        raise ValueError(f"It has no column named {listing(_RELATIONS)}. Leave relation out.")
    content.keep_edges(kept)
    if weight := next((name for name in _WEIGHTS if name in columns), None):
        cells = columns[weight][kept]
        if unknown := int(np.sum(grid.is_missing[cells] & (cells > 0))):
            content.notes.append(f"Counted {plural(unknown, 'row')} of unknown weight as ties.")
        content.drop_zero_weights(grid.numbers[cells])
        kept &= grid.numbers[columns[weight]] != 0

    kinds = columns.get("type", np.zeros(len(kept), int))[kept]
    stated = {code: str(grid.words[code]).casefold() for code in np.unique(kinds) if code}
    if options.directed is None and stated and set(stated.values()) <= _DIRECTIONS.keys():
        if "directed" in stated.values():
            content.add_reverse_arcs(
                np.isin(kinds, [c for c, k in stated.items() if _DIRECTIONS[k]])
            )
    elif options.directed is not None:
        content.directed = options.directed
    elif not options.bipartite:
        content.notes += _direction_hint(content, [names[k] for k in pair])
    return content
