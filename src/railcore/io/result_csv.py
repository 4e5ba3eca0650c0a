"""Result tables as CSV that a spreadsheet opens safely and that railcore reads back unchanged."""

from collections.abc import Mapping
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc
import pyarrow.csv as arrow_csv

from railcore.io.csv_text import ROWS_AT_ONCE, clock_cells, csv_lines, quoted

_CLOCK_COLUMNS = {
    "arrival",
    "departure",
    "scheduled_arrival",
    "scheduled_departure",
    "start",
    "end",
    "baseline_departure",
    "baseline_start",
    "baseline_end",
}
_ARROW_TYPES = {
    "text": "string",
    "clock": "string",
    "integer": "int64",
    "number": "float64",
    "flag": "bool",
}
# A spreadsheet runs text that starts like a formula, unless an apostrophe comes first. Text that
# starts with its own apostrophes gets one more, so that reading can always take one away.
_FORMULA = r"'*\s*[=+\-@]|'*[\t\r]"


def column_types(table: pd.DataFrame) -> dict[str, str]:
    by_kind = {"i": "integer", "f": "number", "b": "flag"}
    return {
        str(name): "clock" if name in _CLOCK_COLUMNS else by_kind.get(dtype.kind, "text")
        for name, dtype in table.dtypes.items()
    }


def write_csv(table: pd.DataFrame, path: Path) -> None:
    """Numbers keep full precision."""
    types = column_types(table)
    with path.open("wb") as file:
        file.write(",".join(types).encode() + b"\n")
        for first in range(0, len(table), ROWS_AT_ONCE):
            part = table.iloc[first : first + ROWS_AT_ONCE]
            file.write(csv_lines([_cells(part[name], kind) for name, kind in types.items()]))


def _cells(column: "pd.Series[Any]", kind: str) -> pa.Array:
    if kind == "clock":
        missing = column.isna().to_numpy()
        cells = clock_cells((column.fillna(0) if missing.any() else column).to_numpy(np.int64))
        return pc.if_else(missing, None, cells) if missing.any() else cells
    cells = pa.array(column, from_pandas=True).cast(pa.string())
    if isinstance(cells, pa.ChunkedArray):
        cells = cells.combine_chunks()
    if kind != "text":
        return cells
    encoded = pc.dictionary_encode(cells)
    texts = pc.replace_substring_regex(encoded.dictionary, f"^({_FORMULA})", r"'\1")
    # Semicolons and tabs too, because they are what some spreadsheets split a row at.
    texts = quoted(texts, '",;\t\r\n')
    return cells if texts.equals(encoded.dictionary) else texts.take(encoded.indices)


def read_csv(path: Path, types: Mapping[str, str]) -> pd.DataFrame:
    table: pd.DataFrame = arrow_csv.read_csv(
        path,
        parse_options=arrow_csv.ParseOptions(newlines_in_values=True),
        convert_options=arrow_csv.ConvertOptions(
            column_types={name: _ARROW_TYPES[kind] for name, kind in types.items()}
        ),
    ).to_pandas()
    for name, kind in types.items():
        if kind == "text":
            table[name] = table[name].str.replace(f"^'({_FORMULA})", r"\1", regex=True)
        elif kind == "clock":
            codes, texts = pd.factorize(table[name])
            seconds = [_seconds(text) if text else np.nan for text in texts]
            table[name] = np.array(seconds, dtype=float if "" in texts else np.int64)[codes]
    return table


def _seconds(clock: str) -> int:
    """Any number of hours, since a simulated railway that breaks down runs for days."""
    hours, minutes, seconds = map(int, clock.removeprefix("-").split(":"))
    return (3600 * hours + 60 * minutes + seconds) * (-1 if clock.startswith("-") else 1)
