"""A table as cells of text, with no guess yet at what they mean.

pandas guesses at types and missing values, and loses line numbers, so a table is kept in this form
until its shape is known.
"""

from __future__ import annotations

from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field, replace
from itertools import chain
from typing import Any

import numpy as np

from netsociality._common import Array
from netsociality.graphs.tables.words import Words, encode, text_array

# Padding every row to the longest may take this many cells for each real one, and a million more.
_MOST_PADDING = 20


@dataclass(frozen=True)
class Stated:
    """What a table's source says of it, outside its cells."""

    header: bool | None = None
    directed: bool | None = None
    bipartite: bool | None = None
    columns: tuple[str, ...] = ()
    """The names that a convention gives to columns with no header."""
    rows: int | None = None
    delimiter: str | None = None


@dataclass(frozen=True)
class Original:
    """What a column of a DataFrame held, before it was written out as words."""

    codes: Array
    values: Array
    """One for each code."""
    containers: Array | None = None
    """Each row's own cell, if some are lists or dicts, which no word can stand for."""


@dataclass(frozen=True)
class Grid:
    cells: Array
    """The code of each cell's word."""
    words: Words
    lines: Array
    """Where each row was, for messages."""
    stated: Stated = Stated()
    overflow: dict[int, Array] = field(default_factory=dict)
    """By line, the last cells of the few rows that are far longer than the rest."""
    originals: tuple[Original, ...] | None = None
    """One for each column, if the table was a DataFrame."""

    @property
    def height(self) -> int:
        return len(self.cells)

    @property
    def width(self) -> int:
        return int(self.cells.shape[1])

    @property
    def is_from_text(self) -> bool:
        """Whether it was typed or saved as cells, and is no DataFrame with types of its own."""
        return self.originals is None

    def text(self, cells: Array) -> list[str]:
        return self.words.take(cells)

    def labels(self, codes: Array, columns: Iterable[int]) -> list[Any]:
        """Words as node labels: text, or else what the first of these columns to have one held."""
        labels = np.fromiter(self.text(codes), object, len(codes))
        if self.originals is not None:
            by_code = np.empty(len(self.words), object)
            by_code[codes] = labels
            for k in reversed(list(columns)):
                column = self.originals[k]
                by_code[column.codes[::-1]] = column.values[::-1]
            labels = by_code[codes]
        return list(labels)

    def as_labels(self, texts: list[str]) -> list[Any]:
        """As `labels`, for words from the first column or the header."""
        if self.originals is None:
            return texts
        first = self.originals[0]
        by_text = dict(zip(self.text(first.codes), first.values, strict=True))
        return [by_text.get(text, text) for text in texts]

    def place(self, row: int) -> str:
        return f"{'line' if self.is_from_text else 'row'} {self.lines[row]}"

    def rows(self, which: Any) -> Grid:
        return replace(self, cells=self.cells[which], lines=self.lines[which])

    def columns(self, which: Any) -> Grid:
        kept = np.arange(self.width)[which]
        originals = self.originals and tuple(self.originals[k] for k in kept)
        return replace(self, cells=self.cells[:, kept], originals=originals)

    def without_blanks(self) -> Grid:
        """Without the rows and columns that are wholly empty."""
        if self.cells.size and self.cells.all():
            return self
        if not self.cells.any():
            raise ValueError("It holds no data. Check that this is the right file.")
        return self.rows(self.cells.any(axis=1)).columns(self.cells.any(axis=0))

    def filled(self, start: int) -> tuple[Array, Array]:
        """The row and the code of each cell that is not empty, from a column on, row by row."""
        rows, columns = np.nonzero(self.cells[:, start:])
        codes = self.cells[rows, columns + start]
        if not self.overflow:
            return rows, codes
        long = np.flatnonzero(np.isin(self.lines, list(self.overflow)))
        tails = [tail[tail > 0] for tail in (self.overflow[self.lines[row]] for row in long)]
        rows = np.append(rows, np.repeat(long, list(map(len, tails))))
        order = np.argsort(rows, kind="stable")
        return rows[order], np.concatenate([codes, *tails])[order]

    def require_unbroken(self, columns: Sequence[int]) -> None:
        """In a file, a label with a line break comes of a stray quote."""
        if self.is_from_text and (is_broken := self.words.containing("\n")).any():
            for row in np.nonzero(is_broken[self.cells[:, list(columns)]])[0][:1]:
                raise ValueError(
                    f"A label on {self.place(row)} runs over the line. Check its quotes."
                )

    def require_even_rows(self) -> None:
        for line, tail in self.overflow.items():
            if tail.any() and line in self.lines:
                raise ValueError(f"Line {line} has far more cells than the others. Fix it.")


def grid_of_codes(words: Words, codes: Array, widths: Array, lines: Array) -> Grid:
    """From all cells in reading order, and how many each row has."""
    height, width, overflow = len(widths), int(widths.max(initial=0)), {}
    if height * width == len(codes):
        return Grid(codes.reshape(height, width), words, lines).without_blanks()
    width = min(width, (_MOST_PADDING * len(codes) + 1_000_000) // height)
    kept, stops = np.ones(len(codes), bool), np.cumsum(widths)
    for row in np.flatnonzero(widths > width):
        tail = slice(stops[row] - widths[row] + width, stops[row])
        overflow[int(lines[row])], kept[tail] = codes[tail], False
    cells = np.zeros((height, width), np.int32)
    cells[np.arange(width) < widths[:, None]] = codes[kept]
    return Grid(cells, words, lines, overflow=overflow).without_blanks()


def grid_of_rows(rows: Iterable[tuple[int, Sequence[str]]]) -> Grid:
    """From each row's line number and cells."""
    rows = list(rows)
    words, codes = encode(text_array(chain.from_iterable(cells for _, cells in rows)))
    widths = np.array([len(cells) for _, cells in rows], int)
    return grid_of_codes(words, codes, widths, np.array([line for line, _ in rows], int))
