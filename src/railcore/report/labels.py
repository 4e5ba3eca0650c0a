"""Columns of text that a figure holds as numbers, and that are spelled out only to be shown.

A day of a large system has some hundred thousand hover labels. A report leaves it to the browser
to put together those of the view that is open: `spell` in templates/unpack.js mirrors this module.
"""

import html
from dataclasses import dataclass
from typing import Any, NamedTuple, Self

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from railcore.model.clock import format_clocks
from railcore.model.columns import Floats, Indices, Texts

ARROW, DASH = " \N{RIGHTWARDS ARROW} ", "\N{EN DASH}"


def as_text(names: ArrayLike) -> Texts:
    """Plotly reads tags in labels, and names from users' files must stay text."""
    plain = np.asarray(names, dtype=object).tolist()
    return np.array([html.escape(name, quote=False) for name in plain], dtype=object)


class Names(NamedTuple):
    """`table[codes]`, shown as text whatever it holds."""

    codes: Indices
    table: Texts

    @classmethod
    def of(cls, names: Any) -> Self:
        codes, table = pd.factorize(names)
        return cls(codes, np.asarray(table, dtype=object))


class Clocks(NamedTuple):
    times: ArrayLike
    with_seconds: bool = True


class Numbers(NamedTuple):
    """Whole numbers, with commas between the thousands."""

    values: ArrayLike


class Labels:
    """Each label is its parts in a row. A `str` is markup of our own; the rest are broadcast."""

    def __init__(self, *parts: str | Names | Clocks | Numbers) -> None:
        self.parts = parts
        self.shape = np.broadcast_shapes(*(np.shape(p[0]) for p in parts if not isinstance(p, str)))

    def whole_numbers(self, part: Names | Clocks | Numbers) -> Indices:
        """A part's number for each label."""
        values = np.asarray(part[0])
        whole = values.round().astype(np.int64) if values.dtype.kind == "f" else values
        return np.broadcast_to(whole, self.shape).ravel()

    def spelled(self) -> Texts:
        texts = np.full(self.shape, "", dtype=object).ravel()
        for part in self.parts:
            if isinstance(part, str):
                texts += part
            elif isinstance(part, Names):
                texts += as_text(part.table)[self.whole_numbers(part)]
            elif isinstance(part, Clocks):
                clocks = format_clocks(self.whole_numbers(part))
                texts += clocks if part.with_seconds else np.array([c[:-3] for c in clocks], object)
            else:
                texts += np.array([f"{n:,}" for n in self.whole_numbers(part).tolist()], object)
        return texts.reshape(self.shape)


def periods(starts: Indices, length: int) -> tuple[Clocks, str, Clocks]:
    return Clocks(starts, with_seconds=False), DASH, Clocks(starts + length, with_seconds=False)


@dataclass(frozen=True)
class Dates:
    """Places on a time axis. Plotly would shift bare numbers by the reader's time zone."""

    milliseconds: Floats

    def spelled(self) -> Texts:
        known = np.isfinite(self.milliseconds)
        texts = np.full(known.shape, None, dtype=object)
        whole = self.milliseconds[known].round().astype(np.int64)
        texts[known] = np.datetime_as_string(whole.astype("datetime64[ms]"))
        return texts
