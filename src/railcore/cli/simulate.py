"""railcore simulate"""

from pathlib import Path
from typing import Annotated

from railcore.cli import options
from railcore.cli.options import option
from railcore.cli.output import save_and_print, served_figures


def simulate(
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
    cars: Annotated[int | None, option("Cars per train. [default: 6]", "N")] = None,
    doors: Annotated[int | None, option("Doors on one side of a car. [default: 4]", "N")] = None,
    car_capacity: Annotated[
        float | None, option("Nominal passengers per car. [default: 210]", "N")
    ] = None,
    max_load: options.MaxLoad = None,
    door_retries: Annotated[
        str | None, option("random, always or never. [default: random]", "WHEN")
    ] = None,
    buffer: Annotated[
        str | None, option("Share of a run or layover that is slack. [default: 5%]", "X")
    ] = None,
    min_headway: options.MinHeadway = None,
    turnaround: Annotated[
        str | None, option("Let late trains cut their layover down to this.", "DURATION")
    ] = None,
    assumed_dwell: Annotated[
        str | None, option("Where the feed gives none. [default: 30]", "DURATION")
    ] = None,
    runs: Annotated[int | None, option("Days to simulate. [default: 1]", "N")] = None,
    interval: Annotated[
        str | None, option("Period of totals and proposals. [default: 1h]", "DURATION")
    ] = None,
    dwell_percentile: Annotated[
        float | None, option("Percentage of trains a dwell must suit. [default: 90]", "X")
    ] = None,
    max_dwell: Annotated[
        str | None, option("The longest to propose. [default: 70]", "DURATION")
    ] = None,
    retime: Annotated[
        bool | None, option("Retime with the proposed dwells and simulate that. [default: retime]")
    ] = None,
    change_time: options.ChangeTime = None,
    transfer_time: options.TransferTime = None,
    transfer_penalty: options.TransferPenalty = None,
    walk_radius: options.WalkRadius = None,
    walk_speed: options.WalkSpeed = None,
    time_limit: options.TimeLimit = None,
    threads: options.Threads = None,
    seed: options.Seed = None,
    out: options.Out = Path("out"),
    quiet: options.Quiet = False,
    no_report: options.NoReport = False,
) -> None:
    """Find how late every train runs and who is left behind, and propose dwell times."""
    result = options.scenario_from(locals(), "simulate").simulate(progress=not quiet)

    summary = result.summary
    delay = "{mean_delay_seconds:,.1f} s on average, {max_delay_seconds:,.0f} s at most"
    left = "{left_behind_passengers:,.0f} passengers, waiting {extra_wait_seconds:,.0f} s more"
    journey = "{mean_journey_minutes:.1f} min, of which {mean_wait_minutes:.1f} min waiting"
    figures = served_figures(summary, result.unserved)
    for label, text in {"Left behind": left, "Delay": delay, "Mean journey": journey}.items():
        figures[label] = text.format_map(summary)
    if "proposed_served" in summary:
        after = f"delay {delay}; journey {{mean_journey_minutes:.1f}} min"
        figures["With proposed dwell"] = after.replace("{", "{proposed_").format_map(summary)
    days = "1 day" if summary["runs"] == 1 else f"{summary['runs']:,} days (figures are means)"
    figures["Simulated"] = f"{days} in {summary['solve_seconds']:.2f} s"
    if summary["stop_reason"] != "runs":
        figures["Stopped early"] = summary["stop_reason"].replace("_", " ")
    save_and_print(result, figures, out, report=not no_report, quiet=quiet)
