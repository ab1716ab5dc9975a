"""The general sampler as the others' oracle, and what a user sees of it."""

import networkx as nx
import numpy as np
import pytest

import netsociality as ns
from netsociality.backends.nuts import chain
from netsociality.backends.nuts.linear import InLinearTime
from tests.combinations import MODELS, case_of
from tests.support import TIERS, quick_fit, short_chains

# One case for each form of the linear-time engines.
LINEAR = {
    "binary": (("two-mode", "binary", "homophily", "one"), {"covariates": "age"}),
    "pair data": (("directed", "ratings", "covariate", "one"), {}),
    "normal": (("directed", "normal", "homophily", "one"), {"covariates": "age"}),
    "tobit in time": (("undirected", "tobit", "none", "time"), {}),
    "layers": (("undirected", "counts", "none", "layers"), {}),
    "time": (("directed", "binary", "none", "time"), {"persistence": True}),
    "communities": (("directed", "binary", "communities", "one"), {"covariates": "age"}),
    "communities in counts": (("undirected", "counts", "covariate+communities", "one"), {}),
    "communities in trials": (("directed", "trials", "communities", "one"), {}),
    "communities in two modes": (("two-mode", "ratings", "homophily+communities", "one"), {}),
    "tiers": (("directed", "binary", "none", "one"), {"prior": TIERS}),
}
HEAVY_TAILED = r"^(?!sigma2|mu_step|communities|tiers)"


def table_of(post):
    """Mean, sd and ESS of the scalars and of every δ."""
    estimate, rows = post._fitted.estimate, post.summary()
    mean, sd = estimate.delta_mean_and_sd()
    table = post.diagnostics(post.nodes) if post.elbo is None else None
    moments = np.append(rows["mean"], mean), np.append(rows["sd"], sd)
    return moments if table is None else table.assign(mean=moments[0], sd=moments[1])


def with_logs(post):
    """The sds of these rows are decided by a few draws, but not those of their logs."""
    table = table_of(post).filter(regex=HEAVY_TAILED, axis=0)
    for row in table.index.intersection(["shape", "precision", "strength_variance"]):
        logs = np.log(post._fitted.estimate.scalars[row])
        table.loc[row, ["mean", "sd"]] = logs.mean(), logs.std()
    return table


@pytest.mark.slow
@pytest.mark.parametrize("name", LINEAR)
def test_each_linear_time_engine_agrees_with_it(name, monkeypatch):
    combination, options = LINEAR[name]
    model = case_of(*combination, n=20, **options).model
    engine, thin = ("community-gibbs", 10) if "communities" in name else ("collapsed-gibbs", None)
    with short_chains():
        exact = model.fit("nuts", seed=1, draws=3000, chains=2)
        # A stack's engine is the general sampler, on the form that it takes in a large network.
        monkeypatch.setattr(chain, "_quickest_form", InLinearTime)
        quick = model.fit(engine, seed=2, draws=3000, chains=2, thin=thin)
    whole, ours, theirs = table_of(exact), with_logs(quick), with_logs(exact)
    error = np.sqrt(1 / ours["ess"] + 1 / theirs["ess"])
    assert (abs(ours["mean"] - theirs["mean"]) < 4.5 * error * theirs["sd"]).all()
    assert (abs(ours["sd"] / theirs["sd"] - 1) < 4.5 * np.sqrt(2) * error).all()
    if "communities" in name:
        gaps = quick.coclustering().to_numpy() - exact.coclustering().to_numpy()
        assert abs(gaps).max() < 4.5 * 0.5 * error.max()  # 0.5 is the largest sd of a yes or no
    elif name != "tiers":
        whole["vi"] = table_of(quick_fit(model, "vi"))[0]
        whole = whole.filter(regex=HEAVY_TAILED, axis=0)
        assert (abs(whole["vi"] - whole["mean"]) < 0.35 * whole["sd"]).all()


