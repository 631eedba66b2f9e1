import csv
import gzip
import io
import json
import re
import tracemalloc
from datetime import UTC, datetime, timedelta

import pytest
from hypothesis import given
from hypothesis import strategies as st

import sim
from sim.inputs.logs.arrivals import Hints, parse_arrivals
from sim.views.exports import as_csv
from tests.support import FRAME_S, LOSSLESS, noted, point

CLEAN = "time,terminal\n0,b\n1.5,é\n61.25,b\n"


def read(text, **hints):
    found = parse_arrivals(
        text if isinstance(text, bytes) else text.encode(), "t.csv", Hints(**hints)
    )
    return [
        (time, found.names[at]) for time, at in zip(found.times_s, found.terminals, strict=True)
    ]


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
        ("0,b\n1,b", ":1: no header .* '0', 'b'.* time_column and terminal_column"),
        ("time,terminal\n", "no row follows"),
        ("time,terminal\n1,a\n#N/A,a", "row 3: '#N/A' is not a time"),
        ("time,terminal\n1,a\n#####,a", "row 3: '#####' is not a time"),
        ('{"time": 1, "node": "a"}\n{"node": "b"}', "record 2: it has no time"),
        ('{"time": 1, "node": "a"}\n7', "record 2: it has no terminal"),
        ('[{"time": 1, "node": "a"}, {"time": 2', "this JSON cannot be read"),
        ('{"when": 1, "node": "a"}', "known as the time. It has 'when', 'node'"),
        ('{"a":' * 40 + "1" + "}" * 40, "limit of 32"),
        (json.dumps(dict.fromkeys(map(str, range(2001)), 1)), "limit of 2,000"),
        ("1,a\ntime,terminal\n2,a", "row 1: it stands above"),
        ("time,terminal\n1,a\n1,5,a", "row 3: it has more cells"),
        ("time,terminal\n1,a\n2", "row 3: it has no terminal"),
        ("time;terminal\n1;a\n1,234;a", "row 3: '1,234' may hold"),
        ("time;terminal\n1.5;a\n2,5;a", "row 3: '2,5' may hold"),
        (
            "time,node\n01/02/2024 10:00,a\n02/02/2024 10:00,a",
            "time_format '%d/%m/%Y' or '%m/%d/%Y'",
        ),
        ("time,node\n13/02/2024 10:00,a\n02/13/2024 10:00,a", "row 3: .* is not a date"),
        ("time,node\n10:00,a\n10:05,a", "hours or minutes; give time_format"),
        ("time,node\nDec 31 23:59:59,a\nJan 1 00:00:01,a", "has no year"),
        ("time,node\nFeb 28 23:59:59,a\nMar 1 00:00:01,a", "has no year"),
        ("time,node\n23:00:00,a\n01:00:00,a\n23:30:00,b", "may be on the next day"),
        ("time,node\n45352.5,a\n45352.75,a", "spreadsheet's dates; give time_unit"),
        ("time,node\n4250000000,a\n15032704,a", "row 3: .* counter wraps.*time_unit: us"),
        ("time,node\n3100000000,a\n3200000000,a", "no Unix time.*time_unit"),
        ("time,node\n0,a\n1700000000,a", "no Unix time"),
        ("time,node\n1.7E+12,a\n1.7E+12,a", "lost its last digits"),
        ("time,t,node\n1,5,a\n100,6,a", "'time' and 't' may both .* time_column"),
        ("time,node,device\n1,a,x\n2,b,x", "may both give the terminal.*terminal_column"),
        (
            "timestamp,who\n1,a",
            "known as the terminal. It has 'timestamp', 'who'; .* terminal_column",
        ),
        ("Date;Timestamp;node\n01/02/2024 10:00;5;a\n02/02/2024 10:00;9;a", "either way round"),
        ("time,node\n,a\n2024-03-01,b", "row 2: it has no time"),
        ("time,node\n10:00:00,a\n,b", "row 3: it has no time"),
        ("time,terminal\n-1,a", "row 2: .* negative"),
        ("time,terminal\nnan,a", "row 2: .* is not a time"),
        ("time,terminal\n2024-03-01T12:00,a\n2024-03-01T12:00Z,a", "row 3: .* time zone"),
        ('time,terminal\n1,"a\n2,b', "row 2: it is not CSV"),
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


