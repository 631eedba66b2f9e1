import re

import pytest
from hypothesis import given
from hypothesis import strategies as st

import sim
from sim.inputs.curves import parse_curve
from tests.support import point, radio

CLEAN = "Es/N0 (dB),BLER\n-1.5,0.9\n0,0.25\n1.5,1e-3\n"


def read(text, axis=None):
    data = text if isinstance(text, bytes) else text.encode()
    axis, levels, errors, *_ = parse_curve(data, "c.csv", axis)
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
        "FER vs SNR\nEs/N0\tBlock errors\n-1.5\t0.9\n0\t0.25\n1.5\t0.001",
        "Es/N0,FER\ndB,%\n-1.5,90\n0,25\n1.5,0.1",
        "# EsN0 FER\n-1.5, 0.9\n0, 0.25\n1.5, 0.001",
        "% FER, Es/N0 (dB)\n0.9 -1.5\n0.25 0\n0.001 1.5",
        "Es/N0 (dB)\t\tPER\n-1.5\t0.9\n0\t\t0.25\n1.5  0.001",
        "Es/N0 in dB and word errors\n-1.5 0.9\n0 0.25\n1.5 0.001",
        "FER vs Eb/N0, 2024\n\nEs/N0,x\n-1.5,0.9\n0,0.25\n1.5,0.001",
        "EsNodB,simBER,simBLER,numBlocks\n-1.5,0.1,0.9,10\n0,0.02,0.25,40\n1.5,1e-5,1e-3,9000",
        ",BER,FER low,FER,Es/N0\n0,0.1,0.8,0.9,-1.5\n1,0.02,0.2,0.25,0\n2,1e-5,0,1e-3,1.5",
        "Es/N0 [dB] | BER | BLER | block errors\n---------\n-1.5 | 0.1 | 0.9 | 9\n"
        "0 | 0.02 | 0.25 | 9\n1.5 | 1e-5 | 1e-3 | 9",
        '[{"esn0": -1.5, "fer": 0.9}, {"esn0": 0, "fer": 0.25}, {"esn0": 1.5, "fer": 1e-3}]',
    ],
)
def test_a_curve_as_exported_gives_the_same_points(text):
    assert read(text) == ("esn0_db", [-1.5, 0, 1.5], pytest.approx([0.9, 0.25, 1e-3]))


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("", "no falling curve"),
        ("0,0.1\n1,0.1", "no falling curve"),
        ("0,0.5\n1,0.01\n2,0.1", ":3: row 3: the word errors rise from 0.01 to 0.1"),
        ("0,0.5\n0,0.4", ":1: .* 0 dB stands in another row too"),
        ("0,50\n1,5", ":1: row 1: '50' is no word error rate"),
        ("0,0,5\n1,0,1", ":1: it has 3 numbers and no header"),
        ("0,1\n1,0,1", ":2: .* not two cells"),
        ("0,0.5\n1,n/a\n2,0.1", ":2: row 2: 'n/a' is not a number"),
        ("0,n/a\n1,0.5\n2,0.1", ":1: row 1: 'n/a' is not a number"),
        ("Es/N0,BLER\n#DIV/0!,0.9\n1,0.5\n2,0.1", ":2: row 2: '#DIV/0!' is not a number"),
        ("Es/N0,BLER\nNaN,0.9\n1,0.5\n2,0.1", ":2: row 2: 'NaN' is not a finite"),
        ("Es/N0,QPSK,8PSK\n1,0.5,0.9\n2,0.1,0.8", ":1: it has 'Es/N0', 'QPSK', '8PSK'; give one"),
        ("Es/N0,FER QPSK,FER 8PSK\n1,0.5,0.9\n2,0.1,0.8", "give one column"),
        ("SNR (linear),FER\n1,0.5\n2,0.1", "levels in dB"),
        ("Es/N0,BLER\n,0.9\n1,0.5\n2,0.1", ":2: .* is not two cells"),
        ("Eb/N0,BER\n0,0.1\n1,0.01", "bit errors"),
        ("# SNR BER\n0, 0.1\n1, 0.01", "bit errors"),
        ("% Eb/N0 in dB, against the bit error rate\n0 0.1\n1 0.01", "bit errors"),
        ("Eb/N0,BER,frames\n0,0.1,5\n1,0.01,50", "bit errors"),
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


