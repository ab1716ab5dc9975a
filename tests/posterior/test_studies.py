import pickle

import joblib
import networkx as nx
import numpy as np
import pytest
from scipy import stats

import netsociality as ns
from netsociality.backends import registry
from netsociality.backends.collapsed.vi import fit as vi
from netsociality.graphs.network import contains
from netsociality.studies.cross_validation import Folds
from tests.legibility import faults
from tests.support import CASES, make_case, short_chains

QUICK = {"draws": 50, "warmup": 50, "chains": 2, "seed": 1}


def test_each_pair_is_held_out_once_and_as_unobserved(karate, monkeypatch):
    seen = []

    def spy(specification, run):
        seen.append(specification.network)
        return vi.fit(specification, run)

    monkeypatch.setitem(registry._BACKENDS, "spy", registry.Backend("spy", spy))
    ns.cross_validate(ns.SocialityModel(karate, missing=[(0, 1)]), seed=1, method="spy")
    expected = 1 - np.eye(34)
    expected[0, 1] = expected[1, 0] = 5
    assert np.array_equal(
        sum(network.unobserved.toarray().astype(int) for network in seen), expected
    )
    for network in seen:
        assert np.array_equal(
            network.ties.toarray(), (nx.to_numpy_array(karate) > 0) & ~network.unobserved.toarray()
        )


@pytest.mark.parametrize(
    "result",
    [
        lambda model, **options: model.fit(annotate=False, **options).summary().to_numpy(),
        lambda model, **options: ns.cross_validate(model, 2, **options).auc,
        lambda model, **options: ns.compare({"only": model}, None, **options)["waic"].to_numpy(),
    ],
    ids=["fit", "cross_validate", "compare"],
)
def test_an_option_of_chains_selects_mcmc(karate, result):
    model = ns.SocialityModel(karate)
    with short_chains():
        implied, named = (result(model, draws=100, seed=1, method=m) for m in (None, "mcmc"))
    assert np.array_equal(implied, named)
    with pytest.raises(TypeError, match="no option 'draws'"):
        result(model, draws=100, method="vi")


def test_auc_is_the_rank_statistic_of_a_refit(karate):
    model = ns.SocialityModel(karate)
    pairs = Folds(model._specification.network, 5, np.random.SeedSequence(1)).pairs[2]
    chances = ns.SocialityModel(karate, missing=pairs.T.tolist()).fit().predict(pairs.T.tolist())
    tied = contains(model._specification.network.ties, *pairs)
    wins = stats.mannwhitneyu(chances[tied], chances[~tied]).statistic
    result = ns.cross_validate(model, seed=1)
    assert result.auc[2] == pytest.approx(wins / tied.sum() / (~tied).sum())
    assert f"AUC {result.auc.mean():.3f}" in result.plot().get_legend().texts[0].get_text()


@pytest.mark.parametrize("name", CASES)
@pytest.mark.slow
def test_every_case_cross_validates(name):
    with short_chains():
        assert (
            ns.cross_validate(make_case(name, 80)[1], 3, method="mcmc", **QUICK).auc.mean() > 0.55
        )


def test_a_large_network_holds_out_a_stated_sample():
    result = ns.cross_validate(
        ns.SocialityModel(ns.sociality_graph(6000, -3.3, 0.15, seed=1)), 2, seed=1
    )
    assert "held out a sample" in repr(result)
    assert result.auc.min() > 0.8


def test_too_few_ties_for_the_folds():
    with pytest.raises(ValueError, match="fewer folds"):
        ns.cross_validate(ns.SocialityModel(nx.path_graph(4)))


def test_compare(karate):
    models = {
        "plain": ns.SocialityModel(karate),
        "club": ns.SocialityModel(karate, homophily="club"),
    }
    table = pickle.loads(pickle.dumps(ns.compare(models, seed=1)))
    assert list(table) == [
        *("waic", "penalty", "difference", "difference_se", "auc", "seconds"),
        "weight",
    ]
    assert list(table["difference"]) == pytest.approx(table["waic"] - table["waic"].min())
    assert (
        table.loc["club", "difference_se"]
        == 0
        < table.loc["plain", "difference_se"]
        < models["plain"].fit(annotate=False).waic().se
    )
    for name, model in models.items():
        assert table.loc[name, "waic"] == table.posteriors[name].waic().value
        assert table.loc[name, "auc"] == ns.cross_validate(model, seed=1).auc.mean()
    assert len(table.plot_roc().get_legend().texts) == 2
    checks = table.plot_checks(20)
    assert {text.get_text() for text in checks.get_legend().texts} > set(models)
    assert faults(checks.figure) == []
    assert "sociality" not in karate.nodes[0]


def test_compare_refuses_different_data(karate):
    with pytest.raises(ValueError, match="different data"):
        ns.compare(
            {"a": ns.SocialityModel(karate), "b": ns.SocialityModel(karate, missing=[(0, 9)])}
        )
    with pytest.raises(TypeError, match="before fitting"):
        ns.compare({"a": ns.SocialityModel(karate).fit()})


def test_sensitivity(karate):
    result = ns.sensitivity(karate, seed=1)
    direct = ns.SocialityModel(karate, prior=ns.Prior.paper(6)).fit("vi")
    assert dict(result.sociality["prior 6", "vi"]) == direct.sociality
    assert result.correlation.to_numpy() == pytest.approx(np.corrcoef(result.sociality.T))
    assert result.plot().images[0].get_array().shape == (12, 12)
    assert len(result.plot_prior_predictive().patches) == 6


def test_prior_predictive_with_nearly_fixed_variances():
    """With σ² + 2τ² = 1, the tie probability is uniform."""
    prior = ns.Prior(sigma2=ns.InverseGamma(1e6, 0.5e6), tau2=ns.InverseGamma(1e6, 0.25e6))
    assert stats.kstest(prior.tie_probabilities(5000, seed=1), "uniform").pvalue > 1e-4


def studies(n_jobs):
    graph = nx.karate_club_graph()
    models = {"plain": ns.SocialityModel(graph), "distance": ns.DistanceModel(graph, 2)}
    with short_chains():
        return (
            ns.compare(models, 2, n_jobs=n_jobs, **QUICK).drop(columns="seconds").to_dict(),
            list(ns.cross_validate(models["plain"], seed=1, n_jobs=n_jobs).auc),
            ns.sensitivity(graph, {"one": ns.Prior()}, seed=1, n_jobs=n_jobs).sociality.to_dict(),
        )


@pytest.mark.slow
def test_worker_processes_give_the_serial_result():
    assert studies(None) == studies(2)


@pytest.mark.slow
@pytest.mark.filterwarnings("ignore::ResourceWarning")
def test_a_dask_cluster_gives_the_serial_result():
    from distributed import Client, LocalCluster

    expected = studies(None)
    settings = {
        "n_workers": 2,
        "threads_per_worker": 1,
        "host": "127.0.0.1",
        "dashboard_address": "127.0.0.1:0",
    }
    with (
        LocalCluster(**settings) as cluster,
        Client(cluster) as client,
        joblib.parallel_config(backend="dask"),
    ):
        assert studies(-1) == expected
        assert sum(client.run(lambda dask_worker: dask_worker.state.executed_count).values()) > 0
