"""Weights, pair covariates and reciprocity: their cost, and the coverage of their intervals."""

from __future__ import annotations

import sys
import warnings
from concurrent.futures import ProcessPoolExecutor
from functools import partial
from pathlib import Path
from typing import Any

import networkx as nx
import numpy as np
import pandas as pd
from measure import (
    in_new_process,
    in_turns,
    log_normal_ends,
    peak_gigabytes,
    timed,
)
from peers import least_ess, rates
from report import markdown
from scipy import sparse, special

import netsociality as ns

sys.path.insert(0, str(Path(__file__).parents[1]))  # the planted networks are the tests'
from tests.make_extension_references import dense_predictor
from tests.weighted import Planted

FIT = {"progress": False, "annotate": False}
SHORT_CHAINS = {"chains": 2, "warmup": 100, "draws": 200, "seed": 1}


def weighted_graph(n: int, family: str) -> sparse.csr_array:
    """The yardstick's ties. Poisson counts are its repeats; the others' weights are drawn."""
    ends, rng = np.sort(log_normal_ends(n), axis=0), np.random.default_rng(1)
    rows, cols = ends[:, ends[0] != ends[1]]
    upper = sparse.csr_array((np.ones(len(rows)), (rows, cols)), shape=(n, n))
    if family == "negative-binomial":
        upper.data = rng.logseries(0.7, upper.nnz).astype(float)
    if family == "ordinal":
        upper.data = rng.choice([1.0, 2, 3, 4], upper.nnz, p=[0.5, 0.3, 0.15, 0.05])
    if family in ("normal", "tobit"):
        upper.data = rng.exponential(size=upper.nnz)
    return upper + upper.T


