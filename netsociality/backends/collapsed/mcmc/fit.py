"""The collapsed sampler: exact Metropolis within Gibbs, with proposals from a variational fit."""

from __future__ import annotations

from netsociality.backends.collapsed.groups.tiers.chain import TierPlan
from netsociality.backends.collapsed.mcmc.chain import Plan
from netsociality.backends.driver import Sampler, sampling_backend
from netsociality.backends.run import Run
from netsociality.specification.assembly import has_mixture
from netsociality.specification.model import Specification


def sampler(specification: Specification, run: Run) -> Sampler:
    plan = TierPlan if has_mixture(specification) else Plan
    return plan(specification, run).sampler()


fit = sampling_backend(sampler)
