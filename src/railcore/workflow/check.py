"""What was read, what was assumed, and what does not match, before anything is solved."""

from collections.abc import Mapping
from typing import Any

import numpy as np
import pandas as pd

from railcore.model.clock import format_clock
from railcore.model.demand import Demand
from railcore.model.errors import InputError, Notice, amount, listing
from railcore.model.rolling_stock import RollingStock, route_capacities
from railcore.model.screening import Reason, screen, timing_notices
from railcore.model.shared_settings import Period
from railcore.model.timetable import Timetable, call_stations
from railcore.operations.checker import count_conflicts
from railcore.operations.circulation import circulate
from railcore.operations.findings import fleet_notices, operations_table
from railcore.operations.rules import operations_of
from railcore.operations.settings import OperationsSettings
from railcore.operations.ways import way_notices
from railcore.report.page import Page, Section, Tile
from railcore.report.result import Result, notice_table, provenance
from railcore.report.unserved import unserved_section


class CheckResult(Result):
    """Counts of what was read, and the notices. Get one from `check`."""

    @property
    def routes(self) -> pd.DataFrame:
        """Each route's trips, stations, and first and last times in seconds of the service day."""
        return self._tables["routes"]

    @property
    def operations(self) -> pd.DataFrame:
        """Each rule and piece of infrastructure that was inferred or set, with its evidence."""
        if "operations" not in self._tables:
            raise InputError("This result was saved without operations.csv. Run check again.")
        return self._tables["operations"]

    def _page(self) -> Page:
        summary, routes = self.summary, self.routes
        tiles = [Tile(f"{summary[key]:,}", key.title()) for key in ("stations", "trips", "calls")]
        columns = {
            "Route": routes["route_name"],
            "Id": routes["route_id"],
            ">Trips": routes["trips"].map(amount),
            ">Stations": routes["stations"],
            ">First train": routes["departure"].map(format_clock),
            ">Last arrival": routes["arrival"].map(format_clock),
        }
        sections = [Section("Routes", tables=[pd.DataFrame(columns)])]
        if "fleet" in summary:
            tiles.append(Tile(f"{summary['train_hours']:,.1f}", "Train-hours"))
            tiles.append(Tile(f"{summary['fleet']:,}", "Vehicles"))
            sections.append(_operations_section(self.operations, summary["existing_conflicts"]))
        if "passengers" in summary:
            unmatched = summary["unmatched_passengers"]
            tiles.append(Tile(amount(summary["passengers"]), "Passengers"))
            tiles.append(Tile(amount(unmatched), "At unknown stations", warning=unmatched > 0))
            title = "Passengers who cannot be served"
            sections.append(
                unserved_section(self._tables["unserved"], summary["passengers"], title)
            )
        return Page("What railcore read", summary, self.notices, tiles, sections)

    def __repr__(self) -> str:
        counts = "{stations:,} stations, {trips:,} trips, {calls:,} calls".format_map(self.summary)
        return f"<CheckResult: {counts}, {len(self.notices):,} notices>"


def _operations_section(table: pd.DataFrame, conflicts: int) -> Section:
    place = table["station_name"].str.cat(table["other_station_name"], sep=" \N{EN DASH} ")
    in_seconds = ~table["kind"].isin(["yard", "multiple track"])
    value = table["value"].map("{:,.0f}".format, na_action="ignore").fillna("").astype(str)
    columns = {
        "What": table["kind"],
        "Where": place.where(table["other_station"] != "", table["station_name"]),
        ">Value": value.mask(in_seconds & (value != ""), value + " s"),
        "Evidence": table["evidence"],
    }
    text = (
        "GTFS describes no track, so this is read off the timetable. Correct it under [operations] "
        f"in a scenario. The timetable itself has {conflicts:,} conflicts under these rules, which "
        "a proposal may keep but not make worse."
    )
    return Section("Infrastructure and rules", text, tables=[pd.DataFrame(columns)])


