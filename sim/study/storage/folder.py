"""The output folder. It remembers what we wrote, so that nothing else is ever replaced."""

import contextlib
import hashlib
import os
import shutil
import warnings
from collections.abc import Iterable, Iterator, Mapping
from dataclasses import dataclass, field
from pathlib import Path
from typing import NamedTuple

import filelock
from pydantic import TypeAdapter

from sim.atomic import write_atomically
from sim.errors import InputError
from sim.notes import Note
from sim.scenario import portable
from sim.scenario.loading import Parameter, Scenario

FORMAT = 2
MANIFEST = ".seekdecode.json"
_RUN_LOCK, _MANIFEST_LOCK = ".seekdecode.run.lock", ".seekdecode.json.lock"


class Details(NamedTuple):
    """A point's parameters and notes, which depend on its study and are not stored with it."""

    parameters: dict[str, Parameter]
    notes: tuple[Note | str, ...]
    """Format 1 has only their texts."""


@dataclass
class Manifest:
    format: int = FORMAT
    study: str = ""
    """The key of the study whose files lie in the folder."""
    name: str = ""
    points: list[tuple[str, str]] = field(default_factory=list)
    """The key and the label of each of its points."""
    details: list[Details] = field(default_factory=list)
    """One for each point. Release 0.1.0 has them only in its table."""
    files: dict[str, list[str]] = field(default_factory=dict)
    """The digests that each of our files may have: two while one is being replaced."""
    inputs: list[str] = field(default_factory=list)
    """The copies of data files and plug-ins that its resolved scenario names."""
    overrides: list[str] = field(default_factory=list)
    """What `--set` changed. Releases before 0.3 did not store it."""


_MANIFEST = TypeAdapter(Manifest)


@contextlib.contextmanager
def reserved(out: Path | None) -> Iterator[None]:
    """Keep other runs and searches out of an output folder. The lock ends with its process."""
    with contextlib.ExitStack() as stack:
        if out:
            Folder(out)  # refuse a damaged or foreign folder before writing a lock file
            out.mkdir(parents=True, exist_ok=True)
            try:
                stack.enter_context(filelock.FileLock(out / _RUN_LOCK, blocking=False))
            except filelock.Timeout:
                raise InputError(
                    f"another run is writing into {out}; wait for its end, or choose another --out"
                ) from None
        yield


