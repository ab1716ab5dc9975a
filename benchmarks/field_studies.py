"""Study designs: whether their intervals can be believed, and what groups and outcomes cost."""

from __future__ import annotations

import sys
import warnings
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
from joblib import Parallel, delayed
from measure import in_new_process, in_turns, matrix_of, peak_gigabytes
from report import markdown
from scipy import sparse

import netsociality as ns
from netsociality.analysis.replicates import from_prior

sys.path.insert(0, str(Path(__file__).parents[1]))  # the planted studies are the tests'
from tests.field_studies import STUDIES

FIT = {"progress": False, "annotate": False}
REPLICATES = {"mcmc": 400, "vi": 1000}
GROUPS, GROUP_SIZE = 1000, 100


def _estimates(name: str, seed: int) -> np.ndarray:
    with warnings.catch_warnings(action="ignore", category=ns.NetsocialityWarning):
        return STUDIES[name].estimates(seed)


def study_honesty(data: Path | None) -> str:
    rows = {}
    for name, study in STUDIES.items():
        seeds = range(REPLICATES[study.method])
        each = Parallel(-1)(delayed(_estimates)(name, seed) for seed in seeds)
        for (row, truth), (means, lower, upper) in zip(
            study.truths.items(), np.transpose(each, (1, 2, 0)), strict=True
        ):
            error = means.std() / np.sqrt(len(seeds))
            rows[f"{name}: `{row}`"] = {
                "truth": f"{truth:g}",
                "mean estimate": f"{means.mean():.3f} ± {error:.3f}",
                "bias": f"{means.mean() / truth - 1:+.1%}" if truth else "",
                "covered": f"{np.mean((lower < truth) & (truth < upper)):.1%}",
            }
    return markdown(pd.DataFrame(rows).T.rename_axis("study"))


def _many_groups() -> tuple[sparse.csr_array, pd.Series, np.ndarray]:
    """With a mean degree of ten. Also each node's group, and its δ."""
    rng = np.random.default_rng(0)
    each = [from_prior(rng, GROUP_SIZE, rng.normal(-1.5, 0.3), 0.16) for _ in range(GROUPS)]
    ends = np.hstack([np.add(ends, k * GROUP_SIZE) for k, (_, ends) in enumerate(each)])
    groups = pd.Series(np.arange(GROUPS).repeat(GROUP_SIZE))
    return matrix_of(ends, len(groups)), groups, np.concatenate([delta for delta, _ in each])


def _fit(matrix: sparse.csr_array, **options: Any) -> Any:
    return ns.SocialityModel(matrix, **options).fit("vi", **FIT)


def _peak_of_groups() -> float:
    matrix, groups, _ = _many_groups()
    _fit(matrix, within=groups)
    return peak_gigabytes()


def study_cost(data: Path | None) -> str:
    rng, (matrix, groups, of_groups) = np.random.default_rng(1), _many_groups()
    delta, ends = from_prior(rng, len(groups), -4.27, 0.16)
    one = matrix_of(np.array(ends), len(groups))
    calls = {
        "one network": partial(_fit, one),
        "1,000 groups": partial(_fit, matrix, within=groups),
    }
    for (name, fit), own in zip(list(calls.items()), (delta, of_groups), strict=True):
        post, other = fit(), pd.DataFrame({"w": own + rng.normal(size=len(own))})
        linear = own + 0.3 * other["w"]
        outcomes = {
            "normal": linear + rng.normal(size=len(own)),
            "binary": rng.logistic(size=len(own)) < linear,
            "count": rng.poisson(np.exp(linear)),
        }
        for family, y in outcomes.items():
            calls[f"`regress` on {name}, {family}"] = partial(
                post.regress, y, other, family, seed=1
            )
    times = in_turns(5, *calls.values())
    table = pd.DataFrame(
        {
            "seconds": [f"{x:.2f}" for x in times],
            "plain fits": [f"{x / times[0]:.1f}" for x in times],
        },
        pd.Index(calls, name="100,000 nodes"),
    )
    peak = in_new_process(_peak_of_groups)
    return f"{markdown(table)}\n\nA process that fits the 1,000 groups peaks at {peak:.2f} GB."
