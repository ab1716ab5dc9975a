"""The kernels of the n² backends and of the class model, against dense NumPy twins."""

import networkx as nx
import numpy as np
import pytest
from scipy import special, stats

import netsociality as ns
from netsociality.backends.cavi import expected_row_sums
from netsociality.backends.gibbs import draw_row_sums
from netsociality.graphs.network import outcome_signs
from netsociality.numerics.links import PROBIT
from tests.support import CASE_FITS, case_matrices, dense_eta, each, make_case, quick_fit


def network_of(n, seed=0):
    return ns.SocialityModel(
        nx.gnp_random_graph(n, 0.3, seed), missing=[(0, 1)]
    )._specification.network


def test_row_sums_of_the_papers_latent_variables():
    signs, rng = outcome_signs(network_of(9)), np.random.default_rng(0)
    delta, sums = rng.normal(0, 0.7, 9), np.zeros(9)
    eta = -0.5 + np.add.outer(delta, delta)
    low, high = np.where(signs > 0, -eta, -np.inf), np.where(signs < 0, -eta, np.inf)
    expected = np.sum((eta + stats.truncnorm.mean(low, high)) * (1 - np.eye(9)), axis=1)
    fitted = expected_row_sums(PROBIT.log_tie, signs, -0.5, delta, np.inf, sums)
    assert sums == pytest.approx(expected, abs=1e-6)
    assert fitted == pytest.approx(special.log_ndtr(signs * eta)[signs != 0].sum() / 2)
    draws = np.zeros((4000, 9))
    for row in draws:
        draw_row_sums(
            rng, signs, -0.5, delta, row, (np.zeros(9), np.zeros(9), np.zeros(10, np.uint32))
        )
    assert (np.abs(draws.mean(axis=0) - expected) < 4.5 * stats.sem(draws)).all()


@pytest.mark.parametrize(("name", "method"), CASE_FITS)
def test_every_sampler_reports_the_dense_likelihood(name, method):
    graph, model, options = make_case(name, missing=[(0, 20), (1, 25)])
    adjacency, pairs, shared = case_matrices(graph, options.get("homophily", ()))
    pairs[0, 20] = pairs[1, 25] = False
    draws = quick_fit(model, method).draws(5, seed=1)
    assert all(np.isfinite(values).all() for values in draws.values())
    for draw in each(draws) if "log_likelihood" in draws else ():
        dense = special.log_ndtr((2 * adjacency - 1) * dense_eta(draw, shared))[pairs].sum()
        assert draw["log_likelihood"] == pytest.approx(dense, rel=1e-9)
