"""Against other tools: PyMC with nutpie, NEMtropy, and the paper's sampler in NumPy."""

from __future__ import annotations

import contextlib
import io
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
import scipy.io
from arviz_stats.base import array_stats
from measure import chains, in_turns, log_normal_graph, seconds, sweeper, timed
from report import markdown
from scipy import special

import netsociality as ns
from netsociality.backends import gibbs as paper_gibbs
from netsociality.backends.nuts import chain

SCHEDULE = {"chains": 2, "warmup": 500, "draws": 2000}
LATENT_SCHEDULE = {"chains": 2, "warmup": 300, "draws": 500}
LATENT = {"distance": ns.DistanceModel, "eigen": ns.EigenModel, "class": ns.ClassModel}


def least_ess(draws: list[np.ndarray]) -> float:
    return min(float(np.min(array_stats.ess(x, chain_axis=0, draw_axis=1))) for x in draws)


def pymc_model(matrix: Any, kind: str) -> Any:
    import pymc as pm
    import pytensor.tensor as pt

    def normal(name: str, variance: str, shape: tuple[int, ...] = ()) -> Any:
        return pm.Normal(name, 0, pt.sqrt(pm.InverseGamma(variance, 3, 2)), shape=shape)

    n = matrix.shape[0]
    rows, cols = np.triu_indices(n, 1)
    signs = 2.0 * (matrix.toarray()[rows, cols] != 0) - 1
    with pm.Model() as model:
        if kind == "sociality":
            delta = pm.ZeroSumNormal("delta", pt.sqrt(pm.InverseGamma("tau2", 2.5, 1 / 3)), shape=n)
            eta = (
                pm.Normal("mu", 0, pt.sqrt(pm.InverseGamma("sigma2", 2, 1 / 3)))
                + delta[rows]
                + delta[cols]
            )
        else:
            u, eta = normal("u", "sigma2", (n, 4)), normal("zeta", "omega2")
            if kind == "eigen":
                eta += (u * normal("lambda", "kappa2", (4,)) @ u.T)[rows, cols]
            else:
                gram = u @ u.T
                lengths = pt.diag(gram)
                eta -= pt.sqrt(lengths[rows] + lengths[cols] - 2 * gram[rows, cols])
        fit = pm.Potential("likelihood", pt.log(pt.erfc(-signs * eta / np.sqrt(2)) / 2).sum())
        if kind != "sociality":
            pm.Deterministic("log_likelihood", fit)
    return model


def nutpie_rate(matrix: Any, kind: str, names: list[str], schedule: dict[str, int]) -> float:
    import nutpie

    compiled = nutpie.compile_pymc_model(pymc_model(matrix, kind))
    settings = {"chains": schedule["chains"], "cores": 2, "seed": 1, "progress_bar": False}
    nutpie.sample(compiled, tune=5, draws=5, **settings)
    time, trace = timed(
        lambda: nutpie.sample(
            compiled, tune=schedule["warmup"], draws=schedule["draws"], **settings
        )
    )
    return least_ess([trace.posterior[name].to_numpy() for name in names]) / time


def our_rate(model: Any, names: list[str], schedule: dict[str, int], seeds: int = 5) -> float:
    """Of the whole of `fit`, with its diagnostics. The median over the seeds."""

    def rate(seed: int) -> float:
        time, post = timed(lambda: chains(model, seed, **schedule))
        kept = post._fitted.estimate.scalars | post._fitted.estimate.arrays
        return least_ess([kept[name] for name in names]) / time

    chains(model, warmup=0, draws=4)
    return float(np.median([rate(seed) for seed in range(seeds)]))


def rates(ours: float, theirs: float | None) -> dict[str, str]:
    def rounded(rate: float) -> str:
        return f"{rate:,.0f}" if rate >= 100 else f"{rate:.2g}"

    return {
        "ESS a second": rounded(ours),
        "with nutpie": "" if theirs is None else rounded(theirs),
        "ratio": "" if theirs is None else f"{ours / theirs:,.0f}×",
    }


def nuts(data: Path | None) -> str | None:
    if data is None:
        return None
    rows, names = {}, ["mu", "tau2", "delta"]
    for name in ("lazega34", "jazz", "science"):
        matrix = scipy.io.mmread(data / "paper" / f"{name}.mtx", spmatrix=False)
        model = ns.SocialityModel(matrix)
        # Before and after, since the machine's speed drifts while nutpie runs.
        before = our_rate(model, names, SCHEDULE, seeds=9)
        theirs = nutpie_rate(matrix, "sociality", names, SCHEDULE)
        ours = (before + our_rate(model, names, SCHEDULE, seeds=9)) / 2
        rows[name] = {"nodes": matrix.shape[0], **rates(ours, theirs)}
    return markdown(pd.DataFrame(rows).T.rename_axis("network"))


