"""Where what took long to make is kept."""

import os
from pathlib import Path

import platformdirs


def cache_root() -> Path:
    return Path(os.environ.get("SEEKDECODE_CACHE") or platformdirs.user_cache_dir("seekdecode"))
