"""Who rose and who fell, and the pictures and files of a whole series."""

import datetime
from itertools import pairwise

import networkx as nx
import numpy as np
import pytest
from scipy import special

import netsociality as ns
from tests.legibility import faults
from tests.support import quick_fit

N, RISER, FALLER, LATE = 30, 0, 1, 2


def waves(directed=False):
    """The network grows denser, while one node rises and one falls."""
    rng, graphs = np.random.default_rng(1), []
    for step in (-1, 0, 1):
        delta = np.zeros(N)
        delta[[RISER, FALLER]] = 1.5 * step, -1.5 * step
        tied = rng.random((N, N)) < special.ndtr(-0.7 + 0.5 * step + delta + delta[:, None])
        tied = tied & ~np.eye(N, dtype=bool) if directed else np.triu(tied, 1)
        graphs.append(nx.from_numpy_array(tied, create_using=nx.DiGraph if directed else nx.Graph))
    return graphs


@pytest.fixture(scope="module")
def post():
    return quick_fit(ns.DynamicModel(waves()), "vi")


@pytest.fixture(scope="module")
def arcs():
    graphs = waves(directed=True)
    graphs[0].remove_node(LATE)
    return quick_fit(ns.DynamicModel(graphs, present="listed"), "vi")


def test_the_planted_riser_comes_first_and_the_faller_last(post):
    table = post.changes(0, 2)
    assert list(table) == list(post.contrast(0, 1, time=0).index)
    assert (table.index[0], table.index[-1], len(table)) == (RISER, FALLER, N)
    assert table.loc[RISER, "lower"] > 0 > table.loc[FALLER, "upper"]
    assert post.changes(2, 0)["mean"].to_dict() == pytest.approx((-table["mean"]).to_dict())


@pytest.mark.parametrize("role", [None, "sender", "receiver"])
def test_changes_are_those_of_the_joint_draws(arcs, role):
    drawn = arcs.draws(size := 2000, seed=1)[f"delta_{role}" if role else "delta"]
    change, table = drawn[:, 2] - drawn[:, 0], arcs.changes(0, 2, role=role).loc[arcs.nodes]
    error = change.std(axis=0) * np.sqrt(2 / size)
    assert (np.abs(table["mean"] - change.mean(axis=0)) < 4.5 * error).all()
    assert (np.abs(table["sd"] - change.std(axis=0)) < 4.5 * error).all()
    assert np.abs(table["p_greater"] - np.mean(change > 0, axis=0)).max() < 4.5 / np.sqrt(2 * size)
    assert list(table.index[~table["present"]]) == [LATE]


def test_changes_need_two_snapshots(post, karate):
    with pytest.raises(ValueError, match="same snapshot"):
        post.changes(1, 1)
    with pytest.raises(ValueError, match="no time 7"):
        post.changes(0, 7)
    with pytest.raises(ValueError, match="needs snapshots"):
        ns.SocialityModel(karate).fit().changes(0, 1)


@pytest.mark.slow
def test_the_plot_shows_the_largest_changes_either_way(post):
    ax = post.plot.changes(0, 2, top=2)
    assert [text.get_text() for text in ax.get_xticklabels()] == [str(FALLER), str(RISER)]
    assert {text.get_text() for text in ax.get_legend().texts} == {"rose", "fell"}
    assert faults(post.plot.changes(0, 2).figure) == []


@pytest.mark.slow
@pytest.mark.parametrize("role", [None, "sender", "receiver"])
def test_expected_degree_adds_up_the_chances_of_the_present(arcs, role):
    ax = arcs.plot.trajectories([5, LATE], role=role, expected_degree=True)
    lines = [line.get_ydata() for line in ax.lines if line.get_marker() == "o"]
    for time, drawn in enumerate(lines[0]):
        others = [x for x in range(N) if x != 5 and (time or x != LATE)]
        pairs = [(5, x) for x in others if role != "receiver"]
        pairs += [(x, 5) for x in others if role != "sender"]
        # Its sd is under 3.5, and it is the mean of 500 draws.
        assert drawn == pytest.approx(arcs.predict(pairs, time=time).sum(), abs=0.5)
    assert np.isnan(lines[1]).tolist() == [True, False, False]
    assert "relative to the average node" in arcs.plot.trajectories(role=role).get_ylabel()


@pytest.mark.slow
def test_panels_share_their_places_and_their_scale(arcs):
    axes = arcs.plot.networks(role="sender")
    lines, dots = zip(*(ax.collections[:2] for ax in axes), strict=True)
    assert all(np.array_equal(x.get_offsets(), dots[0].get_offsets()) for x in dots)
    assert len({x.get_clim() for x in dots}) == 1
    assert [len(x.get_segments()) for x in lines[1:]] == [x.size() for x in waves(True)[1:]]
    assert np.asarray(dots[2].get_array()) == pytest.approx(
        arcs.intervals(time=2, role="sender")["mean"].to_numpy(), abs=1e-8
    )
    assert np.flatnonzero(dots[0].get_array().mask).tolist() == [arcs.nodes.index(LATE)]
    assert faults(axes[0].figure) == []
    assert [ax.get_title("left") for ax in arcs.plot.networks([2, 0])] == ["time 2", "time 0"]


DAYS = [datetime.date(2024, 3, day) for day in (4, 11, 18)]


@pytest.mark.parametrize(
    ("keys", "starts"),
    [([1990, 1995, 2000],) * 2, (DAYS, list(map(str, DAYS))), (["a", "b", "c"], [1, 2, 3])],
)
def test_a_series_for_gephi_has_every_snapshot_in_its_own_span(keys, starts):
    graphs = dict(zip(keys, waves(), strict=True))
    graphs[keys[0]].remove_node(LATE)
    nx.set_node_attributes(graphs[keys[1]], "red", "team")
    post = quick_fit(ns.DynamicModel(graphs, present="listed"), "vi")
    ns.write_gexf(post, "series.gexf")
    series = nx.read_gexf("series.gexf", node_type=int)
    spans = series.nodes[RISER]["spells"]
    assert [start for start, _ in spans] == starts
    assert all(a[0] < a[1] < b[0] for a, b in pairwise(spans))
    assert series.nodes[LATE]["spells"] == spans[1:]
    assert series.nodes[LATE]["team"] == "red"
    assert "position" in series.nodes[LATE]["viz"]
    for key, span in zip(keys, spans, strict=True):
        ties = [(u, v) for u, v, spells in series.edges(data="spells") if span in spells]
        assert nx.utils.edges_equal(ties, graphs[key].edges)
        score = post.intervals(time=key).loc[RISER, "mean"]
        assert (score, *span) in series.nodes[RISER]["sociality"]
