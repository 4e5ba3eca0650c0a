"""The bytes of a file, unpacked within the limits."""

import bz2
import gzip
import io
import lzma
import os
import zipfile
import zlib
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from pathlib import Path, PurePosixPath

from railcore.io import limits
from railcore.model.errors import InputError, suggestion

PathLike = str | os.PathLike[str]

_UNPACKERS: dict[bytes, Callable[[io.BytesIO], io.BufferedIOBase]] = {
    b"\x1f\x8b": lambda packed: gzip.GzipFile(fileobj=packed),
    b"\xfd7zXZ\x00": lzma.LZMAFile,
    **{b"BZh%d" % level: bz2.BZ2File for level in range(1, 10)},
}
# zipfile raises RuntimeError for a password and NotImplementedError for an unknown packing.
_DAMAGE = (zipfile.BadZipFile, zlib.error, lzma.LZMAError, EOFError, RuntimeError, ValueError)


@contextmanager
def reading(path: PathLike) -> Iterator[None]:
    """Turns whatever stops a file from being opened or unpacked into an InputError."""
    try:
        yield
    except InputError:
        raise
    except FileNotFoundError:
        folder = Path(path).parent
        beside = [entry.name for entry in folder.iterdir()] if folder.is_dir() else []
        hint = suggestion(Path(path).name, beside) or " Check the path."
        raise InputError(f"{path}: there is no such file.{hint}") from None
    except (IsADirectoryError, PermissionError):
        if os.path.isdir(path):  # noqa: PTH112, since Path.is_dir fails where access is denied
            raise InputError(f"{path} is a folder. Name a file in it.") from None
        raise InputError(f"{path}: no permission to read it. Check its access rights.") from None
    except (OSError, *_DAMAGE) as error:
        # Only the operating system's own words mean anything to a user.
        code = getattr(error, "errno", None)
        reason = os.strerror(code) if code else "it is damaged, cut short or protected"
        raise InputError(f"{path} cannot be read ({reason}). Save or download it again.") from None


def files_among(*sources: object) -> tuple[Path, ...]:
    """Those that name files, in a form that outlasts a change of the working directory."""
    return tuple(Path(own).absolute() for own in sources if isinstance(own, str | os.PathLike))


def check_size(name: PathLike, unpacked: int, packed: int) -> None:
    if unpacked > limits.UNPACKED_BYTES:
        raise InputError(
            f"{name} is larger than the limit of {limits.UNPACKED_BYTES / 2**30:g} GiB unpacked. "
            "Cut it down to the days and routes that you need."
        )
    if unpacked > max(limits.RATIO_APPLIES_FROM_BYTES, limits.PACKING_RATIO * packed):
        raise InputError(
            f"{name} unpacks to over {limits.PACKING_RATIO} times its size, which is past the "
            "limit. If you trust it, unpack it yourself."
        )


def read_bytes(path: PathLike) -> bytes:
    """The file's contents, unpacked if they are gzip, xz or bzip2."""
    with reading(path):
        size = Path(path).stat().st_size
        check_size(path, size, size)
        packed = Path(path).read_bytes()
        unpack = next((how for magic, how in _UNPACKERS.items() if packed.startswith(magic)), None)
        if unpack is None:
            return packed
        unpacked = io.BytesIO()
        with unpack(io.BytesIO(packed)) as stream:
            while piece := stream.read(2**24):
                unpacked.write(piece)
                check_size(path, unpacked.tell(), len(packed))
        return unpacked.getvalue()


def is_litter(name: str) -> bool:
    """Whether an archive's entry is something that an operating system left there."""
    parts = PurePosixPath(name).parts
    hidden = any(part == "__MACOSX" or part.startswith(".") for part in parts)
    return hidden or not parts or parts[-1].lower() in ("desktop.ini", "thumbs.db")


def read_member(archive: zipfile.ZipFile, member: zipfile.ZipInfo, name: str) -> bytes:
    # zipfile stops at the size that the entry declares, so checking that size is enough.
    check_size(name, member.file_size, member.compress_size)
    with reading(name), archive.open(member) as stream:
        return stream.read(member.file_size + 1)
