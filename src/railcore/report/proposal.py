"""What results share that propose a timetable and evaluate it beside the baseline's."""

from typing import TYPE_CHECKING

import pandas as pd

from railcore.model.timetable import Timetable
from railcore.report.page import Contents, Section
from railcore.report.plotly_figure import plotly_figure
from railcore.report.result import Result
from railcore.report.tracks import (
    MOST_RUNS,
    Track,
    choose_track,
    find_tracks,
    fitting_a_page,
    runs_between_calls,
)

if TYPE_CHECKING:
    from plotly.graph_objects import Figure

_HOW_TO_READ = (
    "Load is passengers on board over nominal capacity, by assignment. Drag to zoom, and hover "
    "over a train for its figures."
)


class ProposalResult(Result):
    @property
    def timetable(self) -> Timetable:
        """The proposed timetable."""
        return self._timetable("gtfs")

    @property
    def loads(self) -> pd.DataFrame:
        """A row for each call of the proposed timetable, as `assign` gives it."""
        return self._tables["loads"]

    @property
    def baseline_loads(self) -> pd.DataFrame:
        """A row for each call of the baseline, as `assign` gives it."""
        return self._tables["baseline_loads"]

    @property
    def unserved(self) -> pd.DataFrame:
        """Passengers whom no train of the proposed timetable takes, by pair and reason."""
        return self._tables["unserved"]

    @property
    def lines(self) -> pd.DataFrame:
        """The stations of each line that diagrams can be drawn for."""
        return self._tables["lines"]

    def plot_loads(
        self, line: str | None = None, direction: int | None = None, *, baseline: bool = False
    ) -> "Figure":
        """The time-distance diagram of the proposal, or with `baseline` of the baseline.

        `line` is any part of a name in `lines`. Direction 0 follows the order of that table.
        """
        from railcore.report.load_figures import time_distance

        return plotly_figure(
            time_distance(choose_track(_tracks(self._contents(), baseline), line, direction))
        )


def _tracks(contents: Contents, baseline: bool) -> list[Track]:
    loads = contents.tables["baseline_loads" if baseline else "loads"]
    return find_tracks(runs_between_calls(loads), contents.tables["lines"])


def proposal_diagrams(contents: Contents) -> Section:
    return diagram_section(
        _tracks(contents, True), _tracks(contents, False), ("Baseline", "Proposed")
    )


def baseline_diagrams(contents: Contents) -> Section:
    return single_diagram_section(_tracks(contents, True))


def single_diagram_section(tracks: list[Track]) -> Section:
    from railcore.report.load_figures import time_distance

    tracks, remark = fitting_a_page(tracks)
    return Section(
        "Trains",
        _HOW_TO_READ + remark,
        views={own.title: [time_distance(own)] for own in tracks},
        first_view=choose_track(tracks, None, None).title if tracks else "",
    )


def diagram_section(before: list[Track], after: list[Track], names: tuple[str, str]) -> Section:
    from railcore.report.load_figures import before_and_after

    others = {track.title: track for track in after}
    both, remark = fitting_a_page([own for own in before if own.title in others], MOST_RUNS // 2)
    return Section(
        "Trains before and after",
        _HOW_TO_READ + remark,
        views={own.title: before_and_after(own, others[own.title], names) for own in both},
        first_view=choose_track(both, None, None).title if both else "",
    )
