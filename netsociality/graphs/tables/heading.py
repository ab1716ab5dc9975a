"""What stands above a table's data: titles, a line of counts, and a header."""

from __future__ import annotations

from dataclasses import dataclass, field, replace

import numpy as np

from netsociality._common import Array, listing
from netsociality.graphs.options import Options, declared_nodes
from netsociality.graphs.tables import names as naming
from netsociality.graphs.tables.grid import Grid
from netsociality.graphs.tables.spellings import plain_integers

_TITLE_ROWS = 20


@dataclass
class Table:
    """A grid below its titles, as each recogniser of a shape is given it."""

    whole: Grid
    body: Grid
    """The rows below the header."""
    names: list[str] | None
    """The header, if there seems to be one."""
    is_header_known: bool
    options: Options
    plain: Array
    """For each word, the code of its plainest spelling: 20 for 20.0."""
    notes: list[str] = field(default_factory=list)
    header_doubts: list[str] = field(default_factory=list)
    """To be reported by a shape that relies on `names`."""
    declared_nodes: int = 0
    _columns: dict[int, Array] = field(default_factory=dict, init=False)

    def column(self, position: int) -> Array:
        """Codes that are equal where cells would be the same node."""
        if position not in self._columns:
            self._columns[position] = self.plain[self.body.cells[:, position]]
        return self._columns[position]


def table_of(grid: Grid, options: Options) -> Table:
    grid, plain = plain_integers(grid)
    notes: list[str] = []
    has_header = grid.stated.header if options.header is None else options.header
    if grid.stated.header and has_header is False:  # a comment, or a DataFrame's column names
        grid = grid.rows(slice(1, None)).without_blanks()
    declared = 0
    if grid.is_from_text and not grid.stated.header:
        lines, declared = (0, 0) if options.header is False else _counts(grid)
        if lines:
            if not options.header:
                notes.append(
                    f"Read the first line{'s' * (lines > 1)} as counting the nodes or ties. "
                    "If it is a tie, pass header=False (--no-header)."
                )
            grid, has_header = grid.rows(slice(lines, None)).without_blanks(), False
        else:
            named = _named_header(grid, options)
            grid = below_titles(grid, title_rows(grid) if named is None else named, notes)
            has_header = True if named is not None else has_header
    doubts: list[str] = []
    is_known = has_header is not None
    has_header = has_header if is_known else _guess_header(grid, plain, doubts)
    names, body = split_header(grid) if has_header else (None, grid)
    return Table(grid, body, names, is_known, options, plain, notes, doubts, declared)


def below_titles(grid: Grid, count: int, notes: list[str]) -> Grid:
    for row, line in zip(grid.cells[:count], grid.lines, strict=False):
        notes.append(f"Skipped line {line} as a title: {' '.join(grid.text(row[row > 0]))[:60]!r}.")
    return grid.rows(slice(count, None)).without_blanks() if count else grid


def _counts(grid: Grid) -> tuple[int, int]:
    """How many lines at the top count the nodes and the rows below, and the nodes they declare."""
    lines = 2 if (np.count_nonzero(grid.cells[:2], axis=1) == 1).all() else 1
    top, rest = grid.cells[:lines][grid.cells[:lines] > 0], grid.cells[lines:]
    if not (len(top) <= 3 <= len(rest) and grid.width > 1 and grid.words.is_digits[top].all()):
        return 0, 0
    *sizes, last = grid.words.numbers[top].tolist()
    is_lone = not sizes and grid.width <= 3 < len(rest)
    counts_rows = bool(sizes) and last == len(rest) and sizes[0] == sizes[-1]
    if not (is_lone or counts_rows) or not rest[:, :2].all():
        return 0, 0
    used = grid.words.marked(rest[:, :2])
    highest = grid.words.numbers[used].max() if grid.words.is_digits[used].all() else 0
    if is_lone and last in (len(rest), used.sum()):
        return 1, 0
    nodes = last if is_lone else sizes[0]
    if nodes < max(used.sum(), highest) or (is_lone and nodes > highest + 1):
        return 0, 0
    return lines, declared_nodes(int(min(nodes, 1e18)))


def _named_header(grid: Grid, options: Options) -> int | None:
    """The first row that names the two ends of a tie, or a respondent's choices."""
    if options.header is False or options.format in ("matrix", "sif"):
        return None
    wanted = {name.casefold() for name in options.columns or () if not name.isdigit()}
    for k, row in enumerate(grid.cells[:_TITLE_ROWS]):
        names = grid.text(row)
        if wanted:
            if wanted <= set(map(str.casefold, names)):
                return k
            continue
        if columns := naming.endpoint_columns(names) or _choice_columns(grid, k, names):
            # Nodes may be called "from" and "to", but then they turn up again.
            below = grid.cells[k + 1 :]
            again = np.flatnonzero(grid.words.marked(row[list(columns)])[below]) // grid.width
            if (below[again] == row).all():
                return k
    return None


