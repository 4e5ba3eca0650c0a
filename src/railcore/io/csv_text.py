"""Columns of text as the lines of a CSV file, at Arrow's speed."""

from collections.abc import Sequence

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from railcore.model.clock import HOUR, format_clocks
from railcore.model.columns import Indices

ROWS_AT_ONCE = 500_000


def clock_cells(seconds: Indices) -> pa.Array:
    """As `format_clocks`, without a Python string for each of a day's times."""
    if not len(seconds) or seconds.min() < 0 or seconds.max() >= 100 * HOUR:
        return pa.array(format_clocks(seconds), pa.string())
    hours, within = np.divmod(seconds, HOUR)
    digits = np.column_stack(np.divmod(np.arange(100), 10)).astype(np.uint8) + ord("0")
    text = np.full((len(seconds), 8), ord(":"), dtype=np.uint8)
    for at, part in zip((0, 3, 6), (hours, *np.divmod(within, 60)), strict=True):
        text[:, at : at + 2].view(np.uint16)[:] = digits.view(np.uint16)[part]
    ends = np.arange(0, text.size + 1, 8, dtype=np.int32)
    return pa.StringArray.from_buffers(len(seconds), pa.py_buffer(ends), pa.py_buffer(text))


def quoted(texts: pa.Array, special: str) -> pa.Array:
    """With quotation marks around each text that has one of the `special` characters."""
    characters = bytes(texts.buffers()[2] or b"")
    if not any(mark in characters for mark in special.encode()):
        return texts
    marked = pc.binary_join_element_wise('"', pc.replace_substring(texts, '"', '""'), '"', "")
    return pc.if_else(pc.match_substring_regex(texts, f"[{special}]"), marked, texts)


def csv_lines(columns: Sequence[pa.Array]) -> bytes:
    """For one row or more. A missing value is blank."""
    lines = pc.binary_join_element_wise(*columns, ",", null_handling="replace")
    text = pc.binary_join(pa.ListArray.from_arrays([0, len(lines)], lines), "\n")
    return b"".join([text[0].as_buffer(), b"\n"])
