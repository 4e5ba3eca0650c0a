"""An equilibrium problem on any network, given as arrays."""

from dataclasses import dataclass, fields
from typing import Any, Self

import numpy as np
from numpy.typing import ArrayLike, NDArray

from railcore.model.columns import Floats, Ints, frozen
from railcore.model.errors import InputError

_MOST_NODES = 2**28 - 1


@dataclass(frozen=True, eq=False, repr=False, init=False)
class FlowProblem:
    """A network and its demand, for `solve_equilibrium`.

    An arc costs `free_time * (1 + alpha * (flow / capacity) ** beta)`. Nodes are numbered from 0,
    and the network may have cycles. Each argument is an array, but a single number may stand for a
    whole array of costs or passengers. The arrays become attributes of the same names.

    Args:
        tail: The node at which each arc starts.
        head: The node at which each arc ends.
        free_time: Each arc's cost when it is empty.
        capacity: The flow at which an arc costs `1 + alpha` times its free time.
        alpha: How much an arc's cost has grown at capacity. It is 0 for a constant cost.
        beta: How steeply the cost grows with the flow.
        source: The node at which each group of passengers starts.
        sink: The node at which each group ends.
        passengers: The size of each group.
    """

    tail: Ints
    head: Ints
    free_time: Floats
    capacity: Floats
    alpha: Floats
    beta: Floats
    source: Ints
    sink: Ints
    passengers: Floats

    def __init__(
        self,
        *,
        tail: ArrayLike,
        head: ArrayLike,
        free_time: ArrayLike,
        capacity: ArrayLike,
        alpha: ArrayLike = 0.15,
        beta: ArrayLike = 4.0,
        source: ArrayLike,
        sink: ArrayLike,
        passengers: ArrayLike,
    ) -> None:
        arcs, pairs = np.size(tail), np.size(source)
        columns = {
            "tail": _nodes("tail", tail, arcs),
            "head": _nodes("head", head, arcs),
            "free_time": _numbers("free_time", free_time, arcs),
            "capacity": _numbers("capacity", capacity, arcs),
            "alpha": _numbers("alpha", alpha, arcs),
            "beta": _numbers("beta", beta, arcs),
            "source": _nodes("source", source, pairs),
            "sink": _nodes("sink", sink, pairs),
            "passengers": _numbers("passengers", passengers, pairs),
        }
        self.__dict__.update(columns)

    def __setstate__(self, state: dict[str, NDArray[Any]]) -> None:
        self.__dict__.update({name: frozen(v, v.dtype.type) for name, v in state.items()})

    @property
    def nodes(self) -> int:
        """The number of nodes, which is the highest node number plus one."""
        ends = (self.tail, self.head, self.source, self.sink)
        return max(int(column.max(initial=-1)) for column in ends) + 1

    def replace(self, **columns: ArrayLike) -> Self:
        """Return a copy with some arrays replaced, as in `replace(passengers=[260])`."""
        return type(self)(**{f.name: getattr(self, f.name) for f in fields(self)} | columns)

    def __repr__(self) -> str:
        return (
            f"<FlowProblem: {self.nodes:,} nodes, {len(self.tail):,} arcs, "
            f"{self.passengers.sum():,.0f} passengers>"
        )


def _numbers(name: str, values: ArrayLike, count: int) -> Floats:
    try:
        column = np.array(values, dtype=np.float64)
    except (TypeError, ValueError):
        raise InputError(f"{name} must hold numbers.") from None
    if column.shape not in ((), (count,)):
        raise InputError(f"{name} has the shape {column.shape}; it must be ({count},).")
    return frozen(np.broadcast_to(column, count), np.float64)


def _nodes(name: str, values: ArrayLike, count: int) -> Ints:
    column = _numbers(name, values, count)
    valid = (column >= 0) & (column < _MOST_NODES) & (column == np.floor(column))
    if not valid.all():
        at = int(valid.argmin())
        raise InputError(
            f"{name}[{at}] is {column[at]:g}; nodes are whole numbers from 0 to {_MOST_NODES - 1}."
        )
    return frozen(column, np.int32)
