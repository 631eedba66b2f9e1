"""Reading the files that a scenario is made of."""

import gzip
import io
import zlib
from pathlib import Path

from phy.text import decode_text
from sim.errors import InputError
from sim.inputs.delimited import Delimited
from sim.inputs.json_records import JSON_START, JsonRecords
from sim.inputs.table import TableFile


def read_bytes(path: str | Path, limit: int) -> bytes:
    """Return a file's contents, unpacked if gzipped, or raise ValueError with cause and fix."""
    try:
        if Path(path).is_dir():
            raise ValueError("this is a folder; name a file in it")
        with Path(path).open("rb") as file:
            data = file.read(limit + 1) if (size := Path(path).stat().st_size) <= limit else b""
        if data.startswith(b"\x1f\x8b"):
            data = gzip.GzipFile(fileobj=io.BytesIO(data)).read(limit + 1)
    except FileNotFoundError:
        raise ValueError("there is no such file; check the name and the folder") from None
    except (gzip.BadGzipFile, EOFError, zlib.error) as error:
        raise ValueError(f"this gzip file is damaged ({error}); copy it again") from None
    except OSError as error:
        raise ValueError(f"cannot be read ({error.strerror}); check its name and rights") from None
    if data.startswith((b"PK\x03\x04", b"\xd0\xcf\x11\xe0")):
        raise ValueError("this is a spreadsheet or a zip archive; export it as CSV, or unpack it")
    if max(size, len(data)) > limit:
        raise ValueError(f"the file is larger than the limit of {limit / 1e6:g} MB; shorten it")
    return data


def text_of(data: bytes, source: str) -> str:
    try:
        return decode_text(data)
    except ValueError as error:
        raise InputError(f"{source}: {error}") from None


def open_table(text: str, source: str) -> TableFile:
    return (JsonRecords if JSON_START.match(text) else Delimited)(text, source)
