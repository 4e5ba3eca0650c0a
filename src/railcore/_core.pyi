# A Protocol lists the attributes that the bridge reads, and a TypedDict the keys that it returns.
# Neither exists at run time, so quote them in annotations. The attributes are properties so that
# frozen classes fit. Arrays are not converted: they must be contiguous and of exactly this type.

import enum
from collections.abc import Callable, Sequence
from typing import Protocol, TypeAlias, TypedDict, type_check_only

import numpy as np
from numpy.typing import NDArray
from typing_extensions import CapsuleType

from railcore.model.columns import Floats, Ints, Longs
from railcore.optimization import kernel as _optimization
from railcore.planning import kernel as _planning
from railcore.timetabling import kernel as _timetabling

_Records: TypeAlias = NDArray[np.void]  # with the fields of a C++ struct

class InstructionSet(enum.IntEnum):
    baseline = 0
    avx2 = 1
    avx512 = 2

class StopReason(enum.Enum):
    gap = 1
    iteration_limit = 2
    time_limit = 3
    interrupt = 4

class Method(enum.Enum):
    frank_wolfe = 0
    biconjugate = 1
    bush = 2

class DoorRetries(enum.Enum):
    random = 0
    always = 1
    never = 2

class Strategy(enum.Enum):
    adaptive = 0
    first = 1
    best = 2
    best_open_first = 3

def widest_instruction_set() -> InstructionSet: ...

# python/equilibrium.cpp

@type_check_only
class Graph(Protocol):
    @property
    def nodes(self) -> int: ...
    @property
    def tail(self) -> Ints: ...
    @property
    def head(self) -> Ints: ...

@type_check_only
class Network(Graph, Protocol):
    @property
    def free_time(self) -> Floats: ...
    @property
    def capacity(self) -> Floats: ...
    @property
    def alpha(self) -> Floats: ...
    @property
    def beta(self) -> Floats: ...

@type_check_only
class Entries(Protocol):
    @property
    def sink(self) -> Ints: ...
    @property
    def first_entry(self) -> Longs: ...
    @property
    def source(self) -> Ints: ...
    @property
    def passengers(self) -> Floats: ...
    @property
    def group(self) -> Ints: ...
    @property
    def groups(self) -> int: ...

@type_check_only
class WarmStart(Protocol):
    @property
    def flow(self) -> Floats: ...
    @property
    def same_demand(self) -> bool: ...
    @property
    def first_arc(self) -> Longs: ...
    @property
    def arc(self) -> Ints: ...
    @property
    def share(self) -> Floats: ...

@type_check_only
class Entrances(Protocol):
    @property
    def first(self) -> Longs: ...
    @property
    def time(self) -> Ints: ...
    @property
    def node(self) -> Ints: ...

@type_check_only
class DemandRows(Protocol):
    @property
    def sink(self) -> Ints: ...
    @property
    def first_row(self) -> Longs: ...
    @property
    def origin(self) -> Ints: ...
    @property
    def start(self) -> Ints: ...
    @property
    def end(self) -> Ints: ...
    @property
    def passengers(self) -> Floats: ...
    @property
    def group(self) -> Ints: ...
    @property
    def source(self) -> Ints: ...

@type_check_only
class Equilibrium(TypedDict):
    flow: Floats
    cost: Floats
    objective: float
    relative_gap: float
    iterations: int
    stop_reason: StopReason
    history: list[tuple[int, float, float, bool]]  # iteration, seconds, gap, whether measured
    least_cost: Floats
    unreached: Floats
    measures: Floats
    bushes: tuple[Longs, Ints, Floats]  # a warm start's first_arc, arc and share
    seconds: float

@type_check_only
class SpreadDemand(TypedDict):
    first_entry: Longs
    source: Ints
    passengers: Floats
    group: Ints
    served: Floats
    first_wait: Floats

def solve_equilibrium(
    network: Network,
    demand: Entries,
    *,
    method: Method,
    gap: float,
    max_iterations: int,
    time_limit: float,
    threads: int,
    instructions: InstructionSet,
    measures: Floats | None,
    warm_start: WarmStart | None,
    keep_bushes: bool,
    on_progress: Callable[[int, float], None] | None,
) -> Equilibrium: ...
def spread_demand(network: Graph, entrances: Entrances, rows: DemandRows) -> SpreadDemand: ...

