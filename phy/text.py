"""Decoding text files as editors and spreadsheets save them."""

import codecs
import contextlib
import re
import warnings

_MARKS = [
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
]
_STRAY = re.compile("[\udc80-\udcff]")
"""A byte that is not UTF-8, as `surrogateescape` marks it."""


def _wide_encoding(data: bytes) -> str | None:
    for mark, encoding in _MARKS:
        if data.startswith(mark):
            return encoding
    if data[:64].count(0) * 3 > len(data[:64]):  # UTF-16 without its mark
        return "utf-16-le" if data[1:64:2].count(0) > data[:64:2].count(0) else "utf-16-be"
    return None


def _narrow(data: bytes) -> str:
    """Decode UTF-8, Windows-1252, or UTF-8 into which some Windows-1252 was pasted."""
    text = data.decode("utf-8", "surrogateescape")
    strays = len(_STRAY.findall(text))
    if not strays:
        return text
    if strays < len(re.findall("[^\\x00-\\x7f\udc80-\udcff]", text)):
        return _STRAY.sub(lambda stray: bytes([ord(stray[0]) & 0xFF]).decode("cp1252"), text)
    text = data.decode("cp1252")
    if odd := re.search(r"[^\x00-\x7f]{4,}", text):
        advice = "if that is not what it says, save it as UTF-8"
        warnings.warn(
            f"a file was read as Windows-1252, giving {odd[0][:20]!r}; {advice}", stacklevel=3
        )
    return text


def decode_text(data: bytes) -> str:
    """Decode UTF-8, UTF-16, UTF-32 or Windows-1252, or raise ValueError."""
    encoding = _wide_encoding(data)
    with contextlib.suppress(UnicodeDecodeError):
        text = data.decode(encoding) if encoding else _narrow(data.removeprefix(codecs.BOM_UTF8))
        if "\0" not in text:
            return text.lstrip("\ufeff")
    raise ValueError("this is not text in UTF-8, UTF-16 or Windows-1252; save it as UTF-8 text")
