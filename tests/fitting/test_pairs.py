"""Each kind of pairs, against a plain list of them."""

from itertools import combinations, permutations
from unittest.mock import patch

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import sparse, stats

from netsociality.graphs import network
from netsociality.graphs.pairs import DirectedPairs, TwoModePairs, UndirectedPairs

MODES = np.array([1, 0, 0, 1, 1, 0, 1], np.int8)
NODES = range(len(MODES))
KINDS = {
    "undirected": (UndirectedPairs(7), list(combinations(NODES, 2))),
    "directed": (DirectedPairs(7), list(permutations(NODES, 2))),
    "two-mode": (
        TwoModePairs(7, MODES),
        [(i, j) for i in NODES for j in NODES if MODES[i] < MODES[j]],
    ),
}
each_kind = pytest.mark.parametrize(("pairs", "listed"), KINDS.values(), ids=KINDS)


def as_matrix(pairs, listed):
    matrix = np.zeros((7, 7), bool)
    matrix[tuple(np.transpose(listed))] = True
    return matrix | matrix.T if pairs.mirrored else matrix


@each_kind
def test_every_pair_has_one_number(pairs, listed):
    assert sorted(zip(*pairs.at(np.arange(pairs.count)), strict=True)) == listed
    matrix = pairs.exist(*np.indices((7, 7)))
    assert np.array_equal(matrix, as_matrix(pairs, listed))
    assert len(pairs.once(*np.nonzero(matrix))[0]) == len(listed)


def test_numbers_stay_exact_where_the_square_root_rounds():
    cols = np.arange(10**8, 10**8 + 50)
    last_of_column = cols * (cols + 1) // 2 - 1
    assert np.array_equal(UndirectedPairs(10**9).at(last_of_column), [cols - 1, cols])


@each_kind
def test_a_sample_holds_each_pair_as_often_as_it_says(pairs, listed):
    tries = pairs.sample(np.arange(7.0, 0, -1), np.random.default_rng(0).random((2, 20_000)))
    rows, cols, expected = (x[pairs.exist(*tries[:2])] for x in tries)
    ends = np.sort([rows, cols], axis=0) if pairs.mirrored else np.array([rows, cols])
    _, first, counts = np.unique(ends, axis=1, return_index=True, return_counts=True)
    assert len(counts) == len(listed)
    squares = np.sum((counts - expected[first]) ** 2 / expected[first])
    assert stats.chi2.sf(squares, len(listed)) > 1e-3


@each_kind
def test_a_pair_joins_the_effects_at_its_ends(pairs, listed):
    chosen = listed[::3]
    first, second = pairs.ends(np.arange(pairs.n_effects))
    expected = np.zeros((pairs.n_effects, pairs.n_effects), bool)
    for i, j in chosen:
        expected[first[i], second[j]] = expected[second[j], first[i]] = True
        assert list(pairs.effect_nodes()[[first[i], second[j]]]) == [i, j]
        if pairs.roles:
            assert first[i] in pairs.effects_in(pairs.roles[0])
            assert second[j] in pairs.effects_in(pairs.roles[1])
    joined = pairs.between_effects(sparse.csr_array(as_matrix(pairs, chosen)))
    assert np.array_equal(joined.toarray(), expected)
    assert set(pairs.effects_of(np.array([3]))) == {first[3], second[3]}


@given(st.integers(2, 30), st.integers(0, 4), st.integers(0, 1000))
def test_the_checksum_of_a_large_matrix_tells_whether_it_is_symmetric(n, changes, seed):
    rng = np.random.default_rng(seed)
    matrix = rng.random((n, n)) < 0.2
    matrix |= matrix.T
    matrix[tuple(rng.integers(n, size=(2, changes)))] ^= True
    with patch.object(network, "_SLOW_TO_TRANSPOSE", -1):
        assert network.is_symmetric(sparse.csr_array(matrix)) == (matrix == matrix.T).all()
