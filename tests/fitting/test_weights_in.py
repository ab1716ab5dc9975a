"""How weights, pair values and sightings are read, and what is refused."""

import copy

import igraph as ig
import networkx as nx
import numpy as np
import pandas as pd
import pytest
from scipy import sparse

import netsociality as ns
from netsociality.models.base import specification_of
from netsociality.specification.terms.base import PairTerm
from tests.support import data_file

NAMES = list("abcde")
COUNTS = np.array(
    [[0, 3, 0, 1, 0], [3, 0, 7, 0, 0], [0, 7, 0, 2, 0], [1, 0, 2, 0, 4], [0, 0, 0, 4, 0]]
)
KM = np.abs(np.subtract.outer(*[np.array([0.0, 1, 3, 7, 15])] * 2))
ONCE = np.triu_indices(5, 1)


def frame(matrix):
    return pd.DataFrame(matrix, NAMES, NAMES)


def graph(matrix=COUNTS, kind=nx.Graph, name="weight"):
    made = kind()
    made.add_nodes_from(NAMES)
    cells = np.argwhere(matrix if kind is nx.DiGraph else np.triu(matrix))
    made.add_edges_from((NAMES[u], NAMES[v], {name: matrix[u, v].item()}) for u, v in cells)
    return made


def table(cells=ONCE, **matrices):
    ends = {"source": np.take(NAMES, cells[0]), "target": np.take(NAMES, cells[1])}
    return pd.DataFrame(ends | {name: matrix[cells] for name, matrix in matrices.items()})


def network(data, **options):
    return specification_of(ns.SocialityModel(data, **{"weight": True} | options)).network


def values_of(data=None, **options):
    model = ns.SocialityModel(graph() if data is None else data, **options)
    specification = specification_of(model)
    values = specification.family.trials or specification.term(PairTerm).values
    return values.at(*np.indices((5, 5)).reshape(2, -1)).reshape(5, 5)


def changed(matrix, value, cell=(1, 2)):
    matrix = matrix.astype(float)
    matrix[cell] = matrix[cell[::-1]] = value
    return matrix


def contents(data):
    """All that a model could have changed in the user's input."""
    if isinstance(data, ig.Graph):
        data = data.to_networkx()
    if isinstance(data, nx.Graph):
        return data.graph, list(data.nodes(data=True)), list(data.edges(data=True))
    if isinstance(data, pd.DataFrame):
        return data.to_dict(), data.dtypes.to_dict()
    return (data.toarray() if sparse.issparse(data) else data).tolist(), data.dtype


@pytest.mark.parametrize(
    ("data", "weight"),
    [
        (graph(name="n"), "n"),
        (graph(), True),
        (ig.Graph.from_networkx(graph(name="n")), "n"),
        (COUNTS, True),
        (COUNTS.astype(np.float32), "weight"),
        (sparse.coo_array(COUNTS), True),
        (frame(COUNTS), True),
        (table(n=COUNTS), "n"),
        (table(np.nonzero(COUNTS), count=COUNTS), True),  # from both ends
    ],
)
def test_every_form_gives_the_same_weights(data, weight):
    before, read = copy.deepcopy(data), network(data, weight=weight)
    order = np.argsort(ns.SocialityModel(data, weight=weight)._source.labels)
    assert not read.directed
    assert np.array_equal(read.weights.toarray()[np.ix_(order, order)], COUNTS)
    assert contents(data) == contents(before)


def test_without_weight_the_fit_is_binary_and_says_how_to_use_them(karate):
    assert 'pass weight="weight"' in repr(ns.SocialityModel(karate).fit())


def test_unequal_weights_make_arcs_even_where_every_tie_is_returned():
    uneven = COUNTS + np.triu(COUNTS)
    assert np.array_equal(network(uneven).weights.toarray(), uneven)
    with pytest.warns(ns.NetsocialityWarning, match="read as arcs"):
        assert network(table(np.nonzero(uneven), weight=uneven)).directed
    with pytest.warns(ns.NetsocialityWarning, match="Added up the weights of 5 pairs"):
        assert np.array_equal(network(uneven, directed=False).weights.toarray(), 3 * COUNTS)
    with pytest.raises(ValueError, match=r"\(0, 1\) has several edges with different weights"):
        network(uneven, directed=False, family="ordinal")
    assert np.array_equal(network(graph(), directed=True).weights.toarray(), COUNTS)


