"""Reading the files that a scenario is made of."""

import gzip
import io
import stat
import zlib
from pathlib import Path


def read_bytes(path: str | Path, limit: int) -> bytes:
    """Return a file's contents, unpacked if gzipped, or raise ValueError with cause and fix."""
    try:
        status = Path(path).stat()
        if stat.S_ISDIR(status.st_mode):
            raise IsADirectoryError
        data = b""
        if status.st_size <= limit:
            with Path(path).open("rb") as file:
                data = file.read(limit + 1)
    except FileNotFoundError:
        raise ValueError("there is no such file; check the name and the folder") from None
    except IsADirectoryError:
        raise ValueError("this is a folder; name a file in it") from None
    except OSError as error:
        raise ValueError(f"cannot be read ({error.strerror}); check its name and rights") from None
    if data.startswith(b"\x1f\x8b"):
        data = _unpacked(data, limit)
    if data.startswith((b"PK\x03\x04", b"\xd0\xcf\x11\xe0")):
        raise ValueError("this is a spreadsheet or a zip archive; export it as CSV, or unpack it")
    if max(status.st_size, len(data)) > limit:
        raise ValueError(f"the file is larger than the limit of {limit / 1e6:g} MB; shorten it")
    return data


def _unpacked(data: bytes, limit: int) -> bytes:
    try:
        return gzip.GzipFile(fileobj=io.BytesIO(data)).read(limit + 1)
    except (OSError, EOFError, zlib.error) as error:
        raise ValueError(f"this gzip file is damaged ({error}); copy it again") from None
