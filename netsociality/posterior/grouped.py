"""What a posterior adds where the model itself has groups: communities, or tiers."""

from __future__ import annotations

from collections.abc import Hashable, Iterable
from functools import cached_property

import numpy as np
import pandas as pd

from netsociality._common import Array, Seed, check_choice
from netsociality._progress import may_be_slow
from netsociality.analysis.clustering import ranked
from netsociality.estimates.found_groups import FoundCommunities, communities_in, tiers_in
from netsociality.posterior import display, tiers
from netsociality.posterior.base import Posterior

_ONE_TIER = "The draws agree on no tiers: as far as the ties show, sociability is one continuum."


class CommunityPosterior(Posterior):
    """A `Posterior` whose clusters are communities. δ is sociability net of one's community.

    `annotate` also writes `community`, which is a node's place in `communities()`, and
    `community_certainty`, the share of the draws that put it there.
    """

    @property
    def _found(self) -> FoundCommunities:
        return communities_in(self._fitted.samples("communities"), self._fitted.network)

    @may_be_slow("Clustering")
    def communities(self) -> tiers.Partition:
        """The communities that the draws agree on, as a list of sets with the largest first.

        Isolates, and other nodes that are in none, share one more set, and the result's `note`
        says which. So a network without communities gives one set.
        """
        fitted = self._fitted
        numbers = self._found.numbers
        result = tiers.as_partition(fitted, np.arange(len(numbers)), numbers, "community")
        result.note = display.community_note(fitted)
        return result

    @may_be_slow("Clustering")
    def partition(self, seed: Seed = None) -> tiers.Partition:  # type: ignore[override]
        """The same as `communities()`. No seed changes it."""
        return self.communities()

    @may_be_slow("Clustering")
    def coclustering(  # type: ignore[override]  # the options for tiers do not apply
        self, nodes: Iterable[Hashable] | None = None, seed: Seed = None
    ) -> pd.DataFrame:
        """For each two of up to 2,000 nodes, the posterior probability of sharing a community."""
        fitted = self._fitted
        table = tiers.shared_labels(fitted, "community", nodes)
        if self._found.total:
            return table
        return tiers.with_note(table, "No communities were found, so these chances mean nothing.")

    def _columns(self) -> dict[str, Array]:
        found = self._found
        own = {"_community": found.numbers, "_community_certainty": found.certainty}
        return super()._columns() | own


class TierPosterior(Posterior):
    """A `Posterior` under `DirichletProcess`, whose clusters are the tiers of its draws.

    Given `clusters`, both methods cut the scores into so many instead, as for any other prior.
    """

    @cached_property
    def _tiers(self) -> Array:
        return tiers_in(self._fitted.samples("partition"), self._fitted.pairs)

    @may_be_slow("Clustering")
    def coclustering(
        self,
        nodes: Iterable[Hashable] | None = None,
        seed: Seed = None,
        *,
        clusters: int | None = None,
        role: str | None = None,
    ) -> pd.DataFrame:
        """For each two of up to 2,000 nodes, the posterior probability that they share a tier."""
        if clusters is not None:
            return super().coclustering(nodes, seed, clusters=clusters, role=role)
        return tiers.shared_labels(self._fitted, "tier", nodes, role)

    @may_be_slow("Clustering")
    def partition(
        self,
        seed: Seed = None,
        *,
        method: str = "means",
        clusters: int | None = None,
        role: str | None = None,
    ) -> tiers.Partition:
        """The tiers that the draws agree on, with the least sociable first. No seed changes it.

        In a directed network a node has one tier, and `role` only says how to order them.
        """
        if clusters is not None:
            return super().partition(seed, method=method, clusters=clusters, role=role)
        check_choice("method", method, tiers.METHODS)
        fitted, members = self._fitted, self._fitted.members(role)
        numbers = ranked(self._tiers[members], fitted.moments(role)[0])
        result = tiers.as_partition(fitted, members, numbers, "tier")
        if len(result) == 1 < len(members):
            result.note = _ONE_TIER
        elif len(fitted.pairs.comparable_roles(role)) > 1:
            result.note = "Each mode has tiers of its own. Pass role= to see one mode's."
        return result
