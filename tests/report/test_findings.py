"""What the report says, against the posterior's own answers."""

import re
from pathlib import Path

import networkx as nx
import numpy as np
import pytest

import netsociality as ns
from netsociality.posterior.base import fitted_of
from netsociality.posterior.findings import coefficients, leaders, misfits
from netsociality.posterior.report import explorer
from tests.combinations import case_of
from tests.layers_and_time.test_changes import FALLER, RISER, waves
from tests.report.reading import ODD_NAMES, Page, oddly_named
from tests.support import CASE_FITS, OWN_DATA, attributed_graph, make_case, quick_fit


def test_the_chances_of_being_first_are_those_of_the_ranks(post):
    (found,) = leaders.all_leaders(fitted_of(post), None, 34, np.random.default_rng(1))
    expected = post.ranks(top=1)["p_top"][found.table["node"]]
    assert found.table["first"].to_numpy() == pytest.approx(expected, abs=4 * 0.5 / np.sqrt(1000))
    assert re.search(
        r"Node 33 is the most sociable, with 17 ties\..*rival is node 0", Page(post.report()).text
    )


def test_nodes_out_of_the_race_change_no_chance():
    post = ns.SocialityModel(ns.sociality_graph(1500, -2.2, 0.15, seed=1)).fit()
    (found,) = leaders.all_leaders(fitted_of(post), None, 5, np.random.default_rng(1))
    expected = post.ranks(top=1)["p_top"][found.table["node"]]
    assert found.table["first"].to_numpy() == pytest.approx(expected, abs=4 * 0.5 / np.sqrt(1000))


@pytest.mark.parametrize(
    ("graph", "sentence"),
    [
        (nx.complete_graph(8), "Nobody stands out as the most sociable"),
        (nx.empty_graph(8), "Nobody stands out as the most sociable"),
        (nx.path_graph(2), "Nobody stands out as the most sociable"),
        (nx.star_graph(9), "Node 0 is the most sociable, with 9 ties."),
        (nx.balanced_tree(2, 3), "and 3 more are level as the most sociable, with 3 ties each."),
    ],
)
def test_extreme_graphs_get_no_false_winner(graph, sentence):
    assert sentence in Page(quick_fit(ns.SocialityModel(graph), "vi").report()).text


def test_the_highest_score_is_not_passed_off_as_the_most_ties():
    graph = nx.Graph(nx.karate_club_graph().edges)
    nx.set_edge_attributes(graph, {(u, v): 1 + 30 * (5 in (u, v)) for u, v in graph.edges}, "n")
    text = Page(quick_fit(ns.SocialityModel(graph, weight="n"), "vi").report()).text
    assert "Node 33 has the most ties: 17." in text
    assert "The highest goes to node 5, with 4 ties." in text


@pytest.mark.parametrize("directed", [False, True])
@pytest.mark.slow
def test_the_likely_ties_are_the_posteriors(directed):
    graph = attributed_graph(120, directed=directed)
    post = ns.SocialityModel(graph, homophily="team").fit()
    data = Page(post.report()).data
    for end, lists in enumerate(data["slices"][0]["likely"]):
        role = ("sender", "receiver")[end] if directed else None
        for k in range(0, 120, 12):
            node, partners = post.nodes[k], [post.nodes[i] for i in lists[k][::2]]
            pairs = [(x, node) if end else (node, x) for x in partners]
            assert not any(graph.has_edge(*pair) for pair in pairs)
            # Rounding, and four errors of a mean of 200 chances whose sd is under 0.1.
            chances, error = np.array(lists[k][1::2]) / 100, 0.005 + 4 * 0.1 / np.sqrt(200)
            assert chances == pytest.approx(post.predict(pairs), abs=error)
            assert chances == pytest.approx(
                post.likely_ties(5, node, role=role)["probability"], abs=error
            )


def test_the_quick_check_finds_triangles_and_seldom_cries_wolf():
    def misfit(graph, seed):
        fitted = fitted_of(quick_fit(ns.SocialityModel(graph), "vi"))
        return misfits.verdict(fitted, np.random.default_rng(seed)).misfits

    assert "common partner" in misfit(nx.les_miserables_graph(), 1)[0]
    alarms = [misfit(ns.sociality_graph(60, -1.2, 0.2, seed=seed), seed) for seed in range(30)]
    assert sum(map(bool, alarms)) <= 3  # six statistics at 1% would give 1.8 if none were fitted


def test_coefficients_are_said_with_their_signs(karate):
    post = ns.SocialityModel(karate, homophily="club", covariates="club").fit()
    closeness = post.regress({x: -y for x, y in nx.closeness_centrality(karate).items()}, seed=1)
    text, mean = Page(post.report(regression=closeness)).text, post.summary()["mean"]
    assert f"the same club are more often tied (estimate {mean['homophily[club]']:.2f}," in text
    assert "no clear sign that nodes whose club is Officer are more sociable than those" in text
    assert "where it is Mr. Hi, or the opposite" in text
    assert "Nodes that are more sociable have a lower outcome" in text


def test_risers_are_named():
    text = Page(quick_fit(ns.DynamicModel(waves()), "vi").report()).text
    assert re.search(rf"Node {RISER}\b[^.]* rose most\. Node {FALLER}\b[^.]* fell most", text)


