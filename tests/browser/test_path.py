"""From the first screen to a signed-off table: five walks that need no manual."""

import io
import re
from datetime import date

import numpy as np
import openpyxl
import pandas as pd
import pytest
from playwright.sync_api import expect

import mortality_core as mc
from mortality_core.experience.window import DEATHLESS_START
from tests.browser.test_book import number
from tests.browser.test_walks import sheet

YEAR = date.today().year
AT_65 = {"age": 65, "year": YEAR, "cohort": True}


def headlines(lab):
    return lab.main.locator(".headlines strong").all_text_contents()


def annuity(q):
    """Return the annuity-due at 2% on these death rates."""
    return np.cumprod([1, *((1 - np.asarray(q)[:-1]) / 1.02)]).sum()


def test_a_model_for_spanish_women_and_its_table_in_three_clicks(lab, spain):
    lab.open().says("We recommend the automatic model").says("Every year counts")
    lab.says(f"{YEAR} is {YEAR - 2020} years after the data end")
    expect(lab.main.locator(".notice")).to_have_count(0)
    lab.page.evaluate("() => { window.clicks = 0; addEventListener('pointerdown', () => clicks++, true); }")
    book = pd.ExcelFile(io.BytesIO(lab.choose("Sex", "Females").download("Excel workbook")), engine="calamine")
    assert lab.page.evaluate("clicks") == 3

    assert book.sheet_names[:3] == ["Contents", "Notes", "q Spain F"]
    q = book.parse("q Spain F", index_col="age")
    assert q.index.tolist() == list(range(121)) and (q.loc[120] == 1).all()
    value = annuity([q.at[65 + n, YEAR + n] for n in range(56)])
    forecast = mc.forecast("auto", spain.select(sex="female"))
    assert value == pytest.approx(mc.values(forecast, **AT_65)["annuity_due"][0], rel=1e-9)
    assert headlines(lab)[1] == f"{value:.2f}"

    lab.press("Test other models on these data").says("Best on")
    lab.card("league").locator("tr", has_text="Additive").get_by_text("Use this model").click()
    lab.says("Summary: Additive").says("against Automatic model").press("Leave out 2020").says("You left out 2020")
    expect(lab.finding("shock")).to_have_count(0)


def office_workbook():
    """Return a workbook with titles, a sheet for each sex, years across, a marked year, a footnote and a pandemic."""
    truth = mc.load("usa").select(ages=(40, 99), years=(1995, 2022))
    book = openpyxl.Workbook()
    book.active.append(["National Statistical Office: life tables"])
    for row, title in enumerate(population.sex.title() + "s" for population in truth.populations):
        page = book.create_sheet(title)
        page.append([f"Table {row + 1}. Probability of death (qx), {title.lower()}"])
        page.append([])
        page.append(["Age", *truth.years[:-1].tolist(), "2022p"])
        for age, rates in zip(truth.ages.tolist(), truth.q[row].T.tolist(), strict=True):
            page.append([age, *rates])
        page.append(["p: provisional"])
    buffer = io.BytesIO()
    book.save(buffer)
    return "office.xlsx", buffer.getvalue()


def test_from_an_odd_workbook_to_a_forecast_without_the_pandemic(lab):
    file = office_workbook()
    lab.open().upload(file).says("years 1995-2022").go("Summary").says("Every year counts")
    before = mc.read(file).select(sex="male", years=(1995, 2019))
    forecast = mc.forecast("auto", mc.read(file).select(sex="male"))
    assert headlines(lab)[1] == f"{mc.values(forecast, **AT_65)['annuity_due'][0]:.2f}"

    lab.choose("Model", "Lee-Carter (Poisson)").warns("shock")
    lab.press("Leave out 2020, 2021, 2022").warns("latest-year-set-aside")
    (dots,) = (trace for trace in lab.traces("summary-fan") if trace["mode"] == "markers")
    assert dots["marker"]["symbol"][-4:] == ["circle", *["circle-open"] * 3]
    left_out = headlines(lab)
    assert left_out[1] == f"{mc.values(mc.forecast('lc-poisson', before), **AT_65)['annuity_due'][0]:.2f}"
    box = lab.field("Years").locator("input:visible").nth(1)
    box.fill("2019")
    box.press("Enter")
    assert headlines(lab.says("years 1995-2019").settled())[1] == left_out[1]


def test_from_pensioners_to_their_table_and_their_value(lab, spain):
    frame = mc.simulate_records(5000).to_frame().drop(columns="staff")
    # As administrators extract them: only those who were alive on some day, each with their true entry.
    frame = frame[~(frame["exit_date"] < "2014-01-01")]
    lab.open().press("Study your own pensioners")
    lab.upload(("lives.csv", frame.to_csv(index=False).encode()), button="Upload records…").press("Confirm")
    expect(lab.main.locator(".notice.warning").first).to_have_attribute("data-code", DEATHLESS_START.code)
    lab.press("Start the study on 2014-01-01").says("Against the forecast of Spain")
    women, men, both = (number(row["Deaths"]) for row in lab.rows("actual-expected"))
    assert women + men == both == frame["died"].sum()

    forecast = mc.forecast("auto", spain.select(populations="Spain"))
    own_table = mc.own_table(mc.read_records(frame), forecast, start="2014-01-01")
    table = sheet(lab.download("Excel workbook"), "q own F").set_index("age")
    assert table.loc[65:110, 2040].tolist() == pytest.approx(own_table.q("female", range(65, 111), 2040))

    lab.press("Value the book").says("Which book?").press("Value the survivors as a book").says("weighted by lives")
    book = mc.read_book(frame.loc[~frame["died"], ["sex", "birth_date", "amount"]], frequency=12, amounts="year")
    total = mc.value_book(book, own_table, "2019-12-31", 0.02).total
    assert number(lab.rows("book-value")[0]["Value"]) == pytest.approx(total, abs=0.5)


