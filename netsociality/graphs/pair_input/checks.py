"""Exposure, trials and pair covariates, checked against the network that they describe."""

from __future__ import annotations

from collections.abc import Mapping
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
from scipy import sparse

from netsociality._common import REAL, Array, check_positive, plural, warn
from netsociality.graphs.network import (
    Network,
    entries,
    hide,
    listed_once,
    listed_ties,
    n_observed,
    pattern,
    values_at,
)
from netsociality.graphs.pair_input.argument import PairArgument
from netsociality.graphs.pair_input.lists import is_table
from netsociality.graphs.pair_input.reading import read_pair_values
from netsociality.graphs.pair_values import PairValues, require_dense_size
from netsociality.graphs.raw import RawGraph, SliceInput
from netsociality.graphs.slices import on_the_diagonal

MAX_PAIR_COVARIATES = 20


class ScaledValues(NamedTuple):
    """A pair covariate, and the centre and unit that standardise it."""

    values: PairValues
    name: str
    centre: float
    unit: float


def read_exposure(raw: RawGraph, network: Network, given: Any) -> tuple[Network, PairValues]:
    """A pair that was never watched becomes unobserved."""
    return _read_effort(PairArgument(raw, network, "exposure", "exposure", True), given)


def read_trials(raw: RawGraph, network: Network, given: Any) -> tuple[Network, PairValues]:
    """A pair with no trials becomes unobserved."""
    remedy = "For rare successes, pass the trials as the exposure of family='negative-binomial'."
    size = network.pairs.quadratic_size
    require_dense_size(size, "family='binomial'", remedy + " One for all has no limit.")
    argument = PairArgument(raw, network, "trials", "trials", True)
    inputs = [each.raw for each in raw.slices] or [raw]
    is_summed = any(each.added.rows and each.added.effort is None for each in inputs)
    if is_summed and not _lists_pairs(argument, given):
        warn(
            "trials is taken as the total for each pair, though its successes are the sum of "
            "several rows. If each row had so many trials, put them in a column, and name that."
        )
    network, trials = _read_effort(argument, given)
    if np.any(is_fraction := trials.values != np.round(trials.values)):
        rows, cols = argument.pairs_where(np.broadcast_to(is_fraction, argument.dense_shape))
        raise ValueError(
            f"trials is {trials.at(rows, cols)[0]:g} for {argument.first_pair(rows, cols)}, which "
            "is no whole number. For time watched, use exposure= with family='negative-binomial'."
        )
    ties = listed_ties(network)
    if len((over := ties.where(ties.y > trials.at(ties.rows, ties.cols))).rows):
        raise ValueError(
            f"{argument.first_pair(over.rows, over.cols)} has {over.y[0]:,} successes, but only "
            f"{trials.at(over.rows, over.cols)[0]:,.0f} trials. Correct one of them. If a trial "
            "can hold several events, use exposure= with family='negative-binomial'."
        )
    return network, trials


def _lists_pairs(argument: PairArgument, given: Any) -> bool:
    return isinstance(given, pd.DataFrame) and is_table(argument, given)


def _read_effort(argument: PairArgument, given: Any) -> tuple[Network, PairValues]:
    network, subject = argument.network, argument.subject
    if isinstance(given, REAL):
        return network, PairValues(check_positive(subject, given))
    argument.require_dense_size()
    values = argument.as_dense(read_pair_values(argument, given))
    effort = np.nan_to_num(np.asarray(values.values), copy=False)
    if len((negative := argument.pairs_where(effort < 0))[0]):
        raise ValueError(
            f"{subject} is {values.at(*negative)[0]:g} for {argument.first_pair(*negative)}. It "
            "cannot be negative: use 0 for a pair that was not observed."
        )
    ties = listed_ties(network)
    if len((unwatched := ties.where(values.at(ties.rows, ties.cols) == 0)).rows):
        raise ValueError(
            f"{argument.first_pair(unwatched.rows, unwatched.cols)} has a count of "
            f"{unwatched.y[0]:,}, but no {subject}. Give it some, or list the pair in missing=."
        )

    lacking = network.pairs.once(*argument.pairs_where(effort == 0))
    if not len(lacking[0]):
        is_constant = effort.min(where=effort > 0, initial=np.inf) == effort.max()
        return network, PairValues(float(effort.max())) if is_constant else values
    watched = hide(network, *lacking)
    if count := watched.n_unobserved - network.n_unobserved:
        if watched.n_ties + watched.n_unobserved == network.n_pairs:
            zeros = listed_once(network, watched.unobserved > network.unobserved)
            raise ValueError(
                f"{subject} is given for the ties alone, and not for {argument.first_pair(*zeros)} "
                "or any other pair with a count of 0. Those zeros are data too: give theirs, or "
                "list them in missing= if they really were not observed."
            )
        argument.raw.source.notes.append(
            f"With no {subject}, {plural(count, 'pair')} counted as unobserved. Their chance "
            f"of a tie is for the mean {subject} of the others."
        )
    return watched, values


