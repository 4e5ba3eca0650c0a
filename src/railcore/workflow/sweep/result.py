"""The result of a sweep."""

from typing import TYPE_CHECKING

import pandas as pd

from railcore.model.errors import InputError, listing, quote, suggestion
from railcore.report.page import Page
from railcore.report.plotly_figure import plotly_figure
from railcore.report.result import Result

if TYPE_CHECKING:
    from plotly.graph_objects import Figure


class SweepResult(Result):
    """The headline figures of every case that `sweep` ran."""

    @property
    def cases(self) -> pd.DataFrame:
        """A row for each case: its values, its `status`, and the figures of its summary."""
        return self._tables["cases"]

    def plot_cases(self, figure: str) -> "Figure":
        """A column of `cases` against the first key varied, with a line for each of the others."""
        from railcore.workflow.sweep.figures import against_keys, figure_names

        names = figure_names(self.cases)
        if figure not in names:
            hint = suggestion(figure, names) or f" Try {listing(names)}."
            raise InputError(f"The cases have no figure {quote(figure)}.{hint}")
        return plotly_figure(
            against_keys(self.cases, list(self._summary["settings"]["vary"]), figure)
        )

    def _page(self) -> Page:
        from railcore.workflow.sweep.page import sweep_page

        return sweep_page(self._contents())

    def __repr__(self) -> str:
        return "<SweepResult: {cases:,} cases, {failed:,} failed>".format_map(self._summary)
