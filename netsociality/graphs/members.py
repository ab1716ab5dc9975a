"""The nodes of several graphs, matched by label: who they are, and where each is present."""

from __future__ import annotations

from collections.abc import Hashable, Iterable, Iterator, Mapping, Sequence
from dataclasses import replace
from itertools import chain
from typing import Any

import numpy as np
import pandas as pd

from netsociality._common import Array, listing, plural, warn
from netsociality.graphs.network import Network, pattern
from netsociality.graphs.raw import RawGraph, SliceInput, without_ties
from netsociality.graphs.slices import placed
from netsociality.graphs.source import Source

LISTED = "listed"


class Members:
    def __init__(
        self, raws: Sequence[RawGraph], whole: RawGraph | None, subjects: Sequence[str], noun: str
    ) -> None:
        """`subjects` name the graphs in a message. `whole` is any that they were cut from."""
        self.raws, self.whole, self.subjects, self.noun = raws, whole, subjects, noun
        self.labels, self.positions = _union([raw.source.labels for raw in raws], whole)
        """For each graph, where its nodes are among the labels."""
        self.listed = np.zeros((len(raws), len(self.labels)), bool)
        for row, positions in zip(self.listed, self.positions, strict=True):
            row[positions] = True
        if whole is None:
            self._require_one_set_of_labels()

    def _require_one_set_of_labels(self) -> None:
        graphs = [
            (x, raw.source)
            for x, raw in zip(self.subjects, self.raws, strict=True)
            if len(raw.source.labels)
        ]
        numbered = [subject for subject, source in graphs if isinstance(source.labels, range)]
        if numbered and not self.listed[self.listed.any(axis=1)].all():
            raise ValueError(
                f"The nodes of {numbered[0]} are mere positions, as in a matrix or in igraph "
                "without names, and the graphs do not all have the same ones. Give the nodes "
                "labels."
            )
        is_shared = self.listed.sum(axis=0) > 1
        apart = np.flatnonzero(self.listed.any(axis=1) & ~self.listed[:, is_shared].any(axis=1))
        if len(graphs) < 2 or not len(apart):
            return
        own = self.raws[apart[-1]].source.labels
        others = [self.labels[i] for i in np.flatnonzero(~self.listed[apart[-1]])[:1000]]
        problem = (
            f"The {self.subjects[apart[-1]]} shares no label with the other graphs: it has "
            f"{listing(own, 3)}, and they have {listing(others, 3)}. Nodes are matched by label, "
            "so give each the same one, of the same type, in every graph."
        )
        # In a short period, a few newcomers may well meet only each other.
        is_small = 2 * len(own) < self.listed.sum(axis=1).max()
        if not (is_small and is_shared.any() and type(own[0]) in set(map(type, others))):
            raise ValueError(problem)
        warn(problem)

    def question_positions(self) -> None:
        """A matrix's rows are matched to the labels 0, 1, 2, whatever the other graphs' order."""
        sources = [raw.source for raw in self.raws]
        bare = [
            x
            for x, source in zip(self.subjects, sources, strict=True)
            if isinstance(source.labels, range)
        ]
        for source in sources if bare else ():
            if list(source.labels) != list(range(len(source.labels))):
                warn(
                    f"The nodes of {bare[0]} are mere positions, and were taken as the labels 0, "
                    "1, 2 and so on. Another graph holds those in the order "
                    f"{listing(source.labels)}. If the positions follow that order, give them "
                    "labels, as in a DataFrame."
                )
                return

    def as_graph(self, keys: Sequence[Hashable]) -> RawGraph:
        """Without ties. `complete` adds what is known only once the slices are converted."""
        sources = [raw.source for raw in self.raws]
        if whole := self.whole:
            ties = Network(whole.arcs, whole.unobserved, whole.directed)
            graph_ties = None if whole.source.graph is None else ties
            source = replace(whole.source, notes=[], keys=keys, inputs={}, graph_ties=graph_ties)
        else:
            libraries = {each.library for each in sources if len(each.labels)}
            library = libraries.pop() if len(libraries) == 1 else "networkx"
            source = Source(self.labels, library, all(x.incidence for x in sources), keys=keys)
            source.mode_names = next(filter(None, (x.mode_names for x in sources)), ())
        return without_ties(source, self.attributes)

    def with_modes(self, bare: RawGraph, bipartite: bool | str | None) -> RawGraph:
        """With what the graphs say of two modes. If they say anything, with all their arcs too."""
        inputs, n = [self.whole] if self.whole else self.raws, len(self.labels)
        attribute = next(filter(None, (raw.mode_attribute for raw in inputs)), None)
        modes = self.whole.modes if self.whole else self._modes_of_matrices()
        if not (bipartite or attribute or modes is not None):
            return bare
        each = zip(self.raws, self.positions, strict=True)
        arcs = sum((placed(raw.arcs, positions, n) for raw, positions in each), pattern(n))
        return replace(bare, arcs=arcs, modes=modes, mode_attribute=attribute)

    def _modes_of_matrices(self) -> Array | None:
        if all(raw.modes is None for raw in self.raws):
            return None
        modes = np.full(len(self.labels), -1, np.int8)
        for raw, positions, subject in zip(self.raws, self.positions, self.subjects, strict=True):
            if raw.modes is None or (modes[positions] == 1 - raw.modes).any():
                raise ValueError(
                    f"The {subject} does not have the two modes of the other graphs. Give every "
                    "graph the same mode in its rows, or in its first column."
                )
            modes[positions] = raw.modes
        return modes

    def complete(self, bare: RawGraph, networks: Sequence[Network]) -> None:
        source, sources = bare.source, [raw.source for raw in self.raws]
        source.notes[:0] = dict.fromkeys(chain.from_iterable(each.notes for each in sources))
        source.weight = next((x.weight for x in sources if x.weight != "weight"), "weight")
        source.slices = () if self.whole else sources
        bare.slices = list(map(SliceInput, self.raws, networks, self.positions))
        inputs = [self.whole] if self.whole else self.raws
        bare.unequal_weights = next(filter(None, (raw.unequal_weights for raw in inputs)), None)

    def attributes(self) -> Mapping[Any, Sequence[Any]]:
        return self.whole.attributes() if self.whole else _SharedAttributes(self)

    def present(self, wanted: Any, source: Source) -> Array:
        """By graph and member, from a model's argument."""
        if isinstance(wanted, str) and wanted == LISTED:
            return self.listed
        present = np.ones_like(self.listed)
        for position, nodes in _by_position(wanted, source, self.noun):
            present[position] = False
            present[position, source.locate(nodes, "present")] = True
        if lacking := int((present > self.listed).any(axis=0).sum()):
            source.notes.append(
                f"{plural(lacking, 'node')} {'is' if lacking == 1 else 'are'} missing from some "
                f"{self.noun}s, and so without ties there."
                + " For nodes that could not have been tied, pass present=."
                * (wanted is None)
            )
        return present


