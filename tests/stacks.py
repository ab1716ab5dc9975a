"""Layers and snapshots drawn from the models' definitions, with no code of the package."""

from dataclasses import dataclass, field

import numpy as np
import pandas as pd
from scipy import special
from sklearn.metrics import roc_auc_score

import netsociality as ns

SHAPE, CUTS = 1.5, (0.0, 0.6, 1.3)
PULLS = {"last": 1.0, "earlier": 0.4, "reverse": 0.5}


@dataclass
class PlantedStack:
    """`has` may hold "directed", "age", "absent", "missing", "persistence" and "logit"."""

    kind: str  # "layers" or "time"
    n: int
    slices: int
    correlation: float
    has: set = field(default_factory=set)
    family: str | None = None
    tau2: float = 0.12
    degree: float = 7.0
    seed: int = 0

    def __post_init__(self):
        rng, n, slices = np.random.default_rng(self.seed), self.n, self.slices
        self.directed, self.roles = "directed" in self.has, 1 + ("directed" in self.has)
        lags = np.abs(np.subtract.outer(np.arange(slices), np.arange(slices)))
        across = self.correlation ** (lags if self.kind == "time" else lags > 0)
        by_role = self.tau2 * np.array([[1, 0.5], [0.5, 1]])[: self.roles, : self.roles]
        x = rng.multivariate_normal(
            np.zeros(slices * self.roles), np.kron(across, by_role), n, method="cholesky"
        ).T
        self.age = rng.normal(40, 10, n)
        x += 0.02 * self.age * ("age" in self.has)
        self.delta = (x - x.mean(axis=1, keepdims=True)).reshape(slices, self.roles, n)
        density = self.degree / n
        level = special.ndtri(density) * np.sqrt(1 + 2 * self.tau2)
        if "logit" in self.has or self.family in ("poisson", "negative-binomial"):
            level = np.log(density) - self.tau2
        steps = rng.normal(0, 0.1, slices)
        self.mu = level + (np.cumsum(steps) if self.kind == "time" else steps)
        self.present = rng.random((slices, n)) > 0.15 * ("absent" in self.has)

        self.seen = self.present[:, :, None] & self.present[:, None] & ~np.eye(n, dtype=bool)
        self.exists = self.seen.copy()
        if "missing" in self.has:
            self.seen &= self._symmetric(rng.random(self.seen.shape) > 0.05)
        self.y = np.zeros((slices, n, n))
        for t in range(slices):
            eta = self.mu[t] + np.add.outer(self.delta[t, 0], self.delta[t, -1])
            eta += sum(PULLS[name] * x[t] for name, x in self.history().items())
            self.y[t] = self._symmetric(self._draw(rng, eta)) * self.seen[t]

    def _symmetric(self, x):
        return x if self.directed else np.triu(x, 1) + np.triu(x, 1).swapaxes(-1, -2)

    def _draw(self, rng, eta):
        if self.family == "poisson":
            return rng.poisson(np.exp(eta))
        if self.family == "negative-binomial":
            return rng.poisson(rng.gamma(SHAPE, np.exp(eta) / SHAPE))
        noise = rng.logistic(size=eta.shape) if "logit" in self.has else rng.normal(size=eta.shape)
        return np.searchsorted(CUTS if self.family == "ordinal" else [0.0], eta + noise)

    def history(self):
        """The covariates of persistence, by snapshot and pair."""
        if "persistence" not in self.has:
            return {}
        last, earlier = np.zeros((2, *self.y.shape))
        last[1:], earlier[2:] = self.y[:-1] > 0, np.cumsum(self.y[:-2], axis=0) > 0
        return {"last": last, "earlier": earlier} | ({"reverse": last.mT} if self.directed else {})

    def matrices(self):
        return list(np.where(self.exists & ~self.seen, np.nan, self.y))

    def model(self, **options):
        options |= {"directed": self.directed, "link": "logit" if "logit" in self.has else "probit"}
        if self.family:
            options |= {"weight": True, "family": self.family}
        if "age" in self.has:
            options["covariates"] = pd.DataFrame({"age": self.age})
        if "absent" in self.has:
            options["present"] = [np.flatnonzero(row).tolist() for row in self.present]
        if self.kind == "layers":
            return ns.MultilayerModel(self.matrices(), **options)
        return ns.DynamicModel(self.matrices(), persistence="persistence" in self.has, **options)

    def estimates(self, post, columns=("mean", "sd")):
        """By column, and then as `delta` is laid out."""
        roles = ["sender", "receiver"] if self.directed else [None]
        tables = np.array([post.intervals(role=role)[list(columns)] for role in roles])
        return tables.reshape(self.roles, self.slices, self.n, -1).transpose(3, 1, 0, 2)

    def recovery(self, post):
        """Of undirected binary ties: the coverage of 95% intervals, and the errors."""
        mean, lower, upper = self.estimates(post, ("mean", "lower", "upper"))
        summary = post.summary()
        correlations = summary.filter(regex="^rho|^autocorrelation", axis=0)
        separate = [ns.SocialityModel(y).fit("vi").intervals()["mean"] for y in self.y]

        def covered(rows, truth):
            return np.mean((rows["lower"] < truth) & (truth < rows["upper"]))

        return {
            "delta": covered({"lower": lower, "upper": upper}, self.delta),
            "mu": covered(summary.filter(like="mu[", axis=0), self.mu),
            "tau2": covered(summary.filter(like="tau2", axis=0), self.tau2),
            "correlation": covered(correlations, self.correlation),
            "error ratio": np.linalg.norm(mean - self.delta)
            / np.linalg.norm(separate - self.delta[:, 0]),
            "correlation error": np.abs(correlations["mean"] - self.correlation).max(),
        }


def forecast_auc(weeks, week, model):
    """Of a week's arcs among the nodes seen before, against as many other ordered pairs."""
    post, rng = model.fit(annotate=False, progress=False), np.random.default_rng(week)
    seen = list(post.nodes)
    arcs, others = list(weeks[week].subgraph(seen).edges), []
    while len(others) < len(arcs):
        pair = tuple(seen[i] for i in rng.choice(len(seen), 2, replace=False))
        others += [] if weeks[week].has_edge(*pair) else [pair]
    return roc_auc_score(np.repeat([1, 0], len(arcs)), post.forecast(arcs + others))


REFERENCE_CASES = {
    "layers": ("layers", 40, 3, 0.7, set(), None, 0.25),
    "layers of arcs": ("layers", 36, 2, 0.7, {"directed", "age", "absent", "missing"}, None, 0.25),
    "layers of counts": ("layers", 36, 3, 0.6, {"age"}, "negative-binomial", 0.4, 12),
    "layers of ratings": ("layers", 36, 2, 0.6, {"logit"}, "ordinal", 0.6, 12),
    "time": ("time", 36, 8, 0.8, set(), None, 0.25),
    "time with arcs": (
        "time",
        30,
        4,
        0.8,
        {"directed", "age", "absent", "missing", "persistence"},
        None,
        0.2,
        4,
    ),
    "time with counts": ("time", 32, 4, 0.8, {"persistence"}, "poisson", 0.3, 6),
    "time with ratings": ("time", 30, 4, 0.8, {"directed"}, "ordinal", 0.2),
}
