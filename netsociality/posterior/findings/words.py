"""Names, numbers and chances as a sentence has them."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np

from netsociality._common import Array
from netsociality.graphs.node_records import attributes_of
from netsociality.graphs.source import Source
from netsociality.posterior.display import printable

OPEN, CLOSE = "\u2068", "\u2069"
"""Unicode's isolates. Without them, a right-to-left name would reorder the words around it."""
_LONGEST_NAME, _MOST_DECIMALS = 80, 40
_SURENESS = {0.99: "almost certain", 0.9: "very likely", 0.6: "likely, though not certain,"}


def short(text: object) -> str:
    """One line of a bounded length."""
    return printable(text, _LONGEST_NAME)


def quoted(text: object) -> str:
    """The user's own text, for a place in a sentence."""
    return f"{OPEN}{short(text)}{CLOSE}"


def of_a_node(name: str) -> str:
    """A bare number would be taken for a count."""
    return "node " * name.isdigit() + quoted(name)


def as_sentence(text: str) -> str:
    """A name at the start keeps its own case, since the isolate comes before it."""
    return text[:1].upper() + text[1:]


def plain(sentence: str) -> str:
    """For a terminal or a cell, which would show the isolates as blanks or boxes."""
    return sentence.replace(OPEN, "").replace(CLOSE, "")


def names_of(source: Source, nodes: Array) -> list[str]:
    """Gephi's files number their nodes, and keep what people call them in the attribute `label`."""
    called = attributes_of(source, nodes).get("label", [None] * len(nodes))
    labels = (str(source.labels[i]) for i in nodes.tolist())
    return [
        short(f"{name} ({label})" if isinstance(name, str) and name not in label else label)
        for name, label in zip(called, labels, strict=True)
    ]


def in_a_row(items: Sequence[str], more: int = 0) -> str:
    """Such as "a, b and c", or "a, b and 5 more"."""
    *first, last = [*items, *[f"{more:,} more"] * (more > 0)]
    return f"{', '.join(first)} and {last}" if first else last


def percent(chance: float) -> str:
    """No number of draws can show that a thing is certain."""
    return "over 99%" if chance > 0.99 else "under 1%" if chance < 0.01 else f"{chance:.0%}"


def sureness(chance: float) -> str:
    return next((words for least, words in _SURENESS.items() if chance >= least), "far from sure")


def decimals(sd: float | Array) -> int:
    """Enough to show two digits of a typical sd."""
    typical = float(np.median(sd))
    if not typical > 0:
        return 2
    return int(np.clip(1 - np.floor(np.log10(typical)), 0, _MOST_DECIMALS))


def figure(value: float, places: int, sign: str = "") -> str:
    return f"{value:{sign}z,.{places}f}".replace("-", "−")


def estimate(mean: float, sd: float, lower: float, upper: float) -> tuple[str, str]:
    """The mean and the interval, to the digits that the sd warrants."""
    places = decimals(sd)
    return figure(mean, places), f"{figure(lower, places)} to {figure(upper, places)}"
