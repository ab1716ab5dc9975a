"""`post.spread`: many runs of a contagion, and what they add up to."""

from __future__ import annotations

import operator
from collections.abc import Callable, Iterable, Iterator, Mapping
from dataclasses import dataclass
from functools import cached_property, partial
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
from netsociality.plots import outbreaks as outbreak_plots
from netsociality.posterior import network_plot
from netsociality.posterior.display import printable
from netsociality.posterior.fitted import Fitted
from netsociality.specification.assembly import with_typical_effort

if TYPE_CHECKING:
    from matplotlib.axes import Axes

_NETWORKS = {"replicates": "replicates of the network", "observed": "the observed network"}
_VISITS_IN_A_JOB = 30_000_000
_MOST_AT_RISK, _NAMED_SEEDS = 3, 2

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
    _growth: tuple[Array, Array]

    def __repr__(self) -> str:
        sizes, n = self.sizes, len(self.risk)
        lower, upper = _limits(sizes)
        runs, seeds = plural(len(sizes), "run"), plural(len(self._seeds), "seed")
        lines = [
            f"{runs} from {seeds}, {self._setting}.",
            f"They reach {sizes.mean():,.1f} of {n:,} nodes on average, and 95% reach "
            f"{lower:,} to {upper:,}.",
        ]
        others = self.risk.iloc[np.setdiff1d(np.arange(n), self._seeds)]
        if len(highest := others[others > 0].nlargest(_MOST_AT_RISK)):
            names = ", ".join(f"{printable(node)} ({x:.2f})" for node, x in highest.items())
            error = 0.5 / np.sqrt(len(sizes))
            lines.append(f"Most at risk: {names}. A risk's standard error is up to {error:.2g}.")
        return "\n".join(lines)

    @property
    def _name(self) -> str:
        first, more = self.risk.index[self._seeds[:_NAMED_SEEDS]], len(self._seeds) - _NAMED_SEEDS
        return ", ".join(map(printable, first)) + f" and {more:,} more" * (more > 0)

    @cached_property
    def generations(self) -> pd.DataFrame:
        """The nodes reached so far: their `mean`, and the `lower` and `upper` of 95% of runs.

        The seeds are generation 0, those whom they reach are generation 1, and so on.
        """
        rows = [(x.mean(), *_limits(x)) for x in contagion.by_generation(*self._growth)]
        return pd.DataFrame(rows, columns=["mean", "lower", "upper"]).rename_axis("generation")

    def compare(self, others: Others) -> pd.DataFrame:
        """A row for this result and each other: the sizes' `mean`, its `se`, and 95% limits.

        `others` is another result of `spread`, or a list of them, which go by their seeds. A dict
        gives them names, and may name this one too.
        """
        rows = {
            name: (x.sizes.mean(), x.sizes.std() / np.sqrt(len(x.sizes)), *_limits(x.sizes))
            for name, x in _side_by_side(self, others).items()
        }
        table = pd.DataFrame.from_dict(rows, "index", columns=["mean", "se", "lower", "upper"])
        return table.rename_axis("seeds")

    def plot(self, others: Others = (), *, ax: Axes | None = None) -> Axes:
        """A histogram of the outbreaks' sizes, beside those of any `others`, as in `compare`."""
        each = _side_by_side(self, others)
        sizes = {name: x.sizes for name, x in each.items()}
        return outbreak_plots.sizes(sizes, len(self.risk), _title(each), ax)

    def plot_generations(self, others: Others = (), *, ax: Axes | None = None) -> Axes:
        """The curve of `generations`, beside those of any `others`, as in `compare`."""
        each = _side_by_side(self, others)
        tables = {name: x.generations for name, x in each.items()}
        return outbreak_plots.generations(tables, len(self.risk), _title(each), ax)

    def plot_network(
        self,
        pos: Any = None,
        *,
        labels: Any = None,
        seed: Seed = 0,
        max_nodes: int | None = None,
        figsize: tuple[float, float] | None = None,
        node_size: float | None = None,
        cmap: Any = None,
        ax: Axes | None = None,
    ) -> Axes:
        """The observed network, coloured by risk. The arguments are those of `Plots.network`."""
        choices = network_plot.Choices(pos, labels, seed, max_nodes, figsize, node_size, cmap)
        return network_plot.of_risk(self._fitted, self.risk.to_numpy(), self._seeds, choices, ax)


Others: TypeAlias = Outbreaks | Iterable[Outbreaks] | Mapping[str, Outbreaks]


def _limits(counts: Array) -> list[int]:
    return np.quantile(counts, [0.025, 0.975], method="inverted_cdf").tolist()


def _side_by_side(first: Outbreaks, others: Others) -> dict[str, Outbreaks]:
    listed: Any = others if isinstance(others, Iterable) else [others]
    named = list(listed.items() if isinstance(others, Mapping) else ((None, x) for x in listed))
    if not all(isinstance(x, Outbreaks) for _, x in named):
        raise TypeError("others must be results of spread(), in a list or in a dict by name.")
    if all(x is not first for _, x in named):
        named.insert(0, (None, first))
    if any(len(x.risk) != len(first.risk) for _, x in named):
        raise ValueError("Those outbreaks are in networks of different sizes. Show each by itself.")
    result = {x._name if name is None else printable(name): x for name, x in named}  # noqa: SLF001
    if len(result) < len(named):
        raise ValueError("Two of those would go by one name. Pass a dict, with a name for each.")
    return result


def _title(each: Mapping[str, Outbreaks]) -> str:
    settings = {x._setting for x in each.values()}  # noqa: SLF001
    origin = f"from {next(iter(each))}, " * (len(each) == 1)
    return f"Outbreaks {origin}{settings.pop() if len(settings) == 1 else 'in different settings'}"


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

    reached, by_job = np.zeros(fitted.pairs.n_nodes), []
    threads = threads_for(fitted.network)
    with progress_bar("auto", "Spreading", size, "run") as bar:
        for runs in as_they_come(threads, operator.call, zip(jobs, generators(root), strict=False)):
            reached += runs.reached
            by_job.append((runs.sizes, runs.lengths, runs.totals))
            bar.update(len(runs.sizes))
    setting = f"on {_NETWORKS[network]}, with transmission {transmission:g}"
    sizes, lengths, totals = map(np.concatenate, zip(*by_job, strict=True))
    risk = pd.Series(reached / size, fitted.source.index(), name="risk")
    return Outbreaks(risk, sizes, fitted, starts, setting, (lengths, totals))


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
