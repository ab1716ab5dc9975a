"""Between the prior's arrays, by row and member, and the likelihood's list of effects."""

from __future__ import annotations

from functools import partial

import numpy as np

from netsociality._common import Array
from netsociality._threads import in_threads
from netsociality.backends.collapsed.forms import form_of
from netsociality.numerics.banded import Band, NodeNormals
from netsociality.specification.coupling import Coupling
from netsociality.specification.model import Specification


class Frame:
    def __init__(self, specification: Specification, threads: int) -> None:
        self.form, self.coupling = form_of(specification), Coupling(specification)
        self.layout, self.pairs = self.form.layout(specification), self.coupling.pairs
        self.threads = threads
        self.places = self.pairs.by_member(self.layout.rank)
        """Of each effect in the layout. Those of absent members lie past its end."""
        self.shape = self.places.shape
        entries = np.empty(self.places.size, np.intp)
        entries[self.places.ravel()] = np.arange(self.places.size)
        self._entries = entries[: self.layout.size]

    def to_layout(self, by_member: Array, out: Array | None = None) -> Array:
        return by_member.take(self._entries, out=out, mode="clip")

    def from_layout(self, by_effect: Array) -> Array:
        """With zero for an absent member."""
        return np.append(by_effect, 0.0).take(self.places, mode="clip")

    def normals(self, prior: Band, information: Array) -> NodeNormals:
        return NodeNormals(prior, information, partial(in_threads, self.threads))

    def rows_of_mu(self, by_slice: Array) -> Array:
        """How far each row's x rises when the slices' μ rise by this much."""
        return np.repeat(by_slice / 2, self.pairs.effects_per_node, axis=-1)

    def slopes_in_mu(self, by_row: Array) -> Array:
        """The chain rule for `rows_of_mu`."""
        return by_row.reshape(*by_row.shape[:-1], self.pairs.n_slices, -1).sum(axis=-1) / 2

    def mu_weights(self) -> Array:
        """The matrix that takes the rows' means to the slices' μ."""
        return self.pairs.sum_of_ends(np.eye(self.shape[0])).T
