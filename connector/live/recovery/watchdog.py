"""Ending work that would never end. It counts processor time, so no outage or pause can fire it."""

import signal
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from traceback import walk_stack
from types import FrameType

INTERRUPT_SECONDS = 10

_KILL_SECONDS = 20


class OverrunError(Exception):
    pass


class Watchdog:
    """Interrupts the given functions, which must leave nothing half done.

    Code that Python cannot interrupt ends with the process instead, and that counts as a try.
    """

    def __init__(self, *interruptible: Callable[..., object]) -> None:
        self._code = {function.__code__ for function in interruptible}
        self._has_timers = hasattr(signal, "setitimer")
        if self._has_timers:
            signal.signal(signal.SIGVTALRM, self._interrupt)
            signal.signal(signal.SIGPROF, signal.SIG_DFL)

    def _interrupt(self, _number: int, frame: FrameType | None) -> None:
        if frame and any(each.f_code in self._code for each, _ in walk_stack(frame)):
            raise OverrunError(f"gave up after {INTERRUPT_SECONDS} s")

    @contextmanager
    def watching(self) -> Iterator[None]:
        self._set(INTERRUPT_SECONDS, _KILL_SECONDS)
        try:
            yield
        finally:
            self._set(0, 0)

    def _set(self, interrupt: float, kill: float) -> None:
        if self._has_timers:
            signal.setitimer(signal.ITIMER_VIRTUAL, interrupt)
            signal.setitimer(signal.ITIMER_PROF, kill)
