"""The node attributes that a model reads, side by side, where some of their values are unknown."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from typing import NamedTuple

import numpy as np
import pandas as pd

from netsociality._common import Array, listing, warn
from netsociality.graphs.convert import categories
from netsociality.graphs.node_values import are_numbers, is_gap
from netsociality.graphs.tables.column import UNKNOWN_WORDS
from netsociality.graphs.tables.words import MISSING_WORDS


class Attribute(NamedTuple):
    name: str
    arguments: Sequence[str]
    """Those that read it, out of "covariates", "homophily" and "differences"."""
    values: Array
    """By member: a number or a category's code, and NaN where there is none."""
    is_discrete: bool
    is_gap: Array
    """By member. A covariate that a whole mode lacks has no gaps there."""


def read_attributes(
    tables: Mapping[str, pd.DataFrame], measurements: Mapping[str, Array], modes: Sequence[Array]
) -> list[Attribute]:
    """From each argument's table, and each mode's members. One that several read is listed once."""
    found: list[tuple[str, list[str], pd.Series]] = []
    for argument, table in tables.items():
        for name, column in table.items():
            column = column.mask(is_gap(column))
            same = (x for x in found if x[0] == str(name) and _are_same(x[2], column))
            if earlier := next(same, None):
                earlier[1].append(argument)
            else:
                found.append((str(name), [argument], column))
    return [_attribute(*each, measurements, modes) for each in found]


def notes_on_gaps_in_words(tables: Mapping[str, pd.DataFrame]) -> list[str]:
    """They stay categories, as "refused" may well be meant to."""
    words = {*MISSING_WORDS, *UNKNOWN_WORDS} - {"", "none"}
    notes = {}
    for table in tables.values():
        for name, column in table.select_dtypes(exclude=["number", "bool", "category"]).items():
            texts = {x for x in column.tolist() if isinstance(x, str)}
            if own := sorted(x for x in texts if x.strip().lower() in words):
                notes[name] = (
                    f"In {name!r}, {listing(own)} counts as a category. If it means unknown, leave "
                    "it blank."
                )
    return list(notes.values())


def _are_same(first: pd.Series, second: pd.Series) -> bool:
    return first.isna().equals(second.isna()) and list(first.dropna()) == list(second.dropna())


def _attribute(
    name: str,
    arguments: list[str],
    column: pd.Series,
    measurements: Mapping[str, Array],
    modes: Sequence[Array],
) -> Attribute:
    codes = categories(column)[0]
    gaps = codes < 0
    is_category = "covariates" in arguments and not are_numbers(column.dropna())
    is_discrete = bool("homophily" in arguments or is_category or codes.max() < 2)
    if is_discrete:
        values = np.where(gaps, np.nan, codes)
    else:
        values = (
            measurements[name]
            if "differences" in arguments
            else column.to_numpy(float, na_value=np.nan)
        )
    for mode in modes:
        if gaps[mode].all() and arguments != ["covariates"]:
            raise ValueError(
                f"{name!r} in {arguments[-1]} is missing for a whole mode, so no pair has it at "
                "both ends. Fill it in, or leave it out."
            )
        gaps[mode] &= not gaps[mode].all()
    unknown, known = gaps.sum(), np.sum(codes >= 0)
    if unknown > known:
        warn(
            f"{name!r} is unknown for {unknown:,} nodes, and known for only {known:,}. Check that "
            "the node table's labels match the network's. If a blank means 0 or no, fill that in."
        )
    return Attribute(name, tuple(arguments), values, is_discrete, gaps)
