"""Layers and time: their cost against separate fits, their accuracy, and next week's forecast."""

from __future__ import annotations

import sys
import warnings
from concurrent.futures import ProcessPoolExecutor
from functools import partial
from itertools import accumulate
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
from measure import in_new_process, in_turns, matrix_of, peak_gigabytes, seconds, timed
from report import markdown
from scipy import sparse

import netsociality as ns

sys.path.insert(0, str(Path(__file__).parents[1]))  # the planted networks are the tests'
from tests.stacks import PlantedStack, forecast_auc

FIT = {"progress": False, "annotate": False}
MODELS = {"layers": ns.MultilayerModel, "snapshots": ns.DynamicModel}


def log_normal_stack(
    n: int, kind: str, count: int, directed: bool = False
) -> list[sparse.csr_array]:
    """The yardstick's graphs. Their log weights correlate at 0.75, or in time at 0.9."""
    rng, graphs = np.random.default_rng(0), []
    shared = rng.standard_normal(n)
    for _ in range(count):
        kept = 0.75**0.5 if kind == "layers" else 0.9
        own = kept * shared + np.sqrt(1 - kept**2) * rng.standard_normal(n)
        shared, weights = shared if kind == "layers" else own, np.exp(0.9 * own)
        ends = rng.choice(n, (2, 5 * n), p=weights / weights.sum()).astype(np.int32)
        if directed:  # or a node's two effects would be one
            weights *= np.exp(0.5 * rng.standard_normal(n))
            ends[1] = rng.choice(n, 5 * n, p=weights / weights.sum())
        graphs.append(matrix_of(ends, n, directed))
    return graphs


def _against_separate_fits(kind: str, directed: bool) -> dict[str, str]:
    graphs = log_normal_stack(100_000, kind, 10, directed)
    together, apart = in_turns(
        2,
        lambda: MODELS[kind](graphs).fit("vi", **FIT),
        lambda: [ns.SocialityModel(graph).fit("vi", **FIT).converged for graph in graphs],
    )
    return {
        "one fit": f"{together:.1f} s",
        "ten separate fits": f"{apart:.1f} s",
        "ratio": f"{together / apart:.1f}×",
        "peak memory": f"{peak_gigabytes():.1f} GB",
    }


def stack_cost(data: Path | None) -> str:
    rows = {
        f"10 {'directed ' * directed}{kind}": in_new_process(_against_separate_fits, kind, directed)
        for directed in (False, True)
        for kind in MODELS
    }
    return markdown(pd.DataFrame.from_dict(rows, "index").rename_axis("100,000 nodes"))


def _time_and_memory(n: int, count: int) -> tuple[float, float]:
    ns.DynamicModel(log_normal_stack(1000, "snapshots", 3)).fit("vi", **FIT)
    before, graphs = peak_gigabytes(), log_normal_stack(n, "snapshots", count)
    time = seconds(
        lambda: ns.DynamicModel(graphs).fit("vi", **FIT), repeats=2 if n * count < 5e6 else 1
    )
    return time, peak_gigabytes() - before


def stack_growth(data: Path | None) -> str:
    rows = {}
    for n in (10_000, 100_000):
        few, many = (np.array(in_new_process(_time_and_memory, n, count)) for count in (10, 100))
        rows[f"{n:,}"] = {
            "10 snapshots": f"{few[0]:.1f} s, {few[1]:.2f} GB",
            "100 snapshots": f"{many[0]:.1f} s, {many[1]:.2f} GB",
            "growth of time": f"{many[0] / few[0]:.1f}×",
            "of memory": f"{many[1] / few[1]:.1f}×",
        }
    return markdown(pd.DataFrame.from_dict(rows, "index").rename_axis("nodes"))


def stack_sampling(data: Path | None) -> str:
    rows = {}
    for n in (100, 1000, 5000):
        model = ns.DynamicModel(log_normal_stack(n, "snapshots", 3))
        model.fit("mcmc", warmup=4, draws=4, **FIT)
        time, post = timed(partial(model.fit, "mcmc", seed=1, chains=2, draws=500, **FIT))
        rows[f"{n:,}"] = {
            "MCMC": f"{time:.1f} s",
            "÷ VI": f"{time / seconds(partial(model.fit, 'vi', **FIT)):.0f}×",
            "smallest ESS": f"{post.diagnostics()['ess'].min():,.0f}",
        }
    return markdown(pd.DataFrame.from_dict(rows, "index").rename_axis("nodes"))


NETWORKS = {"vi": 150, "mcmc": 20}
PLANTED = {"4 layers": ("layers", 300, 4, 0.75), "12 snapshots": ("time", 300, 12, 0.9)}


def _recovery(name: str, method: str, seed: int) -> dict[str, float]:
    options = {"seed": seed, "chains": 2, "warmup": 300} if method == "mcmc" else {}
    case = PlantedStack(*PLANTED[name], seed=seed)
    return case.recovery(case.model().fit(method, threads=1, **FIT, **options))


def stack_recovery(data: Path | None) -> str:
    rows = {}
    with ProcessPoolExecutor() as pool:
        for name in PLANTED:
            for method, networks in NETWORKS.items():
                each = pool.map(_recovery, [name] * networks, [method] * networks, range(networks))
                table = pd.DataFrame(each)
                rows[f"{name}, {method}"] = {
                    **{x: f"{table[x].mean():.1%}" for x in ("delta", "mu", "tau2", "correlation")},
                    "error ÷ separate fits'": f"{table['error ratio'].mean():.2f}",
                    "error in correlation": "{:.3f}, at worst {:.3f}".format(
                        *table["correlation error"].agg(["mean", "max"])
                    ),
                }
    return markdown(pd.DataFrame.from_dict(rows, "index").rename_axis("coverage of"))


def forecasts(data: Path | None) -> str:
    if data is None:
        return ""
    warnings.simplefilter("ignore", ns.NetsocialityWarning)  # most students are silent in any week
    events = pd.read_csv(data / "time" / "collegemsg_ties.csv")
    weeks = list(ns.snapshots(events, every="7D", directed=True).values())
    joined = list(accumulate(map(set, weeks), set.union))
    cases: dict[str, Any] = {
        "effects alone": lambda k: ns.DynamicModel(weeks[:k]),
        "`persistence=True`": lambda k: ns.DynamicModel(weeks[:k], persistence=True),
        "and `present=` from a student's first message": lambda k: ns.DynamicModel(
            weeks[:k], persistence=True, present=joined[:k]
        ),
    }
    table = pd.DataFrame.from_dict(
        {
            name: {f"week {k}": forecast_auc(weeks, k, model(k)) for k in (6, 8, 12, 16, 20)}
            for name, model in cases.items()
        },
        "index",
    )
    return markdown(table.assign(mean=table.mean(axis=1)).map("{:.3f}".format).rename_axis("AUC"))
