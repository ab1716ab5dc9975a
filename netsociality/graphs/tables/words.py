"""The distinct cells of a table. Each is examined once, which makes millions of rows cheap."""

from __future__ import annotations

import re
from collections.abc import Callable, Collection, Iterable
from concurrent.futures import ThreadPoolExecutor
from functools import cached_property
from typing import Any
from unicodedata import normalize

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from netsociality._common import Array

MISSING_WORDS = ("", "na", "nan", "n/a", "#n/a", "<na>", "null", "none", "?", ".")
YES = ("yes", "y", "true", "t", "x", "✓", "oui", "si", "sí", "sim", "ja", "vrai", "wahr", "да")
NO = ("no", "n", "false", "f", "never", "non", "nein", "não", "nee", "faux", "falsch", "нет")
LIST_SEPARATOR = "\x1f"
"""Between the items of a DataFrame's cell that holds a list."""
_BUCKETS, _FEWEST_FOR_BUCKETS = 16, 1_000_000
_DECIMAL = r"[+-]?(\d+([.,]\d*)?|[.,]\d+)([eE][+-]?\d{1,3})?"
_NUMBER_WORDS = {"true": 1.0, "false": 0.0} | {
    sign + word: float(sign + word) for sign in ("", "+", "-") for word in ("inf", "infinity")
}


def text_array(texts: Iterable[str]) -> pa.Array:
    return pa.array(list(texts), pa.large_string())


def cell_text(value: Any) -> str:
    """A value of a workbook or a DataFrame, as it would be typed."""
    if isinstance(value, float) and value.is_integer():
        return str(int(value))
    return "" if value is None else str(value)


def to_numpy(values: pa.Array) -> Array:
    return np.asarray(values.to_numpy(zero_copy_only=False))


class Words:
    """A word is known by its position here, its code. Code 0 is the empty cell.

    Equal cells have one code, but for those that `with_each` adds, which are never labels.
    """

    def __init__(self, text: pa.Array) -> None:
        self.text = text

    def __len__(self) -> int:
        return len(self.text)

    def __getitem__(self, code: int | np.integer) -> str:
        return str(self.text[int(code)].as_py())

    def take(self, codes: Array) -> list[str]:
        return list(to_numpy(self.text.take(np.asarray(codes, np.int32))))

    def only(self, codes: Array) -> Words:
        """Some of the words, so that a question about one column costs no more than it must."""
        some = Words(self.text.take(codes))
        for known in vars(self).keys() & {"is_digits", "numbers", "is_missing"}:
            setattr(some, known, getattr(self, known)[codes])
        return some

    def matching(self, pattern: str) -> Array:
        """Which words match a regular expression, from start to end."""
        return to_numpy(pc.match_substring_regex(self.text, f"^(?:{pattern})$"))

    def starting(self, pattern: str) -> Array:
        return to_numpy(pc.match_substring_regex(self.text, f"^(?:{pattern})"))

    def ending(self, part: str) -> Array:
        return to_numpy(pc.ends_with(self.text, part))

    def containing(self, character: str) -> Array:
        """One pass over all the bytes is ten times as quick, and mostly finds nothing."""
        if not re.search(re.escape(character.encode()), self.text.buffers()[2] or b""):
            return np.zeros(len(self), bool)
        return to_numpy(pc.match_substring(self.text, character))

    def among(self, lower_case: Collection[str]) -> Array:
        return to_numpy(pc.is_in(self._lowered, text_array(lower_case)))

    def marked(self, codes: Array) -> Array:
        """Which words occur among the codes, the empty cell aside."""
        found = np.zeros(len(self), bool)
        found[codes], found[0] = True, False
        return found

    @cached_property
    def _lowered(self) -> pa.Array:
        return pc.utf8_lower(self.text)

    @cached_property
    def is_digits(self) -> Array:
        return to_numpy(pc.ascii_is_decimal(self.text))

    @cached_property
    def other_numerals(self) -> Array:
        """The codes of the words that may be numbers, but are not just digits."""
        others = np.flatnonzero(~self.is_digits)
        initials = pc.utf8_slice_codeunits(self.text.take(others), 0, 1)
        return others[~to_numpy(pc.ascii_is_alpha(initials))]

    @cached_property
    def numbers(self) -> Array:
        """Each word as a number, or NaN. A decimal comma, TRUE and FALSE are understood."""
        if (quick := _as_floats(self)) is not None:
            return quick
        numbers, numerals = np.full(len(self), np.nan), self.other_numerals
        numbers[self.is_digits] = to_numpy(pc.cast(self.text.filter(self.is_digits), pa.float64()))
        decimals = numerals[self.only(numerals).matching(_DECIMAL)]
        plain = pc.utf8_ltrim(pc.replace_substring(self.text.take(decimals), ",", "."), "+")
        numbers[decimals] = to_numpy(pc.cast(plain, pa.float64()))
        numbers[np.isinf(numbers)] = np.nan  # 12e456 is a label
        rest = np.flatnonzero(np.isnan(numbers))
        for code in rest[self.only(rest).among(_NUMBER_WORDS)]:
            numbers[code] = _NUMBER_WORDS.get(self[code].lower(), np.nan)
        return numbers

    @cached_property
    def is_number(self) -> Array:
        return ~np.isnan(self.numbers)

    @cached_property
    def is_missing(self) -> Array:
        return self.among(MISSING_WORDS)

    @cached_property
    def is_text(self) -> Array:
        """Neither a number, nor a word for a missing value."""
        return ~(self.is_number | self.is_missing)

    def first_twins(self) -> list[str]:
        """The first two words that differ only in letter case, width or a final full stop."""
        folded = beyond_ascii(self.text, lambda word: normalize("NFKC", word).casefold())
        outline = pc.utf8_rtrim(pc.ascii_lower(folded), ".")
        if outline.equals(self.text):
            return []
        group = to_numpy(pc.dictionary_encode(outline).indices)
        repeats = np.flatnonzero(group != np.arange(len(group)))
        return self.take(np.array([group[repeats[0]], repeats[0]])) if len(repeats) else []

    def extended(self, texts: Iterable[str]) -> tuple[Words, Array]:
        """These words under the same codes and some more, and the code of each text."""
        more, codes = encode(text_array(texts))
        twin = pc.index_in(_normal_forms(self.text), _normal_forms(more.text)).fill_null(-1)
        known = np.flatnonzero(to_numpy(twin) >= 0)[::-1]  # so that the first of equals wins
        own = np.full(len(more), -1, np.int32)
        own[to_numpy(twin)[known]] = known
        is_new = own < 0
        own[is_new] = len(self) + np.arange(is_new.sum())
        if not is_new.any():
            return self, own[codes]
        return Words(pa.concat_arrays([self.text, more.text.filter(is_new)])), own[codes]

    def with_each(self, cells: pa.ChunkedArray) -> tuple[Words, Array]:
        """These words, and one more for each cell of a column, with no search for equal cells.

        Only empty cells, and the heading where joined files repeat it, are told apart.
        """
        text = pc.utf8_trim_whitespace(cells)
        codes = np.arange(len(self), len(self) + len(text), dtype=np.int32)
        codes[to_numpy(pc.equal(text, text[0]))] = codes[0]
        codes[to_numpy(pc.binary_length(text)) == 0] = 0
        return Words(pa.concat_arrays([self.text, *text.chunks])), codes


