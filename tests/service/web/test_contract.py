"""Real requests and replies of every route, checked against openapi.json; and the warnings that the replies carry."""

import copy
import json
import re

import pytest
from jsonschema import Draft202012Validator
from openapi_spec_validator import validate

import mortality_core as mc
from mortality_core._util.stored_messages import described
from mortality_core.data.mortality_data import SIMULATED_NOTICE
from mortality_core.reporting.exports.files import FILES
from tests.support.maps import feature, polygon, ring
from tests.support.publishers import Publishers
from tests.support.records import csv, table_csv
from tests.support.servers import Client, Server
from tests.support.tables import tidy_csv

AMBIGUOUS = b"year,age,rate\n2000,60,0.01\n2000,61,0.02"
WHOLE = {"model": "cfm", "validation": {"models": ["cfm", "no-change"]}, "valuation": {"paths": 200}}
LONG = {"data": "spain-simulated", "validation": {"models": "acfm", "scheme": "repeated", "repeats": 1000}}


class CheckedClient(Client):
    """Fails on a reply that the document does not describe, and on a request that it forbids but the server takes."""

    def __init__(self, url):
        super().__init__(url)
        self.document, self.seen = self("GET", "openapi.json"), set()
        # Clients must expect new fields, but today's must all be described.
        self.closed = copy.deepcopy(self.document)
        for schema in self.closed["components"]["schemas"].values():
            schema.setdefault("additionalProperties", False)
        self.session.hooks["response"].append(self.check)

    def faults(self, value, schema):
        checker = Draft202012Validator(schema | {"components": self.closed["components"]})
        return [f"{fault.json_path}: {fault.message[:300]}" for fault in checker.iter_errors(value)]

    def check(self, response, **options):
        request = response.request
        path, _, query = request.path_url.partition("?")
        ((operation, values),) = [
            (methods[request.method.lower()], found.groupdict())
            for template, methods in self.document["paths"].items()
            if (found := re.fullmatch(re.sub(r"{(\w+)}", r"(?P<\1>[^/]+)", template), path))
        ]
        if response.ok:
            self.check_request(request, operation, values | dict(re.findall(r"(\w+)=(\w+)", query)))
        status = str(response.status_code)
        status = status if status in operation["responses"] else f"{status[0]}XX"
        self.check_reply(response, operation["responses"][status])
        self.seen.add((operation["operationId"], status))

    def check_request(self, request, operation, values):
        schemas = {parameter["name"]: parameter["schema"] for parameter in operation["parameters"]}
        assert [fault for name, value in values.items() for fault in self.faults(value, schemas[name])] == []
        if request.body:
            kind = request.headers["Content-Type"].partition(";")[0]
            schema = operation["requestBody"]["content"][kind]["schema"]
            if kind == "application/json":
                assert self.faults(json.loads(request.body), schema) == []
            else:
                answers = re.search(rb'name="answers".*?\r\n\r\n(.*?)\r\n--', request.body, re.DOTALL)[1]
                assert self.faults({"files": ["content"], "answers": json.loads(answers)}, schema) == []

    def check_reply(self, response, promised):
        for name, header in promised.get("headers", {}).items():
            assert self.faults(json.loads(response.headers[name]), header["schema"]) == []
        if "content" not in promised:
            assert response.content == b""
            return
        kind = response.headers["Content-Type"].partition(";")[0]
        assert kind in promised["content"]
        if kind == "application/json":
            body = json.loads(response.content, parse_constant=pytest.fail)
            assert self.faults(body, promised["content"][kind]["schema"]) == []


@pytest.fixture(scope="module")
def server(tmp_path_factory):
    folder = tmp_path_factory.mktemp("contract")
    with Publishers() as publishers, Server(folder, workers=1, processes=1, mirror=publishers.url) as server:
        yield server


@pytest.fixture(scope="module")
def person(server):
    return CheckedClient(server.url)


