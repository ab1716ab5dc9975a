"""What a posterior of layers or time gives, against direct sums over its draws."""

import json
import pickle
from functools import cache

import igraph
import networkx as nx
import numpy as np
import pandas as pd
import pytest
from scipy import special

import netsociality as ns
from netsociality.backends.nuts.linear import InLinearTime
from netsociality.cli import main
from tests.legibility import faults
from tests.stacks import PlantedStack
from tests.support import OWN_DATA, quick_fit

CASES = {
    "layers": PlantedStack("layers", 24, 3, 0.7, {"absent", "missing"}, degree=6, tau2=0.2),
    "time": PlantedStack(
        "time", 20, 4, 0.8, {"directed", "age", "absent", "missing", "persistence"}, degree=3
    ),
    "counts": PlantedStack("time", 24, 3, 0.8, {"age"}, "negative-binomial", 0.3, 10),
}
METHODS = ["vi", "mcmc"]


@cache
def fit(name, method="vi"):
    return quick_fit(CASES[name].model(), method, **({"draws": 500} if method == "mcmc" else {}))


def which(name, position):
    return {"layer" if CASES[name].kind == "layers" else "time": position}


def dense_eta(case, draws):
    """By draw, slice and pair, given the observed past."""
    mu = np.transpose([draws[f"mu[{k}]"] for k in range(case.slices)])
    first, second = (draws.get(f"delta_{role}", draws["delta"]) for role in ("sender", "receiver"))
    eta = mu[..., None, None] + first[..., None] + second[..., None, :]
    return eta + sum(
        np.multiply.outer(draws[f"persistence[{name}]"], x) for name, x in case.history().items()
    )


def assert_means_agree(estimate, values, draws_behind_estimate):
    error = values.std(axis=0) * np.sqrt(1 / len(values) + 1 / draws_behind_estimate)
    assert np.all(np.abs(estimate - values.mean(axis=0)) <= 5 * error + 1e-12)


@pytest.mark.parametrize("method", METHODS)
@pytest.mark.parametrize("name", CASES)
def test_intervals_and_the_summary_are_those_of_the_draws(name, method):
    case, post = CASES[name], fit(name, method)
    draws = post.draws(seed=1)
    assert draws["delta"].shape == (1000, case.slices, case.n)
    assert np.abs(draws["delta"].sum(axis=2)).max() < 1e-9
    for role in [None, "receiver"] if case.directed else [None]:
        table = post.intervals(role=role, **which(name, 1))
        drawn = draws[f"delta_{role}" if role else "delta"][:, 1]
        assert np.abs((table["mean"] - drawn.mean(axis=0)) / table["sd"]).max() < 0.2
        assert table["sd"].to_numpy() == pytest.approx(drawn.std(axis=0), rel=0.12)
        pd.testing.assert_frame_equal(
            post.intervals(role=role).loc[1], table, check_index_type=False
        )
    assert list(post.sociality.values()) == pytest.approx(
        post.intervals().groupby("node")["mean"].mean().tolist()
    )
    assert post.summary().loc["mu[1]", "sd"] == pytest.approx(draws["mu[1]"].std(), rel=0.1)
    assert list(table.get("present", case.present[1])) == list(case.present[1])


@pytest.mark.parametrize("method", METHODS)
@pytest.mark.parametrize("name", ["layers", "time"])
def test_predictions_and_waic(name, method):
    case, post = CASES[name], fit(name, method)
    eta = dense_eta(case, post.draws(4000 if method == "vi" else None, seed=1))
    pairs = np.argwhere(case.exists[2])
    assert_means_agree(
        post.predict(pairs.tolist(), **which(name, 2)), special.ndtr(eta[:, 2, *pairs.T]), 4000
    )
    seen = case.seen if case.directed else np.triu(case.seen)
    log_p = special.log_ndtr((2 * case.y[seen] - 1) * eta[:, seen])
    by_hand = np.sum(2 * np.log(np.exp(log_p).mean(axis=0)) - 4 * log_p.mean(axis=0))
    error = 4 * log_p.sum(axis=1).std() * np.sqrt(2 / 4000)
    assert post.waic().value == pytest.approx(by_hand, abs=4 * error if method == "vi" else 1e-4)


