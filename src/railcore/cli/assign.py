"""railcore assign"""

from pathlib import Path
from typing import Annotated

from railcore.cli import options
from railcore.cli.options import option
from railcore.cli.output import save_and_print, served_figures


def assign(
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
    method: Annotated[
        str | None, option("auto, frank-wolfe, biconjugate or bush. [default: auto]", "NAME")
    ] = None,
    gap: Annotated[float | None, option("Relative gap to stop at. [default: 1e-4]", "X")] = None,
    alpha: Annotated[float | None, option("Crowding weight at 100%. [default: 0.15]", "X")] = None,
    beta: Annotated[float | None, option("Crowding exponent. [default: 4]", "X")] = None,
    change_time: options.ChangeTime = None,
    transfer_time: options.TransferTime = None,
    transfer_penalty: options.TransferPenalty = None,
    walk_radius: options.WalkRadius = None,
    walk_speed: options.WalkSpeed = None,
    departure_choice: Annotated[
        bool | None, option("Passengers pick any departure in their window at no cost.")
    ] = None,
    export_network: Annotated[
        bool | None, option("Also write the network, its demand and its flows.")
    ] = None,
    max_iterations: Annotated[
        int | None, option("Stop after so many. [default: 10000]", "N")
    ] = None,
    time_limit: options.TimeLimit = None,
    threads: options.Threads = None,
    seed: options.Seed = None,
    out: options.Out = Path("out"),
    quiet: options.Quiet = False,
    no_report: options.NoReport = False,
) -> None:
    """Find how full every train is. Ctrl-C keeps the best result so far."""
    result = options.scenario_from(locals(), "assign").assign(progress=not quiet)

    from railcore.model.clock import format_clock

    summary = result.summary
    fullest = result.loads.iloc[int(result.loads["load_factor"].argmax())]
    figures = {
        **served_figures(summary, result.unserved),
        "Mean journey": "{mean_journey_minutes:.1f} min, of which {mean_wait_minutes:.1f} min "
        "waiting".format_map(summary),
        "Peak load": "{load_factor:.0%} on {trip_id}, leaving {station_name} at ".format_map(
            fullest
        )
        + format_clock(fullest["departure"])[:-3],
        "Solver": "gap {relative_gap:.1e} after {iterations} iterations of {method}, "
        "{solve_seconds:.2f} s".format_map(summary),
    }
    if summary["stop_reason"] != "gap":
        figures["Stopped early"] = f"{summary['stop_reason'].replace('_', ' ')}; best result so far"
    save_and_print(result, figures, out, report=not no_report, quiet=quiet)
