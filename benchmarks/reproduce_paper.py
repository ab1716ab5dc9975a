"""Reproduce the paper's tables from a folder of its networks as Matrix Market files.

Each finished job is kept in the work folder, so the command resumes where it stopped.
"""

from __future__ import annotations

import argparse
import json
import time
import warnings
from collections.abc import Callable
from pathlib import Path
from typing import Any

import joblib
import networkx as nx
import numpy as np
import pandas as pd
import scipy.io
from report import hardware, markdown, replace_section
from sklearn.metrics import roc_auc_score

import netsociality as ns
from netsociality.studies.folds import Folds

NETWORKS = (
    *("zach", "bktec", "foot", "hitech", "kaptail", "bkham", "dol", "glossgt", "lesmis", "salter"),
    *("polbooks", "adjnoun", "football", "nine", "gen", "fblog", "jazz", "partner", "indus"),
    "science",
)
LATENT = {"distance": ns.DistanceModel, "class": ns.ClassModel, "eigen": ns.EigenModel}
MODELS = ("sociality", *LATENT, "distance + sociality", "eigen + sociality")
FOLDS, FOLD_SETTINGS = 5, {"chains": 4, "warmup": 300, "draws": 300}
STACK_SETTINGS = FOLD_SETTINGS | {"chains": 2}  # it takes six times as many fits
SIZES, REPEATS, MU, TAU2 = (25, 50, 100, 200), 100, -2.0, 0.5
QUIET = {"annotate": False, "progress": False, "threads": 1}


def table_one(path: Path) -> dict[str, Any]:
    model = ns.SocialityModel(scipy.io.mmread(path, spmatrix=False))
    options = {"gibbs": {"draws": 10_000}, "mcmc": {"draws": 10_000}, "cavi": {}, "vi": {}}
    fits = {method: model.fit(method, seed=1, **QUIET, **more) for method, more in options.items()}
    return {method: post.summary().iloc[:, :4].to_numpy().tolist() for method, post in fits.items()}


def statistics(path: Path) -> dict[str, Any]:
    graph = nx.Graph(scipy.io.mmread(path, spmatrix=False))
    return {
        "nodes": len(graph),
        "ties": graph.number_of_edges(),
        "density": nx.density(graph),
        "transitivity": nx.transitivity(graph),
        "assortativity": nx.degree_assortativity_coefficient(graph),
    }


def make_model(name: str, matrix: Any, missing: Any = None) -> Any:
    kind, _, sociality = name.partition(" + ")
    if kind in LATENT:
        return LATENT[kind](matrix, sociality=bool(sociality), missing=missing)
    return ns.SocialityModel(matrix, missing=missing)


def scores(path: Path, name: str) -> dict[str, Any]:
    model = make_model(name, scipy.io.mmread(path, spmatrix=False))
    post = model.fit("mcmc", seed=1, **QUIET)
    folds = ns.cross_validate(
        model, seed=1, method="mcmc", progress=False, threads=1, **FOLD_SETTINGS
    )
    return {"waic": post.waic().value, "converged": post.converged, "auc": folds.auc.mean()}


def stacking(path: Path, fold: int) -> dict[str, Any]:
    """AUC on one fold of `scores`. `compare` never sees its pairs, and makes folds of the rest."""
    matrix = scipy.io.mmread(path, spmatrix=False).tocsr()
    network = ns.SocialityModel(matrix)._specification.network
    test = Folds(network, FOLDS, np.random.SeedSequence(1)).pairs[fold]
    pairs, are_ties = test.T.tolist(), np.ravel(matrix[*test] != 0)
    models = {name: make_model(name, matrix, missing=pairs) for name in MODELS}
    table = ns.compare(models, seed=1, method="mcmc", progress=False, threads=1, **STACK_SETTINGS)
    predictors = table.posteriors | {"stacked": table}
    return {name: roc_auc_score(are_ties, x.predict(pairs)) for name, x in predictors.items()}


def simulation(n: int, method: str) -> dict[str, Any]:
    results = []
    for seed in range(REPEATS):
        graph = ns.sociality_graph(n, MU, TAU2, seed=seed)
        truth = np.array([value for _, value in graph.nodes(data="true_sociality")])
        started = time.perf_counter()
        post = ns.SocialityModel(graph).fit(method, seed=seed, **QUIET)
        seconds, table = time.perf_counter() - started, post.intervals()
        rmse = np.sqrt(np.mean((table["mean"] - truth) ** 2))
        results.append(
            (seconds, rmse, np.mean((table["lower"] < truth) & (truth < table["upper"])))
        )
    seconds, rmse, coverage = np.transpose(results)
    return {"seconds": np.median(seconds), "RMSE": rmse.mean(), "coverage": coverage.mean()}


def finish(record: Path, job: Callable[..., Any], *arguments: Any) -> dict[str, Any]:
    if not record.exists():
        started = time.perf_counter()
        with warnings.catch_warnings():
            warnings.simplefilter("ignore", ns.NetsocialityWarning)  # the table marks these fits
            result = job(*arguments)
        partial = record.with_suffix(".partial")
        partial.write_text(json.dumps({"result": result, "seconds": time.perf_counter() - started}))
        partial.replace(record)
    return json.loads(record.read_text())


