"""A progress bar that shows only to a person, in a terminal or a notebook, and only for a wait."""

import time
from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager
from functools import cache

_PATIENCE_SECONDS = 0.3  # a shorter job is over before anybody could read the bar


@contextmanager
def progress_bar(
    label: str,
    total: float,
    status: Callable[..., tuple[float, str]],
    shown: bool,
    hint: str = "Ctrl-C keeps the result so far",
    at_once: bool = False,
) -> Iterator[Callable[..., None] | None]:
    """Yields a kernel's callback. `status` turns its arguments into the amount done and a text.

    A job that reports seldom needs its bar `at_once`.
    """
    if not shown:
        yield None
        return
    began = time.monotonic()
    with ExitStack() as stack:
        drawn = cache(lambda: stack.enter_context(_bar(label, total)))

        def update(*reported: float) -> None:
            if at_once or time.monotonic() - began > _PATIENCE_SECONDS:
                done, text = status(*reported)
                drawn()(done, f"{text} ({hint})")

        yield update


@contextmanager
def _bar(label: str, total: float) -> Iterator[Callable[[float, str], None]]:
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
        yield lambda done, text: bar.update(task, completed=done, description=text)
