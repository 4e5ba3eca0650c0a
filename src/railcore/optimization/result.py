"""The result of optimising a timetable."""

from typing import TYPE_CHECKING

import pandas as pd

from railcore.model.errors import InputError
from railcore.report.page import Page
from railcore.report.plotly_figure import plotly_figure
from railcore.report.proposal import ProposalResult
from railcore.report.tracks import matching_lines

if TYPE_CHECKING:
    from plotly.graph_objects import Figure


class OptimizeResult(ProposalResult):
    """The timetable that `optimize` proposes, beside the baseline.

    Clock times are seconds of the service day.
    """

    @property
    def changes(self) -> pd.DataFrame:
        """A row for each trip that was added, removed, moved, cut short or extended."""
        return self._tables["changes"]

    @property
    def service(self) -> pd.DataFrame:
        """A row for each stretch and period in which a route has more trains or fewer."""
        return self._tables["service"]

    @property
    def routes(self) -> pd.DataFrame:
        """Each route's trips and train-hours before and after, and how many trips changed."""
        return self._tables["routes"]

    @property
    def journeys(self) -> pd.DataFrame:
        """Mean journey figures for each origin and destination, before and after."""
        return self._tables["journeys"]

    @property
    def stations(self) -> pd.DataFrame:
        """Who gains and who loses, by the station and hour at which they set out."""
        return self._tables["stations"]

    @property
    def circulation(self) -> pd.DataFrame:
        """Each vehicle's day, from yard to yard."""
        return self._tables["circulation"]

    @property
    def simulation(self) -> pd.DataFrame:
        """Mean waits, journeys and delays of both timetables, over the same simulated days."""
        if "simulation" not in self._tables:
            raise InputError(
                "Nothing was simulated. That needs runs above 0, and a search that changes the "
                "timetable and is not interrupted."
            )
        return self._tables["simulation"]

    @property
    def convergence(self) -> pd.DataFrame:
        """The search's generalised journey time and train-hours, by moves and time."""
        return pd.DataFrame(self._summary["convergence"])

    def plot_gains(self, line: str | None = None) -> "Figure":
        """Minutes gained or lost by station and hour. `line` is any part of a name in `lines`."""
        from railcore.optimization.figures import gains_along

        name = matching_lines(self.lines["line"].unique().tolist(), line)[0]
        return plotly_figure(gains_along(self.lines[self.lines["line"] == name], self.stations))

    def plot_convergence(self) -> "Figure":
        """The gain against the moves tried."""
        from railcore.optimization.figures import convergence

        return plotly_figure(convergence(self.convergence, self._summary))

    def _page(self) -> Page:
        from railcore.optimization.page import optimize_page

        return optimize_page(self._contents())

    def __repr__(self) -> str:
        return (
            "<OptimizeResult: {changed_trips:,} trips changed, mean wait {mean_wait_minutes:.2f} "
            "min (baseline {baseline_mean_wait_minutes:.2f}), {train_hours:,.1f} train-hours "
            "(baseline {baseline_train_hours:,.1f})>"
        ).format_map(self._summary)