def check(
    timetable: Timetable,
    demand: Demand | None = None,
    *,
    capacity: float | RollingStock | None = None,
    start: str | int | None = None,
    end: str | int | None = None,
    operations: Mapping[str, Any] | None = None,
) -> CheckResult:
    """Show what was read, assumed and inferred, and which demand the timetable cannot serve.

    Run it on new files before any model, and read the result's `notices`.

    Args:
        timetable: The trains of one service day, from `read_gtfs` or `timetable_from_lines`.
        demand: The passengers, if they are to be checked too.
        capacity: Nominal passengers per train, or a `RollingStock` that differs by route.
        start: Count only passengers who reach the platform from this time on, such as `07:00`.
        end: Count only passengers who reach the platform before this time.
        operations: Track, termini and fleet, with the keys of `[operations]` in a scenario. See
            docs/operations.md.
    """
    period = Period.checked({"start": start, "end": end})
    rules = operations_of(timetable, OperationsSettings.checked(operations or {}, "operations"))
    running = circulate(timetable, rules).figures()
    summary: dict[str, Any] = {
        "stations": len(np.unique(call_stations(timetable))),
        "routes": len(np.unique(timetable.trips.route)),
        "trips": len(timetable.trips),
        "calls": len(timetable.calls),
        **{key: running[key] for key in ("fleet", "train_hours", "empty_runs")},
        "existing_conflicts": count_conflicts(timetable, rules),
    }
    tables = {"routes": _route_table(timetable), "operations": operations_table(timetable, rules)}
    notices = [*timetable.notices, *way_notices(timetable), *fleet_notices(timetable, rules)]
    if demand is not None:
        rows, ledger = screen(demand, timetable, period)
        tables["unserved"] = unserved = ledger.table(timetable.stations)
        whole = (
            unserved
            if start is end is None
            else screen(demand, timetable, Period())[1].table(timetable.stations)
        )
        unmatched = whole["passengers"][whole["reason"] == Reason.UNKNOWN_STATION].sum()
        summary |= {"passengers": demand.passengers, "unmatched_passengers": float(unmatched)}
        notices += demand.notices
        notices += _unserved_notices(unserved, demand)
        notices += timing_notices(rows, timetable, demand.source)
        ends = np.concatenate([rows.origin, rows.destination])
        if len(idle := np.setdiff1d(call_stations(timetable), ends)):
            message = (
                f"Stations with trains and no demand: {listing(timetable.stations.name[idle])}."
            )
            notices.append(Notice("unmatched", demand.source, message, len(idle)))
        notices += route_capacities(capacity, timetable.routes)[1]
    summary |= provenance("check", timetable, demand) | {"settings": period.as_clocks()}
    tables["notices"] = notice_table(notices)
    return CheckResult(summary, tables, inputs=(timetable, demand))


def _unserved_notices(unserved: pd.DataFrame, demand: Demand) -> list[Notice]:
    """Unknown names have notices of their own."""
    notices = []
    for reason, rows in unserved[unserved["reason"] != Reason.UNKNOWN_STATION].groupby("reason"):
        top = rows.iloc[int(rows["passengers"].argmax())]
        message = (
            f"Passengers who cannot be served: {reason}. The largest pair is "
            f"{top['origin_name']} to {top['destination_name']}."
        )
        notices.append(Notice("unmatched", demand.source, message, rows["passengers"].sum()))
    return notices


def _route_table(timetable: Timetable) -> pd.DataFrame:
    route = timetable.trips.route[timetable.calls.trip]
    calls = timetable.calls.to_frame().assign(station=call_stations(timetable))
    table = calls.groupby(route).agg(
        trips=("trip", "nunique"),
        stations=("station", "nunique"),
        departure=("departure", "min"),
        arrival=("arrival", "max"),
    )
    routes = timetable.routes.take(table.index.to_numpy())
    table.insert(0, "route_id", routes.id)
    table.insert(1, "route_name", routes.name)
    return table