@pytest.mark.parametrize(
    "stamps",
    [
        "1709337570000|1709337660000",
        "1709337570000000|1709337660000000",
        "1709337570000000000|1709337660000000000",
        "45352.99965278|45353.00069444",
        "2024/03/01 23:59:30|2024/03/02 00:01:00",
        "13/03/2024 23:59:30|14/03/2024 00:01",
        "3/13/24 11:59:30 PM|3/14/24 12:01:00 AM",
        "01/02/2024 10:00:00|01/02/2024 10:01:30",
        "01.03.2024 23:59:30|02.03.2024 00:01:00",
        "1 March 2024 23:59:30|02-Mar-24 00:01:00",
        "Mar  1, 2024 23:59:30.000000000 CET|Mar  1, 2024 23:01:00.000000000 UTC",
        "Fri, 01 Mar 2024 23:59:30 GMT|Sat, 02 Mar 2024 05:31:00 +0530",
        "Fri Mar  1 23:59:30 2024|Sat Mar  2 00:01:00 2024",
        "01/Mar/2024:23:59:30 +0000|01/Mar/2024:23:01:00 -0100",
        "2024-03-01T23:59:30.000000001Z|2024-03-02 00:01:00 UTC",
        "Mar 1 23:59:30|Mar 2 00:01:00",
        "23:59:30|00:01:00",
        "2024-060T23:59:30|2024-03-01T00:01:00",
        "31/12/2024 23:58:30|31/12/2024 24:00",
        "2016-12-31 23:58:30|2016-12-31 23:59:60",
        "1 Mar 2024 23:59:30 GMT+2|1 Mar 2024 22:01:00 GMT",
        "2024-03-01_23:59:30|2024-03-02_00:01:00",
        "Mar 1st 2024 11:59:30 p.m. W. Europe Standard Time|"
        "Mar 2nd 2024 12:01:00 a.m. W. Europe Standard Time",
    ],
)
def test_two_stamps_are_90_s_apart_however_they_are_written(stamps):
    assert read("time;node\n{};a\n{};b".format(*stamps.split("|"))) == [(0, "a"), (90, "b")]


@pytest.mark.parametrize(
    ("text", "hints"),
    [
        (
            "Date Time;device;Timestamp\n2024-03-01 12:00:00;a;4250000000\n2024-03-01 "
            "12:01:30;b;45032704",
            {},
        ),
        (
            "Date Time;device;Timestamp\n2024-03-01 12:00:00;a;1000\n2024-03-01 "
            "12:01:30;b;90001000",
            {},
        ),
        ("Date,Time,Sensor ID\n13/03/2024,23:59:30,a\n14/03/2024,00:01:00,b", {}),
        ("timestamp,session,device_eui\n0,s,a\n90,s,b", {}),
        (
            '"No.","Time","Source","Destination"\n"1","0.000000","a","x"\n"2","90.000000","b","x"',
            {},
        ),
        ("frame.time_delta,frame.time_epoch,ip.src\n0,1709337570.5,a\n1,1709337660.5,b", {}),
        ("rxInfo.gatewayId,deviceInfo.devEui,time,fCnt\ng,a,0,1\ng,b,90,1", {}),
        (
            "end_device_ids.device_id,end_device_ids.dev_addr,received_at\na,1,1709337570\nb,1,1709337660",
            {},
        ),
        ("millis\tNODE\n0\ta\n90000\tb", {}),
        ("Time [µs],mote\n0,a\n90000000,b", {}),
        (
            '# boot\n# node, time, volts\na, 0, 3.3\n# boot, 5" up\n# c, 7, 3\n'
            "# node, time, volts\nb, 90, 3",
            {},
        ),
        ("Logger 2\nnode,time\na,0\nLogger 2\ntime,volts,node\n90,3.3,b", {}),
        ("date time moteid\n2004-02-28 23:59:30 a\n2004-02-29  00:01:00 b", {}),
        (
            "2004-02-28 23:59:30 7 a\n2004-02-29 00:01:00 8 b 1",
            {"time_column": "1 + 2", "terminal_column": "4"},
        ),
        (
            "When,Who\n0,a\n1.5,b",
            {"time_column": "when", "terminal_column": "2", "time_unit": "min"},
        ),
        *(
            (text, {"time_column": "1", "terminal_column": "2"})
            for text in (
                "1700000000000 a 22,85 2,34\n1700000090000 b 23 2,09",
                "Logger, north\n0,0 a 22,85\n90,0 b 23,97",
                "Logger, north\n0,0;a\n90,0;b",
                "Logger, north, 2\nWhen,Who\n0,a\n90,b",
                "1 Mar 2024 23:59:30,a\n2 Mar 2024 00:01:00,b",
            )
        ),
        (json.dumps([{"t": 0, "node": "a", "raw": '"[[' * 40}, {"t": 90, "node": "b"}]), {}),
        ("# time node\n0.0,a\n90.0,b", {}),
        ("time,node\n(ms),\n0,a\n90000,b", {}),
        ("tmst,node\n4250000000,a\n45032704,b", {"time_unit": "us"}),
        ("time,node\n01/02/2024 23:59:30,a\n02/02/2024 00:01:00,b", {"time_format": "%d/%m/%Y"}),
        (
            "time,node\n01/02/24 23h59m30,a\n01/03/24 00h01m00,b",
            {"time_format": "%m/%d/%y %Hh%Mm%S"},
        ),
    ],
)
def test_the_columns_of_servers_sniffers_and_loggers_are_found(text, hints):
    assert read(text, **hints) == [(0, "a"), (90, "b")]


