"""From a demand file to a Demand."""

import math

import numpy as np

from railcore.io.files import PathLike
from railcore.io.open_sheet import open_sheet
from railcore.model.clock import parse_clock
from railcore.model.demand import Demand, Places, Rows
from railcore.model.errors import Notice
from railcore.model.timetable import Timetable


def _count(text: str) -> float:
    if not 0 <= float(text) < math.inf:
        raise ValueError("write a number of passengers, 0 or more")
    return float(text)


def read_demand(source: PathLike, timetable: Timetable) -> Demand:
    notices: list[Notice] = []
    table = open_sheet(source, notices).read_named(
        ("origin", "destination", "start", "end", "passengers")
    )
    labels = np.unique(np.concatenate([table["origin"].texts, table["destination"].texts]))
    rows = Rows(
        table["origin"].positions_in(labels),
        table["destination"].positions_in(labels),
        table["start"].parse(parse_clock, np.int32),
        table["end"].parse(parse_clock, np.int32),
        table["passengers"].parse(_count, np.float64),
    )
    return Demand(places=Places(labels), rows=rows, source=str(source), notices=tuple(notices))