def test_every_route_does_what_the_document_says(server):
    person = CheckedClient(server.url)
    validate(person("GET", "openapi.json"))
    data = person.upload(tidy_csv(), decimal=".")
    person.upload(AMBIGUOUS, 422)
    person.upload(b"", 400)
    assert person("GET", "sources")["enabled"]
    for status in (201, 200):
        person("POST", "fetch", status, json={"source": "eurostat", "country": "IT"})
    study = person.submit(data=data["id"], horizon=2, selection={"ages": [60, 69]}, **WHOLE)
    path = f"studies/{study['id']}"
    assert study["state"] == "done" and len(study["parts"]) == 4
    for name, part in study["parts"].items():
        for table in part["tables"]:
            person("GET", f"{path}/tables/{name}/{table}")
    for form in ("json", "csv", "annotated"):
        person("GET", f"{path}/tables/tables/values?format={form}")
    for name in FILES:
        person("GET", f"{path}/files/{name}")
    assert person.submit(data="spain-simulated", model="apc")["state"] == "refused"
    long = f"studies/{person.submit(**LONG)['id']}"
    assert person("POST", f"{long}/cancel")["state"] == "cancelled"
    assert person("POST", f"{long}/retry")["state"] in ("queued", "running")
    (job,) = person("GET", "jobs")
    person("DELETE", f"jobs/{job['id']}", 204)
    assert person("GET", long)["state"] == "cancelled"
    assert person("PATCH", path, json={"shared": True, "name": "Ours"})["link"]
    head = "sex,entry_age,exit_age,status"
    records = person.send("records", csv(head, "F,60,70,dead"), keep="sex")
    standard = person.send("standards", table_csv())
    person.send("records", csv(head, "F,60,70,X"), 422)
    person.send("standards", table_csv(improvement=0.01), 422)
    portfolio = person.submit(data="usa", model="lc-svd", records=records["id"], standard=standard["id"])
    for table in person.finished(portfolio)["parts"]["portfolio"]["tables"]:
        person("GET", f"studies/{portfolio['id']}/tables/portfolio/{table}")
    assert person("POST", f"studies/{portfolio['id']}/basis", json={"basis": "standard"}).startswith(b"PK")
    person.send("books", csv("sex,age,amount", "F,70,100"), 422)
    person.send("curves", csv("maturity,spot", "1,2", "90,3"), 422)
    book = person.send("books", csv("sex,age,amount", "F,70,100"), frequency=12, amounts="year")["id"]
    curve = person.send("curves", csv("maturity,spot", "1,2", "90,3"), unit="percent")["id"]
    valued = person.submit(data="usa", model="lc-svd", book=book, curve=curve, pricing={"date": "2025-12-31"})
    for table in person.finished(valued)["parts"]["book"]["tables"]:
        person("GET", f"studies/{valued['id']}/tables/book/{table}")
    assert person("GET", f"studies/{valued['id']}/policies") and person("GET", "books") and person("GET", "curves")
    assert person("POST", f"studies/{valued['id']}/policy", json={})["row"] == 2
    twice = person.submit(data="usa", model="lc-svd", book=book, opening_book=book, pricing={"date": "2025-12-31"})
    assert person.finished(twice) and person("GET", f"studies/{twice['id']}/movements")
    areas = {"type": "FeatureCollection", "features": [feature(polygon(ring(0, 1)), name="North")]}
    boundaries = person.send("maps", ("areas.json", json.dumps(areas).encode()))["id"]
    assert person("GET", "maps") == [{"id": boundaries, "name": "areas.json"}]
    for target in (f"books/{book}", f"curves/{curve}", f"maps/{boundaries}"):
        person("DELETE", target, 204)
    for listing in ("models", "datasets", "records", f"records/{records['id']}/faults", "standards", "studies", path):
        assert person("GET", listing)
    for target in (long, path, f"datasets/{data['id']}", f"records/{records['id']}", f"standards/{standard['id']}"):
        person("DELETE", target, 204)

    person.session.headers["X-Mortality-Key"] = "too short"
    promised = set()
    for template, methods in person.document["paths"].items():
        for method, operation in methods.items():
            person(method, re.sub(r"{\w+}", "x", template.removeprefix("/api/v1/")), 400)
            promised |= {(operation["operationId"], status) for status in operation["responses"] if status != "5XX"}
    assert person.seen == promised


