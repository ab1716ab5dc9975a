"""Planted field studies, drawn by dense formulas that share no code with the package."""

from collections.abc import Callable
from functools import partial
from typing import NamedTuple

import networkx as nx
import numpy as np
import pandas as pd
from scipy import optimize, special

import netsociality as ns


def graph_of(tied, directed=False, **attributes):
    tied = tied * ~np.eye(len(tied), dtype=bool)
    graph = nx.from_numpy_array(
        tied if directed else np.triu(tied),
        create_using=nx.DiGraph if directed else nx.Graph,
        edge_attr=None if tied.dtype == bool else "weight",
    )
    for name, values in attributes.items():
        nx.set_node_attributes(graph, dict(enumerate(pd.Series(values).tolist())), name)
    return graph


def villages(
    seed, sizes=(20,) * 12, mu=-1.2, group_sd=0.4, homophily=0.7, beta=0.2, directed=False
):
    """Caste and age both differ between the villages. The true δ is the attribute `delta`."""
    rng, village = np.random.default_rng(seed), np.repeat(np.arange(len(sizes)), sizes)
    n, count = len(village), len(sizes)
    caste = rng.random(n) < rng.uniform(0.2, 0.8, count)[village]
    age = rng.normal(size=n) + rng.normal(size=count)[village]
    shared = rng.normal(size=n)
    delta = [shared, 0.5 * shared + 0.75**0.5 * rng.normal(size=n)][: 1 + directed]
    delta = pd.DataFrame(beta * age[:, None] + 0.4 * np.transpose(delta))
    delta = (delta - delta.groupby(village).transform("mean")).to_numpy()
    eta = rng.normal(mu, group_sd, count)[village] + np.add.outer(delta[:, 0], delta[:, -1])
    eta += homophily * np.equal.outer(caste, caste)
    tied = (rng.normal(size=(n, n)) < eta) & np.equal.outer(village, village)
    return graph_of(tied, directed, village=village, caste=caste, age=age, delta=delta[:, 0])


def nominations(seed, n=80, cap=5, mu=-1.5, sender=0.3, homophily=0.5, classes=1):
    """Each names its highest latent values above zero, up to the cap, within its class."""
    rng, room = np.random.default_rng(seed), np.arange(n) % classes
    score, club = rng.normal(size=n), rng.integers(2, size=n)
    effects = pd.DataFrame(np.outer(score, [sender, 0.2]) + 0.4 * rng.normal(size=(2, n)).T)
    effects = (effects - effects.groupby(room).transform("mean")).to_numpy().T
    latent = mu + np.add.outer(*effects) + homophily * np.equal.outer(club, club)
    latent += rng.normal(size=(n, n)) + rng.normal(0, 0.2 * (classes > 1), classes)[room]
    latent[np.not_equal.outer(room, room) | np.eye(n, dtype=bool)] = -np.inf
    named = (latent > 0) & (latent >= np.sort(latent, axis=1)[:, [-cap]])
    return graph_of(named, directed=True, score=score, club=club, room=room)


def with_gaps(seed, n=120, share=0.3, age=0.25, female=0.4, homophily=0.0):
    """Age, sex and rank go together. Age and sex are likelier to be unknown at a high rank."""
    rng = np.random.default_rng(seed)
    rank, is_female = rng.normal(size=n), rng.random(n) < 0.5
    years = 0.6 * rank - 0.5 * is_female + 0.8 * rng.normal(size=n)
    delta = age * years + female * is_female - 0.1 * rank + 0.3 * rng.normal(size=n)
    eta = -1.4 + np.add.outer(delta, delta) - 2 * delta.mean()
    eta += homophily * np.equal.outer(is_female, is_female)
    is_unknown = rng.random((2, n)) < share * np.where(rank > 0, 1.4, 0.6)
    years = np.where(is_unknown[0], np.nan, years)
    sex = np.where(is_unknown[1], None, np.where(is_female, "woman", "man"))
    return graph_of(rng.normal(size=(n, n)) < eta, age=years, sex=sex, rank=rank)


