import pytest
from hypothesis import given
from hypothesis import strategies as st

import sim
from sim.scenario.curve_csv import parse_curve
from tests.support import radio

CLEAN = "Es/N0 (dB),BLER\n-1.5,0.9\n0,0.25\n1.5,1e-3\n"


def read(text):
    axis, levels, errors = parse_curve(text if isinstance(text, bytes) else text.encode(), "c.csv")
    return axis, levels.tolist(), errors.tolist()


@pytest.mark.parametrize(
    "text",
    [
        CLEAN,
        *(CLEAN.encode(name) for name in ("utf-8-sig", "utf-16")),
        CLEAN.replace(",", ";").replace(".", ",").replace("\n", "\r\n"),
        CLEAN.replace(",", "\t").replace("-1.5", "−1.5 dB"),
        "esn0_db fer\n-1,5  0,9\n0   0,25\n1,5 0,001",
        '5G code, 2024\n\nEsNo,FER,\n1.5, 0.001 # rough\n,,\n"0","0.25"\n-1.5,90 %\n0,0.25',
        "Es/N0,BLER,Remark\ndB,share,text\n-1.5,0.9,checked\n0,0.25\n1.5,0.001,rough",
        "WER (%),Es/N0\n90,-1.5\n25,0\n0.1,1.5",
    ],
)
def test_a_curve_as_exported_gives_the_same_points(text):
    assert read(text) == ("esn0_db", [-1.5, 0, 1.5], pytest.approx([0.9, 0.25, 1e-3]))


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("", "no falling curve"),
        ("0,0.1\n1,0.5", "no falling curve"),
        ("0,0.5\n1,0.01\n2,0.1", ":3: the word errors rise from 0.01 to 0.1"),
        ("0,0.5\n0,0.4", ":2: 0 dB stands in row 1 too"),
        ("0,50\n1,5", ":1: '50' is no word error rate"),
        ("0,0,5\n1,0,1", ":1: .* not two cells"),
        ("0,0.5\n1,n/a\n2,0.1", ":2: 'n/a' is not a number"),
        ("0,n/a\n1,0.5\n2,0.1", ":1: 'n/a' is not a number"),
        ("Es/N0,BLER\n#DIV/0!,0.9\n1,0.5\n2,0.1", ":2: '#DIV/0!' is not a number"),
        ("Es/N0,BLER\nNaN,0.9\n1,0.5\n2,0.1", ":2: 'NaN' is not a finite"),
        ("Es/N0,QPSK,8PSK\n1,0.5,0.9\n2,0.1,0.8", ":2: .* not two cells"),
        ("Es/N0,BLER\n,0.9\n1,0.5\n2,0.1", ":2: '0.9' is not two cells"),
        ("Eb/N0,BER\n0,0.1\n1,0.01", "bit errors"),
    ],
)
def test_a_doubtful_curve_is_refused_with_its_row(text, message):
    with pytest.raises(sim.InputError, match=message):
        read(text)


@given(st.lists(st.text('0123456789.,;-e%"# \t', max_size=9), max_size=4))
def test_any_file_gives_a_falling_curve_or_our_error(rows):
    try:
        _, _, errors = read("\n".join([CLEAN, *rows]))
    except sim.InputError as error:
        assert str(error).startswith("c.csv")
    else:
        assert errors == sorted(errors, reverse=True)


def test_the_axis_is_never_guessed(write):
    def axis(text, **keys):
        curve = {"file": write(text, "c.csv")} | keys
        return radio({"receiver": {"model": "sinr", "curve": curve}}).setup.options["curve"].axis

    assert axis(CLEAN) == "esn0_db"
    assert axis("0,0.5\n1,0.1", axis="EbN0_dB") == "ebn0_db"
    with pytest.raises(sim.InputError, match="add axis"):
        axis("snr,bler\n0,0.5\n1,0.1")
    with pytest.raises(sim.InputError, match="says esn0_db"):
        axis(CLEAN, axis="ebn0_db")
