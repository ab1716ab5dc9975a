"""The column names that people give to the two ends of a tie."""

from __future__ import annotations

import re
from collections.abc import Sequence

import pandas as pd

from netsociality._common import listing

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


def endpoints(frame: pd.DataFrame, advice: str = "") -> pd.DataFrame:
    """The source and target columns: by name, or else the only two."""
    names = [str(name) for name in frame.columns]
    found = endpoint_columns(names)
    if found is None and len(names) != 2:
        raise ValueError(
            f"Cannot tell which of the columns {listing(names)} hold the two ends of a tie. Pass "
            f"just those two, or name them 'source' and 'target'. {advice}".strip()
        )
    return frame.iloc[:, list(found or (0, 1))]
