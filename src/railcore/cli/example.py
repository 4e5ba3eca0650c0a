"""railcore example"""

from pathlib import Path
from typing import Annotated

from typer import Argument

from railcore.cli import options
from railcore.cli.output import say


def example(
    name: Annotated[str, Argument(metavar="NAME", help=f"The example: {options.EXAMPLES}.")],
    seed: options.Seed = None,
    out: options.Out = Path("out"),
    quiet: options.Quiet = False,
) -> None:
    """Write an example's timetable, synthetic demand and scenario file."""
    from railcore.examples.files import write_example

    write_example(name, out, seed=seed or 0)
    if not quiet:
        say(f"Wrote gtfs.zip, demand.csv (synthetic) and scenario.toml to {out}.")
        say(f"Next: railcore assign {out / 'scenario.toml'} --out {out / 'assigned'}")
