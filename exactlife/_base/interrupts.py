"""Putting off Ctrl-C during a step that must not be left half done."""

import signal
import threading
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager


@contextmanager
def uninterrupted() -> Iterator[None]:
    """Answer Ctrl-C only at the end of the block. A process that is started in it never receives one."""
    pending: list[int] = []
    try:
        with ExitStack() as restore:
            if threading.current_thread() is threading.main_thread() and signal.getsignal(signal.SIGINT):
                handler = signal.signal(signal.SIGINT, lambda number, _: pending.append(number))
                restore.callback(signal.signal, signal.SIGINT, handler)
            if hasattr(signal, "pthread_sigmask"):  # Unlike a handler, the mask passes to a new program.
                mask = signal.pthread_sigmask(signal.SIG_BLOCK, {signal.SIGINT})
                restore.callback(signal.pthread_sigmask, signal.SIG_SETMASK, mask)
            yield
    finally:
        if pending:
            signal.raise_signal(signal.SIGINT)
