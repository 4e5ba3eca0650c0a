"""Finding room for labels beside their points, clear of the lines and of each other."""

import math
from collections.abc import Sequence
from functools import cache
from typing import NamedTuple

import numpy as np

from railcore.model.columns import Flags, Floats, Longs, expand

_LINE_CLEARANCE, _LABEL_CLEARANCE = 4, 2  # pixels; the first counts from the middle of a line
_LEADER_FROM = 15
_PIECES = np.linspace(0, 1, 6)[:, np.newaxis]  # of a leader, each of which is kept as a box
# From a point towards its label, in order of preference. Plotly leaves out a leader that runs down
# to the right at exactly 45 degrees.
_WAYS = np.array(
    [
        *((1, 0), (-1, 0), (0, 1), (0, -1), (1, 1), (-1, 1), (1.2, -1), (-1, -1)),
        *((2, 1), (-2, 1), (2, -1), (-2, -1), (1, 2), (-1, 2), (1, -2), (-1, -2)),
    ]
)


def text_width(text: str, size: int) -> float:
    """In pixels, a little more than common sans-serif fonts need."""
    return size * sum(map(_ems, text)) + 2


def _ems(letter: str) -> float:
    if letter in " .,'/()ijlftrI":
        return 0.3
    if letter in "mwMW" or letter > "\u052f":  # beyond Cyrillic, many scripts have square letters
        return 1
    return 0.72 if letter.isupper() else 0.57


class Spot(NamedTuple):
    """The `step` from a point to its label, and whether the label then lies to the left or
    right and below or above, as a `side` of -1, 0 or 1 for x and y."""

    step: Floats
    side: Floats
    with_leader: bool


class Canvas:
    """What is taken of a map's pixels. `lines` are two ends of x and y."""

    def __init__(self, size: Floats, lines: Floats, stations: Floats) -> None:
        self._size, self._stations = size.astype(np.int64), stations
        self._low, self._high = np.empty((2, 0, 2))
        taken = np.zeros(self._size + 1, dtype=np.int32)
        x, y = _points_along(lines, size).T
        taken[x + 1, y + 1] = 1
        self._taken_below = taken.cumsum(axis=0, out=taken).cumsum(axis=1, out=taken)

    def place(
        self,
        point: Floats,
        sizes: Sequence[tuple[float, float]],
        distances: tuple[int, ...],
        crossing: bool = False,
    ) -> tuple[Spot, int] | None:
        """Takes the nearest free box of one of the sizes, and says which size that is. With
        `crossing`, its leader may cross others."""
        steps = np.repeat(_steps(distances), len(sizes), axis=0)
        half = np.tile(np.array(sizes) / 2, (len(steps) // len(sizes), 1))
        middle = point + steps + np.sign(steps) * half
        low, high = middle - half, middle + half
        for at in np.flatnonzero(self._clear_of_lines(low, high)).tolist():
            # The way to a label stays clear too, since a leader may be drawn along it.
            way = point + steps[at] * _PIECES
            lows = np.vstack([low[at] - _LABEL_CLEARANCE, np.minimum(way[:-1], way[1:])])
            highs = np.vstack([high[at] + _LABEL_CLEARANCE, np.maximum(way[:-1], way[1:])])
            overlap = (lows[:, np.newaxis] < self._high) & (highs[:, np.newaxis] > self._low)
            if overlap[: 1 if crossing else None].all(axis=2).any():
                continue
            distance = math.hypot(*steps[at])
            outside = np.maximum(low[at] - self._stations, self._stations - high[at]).clip(0)
            if distance < _LEADER_FROM and (np.hypot(*outside.T) < distance + 3).sum() > 1:
                continue  # it might be taken for another station's name
            self._low, self._high = np.vstack([self._low, lows]), np.vstack([self._high, highs])
            return Spot(steps[at], np.sign(steps[at]), distance >= _LEADER_FROM), at % len(sizes)
        return None

    def _clear_of_lines(self, low: Floats, high: Floats) -> Flags:
        x0, y0 = np.floor(low - _LINE_CLEARANCE).astype(np.int64).clip(0, self._size).T
        x1, y1 = np.ceil(high + _LINE_CLEARANCE).astype(np.int64).clip(0, self._size).T
        below = self._taken_below
        crossed = below[x1, y1] - below[x0, y1] - below[x1, y0] + below[x0, y0]
        return np.asarray(((low >= 0) & (high <= self._size)).all(axis=1) & (crossed == 0))


@cache
def _steps(distances: tuple[int, ...]) -> Floats:
    ways = _WAYS / np.hypot(*_WAYS.T)[:, np.newaxis]
    return np.concatenate([(ways * distance).round() for distance in distances])


def _points_along(lines: Floats, size: Floats) -> Longs:
    """The pixels that the lines cross, within the canvas."""
    lines = lines[((lines.max(axis=1) >= 0) & (lines.min(axis=1) <= size)).all(axis=1)]
    way = lines[:, 1] - lines[:, 0]
    count = np.abs(way).max(axis=1, initial=0).astype(np.int64) + 2
    line, step = expand(np.zeros_like(count), count)
    points = lines[line, 0] + way[line] * (step / (count[line] - 1))[:, np.newaxis]
    return np.asarray(points[((points >= 0) & (points < size)).all(axis=1)], dtype=np.int64)
