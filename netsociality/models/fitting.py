"""A fit whose backend, options and threads are settled. It holds no graph, so it runs anywhere."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass, replace
from functools import partial
from typing import Any

from netsociality._common import Seed, check_count, seed_sequence
from netsociality._threads import available_cores
from netsociality.backends.convergence import FOR_INTERVALS, FOR_MEANS, Standard
from netsociality.backends.registry import Backend, default_method, find_backend
from netsociality.backends.run import Run
from netsociality.graphs.source import Source
from netsociality.models.standard_units import fit_in_standard_units
from netsociality.posterior.fitted import Fitted
from netsociality.specification.model import Specification

_OPTIONS_OF_CHAINS = {"draws", "warmup", "chains", "thin", "max_memory"}


@dataclass(frozen=True)
class PreparedFit:
    specification: Specification
    backend: Backend
    options: Mapping[str, Any]
    threads: int | None
    """None for all the cores of whichever machine runs it."""
    standard: Standard = FOR_INTERVALS

    @classmethod
    def of(
        cls,
        specification: Specification,
        method: str | None,
        threads: int | None,
        options: Mapping[str, Any],
    ) -> PreparedFit:
        """Check everything that can be checked before the work starts."""
        if threads is not None:
            threads = check_count("threads", threads)
        if method is None:
            wants_chains = options.keys() & _OPTIONS_OF_CHAINS
            method = "mcmc" if wants_chains else default_method(specification)
            method = "nuts" if "target_accept" in options else method
        backend = find_backend(specification, method)
        backend.check(specification, options)
        return cls(specification, backend, options, threads)

    def changed_to(self, specification: Specification) -> PreparedFit:
        self.backend.check(specification, self.options)
        return replace(self, specification=specification)

    def of_a_fold(self, specification: Specification) -> PreparedFit:
        return replace(self.changed_to(specification), standard=FOR_MEANS)

    def run(self, seed: Seed, progress: bool | str = False, source: Source | None = None) -> Fitted:
        """Without a `source`, the result's nodes are mere positions."""
        run = Run(seed_sequence(seed), self.threads or available_cores(), progress, self.standard)
        fit = partial(self.backend.fit, run=run, options=self.options)
        estimate = fit_in_standard_units(self.specification, fit)
        source = source or Source(range(self.specification.pairs.n_nodes), "sparse")
        return Fitted(self.specification, source, self.backend.name, estimate, self.standard)
