"""Delimited text as a grid. Arrow splits it, unless it has both quotes and irregular lines."""

from __future__ import annotations

import csv
import io
import re
from collections import Counter
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import replace
from itertools import islice

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc
import pyarrow.csv

from netsociality._common import Array, plural
from netsociality.graphs.tables.grid import Grid, grid_of_codes, grid_of_rows
from netsociality.graphs.tables.names import endpoint_columns
from netsociality.graphs.tables.words import encode, text_array, to_numpy
from netsociality.io.comments import header_behind_mark, stated_by

_COMMENT = r"[ \t]*(?:[#%]+(?:[ \t].*)?|//[ \t].*)"
COMMENT = re.compile(_COMMENT + "$")
_DELIMITERS = ("\t", ";", ",", "|")
_DELIMITER_NAMES = {"\\t": "\t", "tab": "\t", "space": " "}
_SAMPLE_LINES, _SAMPLE_SIZE = 200, 2_000_000
_HEADER_LINES = 50
_WIDEST_REGULAR = 100_000  # in bytes
_LONGEST_QUOTE = 50  # in lines


def grid_of_text(text: str, delimiter: str | None, notes: list[str]) -> Grid:
    if fence := re.match(r"\s*```\w*$", text, re.MULTILINE):  # copied from Markdown
        text = "\n" * fence[0].count("\n") + text[fence.end() :].rstrip().removesuffix("```")
    if hint := re.match(r'"?sep=(.)"?[,;\t]*\n', text, re.IGNORECASE):
        text, delimiter = text[hint.end() - 1 :], delimiter or hint[1]
    if re.search(r"^\S+ \S+ \{.*\}$", text[:1000], re.MULTILINE):  # NetworkX's write_edgelist
        text = re.sub(r" \{(?:.*'weight': ([-+\d.e]+))?.*\}$", r" \1", text, flags=re.MULTILINE)
    head = text[:_SAMPLE_SIZE].split("\n")
    sample = list(islice((x for x in head if x.strip() and not COMMENT.match(x)), _SAMPLE_LINES))
    if sample and all(re.match(r'[^:,;\t"{]+:( |$)[^:]*$', line) for line in sample):
        # "ann: bob, cy" lists those whom ann names.
        delimiter = _checked(
            delimiter or next((x for x in _DELIMITERS if x in "".join(sample)), " ")
        )
        text = re.sub(r"^([^:\n]+):", lambda ego: f"{ego[1]}{delimiter}", text, flags=re.MULTILINE)
    delimiter = _checked(delimiter or _detect_delimiter(sample))
    grid, skipped = _split_regular(text, delimiter), dict[int, str]()
    if grid is None:
        grid = _split_by_line(text, delimiter, skipped)
    above = head[: min(grid.lines[0] - 1, _SAMPLE_LINES)]
    grid = replace(grid, stated=replace(stated_by(above), delimiter=delimiter))
    grid = _with_commented_header(grid, head[:_HEADER_LINES], delimiter, skipped)
    if like_rows := [line for line in skipped.values() if re.search(_gap(delimiter), line)]:
        notes.append(
            f"Skipped {plural(len(like_rows), 'line')} as comments, such as {like_rows[0][:40]!r}. "
            "Put a label in quotes if it starts with # or %."
        )
    return grid


def _matches(lines: pa.Array, pattern: str) -> Array:
    return to_numpy(pc.match_substring_regex(lines, pattern))


def _checked(delimiter: str) -> str:
    delimiter = _DELIMITER_NAMES.get(delimiter, delimiter)
    if len(delimiter) != 1 or delimiter in '"\n\r':
        raise ValueError(f"delimiter must be one character, 'tab' or 'space', not {delimiter!r}.")
    return delimiter


def _detect_delimiter(lines: Sequence[str]) -> str:
    """The one that gives the most lines the same number of cells."""
    sample = [re.sub(r'"[^"]*"', "x", line[:100_000]) for line in lines]

    def agreement(widths: Iterable[int]) -> tuple[int, int]:
        width, lines = (Counter(w for w in widths if w > 1).most_common(1) or [(0, 0)])[0]
        return lines, width

    scores = {mark: agreement(line.count(mark) + 1 for line in sample) for mark in _DELIMITERS}
    best = max(scores, key=lambda mark: scores[mark][0])
    (lines_split, width), spaced = scores[best], agreement(len(line.split()) for line in sample)
    # The rows of a ragged list agree on no width, but most of them hold the delimiter.
    holding = sum(best in line for line in sample)
    mixes_tabs_and_spaces = best == "\t" and spaced[1] == width and spaced[0] > holding
    return " " if 2 * holding < spaced[0] or not lines_split or mixes_tabs_and_spaces else best


def _gap(delimiter: str) -> str:
    """A regular expression for what lies between two cells."""
    if delimiter == " ":
        return r"[ \t]+"
    return (rf"\x{ord(delimiter):02x}" if delimiter.isascii() else delimiter) + " *"


