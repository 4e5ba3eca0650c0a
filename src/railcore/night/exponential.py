"""The best trains for demand that falls off exponentially.

At an optimum each headway follows from the next one outwards, so the outermost fixes them all.
Without a window it has a closed form; a window shortens it. One table over that single unknown
therefore holds the optimum for every count and every length of service.
"""

import math
from collections.abc import Iterator
from functools import cached_property
from itertools import islice

import numpy as np

from railcore.model.columns import Floats
from railcore.night.shoulder import Frontier, Shoulder, Terms

_POINTS = 4096


class Exponential(Shoulder):
    """`rate` is by the second."""

    def __init__(self, terms: Terms, passengers: float, rate: float) -> None:
        super().__init__(terms, passengers)
        self.rate = rate

    def come_by(self, times: Floats) -> tuple[Floats, Floats]:
        come = -self.passengers * np.expm1(-self.rate * times)
        return come, come / self.rate - times * (self.passengers - come)

    def _pull(self, headway: float | Floats) -> Floats:
        """What a further second of a headway costs in waiting, for each passenger then coming."""
        scaled = self.rate * np.asarray(headway)
        pull: Floats = scaled if self.terms.is_morning else np.expm1(scaled)
        return pull

    def _headway(self, pull: Floats) -> Floats:
        scaled = pull if self.terms.is_morning else np.log1p(np.maximum(pull, 0))
        return np.clip(scaled / self.rate, *self.terms.headways)

    def _inwards(self, pull: Floats) -> Iterator[tuple[Floats, Floats]]:
        """Headways from the outermost on, each with the profit if it were the innermost."""
        terms, rate, trains = self.terms, self.rate, 0
        time_cost = terms.settings.value_of_time / 60 / rate
        value = np.full_like(pull, terms.margin * terms.side.retimed_share)  # of a passenger
        while True:
            headway, trains = self._headway(pull), trains + 1
            scaled = rate * headway
            within, beyond = -np.expm1(-scaled), np.exp(-scaled)
            wait = within - scaled * beyond if terms.is_morning else scaled - within
            value = terms.margin * within - time_cost * wait + beyond * value
            yield headway, self.passengers * value - trains * terms.settings.train_cost
            # Where a limit holds a headway, what it could not take up passes to the next.
            held = (pull - self._pull(headway)) * beyond
            pull = held + (within if terms.is_morning else scaled)

    @cached_property
    def _table(self) -> tuple[Floats, Floats, Floats, Floats]:
        """Headways, lengths and profits by count, and by how far the window holds them back."""
        terms, free = self.terms, self.rate * self.terms.patience
        least, most = terms.side.min_trains, terms.side.max_trains
        # No window makes more trains pay than pay without one.
        trains, best = 0, -math.inf
        for _, profit in islice(self._inwards(np.array([free])), most):
            if trains >= least and profit[0] <= best:
                break
            trains, best = trains + 1, profit[0]
        shortest, longest = self._headway(np.array([0, free]))
        pull = self._pull(np.linspace(shortest, longest, _POINTS))
        if free > pull[-1]:  # max_headway holds the outermost, and the rest go on lengthening
            pull = np.append(pull, pull[-1] * (free / pull[-1]) ** np.linspace(0, 1, _POINTS))
        headways, profit = map(np.array, zip(*islice(self._inwards(pull), trains), strict=True))
        return headways, headways.cumsum(axis=0), profit, (free - pull).clip(0)

    @cached_property
    def frontier(self) -> Frontier:
        _, lengths, profits, _ = self._table
        first = self.terms.side.min_trains - 1
        ends = lengths[first:, -1].clip(0, self.terms.longest)
        grid = np.union1d(np.arange(math.floor(ends.max()) + 1), ends)
        best, trains = np.full(len(grid), -np.inf), np.zeros(len(grid), dtype=np.int64)
        for at in range(first, len(lengths)):
            ends = lengths[at, [0, -1]] + [-1e-6, 1e-6]
            own = slice(*np.searchsorted(grid, ends))
            profit = np.interp(grid[own], lengths[at], profits[at])
            trains[own][profit > best[own]] = at + 1
            best[own] = np.maximum(best[own], profit)
        return Frontier.of(grid, best, trains)

    def times(self, trains: int, length: float) -> Floats:
        headways, lengths, _, _ = self._table
        at = int(np.searchsorted(lengths[trains - 1], length).clip(1, lengths.shape[1] - 1))
        below, above = lengths[trains - 1, at - 1 : at + 1]
        part = min(max((length - below) / (above - below), 0), 1) if above > below else 0
        return np.cumsum(headways[trains - 1 :: -1, at - 1 : at + 1] @ [1 - part, part])

    def marginal(self, trains: int) -> tuple[Floats, Floats]:
        """Lengths of service with so many trains, and what a further second would earn at each."""
        _, lengths, _, held_back = self._table
        coming = self.passengers * np.exp(-self.rate * lengths[trains - 1])
        return lengths[trains - 1], self.terms.settings.value_of_time / 60 * coming * held_back

    def estimated_trains(self) -> int | None:
        """By the paper's Taylor approximation, without window or limits. It can be far off."""
        terms, pull = self.terms, self.rate * self.terms.patience
        if pull < 1e-6 or self.passengers < 1:
            return None
        scaled = pull if terms.is_morning else math.log1p(pull)
        price = 120 * self.rate * terms.settings.train_cost / terms.settings.value_of_time
        count = (
            1 / scaled + (2 if terms.is_morning else 1) / 3 - price / self.passengers / scaled**3
        )
        return max(math.ceil(count), 1)
