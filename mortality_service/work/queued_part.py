"""What a queued job does in its process: it computes one part of a Study, and stores it."""

import threading
from concurrent.futures import BrokenExecutor

from mortality_core._util.parallel import listener, running_on
from mortality_core.api.studies import Study
from mortality_core.data.archive import data_from_archive
from mortality_core.study.inputs import stored_inputs
from mortality_core.study.parts.catalogue import compute, part_key
from mortality_core.study.storage import part_to_bytes
from mortality_service.outlines import personal_inputs, rows_of
from mortality_service.store import Store
from mortality_service.work.executors import cluster, end_with_any_worker, local_pool
from mortality_service.work.jobs import Queue
from mortality_service.work.processes import ProcessLost

# The name of the threads that store a request's results in the background.
STORING = "storing"


def compute_on_a_pool(queue: Queue, store: Store, claim: str) -> None:
    """Run the job that has this claim, with its tasks on the cluster or else on a pool of its own."""
    settings = queue.settings
    executor = cluster(settings.cluster) if settings.cluster else local_pool(settings.processes)
    end_with_any_worker()
    try:
        with running_on(executor, listener()):
            compute_queued(queue, store, claim)
    except BrokenExecutor:
        raise ProcessLost from None


def finish_taken_over(queue: Queue, store: Store, claim: str) -> None:
    """See that the result is stored, in a process that has just computed it for a request."""
    for thread in threading.enumerate():
        if thread.name == STORING:
            thread.join()
    compute_queued(queue, store, claim)


def compute_queued(queue: Queue, store: Store, claim: str) -> None:
    """Compute and store the result of the job that has this claim, unless that is stored already."""
    job = queue.claimed(claim)
    if job is None or store.has_result(job.key):
        return
    study = Study.of(job.study)
    stored = store.content(job.data_id)
    data = study.selected(data_from_archive(stored))
    inputs = stored_inputs(study, stored)
    for field, name in personal_inputs(study, job.part).items():
        inputs = inputs._replace(**{field: rows_of(store, job.owner, field, name)})
    # The two keys differ if the server was upgraded since the study was submitted.
    todays_key = part_key(job.part, study, data, inputs)
    content = store.result(todays_key) or part_to_bytes(job.part, compute(job.part, study, data, inputs))
    for key in {job.key, todays_key}:
        store.add_result(key, content)
