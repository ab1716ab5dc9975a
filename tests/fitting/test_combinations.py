"""Any pairs, family, terms and stacking: each fits, predicts, replicates, scores and saves."""

import networkx as nx
import numpy as np
import pytest
from scipy import special

import netsociality as ns
from tests.combinations import ALL, CHOICES, MEASURED, case_of, eta_of, every_two_together, law_of
from tests.support import each, short_chains

QUICK = every_two_together()


def as_matrices(case, replicate):
    graphs = [replicate] if isinstance(replicate, nx.Graph) else replicate.values()
    return np.array([nx.to_numpy_array(graph, range(len(case.modes))) for graph in graphs])


@pytest.mark.parametrize(
    "combination",
    [x if x in QUICK else pytest.param(x, marks=pytest.mark.slow) for x in ALL + MEASURED],
    ids=" ".join,
)
def test_it_agrees_with_dense_formulas(combination):
    case = case_of(*combination)
    with short_chains():
        post = case.model.fit(seed=1, draws=20, warmup=40, chains=1)
    draws = each(post.draws())
    stacked = {name: np.array([x[name] for x in draws])[:, None] for name in post.summary().index}
    etas = np.array([eta_of(case, draw)[case.is_pair] for draw in draws])
    if case.family in ("counts", "trials"):
        law = law_of(case.family, etas, stacked)
        means, log_p = law.mean(), law.logpmf(case.y[case.is_pair])
    else:
        laws = [law_of(case.family, *x) for x in zip(etas, draws, strict=True)]
        means = np.array([law.mean() for law in laws])
        log_p = np.array([law.logpmf(case.y[case.is_pair]) for law in laws])

    pairs = np.argwhere(case.is_pair[0]).tolist()
    predicted = np.concatenate([post.predict(pairs, **which) for which in case.which])
    assert predicted == pytest.approx(means.mean(axis=0))

    lppd = np.sum(special.logsumexp(log_p, axis=0) - np.log(len(draws)))
    waic = post.waic(penalty="variance")
    assert waic.value == pytest.approx(-2 * (lppd - log_p.var(axis=0, ddof=1).sum()))

    made = np.array([as_matrices(case, x) for x in post.simulate(len(draws), seed=1)])
    assert not made[:, ~(case.is_pair | case.is_pair.mT)].any()
    # Each replicate has its own draw, so the errors of all its pairs are independent.
    errors = made[:, case.is_pair] - means
    for weights in (1, etas - etas.mean()):
        assert abs(np.sum(errors * weights)) < 4.5 * np.sqrt(np.sum((errors * weights) ** 2))

    post.save("any.posterior")
    loaded = ns.load("any.posterior")
    assert (repr(loaded), loaded.waic(penalty="variance")) == (repr(post), waic)


@pytest.mark.slow
@pytest.mark.parametrize("stacking", CHOICES["stacking"])
@pytest.mark.parametrize(
    ("family", "terms"),
    [
        ("counts", "factors"),
        ("trials", "covariate+communities"),
        ("ratings", "positions"),
        ("normal", "communities"),
        ("tobit", "homophily"),
    ],
)
def test_reciprocity_in_weights_goes_with_any_terms_and_stacking(family, terms, stacking):
    more = {"persistence": True} if stacking == "time" and family != "normal" else {}
    case = case_of("directed", family, terms, stacking, reciprocity=True, **more)
    with short_chains():
        post = case.model.fit(seed=1, draws=40, warmup=60, chains=1)
    pairs = np.argwhere(case.is_pair[0]).tolist()
    made = np.array([as_matrices(case, x)[0] for x in post.simulate(40, seed=1)])
    errors = np.sum(made[:, case.is_pair[0]] - post.predict(pairs, **case.which[0]), axis=1)
    assert abs(errors.mean()) < 4.5 * errors.std() / np.sqrt(40)
    assert np.isfinite(post.likely_ties(3, **case.which[-1])["probability"]).all()
    if stacking == "time":
        assert np.isfinite(post.forecast(pairs, steps=2)).all()
    post.save("any.posterior")
    loaded = ns.load("any.posterior")
    assert (repr(loaded), loaded.waic()) == (repr(post), post.waic())
