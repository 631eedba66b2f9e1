"""The scenarios that come with the product."""

from pathlib import Path


def folder() -> Path:
    package = Path(__file__).parent.parent
    in_wheel = package / "bundled"
    return in_wheel if in_wheel.is_dir() else package.parent / "scenarios"


def scenarios() -> dict[str, Path]:
    """Return each one's file, by name."""
    paths = sorted(folder().rglob("*.yaml"), key=lambda path: (len(path.parts), path))
    return {path.relative_to(folder()).with_suffix("").as_posix(): path for path in paths}


def locate(name: str, base: Path = Path()) -> Path:
    """Return the file `name` in `base` or, if there is none, the bundled scenario of that name."""
    path = base / name
    try:
        return path if path.is_file() else scenarios().get(name, path)
    except OSError:
        return path
