"""Where batches run: in this process, on the local cores, or on a Dask cluster."""

import os
import warnings
from collections.abc import Generator, Sequence
from contextlib import ExitStack
from dataclasses import dataclass
from importlib import import_module

from exactlife._base.errors import ExactlifeError
from exactlife._base.interrupts import uninterrupted
from exactlife._base.numbers import whole
from exactlife._base.processes import end_with
from exactlife._study.batches import Batch, Task, run_batch

MOST_WORKERS = 1024
_CONNECT_SECONDS = 10
_WORKER_SECONDS = 60


@dataclass(frozen=True)
class Workers:
    """A number of local processes (None for one a core), or the address of a Dask scheduler."""

    count: int | None
    scheduler: str | None

    def run(self, tasks: Sequence[Task]) -> Generator[Batch]:
        """Yield the batches as they finish, in any order."""
        if tasks and self.scheduler is not None:
            yield from _on_cluster(tasks, self.scheduler)
        elif self.count == 1 or len(tasks) <= 1:
            yield from map(run_batch, tasks)
        else:
            yield from _on_cores(tasks, self.count)


def checked_workers(workers: int | None, scheduler: str | None) -> Workers:
    """Check the arguments of `study` that have these names."""
    if scheduler is not None and not (isinstance(scheduler, str) and scheduler.strip()):
        raise ExactlifeError(
            f"scheduler is the address that the Dask scheduler prints, not {scheduler!r:.60}"
        )
    if workers is None:
        return Workers(None, scheduler)
    if scheduler is not None:
        raise ExactlifeError("a scheduler brings its own workers; give workers or scheduler, not both")
    if (count := whole(workers, "workers", 1)) > MOST_WORKERS:
        raise ExactlifeError(f"workers ({count}) is above the limit of {MOST_WORKERS}; use a Dask scheduler")
    return Workers(count, None)


def _on_cores(tasks: Sequence[Task], count: int | None) -> Generator[Batch]:
    from concurrent.futures import BrokenExecutor

    import joblib

    backend, _ = joblib.parallel.get_active_backend()
    parallel = joblib.Parallel(
        min(count or joblib.cpu_count(), len(tasks)),
        backend=None if backend.supports_return_generator else "loky",
        return_as="generator_unordered",
        initializer=end_with,
        initargs=(os.getpid(),),
    )
    _start_trackers()
    try:
        with ExitStack() as ending:
            with uninterrupted():
                batches = parallel(joblib.delayed(run_batch)(task) for task in tasks)
                ending.callback(_abandon, batches)
            for batch in batches:  # noqa: UP028  `yield from` would close them before `_abandon` can.
                yield batch
    except BrokenExecutor:
        raise ExactlifeError(
            "a worker process died, perhaps for lack of memory; run the study again with fewer workers"
        ) from None


def _start_trackers() -> None:
    """Start the pool's helper processes ahead of it. To start one unblocks Ctrl-C for every later worker."""
    if os.name == "posix":
        for package in ("multiprocessing", "joblib.externals.loky.backend"):
            with uninterrupted():
                import_module(f"{package}.resource_tracker").ensure_running()


def _abandon(batches: Generator[Batch]) -> None:
    """Stop the workers, without joblib's warning that some of their work is lost."""
    with uninterrupted(), warnings.catch_warnings(action="ignore"):
        batches.close()


def _on_cluster(tasks: Sequence[Task], address: str) -> Generator[Batch]:
    from concurrent.futures import CancelledError

    try:
        distributed = import_module("distributed")
    except ImportError:
        raise ExactlifeError(
            'a scheduler needs Dask; install it with pip install "exactlife[dask]"'
        ) from None
    try:
        client = distributed.Client(address, timeout=_CONNECT_SECONDS, set_as_default=False)
    except (OSError, ValueError, RuntimeError) as error:
        raise ExactlifeError(
            f"cannot reach a Dask scheduler at {address}: {error}; give the address that it printed"
        ) from None
    with client:
        try:
            client.wait_for_workers(1, timeout=_WORKER_SECONDS)
            futures = client.map(run_batch, tasks, pure=False)
            for future in distributed.as_completed(futures, loop=client.loop):
                yield future.result()
                future.release()
        except TimeoutError:
            raise ExactlifeError(
                f"the scheduler at {address} has no workers; start one with `dask worker`"
            ) from None
        except (OSError, ImportError, RuntimeError, CancelledError, distributed.KilledWorker) as error:
            raise ExactlifeError(
                f"the cluster at {address} did not finish the study ({error!s:.200}); check that it runs "
                "and that every node has this version of exactlife, then run the study again"
            ) from None