@pytest.mark.parametrize(
    "title", ["SNR per bit (dB)", "Power", "Energy per bit", "Error margin (dB)"]
)
@pytest.mark.parametrize("spell", [str, str.upper, str.lower])
def test_a_word_in_the_levels_title_does_not_swap_the_columns(title, spell):
    assert read(spell(f"{title},FER\n0,0.9\n0.5,0.2\n1,0.002"))[1:] == (
        [0, 0.5, 1],
        [0.9, 0.2, 0.002],
    )


AFF3CT = """\
[metadata]
command=aff3ct -K 288 -N 576 -m "0,1,2,3"
title=BER and FER of a (576,288,2) code

[trace]
#    ** Info. bits (K) = 288
# ---------------||-----------------------------------||----------
#      (SNR)     || Bit Error Rate (BER) and Frame ...|| Speed
# -------|-------||--------|-------|--------|---------||----------
#  Es/N0 | Eb/N0 ||    FRA |    FE |    BER |     FER ||    ET/RT
#   (dB) |  (dB) ||        |       |        |         || (hhmmss)
# -------|-------||--------|-------|--------|---------||----------
   -2.01 |  1.00 ||    250 |   100 | 3.0e-2 | 4.00e-1 || 00h00'01
   -1.01 |  2.00 ||   5000 |   100 | 1.0e-3 | 2.00e-2 || 00h00'09
# End of the simulation.
"""


def test_the_axis_chooses_between_the_columns_of_aff3ct():
    assert read(AFF3CT, "ebn0_db") == ("ebn0_db", [1, 2], [0.4, 0.02])
    assert read(AFF3CT, "esn0_db") == ("esn0_db", [-2.01, -1.01], [0.4, 0.02])
    with pytest.raises(sim.InputError, match="choose one with axis"):
        read(AFF3CT)


def with_curve(write, text, axis, **keys):
    return {
        "receiver": {"model": "sinr", "curve": {"file": write(text, "c.txt"), "axis": axis}}
    } | keys


def test_a_lone_burst_fails_as_often_as_its_row_says(write):
    group = {"traffic": {"model": "constant", "load": 0.1}, "policy": {"replicas": 1}}
    keys = with_curve(write, AFF3CT, "ebn0_db", experiment="frames", terminals=group)
    result = point(keys, duration="4000 frames", channel={"fading": "none", "ebn0_db": 1.001})
    assert result.metrics["packet_loss_rate"].value == pytest.approx(0.4, abs=4 * 0.0078)
    assert "levels from 'Eb/N0 (dB)', and word errors from 'FER'" in " ".join(result.notes)


@pytest.mark.parametrize(
    ("axis", "modulation", "code", "gap_db"),
    [
        ("ebn0_db", "bpsk", "curve_offset", 0),
        ("esn0_db", "bpsk", "curve_far_from_code", 3.01),
        ("esn0_db", "qpsk", "curve_offset", 0),
    ],
)
def test_a_curve_is_set_against_the_scenarios_code(axis, modulation, code, gap_db, write):
    """The rows are AFF3CT's published word errors of the default code, against Eb/N0."""
    keys = with_curve(write, "1,0.477\n1.5,0.116\n2,0.0172", axis, modulation=modulation)
    _, note = sim.load(keys).points[0].notes
    assert note.code == code
    assert float(re.search(r"([\d.]+) dB", note.text)[1]) == pytest.approx(gap_db, abs=0.2)
