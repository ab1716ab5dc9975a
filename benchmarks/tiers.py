"""The Dirichlet-process prior against the normal one: its error in δ, and its cost."""

from __future__ import annotations

import warnings
from collections.abc import Callable
from pathlib import Path

import numpy as np
import pandas as pd
from measure import in_turns, matrix_of, sweeper
from report import markdown
from scipy import optimize, sparse, special

import netsociality as ns
from netsociality.backends.collapsed.mcmc import fit as mcmc

PRIOR = ns.Prior(delta=ns.DirichletProcess())
NODES, DEGREE, GRAPHS = 400, 20, 10
Effects = Callable[[np.random.Generator, int], np.ndarray]
EFFECTS: dict[str, Effects] = {
    "two tiers, 0.7 apart": lambda rng, n: 0.7 * rng.integers(2, size=n),
    "the same, with an sd of 0.1 in each": lambda rng, n: rng.normal(
        0.7 * rng.integers(2, size=n), 0.1
    ),
    "normal, with an sd of 0.35": lambda rng, n: rng.normal(0, 0.35, n),
}


def graph_of(delta: np.ndarray, rng: np.random.Generator) -> np.ndarray:
    sums = np.add.outer(delta, delta)
    mu = optimize.brentq(lambda mu: special.ndtr(mu + sums).mean() * len(delta) - DEGREE, -9, 9)
    upper = np.triu(rng.normal(size=sums.shape) < mu + sums, 1)
    return upper | upper.T


def _one_graph(effects: Effects, seed: int) -> tuple[int, float]:
    rng = np.random.default_rng(seed)
    delta = effects(rng, NODES)
    graph, delta = graph_of(delta, rng), delta - delta.mean()
    with warnings.catch_warnings(action="ignore", category=ns.NetsocialityWarning):
        models = (ns.SocialityModel(graph, prior=prior) for prior in (PRIOR, None))
        fits = [model.fit("mcmc", seed=seed, progress=False) for model in models]
    tiered, normal = (np.linalg.norm(fit.intervals()["mean"] - delta) for fit in fits)
    return len(fits[0].partition()), tiered / normal


def _sweep_ratio(graph: np.ndarray | sparse.csr_array, sweeps: int) -> str:
    models = (ns.SocialityModel(graph, prior=prior) for prior in (PRIOR, None))
    tiered, plain = in_turns(8, *(sweeper(m, mcmc.sampler, sweeps, warmup=300) for m in models))
    return f"{tiered / plain:.2f}×"


def tiers(data: Path | None) -> str:
    rows, rng, n = {}, np.random.default_rng(0), 100_000
    for name, effects in EFFECTS.items():
        counts, ratios = np.transpose([_one_graph(effects, seed) for seed in range(GRAPHS)])
        weights = np.exp(3 * effects(rng, n))  # about how a degree grows with δ, at this size
        large = matrix_of(rng.choice(n, (2, 5 * n), p=weights / weights.sum()), n)
        rows[name] = {
            "tiers found": " or ".join(f"{count:.0f}" for count in np.unique(counts)),
            "error ratio": f"{ratios.mean():.2f} ({ratios.min():.2f} to {ratios.max():.2f})",
            "sweep": _sweep_ratio(graph_of(effects(rng, NODES), rng), 640),
            "sweep at 100,000 nodes": _sweep_ratio(large, 32),
        }
    return markdown(pd.DataFrame(rows).T.rename_axis("true δ"))
