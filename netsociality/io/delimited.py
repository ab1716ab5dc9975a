"""Delimited text as a grid: find its delimiter, split it, and heed its comments."""

from __future__ import annotations

import io
import re
from collections import Counter
from collections.abc import Iterable, Sequence
from dataclasses import replace
from itertools import islice

from netsociality._common import plural
from netsociality.graphs.options import Options
from netsociality.graphs.tables.grid import Grid
from netsociality.io.comments import COMMENT, stated_by, with_commented_header
from netsociality.io.splitting import gap, split

_DELIMITERS = ("\t", ";", ",", "|")
_DELIMITER_NAMES = {"\\t": "\t", "tab": "\t", "space": " "}
_SAMPLE_LINES, _SAMPLE_SIZE = 200, 2_000_000


def grid_of_text(
    text: str, delimiter: str | None, notes: list[str], options: Options | None = None
) -> Grid:
    """`options` are given for a table of ties, and not for one of nodes."""
    text, delimiter = _as_plain_table(text, delimiter)
    delimiter = _checked(delimiter or _detect_delimiter(_sample(text)))
    grid, skipped = split(text, delimiter, options)
    top = text[:_SAMPLE_SIZE].split("\n", _SAMPLE_LINES)[:_SAMPLE_LINES]
    grid = replace(grid, stated=replace(stated_by(top[: grid.lines[0] - 1]), delimiter=delimiter))
    grid = with_commented_header(grid, top, delimiter)
    header_lines = set(grid.lines[:_SAMPLE_LINES].tolist())
    like_rows = [
        x for k, x in skipped.items() if k not in header_lines and re.search(gap(delimiter), x)
    ]
    if like_rows:
        notes.append(
            f"Skipped {plural(len(like_rows), 'line')} as comments, such as {like_rows[0][:40]!r}. "
            "Put a label in quotes if it starts with # or %."
        )
    return grid


def _as_plain_table(text: str, delimiter: str | None) -> tuple[str, str | None]:
    """Undo what some programs put in or around a table. Each line keeps its number."""
    if fence := re.match(r"\s*```\w*$", text, re.MULTILINE):  # Markdown
        text = "\n" * fence[0].count("\n") + text[fence.end() :].rstrip().removesuffix("```")
    if hint := re.match(r'"?sep=(.)"?[,;\t]*\n', text, re.IGNORECASE):  # Excel
        text, delimiter = text[hint.end() - 1 :], delimiter or hint[1]
    if re.search(r"^\S+ \S+ \{.*\}$", text[:1000], re.MULTILINE):  # NetworkX's write_edgelist
        text = re.sub(r" \{(?:.*'weight': ([-+\d.e]+))?.*\}$", r" \1", text, flags=re.MULTILINE)
    sample = _sample(text)
    if sample and all(re.match(r'[^:,;\t"{]+:( |$)[^:]*$', x) for x in sample):  # ann: bob, cy
        used = next((mark for mark in _DELIMITERS if mark in "".join(sample)), " ")
        delimiter = _checked(delimiter or used)
        text = re.sub(r"^([^:\n]+):", lambda ego: f"{ego[1]}{delimiter}", text, flags=re.MULTILINE)
    return text, delimiter


def _sample(text: str) -> list[str]:
    """The first lines of data."""
    lines = (line.rstrip("\n") for line in io.StringIO(text[:_SAMPLE_SIZE]))
    return list(islice((x for x in lines if x.strip() and not COMMENT.fullmatch(x)), _SAMPLE_LINES))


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
