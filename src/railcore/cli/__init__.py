"""The `railcore` command.

Each command is a module with its `FLAGS` and a function `run`. Only the module of the command that
is typed is loaded, and it loads the models only once it runs.
"""

import os
import sys
from collections.abc import Callable, Collection
from importlib import import_module
from inspect import Signature
from typing import Annotated, Any

import typer

from railcore import __version__
from railcore.cli.process import prepare_process
from railcore.model.errors import UNEXPECTED, InfeasibleError, InputError

COMMANDS = {
    "study": "Evaluate the published timetable, propose a better one, and evaluate that.",
    "check": "Show what was read, what was assumed and what does not match. Demand is optional.",
    "estimate": "Estimate the demand from counts at gates or on trains.",
    "assign": "Find how full every train is. Ctrl-C keeps the best result so far.",
    "simulate": "Find how late every train runs and who is left behind, and propose dwell times.",
    "compare": "Evaluate two timetables under one demand.",
    "optimize": "Move, add, remove and shorten trips for quicker journeys on the same budget.",
    "plan": "Trade waiting against cost, and timetable the chosen plan with its vehicles.",
    "stops": "Choose the stops that expresses make, and test them in a timetable.",
    "dispatch": "Send each train as late as it can go without leaving anybody behind.",
    "night": "Choose the last and first trains, given a window for maintenance.",
    "sweep": "Run a command over a grid of values. A second run does only what is missing.",
    "init": "Write a commented scenario.toml, with the routes and columns that were detected.",
    "example": "Write an example's timetable, synthetic demand and scenario file.",
}
_INTERRUPTED = 130


def build_app(loaded: Collection[str]) -> typer.Typer:
    """The commands that are not `loaded` are there only to be listed."""
    app = typer.Typer(
        help="How full and how late every train will be, from a timetable and passenger counts.",
        no_args_is_help=True,
        add_completion=False,
        pretty_exceptions_enable=False,
        rich_markup_mode=None,
        context_settings={"help_option_names": ["--help", "-h"], "max_content_width": 100},
    )
    app.callback()(_options)
    for name, text in COMMANDS.items():
        app.command(name, help=text)(_command(name) if name in loaded else lambda: None)
    return app


def _command(name: str) -> Callable[..., None]:
    from railcore.cli.flags import merged
    from railcore.cli.invocation import Invocation

    module = import_module(f"railcore.cli.{name}")
    flags = merged(module.FLAGS)

    def run(**values: Any) -> None:
        module.run(Invocation(name, flags, values))

    parameters = [flag.parameter() for flag in flags]
    run.__signature__ = Signature(parameters)  # type: ignore[attr-defined]
    run.__annotations__ = {own.name: own.annotation for own in parameters}
    return run


def _print_version(wanted: bool) -> None:
    if wanted:
        print(f"railcore {__version__}")
        raise typer.Exit


def _options(
    version: Annotated[
        bool, typer.Option("--version", callback=_print_version, help="Print the version.")
    ] = False,
) -> None:
    pass


def main(arguments: list[str] | None = None) -> None:
    if arguments is None:
        prepare_process()
    words = sys.argv[1:] if arguments is None else arguments
    typed = [word for word in words if word in COMMANDS][:1]
    try:
        build_app(typed)(arguments, prog_name="railcore")
    except (InputError, InfeasibleError) as error:
        print(f"Error: {error}", file=sys.stderr)
        sys.exit(2 if isinstance(error, InputError) else 3)
    except MemoryError:
        print("Error: memory ran out. Shorten the period, or keep fewer --routes.", file=sys.stderr)
        sys.exit(2)
    except SystemExit as stop:
        if stop.code == _INTERRUPTED:
            print("Interrupted before there was a result to write.", file=sys.stderr)
        raise
    except Exception:
        if os.environ.get("RAILCORE_DEBUG"):
            raise
        print(f"Error: {UNEXPECTED}", file=sys.stderr)
        sys.exit(1)
