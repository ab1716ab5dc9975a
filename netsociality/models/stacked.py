"""Sociality in several layers, or over time."""

from __future__ import annotations

import datetime
import numbers
from collections import Counter
from collections.abc import Mapping
from itertools import pairwise
from typing import Any, NamedTuple

import numpy as np

from netsociality._common import check_choice, listing, plural, warn
from netsociality.graphs.attributes import Covariates, read_covariates
from netsociality.graphs.network import Network
from netsociality.graphs.slicing import (
    Cut,
    Slices,
    as_slices,
    by_category,
    read_whole,
    slicing_options,
    split,
)
from netsociality.graphs.source import Source
from netsociality.graphs.stacking import stack_graphs
from netsociality.graphs.times import as_time, in_periods
from netsociality.models.base import Model
from netsociality.models.observations import Observations
from netsociality.posterior.stacked import DynamicPosterior, MultilayerPosterior
from netsociality.priors import Prior, check_prior
from netsociality.specification.families.base import Family
from netsociality.specification.families.binomial import Binomial
from netsociality.specification.stacks import dynamic_model, multilayer_model
from netsociality.specification.terms.persistence import persistence_terms

MAX_LAYERS, MAX_SNAPSHOTS = 20, 500
_UNEVEN = 1.5  # the longest gap between snapshots, over the shortest


class MultilayerModel(Model[MultilayerPosterior]):
    """Several kinds of tie among the same nodes: P(i ~ j in layer l) = Φ(μₗ + δᵢₗ + δⱼₗ).

    A node's δ in the layers are correlated: δᵢ ~ N(0, Σ), with a uniform prior over correlation
    matrices. So each layer helps to estimate the others. The summary has `mu[layer]`, `tau2[layer]`
    and `rho[layer,other]`.

    Parameters
    ----------
    graphs : dict of graphs by layer, or one graph or table
        Each in any form that `SocialityModel` takes, but with one mode. There are 2 to 20 layers.
        The nodes are the union over the graphs, matched by label.
    layer : str, optional
        For one graph or table: the edge attribute or column that gives each tie's layer.
    present : dict of lists of nodes, or "listed", optional
        Who could have been tied in each layer. "listed" takes the nodes that each graph has. By
        default, and in a layer that the dict leaves out, everyone could.
    covariates : list of node attribute names, or DataFrame indexed by node, optional
        Each layer has its own coefficients.
    prior, directed, link, weight, family
        As for `SocialityModel`. The family is "negative-binomial", "poisson" or "ordinal", and the
        layers share its shape or its cuts.

    Examples
    --------
    >>> G = nx.karate_club_graph()
    >>> close = nx.Graph((u, v) for u, v, weight in G.edges(data="weight") if weight > 2)
    >>> post = ns.MultilayerModel({"any": G, "close": close}).fit()
    >>> bool(post.summary().loc["rho[any,close]", "mean"] > 0.7)
    True
    >>> int(post.intervals(layer="close")["mean"].idxmax())
    33
    """

    def __init__(
        self,
        graphs: Any,
        layer: str | None = None,
        *,
        present: Any = None,
        prior: Prior | None = None,
        directed: bool | None = None,
        covariates: Any = None,
        link: str = "probit",
        weight: str | bool | None = None,
        family: str | None = None,
    ) -> None:
        prior, observed = _normal_prior(prior), _observations(weight, family, link)
        slices = _slices(graphs, "layer", layer, by_category, directed, observed)
        _require_count(slices, "layer", MAX_LAYERS, "Merge some, or fit fewer at a time.")
        read = _read(slices, "layer", directed, observed, present, covariates)
        specification = multilayer_model(read.network, prior, read.family, read.covariates)
        if twice := [row for row, count in Counter(specification.rows()).items() if count > 1]:
            raise ValueError(
                f"Two rows would be called {twice[0]!r}. Name the layers without commas."
            )
        super().__init__(specification, read.source)


