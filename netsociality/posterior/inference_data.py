"""A posterior in the form that ArviZ takes."""

from __future__ import annotations

import sys
from importlib import import_module
from importlib.util import find_spec
from typing import Any

import numpy as np
import pandas as pd

from netsociality._common import MAX_DRAWN_VALUES, Array, Draws, import_extra
from netsociality.analysis.units import ScoredPairs, needs_dyads, scored_pairs, scorer, units_of
from netsociality.estimates.chains import Chains
from netsociality.graphs.network import weights_at
from netsociality.posterior.fitted import Fitted


def _n_chains(fitted: Fitted) -> int:
    return fitted.estimate.shape[0] if isinstance(fitted.estimate, Chains) else 1


def _plain(labels: pd.Index) -> pd.Index:
    """ArviZ and netCDF need labels of one plain type."""
    return labels if pd.api.types.infer_dtype(labels) in ("integer", "string") else labels.map(repr)


def data_tree(fitted: Fitted, drawn: Draws, more_groups: dict[str, Any]) -> Any:
    xarray, chains = import_extra("xarray", "arviz"), _n_chains(fitted)
    arrays, variables = fitted.specification.arrays(), {}
    slices = {stack.noun: list(stack.names)} if (stack := fitted.network.stack) else {}
    for name, values in drawn.items():
        dimensions = [*arrays[name].axes] if name in arrays else ["node"] * (values.ndim > 1)
        dimensions = [*slices, *dimensions] if name.startswith("delta") else dimensions
        shaped = values.reshape(chains, -1, *values.shape[1:])
        variables[name.replace("/", "_")] = (("chain", "draw", *dimensions), shaped)
    nodes = _plain(fitted.source.index()).tolist()
    coordinates = {"chain": range(chains), "draw": range(shaped.shape[1]), "node": nodes}
    if groups := fitted.source.groups:
        coordinates["group"] = _plain(pd.Index(groups, tupleize_cols=False)).tolist()
    attributes = {"inference_library": "netsociality", "backend": fitted.backend}
    posterior = xarray.Dataset(variables, coordinates | slices, attributes)
    return xarray.DataTree.from_dict({"posterior": posterior} | more_groups)


def for_installed_arviz(tree: Any) -> Any:
    """ArviZ takes a DataTree from version 1 on, and Python 3.11 gets no such version."""
    uses_new_parts_alone = "arviz_stats" in sys.modules and "arviz" not in sys.modules
    if uses_new_parts_alone or find_spec("arviz") is None:
        return tree
    arviz = import_module("arviz")
    return arviz.InferenceData.from_datatree(tree) if arviz.__version__.startswith("0.") else tree


def pair_groups(fitted: Fitted, rng: np.random.Generator) -> dict[str, Any]:
    """The log-likelihood and the observation of each unit that `waic` scores."""
    xarray, model = import_extra("xarray", "arviz"), fitted.specification
    size, by_dyad = fitted.estimate.size, needs_dyads(model)
    units = units_of(fitted.network, by_dyad)
    if size * units.n_pairs > MAX_DRAWN_VALUES:
        raise ValueError(
            f"The log-likelihood of {units.n_pairs:,} pairs in {size:,} draws would take over "
            "4 GB. Use waic(), which stores none of it, or cross_validate()."
        )
    pairs = scored_pairs(units, None, rng)
    score, log_p = scorer(model, pairs, by_dyad), np.empty((size, len(pairs.rows)))
    for row, draw in zip(log_p, fitted.estimate.each_draw(size, rng), strict=True):
        row[:] = score(score.predictor(draw), draw)

    by_chain = log_p.reshape(_n_chains(fitted), -1, len(pairs.rows))
    of_draws = {"chain": range(by_chain.shape[0]), "draw": range(by_chain.shape[1])}
    of_pairs = _pair_coordinates(fitted, pairs)
    observed = {name: ("pair", y) for name, y in _observations(fitted, pairs, by_dyad).items()}
    return {
        "log_likelihood": xarray.Dataset(
            {"y": (("chain", "draw", "pair"), by_chain)}, of_draws | of_pairs
        ),
        "observed_data": xarray.Dataset(observed, of_pairs),
    }


def _pair_coordinates(fitted: Fitted, pairs: ScoredPairs) -> dict[str, Any]:
    labels = np.array(_plain(fitted.source.index()).tolist())
    slices, ends = np.divmod([pairs.rows, pairs.cols], fitted.pairs.n_members)
    coordinates = {
        "pair": range(len(pairs.rows)),
        "source": ("pair", labels[ends[0]]),
        "target": ("pair", labels[ends[1]]),
    }
    if stack := fitted.network.stack:
        coordinates[stack.noun] = ("pair", np.array(stack.names)[slices[0]])
    return coordinates


def _observations(fitted: Fitted, pairs: ScoredPairs, by_dyad: bool) -> dict[str, Array]:
    if not by_dyad:
        return {"y": np.pad(pairs.tie_weights, (0, len(pairs.rows) - pairs.n_ties))}
    arcs = {"y": (pairs.rows, pairs.cols), "y_reverse": (pairs.cols, pairs.rows)}
    return {name: weights_at(fitted.network, *ends) for name, ends in arcs.items()}