class Folder:
    def __init__(self, path: Path) -> None:
        self.path = path
        self.manifest = self._load()

    def _load(self) -> Manifest:
        path = self.path
        try:
            manifest = _MANIFEST.validate_json((path / MANIFEST).read_bytes())
        except FileNotFoundError:
            return Manifest()
        except NotADirectoryError:
            raise InputError(f"{path} is not a folder; name a folder") from None
        except ValueError:
            raise InputError(
                f"{path / MANIFEST} is damaged or not ours; move it away, or use another folder"
            ) from None
        if manifest.format > FORMAT:
            raise InputError(
                f"{path} is from a later release; upgrade seekdecode or use another folder"
            )
        return manifest

    @contextlib.contextmanager
    def _changing(self) -> Iterator[None]:
        """Lock and reload the manifest, since `report` and `inspect` may write during a run."""
        self.path.mkdir(parents=True, exist_ok=True)
        with filelock.FileLock(self.path / _MANIFEST_LOCK):
            study, self.manifest = self.manifest.study, self._load()
            if self.manifest.study != study:
                raise InputError(f"another run has taken over {self.path}; give this command again")
            yield

    def _is_ours(self, name: str) -> bool:
        path = self.path / name
        if (
            path.is_symlink()
            or not path.is_file()
            or not path.resolve().is_relative_to(self.path.resolve())
        ):
            return False
        try:
            return _digest(path.read_bytes()) in self.manifest.files.get(name, [])
        except PermissionError:
            return False

    def _is_held(self, name: str) -> bool:
        """Return whether a file of ours is locked against reading by a program, as on Windows."""
        try:
            (self.path / name).open("rb").close()
        except OSError as error:
            return isinstance(error, PermissionError) and name in self.manifest.files
        return False

    def claim(self, names: Iterable[str]) -> None:
        """Make sure that writing `names` would destroy nothing of the user's."""
        for name in names:
            path = self.path / name
            if (path.is_symlink() or path.exists()) and not (
                self._is_ours(name) or self._is_held(name)
            ):
                raise InputError(
                    f"{path} was not written by seekdecode, or has been edited since, and will not "
                    "be overwritten; move it away, or choose another --out"
                )

    def begin(
        self,
        study: str,
        name: str,
        points: list[tuple[str, str]],
        details: list[Details],
        overrides: Iterable[str] = (),
    ) -> None:
        """Make `study` the folder's current one. The files of another go to `earlier/`."""
        with self._changing():
            manifest = self.manifest
            if study != manifest.study:
                archive = self._archive(manifest.files)
                if archive.is_dir() and not (archive / MANIFEST).exists():
                    for copy in manifest.inputs:
                        _link(self.path / copy, archive / copy)
                    write_atomically(archive / MANIFEST, _MANIFEST.dump_json(manifest))
                manifest.inputs = []
                manifest.files = {
                    old: ids
                    for old, ids in manifest.files.items()
                    if self._is_ours(old) or self._is_held(old)
                }
            manifest.study, manifest.name, manifest.points = study, name, points
            manifest.format, manifest.details = FORMAT, details
            manifest.overrides = list(overrides)
            self._save()

    def keep_inputs(self, scenario: Scenario) -> None:
        """Copy in the data files and plug-ins. They are named by digest, so studies share them."""
        files = dict[str, bytes]()
        for point in scenario.points:
            files |= portable.copies(point.settings, self.path)
        for name, data in files.items():
            if not (path := self.path / name).exists():
                write_atomically(path, data)
            elif path.read_bytes() != data:
                raise InputError(f"{path} has been edited since it was copied there; move it away")
        with self._changing():
            self.manifest.inputs = sorted({*self.manifest.inputs, *files})
            self._save()

    def _archive(self, names: Iterable[str]) -> Path:
        archive = self.path / "earlier" / _digest(repr(self.manifest.files).encode())[:12]
        for old in [old for old in names if self._is_ours(old)]:
            if not (archive / old).exists():
                (archive / old).parent.mkdir(parents=True, exist_ok=True)
                try:
                    (self.path / old).replace(archive / old)
                except PermissionError:
                    write_atomically(archive / old, (self.path / old).read_bytes())
        return archive

    def read(self, name: str) -> bytes | None:
        """Return one of our files, unless it is gone or has been edited."""
        return (self.path / name).read_bytes() if self._is_ours(name) else None

    @property
    def home(self) -> Path:
        """The folder of the study's points and traces. They do not move with it to `earlier/`."""
        parent = self.path.resolve().parent
        moved = parent.name == "earlier" and not (self.path / "points").is_dir()
        return parent.parent if moved else self.path

    def supersede(self, files: Mapping[str, bytes]) -> None:
        """Write `files`, after moving other contents of those names to `earlier/`."""
        with self._changing():
            self.claim(files)
            known = self.manifest.files
            self._archive(name for name in files if _digest(files[name]) not in known.get(name, []))
            self._write(files)

    def write(self, files: Mapping[str, bytes]) -> None:
        with self._changing():
            self.claim(files)
            self._write(files)

    def _write(self, files: Mapping[str, bytes]) -> None:
        for name, data in files.items():
            self.manifest.files.setdefault(name, []).append(_digest(data))
        self._save()
        for name, data in files.items():
            if self._replace(name, data):
                del self.manifest.files[name][:-1]
            else:
                self._write_beside(name, data)
        self._save()

    def _replace(self, name: str, data: bytes) -> bool:
        """Return False for a file that is open elsewhere, as results.csv may be in Excel."""
        if self._is_held(name):
            return False
        try:
            write_atomically(self.path / name, data)
        except PermissionError:
            if not (self.path / name).exists():
                raise
            return False
        return True

    def _write_beside(self, name: str, data: bytes) -> None:
        path = self.path / name
        other = path.with_stem(f"{path.stem}-{_digest(data)[:8]}")
        if not other.exists():
            write_atomically(other, data)
        self.manifest.files[name].pop()
        if _digest(data) not in self.manifest.files[name]:
            warnings.warn(
                f"{path} is open in another program, and is out of date; the new one is "
                f"{other.name}",
                stacklevel=1,
            )

    def _save(self) -> None:
        write_atomically(self.path / MANIFEST, _MANIFEST.dump_json(self.manifest))


def _link(old: Path, new: Path) -> None:
    """Hard-link a file, so that a long log takes disk space only once."""
    if old.is_file() and not new.exists():
        new.parent.mkdir(parents=True, exist_ok=True)
        try:
            os.link(old, new)
        except OSError:  # a file system without hard links
            shutil.copyfile(old, new)


def _digest(data: bytes) -> str:
    return hashlib.sha256(data).hexdigest()
