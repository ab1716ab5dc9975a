"""How the collapsed backends scale, against a sparse matrix-vector product (SpMV)."""

from __future__ import annotations

import tracemalloc
from collections.abc import Callable
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
from measure import (
    chains,
    in_new_process,
    in_turns,
    log_normal_ends,
    log_normal_graph,
    matrix_of,
    multiplier,
    peak_gigabytes,
    sweeper,
    turns,
)
from report import markdown
from scipy import sparse

import netsociality as ns
from netsociality.backends.collapsed.mcmc import fit as mcmc
from netsociality.graphs.options import Options
from netsociality.io.reading import read_content
from netsociality.plots.style import PALETTE

SIZES = (10_000, 100_000, 1_000_000)
SWEEPS, PRODUCTS = 32, 32  # 32 sweeps hold one of each occasional move
PROJECTED = 100_000_000
PLOT = Path(__file__).parents[1] / "docs" / "images" / "scaling.png"


def vi(graph: Any, **options: Any) -> ns.Posterior:
    return ns.SocialityModel(graph, **options).fit("vi", progress=False)


def _costs(source: int | Path) -> dict[str, float]:
    if isinstance(source, Path):
        matrix = read_content(source, None, Options()).to_raw().arcs.astype(float)
    else:
        matrix = log_normal_graph(source)
    n, product = matrix.shape[0], multiplier(matrix, PRODUCTS)
    vi(matrix)
    peak = peak_gigabytes()
    rounds = 3 if n > 500_000 else 8
    fit, fit_products = in_turns(rounds, lambda: vi(matrix), product)
    sweep = sweeper(ns.SocialityModel(matrix), mcmc.sampler, SWEEPS)
    one, two, products = turns(rounds, sweep, lambda: sweep(2), product).T
    spmv = min(fit_products, *products) / PRODUCTS
    return {
        "nodes": n,
        "ties": matrix.nnz // 2,
        "vi": fit,
        "peak": peak,
        "spmv": spmv,
        "sweep": one.min() / SWEEPS,
        "speed-up": np.median(2 * one / two),
    }


def growth(data: Path | None) -> str:
    sources: dict[str, int | Path] = {f"generated {n}": n for n in SIZES}
    sources |= {name: data / "large" / name for name in ("condmat.txt", "douban.mtx") if data}
    costs = pd.DataFrame({name: in_new_process(_costs, x) for name, x in sources.items()}).T
    table = pd.DataFrame(
        {
            "nodes": costs["nodes"].map("{:,.0f}".format),
            "ties": costs["ties"].map("{:,.0f}".format),
            "VI fit": costs["vi"].map("{:.2f} s".format),
            "VI in SpMV": (costs["vi"] / costs["spmv"]).map("{:,.0f}".format),
            "VI peak": costs["peak"].map("{:.2f} GB".format),
            "MCMC sweep": (1000 * costs["sweep"]).map("{:.1f} ms".format),
            "sweep in SpMV": (costs["sweep"] / costs["spmv"]).map("{:.1f}".format),
            "two chains": costs["speed-up"].map("{:.2f}×".format),
        }
    ).rename(lambda name: name.split()[0])
    _plot(costs.iloc[: len(SIZES)])
    middle, last = costs.iloc[1], costs.iloc[2]
    factor = last / middle
    time = last[["vi", "sweep"]] * factor[["vi", "sweep"]] ** np.log10(PROJECTED / SIZES[2])
    memory = last["peak"] + (last["peak"] - middle["peak"]) * (PROJECTED - SIZES[2]) / (
        SIZES[2] - SIZES[1]
    )
    return (
        f"{markdown(table.rename_axis('graph'))}\n\n"
        f"From 100,000 to 1,000,000 nodes, a VI fit's time grows {factor['vi']:.1f}×, its memory "
        f"{factor['peak']:.1f}×, and a sweep's time {factor['sweep']:.1f}×. At those slopes, 100 "
        f"million nodes would need about {time['vi']:,.0f} s and {memory:.0f} GB for VI, "
        f"and {time['sweep']:.0f} s for each sweep."
    )


def _plot(costs: pd.DataFrame) -> None:
    import matplotlib.pyplot as plt

    figure, ax = plt.subplots(figsize=(6, 3.8), layout="constrained")
    names = {"vi": "whole VI fit", "sweep": "one MCMC sweep", "spmv": "one SpMV"}
    for (column, name), colour, marker in zip(names.items(), PALETTE, "os^", strict=False):
        ax.loglog(costs["nodes"], costs[column], marker=marker, color=colour, label=name)
    ax.set(xlabel="nodes, with five ties for each", ylabel="seconds")
    ax.spines[["top", "right"]].set_visible(False)
    ax.legend(frameon=False)
    figure.savefig(PLOT, dpi=110)


