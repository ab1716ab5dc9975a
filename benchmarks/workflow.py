"""What surrounds a fit: starting up, conversion, analysis and the command."""

from __future__ import annotations

import io
import os
import subprocess
import sys
import tempfile
from collections.abc import Iterator
from contextlib import redirect_stderr, redirect_stdout
from functools import partial
from pathlib import Path

import networkx as nx
import numpy as np
import pandas as pd
from measure import (
    ROOT,
    in_new_process,
    in_turns,
    log_normal_ends,
    log_normal_graph,
    multiplier,
    peak_gigabytes,
    seconds,
    timed,
)
from report import markdown

import netsociality as ns
from netsociality.cli import main

IMPORTS = "import networkx as nx, netsociality as ns; G = nx.karate_club_graph()"
FIRST_FITS = {
    '`"vi"`': "ns.SocialityModel(G).fit('vi', progress=False)",
    '`"mcmc"`': "ns.SocialityModel(G).fit('mcmc', seed=1, progress=False)",
    '`"mcmc"`, with weights': (
        "ns.SocialityModel(G, weight='weight').fit('mcmc', seed=1, progress=False)"
    ),
    "communities": "ns.CommunityModel(G).fit(seed=1, progress=False)",
}
AFTER_A_FIT = {
    "partition()": lambda post: post.partition(),
    "simulate()": lambda post: post.simulate(),
    "waic()": lambda post: post.waic(),
    "check(size=20)": lambda post: post.check(20),
}


def _processes(code: str, count: int) -> list[float]:
    """The time of each whole process. Their cache of kernels starts empty."""
    with tempfile.TemporaryDirectory() as cache:
        environment = os.environ | {"NUMBA_CACHE_DIR": cache}
        run = partial(
            subprocess.check_call, [sys.executable, "-c", code], env=environment, cwd=ROOT
        )
        return [timed(run)[0] for _ in range(count)]


def start_up(data: Path | None) -> str:
    rows = {}
    for name, fit in FIRST_FITS.items():
        rounds = [_processes(IMPORTS, 1) + _processes(f"{IMPORTS}; {fit}", 2) for _ in range(3)]
        imports, first, later = np.min(rounds, axis=0)
        rows[name] = {
            "a first-ever process": f"{first:.1f} s",
            "÷ one that only imports": f"{first / imports:.1f}",
            "a later process": f"{later:.1f} s",
        }
    return markdown(pd.DataFrame(rows).T.rename_axis("karate club"))


def _after_a_fit() -> dict[str, dict[str, str]]:
    matrix, products = log_normal_graph(100_000), 200
    post = ns.SocialityModel(matrix).fit(progress=False)
    calls = (partial(call, post) for call in AFTER_A_FIT.values())
    spmv, *times = in_turns(4, multiplier(matrix, products), *calls)
    return {
        f"`{name}`": {"time": f"{time:.2f} s", "in SpMV": f"{time / spmv * products:,.0f}"}
        for name, time in zip(AFTER_A_FIT, times, strict=True)
    }


def after_a_fit(data: Path | None) -> str:
    return markdown(pd.DataFrame(in_new_process(_after_a_fit)).T.rename_axis("call"))


def conversion(data: Path | None) -> str:
    graph = nx.Graph(log_normal_graph(100_000))
    post = ns.SocialityModel(graph).fit(progress=False)
    ours = seconds(lambda: ns.SocialityModel(graph)) + seconds(post.annotate)
    theirs = seconds(lambda: nx.to_scipy_sparse_array(graph))
    return (
        f"For a NetworkX graph of 100,000 nodes, conversion and annotation together take "
        f"{ours:.2f} s, which is {ours / theirs:.2f}× the time of `nx.to_scipy_sparse_array`."
    )


def _analysis(path: Path, method: str) -> dict[str, str]:
    options = {"chains": 2, "warmup": 100, "draws": 500} if method == "mcmc" else {}
    model = ns.SocialityModel(ns.read_graph(path))
    fit, post = timed(lambda: model.fit(method, seed=1, progress=False, **options))
    times = {name: seconds(partial(call, post), 2) for name, call in AFTER_A_FIT.items()}
    row = {f"`{name}`": f"{time:.1f} s ({time / fit:.1f}×)" for name, time in times.items()}
    return {"fit": f"{fit:.1f} s", **row, "peak": f"{peak_gigabytes():.1f} GB"}


def analysis(data: Path | None) -> str | None:
    if data is None:
        return None
    rows = {
        f'`"{m}"`': in_new_process(_analysis, data / "large" / "douban.mtx", m)
        for m in ("vi", "mcmc")
    }
    return markdown(pd.DataFrame(rows).T)


def _command(path: Path) -> tuple[float, float, float]:
    """The command's time and peak memory, and then the time of the VI fit alone."""
    arguments = ["fit", str(path), "-o", str(path.with_name("scores.csv"))]
    with redirect_stdout(io.StringIO()), redirect_stderr(io.StringIO()):
        time, code = timed(lambda: main(arguments))
    assert code == 0
    peak = peak_gigabytes()
    model = ns.SocialityModel(log_normal_graph(1_000_000))
    return time, peak, timed(lambda: model.fit(progress=False))[0]


def _edge_lists() -> Iterator[tuple[str, pd.DataFrame, bool]]:
    """Each with what it holds, and whether it is saved with its header."""
    ends = pd.DataFrame(log_normal_ends(1_000_000).T, columns=["source", "target"])
    rng = np.random.default_rng(0)
    times = np.sort(rng.integers(1_500_000_000, 1_700_000_000, len(ends)))
    weights = rng.uniform(0.1, 10, len(ends)).round(6)
    dates = np.datetime_as_string(times.astype("datetime64[s]"))
    yield "numbered nodes", ends, True
    yield "named nodes, as in `user_123456`", "user_" + ends.astype(str), True
    yield "numbered nodes, ISO times", ends.assign(time=dates), True
    yield "numbered nodes, real weights, Unix times", ends.assign(weight=weights, time=times), True
    yield "numbered nodes, Unix times, no header", ends.assign(time=times), False


def command(data: Path | None) -> str:
    rows = {}
    with tempfile.TemporaryDirectory() as folder:
        for columns, table, header in _edge_lists():
            table.to_csv(path := Path(folder, "ties.csv"), index=False, header=header)
            times, peaks, fits = zip(
                *(in_new_process(_command, path) for _ in range(3)), strict=True
            )
            rows[columns] = {
                "command": f"{min(times):.1f} s",
                "VI fit alone": f"{min(fits):.1f} s",
                "ratio": f"{min(times) / min(fits):.2f}",
                "peak": f"{max(peaks):.2f} GB",
            }
    return markdown(pd.DataFrame(rows).T.rename_axis("columns"))
