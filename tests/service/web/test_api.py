"""The API, privacy and guards, against gunicorn."""

import io

import pandas as pd
import pytest
import requests
from openapi_spec_validator import validate

import mortality_core as mc
from tests.support.servers import Client, Server
from tests.support.tables import tidy_csv


@pytest.fixture(scope="module")
def server(tmp_path_factory):
    with Server(tmp_path_factory.mktemp("api"), workers=3) as server:
        yield server


@pytest.fixture
def person(server):
    return Client(server.url)


def test_upload_submit_and_fetch(person):
    data = person.upload(tidy_csv())
    study = person.submit(data=data["id"], model="cfm", validation={"models": ["cfm"]})
    assert study["state"] == "done" and "league" in study["parts"]["validation"]["tables"]
    expected = mc.forecast("cfm", mc.read(("own.csv", tidy_csv())), 20).to_frame((80, 95))
    path = f"studies/{study['id']}/tables/forecast/rates"
    pd.testing.assert_frame_equal(pd.DataFrame(person("GET", path)), expected)
    pd.testing.assert_frame_equal(pd.read_csv(io.BytesIO(person("GET", f"{path}?format=csv"))), expected)
    assert person("GET", f"studies/{study['id']}/files/workbook.xlsx").startswith(b"PK")
    assert "fit/nothing" in person("GET", f"studies/{study['id']}/tables/fit/nothing", 404)["error"]


def test_refusals(person):
    assert person.upload(b"year,age,rate\n2000,60,0.01\n2000,61,0.02", 422)["option"] == "measure"
    assert "row 3" in person.upload(b"year,age,qx\n2000,60,0.01\n2000,61,7", 400)["error"]
    assert "'cfm'" in person.submit(400, data="usa", model="cmf")["error"]
    assert person.submit(data="spain-simulated", model="apc")["state"] == "refused"
    message = person.submit(
        413, data="usa", forecast={"bootstrap": 5000}, validation={"models": ["rh"], "scheme": "to-end"}
    )["error"]
    assert "3,600 s" in message
    assert "2 MB" in person("POST", "studies", 413, data=b" " * 3 * 2**20)["error"]


def test_a_study_cannot_name_a_file_on_the_server(person, tmp_path):
    (tmp_path / "own.csv").write_bytes(tidy_csv())
    person.submit(404, data=str(tmp_path / "own.csv"))


def test_a_stranger_reaches_only_what_is_shared(server, person):
    stranger, data = Client(server.url), person.upload(tidy_csv(("Secret North", "Secret South")))
    path = f"studies/{person.submit(data=data['id'])['id']}"
    assert stranger("GET", "studies") == [] and len(stranger("GET", "datasets")) == 3
    for method, target in (
        ("GET", path),
        ("GET", f"{path}/tables/fit/rates"),
        ("GET", f"{path}/files/data.zip"),
        ("DELETE", f"datasets/{data['id']}"),
    ):
        stranger(method, target, 404)
    stranger.submit(404, data=data["id"])
    assert requests.get(f"{server.url}/download/data.zip?data={data['id']}").status_code == 400

    link = person("PATCH", path, json={"shared": True, "name": "Ours"})["link"]
    assert stranger("GET", path)["name"] == "Ours" and requests.get(server.url + link).ok
    stranger("PATCH", path, 404, json={"name": "Mine"})
    stranger("DELETE", path, 404)
    other = person.upload(tidy_csv(seed=1))["id"]
    assert requests.get(f"{server.url}/download/data.zip?shared={link[3:]}&data={other}").status_code == 400

    person("DELETE", f"datasets/{data['id']}", 204)
    assert stranger("GET", f"{path}/files/data.zip")
    person("DELETE", path, 204)
    assert requests.get(server.url + link).status_code == 404
    log = server.log.read_text()
    assert "GET /api/v1/studies/<study_id> 404" in log
    assert not any(secret in log for secret in ("Secret", "private.csv", data["id"], link[3:]))


@pytest.mark.parametrize(
    "headers",
    [
        {"Origin": "http://elsewhere.test"},
        {"Sec-Fetch-Site": "cross-site"},
        {"Sec-Fetch-Site": "same-site"},
        {"Origin": "null"},
    ],
)
def test_other_sites_change_nothing(server, headers):
    for path in ("api/v1/studies", "upload/data", "_dash-update-component"):
        assert requests.post(f"{server.url}/{path}", json={"data": "usa"}, headers=headers).status_code == 403


def test_headers_and_cookie(server):
    headers = requests.get(server.url).headers
    scripts = headers["Content-Security-Policy"].partition("script-src")[2].partition(";")[0]
    assert (
        "'self'" in scripts
        and "unsafe" not in scripts
        and "frame-ancestors 'none'" in headers["Content-Security-Policy"]
    )
    assert headers["X-Content-Type-Options"] == "nosniff"
    assert "HttpOnly" in headers["Set-Cookie"] and "SameSite=Lax" in headers["Set-Cookie"]


def test_the_description_is_valid_and_pins_the_routes(person):
    document = person("GET", "openapi.json")
    validate(document)
    assert {path.removeprefix("/api/v1/"): sorted(methods) for path, methods in document["paths"].items()} == {
        "openapi.json": ["get"],
        "models": ["get"],
        "sources": ["get"],
        "fetch": ["post"],
        "datasets": ["get", "post"],
        "datasets/{dataset_id}": ["delete"],
        "records": ["get", "post"],
        "records/{records_id}": ["delete"],
        "records/{records_id}/faults": ["get"],
        "standards": ["get", "post"],
        "standards/{standard_id}": ["delete"],
        "books": ["get", "post"],
        "books/{book_id}": ["delete"],
        "curves": ["get", "post"],
        "curves/{curve_id}": ["delete"],
        "maps": ["get", "post"],
        "maps/{map_id}": ["delete"],
        "jobs": ["get"],
        "jobs/{job_id}": ["delete"],
        "studies": ["get", "post"],
        "studies/{study_id}/policies": ["get"],
        "studies/{study_id}/movements": ["get"],
        "studies/{study_id}/policy": ["post"],
        "studies/{study_id}/basis": ["post"],
        "studies/{study_id}": ["delete", "get", "patch"],
        "studies/{study_id}/cancel": ["post"],
        "studies/{study_id}/retry": ["post"],
        "studies/{study_id}/tables/{part}/{table}": ["get"],
        "studies/{study_id}/files/{name}": ["get"],
    }


def test_shared_password(tmp_path):
    with Server(tmp_path, workers=1, password="sésame") as server:
        for path in ("", "/api/v1/models", "/s/anything", "/_dash-layout"):
            assert (
                requests.get(server.url + path, auth=("any", "wrong")).status_code
                == requests.get(server.url + path).status_code
                == 401
            )
        assert requests.get(server.url, auth=(b"any", "sésame".encode())).ok


def test_single_sign_on_trusts_only_the_proxy(tmp_path):
    with Server(tmp_path, workers=1, user_header="X-User") as server:
        Client(server.url)("GET", "studies", 401)
        Client(server.url, **{"X-User": "first"}).submit(data="spain-simulated")
        assert len(Client(server.url, **{"X-User": "first"})("GET", "studies")) == 1
        assert Client(server.url, **{"X-User": "second"})("GET", "studies") == []
    with Server(tmp_path, workers=1, user_header="X-User", trusted_proxies="127.0.0.2") as server:
        Client(server.url, **{"X-User": "first"})("GET", "studies", 401)
