"""The general sampler: against nutpie, against the linear-time engines, and its wait to compile."""

from __future__ import annotations

import os
import subprocess
import sys
import tempfile
from pathlib import Path
from typing import Any

import networkx as nx
import numpy as np
import pandas as pd
from measure import timed
from peers import least_ess, rates
from report import markdown

import netsociality as ns

SCHEDULE = {"chains": 2, "warmup": 500, "draws": 1000}
WATCHED = [
    "mu",
    "tau2_sender",
    "tau2_receiver",
    "rho",
    "factor_variance",
    "log_likelihood",
    "delta",
]


def planted_arcs(n: int, mu: float = -1.0, factor_sd: float = 0.7) -> np.ndarray:
    rng = np.random.default_rng(0)
    u, v = rng.normal(0, factor_sd, (2, n, 2))
    eta = mu + rng.normal(0, 0.4, (n, 1)) + rng.normal(0, 0.4, n) + u @ v.T
    return (rng.normal(size=(n, n)) < eta) & ~np.eye(n, dtype=bool)


def pymc_factors(arcs: np.ndarray, centred: bool) -> Any:
    import pymc as pm
    import pytensor.tensor as pt

    n, (rows, cols) = len(arcs), np.nonzero(~np.eye(len(arcs), dtype=bool))
    with pm.Model() as model:
        mu = pm.Normal("mu", 0, pt.sqrt(pm.InverseGamma("sigma2", 2, 1 / 3)))
        first, second = (pt.sqrt(pm.InverseGamma(x, 2.5, 1 / 3)) for x in WATCHED[1:3])
        rho, sd = pm.Uniform("rho", -1, 1), pt.sqrt(pm.InverseGamma("factor_variance", 2, 1 / 3))
        sds = [first, second * pt.sqrt(1 - rho**2), sd]
        drawn, after = (sds, [1, 1, 1]) if centred else ([1, 1, 1], sds)
        a, own = (after[k] * pm.ZeroSumNormal(f"z{k}", drawn[k], shape=n) for k in range(2))
        b = own + rho * second / first * a
        uv = after[2] * pm.Normal("uv", 0, drawn[2], shape=(2, n, 2))
        eta = (mu + a[:, None] + b + uv[0] @ uv[1].T)[rows, cols]
        signs = 2.0 * arcs[rows, cols] - 1
        fit = pm.Potential("fit", pt.log(pt.erfc(-signs * eta / np.sqrt(2)) / 2).sum())
        pm.Deterministic("log_likelihood", fit)
        pm.Deterministic("delta", pt.concatenate([a, b]))
    return model


def nutpie_rate(arcs: np.ndarray, centred: bool) -> float:
    import nutpie

    compiled = nutpie.compile_pymc_model(pymc_factors(arcs, centred))
    settings = {"chains": SCHEDULE["chains"], "cores": 2, "seed": 1, "progress_bar": False}
    nutpie.sample(compiled, tune=5, draws=5, **settings)
    lengths = {"tune": SCHEDULE["warmup"], "draws": SCHEDULE["draws"]}
    time, trace = timed(lambda: nutpie.sample(compiled, **lengths, **settings))
    return least_ess([trace.posterior[name].to_numpy() for name in WATCHED]) / time


def our_rate(model: Any, method: str, seeds: int, names: list[str] | None = None) -> float:
    """Of the whole of `fit`. The median over the seeds."""
    options = {"progress": False, "annotate": False}

    def rate(seed: int) -> float:
        time, post = timed(lambda: model.fit(method, seed=seed, **SCHEDULE, **options))
        kept = post._fitted.estimate.scalars | post._fitted.estimate.arrays
        return least_ess([kept[name] for name in names or ["delta"]]) / time

    model.fit(method, warmup=0, draws=4, **options)
    return float(np.median([rate(seed) for seed in range(seeds)]))


def factors(data: Path | None) -> str:
    rows = {}
    for n in (30, 130):
        arcs = planted_arcs(n)
        ours = our_rate(ns.SocialityModel(arcs, factors=2), "nuts", 3, WATCHED)
        rows[n] = rates(ours, max(nutpie_rate(arcs, centred) for centred in (True, False)))
    return markdown(pd.DataFrame(rows).T.rename_axis("nodes"))


def general_cost(data: Path | None) -> str:
    """What each linear-time engine buys."""
    n, rng = 150, np.random.default_rng(0)
    arcs = planted_arcs(n, -1.5, 0)
    ties, km = np.triu(arcs) | np.triu(arcs).T, pd.DataFrame(rng.random((n, n)))
    models = {
        "plain": ns.SocialityModel(ties),
        "counts": ns.SocialityModel(arcs * rng.integers(1, 5, (n, n)), weight=True),
        "reciprocity": ns.SocialityModel(arcs, reciprocity=True),
        "a dense pair covariate": ns.SocialityModel(arcs, pair_covariates={"km": km}),
        "communities": ns.CommunityModel(nx.planted_partition_graph(5, n // 5, 0.3, 0.02, seed=0)),
    }
    rows = {}
    for name, model in models.items():
        engine = "community-gibbs" if name == "communities" else "collapsed-gibbs"
        own, general = (our_rate(model, method, 1) for method in (engine, "nuts"))
        rows[name] = {
            "its own sampler": f"{own:,.0f}",
            '`"nuts"`': f"{general:,.0f}",
            "ratio": f"{own / general:.1f}×",
        }
    return markdown(pd.DataFrame(rows).T.rename_axis("model"))


_COMPILING = """
import time, warnings, networkx as nx, netsociality as ns
warnings.simplefilter("ignore")
G = nx.karate_club_graph()
def seconds(model):
    start = time.perf_counter()
    model.fit("nuts", draws=4, warmup=4, progress=False)
    return time.perf_counter() - start
print(seconds(ns.SocialityModel(G, factors=2)))
seconds(ns.SocialityModel(G, weight="weight", communities=True))
seconds(ns.SocialityModel(G, homophily="club"))
D = G.to_directed()
parts = dict(weight="weight", homophily="club", communities=True, factors=1)
print(seconds(ns.DynamicModel([D, D], **parts)))
"""


def general_compiling(data: Path | None) -> str:
    with tempfile.TemporaryDirectory() as cache:
        environment = os.environ | {"NUMBA_CACHE_DIR": cache}
        printed = subprocess.check_output([sys.executable, "-c", _COMPILING], env=environment)
    first, later = map(float, printed.split())
    return (
        f"A first fit with factors waits {first:.1f} s for the compiler. Once each part has been "
        f"used, directed waves of counts with homophily, communities and factors start in "
        f"{later:.2f} s."
    )
