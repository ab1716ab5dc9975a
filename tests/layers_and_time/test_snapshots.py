"""Timed events, as people write them, cut into graphs."""

import datetime

import networkx as nx
import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st

import netsociality as ns
from tests.support import data_file

TIMES = pd.to_datetime(["2024-03-01 09:30", "2024-03-02 14:00", "2024-03-25 18:45"])
SECONDS = np.array([time.timestamp() for time in TIMES], np.int64)


def events(times):
    return pd.DataFrame({"source": ["a", "a", "b"], "target": ["b", "b", "c"], "time": times})


def edges(snapshots):
    return [list(graph.edges(data="weight")) for graph in snapshots.values()]


SPELLINGS = {
    "dates": TIMES,
    "Python's": pd.Series(list(TIMES.to_pydatetime()), dtype=object),
    "days": TIMES.date,
    "zoned": TIMES.tz_localize("Europe/Madrid"),
    "seconds": SECONDS,
    "fractions": SECONDS + 0.25,
    "milliseconds": SECONDS * 1000,
    "nanoseconds": SECONDS * 10**9,
    "digits as text": SECONDS.astype(str),
    "packed": TIMES.strftime("%Y%m%d").astype(int),
    **{
        form: TIMES.strftime(form)
        for form in (
            *(
                "%Y-%m-%d",
                "%Y-%m-%dT%H:%M:%SZ",
                "%Y-%m-%d %H:%M+02:00",
                "%Y/%m/%d",
                "%d/%m/%Y %H:%M",
            ),
            *(
                "%m/%d/%Y %I:%M %p",
                "%d.%m.%Y",
                "%d %B %Y",
                "%b %d, %Y",
                "%d-%b-%y",
                "%H:%M %d/%m/%Y",
            ),
            "%a, %d %b %Y %H:%M:%S +0000",
        )
    },
}


@pytest.mark.parametrize("spelling", SPELLINGS)
def test_times_as_people_write_them(spelling):
    snapshots = ns.snapshots(events(SPELLINGS[spelling]), every="7D")
    assert edges(snapshots) == [[("a", "b", 2)], [], [], [("b", "c", 1)]]
    assert [(start.year, start.month, start.day) for start in snapshots] == [
        (2024, 3, day) for day in (1, 8, 15, 22)
    ]


@pytest.mark.parametrize(
    ("every", "start", "first", "count"),
    [
        ("week", None, "2024-02-26", 5),
        ("2 weeks", None, "2024-03-01 09:30", 2),
        ("day", None, "2024-03-01", 25),
        ("month", None, "2024-03-01", 1),
        ("quarter", None, "2024-01-01", 1),
        ("36h", None, "2024-03-01 09:30", 17),
        (datetime.timedelta(days=10), "20 February 2024", "2024-02-20", 4),
    ],
)
def test_where_periods_start(every, start, first, count):
    snapshots = ns.snapshots(events(TIMES), every=every, start=start)
    assert (next(iter(snapshots)), len(snapshots)) == (pd.Timestamp(first), count)


def test_days_keep_to_midnight_when_the_clocks_change():
    times = pd.to_datetime(
        ["2024-03-30 23:30", "2024-03-31 23:30", "2024-04-01 00:30"]
    ).tz_localize("Europe/Madrid")
    assert [
        graph.number_of_edges() for graph in ns.snapshots(events(times), every="day").values()
    ] == [1, 1, 1]


def test_numbers_and_waves():
    assert list(ns.snapshots(events([2020, 2018, 2018]))) == [2018, 2020]
    assert list(ns.snapshots(events([0, 5, 21]), every=10)) == [0, 10, 20]
    assert edges(ns.snapshots(events([0.0, 0.1, 0.3]), every=0.1))[3] == [("b", "c", 1)]


def test_an_ambiguous_order_is_asked_for():
    table = events(["01/02/2024", "01/02/2024", "03/02/2024"])
    with pytest.raises(ValueError, match=r"'01/02/2024' could have the day or the month.*dayfirst"):
        ns.snapshots(table, every="month")
    assert [len(ns.snapshots(table, every="month", dayfirst=x)) for x in (True, False)] == [1, 3]


