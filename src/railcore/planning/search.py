"""The front of plans, by the compiled swarm or by pymoo's NSGA-II."""

import math
import time
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from railcore.model.columns import Floats, Ints
from railcore.planning.feasibility import feasible_plan
from railcore.planning.indicators import Box, points_of
from railcore.planning.problem import Problem
from railcore.report.progress import progress_bar

_PHASES = np.array(["seeding", "swarm", "polishing"])


@dataclass(frozen=True)
class Front:
    plans: Ints  # a row for each, from the cheapest to the dearest
    scores: Any
    bound: Floats
    history: pd.DataFrame
    stop_reason: str
    seconds: float

    def summary(self) -> dict[str, Any]:
        box, points = Box.around(self.bound), points_of(self.scores)
        return {
            "plans": len(self.plans),
            "hypervolume": box.hypervolume(points),
            "bound_hypervolume": box.bound_hypervolume(self.bound),
            "igd": box.igd(points, self.bound),
            "evaluations": int(self.history["evaluations"].iloc[-1]),
            "generations": int(self.history["generation"].iloc[-1]),
            "stop_reason": self.stop_reason,
            "solve_seconds": self.seconds,
        }


def find_front(problem: Problem, target_cost: float, progress: bool = False) -> Front:
    """The best plan within `target_cost` is kept, however crowded the front is there."""
    settings, kernel, started = problem.settings, problem.kernel, time.perf_counter()
    feasible, bound = feasible_plan(problem), points_of(kernel.lower_bound())
    box, prepared = Box.around(bound), time.perf_counter() - started

    def status(generation: int, hypervolume: float) -> tuple[float, str]:
        return generation, f"generation {generation}, hypervolume {hypervolume:.4f}"

    with progress_bar("Planning", settings.generations, status, shown=progress) as on_progress:
        if settings.method == "nsga2":
            from railcore.planning.nsga2 import evolve

            plans, history, reason = evolve(problem, feasible, box, on_progress)
        else:
            found = kernel.search(
                feasible,
                settings,
                box=(box.best[0], box.best[1], box.worst[0], box.worst[1]),
                target_cost=target_cost,
                time_limit=math.inf if settings.time_limit is None else settings.time_limit,
                on_progress=on_progress,
            )
            plans = found["plans"].reshape(-1, len(feasible))
            history = pd.DataFrame(found["history"]).assign(
                phase=_PHASES[found["history"]["phase"]]
            )
            reason = "stalled" if found["stalled"] else "generations"
            reason = found["stop_reason"].name if found["stop_reason"] else reason
    history["seconds"] += prepared
    seconds = time.perf_counter() - started
    return Front(plans, kernel.score(plans), bound, history, reason, seconds)
