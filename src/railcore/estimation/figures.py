"""The figures of an estimate."""

import pandas as pd

from railcore.report.style import (
    ACCENT,
    WARM,
    Sketch,
    bar,
    figure,
    on_time_axis,
    scatter,
    time_axis,
)


def through_the_day(periods: pd.DataFrame) -> Sketch:
    middle = on_time_axis((periods["start"] + periods["end"]) / 2)
    minutes = int(periods["end"].iloc[0] - periods["start"].iloc[0]) / 60
    traces = []
    for side, colour in (("entries", ACCENT), ("exits", WARM)):
        looks = {
            f"counted_{side}": ("counted", {"mode": "markers", "marker": {"color": colour}}),
            side: ("estimated", {"mode": "lines", "line": {"color": colour}}),
        }
        traces += [
            scatter(
                x=middle,
                y=periods[column].round(1),
                name=f"{side.capitalize()}, {kind}",
                hovertemplate="%{x}: %{y:,.0f}",
                **look,
            )
            for column, (kind, look) in looks.items()
            if periods[column].notna().any()
        ]
    unit = {"title": {"text": f"Passengers in {minutes:g} minutes"}, "rangemode": "tozero"}
    return figure(traces, "Entries and exits through the day", 420, xaxis=time_axis(), yaxis=unit)


def by_duration(durations: pd.DataFrame) -> Sketch:
    """Up to the longest journeys but for a thousandth, which are mostly waits for a first train."""
    share = durations["passengers"].cumsum() / durations["passengers"].sum()
    shown = durations[share.shift(fill_value=0) < 0.999]
    bars = bar(
        x=(shown["from_minutes"] + shown["to_minutes"]) / 2,
        y=shown["passengers"].round(1),
        customdata=shown[["from_minutes", "to_minutes"]],
        hovertemplate="%{customdata[0]} to %{customdata[1]} min: %{y:,.0f}<extra></extra>",
        marker={"color": ACCENT},
    )
    return figure(
        [bars],
        "How long the journeys take",
        340,
        xaxis={"title": {"text": "Minutes from platform to arrival"}, "rangemode": "tozero"},
        yaxis={"title": {"text": "Passengers"}},
    )