# python/estimation.cpp

_Singles: TypeAlias = NDArray[np.float32]

@type_check_only
class Starts(Protocol):
    @property
    def first(self) -> Longs: ...
    @property
    def node(self) -> Ints: ...
    @property
    def share(self) -> Floats: ...

@type_check_only
class Weights(Protocol):
    @property
    def stations(self) -> int: ...
    @property
    def periods(self) -> int: ...
    @property
    def weight(self) -> _Singles: ...
    @property
    def lag(self) -> _Singles: ...
    @property
    def further_lag(self) -> float: ...

class Skims:
    def __init__(
        self,
        network: Graph,
        costs: Floats,
        sinks: Ints,
        starts: Starts,
        *,
        threads: int,
        instructions: InstructionSet,
    ) -> None: ...
    def sum(self, at_entry: Floats, on_arc: Floats) -> _Singles: ...
    def flows(self, trips: _Singles) -> Floats: ...

def trips_by_cell(weights: Weights, at_origin: Floats, at_destination: Floats) -> _Singles: ...
def trips_leaving(weights: Weights, at_origin: Floats, at_destination: Floats) -> Floats: ...
def trips_arriving(weights: Weights, at_origin: Floats, at_destination: Floats) -> Floats: ...

# python/simulation.cpp

# A compiled law, or a function of on_board, alighting, boarding, waiting, doors, call and capacity.
CustomLaw: TypeAlias = CapsuleType | Callable[[tuple[int, int, int, int, int, int, float]], float]

@type_check_only
class RouteArcs(Protocol):
    @property
    def cost(self) -> Floats: ...
    @property
    def boards_at(self) -> Ints: ...
    @property
    def alights_at(self) -> Ints: ...
    @property
    def needs(self) -> Ints: ...

@type_check_only
class Pairs(Protocol):
    @property
    def sink(self) -> Ints: ...
    @property
    def first_pair(self) -> Longs: ...
    @property
    def origin(self) -> Ints: ...
    @property
    def travelled(self) -> Ints: ...

@type_check_only
class Bushes(Protocol):
    @property
    def first_arc(self) -> Longs: ...
    @property
    def arc(self) -> Ints: ...
    @property
    def share(self) -> Floats: ...

@type_check_only
class Calls(Protocol):
    @property
    def trip(self) -> Ints: ...
    @property
    def stop(self) -> Ints: ...
    @property
    def arrival(self) -> Ints: ...
    @property
    def departure(self) -> Ints: ...
    @property
    def hold(self) -> Ints: ...
    @property
    def min_dwell(self) -> Ints: ...
    @property
    def can_board(self) -> Ints: ...
    @property
    def can_alight(self) -> Ints: ...
    @property
    def turned_from(self) -> Ints: ...
    @property
    def through(self) -> Ints: ...
    @property
    def limit(self) -> Ints: ...
    @property
    def doors(self) -> Ints: ...
    @property
    def usual_run(self) -> Ints: ...
    @property
    def capacity(self) -> Floats: ...

@type_check_only
class EventRules(Protocol):
    @property
    def earlier(self) -> Ints: ...
    @property
    def later(self) -> Ints: ...
    @property
    def lag(self) -> Ints: ...

@type_check_only
class Blockages(Protocol):
    @property
    def first(self) -> Longs: ...
    @property
    def start(self) -> Ints: ...
    @property
    def end(self) -> Ints: ...

@type_check_only
class Duties(Protocol):
    @property
    def call(self) -> Ints: ...
    @property
    def terminus(self) -> Ints: ...
    @property
    def spare_from(self) -> Ints: ...
    @property
    def cancel_from(self) -> Ints: ...
    @property
    def needed(self) -> Ints: ...
    @property
    def turnaround(self) -> Ints: ...
    @property
    def cut_off(self) -> Ints: ...
    @property
    def spares(self) -> Ints: ...
    @property
    def system(self) -> Ints: ...
    @property
    def empty_run(self) -> Ints: ...