def save_as(lab, name):
    lab.button("Save").click()
    box = lab.says("for you alone").settled().page.locator("#message").get_by_label("Name", exact=True)
    box.fill(name)
    box.press("Enter")
    lab.says("new name").button("Close").click()
    return lab.settled()


def test_a_long_term_rate_against_last_years_study_as_a_link(lab, visitor):
    save_as(lab.open("summary?data=usa&sex=male,female&ages=40&ages=99&year=2025&models=auto"), "Basis 2025")
    lab.open().go("Compare").page.get_by_role("link", name="Start from it, and change a setting").click()
    lab.says("Nothing differs yet").settled().type("Long-term improvement, % a year", 1.5)
    data = mc.load("usa").select(ages=(40, 99), years=(1973, 2022))
    forecasts = [mc.forecast("auto", data, long_term_rate=rate) for rate in (None, 0.015)]
    then, now = (mc.values(forecast, **AT_65 | {"year": 2025})["annuity_due"][0] for forecast in forecasts)
    assert headlines(lab)[1] == f"{now / then - 1:+.2%}"
    changed = {row["Setting"]: row["Now"] for row in lab.rows("compare-settings")}
    assert changed.pop("Long-term improvement, % a year") == "1.5" and all("as applied" in name for name in changed)
    assert {"Pinned", "Now"} <= {trace["name"] for trace in lab.traces("compare-fan")}

    lab.go("Portfolio").press("Value the book").says("You changed a setting").press("Compare with the pinned")
    sample = mc.simulate_book(2000)
    totals = [mc.value_book(sample, forecast, f"{YEAR - 1}-12-31", 0.02).total for forecast in forecasts]
    book = lab.says("Basis 2025").rows("compare-values")[-1]
    assert [number(book[side]) for side in ("Pinned", "Now")] == pytest.approx(totals, abs=0.5)

    boss = visitor().open(lab.page.url).says("ask its owner to share it")
    assert boss.open(lab.share()).rows("compare-values") == lab.rows("compare-values")
    assert "Basis 2025" not in boss.go("My studies").main.inner_text()

    lab.go("My studies").button("Compare the two").click()
    assert headlines(lab.says("What the change does").settled())[1] == f"{now / then - 1:+.2%}"


def test_a_validator_with_only_the_report(lab, visitor, tmp_path, monkeypatch):
    lab.open("summary?data=usa&sex=female&ages=50&ages=99&paths=500&models=auto&models=cbd&models=no-change")
    shown = headlines(lab)
    path = tmp_path / "report.html"
    path.write_bytes(lab.download("HTML report"))
    paper = visitor().page
    paper.goto(path.as_uri())
    expect(paper.locator("h1")).to_have_text("Mortality of United States, females: Automatic model")
    chapters = [title.partition(". ")[2] for title in paper.locator("h2").all_text_contents()]
    assert chapters == paper.locator("ol a").all_text_contents()
    assert chapters[:8] == [
        *("Conclusion", "The data and their faults", "Method", "Backtest", "Forecast and values", "Sensitivities"),
        *("Limits", "How to reproduce it"),
    ]
    conclusion = paper.locator("dl").inner_text()
    assert all(text in conclusion for text in (*shown, "would have missed", "it is ranked", "other models"))
    assert paper.locator(".formula sub").count() > 10
    assert not any("Cairns" in text for text in paper.locator("p:has(strong)").all_text_contents())

    assert re.search(rb"/MediaBox \[0 0 59[45][.\d]* 84[12]", paper.pdf(prefer_css_page_size=True))
    assert paper.evaluate("document.body.scrollWidth <= document.body.clientWidth")

    monkeypatch.chdir(tmp_path)
    names = {}
    exec("\n".join(paper.locator("pre").all_text_contents()), names)
    assert f"an annuity of {names['values']['annuity_due'][0]:.6f}" in paper.locator("body").inner_text()
    paper.goto((tmp_path / "again.html").as_uri())
    assert paper.locator("dl").inner_text() == conclusion


def test_the_ready_examples_open_without_an_error(lab):
    links = lab.open("summary?data=usa").main.locator("ul a[href*='?']")
    addresses = links.evaluate_all("(links) => links.map((link) => link.href)")
    assert len(addresses) == 4
    for address in addresses:
        expect(lab.open(address).main.locator("[data-card]").first).to_be_visible()
        expect(lab.main.locator(".notice.error")).to_have_count(0)
