"""From pairs of cells to nodes: the step that every shape but the matrix ends with."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np

from netsociality._common import Array
from netsociality.graphs.content import Content, distinguish
from netsociality.graphs.tables.heading import Table
from netsociality.graphs.tables.spellings import lookalikes, merge_numbers


def content_of_pairs(
    format: str, table: Table, pairs: Array, columns: Sequence[int], modes: Sequence[str] | None
) -> Content:
    """Number the nodes as they first appear. An empty cell is the end −1, for the caller to drop.

    `pairs` has a row of two codes for each tie, from `columns`. `modes` names two modes.
    """
    grid, remarks = table.body, list[str]()
    if not table.options.verbatim:
        pairs = merge_numbers(grid.words, pairs, table.plain, remarks)
    doubts = [] if table.options.verbatim else lookalikes(grid.words, pairs, table.plain)
    if modes is None:
        ends, codes = _numbered(pairs, len(grid.words))
        return Content(format, grid.labels(codes, columns), ends, notes=doubts, remarks=remarks)

    # A word may be a node of each mode, so the second mode's codes are moved past the first's.
    offset = len(grid.words)
    ends, codes = _numbered(np.where(pairs > 0, pairs + np.array([0, offset]), 0), 2 * offset)
    if grid.is_from_text:  # a file's nodes come mode by mode
        order = np.argsort(codes >= offset, kind="stable")
        ends, codes = np.append(np.argsort(order), -1).astype(np.int32)[ends], codes[order]
    mode, labels = codes // offset, np.empty(len(codes), object)
    for k, own in enumerate((columns[:1], columns[1:])):
        found = grid.labels(codes[mode == k] % offset, own)
        labels[mode == k] = np.fromiter(found, object, len(found))
    content = Content(format, list(labels), ends, notes=list(doubts), remarks=remarks)
    content.node_columns["bipartite"] = mode.tolist()
    distinguish(content, [modes[k] for k in mode])
    if grid.stated.bipartite:  # such a file numbers each mode from 1, so nothing is in doubt
        content.remarks += content.notes[len(doubts) :]
        content.notes = doubts
    return content


def _numbered(pairs: Array, size: int) -> tuple[Array, Array]:
    """Two rows of node positions, and each node's code."""
    flat = pairs.ravel()
    first_seen = np.full(size, len(flat), np.int64)
    np.minimum.at(first_seen, flat, np.arange(len(flat)))
    codes = np.flatnonzero(first_seen[1:] < len(flat)) + 1
    codes = codes[np.argsort(first_seen[codes])]
    position = np.full(size, -1, np.int32)
    position[codes] = np.arange(len(codes))
    return np.ascontiguousarray(position[pairs].T), codes


def has_both_ends(content: Content) -> Array:
    return np.asarray((content.ends[0] >= 0) & (content.ends[1] >= 0))