def _choice_columns(grid: Grid, row: int, names: list[str]) -> list[int]:
    """Those named friend1, friend2 and so on, or friends. A node may be called that too."""
    if (np.count_nonzero(grid.cells[:row], axis=1) >= np.count_nonzero(grid.cells[row])).any():
        return []
    for stem, columns in naming.series(names).items():
        if naming.holds_choices(stem):
            return columns
    lists = [k for k, name in enumerate(names) if naming.holds_lists(name)]
    has_respondents = any(naming.is_common(x) for k, x in enumerate(names) if k not in lists)
    return lists if has_respondents and grid.stated.delimiter != " " else []


def title_rows(grid: Grid) -> int:
    """Leading rows that are not shaped like the rest, and name nothing that is in it."""
    filled = np.count_nonzero(grid.cells[:1000], axis=1)
    usual = int(np.median(filled[len(filled) // 3 :]))
    for k, row in enumerate(grid.cells[: min(_TITLE_ROWS, len(filled) - 1)]):
        below = grid.cells[k + 1 :]
        widest = (
            np.flatnonzero(below[_TITLE_ROWS * (len(below) > _TITLE_ROWS) :].any(axis=0))[-1] + 1
        )
        odd = (filled[k] == 1 < usual) or filled[k] > widest + 1 or 2 * filled[k] < usual - 1
        odd = odd or (filled[k] > widest == 2 and not grid.words.is_number[row[2]])
        if not odd:
            return k
        recurs = grid.words.marked(below)[row[row > 0]]
        if recurs[0] or recurs.mean() >= 0.5 or (filled[k] == 1 and _is_an_isolate(grid, k)):
            return k
    return 0


def _is_an_isolate(grid: Grid, row: int) -> bool:
    """Whether a lone cell heads a ragged list, and looks like the labels below it."""
    below = grid.cells[row + 1 : row + 1000]
    filled = np.count_nonzero(below, axis=1)
    is_ragged = ((below > 0) == (np.arange(grid.width) < filled[:, None])).all()
    is_ragged &= len(set(filled[1:])) > 1 or 1 in filled
    is_ragged &= len(set(below[:, 0])) == len(below) or 2 not in filled
    label, *others = grid.text(grid.cells[row : row + 1000, 0])
    looks_alike = label.count(" ") <= max(other.count(" ") for other in others)
    return bool(is_ragged and label and looks_alike and grid.lines[row + 1] == grid.lines[row] + 1)


def _guess_header(grid: Grid, plain: Array, doubts: list[str]) -> bool:
    first, rest, numeric = grid.cells[0], grid.cells[1:], grid.words.is_number
    if numeric[first[:2]].all() or np.count_nonzero(first) == 1 == np.count_nonzero(first[:1]):
        return False
    if not len(rest):
        return not numeric[first[2:]].all()
    numeric_below = [numeric[x].any() and not grid.words.is_text[x].any() for x in rest.T]
    if np.logical_and(numeric_below, grid.words.is_text[first])[2:].any():
        return True
    is_node = grid.words.marked(plain[rest[:, :2]])[plain[first[:2]]]
    if is_node.any() or grid.words.marked(rest[:, 2:])[first[0]] or numeric[first].any():
        return False
    if any(numeric_below[:2]) or not first[0]:
        return True
    names = grid.text(first[first > 0])
    guess = any(naming.is_common(name) or naming.holds_choices(name) for name in names)
    doubts.append(
        f"Read line {grid.lines[0]} ({listing(names)}) as "
        + ("a header. If it is a tie, pass header=False (--no-header)." if guess else "")
        + ("" if guess else "a tie. If it is a header, pass header=True (--header).")
    )
    return guess


def split_header(grid: Grid) -> tuple[list[str], Grid]:
    header, body = grid.cells[0], grid.rows(slice(1, None))
    repeats = np.flatnonzero(body.cells[:, 0] == header[0])
    repeats = repeats[(body.cells[repeats] == header).all(axis=1)]
    if len(repeats) and grid.is_from_text:  # joined files repeat their header
        body = body.rows(np.delete(np.arange(body.height), repeats))
    return _header_names(header, body), body


def _header_names(header: Array, body: Grid) -> list[str]:
    """Each over its own column: R's write.table gives the row names no heading."""
    is_short = not header[-1] and header[:-1].all() and body.is_from_text
    is_shifted = is_short and body.height > 1 and body.cells.all()
    return body.text(np.roll(header, 1) if is_shifted else header)


def without_header(table: Table) -> Table:
    """The table with its first row as data, whatever was guessed."""
    return replace(table, body=table.whole, names=None, header_doubts=[]) if table.names else table
