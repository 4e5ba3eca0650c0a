"""The trains that run each route."""

import math
from collections.abc import Mapping
from dataclasses import dataclass, field
from numbers import Real

import numpy as np

from railcore.model.columns import Floats
from railcore.model.errors import InputError, Notice, listing, quote
from railcore.model.timetable import Routes

DEFAULT_CAPACITY = 1260.0  # six cars of 210


@dataclass(frozen=True)
class RollingStock:
    """Nominal train capacity: the load that counts as 100%, not a limit.

    `routes` gives other stock to single routes, by id or name.
    """

    capacity: float | None = None
    routes: Mapping[str, "RollingStock"] = field(default_factory=dict, kw_only=True)

    def __post_init__(self) -> None:
        capacity = self.capacity
        if capacity is not None and not (isinstance(capacity, Real) and 1 <= capacity < math.inf):
            raise InputError(
                f"capacity cannot be {quote(capacity)}: give the passengers a train holds, "
                "at least 1."
            )
        if not all(isinstance(stock, RollingStock) for stock in self.routes.values()):
            raise InputError("Give each route a RollingStock, as in {'red': RollingStock(900)}.")
        object.__setattr__(self, "routes", dict(self.routes))


def route_capacities(
    given: float | RollingStock | None, routes: Routes
) -> tuple[Floats, list[Notice]]:
    """Each route's train capacity, and what had to be assumed."""
    stock = given if isinstance(given, RollingStock) else RollingStock(given)
    capacities = np.full(len(routes), stock.capacity or np.nan)
    notices = []
    for key, own in stock.routes.items():
        named = routes.id == key if key in routes.id else routes.name == key
        if not named.any():
            message = (
                f"Rolling stock is set for route {quote(key)}, which is not among the routes "
                f"that run ({listing(routes.id)})."
            )
            notices.append(Notice("unmatched", "rolling stock", message))
        elif own.capacity is not None:
            capacities[named] = own.capacity
    if (missing := np.isnan(capacities)).any():
        which = "" if missing.all() else f" on {listing(routes.id[missing])}"
        message = (
            f"Trains{which} are taken to hold {DEFAULT_CAPACITY:,.0f} passengers. "
            "Set --capacity, or [rolling_stock] in a scenario."
        )
        notices.append(Notice("assumed", "rolling stock", message, int(missing.sum())))
    return np.where(missing, DEFAULT_CAPACITY, capacities), notices