def outcomes(seed, n=300, degree=4, slope=1.0, family="normal", directed=False, groups=1):
    """Size goes with δ, and has a slope of 0.3 of its own. A tenth of the outcomes are unknown.

    With direction, only the sender's effect has a slope.
    """
    rng, group = np.random.default_rng(seed), np.arange(n) % groups
    size, (own, other) = rng.normal(size=n), rng.normal(size=(2, n))
    sender = 0.25 * size + 0.43 * own
    delta = pd.DataFrame({0: sender, 1: 0.5 * sender + 0.43 * other if directed else sender})
    sender, receiver = (delta - delta.groupby(group).transform("mean")).to_numpy().T
    levels = rng.normal(0, 0.3 * (groups > 1), (2, groups))[:, group]
    eta, is_pair = levels[0] + np.add.outer(sender, receiver), np.equal.outer(group, group)
    np.fill_diagonal(is_pair, False)
    mu = optimize.brentq(lambda mu: special.ndtr(mu + eta[is_pair]).sum() / n - degree, -9, 9)
    tied = (rng.normal(size=(n, n)) < mu + eta) & is_pair

    linear = 0.5 + levels[1] + slope * sender + 0.3 * size
    y = {
        "normal": linear + 0.6 * rng.normal(size=n),
        "binary": rng.random(n) < special.expit(linear),
        "count": rng.poisson(np.exp(linear + 0.3 * rng.normal(size=n))),
    }[family]
    y = np.where(rng.random(n) < 0.1, np.nan, y)
    return graph_of(tied, directed, y=y, size=size, group=group)


class Study(NamedTuple):
    table: Callable
    """From a seed to a summary."""
    truths: dict
    method: str = "vi"

    def estimates(self, seed):
        return self.table(seed).loc[list(self.truths), ["mean", "lower", "upper"]].to_numpy()


def fitted(make, method, seed, draws=1000, **options):
    effort = {"chains": 1, "warmup": 300, "draws": draws} if method == "mcmc" else {}
    model = ns.SocialityModel(make(seed), **options)
    return model.fit(method, seed=seed, threads=1, progress=False, annotate=False, **effort)


def of_a_fit(make, method, truths, **options):
    return Study(lambda seed: fitted(make, method, seed, **options).summary(), truths, method)


def of_outcomes(slope=1.0, family="normal", role=None, **design):
    def table(seed):
        make = partial(outcomes, slope=slope, family=family, directed=bool(role), **design)
        post = fitted(make, "vi", seed, within="group" if "groups" in design else None)
        return post.regress("y", "size", family, role, seed)

    return Study(table, {"sociality": slope} | ({"beta[size]": 0.3} if slope else {}))


IN_VILLAGES = {"within": "village", "homophily": "caste", "covariates": "age"}
OF_VILLAGES = {"homophily[caste]": 0.7, "beta[age]": 0.2}
CAPPED = {"max_nominations": 5, "covariates": "score", "homophily": "club"}
OF_CAPS = {"beta_sender[score]": 0.3, "homophily[club]": 0.5}
CLASSES = {"n": 300, "classes": 12, "mu": -0.9}
IN_CLASSES = {"draws": 2000, "within": "room", **CAPPED}
NO_SENDER_EFFECT = {"beta_sender[score]": 0}
GAPPED = {"covariates": ["age", "sex", "rank"]}
STUDIES = {
    "groups, VI": of_a_fit(villages, "vi", OF_VILLAGES, **IN_VILLAGES),
    "groups, MCMC": of_a_fit(villages, "mcmc", OF_VILLAGES, **IN_VILLAGES),
    "groups, no effect": of_a_fit(
        partial(villages, homophily=0, beta=0), "vi", dict.fromkeys(OF_VILLAGES, 0), **IN_VILLAGES
    ),
    "caps": of_a_fit(partial(nominations, **CLASSES), "mcmc", OF_CAPS, **IN_CLASSES),
    "caps, no effect": of_a_fit(
        partial(nominations, sender=0, **CLASSES), "mcmc", NO_SENDER_EFFECT, **IN_CLASSES
    ),
    "caps, few lists with room": of_a_fit(nominations, "mcmc", OF_CAPS, **CAPPED),
    "caps, few lists with room, no effect": of_a_fit(
        partial(nominations, sender=0), "mcmc", NO_SENDER_EFFECT, **CAPPED
    ),
    "gaps": of_a_fit(with_gaps, "mcmc", {"beta[age]": 0.25, "beta[sex=woman]": 0.4}, **GAPPED),
    "gaps, no effect": of_a_fit(
        partial(with_gaps, age=0, female=0),
        "mcmc",
        {"beta[age]": 0, "beta[sex=woman]": 0},
        **GAPPED,
    ),
    "gaps in homophily": of_a_fit(
        partial(with_gaps, n=80, homophily=0.5),
        "mcmc",
        {"homophily[sex]": 0.5},
        homophily="sex",
        **GAPPED,
    ),
    "normal outcome": of_outcomes(),
    "binary outcome": of_outcomes(family="binary", n=600),
    "count outcome": of_outcomes(family="count"),
    "outcome of senders": of_outcomes(role="sender"),
    "outcome in groups": of_outcomes(n=600, groups=20),
    "outcome, no effect": of_outcomes(slope=0),
}
