"""The general sampler's density: each part's gradient, and the likelihood against SciPy's."""

import networkx as nx
import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import netsociality as ns
from netsociality.backends.nuts.linear import InLinearTime
from netsociality.backends.nuts.target import EveryPair, Target
from netsociality.backends.nuts.warmup import window_ends
from netsociality.graphs.pair_grid import PairGrid
from netsociality.numerics.compiler.calls import Calls
from netsociality.numerics.tape.steps import AddToDensity
from netsociality.numerics.tape.tape import Program, Tape, blank
from netsociality.specification.density import Density
from tests.combinations import CHOICES, case_of, eta_of, every_two_together, law_of
from tests.field_studies import nominations
from tests.support import TIERS, attributed_graph
from tests.toys.test_new_parts import Hurdle, toy_case

CAUCHY = ns.Prior(tau2=ns.HalfCauchy(), sigma2=ns.HalfCauchy(2))
HIDDEN = [(0, 1), (3, 5)]
OTHER_PARTS = {
    "groups and caps": lambda: ns.SocialityModel(
        nominations(0, 40, 3, -1, classes=3), max_nominations=3, within="room", covariates="score"
    ),
    "caps and reciprocity": lambda: ns.SocialityModel(
        nominations(0, 12, 3, -1), max_nominations=3, reciprocity=True, missing=[(0, 1)]
    ),
    "logit": lambda: case_of("undirected", "trials", "none", "one", link="logit").model,
    "poisson and exposure": lambda: ns.SocialityModel(
        nx.karate_club_graph(), weight="weight", family="poisson", exposure=2.5
    ),
    "reciprocity": lambda: (
        case_of("directed", "binary", "none", "layers", reciprocity=True, missing=HIDDEN).model
    ),
    "persistence": lambda: case_of("directed", "counts", "none", "time", persistence=True).model,
    "half-cauchy": lambda: case_of("directed", "binary", "none", "one", prior=CAUCHY).model,
    "tiers": lambda: case_of("directed", "binary", "none", "one", prior=TIERS).model,
    **{
        f"covariates {pairs} {stacking}": lambda pairs=pairs, stacking=stacking: (
            case_of(pairs, "binary", "none", stacking, covariates="age").model
        )
        for pairs, stacking in zip(CHOICES["pairs"], ("one", "time", "layers"), strict=True)
    },
    "distance": lambda: ns.DistanceModel(attributed_graph(11), 3, sociality=True, missing=HIDDEN),
    "classes": lambda: ns.ClassModel(attributed_graph(11), 3, sociality=True),
    "toys": lambda: toy_case("directed", True, Hurdle()).model,
}


def somewhere(model, form=EveryPair):
    """A target at a random point near its start, and with arbitrary scales."""
    rng = np.random.default_rng(0)
    target = Target(form(model._specification), rng)
    program = target.program
    for inputs in target.density.groups.values():
        if hasattr(inputs, "inside"):
            inputs.inside[:] = rng.random(len(inputs.inside)) < 0.3
        if hasattr(inputs, "cell_blocks"):
            inputs.cell_blocks[:] = rng.integers(inputs.levels.size, size=len(inputs.cell_blocks))
    program.information[:], program.pull[:] = rng.gamma(2, size=(2, program.z.size))
    program.invert()
    program.z.value[:] += rng.normal(0, 0.1, program.z.size)
    return target


def assert_right_gradient(program):
    program.evaluate()
    gradient, z, differences = program.z.slope.copy(), program.z.value, []
    for k, middle in enumerate(z.copy()):
        heights = []
        for z[k] in (middle + 1e-5, middle - 1e-5, middle):
            heights.append(program.evaluate())
        differences.append((heights[0] - heights[1]) / 2e-5)
    assert gradient == pytest.approx(differences, rel=1e-5, abs=1e-5)


@pytest.mark.parametrize("combination", every_two_together(), ids=" ".join)
def test_the_gradient_of_every_two_choices(combination):
    assert_right_gradient(somewhere(case_of(*combination).model).program)


@pytest.mark.parametrize("name", OTHER_PARTS)
def test_the_gradient_of_every_other_part(name):
    assert_right_gradient(somewhere(OTHER_PARTS[name]()).program)


