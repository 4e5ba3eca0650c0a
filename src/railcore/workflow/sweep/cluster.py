"""Cases on a Dask cluster."""

import asyncio
import pickle
from collections.abc import Generator, Mapping
from concurrent.futures import CancelledError
from contextlib import suppress
from typing import Any

from distributed import Client, KilledWorker, WorkerPlugin, as_completed

from railcore.model.errors import InputError, quote
from railcore.workflow.sweep.worker import Inputs, Job, Outcome, hold, release, run_job

_CONNECT_SECONDS = 10
_WATCH_SECONDS = 1
_WATCHERS: set[asyncio.Task[None]] = set()  # an event loop does not keep its tasks alive


class _SharedInputs(WorkerPlugin):  # type: ignore[misc]
    """The scheduler hands a plugin to each worker once, also to those that join later."""

    def __init__(self, sweep: str, inputs: Inputs) -> None:
        self.name, self._inputs = sweep, inputs

    def setup(self, worker: Any) -> None:
        hold(self.name, self._inputs)

    def teardown(self, worker: Any) -> None:
        release(self.name)


async def _lend(plugin: bytes, sweep: str, client: str, dask_scheduler: Any) -> bool:
    """Runs on the scheduler, which is left to tidy up if the client is killed.

    Handing out and watching are one call, so that no kill can come between them. Returns whether
    every worker took the inputs.
    """
    try:
        replies = await dask_scheduler.register_worker_plugin(None, plugin, sweep, idempotent=False)
    finally:
        watcher = asyncio.create_task(_take_back(sweep, client, dask_scheduler))
        _WATCHERS.add(watcher)
        watcher.add_done_callback(_WATCHERS.discard)
    return all(reply["status"] != "error" for reply in replies.values())


async def _take_back(sweep: str, client: str, scheduler: Any) -> None:
    while client in scheduler.clients:
        await asyncio.sleep(_WATCH_SECONDS)
    if sweep in scheduler.worker_plugins:
        await scheduler.unregister_worker_plugin(None, sweep)


def run_on_cluster(
    jobs: Mapping[str, Job], inputs: Inputs, address: str
) -> Generator[tuple[str, Outcome], None, None]:
    try:
        client = Client(address, timeout=_CONNECT_SECONDS, set_as_default=False)
    except (OSError, ValueError):
        raise InputError(
            f"--scheduler: no Dask scheduler answers at {quote(address)}. Start one "
            "with `dask scheduler`, and give its address as tcp://HOST:8786."
        ) from None
    sweep = next(iter(jobs.values())).sweep
    failed = InputError(
        f"The cluster at {quote(address)} failed. Check that it runs and has "
        "railcore, and sweep again: finished cases are kept."
    )
    with client:
        try:
            plugin = pickle.dumps(_SharedInputs(sweep, inputs))
            if not client.run_on_scheduler(_lend, plugin, sweep, client.id):
                raise failed
            futures = (
                client.submit(run_job, job, key=f"{sweep}-{name}") for name, job in jobs.items()
            )
            for future in as_completed(list(futures), loop=client.loop):
                yield future.key.removeprefix(f"{sweep}-"), _outcome(future)
                future.release()
        except (CancelledError, OSError, ImportError):
            raise failed from None
        finally:
            with suppress(Exception):
                client.unregister_worker_plugin(sweep)


def _outcome(future: Any) -> Outcome:
    try:
        outcome: Outcome = future.result()
    except KilledWorker:
        return Outcome(error="Every worker that ran this case died, perhaps for lack of memory.")
    return outcome
