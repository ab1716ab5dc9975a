"""One partition, or a few rivals, from made-up draws of a partition."""

from itertools import product

import networkx as nx
import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import optimize

from netsociality.estimates.chains import Chains
from netsociality.estimates.consensus import consensus
from netsociality.estimates.found_communities import communities_in, count_communities
from netsociality.estimates.overlaps import Labellings, renumbered
from netsociality.graphs.convert import convert

TRUTH = np.repeat([0, 1, 2], [20, 12, 8])
OTHER = np.repeat([0, 1, 2], [10, 22, 8])
EVERY_TIE = convert(nx.complete_graph(40))[0]


def noisy_draws(seed, noise, draws=60, truth=TRUTH):
    """Each node strays with the given chance. The second copy numbers each draw's groups anew."""
    rng = np.random.default_rng(seed)
    strays = rng.random((draws, truth.shape[-1])) < noise
    labels = np.where(strays, rng.integers(5, size=strays.shape), truth)
    return labels, np.array([rng.permutation(9)[draw] for draw in labels])


def as_chains(labels, chains=4, strength=1.0):
    labels = labels.reshape(chains, -1, labels.shape[1])
    arrays = {"community": labels, "community_strength": np.full(labels.shape, strength)}
    return Chains({"communities": np.zeros(labels.shape[:2])}, arrays)


def misplaced(draw, reference):
    """By the Hungarian method. A group left over gets half credit where most of it lies."""
    table = np.zeros((draw.max() + 1, reference.max() + 1))
    np.add.at(table, (draw, reference), 1)
    rows, cols = optimize.linear_sum_assignment(table, maximize=True)
    left = np.delete(table, rows[table[rows, cols] > 0], axis=0)
    pieces = left.max(axis=1)[2 * left.max(axis=1) > left.sum(axis=1)]
    return len(draw) - table[rows, cols].sum() - pieces.sum() / 2


@given(st.integers(0, 1000), st.floats(0, 0.3))
def test_the_consensus_sees_through_noise_and_numbering(seed, noise):
    found = consensus(Labellings.of(noisy_draws(seed, noise)[1]))
    assert renumbered(found.reference).tolist() == TRUTH.tolist()


@given(st.integers(0, 1000))
def test_the_loss_is_the_stated_one_and_no_move_of_a_node_lowers_it(seed):
    labels = noisy_draws(seed, 0.1, draws=8)[1]
    reference, _, loss = consensus(Labellings.of(labels))

    def loss_of(candidate):
        return np.mean([misplaced(draw, candidate) for draw in labels])

    assert loss == pytest.approx(loss_of(reference))
    for node, group in product(range(0, 40, 7), range(3)):
        assert loss <= loss_of(np.where(np.arange(40) == node, group, reference)) + 1e-9


@given(st.integers(0, 1000), st.floats(0, 1))
def test_distinctness_equals_its_dense_formula(seed, noise):
    labels = noisy_draws(seed, noise)[1]
    shared = np.mean(labels[:, :, None] == labels[:, None], axis=0)
    np.fill_diagonal(shared, np.nan)
    for k, found in enumerate(Labellings.of(labels).overlaps(TRUTH).distinctness()):
        rows = shared[k == TRUTH]
        inside, outside = np.nanmean(rows[:, k == TRUTH]), rows[:, k != TRUTH].mean()
        assert found == pytest.approx((inside - outside) / (1 - outside))


@given(st.integers(0, 1000), st.floats(0, 1))
def test_nothing_depends_on_how_communities_are_numbered(seed, noise):
    results = []
    for labels in noisy_draws(seed, noise):
        count_communities(samples := as_chains(labels), EVERY_TIE)
        found = communities_in(samples, EVERY_TIE)
        results.append([found.labels, found.certainty, samples.scalars["communities"]])
    assert all(map(np.array_equal, *results))


def test_certainty_counts_a_chain_that_disagrees():
    labels = np.tile(TRUTH, (80, 1))
    labels[:20, 0] = 1
    found = communities_in(as_chains(labels), EVERY_TIE)
    assert found.certainty.tolist() == [0.75] + [1] * 39
    assert not found.rivals


def test_a_node_with_no_tie_in_its_group_is_in_no_community():
    graph = nx.disjoint_union_all(map(nx.complete_graph, (20, 12, 6, 2)))
    labels = np.tile(np.append(TRUTH[:-1], 0), (80, 1))
    found = communities_in(as_chains(labels), convert(graph)[0])
    assert found.labels.tolist() == [*TRUTH[:-2], -1, -1]
    assert found.certainty.tolist() == [1] * 38 + [0, 0]


def test_two_camps_of_draws_are_rivals_with_their_shares():
    is_other = np.arange(80) < 20
    truths = np.where(is_other[:, None], OTHER, TRUTH)
    found = communities_in(as_chains(noisy_draws(0, 0.03, 80, truths)[1]), EVERY_TIE)
    assert [(renumbered(each.labels).tolist(), share) for each, share in found.rivals] == [
        (TRUTH.tolist(), 0.75),
        (OTHER.tolist(), 0.25),
    ]


@given(st.integers(0, 1000), st.floats(0, 0.3))
def test_mere_noise_makes_no_rivals(seed, noise):
    assert not communities_in(as_chains(noisy_draws(seed, noise)[1]), EVERY_TIE).rivals


def test_the_share_that_would_move_is_that_of_the_nodes_on_which_chains_split():
    """Two chains against two is a toss-up, so half of those nodes would move."""
    labels = np.tile(TRUTH, (80, 1))
    assert communities_in(as_chains(labels), EVERY_TIE).would_move == 0
    labels[:40, :8] = 1
    assert communities_in(as_chains(labels), EVERY_TIE).would_move == pytest.approx(4 / 40, rel=0.5)


@pytest.mark.parametrize(("lost", "total"), [(1, 3), (2, 0)])
def test_chains_that_have_lost_the_communities_do_not_hide_them(lost, total):
    has_lost = np.arange(80)[:, None] < 20 * lost
    samples = as_chains(np.where(has_lost, 0, TRUTH))
    samples.arrays["community_strength"][:lost] = -1
    found = communities_in(samples, EVERY_TIE)
    assert found.total == total
    assert {each.total: share for each, share in found.rivals} == {0: lost / 4, 3: 1 - lost / 4}
