"""What runs in a worker. Inputs come once, a case is its settings, and the result goes back as
the bytes of its files, so that no disk is shared."""

import os
import signal
import sys
import tempfile
import threading
import time
import traceback
from collections.abc import Mapping
from contextlib import suppress
from dataclasses import dataclass, field, replace
from pathlib import Path

from railcore import __version__
from railcore.io.folder import files_in
from railcore.model.counts import TrainCounts
from railcore.model.demand import Demand
from railcore.model.errors import UNEXPECTED, InfeasibleError, InputError
from railcore.model.timetable import Timetable
from railcore.workflow.scenario import Scenario

METHODS = {
    **{name: name for name in ("check", "assign", "simulate", "optimize", "plan", "dispatch")},
    "study": "study",
    "stops": "optimize_stops",
    "night": "plan_night",
}
Inputs = Mapping[str, tuple[Timetable | None, Demand | None, TrainCounts | None]]
_HELD: dict[str, Inputs] = {}  # by sweep, since a cluster may run several


@dataclass(frozen=True)
class Job:
    sweep: str
    inputs: str
    run: str
    scenario: Scenario  # without its timetable, demand and counts
    version: str = __version__


@dataclass(frozen=True)
class Outcome:
    files: dict[str, bytes] = field(default_factory=dict)
    error: str = ""


def hold(sweep: str, inputs: Inputs) -> None:
    _HELD[sweep] = inputs


def release(sweep: str) -> None:
    _HELD.pop(sweep, None)


def start_locally(sweep: str, inputs: Inputs, parent: int) -> None:
    """Ctrl-C is for the parent. In here it would pass off a search cut short as finished."""
    signal.signal(signal.SIGINT, signal.SIG_IGN)
    threading.Thread(target=_end_with, args=(parent,), daemon=True).start()
    hold(sweep, inputs)


def _end_with(parent: int) -> None:
    if sys.platform == "win32":  # where an orphan keeps its parent's number
        import _winapi

        with suppress(OSError):  # the parent has gone already
            process = _winapi.OpenProcess(_winapi.SYNCHRONIZE, False, parent)
            _winapi.WaitForSingleObject(process, _winapi.INFINITE)
    else:
        while os.getppid() == parent:
            time.sleep(1)
    os._exit(1)


def run_job(job: Job) -> Outcome:
    if job.version != __version__:
        return Outcome(error=f"A worker has railcore {__version__}. Install {job.version} on all.")
    timetable, demand, counts = _HELD[job.sweep][job.inputs]
    scenario = replace(job.scenario, timetable=timetable, demand=demand, counts=counts)
    try:
        result = getattr(scenario, METHODS[job.run])()
        with tempfile.TemporaryDirectory() as folder:
            result.save(folder, report=False)
            return Outcome(
                {name: Path(folder, name).read_bytes() for name in files_in(Path(folder))}
            )
    except (InputError, InfeasibleError) as error:
        return Outcome(error=str(error))
    except MemoryError:
        return Outcome(error="Memory ran out. Use fewer --workers.")
    except Exception:
        debugging = os.environ.get("RAILCORE_DEBUG")
        return Outcome(error=traceback.format_exc() if debugging else UNEXPECTED)
