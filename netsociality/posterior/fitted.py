"""One fit with its labels: the state that every method of a posterior works from."""

from __future__ import annotations

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
import pandas as pd

from netsociality._common import Array, check_choice, check_level, listing
from netsociality.analysis.predictor import family_doubt
from netsociality.backends import convergence
from netsociality.estimates.base import Estimate
from netsociality.estimates.chains import Chains
from netsociality.estimates.found_communities import FoundCommunities, communities_in
from netsociality.estimates.found_tiers import tiers_in
from netsociality.estimates.variational import Variational
from netsociality.graphs.network import Network
from netsociality.graphs.pairs import Pairs
from netsociality.graphs.slices import stacked_pairs
from netsociality.graphs.source import Source
from netsociality.numerics import mixing
from netsociality.posterior.latent import LatentSummaries
from netsociality.posterior.narrow_intervals import CoefficientDoubt, doubt_about_coefficients
from netsociality.specification.model import Specification
from netsociality.specification.terms.communities import Communities

SIGNS = ("below", "average", "above")


def signs(lower: Array, upper: Array) -> Array:
    """Where each interval lies against zero."""
    return np.array(SIGNS, object)[1 + (lower > 0) - (upper < 0).astype(int)]


@dataclass(eq=False)
class Fitted:
    specification: Specification
    source: Source
    backend: str
    estimate: Estimate
    standard: convergence.Standard = convergence.FOR_INTERVALS
    cut_from: tuple[Fitted, Array] | None = None
    """For a view of one slice: the whole fit, and which of its members these nodes are."""

    @property
    def network(self) -> Network:
        return self.specification.network

    @property
    def pairs(self) -> Pairs:
        return self.specification.pairs

    def samples(self, subject: str) -> Chains:
        if not isinstance(self.estimate, Chains):
            raise ValueError(
                f"{subject} needs chains, from fit('mcmc'). A VI fit has elbo instead."
            )
        return self.estimate

    @property
    def communities(self) -> FoundCommunities | None:
        """None for a model without them."""
        if not self.specification.find(Communities):
            return None
        if self.cut_from is None:
            return communities_in(self.samples("communities"), self.network)
        found, members = self.cut_from[0].communities, self.cut_from[1]
        assert found is not None
        return found.of(members)

    @cached_property
    def tiers(self) -> Array:
        """Each node's, under a Dirichlet process. Finding them compares many draws."""
        return tiers_in(self.samples("partition"), self.pairs)

    @cached_property
    def latent(self) -> LatentSummaries:
        return LatentSummaries(self.specification, self.estimate)

    @property
    def diagnostics(self) -> Array | None:
        if not isinstance(self.estimate, Chains):
            return None
        return convergence.watched_diagnostics(self.estimate, self.specification)

    @property
    def converged(self) -> bool:
        return not convergence.doubt(self.estimate, self.specification, self.standard)

    @cached_property
    def doubt(self) -> str:
        """Why the result may be wrong, or nothing."""
        of_method = self.estimate.doubt if isinstance(self.estimate, Variational) else ""
        of_method = of_method or convergence.doubt(self.estimate, self.specification, self.standard)
        return f"{family_doubt(self.specification, self.estimate)} {of_method}".strip()

    @cached_property
    def doubt_about_coefficients(self) -> CoefficientDoubt:
        """Apart from `doubt`, since it is nothing to a study that only predicts."""
        return doubt_about_coefficients(self.specification, self.estimate)

    def with_kept_draws(self, rng: np.random.Generator) -> Fitted:
        """For many questions in a row, which a few hundred draws will answer."""
        estimate = self.estimate.keeping_draws(rng)
        return self if estimate is self.estimate else replace(self, estimate=estimate)

    def role(self, given: str | None) -> str | None:
        """A user may call a mode by its name."""
        return self.source.role_called(given) if self.pairs.has_two_modes else given

    def members(self, role: str | None) -> Array:
        """The positions of the nodes that have a role."""
        if not self.specification.has_effects:
            raise ValueError(
                "This model has no sociality effects. "
                f"Make it with {self.specification.name.title()}Model(G, sociality=True)."
            )
        if role is None:
            return np.arange(self.pairs.n_nodes)
        if not self.pairs.roles:
            raise ValueError("Only directed and two-mode networks have roles. Leave role out.")
        if role not in self.pairs.roles:
            check_choice("role", role, [*self.pairs.roles, *self.source.mode_names])
        return self.pairs.effect_nodes()[self.pairs.effects_in(role)]

    def require_role(self, nodes: Array, role: str | None) -> None:
        if len(outside := np.setdiff1d(nodes, self.members(role))):
            raise ValueError(
                f"Nodes {listing(self.source.index(outside))} are not in {role}. Leave role out."
            )

    def _marginals(self, role: str | None) -> tuple[Estimate, Array]:
        """An estimate, and the entries of its δ that give the sociality of the role's members."""
        nodes = self.members(role)
        if role is not None:
            return self.estimate, self.pairs.effects_in(role)
        return self.estimate.averaged_roles() if self.pairs.node_roles else self.estimate, nodes

    def moments(self, role: str | None) -> tuple[Array, Array]:
        estimate, effects = self._marginals(role)
        mean, sd = estimate.delta_mean_and_sd()
        return mean[effects], sd[effects]

    def member_means(self) -> Array:
        """Each node's mean δ over its roles, and over any layers or snapshots."""
        if self.network.stack is None:
            return self.moments(None)[0]
        means = self.estimate.delta_mean_and_sd()[0]
        return stacked_pairs(self.network).by_member(means).mean(axis=0)

    def interval_columns(self, level: float, role: str | None) -> dict[str, Array]:
        level, (estimate, effects) = check_level(level), self._marginals(role)
        mean, sd = (values[effects] for values in estimate.delta_mean_and_sd())
        lower, upper = estimate.delta_limits(level)[:, effects]
        return {"mean": mean, "sd": sd, "lower": lower, "upper": upper, "sign": signs(lower, upper)}

    def intervals(self, level: float, role: str | None) -> pd.DataFrame:
        table = pd.DataFrame(self.interval_columns(level, role), self.index(role))
        return self.with_groups(table, self.members(role))

    def with_groups(self, table: pd.DataFrame, nodes: Array) -> pd.DataFrame:
        """If there are groups, a table with a row for each of these nodes gains their column."""
        if self.network.groups is None:
            return table
        labels = pd.Index(self.source.groups, tupleize_cols=False)
        return table.assign(group=labels[self.network.groups[nodes]])

    def index(self, role: str | None) -> pd.Index:
        nodes = self.members(role)
        return self.source.index(None if len(nodes) == len(self.source.labels) else nodes)

    def summary(self, level: float) -> pd.DataFrame:
        tails = (1 + check_level(level) * np.array([-1, 1])) / 2
        rows = {
            name: (*self.estimate.mean_and_sd(name), *np.quantile(draws, tails))
            for name, draws in self.estimate.scalars.items()
        }
        table = pd.DataFrame.from_dict(rows, "index", columns=["mean", "sd", "lower", "upper"])
        if self.diagnostics is not None:
            table[mixing.COLUMNS] = self.diagnostics[: len(table)]
        return table