def test_a_weight_that_read_graph_dropped_is_reported_when_it_matters():
    uneven = COUNTS + np.triu(COUNTS)
    for data in (frame(uneven), table(np.nonzero(uneven), weight=uneven)):
        ns.SocialityModel(read := ns.read_graph(data))
        with pytest.warns(ns.NetsocialityWarning, match="kept one weight.*directed=True"):
            network(read)
        assert np.array_equal(
            np.sort(network(ns.read_graph(data, directed=True)).weights.data),
            np.sort(uneven[uneven > 0]),
        )


def test_repeated_edges_add_up():
    events = nx.MultiGraph([(0, 1), (1, 0), (1, 2), (0, 1)])
    with pytest.warns(ns.NetsocialityWarning, match="Added up the weights of 1 pair"):
        assert network(events).weights.toarray()[1].tolist() == [3, 0, 1]


def test_zero_is_no_tie_and_nan_is_unobserved():
    data = graph()
    data.add_weighted_edges_from([("a", "c", 0), ("a", "e", np.nan)])
    read = network(data)
    assert (read.n_ties, read.n_unobserved) == (5, 1)
    ns.SocialityModel(data, weight="weight").fit()
    assert "sociality" in data.nodes["a"]


def test_an_incidence_matrix_of_counts():
    visits = np.array([[2, 5], [3, 1], [4, 2]])
    assert np.array_equal(network(visits, bipartite=True).weights.toarray()[:3, 3:], visits)


@pytest.mark.parametrize("form", [graph, frame, lambda matrix: table(weight=matrix)])
@pytest.mark.parametrize(
    ("value", "message"),
    [
        (-2, "-2, which is negative. For signed values, pass family='normal'"),
        (0.25, "0.25, which is not a whole number. For measurements.*tobit.*normal"),
        (np.inf, "inf, which is over"),
    ],
)
def test_a_bad_count_is_named(form, value, message):
    with pytest.raises(ValueError, match=rf"The weight of \('b', 'c'\) is {message}"):
        network(form(changed(COUNTS, value)))


def test_a_bad_weight_may_be_listed_as_missing():
    assert network(graph(changed(COUNTS, -1)), missing=[("c", "b")]).n_ties == 4


@pytest.mark.parametrize(("value", "message"), [(None, "missing"), ("3", "'3', which is not a")])
def test_an_edge_without_a_number_is_named(value, message):
    data = graph()
    data["b"]["c"]["weight"] = value
    with pytest.raises(ValueError, match=rf"For \('b', 'c'\), weight is {message}"):
        network(data)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"weight": "n"}, "names no column or edge attribute. The edges have: 'weight'"),
        ({"weight": None, "family": "poisson"}, "family is for weighted ties"),
        ({"weight": None, "exposure": 2}, "exposure is for weighted ties"),
        ({"family": "gamma"}, "family must be one of"),
        ({"family": "binomial"}, "needs trials="),
        ({"family": "poisson", "trials": 9}, "trials is for family='binomial'"),
        ({"family": "ordinal", "exposure": 9}, "exposure is for counts"),
        ({"link": "logit"}, "Counts have the log link"),
        ({"reciprocity": True}, "needs arcs"),
        ({"weight": None, "reciprocity": True}, "needs arcs, but this network is undirected"),
        ({"exposure": 0}, "exposure must be positive"),
        ({"exposure": changed(KM, 0)}, r"\('b', 'c'\) has a count of 7, but no exposure"),
        ({"exposure": changed(KM, np.nan)}, r"\('b', 'c'\) has a count of 7, but no exposure"),
        ({"exposure": changed(KM, -1)}, r"exposure is -1 for \('b', 'c'\)"),
        ({"exposure": KM * (COUNTS > 0)}, r"for the ties alone, and not for \('a', 'c'\)"),
        ({"trials": changed(KM + 9, 6)}, r"\('b', 'c'\) has 7 successes, but only 6 trials"),
        ({"trials": changed(KM + 9, 9.5)}, r"trials is 9.5 for \('b', 'c'\)"),
        ({"trials": 6}, r"\('b', 'c'\) has 7 successes"),
    ],
)
def test_arguments_that_cannot_hold_are_refused(options, message):
    with pytest.raises(ValueError, match=message):
        network(graph(), **options)


