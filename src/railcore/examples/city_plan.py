"""The map of an invented city: lines through its centre, out of it, and round it."""

from dataclasses import dataclass

import numpy as np

from railcore.model.columns import Longs

_RADIUS_KM = 50
_THROUGH, _RADIAL, _ORBITAL = 0.16, 0.34, 0.28  # of the lines; the rest are branches


@dataclass(frozen=True)
class CityPlan:
    """A place is a complex number: km east and north of the centre."""

    places: np.ndarray
    lines: list[Longs]
    radius: float


def city_plan(lines: int, stations: int, area: float, random: np.random.Generator) -> CityPlan:
    radius = _RADIUS_KM * np.sqrt(area)
    through, radial, orbital = (max(round(lines * s), 2) for s in (_THROUGH, _RADIAL, _ORBITAL))

    def headings(count: int, turn: float) -> np.ndarray:
        return np.exp(1j * turn * (np.arange(count) + random.uniform(0, 0.6, count)) / count)

    drawn = [
        way
        * radius
        * (random.uniform(0.2, 0.3) * np.linspace(-1, 1, 25) + 1j * random.normal(0, 0.06))
        for way in headings(through, np.pi)
    ]
    for way in headings(radial, 2 * np.pi):
        known = np.concatenate(drawn[:through])
        start = known[np.abs(known - way * radius * random.uniform(0.03, 0.12)).argmin()]
        drawn.append(_curve(start, way * radius * random.uniform(0.6, 1), 24, random))
    for number, way in enumerate(headings(orbital, 2 * np.pi)):
        ring = radius * (0.14, 0.45, 0.3, 0.62, 0.21)[number % 5] * random.uniform(0.9, 1.1)
        arc = way * ring * np.exp(1j * np.linspace(0, (0.2 * radius + 0.7 * ring) / ring, 18))
        known = np.concatenate(drawn)
        arc[0] = known[np.abs(known - arc[0]).argmin()]
        drawn.append(arc)
    for trunk in random.choice(radial, lines - len(drawn), replace=False):
        start = drawn[through + trunk][random.integers(10, 20)]
        away = start / abs(start) * np.exp(1j * random.choice([-0.7, 0.7]))
        drawn.append(_curve(start, start + away * radius * 0.3, 10, random))
    return _with_interchanges(drawn, stations, radius)


def _curve(start: complex, end: complex, stations: int, random: np.random.Generator) -> np.ndarray:
    """Stations lie further apart towards the end."""
    along = np.linspace(0, 1, stations)
    along = 0.6 * along + 0.4 * along**2
    return start + (end - start) * (along + 1j * random.normal(0, 0.04) * np.sin(np.pi * along))


def _with_interchanges(drawn: list[np.ndarray], stations: int, radius: float) -> CityPlan:
    """Joins the nearest stops of different lines until so many stations are left."""
    from scipy.cluster.hierarchy import DisjointSet
    from scipy.spatial import KDTree

    stops = np.concatenate(drawn)
    line = np.repeat(np.arange(len(drawn)), [len(own) for own in drawn])
    one, other = (
        KDTree(np.column_stack([stops.real, stops.imag])).query_pairs(3, output_type="ndarray").T
    )
    # In the suburbs a longer walk still makes an interchange.
    apart = np.abs(stops[one] - stops[other]) / (1 + 6 * np.abs(stops[one]) / radius)
    joined = DisjointSet(range(len(stops)))
    for at in np.lexsort((other, one, apart.round(9))):
        if joined.n_subsets <= stations:
            break
        lines = [set(line[list(joined.subset(int(end[at])))]) for end in (one, other)]
        if lines[0].isdisjoint(lines[1]):
            joined.merge(int(one[at]), int(other[at]))
    station = np.unique([joined[stop] for stop in range(len(stops))], return_inverse=True)[1]
    east, north = (
        np.bincount(station, part) / np.bincount(station) for part in (stops.real, stops.imag)
    )
    return CityPlan(east + 1j * north, [station[line == at] for at in range(len(drawn))], radius)
