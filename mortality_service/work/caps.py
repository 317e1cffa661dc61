"""Watching a work process: its caps on time and memory, and its job's progress and cancelling."""

from typing import Any

from mortality_service.refusals import Cancelled, TooLarge
from mortality_service.settings import Settings
from mortality_service.work.jobs import Queue
from mortality_service.work.processes import WorkProcess

_REPORT_SECONDS = 0.4
SMALLER = "Use fewer models, folds, refits, groups, populations or ages."


def check_caps(process: WorkProcess, settings: Settings, *, with_its_pool: bool) -> None:
    """Raise `TooLarge` if the task has gone beyond what the server allows."""
    if process.megabytes(with_its_pool=with_its_pool) > settings.max_megabytes:
        limit = f"{settings.max_megabytes:,.0f} MB of memory"
    elif process.seconds > settings.max_seconds:
        limit = f"{settings.max_seconds:,.0f} s"
    else:
        return
    raise TooLarge(f"This was stopped at the server's limit of {limit}. {SMALLER}")


def followed(process: WorkProcess, queue: Queue, claim: str, title: str, *, with_its_pool: bool) -> Any:
    """Return the result of a job's process, and meanwhile store its progress."""
    while not process.has_finished(_REPORT_SECONDS):
        check_caps(process, queue.settings, with_its_pool=with_its_pool)
        stage, done, total = process.progress
        if done == total and not with_its_pool:
            # That stage is over, and a request's work goes on without further steps.
            stage, done, total = "", 0, 0
        if not queue.report(claim, stage or title, done, total) and not process.has_finished(0):
            raise Cancelled
    return process.result()
