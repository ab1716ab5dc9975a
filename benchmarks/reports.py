"""What a report and a workbook cost, beside the fit and the check that a user would run anyway."""

from __future__ import annotations

import tempfile
from collections.abc import Callable
from functools import partial
from pathlib import Path
from typing import Any

import networkx as nx
import pandas as pd
from measure import in_turns, log_normal_ends, log_normal_graph, matrix_of, timed
from report import markdown

import netsociality as ns
from netsociality.posterior.base import fitted_of
from netsociality.posterior.network_plot import places_of
from netsociality.posterior.report.explorer import Explorer


def _series(n: int, count: int) -> Any:
    waves = [matrix_of(log_normal_ends(n, seed), n, directed=True) for seed in range(count)]
    return ns.DynamicModel(waves)


MODELS: dict[str, Callable[[], Any]] = {
    "Les Misérables": lambda: ns.SocialityModel(nx.les_miserables_graph()),
    "the same, with communities": lambda: ns.CommunityModel(nx.les_miserables_graph()),
    "300 nodes": lambda: ns.SocialityModel(log_normal_graph(300)),
    "300 nodes, directed, 20 snapshots": partial(_series, 300, 20),
    "1,000 nodes": lambda: ns.SocialityModel(log_normal_graph(1000)),
    "10,000 nodes": lambda: ns.SocialityModel(log_normal_graph(10_000)),
    "100,000 nodes": lambda: ns.SocialityModel(log_normal_graph(100_000)),
}


def _row(model: Any, folder: Path) -> dict[str, str]:
    fit = partial(model.fit, seed=1, progress=False)
    post, page = fit(), folder / "report.html"
    layout = partial(places_of, fitted_of(post), Explorer(fitted_of(post), 0).nodes, None, 0)
    *parts, report = in_turns(5, fit, partial(post.check, 20), layout, partial(post.report, page))
    workbook, _ = timed(partial(post.to_excel, folder / "scores.xlsx"))
    return {
        **{name: f"{x:.2f} s" for name, x in zip(("fit", "check", "layout"), parts, strict=True)},
        "report": f"{report:.2f} s",
        "÷ those three": f"{report / sum(parts):.2f}",
        "its size": f"{page.stat().st_size / 1e6:.1f} MB",
        "workbook": f"{workbook:.2f} s",
    }


def reports(data: Path | None) -> str:
    import openpyxl  # noqa: F401  (so that the first workbook is not charged for it)

    with tempfile.TemporaryDirectory() as folder:
        rows = {name: _row(make(), Path(folder)) for name, make in MODELS.items()}
    return markdown(pd.DataFrame(rows).T.rename_axis("network"))