def replay(write, text, name="log.csv", **keys):
    traffic = {"model": "replay", "file": write(text, name)} | keys
    return LOSSLESS | {"warmup": 0, "terminals": {"traffic": traffic}}


def test_a_run_says_what_it_read_from_a_gzipped_log(write):
    data = gzip.compress(b"when,dev_eui\n1700000000000,101.0\n1700025200000,101")
    (line,) = noted(point(replay(write, data, "log.csv.gz", time_column="when")), "Read ")
    assert line == (
        "Read log.csv.gz: 2 rows of 1 terminal that span 7 h, with terminals from 'dev_eui', and "
        "times from 'when' as Unix time in milliseconds."
    )
    for bad, words in (data[:-9], "gzip file is damaged"), (b"PK\x03\x04", "export it as CSV"):
        with pytest.raises(sim.InputError, match=words):
            sim.load(replay(write, bad))


def test_a_gzipped_file_counts_by_its_unpacked_size(write):
    curve = write(gzip.compress(b" " * 2_000_000), "c.gz")
    with pytest.raises(sim.InputError, match="larger than the limit of 1 MB"):
        sim.load({"receiver": {"model": "sinr", "curve": {"file": curve}}})


def test_whole_second_stamps_are_spread_unless_a_key_says_not_to(write):
    rows = (f"2024-03-01 12:00:{s:02},n{n}\n" for s in range(20) for n in range(10))
    keys = replay(write, "time,node\n" + "".join(rows))
    keys["receiver"] = {"model": "collision", "cancellation": "hard"}
    spread, crowded = point(keys), point(keys, terminals__traffic__spread_stamps=False)
    assert spread.counts.generated == crowded.counts.generated == 200
    assert spread.counts.lost < 10 < 50 < crowded.counts.lost
    assert noted(spread, "1 s stamps are coarser than the 0.0704 s frame, so rows are spread")
    assert noted(crowded, "are not spread")
    assert not noted(point(replay(write, "time,node\n1,a\n1,b\n2,a")), "coarser")


@pytest.mark.parametrize("names", [("n1", "n2", "n3"), (410021, 410022, 410023), (1, 2, 9)])
def test_numbers_invent_no_terminals(names, write):
    keys = replay(write, "time,node\n" + "".join(f"{t},{names[t % 3]}\n" for t in range(30)))
    result = point(keys, duration="440 frames")
    waits_s = sum(FRAME_S - t % FRAME_S for t in range(30))
    assert result.metrics["queue_mean"].value == pytest.approx(waits_s / (440 * FRAME_S) / 3)
    assert result.metrics["age_mean"].value == pytest.approx(1.5 + 0.355, abs=0.05)
    assert sim.load(keys).points[0].settings.terminal_count <= 10