def _model(n: int, case: str) -> Any:
    matrix = weighted_graph(n, case)
    if case == "binary":
        return ns.SocialityModel(matrix)
    if case != "sparse covariate":
        return ns.SocialityModel(matrix, weight=True, family=case)
    ties = sparse.triu(matrix).tocoo()
    ends = np.hstack([np.array(ties.coords)[:, ::10], log_normal_ends(n, seed=1)[:, : n // 2]])
    kin = sparse.csr_array((np.ones(ends.shape[1]), tuple(ends)), shape=(n, n))
    return ns.SocialityModel(matrix, pair_covariates={"kin": (kin + kin.T) > 0})


def families(data: Path | None) -> str:
    warnings.simplefilter("ignore", ns.NetsocialityWarning)  # the chains are short on purpose
    cases = [
        "binary",
        "negative-binomial",
        "poisson",
        "ordinal",
        "normal",
        "tobit",
        "sparse covariate",
    ]
    table = pd.DataFrame(index=pd.Index(cases, name="model"))
    for method, options in (("vi", {}), ("mcmc", SHORT_CHAINS)):
        times = {}
        for n in (10_000, 100_000):
            fits = [partial(_model(n, case).fit, method, **FIT, **options) for case in cases]
            times[n] = in_turns(2 if method == "mcmc" and n > 10_000 else 3, *fits)
        large = times[100_000]
        table[method] = [f"{seconds:.1f} s" for seconds in large]
        table[f"{method} ÷ binary"] = [f"{ratio:.1f}×" for ratio in large / large[0]]
        table[f"{method} growth"] = [f"{ratio:.0f}×" for ratio in large / times[10_000]]
    return markdown(table)


def _counts_in_pymc(graph: nx.Graph) -> Any:
    import pymc as pm

    pairs = np.triu_indices(len(graph), 1)
    with pm.Model() as model:
        mean = pm.math.exp(dense_predictor(graph)[pairs])
        observed = nx.to_numpy_array(graph)[pairs]
        pm.NegativeBinomial("y", mu=mean, alpha=pm.LogNormal("shape", 0, 2), observed=observed)
    return model


def _reciprocity_in_pymc(graph: nx.DiGraph) -> Any:
    import pymc as pm
    import pytensor.tensor as pt

    y, (i, j) = nx.to_numpy_array(graph), np.triu_indices(len(graph), 1)
    with pm.Model() as model:
        eta, kappa = dense_predictor(graph), pm.Normal("reciprocity", 0, 2)
        p, back = (pt.erfc(-eta[arcs] / np.sqrt(2)) / 2 for arcs in ((i, j), (j, i)))
        alone = (1 - y[i, j] + (2 * y[i, j] - 1) * p) * (1 - y[j, i] + (2 * y[j, i] - 1) * back)
        total = pt.log(alone / (1 + pt.expm1(kappa) * p * back)).sum()
        pm.Potential("y", total + kappa * np.sum(y[i, j] * y[j, i]))
    return model


def _rates_of(ours: Any, theirs: Any) -> dict[str, str]:
    """Of the least ESS among δ and the scalars but σ², with our default schedule on both sides."""
    import nutpie

    def our_rate(seed: int) -> float:
        time, post = timed(lambda: ours.fit("mcmc", seed=seed, **FIT))
        draws = post.draws()
        kept = draws.keys() - {"sigma2"} - ({"delta"} if "delta_sender" in draws else set())
        return least_ess([draws[x].reshape(4, 1000, -1) for x in kept]) / time

    def their_rate(seed: int) -> float:
        settings = {"chains": 4, "cores": 2, "seed": seed, "progress_bar": False}
        time, trace = timed(lambda: nutpie.sample(compiled, tune=500, draws=1000, **settings))
        return least_ess([trace.posterior[name].to_numpy() for name in names]) / time

    names = ["delta", *ours.fit("mcmc", seed=0, **FIT).summary().index.drop("sigma2")]
    compiled = nutpie.compile_pymc_model(theirs)
    nutpie.sample(compiled, tune=5, draws=5, progress_bar=False)
    return rates(np.median([*map(our_rate, range(1, 6))]), np.median([*map(their_rate, (1, 2, 3))]))


def weighted_nuts(data: Path | None) -> str | None:
    if data is None:
        return None
    lesmis = nx.les_miserables_graph()
    friends = nx.empty_graph(pd.read_csv(data / "layers/lazega_nodes.csv")["id"], nx.DiGraph)
    arcs = pd.read_csv(data / "layers/lazega_ties.csv").query("layer == 'friendship'")
    friends.add_edges_from(arcs[["source", "target"]].values.tolist())
    rows = {
        "counts on Les Misérables": _rates_of(
            ns.SocialityModel(lesmis, weight="weight"), _counts_in_pymc(lesmis)
        ),
        "reciprocity in Lazega's friendships": _rates_of(
            ns.SocialityModel(friends, reciprocity=True), _reciprocity_in_pymc(friends)
        ),
    }
    return markdown(pd.DataFrame(rows).T.rename_axis("model"))


def _distances(n: int) -> tuple[sparse.csr_array, np.ndarray]:
    """Ties that fall with distance in a unit square, by −2 for each unit of it."""
    rng = np.random.default_rng(0)
    (east, north), delta = rng.random((2, n)), rng.normal(0, 0.3, n)
    km, rows = np.empty((n, n)), []
    for i in range(n):
        km[i] = np.hypot(east - east[i], north - north[i])
        chance = special.ndtr(-2.2 + delta[i] + delta - 2 * km[i]) * (np.arange(n) > i)
        rows.append(sparse.csr_array(rng.random((1, n)) < chance))
    upper = sparse.vstack(rows)
    return upper + upper.T, km


def _dense_fit(method: str) -> dict[str, str]:
    small, small_km = _distances(100)
    for covariates in (None, {"km": small_km}):  # so that nothing is compiled while it is timed
        ns.SocialityModel(small, pair_covariates=covariates).fit(method, **FIT)
    matrix, km = _distances(5000)
    making, model = timed(lambda: ns.SocialityModel(matrix, pair_covariates={"km": km}))
    options = FIT | (SHORT_CHAINS if method == "mcmc" else {})
    fitting, post = timed(lambda: model.fit(method, **options))
    peak, row = peak_gigabytes(), post.summary().loc["pair[km]"]
    plain = timed(lambda: ns.SocialityModel(matrix).fit(method, **options))[0]
    return {
        "reading": f"{making:.0f} s",
        "fit": f"{fitting:.0f} s",
        "÷ no covariate": f"{fitting / plain:,.0f}×",
        "peak memory": f"{peak:.1f} GB",
        "β, whose truth is −2": f"{row['mean']:.3f} ± {row['sd']:.3f}",
    }


def dense_covariate(data: Path | None) -> str:
    rows = {method: in_new_process(_dense_fit, method) for method in ("vi", "mcmc")}
    return markdown(pd.DataFrame(rows).T.rename_axis("method"))


COVERED = {
    "negative binomial": ("negative-binomial", "undirected", "kin", 50),
    "Poisson": ("poisson", "two-mode", "exposure km", 50),
    "binomial": ("binomial", "undirected", "", 30),
    "ordinal": ("ordinal", "undirected", "", 40),
    "reciprocity": ("reciprocity", "directed", "km", 35),
}
NETWORKS = 500


def _covers(name: str, seed: int) -> dict[tuple[str, str], float]:
    warnings.simplefilter("ignore", ns.NetsocialityWarning)
    case, result = Planted(*COVERED[name], seed=seed), {}
    for method, options in (("vi", {}), ("mcmc", {"chains": 2, "warmup": 200, "draws": 600})):
        post = case.model().fit(method, seed=seed, threads=1, **FIT, **options)
        roles = {"delta": None}
        if case.kind == "directed":
            roles = {f"delta_{role}": role for role in ("sender", "receiver")}
        limits = pd.concat([post.intervals(role=role) for role in roles.values()])
        truth = np.concatenate([case.truth[key] for key in roles])
        result["δ", method] = np.mean((limits["lower"] < truth) & (truth < limits["upper"]))
        for row, (lower, upper) in post.summary()[["lower", "upper"]].iterrows():
            if row in case.truth and row != "mu":
                result[f"`{row}`", method] = float(lower < case.truth[row] < upper)
    return result


def weighted_coverage(data: Path | None) -> str:
    _covers("ordinal", 0)  # so that the workers need not compile
    tables = {}
    with ProcessPoolExecutor() as pool:
        for name in COVERED:
            runs = pd.DataFrame(pool.map(partial(_covers, name), range(NETWORKS), chunksize=20))
            tables[name] = pd.Series(runs.mean().to_dict()).unstack()[["vi", "mcmc"]]
    table = pd.concat(tables).map("{:.1%}".format).rename_axis(["model", "of"]).reset_index("of")
    return markdown(table)
