"""`post.plot`: gathers what each plot shows. Matplotlib is imported on first use."""

from __future__ import annotations

from collections.abc import Hashable, Iterable, Mapping
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd

from netsociality._common import Array, Seed, check_choice, generator
from netsociality.analysis.clustering import MAX_COCLUSTERING_NODES
from netsociality.analysis.predictor import prior_tie_chances
from netsociality.graphs.network import degrees
from netsociality.plots import curves, intervals, matrices, node_link
from netsociality.posterior.annotation import cluster_numbers
from netsociality.posterior.display import printable
from netsociality.posterior.fitted import Fitted
from netsociality.specification.assembly import chosen_prior
from netsociality.specification.terms.classes import Classes

if TYPE_CHECKING:
    from matplotlib.axes import Axes

    from netsociality.posterior.base import Posterior

Groups = Iterable[Iterable[Hashable]]
_COCLUSTERED_NODES = MAX_COCLUSTERING_NODES // 4


class Plots:
    """The plots of one posterior. Each draws on `ax`, or on a new figure, and returns the Axes."""

    def __init__(self, posterior: Posterior, fitted: Fitted) -> None:
        self._posterior, self._fitted = posterior, fitted

    def intervals(
        self,
        level: float = 0.95,
        *,
        partition: Groups | None = None,
        role: str | None = None,
        ax: Axes | None = None,
    ) -> Axes:
        """Each node's interval in order of the means, coloured by sign or by `partition`."""
        table = self._posterior.intervals(level, role=role)
        clusters = None
        if partition is not None:
            clusters = cluster_numbers(self._fitted, partition)[self._fitted.members(role)]
        return intervals.node_intervals(table, clusters, level, role, printable, ax)

    def density(
        self,
        parameter: str | None = None,
        *,
        others: Mapping[str, Posterior] | None = None,
        ax: Axes | None = None,
    ) -> Axes:
        """The density of a row of `summary()`, by default the first, with other fits overlaid."""
        parameter = self._parameter(parameter)
        curves_of = {self._posterior.backend: self._draws_of(parameter)}
        for name, other in (others or {}).items():
            label = f"{name} " if name in curves_of else name
            curves_of[label] = other.plot._draws_of(parameter)  # noqa: SLF001  (our own class)
        return curves.densities(curves_of, parameter, ax)

    def trace(self, parameter: str | None = None, *, ax: Axes | None = None) -> Axes:
        """Each chain's draws of a row of `summary()`, by default the first."""
        parameter = self._parameter(parameter)
        return curves.traces(self._fitted.samples("trace").scalars[parameter], parameter, ax)

    def elbo(self, *, ax: Axes | None = None) -> Axes:
        """The ELBO after each sweep of a VI fit."""
        if (values := self._posterior.elbo) is None:
            raise ValueError("Only a VI fit has an ELBO. For MCMC, use plot.trace().")
        return curves.elbo(values, ax)

    def prior_predictive(self, *, seed: Seed = 0, ax: Axes | None = None) -> Axes:
        """The tie probabilities that the prior of a sociality model expects."""
        specification = self._fitted.specification
        if (prior := chosen_prior(specification)) is None:
            raise ValueError("prior_predictive is for SocialityModel, whose prior you choose.")
        draws = prior_tie_chances(prior, specification.family, generator(seed))
        return curves.prior_predictive({"prior": draws}, ax)

    def check(
        self, table: pd.DataFrame | None = None, *, seed: Seed = None, ax: Axes | None = None
    ) -> Axes:
        """A table from `check()`, or a new one: the replicates' limits around what was observed."""
        table = self._posterior.check(seed=seed) if table is None else table
        return intervals.checks({self._posterior.backend: table}, ax)

    def coclustering(
        self,
        nodes: Iterable[Hashable] | None = None,
        *,
        partition: Groups | None = None,
        seed: Seed = None,
        ax: Axes | None = None,
    ) -> Axes:
        """Coclustering probabilities in order of cluster; past 500 nodes, of 500 spread evenly."""
        source, (order, clusters) = self._fitted.source, self._ordered(partition, seed)
        if nodes is None:
            order = order[:: -(-len(order) // _COCLUSTERED_NODES)]
        else:
            order = order[np.isin(order, source.locate(nodes, "nodes"))]
        table = self._posterior.coclustering([source.labels[i] for i in order], seed)
        ax = matrices.coclustering(
            table.to_numpy(), self._names(order), clusters[order], len(clusters), ax
        )
        if "note" in table.attrs:
            title = "The scores have no clear gaps: these blocks cut a continuum"
            ax.set_title(table.attrs["note"] if self._fitted.communities else title, size=10)
        return ax

    def adjacency(
        self, *, partition: Groups | None = None, seed: Seed = None, ax: Axes | None = None
    ) -> Axes:
        """The ties in order of cluster. On a large network a cell shows the density of a block."""
        order, clusters = self._ordered(partition, seed)
        network = self._fitted.network
        return matrices.adjacency(network, order, self._names(order), clusters[order], ax)

    def network(
        self,
        pos: Mapping[Hashable, Any] | None = None,
        *,
        role: str | None = None,
        seed: Seed = 0,
        ax: Axes | None = None,
    ) -> Axes:
        """Nodes sized and coloured by sociality; past 400 nodes, the 400 most sociable.

        `pos` is a NetworkX layout. A model without sociality effects shows degree. Where a fit has
        found communities, they give the colours. Fitted weights give the lines' widths.
        """
        fitted, network = self._fitted, self._fitted.network
        has_effects = fitted.specification.has_effects
        nodes = fitted.members(role) if has_effects else np.arange(network.n_nodes)
        scores = self._scores(role)
        shown = np.argsort(scores, kind="stable")[-node_link.MOST_NODES :]
        places = None
        if pos is not None:
            labels = [fitted.source.labels[i] for i in nodes[shown]]
            if lacking := [label for label in labels if label not in pos]:
                raise ValueError(
                    f"pos has no place for the node {lacking[0]!r}. Give every node one."
                )
            places = np.array([pos[label][:2] for label in labels], float)
        quantity = f"{role or ''} sociality".strip() if has_effects else "degree"
        nodes = nodes[shown]
        drawing = node_link.Drawing(
            network, nodes, scores[shown], self._names(nodes), self._communities(nodes)
        )
        return node_link.draw(drawing, places, quantity, generator(seed), ax)

    def _communities(self, nodes: Array) -> Array | None:
        found = self._fitted.communities
        if found is None or not found.total:
            return None
        return np.where(found.numbers == found.rest, -1, found.numbers)[nodes]

    def _parameter(self, name: str | None) -> str:
        scalars = self._fitted.estimate.scalars
        name = next(iter(scalars)) if name is None else name
        check_choice("parameter", name, scalars)
        return name

    def _draws_of(self, parameter: str) -> Array:
        return self._fitted.estimate.scalars[self._parameter(parameter)]

    def _scores(self, role: str | None = None) -> Array:
        specification = self._fitted.specification
        return (
            self._fitted.moments(role)[0]
            if specification.has_effects
            else degrees(specification.network)
        )

    def _names(self, positions: Array) -> list[str]:
        """Labels to print, or none where they would not be legible."""
        few = len(positions) <= intervals.MOST_LABELS
        return [printable(self._fitted.source.labels[i]) for i in positions] if few else []

    def _ordered(self, partition: Groups | None, seed: Seed) -> tuple[Array, Array]:
        specification = self._fitted.specification
        if partition is None:
            has_clusters = specification.has_effects or specification.find(Classes)
            partition = self._posterior.partition(seed) if has_clusters else []
        clusters = cluster_numbers(self._fitted, partition)
        return np.lexsort((self._scores(), clusters)), clusters
