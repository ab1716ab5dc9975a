"""From the arguments that the models of layers and of time share to a stack and its family."""

from __future__ import annotations

import datetime
import numbers
import re
from collections.abc import Iterator, Mapping, ValuesView
from dataclasses import replace
from itertools import pairwise
from typing import Any

import numpy as np
import pandas as pd

from netsociality._common import listing, plural, warn
from netsociality.graphs.convert import wants_two_modes
from netsociality.graphs.slicing import (
    Cut,
    Slices,
    as_slices,
    read_whole,
    slicing_options,
    split,
)
from netsociality.graphs.times import as_time, read_times
from netsociality.graphs.waves import are_words_of_time
from netsociality.models.designs import Design
from netsociality.models.observations import Observations
from netsociality.priors import Prior, check_prior

_UNEVEN = 1.5  # the longest gap between snapshots, over the shortest


def check_normal_prior(prior: Prior | None) -> Prior:
    if (prior := check_prior(prior)).delta:
        raise ValueError(
            "A DirichletProcess prior is for one network: here each node's δ is tied to its δ in "
            "the other layers or snapshots, and not to a tier. Use SocialityModel, or leave it out."
        )
    return prior


def slices_of(
    graphs: Any,
    argument: str,
    attribute: Any,
    cut: Cut,
    directed: bool | None,
    bipartite: bool | str | None,
    observed: Observations,
    design: Design,
) -> Slices:
    if isinstance(graphs, Slices):
        return graphs
    if attribute is not None:
        weight = observed.weighting and observed.weighting.name
        options = slicing_options(attribute, directed, weight)
        options = replace(options, bipartite=wants_two_modes(bipartite))
        content, whole = read_whole(
            graphs, options, observed.edge_attributes + design.edge_attributes
        )
        return as_slices(split(content, attribute, cut), whole)
    if isinstance(graphs, Mapping):
        return Slices(list(graphs), list(graphs.values()))
    is_cube = isinstance(graphs, np.ndarray) and graphs.ndim == 3
    if is_cube or isinstance(graphs, list | tuple | ValuesView | Iterator):
        graphs = list(graphs)
        return Slices(range(len(graphs)), graphs)
    raise TypeError(
        f"Expected a dict or a list of graphs, not {type(graphs).__name__}. For one graph or "
        "table, name the edge attribute or column that tells them apart, as in "
        f"{argument}={argument!r}."
    )


def require_count(slices: Slices, noun: str, most: int, remedy: str) -> None:
    count = len(slices.keys)
    if count < 2:
        raise ValueError(
            f"There must be at least two {noun}s, and this has {plural(count, noun)}: "
            f"{listing(slices.keys) or 'none'}. For one network, use SocialityModel."
        )
    if count > most:
        raise ValueError(f"This has {count:,} {noun}s, and the limit is {most}. {remedy}")


def in_order(slices: Slices) -> Slices:
    """Of time, if the keys can tell it. Any others stay as they were given."""
    keys = list(map(as_time, slices.keys))
    if all(isinstance(key, str) for key in keys):
        return _in_order_of_text(slices, keys)
    kinds = (numbers.Real, datetime.date)
    are_times = any(all(isinstance(key, kind) for key in keys) for kind in kinds)
    if isinstance(slices.keys, range) or not are_times:
        return slices
    order = sorted(range(len(keys)), key=keys.__getitem__)
    keys = [keys[k] for k in order]
    gaps = [later - earlier for earlier, later in pairwise(keys)]
    if max(gaps) / min(gaps) > _UNEVEN:
        warn(
            f"The snapshots are taken to be evenly spaced, but the gaps between them run from "
            f"{min(gaps)} to {max(gaps)}. For a time that nobody observed, add an empty graph and "
            "give it no nodes in present=. If one step each is what you mean, pass a list."
        )
    return slices._replace(keys=keys, graphs=[slices.graphs[k] for k in order])


def _in_order_of_text(slices: Slices, keys: list[str]) -> Slices:
    """The order of the alphabet is seldom meant, as it has wave10 before wave2. Another may be."""
    try:
        order = read_times(pd.Series(keys), "time", None).argsort(kind="stable").tolist()
    except ValueError:
        are_dates = all(len(re.findall(r"\d+", key)) > 2 and not key[:4].isdigit() for key in keys)
        if keys == sorted(keys) and (are_dates or are_words_of_time(keys)):
            warn(
                f"The snapshots are taken in the order given, which is that of the alphabet: "
                f"{listing(keys, 12)}. Key them by number or date, or pass a list to confirm it."
            )
        return slices
    if keys == sorted(keys):
        return slices._replace(
            keys=[keys[k] for k in order], graphs=[slices.graphs[k] for k in order]
        )
    if order != sorted(order):
        warn(
            f"The snapshots are taken in the order given, {listing(keys, 12)}, though their keys "
            f"suggest {listing((keys[k] for k in order), 12)}. Reorder the dict, or pass a list to "
            "confirm it."
        )
    return slices
