"""A table of text cells, from delimited text or a workbook.

pandas guesses at types and missing values, and loses line numbers, so the `csv` module splits the
text. Each distinct cell is kept once, which makes millions of rows cheap.
"""

from __future__ import annotations

import csv
import io
import math
import re
import warnings
import zipfile
from array import array
from collections import Counter, defaultdict
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass
from functools import cached_property
from itertools import count, islice
from typing import Any
from unicodedata import normalize

import numpy as np
import pandas as pd

from netsociality._common import Array, import_extra, listing, plural
from netsociality.io.decoding import require_unpacked_size

MISSING_WORDS = ("na", "nan", "n/a", "#n/a", "null", "none", "?", ".")
_DELIMITERS = ("\t", ";", ",", "|")
_COMMENT = re.compile(r"^[ \t]*(?:[#%]+(?:[ \t].*)?|//[ \t].*)$", re.MULTILINE)
_MARKED = re.compile(r"^[#%].*$", re.MULTILINE)
_DECIMAL = re.compile(r"[+-]?(\d+([.,]\d*)?|[.,]\d+)(e[+-]?\d+)?", re.ASCII | re.IGNORECASE)
_NUMBER_WORDS = {"true": 1.0, "false": 0.0} | {
    sign + word: float(sign + word) for sign in ("", "+", "-") for word in ("inf", "infinity")
}
_SAMPLE_LINES = 200


def _number(word: str) -> float:
    if not _DECIMAL.fullmatch(word):
        return _NUMBER_WORDS.get(word.lower(), math.nan)
    value = float(word.replace(",", "."))
    return value if math.isfinite(value) else math.nan  # 12e4567 is a label


@dataclass
class Grid:
    """`cells` index `words`, in which 0 is the empty cell. Blank rows and columns are gone."""

    cells: Array
    words: Array
    lines: Array

    def text(self, cells: Array) -> list[str]:
        return list(self.words[cells])

    def drop_rows(self, count: int) -> None:
        self.cells, self.lines = self.cells[count:], self.lines[count:]
        self.cells = self.cells[:, self.cells.any(axis=0)]

    @cached_property
    def numbers(self) -> Array:
        """Each word as a number, or NaN. A decimal comma, TRUE and FALSE are understood."""
        # pandas 2.3's to_numeric crashes the process on a label such as 81e3104049863b72.
        return np.fromiter(map(_number, self.words), float, len(self.words))

    @cached_property
    def is_missing(self) -> Array:
        return np.array([not word or word.lower() in MISSING_WORDS for word in self.words])

    def typed(self, cells: Array) -> Array:
        """Numbers if all that is there is numbers, else text as typed. None where it is missing."""
        used = np.unique(cells)
        present = used[~self.is_missing[used]]
        numbers, values = self.numbers[present], np.full(len(self.words), None)
        is_code = any(re.match(r"0\d|\d{16}|[a-zA-Z]", word) for word in self.words[present])
        if is_code or not np.isfinite(numbers).all():
            values[used] = [None if x in ("", "NA", "#N/A") else x for x in self.words[used]]
        else:
            whole = (numbers == numbers.round()).all() and (np.abs(numbers) < 2**53).all()
            values[present] = (numbers.astype(np.int64) if whole else numbers).tolist()
        return values[cells]


def _merge_spellings(words: list[str]) -> tuple[Array, Array]:
    """Words that differ only in how an accent or a space is encoded take the first spelling."""
    keys = [x if x.isascii() else normalize("NFC", x).replace("\xa0", " ") for x in words]
    merged = pd.factorize(np.array(keys, object))[0]
    return merged, np.array(words, object)[np.unique(merged, return_index=True)[1]]


def _grid(rows: Iterable[tuple[int, Sequence[str]]]) -> Grid:
    codes: dict[str, int] = defaultdict(count().__next__)
    flat, lengths, lines, code = array("i", [codes[""]]), array("i"), array("i"), codes.__getitem__
    for line, row in rows:
        flat.extend(map(code, row))
        lengths.append(len(row))
        lines.append(line)
    merged, words = _merge_spellings([word.strip() for word in codes])
    widths = np.asarray(lengths)
    if len(widths) * int(widths.max(initial=0)) > 20 * len(flat) + 1_000_000:
        raise ValueError(
            f"Line {lines[widths.argmax()]} has far more cells than the others. Fix it."
        )
    cells = np.zeros((len(widths), widths.max(initial=0)), np.int32)
    cells[np.arange(cells.shape[1]) < widths[:, None]] = merged.astype(np.int32)[
        np.asarray(flat)[1:]
    ]
    filled = cells.any(axis=1)
    if not filled.any():
        raise ValueError("It holds no data. Check that this is the right file.")
    return Grid(cells[filled][:, cells.any(axis=0)], words, np.asarray(lines)[filled])