def beside(ours: float, theirs: float | None, digits: int) -> str:
    return f"{ours:.{digits}f}" + ("" if theirs is None else f" ({theirs:.{digits}f})")


def score_table(
    done: dict[str, Any], paper: dict[str, Any], score: str, digits: int
) -> pd.DataFrame:
    table = pd.DataFrame("", pd.Index(NETWORKS, name="network"), MODELS)
    for model in MODELS:
        ours = [done[f"{network} {model}"] for network in NETWORKS]
        theirs = [paper.get(score, {}).get(network, {}).get(model) for network in NETWORKS]
        table.loc[list(NETWORKS), model] = [
            beside(own[score], other, digits)
            + ("†" if score == "waic" and not own["converged"] else "")
            for own, other in zip(ours, theirs, strict=True)
        ]
        if score == "auc":
            their_mean = None if None in theirs else np.mean(theirs)
            table.loc["**mean**", model] = beside(
                np.mean([own[score] for own in ours]), their_mean, digits
            )
    return table


def stacking_table(done: dict[str, Any]) -> pd.DataFrame:
    means = {
        network: pd.DataFrame(done[f"{network} stacking {k}"] for k in range(FOLDS)).mean()
        for network in NETWORKS
    }
    aucs = pd.DataFrame(means).T[[*MODELS, "stacked"]]
    behind_best = aucs[list(MODELS)].max(axis=1).to_numpy()[:, None] - aucs
    rows = {"mean AUC": aucs.mean(), "furthest behind a network's best model": behind_best.max()}
    return pd.DataFrame(rows).T.map("{:.3f}".format)


def tables(done: dict[str, Any], paper: dict[str, Any]) -> dict[str, pd.DataFrame]:
    published = paper.get("table1_lazega34", {})
    first = {}
    for method, rows in done["table 1"].items():
        theirs = published.get({"gibbs": "mcmc", "cavi": "vi"}.get(method, ""), {})
        for name, row in zip(("mu", "sigma2", "tau2"), rows, strict=True):
            first[f"`{method}` {name}"] = [
                beside(*pair, 4) for pair in zip(row, theirs.get(name, [None] * 4), strict=True)
            ]
    simulated = {
        n: {
            f"{method} {key}": x
            for method in ("mcmc", "vi")
            for key, x in done[f"{method} {n}"].items()
        }
        for n in SIZES
    }
    counts = {network: done[f"{network} statistics"] for network in NETWORKS}
    return {
        "table 1": pd.DataFrame.from_dict(first, "index", columns=["mean", "sd", "2.5%", "97.5%"]),
        "networks": pd.DataFrame.from_dict(counts, "index").round(3).rename_axis("network"),
        "waic": score_table(done, paper, "waic", 0),
        "auc": score_table(done, paper, "auc", 3),
        "stacking": stacking_table(done),
        "simulation": pd.DataFrame.from_dict(simulated, "index").round(3).rename_axis("n"),
    }


def time_taken(seconds: float) -> str:
    return f"The jobs take {seconds / 60:.0f} minutes in all, shared among the cores. {hardware()}"


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("networks", type=Path, help="a folder with zach.mtx, lazega34.mtx, ...")
    parser.add_argument("--published", type=Path, help="the paper's figures as JSON, to set beside")
    parser.add_argument("--work", type=Path, default=Path("build/paper"))
    parser.add_argument("--page", type=Path, help="a page whose marked tables are to be rewritten")
    parser.add_argument("--jobs", type=int, default=-1)
    arguments = parser.parse_args()
    files = {name: arguments.networks / f"{name}.mtx" for name in (*NETWORKS, "lazega34")}
    if absent := [path.name for path in files.values() if not path.is_file()]:
        parser.error(f"{arguments.networks} lacks {', '.join(absent)}")
    paper = json.loads(arguments.published.read_text()) if arguments.published else {}

    jobs: dict[str, tuple[Any, ...]] = {"table 1": (table_one, files["lazega34"])}
    for network in reversed(NETWORKS):  # the longest first, so that no core idles at the end
        jobs |= {f"{network} {model}": (scores, files[network], model) for model in MODELS}
        jobs |= {f"{network} stacking {k}": (stacking, files[network], k) for k in range(FOLDS)}
        jobs[f"{network} statistics"] = (statistics, files[network])
    jobs |= {f"{method} {n}": (simulation, n, method) for n in SIZES for method in ("mcmc", "vi")}
    arguments.work.mkdir(parents=True, exist_ok=True)
    records = joblib.Parallel(arguments.jobs, verbose=5)(
        joblib.delayed(finish)(arguments.work / f"{name}.json", *job) for name, job in jobs.items()
    )

    done = {name: record["result"] for name, record in zip(jobs, records, strict=True)}
    sections = {name: markdown(table) for name, table in tables(done, paper).items()}
    seconds = pd.Series([record["seconds"] for record in records], list(jobs))
    of_stacking = seconds.index.str.contains("stacking")
    sections["time"] = time_taken(seconds[~of_stacking].sum())
    sections["stacking"] += f"\n\n{time_taken(seconds[of_stacking].sum())}"
    for name, text in sections.items():
        print(f"\n## {name}\n\n{text}")
        if arguments.page:
            replace_section(arguments.page, name, text)


if __name__ == "__main__":
    main()
