"""The models in a row. Each starts from the last timetable that was kept.

A step imports its model when it runs, so that a study waits only for those that it tries.
"""

from collections.abc import Callable
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd

from railcore.model.errors import InfeasibleError, InputError, amount
from railcore.model.rolling_stock import RollingStock
from railcore.model.screening import screen
from railcore.model.shared_settings import Period
from railcore.model.timetable import Timetable
from railcore.operations.checker import new_conflicts
from railcore.operations.limits import beyond_the_fleet, with_blocks_within
from railcore.operations.rules import Operations, operations_of
from railcore.optimization.settings import OptimizeSettings
from railcore.report.result import Result
from railcore.workflow.study.evaluation import Evaluation, StudyEvaluator, breaks_down
from railcore.workflow.study.limits import (
    fleet_limit,
    is_near_limits,
    night_vehicles,
    optimize_limits,
    plan_limits,
)

if TYPE_CHECKING:
    from railcore.optimization.proposal import Proposal

_PEAK_SECONDS, _PEAK_STEP = 5400, 900
_WORTHWHILE, _LONGER_WAIT = 0.001, 0.005
KEPT, LEFT_OUT, SKIPPED = "kept", "left out", "skipped"


class _NoProposal(Exception):
    """A step ran, or could not, and has nothing to be evaluated."""


class _DoesNotApply(_NoProposal):
    pass


@dataclass(frozen=True)
class _Proposal:
    timetable: Timetable
    stock: RollingStock | None = None
    evaluation: Evaluation | None = None  # if the step had to evaluate it itself
    from_plan: bool | None = None  # if the step had the choice


