"""The arguments that say how a study was collected, and what they make of a network."""

from __future__ import annotations

from dataclasses import dataclass
from typing import Any

from netsociality._common import warn
from netsociality.graphs.design import within_groups, without_impossible
from netsociality.graphs.network import Network
from netsociality.graphs.nominations import hint_of_a_cap, read_caps
from netsociality.graphs.raw import RawGraph
from netsociality.specification.assembly import Parts
from netsociality.specification.families.dyads.binary import Reciprocity
from netsociality.specification.families.dyads.capped import CappedReciprocity
from netsociality.specification.terms.cutoffs import Cutoffs

_FEW_WITH_ROOM = 30


@dataclass
class Design:
    within: Any
    impossible: Any
    max_nominations: Any

    @property
    def edge_attributes(self) -> list[str]:
        return [self.impossible] if isinstance(self.impossible, str) else []

    def narrowed(self, raw: RawGraph, network: Network, covariates: Any) -> Network:
        """To the pairs that could have been tied. `within` may name a column of `covariates`."""
        if self.within is not None:
            network = within_groups(raw, network, self.within, covariates)
        if self.impossible is not None:
            network = without_impossible(raw, network, self.impossible)
        return network

    def with_cap(self, raw: RawGraph, parts: Parts, covariates: Any) -> Parts:
        network, family = parts.network, parts.family
        if self.max_nominations is None:
            if not family.has_weights and (hint := hint_of_a_cap(network)):
                raw.source.notes.append(hint)
                if parts.covariates:  # their coefficients are what it harms most
                    warn(hint)
            return parts
        if family.has_weights:
            raise ValueError(
                "max_nominations is for who named whom, without weights or ranks. Leave out weight "
                "and family."
            )
        caps = read_caps(raw, network, self.max_nominations, covariates)
        cutoffs = Cutoffs.of(network, caps, family.link_name)
        raw.source.notes.append(_note_on(cutoffs))
        if isinstance(family, Reciprocity):
            family = CappedReciprocity(family.link_name, places=cutoffs.places)
        return parts._replace(family=family, terms=[*parts.terms, cutoffs])


def _note_on(cutoffs: Cutoffs) -> str:
    """A full list says only that its sender's effect is high, and not how high."""
    full, with_room = int(cutoffs.is_full.sum()), int((~cutoffs.is_full).sum())
    note = f"Nominations were capped, and {full:,} of the lists are full."
    if with_room >= min(full, _FEW_WITH_ROOM):
        return note
    return (
        f"{note} With room in only {with_room}, the senders' effects and coefficients are barely "
        "pinned, and their means run high. Go by their intervals."
    )
