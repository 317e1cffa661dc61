"""A year-end through the API, and its privacy from a second user's seat."""

import io

import pandas as pd
import pytest

import mortality_core as mc
from mortality_core.reporting.exports.files import ALL_FILES
from tests.service.web.test_books import CURVE, DATA, private_book
from tests.service.web.test_records import server, stored_bytes  # noqa: F401
from tests.support.records import table_csv
from tests.support.servers import Client
from tests.support.traces import unpacked

pytestmark = pytest.mark.filterwarnings("ignore::mortality_core.MortalityWarning")


@pytest.mark.parametrize("count", [60, 15_000], ids=["at once", "as a job"])
def test_a_second_user_gets_the_boards_pages_and_never_a_policy(server, count, tmp_path, monkeypatch):  # noqa: F811
    owner, stranger, before = Client(server.url), Client(server.url), private_book(count)
    after = ("later.csv", b"\n".join(before[1].splitlines()[:-2]))
    books = {"opening_book": owner.send("books", before)["id"], "book": owner.send("books", after)["id"]}
    opening = {"opening_curve": owner.send("curves", CURVE, unit="percent")["id"]}
    opening["opening_standard"] = owner.send("standards", table_csv())["id"]
    settings = {"pricing": {"date": "2026-12-31", "paths": 200}, "year_end": {"missing": "dead"}}
    study = owner.finished(owner.submit(**DATA, **books, **opening, **settings))
    path = f"studies/{study['id']}"

    forecast = mc.forecast("lc-poisson", mc.load("usa").select(**DATA["selection"]))
    old = mc.value_book(
        mc.read_book(before), mc.read_basis(table_csv()), "2025-12-31", mc.read_curve(CURVE, unit="percent")
    )
    change = mc.value_change(old, mc.value_book(mc.read_book(after), forecast, "2026-12-31", 0.02), missing="dead")
    expected = pytest.approx(change.steps()["amount"].tolist())
    assert pd.read_csv(io.BytesIO(owner("GET", f"{path}/movements")))["id"][0] == change.movers(1)["id"][0]

    owner("PATCH", path, 409, json={"shared": True})
    owner("PATCH", path, json={"shared": True, "small_cells": True})
    assert [row["amount"] for row in stranger("GET", f"{path}/tables/year_end/steps")] == expected
    stranger("GET", f"{path}/movements", 404)
    stranger("POST", "studies", 404, json=DATA | books | settings | {"book": "sample"})
    files = {name: stranger("GET", f"{path}/files/{name}") for name in ALL_FILES}
    for content in files.values():
        assert b"SECRET" not in (unpacked(content) if isinstance(content, bytes) else str(content).encode())

    monkeypatch.chdir(tmp_path)
    for name, content in {"data.zip": files["data.zip"], "opening-book.csv": before[1], "book.csv": after[1]}.items():
        (tmp_path / name).write_bytes(content)
    assert mc.Study.of(files["study.json"]).run().table("year_end/steps")["amount"].tolist() == expected

    for book in books.values():
        owner("DELETE", f"books/{book}", 204)
    assert b"SECRET" not in stored_bytes(server) and "SECRET" not in server.log.read_text()
    assert b"Why the value moved" in owner("GET", f"{path}/files/board.html")