def test_too_many_levels_are_refused():
    with pytest.raises(ValueError, match=r"at most 20\. Bin them"):
        network(np.triu(np.random.default_rng(0).random((9, 9)), 1), family="ordinal")


SHUFFLED = frame(KM).iloc[[3, 0, 4, 1, 2], ::-1]
FORMS_OF_KM = {
    "shuffled labels": SHUFFLED,
    "more nodes": SHUFFLED.reindex([*NAMES, "z"], columns=["z", *NAMES]),
    "table": table(km=KM)[::-1],
    "table of both orders": table(np.nonzero(KM), other=0 * KM, km=KM),
    "tuples": list(table(km=KM).itertuples(index=False, name=None)),
    "series": table(km=KM).set_index(["target", "source"])["km"],
    "graph": nx.Graph(list(graph(KM, name="km").edges(data=True))[::-1]),
    "igraph": ig.Graph.TupleList(table(km=KM).values[::-1], weights=True),
    "matrix": KM + np.diag([np.nan] * 5),
    "sparse": sparse.csr_array(KM),
}


@pytest.mark.parametrize("kind", [nx.Graph, nx.DiGraph])
@pytest.mark.parametrize("form", FORMS_OF_KM)
def test_pair_values_are_matched_by_label(form, kind):
    assert np.array_equal(
        values_of(graph(kind=kind), pair_covariates={"km": FORMS_OF_KM[form]}), KM
    )


def test_one_triangle_serves_a_network_without_direction():
    for triangle in (np.triu(KM), np.where(np.tri(5), KM, np.nan)):
        assert np.array_equal(values_of(weight=True, exposure=triangle), KM)


def test_a_column_of_the_network_keeps_its_values_at_the_zeros():
    data = table(weight=COUNTS, hours=KM)
    assert np.array_equal(values_of(data, weight="weight", exposure="hours"), KM)
    assert np.array_equal(values_of(data, pair_covariates=["hours"]), KM)


def test_a_blank_cell_in_such_a_column():
    data = table(weight=changed(COUNTS, np.nan, (0, 4)), hours=changed(KM, np.nan, (0, 2)))
    assert network(data, exposure="hours").n_unobserved == 2
    assert values_of(data, weight=True, exposure="hours")[0].tolist() == [0, 1, 0, 7, 15]


def test_two_modes_may_have_a_side_each():
    data = pd.DataFrame([[1, 0], [0, 1], [1, 1]], NAMES[:3], NAMES[3:])
    for given in (frame(KM).iloc[:3, 3:], frame(KM).iloc[3:, :3], KM[:3, 3:], KM):
        values = values_of(data, bipartite=True, pair_covariates={"km": given})
        assert np.array_equal(values[:3, 3:], KM[:3, 3:])
        assert np.array_equal(values, values.T)


def test_a_pair_that_was_never_watched_is_unobserved():
    post = ns.SocialityModel(graph(), weight=True, exposure=changed(KM, 0, (0, 2))).fit()
    assert "1 unobserved pair" in repr(post)
    assert post.predict([("a", "c")]) == 0 < post.predict([("a", "c")], kind="rate")


@pytest.mark.parametrize(
    ("given", "message"),
    [
        (frame(KM).rename(index={"c": "C"}), r"no row for 'c', so no value for pairs such as \('c"),
        (pd.DataFrame(KM), "no row for 'a'.*the same type"),
        (table(km=KM).replace("e", "E"), r"the pair \('a', 'E'\), but 'E' is not in the network"),
        (nx.Graph([("a", 1)]), r"the pair \('a', 1\), but 1 is not in the network"),
        (KM[:4, :4], r"shape \(4, 4\), but the network has 5 nodes"),
        (KM + np.triu(KM), r"is 2 for \('a', 'b'\) and 1 for its reverse"),
        (pd.concat([table(km=KM), table(km=2 * KM)]), r"gives \('a', 'b'\) two different values"),
        (table(x=KM, y=KM), "its values are unclear"),
        (changed(KM, np.nan), r"has no value for \('b', 'c'\)"),
        (changed(KM, np.inf), r"is inf for \('b', 'c'\)"),
        (KM * 1e-200, "neither huge nor tiny"),
        (np.ones((5, 5)), "the same for every observed pair"),
        ("weight", "an attribute of the ties alone"),
        ("miles", "no column or edge attribute"),
    ],
)
def test_pair_values_that_do_not_fit_are_refused(given, message):
    with pytest.raises(ValueError, match=message):
        ns.SocialityModel(graph(), pair_covariates={"km": given})


