"""Many fits through joblib. A job carries arrays and no graph, so any joblib backend can run it."""

from __future__ import annotations

import numbers
from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass
from typing import Any, TypeVar

import numpy as np

from netsociality._common import check_choice, check_count, seed_sequence, warn
from netsociality.backends.registry import Backend, find_backend
from netsociality.backends.run import Run, available_cores, progress_bar
from netsociality.graphs.source import Source
from netsociality.models.base import Model
from netsociality.posterior.fitted import Fitted
from netsociality.specification.model import Specification

T = TypeVar("T")


@dataclass(frozen=True)
class Fit:
    """A fit that is ready to run anywhere."""

    specification: Specification
    backend: Backend
    options: Mapping[str, Any]
    threads: int | None

    @classmethod
    def of(cls, model: Model[Any], options: Mapping[str, Any], n_jobs: int | None) -> Fit:
        if not isinstance(model, Model):
            raise TypeError(
                f"Expected a model, such as SocialityModel(G), not {type(model).__name__}. "
                "Pass it before fitting."
            )
        options = dict(options)
        if options.pop("annotate", False):
            raise ValueError("These fits never annotate the graph. Use model.fit() for that.")
        backend = find_backend(
            model._specification.name, options.pop("method", model._default_method)
        )
        threads = options.pop("threads", None if n_jobs in (None, 1) else 1)
        backend.check(model._specification, options)
        threads = None if threads is None else check_count("threads", threads)
        return cls(model._specification, backend, options, threads)

    def run(self, seed: np.random.SeedSequence) -> Fitted:
        specification = self.specification
        estimate = self.backend.fit(
            specification, Run(seed_sequence(seed), self.threads or available_cores()), self.options
        )
        return Fitted(
            specification,
            Source(range(specification.network.n_nodes), "sparse"),
            self.backend.name,
            estimate,
        )


def run_jobs(
    jobs: Sequence[Callable[[], T]], n_jobs: int | None, progress: bool | str, description: str
) -> Iterator[T]:
    """The results in order."""
    import joblib

    check_choice("progress", progress, ("auto", True, False))
    if n_jobs is not None and (not isinstance(n_jobs, numbers.Integral) or n_jobs == 0):
        raise ValueError(
            f"n_jobs must be a number of workers, or -1 for all cores, not {n_jobs!r}."
        )
    try:
        parallel = joblib.Parallel(n_jobs, return_as="generator")
    except ValueError:  # some joblib backends return results only all at once
        parallel = joblib.Parallel(n_jobs)
    with progress_bar(progress, description, len(jobs), "fit") as bar:
        for result in parallel(joblib.delayed(job)() for job in jobs):
            bar.update()
            yield result


def warn_of_doubts(doubts: Mapping[str, str]) -> None:
    """One warning for all fits, raised here because a worker's own would be lost."""
    if doubtful := [name for name, doubt in doubts.items() if doubt]:
        warn(f"In {', '.join(doubtful)}: {doubts[doubtful[0]]}")