@pytest.mark.parametrize(
    "combination", [x for x in every_two_together() if "communities" not in x[2]], ids=" ".join
)
def test_the_likelihood_is_that_of_the_recorded_draw(combination):
    case = case_of(*combination)
    target, shapes = somewhere(case.model), case.model._specification.arrays()
    target.program.evaluate()
    flat = np.empty(sum(np.prod(each.shape) for each in shapes.values()))
    record = target.record(flat)
    draw = dict(zip(target.rows, target.as_rows(record[None])[0], strict=True))
    for name, each in shapes.items():
        draw[name], flat = np.split(flat, [np.prod(each.shape)])
        draw[name] = draw[name].reshape(each.shape)
    if combination[0] == "directed":
        draw["delta_sender"], draw["delta_receiver"] = np.split(draw["delta"], 2)
    law = law_of(case.family, eta_of(case, draw)[case.is_pair], draw)
    assert record[-1] == pytest.approx(law.logpmf(case.y[case.is_pair]).sum(), rel=1e-7)


LINEAR = {
    **{
        " ".join(each): lambda each=each: case_of(*each, n=50, missing=HIDDEN).model
        for each in every_two_together()
        if each[2] in ("none", "homophily", "covariate")
    },
    **{x: OTHER_PARTS[x] for x in ("poisson and exposure", "reciprocity", "persistence", "tiers")},
    "groups and caps": OTHER_PARTS["groups and caps"],
    "homophily and persistence": lambda: (
        case_of("directed", "counts", "homophily", "time", n=50, persistence=True).model
    ),
    "absent nodes": lambda: ns.DynamicModel(
        [nx.fast_gnp_random_graph(2500, 0.002, seed) for seed in (0, 1)] + [nx.path_graph(9)],
        present="listed",
    ),
}


@pytest.mark.parametrize("name", LINEAR)
def test_the_linear_time_form_is_the_same_density(name, monkeypatch):
    # Only the dense form changes its unknowns in this way.
    monkeypatch.setattr(Density, "let_effects_absorb", lambda *_: None)
    model = LINEAR[name]()
    linear, dense = (somewhere(model, form).program for form in (InLinearTime, EveryPair))
    constant = EveryPair(model._specification).log_constant
    assert linear.evaluate() == pytest.approx(dense.evaluate() + constant, rel=1e-8)
    assert linear.z.slope == pytest.approx(dense.z.slope, rel=1e-5, abs=1e-4)


def test_an_error_in_a_python_step_reaches_the_caller():
    tape = Tape()
    tape.flat(0.0)
    tape.call(lambda: 1 / 0)
    with pytest.raises(ZeroDivisionError):
        Program(tape).evaluate()


def test_new_scales_leave_every_unknown_as_it_was():
    program = somewhere(OTHER_PARTS["covariates directed time"]()).program
    height = program.evaluate() - program.log_jacobians.sum()
    before = np.concatenate([each.result.value for each in program.unknowns])
    program.information[:], program.pull[:] = 30 * program.information, -program.pull
    program.invert()
    assert program.evaluate() - program.log_jacobians.sum() == pytest.approx(height)
    assert np.concatenate([x.result.value for x in program.unknowns]) == pytest.approx(before)


@settings(max_examples=25)
@given(
    st.sampled_from(CHOICES["pairs"]),
    st.integers(4, 20),
    st.lists(st.sets(st.integers(0, 19)), min_size=1, max_size=2),
)
def test_a_grid_has_each_pair_once_and_a_reverse_half_the_grid_away(pairs, n, absent):
    graph = attributed_graph(n, pairs == "directed", pairs == "two-mode")
    graphs = [graph, *(graph.subgraph(set(graph) - each).copy() for each in absent)]
    network = ns.MultilayerModel(graphs, present="listed")._specification.network
    grid, expected = PairGrid(network), network.pairs.as_matrix().toarray()
    counts = np.zeros(expected.shape)
    np.add.at(counts, (grid.rows, grid.cols), grid.is_observed)
    assert np.array_equal(counts + counts.T * network.pairs.mirrored, expected)
    if pairs == "directed":
        assert np.array_equal(np.roll(grid.rows, grid.size // 2), grid.cols)


@pytest.mark.parametrize("warmup", [0, 5, 20, 500])
def test_the_last_sweeps_of_warm_up_tune_the_step_alone(warmup):
    assert max(window_ends(warmup), default=0) == {0: 0, 5: 0, 20: 17, 500: 440}[warmup]


def test_a_step_with_a_field_of_another_size_is_refused():
    with pytest.raises(TypeError, match="must be an array, an int or a float"):
        Calls([(AddToDensity.forward, AddToDensity(blank(1), True))])
