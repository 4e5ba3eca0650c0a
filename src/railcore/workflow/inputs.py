"""The files that a scenario names."""

from dataclasses import dataclass, replace

from railcore.io.demand.read import DemandReader
from railcore.io.gtfs.read import read_gtfs
from railcore.model.counts import Gates, TrainCounts
from railcore.model.demand import Demand
from railcore.model.errors import InputError
from railcore.model.timetable import Timetable
from railcore.model.typed_lines import timetable_from_lines
from railcore.workflow.scenario_file import ScenarioFile, TimetableSection


@dataclass(frozen=True)
class Inputs:
    timetable: Timetable | None = None
    demand: Demand | None = None
    gates: Gates | None = None
    counts: TrainCounts | None = None


def read_timetable(file: ScenarioFile) -> Timetable:
    feed = file.timetable
    if feed.gtfs is None and feed.lines:
        return timetable_from_lines((line.model_dump() for line in feed.lines), feed.date)
    if feed.gtfs is None:
        raise InputError(
            "No timetable is given. Use --gtfs, --example, or gtfs under [timetable] in a scenario."
        )
    return read_gtfs(feed.gtfs, feed.date, routes=feed.routes, aliases=feed.aliases)


def read_inputs(file: ScenarioFile) -> Inputs:
    demand, gates, counts = file.demand, file.gates, file.counts
    has_files = file.timetable != TimetableSection.defaults() or demand.file or gates.file
    if not has_files and file.model_fields_set & {"dispatch", "night"}:
        return Inputs()
    timetable = read_timetable(file)
    if file.notices:
        timetable = replace(timetable, notices=(*file.notices, *timetable.notices))
    period = demand.start, demand.end
    read = Inputs(timetable)
    if demand.file:
        read = replace(read, demand=DemandReader(timetable, demand).read(demand.file, period))
    if gates.file:
        from railcore.io.counts.gates import GateReader

        read = replace(read, gates=GateReader(timetable, gates).read(gates.file))
    if counts.file:
        from railcore.io.counts.trains import CountReader

        read = replace(read, counts=CountReader(timetable, counts).read(counts.file))
    return read
