"""Writing a set of files so that a failure leaves the folder as it was."""

import os
import shutil
import tempfile
from collections.abc import Collection, Iterator, Mapping
from contextlib import contextmanager, suppress
from pathlib import Path

from railcore.model.errors import InputError

_STAGE = ".writing-"


def check_writable(folder: Path) -> None:
    """Fails now if writing would fail after a long solve."""
    existing = next(path for path in (folder, *folder.absolute().parents) if os.path.lexists(path))
    if not existing.is_dir():
        raise InputError(f"{existing} is not a folder. Choose another --out.")
    if not os.access(existing, os.W_OK | os.X_OK):
        raise InputError(f"{existing}: no permission to write there. Choose another --out.")


@contextmanager
def staged(folder: Path, seal: str, outdated: Collection[str] = ()) -> Iterator[Path]:
    """Yields an empty folder whose files move into `folder` once all of them are written.

    The `outdated` files go, and any others stay. The file `seal` goes first and returns last, so a
    folder that has it is whole.
    """
    check_writable(folder)
    try:
        folder.mkdir(parents=True, exist_ok=True)
        _clear_abandoned(folder)
        stage = Path(tempfile.mkdtemp(prefix=f"{_STAGE}{os.getpid()}-", dir=folder))
        try:
            yield stage
            _move_in(stage, folder, seal, outdated)
        finally:
            shutil.rmtree(stage, ignore_errors=True)
    except OSError as error:
        raise InputError(
            f"{error.filename or folder} cannot be written ({error.strerror or error}). "
            "Make room, close programs that have it open, or choose another --out."
        ) from None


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
    for name, contents in files.items():
        if (path := folder / name).is_file() and path.read_bytes() != contents:
            raise InputError(f"{path} exists already. Move it away, or choose another --out.")
    with staged(folder, seal=list(files)[-1]) as stage:
        for name, contents in files.items():
            (stage / name).write_bytes(contents)


def files_in(folder: Path) -> list[str]:
    return sorted(p.relative_to(folder).as_posix() for p in folder.rglob("*") if p.is_file())


def _move_in(stage: Path, folder: Path, seal: str, outdated: Collection[str]) -> None:
    written = sorted(files_in(stage), key=lambda name: name == seal)
    for name in written:
        (folder / name).parent.mkdir(parents=True, exist_ok=True)
        if (folder / name).is_dir():
            raise InputError(f"{folder / name} is a folder. Move it, or choose another --out.")
    (folder / seal).unlink(missing_ok=True)
    for path in {folder / name for name in outdated}.difference(folder / n for n in written):
        # The names come from a file, which may have been edited.
        if path.is_file() and folder.resolve() in path.resolve().parents:
            path.unlink()
            with suppress(OSError):
                path.parent.rmdir()
    for name in written:
        (stage / name).replace(folder / name)
