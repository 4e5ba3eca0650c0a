"""The `metro` example: a synthetic weekday on Shanghai's line 8, as it was in January 2013.

Its size follows the study that the dwell model comes from: 699,785 taps, long and short workings,
trains 165 s apart in the morning peak and 220 s in the evening, and some thousands left behind.
"""

import datetime
from typing import Any

import numpy as np

from railcore.examples.stations import stations_along
from railcore.model.clock import parse_clock
from railcore.model.columns import Floats
from railcore.model.demand import Demand, Places, Rows
from railcore.model.plain import railway
from railcore.model.timetable import Stations, Timetable

PASSENGERS = 699_785
# Metres along the line, and the pull as a home and as a workplace. Hubs stand for the lines beyond.
_LINE = {
    "Shiguang Road": (0, 2.2, 0.5),
    "Nenjiang Road": (882, 1.8, 0.5),
    "Xiangyin Road": (1962, 1.4, 0.6),
    "Huangxing Park": (3010, 1.0, 0.5),
    "Middle Yanji Road": (3936, 1.4, 0.6),
    "Huangxing Road": (5209, 1.0, 0.7),
    "Jiangpu Road": (6258, 1.2, 1.0),
    "Anshan Xincun": (7136, 1.2, 0.8),
    "Siping Road": (7964, 1.8, 3.5),
    "Quyang Road": (9021, 1.0, 0.8),
    "Hongkou Football Stadium": (10501, 1.6, 2.8),
    "North Xizang Road": (11778, 1.2, 0.7),
    "Zhongxing Road": (13004, 0.8, 0.6),
    "Qufu Road": (14239, 0.6, 1.0),
    "People's Square": (15320, 4.0, 13.0),
    "Dashijie": (16081, 0.4, 2.0),
    "Laoximen": (17085, 1.8, 4.5),
    "Lujiabang Road": (17910, 2.2, 5.5),
    "South Xizang Road": (19073, 1.8, 4.2),
    "China Art Museum": (21114, 0.2, 0.4),
    "Yaohua Road": (21858, 2.6, 3.2),
    "Chengshan Road": (22806, 2.0, 0.6),
    "Yangsi": (24004, 1.6, 0.5),
    "Oriental Sports Center": (25597, 1.6, 1.2),
    "Lingzhao Xincun": (26917, 1.3, 0.3),
    "Luheng Road": (29650, 1.0, 0.3),
    "Pujiang Town": (32105, 0.7, 0.3),
    "Jiangyue Road": (33528, 0.7, 0.3),
    "Lianhang Road": (34578, 0.5, 0.4),
    "Aerospace Museum": (36020, 1.6, 0.3),
}
_METRES, _HOMES, _JOBS = np.array(list(_LINE.values())).T
_COORDINATES = {
    0: (31.322, 121.532),
    4: (31.289, 121.535),
    5: (31.279, 121.528),
    8: (31.275, 121.501),
    10: (31.271, 121.479),
    11: (31.263, 121.469),
    14: (31.233, 121.475),
    18: (31.202, 121.490),
    20: (31.178, 121.495),
    22: (31.161, 121.493),
    23: (31.153, 121.480),
    24: (31.141, 121.490),
    29: (31.061, 121.512),
}
_SHORT_END, _CENTRE = 23, 14
# From each time on, the seconds between trains at People's Square.
_HEADWAYS = {"05:40": 360, "07:10": 165, "09:20": 300, "16:50": 220, "19:30": 330, "22:00": 450}
_LAST_TRAIN = "23:10"
_WILLING_METRES = 9000
# Going to work, going home, and all else: share, mean hour and spread in hours.
_PURPOSES = ((0.33, 8.3, 0.76), (0.285, 18.2, 1.22), (0.385, 14.3, 4.6))
_OPEN, _CLOSED = 5.7, 22.5


def _passing_times() -> list[int]:
    times, changes = [parse_clock(next(iter(_HEADWAYS)))], list(map(parse_clock, _HEADWAYS))
    while times[-1] < parse_clock(_LAST_TRAIN):
        times.append(
            times[-1] + list(_HEADWAYS.values())[np.searchsorted(changes, times[-1], "right") - 1]
        )
    return times


def timetable() -> Timetable:
    stations = stations_along("S", list(_LINE), _METRES, _COORDINATES)
    running = np.round((np.diff(_METRES) / 18 + 32) / 5).astype(int) * 5
    dwell = np.where(_JOBS > 10, 45, np.where(_JOBS > 2.5, 35, 30))
    trains = []
    for direction, way in enumerate((slice(None), slice(None, None, -1))):
        places = np.arange(len(stations))[way]
        leaves = np.append(0, np.cumsum(running[way] + dwell[way][1:]))
        leaves -= leaves[places == _CENTRE]
        for number, passes in enumerate(reversed(_passing_times())):
            made = places <= (_SHORT_END if number % 2 else len(stations))
            departure = passes + leaves[made]
            times = (departure - dwell[way][made], departure)
            trains.append((0, direction, places[made], *times))
    return railway(datetime.date(2013, 1, 14), "Asia/Shanghai", stations, {"8": "Line 8"}, trains)


def settings(timetable: Timetable) -> str:
    return "[rolling_stock]\ncars = 6\ndoors = 4\ncar_capacity = 210\nmax_load = 1.2\n"


def demand(stations: Stations, seed: int) -> Demand:
    """A gravity model, as single taps. Those who travel further to work leave earlier."""
    random = np.random.default_rng(seed)
    metres = np.abs(_METRES[:, np.newaxis] - _METRES)

    def gravity(push: Floats, pull: Floats) -> Floats:
        drawn = pull * np.exp(-metres / _WILLING_METRES) * np.minimum(metres / 3000, 1)
        pairs: Floats = push[:, np.newaxis] * drawn / drawn.sum(axis=1, keepdims=True)
        return pairs / float(pairs.sum())

    to_work = gravity(_HOMES, _JOBS)
    others = gravity(_HOMES + _JOBS, _HOMES + _JOBS)
    share, mean, spread = np.array(_PURPOSES).T
    chances = share[:, np.newaxis, np.newaxis] * np.array([to_work, to_work.T, others])
    cell = random.choice(chances.size, PASSENGERS, p=chances.ravel())
    purpose, origin, destination = np.unravel_index(cell, chances.shape)
    hour = np.zeros(PASSENGERS)
    while len(shut := np.flatnonzero((hour < _OPEN) | (hour > _CLOSED))):
        hour[shut] = random.normal(mean[purpose[shut]], spread[purpose[shut]])
        hour[shut] -= (purpose[shut] == 0) * metres[origin[shut], destination[shut]] / 40_000
    tap = (hour * 3600).astype(np.int32)
    rows: Any = (origin, destination, tap, tap, np.ones(PASSENGERS))
    in_order = Rows(*rows).take(np.argsort(tap, kind="stable"))
    return Demand(places=Places(stations.id), rows=in_order, synthetic=True)