def simulated_future(case, draws, steps, rng):
    """η by draw and pair, after whole networks have been drawn on the way."""
    roles = ["_sender", "_receiver"] if case.directed else [""]
    delta = np.array([draws[f"delta{role}"][:, -1] for role in roles])
    mu = draws[f"mu[{case.slices - 1}]"]
    means = np.array(
        [np.outer(draws[f"beta{role}[age]"], case.age - case.age.mean()) for role in roles]
    )
    sds = np.sqrt([draws[f"tau2{role}"] for role in roles])[..., None]
    phi = draws["autocorrelation"][:, None]
    last = np.broadcast_to(case.y[-1] > 0, (len(mu), case.n, case.n))
    earlier = case.y[:-1].any(axis=0)
    for _ in range(steps):
        noise = rng.normal(size=delta.shape)
        if case.directed:
            noise[1] = (
                draws["rho"][:, None] * noise[0]
                + np.sqrt(1 - draws["rho"][:, None] ** 2) * noise[1]
            )
        delta = (
            means
            + phi * (delta - means)
            + np.sqrt(1 - phi**2) * sds * (noise - noise.mean(axis=2, keepdims=True))
        )
        mu = mu + rng.normal(0, np.sqrt(draws["mu_step_variance"]))
        eta = mu[:, None, None] + delta[0][..., None] + delta[-1][:, None]
        for name, x in (
            {"last": last, "earlier": earlier, "reverse": last.mT}.items() if case.history() else ()
        ):
            eta += draws[f"persistence[{name}]"][:, None, None] * x
        last, earlier = rng.normal(size=eta.shape) < eta, earlier | last
    return eta


@pytest.mark.parametrize("steps", [1, 4])
@pytest.mark.parametrize("method", METHODS)
@pytest.mark.parametrize("name", ["time", pytest.param("counts", marks=pytest.mark.slow)])
@pytest.mark.slow
def test_a_forecast_is_the_model_run_forward(name, method, steps):
    case, post = CASES[name], fit(name, method)
    draws, pairs = post.draws(4000, seed=1), np.argwhere(~np.eye(case.n, dtype=bool))
    eta = simulated_future(case, draws, steps, np.random.default_rng(1))[:, *pairs.T]
    if name == "time":
        chances = special.ndtr(eta)
    else:
        chances = 1 - (1 + np.exp(eta) / draws["shape"][:, None]) ** -draws["shape"][:, None]
        assert post.forecast(pairs, steps).mean() == pytest.approx(np.exp(eta).mean(), rel=0.1)
    assert_means_agree(
        post.forecast(pairs, steps, kind="tie"), chances, 4000 if method == "vi" else 1000
    )


def test_a_forecast_of_counts_that_one_draw_could_sway_says_so():
    with pytest.warns(ns.NetsocialityWarning, match="unsteady"):
        fit("counts").forecast([(0, 1)], steps=1000)


@pytest.mark.slow
def test_a_few_nodes_of_a_large_stack_are_drawn_alone(monkeypatch):
    post, pairs = PlantedStack("time", 300, 3, 0.9).model().fit(), [(0, 1), (5, 200), (1, 299)]
    whole = post.forecast(pairs), post.predict(pairs, time=1)
    monkeypatch.setattr("netsociality.estimates.coupled.NEGLIGIBLE_CENTRING", 0)
    monkeypatch.setattr("netsociality.analysis.forecast.NEGLIGIBLE_CENTRING", 0)
    monkeypatch.setattr("netsociality.analysis.predictor.NEGLIGIBLE_CENTRING", 0)
    for before, after in zip(
        whole, (post.forecast(pairs), post.predict(pairs, time=1)), strict=True
    ):
        assert not np.array_equal(before, after)
        assert after == pytest.approx(
            before, rel=4 * 0.9 * np.sqrt(2 / 4000)
        )  # p has a cv under 0.9


@pytest.mark.parametrize("method", METHODS)
def test_replicates_have_the_predicted_ties_and_none_among_the_absent(method):
    case, post = CASES["layers"], fit("layers", method)
    ties = np.array(post.simulate(400, seed=1))
    chances = special.ndtr(dense_eta(case, post.draws(seed=2)))
    assert not ties[:, ~case.exists].any()
    expected = (chances * case.exists).mean(axis=0).sum(axis=2)
    assert_means_agree(expected, ties.sum(axis=3), 1000)


