"""Dates, zones and labels of waves that are easily misread."""

import datetime
from pathlib import Path

import networkx as nx
import numpy as np
import pandas as pd
import pytest

import netsociality as ns


def events(times):
    return pd.DataFrame(
        {"source": "a", "target": [f"n{k}" for k in range(len(times))], "time": times}
    )


def keys(times, **options):
    return list(map(str, ns.snapshots(events(times), **options)))


@pytest.mark.parametrize(
    "form",
    [
        "%d %m %Y",
        "%d/%m-%Y",
        "%d_%m_%Y",
        "%d. %m. %Y",
        "%d%m%Y",
        "%m %d %Y",
        "%a %d %m %Y",
        "%Y %m %d",
    ],
)
def test_a_column_has_one_order_of_day_and_month(form):
    days = pd.to_datetime(["2022-02-04", "2022-03-01", "2022-03-17", "2023-01-02"])
    assert keys(days.strftime(form)) == list(map(str, days))


def test_quarters():
    assert keys(["2024Q1", "4Q2023"]) == ["2023-10-01 00:00:00", "2024-01-01 00:00:00"]


def test_packed_days_that_lost_their_first_zero():
    assert keys([4022022, 1032022, 17032022])[:2] == ["2022-02-04 00:00:00", "2022-03-01 00:00:00"]


@pytest.mark.parametrize(
    ("times", "message"),
    [
        (["4/2-2022", "5/2-2022"], "could have the day or the month first"),
        (["13 02 2022", "02 13 2022"], "one order"),
        (["2022/02/03", "2022/13/03"], "'2022/13/03' cannot be read"),
        (["2022-02-03 10:00 CST", "2022-02-04 10:00 CST"], "cannot be read"),
        ([2024.1, 2024.9, 2024.11], "write them as text"),
        (["1.1", "1.10", "2.1"], "end in .10 and .1"),
    ],
)
def test_what_cannot_be_told_is_asked(times, message):
    with pytest.raises(ValueError, match=message):
        keys(times)


@pytest.mark.parametrize(
    "time",
    [
        "Mon Jun 03 2024 14:00:00 GMT+0200 (Central European Summer Time)",
        "2024-06-03 17:30 UTC+05:30",
        "2024-06-03 09:00 GMT-3",
        "03/06/2024 14:00 UTC+2",
        "Mon, 3 Jun 2024 05:00:00 -0700 (PDT)",
        "Mon, 3 Jun 2024 08:00:00 EDT",
        "Mon, 03 Jun 2024 12:00:00 GMT",
        "Mon Jun 03 14:00:00 +0200 2024",
    ],
)
def test_noon_in_greenwich(time):
    assert keys([time], dayfirst=True) == ["2024-06-03 12:00:00+00:00"]


@pytest.mark.parametrize("first", ["2018-11-03 12:00", "2018-11-04 12:00"])
def test_a_day_whose_midnight_the_clocks_skip(first):
    times = pd.to_datetime([first, "2018-11-04 23:30", "2018-11-05 00:30"])
    starts = keys(times.tz_localize("America/Sao_Paulo"), every="day")
    assert starts[-2:] == ["2018-11-04 01:00:00-02:00", "2018-11-05 00:00:00-02:00"]


def test_a_day_whose_midnight_comes_twice():
    times = pd.to_datetime(["2023-11-04 12:00", "2023-11-05 12:00"]).tz_localize("America/Havana")
    assert keys(times, every="day")[1] == "2023-11-05 00:00:00-04:00"


@pytest.mark.parametrize("every", [None, "year", "365D", np.timedelta64(365, "D")])
@pytest.mark.parametrize(
    "times",
    [
        ["1433-01-01", "1434-01-01"],
        ["1 January 1433", "1 January 1434"],
        [datetime.date(1433, 1, 1), datetime.date(1434, 1, 1)],
        np.array(["1433-01-01", "1434-01-01"], "datetime64[s]"),
    ],
)
def test_the_years_of_the_medici(times, every):
    assert keys(times, every=every) == ["1433-01-01 00:00:00", "1434-01-01 00:00:00"]


def test_every_may_be_any_kind_of_number():
    for every in (2.5, np.float32(2.5)):
        assert list(ns.snapshots(events([0, 3, 7]), every=every)) == [0, 2.5, 5]
    assert list(ns.snapshots(events([0.5, 3, 7]), every=4, start=0)) == [0, 4]
    assert list(ns.snapshots(events([2 / 3, 1.0, 2.0]), every=1.0)) == pytest.approx([2 / 3, 5 / 3])


@pytest.mark.parametrize(
    "waves",
    [["wave1", "wave2", "wave10"], ["1.1", "1.9", "1.10"], ["2023.12", "2024.2", "2024.11"]],
)
def test_labels_of_waves_in_a_file(waves):
    Path("waves.csv").write_text(events(waves[::-1]).to_csv(index=False))
    assert list(ns.snapshots("waves.csv")) == waves
    with pytest.raises(ValueError, match="an order but no length"):
        ns.snapshots("waves.csv", every=2)


def order_of(names):
    model = ns.DynamicModel({name: nx.path_graph(3) for name in names})
    return list(model._source.keys)


@pytest.mark.parametrize(
    "names",
    [
        ["wave1", "wave2", "wave10"],
        ["9", "10", "11"],
        ["Q3 2023", "Q4 2023", "Q1 2024"],
        ["Dec 2023", "Jan 2024", "Feb 2024"],
        ["30/01/2024", "06/02/2024", "13/02/2024"],
    ],
)
def test_keys_that_were_sorted_as_text_are_put_in_order(names):
    assert order_of(sorted(names)) == order_of(names) == names


@pytest.mark.parametrize("names", [["t2", "t10", "t1"], ["Apr", "Feb", "Mar"], ["post", "pre"]])
def test_a_doubtful_order_is_kept_and_questioned(names):
    with pytest.warns(ns.NetsocialityWarning, match="taken in the order given"):
        assert order_of(names) == names


@pytest.mark.parametrize("names", [["pre", "post"], ["Nov", "Dec", "Jan"], ["a", "b", "c"]])
def test_other_keys_stay_as_given(names):
    assert order_of(names) == names


@pytest.mark.parametrize("unknown", ["", "NA", "about 3"])
def test_an_event_of_unknown_weight_leaves_its_pair_a_tie_of_unknown_weight(unknown):
    Path("a.csv").write_text(f"source,target,time,n\na,b,1,2\na,b,1,{unknown}\nb,c,1,4\n")
    with pytest.warns(ns.NetsocialityWarning) as caught:
        graph = ns.snapshots("a.csv", weight="n")[1]
    assert "no number for 'n'" in str(caught[-1].message)
    assert "2 ties" in repr(ns.SocialityModel(graph))
    assert "1 tie, undirected, 1 unobserved" in repr(ns.SocialityModel(graph, weight="weight"))