def _split(text: str, delimiter: str) -> Iterator[tuple[int, Sequence[str]]]:
    if delimiter == " " and '"' not in text:
        yield from enumerate(map(str.split, io.StringIO(text)), 1)
        return
    lines: Iterable[str] = io.StringIO(text)
    if delimiter == " ":
        lines = (line.replace("\t", " ").strip() + "\n" for line in lines)
    reader, line = csv.reader(lines, delimiter=delimiter, skipinitialspace=True), 1
    try:
        for row in reader:
            if reader.line_num > line and (text.count('"') % 2 or reader.line_num > line + 50):
                raise csv.Error
            yield line, row
            line = reader.line_num + 1
    except csv.Error:
        raise ValueError(f"A quote that opens on line {line} is never closed. Close it.") from None


def _detect_delimiter(text: str) -> str:
    """The one that gives the most lines the same number of cells."""
    lines = islice(filter(str.strip, io.StringIO(text[:2_000_000])), _SAMPLE_LINES)
    sample = [re.sub(r'"[^"]*"', "x", line) for line in lines]

    def agreement(widths: Iterable[int]) -> tuple[int, int]:
        width, lines = (Counter(w for w in widths if w > 1).most_common(1) or [(0, 0)])[0]
        return lines, width

    scores = {mark: agreement(line.count(mark) + 1 for line in sample) for mark in _DELIMITERS}
    best = max(scores, key=lambda mark: scores[mark][0])
    (lines_split, width), spaced = scores[best], agreement(len(line.split()) for line in sample)
    mixes_tabs_and_spaces = best == "\t" and spaced[1] == width and spaced[0] > lines_split
    return " " if 2 * lines_split < spaced[0] or not lines_split or mixes_tabs_and_spaces else best


def _drop_marked_lines(text: str, delimiter: str, notes: list[str]) -> str:
    """A line such as `#a,b` is a comment, unless labels here are seen to start that way."""
    marked = _MARKED.findall(text)
    gap = r"[ \t]+" if delimiter == " " else re.escape(delimiter) + " *"
    if not marked or 2 * len(marked) > text.count("\n") or re.search(gap + r'"?[#%]\w', text):
        return text
    if rows := [line for line in marked if re.search(gap, line)]:
        notes.append(
            f"Skipped {plural(len(rows), 'line')} as comments, such as {rows[0][:40]!r}. "
            "Put a label in quotes if it starts with # or %."
        )
    return _MARKED.sub("", text)


def grid_of_text(text: str, delimiter: str | None, notes: list[str]) -> Grid:
    if hint := re.match(r'"?sep=(.)"?[,;\t]*\n', text, re.IGNORECASE):
        text, delimiter = text[hint.end() - 1 :], delimiter or hint[1]
    if any(mark in text for mark in ("#", "%", "//")):
        text = _COMMENT.sub("", text)
    if re.search(r"^\S+ \S+ \{.*\}$", text[:1000], re.MULTILINE):  # NetworkX's write_edgelist
        text = re.sub(r" \{(?:.*'weight': ([-+\d.e]+))?.*\}$", r" \1", text, flags=re.MULTILINE)
    delimiter = {"\\t": "\t", "tab": "\t", "space": " "}.get(delimiter or "", delimiter)
    delimiter = delimiter or _detect_delimiter(text)
    if len(delimiter) != 1 or delimiter in '"\n\r':
        raise ValueError(f"delimiter must be one character, 'tab' or 'space', not {delimiter!r}.")
    if "#" in text or "%" in text:
        text = _drop_marked_lines(text, delimiter, notes)
        text = re.sub(r"[ \t]#[ \t].*", "", text) if delimiter == " " else text
    return _grid(_split(text, delimiter))


def _cell_text(value: Any) -> str:
    if isinstance(value, float) and value.is_integer():
        return str(int(value))
    return "" if value is None else str(value)


def grid_of_workbook(data: bytes, sheet: str | None, usual_name: str) -> Grid:
    """The named sheet, the only one with data, or the one with the usual name."""
    openpyxl = import_extra("openpyxl", "excel")
    try:
        size = sum(member.file_size for member in zipfile.ZipFile(io.BytesIO(data)).infolist())
    except (zipfile.BadZipFile, NotImplementedError):
        size = 0
    require_unpacked_size(size)
    try:
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")  # about styles, which do not matter here
            book = openpyxl.load_workbook(io.BytesIO(data), read_only=True, data_only=True)
            sheets = {}
            for page in book.worksheets:
                page.reset_dimensions()
                rows = enumerate(page.iter_rows(values_only=True), 1)
                sheets[page.title] = [(k, list(map(_cell_text, row))) for k, row in rows if row]
    except Exception as error:  # openpyxl has no error class of its own for damage
        raise ValueError(
            "It is damaged, or not an xlsx workbook. Save it again, or as CSV."
        ) from error
    names = [name for name, rows in sheets.items() if any(any(row) for _, row in rows)]
    chosen = [name for name in names if name.casefold() == (sheet or usual_name).casefold()]
    if not chosen and (sheet or len(names) > 1):
        raise ValueError(f"Its sheets are {listing(names, 12)}. Choose one with sheet= (--sheet).")
    rows_read = sheets[(chosen or names)[0]] if names else []
    return _grid((k, row) for k, row in rows_read if not _COMMENT.match(row[0]))
