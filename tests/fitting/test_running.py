"""Seeds, threads, memory, plug-ins and awkward processes."""

import multiprocessing
import pickle
import sys
from dataclasses import replace

import networkx as nx
import numpy as np
import pytest
from scipy import signal

import netsociality as ns
from netsociality.backends import Problem, Samples, driver, registry
from netsociality.backends.run import Run
from netsociality.models.base import specification_of
from tests.support import CASE_FITS, CASES, PLAIN_VI, make_case, quick_fit, run_python, short_chains


def same_draws(first, second):
    first, second = first.draws(20, seed=0), second.draws(20, seed=0)
    return all(np.array_equal(first[name], second[name]) for name in first)


@pytest.mark.parametrize(("name", "method"), [*CASE_FITS, ("plain", "gibbs")])
def test_the_seed_decides_whatever_the_threads(name, method):
    model = make_case(name)[1]
    one = quick_fit(model, method, threads=1)
    assert same_draws(one, quick_fit(pickle.loads(pickle.dumps(model)), method, threads=3))
    assert same_draws(one, quick_fit(model, method, seed=2)) == ((name, method) in PLAIN_VI)


def test_a_vi_fit_that_threads_share_does_not_depend_on_them():
    model = ns.SocialityModel(ns.sociality_graph(70_000, -4, 0.05, seed=1))
    one, three = (model.fit(threads=threads, annotate=False) for threads in (1, 3))
    assert one.intervals().equals(three.intervals())


def test_thinning_keeps_every_so_many_sweeps(karate):
    model = ns.SocialityModel(karate)
    every, thinned = quick_fit(model, draws=90), quick_fit(model, draws=30, thin=3)
    assert np.array_equal(every.draws()["delta"][2::3], thinned.draws()["delta"])


def test_the_memory_budget(karate):
    model = ns.SocialityModel(karate)
    full, small = (model.fit("mcmc", seed=1, max_memory=budget) for budget in (1e9, 1e5))
    assert small._fitted.estimate.arrays["delta"].nbytes <= 1e5
    assert "thinned to 1 in 6" in repr(small)
    assert "thinned" not in repr(full)
    assert small.summary().equals(full.summary())
    assert small.sociality == pytest.approx(full.sociality)
    with pytest.raises(ValueError, match="Raise it to"):
        model.fit("mcmc", max_memory=100)


@pytest.mark.parametrize(
    ("method", "options"),
    [("vi", {"max_iter": 2}), ("cavi", {"max_iter": 2}), ("gibbs", {"draws": 20, "warmup": 0})],
)
def test_an_unconverged_fit_warns(karate, method, options):
    with pytest.warns(ns.NetsocialityWarning, match="not converged.*Raise"):
        post = ns.SocialityModel(karate).fit(method, seed=1, **options)
    assert not post.converged
    assert "not converged" in repr(post)


def sticky_backend(stickiness, sweep_work=1):
    """Autoregressive chains, which need about 1 / (1 − stickiness) sweeps to forget."""

    class Chain:
        def __init__(self, rng):
            self.rng, self.value = rng, rng.normal()

        def advance(self, scalars, vectors, warmup_left):
            noise = self.rng.normal(0, np.sqrt(1 - stickiness**2), len(scalars))
            path = signal.lfilter([1], [1, -stickiness], noise, zi=[stickiness * self.value])[0]
            scalars[:], vectors[:], self.value = path[:, None], path[:, None], path[-1]

    sampler = driver.Sampler(Chain, ("mu", "sigma2", "tau2"), {"delta": (2,)}, sweep_work)
    return driver.sampling_backend(lambda specification, run: replace(sampler, fallback=sampler))


@pytest.mark.parametrize(
    ("backend", "options", "thin", "converges"),
    [
        (sticky_backend(0.5), {}, 1, True),
        (sticky_backend(0.95), {}, 8, True),
        (sticky_backend(0.99), {"draws": 1000}, 1, False),
        (sticky_backend(0.99999), {}, 32, False),
        (sticky_backend(0.99999, sweep_work=10**6), {}, 2, False),
    ],
)
def test_default_chains_run_on_up_to_the_cap(backend, options, thin, converges, monkeypatch):
    monkeypatch.setitem(registry._BACKENDS, "sticky", registry.Backend("sticky", backend))
    with short_chains():
        post = ns.SocialityModel(nx.path_graph(2)).fit("sticky", seed=1, **options)
    assert post.converged == converges
    assert len(post.draws()["mu"]) == 4000
    assert (f"thinned by {thin}\n" if thin > 1 else "1,000 draws\n") in repr(post)


@pytest.mark.parametrize("max_memory", [1e9, 12_000])
def test_chains_that_go_on_are_as_if_thinned_from_the_start(max_memory):
    backend, model = sticky_backend(0.9), specification_of(ns.SocialityModel(nx.path_graph(2)))
    longer = backend(model, Run(np.random.SeedSequence(1)), max_memory=max_memory)
    first = backend(model, Run(np.random.SeedSequence(1)), draws=1000).scalars["mu"]
    mu, kept = longer.scalars["mu"], first[:, :: longer.thin]
    assert longer.thin > 1
    assert np.array_equal(mu[:, : kept.shape[1]], kept)
    np.testing.assert_allclose(longer.arrays["delta"][..., 0], mu[:, :: longer.stride], rtol=1e-6)
    later = mu[:, 500:]
    stickiness = np.corrcoef(later[:, 1:].ravel(), later[:, :-1].ravel())[0, 1]
    assert stickiness == pytest.approx(0.9**longer.thin, abs=4 / np.sqrt(later.size))
    assert longer.delta_mean_and_sd()[1] == pytest.approx(1, abs=4 / np.sqrt(2 * 400))


