"""The kernels for weights, pair covariates and reciprocity, against SciPy's dense sums."""

import numba
import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from netsociality.backends.collapsed.likelihood.change import (
    effect_change,
    twin_change,
)
from netsociality.backends.collapsed.likelihood.pairwise.layout import PairwiseLayout
from netsociality.backends.collapsed.likelihood.pairwise.value import likelihood_on
from netsociality.backends.collapsed.likelihood.state import State
from netsociality.backends.collapsed.likelihood.value import log_likelihood
from netsociality.backends.collapsed.vi.elbo import Elbo
from netsociality.backends.collapsed.vi.optimise import starting_point
from netsociality.backends.collapsed.vi.pairwise_quadrature import CarefulPairwise, QuickPairwise
from netsociality.backends.collapsed.vi.point import Point
from netsociality.backends.collapsed.vi.quadrature import Slopes
from netsociality.models.base import specification_of
from netsociality.numerics.scales import from_scales
from tests.support import from_python
from tests.weighted import KINDS, TRUTH, Planted

LINEAR = ("negative-binomial", "poisson", "ordinal", "binary")


@st.composite
def cases(draw, families=tuple(TRUTH), extras=("km", "kin", "team", "missing", "other")):
    family = draw(st.sampled_from(families))
    kind = "directed" if family == "reciprocity" else draw(st.sampled_from(KINDS))
    chosen = " ".join(draw(st.sets(st.sampled_from(extras)))) + " kin" * (family == "binary")
    chosen = chosen.replace("other", "exposure" if family in LINEAR[:2] else "logit")
    return Planted(family, kind, chosen, draw(st.integers(25, 60)), draw(st.integers(0, 1000)))


def layout_of(case, **more):
    return PairwiseLayout(specification_of(case.model(**more)))


def dense(case, layout, x, parameters, **more):
    scales = [each.scale for each in layout.parameters]
    rows = from_scales(scales, layout.on_their_scales(parameters))
    draw = {each.row: row for each, row in zip(layout.parameters, rows, strict=True)}
    x = x[layout.rank]
    effects = {"mu": 0, "delta": x, "delta_sender": x[: case.n], "delta_receiver": x[-case.n :]}
    return case.log_p(draw | effects | more).sum()


def somewhere(case, layout, level=0.0):
    x = case.rng.normal(level - 0.4, 0.5, layout.size)
    return x, case.rng.normal(0, 0.4, len(layout.parameters))


def likelihood_at(layout, x, parameters):
    model = likelihood_on(layout, x.min() - 2.5, x.max() + 2.5, parameters)
    moments = np.zeros((len(layout.members), layout.cells.size, len(model.expansion.signs)))
    offsets, settings = layout.offsets(parameters), np.zeros(layout.n_settings)
    state = State(x, x, x, parameters, offsets, x, moments, settings)
    return model, state, from_python(log_likelihood)(model, state)


@given(cases())
def test_the_likelihood_equals_the_dense_sum(case):
    layout = layout_of(case)
    point = somewhere(case, layout)
    assert likelihood_at(layout, *point)[2] == pytest.approx(dense(case, layout, *point), rel=1e-9)


@given(cases(LINEAR, ("kin", "team", "missing")))
def test_the_linear_families_visit_only_the_pairs_that_they_must(case):
    layout = layout_of(case)
    model = likelihood_at(layout, *somewhere(case, layout))[0]
    kin = case.covariates.get("kin", 0 * case.y)
    assert len(model.expansion.signs) > 0
    assert np.ptp(model.pair_data.starts[1]) == 2 * np.count_nonzero(kin[case.seen])


@pytest.mark.parametrize("kind", KINDS)
@pytest.mark.parametrize(("family", "mu"), [("poisson", 11), ("negative-binomial", 13)])
def test_with_large_counts_too(family, mu, kind):
    """At the true parameters, where the huge terms of log L cancel most."""
    case = Planted(family, kind, "kin missing", 40, truth={"mu": mu})
    layout, truth = layout_of(case), case.truth
    delta = np.append(*(truth.get(f"delta_{r}", truth["delta"]) for r in ("sender", "receiver")))
    x = delta[layout.order] + mu / 2
    parameters = np.array([truth["pair[kin]"], np.log(1.5)][: len(layout.parameters)])
    model, _, value = likelihood_at(layout, x, parameters)
    assert case.y.max() > 300_000
    assert len(model.expansion.signs) > 0
    assert value == pytest.approx(dense(case, layout, x, parameters), rel=1e-8)


