"""Decoding text files as editors and spreadsheets save them."""

import codecs

_MARKS = [
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
    (codecs.BOM_UTF8, "utf-8"),
]


def _encodings(data: bytes) -> list[str]:
    for mark, encoding in _MARKS:
        if data.startswith(mark):
            return [encoding]
    if data[:64].count(0) * 3 > len(data[:64]):  # UTF-16 without its mark
        return ["utf-16-le" if data[1:64:2].count(0) > data[:64:2].count(0) else "utf-16-be"]
    return ["utf-8", "cp1252"]


def decode_text(data: bytes) -> str:
    """Decode UTF-8, UTF-16, UTF-32 or Windows-1252, or raise ValueError."""
    for encoding in _encodings(data):
        try:
            text = data.decode(encoding)
        except UnicodeDecodeError:
            continue
        if "\0" not in text:
            return text.lstrip("\ufeff")
    raise ValueError("this is not text in UTF-8, UTF-16 or Windows-1252; save it as UTF-8 text")
