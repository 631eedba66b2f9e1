"""Reading the files that a scenario is made of."""

import stat
from pathlib import Path


def read_bytes(path: str | Path, limit: int) -> bytes:
    """Return a file's contents, or raise ValueError with the cause and the fix."""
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
    if max(status.st_size, len(data)) > limit:
        raise ValueError(f"the file is larger than the limit of {limit / 1e6:g} MB; shorten it")
    return data
