"""The class model's backend: a search for good classes, and then chains from what it finds."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import replace

import numpy as np

from netsociality.backends.driver import Sampler, in_turn, sampling_backend
from netsociality.backends.latent.class_chain import Chain, SocialChain, degree_weights
from netsociality.backends.latent.class_search import Searches
from netsociality.backends.run import Run
from netsociality.estimates.chains import Chains
from netsociality.graphs.network import outcome_signs
from netsociality.specification.model import Specification
from netsociality.specification.terms.base import LatentTerm

_MOST_SWEEPS, _MOST_WORK = 12_000, 2e9  # so chains that disagree run once more, twice as long
_UNCONFIRMED = (
    "No two searches for the classes ended in the same high mode, so a better one may exist, which "
    "R-hat cannot show. Compare fits with other seeds, or use fewer classes."
)


def _plain(specification: Specification, run: Run) -> Sampler:
    network, size = specification.network, specification.term(LatentTerm).size
    searches = Searches(network, np.ones(network.n_nodes), size, run)
    searches.run_until_confirmed()
    starts = searches.highest()

    def start(rng: np.random.Generator) -> Chain:
        chain = Chain(specification, in_turn(list(starts), rng), rng)
        chain.landmarks = starts
        return chain

    def finish(samples: Chains) -> None:
        samples.doubt = "" if searches.is_confirmed() else _UNCONFIRMED

    first = replace(_describe(specification, start, 0), finish=finish)
    if not searches.is_confirmed():
        return first
    most_work = min(_MOST_SWEEPS * first.sweep_work, _MOST_WORK)
    return replace(first, fallback=replace(first, most_work=most_work))


def _social(specification: Specification, run: Run) -> Sampler:
    """The stand-in is too rough here to rank the searches, so every one starts a chain."""
    network, size = specification.network, specification.term(LatentTerm).size
    searches = Searches(network, degree_weights(network), size, run)
    searches.run_round()
    ends, signs = searches.ends, outcome_signs(network)

    def start(rng: np.random.Generator) -> Chain:
        return SocialChain(specification, in_turn(ends, rng).classes, rng, signs)

    return _describe(specification, start, (size + 8) * 2 * network.n_pairs)


def _describe(
    specification: Specification, start: Callable[[np.random.Generator], Chain], pair_visits: int
) -> Sampler:
    network, size = specification.network, specification.term(LatentTerm).size
    by_count = size * (network.n_ties + network.n_unobserved + size * network.n_nodes)
    work = 30_000 + pair_visits + by_count
    return Sampler.of(specification, start, work, monitors=["occupied", "log_likelihood"])


def sampler(specification: Specification, run: Run) -> Sampler:
    return (_social if specification.has_effects else _plain)(specification, run)


fit = sampling_backend(sampler)
