"""The social relations model: its speed, and whether its intervals can be believed."""

from __future__ import annotations

import sys
import warnings
from collections.abc import Callable
from functools import partial
from itertools import product
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
from measure import timed
from peers import least_ess, rates
from report import markdown

import netsociality as ns
from netsociality.backends.registry import default_method

sys.path.insert(0, str(Path(__file__).parents[1]))  # the data and their models are the tests'
from tests import relations

FIT = {"progress": False, "annotate": False}
SCHEDULE = {"chains": 4, "warmup": 1000, "draws": 1000}
SHORT_CHAINS = {"chains": 1, "warmup": 200, "draws": 500}


def _effects_in_pymc(n: int, covariates: np.ndarray | None, centred: bool) -> Any:
    """μ + aᵢ + bⱼ, as a matrix."""
    import pymc as pm
    import pytensor.tensor as pt

    mu = pm.Normal("mu", 0, pt.sqrt(pm.InverseGamma("sigma2", 2, 1 / 3)))
    first, second = (
        pt.sqrt(pm.InverseGamma(f"tau2_{x}", 2.5, 1 / 3)) for x in ("sender", "receiver")
    )
    rho = pm.Deterministic("rho", 2 * pm.Beta("half_rho", 0.5, 0.5) - 1)
    sds = [first, second * pt.sqrt(1 - rho**2)]
    drawn, after = (sds, [1, 1]) if centred else ([1, 1], sds)
    a, own = (after[k] * pm.ZeroSumNormal(f"z{k}", drawn[k], shape=n) for k in range(2))
    effects = pt.stack([a, own + rho * second / first * a])
    if covariates is not None:
        standard = (covariates - covariates.mean(axis=0)) / covariates.std(axis=0)
        effects += pm.Normal("beta", 0, 2, shape=(2, standard.shape[1])) @ standard.T
    pm.Deterministic("delta", effects)
    return mu + effects[0][:, None] + effects[1]


def _matrix(pairs: pd.DataFrame, nodes: pd.DataFrame, column: str) -> np.ndarray:
    table = pairs.pivot(index="source", columns="target", values=column)
    return table.loc[nodes.index, nodes.index].to_numpy(float)


def _gifts_in_pymc(data: Path, centred: bool) -> Any:
    import pymc as pm
    import pytensor.tensor as pt

    y = _matrix(*relations.tables(data, "kosterleckie"), "gifts")
    i, j = np.triu_indices(len(y), 1)
    with pm.Model() as model:
        eta = _effects_in_pymc(len(y), None, centred)
        sd, r = pm.Exponential("dyad_sd", 1), pm.Uniform("dyad_correlation", -1, 1)
        z = pm.Normal("errors", shape=(2, len(i)))
        errors = sd * pt.stack([z[0], r * z[0] + pt.sqrt(1 - r**2) * z[1]])
        rates = pt.exp(pt.stack([eta[i, j], eta[j, i]]) + errors)
        pm.Poisson("y", rates, observed=np.array([y[i, j], y[j, i]]))
    return model


def _exports_in_pymc(data: Path, factors: int, centred: bool) -> Any:
    import pymc as pm
    import pytensor.tensor as pt

    pairs, nodes = relations.export_tables(data)
    y, *x = (_matrix(pairs, nodes, name) for name in ("y", *relations.PAIR_COVARIATES))
    y, (i, j) = (y - np.nanmean(y)) / np.nanstd(y), np.triu_indices(len(y), 1)
    x = np.nan_to_num([
        (each - np.nanmean(each)) / np.nanstd(each) if np.mean(each == 0) < 0.5
        else each / np.sqrt(np.nanmean(each[each != 0] ** 2))
        for each in x
    ])  # fmt: skip
    with pm.Model() as model:
        eta = _effects_in_pymc(len(y), nodes.to_numpy(), centred)
        eta += pt.tensordot(pm.Normal("pair", 0, 2, shape=len(x)), x, 1)
        if factors:
            # nutpie's own start leaves most chains in a lesser mode, so it is given the residuals'.
            left, sizes, right = np.linalg.svd(
                np.nan_to_num(y - np.nanmean(y, 0) - np.nanmean(y, 1)[:, None])
            )
            start = np.array([left[:, :factors], right[:factors].T]) * np.sqrt(sizes[:factors])
            sd = pt.sqrt(pm.InverseGamma("factor_variance", 2, 1 / 3))
            uv = pm.Normal("uv", 0, sd, shape=start.shape, initval=start)
            eta += uv[0] @ uv[1].T
        sd, r = pm.Exponential("error_sd", 1), pm.Uniform("dyad_correlation", -1, 1)
        u, v = (y[i, j] - eta[i, j]) / sd, (y[j, i] - eta[j, i]) / sd
        squares = pt.sum(u**2 - 2 * r * u * v + v**2) / (1 - r**2)
        pm.Potential("y", -squares / 2 - len(i) * pt.log(sd**2 * pt.sqrt(1 - r**2)))
    return model


