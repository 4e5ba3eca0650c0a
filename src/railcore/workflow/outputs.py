"""The files that each command writes, so that a clash shows before anything is solved."""

from railcore.io.result_folder import SUMMARY
from railcore.validation.compare import TABLES as COUNT_TABLES
from railcore.workflow.scenario import Scenario

# "clear" is the night with a track window, or in a study.
_TABLES = {
    "assign": "journeys lines loads unserved",
    "check": "operations routes",
    "clear": "baseline_calls calls changes connections lines sections trains",
    "compare": "sections stations",
    "dispatch": "dispatch left_behind lines loads",
    "estimate": "durations periods stations",
    "night": "arrivals fits tradeoff trains",
    "optimize": "baseline_loads changes circulation journeys lines loads routes service stations "
    "unserved",
    "plan": "baseline_loads bound circulation frequencies front lines loads unserved",
    "simulate": "calls lines proposed_dwell runs stations statistics totals unserved",
    "stops": "baseline_loads candidates changes chart history journeys lines loads patterns "
    "sections services unserved",
    "study": "sections stations steps",
    "sweep": "cases",
}
_WITH_A_FEED = ("clear", "dispatch", "night", "optimize", "plan", "simulate", "stops", "study")


def result_files(command: str, scenario: Scenario, report: bool) -> list[str]:
    """Every file that the command may write. A study that skips a step writes fewer."""
    if command == "night" and scenario._file.night.track_window is not None:
        command = "clear"
    names = _own_files(command, scenario) + ["report.html"] * report
    names += _count_files(command) * (scenario.counts is not None)
    simulation = scenario._file.simulate
    if command == "simulate" and (simulation.delays or simulation.blockages):  # no study has any
        from railcore.simulation.incident_tables import TABLES

        names += [f"{table}.csv" for table in TABLES]
    for folder, part in _parts(command, scenario).items():
        names += [f"{folder}/{name}" for name in _own_files(part, scenario)]
    return names


def _own_files(command: str, scenario: Scenario) -> list[str]:
    file, has_timetable = scenario._file, scenario.timetable is not None
    tables, others = [*_TABLES[command].split(), "notices"], [SUMMARY]
    if (command in _WITH_A_FEED and has_timetable) or (command == "compare" and file.changes):
        others.append("gtfs.zip")
    if command == "check" and (scenario.demand or file.gates.file):
        tables.append("unserved")
    if command == "night" and has_timetable:
        tables += ["baseline_calls", "calls", "lines", "sections"]
    if command == "optimize" and file.optimize.runs:
        tables.append("simulation")
    if command == "estimate":
        others += ["demand.parquet", *["demand.omx"] * file.estimate.omx]
    if command == "simulate":
        others += ["passengers.parquet", *["proposed_gtfs.zip"] * file.simulate.retime]
    if command == "assign" and file.assign.export_network:
        tables += ["network/arcs", "network/demand"]
        if file.assign.departure_choice:
            others += ["network/rail_net.tntp", "network/rail_trips.tntp"]
    return others + [f"{table}.csv" for table in tables]


def _count_files(command: str) -> list[str]:
    files = [f"{table}.csv" for table in COUNT_TABLES]
    if command == "study":  # if no step is kept, the proposal's assignment is the baseline's
        return [files[0], *(f"{side}assign/{name}" for side in ("baseline_", "") for name in files)]
    if command == "estimate":
        return [*files, "lines.csv"]
    return files if command in ("assign", "simulate") else []


def _parts(command: str, scenario: Scenario) -> dict[str, str]:
    """The command whose result goes into each subfolder."""
    if command not in ("compare", "study"):
        return {}
    file = scenario._file
    parts = {side + own: own for side in ("baseline_", "") for own in ("assign", "simulate")}
    if command == "study":
        parts |= {step: step for step in file.study.steps if step in _TABLES}
        parts |= {"night": "clear"} if file.night.has_window else {}
    return parts
