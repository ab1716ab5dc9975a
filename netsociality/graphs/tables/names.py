"""What the names of columns give away."""

from __future__ import annotations

import re
from collections.abc import Collection, Sequence
from functools import lru_cache
from itertools import product

import pandas as pd

from netsociality._common import listing

WEIGHTS = ("weight", "weights", "value", "strength", "count", "tie")
RELATIONS = ("relation", "relationship", "layer")
TIMES = ("time", "timestamp", "t", "date", "datetime", "year", "wave", "period", "day", "week")
SIGNS = ("sign", "rating", "polarity", "valence", "sentiment", "trust", "vote")
KEYS = ("id", "node", "name", "label", "vertex")

# Ends whose names say that one acts on the other.
_ONE_WAY = list(
    product(
        (
            *("sender", "ego", "respondent", "nominator", "chooser", "rater", "giver", "donor"),
            *("lender", "caller", "follower", "citing", "winner", "exporter"),
        ),
        (
            *("receiver", "recipient", "alter", "nominee", "chosen", "ratee", "borrower"),
            *("callee", "followee", "followed", "cited", "loser", "importer"),
        ),
    )
)
_OPPOSITES = [
    ("source", "target"),
    ("from", "to"),
    *_ONE_WAY,
    ("src", "dst"),
    ("src", "dest"),
    ("src", "tgt"),
    ("source", "destination"),
    ("origin", "destination"),
    ("tail", "head"),
]
# These label the columns of a matrix too, so they count only in what is known to be an edge list.
_LETTERS = [("i", "j"), ("u", "v")]
_NOUNS = "node|vertex|id|name|label|actor|person|user|character|member|author|protein"
_FIRST_OF_TWO = re.compile(f"((?:{_NOUNS})+)([1a])")
_AGENTS = (
    "user|person|people|actor|author|member|student|customer|client|director|employee|woman|"
    "respondent|reviewer|player|developer|individual|pollinator|drug|visitor|voter"
)
_THINGS = (
    "item|artist|movie|film|product|event|group|club|paper|article|book|song|track|album|course|"
    "class|company|firm|board|project|repo|venue|place|location|tag|page|game|team|plant|disease|"
    "business|organi[sz]ation|committee|bill|topic|forum|post"
)
_CHOICES = re.compile(
    r"friend|^nom|nomin|alter|choice|pick|partner|contact|advi[cs]|neighbo|peer|named|colleague|"
    r"^ami|freund"
)
_COMMON = re.compile(
    rf"({_NOUNS}|{_AGENTS}|{_THINGS}|friend|colleague|partner|nominee|weight|year|date|u|v|i|j)"
    r"s?(id|name)?\d*"
)
_TIE_NAME = re.compile(
    r"(is|are|has|have)?(tied?|ties|edge|link(ed)?|connect(ed|ion)|friends?(hip)?|knows?|"
    r"nominated|exists?)"
)
_TIME_WORD = re.compile(
    r"(?i)(time(stamp)?|date|year|onset|terminus|duration|(?<=[\W_])at)s?$|^(time|date)[\W_]"
)
_ORDINAL = re.compile(r"(first|second|third|fourth|fifth)|(?<=\d)(st|nd|rd|th)")


@lru_cache(1024)  # the rows of a matrix repeat a few words thousands of times
def plain(name: str) -> str:
    return re.sub(r"[\W_]+", "", name).lower()


@lru_cache(1024)
def _stem(name: str) -> str:
    """`FromNodeId` gives `from`."""
    return re.sub(f"^({_NOUNS})|({_NOUNS})+$", "", plain(name))


def find(names: Sequence[str], known: Collection[str]) -> int | None:
    """The column with the first of the known names that is there."""
    lowered = [name.casefold() for name in names]
    return next((lowered.index(name) for name in known if name in lowered), None)


def is_common(name: str) -> bool:
    """Whether people often call a column this."""
    return bool(_COMMON.fullmatch(plain(name)))


def is_tie_name(name: str) -> bool:
    """Whether the column is named for saying which rows are ties."""
    return bool(_TIE_NAME.fullmatch(plain(name)))


def is_time_name(name: str) -> bool:
    is_candidate = name.casefold().endswith(("candidate", "candidates"))
    return name.casefold() in TIMES or (bool(_TIME_WORD.search(name)) and not is_candidate)


def endpoint_columns(names: Sequence[str], *, letters: bool = False) -> tuple[int, int] | None:
    """The positions of the source and target columns, if their names give them away."""
    plains = list(map(plain, names))
    for candidates in (plains, list(map(_stem, names))):
        present = set(candidates)
        for first, second in _OPPOSITES + _LETTERS * letters:
            if first in present and second in present:
                return candidates.index(first), candidates.index(second)
    # Numbered ends, such as node1 and node2. With a node3 they are labels or data instead.
    for position, name in enumerate(plains):
        if match := _FIRST_OF_TWO.fullmatch(name):
            second, third = (match[1] + end for end in ("23" if match[2] == "1" else "bc"))
            if second in plains and third not in plains:
                return position, plains.index(second)
    return None


def run_one_way(first: str, second: str) -> bool:
    return any((form(first), form(second)) in _ONE_WAY for form in (plain, _stem))


def are_two_kinds(first: str, second: str) -> bool:
    """Whether one column names those who act, and the other things, as user and item do."""

    def is_of(kinds: str, name: str) -> bool:
        return bool(re.fullmatch(f"(id)?({kinds})s?(id|no|nr|number|code|idx)?", plain(name)))

    return any(
        is_of(_AGENTS, a) and is_of(_THINGS, b) for a, b in [(first, second), (second, first)]
    )


def holds_choices(name: str) -> bool:
    """Whether the column is named for those whom a respondent chose."""
    return bool(_CHOICES.search(plain(name)))


def holds_lists(name: str) -> bool:
    """Whether it is named for several of them, as "friends" is."""
    return holds_choices(name) and plain(name).endswith("s")


def series(names: Sequence[str]) -> dict[str, list[int]]:
    """Columns that differ only by a number, as friend1 and friend2 do, by their common part."""
    groups: dict[str, list[int]] = {}
    for k, name in enumerate(names):
        # Only the last number counts, since Q3_1 and Q4_1 answer different questions.
        counted = _ORDINAL.sub(lambda match: "1" if match[1] else "", name.lower())
        if stem := plain(re.sub(r"\d+(?=\D*$)", "", counted)):
            groups.setdefault(stem, []).append(k)
    return {stem: columns for stem, columns in groups.items() if len(columns) > 1}


def positions(names: Sequence[str], wanted: Sequence[str]) -> list[int]:
    """The columns with these names, or numbers from 1. Empty if one is unknown or repeated."""
    known = {str(k + 1): k for k in range(len(names))}
    known |= {name.casefold(): k for k, name in enumerate(names)}
    found = [known.get(name.strip().casefold(), -1) for name in wanted]
    return found if -1 not in found and len(set(found)) == len(found) else []


def endpoints(frame: pd.DataFrame) -> pd.DataFrame:
    """The source and target columns: by name, or else the only two."""
    names = [str(name) for name in frame.columns]
    found = endpoint_columns(names)
    if found is None and len(names) != 2:
        raise ValueError(
            f"Cannot tell which of the columns {listing(names)} hold the two ends of a tie. Pass "
            "just those two, or name them 'source' and 'target'."
        )
    return frame.iloc[:, list(found or (0, 1))]