@type_check_only
class KnownRoutes(Protocol):
    @property
    def known_from(self) -> Ints: ...
    @property
    def first_known(self) -> Longs: ...
    @property
    def known_leg(self) -> Ints: ...
    @property
    def station(self) -> Ints: ...
    @property
    def walk(self) -> Ints: ...
    @property
    def transfer_penalty(self) -> int: ...

@type_check_only
class Itineraries(Protocol):
    @property
    def from_stop(self) -> Ints: ...
    @property
    def to_stop(self) -> Ints: ...
    @property
    def walk(self) -> Ints: ...
    @property
    def next_leg(self) -> Ints: ...
    @property
    def like(self) -> Ints: ...
    @property
    def until(self) -> Ints: ...
    @property
    def first_leg(self) -> Ints: ...
    @property
    def first_choice(self) -> Longs: ...
    @property
    def variants(self) -> int: ...
    @property
    def known(self) -> KnownRoutes: ...

@type_check_only
class Crowd(Protocol):
    @property
    def pair(self) -> Ints: ...
    @property
    def start(self) -> Ints: ...
    @property
    def end(self) -> Ints: ...
    @property
    def gate(self) -> Ints: ...
    @property
    def gate_per_minute(self) -> Ints: ...
    @property
    def gate_start(self) -> Ints: ...
    @property
    def gate_end(self) -> Ints: ...
    @property
    def next_gate(self) -> Ints: ...
    @property
    def passengers(self) -> Floats: ...
    @property
    def period_start(self) -> int: ...
    @property
    def period_end(self) -> int: ...

@type_check_only
class SimulationInputs(Protocol):
    @property
    def trains(self) -> Calls: ...
    @property
    def rules(self) -> EventRules: ...
    @property
    def blockages(self) -> Blockages: ...
    @property
    def duties(self) -> Duties: ...
    @property
    def itineraries(self) -> Itineraries: ...
    @property
    def crowd(self) -> Crowd: ...

@type_check_only
class DwellConstants(Protocol):
    @property
    def fixed_seconds(self) -> float: ...
    @property
    def alighting_seconds(self) -> float: ...
    @property
    def alighting_crowding_seconds(self) -> float: ...
    @property
    def boarding_seconds(self) -> float: ...
    @property
    def boarding_crowding_seconds(self) -> float: ...
    @property
    def alighting_skew(self) -> float: ...
    @property
    def boarding_skew(self) -> float: ...
    @property
    def retry_seconds(self) -> float: ...
    @property
    def left_per_retry(self) -> float: ...

@type_check_only
class FoundItineraries(TypedDict):
    from_stop: Ints
    to_stop: Ints
    walk: Ints
    next_leg: Ints
    first_choice: Longs
    until: Ints
    first_leg: Ints
    first_known: Longs
    known_leg: Ints
    seconds: float

@type_check_only
class Replications(TypedDict):
    calls: _Records
    passengers: _Records
    journeys: _Records
    days: _Records
    call_totals: _Records
    dwell_counts: Longs
    passenger_bytes: int
    stop_reason: StopReason | None
    seconds: float

def find_itineraries(
    network: Graph,
    arcs: RouteArcs,
    entrances: Entrances,
    pairs: Pairs,
    *,
    bushes: Bushes | None,
    threads: int,
    instructions: InstructionSet,
) -> FoundItineraries: ...
def simulate(
    inputs: SimulationInputs,
    *,
    constants: DwellConstants,
    custom: CustomLaw | None,
    door_retries: DoorRetries,
    dwell_limit: int,
    seed: int,
    runs: int,
    threads: int,
    time_limit: float,
    group: Ints,
    groups: int,
    dwell_bins: int,
    on_progress: Callable[[int], None] | None,
) -> Replications: ...
def dwell(
    constants: DwellConstants,
    on_board: int,
    alighting: int,
    boarding: int,
    waiting: int,
    doors: int,
    capacity: float,
    chance: float,
) -> tuple[float, int]: ...

# python/stopping.cpp

