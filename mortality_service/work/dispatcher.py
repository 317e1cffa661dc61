"""Each web process's background thread: it runs the jobs that it claims, and keeps the store tidy."""

import threading
import time
from collections.abc import Callable
from contextlib import suppress
from functools import partial

from mortality_core._util.errors import message_of
from mortality_service.expiry import expire
from mortality_service.logs import logger
from mortality_service.refusals import StoreFault, as_refusal
from mortality_service.store import Store
from mortality_service.work.caps import followed
from mortality_service.work.inside import Shared, packed
from mortality_service.work.jobs import Queue
from mortality_service.work.processes import Priority, Processes, ProcessLost
from mortality_service.work.queued_part import compute_on_a_pool, finish_taken_over

_EXPIRY_SECONDS = 3600
_LOG_SECONDS = 5


class Dispatcher:
    """The thread that turns queued jobs into processes."""

    def __init__(self, queue: Queue, store: Store, shared: Shared, processes: Processes) -> None:
        self._queue = queue
        self._store = store
        self._shared = shared
        self._processes = processes
        self._claims: set[str] = set()
        self._woken = threading.Event()
        self._is_stopped = False
        self._due: dict[str, float] = {}

    def start(self) -> None:
        threading.Thread(target=self._loop, name="dispatcher", daemon=True).start()

    def wake(self) -> None:
        self._woken.set()

    def stop(self) -> None:
        """End the work processes, and leave their jobs to another web process or to the next start."""
        self._is_stopped = True
        with suppress(StoreFault):
            for claim in list(self._claims):
                self._queue.hand_back(claim)
        self._processes.end_all()

    def _loop(self) -> None:
        while not self._is_stopped:
            try:
                self._start_jobs()
                self._every(_EXPIRY_SECONDS, "expiry", lambda: expire(self._store, self._queue.settings.keep_days))
                # A reader, such as a backup, may have kept erased rows in the log.
                self._every(_LOG_SECONDS, "log", self._store.database.empty_log_if_free)
            except Exception as error:
                as_refusal(error, "dispatcher")
            self._woken.wait(1)
            self._woken.clear()

    def _every(self, seconds: float, name: str, chore: Callable[[], None]) -> None:
        if name not in self._due or time.monotonic() > self._due[name]:
            self._due[name] = time.monotonic() + seconds
            chore()

    def _start_jobs(self) -> None:
        # These are alive, even if their processes are still starting.
        self._queue.vouch_for(list(self._claims))
        for claim in iter(self._queue.claim_next, None):
            self._claims.add(claim)
            threading.Thread(target=self._run, args=(claim,), name="job", daemon=True).start()

    def _run(self, claim: str) -> None:
        # If not even its end can be stored, the job falls silent and is started again.
        with suppress(StoreFault):
            try:
                self._compute(claim)
                self._queue.finish(claim)
            except ProcessLost:
                logger.warning("A job's process stopped without a result.")
                self._queue.lose(claim)
            except Exception as error:
                self._queue.fail(claim, message_of(as_refusal(error, "job")))
        self._claims.discard(claim)
        self.wake()

    def _compute(self, claim: str) -> None:
        job = self._queue.claimed(claim)
        begun = self._processes.take_over(job.key) if job else None
        process = begun or self._processes.take(Priority.JOB)
        try:
            if begun:
                followed(process, self._queue, claim, "Computing", with_its_pool=True)
            task = partial(finish_taken_over if begun else compute_on_a_pool, self._queue, self._store, claim)
            process.begin(packed(task, self._shared))
            followed(process, self._queue, claim, "Computing", with_its_pool=True)
        finally:
            process.end()
