"""Numbers that stand for "not observed" among the values of ties, such as RSiena's 9 and 10."""

from __future__ import annotations

import numpy as np

from netsociality._common import Array, plural
from netsociality.graphs.options import Options

_SMALL_CODES = (9, 10, 11)
_LARGE_CODES = (77, 88, 98, 99, 888, 998, 999, 9999, -9, -77, -88, -98, -99, -999, -9999)
_HIGHEST_RATING = 10
_FEWEST_IN_A_LINE = 3


def may_hold_codes(distinct: Array, options: Options) -> bool:
    """A quick look at the different values, which spares a long list a closer one."""
    is_code = np.isin(distinct, _SMALL_CODES + _LARGE_CODES)
    is_scale = not (np.abs(distinct[~is_code]) > _HIGHEST_RATING).any()
    return options.missing_codes is not None or bool(is_code.any() and is_scale)


def coded_values(
    values: Array, ends: Array, partners: tuple[int, int], options: Options, notes: list[str]
) -> Array:
    """Which values are codes. `partners` is how many cells a whole row has, and a whole column.

    A structural zero or one is no evidence on sociality either, so it too counts as unobserved.
    """
    if options.missing_codes is not None:
        return np.isin(values, options.missing_codes)
    is_coded = np.isin(values, _SMALL_CODES + _LARGE_CODES)
    ratings = values[~is_coded & (values != 0) & ~np.isnan(values)]
    if not (is_coded.any() and len(ratings)) or np.abs(ratings).max() > _HIGHEST_RATING:
        return np.zeros_like(is_coded)
    if ratings.max() > 5:  # then 9 and 10 are on the scale
        is_coded &= ~np.isin(values, _SMALL_CODES)
    if ratings.min() < -1:
        is_coded &= values != -9
    codes = np.unique(values[is_coded])
    shown = ", ".join(f"{code:g}" for code in codes)
    # Someone who did not answer, or was not there, has a code for every partner.
    fills_a_line = any(
        np.bincount(nodes[is_coded]).max(initial=0) >= count >= _FEWEST_IN_A_LINE
        for nodes, count in zip(ends, partners, strict=True)
    )
    # No count or rating is 1 nearly always, and otherwise 9, 10 or 11.
    are_sienas = (ratings == 1).all() and np.isin(codes, _SMALL_CODES).sum() > 1
    if fills_a_line or are_sienas or (len(codes) and codes.max() < 0):
        notes.append(
            f"Read {shown} as codes for a missing or structural value, so "
            f"{plural(int(is_coded.sum()), 'pair')} as unobserved. Give the codes with "
            "missing_codes= (--missing-codes), or an empty list if there are none."
        )
        return is_coded
    if len(codes) and ((ratings == 1).all() or np.isin(codes, _LARGE_CODES).any()):
        notes.append(
            f"The values {shown} look like codes for a missing or structural value, but were read "
            "as weights. Give the codes with missing_codes= (--missing-codes), or an empty list if "
            "there are none."
        )
    return np.zeros_like(is_coded)
