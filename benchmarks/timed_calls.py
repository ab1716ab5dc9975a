"""Reads the names of calls from standard input, and prints the seconds that each takes.

`against.py` runs this on two versions of the package, so it uses the public interface alone.
"""

from __future__ import annotations

import sys
import warnings
from collections.abc import Callable
from functools import cache, partial
from typing import Any

import networkx as nx
from measure import log_normal_ends, log_normal_graph, matrix_of, timed

import netsociality as ns

MODELS: dict[str, Callable[[], Any]] = {
    "karate": lambda: ns.SocialityModel(nx.karate_club_graph()),
    "star of 30": lambda: ns.SocialityModel(nx.star_graph(29)),
    "1,000 nodes": lambda: ns.SocialityModel(log_normal_graph(1000)),
    "100,000 nodes": lambda: ns.SocialityModel(log_normal_graph(100_000)),
    "20,000 directed": lambda: ns.SocialityModel(matrix_of(log_normal_ends(20_000), 20_000, True)),
    "distance": lambda: ns.DistanceModel(nx.les_miserables_graph()),
    "class": lambda: ns.ClassModel(nx.les_miserables_graph(), sociality=True),
}


@cache
def model(name: str) -> Any:
    return MODELS[name]()


@cache
def posterior(name: str) -> Any:
    return model(name).fit(progress=False, annotate=False)


def fit(name: str, method: str, **options: Any) -> float:
    call = partial(model(name).fit, method, seed=1, progress=False, annotate=False, **options)
    return timed(call)[0]


def sweep(name: str, sweeps: int, method: str = "mcmc") -> float:
    """Two fits differ only in their thinning, so the start and the diagnostics cancel."""
    options = {"chains": 1, "warmup": 20, "draws": 4}
    longer, shorter = (fit(name, method, **options, thin=k) for k in (1 + sweeps // 4, 1))
    return (longer - shorter) / sweeps


def ask(name: str, question: Callable[[Any], Any]) -> float:
    return timed(partial(question, posterior(name)))[0]


FIRST_FITS = {
    "first VI fit, with compilation": partial(fit, "karate", "vi"),
    "first MCMC fit, with compilation": partial(fit, "karate", "mcmc"),
    "first MCMC fit of a star": partial(fit, "star of 30", "mcmc", draws=100),
}
CALLS = {
    "VI fit, karate": lambda: min(fit("karate", "vi") for _ in range(5)),
    "VI fit, 100,000 nodes": partial(fit, "100,000 nodes", "vi"),
    "VI fit, 20,000 directed": partial(fit, "20,000 directed", "vi"),
    "sweep, karate": partial(sweep, "karate", 40_000),
    "sweep, star of 30": partial(sweep, "star of 30", 4000),
    "sweep, 100,000 nodes": partial(sweep, "100,000 nodes", 200),
    "sweep, 20,000 directed": partial(sweep, "20,000 directed", 200),
    "gibbs sweep, karate": partial(sweep, "karate", 40_000, "gibbs"),
    "distance sweep, 77 nodes": partial(sweep, "distance", 1000),
    "class sweep, 77 nodes": partial(sweep, "class", 400),
    "waic, karate": partial(ask, "karate", lambda post: post.waic()),
    "waic, 1,000 nodes": partial(ask, "1,000 nodes", lambda post: post.waic()),
    "check, 1,000 nodes": partial(ask, "1,000 nodes", lambda post: post.check(5, seed=1)),
    "simulate, 100,000 nodes": partial(ask, "100,000 nodes", lambda post: post.simulate(seed=1)),
}

if __name__ == "__main__":
    warnings.simplefilter("ignore", ns.NetsocialityWarning)
    for line in sys.stdin:
        print((FIRST_FITS | CALLS)[line.strip()](), flush=True)
