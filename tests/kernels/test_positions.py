"""The trees of boxes, and the sampled likelihood and the replicates that rest on them."""

import numpy as np
import pytest
from scipy import special, stats

import netsociality as ns
from netsociality.analysis.replicates import replicate
from netsociality.backends.positions.likelihood import Likelihood, Shared
from netsociality.numerics.links import PROBIT
from netsociality.numerics.spatial import cover_for, find_cover, tree_of
from tests.maps import planted_map
from tests.support import case_matrices, from_python, remoteness

KINDS = ("undirected", "directed", "two-mode")
FAMILIES = {
    "probit": ({}, lambda y, eta, r: special.log_ndtr((2 * y - 1) * eta)),
    "logit": ({"link": "logit"}, lambda y, eta, r: special.log_expit((2 * y - 1) * eta)),
    "poisson": (
        {"weight": "weight", "family": "poisson"},
        lambda y, eta, r: stats.poisson.logpmf(y, np.exp(eta)),
    ),
    "negative-binomial": (
        {"weight": "weight"},
        lambda y, eta, r: stats.nbinom.logpmf(y, r, r / (r + np.exp(eta))),
    ),
}


@pytest.mark.parametrize("n", [1, 8, 9, 65, 700])
@pytest.mark.parametrize("dimensions", [1, 3])
def test_a_cover_holds_each_point_once_and_below_its_ceiling(n, dimensions):
    rng = np.random.default_rng(n)
    positions, values = rng.normal(0, 3, (n, dimensions)).round(), rng.normal(0, 0.5, n)
    tree = tree_of(positions, values, np.arange(n), 0.8)
    nodes, cover = tree.nodes[:n].astype(int), cover_for(tree, (PROBIT.log_non_tie, 1, 2), 1.0)
    assert sorted(nodes) == list(range(n))
    rates = -2 * special.log_ndtr(1 - np.add.outer(values, values) + 0.8 * remoteness(positions))
    for asker, least in rng.integers(n, size=(5, 2)):
        count, ceilings = from_python(find_cover)(tree, asker, tree, least, cover), np.zeros(n)
        for start, stop, rate in zip(cover.starts[:count], cover.stops, cover.rates, strict=False):
            assert not ceilings[start:stop].any()
            ceilings[start:stop] = rate
        assert not ceilings[:least].any()
        assert (ceilings >= rates[nodes[asker], nodes] * (1 - 1e-6))[least:].all()
        assert n < 700 or count < n / 2


class Case:
    """A network with unobserved pairs, one draw, and its dense log-likelihood."""

    def __init__(self, kind, family, n):
        options, self.log_p = FAMILIES[family]
        truth = planted_map(n, kind=kind, counts="weight" in options, degree=min(6, n / 4))
        self.y, self.is_pair, _ = case_matrices(truth.graph)
        for u, v, weight in truth.graph.edges(data="weight"):
            self.y[(u, v) if kind == "directed" else (min(u, v), max(u, v))] = weight
        missing = np.argwhere(self.is_pair)[3::29]
        self.is_pair[*missing.T] = False
        model = ns.SocialityModel(truth.graph, positions=2, missing=missing.tolist(), **options)
        self.likelihood = Likelihood(model._specification)
        self.draw = np.column_stack([truth.positions, *truth.effects[: 1 + (kind == "directed")]])
        self.shared = np.array([-0.5, 1.1, 0.4][: 2 + (family == "negative-binomial")])

    def dense(self, draw, shared):
        eta = (
            shared[0] + np.add.outer(draw[:, 2], draw[:, -1]) - shared[1] * remoteness(draw[:, :2])
        )
        return self.log_p(self.y, eta, np.exp(shared[-1]))[self.is_pair].sum()

    def along(self, directions):
        """The value, and its slopes in the shared parameters and in some changes of the draw."""
        nudges = [(0, x) for x in np.eye(len(self.shared))] + [(x, 0) for x in directions]
        ends = [
            [self.dense(self.draw + step * a, self.shared + step * b) for step in (1e-5, -1e-5)]
            for a, b in nudges
        ]
        return [self.dense(self.draw, self.shared), *np.subtract(*np.transpose(ends)) / 2e-5]

    def sampled(self, directions, rng):
        found = self.likelihood.slopes(self.draw, Shared(*self.shared[:2], self.shared[2:]), rng, 1)
        by_draw = np.sum(directions * found.by_node, axis=(1, 2))
        return [found.value, found.by_mu, found.by_decay, *found.by_family, *by_draw]


@pytest.mark.parametrize("family", FAMILIES)
@pytest.mark.parametrize("kind", KINDS)
def test_with_every_partner_the_slopes_are_the_dense_ones(kind, family):
    rng, case = np.random.default_rng(0), Case(kind, family, 14)
    case.likelihood._effort, directions = 1e300, rng.normal(size=(3, *case.draw.shape))
    assert case.sampled(directions, rng) == pytest.approx(case.along(directions), 1e-3, 1e-3)


@pytest.mark.parametrize(("kind", "family"), zip(KINDS, list(FAMILIES)[::-1], strict=False))
def test_a_sample_of_partners_has_no_bias(kind, family):
    rng, case = np.random.default_rng(0), Case(kind, family, 300)
    case.likelihood._effort, directions = 0.25, rng.normal(size=(3, *case.draw.shape))
    each = np.array([case.sampled(directions, rng) for _ in range(200)])
    errors = each.std(axis=0) / np.sqrt(len(each))
    assert (abs(each.mean(axis=0) - case.along(directions)) < 4.5 * errors).all()


@pytest.mark.parametrize("kind", KINDS)
def test_a_replicate_ties_each_pair_with_its_own_chance_and_by_itself(kind):
    truth, rng, size = planted_map(150, kind=kind), np.random.default_rng(0), 600
    model, is_pair = ns.SocialityModel(truth.graph, positions=2), case_matrices(truth.graph)[1]
    delta = truth.effects[: 1 + (kind == "directed")].ravel()
    draw = {"mu": 0.3, "decay": 0.9, "delta": delta, "positions": truth.positions}
    eta = 0.3 + np.add.outer(*truth.effects) - 0.9 * remoteness(truth.positions)
    pairs = model._specification.pairs
    made = [replicate(model._specification, draw, rng).as_matrix(pairs) for _ in range(size)]
    counts, chances = sum(made).toarray(), special.ndtr(eta)[is_pair]
    assert not counts[~(is_pair | is_pair.T)].any()
    low = stats.binom.cdf(counts[is_pair] - 1, size, chances)
    levels = low + rng.random(len(low)) * stats.binom.pmf(counts[is_pair], size, chances)
    assert stats.kstest(levels, "uniform").pvalue > 1e-3
    totals, variance = [x.toarray()[is_pair].sum() for x in made], chances @ (1 - chances)
    assert abs(np.mean(totals) - chances.sum()) < 4 * np.sqrt(variance / size)
    assert abs(np.var(totals) / variance - 1) < 4 * np.sqrt(2 / size)
