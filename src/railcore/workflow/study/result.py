"""The results of a comparison and of a study."""

from collections.abc import Mapping
from typing import TYPE_CHECKING, Any, ClassVar

import pandas as pd

from railcore.model.timetable import Timetable
from railcore.report.page import Contents, Page
from railcore.report.plotly_figure import plotly_figure
from railcore.report.result import Result
from railcore.report.tracks import choose_track
from railcore.validation.result import ValidatedResult
from railcore.workflow.study.sides import assigned_tracks

if TYPE_CHECKING:
    from plotly.graph_objects import Figure


class ComparisonResult(Result):
    """Two timetables evaluated with the same passengers, as `compare` returns them.

    The figures of the first timetable have the prefix `baseline_`.
    """

    _NAMES: ClassVar[tuple[str, str]] = ("First", "Second")

    @property
    def parts(self) -> Mapping[str, Any]:
        """The result of each model that ran, by the name of its folder."""
        return self._parts

    @property
    def sections(self) -> pd.DataFrame:
        """Load, left behind and delay by section of track and half hour, before and after."""
        return self._tables["sections"]

    def plot_map(self, *, centre: bool = False) -> "Figure":
        """The network coloured by load, with a slider for the time, and a switch for before,
        after and the difference. `centre` gives the closer view that a dense network has."""
        from railcore.report.maps.drawing import chosen_view
        from railcore.report.maps.loads import load_maps

        maps = load_maps(self.sections, self._tables["stations"], self._NAMES)
        return plotly_figure(chosen_view(maps, centre))

    def plot_loads(
        self, line: str | None = None, direction: int | None = None, *, baseline: bool = False
    ) -> "Figure":
        """The time-distance diagram of the second timetable, or with `baseline` of the first.

        `line` is any part of a line's name; by default the fullest is drawn.
        """
        from railcore.report.load_figures import time_distance

        tracks = assigned_tracks(self._contents(), baseline)
        return plotly_figure(time_distance(choose_track(tracks, line, direction)))

    def _page(self) -> Page:
        from railcore.workflow.study.page import comparison_page

        return comparison_page(self._contents(), self._NAMES)

    def __repr__(self) -> str:
        return (
            "<{kind}: mean wait {mean_wait_minutes:.2f} min (from {baseline_mean_wait_minutes:.2f})"
            ", cost {cost:,.0f} (from {baseline_cost:,.0f})>"
        ).format(kind=type(self).__name__, **self._summary)


class StudyResult(ComparisonResult, ValidatedResult):
    """The baseline and the timetable that `study` proposes, both evaluated in the same way."""

    _NAMES = ("Baseline", "Proposed")

    @property
    def timetable(self) -> Timetable:
        """The proposed timetable. If no step helped, it is the baseline."""
        return self._timetable("gtfs")

    @property
    def steps(self) -> pd.DataFrame:
        """A row for the baseline and each step: whether it was kept, why, and its figures."""
        return self._tables["steps"]

    def _compared(self) -> Contents:
        return super()._compared().parts["baseline_assign"]

    def _page(self) -> Page:
        from railcore.workflow.study.page import study_page

        return study_page(self._contents(), self._NAMES)