@type_check_only
class TypeNetwork(Protocol):
    @property
    def stations(self) -> int: ...
    @property
    def node_station(self) -> Ints: ...
    @property
    def tail(self) -> Ints: ...
    @property
    def head(self) -> Ints: ...
    @property
    def nonstop(self) -> Floats: ...
    @property
    def use_service(self) -> Ints: ...
    @property
    def use_arc(self) -> Ints: ...
    @property
    def train_capacity(self) -> Floats: ...
    @property
    def origin(self) -> Ints: ...
    @property
    def destination(self) -> Ints: ...
    @property
    def passengers(self) -> Floats: ...
    @property
    def stop_time(self) -> float: ...
    @property
    def boarding_time(self) -> float: ...
    @property
    def alpha(self) -> float: ...
    @property
    def beta(self) -> float: ...

@type_check_only
class PatternChoices(Protocol):
    @property
    def node_place(self) -> Ints: ...
    @property
    def node_level(self) -> Ints: ...
    @property
    def top_level(self) -> Ints: ...
    @property
    def path(self) -> Ints: ...
    @property
    def level(self) -> Sequence[int]: ...
    @property
    def trains(self) -> Sequence[int]: ...

@type_check_only
class PatternSearchSettings(Protocol):
    @property
    def strategy(self) -> Strategy: ...
    @property
    def restarts(self) -> int: ...
    @property
    def patience(self) -> int: ...
    @property
    def gather(self) -> int: ...
    @property
    def gap(self) -> float: ...
    @property
    def reject_early(self) -> bool: ...
    @property
    def scatter(self) -> bool: ...
    @property
    def seed(self) -> int: ...
    @property
    def threads(self) -> int: ...
    @property
    def instructions(self) -> InstructionSet: ...

@type_check_only
class SolvedPattern(TypedDict):
    seconds: float  # the passengers' cost, not the solver's time
    gap: float
    flow: Floats

@type_check_only
class Descent(TypedDict):
    steps: list[tuple[list[int], list[int], float, int]]  # level, trains, value, evaluations
    evaluations: int
    rejected: int
    remembered: int
    worst_gap: float

@type_check_only
class PatternSearch(TypedDict):
    restarts: list[Descent]
    stop_reason: StopReason | None

def solve_pattern(
    network: TypeNetwork,
    stops: list[int],
    trains: list[int],
    *,
    gap: float,
    instructions: InstructionSet,
) -> SolvedPattern: ...
def search_patterns(
    network: TypeNetwork,
    choices: PatternChoices,
    settings: PatternSearchSettings,
    *,
    time_limit: float,
    on_progress: Callable[[int, int], None] | None,
) -> PatternSearch: ...

# python/planning.cpp

@type_check_only
class PlanSearch(TypedDict):
    plans: Ints  # the front, with a row for each
    population: Ints
    history: _Records
    stalled: bool
    stop_reason: StopReason | None

class Planner:
    def __init__(self, problem: _planning.PlanProblem, threads: int) -> None: ...
    def lower_bound(self) -> _Records: ...
    def score(self, plans: Ints) -> _Records: ...
    def decode(self, plan: Ints) -> list[tuple[Ints, Ints]]: ...
    def find_feasible(self, guesses: Ints) -> Ints: ...
    def start(self, known: Ints, run: _planning.Run, *, seeding: bool) -> PlanSearch: ...
    def fly(
        self, known: Ints, run: _planning.Run, population: Ints, *, published: bool
    ) -> PlanSearch: ...
    def polish(self, known: Ints, run: _planning.Run) -> PlanSearch: ...
    def record(self, known: Ints, run: _planning.Run) -> PlanSearch: ...
    def reallocate(
        self, start: Ints, run: _planning.Run, budget: _planning.Budget, charges: Floats
    ) -> PlanSearch: ...

@type_check_only
class Resources(Protocol):
    @property
    def rule(self) -> Ints: ...
    @property
    def approach(self) -> Ints: ...