@pytest.mark.slow
def test_vi_replicates_vary_in_density_as_those_of_mcmc_do():
    model = PlantedStack("layers", 150, 2, 0.7, degree=3, tau2=0.3).model()
    sds = []
    for post in (model.fit("vi"), quick_fit(model, draws=400)):
        sds.append(np.std([[x.sum() for x in each] for each in post.simulate(800, seed=1)], axis=0))
    assert sds[0] == pytest.approx(sds[1], rel=4 * np.sqrt(1 / 800))


@pytest.mark.slow
def test_only_persistence_reproduces_the_ties_that_last():
    case = PlantedStack("time", 60, 4, 0.8, {"persistence"}, degree=3)
    models = {"plain": ns.DynamicModel(case.matrices()), "pull": case.model()}
    table = ns.compare(models, folds=2, seed=1)
    rows = {
        name: post.check(200, seed=1).loc[(3, "repeated_ties")]
        for name, post in table.posteriors.items()
    }
    assert rows["pull"]["observed"] == pytest.approx(
        np.sum(case.y[3] * case.y[2]) / case.y[3].sum()
    )
    assert rows["plain"]["p_value"] < 0.01 < rows["pull"]["p_value"] < 0.99
    assert list(table.index) == ["pull", "plain"]
    assert table["auc"].idxmax() == "pull"
    assert table.plot_checks(20, time=3).get_legend()


def test_a_check_of_layers_counts_their_shared_ties():
    case = CASES["layers"]
    table = fit("layers").check(20, seed=1, layer=1, statistics={"ties": np.sum})
    assert table.loc["shared_ties", "observed"] == pytest.approx(
        np.sum(case.y[1] * (case.y.sum(axis=0) > 1)) / case.y[1].sum()
    )
    assert table.loc["density", "observed"] == pytest.approx(case.y[1].sum() / case.seen[1].sum())
    assert table.loc["ties", "observed"] == case.y[1].sum()


@pytest.mark.slow
def test_cross_validation_in_time_never_sees_the_future():
    from sklearn.metrics import roc_auc_score

    case = PlantedStack("time", 40, 4, 0.8, {"persistence"}, degree=4)
    result, pairs = ns.cross_validate(case.model(), seed=1), np.argwhere(np.triu(case.seen[0]))
    assert "'2', '3'. There were enough for only 2 folds" in result.note
    for week, auc in zip((2, 3), result.auc, strict=True):
        chances = ns.DynamicModel(case.matrices()[:week], persistence=True).fit().forecast(pairs)
        assert auc == pytest.approx(roc_auc_score(case.y[week, *pairs.T], chances), abs=1e-3)
    with pytest.raises(ValueError, match="at least 2 earlier"):
        ns.cross_validate(ns.DynamicModel(case.matrices()[:2]))


@pytest.mark.slow
def test_cross_validation_of_layers_gains_on_one_layer_alone():
    case = PlantedStack("layers", 80, 4, 0.95, degree=4, tau2=0.2)
    alone = np.mean([ns.cross_validate(ns.SocialityModel(y), 2, seed=1).auc for y in case.y])
    assert ns.cross_validate(case.model(), 2, seed=1).auc.mean() > alone + 0.02


@pytest.mark.parametrize("method", METHODS)
@pytest.mark.parametrize("name", CASES)
def test_saving_and_pickling(name, method):
    post = fit(name, method)
    post.save("fit.posterior")
    for copy in (ns.load("fit.posterior"), pickle.loads(pickle.dumps(post))):
        assert (type(copy), repr(copy)) == (type(post), repr(post))
        assert np.array_equal(copy.draws(3, seed=1)["delta"], post.draws(3, seed=1)["delta"])
        assert np.array_equal(copy.simulate(seed=1), post.simulate(seed=1))
    assert post.to_arviz(seed=1)["posterior"]["delta"].dims[2:] == (
        "layer" if name == "layers" else "snapshot",
        "node",
    )


@pytest.mark.parametrize("name", ["layers", "time"])
def test_saved_stacks_still_open(name):
    post = ns.load(OWN_DATA / f"version3-{name}.posterior")
    expected = json.loads((OWN_DATA / "version3-stacks.json").read_text())[name]
    assert post.summary()["upper"].to_dict() == pytest.approx(expected["upper"])
    assert post.draws(2, seed=1)["delta"][1, 1].tolist() == pytest.approx(expected["delta"])


