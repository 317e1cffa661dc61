"""No request holds up the others: what outlasts its time becomes a job, whatever was estimated."""

import time
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytest
import requests

import mortality_core as mc
from mortality_service.work.turns import MOST_REQUESTS
from tests.support.servers import Client, Server, wait_for
from tests.support.slowness import GATES, Gate
from tests.support.tables import tidy_csv

SMALL = {"data": "usa", "model": "lc-svd", "selection": {"sex": "male", "ages": [60, 79], "years": [2000, 2019]}}


@pytest.fixture(scope="module")
def server(tmp_path_factory):
    folder = tmp_path_factory.mktemp("long")
    with Server(folder, request_seconds=0.4, max_megabytes=500, processes=1).with_startup_code(GATES) as server:
        yield server


@pytest.fixture
def person(server):
    person = Client(server.url)
    yield person
    assert person("GET", "jobs") == []


@pytest.fixture
def threads():
    with ThreadPoolExecutor(2 * MOST_REQUESTS + 8) as threads:
        yield threads


def get(person, path):
    """Send a request on a connection of its own, so that it may reach either web process."""
    return requests.get(f"{person.url}/api/v1/{path}", headers=person.session.headers, timeout=120)


def running_job(person):
    return wait_for(lambda: [job for job in person("GET", "jobs") if job["state"] == "running"])[0]


def test_a_regression_on_many_groups_is_one_job_however_often_it_is_asked_for(person, threads):
    frame = mc.simulate_records(12_000).to_frame()
    for name, levels in {"employer": 30, "area": 10}.items():
        frame[name] = [f"{name} {level}" for level in np.random.default_rng(levels).integers(levels, size=len(frame))]
    records = person.send("records", ("lives.csv", frame.to_csv(index=False).encode()), keep=["employer", "area"])
    portfolio = {"method": "glm", "by": ["employer", "area"]}
    settings = {"data": "usa", "model": "lc-svd", "records": records["id"], "portfolio": portfolio}
    studies = list(threads.map(lambda _: person.submit(**settings), range(8)))
    assert {study["parts"]["portfolio"]["state"] for study in studies} <= {"queued", "running", "failed"}
    assert [job["part"] for job in person("GET", "jobs")].count("portfolio") <= 1
    part = person.finished(studies[0])["parts"]["portfolio"]
    assert part["state"] == "failed" and "limit of 500 MB of memory" in part["message"]


def test_a_part_that_proves_long_is_a_job_and_its_table_is_waited_for(server, person, threads):
    with Gate(server, "forecast"):
        study = person.submit(**SMALL, horizon=7)
        assert study["parts"]["forecast"]["state"] in ("queued", "running")
        table = threads.submit(get, person, f"studies/{study['id']}/tables/forecast/rates")
        wait_for(lambda: None in [job["part"] for job in person("GET", "jobs")])
    assert len(table.result().json()) == 7 * 20
    assert person.finished(study)["state"] == "done"


def test_equal_downloads_share_one_job_while_others_are_served(server, person, threads):
    study = person.finished(person.submit(**SMALL))
    path = f"studies/{study['id']}/files/workbook.xlsx"
    with Gate(server, "workbook") as gate:
        first = threads.submit(get, person, path)
        assert running_job(person)["message"] == "Writing workbook.xlsx"
        others = [threads.submit(get, person, path) for _ in range(2 * MOST_REQUESTS + 4)]
        wait_for(lambda: any(other.done() for other in others))
        assert requests.get(f"{server.url}/healthz", timeout=30).ok
        assert Client(server.url)("GET", "studies") == [] and len(person("GET", "jobs")) == 1
    replies = [reply.result() for reply in (first, *others)]
    assert {reply.status_code for reply in replies} == {200, 429}
    assert len({reply.content for reply in replies if reply.ok}) == 1 and gate.passages == 1


def test_an_upload_that_takes_long_can_be_cancelled_by_its_owner_alone(server, person, threads):
    with Gate(server, "reading"):
        refusal = threads.submit(person.upload, tidy_csv(), 409)
        job = running_job(person)
        Client(server.url)("DELETE", f"jobs/{job['id']}", 404)
        person("DELETE", f"jobs/{job['id']}", 204)
        assert refusal.result()["error"] == "Cancelled."
    wait_for(lambda: not server.job_processes(), 20)
    assert len(person("GET", "datasets")) == 3 and person.upload(tidy_csv())["id"]


