"""The likelihood in linear time, for a model whose parts the collapsed `Layout` can hold.

A variational factor without width is a point. So the expected log L of such factors, and its
slopes, are the exact ones.
"""

from __future__ import annotations

from functools import partial
from itertools import count

import numpy as np

from netsociality._common import Array
from netsociality.backends.collapsed.forms import form_of
from netsociality.backends.collapsed.vi.quadrature import Slopes
from netsociality.backends.limits import linear_work
from netsociality.backends.nuts.target import Observed
from netsociality.numerics.tape.steps import Variable
from netsociality.specification.density import Density
from netsociality.specification.model import Specification
from netsociality.specification.terms.base import SeparableTerm
from netsociality.specification.terms.levels import Levels

_NO_WIDTH = 1e-8  # the quadrature divides by it


class InLinearTime(Observed):
    def __init__(self, specification: Specification) -> None:
        super().__init__(specification)
        self._form, self.work = form_of(specification), int(linear_work(specification))
        self._layout = self._form.layout(specification)

    def add_to(self, density: Density) -> Array:
        layout, model = self._layout, self.specification
        density.parameters(model.family.parameters(), self.guess.parameters)
        own, coefficients = list(model.family.parameters()), dict[str, Variable]()
        for term in sorted(model.terms, key=lambda term: not term.comes_first):
            own += term.parameters()
            if isinstance(term, SeparableTerm | Levels):
                term.add_to(density)
            else:
                coefficients |= dict(
                    zip(term.rows(model.pairs), density.parameters(term.parameters()), strict=True)
                )
        for term in model.terms:
            term.add_likelihood(density, partial(_eta_at, model, density, coefficients))
        by_row = dict(zip((each.row for each in own), density.thetas, strict=True))
        theta = [by_row[each.row] for each in layout.parameters]
        x = density.tape.take(density.by_effect, layout.order)
        factors, log_likelihood = np.zeros((3, layout.size)), np.zeros(1)
        factors[1], calls, quadrature = _NO_WIDTH, count(), self._form.at_a_point(layout, 1)

        def add_likelihood() -> float:
            if next(calls).bit_count() == 1:  # forget any wide range that early steps strayed into
                quadrature.free_buffers()
            factors[0], slopes = x.value, Slopes.zeros(layout)
            with np.errstate(all="ignore"):
                value = quadrature(factors, np.array([each.value[0] for each in theta]), slopes)
                x.slope[:] += slopes.by_factor[:, 0].sum(axis=0)
                for each, slope in zip(theta, slopes.with_homophily(layout), strict=True):
                    each.slope[0] += slope
            log_likelihood[0] = value - self.log_constant
            return float(value)

        density.tape.call(add_likelihood)
        return log_likelihood


def _eta_at(
    model: Specification,
    density: Density,
    coefficients: dict[str, Variable],
    rows: Array,
    cols: Array,
) -> Variable:
    """Each term that is not separable is a sum of coefficients × known values."""
    tape, (first, second) = density.tape, model.pairs.ends(np.arange(model.pairs.n_effects))
    ends = [tape.take(density.by_effect, x) for x in (first[rows], second[cols])]
    eta = tape.multiply_add(1.0, *ends)
    for term in model.terms:
        for each in term.parameters():
            draw, values = (
                {row: float(row == each.row) for row in coefficients},
                np.zeros(len(rows)),
            )
            term.at(model.pairs, rows, cols)(draw, values)
            eta = tape.multiply_add(coefficients[each.row], values, eta)
    return eta
