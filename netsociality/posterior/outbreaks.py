"""`post.spread`: many runs of a contagion, and what they add up to."""

from __future__ import annotations

import operator
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from functools import partial
from typing import TYPE_CHECKING, Any, TypeAlias

import numpy as np
import pandas as pd

from netsociality._common import (
    Array,
    Seed,
    check_chance,
    check_choice,
    check_count,
    generators,
    plural,
    warn,
)
from netsociality._progress import progress_bar
from netsociality._threads import as_they_come
from netsociality.analysis import contagion
from netsociality.analysis.replicates import MAX_REPLICATES, threads_for
from netsociality.graphs.network import n_unknown
from netsociality.plots import curves
from netsociality.posterior import network_plot
from netsociality.posterior.display import printable
from netsociality.posterior.fitted import Fitted
from netsociality.specification.assembly import with_typical_effort

if TYPE_CHECKING:
    from matplotlib.axes import Axes

_NETWORKS = {"replicates": "replicates of the network", "observed": "the observed network"}
_VISITS_IN_A_JOB = 30_000_000
_MOST_AT_RISK = 3

Job: TypeAlias = Callable[[np.random.Generator], contagion.Runs]


@dataclass(frozen=True, eq=False, repr=False)
class Outbreaks:
    """How far something spread from its seeds, over many runs.

    Attributes
    ----------
    risk : pandas.Series
        For each node, the share of the runs that reached it. A seed's is 1.
    sizes : numpy.ndarray
        For each run, the number of nodes that it reached, with the seeds.
    """

    risk: pd.Series
    sizes: Array
    _fitted: Fitted
    _seeds: Array
    _setting: str

    def __repr__(self) -> str:
        sizes, n = self.sizes, len(self.risk)
        lower, upper = np.quantile(sizes, [0.025, 0.975], method="inverted_cdf")
        lines = [
            f"{plural(len(sizes), 'run')} {self._setting}.",
            f"They reach {sizes.mean():,.1f} of {n:,} nodes on average, and 95% reach "
            f"{lower:,} to {upper:,}.",
        ]
        others = self.risk.iloc[np.setdiff1d(np.arange(n), self._seeds)]
        if len(highest := others[others > 0].nlargest(_MOST_AT_RISK)):
            names = ", ".join(f"{printable(node)} ({x:.2f})" for node, x in highest.items())
            error = 0.5 / np.sqrt(len(sizes))
            lines.append(f"Most at risk: {names}. A risk's standard error is up to {error:.2g}.")
        return "\n".join(lines)

    def plot(self, *, ax: Axes | None = None) -> Axes:
        """A histogram of the outbreaks' sizes."""
        return curves.outbreak_sizes(self.sizes, len(self.risk), f"Outbreaks {self._setting}", ax)

    def plot_network(
        self, pos: Any = None, *, labels: Any = None, seed: Seed = 0, ax: Axes | None = None
    ) -> Axes:
        """The observed network, coloured by risk. The arguments are those of `Plots.network`."""
        risk = self.risk.to_numpy()
        return network_plot.of_risk(self._fitted, risk, self._seeds, pos, labels, seed, ax)


def spread(
    fitted: Fitted,
    seeds: Any,
    transmission: float,
    size: int,
    network: str,
    root: np.random.SeedSequence,
) -> Outbreaks:
    transmission = check_chance("transmission", transmission)
    size = check_count("size", size, 1, MAX_REPLICATES)
    check_choice("network", network, _NETWORKS)
    starts = np.unique(fitted.source.locate_one_or_more(seeds, "seeds"))
    if not len(starts):
        raise ValueError("seeds is empty. Name at least one node at which to start.")
    if network == "observed":
        jobs = _on_observed(fitted, starts, transmission, size)
    else:
        remedy = "Pass network='observed', to spread along the weights that are not zero."
        fitted.specification.family.require_zeros("A contagion on replicates", remedy)
        draws = fitted.estimate.each_draw(size, np.random.default_rng(root.spawn(1)[0]))
        run = partial(contagion.on_replicate, with_typical_effort(fitted.specification))
        jobs = (partial(run, draw, starts, transmission) for draw in draws)

    reached, sizes = np.zeros(fitted.pairs.n_nodes), []
    threads = threads_for(fitted.network)
    with progress_bar("auto", "Spreading", size, "run") as bar:
        for runs in as_they_come(threads, operator.call, zip(jobs, generators(root), strict=False)):
            reached += runs.reached
            sizes.append(runs.sizes)
            bar.update(len(runs.sizes))
    setting = (
        f"from {plural(len(starts), 'seed')}, on {_NETWORKS[network]}, "
        f"with transmission {transmission:g}"
    )
    risk = pd.Series(reached / size, fitted.source.index(), name="risk")
    return Outbreaks(risk, np.concatenate(sizes), fitted, starts, setting)


def _on_observed(fitted: Fitted, seeds: Array, transmission: float, size: int) -> Iterator[Job]:
    network = fitted.network
    if count := n_unknown(network):
        warn(
            f"The network has {plural(count, 'unobserved pair')}, which transmit "
            "nothing here, so the risks may be too low. network='replicates' draws those too."
        )
    each = max(1, _VISITS_IN_A_JOB // (network.n_nodes + network.ties.nnz))
    for done in range(0, size, each):
        count = min(each, size - done)
        yield partial(contagion.on_network, network.ties, seeds, transmission, count)