class DynamicModel(Model[DynamicPosterior]):
    """Snapshots of a network over time: P(i ~ j at time t) = Φ(μₜ + δᵢₜ + δⱼₜ).

    μ follows a random walk, and each node's δ a stationary series, δₜ = φ δₜ₋₁ + noise. The summary
    has `mu[time]`, `tau2`, and φ as `autocorrelation`. Snapshots are taken to be evenly spaced.

    Parameters
    ----------
    graphs : list of graphs, dict of graphs by time, or one graph or table
        There are 2 to 500 snapshots. `snapshots` cuts timed events into such a dict. Keys that are
        numbers or dates are sorted. The nodes are the union over the graphs, matched by label.
    time : str, optional
        For one graph or table: the edge attribute or column that gives each tie's wave.
    persistence : bool
        Adds to η `persistence[last]` for a pair that was tied in the last snapshot,
        `persistence[earlier]` if it was in any before that, and `persistence[reverse]` for an arc
        whose reverse was in the last.
    present : dict or list of lists of nodes, or "listed", optional
        Who could have been tied in each snapshot, for people who join or leave. "listed" takes the
        nodes that each graph has. By default everyone could.
    covariates : list of node attribute names, or DataFrame indexed by node, optional
        They and their coefficients stay the same over time.
    prior, directed, link, weight, family
        As for `SocialityModel`. The family is "negative-binomial", "poisson" or "ordinal".

    Examples
    --------
    >>> G = nx.karate_club_graph()
    >>> ties = list(G.edges)
    >>> post = ns.DynamicModel([nx.Graph(ties[k::2] + ties[::3]) for k in (0, 1, 0)]).fit()
    >>> popular, lonely = post.forecast([(0, 33), (11, 12)])
    >>> bool(popular > 10 * lonely)
    True
    """

    def __init__(
        self,
        graphs: Any,
        time: str | None = None,
        *,
        persistence: bool = False,
        present: Any = None,
        prior: Prior | None = None,
        directed: bool | None = None,
        covariates: Any = None,
        link: str = "probit",
        weight: str | bool | None = None,
        family: str | None = None,
    ) -> None:
        check_choice("persistence", persistence, (True, False))
        prior, observed = _normal_prior(prior), _observations(weight, family, link)
        slices = _slices(graphs, "time", time, in_periods, directed, observed)
        _require_count(
            slices,
            "snapshot",
            MAX_SNAPSHOTS,
            "Cut longer periods, with snapshots(events, every=...).",
        )
        if isinstance(present, list | tuple) and len(present) == len(slices.keys):
            present = dict(zip(slices.keys, present, strict=True))  # before the keys are sorted
        read = _read(_in_order(slices), "snapshot", directed, observed, present, covariates)
        terms = persistence_terms(read.network) if persistence else []
        if persistence and not terms:
            raise ValueError("persistence=True needs ties before the last snapshot. Leave it out.")
        super().__init__(
            dynamic_model(read.network, prior, read.family, read.covariates, terms), read.source
        )


class _Read(NamedTuple):
    network: Network
    source: Source
    family: Family
    covariates: tuple[Covariates, ...]


def _normal_prior(prior: Prior | None) -> Prior:
    if (prior := check_prior(prior)).delta:
        raise ValueError(
            "A DirichletProcess prior is for one network. Use SocialityModel, or leave it out."
        )
    return prior


def _observations(weight: Any, family: str | None, link: str) -> Observations:
    if family == Binomial.kind:
        raise ValueError(
            "family='binomial' must visit every pair, so it is for one network, in SocialityModel. "
            "Here, use 'negative-binomial', 'poisson' or 'ordinal'."
        )
    return Observations(weight, family, link, None, None, None, False)


def _slices(
    graphs: Any,
    argument: str,
    attribute: Any,
    cut: Cut,
    directed: bool | None,
    observed: Observations,
) -> Slices:
    if isinstance(graphs, Slices):
        return graphs
    if attribute is not None:
        weight = observed.weighting and observed.weighting.name
        content, whole = read_whole(graphs, slicing_options(attribute, directed, weight))
        return as_slices(split(content, attribute, cut), whole)
    if isinstance(graphs, Mapping):
        return Slices(list(graphs), list(graphs.values()))
    if isinstance(graphs, list | tuple) or (isinstance(graphs, np.ndarray) and graphs.ndim == 3):
        return Slices(range(len(graphs)), list(graphs))
    raise TypeError(
        f"Expected a dict or a list of graphs, not {type(graphs).__name__}. For one graph or "
        "table, name the edge attribute or column that tells them apart, as in "
        f"{argument}={argument!r}."
    )


def _require_count(slices: Slices, noun: str, most: int, remedy: str) -> None:
    count = len(slices.keys)
    if count < 2:
        raise ValueError(
            f"There must be at least two {noun}s, and this has {plural(count, noun)}: "
            f"{listing(slices.keys) or 'none'}. For one network, use SocialityModel."
        )
    if count > most:
        raise ValueError(f"This has {count:,} {noun}s, and the limit is {most}. {remedy}")


def _in_order(slices: Slices) -> Slices:
    """Of time, if the keys can tell it. Any others stay as they were given."""
    keys = list(map(as_time, slices.keys))
    kinds = (numbers.Real, datetime.date)
    if isinstance(slices.keys, range) or not any(
        all(isinstance(x, kind) for x in keys) for kind in kinds
    ):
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


def _read(
    slices: Slices,
    noun: str,
    directed: bool | None,
    observed: Observations,
    present: Any,
    covariates: Any,
) -> _Read:
    network, members = stack_graphs(slices, noun, directed, observed.weighting, present)
    family = observed.read(members, network)[1]
    columns = read_covariates(members, Network(members.arcs, members.unobserved), covariates)
    return _Read(network, members.source, family, columns)