@pytest.mark.parametrize(
    ("text", "words"),
    [
        ("time,node\n1,Pump\n2,pump", "'Pump' and 'pump' differ only in case"),
        ("time,node\n1,\u00e9\n2,e\u0301", "Unicode form"),
        ("time,node\n1,7.1E+15\n2,b", "has rounded names"),
        ("time,node,fcnt\n1,a,5\n1.3,a,5\n1.4,a,6", "1 of 3 rows repeat .* frame counter"),
        ("time,node,gateway_id\n1,a,x\n1.3,a,y\n1.4,a,y", "1 of 3 rows repeat .* another gateway"),
        ("time,node\n1,a\n1.001,a\n2,a", "1 of 3 rows repeat .* several gateways"),
        ("time,node\n1,a\n#2,a\n3,a", "look like data are left out: 1, from line 3"),
        ("time,node\n1,a\n50,a\n99,a\n2,a\n60,a", "runs back in row 5"),
    ],
)
def test_a_doubtful_log_is_read_and_gets_a_note(text, words, write):
    _, note = sim.load(replay(write, text)).points[0].notes
    assert re.search(words, note.text)


def test_sites_and_curves_get_the_same_care(write):
    sites = write(
        gzip.compress(b'DevEUI,lat,lon\n101.0,1,2\n# a 5" dish\nDevEUI,lat,lon\nA,3,4\na,5,6'),
        "s.gz",
    )
    curve = write("Es/N0,BLER\n0,0.5\n# again\nEs/N0,BLER\n2,0.01", "c.csv")
    keys = {
        "terminals": {"location": {"file": sites}},
        "receiver": {"model": "sinr", "curve": curve},
    }
    (only,) = sim.load(keys).points
    assert only.settings.terminals[0].location.file.sites.names == ("101", "A", "a")
    assert only.notes[0].text == (
        "Read s.gz: 3 sites, with places from 'lat' and 'lon', and names from 'DevEUI'."
    )
    assert "'A' and 'a'" in only.notes[1].text
    assert only.notes[2].text.startswith("Read c.csv: 2 points, with esn0_db from 0 to 2, ")


@given(st.text('x=\r\n",', min_size=1))
def test_any_name_is_one_cell_of_a_table(name):
    _, row = csv.reader(io.StringIO(as_csv([{"variant": name, "n": 1}]).decode(), newline=""))
    assert [row[0].removeprefix("'"), row[1]] == [name, "1"]
    assert not row[0].lstrip().startswith("=")


def test_the_limit_on_a_frame_holds_for_all_groups_together():
    steady, burst = {"traffic": {"load": 600}}, {"count": 6000}
    bursts = [
        burst | {"traffic": {"model": "burst", "window": "1 ms", "start": f"{s} s"}} for s in (1, 9)
    ]
    assert sim.load({"terminals": bursts})
    for groups in [steady, steady], [steady, bursts[0]], [bursts[1], bursts[1]]:
        with pytest.raises(sim.InputError, match="all groups together, 12,000 packets"):
            sim.load({"terminals": groups})


def things_stack(name, stamp):
    """Its gateway's clock is wrong, and the first frame counter, 0, is left out."""
    heard = {"gateway_ids": {"gateway_id": "g", "eui": "0A"}, "time": "2020-01-01T00:00:00Z"}
    message = {"f_port": 1, "rx_metadata": [heard | {"timestamp": 4_250_000_000}]}
    ids = {"device_id": name, "application_ids": {"application_id": "x"}, "dev_eui": name * 16}
    return {"end_device_ids": ids, "received_at": stamp, "uplink_message": message}


def chirpstack(name, stamp):
    device = {"tenantName": "t", "deviceProfileName": "p", "deviceName": name, "devEui": name * 16}
    heard = [{"gatewayId": "g", "nsTime": stamp, "rssi": -90}]
    return {"time": stamp, "deviceInfo": device, "devAddr": "01", "fCnt": 3, "rxInfo": heard}


