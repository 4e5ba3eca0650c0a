"""How the evening and the morning share what a window leaves of the night."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from railcore.model.columns import Floats
from railcore.night.exponential import Exponential
from railcore.night.shoulder import Shoulder


@dataclass(frozen=True)
class Placed:
    """A shoulder whose time 0 lies `lead` seconds nearer the day than `from` or `until`."""

    shoulder: Shoulder
    lead: float = 0


class Splitter:
    """All directions close by one time and open from one time, so that the window is common."""

    def __init__(self, placed: Sequence[Placed]) -> None:
        self._placed = placed
        sides = [[own for own in placed if own.shoulder.terms.is_morning == m] for m in (0, 1)]
        self._evening, self._morning = map(_together, sides)

    @property
    def least_service(self) -> float:
        return float(self._evening[0][0] + self._morning[0][0])

    @property
    def free_service(self) -> float:
        """Of the best plan without a window."""
        return float(self._evening[0][-1] + self._morning[0][-1])

    def best(self, service: float) -> list[Floats]:
        """The times of each shoulder's trains, within so many seconds on both sides together."""
        (lengths, profit), (other_lengths, other_profit) = self._evening, self._morning
        other = np.searchsorted(other_lengths, service - lengths + 1e-6, side="right") - 1
        at = np.argmax(np.where(other >= 0, profit + other_profit[other], -np.inf))
        limits = lengths[at], other_lengths[other[at]]
        times = [
            own.shoulder.best_within(limits[own.shoulder.terms.is_morning] + own.lead + 1e-6)
            for own in self._placed
        ]
        if service >= self.free_service:
            return times
        return max(times, self._between_seconds(times, service), key=self._profit)

    def _profit(self, times: list[Floats]) -> float:
        return sum(own.shoulder.outcome(t)[0] for own, t in zip(self._placed, times, strict=True))

    def _between_seconds(self, times: list[Floats], service: float) -> list[Floats]:
        """For one direction with exponentials: the split at which both sides earn alike."""
        if len(self._placed) != 2:
            return times
        evening, morning = (own.shoulder for own in self._placed)
        if not (isinstance(evening, Exponential) and isinstance(morning, Exponential)):
            return times
        if evening.terms.is_morning == morning.terms.is_morning:
            return times
        service += sum(own.lead for own in self._placed)
        counts = [len(own) for own in times]
        (lengths, earns), other = evening.marginal(counts[0]), morning.marginal(counts[1])
        balance = float(np.interp(0, np.interp(service - lengths, *other) - earns, lengths))
        other_longest = min(other[0][-1], morning.terms.longest)
        balance = max(balance, service - other_longest, lengths[0])
        length = min(balance, lengths[-1], evening.terms.longest, service - other[0][0])
        return [
            evening.times(counts[0], length),
            morning.times(counts[1], min(service - length, other_longest)),
        ]


def _together(placed: Sequence[Placed]) -> tuple[Floats, Floats]:
    """Lengths of service since `from` or before `until`, and the most profit within each."""
    if not placed:
        return np.zeros(1), np.zeros(1)
    frontiers = [(own.shoulder.frontier, own.lead) for own in placed]
    lengths = np.unique(np.concatenate([own.lengths - lead for own, lead in frontiers]))
    lengths = lengths[lengths >= max(own.lengths[0] - lead for own, lead in frontiers)]
    profits = [own.profit[own.at(lengths + lead + 1e-6)] for own, lead in frontiers]
    # The trains next to `from` and `until` stay, so the night is never longer than between those.
    return lengths.clip(0), np.sum(profits, axis=0)
