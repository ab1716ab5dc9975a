"""How the nodes change from snapshot to snapshot: in δ, and in the ties that they can expect."""

from __future__ import annotations

import numpy as np
import pandas as pd

from netsociality._common import Array, check_level, generator
from netsociality.analysis.predictor import tie_chances_by_draw
from netsociality.graphs.network import are_possible
from netsociality.posterior.fitted import Fitted
from netsociality.posterior.questions import draws_to_use, joined
from netsociality.posterior.slices import SliceViews

_FEWEST_DRAWS, _MOST_DRAWS, _AFFORDABLE_VISITS = 100, 1000, 100_000_000


def changes(
    views: SliceViews,
    positions: tuple[int, int],
    level: float,
    role: str | None,
    rng: np.random.Generator,
    members: Array | None = None,
) -> pd.DataFrame:
    """δ at the second position less δ at the first, for some members or all, in their order."""
    level, first, pairs = check_level(level), views.of(0), views.pairs
    if positions[0] == positions[1]:
        raise ValueError("start and end are the same snapshot. Choose two different ones.")
    members = first.members(role) if members is None else members
    nodes = np.concatenate([pairs.nodes_in(position, members) for position in positions])
    estimate = views.fitted.estimate.of_effects(pairs.effects_of(nodes))

    def change(delta: Array) -> Array:
        before, after = np.split(pairs.by_node(delta, role), 2, axis=-1)
        return after - before

    size = draws_to_use(estimate, len(nodes))
    batches = (change(batch["delta"]) for batch in estimate.batches(size, rng))
    drawn = joined(batches, (size, len(members)), np.float32)
    lower, upper = np.quantile(drawn, [(1 - level) / 2, (1 + level) / 2], axis=0, method="weibull")
    columns = {
        "mean": change(estimate.delta_mean_and_sd()[0]),
        "sd": drawn.std(axis=0, ddof=1),
        "lower": lower,
        "upper": upper,
        "p_greater": np.mean(drawn > 0, axis=0),
    }
    table = first.with_groups(
        pd.DataFrame(columns, first.source.index(members), dtype=float), members
    )
    present = pairs.stack.present
    return (
        table
        if present.all()
        else table.assign(present=present[np.ix_(np.array(positions), members)].all(0))
    )


def expected_degrees(views: SliceViews, members: Array, level: float, role: str | None) -> Array:
    """By snapshot: the lower limits, the means and the upper limits. NaN for an absent member."""
    tails = (1 + check_level(level) * np.array([-1, 1])) / 2
    visits = views.pairs.n_nodes * (1 + len(members))
    size = int(np.clip(_AFFORDABLE_VISITS // visits, _FEWEST_DRAWS, _MOST_DRAWS))
    views = SliceViews(views.fitted.with_kept_draws(generator(0)))  # for all the snapshots at once
    bands = np.full((len(views), 3, len(members)), np.nan)
    for position in views.with_pairs:
        is_present = views.pairs.stack.present[position, members]
        if is_present.any():
            own = views.present(position).searchsorted(members[is_present])
            drawn = _degree_draws(views.of_present(position), own, role, size)
            lower, upper = np.quantile(drawn, tails, axis=0)
            bands[position][:, is_present] = lower, drawn.mean(axis=0), upper
    return bands


def _degree_draws(fitted: Fitted, nodes: Array, role: str | None, size: int) -> Array:
    """By draw, the sum of each node's chances of a tie. Without a role, arcs count both ways."""
    n, roles = fitted.pairs.n_nodes, fitted.pairs.node_roles
    outward = np.array([nodes.repeat(n), np.tile(np.arange(n), len(nodes))])
    ways = dict(zip(roles or [""], (outward, outward[::-1]), strict=False))
    rows, cols = ways[role] if role in ways else np.hstack(list(ways.values()))
    owners = np.resize(np.arange(len(nodes)).repeat(n), len(rows))
    kept = are_possible(fitted.network, rows, cols)
    chances = tie_chances_by_draw(
        fitted.specification, fitted.estimate, rows[kept], cols[kept], size
    )
    owners = owners[kept]
    return np.array([np.bincount(owners, each, len(nodes)) for each in chances])