@pytest.mark.parametrize("uplink", [things_stack, chirpstack])
@pytest.mark.parametrize(
    "saved",
    [
        json.dumps,
        lambda records: json.dumps(records, sort_keys=True).replace("-90", "NaN"),
        lambda records: json.dumps(records, indent=2).encode("utf-16"),
        lambda records: "\r\n".join(map(json.dumps, records)),
        lambda records: "\n\n".join(json.dumps({"result": each}) for each in records),
        lambda records: "# exported\n" + json.dumps({"totalCount": 3, "result": records}),
    ],
)
def test_the_json_of_network_servers_gives_its_uplinks(uplink, saved):
    stamps = "2025-05-01T09:00:01.718174123Z", "2025-05-01T09:01:31.718174999Z"
    other = {
        k: v for k, v in uplink("c", stamps[0]).items() if k not in ("uplink_message", "rxInfo")
    }
    text = saved([other, uplink("a", stamps[0]), uplink("b", stamps[1])])
    assert read(text) == [(0, "a"), (90, "b")]
    (note,) = parse_arrivals(text if isinstance(text, bytes) else text.encode(), "t").notes
    assert note.code == "other_events"


def test_json_is_decoded_a_record_at_a_time():
    record = {"time": 1, "node": "a", "samples": [{"value": at} for at in range(100)]}
    data = json.dumps([record] * 5000).encode()
    tracemalloc.start()
    assert parse_arrivals(data, "t").times_s.size == 5000
    _, peak = tracemalloc.get_traced_memory()
    tracemalloc.stop()
    assert peak < 5 * len(data)  # all its objects at once take 13 times


@pytest.mark.parametrize(
    ("text", "kept"),
    [
        ("fcnt\n1,a,5\n1.2,a,6\n1.3,a,5\n1.3,b,5\n9,a,5", [1, 1.2, 1.3, 9]),
        ("gateway\n1,a,x\n1.1,a,y\n1.2,a,z\n1.8,a,x\n1.9,a,y", [1, 1.8]),
        ("rssi\n1,a,0\n1.04,a,0\n1.08,a,0\n1.09,b,0", [1, 1.08, 1.09]),
    ],
)
def test_deduplicate_keeps_the_first_row_of_each_uplink(text, kept, write):
    keys = replay(write, f"time,node,{text}", deduplicate=True)
    (only,) = sim.load(keys).points
    assert only.settings.terminals[0].traffic.arrivals.times_s.tolist() == kept
    assert only.notes[1].code == "duplicates_removed"
    assert point(keys).counts.generated == len(kept)
    assert point(keys, terminals__traffic__deduplicate=False).counts.generated == text.count("\n")


def meters(spell, minutes=(0, 30, 60, 90), count=100):
    moments = [datetime(2025, 3, 13, 8, tzinfo=UTC) + timedelta(minutes=each) for each in minutes]
    return "time,meter\n" + "".join(f"{spell(at)},m{n}\n" for n in range(count) for at in moments)


@pytest.mark.parametrize(
    "spell",
    [
        "{:%Y-%m-%d %H:%M:%S}.0000000".format,
        "{:%d/%m/%Y %H:%M}".format,
        lambda moment: int(moment.timestamp() * 1000),
        lambda moment: f"{moment.timestamp() / 86_400 + 25_569:.8f}",
    ],
)
def test_stamps_on_the_half_hour_are_spread_over_it_however_they_are_padded(spell):
    stray = meters(spell, [17], 1).partition("\n")[2]
    assert parse_arrivals((meters(spell) + stray).encode(), "t").rounded_s == 1800


@pytest.mark.parametrize("minutes", [(0, 30), (0, 0.5, 0.75), (0, 30, 60, 61 + 1 / 60)])
def test_a_grid_that_may_be_chance_or_misses_many_rows_is_none(minutes):
    text = meters("{:%Y-%m-%dT%H:%M:%S}".format, minutes)
    assert parse_arrivals(text.encode(), "t").rounded_s == 1


def test_padding_does_not_crowd_the_meters_into_one_second(write):
    keys = replay(write, meters("{:%Y-%m-%d %H:%M:%S}".format, count=300))
    keys["receiver"] = {"model": "collision", "cancellation": "hard"}
    spread = point(keys)
    assert spread.counts.lost < 0.01 * 1200
    assert ["30 min" in n.text for n in spread.diagnoses if n.code == "padded_stamps"] == [True]
    assert point(keys, terminals__traffic__spread_stamps="1 s").counts.lost > 0.9 * 1200
    with pytest.raises(sim.InputError, match="true, false, or a time"):
        sim.load(keys, {"terminals.traffic.spread_stamps": "2 d"})
