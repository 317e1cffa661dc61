"""Long work, against gunicorn, PostgreSQL and a Dask cluster."""

import time

import pandas as pd
import psutil
import pytest

import mortality_core as mc
from mortality_service.work import jobs
from tests.support.servers import Client, Server, dask_cluster, free_port, postgres, wait_for


def contest(seed, repeats=40):
    validation = {"models": ["acfm", "cfm"], "scheme": "repeated", "repeats": repeats}
    return {
        "data": "spain-simulated",
        "selection": {"sex": "male"},
        "forecast": {"seed": seed},
        "validation": validation,
    }


def gone(processes):
    return wait_for(lambda: not any(p.is_running() and p.status() != psutil.STATUS_ZOMBIE for p in processes), 20)


@pytest.fixture(scope="module")
def server(tmp_path_factory):
    with Server(
        tmp_path_factory.mktemp("jobs"), quick_seconds=0.5, lost_seconds=3, jobs=1, queue_limit=4, processes=2
    ) as server:
        yield server


def test_the_queue_is_bounded_and_cancel_ends_the_processes(server):
    people = [Client(server.url) for _ in range(3)]
    studies = [(person, person.submit(**contest(seed, 1500))) for seed, person in enumerate(people[:2] * 2)]
    people[2].submit(429, **contest(9))
    part = people[0].under_way(studies[0][1])["parts"]["validation"]
    assert (part["message"], part["total"]) == ("Backtest", 3000)
    assert [person("GET", f"studies/{study['id']}")["state"] for person, study in studies] == [
        "running",
        *["queued"] * 3,
    ]
    processes = server.job_processes()
    assert len(processes) == 3
    for person, study in reversed(studies):
        assert person("POST", f"studies/{study['id']}/cancel")["state"] == "cancelled"
    gone(processes)


def test_a_killed_worker_is_run_again_then_failed_then_retried(server):
    person = Client(server.url)
    study = person.submit(**contest(10))
    for victim in (-1, 0):
        person.under_way(study)
        processes = server.job_processes()
        processes[victim].kill()
        gone(processes)
        # The next attempt is known by its process. Its progress may be past 0 again before anyone looks.
        wait_for(lambda: server.job_processes() or person("GET", f"studies/{study['id']}")["state"] == "failed")
    assert person.finished(study)["parts"]["validation"]["message"] == jobs._LOST
    person("POST", f"studies/{study['id']}/retry")
    assert person.finished(study)["state"] == "done"
    assert Client(server.url).submit(**contest(10))["state"] == "done", "identical work is reused"


def test_a_job_that_gets_no_processor_time_is_not_taken_for_lost(server):
    """So it goes with a job of low priority on a busy machine."""
    person = Client(server.url)
    study = person.submit(**contest(14, 1500))
    job = wait_for(server.job_processes)[0]
    job.suspend()
    time.sleep(5)
    assert server.job_processes()[0] == job, "it is not started again"
    job.resume()
    person.under_way(study)
    assert job.is_running() and job.status() != psutil.STATUS_ZOMBIE
    person("POST", f"studies/{study['id']}/cancel")
    gone([job])


def test_a_worker_that_is_killed_as_it_hands_in_a_result_does_not_hang_the_job(server):
    person = Client(server.url)
    study = person.submit(**contest(13, 60))
    person.under_way(study)
    job, *workers = server.job_processes()
    # With no one reading, the pipe fills up in the middle of a result.
    job.suspend()
    time.sleep(2)
    for worker in workers:
        worker.kill()
    job.resume()
    gone([job])
    assert person.finished(study)["state"] == "done"


def test_a_killed_server_loses_no_result_and_finishes_its_job(server):
    person = Client(server.url)
    stored, study = person.submit(data="spain-simulated"), person.submit(**contest(11))
    before = person("GET", f"studies/{stored['id']}/tables/fit/parameters")
    person.under_way(study)
    server.restart()
    assert person("GET", f"studies/{stored['id']}/tables/fit/parameters") == before
    assert person.finished(study)["state"] == "done"


def test_postgresql_with_several_workers_and_a_dask_cluster_give_the_same_numbers(tmp_path):
    settings = contest(12, 24) | {"horizon": 3}
    with (
        postgres() as new_database,
        dask_cluster(tmp_path) as (address, workers),
        Server(tmp_path, workers=3, database_url=new_database(), cluster=address, quick_seconds=0.5) as server,
    ):
        person = Client(server.url)
        study = person.submit(**settings)
        person.under_way(study)
        assert len(server.job_processes()) == 1, "no local pool"
        workers[0].kill()
        assert person.finished(study)["state"] == "done", server.log.read_text()[-3000:]
        found = pd.DataFrame(person("GET", f"studies/{study['id']}/tables/validation/scores"))
        assert "Traceback" not in server.log.read_text()
    pd.testing.assert_series_equal(
        found["mape"], mc.Study.of(settings).run().table("validation/scores")["mape"], rtol=1e-12
    )


def test_an_absent_cluster_fails_the_job_with_a_reason(tmp_path):
    with Server(tmp_path, workers=1, cluster=f"tcp://127.0.0.1:{free_port()}", quick_seconds=0.5) as server:
        person = Client(server.url)
        assert (
            "cluster does not answer" in person.finished(person.submit(**contest(13)))["parts"]["validation"]["message"]
        )
