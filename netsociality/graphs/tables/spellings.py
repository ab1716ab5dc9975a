"""One node under two spellings, such as 20 and 20.0, and marks that are no node at all."""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from netsociality._common import Array, plural
from netsociality.graphs.options import Options
from netsociality.graphs.tables.grid import Grid
from netsociality.graphs.tables.words import Words

# 12e3 may be part of a hash, but R and Excel write 1e+05 and 1.2E+05.
_RESPELLED = r"-?(0|[1-9]\d*)([.,]0{1,2}|\.0{4,}|(\.\d+)?[eE]\+\d+)"
_ROUNDED_BY_EXCEL = r"\d[.,]\d{2,5}E\+(1[1-9]|[2-9]\d)"
_NOBODY = ("-", "--", "–", "—", "nobody", "no one", "no-one", "noone", "no partner")
_NOBODY_NUMBERS = (0, -1, -9, -99, -999, 99, 999, 9999, 99999)
_SAY_WHO = "Say what means nobody with nobody= (--nobody), or give an empty list if nothing does."


def plain_integers(grid: Grid) -> tuple[Grid, Array]:
    """For each word the code of its plainest spelling, and the grid with words for those."""
    words = grid.words
    others = np.flatnonzero(~words.is_digits & (words.ending("0") | words.containing("+")))
    own = words.only(others)
    respelled = others[own.matching(_RESPELLED) & ~own.matching(_ROUNDED_BY_EXCEL)]
    values = words.only(respelled).numbers
    exact = (values == values.round()) & (np.abs(values) < 2**53)
    if not exact.any():
        return grid, np.arange(len(words), dtype=np.int32)
    words, codes = words.extended(map(str, values[exact].astype(np.int64).tolist()))
    plain = np.arange(len(words), dtype=np.int32)
    plain[respelled[exact]] = codes
    return replace(grid, words=words), plain


def merge_numbers(words: Words, pairs: Array, plain: Array, remarks: list[str]) -> Array:
    """Where nodes are numbered and some plainly, spell them all so."""
    used = np.flatnonzero(words.marked(pairs))
    if not len(respelled := used[plain[used] != used]):
        return pairs
    used = used[~words.only(used).is_missing]
    if len(respelled) == len(used) or not words.only(plain[used]).matching(r"-?\d+").all():
        return pairs
    remarks.append(f"Read {words[respelled[0]]!r} as {words[plain[respelled[0]]]!r}, and so on.")
    return plain[pairs]


def lookalikes(words: Words, pairs: Array, plain: Array) -> list[str]:
    is_used = words.marked(pairs)
    used = np.flatnonzero(is_used)
    if words.is_digits[used].all():
        return []
    own = words.only(used)
    numerals = own.only(own.other_numerals)
    if (rounded := numerals.matching(_ROUNDED_BY_EXCEL)).any():
        return [
            f"Labels such as {numerals[rounded.argmax()]!r} have lost digits in a spreadsheet, "
            "so several nodes may be one here. Export them again, as text."
        ]
    beside_plain = used[(plain[used] != used) & is_used[plain[used]]][:1]
    if twins := own.first_twins() or words.take(np.append(plain[beside_plain], beside_plain)):
        return [f"Labels such as {twins[0]!r} and {twins[1]!r} look alike, but are separate nodes."]
    return []


def marks_for_nobody(
    words: Words,
    pairs: Array,
    options: Options,
    notes: list[str],
    *,
    chosen: bool,
    survey: bool,
) -> Array:
    """Which words stand for no partner. A mark is never a respondent.

    `chosen` says that a row has several places to fill, so marks are to be expected. Otherwise,
    whoever gives a mark must name no one else. `survey` says that the partners are answers.
    """
    is_mark = np.zeros(len(words), bool)
    if options.nobody is not None:
        return words.among([mark.lower() for mark in options.nobody])
    if options.verbatim:
        return is_mark
    egos, partners = pairs.T
    is_ego, is_partner = words.marked(egos), words.marked(partners)
    used = np.flatnonzero(is_ego | is_partner)
    labels, worded, numbered = words.only(used), is_mark.copy(), is_mark.copy()
    worded[used] = (labels.is_missing | labels.among(_NOBODY)) & is_partner[used]
    if labels.is_text.any():
        worded[used] &= ~labels.matching("Nan|Na")  # first names, unlike NaN, nan and NA
    numbered[used] = _numbers_out_of_range(
        labels, is_ego[used], (is_partner & ~worded)[used], survey
    )
    if not (worded | numbered).any():
        return is_mark
    names_someone = words.marked(egos[~(worded | numbered)[partners] & (partners > 0)])
    for code in np.flatnonzero(worded | numbered):
        givers = egos[partners == code]
        is_mark[code] = not is_ego[code] and (chosen or names_someone[givers].mean() < 0.5)
        if is_mark[code] and (numbered[code] or not chosen):
            notes.append(
                f"Read {words[code]!r} as nobody, in {plural(len(givers), 'cell')}. {_SAY_WHO}"
            )
        elif worded[code] and not is_mark[code]:
            are_numbered = labels.is_number[~worded[used]].all()
            if (len(givers) > 1 and not is_ego[code]) or are_numbered:
                notes.append(f"Read {words[code]!r} as a node. {_SAY_WHO}")
    return is_mark


def _numbers_out_of_range(words: Words, is_ego: Array, is_partner: Array, survey: bool) -> Array:
    """Such as 0, −1 or 999, where no other label comes near."""
    suspect = np.isin(words.numbers, _NOBODY_NUMBERS) & is_partner & ~is_ego
    if not suspect.any() or not (is_partner & ~suspect).any():
        return np.zeros_like(suspect)
    others = words.numbers[(is_ego | is_partner) & ~suspect]
    if np.isnan(others).all():
        return suspect
    lowest, highest = np.nanmin(others), np.nanmax(others)
    # Outside a survey, 0 beside nodes from 1 is the hub of a star or the root of a tree.
    is_low = (words.numbers < min(lowest, 0)) & (lowest >= 0)
    is_low |= (words.numbers == 0) & (lowest > (0 if survey else 99))
    return suspect & (is_low | (words.numbers > 2 * highest))
