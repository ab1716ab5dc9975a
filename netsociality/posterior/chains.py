"""Draws and their diagnostics, with labels."""

from __future__ import annotations

import math
from collections.abc import Hashable, Iterable

import numpy as np
import pandas as pd

from netsociality._common import MAX_DRAWN_VALUES, Draws, check_count
from netsociality.backends import convergence
from netsociality.numerics import mixing
from netsociality.posterior.fitted import Fitted


def draws(fitted: Fitted, size: int | None, rng: np.random.Generator) -> Draws:
    estimate, network = fitted.estimate, fitted.network
    size = estimate.size if size is None else check_count("size", size)
    width = network.n_nodes + sum(
        math.prod(x.shape)
        for name, x in fitted.specification.arrays().items()
        if name == "positions"
    )
    if size * width > MAX_DRAWN_VALUES:
        raise ValueError(
            f"{size:,} draws of {network.n_nodes:,} nodes would take over 4 GB. "
            f"Call draws(size={MAX_DRAWN_VALUES // width}) or fewer at a time."
        )
    result: Draws = {}
    done = 0
    for batch in estimate.batches(size, rng):
        for name, values in batch.items():
            if name not in result:
                result[name] = np.empty((size, *values.shape[1:]), values.dtype)
            result[name][done : done + len(values)] = values
        done += len(values)
    if roles := network.pairs.node_roles:
        by_role = np.split(result["delta"], len(roles), axis=1)
        result["delta"] = sum(by_role[1:], by_role[0]) / len(roles)
        result |= {f"delta_{role}": part for role, part in zip(roles, by_role, strict=True)}
    if network.stack:
        shape = size, len(network.stack.names), -1
        result |= {name: x.reshape(shape) for name, x in result.items() if name.startswith("delta")}
    if "positions" in result:
        result["positions"] = fitted.latent.aligned(result["positions"])
    return result


def diagnostics(fitted: Fitted, nodes: Iterable[Hashable] | None) -> pd.DataFrame:
    samples = fitted.samples("diagnostics")
    specification = fitted.specification
    pairs = fitted.pairs
    if nodes is None:
        positions, values = convergence.watched_nodes(specification), fitted.diagnostics
    else:
        members = fitted.source.locate(nodes, "nodes")  # each has a node in every slice
        positions = np.add.outer(np.arange(0, pairs.n_nodes, pairs.n_members), members).ravel()
        values = convergence.diagnose(samples, convergence.effects_of(specification, positions))
    stems = [f"delta_{role}" for role in fitted.pairs.node_roles] or ["delta"]
    slices = [f"{name}," for name in fitted.network.stack.names] if fitted.network.stack else [""]
    places = (divmod(position, pairs.n_members) for position in positions.tolist())
    labels = [f"{slices[k]}{fitted.source.labels[i]}" for k, i in places]
    effects = [f"{stem}[{label}]" for stem in stems for label in labels]
    names = [*samples.scalars, *(effects if specification.has_effects else ())]
    return pd.DataFrame(values, names, mixing.COLUMNS)
