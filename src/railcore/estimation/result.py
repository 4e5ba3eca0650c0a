"""The result of an estimate of demand."""

from pathlib import Path
from typing import TYPE_CHECKING, Self

import numpy as np
import pandas as pd

from railcore.model.clock import parse_clock
from railcore.model.demand import Demand, Places, Rows
from railcore.report.page import Page
from railcore.report.plotly_figure import plotly_figure
from railcore.validation.result import ValidatedResult

if TYPE_CHECKING:
    from plotly.graph_objects import Figure


class EstimateResult(ValidatedResult):
    """An estimated demand, and how well it fits the counts. Get one from `estimate_demand`."""

    _demand: Demand | None = None

    @property
    def demand(self) -> Demand:
        """The estimated demand, which any model takes. `save` writes it as demand.parquet."""
        if self._demand is None:
            self._demand = self._saved_demand()
        return self._demand

    @property
    def stations(self) -> pd.DataFrame:
        """Each station's entries and exits, counted and estimated."""
        return self._tables["stations"]

    @property
    def periods(self) -> pd.DataFrame:
        """Each period's entries and exits, counted and estimated."""
        return self._tables["periods"]

    def plot_periods(self) -> "Figure":
        """Entries and exits through the day, counted and estimated."""
        from railcore.estimation.figures import through_the_day

        return plotly_figure(through_the_day(self.periods))

    def _holding(self, demand: Demand) -> Self:
        self._demand = demand
        return self

    def _saved_demand(self) -> Demand:
        table, inputs = self._tables["demand"], self._summary["inputs"]
        places, labels = pd.factorize(pd.concat([table["origin"], table["destination"]]))
        times, clocks = pd.factorize(pd.concat([table["start"], table["end"]]))
        seconds = np.array([parse_clock(text) for text in clocks], dtype=np.int32)[times]
        ends, windows = places.reshape(2, -1), seconds.reshape(2, -1)
        return Demand(
            places=Places(np.asarray(labels, dtype=object)),
            rows=Rows(ends[0], ends[1], windows[0], windows[1], table["passengers"].to_numpy()),
            synthetic=inputs["synthetic_demand"],
            estimated=True,
            source=inputs["demand"],
        )

    def _page(self) -> Page:
        from railcore.estimation.page import estimate_page

        return estimate_page(self._contents())

    def _write_further_files(self, folder: Path) -> None:
        if self._summary["settings"]["omx"]:
            from railcore.io.matrices.write_omx import write_omx

            write_omx(self.demand, folder / "demand.omx")

    def __repr__(self) -> str:
        return (
            "<EstimateResult: {passengers:,.0f} passengers, mean journey "
            "{mean_journey_minutes:.1f} min>"
        ).format_map(self._summary)