@pytest.mark.parametrize(
    ("times", "every", "message"),
    [(["25/03/24"] * 3, "7D", "last two digits"), ([0, 20, 90_000], "1D", "read as seconds")],
)
def test_guesses_are_told(times, every, message):
    with pytest.warns(ns.NetsocialityWarning, match=message):
        ns.snapshots(events(times), every=every)


@pytest.mark.parametrize(
    ("times", "options", "message"),
    [
        (["13/02/2024", "02/13/2024", "01/01/2024"], {}, "one order"),
        (["13/02/2024"] * 3, {"dayfirst": False}, "does not fit '13/02/2024'"),
        (["31/02/2024"] * 3, {}, "'31/02/2024' cannot be read"),
        (["2024-01-01", "soon", "2024-01-03"], {}, "'soon' cannot be read"),
        (["10:30", "11:00", "12:00"], {}, "with a year"),
        (["3 March", "4 March", "5 March"], {}, "with a year"),
        (["2024-01-01 10:00 EST"] * 3, {}, "cannot be read"),
        (["2024-01-01 10:00Z", "2024-01-02 10:00", "2024-01-03"], {}, "has a time zone"),
        ([1.0, None, 3.0], {}, "empty for 1 event"),
        ([2018, 2019, 2020], {"every": "year"}, "years, days or waves"),
        ([45_000, 45_003, 45_020], {}, "years, days or waves"),
        (TIMES, {"every": 7}, "needs a unit"),
        (TIMES, {"every": "fortnight"}, "every must be"),
        (TIMES, {"every": "0D"}, "every must be"),
        (SECONDS, {"every": -1}, "positive"),
        (TIMES, {"every": "1s"}, "limit is 10,000"),
        (TIMES, {"start": "2024-03-10"}, "after the first event"),
        (TIMES, {"time": "sent"}, "no column 'sent'"),
    ],
)
def test_mistakes(times, options, message):
    with pytest.raises(ValueError, match=message):
        ns.snapshots(events(times), **{"every": "7D"} | options)


def test_a_multigraph_keeps_its_direction_weights_and_attributes():
    graph = nx.MultiDiGraph()
    graph.add_node("a", age=30)
    graph.add_edges_from(
        [
            ("a", "b", {"t": 1, "calls": 2}),
            ("a", "b", {"t": 1, "calls": 3}),
            ("b", "a", {"t": 2, "calls": 1}),
        ]
    )
    snapshots = ns.snapshots(graph, time="t", weight="calls")
    assert [list(x.edges(data=True)) for x in snapshots.values()] == [
        [("a", "b", {"calls": 5, "weight": 5})],
        [("b", "a", {"calls": 1, "weight": 1})],
    ]
    assert snapshots[2].nodes["a"] == {"age": 30}
    assert graph.number_of_edges() == 3


def test_a_file():
    events(TIMES).to_csv("events.csv", index=False)
    assert edges(ns.snapshots("events.csv", every="7D")) == edges(
        ns.snapshots(events(TIMES), every="7D")
    )


@given(
    st.lists(st.tuples(st.integers(0, 3), st.integers(4, 6), st.integers(0, 99)), min_size=1),
    st.integers(1, 40),
)
def test_every_event_lands_in_its_own_period(rows, every):
    table = pd.DataFrame(rows, columns=["source", "target", "time"])
    for start, graph in ns.snapshots(table, every=every, directed=True).items():
        own = table[table["time"].between(start, start + every, "left")]
        assert (
            nx.get_edge_attributes(graph, "weight")
            == own.value_counts(["source", "target"]).to_dict()
        )
    assert start <= table["time"].max() < start + every


def test_the_students_messages():
    table = pd.read_csv(data_file("time/collegemsg_ties.csv"))
    weeks = ns.snapshots(table, every="7D", directed=True).values()
    by_hand = (table["time"] - table["time"].min()) // (7 * 24 * 3600)
    assert [week.size("weight") for week in weeks] == np.bincount(by_hand).tolist()
