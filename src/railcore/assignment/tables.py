"""From flows on arcs to the tables that planners read."""

import numpy as np
import pandas as pd

from railcore.assignment.kernel import Entries, Solution
from railcore.assignment.network import EventNetwork, Kind
from railcore.assignment.travellers import Entering
from railcore.model.columns import Flags, Floats, Ints, starts_group, sum_by, texts_at
from railcore.model.demand import Rows
from railcore.model.timetable import Stations, Timetable, call_table

_DECIMALS = 9  # enough for every sum to hold, and few enough to hide rounding error


def route_measures(network: EventNetwork) -> Floats:
    """What the kernel adds up along routes: seconds on the clock, seconds waited, and changes."""
    arcs = network.arcs
    return np.stack([arcs.seconds, arcs.waiting, arcs.changing], axis=1, dtype=np.float64)


def load_table(
    timetable: Timetable, network: EventNetwork, flow: Floats, route_capacity: Floats
) -> pd.DataFrame:
    arcs, calls = network.arcs, timetable.calls

    def total(chosen: Flags, end: Ints, nodes: Ints) -> Floats:
        return sum_by(end, flow * chosen, network.nodes + 1).take(nodes)

    dwelling = arcs.kind == Kind.DWELL
    # Whoever stays aboard into another trip leaves one and joins the next, so that each balances.
    through = dwelling & starts_group(calls.trip)[arcs.call]
    getting_on_or_off = ~dwelling | through
    load = total(arcs.kind == Kind.DRIVE, arcs.tail, network.departure_node)
    route = timetable.trips.route[calls.trip]
    columns = {
        "boardings": total(getting_on_or_off, arcs.head, network.departure_node),
        "alightings": total(getting_on_or_off, arcs.tail, network.arrival_node),
        "load": load,
        "load_factor": load / route_capacity[route],
        "capacity": route_capacity[route],
        "stayed_aboard": total(through, arcs.head, network.departure_node),
    }
    named, counts = call_table(timetable), pd.DataFrame(columns).round(_DECIMALS)
    return pd.concat([named.loc[:, :"departure"], counts, named.loc[:, "station_name":]], axis=1)


def journey_table(
    stations: Stations, pairs: Rows, entering: Entering, solution: Solution
) -> pd.DataFrame:
    served = entering.served > 0
    pairs, passengers = pairs.take(served), entering.served[served]
    first_wait = entering.first_wait_seconds[served]
    clock, waiting, changes = solution.measures[served].T
    columns = {
        "origin": texts_at(stations.id, pairs.origin),
        "destination": texts_at(stations.id, pairs.destination),
        "passengers": passengers,
        "mean_journey_minutes": (clock + first_wait) / passengers / 60,
        "mean_wait_minutes": (waiting + first_wait) / passengers / 60,
        "mean_transfers": changes / passengers,
        "mean_cost_minutes": (solution.least_cost[served] + first_wait) / passengers / 60,
        "origin_name": texts_at(stations.name, pairs.origin),
        "destination_name": texts_at(stations.name, pairs.destination),
    }
    return pd.DataFrame(columns).sort_values(["origin", "destination"]).round(_DECIMALS)


def network_tables(
    network: EventNetwork, entries: Entries, flow: Floats
) -> dict[str, pd.DataFrame]:
    arcs = {
        "tail": network.tail,
        "head": network.head,
        "kind": pd.Series([kind.name.lower() for kind in Kind]).array.take(network.arcs.kind),
        "free_time": network.free_time,
        "capacity": network.capacity,
        "alpha": network.alpha,
        "beta": network.beta,
        "flow": flow,
    }
    demand = {
        "source": entries.source,
        "sink": np.repeat(entries.sink, np.diff(entries.first_entry)),
        "passengers": entries.passengers,
    }
    return {"network/arcs": pd.DataFrame(arcs), "network/demand": pd.DataFrame(demand)}
