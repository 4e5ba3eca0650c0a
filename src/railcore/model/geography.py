"""Distances between places given by latitude and longitude."""

import numpy as np

from railcore.model.columns import Floats, Longs, expand

_EARTH_RADIUS_METRES = 6_371_000.0


def points(latitude: Floats, longitude: Floats) -> Floats:
    """Places in space, in metres. Over a railway's distances the chord is as good as the arc."""
    lat, lon = np.radians(latitude), np.radians(longitude)
    directions = np.column_stack(
        [np.cos(lat) * np.cos(lon), np.cos(lat) * np.sin(lon), np.sin(lat)]
    )
    return np.asarray(directions * _EARTH_RADIUS_METRES)


def metres_between(first: Floats, second: Floats) -> Floats:
    metres: Floats = np.linalg.norm(first - second, axis=1)
    return metres


def pairs_within(places: Floats, metres: float) -> Longs:
    """Each unordered pair of places no further apart than `metres`; unknown places have none."""
    known = np.flatnonzero(np.isfinite(places).all(axis=1))
    if not len(known):
        return np.empty((0, 2), np.int64)
    # Only places that are near along the longest axis are compared. For a railway's stops that is
    # quicker than importing SciPy's trees.
    along = places[known, np.ptp(places[known], axis=0).argmax()]
    order = np.argsort(along, kind="stable")
    known, along = known[order], along[order]
    one, other = expand(np.arange(len(known)) + 1, np.searchsorted(along, along + metres, "right"))
    pairs = np.sort(np.column_stack([known[one], known[other]]), axis=1)
    near: Longs = pairs[metres_between(places[pairs[:, 0]], places[pairs[:, 1]]) <= metres]
    return near