class Chain:
    def __init__(self, evaluator: StudyEvaluator) -> None:
        self._evaluator, self._settings, self.current = (
            evaluator,
            evaluator.settings,
            evaluator.baseline,
        )
        self._fleet = fleet_limit(self._settings)
        self.results: dict[str, Result] = {}
        self._rows: dict[str, dict[str, Any]] = {}
        self._record("today", "", "", self.current)
        self._before_plan: Timetable | None = None
        self._show: Callable[[float], None] | None = None

    @property
    def table(self) -> pd.DataFrame:
        return pd.DataFrame(self._rows.values())

    def run(self, step: str, show: Callable[[float], None] | None = None) -> None:
        """`show` is told the share of the step that is done."""
        self._show = show
        make: Callable[[], _Proposal] = getattr(self, f"_{step}")
        try:
            proposal = make()
            self._require_runnable(proposal, step)
        except _NoProposal as why:
            self._record(step, SKIPPED if isinstance(why, _DoesNotApply) else LEFT_OUT, str(why))
            return
        evaluation = proposal.evaluation or self._evaluator(
            proposal.timetable, proposal.stock or self.current.stock
        )
        kept, reason = self._decide(step, evaluation)
        self._record(step, KEPT if kept else LEFT_OUT, reason, evaluation)
        if kept:
            self.current = evaluation
            if proposal.from_plan is not None:
                self._revise_plan(proposal.from_plan)

    def _record(
        self, step: str, outcome: str, reason: str, evaluation: Evaluation | None = None
    ) -> None:
        figures = evaluation.figures if evaluation else {}
        self._rows[step] = {"step": step, "outcome": outcome, "reason": reason, **figures}

    def _revise_plan(self, is_used: bool) -> None:
        """The plan counts as kept if, and only if, the proposal is made from it."""
        row, outcome = self._rows["plan"], KEPT if is_used else LEFT_OUT
        if row["outcome"] != outcome:
            row["outcome"] = outcome
            how = "from" if is_used else "without"
            row["reason"] += f" But the search of individual trips does better {how} it."

    def _decide(self, step: str, evaluation: Evaluation) -> tuple[bool, str]:
        before, after = (own.figures["score_minutes"] for own in (self.current, evaluation))
        moved = f"the generalised journey time is {after:.2f} minutes instead of {before:.2f}."
        if step == "night":
            from railcore.night.clearing.page import delays

            night = self.results["night"].summary
            costs = f"loses {amount(night['lost_passengers'])} passengers and {delays(night)}"
            return True, f"The window was asked for. It {costs}. With it {moved}"
        if self._too_many(evaluation) > self._too_many(self.current):
            needed = evaluation.figures["fleet"]
            return False, f"It needs {needed:,} vehicles, and the fleet has {self._fleet:,}."
        if self._too_many(self.current) and not self._too_many(evaluation):
            return True, f"It comes within the fleet of {self._fleet:,}. With it {moved}"
        if after > before * (1 - _WORTHWHILE):
            return False, f"It is no better: {moved}"
        baseline, own = self._evaluator.baseline.figures, evaluation.figures
        if own["mean_wait_minutes"] > baseline["mean_wait_minutes"] * (1 + _LONGER_WAIT):
            return False, "The mean wait would grow from {:.2f} minutes to {:.2f}.".format(
                baseline["mean_wait_minutes"], own["mean_wait_minutes"]
            )
        if (lost := baseline["served"] - own["served"]) > baseline["served"] * _WORTHWHILE:
            return False, f"It would serve {amount(lost)} fewer passengers."
        return True, f"With it {moved}"

    def _too_many(self, evaluation: Evaluation) -> float:
        return 0 if self._fleet is None else max(evaluation.figures["fleet"] - self._fleet, 0)

    def within_the_fleet(self) -> Timetable:
        """The timetable that was kept last. Raises InfeasibleError if the fleet cannot run it."""
        baseline, needed = self._evaluator.baseline, int(self.current.figures["fleet"])
        if self._fleet is None:
            return self.current.timetable
        if needed > self._fleet:
            raise beyond_the_fleet(needed, self._fleet, int(baseline.figures["fleet"]))
        timetable = self.current.timetable
        return with_blocks_within(timetable, timetable, self._operations("plan"), self._fleet)

    def _operations(self, step: str) -> Operations:
        return operations_of(self._evaluator.baseline.timetable, self._settings.rules[step])

    def _require_runnable(self, proposal: _Proposal, step: str) -> None:
        """As a whole, and by the mildest rules of the steps."""
        rules, baseline = self._settings.rules, self._evaluator.baseline.timetable
        models = [rules[name] for name in ("simulate", "plan", "optimize", "stops", "night")]
        # Each step has already held its own blocks to its own turnaround.
        mildest = {"min_headway": min(own.min_headway for own in models), "turnaround": 0}
        operations = operations_of(baseline, rules["stops"].model_copy(update=mildest))
        conflicts = new_conflicts(proposal.timetable, baseline, operations)
        if len(conflicts):
            first = conflicts["message"].iloc[0]
            fault = f"It has {len(conflicts):,} new conflicts. The first: {first}"
            raise InfeasibleError(f"The window: {fault}") if step == "night" else _NoProposal(fault)

    def _dwell(self) -> _Proposal:
        simulated = self._evaluator.baseline.simulated
        dwell = simulated.proposed_dwell
        if breaks_down(self._evaluator.baseline.figures):
            raise _DoesNotApply(
                "The baseline's simulation breaks down, so it tells nothing of dwells."
            )
        if not (dwell["proposed_dwell"] > dwell["scheduled_dwell"]).any():
            raise _DoesNotApply("The baseline's dwells are long enough.")
        if not (dwell["kept_dwell"] > dwell["scheduled_dwell"]).any():
            raise _NoProposal("No longer dwell removes enough delay to pay for its time.")
        return _Proposal(simulated.retimed())

    def _plan(self) -> _Proposal:
        """Within the baseline's fleet and cost, whatever longer dwells have added to either."""
        from railcore.planning.plan import find_options
        from railcore.planning.result import chosen_from

        baseline, self._before_plan = self._evaluator.baseline.figures, self.current.timetable
        settings = plan_limits(self._settings, baseline)
        try:
            options = find_options(
                self.current.timetable,
                self._evaluator.assignment,
                settings,
                self._operations("plan"),
            )
        except InfeasibleError as error:
            raise _NoProposal(str(error)) from None
        except InputError as error:
            raise _DoesNotApply(str(error)) from None
        choice = settings.choose
        # `plan` takes the cost of the timetable that it starts from, which longer dwells raise.
        costs_more = choice == "same-cost" and self.current is not self._evaluator.baseline
        if costs_more and not (choice := options.plans_within(baseline["cost"])):
            self.results["plan"] = chosen_from(options, 1)
            extra = options.front.scores["cost"].min() / baseline["cost"] - 1
            raise _NoProposal(f"The cheapest plan costs {extra:.1%} more than the baseline.")
        result = self.results["plan"] = chosen_from(options, choice)
        return _Proposal(result.timetable)

    def _optimize(self) -> _Proposal:
        """From the timetable as it was before `plan`, and from the plan. The better one stands."""
        from railcore.optimization.outcome import result_of
        from railcore.planning.result import PlanResult

        baseline, evaluator = self._evaluator.baseline, self._evaluator.assignment
        settings = optimize_limits(self._settings, baseline.figures, self.current.figures)
        starts = [self._before_plan or self.current.timetable]
        plan = self.results.get("plan")
        if isinstance(plan, PlanResult) and is_near_limits(
            plan.summary, settings, baseline.figures
        ):
            starts.append(plan.timetable)
        found = self._searches(starts, settings)
        evaluations = {at: self._evaluator(own.timetable) for at, own in found.items()}

        def rank(at: int) -> tuple[bool, float]:
            own = evaluations[at]
            return not self._decide("optimize", own)[0], own.figures["score_minutes"]

        best = min(found, key=rank)
        result = self.results["optimize"] = result_of(
            found[best],
            baseline.timetable,
            baseline.assigned,
            evaluator,
            self._operations("optimize"),
            settings,
        )
        if not found[best].is_changed and starts[best] is self.current.timetable:
            raise _NoProposal(f"None of {result.summary['moves']:,} moves improves the timetable.")
        return _Proposal(
            found[best].timetable,
            evaluation=evaluations[best],
            from_plan=None if plan is None else best > 0,
        )

    def _searches(
        self, starts: list[Timetable], settings: OptimizeSettings
    ) -> dict[int, "Proposal"]:
        """By the number of its start, each search that ends within the limits."""
        from railcore.optimization.proposal import moves_to_try, propose

        baseline, evaluator = self._evaluator.baseline.timetable, self._evaluator.assignment
        found, failures, show = {}, [], self._show
        for at, start in enumerate(starts):
            total = moves_to_try(start, settings)

            def progress(moves: int, _: float, at: int = at, total: int = total) -> None:
                if show:
                    show((at + min(moves / total, 1)) / len(starts))

            try:
                found[at] = propose(
                    start, baseline, evaluator, self._operations("optimize"), settings, progress
                )
            except InfeasibleError as error:
                failures.append(str(error))
                continue
            if found[at].search.stop_reason == "interrupt":
                break
        if not found:
            raise _NoProposal(failures[0])
        return found

    def _stops(self) -> _Proposal:
        from railcore.stopping.model import with_added_types
        from railcore.stopping.optimize import choose_stops
        from railcore.timetabling.railway import find_railway

        settings, timetable, evaluator = (
            self._settings.stops,
            self.current.timetable,
            self._evaluator.assignment,
        )
        if not settings.types and not find_railway(timetable).is_express.any():
            raise _DoesNotApply("No train is an express.")
        # Without a fleet, it keeps within the vehicles that this timetable needs.
        rules = self._settings.rules["stops"].model_copy(update={"fleet": None})
        operations = operations_of(self._evaluator.baseline.timetable, rules)
        try:
            result = choose_stops(timetable, evaluator.during(self._peak()), settings, operations)
        except InfeasibleError as error:
            raise _NoProposal(str(error)) from None
        except InputError as error:
            if settings.types or self._settings.rules["stops"].passing_loops:
                raise
            raise _DoesNotApply(str(error)) from None
        self.results["stops"] = result
        if not result.summary["changed_trips"]:
            raise _NoProposal("No pattern that was found beats the baseline's in a timetable.")
        stock = with_added_types(self.current.stock, timetable, settings.types)
        return _Proposal(result.timetable, stock)

    def _peak(self) -> Period:
        """The study's period or, if it has none, the hour and a half when most people set out."""
        evaluator = self._evaluator.assignment
        if evaluator.period != Period():
            return evaluator.period
        rows = screen(evaluator.demand, self.current.timetable, evaluator.period)[0]
        by_quarter = np.bincount(
            (rows.start + rows.end).clip(0) // 2 // _PEAK_STEP, rows.passengers
        )
        most = np.convolve(by_quarter, np.ones(_PEAK_SECONDS // _PEAK_STEP)).argmax()
        start = max((int(most) + 1) * _PEAK_STEP - _PEAK_SECONDS, 0)
        return Period.checked({"start": start, "end": start + _PEAK_SECONDS})

    def _night(self) -> _Proposal:
        from railcore.night.clearing.closures import find_closures
        from railcore.night.clearing.outcome import clear_night

        settings, timetable = self._settings.night, self.current.timetable
        if not (closures := find_closures(timetable, settings)).is_short.any():
            raise _DoesNotApply(
                f"There is a window of {closures.free.min() / 60:.0f} minutes already."
            )
        rules = self._settings.rules["night"].model_copy(update={"fleet": self._fleet})
        evaluator, baseline = self._evaluator.assignment, self._evaluator.baseline
        result = self.results["night"] = clear_night(
            timetable,
            evaluator.demand,
            operations_of(baseline.timetable, rules),
            settings,
            evaluator.settings,
            night_vehicles(self._settings, baseline.figures),
        )
        return _Proposal(result.timetable)
