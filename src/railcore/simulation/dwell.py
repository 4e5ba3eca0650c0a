"""The dwell law: railcore's own, or one that the user brings."""

import math
from collections.abc import Callable
from numbers import Real
from typing import TYPE_CHECKING, Any, NamedTuple, TypeAlias

from railcore import _core
from railcore.model.errors import InputError, quote
from railcore.model.rolling_stock import RollingStock, route_stock
from railcore.model.timetable import Routes, Timetable, call_stations
from railcore.simulation.dwell_law import DwellLaw

if TYPE_CHECKING:
    from scipy import LowLevelCallable

_SIGNATURE = "double (railcore_exchange const *, void *)"


class Exchange(NamedTuple):
    """What a dwell law is told when a train arrives."""

    on_board: int
    alighting: int
    boarding: int
    waiting: int
    doors: int  # of the whole train
    call: int  # the row in the table of calls
    capacity: float
    station: str
    trip_id: str


AnyLaw: TypeAlias = "DwellLaw | Callable[[Exchange], float] | LowLevelCallable[Any, Any]"


class Dwell(NamedTuple):
    seconds: int
    boarding: int
    left_behind: int
    door_retries: int


def required_dwell(
    on_board: int,
    alighting: int,
    waiting: int,
    *,
    capacity: float | RollingStock | None = None,
    dwell_law: DwellLaw | None = None,
    chance: float = 1.0,
) -> Dwell:
    """Find how long one train must stand at a platform, by the formulas of docs/simulation.md.

    Returns a named tuple of the dwell in `seconds`, the passengers `boarding`, the passengers
    `left_behind`, and the `door_retries`, which are the times that the doors fail to close.

    Args:
        on_board: Passengers in the train as it arrives.
        alighting: Those of them who get off.
        waiting: Passengers on the platform who want this train.
        capacity: Nominal passengers per train, or a `RollingStock`.
        dwell_law: Constants to use in place of the default ones.
        chance: How often the doors fail to close, from 0 for never to 1 for the worst case.
    """
    for name, count in {"on_board": on_board, "alighting": alighting, "waiting": waiting}.items():
        if not (isinstance(count, Real) and 0 <= count < 10**9 and count % 1 == 0):
            raise InputError(f"{name} cannot be {quote(count)}: give a whole number, 0 or more.")
    if alighting > on_board:
        raise InputError(f"{alighting} cannot alight from a train with {on_board} on board.")
    if not 0 <= chance <= 1:
        raise InputError(f"chance cannot be {quote(chance)}: give a number from 0 to 1.")
    train = route_stock(capacity, Routes.from_rows([("", "", 1)]))[0]
    boarding = min(waiting, max(train.limit[0] - on_board + alighting, 0))
    counts = int(on_board), int(alighting), int(boarding), int(waiting)
    seconds, retries = _core.dwell(
        dwell_law or DwellLaw(), *counts, int(train.doors[0]), float(train.capacity[0]), chance
    )
    return Dwell(int(seconds), int(boarding), int(waiting - boarding), retries)


def _is_compiled(law: object) -> bool:
    if law is None or isinstance(law, DwellLaw):
        return False
    from scipy import LowLevelCallable

    return isinstance(law, LowLevelCallable)


class OwnLaw:
    """A user's law in the form that the kernel takes, and the messages for its failures."""

    def __init__(self, law: "AnyLaw | None", timetable: Timetable) -> None:
        self._law: Any = law
        self._timetable, self._stations = timetable, call_stations(timetable)
        self.for_kernel: _core.CustomLaw | None = None
        self.needs_python = False
        if _is_compiled(law):
            compiled: Any = law
            if compiled.signature != _SIGNATURE:
                raise InputError(
                    f"The dwell law has the signature {compiled.signature}. Declare it as "
                    "cdef double law(const Exchange *at, void *user_data) noexcept nogil."
                )
            self.for_kernel = tuple.__getitem__(compiled, 0)  # the capsule, as SciPy takes it
        elif callable(law):
            self.for_kernel, self.needs_python = self._call, True
        elif not (law is None or isinstance(law, DwellLaw)):
            raise InputError(
                f"dwell_law cannot be {quote(law)}: give a DwellLaw, a function, or a "
                "scipy.LowLevelCallable."
            )

    def _exchange(self, counts: tuple[Any, ...]) -> Exchange:
        timetable, call = self._timetable, counts[5]
        station, trip = self._stations[call], timetable.calls.trip[call]
        return Exchange._make((*counts, timetable.stations.id[station], timetable.trips.id[trip]))

    def _call(self, counts: tuple[Any, ...]) -> float:
        try:
            seconds = self._law(self._exchange(counts))
        except Exception as error:
            raise self.failure(counts, f"raised {error!r}") from error
        if not isinstance(seconds, Real) or not math.isfinite(seconds):
            raise self.failure(counts, f"gave {seconds!r}")
        return float(seconds)

    def failure(self, counts: tuple[Any, ...], what: str) -> InputError:
        at = self._exchange(counts)
        return InputError(
            f"The dwell law {what} for trip {quote(at.trip_id)} at {quote(at.station)}, with "
            f"{at.on_board} on board, {at.alighting} alighting and {at.boarding} boarding. Let it "
            "return seconds, from 0 to a day, also for an empty train."
        )
