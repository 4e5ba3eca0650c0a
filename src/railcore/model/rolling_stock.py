"""The trains that run each route."""

from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from numbers import Real
from typing import Any

import numpy as np

from railcore.model.columns import Columns, Flags, Floats, Ints
from railcore.model.errors import InputError, Notice, listing, quote
from railcore.model.shared_settings import USUAL_STOCK
from railcore.model.timetable import Routes, routes_called

# The least and the most of each setting, and what to give.
_RANGES = {
    "capacity": (1, 1e9, "the passengers a train holds, at least 1"),
    "cars": (1, 1000, "a whole number of cars, from 1 to 1,000"),
    "doors": (1, 1000, "the doors on one side of a car, from 1 to 1,000"),
    "car_capacity": (1, 1e9, "the passengers a car holds, at least 1"),
    "max_load": (0.01, 10, "the most that a train takes over its capacity, such as 1.2"),
}
_RIVALS = {"capacity": "car_capacity", "car_capacity": "capacity"}


@dataclass(frozen=True)
class RollingStock:
    """What a train holds. Whatever is left out takes a default, which a notice reports.

    Args:
        capacity: Nominal passengers per train: the load that counts as 100%.
        cars: Cars per train. With a `capacity`, by default one for each 210 passengers.
        doors: Doors on one side of a car.
        car_capacity: Nominal passengers per car, in place of `capacity`.
        max_load: The most that a train takes, as a multiple of its nominal capacity. Assignment
            ignores it.
        routes: Another `RollingStock` for each route that differs, by the route's id or name.
    """

    capacity: float | None = None
    cars: int | None = field(default=None, kw_only=True)
    doors: int | None = field(default=None, kw_only=True)
    car_capacity: float | None = field(default=None, kw_only=True)
    max_load: float | None = field(default=None, kw_only=True)
    routes: Mapping[str, "RollingStock"] = field(default_factory=dict, kw_only=True)

    def __post_init__(self) -> None:
        for name, (least, most, wanted) in _RANGES.items():
            value: Any = getattr(self, name)
            fits = isinstance(value, Real) and least <= float(value) <= most
            if value is not None and (not fits or (name in ("cars", "doors") and value % 1)):
                raise InputError(f"{name} cannot be {quote(value)}: give {wanted}.")
        if self.capacity is not None and self.car_capacity is not None:
            raise InputError("Give capacity or car_capacity, not both.")
        if not all(isinstance(stock, RollingStock) for stock in self.routes.values()):
            raise InputError("Give each route a RollingStock, as in {'red': RollingStock(900)}.")
        object.__setattr__(self, "routes", dict(self.routes))


def overridden_stock(given: float | RollingStock | None, **values: Any) -> RollingStock:
    """With those of the values that are not None on every route."""
    stock = given if isinstance(given, RollingStock) else RollingStock(given)
    values = {name: value for name, value in values.items() if value is not None}
    cleared: dict[str, Any] = {
        key: None for name in values for key in (name, _RIVALS.get(name, name))
    }
    routes = {key: replace(own, **cleared) for key, own in stock.routes.items()}
    return replace(stock, **cleared | values, routes=routes)


@dataclass(frozen=True, eq=False, repr=False)
class RouteStock(Columns):
    """A row for each route."""

    capacity: Floats
    limit: Ints  # the most passengers that a train takes
    doors: Ints  # of the whole train


def route_stock(
    given: float | RollingStock | None, routes: Routes, used: tuple[str, ...] = tuple(USUAL_STOCK)
) -> tuple[RouteStock, list[Notice]]:
    """Each route's trains, and what had to be assumed of the settings that are `used`."""
    stock = overridden_stock(given)
    values = {name: np.full(len(routes), getattr(stock, name) or np.nan, float) for name in _RANGES}
    notices = []
    for key, own in stock.routes.items():
        named = routes_called(routes, key)
        if not named.any():
            message = (
                f"Rolling stock is set for route {quote(key)}, which is not among the routes "
                f"that run ({listing(routes.id)})."
            )
            notices.append(Notice("unmatched", "rolling stock", message))
        for name in (name for name in _RANGES if getattr(own, name) is not None):
            values[_RIVALS.get(name, name)][named] = np.nan
            values[name][named] = getattr(own, name)

    missing = {name: np.isnan(values[name]) for name in _RANGES}
    full = {
        name: np.where(missing[name], value, values[name]) for name, value in USUAL_STOCK.items()
    }
    # A larger train has more doors, or else it would only take longer to fill and to empty.
    sized = missing["cars"] & ~missing["capacity"]
    cars = np.floor(values["capacity"][sized] / USUAL_STOCK["car_capacity"] + 0.5)
    full["cars"][sized] = cars.clip(*_RANGES["cars"][:2])
    by_cars = full["cars"] * full["car_capacity"]
    capacity = np.where(missing["capacity"], by_cars, values["capacity"])
    guessed = missing["capacity"] & (missing["car_capacity"] | missing["cars"])
    for size in np.unique(capacity[guessed]):
        what = f"hold {size:,.0f} passengers. Set --capacity"
        notices.append(_assumed(routes, guessed & (capacity == size), what))
    for count in np.unique(full["cars"][sized]) if "cars" in used else ():
        what = f"have {count:.0f} {'car' if count == 1 else 'cars'}, to suit their capacity"
        notices.append(_assumed(routes, sized & (full["cars"] == count), f"{what}. Set --cars"))
    missing["cars"] &= ~sized
    guesses = {
        "cars": "have {cars} cars. Set --cars",
        "doors": "have {doors} doors a side on each car. Set --doors",
        "max_load": "fill to {max_load:.0%} of capacity at most. Set --max-load",
    }
    notices += [
        _assumed(routes, missing[name], what.format_map(USUAL_STOCK))
        for name, what in guesses.items()
        if name in used and missing[name].any()
    ]
    limit = np.clip(np.floor(full["max_load"] * capacity + 1e-9), 1, 10**7).astype(np.int32)
    return RouteStock(capacity, limit, (full["cars"] * full["doors"]).astype(np.int32)), notices


def _assumed(routes: Routes, marked: Flags, what: str) -> Notice:
    which = "" if marked.all() else f" on {listing(routes.id[marked])}"
    message = f"Trains{which} are taken to {what}, or [rolling_stock] in a scenario."
    return Notice("assumed", "rolling stock", message, int(marked.sum()))


def route_capacities(
    given: float | RollingStock | None, routes: Routes
) -> tuple[Floats, list[Notice]]:
    """Each route's train capacity, and what had to be assumed."""
    stock, notices = route_stock(given, routes, used=())
    return stock.capacity, notices
