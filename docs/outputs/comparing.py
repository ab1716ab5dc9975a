"""Whether the output that a notebook's cell has kept is still what it gives."""

from __future__ import annotations

import base64
import re
from typing import Any

from docs.outputs.pictures import PNG, look_alike

_NUMBER = re.compile(r"[-+]?\d[\d,]*(?:\.\d+)?")
_MOST_WORDS = 0.85


def is_current(kept: Any, fresh: Any) -> bool:
    texts, pictures = (text_of(kept), text_of(fresh)), (_pictures(kept), _pictures(fresh))
    words = [_NUMBER.sub(" ", text).split() for text in texts]
    if len(pictures[0]) != len(pictures[1]):
        return False
    if "varies" in kept.metadata.get("tags", ()):  # rows may change places, and chains run longer
        first, second = map(set, words)
        return len(first & second) >= _MOST_WORDS * len(first | second)
    numbers = [_NUMBER.findall(text) for text in texts]
    return (
        words[0] == words[1]
        and len(numbers[0]) == len(numbers[1])
        and all(map(_round_alike, *numbers))
        and all(map(look_alike, *pictures))
    )


def _round_alike(first: str, second: str) -> bool:
    """Whole numbers must be equal. Decimals may differ by one in the last digit, or by 0.1%."""
    a, b = (float(text.replace(",", "")) for text in (first, second))
    decimals = len(first.partition(".")[2])
    return abs(a - b) <= max(1.5 * 10.0**-decimals, 1e-3 * abs(a)) if decimals else a == b


def text_of(cell: Any) -> str:
    shown = (x for x in cell.outputs if x.get("name") != "stderr")
    plain = (x for x in shown if PNG not in x.get("data", {}))
    return "\n".join(x.get("text") or x.data.get("text/plain", "") for x in plain)


def _pictures(cell: Any) -> list[bytes]:
    return [base64.b64decode(x.data[PNG]) for x in cell.outputs if PNG in x.get("data", {})]