@pytest.mark.parametrize(
    ("kind", "given", "message"),
    [
        (nx.Graph, table(km=KM)[1:], r"nearly every pair, but not \('a', 'b'\)"),
        (nx.DiGraph, table(km=KM)[:3], "no pair in both orders"),
        (nx.Graph, graph(name="miles"), "each of its edges counts as 1. To use 'miles'"),
    ],
)
def test_doubtful_pair_values_are_questioned(kind, given, message):
    with pytest.warns(ns.NetsocialityWarning, match=message):
        ns.SocialityModel(graph(kind=kind), pair_covariates={"km": given})


@pytest.mark.parametrize(
    "options",
    [
        {"reciprocity": True},
        {"weight": True, "trials": 5},
        {"weight": True, "exposure": sparse.eye_array(5001)},
        {"pair_covariates": {"km": np.broadcast_to(np.arange(5001, dtype=np.int16), (5001, 5001))}},
    ],
)
def test_what_visits_every_pair_is_refused_past_its_limit(options):
    with pytest.raises(ValueError, match="at most 5,000 nodes, and this network has 5,001"):
        ns.SocialityModel(sparse.eye_array(5001, k=1), **options)


@pytest.mark.parametrize("model", [ns.ClassModel, ns.DistanceModel])
def test_other_models_say_which_takes_weights(model, karate):
    with pytest.raises(TypeError, match=r"does not take 'weight'.*SocialityModel"):
        model(karate, weight="weight")


SIGHTINGS = pd.DataFrame({"a": [1, 1, 1, 0], "b": [1, 0, 1, 0], "c": [0, 0, 1, 1]})


@pytest.mark.parametrize(
    "data",
    [
        SIGHTINGS,
        SIGHTINGS > 0,
        SIGHTINGS.rename_axis("group").reset_index(),
        [{"b", "a"}, ["a"], ("a", "b", "c"), {"c"}],
    ],
)
def test_associations(data):
    made, trials = ns.associations(data)
    assert list(made.edges(data="weight")) == [("a", "b", 2), ("a", "c", 1), ("b", "c", 1)]
    assert trials.loc[["a", "b", "c"], ["a", "b", "c"]].values.tolist() == [
        [0, 3, 4],
        [3, 0, 3],
        [4, 3, 0],
    ]


def test_associations_from_a_series_of_groups():
    seen = pd.DataFrame({"flock": [1, 1, 2, 2, 2], "bird": list("ababc")})
    made, _ = ns.associations(seen.groupby("flock")["bird"].agg(list))
    assert list(made.edges(data="weight")) == [("a", "b", 2), ("a", "c", 1), ("b", "c", 1)]


def test_sightings_that_cannot_be_read():
    with pytest.raises(ValueError, match="The column 'time' has 5 for the group 0"):
        ns.associations(SIGHTINGS.assign(time=[5, 6, 7, 8]))
    with pytest.raises(ValueError, match=r"wrap them in numpy\.array"):
        ns.associations(SIGHTINGS.values.tolist())
    with pytest.warns(ns.NetsocialityWarning, match="'d' were never seen"):
        assert not ns.associations(SIGHTINGS.assign(d=0))[1]["d"].any()


def test_the_flocks_of_wytham_give_its_published_counts():
    made, _ = ns.associations(pd.read_csv(data_file("weights/wytham_gbi.csv")))
    ties = pd.read_csv(data_file("weights/wytham_ties.csv")).astype({"source": str, "target": str})
    assert {frozenset((u, v)): y for u, v, y in made.edges(data="weight")} == {
        frozenset((u, v)): y for u, v, y in ties.values
    }
