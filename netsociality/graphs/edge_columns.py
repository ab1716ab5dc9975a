"""The column names that people give to the two ends of a tie."""

from __future__ import annotations

import re
from collections.abc import Sequence

_OPPOSITES = [
    ("source", "target"),
    ("from", "to"),
    ("sender", "receiver"),
    ("sender", "recipient"),
    ("ego", "alter"),
    ("src", "dst"),
    ("src", "dest"),
    ("src", "tgt"),
    ("source", "destination"),
    ("origin", "destination"),
    ("tail", "head"),
]
_NOUNS = "node|vertex|id|name|label|actor|person|user|character|member|author|protein"


def _plain(name: str) -> str:
    return re.sub(r"[\W_]+", "", name).lower()


def endpoint_columns(names: Sequence[str]) -> tuple[int, int] | None:
    """The positions of the source and target columns, if their names give them away."""
    plain = [_plain(name) for name in names]
    stems = [re.sub(f"^({_NOUNS})|({_NOUNS})+$", "", name) for name in plain]
    for candidates in (plain, stems):
        for first, second in _OPPOSITES:
            if first in candidates and second in candidates:
                return candidates.index(first), candidates.index(second)
    # Numbered ends, such as node1 and node2. With a node3 they are labels or data instead.
    for position, name in enumerate(plain):
        if match := re.fullmatch(f"((?:{_NOUNS})+)([1a])", name):
            second, third = (match[1] + end for end in ("23" if match[2] == "1" else "bc"))
            if second in plain and third not in plain:
                return position, plain.index(second)
    return None
