"""The result of planning the night."""

from typing import TYPE_CHECKING

import pandas as pd

from railcore.model.errors import InputError
from railcore.model.timetable import Timetable
from railcore.report.page import Page
from railcore.report.plotly_figure import plotly_figure
from railcore.report.result import Result
from railcore.report.tracks import matching_lines

if TYPE_CHECKING:
    from plotly.graph_objects import Figure


class NightResult(Result):
    """The late and early trains that `plan_night` proposes.

    Clock times are seconds of the service day.
    """

    @property
    def trains(self) -> pd.DataFrame:
        """A row for each train after the evening's `from` or before the morning's `until`."""
        return self._tables["trains"]

    @property
    def tradeoff(self) -> pd.DataFrame:
        """The profit and the trains of the best plan for each length of window."""
        return self._of_profit("tradeoff")

    @property
    def arrivals(self) -> pd.DataFrame:
        """Passengers by direction and span of time, as counted and by the exponential curve."""
        return self._of_profit("arrivals")

    @property
    def fits(self) -> pd.DataFrame:
        """The exponential curve of demand for each direction and period, and how well it fits."""
        return self._of_profit("fits")

    @property
    def sections(self) -> pd.DataFrame:
        """The window that each section of track gets, before and after. It needs a feed."""
        self._require_feed()
        return self._tables["sections"]

    @property
    def changes(self) -> pd.DataFrame:
        """A row for each trip that was moved, cut short or removed to clear a window."""
        return self._of_clearing("changes")

    @property
    def connections(self) -> pd.DataFrame:
        """The pairs of stations whose last connection is earlier or gone because of the window."""
        return self._of_clearing("connections")

    @property
    def timetable(self) -> Timetable:
        """The whole feed, with these trains in place of the baseline's late and early ones."""
        return self._timetable("gtfs")

    def plot_tradeoff(self) -> "Figure":
        """Profit and passengers lost against the window."""
        from railcore.night.figures import tradeoff

        return plotly_figure(tradeoff(self.tradeoff, self._summary))

    def plot_arrivals(self, line: str | None = None) -> "Figure":
        """Passengers and trains across midnight. `line` is any part of a name in `trains`."""
        from railcore.night.figures import arrivals_of, directions

        name = matching_lines(directions(self.arrivals), line)[0]
        return plotly_figure(arrivals_of(name, self.arrivals, self.trains))

    def plot_trains(self, line: str | None = None) -> "Figure":
        """Both directions of a line across midnight, with the window of each section."""
        from railcore.night.figures import changed_tracks, line_across_midnight

        self._require_feed()
        return plotly_figure(line_across_midnight(*changed_tracks(self._tables), line))

    def _of_profit(self, table: str) -> pd.DataFrame:
        if table not in self._tables:
            raise InputError(
                f"This result has no {table}, because it cleared a window. For the profit model, "
                "use plan_night without track_window."
            )
        return self._tables[table]

    def _of_clearing(self, table: str) -> pd.DataFrame:
        if table not in self._tables:
            raise InputError(f"This result has no {table}, because it had no track_window.")
        return self._tables[table]

    def _require_feed(self) -> None:
        if "sections" not in self._tables:
            raise InputError("This result has no sections of track, because it had no feed.")

    def _page(self) -> Page:
        from railcore.night.page import night_page

        return night_page(self._contents())

    def __repr__(self) -> str:
        return (
            "<NightResult: {evening_trains} evening and {morning_trains} morning trains, last "
            "{last_train}, first {first_train}, window {window_minutes:.0f} min>"
        ).format_map(self._summary)
