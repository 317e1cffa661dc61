"""Books through the API, and their privacy from a second user's seat."""

import io

import pandas as pd
import pytest

import mortality_core as mc
from mortality_core.reporting.exports.files import FILES
from tests.service.web.test_records import SETTINGS, server, stored_bytes  # noqa: F401
from tests.support.servers import Client
from tests.support.traces import unpacked

CURVE = ("curve.csv", b"maturity,spot\n1,2\n100,3\n")
PRICING = {"date": "2025-12-31", "by": "staff", "paths": 200}
DATA = SETTINGS | {"selection": {"ages": [50, 89], "years": [1990, 2019]}}


def private_book(count):
    frame = mc.simulate_book(count).to_frame()
    frame = frame.assign(id="SECRET" + frame["id"].astype("str"), surname="Quixotequixote")
    frame.loc[2, "annual_amount"] = None
    return "book.csv", frame.to_csv(index=False).encode()


@pytest.mark.parametrize("count", [300, 30_000], ids=["at once", "as a job"])
def test_a_second_user_gets_sums_and_never_a_policy(server, count):  # noqa: F811
    file, owner, stranger = private_book(count), Client(server.url), Client(server.url)
    book = owner.send("books", file)
    assert owner.send("curves", CURVE, 422)["proposal"] == "percent"
    inputs = {"book": book["id"], "curve": owner.send("curves", CURVE, unit="percent")["id"], "pricing": PRICING}
    study = owner.finished(owner.submit(**DATA, **inputs))
    path = f"studies/{study['id']}"
    for reply in (book, study):
        first = reply["findings"][0]
        assert (first["code"], first["severity"], first["text"]) == ("policies-left-out", "grave", reply["warnings"][0])
    assert b"Quixote" not in stored_bytes(server)

    forecast = mc.forecast("lc-poisson", mc.load("usa").select(**DATA["selection"]))
    with pytest.warns(mc.MortalityWarning):
        value = mc.value_book(mc.read_book(file), forecast, "2025-12-31", mc.read_curve(CURVE, unit="percent"))
    rows = pd.read_csv(io.BytesIO(owner("GET", f"{path}/policies")))
    assert rows["value"].sum() == pytest.approx(value.total) and rows["fault"][2] == "no amount"

    policy = owner("POST", f"{path}/policy", json={"policy": "SECRET7"})
    assert (policy["terms"], policy["row"]) == (value.policy("SECRET7").terms, 8)
    assert sum(year["present_value"] for year in policy["cash_flows"]) == pytest.approx(rows["value"][6])

    owner("PATCH", path, json={"shared": True})
    stranger("POST", f"{path}/policy", 404, json={})
    assert stranger("GET", f"{path}/tables/book/total")[0]["value"] == pytest.approx(value.total)
    stranger("GET", f"{path}/policies", 404)
    stranger("DELETE", f"books/{book['id']}", 404)
    stranger("POST", "studies", 404, json=DATA | {"book": book["id"], "pricing": PRICING})
    assert stranger("GET", "books") == [] and "SECRET" not in str(stranger("GET", path))
    for name in FILES:
        content = stranger("GET", f"{path}/files/{name}")
        assert b"SECRET" not in (unpacked(content) if isinstance(content, bytes) else str(content).encode())

    owner("DELETE", f"books/{book['id']}", 204)
    assert b"SECRET" not in stored_bytes(server) and "SECRET" not in server.log.read_text()
    assert owner("GET", f"{path}/tables/book/total")[0]["left_out"] == 1


def test_small_groups_need_consent(server):  # noqa: F811
    owner = Client(server.url)
    study = owner.finished(owner.submit(**DATA, book=owner.send("books", private_book(7))["id"], pricing=PRICING))
    path = f"studies/{study['id']}"
    owner("PATCH", path, 409, json={"shared": True})
    assert owner("PATCH", path, json={"shared": True, "small_cells": True})["link"]


def test_an_exported_study_runs_again_with_its_owners_book(server, tmp_path, monkeypatch):  # noqa: F811
    owner, file = Client(server.url), private_book(50)
    inputs = {"book": owner.send("books", file)["id"], "curve": owner.send("curves", CURVE, unit="percent")["id"]}
    path = f"studies/{owner.finished(owner.submit(**DATA, **inputs, pricing=PRICING, pension={'frequency': 4}))['id']}"
    monkeypatch.chdir(tmp_path)
    (tmp_path / "data.zip").write_bytes(owner("GET", f"{path}/files/data.zip"))
    study = mc.Study.of(owner("GET", f"{path}/files/study.json"))
    assert list(study.run().errors) == ["book"]
    (tmp_path / "book.csv").write_bytes(file[1])
    names = {}
    with pytest.warns(mc.MortalityWarning):
        exec(owner("GET", f"{path}/files/study.py"), names)
    for table in ("book/risk", "pension/risk"):
        stored = [row["margin"] for row in owner("GET", f"{path}/tables/{table}")]
        assert names["results"].table(table)["margin"].tolist() == pytest.approx(stored)
