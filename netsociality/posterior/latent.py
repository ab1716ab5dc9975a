"""What no rotation or relabelling changes in the draws of positions, factors and classes."""

from __future__ import annotations

from functools import cached_property

import numpy as np

from netsociality._common import Array
from netsociality.analysis import alignment, clustering, maps
from netsociality.estimates.base import Estimate
from netsociality.estimates.chains import Chains
from netsociality.graphs.network import degrees
from netsociality.specification.model import Specification
from netsociality.specification.terms.classes import Classes
from netsociality.specification.terms.distance import Distance
from netsociality.specification.terms.eigen import Eigen
from netsociality.specification.terms.factors import Factors
from netsociality.specification.terms.positions import Positions

_SUMMARISED_DRAWS = 1000
_CANDIDATE_PARTITIONS = 100


class LatentSummaries:
    """Each is worked out on first use, and is None for a model without that part."""

    def __init__(self, model: Specification, estimate: Estimate) -> None:
        self._model, self._estimate = model, estimate
        self._arrays = estimate.arrays if isinstance(estimate, Chains) else {}

    def _spaced(self, name: str, most: int = _SUMMARISED_DRAWS) -> Array:
        """Evenly spaced draws of one array, from all chains."""
        draws = self._arrays[name].reshape(-1, *self._arrays[name].shape[2:])
        return draws[:: -(-len(draws) // most)]

    @cached_property
    def map(self) -> maps.Map | None:
        if not self._model.find(Positions):
            return None
        return maps.map_of(self._model.network, self._estimate)

    @cached_property
    def has_geometry(self) -> bool:
        return self.map is not None and maps.has_geometry(self._model, self._estimate)

    @cached_property
    def configuration(self) -> Array | None:
        if not self._model.find(Distance):
            return None if self.map is None else self.map.places
        return alignment.mean_configuration(self._spaced("positions").astype(float))

    def aligned(self, positions: Array) -> Array:
        """Draws, each turned as a whole. On a map it is the largest component that they meet."""
        assert self.configuration is not None
        anchors = slice(None) if self.map is None else self.map.components == 0
        return alignment.align(positions, self.configuration, anchors)

    @cached_property
    def spectrum(self) -> tuple[Array, dict[str, Array]] | None:
        """The values, and the members' vectors in each role. Without direction that role is ""."""
        pairs = self._model.pairs.of_members
        if self._model.find(Eigen):
            draws = (self._spaced(name).astype(float) for name in ("vectors", "lambda"))
            values, vectors = alignment.mean_spectrum(*draws)
            return values, {"": vectors}
        if (term := self._model.find(Factors)) is None:
            return None
        names, (first, second) = list(term.arrays(pairs)), pairs.sides()
        assert second is not None
        ends = self._spaced(names[0])[:, first], self._spaced(names[-1])[:, second]
        values, *sides = alignment.mean_singular_vectors(*(x.astype(float) for x in ends))
        if pairs.node_roles:
            return values, dict(zip(pairs.node_roles, sides, strict=True))
        return values, {"": np.vstack(sides)[np.argsort(np.append(first, second))]}

    @cached_property
    def classes(self) -> Array | None:
        """The draw that agrees best with the others, by rising mean degree."""
        if not self._model.find(Classes):
            return None
        central = clustering.central_labelling(self._spaced("classes", _CANDIDATE_PARTITIONS))
        return clustering.ranked(central, degrees(self._model.network))

    def columns(self) -> dict[str, Array]:
        """Node attributes, by suffix."""
        tables = {} if self.configuration is None else {"position": self.configuration}
        for role, vectors in (self.spectrum[1] if self.spectrum else {}).items():
            tables[f"{role}_vector".lstrip("_")] = vectors
        columns = {
            f"_{stem}_{k}": column
            for stem, table in tables.items()
            for k, column in enumerate(table.T, 1)
        }
        if self.map is not None:
            columns["_position_sd"] = self.map.sds
        return columns if self.classes is None else columns | {"_class": self.classes}
