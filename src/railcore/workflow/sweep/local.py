"""Cases on this machine's cores."""

import os
from collections.abc import Generator, Mapping
from concurrent.futures import BrokenExecutor, as_completed

from railcore.workflow.sweep.worker import Inputs, Job, Outcome, run_job, start_locally

_DIED = "The process that ran this case died, perhaps for lack of memory."


def run_locally(
    jobs: Mapping[str, Job], inputs: Inputs, workers: int
) -> Generator[tuple[str, Outcome], None, None]:
    """A process that dies takes the pool with it. The rest then go one at a time, so that the
    next death names its case."""
    left = dict(jobs)
    while left:
        try:
            for name, outcome in _in_a_pool(dict(left), inputs, workers):
                del left[name]
                yield name, outcome
        except BrokenExecutor:
            if workers == 1:
                del left[name := next(iter(left))]
                yield name, Outcome(error=_DIED)
            workers = 1


def _in_a_pool(
    jobs: Mapping[str, Job], inputs: Inputs, workers: int
) -> Generator[tuple[str, Outcome], None, None]:
    # Unlike the standard library's pool, this one needs no __main__ guard in a user's script.
    from loky import ProcessPoolExecutor

    start = {
        "initializer": start_locally,
        "initargs": (next(iter(jobs.values())).sweep, inputs, os.getpid()),
    }
    pool = ProcessPoolExecutor(workers, **start)
    try:
        names = {pool.submit(run_job, job): name for name, job in jobs.items()}
        for future in as_completed(names):
            yield names.pop(future), future.result()
    finally:
        pool.shutdown(kill_workers=True)
