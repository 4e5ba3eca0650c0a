"""How many passengers have come by each moment."""

import numpy as np

from railcore.model.columns import Floats, Indices, sum_by

INSTANT = 2.0**-10  # those who come at one second are spread over this much before it


def spread(start: Floats, end: Floats) -> Floats:
    """Starts that lie before their ends, so that every curve is continuous."""
    return np.minimum(start, end - INSTANT)


def cumulative(
    times: Floats, start: Floats, end: Floats, passengers: Floats, column: Indices, columns: int
) -> Floats:
    """A row for each of the sorted `times`, which must include every start and end."""
    first, last = np.searchsorted(times, start), np.searchsorted(times, end)
    size, shape = len(times) * columns, (len(times), columns)
    # Counted apart, because the huge rate of an instant would leave its rounding error in the sum.
    whole = passengers * (last == first + 1)
    rate = (passengers - whole) / (end - start)
    first, last = first * columns + column, last * columns + column
    rates = (sum_by(first, rate, size) - sum_by(last, rate, size)).reshape(shape).cumsum(axis=0)
    come = sum_by(last, whole, size).reshape(shape)
    come[1:] += rates[:-1].clip(0) * (times[1:] - times[:-1])[:, np.newaxis]
    return come.cumsum(axis=0)
