"""A sign of life on the terminal while a long computation runs."""

import sys
import threading
import time
from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager

_QUIET_SECONDS = 2.0


class _Ticker:
    """A thread that shows the latest of the `tasks`, and the time spent."""

    def __init__(self, task: str) -> None:
        self.tasks, self._began = [task], time.monotonic()
        self._stopping = threading.Event()
        self._thread: threading.Thread | None = None

    def start(self) -> None:
        self._stopping.clear()
        self._thread = threading.Thread(target=self._show, daemon=True)
        self._thread.start()

    def stop(self) -> None:
        self._stopping.set()
        if self._thread and self._thread.is_alive():
            self._thread.join()

    def _show(self) -> None:
        if self._stopping.wait(self._began + _QUIET_SECONDS - time.monotonic()):
            return
        while True:
            line = f"{self.tasks[-1][:44]}: {time.monotonic() - self._began:.0f} s (Ctrl-C stops it)"
            print(f"\r{line:78}", end="", file=sys.stderr, flush=True)
            if self._stopping.wait(0.25):
                print(f"\r{'':78}\r", end="", file=sys.stderr, flush=True)
                return


_running: list[_Ticker] = []


@contextmanager
def progress(task: str) -> Iterator[Callable[[str], None]]:
    """Show the task and the time spent once two seconds have passed. The value sets a new task."""
    ticker = _Ticker(task)
    with ExitStack() as ending:
        if sys.stderr.isatty():
            _running.append(ticker)
            ending.callback(_running.remove, ticker)
            ending.callback(ticker.stop)
            ticker.start()
        yield ticker.tasks.append


@contextmanager
def progress_paused() -> Iterator[None]:
    """End the thread that shows progress for the length of a block, so that the process may fork."""
    for ticker in _running:
        ticker.stop()
    try:
        yield
    finally:
        for ticker in _running:
            ticker.start()
