"""From two books and two curves to the board's pages, as a new user goes; and what a colleague sees."""

import re

import pytest
from playwright.sync_api import expect

import mortality_core as mc
from tests.browser.test_book import ON_USA, forecast
from tests.support.records import table_csv
from tests.support.year_ends import AFTER, BEFORE, CLOSING, OPENING, file_of

OLD_CURVE = ("2024.csv", b"maturity,spot\n1,0.03\n100,0.035\n")
NEW_CURVE = ("2025.csv", b"maturity,spot\n1,0.02\n100,0.03\n")


def printed_pages(browser, page, folder):
    (folder / "board.html").write_bytes(page)
    tab = browser.new_page()
    tab.goto((folder / "board.html").as_uri())
    expect(tab.locator(".main-svg .waterfalllayer .point")).to_have_count(11)
    pages = len(re.findall(rb"/Type\s*/Page\b", tab.pdf(prefer_css_page_size=True)))
    tab.close()
    return pages


@pytest.mark.filterwarnings("ignore::mortality_core.MortalityWarning")
def test_from_two_books_and_two_curves_to_the_boards_pages(lab, visitor, browser, tmp_path):
    before, after = file_of(OPENING, "before.csv"), file_of([*CLOSING[:2], *CLOSING[3:]], "after.csv")
    lab.open(f"portfolio?{ON_USA}").press("Year-end").says("A simulated book")
    assert len(lab.traces("year-end-steps")[0]["x"]) == 11
    lab.upload(before, button="Upload last year's book…").press("Confirm").says("One more book")
    lab.upload(after, button="Upload this year's book…").press("Confirm").says("Did they die, or leave alive?")
    lab.press("They died").says("The books are taken as those of").type("Valuation date", AFTER)
    lab.upload(OLD_CURVE, button="Upload last year's curve…").press("Confirm")
    lab.upload(NEW_CURVE, button="Upload this year's curve…").press("Confirm").warns("no-opening-basis")
    lab.upload(table_csv(), button="Upload last year's basis…").press("Confirm")
    lab.type("The scheme", "Staff pensions").type("Name of last year's basis", "Trustees' basis of 2024")

    old = mc.value_book(mc.read_book(before), mc.read_basis(table_csv()), BEFORE, mc.read_curve(OLD_CURVE))
    new = mc.value_book(mc.read_book(after), forecast("auto"), AFTER, mc.read_curve(NEW_CURVE))
    steps = mc.value_change(old, new, missing="dead").steps()["amount"].tolist()
    assert lab.traces("year-end-steps")[0]["x"] == pytest.approx(steps)
    lab.button("Show the largest movers").click()
    lab.says("SECRET4")
    assert b"SECRET4,left" in lab.download("Steps by policy") and "SECRET" not in lab.page.url
    pages = lab.download("Pages for the board")
    assert b"Staff pensions" in pages and b"basis of 2024" in pages and printed_pages(browser, pages, tmp_path) == 2
    (tmp_path / "old.zip").write_bytes(lab.download("Save last year's basis"))
    assert mc.value_book(
        mc.read_book(before), mc.read_basis(tmp_path / "old.zip"), BEFORE, mc.read_curve(OLD_CURVE)
    ).total == pytest.approx(old.total)

    lab.button("Share").click()
    lab.says("could recognise a person")
    lab.page.locator('#message [data-action="share"]').click()
    colleague = visitor().open(lab.page.get_by_label("Link", exact=True).input_value())
    assert colleague.download("Pages for the board") == pages
    expect(colleague.button("Steps by policy")).to_have_count(0)
    query = colleague.page.url.split("?")[1]
    assert colleague.page.request.get(f"{lab.url}/download/movements.csv?{query}").status == 404


@pytest.mark.filterwarnings("ignore::mortality_core.MortalityWarning")
def test_the_fullest_pages_are_still_two(browser, tmp_path):
    header = "id,sex,age,annual_amount,frequency,benefit,term,spouse_age,reversion,status"
    rows = [
        "1,M,70,9e9,1,annuity,,68,0.5,",
        "2,M,70,9e9,1,annuity,,68,0.5,",
        "3,F,60,9e9,1,insurance,9,,,",
        "4,F,60,1e9,1,annuity,1,,,",
    ]
    before = [
        *rows,
        "5,F,70,1e9,1,annuity,,,,",
        "6,F,70,1e9,1,annuity,,,,",
        "7,F,70,1e9,1,annuity,,,,",
        "8,F,70,1e9,1,annuity,,,,",
    ]
    after = ["1,F,69,5e9,1,annuity,,,,", "2,,,,,,,,,dead", "3,M,50,8e9,1,insurance,8,,,", "5,F,71,,1,annuity,,,,"]
    after += ["6,F,71,1e9,1,annuity,,,,transferred", "8,F,71,2e9,1,annuity,,,,", "9,F,60,1e9,1,annuity,,,,"]
    observed = mc.load("usa").select(years=(2010, 2019))
    old = mc.value_book(mc.read_book(file_of(before, header=header)), observed, BEFORE, mc.read_curve(OLD_CURVE))
    new = mc.value_book(mc.read_book(file_of(after, header=header)), observed, "2026-03-31", 0.3)
    change = mc.value_change(old, new, missing="left")
    names = dict.fromkeys(("scheme_name", "basis_name", "opening_basis_name"), "Long name " * 8)
    change.to_html(tmp_path / "full.html", cost_of_capital=0.05, **names)
    assert len(change.warnings) > 6 and printed_pages(browser, (tmp_path / "full.html").read_bytes(), tmp_path) == 2


def test_compare_splits_the_books_change_into_the_same_steps(lab):
    lab.open(f"book?{ON_USA}").press("Pin to compare").type("Interest, %", 3)
    (bars,) = lab.traces("compare-steps")
    assert bars["y"] == ["Pinned", "Interest rates", "Now"] and bars["x"][0] + bars["x"][1] == pytest.approx(
        bars["x"][2]
    )
