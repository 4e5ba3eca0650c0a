"""From the trains of each shoulder to the tables that planners read."""

import math
from collections.abc import Sequence
from typing import Any

import numpy as np
import pandas as pd

from railcore.model.clock import DAY, format_clock
from railcore.model.columns import Floats
from railcore.night.observed import Observed
from railcore.night.settings import NightSettings
from railcore.night.shoulder import Shoulder
from railcore.night.split import Placed, Splitter

PERIODS = ("evening", "morning")


def _clock(own: Placed, times: Floats) -> Floats:
    terms = own.shoulder.terms
    if terms.is_morning:
        return terms.settings.morning.until + own.lead - times
    return terms.settings.evening.start - own.lead + times


def figures(
    placed: Sequence[Placed], times: Sequence[Floats], settings: NightSettings
) -> dict[str, Any]:
    counts, lengths, profit, lost = [0, 0], [0.0, 0.0], 0.0, 0.0
    for own, its in zip(placed, times, strict=True):
        side, outcome = own.shoulder.terms.is_morning, own.shoulder.outcome(its)
        counts[side] += len(its)
        lengths[side] = max(lengths[side], float(its.max(initial=0)) - own.lead)
        profit, lost = profit + outcome[0], lost + outcome[1]
    return {
        "window_minutes": (settings.night_seconds - sum(lengths)) / 60,
        "evening_trains": counts[0],
        "morning_trains": counts[1],
        "last_train": format_clock(round(settings.evening.start + lengths[0])),
        "first_train": format_clock(round(settings.morning.until - lengths[1]) % DAY),
        "profit": profit,
        "lost_passengers": lost,
        "evening_service_minutes": lengths[0] / 60,
        "morning_service_minutes": lengths[1] / 60,
    }


def tradeoff_table(
    placed: Sequence[Placed], splitter: Splitter, settings: NightSettings
) -> pd.DataFrame:
    """From the window that costs nothing to the longest, in whole minutes where those suffice."""
    night, points = settings.night_seconds, settings.tradeoff_points
    shortest, longest = max(night - splitter.free_service, 0), night - splitter.least_service
    windows = np.linspace(shortest, longest, points)
    if longest - shortest >= 60 * (points - 1):
        windows[:-1] = windows[:-1] // 60 * 60
    rows = [
        {
            "required_minutes": window / 60,
            **figures(placed, splitter.best(night - window), settings),
        }
        for window in np.unique(windows)
    ]
    return pd.DataFrame(rows)


def train_table(
    placed: Sequence[Placed], times: Sequence[Floats], names: Sequence[str]
) -> pd.DataFrame:
    """A headway is the time to the neighbouring train on the side of the day."""
    parts = []
    for own, its, name in zip(placed, times, names, strict=True):
        morning = own.shoulder.terms.is_morning
        clock = _clock(own, its).round().astype(np.int64)
        columns = {
            "period": PERIODS[morning],
            "departure": np.where(clock < 0, clock + DAY, clock),
            "headway_minutes": np.diff(its, prepend=0) / 60,
            "line": name,
        }
        parts.append(pd.DataFrame(columns)[:: -1 if morning else 1])
    return pd.concat(parts)


def demand_tables(
    placed: Sequence[Placed], counted: Sequence[Observed | None], names: Sequence[str]
) -> dict[str, pd.DataFrame]:
    """Passengers by span of time, as counted and by the exponential; and the exponentials."""
    spans, fits = [], []
    for own, observed, name in zip(placed, counted, names, strict=True):
        curve: Any
        curve, quality = observed.fitted() if observed else (own.shoulder, np.nan)
        edges, counts = observed.bins() if observed else (_edges(own.shoulder), np.nan)
        clock = _clock(own, edges).round().astype(np.int64).clip(0)
        keys = {"line": name, "period": PERIODS[own.shoulder.terms.is_morning]}
        start, end = np.sort([clock[:-1], clock[1:]], axis=0)
        by_curve = np.diff(curve.come_by(edges)[0])
        columns = {"start": start, "end": end, "passengers": counts, "exponential": by_curve}
        spans.append(pd.DataFrame(keys | columns).query("end > start").sort_values("start"))
        fit = {"passengers": curve.passengers, "rate": 60 * curve.rate, "r_squared": quality}
        estimate = {"estimated_trains": float(curve.estimated_trains() or np.nan)}
        fits.append(keys | fit | estimate)
    return {"arrivals": pd.concat(spans), "fits": pd.DataFrame(fits)}


def _edges(shoulder: Shoulder) -> Floats:
    return np.arange(math.ceil(max(shoulder.frontier.lengths[-1] / 200, 12)) + 1) * 300.0
