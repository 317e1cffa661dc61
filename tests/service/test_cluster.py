"""Losing parts of a Dask cluster at chosen moments."""

import asyncio
import os
import time
from concurrent.futures import BrokenExecutor

import distributed
import psutil
import pytest

from mortality_service.work.executors import cluster
from tests.support.servers import dask_cluster


@pytest.fixture
def lab(tmp_path):
    with dask_cluster(tmp_path) as (address, workers):
        executor = cluster(address, patience=3)
        with distributed.default_client():
            yield executor, {worker.pid: worker for worker in workers}


def test_a_result_counts_though_its_worker_dies_on_delivery(lab, monkeypatch):
    executor, workers = lab
    gather, killed = distributed.Client._gather, []

    async def gather_then_kill(client, futures, **options):
        results = await gather(client, futures, **options)
        killed.append(workers[results[0]])
        # The other worker could otherwise redo the task before its loss is seen, and this would wait for ever.
        (other,) = (psutil.Process(pid) for pid in workers if pid != killed[0].pid)
        other.suspend()
        killed[0].kill()
        while futures[0].status == "finished":
            await asyncio.sleep(0)
        other.resume()
        return results

    monkeypatch.setattr(distributed.Client, "_gather", gather_then_kill)
    assert executor.submit(os.getpid).result() == killed[0].pid


def test_slow_tasks_are_awaited_and_errors_kept_until_the_last_worker_dies(lab):
    executor, workers = lab
    assert executor.submit(time.sleep, 3.5).result() is None
    with pytest.raises(ValueError, match="invalid literal"):
        executor.submit(int, "x").result()
    task = executor.submit(time.sleep, 60)
    for worker in workers.values():
        worker.kill()
    with pytest.raises(BrokenExecutor):
        task.result()


def test_losing_the_scheduler_breaks_the_executor(lab):
    executor, _ = lab
    task = executor.submit(time.sleep, 60)
    os.kill(distributed.default_client().run_on_scheduler(os.getpid), 9)
    with pytest.raises(BrokenExecutor):
        task.result()
    with pytest.raises(BrokenExecutor):
        executor.submit(int).result()