def _million() -> str:
    model = ns.SocialityModel(log_normal_graph(1_000_000))
    post = model.fit("mcmc", seed=1, chains=2, warmup=100, progress=False)
    ess, peak = post.summary()["ess"], peak_gigabytes()
    gap = (
        model.fit("vi", progress=False).summary()["mean"] - post.summary()["mean"]
    ) / post.summary()["sd"]
    return (
        f"At a million nodes, two chains of 100 + 1,000 sweeps take "
        f"{peak:.1f} GB, for an ESS of {ess['mu']:,.0f} in μ and {ess['tau2']:,.0f} in τ². The VI "
        f"means differ from theirs by {abs(gap['mu']):.1f} and {abs(gap['tau2']):.1f} posterior sd."
    )


def million(data: Path | None) -> str:
    return in_new_process(_million)


def hard_graphs(data: Path | None) -> str:
    n = 200_000
    hub = np.array([np.zeros(n // 2, np.int32), np.arange(1, n // 2 + 1)])
    graphs = {
        "one hub of degree 100,000": matrix_of(np.hstack([log_normal_ends(n), hub]), n),
        "90% isolates": matrix_of(log_normal_ends(n // 10), n),
    }
    if data:
        graphs["douban.mtx"] = read_content(data / "large" / "douban.mtx", None, Options()).to_raw()
    rows = {}
    for name, graph in graphs.items():
        model = ns.SocialityModel(graph)
        fast, exact = (
            model.fit(progress=False),
            model.fit(
                "mcmc", seed=1, chains=2, thin=5 if "isolates" in name else 1, progress=False
            ),
        )
        first, second = (post.summary().drop("sigma2") for post in (fast, exact))
        rows[name] = {
            "VI sweeps": f"{len(fast.elbo)}" + " (not converged)" * (not fast.converged),
            "R-hat": f"{second['r_hat'].max():.2f}",
            "ESS": f"{second['ess'].min():,.0f}",
            **{
                f"{symbol} by {family}": "{mean:.5g} ± {sd:.2g}".format(**table.loc[key])
                for key, symbol in (("mu", "μ"), ("tau2", "τ²"))
                for family, table in (("VI", first), ("MCMC", second))
            },
        }
    return markdown(pd.DataFrame(rows).T.rename_axis("graph"))


EXTENSIONS = (
    *("directed, ρ = 0.5", "directed, ρ near 1", "two-mode", "3 covariate columns"),
    *("homophily, 10 groups", "half-Cauchy", "logit"),
)


def _extension(name: str, n: int) -> Callable[[], ns.SocialityModel]:
    rng, ends = np.random.default_rng(1), log_normal_ends(n)
    graph, options = matrix_of(ends, n, directed=name.startswith("directed")), {}
    if name == "directed, ρ = 0.5":
        weights = np.exp(0.9 * rng.multivariate_normal([0, 0], [[1, 0.5], [0.5, 1]], n).T)
        graph = matrix_of(np.array([rng.choice(n, 5 * n, p=w / w.sum()) for w in weights]), n, True)
    elif name == "two-mode":
        graph = sparse.csr_array((np.ones(5 * n), tuple(ends // 2)), shape=(n // 2, n // 2))
        options = {"bipartite": True}
    elif name == "3 covariate columns":
        options = {
            "covariates": pd.DataFrame(
                {"x": rng.normal(size=n), "team": rng.choice(list("abc"), n)}
            )
        }
    elif name == "homophily, 10 groups":
        options = {"homophily": pd.DataFrame({"office": rng.integers(10, size=n)})}
    elif name == "half-Cauchy":
        options = {"prior": ns.Prior(tau2=ns.HalfCauchy())}
    elif name == "logit":
        options = {"link": "logit"}
    return partial(ns.SocialityModel, graph, **options)


def _extension_costs(name: str) -> list[float]:
    makers = [_extension(name, SIZES[1]), _extension("plain", SIZES[1]), _extension(name, SIZES[0])]
    fits = [lambda make=make: make().fit(progress=False) for make in makers]
    runs = [partial(chains, make(), chains=2, warmup=50, draws=100) for make in makers]
    (fit, plain_fit, small_fit), (run, plain_run, small_run) = (
        in_turns(3, *fits),
        in_turns(2, *runs),
    )
    peaks = []
    for function in fits[::2]:
        tracemalloc.start()
        function()
        peaks.append(tracemalloc.get_traced_memory()[1])
        tracemalloc.stop()
    return [fit / plain_fit, run / plain_run, fit / small_fit, run / small_run, peaks[0] / peaks[1]]


def extensions(data: Path | None) -> str:
    columns = [
        "VI against plain",
        "MCMC against plain",
        "VI growth",
        "MCMC growth",
        "memory growth",
    ]
    rows = {name: in_new_process(_extension_costs, name) for name in EXTENSIONS}
    return markdown(pd.DataFrame(rows, columns).T.map("{:.1f}×".format).rename_axis("case"))
