"""What the user may say about a file, and the limits on what is read."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass

from netsociality._common import listing

MAX_NODES = 10_000_000
MAX_UNPACKED_BYTES = 1_000_000_000
ALL_RELATIONS = "all"


@dataclass(frozen=True)
class Options:
    format: str | None = None
    directed: bool | None = None
    bipartite: bool | None = None
    relation: str | None = None
    columns: Sequence[str] | None = None
    header: bool | None = None
    delimiter: str | None = None
    encoding: str | None = None
    sheet: str | None = None


def declared_nodes(count: int) -> int:
    if not 0 <= count <= MAX_NODES:
        raise ValueError(f"It declares {count:,} nodes, and the limit is {MAX_NODES:,}.")
    return count


def chosen_relations(names: Sequence[str], wanted: str | None) -> list[int]:
    """The positions of the relations to read."""
    if wanted is None and len(names) <= 1:
        return list(range(len(names)))
    if wanted is not None:
        for same in (str, str.casefold):
            if found := [k for k, name in enumerate(names) if same(name) == same(wanted)]:
                return found
        if wanted == ALL_RELATIONS:
            return list(range(len(names)))
    problem = (
        "It holds several relations" if wanted is None else f"It has no relation {wanted!r}, only"
    )
    raise ValueError(
        f"{problem}: {listing(names, 20)}. Choose one with relation= (--relation), "
        f"or merge them with {ALL_RELATIONS!r}."
    )
