"""What surrounds a fit: starting up, conversion, analysis and the command."""

from __future__ import annotations

import io
import os
import subprocess
import sys
import tempfile
from collections.abc import Iterator
from contextlib import redirect_stderr, redirect_stdout
from pathlib import Path

import networkx as nx
import numpy as np
import pandas as pd
from measure import (
    in_new_process,
    log_normal_ends,
    log_normal_graph,
    peak_gigabytes,
    seconds,
    timed,
)
from report import markdown

import netsociality as ns
from netsociality.cli import main

KARATE = """
import networkx as nx, netsociality as ns
ns.SocialityModel(nx.karate_club_graph()).fit({!r}, progress=False)
"""


def start_up(data: Path | None) -> str:
    def run(code: str) -> float:
        return timed(
            lambda: subprocess.run([sys.executable, "-c", code], env=environment, check=True)
        )[0]

    rows = {}
    for method in ("vi", "mcmc"):
        with tempfile.TemporaryDirectory() as cache:
            environment = os.environ | {"NUMBA_CACHE_DIR": cache}
            first, *later = (run(KARATE.format(method)) for _ in range(4))
            imports = min(run("import networkx, numba, pandas, scipy.sparse") for _ in range(3))
        rows[f'`"{method}"`'] = [first, min(later), imports]
    columns = [
        "first ever, with compilation",
        "a later process",
        "importing the dependencies alone",
    ]
    return markdown(pd.DataFrame(rows, columns).T.map("{:.1f} s".format).rename_axis("karate fit"))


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
    calls = {
        "partition()": post.partition,
        "simulate()": post.simulate,
        "waic()": post.waic,
        "check(size=20)": lambda: post.check(20),
    }
    times = {name: timed(call)[0] for name, call in calls.items()}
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
