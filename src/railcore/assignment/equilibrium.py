"""The equilibrium of a general network."""

from dataclasses import dataclass, field

import numpy as np
import pandas as pd

from railcore.assignment import kernel
from railcore.assignment.settings import Method, SolverSettings
from railcore.model.columns import Floats, Ints, Longs, expand, frozen, offsets
from railcore.model.errors import InputError
from railcore.model.problem import FlowProblem


@dataclass(frozen=True, eq=False, repr=False)
class Equilibrium:
    """Flows and costs by arc, and how the solver got there. Get one from `solve_equilibrium`.

    Attributes:
        problem: The problem that was solved.
        flow: The passengers on each arc.
        cost: Each arc's cost at that flow.
        objective: The sum over the arcs of the integral of cost over flow, which is least at
            equilibrium.
        relative_gap: The share of the total cost that changes of route could still save.
        iterations: How many iterations the solver ran.
        stop_reason: `gap`, `time_limit`, `iteration_limit` or `interrupt`.
        method: The solver that was used.
        solve_seconds: The wall time in the solver.
        convergence: A table of the relative gap by iteration and time.
    """

    problem: FlowProblem
    flow: Floats
    cost: Floats
    objective: float
    relative_gap: float
    iterations: int
    stop_reason: str
    method: str
    solve_seconds: float
    convergence: pd.DataFrame
    _bushes: tuple[Longs, Ints, Floats] = field(kw_only=True)

    def __repr__(self) -> str:
        return (
            f"<Equilibrium: objective {self.objective:.10g}, gap {self.relative_gap:.1e} after "
            f"{self.iterations} iterations of {self.method}, stopped by {self.stop_reason}>"
        )


def solve_equilibrium(
    problem: FlowProblem,
    *,
    method: Method = "auto",
    gap: float = 1e-4,
    max_iterations: int = 10_000,
    time_limit: float | str | None = None,
    threads: int | None = None,
    warm_start: Equilibrium | None = None,
    progress: bool = False,
) -> Equilibrium:
    """Find the flows at which nobody can lower their cost by changing route.

    Raises InputError if some demand has no route.

    Args:
        problem: The network and its demand.
        method: `bush`, `frank-wolfe` or `biconjugate`. `auto` chooses by the gap, as in `assign`.
        gap: Stop at this relative gap, the share of the total cost that changes of route could
            still save.
        max_iterations: Stop after this many iterations.
        time_limit: Stop after this many seconds, or a time such as `2min`, and keep the best flows
            so far.
        threads: How many threads to use. By default one for each core.
        warm_start: An earlier result on the same arcs to start from. Costs and demand may have
            changed since.
        progress: Show a progress bar.
    """
    settings = SolverSettings.checked(
        {
            "method": method,
            "gap": gap,
            "max_iterations": max_iterations,
            "time_limit": time_limit,
            "threads": threads,
        }
    )
    sinks, destination = np.unique(problem.sink, return_inverse=True)
    order = np.argsort(destination, kind="stable").astype(np.int32)
    packed = _without_unused_nodes(problem)
    entries = kernel.Entries(
        sink=np.unique(packed.sink),
        first_entry=offsets(destination, len(sinks)),
        source=packed.source[order],
        passengers=problem.passengers[order],
        group=order,
        groups=len(order),
    )
    start = None if warm_start is None else _start_from(warm_start, problem, sinks)
    found = kernel.solve(
        packed, entries, settings, warm_start=start, keep_bushes=True, progress=progress
    )
    if found.unreached.any():
        row = int(found.unreached.argmax())
        raise InputError(
            f"No route leads from node {problem.source[row]} to node {problem.sink[row]} (demand "
            f"row {row}), and {found.unreached.sum():g} passengers in all have none. "
            "Add arcs, or remove that demand."
        )
    return Equilibrium(
        problem,
        frozen(found.flow, np.float64),
        frozen(found.cost, np.float64),
        found.objective,
        found.relative_gap,
        found.iterations,
        found.stop_reason,
        found.method,
        found.seconds,
        found.history,
        _bushes=found.bushes,
    )


def _without_unused_nodes(problem: FlowProblem) -> FlowProblem:
    """The solvers need memory for every number up to the highest, so sparse ids are closed up."""
    ends = {name: getattr(problem, name) for name in ("tail", "head", "source", "sink")}
    if problem.nodes <= sum(map(len, ends.values())):
        return problem
    used = np.unique(np.concatenate(list(ends.values())))
    return problem.replace(**{name: np.searchsorted(used, nodes) for name, nodes in ends.items()})


def _start_from(earlier: Equilibrium, problem: FlowProblem, sinks: Ints) -> kernel.WarmStart:
    def same(*columns: str) -> bool:
        return all(
            np.array_equal(getattr(earlier.problem, c), getattr(problem, c)) for c in columns
        )

    if not same("tail", "head"):
        raise InputError("The warm start comes from a network with other arcs. Leave it out.")
    first, arc, share = earlier._bushes
    # A sink that is new, or all of them after a Frank-Wolfe method, starts with an empty bush.
    had = pd.Index(np.unique(earlier.problem.sink)[: len(first) - 1]).get_indexer(pd.Index(sinks))
    owner, kept = expand(first[had], np.where(had >= 0, first[had + 1], 0))
    return kernel.WarmStart(
        flow=earlier.flow,
        same_demand=same("source", "sink", "passengers"),
        first_arc=offsets(owner, len(sinks)),
        arc=arc[kept],
        share=share[kept],
    )
