"""What all models share: running a backend and labelling its result."""

from __future__ import annotations

from collections.abc import Callable
from functools import wraps
from typing import Any, TypeVar, cast

from netsociality._common import Seed, check_choice, warn, warnings_heard
from netsociality._progress import progress_bar
from netsociality.graphs.network import describe_network
from netsociality.graphs.source import Source
from netsociality.models.fitting import PreparedFit
from netsociality.posterior.base import Posterior, annotate_after_fit
from netsociality.posterior.kinds import posterior_of
from netsociality.specification.model import Specification

Init = TypeVar("Init", bound=Callable[..., None])


def reads_the_network(init: Init) -> Init:
    """For a model's `__init__`, which may be slow, and whose warnings the fit should keep."""

    @wraps(init)
    def reading(model: Model, *arguments: Any, **options: Any) -> None:
        with progress_bar("auto", "Reading the network"), warnings_heard() as heard:
            init(model, *arguments, **options)
        source_of(model).warnings = list(dict.fromkeys(heard))

    return cast(Init, reading)


class Model:
    def __init__(self, specification: Specification, source: Source) -> None:
        self._specification, self._source = specification, source

    def __repr__(self) -> str:
        return f"<{type(self).__name__} of {describe_network(self._specification.network)}>"

    def fit(
        self,
        method: str | None = None,
        *,
        seed: Seed = None,
        annotate: bool = True,
        progress: bool | str = "auto",
        threads: int | None = None,
        **options: Any,
    ) -> Posterior:
        """Fit the model, and write the scores onto the graph.

        Parameters
        ----------
        method : str
            "vi", "mcmc", "nuts", the paper's "gibbs" or "cavi", or any other name in
            `available_backends`. "nuts" fits any model, and "mcmc" means it wherever no quicker
            sampler applies. The default is "vi" where that can fit the model, and else "mcmc".
            With no method, an option of MCMC, such as `draws`, selects "mcmc".
        seed : int, numpy Generator or SeedSequence, optional
            The same seed gives the same result on any number of threads. VI needs one only
            with positions.
        annotate : bool
            Whether to write node attributes onto a NetworkX or igraph graph. A view, or a graph
            that has changed since the model was made, is left as it is, with a warning.
        progress : bool or "auto"
            "auto" shows a bar on standard error once the fit has lasted two seconds.
        threads : int, optional
            By default, one for each available core.
        **options
            For MCMC: `draws=1000` kept for each chain, `warmup=500`, `chains=4`, `thin=1`, and
            `max_memory=1e9` bytes for the stored draws. By default communities get more chains,
            and shorter ones. For "nuts", also `target_accept=0.8`, which shortens the steps as it
            nears 1. For VI: `tol`, the gain in ELBO for each node at which to stop, and
            `max_iter`; with positions, also the number of `starts`.
            For "cavi", also the paper's `bound` on E[z].

        Warns
        -----
        NetsocialityWarning
            If the fit has not converged, many moves diverged, or "vi" may be inaccurate here.
            Or if the model leaves out something that makes a coefficient's interval too narrow.
        """
        check_choice("progress", progress, ("auto", True, False))
        check_choice("annotate", annotate, (True, False))
        prepared = PreparedFit.of(self._specification, method, threads, options)
        with progress_bar(progress, "Fitting"):
            fitted = prepared.run(seed, progress, self._source)
            note, is_worth_a_warning = fitted.doubt_about_coefficients
            doubts = fitted.doubt, note if is_worth_a_warning else ""
        for doubt in filter(None, doubts):
            warn(doubt)
        posterior = posterior_of(fitted)
        if annotate:
            with progress_bar(progress, "Annotating"):
                annotate_after_fit(posterior)
        return posterior


# A model hides these from users, so that they can change. The package reads them here alone.


def specification_of(model: Model) -> Specification:
    return model._specification  # noqa: SLF001


def source_of(model: Model) -> Source:
    return model._source  # noqa: SLF001