def _marked_comments(lines: pa.Array, is_data: Array, delimiter: str) -> Array:
    """A line such as `#a,b` is a comment, unless labels here are seen to start that way."""
    marked = is_data & _matches(lines, "^[#%]")
    are_labels = marked.any() and (
        2 * marked.sum() > len(lines) - 1
        or (is_data & _matches(lines, _gap(delimiter) + r'"?[#%][\pL\pN_]')).any()
    )
    return np.zeros_like(marked) if are_labels else marked


def _with_commented_header(
    grid: Grid, top: list[str], delimiter: str, skipped: dict[int, str]
) -> Grid:
    """Put back a header that stands behind a comment mark, above the data or below a title."""
    is_data = set(grid.lines[:_HEADER_LINES].tolist())
    if any(endpoint_columns(grid.text(row)) for row in grid.cells[:_HEADER_LINES]):
        return grid
    for line, comment in reversed(list(enumerate(top, 1))):
        row = int(np.searchsorted(grid.lines, line))
        if line in is_data or row == grid.height:
            continue
        width = int(np.flatnonzero(grid.cells[row : row + 1000].any(axis=0))[-1]) + 1
        names = header_behind_mark(comment, width, delimiter)
        is_titled = (np.count_nonzero(grid.cells[:row], axis=1) < width).all()
        if names and (row == 0 or (is_titled and endpoint_columns(names))):
            skipped.pop(line, None)
            words, header = grid.words.extended(names + [""] * (grid.width - width))
            return replace(
                grid,
                words=words,
                cells=np.insert(grid.cells, row, header, axis=0),
                lines=np.insert(grid.lines, row, line),
                stated=replace(grid.stated, header=True if row == 0 else None),
            )
    return grid


def _split_regular(text: str, delimiter: str) -> Grid | None:
    """The quick way, for a row of equal width on every line below the comments at the top."""
    start = top.end() if (top := re.match(rf"(?:(?:{_COMMENT})?\n)*+", text)) else 0
    irregular = ["\n#", "\n%", " #", " %", "\t#", "\t%", "// ", "//\t"]
    irregular += ["\t", "  ", "\n ", "\xa0", "\u3000"] if delimiter == " " else [' "']
    # Looking for one character is much quicker than looking for two.
    if any(
        text.find(x.strip()[:1] or x, start) >= 0 and text.find(x, start) >= 0 for x in irregular
    ):
        return None
    if not delimiter.isascii() or text[start : start + 1] in "#% ":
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
    if len(table) != np.count_nonzero(np.frombuffer(body, np.uint8) == ord("\n")) - trailing + 1:
        return None
    lines = np.arange(len(table)) + text.count("\n", 0, start) + 1
    cells = pa.concat_arrays([part for column in table.columns for part in column.chunks])
    del body, table
    words, codes = encode(cells)
    return Grid(codes.reshape(width, -1).T.copy(), words, lines).without_blanks()


def _split_by_line(text: str, delimiter: str, skipped: dict[int, str]) -> Grid:
    """For titles, comments and ragged rows. Lines that may be no comments go into `skipped`."""
    lines = pc.split_pattern(text_array([text]), "\n").flatten()
    is_data = to_numpy(pc.binary_length(pc.ascii_trim(lines, " \t"))) > 0
    if any(mark in text for mark in ("#", "%", "//")):
        is_data &= ~_matches(lines, f"^{COMMENT.pattern}")
        marked = _marked_comments(lines, is_data, delimiter)
        skipped |= zip(np.flatnonzero(marked) + 1, lines.filter(marked).to_pylist(), strict=True)
        is_data &= ~marked
        if delimiter == " ":
            lines = pc.replace_substring_regex(lines, r"[ \t]#[ \t].*", "")
    lines, numbers = lines.filter(is_data), np.flatnonzero(is_data) + 1
    if '"' in text:
        return grid_of_rows(_quoted_rows(lines.to_pylist(), numbers.tolist(), delimiter))
    if delimiter == " ":
        rows = pc.utf8_split_whitespace(pc.utf8_trim_whitespace(lines))
    else:
        rows = pc.split_pattern(lines, delimiter)
    widths = to_numpy(pc.list_value_length(rows))
    return grid_of_codes(*encode(rows.flatten()), widths, numbers)


def _quoted_rows(
    lines: list[str], numbers: list[int], delimiter: str
) -> Iterator[tuple[int, Sequence[str]]]:
    is_unbalanced = sum(line.count('"') for line in lines) % 2
    if delimiter == " ":
        lines = [line.replace("\t", " ").strip() for line in lines]
    source = io.StringIO("\n".join(lines))
    reader, done = csv.reader(source, delimiter=delimiter, skipinitialspace=True), 0
    try:
        for row in reader:
            if reader.line_num - done > (1 if is_unbalanced else _LONGEST_QUOTE):
                raise csv.Error
            yield numbers[done], row
            done = reader.line_num
    except csv.Error:
        raise ValueError(
            f"A quote that opens on line {numbers[done]} is never closed. Close it."
        ) from None
