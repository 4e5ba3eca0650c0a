"""The crowding equilibrium, on whose routes simulated passengers may set out."""

from dataclasses import dataclass
from typing import Self

import numpy as np

from railcore.assignment import kernel
from railcore.assignment.network import EventNetwork, Windows, build_network
from railcore.assignment.settings import AssignSettings
from railcore.assignment.travellers import by_pair, enter
from railcore.model.columns import Floats, Indices, Ints, Longs
from railcore.model.demand import Rows
from railcore.model.timetable import Timetable


@dataclass(frozen=True)
class _Bushes:
    """As cpp/simulation/variants.hpp describes them."""

    first_arc: Longs
    arc: Ints
    share: Floats


@dataclass(frozen=True)
class Equilibrium:
    network: EventNetwork
    cost: Floats
    sinks: Ints  # that have a bush
    bushes: _Bushes
    seconds: float

    @classmethod
    def solved(
        cls, timetable: Timetable, rows: Rows, capacity: Floats, settings: AssignSettings
    ) -> Self | None:
        """None if nobody travels. `rows` go by station number."""
        rows, pair = by_pair(rows, len(timetable.stations))
        network = build_network(timetable, capacity, Windows.empty(), settings)
        entering = enter(network, rows, pair)
        if not entering.served.any():
            return None
        kernel.require_room(network, entering.entries, settings, keep_bushes=True)
        found = kernel.solve(network, entering.entries, settings, keep_bushes=True)
        return cls(
            network, found.cost, entering.entries.sink, _Bushes(*found.bushes), found.seconds
        )

    def bushes_to(self, stations: Indices) -> _Bushes:
        """Empty for those to which nobody travels within the period."""
        own, sizes = self.bushes, np.zeros(len(stations), dtype=np.int64)
        sizes[np.isin(self.network.sink[stations], self.sinks)] = np.diff(own.first_arc)
        return _Bushes(np.append(0, np.cumsum(sizes)), own.arc, own.share)
