"""Ctrl-C for a command that has the process to itself."""

import _thread
import signal
import sys
import threading

_RETRY_SECONDS = 0.02


class CtrlC:
    """Within it, Ctrl-C raises KeyboardInterrupt, but never into the clean-up after an earlier one.

    After it, the process is about to end, and ignores Ctrl-C.
    """

    pressed = False

    def __enter__(self) -> None:
        if signal.getsignal(signal.SIGINT) is signal.default_int_handler:  # A background job has none.
            signal.signal(signal.SIGINT, self._interrupt)
            sys.unraisablehook = self._repeat_if_lost

    def __exit__(self, *_: object) -> None:
        signal.signal(signal.SIGINT, signal.SIG_IGN)

    def _interrupt(self, *_: object) -> None:
        if self.pressed and sys.exception():
            return
        self.pressed = True
        raise KeyboardInterrupt

    def _repeat_if_lost(self, lost: "sys.UnraisableHookArgs") -> None:
        """Python prints an exception that is raised in a finalizer, and carries on."""
        if lost.exc_type is KeyboardInterrupt:
            threading.Timer(_RETRY_SECONDS, _thread.interrupt_main).start()
        elif not self.pressed:
            sys.__unraisablehook__(lost)
