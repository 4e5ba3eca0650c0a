"""What the results that can be compared with counts share."""

from typing import TYPE_CHECKING, Literal

import pandas as pd

from railcore.model.errors import InputError, quote
from railcore.report.page import Contents
from railcore.report.plotly_figure import plotly_figure
from railcore.report.result import Result

if TYPE_CHECKING:
    from plotly.graph_objects import Figure


class ValidatedResult(Result):
    @property
    def counts(self) -> pd.DataFrame:
        """Observed passengers beside modelled ones, if the model was given `counts`."""
        return self._compared().tables["counts"]

    def plot_counts(self, kind: Literal["scatter", "hours", "map"] = "scatter") -> "Figure":
        """Modelled against counted passengers: count by count, by hour, or on the map."""
        from railcore.validation import figures

        draw = {"scatter": figures.against_counts, "hours": figures.by_hour, "map": figures.on_map}
        if kind not in draw:
            raise InputError(f"kind cannot be {quote(kind)}. Choose scatter, hours or map.")
        return plotly_figure(draw[kind](self._compared().tables))

    def _compared(self) -> Contents:
        if "counts" not in self._tables:
            raise InputError("This result was compared with no counts. Run it with counts=.")
        return self._contents()
