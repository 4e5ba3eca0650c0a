"""A feed's late and early trains: their passengers, and other trains in their place."""

import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass

import numpy as np

from railcore.model.clock import format_clock
from railcore.model.columns import Floats, Indices, Longs
from railcore.model.directions import (
    Direction,
    chosen_trips,
    find_directions,
    new_trains,
    with_trains_replaced,
)
from railcore.model.errors import InputError
from railcore.model.free_slots import FreeSlots
from railcore.model.timetable import Timetable, trip_ends
from railcore.night.observed import STEP, Observed
from railcore.night.settings import NightSettings
from railcore.night.shoulder import Terms
from railcore.simulation.boardings import Boardings

_NEARBY = 3 * 3600  # trains this far into the day help to tell what a direction is like
_LONGEST = 8 * 3600


@dataclass(frozen=True)
class Fringe:
    """The trips of a direction beyond the one that stays, whose start is the `anchor`."""

    direction: Direction
    terms: Terms
    anchor: int
    lead: int
    trips: Longs

    @property
    def outwards(self) -> int:
        return -1 if self.terms.is_morning else 1

    def clock(self, times: Floats) -> Floats:
        return self.anchor + self.outwards * times

    def observed(self, timetable: Timetable, boardings: Boardings) -> Observed:
        """Each passenger is moved back by the time that their train takes to reach them."""
        calls, slot = timetable.calls, np.zeros(len(timetable.trips), dtype=np.int64)
        slot[self.direction.trips] = self.direction.slot
        own = boardings.take(np.isin(calls.trip[boardings.from_call], self.direction.trips))
        shift = calls.departure[own.from_call] - slot[calls.trip[own.from_call]] + self.anchor
        start, end = np.sort(self.outwards * (np.array([own.start, own.end]) - shift), axis=0)
        if self.terms.is_morning:  # whoever comes just as a train leaves catches it
            start, end = start + (start == end) * 0.5, end + (start == end) * 0.5
        share = np.where(end > start, (end - start.clip(0)) / np.maximum(end - start, 1), 1)
        beyond = end > 0
        times = start[beyond].astype(np.float64), end[beyond].astype(np.float64)
        return Observed(self.terms, *times, (own.passengers * share)[beyond])


def find_fringes(timetable: Timetable, settings: NightSettings) -> list[Fringe]:
    if not (fringes := [*_side(timetable, settings, 1), *_side(timetable, settings, -1)]):
        late, early = format_clock(settings.evening.start), format_clock(settings.morning.until)
        raise InputError(
            f"No train to replace starts after {late} or before {early}. Set from under "
            "[night.evening], or until under [night.morning]."
        )
    return fringes


def _side(timetable: Timetable, settings: NightSettings, outwards: int) -> Iterator[Fringe]:
    side = settings.evening if outwards > 0 else settings.morning
    edge = settings.evening.start if outwards > 0 else settings.morning.until
    starts = timetable.calls.departure[trip_ends(timetable)[0]]
    near = chosen_trips(timetable, settings) & (outwards * (starts - edge) > -_NEARBY)
    for direction in find_directions(timetable, near):
        out = outwards * (direction.slot - edge)
        beyond = out > 0
        if not beyond.any():
            continue
        staying = out[~beyond & direction.whole]
        lead = -int(staying.max()) if len(staying) else 0
        anchor = edge - outwards * lead
        # Counts tell nothing of times without trains, so service never grows beyond today's.
        outermost = direction.slot if outwards > 0 else starts[direction.trips]
        needed = side.min_trains * math.ceil(settings.min_headway / STEP) * STEP
        longest = max(min(int((outwards * (outermost - anchor)).max()), _LONGEST), needed)
        terms = Terms(side, settings, longest)
        yield Fringe(direction, terms, anchor, lead, direction.trips[beyond])


def replace_trains(
    timetable: Timetable, fringes: Sequence[Fringe], wanted: Sequence[Floats], min_headway: int
) -> tuple[Timetable, list[Floats]]:
    """Also returns the times that the trains get. Where another train is in the way, one takes
    the nearest free slot that leaves the window whole, or goes without."""
    gone = np.unique(np.concatenate([own.trips for own in fringes]))
    free = FreeSlots(timetable, [own.direction.model for own in fringes], gone, min_headway)
    limits = {
        side: max(
            t[-1] - f.lead for f, t in zip(fringes, wanted, strict=True) if f.outwards == side
        )
        for side in {own.outwards for own in fringes}
    }
    found, trains = [], []
    for number, (fringe, times) in enumerate(zip(fringes, wanted, strict=True), start=1):
        placed = _placed(
            fringe, np.floor(times + 1e-6), limits[fringe.outwards] + fringe.lead, free
        )
        starts: Indices = np.sort(fringe.clock(placed)).astype(np.int64)
        label = f"{'early' if fringe.terms.is_morning else 'late'}{number}"
        found.append(placed)
        trains.append(new_trains(timetable, fringe.direction, starts, label))
    return with_trains_replaced(timetable, gone, *trains), found


def _placed(fringe: Fringe, times: Floats, limit: float, free: FreeSlots) -> Floats:
    model, placed = fringe.direction.model, []
    for start in fringe.clock(times[::-1]).tolist():
        near = [find(model, start) for find in (free.latest, free.earliest)]
        fitting = [
            own for own in near if 0 < fringe.outwards * (own - fringe.anchor) <= limit + 1e-6
        ]
        if fitting := [own for own in fitting if own >= 0]:
            placed.append(fitting[int(np.argmin(np.abs(np.subtract(fitting, start))))])
            free.take(model, int(placed[-1]))
    return np.sort(fringe.outwards * (np.array(placed, dtype=np.float64) - fringe.anchor))
