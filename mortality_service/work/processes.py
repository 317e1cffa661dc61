"""Work processes, as their web process sees them: it starts, asks, measures and ends them."""

import os
import pickle
import subprocess
import sys
import threading
import time
from collections.abc import Callable
from contextlib import suppress
from enum import Enum
from pathlib import Path
from typing import IO, Any, cast
from weakref import WeakSet

import psutil

from mortality_service.logs import logger
from mortality_service.refusals import Fault
from mortality_service.work.inside import Report, Shared
from mortality_service.work.nursery import Nursery

_START = "import mortality_service.lab, mortality_service.work.inside as inside; inside.serve_on_standard_streams()"
# Idle processes are kept for the fits that they remember.
_MOST_IDLE = 2
# A job that has not started by then waits in the queue, or another web process has it.
_ASIDE_SECONDS = 3


class Priority(Enum):
    """A process's claim on the processor: its niceness, and its class on Windows. It can be lowered, but not raised."""

    FIRST = (0, "NORMAL_PRIORITY_CLASS")
    FURTHER = (15, "BELOW_NORMAL_PRIORITY_CLASS")
    JOB = (19, "IDLE_PRIORITY_CLASS")


class ProcessLost(Fault):
    """A work process ended without an outcome."""

    def __init__(self, message: str = "The process that did this stopped. It may have run out of memory.") -> None:
        super().__init__(message)


class WorkProcess:
    """One work process. `progress` is the latest of its task: the stage, the steps done and the steps in all."""

    def __init__(self, tasks: IO[bytes], reports: IO[bytes], make_shared: Callable[[], Shared]) -> None:
        self.priority = Priority.FIRST
        self.progress = ("", 0, 0)
        self._tasks = tasks
        self._outcome: Report | None = None
        self._has_outcome = threading.Event()
        self.is_alive = True
        threading.Thread(target=self._listen, args=(reports,), daemon=True).start()
        self._has_outcome.wait()
        self._process = psutil.Process(self.result())
        self._send(make_shared)

    def _listen(self, reports: IO[bytes]) -> None:
        try:
            with reports, suppress(EOFError, OSError, pickle.UnpicklingError):
                while True:
                    self._take(pickle.load(reports))
        finally:
            self.is_alive = False
            self._has_outcome.set()

    def _take(self, report: Report) -> None:
        if report.kind == "progress":
            self.progress = report.content
        else:
            self._outcome = report
            self._has_outcome.set()

    def _send(self, message: Any) -> None:
        with suppress(OSError):  # The listener tells of a process that is gone.
            pickle.dump(message, self._tasks)
            self._tasks.flush()

    def begin(self, task: list[bytes]) -> None:
        """Hand it a packed task."""
        self.progress = ("", 0, 0)
        self._has_outcome.clear()
        self._began = time.monotonic()
        self._processor_before = self._processor_seconds()
        self._bytes_before: dict[int, int] = {}
        self.megabytes(with_its_pool=False)
        self._send(task)

    def has_finished(self, within_seconds: float) -> bool:
        return not self.is_alive or self._has_outcome.wait(within_seconds)

    def result(self) -> Any:
        """Return the finished task's result, or raise its refusal."""
        outcome, self._outcome = self._outcome, None
        if outcome is None:
            raise ProcessLost
        if outcome.kind == "refusal":
            raise outcome.content
        return outcome.content

    @property
    def seconds(self) -> float:
        """The time since the task began."""
        return time.monotonic() - self._began

    @property
    def busy_seconds(self) -> float:
        """The processor time that the task has had. Unlike `seconds`, it does not grow with the machine's load."""
        return self._processor_seconds() - self._processor_before

    def _processor_seconds(self) -> float:
        try:
            times = self._process.cpu_times()
        except psutil.Error:
            return 0
        return float(times.user + times.system)

    def megabytes(self, *, with_its_pool: bool) -> float:
        """Return by how much the task has made it grow. A forked process shares what it started with."""
        growth = 0
        for member in self._family() if with_its_pool else [self._process]:
            with suppress(psutil.Error):
                resident = member.memory_info().rss
                growth += resident - self._bytes_before.setdefault(member.pid, resident)
        return growth / 1e6

    def _family(self) -> list[psutil.Process]:
        try:
            return [self._process, *self._process.children(recursive=True)]
        except psutil.Error:
            return []

    def lower_to(self, priority: Priority) -> None:
        self.priority = priority
        niceness, class_on_windows = priority.value
        with suppress(psutil.Error):  # The server itself may run at a lower one.
            self._process.nice(getattr(psutil, class_on_windows, niceness))

    def end(self) -> None:
        for member in self._family():
            with suppress(psutil.Error):
                member.kill()
        with suppress(OSError):
            self._tasks.close()


