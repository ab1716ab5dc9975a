"""Which rows of an edge list are ties: by a weight, by a yes or no, and by relation."""

from __future__ import annotations

import re
from functools import cached_property

import numpy as np

from netsociality._common import Array, listing, plural
from netsociality.graphs.codes import coded_values, may_hold_codes
from netsociality.graphs.content import Content
from netsociality.graphs.network import pattern
from netsociality.graphs.options import Options, chosen_or_merged, chosen_relations
from netsociality.graphs.tables import names as naming
from netsociality.graphs.tables.column import Column

# Columns that `relation=` may choose by, though several values in them raise no question.
_KINDS = ("interaction", "kind", "type", "category", "label")
_NEARLY_ALL = 0.9
_LARGEST_LIKELY_CLIQUE = 10
_FEWEST_PAIRS = 6  # a triangle is no survey


class Answers:
    """The columns beside the ends, with a row for each of the content's edges."""

    def __init__(self, content: Content, columns: list[Column], options: Options) -> None:
        columns = [x for x in columns if x.name.casefold() != (options.slices_by or "").casefold()]
        self.content, self.columns, self.options = content, columns, options
        self.names = [column.name for column in columns]

    def rows_of_relation(self, merges: bool) -> Array | None:
        """The rows to read, if a column says which relation each belongs to."""
        wanted, notes = self.options.relation, self.content.notes
        position = naming.find(self.names, naming.RELATIONS)
        if position is None and wanted and not self._relation_columns:
            position = naming.find(self.names, _KINDS)
            if position is None:
                raise ValueError(
                    f"It has no column named {listing(naming.RELATIONS)}. Leave relation out."
                )
        if position is None:
            return None
        rows, names = self.columns[position].categories()
        if merges or self.options.multigraph or self.options.merges_relations:
            return np.isin(rows, chosen_or_merged(names, self.options, notes))
        return np.isin(rows, chosen_relations(names, wanted))

    def values(self, by_relation: bool) -> Array | None:
        """A weight for each row, and NaN for an unobserved pair. None if every row is a tie."""
        options = self.options
        if options.weight is False:
            return None
        if isinstance(options.weight, str):
            return self._weights(self._given(options.weight))
        weight = naming.find(self.names, naming.WEIGHTS)
        wanted = None if by_relation else options.relation
        if weight is not None and not (wanted and self._relation_columns):
            return self._weights(self.columns[weight])
        if not (candidates := self._relation_columns):
            return self._signs()
        chosen = [candidates[k] for k in chosen_relations([x.name for x in candidates], wanted)]
        if len(chosen) == 1:
            self.content.weight_name = chosen[0].name
        if wanted is None:
            is_settled = naming.is_tie_name(chosen[0].name) and self.lists_every_pair
            (self.content.remarks if is_settled else self.content.notes).append(
                f"The column {chosen[0].name!r} says which rows are ties."
                + " Make every row a tie with weight=False (--no-weight)." * (not is_settled)
            )
        values = np.array([self._values(column) for column in chosen])
        # A tie in one relation outweighs a missing answer in another.
        return np.where((values > 0).any(axis=0), np.fmax.reduce(values), values.min(axis=0))

    def _signs(self) -> Array | None:
        """A rating of 0 is still a tie, but a negative one is hostile."""
        if (position := naming.find(self.names, naming.SIGNS)) is None:
            return None
        column = self.columns[position]
        is_negative = (column.answers < 0) | column.words.among(("negative", "neg"))
        if column.words.among(["+"]).any():
            is_negative |= column.words.among(["-", "−"])
        return column.by_row(np.where(is_negative, -1.0, 1.0))

    def _given(self, name: str) -> Column:
        by_number = {str(column.position + 1): column for column in self.columns}
        position = naming.find(self.names, [name.strip().casefold()])
        if position is None and name not in by_number:
            raise ValueError(
                f"weight (--weight) must be one of the columns beside the ends, by name or by "
                f"number from 1, not {name!r}. They are: {listing(self.names, 12) or 'none'}."
            )
        return by_number[name] if position is None else self.columns[position]

    @cached_property
    def _relation_columns(self) -> list[Column]:
        """Those that answer, for each pair, whether it is tied."""
        reserved = (*naming.TIMES, *naming.RELATIONS, "directed")
        found = [x for x in self.columns if x.name.casefold() not in reserved and self._answers(x)]
        found = [x for x in found if not re.match(r"(?i)(ego|alter|source|target)[\W_]", x.name)]
        # Among several relations, one may follow from an end by chance.
        of_pairs = [x for x in found if naming.is_tie_name(x.name) or not self._describes_a_node(x)]
        return found if len(of_pairs) > 1 or self.options.relation else of_pairs

    def _answers(self, column: Column) -> bool:
        if not (column.is_yes_or_no or column.numbers is not None):
            return False
        is_named, values = naming.is_tie_name(column.name), column.answers
        has_blanks = column.is_yes_or_no and not column.cells.all()
        if not ((values == 0).any() or has_blanks):
            return is_named and column.is_yes_or_no and self.lists_every_pair
        if is_named and column.is_yes_or_no and (values == 0).any():
            return True
        return self.lists_every_pair

    def _describes_a_node(self, column: Column) -> bool:
        """Whether the value follows from one end alone, as the respondent's sex does."""
        answers = column.by_row(column.answers)
        for nodes in self.content.ends:
            value = np.zeros(len(self.content.labels))
            value[nodes] = answers
            if np.array_equal(value[nodes], answers, equal_nan=True):
                return True
        return False

    @cached_property
    def lists_every_pair(self) -> bool:
        """Whether the rows run through nearly all pairs, perhaps within each of several groups."""
        from scipy.sparse import csgraph

        content, n = self.content, len(self.content.labels)
        ends = content.ends[:, content.ends[0] != content.ends[1]]
        if ends.shape[1] < _FEWEST_PAIRS:
            return False
        _, group = csgraph.connected_components(pattern(n, *ends), directed=False)
        is_ego, is_alter = (np.bincount(nodes, minlength=n) > 0 for nodes in ends)
        egos, alters, both = (np.bincount(group, x) for x in (is_ego, is_alter, is_ego & is_alter))
        # A pair needs a row if one is a respondent and the other is asked about.
        possible = egos * alters - both * (both + 1) / 2
        is_roster = (egos > 1) & (alters > 1)
        in_rosters = ends[:, is_roster[group[ends[0]]]]
        return bool(
            in_rosters.shape[1] >= _NEARLY_ALL * ends.shape[1]
            and content.count_pairs(in_rosters)[1] >= _NEARLY_ALL * possible[is_roster].sum()
        )

    def _weights(self, column: Column) -> Array:
        values, self.content.weight_name = self._values(column), column.name
        self.content.zero_rows += int(np.sum(values == 0)) * (column.numbers is not None)
        return values

    def _values(self, column: Column) -> Array:
        values, content = column.by_row(column.answers), self.content
        unknown, has_zeros = np.isnan(values), (column.answers == 0).any()
        if may_hold_codes(column.answers, self.options):
            egos, alters = (int(np.count_nonzero(np.bincount(nodes))) for nodes in content.ends)
            partners = (alters - 1, egos - 1)
            values[coded_values(values, content.ends, partners, self.options, content.notes)] = (
                np.nan
            )
        if not unknown.any():
            return values
        is_roster = (has_zeros or column.is_yes_or_no) and self.lists_every_pair
        if not (is_roster or self.options.keeps_weights):
            values[unknown] = 1
            if count := int(np.sum(unknown & (column.cells > 0))):
                content.notes.append(f"Counted {plural(count, 'row')} of unknown weight as ties.")
        elif is_roster and not has_zeros:  # only the ties are marked
            values[column.cells == 0] = 0
            content.notes.append(f"Read an empty cell in {column.name!r} as no tie.")
        elif column.grid.is_from_text and (blanks := int(np.sum(column.cells == 0))):
            content.notes.append(
                f"Read {plural(blanks, 'empty cell')} in {column.name!r} as unobserved. Write 0 "
                "where there is no tie."
            )
        return values


def completeness_doubt(content: Content, columns: list[Column]) -> list[str]:
    """A table of ratings, or of many waves, can make a tie of every pair."""
    n, varying = len(content.labels), [x.name for x in columns if len(x.words) > 2]
    pairs = n * (n - 1) // 2
    # A small clique with each pair listed once is likely to be meant as one.
    if not varying or n < 4 or content.ends.shape[1] < pairs + (n < _LARGEST_LIKELY_CLIQUE):
        return []
    if content.count_pairs(content.ends)[1] < pairs:
        return []
    return [
        "Every pair is tied, so the network is complete. If one of the columns "
        f"{listing(varying)} says which rows are ties, give it 0 for no tie, and name it with "
        "weight= (--weight)."
    ]
