"""From the names in a demand table to the timetable's stations."""

import numpy as np
import pandas as pd

from railcore.io.table import Table
from railcore.model.columns import Ints, Texts, sum_by
from railcore.model.demand import Places, Rows
from railcore.model.errors import Notice, quote
from railcore.model.names import UNKNOWN, StationFinder

BLANK = "(blank)"
_MOST_ADVISED = 100


def read_places(table: Table, finder: StationFinder) -> tuple[Places, Ints, Ints]:
    """The places, and each row's origin and destination among them."""
    origin, destination = table["origin"], table["destination"]
    texts = np.concatenate([origin.texts, destination.texts])
    labels: Texts = np.array([finder.label(text) or BLANK for text in texts], dtype=object)
    codes, distinct = pd.factorize(labels, sort=True)
    place = codes.astype(np.int32)
    return Places(distinct), place[origin.codes], place[len(origin.texts) :][destination.codes]


def unknown_name_notices(
    places: Places, rows: Rows, finder: StationFinder, source: str
) -> list[Notice]:
    """One notice for each name, the most travelled first, counting its passengers."""
    unknown = np.flatnonzero(finder.find_all(places.label) == UNKNOWN)
    if not len(unknown):
        return []
    arriving = rows.passengers * (rows.origin != rows.destination)
    passengers = sum_by(rows.origin, rows.passengers, len(places))
    passengers += sum_by(rows.destination, arriving, len(places))
    unknown = unknown[np.argsort(-passengers[unknown], kind="stable")]
    notices = []
    for rank, place in enumerate(unknown[passengers[unknown] > 0]):
        label = places.label[place]
        advice = finder.advice(label) if rank < _MOST_ADVISED else ""
        if label == BLANK:
            advice = "If a name stands for the rows below it, as in a pivot table, repeat it there."
        message = f"No one station matches {quote(label)}. {advice}".strip()
        notices.append(Notice("unmatched", source, message, float(passengers[place])))
    return notices
