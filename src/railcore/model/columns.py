"""Read-only tables of NumPy columns, and the array idioms that go with them."""

from collections.abc import Iterable
from dataclasses import dataclass, fields
from typing import Any, Self

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike, NDArray

Ints = NDArray[np.int32]
Longs = NDArray[np.int64]
Floats = NDArray[np.float64]
Flags = NDArray[np.bool_]
Texts = NDArray[np.object_]
Indices = NDArray[np.integer[Any]]

PRIVATE = {"private": True}  # as a field's metadata: the column is no part of the public table
TEXT: Any = pd.Series([""]).dtype  # how this version of pandas holds a column of text

_DTYPES: dict[object, type] = {
    Ints: np.int32,
    Longs: np.int64,
    Floats: np.float64,
    Flags: np.bool_,
    Texts: object,
}


def frozen(values: ArrayLike, dtype: type) -> NDArray[Any]:
    """A contiguous read-only view, which leaves the caller's own array writable."""
    view: NDArray[Any] = np.ascontiguousarray(values, dtype=dtype).view()
    view.flags.writeable = False
    return view


@dataclass(frozen=True, eq=False, repr=False)
class Columns:
    """Base of dataclasses whose fields are columns of one length, cast to their annotated type."""

    def __post_init__(self) -> None:
        for field in fields(self):
            column = frozen(getattr(self, field.name), _DTYPES[field.type])
            object.__setattr__(self, field.name, column)
        if len({column.shape for column in self._columns()}) > 1:
            raise ValueError(f"the columns of {type(self).__name__} differ in length")

    def _columns(self) -> list[NDArray[Any]]:
        return [getattr(self, field.name) for field in fields(self)]

    def __len__(self) -> int:
        return len(self._columns()[0])

    def __repr__(self) -> str:
        return f"<{type(self).__name__}: {len(self):,} rows>"

    def __reduce__(self) -> tuple[type[Self], tuple[NDArray[Any], ...]]:
        # Through the constructor, because NumPy unpickles arrays as writable.
        return type(self), tuple(self._columns())

    @classmethod
    def empty(cls) -> Self:
        return cls(*([] for _ in fields(cls)))

    @classmethod
    def from_rows(cls, rows: Iterable[tuple[Any, ...]]) -> Self:
        columns: list[Any] = list(zip(*rows, strict=True))
        return cls(*columns) if columns else cls.empty()

    def take(self, rows: Indices | Flags) -> Self:
        if np.asarray(rows).dtype == bool and len(rows) == len(self):
            rows = np.flatnonzero(rows)  # once, and not for each column
        return type(self)(*(column[rows] for column in self._columns()))

    def followed_by(self, *others: Self) -> Self:
        parts = zip(*(own._columns() for own in (self, *others)), strict=True)
        return type(self)(*(np.concatenate(column) for column in parts))

    def to_frame(self) -> pd.DataFrame:
        """A copy as a pandas DataFrame."""
        names = (field.name for field in fields(self) if field.metadata != PRIVATE)
        return pd.DataFrame({name: getattr(self, name) for name in names})


def texts_at(distinct: Texts, rows: Indices) -> Any:
    """A column for pandas. Converting each text once is far quicker than converting each row's."""
    return pd.array(distinct, dtype=TEXT).take(rows)


def stable_order(*keys: Indices) -> Longs:
    """The rows in order of the first key, then of the next, and otherwise as they stand.

    Where all fit into one number with the row's own, sorting those is several times as quick.
    """
    count = len(keys[0])
    if not count:
        return np.zeros(0, dtype=np.int64)
    lowest = [int(key.min()) for key in keys]
    widths = [(int(key.max()) - low).bit_length() for key, low in zip(keys, lowest, strict=True)]
    if sum(widths) + count.bit_length() > 63:
        return np.lexsort(keys[::-1]).astype(np.int64, copy=False)
    packed, shift = np.arange(count, dtype=np.int64), count.bit_length()
    for key, low, width in zip(keys[::-1], lowest[::-1], widths[::-1], strict=True):
        part = np.subtract(key, low, dtype=np.int64)
        packed |= np.left_shift(part, shift, out=part)
        shift += width
    packed.sort()
    packed &= (1 << count.bit_length()) - 1
    return packed


def offsets(groups: Indices, count: int) -> Longs:
    """Where each of `count` groups starts in rows sorted by group, and where the last ends."""
    return np.concatenate([[0], np.cumsum(np.bincount(groups, minlength=count))]).astype(np.int64)


def expand(first: Indices, last: Indices) -> tuple[Longs, Longs]:
    """Every index of the ranges first[i] to last[i], after the i that each belongs to."""
    sizes = np.maximum(last - first, 0)
    owner = np.repeat(np.arange(len(sizes), dtype=np.int64), sizes)
    return owner, np.arange(len(owner)) + np.repeat(first - (np.cumsum(sizes) - sizes), sizes)


def starts_group(groups: Indices) -> Flags:
    """Marks the first row of each run of equal values."""
    marks = np.ones(len(groups), dtype=bool)
    marks[1:] = groups[1:] != groups[:-1]
    return marks


def ends_group(groups: Indices) -> Flags:
    """Marks the last row of each run of equal values."""
    return np.roll(starts_group(groups), -1)


def sum_by(groups: Indices, values: Floats, count: int) -> Floats:
    return np.bincount(groups, weights=values, minlength=count).astype(np.float64, copy=False)
