"""What the posteriors of the distance, class and eigen models add."""

from __future__ import annotations

from collections.abc import Hashable, Iterable
from functools import cached_property

import numpy as np
import pandas as pd

from netsociality._common import Array, Seed, check_count
from netsociality._progress import may_be_slow
from netsociality.analysis import alignment, clustering
from netsociality.graphs.network import degrees
from netsociality.posterior import tiers
from netsociality.posterior.base import Posterior
from netsociality.posterior.fitted import Fitted

_SUMMARISED_DRAWS = 1000
_CANDIDATE_PARTITIONS = 100


def _spaced(fitted: Fitted, name: str, most: int = _SUMMARISED_DRAWS) -> Array:
    """Evenly spaced draws of one array, from all chains."""
    array = fitted.samples(name).arrays[name]
    draws = array.reshape(-1, *array.shape[2:])
    return draws[:: -(-len(draws) // most)]


def _numbered(stem: str, columns: Array) -> dict[str, Array]:
    return {f"_{stem}_{k}": column for k, column in enumerate(columns.T, 1)}


class DistancePosterior(Posterior):
    """A `Posterior` with latent positions, which `annotate` writes as `sociality_position_1` on."""

    @cached_property
    def _configuration(self) -> Array:
        return alignment.mean_configuration(_spaced(self._fitted, "positions").astype(float))

    @may_be_slow("Aligning")
    def positions(self, dimensions: int = 2) -> dict[Hashable, Array]:
        """Procrustes-aligned mean positions on the leading principal axes, for `nx.draw(pos=...)`.

        Axes past the model's own are zero.
        """
        padded = np.pad(self._configuration, [(0, 0), (0, check_count("dimensions", dimensions))])
        return dict(zip(self.nodes, padded[:, :dimensions], strict=True))

    @may_be_slow("Drawing")
    def draws(self, size: int | None = None, seed: Seed = None) -> dict[str, Array]:
        """Joint draws, in which "positions" are aligned with `positions()`."""
        drawn = super().draws(size, seed)
        return drawn | {"positions": alignment.align(drawn["positions"], self._configuration)}

    def _columns(self) -> dict[str, Array]:
        return super()._columns() | _numbered("position", self._configuration)


class EigenPosterior(Posterior):
    """A `Posterior` with latent vectors, which `annotate` writes as `sociality_vector_1` on."""

    @cached_property
    def _spectrum(self) -> tuple[Array, Array]:
        draws = (_spaced(self._fitted, name).astype(float) for name in ("vectors", "lambda"))
        return alignment.mean_spectrum(*draws)

    @property
    @may_be_slow("Aligning")
    def eigenvalues(self) -> pd.Series:
        """Those of the posterior mean of U Λ Uᵀ, largest in size first. Negative is heterophily."""
        values = self._spectrum[0]
        return pd.Series(values, pd.RangeIndex(1, len(values) + 1, name="dimension"), copy=True)

    @property
    @may_be_slow("Aligning")
    def vectors(self) -> pd.DataFrame:
        """The unit eigenvectors of `eigenvalues`, each signed to have a positive third moment."""
        index = self._fitted.source.index()
        return pd.DataFrame(self._spectrum[1], index, self.eigenvalues.index, copy=True)

    def _columns(self) -> dict[str, Array]:
        return super()._columns() | _numbered("vector", self._spectrum[1])


class ClassPosterior(Posterior):
    """A `Posterior` whose clusters are the latent classes; `annotate` writes `sociality_class`.

    Both summaries use only who is with whom, so label switching cannot touch them.
    """

    @cached_property
    def _classes(self) -> Array:
        central = clustering.central_labelling(
            _spaced(self._fitted, "classes", _CANDIDATE_PARTITIONS)
        )
        return clustering.ranked(central, degrees(self._fitted.network))

    @may_be_slow("Clustering")
    def coclustering(  # type: ignore[override]  # the options for tiers do not apply
        self, nodes: Iterable[Hashable] | None = None, seed: Seed = None
    ) -> pd.DataFrame:
        """For each two of up to 2,000 nodes, the posterior probability that they share a class."""
        return tiers.shared_labels(self._fitted, "classes", nodes)

    @may_be_slow("Clustering")
    def partition(self, seed: Seed = None) -> tiers.Partition:  # type: ignore[override]
        """The draw that agrees best with the others, by rising mean degree. No seed changes it."""
        nodes = np.arange(len(self._classes))
        return tiers.as_partition(self._fitted, nodes, self._classes, "class")

    def _columns(self) -> dict[str, Array]:
        return super()._columns() | {"_class": self._classes}
