"""Worker processes that leave Ctrl-C to the process that started them, and end with it."""

import multiprocessing
import os
import signal
import threading
import time

_WATCH_SECONDS = 0.2


def end_with(owner: int) -> None:
    """Make this worker end when the process `owner` does. One that is killed cannot stop its workers."""
    signal.signal(signal.SIGINT, signal.SIG_IGN)  # The owner answers Ctrl-C.

    def watch() -> None:
        parent = multiprocessing.parent_process()
        if parent and parent.sentinel is not None:  # On Windows, where an orphan keeps its parent's number.
            parent.join()
        else:
            while os.getppid() == owner:
                time.sleep(_WATCH_SECONDS)
        os._exit(1)

    threading.Thread(target=watch, daemon=True).start()
