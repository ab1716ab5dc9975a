"""Text to cells. Arrow does it, unless the text has both quotes and irregular lines."""

from __future__ import annotations

import csv
import re
from collections.abc import Iterator, Sequence
from itertools import compress

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc
import pyarrow.csv

from netsociality._common import Array
from netsociality.graphs.options import Options
from netsociality.graphs.tables.ends import attribute_columns
from netsociality.graphs.tables.grid import Grid, grid_of_codes, grid_of_rows
from netsociality.graphs.tables.words import encode, text_array, to_numpy
from netsociality.io.comments import COMMENT

_WIDEST_REGULAR = 100_000  # in bytes
_LONGEST_QUOTE = 50  # in lines
_SAMPLE_ROWS, _VARIED = 100_000, 0.8


def split(text: str, delimiter: str, options: Options | None) -> tuple[Grid, dict[int, str]]:
    """The grid, and by number the lines that were taken for comments but may be rows."""
    skipped: dict[int, str] = {}
    grid = _split_regular(text, delimiter, options) or _split_by_line(text, delimiter, skipped)
    return grid, skipped


def _split_regular(text: str, delimiter: str, options: Options | None) -> Grid | None:
    """The quick way, for a row of equal width on every line below the comments at the top."""
    start = top.end() if (top := re.match(rf"(?:(?:{COMMENT.pattern})?\n)*+", text)) else 0
    if not _may_be_regular(text, start, delimiter):
        return None
    body = text[start:].encode()
    last = body[-_WIDEST_REGULAR:].rstrip(b"\n").rpartition(b"\n")[2]
    if last.count(b'"') % 2:  # Arrow would close the quote itself
        return None
    first = body[:_WIDEST_REGULAR].partition(b"\n")[0].decode(errors="replace")
    width = len(next(csv.reader([first], delimiter=delimiter)))
    columns = dict.fromkeys(map(str, range(width)), pa.large_string())
    try:
        table = pyarrow.csv.read_csv(
            pa.BufferReader(body),
            pyarrow.csv.ReadOptions(column_names=list(columns)),
            pyarrow.csv.ParseOptions(delimiter=delimiter),
            pyarrow.csv.ConvertOptions(column_types=columns),
        )
    except pa.ArrowInvalid:
        return None
    # A blank line or a cell of several lines would put the line numbers out.
    trailing = len(body[-100:]) - len(body[-100:].rstrip(b"\n"))
    if len(table) != body.count(b"\n") - trailing + 1:
        return None
    lines = np.arange(len(table)) + text.count("\n", 0, start) + 1
    by_position = dict(enumerate(table.columns))
    del body, table
    return _grid_of_columns(by_position, lines, options)


def _grid_of_columns(
    columns: dict[int, pa.ChunkedArray], lines: Array, options: Options | None
) -> Grid:
    """Each column is let go as soon as it has been used."""
    cells = np.empty((len(lines), len(columns)), np.int32)
    apart = _varied_attributes(list(columns.values()), options) if options else []
    shared = [k for k in columns if k not in apart]
    words, codes = encode(pa.concat_arrays([x for k in shared for x in columns.pop(k).chunks]))
    cells[:, shared] = codes.reshape(len(shared), -1).T
    for k in apart:
        words, cells[:, k] = words.with_each(columns.pop(k))
    return Grid(cells, words, lines).without_blanks()


def _varied_attributes(columns: list[pa.ChunkedArray], options: Options) -> list[int]:
    """A long edge list's times and measurements. Finding their few equal cells would not pay."""
    if len(columns[0]) < _SAMPLE_ROWS:
        return []
    top = [column[0].as_py().strip() for column in columns]
    return [
        k
        for k in attribute_columns(top, options)
        if pc.count_distinct(columns[k][:_SAMPLE_ROWS]).as_py() > _VARIED * _SAMPLE_ROWS
    ]


