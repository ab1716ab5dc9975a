"""Many fits through joblib. A job carries arrays and no graph, so any joblib backend can run it."""

from __future__ import annotations

import numbers
from collections.abc import Callable, Iterator, Mapping, Sequence
from typing import Any, TypeVar

from netsociality._common import check_choice, warn
from netsociality._progress import progress_bar
from netsociality.models.base import Model, specification_of
from netsociality.models.fitting import PreparedFit

T = TypeVar("T")


def prepare(model: Model, fit_options: Mapping[str, Any], n_jobs: int | None) -> PreparedFit:
    """Where several workers share the cores, each fit gets one thread by default."""
    if not isinstance(model, Model):
        raise TypeError(
            f"Expected a model, such as SocialityModel(G), not {type(model).__name__}. "
            "Pass it before fitting."
        )
    options = dict(fit_options)
    if options.pop("annotate", False):
        raise ValueError("These fits never annotate the graph. Use model.fit() for that.")
    method = options.pop("method", None)
    threads = options.pop("threads", None if n_jobs in (None, 1) else 1)
    return PreparedFit.of(specification_of(model), method, threads, options)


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
