"""The result of planning."""

from typing import TYPE_CHECKING

import pandas as pd

from railcore.model.errors import InputError
from railcore.planning.choice import Options
from railcore.planning.naming import plan_name
from railcore.planning.settings import Choice
from railcore.report.page import Page
from railcore.report.plotly_figure import plotly_figure
from railcore.report.proposal import ProposalResult
from railcore.report.tracks import matching_lines

if TYPE_CHECKING:
    from plotly.graph_objects import Figure


class PlanResult(ProposalResult):
    """The plans that `plan` found, and the timetable of the chosen one.

    Clock times are seconds of the service day.
    """

    _options: Options | None = None

    @property
    def front(self) -> pd.DataFrame:
        """The Pareto front: a row for each plan that no other beats in both cost and waiting."""
        return self._tables["front"]

    @property
    def bound(self) -> pd.DataFrame:
        """Points of waiting against cost. No plan lies below the line through them."""
        return self._tables["bound"]

    @property
    def frequencies(self) -> pd.DataFrame:
        """The chosen plan's trains by line, direction and interval, with baseline and demand."""
        return self._tables["frequencies"]

    @property
    def circulation(self) -> pd.DataFrame:
        """Each vehicle's day, from yard to yard."""
        return self._tables["circulation"]

    @property
    def convergence(self) -> pd.DataFrame:
        """The quality of the Pareto front (its hypervolume) by plans evaluated and by time."""
        return pd.DataFrame(self._summary["convergence"])

    def choose(self, how: str | int) -> "PlanResult":
        """Return the result for another plan, without repeating the search for the front.

        `how` is `knee`, `same-cost`, `same-wait`, or a plan's number in `front`. A result that was
        opened with `read_result` holds only one plan, and raises InputError.
        """
        if self._options is None:
            raise InputError("A saved result holds one plan. Plan again with another choice.")
        return chosen_from(self._options, Choice.checked({"choose": how}).choose)

    def plot_front(self) -> "Figure":
        """Waiting against cost: the front, the bound, the baseline, and the chosen plan."""
        from railcore.planning.figures import front

        return plotly_figure(front(self.front, self.bound, self._summary))

    def plot_frequencies(self, line: str | None = None, direction: int = 0) -> "Figure":
        """Trains an hour against boardings. `line` is any part of a name in `frequencies`."""
        from railcore.planning.figures import frequencies

        own = _of_line(self.frequencies, line)
        if direction not in own["direction"].to_numpy():
            raise InputError(f"{own['line'].iloc[0]} has no direction {direction}.")
        return plotly_figure(frequencies(own[own["direction"] == direction]))

    def plot_vehicles(self, line: str | None = None) -> "Figure":
        """The day of each vehicle of a line."""
        from railcore.planning.figures import vehicles

        return plotly_figure(vehicles(_of_line(self.circulation, line)))

    def plot_convergence(self) -> "Figure":
        """Hypervolume against the plans scored."""
        from railcore.planning.figures import convergence

        return plotly_figure(convergence(self.convergence, self._summary["bound_hypervolume"]))

    def _page(self) -> Page:
        from railcore.planning.page import plan_page

        return plan_page(self._contents())

    def __repr__(self) -> str:
        return (
            "<PlanResult: {name}, mean wait {mean_wait_minutes:.2f} min "
            "(baseline {baseline_mean_wait_minutes:.2f}), cost {cost:,.0f} "
            "(baseline {baseline_cost:,.0f})>"
        ).format(name=plan_name(self._summary), **self._summary)


def chosen_from(options: Options, how: int | str) -> PlanResult:
    summary, tables, timetable = options.choose(how)
    result = PlanResult(summary, tables, {"gtfs": timetable}, inputs=[options.evaluator.demand])
    result._options = options
    return result


def _of_line(table: pd.DataFrame, line: str | None) -> pd.DataFrame:
    return table[table["line"] == matching_lines(table["line"].unique().tolist(), line)[0]]
