"""Arguments that could be read in a way that the user did not mean."""

import networkx as nx
import numpy as np
import pandas as pd
import pytest
from scipy import sparse

import netsociality as ns
from netsociality.models.base import specification_of
from netsociality.posterior.network_plot import positions_by_label
from tests.support import attributed_graph

EDGES = [(2, 0), (0, 3), (3, 1), (1, 2), (0, 1)]
KM = np.abs(np.subtract.outer([0.0, 1, 3, 7], [0, 1, 3, 7]))
UNLABELLED = {
    "covariate": {"pair_covariates": {"km": KM}},
    "sparse": {"pair_covariates": {"km": sparse.csr_array(KM)}},
    "exposure": {"weight": "weight", "exposure": KM},
    "trials": {"weight": "weight", "trials": KM},
    "missing": {"missing": KM == 4},
}


def weighted(edges):
    return nx.Graph((u, v, {"weight": 1}) for u, v in edges)


@pytest.mark.parametrize("name", UNLABELLED)
@pytest.mark.parametrize(
    "data",
    [
        weighted(EDGES),
        weighted((str(u + 1), str(v + 1)) for u, v in EDGES),
        [("abcd"[u], "abcd"[v], 1) for u, v in EDGES],
    ],
    ids=["integers", "a file's numbers", "a table's names"],
)
def test_an_array_is_questioned_where_the_nodes_are_out_of_order(data, name):
    with pytest.warns(ns.NetsocialityWarning, match="no labels in .*own order.*Pass a DataFrame"):
        ns.SocialityModel(data, **UNLABELLED[name])


@pytest.mark.parametrize("name", UNLABELLED)
def test_but_not_where_they_are_in_order(name):
    graph = nx.empty_graph(4)
    graph.update(weighted(EDGES))
    for data in (graph, nx.relabel_nodes(graph, dict(enumerate("dbca")))):
        assert "4 nodes" in repr(ns.SocialityModel(data, **UNLABELLED[name]))


def test_the_order_stays_the_graphs_and_labels_settle_it():
    def km_of_first_pair(km):
        term = specification_of(
            ns.SocialityModel(nx.Graph(EDGES), pair_covariates={"km": km})
        ).terms[-1]
        return term.values.at([0], [1])[0]

    assert km_of_first_pair(pd.DataFrame(KM)) == KM[2, 0]
    with pytest.warns(ns.NetsocialityWarning, match="which is 2, 0, 3, 1"):
        assert km_of_first_pair(KM) == KM[0, 1]


def test_a_layout_and_a_layer_are_arrays_too():
    graph = nx.Graph(EDGES)
    with pytest.warns(ns.NetsocialityWarning, match="no labels in pos"):
        positions_by_label(ns.SocialityModel(graph)._source, KM[:, :2])
    with pytest.warns(ns.NetsocialityWarning, match="layer 'b' are mere positions"):
        ns.MultilayerModel({"a": graph, "b": nx.to_numpy_array(graph)})


@pytest.mark.parametrize("directed", [False, True])
@pytest.mark.parametrize(
    "form",
    [
        np.asarray,
        np.int8,
        np.ndarray.tolist,
        sparse.csr_array,
        lambda mask: pd.DataFrame(mask).iloc[::-1],
    ],
)
def test_missing_may_be_a_matrix(form, directed):
    graph, mask = attributed_graph(8, directed), np.eye(8, dtype=bool)
    mask[[1, 5], [2, 0]] = True
    found, listed = (
        specification_of(ns.SocialityModel(graph, missing=x)).network.unobserved
        for x in (form(mask), [(1, 2), (5, 0)])
    )
    assert found.nnz == 4 - 2 * directed
    assert not (found != listed).nnz
    with pytest.raises(ValueError, match="must be True at each unobserved pair"):
        ns.SocialityModel(graph, missing=np.where(mask, np.nan, 0))


@pytest.mark.parametrize(
    ("name", "values", "is_measurement"),
    [
        ("age", np.arange(30) % 8 + 20, True),
        ("x", np.arange(30) % 4 / 3, True),
        ("x", np.arange(30) % 15 * 7 + 100, True),
        ("age", np.arange(30) % 3, False),
        ("x", np.arange(30) % 15, False),
        ("grade", np.arange(30) % 6 + 7, False),
        ("room", np.arange(30) % 15 * 7 + 100, False),
        ("age", pd.Categorical(np.arange(30) % 8 + 20), False),
    ],
)
def test_homophily_on_a_measurement_is_questioned(name, values, is_measurement, recwarn):
    ns.SocialityModel(attributed_graph(), homophily=pd.DataFrame({name: values}))
    assert ["exactly the same" in str(each.message) for each in recwarn] == [True] * is_measurement


def test_homophily_and_covariates_see_each_others_table():
    graph = attributed_graph()
    table = pd.DataFrame(dict(graph.nodes(data=True))).T.infer_objects()[::-1]
    expected = ns.SocialityModel(graph, covariates=["team"], homophily=["floor", "team"])
    bare = nx.to_numpy_array(graph)
    both = table[["floor", "team"]]
    found = ns.SocialityModel(bare, covariates=["team"], homophily=both).fit().summary()
    assert found.equals(expected.fit().summary())
    found = ns.SocialityModel(bare, covariates=both, homophily="team").fit().summary()
    assert found.equals(
        ns.SocialityModel(graph, covariates=list(both), homophily="team").fit().summary()
    )
