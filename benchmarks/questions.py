"""What a user asks of a large fit: ranks, notable pairs and outbreaks."""

from __future__ import annotations

from functools import partial
from pathlib import Path

import pandas as pd
from measure import in_turns, log_normal_graph, multiplier
from report import markdown

import netsociality as ns

NODES, PRODUCTS = 100_000, 200


def questions(data: Path | None) -> str:
    fit = partial(ns.SocialityModel(log_normal_graph(NODES)).fit, progress=False)
    post = fit()
    calls = {
        "contrast(a, b)": partial(post.contrast, 0, 1),
        "likely_ties()": post.likely_ties,
        "likely_ties(node=a)": partial(post.likely_ties, node=0),
        "surprising_ties()": post.surprising_ties,
        "ranks()": post.ranks,
    }
    of_fit, *times = in_turns(4, fit, *calls.values())
    rows = {
        f"`{name}`": {"time": f"{time:.2f} s", "in VI fits": f"{time / of_fit:.2f}"}
        for name, time in zip(calls, times, strict=True)
    }
    return markdown(pd.DataFrame(rows).T.rename_axis("call"))


def contagion(data: Path | None) -> str:
    matrix, rows = log_normal_graph(NODES), []
    post = ns.SocialityModel(matrix).fit(progress=False)
    cases = [("observed", transmission, 1000) for transmission in (0.1, 0.5, 0.9, 1)]
    for network, transmission, size in [*cases, ("replicates", 0.1, 100)]:
        spread = partial(post.spread, range(10), transmission, size, network, seed=1)
        reached = spread().sizes.mean() / NODES
        products, time = in_turns(3, multiplier(matrix, PRODUCTS), spread)
        rows.append(
            {
                "network": network,
                "transmission": f"{transmission:g}",
                "runs": f"{size:,}",
                "nodes reached": f"{reached:.0%}",
                "time": f"{time:.1f} s",
                "in SpMV": f"{time / products * PRODUCTS:,.0f}",
            }
        )
    return markdown(pd.DataFrame(rows).set_index("network"))
