"""Two figures side by side for each of many places."""

from collections.abc import Mapping

import numpy as np
from numpy.typing import ArrayLike

from railcore.report.labels import as_text
from railcore.report.style import (
    ACCENT,
    WARM,
    Sketch,
    bar,
    figure,
    station_ticks,
)


def bars_by_name(names: ArrayLike, bars: Mapping[str, ArrayLike], title: str, unit: str) -> Sketch:
    labels = as_text(names)
    traces = [
        bar(
            x=np.arange(len(labels)),
            y=values,
            hovertext=labels,
            hovertemplate=f"%{{hovertext}}<br>{name}: %{{y:,}} {unit}<extra></extra>",
            name=name,
            marker={"color": colour},
        )
        for (name, values), colour in zip(bars.items(), (ACCENT, WARM), strict=True)
    ]
    return figure(
        traces,
        title,
        400,
        xaxis=station_ticks(names),
        yaxis={"title": {"text": unit}, "rangemode": "tozero"},
        margin={"l": 100},
    )
