"""Small models of every kind of pairs, family, terms and stacking, with dense formulas for them."""

from itertools import combinations, product
from types import SimpleNamespace

import networkx as nx
import numpy as np
import pandas as pd
from scipy import special, stats

import netsociality as ns
from tests.support import remoteness

CHOICES = {
    "pairs": ("undirected", "directed", "two-mode"),
    "family": ("binary", "counts", "trials", "ratings"),
    "terms": (
        "none",
        "homophily",
        "covariate",
        "communities",
        "factors",
        "positions",
        "covariate+communities",
    ),
    "stacking": ("one", "layers", "time"),
}
ALL = list(product(*CHOICES.values()))
MEASURED = [
    (CHOICES["pairs"][k % 3], family, terms, CHOICES["stacking"][k // 3 % 3])
    for k, (terms, family) in enumerate(product(CHOICES["terms"], ("normal", "tobit")))
]
TRIALS, LEVELS = 4, 3
MODELS = {"one": ns.SocialityModel, "layers": ns.MultilayerModel, "time": ns.DynamicModel}


def every_two_together():
    """A few combinations, among which any two choices occur together."""

    def twos(combination):
        return set(combinations(combination, 2))

    wanted, chosen = set().union(*map(twos, ALL)), []
    while wanted:
        chosen.append(max(ALL, key=lambda each: len(twos(each) & wanted)))
        wanted -= twos(chosen[-1])
    return chosen


def shape_of(pairs, stacking, n):
    """Which cells are pairs, each once, by slice."""
    modes, is_pair = np.arange(n) % 3 == 0, ~np.eye(n, dtype=bool)
    is_pair = is_pair if pairs == "directed" else np.triu(is_pair)
    is_pair &= np.not_equal.outer(modes, modes) | (pairs != "two-mode")
    return modes, np.array([is_pair] * (1 if stacking == "one" else 3))


def case_of(pairs, family, terms, stacking, n=12, y=None, seed=0, **more):
    """The model and its data. `y` has a matrix for each slice, and by default is made up."""
    rng, (modes, is_pair) = np.random.default_rng(seed), shape_of(pairs, stacking, n)
    team, km = np.arange(n) % 2, rng.uniform(1, 3, is_pair.shape)
    km = km if pairs == "directed" else (km + km.mT) / 2
    if y is None:
        chance = special.ndtr(rng.normal(-0.6, 0.5, (n, 1)) + np.equal.outer(team, team))
        y = rng.binomial(1 if family == "binary" else LEVELS, chance, is_pair.shape)
    y = y * is_pair

    graphs = []
    for matrix in y:
        graph = nx.DiGraph() if pairs == "directed" else nx.Graph()
        graph.add_nodes_from((i, {"team": "ab"[team[i]], "age": i * i % 7 + 0.5}) for i in range(n))
        graph.add_weighted_edges_from((i, j, matrix[i, j]) for i, j in np.argwhere(matrix).tolist())
        if pairs == "two-mode":
            nx.set_node_attributes(graph, dict(enumerate(modes.astype(int).tolist())), "bipartite")
        graphs.append(graph)

    def by_slice(values):
        return values[0] if stacking == "one" else dict(enumerate(values))

    options = {
        "binary": {},
        "counts": {"weight": "weight"},
        "trials": {"weight": "weight", "trials": TRIALS},
        "ratings": {"weight": "weight", "family": "ordinal"},
        "normal": {"weight": "weight", "family": "normal"},
        "tobit": {"weight": "weight", "family": "tobit"},
    }[family]
    for term in terms.split("+"):
        options |= {
            "none": {},
            "homophily": {"homophily": "team"},
            "covariate": {"pair_covariates": {"km": by_slice([pd.DataFrame(x) for x in km])}},
            "communities": {"communities": True},
            "factors": {"factors": 2},
            "positions": {"positions": 2},
        }[term]
    model = MODELS[stacking](by_slice(graphs), **options | more)
    keyword = {"layers": "layer", "time": "time"}.get(stacking)
    which = [{keyword: k} if keyword else {} for k in range(len(y))]
    same_team, centred_km = np.equal.outer(team, team), km - km[is_pair].mean()
    return SimpleNamespace(
        model=model, y=y, is_pair=is_pair, family=family, which=which, modes=modes,
        same_team=same_team, km=centred_km,
    )  # fmt: skip


def eta_of(case, draw):
    """By slice, from one draw as `Posterior.draws` gives it."""
    n, slices = len(case.modes), len(case.is_pair)
    mu = [draw["mu"]] if slices == 1 else [draw[f"mu[{k}]"] for k in range(slices)]
    sender, receiver = (
        draw.get(f"delta_{role}", draw.get("delta")).reshape(slices, n)
        for role in ("sender", "receiver")
    )
    eta = np.reshape(mu, (-1, 1, 1)) + sender[:, :, None] + receiver[:, None]
    eta += draw.get("homophily[team]", 0) * case.same_team + draw.get("pair[km]", 0) * case.km
    if "community" in draw:
        eta += np.equal.outer(draw["community"], draw["community"]) * draw["community_strength"]
    if "vectors" in draw:
        eta += draw["vectors"] * draw["lambda"] @ draw["vectors"].T
    if "factors" in draw:
        eta += draw["factors"] @ draw["factors"].T
    if "factors_sender" in draw:
        eta += draw["factors_sender"] @ draw["factors_receiver"].T
    if "positions" in draw:
        eta -= draw["decay"] * remoteness(draw["positions"])
    return eta


def between(low, high):
    """A normal's chance of an interval, from the nearer tail."""
    return np.abs(np.subtract(*special.ndtr(np.where(low > 0, -1, 1) * np.array([high, low]))))


def measured_law(family, eta, sd):
    law = stats.norm(eta, sd)
    if family == "normal":
        return SimpleNamespace(logpmf=law.logpdf, mean=law.mean)
    return SimpleNamespace(
        logpmf=lambda y: np.where(y, law.logpdf(y), law.logcdf(0)),
        mean=lambda: eta * law.sf(0) + sd**2 * law.pdf(0),
    )


def law_of(family, eta, draw):
    """The distribution of y, with `logpmf`, `mean` and `rvs`."""
    if family == "counts":
        return stats.nbinom(draw["shape"], special.expit(np.log(draw["shape"]) - eta))
    if family == "trials":
        a, b = draw["precision"] * np.maximum(special.ndtr([eta, -eta]), 1e-100)
        return stats.betabinom(TRIALS, a, b)
    if family in ("normal", "tobit"):
        return measured_law(family, eta, draw["error_variance"] ** 0.5)
    cuts = np.array([0, *(draw[row] for row in draw if row.startswith("cut["))])
    bounds = np.concatenate([[-np.inf], cuts, [np.inf]])
    return SimpleNamespace(
        logpmf=lambda y: np.log(between(bounds[y] - eta, bounds[y + 1] - eta)),
        mean=lambda: special.ndtr(eta[..., None] - cuts).sum(axis=-1),
        rvs=lambda random_state: cuts.searchsorted(random_state.normal(eta)),
    )
