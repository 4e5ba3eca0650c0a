"""Opens a table file of any supported kind."""

from railcore.io.csv_sheet import CsvSheet
from railcore.io.encoding import to_utf8
from railcore.io.files import PathLike, read_bytes
from railcore.io.sheet import Sheet
from railcore.model.errors import Notice


def open_sheet(path: PathLike, notices: list[Notice]) -> Sheet:
    return CsvSheet(str(path), to_utf8(read_bytes(path), str(path), notices))
