"""A Study's multiplier and age shift reach a book and a pension, on every kind of basis."""

import io

import pandas as pd
import pytest

import mortality_core as mc
from tests.support.books import SULT
from tests.support.findings import codes
from tests.support.records import table_csv

SELECTION = {"ages": (45, 99), "years": (1995, 2019)}
DAY = "2025-12-31"
PRICING = {"date": DAY, "paths": 200}
ADJUSTED = {"multiplier": 0.9, "age_shift": -2}


def run(**sections):
    terms = {"valuation": {"age": 65, "year": 2026, "cohort": True, "paths": 200}, "pension": {"member": "female"}}
    study = {"data": "usa", "selection": SELECTION, "model": "lc-poisson", "book": "sample", "pricing": PRICING}
    return mc.Study(**study | terms | sections).run()


def totals(results):
    return [results.table(f"{part}/total")["value"].item() for part in ("book", "pension")]


def totals_on(basis):
    pension = mc.value_pension(basis, member="female", age=65, year=2026)
    return pytest.approx([mc.value_book(mc.simulate_book(), basis, DAY, 0.02).total, pension.total])


def test_a_forecast_and_a_table(tmp_path):
    path = tmp_path / "table.csv"
    path.write_bytes(table_csv()[1])
    forecast = mc.Basis(mc.forecast("lc-poisson", mc.load("usa").select(**SELECTION))).adjusted(**ADJUSTED)
    on_forecast = run(portfolio=ADJUSTED)
    assert totals(on_forecast) == totals_on(forecast)
    assert "trend" in on_forecast.table("book/risk")["source"].tolist()

    on_table = run(portfolio=ADJUSTED, standard=str(path))
    assert totals(on_table) == totals_on(mc.read_basis(path).adjusted(**ADJUSTED))
    assert on_table.table("book/bases")["value"][1] == pytest.approx(totals(on_forecast)[0])


def test_a_law_is_named_as_adjusted_in_the_workbook_and_the_report():
    from mortality_core.reporting.exports.files import FILES
    from mortality_core.reporting.view import View

    results = run(portfolio=ADJUSTED, standard="makeham:0.00022,2.7e-6,1.124")
    assert totals(results) == totals_on(SULT.adjusted(**ADJUSTED))
    name = "90% of Makeham(0.00022, 2.7e-06, 1.124), ages -2"
    workbook = io.BytesIO(FILES["workbook.xlsx"](results._run, View()))
    assert pd.read_excel(workbook, "Book by basis", engine="openpyxl")["basis"][0] == name
    assert name in FILES["report.html"](results._run, View()).decode()


def test_an_own_table_has_a_multiplier_of_its_own():
    sections = {"records": "sample", "standard": "makeham:0.00022,2.7e-6,1.124"}
    own = mc.own_table(mc.simulate_records(), SULT, method="ratio")
    results = run(
        **sections, portfolio={"method": "ratio"}, pricing=PRICING | {"own_multiplier": 0.9, "own_age_shift": -2}
    )
    assert totals(results) == totals_on(own.adjusted(**ADJUSTED))
    behind = run(**sections, portfolio={"method": "ratio", "multiplier": 0.9})
    assert "own-table-not-adjusted" in codes(behind.warnings)
    assert "own-table-not-adjusted" not in codes(results.warnings)
