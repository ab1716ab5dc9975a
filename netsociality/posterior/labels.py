"""Node labels as JSON, so that they come back with their types and without pickle."""

from __future__ import annotations

import datetime
import decimal
import fractions
import uuid
from collections.abc import Hashable
from typing import Any

import numpy as np
import pandas as pd

# Subclasses come before their bases.
_AS_TEXT: dict[str, tuple[type, Any]] = {
    "timestamp": (pd.Timestamp, pd.Timestamp),
    "datetime": (datetime.datetime, datetime.datetime.fromisoformat),
    "date": (datetime.date, datetime.date.fromisoformat),
    "uuid": (uuid.UUID, uuid.UUID),
    "decimal": (decimal.Decimal, decimal.Decimal),
    "fraction": (fractions.Fraction, fractions.Fraction),
    "complex": (complex, complex),
}


def encode(label: Hashable) -> Any:
    if isinstance(label, np.number | np.bool_ | np.str_):
        label = label.item()
    if label is None or isinstance(label, int | float | str):
        return label
    if isinstance(label, tuple):
        return [encode(part) for part in label]
    if isinstance(label, frozenset):
        return {"frozenset": [encode(part) for part in label]}
    if isinstance(label, bytes):
        return {"bytes": label.hex()}
    for tag, (kind, _) in _AS_TEXT.items():
        if isinstance(label, kind):
            return {tag: str(label)}
    raise TypeError(
        f"The label {label!r} cannot be saved, being a {type(label).__name__}. Relabel the nodes "
        "with integers, strings or tuples and fit again, or use pickle."
    )


def decode(value: Any) -> Hashable:
    if isinstance(value, list):
        return tuple(map(decode, value))
    if not isinstance(value, dict):
        return value
    ((tag, content),) = value.items()
    if tag == "frozenset":
        return frozenset(map(decode, content))
    return bytes.fromhex(content) if tag == "bytes" else _AS_TEXT[tag][1](content)