@pytest.mark.parametrize("method", METHODS)
def test_threads_change_nothing(method, monkeypatch):
    monkeypatch.setattr("netsociality.numerics.banded._VALUES_FOR_A_TASK", 64)
    monkeypatch.setattr("netsociality.backends.nuts.chain.EveryPair", InLinearTime)
    first, second = (
        quick_fit(CASES["layers"].model(), method, threads=threads) for threads in (1, 2)
    )
    pd.testing.assert_frame_equal(first.intervals(), second.intervals(), check_exact=True)


@pytest.fixture
def graphs():
    """Their labels are not their positions, and each lacks some of the other's."""
    club = nx.relabel_nodes(nx.karate_club_graph(), lambda node: f"m{node}")
    close = [(u, v) for u, v, weight in club.edges(data="weight") if weight > 2]
    return {"any": club, "close": nx.Graph([*close[::-1], ("guest", "m0")])}


def test_each_graph_gets_its_own_scores(graphs):
    post = ns.MultilayerModel(graphs).fit()
    assert post.layers == ["any", "close"]
    for layer, graph in graphs.items():
        expected = post.intervals(layer=layer).loc[list(graph)]
        assert nx.get_node_attributes(graph, "sociality") == expected["mean"].to_dict()
        assert nx.get_node_attributes(graph, "sociality_sign") == expected["sign"].to_dict()
    assert "guest" not in graphs["any"]
    assert post.annotate(prefix="again") == graphs
    tiers = post.partition(layer="close", clusters=2)
    assert post.annotate(layer="close", partition=tiers).nodes["m33"]["sociality_cluster"] == 1
    replicate = post.simulate(seed=1)["close"]
    assert (len(replicate), replicate.nodes["m0"]) == (35, {"club": "Mr. Hi"})


def test_the_order_of_nodes_changes_nothing(graphs):
    first, second = (
        ns.MultilayerModel(x).fit().intervals() for x in (graphs, dict(reversed(graphs.items())))
    )
    assert np.abs((first["mean"] - second["mean"]) / first["sd"]).max() < 0.02


@pytest.mark.parametrize("library", ["networkx", "igraph", "twice"])
def test_one_graph_gets_a_score_for_each_layer(graphs, library):
    whole = nx.MultiGraph(
        (u, v, {"kind": kind}) for kind, graph in graphs.items() for u, v in graph.edges
    )
    if library == "igraph":
        whole = igraph.Graph.from_networkx(whole, vertex_attr_hashable="name")
    if library == "twice":
        whole = graphs["any"]
    post = (
        ns.MultilayerModel(dict.fromkeys(graphs, whole))
        if library == "twice"
        else ns.MultilayerModel(whole, "kind")
    ).fit()
    node = whole.vs.find("m33") if library == "igraph" else whole.nodes["m33"]
    for layer in graphs:
        assert node[f"sociality_{layer}_sd"] == post.intervals(layer=layer).loc["m33", "sd"]


def test_a_changed_graph_is_left_alone_and_the_others_are_scored(graphs):
    model = ns.MultilayerModel(graphs)
    graphs["any"].add_edge("m11", "m12")
    with pytest.warns(ns.NetsocialityWarning, match="graph of layer 'any' was not annotated"):
        model.fit()
    assert [bool(nx.get_node_attributes(graph, "sociality")) for graph in graphs.values()] == [
        False,
        True,
    ]


@pytest.fixture
def weekly(graphs):
    weeks = pd.date_range("2024-03-04 09:00", periods=3, freq="7D")
    return ns.DynamicModel(
        dict(zip(weeks, [*graphs.values(), graphs["any"].copy()], strict=True)), present="listed"
    ).fit()


def test_a_date_has_several_spellings_and_survives_saving(weekly):
    weekly.save("weekly.posterior")
    loaded = ns.load("weekly.posterior")
    assert loaded.times == weekly.times
    for time in (weekly.times[1], "2024-03-11", weekly.times[1].date(), 1, -2):
        pd.testing.assert_frame_equal(
            loaded.intervals(time=time), weekly.intervals().loc[weekly.times[1]]
        )
    assert [len(graph) for graph in loaded.annotate().values()] == [34, 29, 34]


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda post: post.intervals(time="2024-03-12"), "no time '2024-03-12'"),
        (lambda post: post.intervals(time=3), "no time 3"),
        (lambda post: post.intervals(layer="work"), "Choose one with time="),
        (lambda post: post.predict([("m0", "m1")]), "Choose a snapshot with time="),
        (lambda post: post.plot.network(), "Choose a snapshot with time="),
        (lambda post: post.forecast([("m0", "m1")], steps=0), "steps must be at least 1"),
        (lambda post: post.forecast([("m0", "zed")]), "not in the network: 'zed'"),
        (lambda post: post.forecast([("m0", "m0")]), "distinct"),
        (lambda post: post.plot.trajectories(post.nodes), "1 to 12 nodes"),
    ],
)
def test_mistakes(weekly, call, message):
    with pytest.raises((TypeError, ValueError), match=message):
        call(weekly)


