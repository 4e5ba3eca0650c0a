"""From the bytes of a text file to UTF-8."""

import codecs
import re
from collections.abc import Callable

from railcore.model.errors import InputError, Notice, quote

_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)
# Windows' code pages, then those of old Macs and DOS. cp932 is Shift-JIS; gb18030 includes GBK.
_LEGACY = (
    *("cp1252", "cp932", "gb18030", "cp950", "cp949", "euc_jp", "cp1250", "cp1251", "cp1253"),
    *("cp1254", "cp1255", "cp1256", "cp1257", "cp874", "iso8859_2", "mac_roman", "cp850"),
)
_SAMPLE_BYTES = 2**18
_CELL_BREAK = re.compile(r'[\r\n\t;|"]')

Recogniser = Callable[[str], bool]


def to_utf8(
    data: bytes,
    name: str,
    notices: list[Notice],
    encoding: str | None = None,
    recognises: Recogniser | None = None,
) -> bytes:
    """Recodes a text file. `recognises` knows the names in it, which tells code pages apart."""
    if data.startswith(codecs.BOM_UTF8):
        data, encoding = data.removeprefix(codecs.BOM_UTF8), "utf-8"
    encoding = _wide_encoding(data) or encoding
    if encoding is None:
        if data.isascii() or _decodes(data, "utf-8"):
            return _without_controls(data, name)
        encoding = _legacy_encoding(data, recognises, name)
        if encoding != "utf-8":
            message = f"It is not UTF-8 and was read as {encoding}. If names are wrong, use UTF-8."
            notices.append(Notice("assumed", name, message))
    try:
        return _without_controls(data.decode(encoding).encode(), name)
    except LookupError:
        raise InputError(
            f"{name}: there is no encoding {quote(encoding)}. Use a name such as cp1252 or gbk."
        ) from None
    except UnicodeError as error:
        row = data.count(b"\n", 0, getattr(error, "start", 0)) + 1
        raise InputError(f"{name}, row {row}: not valid {encoding}. Save it as UTF-8.") from None


def _without_controls(data: bytes, name: str) -> bytes:
    data = data.rstrip(b"\x1a")  # DOS marks the end of a file so
    if b"\0" in data:
        raise InputError(f"{name} is not a text file. Save it as CSV in UTF-8.")
    return data


def _decodes(data: bytes, encoding: str) -> bool:
    try:
        data.decode(encoding)
    except UnicodeError:
        return False
    return True


def _wide_encoding(data: bytes) -> str | None:
    for mark, encoding in _MARKS:
        if data.startswith(mark):
            return encoding
    # Without a mark, UTF-16 shows in the zero byte that goes with each digit and separator.
    even, odd = data[0:4096:2].count(0), data[1:4096:2].count(0)
    if max(even, odd) > max(len(data[:4096]) // 8, 4 * min(even, odd)):
        return "utf-16-le" if odd > even else "utf-16-be"
    return None


def _legacy_encoding(data: bytes, recognises: Recogniser | None, name: str) -> str:
    from charset_normalizer import from_bytes

    sample = bytearray()
    for line in re.finditer(rb"(?m)^[\x00-\x09\x0b-\x7f]*+[\x80-\xff].*\n?", data):
        sample += line[0]
        if len(sample) > _SAMPLE_BYTES:
            break
    possible = [encoding for encoding in _LEGACY if _decodes(bytes(sample), encoding)]
    if recognises is not None:
        known = {e: _known_cells(sample.decode(e), recognises) for e in possible}
        if any(known.values()):
            return max(known, key=known.__getitem__)
    # UTF-8 with a stray byte would pass for a code page, and garble every other name.
    as_utf8 = sample.decode(errors="replace")
    stray = as_utf8.count("\N{REPLACEMENT CHARACTER}")
    if sum(not character.isascii() for character in as_utf8) > 3 * stray:
        return "utf-8"
    # Short Western text fits many code pages equally well, and is by far the likeliest.
    if "cp1252" in possible and not re.search(rb"[\x80-\xff]{3}", sample):
        return "cp1252"
    guess = from_bytes(bytes(sample), cp_isolation=possible).best()
    if guess is None:
        raise InputError(f"{name}: its encoding cannot be told. Save it as CSV in UTF-8.")
    return guess.encoding


def _known_cells(text: str, recognises: Recogniser) -> int:
    stretches = set(_CELL_BREAK.split(text))
    cells = stretches.union(*(stretch.split(",") for stretch in stretches))
    return sum(recognises(cell) for cell in cells if not cell.isascii())
