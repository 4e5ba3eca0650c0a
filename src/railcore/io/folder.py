"""Writing a set of files so that nothing of the user's is lost, even after a failure."""

import json
import os
import shutil
import tempfile
from collections.abc import Collection, Iterable, Iterator, Mapping
from contextlib import contextmanager, suppress
from dataclasses import dataclass
from pathlib import Path

from railcore.model.errors import InputError, quote

_LONGEST_NAME = 255
_OPEN_FILES_ARE_LOCKED = os.name == "nt"
_STAGE = ".writing-"
# Lists the files while they are moved, so that after a kill they are still known as railcore's.
_JOURNAL = ".railcore-files.json"


@dataclass(frozen=True)
class Target:
    """A folder to write to.

    Only the `replaceable` files in it may be replaced or removed, and none that is among `inputs`.
    """

    folder: Path
    replaceable: Collection[str] = ()
    inputs: Collection[Path] = ()

    def require_room(self, names: Iterable[str]) -> None:
        """Fails now if writing these files would fail, or do harm, after a long solve."""
        _require_writable(self.folder)
        names, earlier = list(names), self._earlier()
        inputs = {_identity(path) for path in self.inputs}
        for name in (*names, *sorted(earlier)):
            if (identity := _identity(self.folder / name)) and identity in inputs:
                fate = "replace" if name in names else "remove"
                raise InputError(
                    f"{self.folder / name} is an input of this run, and writing the result would "
                    f"{fate} it. Choose another --out, or copy the input elsewhere first."
                )
        for name in names:
            path = self.folder / name
            _require_writable(path.parent)
            if path.is_dir():
                raise InputError(f"{path} is a folder. Move it, or choose another --out.")
            if name not in earlier and os.path.lexists(path):
                raise InputError(
                    f"{path} exists already, and is no part of an earlier result there. "
                    "Move it away, or choose another --out."
                )
        for name in sorted(earlier) if _OPEN_FILES_ARE_LOCKED else ():
            _require_closed(self.folder / name)

    @contextmanager
    def staged(self, seal: str) -> Iterator[Path]:
        """Yields an empty folder whose files move into place once all of them are written.

        The replaceable files go, and any others stay. The file `seal` goes first and returns last,
        so a folder that has it is whole.
        """
        self.require_room([seal])
        try:
            self.folder.mkdir(parents=True, exist_ok=True)
            _clear_abandoned(self.folder)
            stage = Path(tempfile.mkdtemp(prefix=f"{_STAGE}{os.getpid()}-", dir=self.folder))
            try:
                yield stage
                self._move_in(stage, seal)
            finally:
                shutil.rmtree(stage, ignore_errors=True)
        except OSError as error:
            raise InputError(
                f"{error.filename or self.folder} cannot be written ({error.strerror or error}). "
                "Make room, close programs that have it open, or choose another --out."
            ) from None

    def _earlier(self) -> set[str]:
        """The names come from files that may have been edited, so they must stay in the folder."""
        names = set(self.replaceable)
        with suppress(OSError, ValueError, TypeError):
            names.update(map(str, json.loads((self.folder / _JOURNAL).read_bytes())))
        folder = os.path.realpath(self.folder)
        return {
            name
            for name in names
            if name.isprintable()
            and Path(os.path.realpath((self.folder / name).parent)).is_relative_to(folder)
        }

    def _move_in(self, stage: Path, seal: str) -> None:
        written = sorted(files_in(stage), key=lambda name: name == seal)
        self.require_room(written)
        earlier = self._earlier()
        (stage / _JOURNAL).write_text(json.dumps(sorted(earlier.union(written))))
        (stage / _JOURNAL).replace(self.folder / _JOURNAL)
        (self.folder / seal).unlink(missing_ok=True)
        for path in (self.folder / name for name in earlier.difference(written)):
            if path.is_file():
                path.unlink()
                with suppress(OSError):
                    path.parent.rmdir()
        for name in written:
            (self.folder / name).parent.mkdir(parents=True, exist_ok=True)
            (stage / name).replace(self.folder / name)
        (self.folder / _JOURNAL).unlink()


def _identity(path: Path) -> tuple[int, int] | None:
    """The same for every path to one file, through links of either kind."""
    try:
        status = path.stat()
    except OSError:
        return None
    return status.st_dev, status.st_ino


def _require_closed(path: Path) -> None:
    """A table that is open in a spreadsheet would stop the writing half way."""
    try:
        if path.is_file():
            path.open("r+b").close()
    except PermissionError:
        raise InputError(
            f"{path} is open in another program, or read-only. Close it, or choose another --out."
        ) from None


def _require_writable(folder: Path) -> None:
    existing = next(path for path in (folder, *folder.absolute().parents) if os.path.lexists(path))
    if any(len(os.fsencode(part)) > _LONGEST_NAME for part in folder.parts):
        raise InputError(f"{quote(folder)} has a name that is too long. Choose another --out.")
    if not existing.is_dir():
        raise InputError(f"{existing} is not a folder. Choose another --out.")
    if not os.access(existing, os.W_OK | os.X_OK):
        raise InputError(f"{existing}: no permission to write there. Choose another --out.")


def _clear_abandoned(folder: Path) -> None:
    """What a process was writing when it was killed."""
    for stage in folder.glob(f"{_STAGE}*-*") if os.name == "posix" else ():
        try:
            os.kill(int(stage.name.split("-")[1]), 0)
        except ProcessLookupError:
            shutil.rmtree(stage, ignore_errors=True)
        except (ValueError, OverflowError, PermissionError):
            continue


def write_new_files(folder: Path, files: Mapping[str, bytes]) -> None:
    """For files that users go on to edit, and that must therefore never be overwritten."""
    missing = [name for name in files if not os.path.lexists(folder / name)]
    for name in sorted(files.keys() - missing):
        if not (path := folder / name).is_file() or path.read_bytes() != files[name]:
            raise InputError(f"{path} exists already. Move it away, or choose another --out.")
    if missing:
        with Target(folder).staged(seal=missing[-1]) as stage:
            for name in missing:
                (stage / name).write_bytes(files[name])


def files_in(folder: Path) -> list[str]:
    return sorted(p.relative_to(folder).as_posix() for p in folder.rglob("*") if p.is_file())