def read_pair_covariates(raw: RawGraph, network: Network, given: Any) -> list[ScaledValues]:
    if given is None:
        return []
    if isinstance(given, str | list | tuple):
        names = [given] if isinstance(given, str) else given
        given = {name: name for name in names} if set(map(type, names)) <= {str} else given
    if not isinstance(given, Mapping) or any(isinstance(name, tuple) for name in given):
        raise TypeError(
            "pair_covariates must be a dict of values by name, such as {'km': distances}, or a "
            "list of edge attributes."
        )
    if len(given) > MAX_PAIR_COVARIATES:
        raise ValueError(f"pair_covariates takes at most {MAX_PAIR_COVARIATES}, not {len(given)}.")
    if len(set(map(str, given))) < len(given):
        raise ValueError("Two pair covariates have the same name. Rename one.")
    return [
        _covariate(PairArgument(raw, network, f"the pair covariate {name!r}", str(name)), values)
        for name, values in given.items()
    ]


def differences(
    raw: RawGraph, network: Network, by_member: Mapping[str, Array]
) -> list[ScaledValues]:
    """|xᵢ − xⱼ| for each attribute, as a pair covariate."""
    if len(by_member) > MAX_PAIR_COVARIATES:
        raise ValueError(f"differences takes at most {MAX_PAIR_COVARIATES}, not {len(by_member)}.")
    result, slices = [], network.n_nodes // network.pairs.n_members
    for name, x in by_member.items():
        argument = PairArgument(raw, network, f"the difference in {name!r}", name)
        require_dense_size(argument.dense_size, "differences=", "Bin it, and use homophily=.")
        gaps = network.pairs.of_members.as_matrix()
        gaps.data = np.abs(x.repeat(np.diff(gaps.indptr)) - x[gaps.indices])
        gaps.eliminate_zeros()
        result.append(_scaled(argument, on_the_diagonal([gaps] * slices), None))
    return result


def _covariate(argument: PairArgument, given: Any) -> ScaledValues:
    return _scaled(argument, read_pair_values(argument, given), given)


def _scaled(argument: PairArgument, matrix: sparse.csr_array, given: Any) -> ScaledValues:
    """One that is mostly zero keeps its zeros, and its unit is the size of its other values."""
    network, (rows, cols) = argument.network, entries(matrix)
    is_seen = network.pairs.exist(rows, cols) & ~values_at(network.unobserved, rows, cols)
    is_missing = np.isnan(matrix.data)
    if (is_needed := is_seen & is_missing).any():
        raise ValueError(
            f"{_capitalised(argument.subject)} has no value for "
            f"{argument.first_pair(rows[is_needed], cols[is_needed])}. Fill it in, or list the "
            "pair in missing=."
        )
    values = matrix.data[is_seen]  # the observed pairs that are not here are zeros
    cells = n_observed(network) * (2 if network.pairs.mirrored else 1)
    if not len(values) or (len(values) == cells and np.ptp(values) == 0):
        raise ValueError(
            f"{_capitalised(argument.subject)} is the same for every observed pair, and so "
            "collinear with μ. Leave it out."
        )
    if isinstance(given, str):
        _require_the_non_ties(argument, given, rows[is_seen], cols[is_seen])
    mean = float(values.sum() / cells)
    if is_missing.any():
        matrix.data[is_missing] = mean
        argument.raw.source.notes.append(
            f"Where {argument.subject} is missing, its mean stands in."
        )

    if len(values) <= cells / 2:
        return ScaledValues(PairValues(matrix), argument.name, 0.0, _root_mean_square(values))
    dense = argument.as_dense(matrix)
    if (values == 1).all():
        return ScaledValues(dense, argument.name, 0.0, 1.0)
    squares = np.sum((values - mean) ** 2) + (cells - len(values)) * mean**2
    return ScaledValues(dense, argument.name, mean, (squares / cells) ** 0.5)


def _require_the_non_ties(argument: PairArgument, name: str, rows: Array, cols: Array) -> None:
    """Its values may all lie at ties, as kinship's can, if the others are listed with their 0."""
    network, n = argument.network, argument.network.pairs.n_members
    if not values_at(network.ties, rows, cols).all():
        return
    listed = pattern(network.n_nodes)
    for k, own in enumerate(
        argument.raw.slices or [SliceInput(argument.raw, network, np.arange(n))]
    ):
        ends = k * n + own.members[np.array(own.raw.edge_values(name)[:2], int)]
        both_ways = not (own.raw.directed and network.directed)
        listed += pattern(network.n_nodes, *ends[:, network.pairs.exist(*ends)], mirror=both_ways)
    if (listed + network.unobserved).nnz < network.n_pairs * (1 if network.directed else 2):
        raise ValueError(
            f"{_capitalised(argument.subject)} is an attribute of the ties alone, so it would "
            "give them away. Pass its values for the other pairs too, as a table or a matrix."
        )


def _root_mean_square(values: Array) -> float:
    return float(np.sqrt(np.mean(values**2)))


def _capitalised(text: str) -> str:
    return text[0].upper() + text[1:]