def test_cavi_owns_up_and_offers_the_papers_bound():
    model = ns.SocialityModel(ns.sociality_graph(400, -3.4, 0.1, seed=1))
    free, bounded = (quick_fit(model, "cavi", bound=bound, tol=1e-6) for bound in (None, 3))
    assert "too narrow" in repr(free)
    assert free.summary().loc["mu", "mean"] < -3 < bounded.summary().loc["mu", "mean"]


@pytest.mark.parametrize(
    ("arguments", "error", "message"),
    [
        ({"method": "stan"}, ValueError, "Unknown method 'stan'.*'vi', 'mcmc'"),
        ({"method": "eigen-hmc"}, ValueError, "EigenModel"),
        ({"method": "vi", "draws": 10}, TypeError, "no option 'draws'.*'tol'"),
        ({"method": "mcmc", "chains": 0}, ValueError, "at least 1"),
        ({"method": "mcmc", "draws": 10.5}, TypeError, "whole number"),
        ({"method": "mcmc", "draws": 10**9}, ValueError, "96.0 GB.*raise thin"),
        ({"method": "gibbs", "chains": 10**9}, ValueError, "fewer chains"),
        ({"seed": "one"}, TypeError, "seed"),
    ],
)
def test_a_failed_fit_explains_and_writes_nothing(karate, arguments, error, message):
    with pytest.raises(error, match=message):
        ns.SocialityModel(karate).fit(**arguments)
    assert "sociality" not in karate.nodes[0]


@pytest.mark.parametrize(("method", "remedy"), [("gibbs", "mcmc"), ("cavi", "vi")])
def test_the_papers_backends_name_another(karate, method, remedy):
    with pytest.raises(ValueError, match=f"at most 3,000.*'{remedy}'"):
        ns.SocialityModel(nx.empty_graph(50_000)).fit(method)
    with pytest.raises(ValueError, match=f"does not support: homophily.*'{remedy}'"):
        ns.SocialityModel(karate, homophily="club").fit(method)


def noise(problem, run, *, nodes=None):
    rng = np.random.default_rng(run.seed)
    scalars = {name: rng.random((4, 500)) for name in ("mu", "sigma2", "tau2")}
    return Samples(scalars, {"delta": rng.normal(size=(4, 500, nodes or problem.network.n_nodes))})


def test_a_registered_backend(karate, monkeypatch):
    monkeypatch.setattr(registry, "_BACKENDS", dict(registry._BACKENDS))
    ns.register_backend("noise", noise)
    assert (
        ns.SocialityModel(karate).fit("noise", seed=1).backend
        == ns.available_backends()[-1]
        == "noise"
    )
    with pytest.raises(ValueError, match="shape"):
        ns.SocialityModel(karate).fit("noise", nodes=3)
    with pytest.raises(ValueError, match="taken"):
        ns.register_backend("vi", noise)


@pytest.mark.parametrize(
    "name", [name for name in CASES if "tiers" not in name and name != "positions"]
)
def test_a_registered_backend_sees_the_model_as_it_was_given(name, monkeypatch):
    graph, model, options = make_case(name)
    kind = type(model).__name__.removesuffix("Model").lower()

    def spy(problem, run):
        raise InterruptedError(problem)

    monkeypatch.setattr(registry, "_BACKENDS", dict(registry._BACKENDS))
    extensions = ["directed", "two-mode", "covariates", "homophily", "half-cauchy", "logit"]
    ns.register_backend("spy", spy, model=kind, supports=extensions)
    with pytest.raises(InterruptedError) as raised:
        model.fit("spy")
    (problem,) = raised.value.args
    assert (problem.model, problem.link) == (kind, options.get("link", "probit"))
    assert problem.prior == options.get("prior", ns.Prior())
    assert problem.sociality == options.get("sociality", kind in ("sociality", "community"))
    assert problem.latent_size == {"sociality": 0, "community": 0, "class": 10}.get(kind, 4)
    assert list(problem.homophily.names) == options.get("homophily", [])
    assert problem.homophily.codes.shape == (len(problem.homophily.names), len(graph))
    ages = [[[age] for _, age in graph.nodes(data="age")]] if "covariates" in options else []
    assert [each.values.tolist() for each in problem.covariates] == ages
    assert isinstance(problem, Problem)
    assert Problem(problem.network).prior == ns.Prior()


def test_a_backend_from_an_entry_point(karate, tmp_path, monkeypatch):
    info = tmp_path / "plugin-1.dist-info"
    info.mkdir()
    (info / "METADATA").write_text("Name: plugin\nVersion: 1\n")
    (info / "entry_points.txt").write_text(f"[netsociality.backends]\nplugged = {__name__}:noise\n")
    monkeypatch.syspath_prepend(tmp_path)
    assert "plugged" in ns.available_backends()
    assert ns.SocialityModel(karate).fit("plugged", seed=1).backend == "plugged"


def test_importing_is_light():
    heavy = run_python("""
import gc, sys, numba, netsociality
kernels = [x for x in gc.get_objects() if isinstance(x, numba.core.registry.CPUDispatcher)]
print([x for x in kernels if x.signatures], {"sklearn", "matplotlib", "igraph"} & set(sys.modules))
""")
    assert heavy == "[] set()"


def mean_of_mu():
    return (
        quick_fit(ns.SocialityModel(nx.karate_club_graph()), threads=2).summary().loc["mu", "mean"]
    )


@pytest.mark.skipif(sys.platform != "linux", reason="fork is safe on Linux alone")
@pytest.mark.filterwarnings("ignore:.*fork:DeprecationWarning")
def test_a_forked_child():
    expected = mean_of_mu()
    with multiprocessing.get_context("fork").Pool(1) as pool:
        assert pool.apply_async(mean_of_mu).get(120) == expected
