"""railcore stops"""

from pathlib import Path
from typing import Annotated

from railcore.cli import options
from railcore.cli.options import option
from railcore.cli.output import changed_figures, save_and_print


def stops(
    scenario: options.ScenarioPath = None,
    example: options.Example = None,
    gtfs: options.Gtfs = None,
    demand: options.DemandFile = None,
    date: options.Date = None,
    aliases: options.Aliases = None,
    routes: options.Routes = None,
    start: options.From = None,
    end: options.To = None,
    capacity: options.Capacity = None,
    strategy: Annotated[
        str | None, option("adaptive, first, best or best-open-first. [default: adaptive]", "NAME")
    ] = None,
    restarts: Annotated[int | None, option("Searches to run. [default: 4; best: 2]", "N")] = None,
    start_from: Annotated[str | None, option("termini or today. [default: termini]", "X")] = None,
    shift_trains: Annotated[
        bool | None, option("Also move trains between types. [default: no-shift-trains]")
    ] = None,
    stop_time: Annotated[
        str | None, option("What a stop costs a train. [default: fitted]", "DURATION")
    ] = None,
    min_headway: options.MinHeadway = None,
    verify: Annotated[int | None, option("Patterns to timetable. [default: 4]", "N")] = None,
    time_limit: options.TimeLimit = None,
    threads: options.Threads = None,
    seed: options.Seed = None,
    out: options.Out = Path("out"),
    quiet: options.Quiet = False,
    no_report: options.NoReport = False,
) -> None:
    """Choose the stops that expresses make, and test them in a timetable."""
    result = options.scenario_from(locals(), "stops").optimize_stops(progress=not quiet)

    summary = result.summary
    figures = {
        "Recommended": "a new pattern" if summary["chosen"] else "today's pattern",
        **changed_figures(summary),
        "Search": "{evaluations:,} patterns in {solve_seconds:.1f} s".format_map(summary),
    }
    save_and_print(result, figures, out, report=not no_report, quiet=quiet)
