"""Networks with planted weights, pair covariates and reciprocity, and their dense likelihoods.

Nothing here shares code with the package. The stream of `RandomState` never changes, so a stored
reference stays a reference for the same data.
"""

from dataclasses import dataclass

import networkx as nx
import numpy as np
from scipy import special, stats

import netsociality as ns
from tests.support import case_matrices, dense_eta

CDF = {"probit": special.ndtr, "logit": special.expit}
TRUTH = {
    "negative-binomial": {"mu": -0.5, "shape": 1.5},
    "poisson": {"mu": -0.5},
    "binomial": {"mu": -1.0, "precision": 8.0},
    "ordinal": {"mu": -0.5, "cut[2]": 0.5, "cut[3]": 1.2},
    "binary": {"mu": -0.8},
    "reciprocity": {"mu": -1.0, "reciprocity": 1.5},
}
EFFECTS = {"km": ("pair[km]", -0.04), "kin": ("pair[kin]", 0.8), "team": ("homophily[team]", 0.5)}
KINDS = ("undirected", "directed", "two-mode")


@dataclass
class Planted:
    """`extras` are any of km (dense), kin (sparse), team, age, exposure, missing and logit."""

    family: str
    kind: str = "undirected"
    extras: str = ""
    n: int = 30
    seed: int = 0
    truth: dict | None = None

    def __post_init__(self):
        self.rng, self.has = np.random.RandomState(self.seed), set(self.extras.split())
        self.link = "logit" if "logit" in self.has else "probit"
        self._make_nodes()
        self._make_pair_values()
        effects = dict(EFFECTS[name] for name in EFFECTS if name in self.has)
        self.truth = TRUTH[self.family] | effects | self._deltas() | (self.truth or {})
        self.y = self._as_pairs(self.sample(self.truth))
        self.seen = self.pairs & (self.rng.rand(self.n, self.n) >= 0.08 * ("missing" in self.has))
        self.graph.add_weighted_edges_from(
            (u, v, int(self.y[u, v])) for u, v in np.argwhere(self.pairs & (self.y > 0)).tolist()
        )

    def _make_nodes(self):
        self.graph = nx.DiGraph() if self.kind == "directed" else nx.Graph()
        self.age = self.rng.normal(40, 10, self.n).round(1)
        for i in range(self.n):
            mode = {"bipartite": int(i >= 0.4 * self.n)} if self.kind == "two-mode" else {}
            self.graph.add_node(i, team=i % 3, age=float(self.age[i]), **mode)
        _, self.pairs, self.shared = case_matrices(self.graph, self.has & {"team"})

    def _as_pairs(self, matrix):
        matrix = matrix * self.pairs
        return matrix if self.kind == "directed" else matrix + matrix.T

    def _make_pair_values(self):
        rng, shape = self.rng, (self.n, self.n)
        values = {"km": rng.gamma(4, 5, shape), "kin": rng.rand(*shape) < 0.12}
        self.covariates = {k: self._as_pairs(1.0 * x) for k, x in values.items() if k in self.has}
        self.exposure = self._as_pairs(rng.uniform(0.5, 6, shape)) if "exposure" in self.has else 1
        self.trials = self._as_pairs(rng.randint(1, 13, shape))

    def _deltas(self):
        z = self.rng.randn(2, self.n)
        first, second = 0.45 * z[0], 0.2 * z[0] + 0.4 * z[1]
        first += 0.02 * (self.age - 40) * ("age" in self.has)
        if self.kind == "directed":
            first, second = first - first.mean(), second - second.mean()
            return {"delta": (first + second) / 2, "delta_sender": first, "delta_receiver": second}
        mode = (np.arange(self.n) >= 0.4 * self.n) * int(self.kind == "two-mode")
        return {"delta": first - (np.bincount(mode, first) / np.bincount(mode))[mode]}

    def centred(self, name):
        """A dense covariate is centred over the observed pairs, once there are any."""
        x = self.covariates[name]
        return x - x[getattr(self, "seen", self.pairs)].mean() if name == "km" else x

    def eta(self, draw):
        eta = dense_eta(draw, self.shared) + np.log(np.where(self.exposure > 0, self.exposure, 1))
        return eta + sum(draw[f"pair[{name}]"] * self.centred(name) for name in self.covariates)

    def law(self, draw):
        """Of every cell, for the families that SciPy has."""
        eta, cdf = self.eta(draw), CDF[self.link]
        if self.family == "negative-binomial":
            return stats.nbinom(draw["shape"], special.expit(np.log(draw["shape"]) - eta))
        if self.family == "binomial":
            return stats.betabinom(
                self.trials, *(draw["precision"] * cdf(s * eta) for s in (1, -1))
            )
        return stats.poisson(np.exp(eta)) if self.family == "poisson" else stats.bernoulli(cdf(eta))

    def reaching(self, draw):
        """P(y ≥ level) for each level from 1."""
        cuts = [0, *(draw[name] for name in sorted(draw) if name.startswith("cut"))]
        return np.array([CDF[self.link](self.eta(draw) - cut) for cut in cuts])

    def dyad_table(self, draw):
        """P(y = a, reverse = b) by a, b and cell."""
        p = CDF[self.link](self.eta(draw))
        table = np.array([1 - p, p])[:, None] * np.array([1 - p.T, p.T])
        table[1, 1] *= np.exp(draw.get("reciprocity", 0))
        return table / table.sum(axis=(0, 1))

    def sample(self, draw):
        uniform = self.rng.rand(self.n, self.n)
        if self.family == "ordinal":
            return (uniform < self.reaching(draw)).sum(axis=0)
        if self.family == "reciprocity":
            outcome = (uniform > self.dyad_table(draw).reshape(4, self.n, -1).cumsum(0)).sum(0)
            return np.triu(outcome // 2, 1) + np.triu(outcome % 2, 1).T
        return self.law(draw).rvs(random_state=self.rng)

    def mean(self, draw):
        if self.family == "reciprocity":
            return self.dyad_table(draw)[1].sum(axis=0)
        return self.reaching(draw).sum(0) if self.family == "ordinal" else self.law(draw).mean()

    def tie_chance(self, draw):
        if self.family == "reciprocity":
            return self.mean(draw)
        return self.reaching(draw)[0] if self.family == "ordinal" else 1 - self.law(draw).pmf(0)

    def log_p(self, draw):
        """For each observed pair, or under reciprocity each dyad."""
        if self.family == "reciprocity":
            return self.log_p_of_dyads(draw)
        if self.family == "ordinal":
            chances = -np.diff(self.reaching(draw), axis=0, prepend=1, append=0)
            return np.log(np.take_along_axis(chances, self.y[None], 0)[0][self.seen])
        return self.law(draw).logpmf(self.y)[self.seen]

    def log_p_of_dyads(self, draw):
        fits = np.array([(self.y == value) | ~self.seen for value in (0, 1)])
        chance = (self.dyad_table(draw) * fits[:, None] * fits.transpose(0, 2, 1)).sum(axis=(0, 1))
        return np.log(chance[np.triu(self.seen | self.seen.T)])

    def model(self, **more):
        options = {
            "pair_covariates": self.covariates,
            "missing": np.argwhere(self.pairs & ~self.seen).tolist(),
            "homophily": list(self.shared),
            "covariates": ["age"] if "age" in self.has else None,
            "exposure": self.exposure if "exposure" in self.has else None,
            "trials": self.trials if self.family == "binomial" else None,
            "link": self.link,
            "reciprocity": self.family == "reciprocity",
        }
        if self.family not in ("binary", "reciprocity"):
            options |= {"weight": "weight", "family": self.family}
        return ns.SocialityModel(self.graph, **options | more)


# Each family and covariate alone, and then among everything else.
REFERENCE_CASES = {
    "negative binomial": ("negative-binomial", "undirected", "", 45),
    "poisson": ("poisson", "two-mode", "", 60),
    "binomial": ("binomial", "undirected", "", 30),
    "ordinal": ("ordinal", "undirected", "", 50),
    "dense covariate": ("binary", "undirected", "km", 40),
    "sparse covariate": ("binary", "undirected", "kin", 60),
    "reciprocity": ("reciprocity", "directed", "", 35),
    "negative binomial +": ("negative-binomial", "directed", "exposure km team age missing", 25),
    "poisson +": ("poisson", "directed", "kin team age missing", 40),
    "binomial +": ("binomial", "two-mode", "kin team age missing logit", 40),
    "ordinal +": ("ordinal", "directed", "kin team age missing", 35),
    "reciprocity +": ("reciprocity", "directed", "km kin team age missing logit", 35),
}