@pytest.mark.slow
def test_a_series_has_the_chances_of_its_own_ranks_and_predictions():
    post = quick_fit(ns.DynamicModel(waves(directed=True)), "vi")
    kept = fitted_of(post).with_kept_draws(rng := np.random.default_rng(1))
    (found,) = leaders.all_leaders(kept, "sender", 5, rng)
    expected = post.ranks(top=1, time=2, role="sender")["p_top"][found.table["node"]]
    assert found.table["first"].to_numpy() == pytest.approx(expected, abs=4 * 0.5 / np.sqrt(400))
    for time, each in enumerate(Page(post.report()).data["slices"]):
        listed = each["likely"][0][5]
        chances = post.predict([(5, x) for x in listed[::2]], time=time)
        assert np.divide(listed[1::2], 100) == pytest.approx(
            chances, abs=0.005 + 0.4 / np.sqrt(200)
        )


def test_warnings_are_on_the_page_even_after_saving():
    graph = nx.star_graph(30)
    graph.add_edge(1, 1)
    with pytest.warns(ns.NetsocialityWarning) as caught:
        ns.SocialityModel(graph).fit().save("star.posterior")
    text = Page(ns.load("star.posterior").report()).text
    assert len(caught) == 2
    assert all(0 < text.index(str(each.message)) < text.index("Who is the most") for each in caught)


def test_a_users_text_makes_no_markup():
    post = ns.SocialityModel(oddly_named(), homophily="</b>").fit()
    odd = Page(post.report(title=ODD_NAMES[1], top=20))
    assert all(name in odd.text and name in odd.data["names"] for name in ODD_NAMES)
    assert "Pairs with the same </b>".lower() in odd.text.lower()
    assert (odd.tags.count("script"), odd.tags.count("img")) == (4, 1)


def test_only_attributes_to_colour_by_are_shared(karate):
    nx.set_node_attributes(karate, {x: f"{x}@example.org" for x in karate}, "address")
    nx.set_node_attributes(karate, {x: x / 2 for x in range(30)}, "age")
    post = ns.SocialityModel(karate).fit()
    club, age = Page(report := post.report()).data["attributes"]
    assert (club["name"], age["values"]) == ("club", [x / 2 for x in range(30)] + [None] * 4)
    assert "example.org" not in report.html
    assert "Officer" not in post.report(attributes=[]).html
    with pytest.raises(ValueError, match=r"cannot colour by 'address'.*These do: 'club', 'age'"):
        post.report(attributes="address")


def test_a_refusal_or_a_failure_leaves_the_old_file(karate, monkeypatch):
    post = ns.SocialityModel(karate).fit()
    Path("old.html").write_text("mine")
    for path, wrong, message in [
        ("old.pdf", {}, "End old.pdf with .html"),
        ("nowhere/old.html", {}, "does not exist"),
        ("old.html", {"role": "sender"}, "Only directed"),
        ("old.html", {"top": 0}, "at least 1"),
        ("old.html", {"regression": post.summary()}, r"post.regress\(\)"),
    ]:
        with pytest.raises((ValueError, TypeError, OSError), match=message):
            post.report(path, **wrong)
    monkeypatch.setattr("os.fsync", lambda _: 1 / 0)
    with pytest.raises(ZeroDivisionError):
        post.report("old.html")
    assert [(x.name, x.read_text()) for x in Path().iterdir()] == [("old.html", "mine")]


@pytest.mark.slow
def test_a_large_network_shows_a_stated_part():
    post = ns.SocialityModel(ns.sociality_graph(20_000, -3.5, 0.1, seed=1)).fit(annotate=False)
    page, table = Page(post.report("big.html")), post.intervals()
    assert "Only the 1,000 most sociable of the 20,000 nodes" in page.text
    assert (
        table["mean"][list(map(int, page.data["names"]))].min()
        == table["mean"].nlargest(1000).min()
    )
    assert Path("big.html").stat().st_size < 2e6


@pytest.mark.slow
def test_a_long_dense_series_stays_under_six_megabytes():
    waves = [nx.fast_gnp_random_graph(300, 0.03, seed, directed=True) for seed in range(52)]
    page = Page(quick_fit(ns.DynamicModel(waves), "vi").report("long.html"))
    assert len(page.data["slices"]) == explorer.MOST_SLICES
    assert re.search(
        "Only the 266 most.*Only 50 of the 52 snapshots.*Only 2,000 of the ties", page.text
    )
    assert all(1 in scores["rank"] for each in page.data["slices"] for scores in each["scores"])
    assert Path("long.html").stat().st_size < 6e6


def assert_served(post):
    page = Page(post.report())
    assert page.data["names"] == list(map(str, post.nodes))
    assert not re.search(r"\bnan\b|\bmode0|could not be checked", page.text)
    assert all(map(coefficients.meaning, post.summary().index))
    post.to_excel("any.xlsx")


@pytest.mark.slow
@pytest.mark.parametrize(("name", "method"), CASE_FITS)
def test_it_serves_every_model(name, method):
    assert_served(quick_fit(make_case(name)[1], method))


@pytest.mark.slow
@pytest.mark.parametrize(
    ("combination", "more"),
    [
        (("two-mode", "counts", "communities", "time"), {"covariates": "age"}),
        (
            ("directed", "normal", "covariate", "layers"),
            {"reciprocity": True, "covariates": "team"},
        ),
        (("undirected", "trials", "positions", "time"), {"persistence": True}),
        (("two-mode", "ratings", "factors", "layers"), {}),
        (("directed", "tobit", "homophily", "one"), {"differences": "age"}),
    ],
    ids=lambda x: " ".join(x),
)
def test_it_serves_any_combination(combination, more):
    assert_served(quick_fit(case_of(*combination, **more).model, draws=30, warmup=40, chains=1))


@pytest.mark.slow
@pytest.mark.parametrize("path", sorted(OWN_DATA.glob("*.posterior")), ids=lambda x: x.stem)
def test_it_serves_every_saved_fit(path):
    assert_served(ns.load(path))
