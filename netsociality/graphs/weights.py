"""Which of the listed pairs are ties, given a value for each."""

from __future__ import annotations

from typing import Any

import numpy as np
from scipy import sparse

from netsociality._common import REAL, Array, listing, plural
from netsociality.graphs.codes import coded_values
from netsociality.graphs.content import Content, NonTies, distinguish
from netsociality.graphs.network import entries, is_symmetric, pattern
from netsociality.graphs.options import Options, ignored
from netsociality.graphs.raw import FIRST_FEW, MERGED_ARCS_KEY, are_unequal
from netsociality.graphs.tables.words import NO


def keep_ties(content: Content, values: Array, options: Options) -> Array:
    """Leave the rows that are ties, and say which. 0 is no tie, and NaN an unobserved pair."""
    is_tie = (values != 0) if options.negative == "keep" else (values > 0)
    unseen, negative = np.isnan(values), int(np.sum(values < 0))
    if negative and options.negative is None:
        content.notes.append(
            f"Dropped {plural(negative, 'row')} of negative weight, as no tie. Confirm with "
            "negative='drop', or count them as ties with negative='keep' (--negative)."
        )
    content.unobserved = np.hstack([content.unobserved, content.ends[:, unseen]])
    kept = is_tie & ~unseen
    if are_unequal(values[: 10 * FIRST_FEW][kept[: 10 * FIRST_FEW]]):
        content.unequal_weights = content.weight_name
    if content.edge_columns:
        content.non_ties = NonTies(content.ends, content.edge_columns, unseen).where(~kept)
    content.keep_edges(kept)
    return kept


def apply_weight_attribute(content: Content, options: Options, usual: str = "weight") -> None:
    """For formats in which each edge has named attributes."""
    wanted = options.weight if isinstance(options.weight, str) else usual
    name = next((x for x in content.edge_columns if str(x).casefold() == wanted.casefold()), None)
    if name is None and isinstance(options.weight, str):
        raise ValueError(
            f"Its edges have no attribute {wanted!r}, only "
            f"{listing(content.edge_columns) or 'none'}. Correct weight= (--weight)."
        )
    if name is not None and options.weight is not False:
        content.weight_name = name
        values = np.fromiter(map(_as_weight, content.edge_columns[name]), float)
        partners = 2 * (len(content.labels) - 1,)
        values[coded_values(values, content.ends, partners, options, content.notes)] = np.nan
        content.zero_rows += int(np.sum(values == 0))
        keep_ties(content, values, options)


def _as_weight(value: Any) -> float:
    """An edge with no number for a weight is a tie, unless it says no."""
    if isinstance(value, str) and value.strip().lower() in NO:
        return 0.0
    try:
        number = float(value) if isinstance(value, (*REAL, str)) else 1.0
    except (ValueError, OverflowError):
        return 1.0
    return 1.0 if np.isnan(number) else number


def from_matrix(
    format: str, values: Any, labels: list[Any], two_mode: bool, options: Options
) -> Content:
    """NaN is an unobserved pair. A square matrix is directed unless its ties are symmetric."""
    values = sparse.csr_array(values, dtype=float)
    values.sum_duplicates()
    ends, data = np.array(entries(values), np.int32), values.data.copy()
    notes = ignored(options, "nobody")
    if str(options.weight).casefold() != "weight":  # what a matrix's cells are called
        notes += ignored(options, "weight")
    data[coded_cells(values, two_mode, options, notes)] = np.nan
    if (wrong := ((data < 0) & (options.negative is None)) | np.isinf(data)).any():
        row, column = ends[:, wrong][:, 0] + 1
        raise ValueError(
            f"Row {row}, column {column} of the matrix is {data[wrong][0]:g}. Use 0 for no tie, a "
            "positive number for a tie and NA for an unobserved pair. Or pass negative='drop' or "
            "'keep' (--negative), or missing_codes= (--missing-codes)."
        )
    ends[1] += values.shape[0] * two_mode
    content = Content(format, labels, ends, edge_columns={"weight": data}, notes=notes)
    keep_ties(content, data, options)
    if (content.edge_columns["weight"] == 1).all() and not options.keeps_weights:
        content.edge_columns.clear()
    if two_mode:
        content.set_modes(values.shape[0])
    else:
        parts = (pattern(len(labels), *pairs) for pairs in (content.ends, content.unobserved))
        content.directed = not all(map(is_symmetric, parts))
        if not content.directed and content.has_unequal_arcs():
            content.directed = options.keeps_weights or bool(options.directed)
            content.graph_attributes |= {} if content.directed else {MERGED_ARCS_KEY: 1}
        if not content.directed:
            content.keep_edges(content.ends[0] <= content.ends[1])
    return distinguish(content)


def coded_cells(
    values: sparse.csr_array, two_mode: bool, options: Options, notes: list[str]
) -> Array:
    """Which of a matrix's stored entries are codes."""
    ends, (height, width) = np.array(entries(values)), values.shape
    is_pair = two_mode | (ends[0] != ends[1])
    partners = (width, height) if two_mode else (width - 1, height - 1)
    is_coded = ~is_pair & np.isin(values.data, options.missing_codes or ())
    is_coded[is_pair] = coded_values(
        values.data[is_pair], ends[:, is_pair], partners, options, notes
    )
    return is_coded | np.isin(values.data, values.data[is_coded])
