"""How the collapsed backends scale, against a sparse matrix-vector product (SpMV)."""

from __future__ import annotations

from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
from measure import (
    in_new_process,
    log_normal_ends,
    log_normal_graph,
    matrix_of,
    peak_gigabytes,
    sample,
    seconds,
    spmv_seconds,
    sweep_seconds,
    timed,
)
from report import markdown
from scipy import sparse

import netsociality as ns
from netsociality.io.options import Options
from netsociality.io.reading import read_content
from netsociality.plots.style import PALETTE

SIZES = (10_000, 100_000, 1_000_000)
PROJECTED = 100_000_000
PLOT = Path(__file__).parents[1] / "docs" / "images" / "scaling.png"


def vi(graph: Any, **options: Any) -> ns.Posterior:
    return ns.SocialityModel(graph, **options).fit("vi", progress=False)


def _costs(source: int | Path) -> dict[str, float]:
    if isinstance(source, Path):
        matrix = read_content(source, None, Options()).to_raw().arcs.astype(float)
    else:
        matrix = log_normal_graph(source)
    n, fit = matrix.shape[0], seconds(lambda: vi(matrix))
    costs = {
        "nodes": n,
        "ties": matrix.nnz // 2,
        "vi": fit,
        "peak": peak_gigabytes(),
        "spmv": spmv_seconds(matrix),
    }
    model, sweeps = ns.SocialityModel(matrix), 40_000_000 // (n + 200_000)
    sample(model, draws=4, warmup=0, chains=1)
    one, two = (sweep_seconds(model, sweeps, chains=chains, warmup=10) for chains in (1, 2))
    return costs | {"sweep": one, "speed-up": 2 * one / two}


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
        f"million nodes would need about {time['vi'] / 60:.0f} minutes and {memory:.0f} GB for VI, "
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
    time, post = timed(lambda: model.fit("mcmc", seed=1, chains=2, warmup=100, progress=False))
    ess, tau2 = post.summary()["ess"], post.summary().loc["tau2"]
    gap = (
        model.fit("vi", progress=False).summary()["mean"] - post.summary()["mean"]
    ) / post.summary()["sd"]
    return (
        f"At a million nodes, two chains of 100 + 1,000 sweeps take {time:.0f} s and "
        f"{peak_gigabytes():.1f} GB, for an ESS of {ess['mu']:,.0f} in μ and {tau2['ess']:,.0f} in τ². "
        f"The VI means differ from theirs by {abs(gap['mu']):.1f} and {abs(gap['tau2']):.1f} posterior sd."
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
            model.fit("mcmc", seed=1, chains=2, draws=2000, progress=False),
        )
        first, second = (post.summary().drop("sigma2") for post in (fast, exact))
        rows[name] = {
            "VI sweeps": f"{len(fast.elbo)}" + " (not converged)" * (not fast.converged),
            "R-hat": f"{second['r_hat'].max():.2f}",
            "ESS": f"{second['ess'].min():,.0f}",
            **{
                f"{symbol} by {family}": f"{table.loc[key, 'mean']:.5g} ± {table.loc[key, 'sd']:.2g}"
                for key, symbol in (("mu", "μ"), ("tau2", "τ²"))
                for family, table in (("VI", first), ("MCMC", second))
            },
        }
    return markdown(pd.DataFrame(rows).T.rename_axis("graph"))


def _extension(name: str, n: int) -> tuple[float, float, float]:
    rng, ends = np.random.default_rng(1), log_normal_ends(n)
    table = pd.DataFrame({"x": rng.normal(size=n), "office": rng.integers(10, size=n).astype(str)})
    halves = sparse.csr_array((np.ones(5 * n), tuple(ends // 2)), shape=(n // 2, n // 2))
    graph, options = {
        "directed": (matrix_of(ends, n, directed=True), {}),
        "two-mode": (halves, {"bipartite": True}),
        "covariates (a number, 3 categories)": (
            None,
            {"covariates": table.assign(office=table["office"].astype(int).mod(3).astype(str))},
        ),
        "homophily (10 groups)": (None, {"homophily": table[["office"]]}),
        "half-Cauchy": (None, {"prior": ns.Prior(tau2=ns.HalfCauchy())}),
        "logit": (None, {"link": "logit"}),
    }.get(name, (None, {}))
    graph = matrix_of(ends, n) if graph is None else graph
    fit, peak = seconds(lambda: vi(graph, **options), 5), peak_gigabytes()
    model = ns.SocialityModel(graph, **options)
    return fit, seconds(lambda: sample(model, chains=2, warmup=50, draws=100), 2), peak


def extensions(data: Path | None) -> str:
    names = [
        "plain",
        "directed",
        "two-mode",
        "covariates (a number, 3 categories)",
        "homophily (10 groups)",
        "half-Cauchy",
        "logit",
    ]
    costs = {
        name: np.array([in_new_process(_extension, name, n) for n in SIZES[:2]]) for name in names
    }
    columns = [
        "VI against plain",
        "MCMC against plain",
        "VI growth",
        "MCMC growth",
        "memory growth",
    ]
    rows = {
        name: [*(large / costs["plain"][1])[:2], *(large / small)]
        for name, (small, large) in costs.items()
    }
    return markdown(pd.DataFrame(rows, columns).T.map("{:.1f}×".format).rename_axis("case"))