class Processes:
    """The work processes of one web process."""

    def __init__(self, make_shared: Callable[[], Shared], nursery: Nursery | None) -> None:
        self._make_shared = make_shared
        self._nursery = nursery
        self._all: WeakSet[WorkProcess] = WeakSet()
        self._idle: dict[Priority, list[WorkProcess]] = {priority: [] for priority in Priority}
        self._aside: dict[str, WorkProcess] = {}
        self._lock = threading.Lock()

    def take(self, priority: Priority) -> WorkProcess:
        """Return the process of this priority that was last in use, or else a new one."""
        with self._lock:
            idle = self._idle[priority]
            while idle:
                process = idle.pop()
                if process.is_alive:
                    return process
        process = self._forked() or self._spawned()
        process.lower_to(priority)
        with self._lock:
            self._all.add(process)
        return process

    def give_back(self, process: WorkProcess) -> None:
        """Keep a process that has finished its task, in place of the one that has been idle longest."""
        with self._lock:
            idle = self._idle[process.priority]
            idle.append(process)
            spare = idle.pop(0) if len(idle) > _MOST_IDLE else None
        if spare:
            spare.end()

    def set_aside(self, key: str, process: WorkProcess) -> None:
        """Let a process work on for a moment, so that the job with this key need not begin again."""
        process.lower_to(Priority.JOB)
        with self._lock:
            is_first = self._aside.setdefault(key, process) is process
        if not is_first:
            process.end()
            return

        def end_unless_taken() -> None:
            time.sleep(_ASIDE_SECONDS)
            with self._lock:
                if self._aside.get(key) is process:
                    self._aside.pop(key).end()

        threading.Thread(target=end_unless_taken, daemon=True).start()

    def take_over(self, key: str) -> WorkProcess | None:
        """Return the process that is already at the work with this key, if one was set aside."""
        with self._lock:
            return self._aside.pop(key, None)

    def end_idle(self) -> None:
        """End the idle processes, and with them all that they remember."""
        with self._lock:
            idle, self._idle = self._idle, {priority: [] for priority in Priority}
        for processes in idle.values():
            for process in processes:
                process.end()

    def end_all(self) -> None:
        with self._lock:
            processes = list(self._all)
        for process in processes:
            process.end()

    def _forked(self) -> WorkProcess | None:
        if self._nursery is None:
            return None
        try:
            with self._nursery.new_process() as line:
                return WorkProcess(line.makefile("wb"), line.makefile("rb"), self._make_shared)
        except (OSError, ProcessLost):
            logger.warning("Work processes cannot be forked any more, and will start more slowly.")
            self._nursery = None
            return None

    def _spawned(self) -> WorkProcess:
        paths = [str(Path(__file__).parents[2]), os.environ.get("PYTHONPATH", "")]
        environment = os.environ | {"PYTHONPATH": os.pathsep.join(filter(None, paths))}
        # -P keeps the current folder's modules out of it.
        command = [sys.executable, "-P", "-c", _START]
        child = subprocess.Popen(command, env=environment, stdin=subprocess.PIPE, stdout=subprocess.PIPE)
        threading.Thread(target=child.wait, daemon=True).start()
        return WorkProcess(cast(IO[bytes], child.stdin), cast(IO[bytes], child.stdout), self._make_shared)