def test_a_tiny_shape_spares_terms_of_the_expansion_and_keeps_the_precision():
    case = Planted("negative-binomial", n=60)
    layout, x = layout_of(case), case.rng.normal(-4, 2, 60)
    tiny, usual = np.log([1e-5]), np.zeros(1)
    model, _, value = likelihood_at(layout, x, tiny)
    same_range = likelihood_at(layout, x - tiny / 2, usual)[0]
    assert len(model.expansion.signs) < len(same_range.expansion.signs)
    assert value == pytest.approx(dense(case, layout, x, tiny), rel=1e-9)


def test_one_exposure_for_all_keeps_the_expansion():
    case = Planted("negative-binomial", n=40)
    case.exposure = 50.0
    layout = layout_of(case, exposure=50)
    point = somewhere(case, layout, -2)
    model, _, value = likelihood_at(layout, *point)
    assert len(model.expansion.signs) > 0
    assert value == pytest.approx(dense(case, layout, *point), rel=1e-9)


@numba.njit
def change_of_two(model, state, e, new, twin, twin_new):
    first = effect_change(model, state, e, new, state.moments[0, 0].copy())
    return first, twin_change(model, state, e, new, twin, twin_new, state.moments[0, 0].copy())


@given(cases())
def test_the_change_of_an_effect_and_its_twin_equals_the_dense_change(case):
    layout = layout_of(case)
    x, parameters = somewhere(case, layout)
    model, state, before = likelihood_at(layout, x, parameters)
    e = case.rng.randint(layout.size)
    twin, moved = (e + case.n) % layout.size, x.copy()
    moved[[twin, e]] += case.rng.uniform(-0.8, 0.8, 2)
    own, more = change_of_two(model, state, np.uint32(e), moved[e], np.uint32(twin), moved[twin])
    expected = dense(case, layout, moved, parameters) - before
    assert own + more * (twin != e) == pytest.approx(expected, abs=1e-6)


@pytest.mark.parametrize(("quadrature", "widest"), [(QuickPairwise, 0.3), (CarefulPairwise, 0.7)])
@pytest.mark.parametrize("family", TRUTH)
def test_the_expected_likelihood_matches_monte_carlo(family, quadrature, widest):
    case = Planted(family, "directed", "kin team missing", 40, truth={"mu": -1.5})
    layout, rng = layout_of(case), case.rng
    (x, parameters), size = somewhere(case, layout, -0.4), layout.size
    factors = np.array([x, rng.uniform(0.05, widest, size), rng.uniform(-0.04, 0.04, size)])
    draws = [
        np.mean([dense(case, layout, x + factors[1] * noise, parameters) for noise in mirrored])
        for z in rng.randn(60, size)
        for mirrored in [[s * z + factors[2] * (z * z - 1) for s in (1, -1)]]
    ]
    value = quadrature(layout, 1)(factors, parameters, Slopes.zeros(layout))
    assert value == pytest.approx(np.mean(draws), abs=4 * np.std(draws) / np.sqrt(len(draws)))


@given(cases(), st.sampled_from([QuickPairwise, CarefulPairwise]))
def test_the_elbo_gradient_matches_finite_differences(case, quadrature):
    layout = layout_of(case, covariates=["age"])
    elbo, x = Elbo(quadrature(layout, 1), Point), starting_point(layout)
    x += case.rng.normal(0, 0.03, len(x))
    directions = case.rng.randn(2, len(x))
    directions[1, : 3 * layout.size] = 0  # or the factors would drown an error in the globals
    for direction in directions:
        slope = (elbo(x + 1e-5 * direction).value - elbo(x - 1e-5 * direction).value) / 2e-5
        assert elbo(x).gradient @ direction == pytest.approx(slope, rel=1e-4, abs=1e-3)