def test_trajectories_show_the_intervals(weekly):
    ax = weekly.plot.trajectories(["guest", "m33"])
    table = weekly.intervals().xs("m33", level="node")
    assert ax.lines[-1].get_ydata() == pytest.approx(table["mean"].to_numpy())
    assert np.isnan(ax.lines[-2].get_ydata()).tolist() == [True, False, True]
    band = ax.collections[1].get_paths()[0].vertices[:, 1]
    assert (band.min(), band.max()) == pytest.approx((table["lower"].min(), table["upper"].max()))
    assert [text.get_text() for text in ax.get_legend().texts] == ["m33", "guest"]


def test_two_layers_against_each_other(graphs):
    post = ns.MultilayerModel({"$any$": graphs["any"], "close": graphs["close"]}).fit()
    ax = post.plot.layers("close", "$any$")
    assert ax.lines[2].get_xdata() == pytest.approx(
        post.intervals(layer="close")["mean"].to_numpy()
    )
    assert ax.get_ylabel() == r"sociality δ in \$any\$"
    assert ax.texts
    assert faults(ax.figure) == []


@pytest.mark.parametrize("plot", ["intervals", "coclustering", "adjacency", "network", "check"])
@pytest.mark.slow
def test_the_plots_of_one_network_take_a_time(weekly, plot):
    arguments = [weekly.check(10, seed=1)] if plot == "check" else []
    assert getattr(weekly.plot, plot)(*arguments, time=1).get_title("left") == "time 2024-03-11"


def test_the_other_plots(weekly):
    assert weekly.plot.goodness_of_fit(3, time=1)[0].get_title("left") == "time 2024-03-11"
    table = weekly.check(10, seed=1)
    assert np.ma.count(weekly.plot.check(table).collections[0].get_array()) == len(table)
    for plot in (weekly.plot.density, weekly.plot.elbo, weekly.plot.prior_predictive):
        assert plot().has_data()


@pytest.mark.slow
def test_the_command(graphs, capsys):
    rows = [
        (u, v, day)
        for day, graph in zip(("1", "8", "22"), [*graphs.values(), graphs["any"]], strict=True)
        for u, v in graph.edges
    ]
    table = pd.DataFrame(rows, columns=["from", "to", "day"])
    table.assign(sent=table["day"] + "/03/2024").to_csv("ties.csv", index=False)

    assert (
        main(
            [
                "fit",
                "ties.csv",
                "--layer",
                "day",
                "-o",
                "out.csv",
                "-o",
                "out.gexf",
                "--plot",
                "a.png",
            ]
        )
        == 0
    )
    expected = (
        ns.MultilayerModel(table.astype({"day": int}), "day").fit().intervals(layer=8)["mean"]
    )
    assert pd.read_csv("out.csv", index_col=0)["sociality_8"].to_dict() == pytest.approx(
        expected.to_dict(), abs=1e-5
    )
    assert nx.read_gexf("out.gexf").number_of_edges() == len(table)

    timed = ["ties.csv", "--time", "sent", "--every", "7D", "--listed-only"]
    assert main(["fit", *timed, "--persistence", "-o", "out.posterior", "--plot", "b.png"]) == 0
    assert len(ns.load("out.posterior").times) == 4
    assert main(["compare", *timed]) == 0
    capsys.readouterr()
    assert main(["check", *timed, "--size", "5", "--json"]) == 0
    assert json.loads(capsys.readouterr().out)["check"][0]["time"].startswith("2024-03-01")
    for wrong, message in (
        (["--persistence"], "--time"),
        (["--layer", "day", "--tiers"], "one network"),
        (["--layer", "kind"], "no column 'kind'"),
    ):
        assert main(["fit", "ties.csv", *wrong]) != 0
        assert message in capsys.readouterr().err
