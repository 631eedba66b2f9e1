import itertools

import numpy as np
import pytest
import scipy
from hypothesis import given
from hypothesis import strategies as st

import sim
from sim.network import traffic
from sim.scenario.arrivals_csv import parse_arrivals
from tests.support import LOSSLESS, point

CLEAN = "time,terminal\n0,b\n1.5,é\n61.25,b\n"


def read(text):
    found = parse_arrivals(text if isinstance(text, bytes) else text.encode(), "t.csv")
    return [
        (time, found.names[at]) for time, at in zip(found.times_s, found.terminals, strict=True)
    ]


def arrivals(count, terminals, **keys):
    (only,) = sim.load({"terminals": {"count": terminals, "traffic": keys}}).points
    context = sim.TrafficContext(np.random.default_rng(0), terminals, 0.01)
    rows = itertools.islice(traffic.arrivals(only.settings.terminals[0], context, 10), count)
    times, senders = np.array(list(rows)).T
    assert (np.diff(times) >= 0).all()
    return times, senders


def test_each_terminal_of_a_poisson_group_is_poisson():
    times, senders = arrivals(20_000, 4, interval="2 s")
    gaps = np.diff(times[senders == 3])
    assert scipy.stats.kstest(gaps, scipy.stats.expon(scale=2).cdf).pvalue > 1e-3


def test_periodic_packets_keep_their_phase_within_the_jitter():
    times, senders = arrivals(20_000, 10, model="periodic", interval="2 s", jitter="1.5 s")
    own = times[senders == 3]
    lateness = own - 2 * np.arange(own.size)
    assert (
        scipy.stats.kstest(lateness - lateness.min(), scipy.stats.uniform(0, 1.5).cdf).pvalue > 1e-3
    )


def test_a_burst_wakes_each_terminal_once_by_beta_3_4():
    times, senders = arrivals(10**6, 5000, model="burst", start="3 s")
    assert sorted(senders) == list(range(5000))
    assert scipy.stats.kstest(times, scipy.stats.beta(3, 4, 3, 10).cdf).pvalue > 1e-3


@pytest.mark.parametrize(
    "text",
    [
        *(CLEAN.encode(name) for name in ("utf-8-sig", "utf-16", "cp1252")),
        CLEAN.replace(",", "\t").replace("\n", "\r\n"),
        CLEAN.replace(",", ";").replace(".", ","),
        'Export of 3 March\n\nTERMINAL,note,Time (s),\nb,,"61,25",\n,,,\n\n é ,"x,y","1,5"\nb,,0',
        "time,terminal\n1700000000,b\n1700000001.5,é\n1700000061.25,b",
        "sep=;\ntime_ms;Terminal ID\n0;b\n1500;é\n61250;b",
        "timestamp,terminal\n2024-03-01T13:00:01.5+01:00,é\n2024-03-01 12:00:00Z,b\n"
        "2024-03-01T12:01:01.25Z,b",
    ],
)
def test_a_csv_as_exported_gives_the_same_rows(text):
    assert read(text) == [(0, "b"), (1.5, "é"), (61.25, "b")]


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("0,b\n1,b", ":1: no header"),
        ("time,terminal\n", "no row follows"),
        ("1,a\ntime,terminal\n2,a", "row 1 stands above"),
        ("time,terminal\n1,a\n1,5,a", "row 3 has more cells"),
        ("time,terminal\n1,a\n2", "row 3 has no terminal"),
        ("time;terminal\n1;a\n1,234;a", "row 3: '1,234' may hold"),
        ("time;terminal\n1.5;a\n2,5;a", "row 3: '2,5' may hold"),
        ("time,terminal\n01/02/2024 10:00,a", "row 2: .* is not a time"),
        ("time,terminal\n-1,a", "row 2: .* negative"),
        ("time,terminal\nnan,a", "row 2: .* is not a time"),
        ("time,terminal\n2024-03-01T12:00,a\n2024-03-01T12:00Z,a", "row 3: .* time zone"),
        ('time,terminal\n1,"a\n2,b', "row 2 is not CSV"),
    ],
)
def test_an_ambiguous_csv_is_refused_with_its_row(text, message):
    with pytest.raises(sim.InputError, match=message):
        read(text)


@given(
    st.lists(st.text('0123456789.,;-:TZ"a \t\r', max_size=12), max_size=4), st.binary(max_size=3)
)
def test_any_csv_gives_its_rows_or_our_error(rows, tail):
    try:
        found = read("\n".join([CLEAN, *rows]).encode() + tail)
    except sim.InputError as error:
        assert str(error).startswith("t.csv")
    else:
        assert {(0, "b"), (1.5, "é"), (61.25, "b")} <= set(found) or tail


def test_pasted_windows_bytes_are_read_and_another_code_page_gives_a_warning():
    mixed = "time,terminal\n1,Förä\n".encode() + "2,Noë".encode("cp1252")
    assert read(mixed) == [(1, "Förä"), (2, "Noë")]
    with pytest.warns(UserWarning, match="save it as UTF-8"):
        read("time,terminal\n1,Москва".encode("cp1251"))


def test_replayed_rows_outside_the_measured_time_are_reported(write):
    keys = {"model": "replay", "file": write("time,terminal\n0.1,a\n5,b\n6,a\n900,b", "t.csv")}
    result = point(LOSSLESS, terminals__traffic=keys, duration="1000 frames")
    assert result.counts.delivered == 2
    assert [note[:27] for note in result.notes[1:]] == [
        "1 of 4 rows of traffic fall",
        "1 of 4 rows of traffic come",
    ]


def test_periodic_traffic_is_at_its_full_rate_from_the_start():
    times, _ = arrivals(1000, 1000, model="periodic", interval="2 s", jitter="2 s")
    assert scipy.stats.kstest(times, scipy.stats.uniform(0, 2).cdf).pvalue > 1e-3
