"""railcore night"""

from pathlib import Path
from typing import Annotated

from railcore.cli import options
from railcore.cli.options import option
from railcore.cli.output import save_and_print
from railcore.model.errors import amount


def night(
    scenario: options.ScenarioPath = None,
    example: options.Example = None,
    gtfs: options.Gtfs = None,
    demand: options.DemandFile = None,
    date: options.Date = None,
    aliases: options.Aliases = None,
    routes: options.Routes = None,
    capacity: options.Capacity = None,
    window: options.Window = None,
    route: Annotated[str | None, option("An id or name. [default: all]", "NAME")] = None,
    direction: Annotated[int | None, option("direction_id. [default: both]", "0|1")] = None,
    curve: Annotated[
        str | None, option("observed or exponential. [default: observed]", "NAME")
    ] = None,
    min_headway: options.MinHeadway = None,
    max_headway: Annotated[str | None, option("[default: none]", "DURATION")] = None,
    time_limit: options.TimeLimit = None,
    threads: options.Threads = None,
    seed: options.Seed = None,
    out: options.Out = Path("out"),
    quiet: options.Quiet = False,
    no_report: options.NoReport = False,
) -> None:
    """Choose the last and first trains, given a window for maintenance."""
    result = options.scenario_from(locals(), "night").plan_night()

    summary = result.summary
    lines = {
        "Window": "{window_minutes:.0f} min",
        "Evening trains": "{evening_trains}, the last at {last_train}",
        "Morning trains": "{morning_trains}, the first at {first_train}",
        "Profit": "{profit:,.2f} (with no window and a clear track {free_profit:,.2f})",
    }
    if "section_window_minutes" in summary:
        today = "today {baseline_section_window_minutes:.0f}"
        lines["On the track"] = "at least {section_window_minutes:.0f} min (" + today + ")"
    figures = {label: line.format_map(summary) for label, line in lines.items()}
    figures["Lost"] = f"{amount(summary['lost_passengers'])} passengers"
    save_and_print(result, figures, out, report=not no_report, quiet=quiet)
