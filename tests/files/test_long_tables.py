"""The shortcuts that long tables take change nothing of what is read."""

import itertools
import warnings

import numpy as np
import pandas as pd
import pytest

from netsociality.graphs import tabular
from netsociality.graphs.tables.words import Words, encode, text_array
from netsociality.io import splitting
from tests.files.test_frames import described
from tests.files.test_tables import read

PAIRS = list(itertools.permutations("abcde", 2))
TABLES = {
    "joined files": "from,to,time\na,b,10\nb,c,20\nfrom,to,time\nc,d,30\nd,a,10\n",
    "a label among the times": "from,to,time\n20,1,5\n1,2,20\n20.0,1,20\n2,3,7\n",
    "blanks and words": "from,to,weight\na,b, 1.25 \nb,c,\nc,d,unknown\nd,a,unknown\n,,\na,c,0\n",
    "layers": "from,to,layer\na,b,work\nb,c,Home\nc,d,home\nd,a,work\n",
    "dates first": "when,from,to\n2020-01-01,a,b\n2020-01-02,b,c\n2020-01-01,c,a\n",
    "a respondent's own score": "from,to,score\n"
    + "".join(f"{u},{v},{'abcde'.index(u)}\n" for u, v in PAIRS),
}


def whole(text, **options):
    try:
        graph, warned = read(text, **options)
    except ValueError as error:
        return str(error)
    return graph.is_directed(), list(graph), list(graph.edges(data=True)), graph.graph, warned


@pytest.mark.parametrize("text", TABLES.values(), ids=TABLES)
@pytest.mark.parametrize(
    "options", [{}, {"multigraph": True}, {"relation": "home"}, {"columns": [3, 1]}], ids=str
)
def test_columns_kept_apart_read_as_the_others_do(monkeypatch, text, options):
    usual, calls, with_each = whole(text, **options), [], Words.with_each
    monkeypatch.setattr(splitting, "_SAMPLE_ROWS", 2)
    monkeypatch.setattr(Words, "with_each", lambda *both: calls.append(1) or with_each(*both))
    assert whole(text, **options) == usual
    assert calls


def test_a_long_table_keeps_every_weight_and_time():
    rng, count = np.random.default_rng(0), splitting._SAMPLE_ROWS + 10
    weights, times = rng.normal(size=count).tolist(), rng.integers(10**9, 2 * 10**9, count).tolist()
    rows = [(f"n{k}", f"n{k + 1}", *x) for k, x in enumerate(zip(weights, times, strict=True))]
    text = "".join("{},{},{},{}\n".format(*row) for row in rows)
    graph, _ = read("source,target,weight,time\n" + text, directed=True, negative="drop")
    kept = [(u, v, x["weight"], x["time"]) for u, v, x in graph.edges(data=True)]
    assert kept == [row for row in rows if row[2] > 0]


@pytest.mark.parametrize(
    "text", ["7", "+3", "-.5", "7.", "1E-2", "1e0001", "1e-5000", "1e99999999999", "0x1f", "1_0"]
)
def test_a_word_is_the_same_number_whatever_stands_beside_it(text):
    alone, beside = (Words(text_array(x)).numbers[0] for x in ([text], [text, "word"]))
    np.testing.assert_equal(alone, beside)


@pytest.mark.parametrize("code", ["0e1234", "1e0001", "1E-5000"])
def test_a_hash_among_numbers_stays_text(code):
    graph, warned = read(f"1,2,{code}\n2,3,7\n")
    assert (list(graph.edges(data="column_3")), warned) == ([("1", "2", code), ("2", "3", "7")], "")


@pytest.mark.parametrize(
    "weights",
    [
        [0, 0.5, 2, -9],
        [0, 0.5, 9.5, -9],
        [0, 0.7, 99],
        [0, 10.001, -9],
        [0.6, 0.7, 0.8],
        [-1e-9, 1.5],
    ],
    ids=str,
)
def test_a_model_reads_a_long_frame_as_a_short_one(monkeypatch, weights):
    frame = pd.DataFrame(PAIRS, columns=["source", "target"])
    frame["weight"] = np.resize(weights, len(frame))

    def outcome():
        with warnings.catch_warnings(record=True) as caught:
            warnings.simplefilter("always")
            return described(frame), [str(x.message) for x in caught]

    short = outcome()
    monkeypatch.setattr(tabular, "_LONG_TABLE", 2)
    assert outcome() == short


@pytest.mark.parametrize("empty_at_end", [0, 3, 1_000_000])
def test_a_million_cells_get_one_code_for_each_word(empty_at_end):
    labels = np.array(["", "ab", "ba", "é", "12", "21", "user_7"], object)
    cells = labels[np.random.default_rng(0).integers(len(labels), size=1_000_000)]
    cells[-1] = "ab"
    cells[len(cells) - empty_at_end :] = ""
    words, codes = encode(text_array(cells))
    assert words.take(codes) == cells.tolist()
    assert len(words) == len({"", *cells})
