"""VI and default MCMC on every extreme shape that the tests know."""

from __future__ import annotations

import sys
import warnings
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
from measure import timed
from report import markdown

import netsociality as ns

# First on the path, because bicm, which NEMtropy needs, installs a package called `tests` too.
sys.path.insert(0, str(Path(__file__).parents[1]))
from tests.shapes import SHAPES, errors, fit_vi, long_mcmc, shape


def _try(name: str) -> dict[str, Any]:
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", ns.NetsocialityWarning)
        model = ns.SocialityModel(shape(name))
        time, default = timed(lambda: model.fit("mcmc", seed=1, annotate=False, progress=False))
        fast, warned = fit_vi(model)
        error, sd_ratios = np.nan, np.array([np.nan])
        if not warned:
            error, sd_ratios = errors(fast, long_mcmc(model))
    row = {
        "nodes": int(name.rpartition(" ")[2]),
        "warned": warned,
        "error": error,
        "narrowest": sd_ratios.min(),
        "widest": sd_ratios.max(),
        "converged": default.converged,
        "ran on": default._fitted.estimate.thin > 1,
        "time": time,
    }
    print(name, *(f"{key} {value:.3g}" for key, value in row.items()), sep="; ", file=sys.stderr)
    return row


def _summary(rows: pd.DataFrame) -> dict[str, Any]:
    return {
        "graphs": len(rows),
        "VI warns": rows["warned"].sum(),
        "largest error": f"{rows['error'].max():.2f}",
        "sd ratios": f"{rows['narrowest'].min():.2f} to {rows['widest'].max():.2f}",
        "MCMC converges": rows["converged"].sum(),
        "ran on": rows["ran on"].sum(),
        "slowest": f"{rows['time'].max():.0f} s",
    }


def extremes(data: Path | None) -> str:
    for name in ("star, as it is, undirected, 5", "grid, as it is, undirected, 100"):
        _try(name)  # compiles both sweeps
    rows = pd.DataFrame(map(_try, SHAPES))
    table = {str(nodes): _summary(group) for nodes, group in rows.groupby("nodes")}
    return markdown(pd.DataFrame(table | {"all": _summary(rows)}).T.rename_axis("nodes"))
