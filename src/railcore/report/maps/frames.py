"""Where stations lie, and which part of the network a map shows at what scale."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from railcore.model.columns import Flags, Floats

# Of the plotting area, in pixels. A wider window adds empty space and leaves the scale as it is.
WIDTH, _MOST_HEIGHT, _LEAST_HEIGHT = 1060, 600, 200
_ROOM_FOR_NAMES = np.array([260, 60])
_KM_A_DEGREE = 111.2
_CROWDED, _READABLE = 18, 76  # pixels between two stations
_LEAST_CROWDED = 16  # directed sections
_CENTRE_RADIUS = 90  # pixels of the whole map


@dataclass(frozen=True, eq=False)
class Frame:
    middle: Floats
    km_a_pixel: float
    height: int
    least_width: float  # in a window narrower than this, the map shrinks under its labels

    def shows(self, km: Floats) -> Flags:
        pixels = self.pixels(km)
        return np.asarray(((pixels >= 0) & (pixels <= self.size)).all(axis=1))

    @property
    def size(self) -> Floats:
        return np.array([WIDTH, self.height], dtype=np.float64)

    def pixels(self, km: Floats) -> Floats:
        """From the lower left corner."""
        return (km - self.middle) / self.km_a_pixel + self.size / 2

    def ranges(self) -> list[list[float]]:
        half = np.array([self.least_width, self.height]) / 2 * self.km_a_pixel
        ranges: list[list[float]] = np.column_stack(
            [self.middle - half, self.middle + half]
        ).tolist()
        return ranges

    def to_the_right(self, lines: Floats) -> Floats:
        """Moves each line aside, so that both directions show. Lines are two ends of x and y."""
        way = lines[:, 1] - lines[:, 0]
        length = np.hypot(*way.T).clip(1e-9)[:, np.newaxis]
        aside = way[:, ::-1] * [1, -1] * 2.2 * self.km_a_pixel / length
        return np.asarray(lines + aside[:, np.newaxis]).round(3)


def projected(stations: pd.DataFrame) -> Floats:
    """Each station's x and y in km. Those without coordinates go in a row beneath the rest."""
    latitude, longitude = (stations[own].to_numpy(np.float64) for own in ("latitude", "longitude"))
    known = np.isfinite(latitude + longitude)
    x, y = np.zeros((2, len(stations)))
    if known.any():
        east = (longitude[known] - longitude[known][0] + 180) % 360 - 180
        x[known] = east * _KM_A_DEGREE * np.cos(np.radians(latitude[known].mean()))
        y[known] = (latitude[known] - latitude[known].min()) * _KM_A_DEGREE
    x[~known], y[~known] = np.arange((~known).sum()), -2
    return np.column_stack([x, y]).round(3)


def whole_frame(places: Floats) -> Frame:
    low, high = places.min(axis=0), places.max(axis=0)
    room = np.array([WIDTH, _MOST_HEIGHT]) - _ROOM_FOR_NAMES
    scale = float(((high - low).clip(0.1) / room).max())
    width, height = (high - low) / scale + _ROOM_FOR_NAMES
    return Frame((low + high) / 2, scale, max(round(height), _LEAST_HEIGHT), width)


def centre_frame(whole: Frame, lines: Floats, passengers: Floats) -> Frame | None:
    """Around the busiest knot of stations that are too close to read, if there is one."""
    length = np.hypot(*(lines[:, 1] - lines[:, 0]).T) / whole.km_a_pixel
    crowded = (length > 0) & (length < _CROWDED)
    if crowded.sum() < _LEAST_CROWDED:
        return None
    middles, weight = lines[crowded].mean(axis=1), passengers[crowded] + 1
    tried = middles[np.argsort(-weight, kind="stable")[:200]]
    apart = np.hypot(*(middles[:, axis] - tried[:, [axis]] for axis in (0, 1)))
    near = apart < _CENTRE_RADIUS * whole.km_a_pixel
    knot = near[(near * weight).sum(axis=1).argmax()]
    zoom = min(_READABLE / float(np.median(length[crowded][knot])), 8)
    middle = np.average(middles[knot], axis=0, weights=weight[knot])
    return Frame(middle, whole.km_a_pixel / zoom, _MOST_HEIGHT, _MOST_HEIGHT)
