"""The argument `missing`: a list of pairs, or a matrix that is true at each."""

from __future__ import annotations

from typing import Any

import numpy as np
import pandas as pd
from scipy import sparse

from netsociality._common import Array
from netsociality.graphs.lookup import locate_pairs
from netsociality.graphs.network import Network, entries, pattern
from netsociality.graphs.pair_input.argument import PairArgument, values_by_slice
from netsociality.graphs.pair_input.matrices import of_array, of_labelled_matrix
from netsociality.graphs.raw import RawGraph


def locate_missing(network: Network, raw: RawGraph, missing: Any) -> tuple[Array, Array]:
    if missing is None:
        return entries(pattern(network.n_nodes))
    if isinstance(missing, list) and missing and _is_row_of_truths(missing[0]):
        missing = np.array(missing)
    if not _is_matrix(missing):
        return locate_pairs(network, raw.source, missing, "missing")
    argument = PairArgument(raw, network, "missing", "missing")
    matrix = (of_labelled_matrix if isinstance(missing, pd.DataFrame) else of_array)(
        argument, missing
    )
    if not np.isin(matrix.data, (0, 1)).all():
        raise ValueError(
            "A matrix for missing must be True at each unobserved pair, and False elsewhere. For "
            "the NaN of a matrix, pass numpy.isnan(matrix)."
        )
    rows, cols = entries(matrix)
    chosen = (matrix.data == 1) & network.pairs.exist(rows, cols)
    return rows[chosen], cols[chosen]


def missing_by_slice(
    members: Network, raw: RawGraph, missing: Any, noun: str
) -> list[sparse.csr_array]:
    """One list or matrix serves all the slices. A dict gives one for each that it names."""

    def located(given: Any) -> sparse.csr_array:
        ends = locate_missing(members, raw, given)
        return pattern(members.n_nodes, *ends, mirror=members.pairs.mirrored)

    if (by_slice := values_by_slice(raw.source, missing, noun)) is None:
        return [located(missing)] * len(raw.source.keys)
    return [located(by_slice.get(position)) for position in range(len(raw.source.keys))]


def _is_row_of_truths(row: Any) -> bool:
    return isinstance(row, list) and pd.api.types.infer_dtype(row) == "boolean"


def _is_matrix(given: Any) -> bool:
    """A list of pairs has two columns, and no truth values."""
    if sparse.issparse(given):
        return True
    if isinstance(given, pd.DataFrame):
        is_square = given.shape[1] > 2 and set(given.index) == set(given.columns)
        return is_square or (given.size > 0 and all(kind.kind == "b" for kind in given.dtypes))
    if not isinstance(given, np.ndarray) or given.ndim != 2:
        return False
    return given.dtype == bool or (given.dtype.kind in "iuf" and len(given) == given.shape[1] > 2)