@pytest.mark.parametrize(
    ("settings", "allowed"),
    [
        ({"data": ["spain-simulated"]}, True),
        ({"selection": {"sex": "male", "populations": "Galicia"}}, True),
        ({"validation": {"models": "cfm", "other_schemes": "fixed"}}, True),
        ({"read": {"columns": ["year", "age", "q"]}}, True),
        ({"forecast": {"kt": "arima010"}}, True),
        ({"forecast": {"kt": "ARIMA010"}}, True),
        ({"fit": {"clusters": {"Galicia": 1}}}, True),
        ({"data": []}, False),
        ({"data": 7}, False),
        ({"validation": {"models": []}}, False),
        ({"read": {"sheets": "one"}}, False),
        ({"forecast": {"kt": "arima011"}}, False),
        ({"selection": {"ages": [60]}}, False),
        ({"horizon": 0}, False),
        ({"colour": "red"}, False),
    ],
    ids=str,
)
def test_the_document_and_the_server_agree_on_a_study(person, settings, allowed):
    study = {"data": "spain-simulated", "selection": {"sex": "male", "populations": ["Galicia", "Madrid"]}} | settings
    assert (person.faults(study, {"$ref": "#/components/schemas/Study"}) == []) == allowed
    person.submit(201 if allowed else 400, **study)


def test_answers_may_come_as_a_json_part(person):
    answers = ("blob", json.dumps({"columns": ["year", "age", "q"]}), "application/json")
    assert person("POST", "datasets", 201, files={"files": ("own.csv", AMBIGUOUS), "answers": answers})["id"]


def test_warnings_stand_beside_their_numbers(person):
    sparse = mc.simulate_data(2, range(2010, 2020), range(60, 75), lives=150, seed=1).data
    content = sparse.to_frame().drop(columns=["qx", "mx"]).to_csv(index=False).encode()
    settings = {"model": "lc2-logit", "horizon": 60, "valuation": {"paths": 200}}
    parts = mc.Study.of(settings).run(mc.read(("private.csv", content)))._run.parts
    expected = {name: part.warnings for name, part in parts.items()}
    every = [warning for warnings in expected.values() for warning in warnings]
    assert len(every) > len(set(every)) > 0, "the case must have a warning that two parts share"

    study = person.finished(person.submit(data=person.upload(content)["id"], **settings))
    assert study["warnings"] == sorted(set(every), key=every.index)
    codes = [finding["code"] for finding in study["findings"] if finding["severity"] != "note"]
    assert codes == [warning.code for warning in dict.fromkeys(every)]
    for name, warnings in expected.items():
        path = f"studies/{study['id']}/tables/{name}/{study['parts'][name]['tables'][0]}"
        notes = list(dict.fromkeys(parts[name].facts.notes))
        assert person("GET", f"{path}?format=annotated") == {
            "warnings": warnings,
            "notes": notes,
            "findings": [described(finding) for finding in dict.fromkeys([*warnings, *notes])],
            "rows": person("GET", path),
        }
        for query in ("", "?format=csv", "?format=annotated"):
            headers = person.session.get(f"{person.url}/api/v1/{path}{query}").headers
            assert headers["X-Mortality-Warnings"] == str(len(warnings))


def test_a_table_says_that_its_data_are_simulated(person):
    path = f"studies/{person.submit(data='spain-simulated')['id']}/tables/fit/parameters"
    table = person("GET", f"{path}?format=annotated")
    assert SIMULATED_NOTICE in table["notes"]
    assert SIMULATED_NOTICE.code in [finding["code"] for finding in table["findings"]]


def test_the_schemas_keep_their_published_names(person):
    names = {"Dataset", "Evidence", "Records", "Standard", "Book", "ReadOptions", "TableAnswers", "CurveAnswers"}
    assert names <= set(person.document["components"]["schemas"])
