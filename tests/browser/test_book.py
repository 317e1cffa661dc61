"""From a book to its value under three bases; one pension; and what a colleague sees."""

import io

import pandas as pd
import pytest
from playwright.sync_api import expect

import mortality_core as mc
from tests.browser.test_portfolio import kinds_stored
from tests.support.books import SULT
from tests.support.records import table_csv

ON_USA = "data=usa&years=1980&years=2019&ages=40&ages=99&models=lc-poisson&models=auto"
CURVE = ("curve.csv", b"maturity,spot\n1,2\n100,3\n")


def number(text):
    return float(text.replace(",", ""))


def forecast(model):
    return mc.forecast(model, mc.load("usa").select(ages=(40, 99), years=(1980, 2019)))


def test_from_a_book_to_its_value_under_three_bases(lab, visitor, server):
    frame = mc.simulate_book(200).to_frame()
    written = frame.assign(id="P" + frame["id"].astype("str"), indexation=100 * frame["indexation"], surname="Zyx")
    written.loc[200] = written.loc[0].mask(written.columns.isin(["id", "annual_amount"]))
    lab.open(f"portfolio?{ON_USA}").press("Value the book").says("A simulated book")
    lab.upload(("pensions.csv", written.to_csv(index=False).encode()), button="Upload a book…").says("in per cent, or")
    lab.press("Confirm").says("leaves out 1 of 201 rows: no amount (row 202)").type("Valuation date", "2025-06-30")
    assert not {"raw records", "attempt"} & kinds_stored(server)
    lab.upload(table_csv(), button="Upload a table or a basis…").says("q65").press("Confirm")
    lab.upload(CURVE, button="Upload a curve…").says("2.000%").press("Confirm")
    lab.choose("Value on", "The forecast").type("Its interest, %", 1).choose("Value by", "staff")

    book, curve = mc.read_book(frame), mc.read_curve(CURVE, unit="percent")
    bases = forecast("auto"), mc.read_basis(table_csv()), forecast("lc-poisson")
    values = [mc.value_book(book, basis, "2025-06-30", curve) for basis in bases]
    assert [number(row["Value"]) for row in lab.rows("bases")] == pytest.approx([v.total for v in values], abs=0.5)
    steps = values[0].change_from(mc.value_book(book, bases[1], "2025-06-30", 0.01))
    assert lab.traces("waterfall")[0]["x"][1:4] == pytest.approx(steps["change"][1:4].tolist())
    for row, risk in zip(lab.rows("risk"), values[0].risk().fillna(0).itertuples(), strict=True):
        # A simulated figure is rounded to its error's second digit.
        shown = [number(text) for text in [*row["Margin"].split(" ± "), "0"][:2]]
        assert shown == pytest.approx(
            [risk.margin, risk.quantile_99_5_error], abs=0.05 * risk.quantile_99_5_error or 0.5
        )
    assert number(lab.rows("capital")[1]["Amount"]) == pytest.approx(mc.capital(values[0]).longevity_capital, abs=0.5)
    assert len(lab.rows("book-groups")) == 2 and lab.traces("cash-flows") and lab.traces("distribution")
    policies = pd.read_csv(io.BytesIO(lab.download("Value by policy")))
    assert policies["value"][:200].tolist() == pytest.approx(values[0].policies()["value"].tolist())
    sheet = pd.read_excel(io.BytesIO(lab.download("Excel workbook")), "Book by basis", engine="openpyxl")
    assert sheet["value"].tolist() == pytest.approx([v.total for v in values])
    assert b"What the choice of mortality costs" in lab.download("HTML report")

    address, colleague = lab.page.url, visitor().open(lab.share())
    assert colleague.rows("bases") == lab.rows("bases")
    expect(colleague.button("Value by policy")).to_have_count(0)
    assert (
        colleague.page.request.get(f"{lab.url}/download/policies.csv?{colleague.page.url.split('?')[1]}").status == 404
    )
    colleague.type("Valuation date", "2025-12-31").says("its owner's alone")
    colleague.open(address).says("no such upload among yours")
    lab.press("Delete for good").says("A simulated book")
    assert "book" not in kinds_stored(server)


def test_from_records_to_the_value_of_their_survivors_on_the_own_table(lab):
    frame = mc.simulate_records(3000).to_frame().drop(columns="staff")
    lab.open(f"portfolio?{ON_USA}").upload(("lives.csv", frame.to_csv(index=False).encode()), button="Upload records…")
    lab.press("Confirm").press("Value the book").press("Value the survivors as a book").says(
        "still observed on 2019-12-31"
    )
    own = mc.own_table(mc.read_records(frame), forecast("auto"))
    book = mc.read_book(frame.loc[~frame["died"], ["sex", "birth_date", "amount"]], frequency=12, amounts="year")
    total = mc.value_book(book, own, "2019-12-31", 0.02).total
    assert number(lab.says("own table on Automatic model").rows("book-value")[0]["Value"]) == pytest.approx(
        total, abs=0.5
    )


def test_one_pension_on_the_tables_page(lab):
    lab.open(f"tables?{ON_USA}&year=2026").press("Value one pension").type("Spouse's share, %", 60).says(
        "no spouse's age"
    )
    lab.type("Spouse's age", 62).type("And months", 6).choose("Life of", "United States (female)").says(
        "a woman aged 65.5"
    )
    terms = {"member": "female", "age": 65.5, "year": 2026, "frequency": 12, "spouse_age": 62, "reversion": 0.6}
    value = mc.value_pension(forecast("auto"), **terms).total
    assert number(lab.rows("pension-value")[0]["Value"]) == pytest.approx(value, abs=5e-5)
    lab.open("pension?data=usa&standard=makeham:0.00022,2.7e-6,1.124&interest_percent=5")
    assert (
        lab.rows("pension-value")[0]["Value"]
        == f"{mc.value_pension(SULT, age=65, interest=0.05, frequency=12).total:.4f}"
    )
