import enum
from collections.abc import Callable
from typing import Any

import numpy as np
from numpy.typing import NDArray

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
def solve_equilibrium(
    network: object,
    demand: object,
    *,
    method: Method,
    gap: float,
    max_iterations: int,
    time_limit: float,
    threads: int,
    instructions: InstructionSet,
    measures: NDArray[np.float64] | None,
    warm_start: object | None,
    keep_bushes: bool,
    on_progress: Callable[[int, float], None] | None,
) -> dict[str, Any]: ...
def spread_demand(network: object, entrances: object, rows: object) -> dict[str, Any]: ...
def find_itineraries(
    network: object,
    arcs: object,
    entrances: object,
    pairs: object,
    *,
    threads: int,
    instructions: InstructionSet,
) -> dict[str, Any]: ...
def simulate(
    calls: object,
    rules: object,
    routes: object,
    crowd: object,
    *,
    constants: object,
    custom: object,
    door_retries: DoorRetries,
    seed: int,
    runs: int,
    threads: int,
    time_limit: float,
    group: NDArray[np.int32],
    groups: int,
    dwell_bins: int,
    on_progress: Callable[[int], None] | None,
) -> dict[str, Any]: ...
def dwell(
    constants: object,
    on_board: int,
    alighting: int,
    boarding: int,
    waiting: int,
    doors: int,
    capacity: float,
    chance: float,
) -> tuple[float, int]: ...
def solve_pattern(
    network: object,
    stops: list[int],
    trains: list[int],
    *,
    gap: float,
    instructions: InstructionSet,
) -> dict[str, Any]: ...
def search_patterns(
    network: object,
    choices: object,
    settings: object,
    *,
    time_limit: float,
    on_progress: Callable[[int, int], None] | None,
) -> dict[str, Any]: ...

class Planner:
    def __init__(self, problem: object, threads: int) -> None: ...
    def lower_bound(self) -> NDArray[np.void]: ...
    def score(self, plans: NDArray[np.int32]) -> NDArray[np.void]: ...
    def decode(
        self, plan: NDArray[np.int32]
    ) -> list[tuple[NDArray[np.int32], NDArray[np.int32]]]: ...
    def find_feasible(self, guesses: NDArray[np.int32]) -> NDArray[np.int32]: ...
    def search(
        self,
        feasible: NDArray[np.int32],
        settings: object,
        *,
        box: tuple[float, float, float, float],
        target_cost: float,
        time_limit: float,
        on_progress: Callable[[int, float], None] | None,
    ) -> dict[str, Any]: ...