def test_equal_uploads_each_get_their_own_id_and_a_third_large_one_waits(server, person, threads):
    def upload(content):
        return threads.submit(Client(server.url, **person.session.headers).upload, content)

    large = tidy_csv().replace(b"\n", b" " * 4000 + b"\n")
    with Gate(server, "reading") as gate:
        uploads = [upload(tidy_csv()), upload(tidy_csv())]
        wait_for(lambda: gate.passages == 2 and len(person("GET", "jobs")) == 2)
        uploads.append(upload(large))
        time.sleep(1.5)
        assert gate.passages == len(person("GET", "jobs")) == 2
    assert len({upload.result()["id"] for upload in uploads}) == 3


def test_an_upload_that_is_discarded_while_it_is_read_does_not_come_back(server, person, threads):
    attempt = person.drop("data", ("rates.csv", b"year,age,rate\n2000,60,0.01\n2000,61,0.011"))["upload"]
    with Gate(server, "reading"):
        confirming = threads.submit(Client(server.url, **person.session.headers).press, "answer", attempt)
        running_job(person)
        person.press("discard", attempt)
    assert "discarded" in confirming.result()[0] and len(person("GET", "datasets")) == 3


def test_a_kept_download_gives_way_when_a_part_has_been_run_since(server, person, threads):
    book = person.send("books", ("book.csv", mc.simulate_book(40).to_frame().to_csv(index=False).encode()))["id"]
    with Gate(server, "book"):
        study = person.submit(
            **SMALL | {"selection": {"years": [2000, 2019]}}, book=book, pricing={"date": "2025-12-31"}
        )
        path = f"studies/{study['id']}"
        wait_for(lambda: [job["part"] for job in person("GET", "jobs")] == ["book"])
        person("POST", f"{path}/cancel")
    person("PATCH", path, json={"shared": True, "small_cells": True})
    colleague = Client(server.url)
    with Gate(server, "workbook") as gate:
        download = threads.submit(get, colleague, f"{path}/files/workbook.xlsx")
        wait_for(lambda: gate.passages and colleague("GET", "jobs"))
        time.sleep(0.5)
    without_the_book = download.result().content
    assert colleague("GET", f"{path}/files/workbook.xlsx") == without_the_book
    assert person.finished(person("POST", f"{path}/retry"))["state"] == "done"
    assert len(colleague("GET", f"{path}/files/workbook.xlsx")) > len(without_the_book)


def test_a_request_whose_process_dies_is_told_so(server, person, threads):
    with Gate(server, "reading"):
        refusal = threads.submit(person.upload, tidy_csv(), 500)
        running_job(person)
        server.job_processes()[0].kill()
        assert "may have run out of memory" in refusal.result()["error"]


def test_large_data_give_the_same_answers_from_a_work_process(server, person):
    data = mc.simulate_data(60, range(1971, 2021), range(40, 100)).data
    content = data.to_frame().drop(columns=["qx", "mx"]).to_csv(index=False).encode()
    uploaded = person.upload(content)
    settings = {"model": "lc-svd", "horizon": 2, "selection": {"populations": [data.labels[7]]}}
    with Gate(server, "forecast"):
        study = person.submit(data=uploaded["id"], **settings)
    assert person.finished(study)["state"] == "done"
    rates = person("GET", f"studies/{study['id']}/tables/forecast/rates")
    expected = mc.Study(**settings).run(mc.read(("own.csv", content))).table("forecast/rates")
    assert [row["qx"] for row in rates] == pytest.approx(expected["qx"].tolist(), rel=1e-12)
    said, _ = person.press("save", address=f"/fit?shared={study['id']}")
    assert "Saved under My studies" in said


def test_a_job_is_stopped_at_the_limit_on_time_and_a_person_at_their_quota(tmp_path):
    server = Server(tmp_path, workers=1, request_seconds=0.2, max_seconds=4, quota_megabytes=1, processes=1)
    with server.with_startup_code(GATES):
        person = Client(server.url)
        with Gate(server, "forecast"):
            part = person.finished(person.submit(**SMALL))["parts"]["forecast"]
        assert part["state"] == "failed" and "limit of 4 s" in part["message"]

        person = Client(server.url)
        replies = []
        while len(replies) < 40 and all("data" in reply for reply in replies):
            replies.append(person.drop("data", ("own.csv", tidy_csv(list("ABCDEFGH"), seed=len(replies)))))
        assert "quota of 1 MB" in replies[-1]["error"]
        assert "quota of 1 MB" in person.submit(413, **SMALL)["error"]
        assert Client(server.url).upload(tidy_csv())["id"], "another person has a quota of their own"
        for reply in replies[:2]:
            person("DELETE", f"datasets/{reply['data']}", 204)
        assert person.upload(tidy_csv())["id"]