def encode(cells: pa.Array) -> tuple[Words, Array]:
    """The words, and the code of each cell. Space around a cell is no part of it."""
    distinct, places = _distinct(cells)
    text = pc.utf8_trim_whitespace(distinct)
    text = pa.concat_arrays([text_array([""]), text])
    forms = _normal_forms(text)
    if forms[1:].equals(distinct):  # no two are the same word, but for empty cells
        is_word = np.append(True, to_numpy(pc.binary_length(distinct)) > 0)
        codes = np.where(is_word, np.cumsum(is_word, dtype=np.int32) - 1, 0)
        return Words(text.filter(is_word)), codes[1:][places]
    merged = to_numpy(pc.dictionary_encode(forms).indices)
    # Codes are given out in order, so a word is first seen where they reach a new high.
    is_first = np.diff(np.maximum.accumulate(merged), prepend=-1) > 0
    # Where an accent is encoded in two ways, the word is as a keyboard would give it.
    is_plain = np.bincount(merged, to_numpy(pc.equal(text, forms))) > 0
    spelled = pc.if_else(is_plain, forms.filter(is_first), text.filter(is_first))
    return Words(spelled), merged[1:][places]


def _distinct(cells: pa.Array) -> tuple[pa.Array, Array]:
    """The different cells, and each cell's place among them.

    One hash table of a million labels misses the processor's cache at every cell. So equal cells
    are first put in the same bucket, by the sum of their bytes, which is three times as fast.
    """
    if len(cells) < _FEWEST_FOR_BUCKETS:
        encoded = pc.dictionary_encode(cells)
        return encoded.dictionary, to_numpy(encoded.indices)
    _, offsets, data = cells.buffers()
    starts = np.frombuffer(offsets, np.int64)[cells.offset :][: len(cells) + 1]
    inside = starts[: np.searchsorted(starts, starts[-1])]  # all but the empty cells at the end
    sums = np.add.reduceat(np.frombuffer(data, np.uint8)[: starts[-1]], inside, dtype=np.uint8)
    bucket = np.pad(sums % _BUCKETS, (0, len(cells) - len(inside)))
    places, parts = np.empty(len(cells), np.int32), list[pa.Array]()

    def encode_bucket(k: int) -> tuple[Array, pa.DictionaryArray]:
        members = np.flatnonzero(bucket == k)
        return members, pc.dictionary_encode(cells.take(members))

    with ThreadPoolExecutor(min(pa.cpu_count(), _BUCKETS)) as pool:
        for members, encoded in pool.map(encode_bucket, range(_BUCKETS)):
            places[members] = to_numpy(encoded.indices) + sum(map(len, parts))
            parts.append(encoded.dictionary)
    return pa.concat_arrays(parts), places


def _as_floats(words: Words) -> Array | None:
    """Arrow's own reading, if every word is a finite number."""
    try:
        pc.cast(words.text[:100], pa.float64())  # it is slow to fail on many words
        numbers = to_numpy(pc.cast(words.text, pa.float64()))
    except pa.ArrowInvalid:
        return None
    # Arrow takes an exponent of any length, but 0e1234 is a hash.
    with_exponent = words.only(np.flatnonzero(words.containing("e") | words.containing("E")))
    return (
        numbers if np.isfinite(numbers).all() and with_exponent.matching(_DECIMAL).all() else None
    )


def _normal_forms(text: pa.Array) -> pa.Array:
    """Equal for words that differ only in how an accent or a space is encoded."""
    return beyond_ascii(text, lambda word: normalize("NFC", word).replace("\xa0", " "))


def beyond_ascii(text: pa.Array, change: Callable[[str], str]) -> pa.Array:
    """Apply one of Python's Unicode rules to the words that need it."""
    special = pc.invert(pc.string_is_ascii(text))
    if not special.true_count:
        return text
    changed = text_array(map(change, text.filter(special).to_pylist()))
    return pc.replace_with_mask(text, special, changed)
