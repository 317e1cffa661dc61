"""The work that a request needs. No estimate is trusted: it runs in a work process, and is timed there.

    within REQUEST_SECONDS    the request gets the result
    after that, `quickly`     gives up, and its caller queues a job, which takes over the process if it starts at once
    after that, `patiently`   goes on as a job of low priority, with progress and Cancel, and the request waits

Equal requests share one run.
"""

import hashlib
import threading
import time
from collections import Counter
from collections.abc import Callable, Iterator
from concurrent.futures import Future
from contextlib import contextmanager
from functools import partial
from typing import Any, TypeVar, cast

from mortality_service.refusals import Cancelled, NotFound
from mortality_service.schema import ACTIVE
from mortality_service.work.caps import check_caps, followed
from mortality_service.work.inside import Shared, packed
from mortality_service.work.jobs import AWAITED, Queue
from mortality_service.work.processes import Priority, Processes, WorkProcess
from mortality_service.work.turns import Turns

Result = TypeVar("Result")
_LOOK_SECONDS = 0.1
_WAIT_SECONDS = 0.4
# Time is counted on the processor. On a busy machine, a request waits at most this many times as long on the clock.
_SLOWDOWN = 3
# One person starts this many tasks at once in a web process.
_STARTS = 2
# Files above this are large. It is about ten times the data of Spain's regions.
LARGE_BYTES = 3 * 2**20


class Outlasted(Exception):
    """The work takes too long for a request."""


class Work:
    """Runs tasks for requests. Without `processes`, as inside a work process, each simply runs in place."""

    def __init__(self, queue: Queue, shared: Shared, processes: Processes | None) -> None:
        self.turns = Turns()
        self._queue = queue
        self._shared = shared
        self._processes = processes
        self._runs: dict[str, Future[Any]] = {}
        self._starting: Counter[str] = Counter()
        self._changed = threading.Condition()

    def quickly(
        self, owner: str, key: str, task: Callable[[], Result], *, is_shared: bool = True, is_large: bool = False
    ) -> Result:
        """Return the result of a task that computes the part with this key, or raise `Outlasted`.

        Tasks with one key share a run: everyone's if it `is_shared`, and else the owner's.
        """
        if self._processes is None:
            return task()
        run = partial(self._quickly, owner, key, packed(task, self._shared), is_large)
        try:
            return self._once(key if is_shared else owner + key, run)
        except NotFound:
            # It may have been someone else's run, on their own copy of an input.
            return self._once(f"again {owner}{key}", run)

    def patiently(
        self,
        owner: str,
        title: str,
        task: Callable[[], Result],
        key: str = "",
        *,
        is_large: bool = False,
        mostly_waits: bool = False,
    ) -> Result:
        """Return the task's result, however long it takes. `title` is what its job is called, as 'Reading the file'.

        Equal tasks share a run, unless their keys differ. One that opens large files, or carries them, has a low
        priority from the start. One that `mostly_waits`, as a download does, is timed on the clock.
        """
        if self._processes is None:
            return task()
        content = packed(task, self._shared)
        key = key or _digest(content)
        is_large = is_large or sum(map(len, content)) > LARGE_BYTES
        slowdown = 1 if mostly_waits else _SLOWDOWN
        return self._once(owner + key, lambda: self._patiently(owner, key, title, content, is_large, slowdown))

    def wait_for(self, owner: str, key: str) -> None:
        """Return when the owner has no active job with this key."""
        with self.turns.waiting():
            self._ended(owner, key)

    def forget(self) -> None:
        """Make the work processes forget what they have read and computed."""
        if self._processes:
            self._processes.end_idle()

    def _once(self, key: str, run: Callable[[], Any]) -> Any:
        """Run something, unless another thread is doing so already, and return its result."""
        mine: Future[Any] = Future()
        shared = self._runs.setdefault(key, mine)
        with self.turns.waiting():
            if shared is mine:
                try:
                    mine.set_result(run())
                except BaseException as error:
                    mine.set_exception(error)
                del self._runs[key]
            return shared.result()

    def _quickly(self, owner: str, key: str, task: list[bytes], is_large: bool) -> Any:
        process, has_finished = self._tried(owner, task, is_large)
        if has_finished:
            return self._taken_from(process)
        cast(Processes, self._processes).set_aside(key, process)
        raise Outlasted

    def _patiently(self, owner: str, key: str, title: str, task: list[bytes], is_large: bool, slowdown: int) -> Any:
        while True:
            # Another web process may be at it. If that stores the result, the task finds it.
            ended = self._ended(owner, key)
            if ended and ended.state == "cancelled":
                raise Cancelled
            self._wait_for_room(owner, is_large)
            process, has_finished = self._tried(owner, task, is_large, slowdown)
            if has_finished:
                return self._taken_from(process)
            claim = None
            try:
                process.lower_to(Priority.JOB)
                claim = self._queue.adopt(owner, key, title)
                if claim:
                    return followed(process, self._queue, claim, title, with_its_pool=False)
            finally:
                process.end()
                # A refusal is not stored with the job, since it may quote people's rows.
                if claim:
                    self._queue.finish(claim)

    def _wait_for_room(self, owner: str, is_large: bool) -> None:
        """Wait while the owner has too many long requests running. Their page shows those meanwhile, with Cancel."""
        settings = self._queue.settings
        most = settings.jobs if is_large else settings.queue_limit
        while sum(job.part == AWAITED for job in self._queue.active_of(owner)) >= most:
            time.sleep(_WAIT_SECONDS)

    def _ended(self, owner: str, key: str) -> Any:
        """Wait for the owner's job with this key, if it is active. Return it if it then fails or is cancelled."""
        job = self._queue.find(owner, key)
        if job is None or job.state not in ACTIVE:
            return None
        while job and job.state in ACTIVE:
            time.sleep(_WAIT_SECONDS)
            job = self._queue.find(owner, key)
        return job

    def _tried(
        self, owner: str, task: list[bytes], is_large: bool, slowdown: int = _SLOWDOWN
    ) -> tuple[WorkProcess, bool]:
        """Give a task the time of a request. Return its process, and whether it has finished."""
        settings = self._queue.settings
        with self._start_for(owner) as is_owners_first:
            # One who has work under way comes after those who have none.
            comes_first = is_owners_first and not is_large and not self._queue.active_of(owner)
            process = cast(Processes, self._processes).take(Priority.FIRST if comes_first else Priority.FURTHER)
            try:
                process.begin(task)
                while not process.has_finished(_LOOK_SECONDS):
                    check_caps(process, settings, with_its_pool=False)
                    if process.priority is Priority.FIRST and self._queue.active_of(owner):
                        process.lower_to(Priority.FURTHER)
                    if max(process.busy_seconds, process.seconds / slowdown) > settings.request_seconds:
                        return process, False
            except BaseException:
                process.end()
                raise
        return process, True

    @contextmanager
    def _start_for(self, owner: str) -> Iterator[bool]:
        """Wait until the owner may start a task, and tell whether it is their only one here."""
        with self._changed:
            self._changed.wait_for(lambda: self._starting[owner] < _STARTS)
            is_first = not self._starting[owner]
            self._starting[owner] += 1
        try:
            yield is_first
        finally:
            with self._changed:
                self._starting -= Counter([owner])
                self._changed.notify_all()

    def _taken_from(self, process: WorkProcess) -> Any:
        try:
            return process.result()
        finally:
            cast(Processes, self._processes).give_back(process)


def _digest(runs: list[bytes]) -> str:
    digest = hashlib.sha256()
    for run in runs:
        digest.update(run)
    return digest.hexdigest()
