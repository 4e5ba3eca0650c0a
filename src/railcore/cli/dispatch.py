"""railcore dispatch"""

from pathlib import Path
from typing import Annotated

from railcore.cli import options
from railcore.cli.options import option
from railcore.cli.output import save_and_print
from railcore.model.errors import amount


def dispatch(
    scenario: options.ScenarioPath = None,
    example: options.Example = None,
    gtfs: options.Gtfs = None,
    demand: options.DemandFile = None,
    date: options.Date = None,
    aliases: options.Aliases = None,
    routes: options.Routes = None,
    start: Annotated[
        str | None, option("Replace trains from this time.", "HH:MM", "--from")
    ] = None,
    end: Annotated[str | None, option("Replace trains up to this time.", "HH:MM", "--to")] = None,
    capacity: options.Capacity = None,
    route: Annotated[str | None, option("An id or name. [default: the busiest]", "NAME")] = None,
    direction: Annotated[int | None, option("direction_id. [default: the busier]", "0|1")] = None,
    load_factor: Annotated[str | None, option("Of capacity, to fill. [default: 1]", "X")] = None,
    min_headway: Annotated[str | None, option("[default: 90 with a feed]", "DURATION")] = None,
    max_headway: Annotated[str | None, option("[default: today's longest]", "DURATION")] = None,
    stations: Annotated[int | None, option("Without a feed: stations on the line.", "N")] = None,
    trains: Annotated[int | None, option("Without a feed: trains to send.", "N")] = None,
    arrival_rate: Annotated[
        float | None, option("Without a feed: passengers a minute at each station.", "X")
    ] = None,
    ride: Annotated[str | None, option("Without a feed: between stations.", "DURATION")] = None,
    dwell: Annotated[str | None, option("Without a feed: at each station.", "DURATION")] = None,
    queue: Annotated[float | None, option("Without a feed: waiting at time 0.", "N")] = None,
    time_limit: options.TimeLimit = None,
    threads: options.Threads = None,
    seed: options.Seed = None,
    out: options.Out = Path("out"),
    quiet: options.Quiet = False,
    no_report: options.NoReport = False,
) -> None:
    """Send each train as late as it can go without leaving anybody behind."""
    result = options.scenario_from(locals(), "dispatch").dispatch()

    summary = result.summary
    today = f" (today {summary['baseline_trains']:,})" if "line" in summary else ""
    figures = {
        **({"Direction": summary["line"]} if today else {}),
        "Trains": f"{summary['trains']:,}{today}",
        "Carried": f"{amount(summary['served'])} passengers",
        "Left behind": amount(summary["left_behind"]),
        "Mean wait": f"{summary['mean_wait_minutes']:.2f} min",
    }
    save_and_print(result, figures, out, report=not no_report, quiet=quiet)
