"""The result of a simulation."""

from typing import TYPE_CHECKING

import pandas as pd

from railcore.model.errors import InputError, quote, suggestion
from railcore.model.names import fold
from railcore.model.timetable import Timetable
from railcore.report.page import Page
from railcore.report.plotly_figure import plotly_figure
from railcore.report.tracks import (
    Track,
    choose_track,
    find_tracks,
    matching_lines,
    runs_between_calls,
)
from railcore.validation.result import ValidatedResult

if TYPE_CHECKING:
    from plotly.graph_objects import Figure


class SimulationResult(ValidatedResult):
    """A day as it ran in `simulate`. Clock times in its tables are seconds of the service day."""

    @property
    def calls(self) -> pd.DataFrame:
        """A row for each call: times as planned and as run, dwell, counts and delay."""
        return self._tables["calls"]

    @property
    def passengers(self) -> pd.DataFrame:
        """A row for each passenger, served or not, in order of entry."""
        return self._tables["passengers"]

    @property
    def unserved(self) -> pd.DataFrame:
        """Passengers whom no train takes, by pair and reason."""
        return self._tables["unserved"]

    @property
    def totals(self) -> pd.DataFrame:
        """Trains, passengers and delay by station, direction and period."""
        return self._tables["totals"]

    @property
    def stations(self) -> pd.DataFrame:
        """Entries and exits by station and period."""
        return self._tables["stations"]

    @property
    def proposed_dwell(self) -> pd.DataFrame:
        """The dwell to schedule by station, direction and period, and the remedy for delay."""
        return self._tables["proposed_dwell"]

    @property
    def runs(self) -> pd.DataFrame:
        """The headline figures of each simulated day."""
        return self._tables["runs"]

    @property
    def statistics(self) -> pd.DataFrame:
        """Each headline figure's mean with its 95% confidence interval, and its percentiles."""
        return self._tables["statistics"]

    @property
    def lines(self) -> pd.DataFrame:
        """The stations of each line that figures can be drawn for."""
        return self._tables["lines"]

    @property
    def incident_lines(self) -> pd.DataFrame:
        """By route: the trips that the incident holds, delays or cancels, and passengers' loss."""
        return self._incident_table("incident_lines")

    @property
    def incident_spread(self) -> pd.DataFrame:
        """The trains that the incident delays or cancels, by route, station and five minutes."""
        return self._incident_table("incident_spread")

    @property
    def incident_losses(self) -> pd.DataFrame:
        """The time that passengers lose to the incident, by pair of stations."""
        return self._incident_table("incident_losses")

    @property
    def timetable(self) -> Timetable:
        """The timetable as it ran."""
        return self._timetable("gtfs")

    def retimed(self) -> Timetable:
        """Return the planned timetable with those proposed dwells that save passengers time."""
        if "proposed_gtfs" not in self._timetables:
            raise InputError("The timetable was not retimed. Simulate with retime=True.")
        return self._timetable("proposed_gtfs")

    def plot_trains(self, line: str | None = None, direction: int | None = None) -> "Figure":
        """Planned against actual trains in time and distance; by default on the latest line.

        `line` is any part of a name in `lines`. Direction 0 follows the order of that table.
        """
        from railcore.simulation.figures import planned_and_actual

        return plotly_figure(planned_and_actual(self._track(line, direction)))

    def plot_delays(self, line: str | None = None, direction: int | None = None) -> "Figure":
        """Mean delay by station along a line. The arguments are those of `plot_trains`."""
        from railcore.simulation.figures import delay_by_station

        return plotly_figure(delay_by_station(self._track(line, direction)))

    def plot_incident(self, line: str | None = None) -> "Figure":
        """The incident's delay by station and time along a line; by default the one worst hit."""
        from railcore.simulation.incident_figures import spread_along, worst_first

        lines = worst_first(self.incident_spread, self.lines)
        return plotly_figure(
            spread_along(self.incident_spread, lines[matching_lines(list(lines), line)[0]])
        )

    def plot_dwell(self, station: str | None = None) -> "Figure":
        """Scheduled against required dwell through the day; by default where it overruns most."""
        from railcore.simulation.figures import dwell_by_station, worst_dwell_station

        found = worst_dwell_station(self.calls) if station is None else self._station(station)
        own = (table[table["station"] == found] for table in (self.calls, self.proposed_dwell))
        return plotly_figure(dwell_by_station(*own)[found])

    def plot_left_behind(self) -> "Figure":
        """Passengers whom full trains leave behind, by station and time."""
        from railcore.simulation.figures import left_behind

        return plotly_figure(left_behind(self.calls))

    def plot_entries(self, station: str | None = None) -> "Figure":
        """Entries and exits through the day, at one station or at all together."""
        from railcore.simulation.figures import entries_by_time

        if station is None:
            return plotly_figure(entries_by_time(self.stations, "all stations"))
        own = self.calls[self.calls["station"] == self._station(station)].iloc[0]
        at_station = self.stations[self.stations["station"] == own["station"]]
        return plotly_figure(entries_by_time(at_station, own["station_name"]))

    def plot_stations(self) -> "Figure":
        """The day's entries and exits at the busiest stations."""
        from railcore.simulation.figures import entries_by_station

        return plotly_figure(entries_by_station(self.stations))

    def _incident_table(self, name: str) -> pd.DataFrame:
        if name not in self._tables:
            raise InputError("This result has no incident. Simulate with delays or blockages.")
        return self._tables[name]

    def _station(self, given: str) -> str:
        known = self.calls[["station", "station_name"]].drop_duplicates()
        for column in known.columns:
            if len(found := known["station"][known[column].map(fold) == fold(given)]):
                return str(found.iloc[0])
        hint = suggestion(given, known["station_name"]) or " Give its id or name."
        raise InputError(f"No train calls at {quote(given)}.{hint}")

    def _track(self, line: str | None, direction: int | None) -> Track:
        tracks = find_tracks(runs_between_calls(self.calls), self.lines)
        return choose_track(tracks, line, direction, by="delay")

    def _page(self) -> Page:
        from railcore.simulation.page import simulation_page

        return simulation_page(self._contents())

    def __repr__(self) -> str:
        return (
            "<SimulationResult: {served:,.0f} of {passengers:,} passengers served, "
            "{left_behind_passengers:,.0f} left behind, up to {max_delay_seconds:,.0f} s late>"
        ).format_map(self._summary)
