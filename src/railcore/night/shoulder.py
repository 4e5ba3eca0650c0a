"""The late evening or the early morning of one direction, and what its trains earn.

Times are seconds away from the day: after the train at `from`, or before the one at `until`.
"""

import math
from abc import ABC, abstractmethod
from dataclasses import dataclass

import numpy as np

from railcore.model.columns import Floats, Longs
from railcore.night.settings import Morning, NightSettings, Side


@dataclass(frozen=True)
class Terms:
    """`longest` bounds the time of the outermost train."""

    side: Side
    settings: NightSettings
    longest: float

    @property
    def is_morning(self) -> bool:
        return isinstance(self.side, Morning)

    @property
    def margin(self) -> float:
        return self.side.fare - self.settings.service_cost

    @property
    def patience(self) -> float:
        """The seconds of waiting that cost as much as losing a passenger does."""
        return 60 * self.margin * (1 - self.side.retimed_share) / self.settings.value_of_time

    @property
    def headways(self) -> tuple[float, float]:
        return self.settings.min_headway, self.settings.max_headway or math.inf


@dataclass(frozen=True)
class Frontier:
    """The services that earn more than any shorter one, by rising length."""

    lengths: Floats
    profit: Floats
    trains: Longs

    @classmethod
    def of(cls, lengths: Floats, profit: Floats, trains: Longs) -> "Frontier":
        """From the most profit at exactly each length, which is minus infinite if none fits."""
        most = np.maximum.accumulate(profit)
        gains = profit > np.append(-np.inf, most[:-1])
        return cls(lengths[gains], profit[gains], trains[gains])

    def at(self, limit: Floats | float) -> Longs:
        return np.searchsorted(self.lengths, limit, side="right") - 1


class Shoulder(ABC):
    def __init__(self, terms: Terms, passengers: float) -> None:
        self.terms, self.passengers = terms, passengers

    @abstractmethod
    def come_by(self, times: Floats) -> tuple[Floats, Floats]:
        """The passengers from time 0 to each of these, and the sum of their times."""

    @property
    @abstractmethod
    def frontier(self) -> Frontier: ...

    @abstractmethod
    def times(self, trains: int, length: float) -> Floats:
        """The best times for a count and a length of the frontier."""

    def best_within(self, limit: float) -> Floats:
        frontier = self.frontier
        at = frontier.at(limit)
        return self.times(int(frontier.trains[at]), float(frontier.lengths[at]))

    def outcome(self, times: Floats) -> tuple[float, float]:
        """The profit of trains at these times, and the passengers lost."""
        terms, times = self.terms, np.append(0, times)
        come, moment = self.come_by(times)
        each = np.diff(come)
        wait = moment[-1] - each @ times[:-1] if terms.is_morning else each @ times[1:] - moment[-1]
        lost = (1 - terms.side.retimed_share) * (self.passengers - come[-1])
        costs = len(each) * terms.settings.train_cost + terms.settings.value_of_time * wait / 60
        return float(terms.margin * (self.passengers - lost) - costs), max(float(lost), 0.0)
