"""Whether a node attribute's numbers measure something, as ages do, or are codes for categories."""

from __future__ import annotations

import re

import pandas as pd

DATE_KINDS = ("date", "datetime", "datetime64")
_MEASURED = {
    *("age", "years", "tenure", "seniority", "experience", "income", "salary", "wealth", "gdp"),
    *("height", "weight", "mass", "size", "length", "score", "population", "birth", "born", "edad"),
}
_CODED = re.compile(
    r"(id|code|class|room|group|team|club|school|village|house(hold)?|family|dep(artmen)?t|office|"
    r"floor|dorm|unit|zip|city|state|country|region|district|community|cluster|party|major|type)s?"
)
_FEW, _MANY = 5, 10


def is_measurement(name: str, column: pd.Series) -> bool:
    kind = pd.api.types.infer_dtype(column)
    if kind in DATE_KINDS:
        return bool(column.nunique() > _FEW)
    if kind not in ("integer", "floating", "mixed-integer-float", "decimal"):
        return False
    values = column.astype(float).unique()
    words = set(re.findall(r"[a-z]+", re.sub(r"(?<=[a-z])(?=[A-Z])", " ", name).lower()))
    if len(values) < 3 or any(map(_CODED.fullmatch, words)):
        return False
    are_counted_off = values.min() in (0, 1) and values.max() < 2 * len(values)
    if words & _MEASURED:
        return len(values) > _FEW or not are_counted_off
    return bool((values % 1).any() or (len(values) > _MANY and not are_counted_off))
