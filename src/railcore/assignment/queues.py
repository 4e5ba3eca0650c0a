"""Departures lined up in time order, as waiting passengers meet them."""

from dataclasses import dataclass

import numpy as np

from railcore.model.columns import Indices, Ints, Longs, offsets, stable_order


@dataclass(frozen=True)
class Queues:
    """Queue q has the places first[q] to first[q + 1]; each place is one departure."""

    first: Longs
    queue: Longs
    time: Ints
    call: Longs
    node: Ints  # where passengers stand who wait for that departure

    @classmethod
    def line_up(
        cls, queue: Indices, count: int, time: Ints, call: Longs, node: Indices
    ) -> "Queues":
        order = stable_order(queue, time, call)
        return cls(
            offsets(queue, count),
            queue[order].astype(np.int64),
            time[order],
            call[order],
            node[order].astype(np.int32),
        )

    def next_place(self, queue: Indices, time: Indices) -> Longs:
        """The first place at or after each time; the end of the queue if there is none."""
        places = (self.queue << 32) + self.time
        return np.searchsorted(places, (queue.astype(np.int64) << 32) + time)
