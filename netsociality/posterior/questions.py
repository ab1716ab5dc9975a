"""Answers by name: the draws of some nodes, their ranks and differences, and notable pairs."""

from __future__ import annotations

from collections.abc import Callable, Hashable, Iterable, Iterator

import numpy as np
import pandas as pd

from netsociality._common import (
    MAX_DRAWN_VALUES,
    Array,
    check_choice,
    check_count,
    check_level,
)
from netsociality._progress import progress_bar
from netsociality.analysis.blocks import Ends
from netsociality.analysis.predictor import NEGLIGIBLE_CENTRING
from netsociality.analysis.recommendations import recommendations
from netsociality.analysis.trials import Ranking
from netsociality.estimates.base import Estimate
from netsociality.numerics.grouping import Grouped
from netsociality.posterior.fitted import Fitted
from netsociality.specification.model import Specification

MAX_LISTED_TIES, MAX_RECOMMENDATIONS = 100_000, 20_000_000
_FEWEST_DRAWS, _AFFORDABLE_VALUES = 400, 5_000_000


def draws_to_use(estimate: Estimate, n_nodes: int) -> int:
    """All those of MCMC. From VI as many as are cheap, so that their own noise hardly shows."""
    if np.isfinite(estimate.most_draws):
        return int(min(estimate.size, estimate.most_draws))
    size = np.clip(_AFFORDABLE_VALUES // n_nodes, _FEWEST_DRAWS, estimate.cheap_draws)
    return int(min(size, MAX_DRAWN_VALUES // n_nodes))


def _batches(
    fitted: Fitted, nodes: Array, role: str | None, size: int, rng: np.random.Generator
) -> Iterator[Array]:
    """Draws of the nodes' sociality. Of a large network, no other node is drawn."""
    distinct, places = np.unique(nodes, return_inverse=True)
    estimate, effects = fitted.estimate, fitted.pairs.effects_of(distinct)
    if fitted.pairs.n_nodes > max(NEGLIGIBLE_CENTRING, 2 * len(distinct)):
        estimate, effects = estimate.of_effects(effects), np.arange(len(effects))
    with progress_bar("auto", "Drawing", size, "draw") as bar:
        for batch in estimate.batches(size, rng):
            drawn = fitted.pairs.by_node(batch["delta"].take(effects, axis=1), role)
            yield drawn.take(places, axis=1)
            bar.update(len(batch["delta"]))


def node_draws(
    fitted: Fitted,
    nodes: Iterable[Hashable] | None,
    size: int | None,
    role: str | None,
    rng: np.random.Generator,
) -> pd.DataFrame:
    positions = fitted.members(role)
    if nodes is not None:
        positions = fitted.source.locate_one_or_more(nodes, "nodes")
        fitted.require_role(positions, role)
    if not len(positions):
        raise ValueError("nodes is empty. Name some, or leave it out for all.")
    size = fitted.estimate.size if size is None else check_count("size", size)
    if size * len(positions) > MAX_DRAWN_VALUES:
        raise ValueError(
            f"{size:,} draws of {len(positions):,} nodes would take over 4 GB. "
            "Choose some with nodes=, or pass a smaller size."
        )
    values = joined(_batches(fitted, positions, role, size, rng), (size, len(positions)), float)
    rows = pd.RangeIndex(size, name="draw")
    return pd.DataFrame(values, rows, fitted.source.index(positions), copy=False)


def joined(batches: Iterable[Array], shape: tuple[int, int], dtype: type | np.dtype) -> Array:
    """Unlike `np.concatenate`, it never holds them twice."""
    result, done = np.empty(shape, dtype), 0
    for batch in batches:
        result[done : done + len(batch)] = batch
        done += len(batch)
    return result


def contrast(
    fitted: Fitted,
    a: Hashable,
    b: Hashable,
    level: float,
    role: str | None,
    rng: np.random.Generator,
) -> pd.Series:
    source, pairs, level = fitted.source, fitted.pairs, check_level(level)
    nodes = np.array([source.locate_one(a, "a"), source.locate_one(b, "b")])
    fitted.require_role(nodes, role)
    if len(set(pairs.effect_roles()[nodes])) > 1:
        raise ValueError(
            f"{a!r} and {b!r} are in different modes. Each mode's δ is measured from its own "
            "average, so only two nodes of one mode can be compared."
        )
    # Centring cancels in a difference, so two nodes will do. In the order of their means, they get
    # the same draws whichever comes first, in the call or in the graph.
    distinct = np.unique(nodes)
    distinct = distinct[np.argsort(fitted.estimate.delta_mean_and_sd()[0][distinct])]
    signs = (distinct == nodes[0]).astype(float) - (distinct == nodes[1])
    estimate = fitted.estimate.of_effects(pairs.effects_of(distinct))
    batches = estimate.batches(draws_to_use(estimate, 2), rng)
    differences = np.concatenate([pairs.by_node(x["delta"], role) @ signs for x in batches])
    lower, upper = np.quantile(differences, [(1 - level) / 2, (1 + level) / 2], method="weibull")
    answer = {
        "mean": pairs.by_node(estimate.delta_mean_and_sd()[0], role) @ signs,
        "sd": differences.std(ddof=1),
        "lower": lower,
        "upper": upper,
        "p_greater": np.mean(differences > 0),
    }
    return pd.Series(answer, name=" − ".join(str(source.labels[i]) for i in nodes))


def ranks(
    fitted: Fitted, top: int, level: float, role: str | None, rng: np.random.Generator
) -> pd.DataFrame:
    top, level = check_count("top", top), check_level(level)
    if len(roles := fitted.pairs.comparable_roles(role)) > 1:
        roles = [each for each in roles if len(fitted.members(each))]
        return pd.concat(ranks(fitted, top, level, each, rng).assign(role=each) for each in roles)
    nodes = fitted.members(role)
    if not len(nodes):
        raise ValueError(f"No node of {role} is in {fitted.source.title}. Leave role out.")
    n, size = len(nodes), draws_to_use(fitted.estimate, len(nodes))
    groups = Grouped(fitted.pairs.node_groups()[nodes])
    batches = (_ranked(x, groups) for x in _batches(fitted, nodes, role, size, rng))
    drawn = joined(batches, (size, n), np.min_scalar_type(n))
    # Whole ranks, rounded outwards, so that the interval has at least its level.
    tail = int((1 - level) / 2 * (size - 1))
    drawn.sort(axis=0)
    table = {
        "mean": drawn.mean(axis=0),
        "lower": drawn[tail].astype(int),
        "upper": drawn[-1 - tail].astype(int),
        "p_top": np.mean(drawn <= min(top, n), axis=0),
    }
    result = fitted.with_groups(pd.DataFrame(table, fitted.index(role)), nodes)
    result = result.iloc[np.lexsort((table["mean"], groups.groups))]
    if own_roles := fitted.pairs.node_roles:
        result.columns.name = (
            f"rank as {role}" if role else f"rank by the mean of {' and '.join(own_roles)}"
        )
    return result


def _ranked(draws: Array, groups: Grouped) -> Array:
    """Within each row, 1 for the highest of each group."""
    result = np.empty(draws.shape, np.int32)
    if len(groups.sizes) > 1:  # each group is lifted clear of the last
        draws = draws + groups.groups * (2 * np.ptp(draws) or 1.0)
    falling = (groups.starts + groups.sizes).repeat(groups.sizes) - np.arange(draws.shape[1])
    np.put_along_axis(result, np.argsort(draws, axis=1), falling, axis=1)
    return result


def tie_table(
    fitted: Fitted,
    search: Callable[[Specification, Estimate, int, Ends | None], Ranking],
    top: int,
    node: Hashable | None,
    role: str | None,
) -> pd.DataFrame:
    top, pairs = check_count("top", top, 1, MAX_LISTED_TIES), fitted.pairs
    if role is not None and (node is None or not pairs.node_roles):
        raise ValueError(
            "Here role chooses between the arcs from a node and those to it, so it needs node= "
            "and a directed network. For the lists of one mode, pass per_node=True."
        )
    position = None if node is None else fitted.source.locate_one(node, "node")
    among = None if position is None else _pairs_of(fitted, position, role)
    rows, cols, chances = search(fitted.specification, fitted.estimate, top, among)
    if pairs.mirrored:  # the node that was asked about comes first, or else the first mode
        is_turned = ~np.isin(rows, pairs.sides()[0]) if position is None else rows != position
        rows, cols = np.where(is_turned, [cols, rows], [rows, cols])
    return _as_table(fitted, rows, cols, chances)


def lists_by_node(
    fitted: Fitted, top: int, node: Hashable | None, role: str | None
) -> pd.DataFrame:
    pairs = fitted.pairs
    if node is not None:
        raise ValueError("per_node=True lists every node's ties. Leave it out, or leave out node.")
    if role is not None:
        fitted.members(role)  # which refuses a role that this network lacks
    top = min(check_count("top", top), pairs.n_nodes)
    if top * pairs.n_nodes > MAX_RECOMMENDATIONS:
        raise ValueError(
            f"{top:,} ties for each of {pairs.n_nodes:,} nodes are too many to list. Pass "
            f"top={MAX_RECOMMENDATIONS // pairs.n_nodes} or less."
        )
    ends = [pairs.roles.index(x) if x else 0 for x in pairs.comparable_roles(role)]
    lists = []
    for end in ends:
        rows, cols, chances = recommendations(fitted.specification, fitted.estimate, top, end)
        lists.append((cols, rows, chances) if end and pairs.mirrored else (rows, cols, chances))
    rows, cols, chances = map(np.concatenate, zip(*lists, strict=True))
    order = np.argsort(rows, kind="stable") if len(ends) > 1 else slice(None)
    return _as_table(fitted, rows[order], cols[order], chances[order])


def _as_table(fitted: Fitted, rows: Array, cols: Array, chances: Array) -> pd.DataFrame:
    ends = {"source": fitted.source.index(rows), "target": fitted.source.index(cols)}
    return fitted.with_groups(pd.DataFrame(ends | {"probability": chances}), rows)


def _pairs_of(fitted: Fitted, node: int, role: str | None) -> Ends:
    pairs = fitted.pairs
    others = np.flatnonzero(pairs.exist(np.full(pairs.n_nodes, node), np.arange(pairs.n_nodes)))
    ends = np.array([np.full(len(others), node), others])
    if role is not None:
        check_choice("role", role, pairs.node_roles)
        ends = ends if role == pairs.node_roles[0] else ends[::-1]
    elif not pairs.mirrored:
        ends = np.hstack([ends, ends[::-1]])
    return ends[0], ends[1]
