"""The result of a search for stopping patterns."""

from typing import TYPE_CHECKING

import pandas as pd

from railcore.report.page import Page
from railcore.report.plotly_figure import plotly_figure
from railcore.report.proposal import ProposalResult
from railcore.report.tracks import matching_lines

if TYPE_CHECKING:
    from plotly.graph_objects import Figure


class StopsResult(ProposalResult):
    """The stops and times that `optimize_stops` recommends, beside the published timetable."""

    @property
    def patterns(self) -> pd.DataFrame:
        """A row for each stop that a train type makes."""
        return self._tables["patterns"]

    @property
    def chart(self) -> pd.DataFrame:
        """A row for each station on a train type's way, and whether it stops, before and after."""
        return self._tables["chart"]

    @property
    def changes(self) -> pd.DataFrame:
        """A row for each stop that a trip gains or loses."""
        return self._tables.get("changes", pd.DataFrame())

    @property
    def candidates(self) -> pd.DataFrame:
        """The timetables that were evaluated by assignment. Number 0 has the baseline's stops."""
        return self._tables["candidates"]

    @property
    def services(self) -> pd.DataFrame:
        """The number of the period's trains, by train type and path."""
        return self._tables["services"]

    @property
    def sections(self) -> pd.DataFrame:
        """The period's passengers by type and section, in the search's model and as assigned."""
        return self._tables["sections"]

    @property
    def journeys(self) -> pd.DataFrame:
        """Journey times for each origin and destination, before and after."""
        return self._tables["journeys"]

    @property
    def history(self) -> pd.DataFrame:
        """The objective of the search for a pattern, after each move of each restart."""
        return self._tables["history"]

    def plot_chart(self, line: str | None = None) -> "Figure":
        """The stopping chart before and after. `line` is any part of a name in `lines`."""
        from railcore.stopping.figures import stopping_chart

        return plotly_figure(stopping_chart(self.chart, self._line(line)))

    def plot_sections(self, line: str | None = None, direction: int | None = None) -> "Figure":
        """Load by type along a line, before and after; by default in the fuller direction."""
        from railcore.stopping.figures import loads_by_type

        return plotly_figure(loads_by_type(self.sections, self._line(line), direction))

    def plot_journeys(self) -> "Figure":
        """Each pair's journey time, before against after; the runner-up's if nothing changes."""
        from railcore.stopping.figures import journeys

        return plotly_figure(journeys(self.journeys, baseline_stays=not self.summary["chosen"]))

    def plot_history(self) -> "Figure":
        """The value against the patterns evaluated."""
        from railcore.stopping.figures import history

        return plotly_figure(history(self.history, self._summary["baseline_value"]))

    def plot_agreement(self) -> "Figure":
        """The flows of the search's model against those of the full assignment."""
        from railcore.stopping.figures import agreement

        return plotly_figure(agreement(self.sections))

    def _line(self, line: str | None) -> pd.DataFrame:
        from railcore.stopping.figures import express_lines

        lines = express_lines(self.chart, self.lines)
        return lines[matching_lines(list(lines), line)[0]]

    def _page(self) -> Page:
        from railcore.stopping.page import stops_page

        return stops_page(self._contents())

    def __repr__(self) -> str:
        kept = (
            "a new pattern"
            if self._summary.get("changed_stops", self._summary["chosen"])
            else "the baseline's pattern"
        )
        return (
            "<StopsResult: {kept}, verified cost {verified_cost:,.0f} passenger-minutes (published "
            "{published_verified_cost:,.0f})>"
        ).format(kept=kept, **self._summary)
