"""Results read back from their folders."""

from pathlib import Path

from railcore.assignment.result import AssignmentResult
from railcore.dispatching.result import DispatchResult
from railcore.estimation.result import EstimateResult
from railcore.io.files import PathLike
from railcore.io.result_folder import read_result as read_folder
from railcore.model.errors import InputError, quote
from railcore.night.result import NightResult
from railcore.optimization.result import OptimizeResult
from railcore.planning.result import PlanResult
from railcore.report.result import Result
from railcore.simulation.result import SimulationResult
from railcore.stopping.result import StopsResult
from railcore.workflow.check import CheckResult
from railcore.workflow.study.result import ComparisonResult, StudyResult
from railcore.workflow.sweep.result import SweepResult

_BY_COMMAND: dict[str, type[Result]] = {
    "assign": AssignmentResult,
    "check": CheckResult,
    "compare": ComparisonResult,
    "estimate": EstimateResult,
    "study": StudyResult,
    "sweep": SweepResult,
    "dispatch": DispatchResult,
    "night": NightResult,
    "optimize": OptimizeResult,
    "plan": PlanResult,
    "simulate": SimulationResult,
    "stops": StopsResult,
}


def read_result(folder: PathLike) -> Result:
    """Open a saved result, with all its tables and figures.

    Args:
        folder: A folder that a command or a result's `save` wrote.
    """
    summary, tables, feeds = read_folder(Path(folder))
    command = str(summary.get("command"))
    if command not in _BY_COMMAND:
        raise InputError(
            f"{folder} holds a result of {quote(command)}. Upgrade railcore to read it."
        )
    parts = {name: read_result(Path(folder, Path(name).name)) for name in summary.pop("parts", ())}
    return _BY_COMMAND[command](summary, tables, feeds, parts)
