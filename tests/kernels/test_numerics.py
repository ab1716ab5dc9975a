import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import stats

from netsociality.analysis.kmeans import LineClustering, cluster_line
from netsociality.numerics.expansion import expand
from netsociality.numerics.links import LINKS, lookup, lookup_with_slope
from netsociality.numerics.truncated import fill_normals_above
from tests.support import LOG_CDF, from_python


@pytest.mark.parametrize("link", LINKS)
def test_tables_match_scipy(link):
    eta = np.random.default_rng(0).uniform(-39, 39, 2000)
    values, slopes = np.transpose(
        [from_python(lookup_with_slope)(LINKS[link].log_tie, x) for x in eta]
    )
    assert values == pytest.approx(LOG_CDF[link](eta), abs=1e-11, rel=1e-12)
    expected = (LOG_CDF[link](eta + 1e-5) - LOG_CDF[link](eta - 1e-5)) / 2e-5
    assert slopes == pytest.approx(expected, abs=1e-6)


def test_tables_hold_far_outside_their_range():
    table = LINKS["probit"].log_tie
    assert from_python(lookup)(table, 1e9) == 0
    assert from_python(lookup)(table, -200.0) == pytest.approx(LOG_CDF["probit"](-200), rel=1e-3)
    assert np.isnan(from_python(lookup)(table, np.nan))


def test_a_range_too_wide_is_declined():
    assert expand(LINKS["probit"], -100, 100) is None


@pytest.mark.parametrize("bound", [-np.inf, -2.0, 0.0, 0.3, 0.7, 1.0, 4.0, 30.0])
def test_truncated_normal(bound):
    draws, waiting = np.zeros(20_000), np.zeros(20_001, np.uint32)
    from_python(fill_normals_above)(
        np.random.default_rng(1), np.full(len(draws), bound), draws, waiting
    )
    assert stats.kstest(draws, stats.truncnorm(bound, np.inf).cdf).pvalue > 1e-4


@given(st.lists(st.integers(-20, 20), min_size=1, max_size=7), st.integers(1, 4))
def test_k_means_matches_brute_force(numbers, clusters):
    values, clusters = np.array(numbers) / 3, min(clusters, len(numbers))

    def cost(labels):
        members = labels[..., None] == np.arange(clusters)
        sums, sizes = (members * values[:, None]).sum(axis=-2), members.sum(axis=-2)
        return values @ values - (sums**2 / np.maximum(sizes, 1)).sum(axis=-1)

    every_labelling = np.indices([clusters] * len(values)).reshape(len(values), -1).T
    solved = LineClustering(values, clusters)
    assert solved.costs[-1] == pytest.approx(cost(every_labelling).min(), abs=1e-9)
    assert cost(solved.labels(clusters)) == pytest.approx(solved.costs[-1], abs=1e-9)


def test_k_means_matches_the_quadratic_recursion():
    values = np.sort(np.random.default_rng(2).gamma(2, size=75))
    within = np.full((76, 76), np.inf)
    for start, stop in zip(*np.triu_indices(76, 1), strict=True):
        within[start, stop] = values[start:stop].var() * (stop - start)
    best = within[0]
    for cost in LineClustering(values, 10).costs:
        assert cost == pytest.approx(best[-1])
        best = (best[:, None] + within).min(axis=0)


@pytest.mark.parametrize("tiers", [2, 3, 5, 7])
def test_the_elbow_finds_separated_tiers(tiers):
    truth = np.repeat(np.arange(tiers), 30)
    labels = cluster_line(truth + np.random.default_rng(3).normal(0, 0.05, len(truth)), None)
    assert (labels == truth).all()
