"""A progress bar for a gap that falls by orders of magnitude."""

import math
from collections.abc import Callable, Iterator
from contextlib import contextmanager


@contextmanager
def gap_progress(target: float, shown: bool) -> Iterator[Callable[[int, float], None] | None]:
    if not shown:
        yield None
        return
    from rich.console import Console
    from rich.progress import BarColumn, Progress, TextColumn, TimeElapsedColumn

    def digits(gap: float) -> float:
        return -math.log10(max(gap, 1e-16))

    console = Console(stderr=True)
    columns = (TextColumn("Solving"), BarColumn(), TextColumn("{task.description}"))
    with Progress(
        *columns,
        TimeElapsedColumn(),
        console=console,
        transient=True,
        disable=not (console.is_terminal or console.is_jupyter),
    ) as bar:
        task = bar.add_task("first loading", total=digits(target))

        def update(iteration: int, gap: float) -> None:
            text = f"iteration {iteration}, gap {gap:.1e} of {target:.0e} (Ctrl-C keeps the best)"
            bar.update(task, completed=digits(gap), description=text)

        yield update
