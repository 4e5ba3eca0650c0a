"""railcore plan"""

from pathlib import Path
from typing import Annotated

from railcore.cli import options
from railcore.cli.options import option
from railcore.cli.output import changed_figures, save_and_print


def plan(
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
    max_load: options.MaxLoad = None,
    choose: Annotated[
        str | None, option("knee, same-cost, same-wait, or a number. [default: knee]", "PLAN")
    ] = None,
    method: Annotated[str | None, option("mopso or nsga2. [default: mopso]", "NAME")] = None,
    min_frequency: Annotated[
        int | None, option("Trains an hour. [default: 2, or as few as today]", "N")
    ] = None,
    max_frequency: Annotated[
        int | None, option("Trains an hour. [default: twice today's peak, up to 30]", "N")
    ] = None,
    interval: Annotated[
        str | None, option("How long a frequency holds. [default: 1h]", "DURATION")
    ] = None,
    min_headway: options.MinHeadway = None,
    turnaround: Annotated[
        str | None, option("The least between two trips. [default: 2min]", "DURATION")
    ] = None,
    max_layover: Annotated[
        str | None, option("Beyond this a train goes to the yard. [default: 20min]", "DURATION")
    ] = None,
    yard_time: Annotated[
        str | None, option("One move to or from a yard. [default: 5min]", "DURATION")
    ] = None,
    fleet: Annotated[int | None, option("The most vehicles. [default: any]", "N")] = None,
    particles: Annotated[int | None, option("Size of the swarm. [default: 100]", "N")] = None,
    generations: Annotated[int | None, option("The most to run. [default: 200]", "N")] = None,
    seeding: Annotated[
        bool | None, option("Start from the lower bound. [default: seeding]")
    ] = None,
    polishing: Annotated[
        bool | None, option("Afterwards try one train more or fewer. [default: polishing]")
    ] = None,
    time_limit: options.TimeLimit = None,
    threads: options.Threads = None,
    seed: options.Seed = None,
    out: options.Out = Path("out"),
    quiet: options.Quiet = False,
    no_report: options.NoReport = False,
) -> None:
    """Trade waiting against cost, and timetable the chosen plan with its vehicles."""
    result = options.scenario_from(locals(), "plan").plan(progress=not quiet)

    summary = result.summary
    share = summary["hypervolume"] / summary["bound_hypervolume"]
    figures = {
        "Chosen": "plan {chosen} of {plans}".format_map(summary),
        **changed_figures(summary),
        "Search": f"{share:.1%} of the bound's hypervolume, in {summary['solve_seconds']:.2f} s",
    }
    save_and_print(result, figures, out, report=not no_report, quiet=quiet)