def latent(data: Path | None) -> str | None:
    if data is None:
        return None
    matrix, rows, names = (
        scipy.io.mmread(data / "paper" / "jazz.mtx", spmatrix=False),
        {},
        ["zeta", "log_likelihood"],
    )
    for kind, make in LATENT.items():
        ours = our_rate(model := make(matrix), names, LATENT_SCHEDULE)
        theirs = None if kind == "class" else nutpie_rate(matrix, kind, names, LATENT_SCHEDULE)
        sweep = seconds(sweeper(model, chain.sampler, 200, warmup=300), 10) / 200
        rows[kind] = {"sweep": f"{1000 * sweep:.2f} ms", **rates(ours, theirs)}
    return markdown(pd.DataFrame(rows).T.rename_axis("model"))


def numpy_sweeps(ties: np.ndarray, sweeps: int) -> None:
    """The paper's Gibbs sampler, vectorised over pairs, with z by inversion."""
    rng, n = np.random.default_rng(0), len(ties)
    rows, cols = np.triu_indices(n, 1)
    signs, mu, delta, sigma2, tau2 = 2.0 * ties[rows, cols] - 1, -1.0, np.zeros(n), 1.0, 1.0
    for _ in range(sweeps):
        eta = mu + delta[rows] + delta[cols]
        z = eta - signs * special.ndtri(rng.random(len(eta)) * special.ndtr(signs * eta))
        variance = 1 / (1 / sigma2 + len(z))
        mu = rng.normal(variance * z.sum(), np.sqrt(variance))
        variance = 1 / (n - 2 + 1 / tau2)
        delta = rng.normal(
            variance * (np.bincount(rows, z, n) + np.bincount(cols, z, n)), np.sqrt(variance)
        )
        delta -= delta.mean()
        sigma2 = (1 / 3 + mu**2 / 2) / rng.gamma(2.5)
        tau2 = (1 / 3 + delta @ delta / 2) / rng.gamma(2 + n / 2)


def gibbs(data: Path | None) -> str | None:
    if data is None:
        return None
    rows = {}
    for name in ("lazega34", "jazz", "science"):
        ties = scipy.io.mmread(data / "paper" / f"{name}.mtx", spmatrix=False).toarray() != 0
        sweeps = 10_000_000 // ties.size
        sweep = sweeper(ns.SocialityModel(ties), paper_gibbs.sampler, sweeps)
        ours, theirs = in_turns(10, sweep, partial(numpy_sweeps, ties, sweeps)) / sweeps
        rows[name] = {
            "sweep": f"{1e6 * ours:,.0f} µs",
            "in NumPy": f"{1e6 * theirs:,.0f} µs",
            "ratio": f"{theirs / ours:.1f}×",
        }
    return markdown(pd.DataFrame(rows).T.rename_axis("network"))


def nemtropy(data: Path | None) -> str:
    from NEMtropy import UndirectedGraph

    def point_fit(degree: np.ndarray) -> np.ndarray:
        with contextlib.redirect_stdout(io.StringIO()):
            graph = UndirectedGraph(degree_sequence=degree)
            graph.solve_tool(model="cm_exp", method="newton", initial_guess="chung_lu")
        return np.asarray(graph.x)

    rows = {}
    for n in (3_000, 10_000, 30_000):
        matrix = log_normal_graph(n)
        degree = np.diff(matrix.indptr)
        tied, model = degree > 0, ns.SocialityModel(matrix, link="logit")
        points, post = point_fit(degree[tied]), model.fit(progress=False)
        theirs, ours = in_turns(
            2, partial(point_fit, degree[tied]), partial(model.fit, progress=False)
        )
        agreement = np.corrcoef(np.log(points), post.intervals()["mean"][tied])[0, 1]
        rows[f"{n:,}"] = {
            "UBCM point fit": f"{theirs:.2f} s",
            "our posterior": f"{ours:.2f} s",
            "ratio": f"{ours / theirs:.2f}×",
            "correlation": f"{agreement:.3f}",
        }
    return markdown(pd.DataFrame(rows).T.rename_axis("nodes"))
