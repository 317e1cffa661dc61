"""A study that was left unfinished by one version, and is taken up by the next."""

import time

import pytest

from mortality_core.study.parts import catalogue
from mortality_service import workspace
from mortality_service.expiry import expire
from mortality_service.lab import Lab
from mortality_service.settings import Settings
from mortality_service.web.server import create_server
from mortality_service.work import queued_part

STUDY = {"data": "spain-simulated", "selection": {"sex": "male", "populations": ["Galicia", "Madrid"]}}


class Host:
    """One store, served in this process, whose jobs run when the test says so."""

    def __init__(self, folder, monkeypatch):
        self.folder, self.monkeypatch = folder, monkeypatch
        self.start("first")

    def start(self, code, quick_seconds=0):
        self.monkeypatch.setattr(catalogue, "_code_digest", lambda: code)
        self.lab = Lab(Settings(data_dir=self.folder, database_url="", quick_seconds=quick_seconds))
        self.client = create_server(self.lab).test_client()

    def __call__(self, method, path, person="owner", **options):
        response = self.client.open(
            f"/api/v1/{path}", method=method, headers={"X-Mortality-Key": person * 5}, **options
        )
        assert response.status_code < 300, response.text
        return response.get_json(silent=True)

    def submit(self):
        return f"studies/{self('POST', 'studies', json=STUDY)['id']}"

    def run_jobs(self):
        count = 0
        while claim := self.lab.queue.claim_next():
            queued_part.compute_queued(self.lab.queue, self.lab.store, claim)
            self.lab.queue.finish(claim)
            count += 1
        return count


@pytest.fixture
def host(tmp_path, monkeypatch):
    return Host(tmp_path, monkeypatch)


@pytest.fixture
def cancelled(host):
    study = host.submit()
    host("PATCH", study, json={"shared": True})
    assert host("POST", f"{study}/cancel")["state"] == "cancelled"
    host.start("second")
    return study


@pytest.mark.parametrize("person", ["owner", "stranger"])
def test_a_retry_finishes_and_its_results_are_kept_with_the_study(host, cancelled, person, monkeypatch):
    assert host("POST", f"{cancelled}/retry", person)["state"] == "queued"
    assert host.run_jobs() == 2
    assert host("GET", cancelled, person)["state"] == "done"
    rates = host("GET", f"{cancelled}/tables/forecast/rates")
    later = time.time() + 31 * 86_400
    monkeypatch.setattr(time, "time", lambda: later)
    expire(host.lab.store, 30)
    host.start("third")
    assert host("GET", cancelled)["state"] == "done"
    assert host("GET", f"{cancelled}/tables/forecast/rates") == rates


def test_a_retry_that_has_become_quick_is_stored_for_the_other_workers(host, cancelled):
    host.start("second", quick_seconds=60)
    assert host("POST", f"{cancelled}/retry")["state"] == "done"
    host.start("second")
    assert host("GET", cancelled)["state"] == "done"


@pytest.mark.parametrize(("method", "route"), [("POST", "/cancel"), ("DELETE", "")])
def test_a_retry_can_be_stopped(host, cancelled, method, route):
    host("POST", f"{cancelled}/retry")
    host(method, cancelled + route)
    assert host.run_jobs() == 0


def test_a_job_that_waited_through_the_upgrade_is_not_doubled(host):
    study = host.submit()
    host.start("second")
    host("POST", f"{study}/retry")
    assert host.run_jobs() == 2
    assert host("GET", study)["state"] == "done"


def test_a_retry_reuses_what_the_new_version_has_computed(host, cancelled, monkeypatch):
    host.submit()
    host.run_jobs()
    for module in (queued_part, workspace):
        monkeypatch.setattr(module, "compute", None)
    host("POST", f"{cancelled}/retry")
    host.run_jobs()
    assert host("GET", cancelled)["state"] == "done"


def test_a_new_study_never_gets_the_old_versions_results(host):
    host.submit()
    host.run_jobs()
    assert host("GET", host.submit())["state"] == "done"
    host.start("second")
    assert host("GET", host.submit())["state"] == "queued"