def _nutpie_rate(model: Any) -> float:
    import nutpie

    compiled, chains = (
        nutpie.compile_pymc_model(model, jitter_rvs={x for x in model.free_RVs if x.name != "uv"}),
        SCHEDULE["chains"],
    )
    settings = {"chains": chains, "cores": 2, "seed": 1, "progress_bar": False}
    nutpie.sample(compiled, tune=5, draws=5, **settings)
    lengths = {"tune": SCHEDULE["warmup"], "draws": SCHEDULE["draws"]}
    time, trace = timed(lambda: nutpie.sample(compiled, **lengths, **settings))
    names = {*model.named_vars} - {"z0", "z1", "errors", "uv", "sigma2", "y"}
    # Chain by chain, so that one in a lesser mode does not count against it.
    draws = [trace.posterior[name].to_numpy() for name in names]
    return sum(least_ess([x[[k]] for x in draws]) for k in range(chains)) / time


def _our_rate(model: Any, seed: int) -> float:
    time, post = timed(lambda: model.fit(seed=seed, **FIT))
    kept = post._fitted.estimate.scalars | {"delta": post._fitted.estimate.arrays["delta"]}
    return least_ess([x for name, x in kept.items() if name != "sigma2"]) / time


def relations_nuts(data: Path | None) -> str | None:
    if data is None:
        return None
    warnings.simplefilter("ignore", ns.NetsocialityWarning)
    rivals = {
        "kosterleckie": lambda centred: _gifts_in_pymc(data, centred),
        "ir90s_0_factors": lambda centred: _exports_in_pymc(data, 0, centred),
        "ir90s_2_factors": lambda centred: _exports_in_pymc(data, 2, centred),
    }
    rows = {}
    for name, rival in rivals.items():
        (ours := relations.reference_model(data, name)).fit(draws=4, warmup=4, **FIT)
        theirs = max(_nutpie_rate(rival(centred)) for centred in (True, False))
        rows[f"`{name}`"] = rates(float(np.median([_our_rate(ours, k) for k in range(3)])), theirs)
    return markdown(pd.DataFrame(rows).T.rename_axis("model"))


def _verdict(make: Callable[[int], Any], row: str, truth: float, seed: int) -> tuple[bool, bool]:
    """Whether the row's interval misses the truth, and whether the fit warns of that."""
    model = make(seed)
    options = {} if default_method(model._specification) == "vi" else SHORT_CHAINS
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        lower, upper = model.fit(seed=seed, **FIT, **options).summary().loc[row, ["lower", "upper"]]
    return not lower < truth < upper, any("The intervals of" in str(x.message) for x in caught)


def _replicates(model: Any, **options: Any) -> Callable[[int], Any]:
    """Models like one that is fitted, of networks that are drawn from the fit."""
    with warnings.catch_warnings(action="ignore", category=ns.NetsocialityWarning):
        post = model.fit(seed=0, **FIT)
    return lambda seed: ns.SocialityModel(post.simulate(seed=seed), **options)


def relations_honesty(data: Path | None) -> str | None:
    if data is None:
        return None
    cases: dict[str, tuple[Any, str, float, int]] = {}
    for name in ("gifts", "exports"):
        for label, options in {"": {}, ", with reciprocity": {"reciprocity": True}}.items():
            make = partial(relations.with_noise, data, name, **options)
            cases[f"noise on the {name}{label}"] = make, "pair[noise]", 0, 150
    for overlap, family, factors in product((0.15, 0.5), ("normal", "binary"), range(3)):
        make = partial(relations.confounded, family, overlap, factors=factors)
        label = f"an overlap of {overlap}, {family}" + f", with `factors={factors}`" * (factors > 0)
        cases[label] = make, "pair[x]", 0.3, 100
    rows = {}
    for name, (make, row, truth, count) in cases.items():
        missed, warned = np.sum([_verdict(make, row, truth, seed) for seed in range(count)], axis=0)
        rows[name] = {"fits": count, "intervals that miss": missed, "fits that warn": warned}
    for name, make in _true_models(data).items():
        warned = sum(_verdict(make, "mu", 0, seed)[1] for seed in range(150))
        rows[f"replicates of {name}"] = {
            "fits": 150,
            "intervals that miss": "",
            "fits that warn": warned,
        }
    return markdown(pd.DataFrame(rows).T.rename_axis("data"))


def _true_models(data: Path) -> dict[str, Callable[[int], Any]]:
    def of(pairs: pd.DataFrame, names: list[str], **options: Any) -> Callable[[int], Any]:
        options["pair_covariates"] = {x: pairs[["source", "target", x]] for x in names}
        return _replicates(ns.SocialityModel(pairs, directed=True, **options), **options)

    gifts, exports = relations.tables(data, "kosterleckie")[0], relations.export_tables(data)[0]
    kin, trade = ["drel1", "drel2", "dlndist"], relations.PAIR_COVARIATES
    return {
        "the gifts, with three covariates": of(gifts, kin, weight="gifts"),
        "the exports, with four": of(exports, trade, weight="y", family="normal"),
        "the same, with reciprocity": of(
            exports, trade, weight="y", family="normal", reciprocity=True
        ),
    }
