"""The backend: a few starts, each climbed by itself, and then mixed in equal shares.

The ELBO of a map has many summits of nearly one height. Their mixture predicts better than any one
of them, and its intervals include how far they disagree.
"""

from __future__ import annotations

from itertools import islice

import numpy as np

from netsociality._common import check_count, check_positive, generators
from netsociality._progress import progress_bar
from netsociality._threads import in_threads
from netsociality.backends.positions.ascent import Ascent, Effort
from netsociality.backends.positions.likelihood import Likelihood
from netsociality.backends.run import Run
from netsociality.estimates.placed import PlacedApproximation
from netsociality.specification.model import Specification

_USUAL_STARTS, _MOST_STARTS = 4, 100
_AFFORDABLE_SIZE = 600_000  # nodes and ties, over all the starts
_MOST_WITHOUT_TIES = 0.5
_ROWS_OF_A_START = 1000


def fit(
    specification: Specification,
    run: Run,
    *,
    starts: int | None = None,
    tol: float = 0.005,
    max_iter: int = 100,
) -> PlacedApproximation:
    tol, max_iter = check_positive("tol", tol), check_count("max_iter", max_iter)
    if starts is None:
        size = specification.network.n_nodes + specification.network.n_ties
        starts = int(np.clip(_AFFORDABLE_SIZE // size, 1, _USUAL_STARTS))
    starts, likelihood = check_count("starts", starts, 1, _MOST_STARTS), Likelihood(specification)
    *for_starts, for_table = islice(generators(run.seed), starts + 1)

    def climbed(rng: np.random.Generator) -> Ascent:
        ascent = Ascent(specification, likelihood, rng)
        ascent.run(Effort(max(1, run.threads // starts), tol, max_iter, bar.update))
        return ascent

    with progress_bar(run.progress, "Optimising", None, "sweep") as bar:
        ascents = in_threads(run.threads, climbed, zip(for_starts))
    ascents.sort(key=lambda ascent: -ascent.elbo[-1])
    return _mixed(specification, likelihood, ascents, for_table)


def _mixed(
    model: Specification, likelihood: Likelihood, ascents: list[Ascent], rng: np.random.Generator
) -> PlacedApproximation:
    each = (x.shared.draws(x.factors, likelihood, _ROWS_OF_A_START, rng) for x in ascents)
    tables, stretches = zip(*each, strict=True)
    return PlacedApproximation(
        scalars={row: np.concatenate([table[row] for table in tables]) for row in model.rows()},
        stretches=np.concatenate(stretches),
        means=np.array([x.factors.mean for x in ascents]),
        roots=np.array([x.factors.root for x in ascents], np.float32),
        centres=np.mean([x.shared.centres() for x in ascents], axis=0),
        roles=model.pairs.effect_roles(),
        elbo=np.array(ascents[0].elbo),
        converged=all(x.converged for x in ascents),
        doubt=_doubt_about(model),
    )


def _doubt_about(model: Specification) -> str:
    """The ties bound an isolate's effect on one side alone, and a normal factor fits that badly."""
    ties, roles = model.pairs.between_effects(model.network.ties), model.pairs.effect_roles()
    lonely = np.bincount(roles, np.diff(ties.indptr) == 0) / np.bincount(roles)
    if lonely.max() <= _MOST_WITHOUT_TIES:
        return ""
    return (
        "VI may misjudge τ² here, and so misplace μ and the effects, because most nodes have no "
        "ties in some role. Remove the isolates, or use fit('nuts')."
    )
