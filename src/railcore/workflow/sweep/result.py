"""The result of a sweep."""

from typing import TYPE_CHECKING

import pandas as pd

from railcore.model.errors import InputError, listing, quote, suggestion
from railcore.report.page import Page
from railcore.report.result import Result

if TYPE_CHECKING:
    from plotly.graph_objects import Figure


class SweepResult(Result):
    """The headline figures of every case."""

    @property
    def cases(self) -> pd.DataFrame:
        """A row for each case: its values, its `status`, and the figures of its summary."""
        return self._tables["cases"]

    def plot_cases(self, figure: str) -> "Figure":
        """A column of `cases` against the first key varied, with a line for each of the others."""
        from railcore.workflow.sweep.page import against_keys

        if figure not in self._figures():
            hint = suggestion(figure, self._figures()) or f" Try {listing(self._figures())}."
            raise InputError(f"The cases have no figure {quote(figure)}.{hint}")
        return against_keys(self.cases, list(self._summary["settings"]["vary"]), figure)

    def _figures(self) -> list[str]:
        return list(self.cases.loc[:, "folder":].select_dtypes("number").columns)

    def _page(self) -> Page:
        from railcore.workflow.sweep.page import sweep_page

        return sweep_page(self)

    def __repr__(self) -> str:
        return "<SweepResult: {cases:,} cases, {failed:,} failed>".format_map(self._summary)
