"""Capped nominations (Hoff, Fosdick, Volfovsky and Stovel, 2013).

Each arc has a latent value, η + noise. A sender names the highest of those above zero, up to its
cap. A sender that reached its cap is *full*, and its *cutoff* t > 0 is the value of the lowest arc
that it named. Its arcs are then like any others, at η − t:

    P(its arcs) = ∫ Π named cdf(η − t) × Π others cdf(t − η) × Σ named hazard(η − t) dt,

where hazard = pdf / cdf. The sampler takes t as an unknown, and this term is −t.
"""

from __future__ import annotations

import math
from dataclasses import dataclass, replace
from typing import NamedTuple, Self

import numpy as np

from netsociality._common import Array, Draw
from netsociality.graphs.network import Network, Ties, entries
from netsociality.graphs.pairs import Pairs
from netsociality.numerics.compiler.indexing import between
from netsociality.numerics.compiler.jit import step_kernel
from netsociality.numerics.grouping import Grouped
from netsociality.numerics.links import LINKS, lookup_with_slope
from netsociality.numerics.tape.steps import Variable
from netsociality.specification.density import Density
from netsociality.specification.part import Fields
from netsociality.specification.terms.base import AddToEta, ArrayParameter, EtaAt, SeparableTerm

CUTOFF = "cutoff"
_SHARPNESS = 3.0


@dataclass(frozen=True, eq=False)
class Cutoffs(SeparableTerm):
    caps: Array
    """By node, as are the next two. It is infinite where there is none."""
    is_full: Array
    places: Array
    """In a draw's array of cutoffs."""
    link_name: str

    kind = "cutoffs"

    @classmethod
    def of(cls, network: Network, caps: Array, link_name: str) -> Self:
        is_full = np.diff(network.ties.indptr) == caps
        return cls(caps, is_full, np.arange(len(caps)), link_name)

    def arrays(self, pairs: Pairs) -> dict[str, ArrayParameter]:
        return {CUTOFF: ArrayParameter({"sender": len(self.places)})}

    def at(self, pairs: Pairs, rows: Array, cols: Array) -> AddToEta:
        places = self.places[rows]

        def add(draw: Draw, eta: Array) -> None:
            eta -= draw[CUTOFF].take(places)

        return add

    def by_effect(self, draw: Draw) -> Array:
        return np.append(-draw[CUTOFF].take(self.places), np.zeros(len(self.places)))

    def named_by_the_full(self, network: Network) -> tuple[Array, Array]:
        """Those arcs, sender by sender. A fold may have hidden some."""
        rows, cols = entries(network.ties)
        return rows[self.is_full[rows]], cols[self.is_full[rows]]

    def add_to(self, density: Density) -> None:
        """The ties pin a sender's effect less its cutoff, so that is about what its unknown is.

        t = log(1 + exp(k x)) / k, where x is the unknown plus the effect and half of μ again.
        """
        tape, pairs = density.tape, density.pairs
        senders = np.unique(self.named_by_the_full(density.network)[0])
        cutoffs: list[Variable | float] = [0.0]
        if len(senders):
            unknown = tape.flat_each(density.near(np.full(len(senders), -density.level)))
            x = tape.multiply_add(1.0, unknown, tape.take(density.by_effect, senders))
            x = tape.multiply_add(
                1.0, x, tape.take(density.half_levels, senders // pairs.n_members)
            )
            half = tape.multiply_add(_SHARPNESS / 2, x)
            above = tape.multiply_add(1.0, tape.log_cosh(half), math.log(2))
            tape.add_to_density(tape.multiply_add(-1.0, above, half), 1)  # log ∂t/∂x
            cutoffs.append(tape.multiply_add(1 / _SHARPNESS, tape.multiply_add(1.0, half, above)))

        places = np.zeros(len(self.places), int)
        places[senders] = 1 + np.arange(len(senders))
        # Where only the first snapshots are fitted, a forecast keeps the last one's cutoffs.
        last = places[pairs.n_nodes - pairs.n_members : pairs.n_nodes]
        places[pairs.n_nodes :] = np.resize(last, len(places) - pairs.n_nodes)
        density.arrays[CUTOFF] = by_node = tape.take(tape.join(cutoffs), places)
        by_effect = tape.join([by_node.part(0, pairs.n_nodes), np.zeros(pairs.n_nodes)])
        density.add_at_each_end(tape.multiply_add(-1.0, by_effect))

    def add_likelihood(self, density: Density, eta_at: EtaAt) -> None:
        rows, cols = self.named_by_the_full(density.network)
        if len(rows):
            bounds = np.flatnonzero(np.diff(rows, prepend=-1, append=-1))
            table, scratch = LINKS[self.link_name].log_hazard, np.zeros((2, len(rows)))
            step = density.groups[self.kind] = SumOfHazards(
                eta_at(rows, cols), bounds, table, *scratch
            )
            density.tape.steps.append(step)

    def capped(self, ties: Ties, eta: Array, rng: np.random.Generator) -> Ties:
        """The arcs that are named, of those that would be without a cap. η is without this term."""
        link = LINKS[self.link_name]
        values = eta - link.quantile(link.cdf(eta) * rng.random(len(eta)))
        order = np.argsort(-values)
        ranks = Grouped(ties.rows[order]).places
        return ties.where(np.sort(order[ranks < self.caps[ties.rows[order]]]))

    def of_slice(self, position: int, nodes: Array) -> Self:
        own = {name: getattr(self, name)[nodes] for name in ("caps", "is_full", "places")}
        return replace(self, **own)

    def stored(self) -> Fields:
        return {"caps": self.caps, "is_full": self.is_full, "link": self.link_name}

    @classmethod
    def from_stored(cls, fields: Fields) -> Self:
        return cls(
            fields["caps"], fields["is_full"], np.arange(len(fields["caps"])), fields["link"]
        )


class SumOfHazards(NamedTuple):
    """The log density gains log Σ hazard(η), over the named arcs of each full sender."""

    eta: Variable
    bounds: Array
    """Where each sender's arcs start, and the last one's end."""
    log_hazard: Array
    shares: Array
    """Of each arc in its sender's sum, which is its chance of being the lowest."""
    slopes: Array

    @step_kernel
    def forward(self) -> float:
        result = 0.0
        for sender in between(0, len(self.bounds) - 1):
            first, stop, highest, total = self.bounds[sender], self.bounds[sender + 1], -np.inf, 0.0
            for k in between(first, stop):
                self.shares[k], self.slopes[k] = lookup_with_slope(
                    self.log_hazard, self.eta.value[k]
                )
                highest = max(highest, self.shares[k])
            for k in between(first, stop):
                self.shares[k] = math.exp(self.shares[k] - highest)
                total += self.shares[k]
            for k in between(first, stop):
                self.shares[k] /= total
            result += highest + math.log(total)
        return result

    @step_kernel
    def backward(self) -> None:
        for k in between(0, len(self.shares)):
            self.eta.slope[k] += self.shares[k] * self.slopes[k]
