"""The connector and the planner as processes of their own, which end with their parent."""

import multiprocessing
import os
import signal
import sys
import time
from collections.abc import Callable
from multiprocessing.connection import wait
from multiprocessing.process import BaseProcess
from threading import Event, Thread

from connector.errors import UsageError
from connector.live.planner.service import run_planner
from connector.live.worker.service import serve
from connector.logs import configure_logging, get_logger
from connector.settings import Settings

_SERVICES: dict[str, Callable[[Settings], None]] = {"serve": serve, "planner": run_planner}
_USAGE = 2
_LOOK_SECONDS = 0.2
_PAUSE_SECONDS = 1
_STOP_SECONDS = 10


def _end_with_the_parent() -> None:
    if parent := multiprocessing.parent_process():
        wait([parent.sentinel])
        os.kill(os.getpid(), signal.SIGTERM)
        time.sleep(_STOP_SECONDS)
        os._exit(1)


def _run(name: str, settings: Settings) -> None:
    signal.signal(signal.SIGINT, signal.SIG_DFL)  # no traceback for a Ctrl+C during the start
    configure_logging(settings.log.level, settings.log.format)
    Thread(target=_end_with_the_parent, daemon=True).start()
    try:
        _SERVICES[name](settings)
    except UsageError as error:
        sys.stderr.write(f"atp: {error}\n")
        sys.exit(_USAGE)


class Children:
    """One that dies is started again. One that cannot work with the settings ends them all."""

    def __init__(self, settings: Settings, give_up: Callable[[], None]) -> None:
        self._settings, self._give_up = settings, give_up
        self.failed: str | None = None
        self._stop = Event()
        self._processes = {name: self._start(name) for name in _SERVICES}
        self._watcher = Thread(target=self._watch, name="children", daemon=True)
        self._watcher.start()

    def _start(self, name: str) -> BaseProcess:
        context = multiprocessing.get_context("spawn")
        process = context.Process(target=_run, args=(name, self._settings), name=name)
        process.start()
        get_logger().info("started", service=name, pid=process.pid)
        return process

    def _watch(self) -> None:
        while not self._stop.wait(_LOOK_SECONDS):
            for name, process in self._processes.items():
                if process.exitcode == _USAGE:
                    self.failed = name
                    self._give_up()
                    return
                if process.exitcode is not None and not self._stop.wait(_PAUSE_SECONDS):
                    get_logger().error("ended; starting again", service=name, code=process.exitcode)
                    self._processes[name] = self._start(name)

    def close(self) -> None:
        self._stop.set()
        self._watcher.join()
        for process in self._processes.values():
            process.terminate()
        for process in self._processes.values():
            process.join(_STOP_SECONDS)
            process.kill()  # a long solve, which its job will bring back
            process.join()
