"""The result of an assignment."""

from pathlib import Path
from typing import TYPE_CHECKING

import pandas as pd

from railcore.io.tntp import write_tntp
from railcore.model.columns import Floats
from railcore.model.errors import InputError
from railcore.model.problem import FlowProblem
from railcore.report.page import Page
from railcore.report.plotly_figure import plotly_figure
from railcore.report.tracks import Track, choose_track, find_tracks, runs_between_calls
from railcore.validation.result import ValidatedResult

if TYPE_CHECKING:
    from plotly.graph_objects import Figure


class AssignmentResult(ValidatedResult):
    """How full each train is, as `assign` finds it. Clock times are seconds of the service day."""

    @property
    def loads(self) -> pd.DataFrame:
        """A row for each call: boardings, alightings and the load on leaving."""
        return self._tables["loads"]

    @property
    def journeys(self) -> pd.DataFrame:
        """A row for each origin and destination, with the served passengers and their means."""
        return self._tables["journeys"]

    @property
    def unserved(self) -> pd.DataFrame:
        """Passengers whom no train takes, by pair and reason."""
        return self._tables["unserved"]

    @property
    def convergence(self) -> pd.DataFrame:
        """The relative gap by iteration and time."""
        return pd.DataFrame(self._summary["convergence"])

    @property
    def lines(self) -> pd.DataFrame:
        """The stations of each line that figures can be drawn for."""
        return self._tables["lines"]

    @property
    def network(self) -> FlowProblem:
        """The exact problem that was solved. It is kept only with `export_network`."""
        tables = (self._exported("arcs").drop(columns=["kind", "flow"]), self._exported("demand"))
        return FlowProblem(**{name: table[name] for table in tables for name in table.columns})

    @property
    def network_flow(self) -> Floats:
        """The flow on each arc of `network`."""
        return self._exported("arcs")["flow"].to_numpy()

    def _exported(self, table: str) -> pd.DataFrame:
        if f"network/{table}" not in self._tables:
            raise InputError("The network was not kept. Assign with export_network=True.")
        return self._tables[f"network/{table}"]

    def plot_loads(self, line: str | None = None, direction: int | None = None) -> "Figure":
        """The time-distance diagram of a line, coloured by load; by default the fullest.

        `line` is any part of a name in `lines`. Direction 0 follows the order of that table.
        """
        from railcore.report.load_figures import time_distance

        return plotly_figure(time_distance(self._track(line, direction)))

    def plot_sections(self, line: str | None = None, direction: int | None = None) -> "Figure":
        """Load by section and time. The arguments are those of `plot_loads`."""
        from railcore.report.load_figures import load_by_section

        return plotly_figure(load_by_section(self._track(line, direction)))

    def plot_convergence(self) -> "Figure":
        """The relative gap against solving time."""
        from railcore.report.convergence import convergence

        return plotly_figure(convergence(self.convergence, self._summary["settings"]["gap"]))

    def _track(self, line: str | None, direction: int | None) -> Track:
        tracks = find_tracks(runs_between_calls(self.loads), self.lines)
        return choose_track(tracks, line, direction)

    def _page(self) -> Page:
        from railcore.assignment.page import assignment_page

        return assignment_page(self._contents())

    def _write_further_files(self, folder: Path) -> None:
        if "network/arcs" in self._tables and self._summary["settings"]["departure_choice"]:
            write_tntp(
                self.network, folder / "network/rail_net.tntp", folder / "network/rail_trips.tntp"
            )

    def __repr__(self) -> str:
        return (
            "<AssignmentResult: {served:,.0f} of {passengers:,.0f} passengers served, peak load "
            "{max_load_factor:.0%}, gap {relative_gap:.1e}, stopped by {stop_reason}>"
        ).format_map(self._summary)