@pytest.mark.parametrize(
    ("options", "backend"),
    [
        ({}, "collapsed-cavi"),
        ({"weight": "weight", "homophily": "club"}, "collapsed-cavi"),
        ({"communities": True}, "community-gibbs"),
        ({"communities": True, "weight": "weight"}, "community-gibbs"),
        ({"communities": True, "factors": 1}, "nuts"),
        ({"factors": 1}, "nuts"),
        ({"positions": 1, "weight": "weight"}, "position-vi"),
        ({"positions": 1, "homophily": "club"}, "nuts"),
        ({"positions": 1, "communities": True}, "nuts"),
        ({"factors": 0}, "collapsed-cavi"),
        ({"factors": 1, "prior": TIERS}, "nuts"),
    ],
)
@pytest.mark.slow
def test_fit_picks_the_quickest_method_and_names_it(karate, options, backend, monkeypatch):
    monkeypatch.setattr("netsociality.backends.driver.DRAWS", 10)
    monkeypatch.setattr("netsociality.backends.driver.WARMUP", 20)
    monkeypatch.setattr("netsociality.backends.driver.doubt", lambda *given: "")
    with short_chains():
        post = ns.SocialityModel(karate, **options).fit(seed=1)
    assert post.backend == backend
    assert f"fitted by {backend}" in repr(post)


def test_vi_says_what_to_call_instead(karate):
    with pytest.raises(ValueError, match=r"'vi' does not support: factors\. Call fit\('mcmc'\)"):
        ns.SocialityModel(karate, factors=2).fit("vi")
    with pytest.raises(ValueError, match=r"'vi' does not support: homophily\. Call fit\('mcmc'\)"):
        ns.SocialityModel(karate, positions=2, homophily="club").fit("vi")
    with pytest.raises(ValueError, match=r"two-mode, in layers or time\. Call fit\('mcmc'\)"):
        ns.DynamicModel([nx.davis_southern_women_graph()] * 2).fit("vi")


def test_the_seed_decides_whatever_the_threads():
    model = case_of("directed", "counts", "communities+factors", "time").model
    first, second = (quick_fit(model, draws=10, warmup=30, threads=k).draws() for k in (1, 2))
    assert all(np.array_equal(first[name], second[name]) for name in first)


def test_divergences_are_counted_saved_and_doubted(karate, monkeypatch):
    model = ns.SocialityModel(karate)
    assert "with 0 divergences" in repr(quick_fit(model, "nuts"))
    monkeypatch.setattr(chain.StepSize, "settled", 5.0)
    with pytest.warns(ns.NetsocialityWarning, match=r"moves diverged.*target_accept"):
        post = model.fit("nuts", seed=1, draws=20, warmup=20, chains=2)
    post.save("lost.posterior")
    assert ns.load("lost.posterior")._fitted.estimate.divergences > 10
    assert not post.converged


def test_a_higher_target_takes_shorter_steps(karate, monkeypatch):
    steps, advance = [], chain.Chain.advance

    def watched(self, *given):
        advance(self, *given)
        steps.append(self.step.settled)

    monkeypatch.setattr(chain.Chain, "advance", watched)
    model, last = ns.SocialityModel(karate), []
    for target in (0.6, 0.99):
        quick_fit(model, "nuts", chains=1, target_accept=target)
        last.append(steps[-1])
    assert last[1] < 0.7 * last[0]
    with pytest.raises(ValueError, match="between 0 and 1"):
        model.fit("nuts", target_accept=1)


def test_too_many_pairs_are_refused_before_any_work():
    for model in (
        ns.SocialityModel(nx.path_graph(3001), factors=2),
        ns.DynamicModel([nx.path_graph(1500)] * 5, communities=True),
    ):
        with pytest.raises(ValueError, match=r"at most 4,498,500.*3,000 nodes.*leave out terms"):
            model.fit()


