"""One layer or snapshot of a fit, as a fit of one network. All that serves those then serves it."""

from __future__ import annotations

from collections.abc import Hashable
from dataclasses import replace
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd

from netsociality._common import Array, listing
from netsociality.graphs.lookup import locate_pairs
from netsociality.graphs.node_records import node_records
from netsociality.graphs.slices import stacked_pairs, subnetwork
from netsociality.graphs.source import Source
from netsociality.posterior.fitted import Fitted
from netsociality.posterior.group_views import of_group
from netsociality.specification.stacks import is_series, of_slice


class SliceViews:
    def __init__(self, fitted: Fitted) -> None:
        self.fitted, self.pairs = fitted, stacked_pairs(fitted.network)
        self.keys, self.names = fitted.source.keys, self.pairs.stack.names
        self.argument = "time" if is_series(fitted.specification) else "layer"

    def __len__(self) -> int:
        return len(self.keys)

    def find(self, layer: Any, time: Any) -> int | None:
        """The position of the slice that a method's arguments name, if they name one."""
        key, other = (time, layer) if self.argument == "time" else (layer, time)
        if other is not None:
            raise TypeError(
                f"This fit has {self.pairs.stack.noun}s. Choose one with {self.argument}=."
            )
        return None if key is None else self.fitted.source.locate_slice(key, self.argument)

    def locate(self, layer: Any, time: Any) -> int:
        if (position := self.find(layer, time)) is None:
            raise ValueError(
                f"Choose a {self.pairs.stack.noun} with {self.argument}=, out of "
                f"{listing(self.keys, 12)}."
            )
        return position

    def members_of(self, pairs: Any, position: int) -> tuple[Array, Array]:
        """The two ends of the pairs that a user lists."""
        nodes = self.pairs.nodes_in(position, np.arange(self.pairs.n_members))
        network = subnetwork(self.fitted.network, nodes)
        return locate_pairs(network, self.fitted.source, pairs, "pairs")

    def title(self, position: int) -> str:
        return f"{self.argument} {self.names[position]}"

    @property
    def with_pairs(self) -> list[int]:
        """The positions of the slices in which some two nodes could be tied."""
        return np.flatnonzero(self.pairs.slice_counts).tolist()

    def present(self, position: int) -> Array:
        return np.flatnonzero(self.pairs.stack.present[position])

    def of(self, position: int, members: Array | None = None) -> Fitted:
        """Among some members, or all."""
        fitted, pairs = self.fitted, self.pairs
        members = np.arange(pairs.n_members) if members is None else members
        effects = pairs.effects_of(pairs.nodes_in(position, members))
        estimate = fitted.estimate.of_slice(effects, members, fitted.specification.member_arrays())
        model, source = of_slice(fitted.specification, position, members), self._source(members)
        return Fitted(model, source, fitted.backend, estimate, cut_from=(fitted, members))

    def of_present(self, position: int) -> Fitted:
        if not self.pairs.slice_counts[position]:
            raise ValueError(
                f"No two nodes that could be tied are present in the {self.pairs.stack.noun} "
                f"{self.names[position]!r}. Choose another."
            )
        fitted = self.of(position, self.present(position))
        fitted.source.title = f"the {self.pairs.stack.noun} {self.names[position]!r}"
        return fitted

    def of_own_graph(self, position: int) -> Fitted:
        """Among the nodes of the slice's own graph, with that graph as its source."""
        own = self.fitted.source.slices[position]
        return replace(
            self.of(position, self.fitted.source.locate(own.labels, "graph")), source=own
        )

    def as_graph(self, position: int, with_absent: bool = False) -> tuple[Array, Source]:
        """The members that a new graph of the slice has, and a source with their attributes."""
        whole, members = self.fitted.source, self.present(position)
        if with_absent or isinstance(whole.labels, range):  # positions need all to be kept
            members = np.arange(self.pairs.n_members)
        source = self._source(members)
        own = node_records(whole.slices[position] if whole.slices else whole)
        source.node_records = [
            self._all_records[label] | own.get(label, {}) for label in source.labels
        ]
        names = dict.fromkeys(name for record in source.node_records for name in record)
        source.vertex_columns = {name: [x.get(name) for x in source.node_records] for name in names}
        return members, source

    def with_attributes(self, position: int, with_absent: bool = False) -> Fitted:
        """Among the members of `as_graph`, with its source."""
        members, source = self.as_graph(position, with_absent)
        return replace(self.of(position, members), source=source)

    @cached_property
    def _all_records(self) -> dict[Hashable, dict[Any, Any]]:
        """Each node's attributes, from whichever graphs have it."""
        merged: dict[Hashable, dict[Any, Any]] = {label: {} for label in self.fitted.source.labels}
        for source in self.fitted.source.slices:
            for label, record in node_records(source).items():
                merged[label] |= record
        return merged

    def _source(self, members: Array) -> Source:
        whole = self.fitted.source
        are_all = np.array_equal(members, np.arange(len(whole.labels)))
        labels = whole.labels if are_all else [whole.labels[i] for i in members.tolist()]
        source = Source(labels, whole.library, whole.incidence, weight=whole.weight)
        source.groups, source.mode_names = whole.groups, whole.mode_names
        return source

    def intervals(
        self, position: int | None, level: float, role: str | None, group: Any = None
    ) -> pd.DataFrame:
        """Of one slice, or of all."""
        if position is None:
            return self.joined({k: self.intervals(k, level, role, group) for k in range(len(self))})
        fitted, present = of_group(self.of(position), group), self.pairs.stack.present
        table = fitted.intervals(level, role)
        if present.all():
            return table
        assert fitted.cut_from is not None
        return table.assign(present=present[position, fitted.cut_from[1][fitted.members(role)]])

    def like_the_input(self, each: list[Any]) -> Any:
        return each if isinstance(self.keys, range) else dict(zip(self.keys, each, strict=True))

    def joined(self, tables: dict[int, pd.DataFrame]) -> pd.DataFrame:
        """Tables by position, as one whose index starts with the slice's key."""
        keys = pd.Index([self.keys[k] for k in tables], tupleize_cols=False)
        table, lengths = pd.concat(tables.values()), [len(each) for each in tables.values()]
        index = pd.MultiIndex.from_arrays([keys.repeat(lengths), table.index])
        return table.set_axis(index.set_names([self.argument, table.index.name]))
