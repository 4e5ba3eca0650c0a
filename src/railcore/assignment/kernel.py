"""The one door to the compiled equilibrium solvers."""

import math
from dataclasses import dataclass

import numpy as np
import pandas as pd

from railcore import _core
from railcore.assignment.settings import SolverSettings
from railcore.machine import available_threads, instruction_set
from railcore.memory import require_memory
from railcore.model.columns import Floats, Ints, Longs
from railcore.model.errors import InputError
from railcore.report.progress import progress_bar

_NODES_AN_ENTRY = 15


@dataclass(frozen=True)
class Entries:
    """Demand by destination, as cpp/equilibrium/demand.hpp describes it."""

    sink: Ints
    first_entry: Longs
    source: Ints
    passengers: Floats
    group: Ints
    groups: int


@dataclass(frozen=True)
class WarmStart:
    """Earlier flows, and a bush for each destination as cpp/equilibrium/bush.hpp describes it."""

    flow: Floats
    same_demand: bool
    first_arc: Longs
    arc: Ints
    share: Floats


@dataclass(frozen=True)
class Solution:
    flow: Floats
    cost: Floats
    objective: float
    relative_gap: float
    iterations: int
    stop_reason: str
    method: str
    seconds: float
    history: pd.DataFrame
    least_cost: Floats
    unreached: Floats
    measures: Floats
    bushes: tuple[Longs, Ints, Floats]


def require_room(
    network: "_core.Network",
    entries: Entries,
    settings: SolverSettings,
    *,
    keep_bushes: bool = False,
) -> None:
    """The constants are fitted to the examples and the real systems."""
    threads = min(settings.threads or available_threads(), len(entries.sink) // 8 + 2)
    reached = np.minimum(_NODES_AN_ENTRY * np.diff(entries.first_entry), network.nodes).sum()
    # A byte for each arc holds the bushes of eight destinations.
    arc_bytes = 40 * threads + 110 + len(entries.sink) / 8
    needed = arc_bytes * len(network.tail) + (6 if keep_bushes else 1.5) * reached
    remedy = "Shorten the period with --from and --to, or use fewer --threads or --routes."
    require_memory(float(needed), "The assignment", remedy)


def _quickest(gap: float) -> str:
    """A few Frank-Wolfe steps beat a round of the bush method only on the roughest of gaps."""
    return "frank-wolfe" if gap >= 0.05 else "bush"


def _digits(gap: float) -> float:
    return -math.log10(max(gap, 1e-16))


def solve(
    network: "_core.Network",
    entries: Entries,
    settings: SolverSettings,
    *,
    measures: Floats | None = None,
    warm_start: WarmStart | None = None,
    keep_bushes: bool = False,
    progress: bool = False,
) -> Solution:
    method = _quickest(settings.gap) if settings.method == "auto" else settings.method

    def status(iteration: int, gap: float) -> tuple[float, str]:
        return _digits(gap), f"iteration {iteration}, gap {gap:.1e} of {settings.gap:.0e}"

    with progress_bar("Solving", _digits(settings.gap), status, shown=progress) as on_progress:
        try:
            found = _core.solve_equilibrium(
                network,
                entries,
                method=_core.Method[method.replace("-", "_")],
                gap=settings.gap,
                max_iterations=settings.max_iterations,
                time_limit=math.inf if settings.time_limit is None else settings.time_limit,
                threads=settings.threads or available_threads(),
                instructions=instruction_set(),
                measures=measures,
                warm_start=warm_start,
                keep_bushes=keep_bushes,
                on_progress=on_progress,
            )
        except ValueError as error:
            raise InputError(f"{str(error).removesuffix('.')}.") from None
    return _solution(found, method)


def _solution(found: "_core.Equilibrium", method: str) -> Solution:
    columns = ["iteration", "seconds", "relative_gap", "measured"]
    return Solution(
        flow=found["flow"],
        cost=found["cost"],
        objective=found["objective"],
        relative_gap=found["relative_gap"],
        iterations=found["iterations"],
        stop_reason=found["stop_reason"].name,
        method=method,
        seconds=found["seconds"],
        history=pd.DataFrame(found["history"], columns=columns),
        least_cost=found["least_cost"],
        unreached=found["unreached"],
        measures=found["measures"],
        bushes=found["bushes"],
    )
