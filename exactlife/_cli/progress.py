"""A sign of life on the terminal while a long computation runs."""

import sys
import threading
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager

_QUIET_SECONDS = 2.0


@contextmanager
def progress(task: str) -> Iterator[Callable[[str], None]]:
    """Show the task and the time spent once two seconds have passed. The value sets a new task."""
    current, done, started = [task], threading.Event(), time.monotonic()

    def show() -> None:
        if done.wait(_QUIET_SECONDS):
            return
        while True:
            line = f"{current[-1][:44]}: {time.monotonic() - started:.0f} s (Ctrl-C stops it)"
            print(f"\r{line:78}", end="", file=sys.stderr, flush=True)
            if done.wait(0.25):
                print(f"\r{'':78}\r", end="", file=sys.stderr, flush=True)
                return

    thread = threading.Thread(target=show, daemon=True)
    if sys.stderr.isatty():
        thread.start()
    try:
        yield current.append
    finally:
        done.set()
        if thread.is_alive():
            thread.join()