@type_check_only
class Uses(Protocol):
    @property
    def pattern(self) -> Ints: ...
    @property
    def resource(self) -> Ints: ...
    @property
    def enters(self) -> Ints: ...
    @property
    def leaves(self) -> Ints: ...
    @property
    def marked(self) -> Ints: ...

@type_check_only
class StopPatterns(Protocol):
    @property
    def calls(self) -> Ints: ...
    @property
    def origin(self) -> Ints: ...
    @property
    def destination(self) -> Ints: ...

@type_check_only
class TerminusRules(Protocol):
    @property
    def turnaround(self) -> Ints: ...
    @property
    def system(self) -> Ints: ...

@type_check_only
class Railway(Protocol):
    @property
    def resources(self) -> Resources: ...
    @property
    def patterns(self) -> StopPatterns: ...
    @property
    def uses(self) -> Uses: ...
    @property
    def termini(self) -> TerminusRules: ...
    @property
    def min_headway(self) -> int: ...
    @property
    def tolerance(self) -> int: ...
    @property
    def horizon(self) -> int: ...

class Schedule:
    def __init__(self, railway: Railway) -> None: ...
    def add(self, pattern: int, times: Ints) -> int: ...
    def add_all(self, patterns: Ints, times: Ints) -> None: ...
    def set(self, trip: int, pattern: int, times: Ints) -> None: ...
    def cancel(self, trip: int) -> None: ...
    def mark(self) -> int: ...
    def undo(self, mark: int) -> None: ...
    def keep(self) -> None: ...
    def accept_conflicts(self) -> None: ...
    def is_free(self, trip: int) -> bool: ...
    def conflicts(self, trip: int) -> _Records: ...
    def nearest_free(self, pattern: int, times: Ints, *, later: bool) -> int: ...
    def barred(self, pattern: int, times: Ints) -> _Records: ...
    def fleet(self) -> int: ...
    def fleets(self) -> Ints: ...
    def empty_runs(self) -> int: ...
    def trains(self) -> tuple[Ints, Ints]: ...

def link_trips(arrivals: Ints, departures: Ints, turnaround: int, max_layover: int) -> Ints: ...

# python/optimize.cpp

@type_check_only
class RoundFound(TypedDict):
    workings: _Records
    within_limits: bool
    cost: float
    price: float
    moves: int
    history: _Records
    stop_reason: StopReason | None

def optimize_round(
    problem: _optimization.Problem,
    schedule: Schedule,
    workings: _optimization.Workings,
    round: _optimization.Round,
    progress: Callable[[int, float], object],
) -> RoundFound: ...

class Journeys:
    def __init__(
        self,
        passengers: _optimization.Passengers,
        courses: _optimization.Courses,
        workings: _optimization.Workings,
        threads: int,
        instructions: InstructionSet,
    ) -> None: ...
    def cost(self) -> float: ...
    def served(self) -> float: ...
    def last_connections(self) -> list[bool]: ...
    def change(
        self, workings: _optimization.Workings, *, keep: bool
    ) -> tuple[float | None, float | None]: ...

@type_check_only
class Pathing(Protocol):
    @property
    def layout(self) -> _timetabling.Layout: ...
    @property
    def limits(self) -> _timetabling.Limits: ...

@type_check_only
class PathsFound(TypedDict):
    paths: _Records
    excess: dict[str, int]

@type_check_only
class CallingFound(TypedDict):
    changes: Ints
    leads: NDArray[np.bool_]
    released: NDArray[np.bool_]
    shifts: Ints

def path_trains(
    pathing: Pathing, schedule: Schedule, calling: _timetabling.Calling
) -> PathsFound: ...

class StopTrials:
    def __init__(
        self,
        pathing: Pathing,
        schedule: Schedule,
        riders: _timetabling.Riders,
        moves: _timetabling.Moves,
        calling: _timetabling.Calling,
        threads: int,
        instructions: InstructionSet,
    ) -> None: ...
    def estimate(
        self, moves: Sequence[int], *, time_limit: float
    ) -> tuple[Floats, StopReason | None]: ...
    def take(self, move: int, *, most: float) -> float | None: ...
    def return_to(self, calling: _timetabling.Calling) -> bool: ...
    def calling(self) -> CallingFound: ...
