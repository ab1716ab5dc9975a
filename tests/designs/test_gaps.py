"""Node attributes with unknown values."""

from itertools import product

import networkx as nx
import numpy as np
import pandas as pd
import pytest
from scipy import special

import netsociality as ns
from tests.combinations import case_of, every_two_together
from tests.field_studies import GAPPED, with_gaps
from tests.support import attributed_graph, data_file, dense_eta, each, quick_fit

GAPS = [3, 10, 11]


@pytest.mark.parametrize(
    "arguments",
    [["covariates"], pytest.param(["covariates", "homophily"], marks=pytest.mark.slow)],
    ids=" ".join,
)
def test_a_gap_has_the_chances_that_enumeration_gives(arguments):
    """Given each draw of the rest, so the two differ by noise alone."""
    graph = attributed_graph(20)
    old = np.array([age > 40 for _, age in graph.nodes(data="age")])
    given = pd.DataFrame({"old": old}).astype(object).drop(GAPS).reindex(range(20))
    model = ns.SocialityModel(graph, **dict.fromkeys(arguments, given))
    draws = each(quick_fit(model, draws=400, chains=1).draws())

    ways = np.tile(old.astype(float), (8, 1))
    ways[:, GAPS] = list(product((0, 1), repeat=3))
    share, count = np.delete(old, GAPS).mean(), ways.sum(axis=1)
    log_prior = special.betaln(2 * share + count, 2 * (1 - share) + 20 - count)
    signs, same = 2 * nx.to_numpy_array(graph) - 1, ways[:, :, None] == ways[:, None]
    errors = []
    for draw in draws:
        residuals = draw["delta"] - draw["beta[old]"] * (ways - ways.mean(axis=1, keepdims=True))
        eta = dense_eta(draw) + draw.get("homophily[old]", 0) * same
        of_ties = np.triu(special.log_ndtr(signs * eta), 1).sum(axis=(1, 2))
        logs = log_prior + of_ties - np.sum(residuals**2, axis=1) / (2 * draw["tau2"])
        errors.append(draw["filled"][GAPS, 0] - special.softmax(logs) @ ways[:, GAPS])
    batches = np.reshape(errors, (20, -1, 3)).mean(axis=1)
    assert (abs(batches.mean(axis=0)) < 4.5 * batches.std(axis=0, ddof=1) / 20**0.5 + 2 / 400).all()


def test_unknown_ages_get_honest_intervals_and_are_counted_and_saved():
    graph, whole = with_gaps(0), with_gaps(0, share=0)
    ages, truth = (np.array([x for _, x in G.nodes(data="age")]) for G in (graph, whole))
    post, is_gap = quick_fit(ns.SocialityModel(graph, **GAPPED), chains=1), np.isnan(ages)
    assert f"integrated over: {is_gap.sum()} of 'age'" in repr(post)
    assert np.isnan([x for _, x in graph.nodes(data="age")]).sum() == is_gap.sum()

    filled = post.draws()["filled"][..., 0]
    assert (filled[:, ~is_gap] == truth[~is_gap]).all()
    z = (filled.mean(axis=0) - truth)[is_gap] / filled.std(axis=0)[is_gap]
    assert abs(np.mean(z**2) - 1) < 3.5 * np.sqrt(2 / len(z))
    assert filled.std(axis=0)[is_gap].mean() < 0.8 * truth.std()

    post.save("gaps.posterior")
    loaded = ns.load("gaps.posterior")
    assert (repr(loaded), loaded.waic()) == (repr(post), post.waic())


@pytest.mark.slow
@pytest.mark.filterwarnings("ignore:The intervals of")
@pytest.mark.parametrize("combination", every_two_together()[::2], ids=" ".join)
def test_gaps_go_with_any_model(combination):
    table = pd.DataFrame({"x": np.sin(range(12)), "kind": list("abc" * 4)[::-1]}).drop([1, 6])
    table["kind"] = table["kind"].mask(table.index % 5 == 0, "a").replace("c", "b")
    table = table.reindex(range(12))
    case = case_of(
        *combination, covariates=table[["x"]], differences=table[["x"]], homophily=table[["kind"]]
    )
    post = quick_fit(case.model, draws=20, warmup=40, chains=1)
    assert (post.draws()["filled"].std(axis=0)[:, 0] > 1e-9).tolist() == table["x"].isna().tolist()
    post.save("any.posterior")
    loaded, pairs = ns.load("any.posterior"), [(0, 1), (6, 7)]
    assert list(loaded.predict(pairs, **case.which[0])) == list(
        post.predict(pairs, **case.which[0])
    )


def test_wytham_keeps_its_birds_of_unknown_sex():
    birds = pd.read_csv(data_file("weights/wytham_nodes.csv"), index_col="id")
    graph = nx.from_pandas_edgelist(pd.read_csv(data_file("weights/wytham_ties.csv")))
    graph.add_nodes_from(birds.to_dict("index").items())
    post = quick_fit(ns.SocialityModel(graph, covariates="sex"), chains=1)
    assert len(post.intervals()) == 151
    assert "32 of 'sex'" in repr(post)


@pytest.mark.parametrize("blank", [None, np.nan, pd.NA, ""])
def test_any_blank_is_a_gap_and_never_a_category(karate, blank):
    karate.nodes[5]["club"] = blank
    del karate.nodes[6]["club"]
    model = ns.SocialityModel(karate, covariates="club")
    assert "Unknown values are integrated over: 2 of 'club'." in model._source.notes


@pytest.mark.parametrize("word", ["?", "N/A", "Unknown"])
def test_a_word_for_a_gap_is_a_category_and_is_noted(karate, word):
    karate.nodes[5]["club"] = word
    note = ns.SocialityModel(karate, homophily="club")._source.notes[-1]
    assert f"{word!r} counts as a category. If it means unknown, leave it blank" in note


def test_numbered_categories_with_a_gap_are_no_measurement(karate):
    nx.set_node_attributes(karate, {node: node % 2 for node in range(1, 34)}, "side")
    assert "1 of 'side'" in ns.SocialityModel(karate, homophily="side")._source.notes[-1]


def test_an_attribute_that_is_mostly_unknown_is_questioned(karate):
    nx.set_node_attributes(karate, {0: 1.5, 1: 2.5, 2: 4.0}, "age")
    with pytest.warns(ns.NetsocialityWarning, match="unknown for 31 nodes.*If a blank means 0"):
        model = ns.SocialityModel(karate, covariates="age")
    with pytest.raises(ValueError, match=r"fit\('mcmc'\)"):
        model.fit("vi")
