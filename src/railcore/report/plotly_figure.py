"""A figure for Python's users. Nothing else imports Plotly, which takes longer than most solves."""

from typing import TYPE_CHECKING, Any

from railcore.report.labels import Dates, Labels
from railcore.report.style import Sketch

if TYPE_CHECKING:
    from plotly.graph_objects import Figure


def plotly_figure(sketch: Sketch) -> "Figure":
    from plotly.graph_objects import Figure

    return Figure(_spelled(sketch))


def _spelled(value: Any) -> Any:
    if isinstance(value, dict):
        return {key: _spelled(own) for key, own in value.items()}
    if isinstance(value, list):
        return [_spelled(own) for own in value]
    return value.spelled() if isinstance(value, Labels | Dates) else value
