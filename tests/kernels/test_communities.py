"""The likelihood with communities, against SciPy's dense sums."""

import numpy as np
import pytest
from hypothesis import given

from netsociality.backends.collapsed.groups.communities import likelihood
from netsociality.backends.collapsed.likelihood.pairwise.value import likelihood_on
from netsociality.backends.collapsed.likelihood.state import State
from netsociality.backends.collapsed.likelihood.value import log_likelihood
from netsociality.numerics.compiler.lanes import aligned_zeros
from tests.kernels.test_pairwise import cases, dense, layout_of, somewhere
from tests.support import from_python
from tests.weighted import TRUTH, Planted

pytestmark = pytest.mark.slow

FAMILIES = sorted(TRUTH.keys() - {"reciprocity"})
SLOTS, NUDGE = 6, 1e-4


class Setting:
    """Random effects, communities and strengths, as the kernels and the dense formula take them."""

    def __init__(self, case, cells=256):
        self.case, self.layout = case, layout_of(case)
        self.x, self.parameters = somewhere(case, self.layout)
        self.by_node, strengths = case.rng.randint(1, SLOTS, case.n), case.rng.normal(1, 1, SLOTS)
        labels = np.empty(self.layout.size, np.int32)
        labels[self.layout.rank] = self.by_node[self.layout.pairs.effect_nodes()]
        plain = likelihood_on(self.layout, self.x.min() - 6, self.x.max() + 7, self.parameters)
        keys, found = np.full(cells, likelihood.UNUSED), np.zeros(plain.cells.patterns, np.int64)
        self.model = likelihood.CommunityLikelihood(
            plain, labels, strengths, keys, np.zeros(1, np.int64), np.zeros(4), found
        )
        moments = aligned_zeros((1, plain.cells.size + cells, len(plain.expansion.signs)))
        offsets, settings = self.layout.offsets(self.parameters), np.zeros(self.layout.n_settings)
        x = self.x
        self.state = State(x, x, x, self.parameters, offsets, x, moments, settings)
        self.log_likelihood = from_python(log_likelihood)(self.model, self.state)

    def dense(self, x, by_node):
        groups = {"community": by_node, "community_strength": self.model.strengths[by_node]}
        return dense(self.case, self.layout, x, self.parameters, **groups)

    def row(self, e, value, slot):
        return from_python(likelihood.row)(self.model, self.state, e, value, slot)


@given(cases(FAMILIES))
def test_the_likelihood_and_its_rows_equal_the_dense_sum(case):
    setting = Setting(case)
    x, by_node, layout = setting.x, setting.by_node, setting.layout
    before = setting.dense(x, by_node)
    assert setting.log_likelihood == pytest.approx(before, rel=1e-7)

    node, slot = case.rng.randint(case.n), case.rng.randint(1, SLOTS)
    effects, moved, gain = layout.rank[layout.pairs.effect_nodes() == node], x.copy(), 0.0
    for e in effects:
        moved[e] += case.rng.normal(0, 0.4)
        gain += setting.row(e, moved[e], slot).log_likelihood
        gain -= setting.row(e, x[e], int(by_node[node])).log_likelihood
    after = setting.dense(moved, np.where(np.arange(case.n) == node, slot, by_node))
    assert gain == pytest.approx(after - before, abs=1e-4)

    e, step = effects[0], NUDGE * (np.arange(len(x)) == effects[0])
    slope = (setting.dense(x + step, by_node) - setting.dense(x - step, by_node)) / (2 * NUDGE)
    assert setting.row(e, x[e], int(by_node[node])).slope == pytest.approx(slope, 1e-3, abs=1e-3)
    assert not setting.model.lacks.any()


def test_a_full_table_of_cells_voids_the_sweep():
    setting = Setting(Planted("poisson", extras="team", n=60), cells=16)
    assert setting.model.lacks[likelihood.MORE_CELLS]
