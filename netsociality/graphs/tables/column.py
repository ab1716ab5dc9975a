"""One column's values: numbers however they are written, answers, or text."""

from __future__ import annotations

from functools import cached_property
from unicodedata import normalize

import numpy as np
import pandas as pd
import pyarrow.compute as pc

from netsociality._common import Array, listing
from netsociality.graphs.options import Options
from netsociality.graphs.tables.grid import Grid
from netsociality.graphs.tables.names import RELATIONS, TIMES
from netsociality.graphs.tables.words import NO, YES, Words, beyond_ascii

UNKNOWN_WORDS = (
    *("unknown", "unk", "missing", "refused", "declined", "not known", "not given", "not stated"),
    *("not available", "not applicable", "not reported", "no answer", "no data", "no response"),
    *("don't know", "dont know", "do not know", "prefer not to say", "dk", "nr", "nd", "tbd"),
    *("n.a.", "n.a", "n.d.", "n/d", "k.a.", "-", "--", "---", "–", "—", "..", "...", "??", "???"),
    *("#value!", "#div/0!", "#null!", "#num!", "#ref!", "#nv"),
    *("unbekannt", "inconnu", "inconnue", "desconocido", "desconhecido", "onbekend", "неизвестно"),
)
_MOST_WAVES = 10_000
_ASCII_NUMERALS = str.maketrans("−－＋，．０１２３４５６７８９", "--+,.0123456789")
_CURRENCY = r"^[$€£¥₹][ \x{a0}]?|[ \x{a0}]?[$€£¥₹]$"
_GROUPED_BY_SPACE = r"[+-]?\d{1,3}(['’\pZ]\d{3})+([.,]\d+)?"
# A leading zero, more digits than a float holds or a letter make a code of what looks a number.
_CODE = r"0\d|\d{16}|[a-zA-Z]"


def _written_with(decimal: str) -> str:
    group = "," if decimal == "." else r"\."
    whole = rf"[1-9]\d{{0,2}}({group}\d{{3}})+|[1-9]\d?({group}\d\d)+{group}\d{{3}}|\d*"
    return rf"[+-]?({whole})([{decimal}]\d*)?([eE][+-]?\d+)?"


