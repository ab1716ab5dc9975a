"""The ties' say in a gap, where the attribute enters homophily or a difference."""

from __future__ import annotations

import numpy as np

from netsociality._common import Array
from netsociality.backends.nuts.gains import (
    Dyads,
    Partners,
    cell_of,
    choose_dyads_of,
    dyads_of,
    score_chosen,
    score_whole,
)
from netsociality.backends.nuts.rescoring import rescoring_for
from netsociality.backends.nuts.target import Target
from netsociality.numerics.compiler.indexing import between
from netsociality.numerics.compiler.jit import as_int, bare_kernel, inlined
from netsociality.specification.terms.gaps import GappedDifference, GappedPairTerm, PairInputs


class PairMoves:
    def __init__(self, target: Target, partners: Partners, rng: np.random.Generator) -> None:
        model, density, self._rng = target.observed.specification, target.density, rng
        self._terms: list[tuple[GappedPairTerm, PairInputs]] = [
            (term, density.groups[term.rows(model.pairs)[0]])
            for term in model.find_all(GappedPairTerm)
        ]
        self._ends = np.array([density.grid.rows, density.grid.cols]) % model.pairs.n_members
        self._rescoring = rescoring = rescoring_for(target, rng)
        self._dyads, self._calls = dyads_of(
            target, partners, rescoring.steps if rescoring else None
        )

    def hold(self) -> None:
        """Take up the state of the tape, which has just been run."""
        if self._rescoring:
            self._rescoring.hold()

    def accepted(self, column: int, values: Array, members: Array, proposed: Array) -> Array:
        """The new values of some members. `values` are those of all, and are changed too."""
        terms, coefficients, numbers = (
            [x for x in self._terms if x[0].column == column],
            np.zeros(2),
            None,
        )
        for term, inputs in terms:
            coefficients[int(isinstance(term, GappedDifference))] = inputs.coefficient.value[0]
            numbers = term.numbers if isinstance(term, GappedDifference) else numbers
        if terms:
            numbers = np.zeros(0) if numbers is None else numbers
            _try_each(self._rng, self._dyads, values, members, proposed, coefficients, numbers)
        return values[members] if terms else proposed

    def publish(self, filled: Array) -> Array:
        """Show the tape each pair's values, from the attributes' columns. Returns η's change."""
        change = np.zeros(self._ends.shape[1])
        for term, (coefficient, by_cell) in self._terms:
            new = term.values(*filled[:, term.column].take(self._ends))
            change += coefficient.value[0] * (new - by_cell)
            by_cell[:] = new
        return change

    def give_way(self, change: Array) -> None:
        if self._rescoring:
            self._rescoring.give_way(change)


@inlined
def _term(own: float, other: float, coefficients: Array, numbers: Array) -> float:
    """γ × whether the two are alike + β × their difference. `numbers` are any categories'."""
    gap = numbers[as_int(own)] - numbers[as_int(other)] if len(numbers) else own - other
    return coefficients[0] * (own == other) + coefficients[1] * abs(gap)


@bare_kernel
def _try_each(
    rng: np.random.Generator,
    dyads: Dyads,
    values: Array,
    members: Array,
    proposed: Array,
    coefficients: Array,
    numbers: Array,
) -> None:
    """Each proposal is from all but the ties, so the ratio of their likelihoods accepts it."""
    whole, copies, partners = dyads.whole, dyads.copies, dyads.partners
    score_whole(dyads)
    for m in between(0, len(members)):
        member, old, new = members[m], values[members[m]], proposed[m]
        if new == old:
            continue
        first, count = partners.starts[member], choose_dyads_of(dyads, as_int(member))
        for k in between(0, count):
            other = values[partners.members[first + k]]
            dyads.added[k] = _term(new, other, coefficients, numbers)
            dyads.added[k] -= _term(old, other, coefficients, numbers)
        if score_chosen(dyads, count)[0] > -rng.standard_exponential():
            values[member], padded = new, copies.in_use[0] // dyads.arcs
            for arc in between(0, dyads.arcs):
                for k in between(0, count):
                    cell = cell_of(dyads, dyads.chosen[k], arc)
                    whole.eta.value[cell] = copies.eta.value[arc * padded + k]
                    whole.log_p[cell] = copies.log_p[arc * padded + k]
