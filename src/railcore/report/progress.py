"""A progress bar that shows only to a person: in a terminal or a notebook."""

from collections.abc import Callable, Iterator
from contextlib import contextmanager


@contextmanager
def progress_bar(
    label: str,
    total: float,
    status: Callable[..., tuple[float, str]],
    shown: bool,
    hint: str = "Ctrl-C keeps the result so far",
) -> Iterator[Callable[..., None] | None]:
    """Yields a kernel's callback. `status` turns its arguments into the amount done and a text."""
    if not shown:
        yield None
        return
    from rich.console import Console
    from rich.progress import BarColumn, Progress, TextColumn, TimeElapsedColumn

    console = Console(stderr=True)
    columns = (TextColumn(label), BarColumn(), TextColumn("{task.description}"))
    with Progress(
        *columns,
        TimeElapsedColumn(),
        console=console,
        transient=True,
        disable=not (console.is_terminal or console.is_jupyter),
    ) as bar:
        task = bar.add_task("", total=total)

        def update(*reported: float) -> None:
            done, text = status(*reported)
            bar.update(task, completed=done, description=f"{text} ({hint})")

        yield update