class Column:
    def __init__(self, grid: Grid, position: int, name: str, options: Options) -> None:
        self.grid, self.position, self.name, self.options = grid, position, name, options
        self.cells = grid.cells[:, position]
        self.notes: list[str] = []
        self._used = np.append(0, np.flatnonzero(grid.words.marked(self.cells)))
        self.words = grid.words.only(self._used)
        """The column's own words, with the empty cell first."""

    def by_row(self, by_word: Array) -> Array:
        by_code = np.empty(len(self.grid.words), by_word.dtype)
        by_code[self._used] = by_word
        return by_code[self.cells]

    @cached_property
    def is_unknown(self) -> Array:
        return self.words.is_missing | self.words.among(UNKNOWN_WORDS)

    @cached_property
    def numbers(self) -> Array | None:
        """Each word's number, or NaN if it is unknown. None unless the column is all numbers."""
        known = self.words.only(np.flatnonzero(~self.is_unknown))
        if not len(known) or known.starting(_CODE).any():
            return None
        # One word such as 0.25 shows that a point is a decimal point.
        has_decimals = (
            known.only(np.arange(min(len(known), 100))).matching(r".*\.(\d\d?|\d{4,})").any()
        )
        is_plain = has_decimals and known.is_number.all() and not known.containing(",").any()
        found = (
            known if is_plain or known.is_digits.all() else self._without_separators(known)
        ).numbers
        if not np.isfinite(found).all():
            return None
        numbers = np.full(len(self.words), np.nan)
        numbers[~self.is_unknown] = found
        return numbers

    def _without_separators(self, words: Words) -> Words:
        text = beyond_ascii(words.text, lambda word: word.translate(_ASCII_NUMERALS))
        if not words.is_number.all():
            text = pc.replace_substring_regex(text, _CURRENCY, "")
            joined = pc.replace_substring_regex(text, r"['’\pZ]", "")
            text = pc.if_else(Words(text).matching(_GROUPED_BY_SPACE), joined, text)
        words = Words(text)
        fitting = [mark for mark in ".," if words.matching(_written_with(mark)).all()]
        if not fitting:
            return words
        decimal = fitting[0] if len(fitting) == 1 else self._decimal_mark(words)
        return Words(pc.replace_substring(text, "," if decimal == "." else ".", ""))

    def _decimal_mark(self, words: Words) -> str:
        """Where every mark has three digits after it, as in 1,200, and so could be either."""
        mark, other = (",", ".") if words.containing(",").any() else (".", ",")
        marked = words.containing(mark)
        # Numbers from a DataFrame were written out by us.
        if not self._holds_text:
            return "."
        if self.options.decimal or not marked.any():
            return self.options.decimal or "."
        usual = "," if self.grid.stated.delimiter == ";" else "."
        # No program writes 950 beside 1.200 and means 1.2.
        groups_digits = not marked.all() and (marked & words.matching(".*0")).any()
        decimal = other if groups_digits or (mark == "," != usual) else mark
        if mark == "," or groups_digits or usual == ",":
            example = words[int(marked.argmax())]
            number = example.replace(mark, "." if mark == decimal else "")
            self.notes.append(
                f"In {self.name!r}, read {example!r} as {number}, and so on. Say which mark is "
                "the decimal one with decimal='.' or ',' (--decimal)."
            )
        return decimal

    @cached_property
    def _holds_text(self) -> bool:
        originals = self.grid.originals
        return originals is None or str in set(map(type, originals[self.position].values))

    @cached_property
    def answers(self) -> Array:
        """Each word as a weight: its number, 0 for a no, NaN if unknown, and otherwise 1."""
        if self.numbers is not None:
            return self.numbers
        values = np.where(self.words.is_number, self.words.numbers, 1.0)
        values[self.is_unknown] = np.nan
        values[self.words.among(NO)] = 0
        return values

    @cached_property
    def is_yes_or_no(self) -> bool:
        is_answer = self.words.among(YES + NO) | np.isin(self.words.numbers, (0, 1))
        return bool((is_answer | self.is_unknown).all() and is_answer.any())

    def typed(self) -> Array:
        """A value for each row: numbers if all are, else as typed. None where it is missing."""
        originals = self.grid.originals
        if originals and (containers := originals[self.position].containers) is not None:
            return containers[self.grid.lines]
        if self.numbers is None or self._has_dotted_waves():
            values = np.array([None, *self.grid.labels(self._used[1:], [self.position])], object)
            values[self.words.matching("NA|#N/A")] = None
            return self.by_row(values)
        if words := self.words.take(np.flatnonzero(self.is_unknown & ~self.words.is_missing)):
            self.notes.append(f"In {self.name!r}, read {listing(dict.fromkeys(words))} as missing.")
        known = np.nan_to_num(self.numbers)
        is_whole = (known == known.round()).all() and (np.abs(known) < 2**53).all()
        values = known.astype(np.int64) if is_whole else known
        if self.by_row(self.is_unknown).any():
            values = np.where(self.is_unknown, np.array(None), values.astype(object))
        return self.by_row(values)

    def _has_dotted_waves(self) -> bool:
        """As a number, the month 2024.10 would be the month 2024.1."""
        slicing = (*TIMES, *RELATIONS, (self.options.slices_by or "").casefold())
        if self.name.casefold() not in slicing or len(self.words) > _MOST_WAVES:
            return False
        matching = self.words.matching
        has_both = matching(r"\d+\.10|\d{4}\.1[12]").any() and matching(r"\d+\.[1-9]").any()
        return bool(has_both and matching(r"(\d+\.[1-9]\d?)?").all() and self._holds_text)

    def categories(self) -> tuple[Array, list[str]]:
        """Each row's category, and their names. Letter case and spacing make no new category."""
        rows, used = pd.factorize(self.cells)
        spellings = self.grid.text(used)
        if self.options.verbatim:
            return rows, spellings
        merged, _ = pd.factorize(np.array(list(map(loosely, spellings)), object))
        commonest: dict[int, str] = {}
        for k in np.argsort(-np.bincount(rows), kind="stable"):
            commonest.setdefault(merged[k], spellings[k])
        if changed := [k for k, text in enumerate(spellings) if text != commonest[merged[k]]]:
            self.notes.append(
                f"In {self.name!r}, read {spellings[changed[0]]!r} as "
                f"{commonest[merged[changed[0]]]!r}{', and so on' * (len(changed) > 1)}: they "
                "differ only in letter case or spaces, or the like. Keep them apart with "
                "verbatim=True (--verbatim)."
            )
        return merged[rows], [commonest[k] for k in range(len(commonest))]


def loosely(text: str) -> str:
    """Equal for texts that differ only in letter case, spaces, width or a last full stop."""
    return " ".join(normalize("NFKC", text).casefold().split()).rstrip(".") or text