def _may_be_regular(text: str, start: int, delimiter: str) -> bool:
    """Whether it is free of comments, and of the stray space that Arrow would take for a cell."""
    irregular = ["\n#", "\n%", " #", " %", "\t#", "\t%", "// ", "//\t"]
    irregular += ["\t", "  ", "\n ", "\xa0", "\u3000"] if delimiter == " " else [' "']
    # Looking for one character is much quicker than looking for two.
    possible = (x for x in irregular if text.find(x.strip()[:1] or x, start) >= 0)
    starts_well = delimiter.isascii() and text[start : start + 1] not in "#% "
    return starts_well and not any(text.find(x, start) >= 0 for x in possible)


def _split_by_line(text: str, delimiter: str, skipped: dict[int, str]) -> Grid:
    """For titles, comments and ragged rows. Lines that may be no comments go into `skipped`."""
    lines = pc.split_pattern(text_array([text]), "\n").flatten()
    is_data = to_numpy(pc.binary_length(pc.ascii_trim(lines, " \t"))) > 0
    if any(mark in text for mark in ("#", "%", "//")):
        is_data &= ~_matches(lines, f"^{COMMENT.pattern}$")
        marked = _marked_comments(lines, is_data, delimiter)
        skipped |= zip(np.flatnonzero(marked) + 1, lines.filter(marked).to_pylist(), strict=True)
        is_data &= ~marked
        if delimiter == " ":
            lines = pc.replace_substring_regex(lines, r"[ \t]#[ \t].*", "")
    if '"' in text:
        return grid_of_rows(_quoted_rows(lines.to_pylist(), is_data.tolist(), delimiter, skipped))
    lines, numbers = lines.filter(is_data), np.flatnonzero(is_data) + 1
    if delimiter == " ":
        rows = pc.utf8_split_whitespace(pc.utf8_trim_whitespace(lines))
    else:
        rows = pc.split_pattern(lines, delimiter)
    widths = to_numpy(pc.list_value_length(rows))
    return grid_of_codes(*encode(rows.flatten()), widths, numbers)


def _quoted_rows(
    lines: list[str], is_data: list[bool], delimiter: str, skipped: dict[int, str]
) -> Iterator[tuple[int, Sequence[str]]]:
    """Inside quotes, a blank line or one that looks like a comment is part of the cell."""
    is_unbalanced = sum(line.count('"') for line in compress(lines, is_data)) % 2
    longest = 1 if is_unbalanced else _LONGEST_QUOTE
    if delimiter == " ":
        lines = [line.replace("\t", " ").strip() for line in lines]
    row_lines: list[int] = []  # the numbers of those that the reader has taken for its next row

    def feed() -> Iterator[str]:
        for number, line in enumerate(lines, 1):
            if row_lines:
                skipped.pop(number, None)
            if row_lines or is_data[number - 1]:
                row_lines.append(number)
                yield line + "\n"

    try:
        for row in csv.reader(feed(), delimiter=delimiter, skipinitialspace=True):
            if len(row_lines) > 1 and sum(is_data[k - 1] for k in row_lines) > longest:
                raise csv.Error
            yield row_lines[0], row
            row_lines.clear()
    except csv.Error:
        raise ValueError(
            f"A quote that opens on line {row_lines[0]} is never closed. Close it."
        ) from None


def _matches(lines: pa.Array, pattern: str) -> Array:
    return to_numpy(pc.match_substring_regex(lines, pattern))


def gap(delimiter: str) -> str:
    """A regular expression for what lies between two cells."""
    if delimiter == " ":
        return r"[ \t]+"
    return (rf"\x{ord(delimiter):02x}" if delimiter.isascii() else delimiter) + " *"


def _marked_comments(lines: pa.Array, is_data: Array, delimiter: str) -> Array:
    """A line such as `#a,b` is a comment, unless labels here are seen to start that way."""
    marked = is_data & _matches(lines, "^[#%]")
    are_labels = marked.any() and (
        2 * marked.sum() > len(lines) - 1
        or (is_data & _matches(lines, gap(delimiter) + r'"?[#%][\pL\pN_]')).any()
    )
    return np.zeros_like(marked) if are_labels else marked
