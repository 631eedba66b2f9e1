import binascii

import galois
import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from hypothesis.extra.numpy import array_shapes, arrays

import phy
from phy.alist import parse_alist
from phy.wimax import WIMAX_LENGTHS, WIMAX_RATES
from tests.support import alist

HAMMING = np.array([[1, 1, 0, 1, 1, 0, 0], [1, 0, 1, 1, 0, 1, 0], [0, 1, 1, 1, 0, 0, 1]])
TEXT = alist(HAMMING)


@pytest.mark.parametrize("rate", WIMAX_RATES)
def test_every_wimax_code_has_its_rate_and_encodes_systematically(rate):
    for length in WIMAX_LENGTHS:
        code = phy.wimax(length, rate)
        assert code.message_bits == length * int(rate[0]) // int(rate[2])
        messages = np.random.default_rng(length).integers(0, 2, (2, code.message_bits))
        words = code.encode(messages)
        assert not (words @ code.parity_check.T % 2).any()
        assert (words[:, : code.message_bits] == messages).all()


def test_wimax_shifts_scale_except_at_rate_two_thirds_a():
    assert phy.wimax().parity_check.sum() == 1824
    assert phy.wimax().checks[0][0] == 24 + 94 * 24 // 96
    assert 4 * 24 + 36 % 24 in phy.wimax(576, "2/3A").checks[24]


@given(
    arrays(np.uint8, array_shapes(min_dims=2, max_dims=2, max_side=70), elements=st.integers(0, 1))
)
def test_any_matrix_encodes_length_less_rank_bits(matrix):
    code = phy.Code.from_matrix(matrix)
    assert code.message_bits == matrix.shape[1] - np.linalg.matrix_rank(galois.GF2(matrix))
    if code.message_bits:
        basis = np.eye(code.message_bits, dtype=np.uint8)
        words = code.encode(basis)
        assert not (words @ matrix.T % 2).any()
        assert (words[:, code.message_positions] == basis).all()


@pytest.mark.parametrize("message", [[0, 1], [0, 1, 2, 0], [0, 0.5, 1, 1]])
def test_a_message_must_be_the_right_number_of_bits(message):
    with pytest.raises(ValueError, match="4 zeros and ones"):
        phy.Code.from_matrix(HAMMING).encode(message)


@pytest.mark.parametrize(
    "data",
    [
        TEXT.encode(),
        alist(HAMMING, pad=True).encode(),
        TEXT.replace("\n", " \r\n").replace(" ", "\t").encode("utf-8-sig"),
        ("# café\n" + TEXT.replace("\n", " # note\n\n")).encode("cp1252"),
        TEXT.rstrip().encode("utf-16"),
    ],
)
def test_an_alist_loads_however_it_was_saved(data, write):
    assert (phy.read_alist(write(data, "code.txt")).parity_check == HAMMING).all()


@pytest.mark.parametrize(
    ("text", "line", "cause"),
    [
        ("", 1, "empty or cut short"),
        (TEXT[: TEXT.rindex("\n", 0, -1)], 13, "ends before the list of row 3"),
        ("20 12 512\n-1 255\n", 1, "quasi-cyclic"),
        (TEXT.replace("2 3 4 7", "2 3 4 6"), 14, "row 3 and column 6 disagree"),
        (TEXT.replace("2 3 4 7", "2 3 4 9"), 14, "run from 1 to 7"),
        (TEXT.replace("2 3 4 7", "2 3 4 4"), 14, "twice"),
        (TEXT.replace("2 3 4 7", "2 3 4"), 14, "its weight is 4"),
        (TEXT + "1 2\n", 15, "goes on"),
        ("999999999 3\n", 1, "from 1 to 20,000"),
        (alist(HAMMING.T), 1, "transposed"),
    ],
)
def test_a_bad_alist_names_the_line_and_the_cause(text, line, cause):
    with pytest.raises(phy.AlistError, match=f"^line {line}: .*{cause}"):
        parse_alist(text.encode())


@pytest.mark.filterwarnings("ignore:a file was read as Windows-1252")
@given(
    st.integers(0, len(TEXT)),
    st.integers(0, 6),
    st.binary(max_size=4) | st.sampled_from([b"0", b" 3", b"\n"]),
)
def test_a_damaged_alist_gives_a_code_or_our_error(at, removed, inserted):
    data = TEXT.encode()
    try:
        code = parse_alist(data[:at] + inserted + data[at + removed :])
    except phy.AlistError as error:
        assert error.line >= 1
    else:
        assert (code.parity_check == HAMMING).all()


@pytest.mark.parametrize(
    ("bits", "expected"),
    [
        (8, 0xF4),
        (16, binascii.crc_hqx(b"123456789", 0)),
        (24, 0xCDE703),
        (32, 0x765E7680 ^ 0xFFFFFFFF),
    ],
)
def test_crcs_give_the_catalogued_check_values(bits, expected):
    message = phy.Crc(bits).append(np.unpackbits(np.frombuffer(b"123456789", np.uint8))[None])
    assert int.from_bytes(np.packbits(message[0, -bits:]).tobytes(), "big") == expected


def test_the_xor_of_valid_messages_is_valid_and_a_flipped_bit_is_not():
    crc = phy.Crc()
    a, b = crc.append(np.random.default_rng(0).integers(0, 2, (2, 256)))
    assert not crc.syndromes((a ^ b)[None]).any()
    assert crc.syndromes(a ^ np.eye(288, dtype=np.uint8)).any(axis=1).all()
