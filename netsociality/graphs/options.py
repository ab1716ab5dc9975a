"""What the user may say about a file or a table, and the limits on what is read."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, replace

from netsociality._common import check_choice, listing

MAX_NODES = 10_000_000
MAX_UNPACKED_BYTES = 1_000_000_000
ALL_RELATIONS = "all"
_ACTS_ON = {
    "relation": "relations to choose from",
    "weight": "column of weights",
    "missing_codes": "column of weights",
    "nobody": "column of partners",
}


@dataclass(frozen=True, kw_only=True)
class Options:
    """The arguments of `read_graph`. None leaves a question to the data."""

    format: str | None = None
    directed: bool | None = None
    bipartite: bool | None = None
    relation: str | None = None
    columns: Sequence[str] | None = None
    header: bool | None = None
    delimiter: str | None = None
    encoding: str | None = None
    sheet: str | None = None
    weight: str | bool | None = None
    negative: str | None = None
    missing_codes: Sequence[float] | None = None
    nobody: Sequence[str] | None = None
    decimal: str | None = None
    verbatim: bool = False
    multigraph: bool = False
    merges_relations: bool = False
    """For a model, which has no `relation` argument to ask for."""
    keeps_edge_attributes: bool = True
    """False where only the ties are needed, which spares a table's other columns their typing."""
    keeps_weights: bool = False
    """For a model of the weights, which adds up repeated rows and refuses negative ones itself."""
    slices_by: str | None = None
    """The column that gives each row's layer or time, and so has no say in which rows are ties."""
    has_events: bool = False
    """Whether that column's values are yet to be gathered into periods."""

    def __post_init__(self) -> None:
        for name in ("directed", "bipartite", "header"):
            check_choice(name, getattr(self, name), (None, True, False))
        for name in ("verbatim", "multigraph"):
            check_choice(name, getattr(self, name), (True, False))
        check_choice("negative", self.negative, (None, "drop", "keep"))
        check_choice("decimal", self.decimal, (None, ".", ","))

    def for_weights(self) -> Options:
        negative = self.negative or "keep"
        return replace(self, keeps_weights=True, keeps_edge_attributes=True, negative=negative)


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


def chosen_or_merged(names: Sequence[str], options: Options, notes: list[str]) -> list[int]:
    """As `chosen_relations`, for kinds of tie that people often do mean to be read together."""
    if options.relation is not None:
        return chosen_relations(names, options.relation)
    if len(names) > 1 and not options.multigraph:
        notes.append(
            f"Merged the relations {listing(names, 12)}. Choose one with relation= (--relation), "
            f"or confirm with {ALL_RELATIONS!r}."
        )
    return list(range(len(names)))


def ignored(options: Options, *arguments: str) -> list[str]:
    """A note for each argument that was meant to drop ties, from a reader that cannot heed it."""
    asked = {name: getattr(options, name) for name in arguments}
    if options.relation == ALL_RELATIONS:
        asked.pop("relation", None)
    return [
        f"Ignored {name}= (--{name.replace('_', '-')}), since it has no {_ACTS_ON[name]}. "
        "Check that it is the right file, or leave the argument out."
        for name, value in asked.items()
        if value
    ]
