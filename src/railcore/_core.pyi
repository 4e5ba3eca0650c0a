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
