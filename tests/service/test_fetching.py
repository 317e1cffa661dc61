"""Fetching through the API, the dashboard's buttons and the command line, against loopback."""

import io
import json
import subprocess
import sys
import threading
from concurrent.futures import ThreadPoolExecutor

import pandas as pd
import pytest

import mortality_core as mc
from tests.support.publishers import ITALY, Fault, Publishers, at, country
from tests.support.servers import ROOT, Client, Server, clean_environment, wait_for

ITALYS = {"source": "eurostat", "country": "IT"}
SMALL = {"model": "lc-svd", "selection": {"sex": "male", "ages": [60, 79]}}


@pytest.fixture(scope="module")
def services():
    with Publishers() as publishers:
        yield publishers


@pytest.fixture
def publishers(services):
    services.reset()
    services.places = country("IT", "Italy", {code: ITALY[code][0] for code in ("ITC1", "ITC2", "ITC3")})
    return services


@pytest.fixture(scope="module")
def server(services, tmp_path_factory):
    folder = tmp_path_factory.mktemp("fetching")
    with Server(folder, workers=1, mirror=services.url, request_seconds=1, quota_megabytes=3) as server:
        yield server
    assert "ERROR" not in server.log.read_text()


@pytest.fixture
def person(server):
    return Client(server.url)


def own_data(person):
    return [entry["id"] for entry in person("GET", "datasets")[3:]]


def test_nothing_is_asked_unless_a_user_asks(publishers, person):
    offers = person("GET", "sources")["offers"]
    assert {"title": "Italy, regions", **ITALYS, "regions": True, "provinces": False} in offers
    assert "Malta, regions" not in [offer["title"] for offer in offers]
    person("POST", "fetch", 400, json=ITALYS | {"country": "IT&geo=FR"})
    assert "Choose the data" in person.press("fetch", "", "/data", fetch="eurostat-../IT-nation")[0]
    assert publishers.asked == []


def test_fetching_again_leaves_a_saved_study_as_it_was(publishers, person):
    first = person("POST", "fetch", 201, json=ITALYS | {"refresh": True})
    assert first["name"] == f"Italy, {first['source']['fetched']}"
    study = person.finished(person.submit(data=first["id"], **SMALL))
    path = f"studies/{study['id']}"
    rates = person("GET", f"{path}/tables/forecast/rates")

    assert person("POST", "fetch", 200, json=ITALYS)["id"] == first["id"]
    publishers.places["IT"].deaths[0, at(2024), [70, 102]] += 500
    second = person("POST", "fetch", 201, json=ITALYS)
    assert sorted(own_data(person)) == sorted([first["id"], second["id"]]) and len(publishers.asked) == 6
    newer = person.finished(person.submit(data=second["id"], **SMALL))
    assert person("GET", f"studies/{newer['id']}/tables/forecast/rates") != rates

    person("DELETE", f"datasets/{first['id']}", 204)
    assert person("GET", f"{path}/tables/forecast/rates") == rates
    citation = f"Eurostat, demo_magec and demo_pjan, fetched on {first['source']['fetched']}"
    for name in ("report.html", "study.py"):
        assert citation.encode() in person("GET", f"{path}/files/{name}")
    workbook = io.BytesIO(person("GET", f"{path}/files/workbook.xlsx"))
    assert citation in pd.read_excel(workbook, "Settings", engine="calamine").to_csv()
    assert citation in str(mc.read(("data.zip", person("GET", f"{path}/files/data.zip"))).source)


def test_a_press_that_is_sent_twice_stores_one_data_set(publishers, person):
    def press():
        return person.press("fetch", "", "/data", fetch="eurostat-IT-regions")[1]["data"]

    person("GET", "datasets")
    with ThreadPoolExecutor(2) as pool:
        together = [pool.submit(press) for _ in range(2)]
    assert {press(), *(future.result() for future in together)} == set(own_data(person))
    assert len(own_data(person)) == 1


def test_a_slow_download_is_a_job_that_can_be_cancelled(publishers, person):
    publishers.faults.append(Fault("demo_pjan", hold=threading.Event()))
    with ThreadPoolExecutor(1) as pool:
        request = pool.submit(person, "POST", "fetch", 409, json=ITALYS | {"refresh": True})
        (job,) = wait_for(lambda: [job for job in person("GET", "jobs") if job["done"]])
        assert (job["message"], job["done"], job["total"]) == ("Fetching the population", 1, 3)
        person("DELETE", f"jobs/{job['id']}", 204)
        request.result()
    assert own_data(person) == []


def test_a_failure_gives_addresses_whose_files_can_be_uploaded(publishers, person):
    publishers.faults.append(Fault(status=403, body=b""))
    _, *addresses = person("POST", "fetch", 502, json=ITALYS | {"refresh": True})["error"].splitlines()
    files = [("files", (f"{number}.json", publishers.reply(address)[1])) for number, address in enumerate(addresses)]
    uploaded = person("POST", "datasets", 201, files=files)
    fetched = person("POST", "fetch", 201, json=ITALYS | {"refresh": True})
    assert [row["q"] for row in uploaded["evidence"]] == [row["q"] for row in fetched["evidence"]]


def test_the_quota_holds(publishers, person):
    publishers.reset()
    assert "quota" in person("POST", "fetch", 413, json=ITALYS | {"regions": True, "refresh": True})["error"]
    assert own_data(person) == []


def test_switched_off_every_door_says_so(publishers, tmp_path):
    with Server(tmp_path, workers=1, mirror=publishers.url, fetch="off") as server:
        person = Client(server.url)
        assert not person("GET", "sources")["enabled"]
        assert "switched off" in person("POST", "fetch", 403, json=ITALYS)["error"]
        reply, _ = person.press("fetch", "ine-ES-regions", "/data")
        assert "switched off" in reply and "27154.csv" in reply
    done = mortality(publishers, tmp_path, "fetch", "ine", "--out", tmp_path / "x.zip", fetch="off")
    assert done.returncode == 2 and "switched off" in done.stderr and "27153.csv" in done.stderr
    assert publishers.asked == []


def mortality(publishers, folder, *arguments, **settings):
    environment = clean_environment(mirror=publishers.url, data_dir=folder, **settings)
    command = [sys.executable, "-m", "mortality_service", *map(str, arguments)]
    return subprocess.run(command, env=environment, cwd=ROOT, capture_output=True, encoding="utf-8")


def test_the_commands_read_what_fetch_writes(publishers, tmp_path):
    def fetch(name):
        return mortality(
            publishers, tmp_path, "fetch", "eurostat", "--country", "IT", "--regions", "--out", tmp_path / name
        )

    assert [fetch(name).returncode for name in ("italy.xlsx", "nowhere/italy.zip")] == [2, 2] and not publishers.asked
    publishers.places["ITC1"].flags = {("deaths", 2024): "p"}
    first, second = fetch("italy.zip"), fetch("italy.csv")
    assert "Warning: Eurostat flags the deaths as provisional in 2024 (Piemonte)" in first.stderr
    assert "--refresh" in second.stderr and len(publishers.asked) == 4
    assert second.stdout.split() == [str(tmp_path / "italy.csv"), str(tmp_path / "italy.geojson")]
    assert "EuroGeographics" in json.loads((tmp_path / "italy.geojson").read_bytes())["credit"]
    archive, table = (
        mortality(publishers, tmp_path, "inspect", tmp_path / name, "--csv") for name in ("italy.zip", "italy.csv")
    )
    assert archive.returncode == 0 and archive.stdout == table.stdout and "Source: Eurostat" in archive.stderr
