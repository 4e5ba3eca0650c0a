"""The result of dispatching."""

from typing import TYPE_CHECKING

import pandas as pd

from railcore.model.timetable import Timetable
from railcore.report.page import Page
from railcore.report.plotly_figure import plotly_figure
from railcore.report.result import Result

if TYPE_CHECKING:
    from plotly.graph_objects import Figure


class DispatchResult(Result):
    """The trains of one direction, each sent as late as it can be. Get one from `dispatch`."""

    @property
    def trains(self) -> pd.DataFrame:
        """A row for each train, with its dispatch time, headway, passengers and peak load."""
        return self._tables["dispatch"]

    @property
    def loads(self) -> pd.DataFrame:
        """A row for each train and station: who gets on and off, is on board, and is left."""
        return self._tables["loads"]

    @property
    def left_behind(self) -> pd.DataFrame:
        """A row for each station where passengers miss a train."""
        return self._tables["left_behind"]

    @property
    def timetable(self) -> Timetable:
        """The whole feed, with the dispatched trains in place of the baseline's."""
        return self._timetable("gtfs")

    def plot_trains(self) -> "Figure":
        """The time-distance diagram, coloured by load."""
        from railcore.dispatching.figures import trains

        return plotly_figure(trains(self.loads, self._tables["lines"]))

    def plot_loads(self) -> "Figure":
        """Each train's load along the line, against capacity."""
        from railcore.dispatching.figures import loads_along_line

        return plotly_figure(loads_along_line(self.loads, self._summary["settings"]))

    def plot_headways(self) -> "Figure":
        """The time since the train before, through the day."""
        from railcore.dispatching.figures import headways

        return plotly_figure(headways(self.trains))

    def _page(self) -> Page:
        from railcore.dispatching.page import dispatch_page

        return dispatch_page(self._contents())

    def __repr__(self) -> str:
        return (
            "<DispatchResult: {trains:,} trains, {left_behind:,.0f} passengers left behind, mean "
            "wait {mean_wait_minutes:.2f} min>"
        ).format_map(self._summary)
