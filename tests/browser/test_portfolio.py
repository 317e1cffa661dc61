"""From a messy workbook of records to a projected table in Excel; and what a colleague sees of it."""

import io
import re
import sqlite3
from contextlib import closing

import pandas as pd
import pytest
from playwright.sync_api import expect

import mortality_core as mc
from tests.support.records import NAME, messy_workbook, table_csv

ON_USA = "portfolio?data=usa&years=1980&years=2019"


def kinds_stored(server):
    with closing(sqlite3.connect(server.log.parent / "store/mortality.db")) as connection:
        return {kind for (kind,) in connection.execute("SELECT kind FROM files")}


def test_the_page_opens_on_the_sample(lab):
    lab.open("portfolio").says("Simulated records, not real lives").says("What the data tell")
    assert [row["Deaths"] for row in lab.rows("actual-expected")] == ["813", "1529", "2342"]
    assert all(lab.traces(name) for name in ("own-table", "own-projection", "ratio-by-age", "ratio-surface"))
    assert len(lab.choose("Group by", "staff").rows("actual-expected")) == 6
    lab.choose("Exposure by", "Policy year").says("by policy year").choose("Own table by", "Brass logit line")
    lab.says("Brass logit line (in use)")
    assert "Own q" in pd.ExcelFile(io.BytesIO(lab.download("Excel workbook")), engine="openpyxl").sheet_names


def test_from_a_messy_workbook_to_a_projected_table(lab, visitor, server):
    file, sound = messy_workbook()
    lab.open(ON_USA).upload(file, button="Upload records…").says("Which of them are a death?")
    expect(lab.field("Status FA (777)")).to_contain_text("A death")
    expect(lab.field("Column Nombre")).to_contain_text("Drop")
    lab.says("exit before entry (row 4005)").page.get_by_text("See the cells").click()
    expect(lab.page.locator('[data-cell="D4"]')).to_have_attribute("data-mark", "birth-date")
    attempt, colleague = re.search(r"upload=([\w-]+)", lab.page.url)[1], visitor().open(lab.page.url)
    assert NAME not in colleague.main.inner_text()
    assert colleague.page.request.post(f"{lab.url}/grid/{attempt}/outline", data={}).status == 404

    assert "raw records" in kinds_stored(server)
    lab.press("Confirm").says("5 rows of your records").says("Lives with no exit").type("Study to", "2019-12-31")
    assert not {"raw records", "attempt"} & kinds_stored(server)
    assert pd.read_csv(io.BytesIO(lab.download("List of faults")))["row"].tolist() == list(range(4004, 4009))
    women, men, both = (int(row["Deaths"]) for row in lab.rows("actual-expected"))
    assert women + men == both == sound["died"].sum()

    content = lab.download("Excel workbook")
    table = pd.read_excel(io.BytesIO(content), "Own q", engine="openpyxl").set_index(["sex", "age"])
    sound["exit_date"] = sound["exit_date"].where(sound["died"])
    forecast = mc.forecast("auto", mc.load("usa").select(years=(1980, 2019)))
    own = mc.own_table(mc.read_records(sound), forecast, end="2019-12-31")
    for sex in ("male", "female"):
        assert table.loc[sex].loc[65:110, 2050].tolist() == pytest.approx(own.q(sex, range(65, 111), 2050))
    assert table.loc[("male", 120), 2080] == 1

    address = lab.page.url
    lab.button("Share").click()
    lab.says("could recognise a person").button("Share anyway").click()
    link = lab.page.get_by_label("Link", exact=True).input_value()
    assert colleague.open(link).says("stored numbers").rows("own-values") == lab.rows("own-values")
    expect(colleague.button("List of faults")).to_have_count(0)
    colleague.type("Study from", "2015-01-01").says("their owner's alone")
    colleague.open(address).says("no such upload among yours")

    lab.button("Close").click()
    lab.button("Use the exposure as a data set").click()
    lab.page.get_by_role("link", name="Open it").click()
    lab.settled().says("Exposure").go("Fit").button("Share").click()
    lab.says("could recognise a person")

    lab.open(address).press("Delete for good").says("is deleted").says("Simulated records")
    assert "records" not in kinds_stored(server)
    assert len(colleague.open(link).rows("actual-expected")) == 3


def test_records_in_the_wrong_place_and_with_no_header(lab, server):
    frame = mc.simulate_records(400).to_frame().assign(died=lambda rows: rows["died"].map({True: "D", False: "A"}))
    file = ("extract.csv", frame.to_csv(index=False, header=False).encode())
    lab.open("data").upload(file).says("Your records: extract.csv").says("Which column holds what?")
    lab.page.get_by_text("See the cells").click()
    lab.settled().mark("F1:F", "Amount").press("Use this reading")
    expect(lab.field("Column 6")).to_contain_text("Amount")
    lab.press("Confirm").says("A/E by amounts")
    lab.upload(file, button="Upload records…").press("Discard").press("Delete for good")
    assert not {"raw records", "attempt", "upload", "records"} & kinds_stored(server)


def test_a_standard_table_over_the_fan_and_as_the_basis(lab):
    lab.open("forecast?data=usa&ages=60&ages=99").upload(
        table_csv(improvement=0.02), button="Upload a table or a basis…"
    )
    lab.says("From which year").field("Base year").locator("input").fill("2012")
    lab.press("Confirm").says("q65, males, 2012").says("exp(-i n)").press("Confirm").says("improved from 2012")
    assert any(trace.get("line", {}).get("dash") == "dash" for trace in lab.traces("rate-fan")) and lab.traces(
        "standard"
    )
    lab.go("Portfolio").says("Actual against expected: standard").says("level's uncertainty only")