def _by_position(wanted: Any, source: Source, noun: str) -> list[tuple[int, Any]]:
    if isinstance(wanted, Mapping):
        lists = [(source.locate_slice(key, noun), nodes) for key, nodes in wanted.items()]
    elif isinstance(wanted, list | tuple) and len(wanted) == len(source.keys):
        lists = list(enumerate(wanted))
    else:
        lists = [] if wanted is None else [(0, None)]
    for _, nodes in lists:
        is_mask = (
            isinstance(nodes, np.ndarray | pd.Series | list)
            and pd.api.types.infer_dtype(nodes) == "boolean"
        )
        if isinstance(nodes, str) or not isinstance(nodes, Iterable) or is_mask:
            raise TypeError(
                f"present must give the labels of the nodes in each {noun}, as a dict or as a list "
                f"of {len(source.keys)}. Or pass {LISTED!r} for the nodes that each graph has."
            )
    return lists


def _union(
    lists: Sequence[Sequence[Hashable]], whole: RawGraph | None
) -> tuple[Sequence[Hashable], list[Array]]:
    """In the order of their first appearance."""
    first = whole.source.labels if whole else next((x for x in lists if len(x)), [])
    position: dict[Hashable, int] = {}

    def places(labels: Sequence[Hashable]) -> Array:
        if labels == first:
            return np.arange(len(first))
        if not position:
            position.update(zip(first, range(len(first)), strict=True))
        return np.array([position.setdefault(label, len(position)) for label in labels], np.int64)

    positions = list(map(places, lists))
    return list(position) if len(position) > len(first) else first, positions


class _SharedAttributes(Mapping[Any, Sequence[Any]]):
    """A node's value may come from any graph. Only what a model asks for has to agree."""

    def __init__(self, members: Members) -> None:
        self._members, self._columns = members, [raw.attributes() for raw in members.raws]

    def __iter__(self) -> Iterator[Any]:
        return iter(dict.fromkeys(chain.from_iterable(self._columns)))

    def __len__(self) -> int:
        return sum(1 for _ in self)

    def __contains__(self, name: object) -> bool:
        return any(name in columns for columns in self._columns)

    def __getitem__(self, name: Any) -> Sequence[Any]:
        members = self._members
        merged = np.full(len(members.labels), None)
        for columns, positions, subject in zip(
            self._columns, members.positions, members.subjects, strict=True
        ):
            own = np.fromiter(columns.get(name, [None] * len(positions)), object, len(positions))
            own, positions = own[pd.notna(own)], positions[pd.notna(own)]
            if len(
                differs := np.flatnonzero(pd.notna(merged[positions]) & (merged[positions] != own))
            ):
                node = positions[differs[0]]
                raise ValueError(
                    f"{name!r} of node {members.labels[node]!r} is {own[differs[0]]!r} in "
                    f"{subject}, and {merged[node]!r} in an earlier graph. A covariate has one "
                    "value for each node: pass the one you mean in a DataFrame indexed by node."
                )
            merged[positions] = own
        return merged.tolist()