@pytest.mark.slow
def test_a_model_in_linear_time_has_no_limit_on_its_pairs():
    waves = [nx.fast_gnp_random_graph(3200, 0.002, seed) for seed in (0, 1)]
    for graph in waves:
        nx.set_node_attributes(graph, {node: node % 2 for node in graph}, "side")
    model = ns.DynamicModel(waves, homophily="side")
    sampled = quick_fit(model, "nuts", chains=1, warmup=60, draws=30).summary()
    # The sides were given without regard to the ties, and 20,000 ties pin that to about 0.005.
    assert abs(sampled.filter(like="side", axis=0)["mean"].item()) < 0.02


@pytest.mark.slow
@pytest.mark.longest
def test_classes_without_sociality_have_no_limit_on_their_pairs():
    graph = nx.complete_graph(30)
    graph.add_nodes_from(range(3100))
    post = quick_fit(ns.ClassModel(graph, 2), "nuts", chains=1, warmup=10, draws=10)
    assert set(range(30)) in list(post.partition())


@pytest.mark.parametrize(
    ("stacking", "options", "error", "message"),
    [
        ("one", {"persistence": True}, TypeError, "needs snapshots"),
        ("layers", {"persistence": True}, TypeError, "needs snapshots"),
        ("one", {"present": "listed"}, TypeError, "remove the nodes"),
        ("time", {"layer": "kind"}, TypeError, "both layers and time"),
        ("one", {"factor": 2}, TypeError, "Did you mean factors"),
        ("time", {"communities": 3}, TypeError, "number and their members are inferred"),
        ("one", {"factors": 101}, ValueError, "at most 100"),
        ("layers", {"reciprocity": True}, ValueError, "needs arcs"),
        ("time", {"exposure": 2}, ValueError, "for weighted ties"),
    ],
)
def test_a_combination_without_meaning_says_why(karate, stacking, options, error, message):
    with pytest.raises(error, match=message):
        MODELS[stacking](karate if stacking == "one" else [karate] * 2, **options)


@pytest.mark.parametrize("pairs", ["undirected", "directed", "two-mode"])
def test_factors_are_reported_as_no_rotation_changes_them(pairs):
    case = case_of(pairs, "binary", "factors", "one")
    post = quick_fit(case.model, draws=50)
    draws, graph = post.draws(), post.annotate()
    left = draws.get("factors_sender", draws.get("factors", draws.get("vectors")))
    right = draws.get("factors_receiver", left) * draws.get("lambda", np.ones((1, 2)))[:, None]
    mean = np.mean(left @ right.mT, axis=0)
    sides = (~case.modes, case.modes) if pairs == "two-mode" else (slice(None),) * 2
    u, values, v = np.linalg.svd(mean[sides[0]][:, sides[1]])
    tables = [post.vectors[x] for x in ("sender", "receiver")] if pairs == "directed" else None
    first, second = (x.to_numpy() for x in tables or [post.vectors] * 2)
    ours = first[sides[0]] * post.eigenvalues.to_numpy() @ second[sides[1]].T
    assert ours == pytest.approx(u[:, :2] * values[:2] @ v[:2])
    name = "sociality_sender_vector_2" if tables else "sociality_vector_2"
    assert [x for _, x in graph.nodes(data=name)] == list(first[:, 1])
    ns.SocialityModel(graph).fit(progress=False)
    assert name not in graph.nodes[0]


@pytest.mark.parametrize(
    ("ask", "error", "message"),
    [
        (lambda post: post.communities(), ValueError, "communities=True"),
        (lambda post: post.positions(), ValueError, "DistanceModel"),
        (lambda post: post.vectors, AttributeError, "factors=2"),
        (lambda post: post.times, AttributeError, "DynamicModel"),
        (lambda post: post.forecast([(0, 1)]), ValueError, "DynamicModel"),
        (lambda post: post.ranks(layer="work"), TypeError, "one network"),
    ],
)
def test_a_question_for_a_part_that_the_model_lacks_names_it(post, ask, error, message):
    with pytest.raises(error, match=message):
        ask(post)
