"""Independent jobs of one command, side by side on the machine's cores."""

import os
import sys
from collections.abc import Callable, Sequence
from typing import TypeVar

from exactlife._base.errors import ExactlifeError

_WORTH_SECONDS = 0.2  # Less work than this does not repay the start of the workers.
_MOST_WORKERS = 4  # Each needs its own memory.
_Outcome = TypeVar("_Outcome")
_job: Callable[[int], object]  # A worker's.


def side_by_side(job: Callable[[int], _Outcome], seconds: Sequence[float]) -> list[_Outcome]:
    """Return the outcome of each job, given by its place and the work that it should take.

    Only Linux can copy a process cheaply and safely, so elsewhere the jobs run in turn.
    """
    cores = len(os.sched_getaffinity(0)) if sys.platform == "linux" else 1
    if cores < 2 or sum(seconds) - max(seconds, default=0) < _WORTH_SECONDS:
        return list(map(job, range(len(seconds))))
    import multiprocessing
    from concurrent.futures import BrokenExecutor, ProcessPoolExecutor, as_completed

    others = set(multiprocessing.active_children())
    # With one worker more than cores, the last job does not run alone.
    workers, context = min(len(seconds), cores + 1, _MOST_WORKERS), multiprocessing.get_context("fork")
    try:
        pool = ProcessPoolExecutor(workers, context, _start, (job, os.getpid()))
        order = sorted(range(len(seconds)), key=seconds.__getitem__, reverse=True)
        futures = {place: pool.submit(_run, place) for place in order}
    except OSError:  # The system allows no more processes, or no locks between them.
        pool, futures = None, {}
    try:
        for future in as_completed(futures.values()):
            future.result()  # The first refusal ends the command.
        return [futures[place].result() if futures else job(place) for place in range(len(seconds))]  # type: ignore[misc]
    except BrokenExecutor:
        raise ExactlifeError(
            "a worker process died, perhaps for lack of memory; ask for fewer digits or use --method simulated"
        ) from None
    finally:
        for worker in set(multiprocessing.active_children()) - others:
            worker.kill()
        if pool:
            pool.shutdown(cancel_futures=True)


def _start(job: Callable[[int], object], owner: int) -> None:
    import signal

    from exactlife._base.processes import end_with

    global _job
    _job = job
    signal.signal(signal.SIGINT, signal.SIG_IGN)  # The owner answers Ctrl-C.
    end_with(owner)


def _run(place: int) -> object:
    return _job(place)
