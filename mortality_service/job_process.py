"""The process that runs one job: python -m mortality_service.job_process CLAIM."""

import multiprocessing.connection
import os
import sys
import threading
import time
from concurrent.futures import BrokenExecutor

from mortality_core._util.errors import MortalityError
from mortality_core._util.parallel import running_on
from mortality_core.api.studies import Study
from mortality_core.data.archive import data_from_archive
from mortality_core.inputs.kinds import BOOK
from mortality_core.study.inputs import stored_inputs
from mortality_core.study.parts.catalogue import PARTS, compute, part_key
from mortality_core.study.storage import part_to_bytes
from mortality_service.database import Database, leave_whole
from mortality_service.executors import cluster, local_pool
from mortality_service.jobs import Queue
from mortality_service.logs import FAULT, log_fault, start_logging
from mortality_service.settings import read_settings
from mortality_service.store import Store
from mortality_service.uploads import Uploads

_HEARTBEAT_SECONDS = 0.5
# The estimate that admitted a job is rough, so it may overrun the limit this many times before it is stopped.
_OVERRUN = 4


class Heartbeat(threading.Thread):
    """A thread that reports progress, and ends the process at once when the job is no longer its own."""

    def __init__(self, queue: Queue, claim: str) -> None:
        super().__init__(daemon=True)
        self.queue = queue
        self.claim = claim
        self.latest = ("Starting", 0, 0)

    def progress(self, stage: str, done: int, total: int) -> None:
        self.latest = stage, done, total

    def run(self) -> None:
        deadline = time.monotonic() + _OVERRUN * self.queue.settings.max_seconds
        workers = [worker.sentinel for worker in multiprocessing.active_children()]
        while True:
            try:
                # A pool waits for ever for the rest of a result whose worker died while sending it.
                if multiprocessing.connection.wait(workers, timeout=0):
                    self.queue.lose(self.claim)
                if time.monotonic() > deadline:
                    self.queue.fail(self.claim, "The job ran far past its time limit. Make the study smaller.")
                if not self.queue.report(self.claim, *self.latest):
                    os._exit(0)
            except Exception as error:
                log_fault("heartbeat", error)
            time.sleep(_HEARTBEAT_SECONDS)


def run(claim: str) -> None:
    """Compute and store the result of the job that has this claim."""
    settings = read_settings()
    if hasattr(os, "nice"):
        os.nice(19)
    pool = None if settings.cluster else local_pool(settings.processes)
    database = Database(settings.database)
    queue = Queue(database, settings)
    store = Store(database)
    heartbeat = Heartbeat(queue, claim)
    job = queue.claimed(claim)
    if job is None:
        return
    heartbeat.start()
    try:
        if not store.has_result(job.key):
            study = Study.of(job.study)
            stored = store.content(job.data_id)
            data = study.selected(data_from_archive(stored))
            inputs = stored_inputs(study, stored)
            if "book" in PARTS[job.part].inputs:
                inputs = inputs._replace(book=Uploads(store, job.owner).opened(BOOK, study.book[0]))
            # The two keys differ if the server was upgraded since the study was submitted.
            todays_key = part_key(job.part, study, data, inputs)
            content = store.result(todays_key)
            if content is None:
                with running_on(pool or cluster(settings.cluster), heartbeat.progress):
                    content = part_to_bytes(job.part, compute(job.part, study, data, inputs))
            for key in {job.key, todays_key}:
                store.add_result(key, content)
        queue.finish(claim)
    except BrokenExecutor:
        queue.lose(claim)
    except MortalityError as error:
        queue.fail(claim, str(error))
    except Exception as error:
        log_fault("job", error)
        queue.fail(claim, FAULT)


if __name__ == "__main__":
    start_logging()
    run(sys.argv[1])
    # The server may have stopped meanwhile.
    leave_whole(read_settings().database)
    # Without waiting for tasks that are no longer wanted.
    os._exit(0)
