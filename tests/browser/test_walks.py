"""What actuaries come to do, from the first page to the answer."""

import io
import re
from datetime import date

import numpy as np
import openpyxl
import pandas as pd
import pytest

import mortality_core as mc
from mortality_core.reporting.wording import title_of
from tests.support.shared import hmd, hmd_files, shared

NAMES = {title_of(name): name for name in ("auto", *mc.catalogue())}


def sheet(workbook, name):
    return pd.read_excel(io.BytesIO(workbook), name, engine="openpyxl")


def run_if_long(lab):
    if lab.button("Run").count():
        lab.button("Run").click()
    return lab.says("Best on").settled()


def test_the_best_model_for_spanish_women_and_where_it_does_worst(lab, spain):
    lab.open().says("Spain, males: 18 populations").choose("Sex", "Females").go("Validation").type("Years ahead", 1)
    models = [NAMES[row["Model"]] for row in run_if_long(lab).rows("league")]
    result = mc.backtest(models, spain.select(sex="female"), mc.Expanding(8, 1), bands=False)
    assert models == result.league()["model"].tolist()
    errors = result.scores("mse", "population").query("model == @models[0]").set_index("population")["mse"]
    lab.go("Map").says(f"MSE of q: {title_of(models[0])}").says(f"It does worst in {errors.idxmax()}.")
    assert sum(bool(trace.get("hoveron")) for trace in lab.traces("map")) == 17


def test_from_spain_to_a_workbook(lab, males):
    workbook = lab.open("tables?model=additive&year=2021").download("Excel workbook")
    expected = mc.values(mc.forecast("additive", males), cohort=True)["annuity_due"]
    np.testing.assert_allclose(sheet(workbook, "Values")["annuity_due"], expected, rtol=1e-12)
    assert float(lab.rows("values")[0]["Annuity-due"]) == pytest.approx(expected[0], abs=5e-4)


def test_a_coherent_projection_of_three_countries_and_its_annuity_in_excel(lab):
    lab.open().upload(*hmd_files("ESP", "ITA", "PRT")).says("9 populations")
    lab.type("Ages", 50).type("Ages", 100, position=1).type("Years", 1975)
    lab.go("Forecast").choose("Model", title_of("li-lee-svd")).type("Forecast horizon", 40).choose(
        "Years left out", "2020"
    )
    workbook = lab.go("Tables").type("Valuation year", 2021).download("Excel workbook")
    data = hmd("ESP", "ITA", "PRT").select(sex="male", ages=(50, 100), years=(1975, 2100))
    expected = mc.values(mc.forecast("li-lee-svd", data, 40, exclude_years=[2020]), cohort=True, risk=True)
    for column in ("annuity_due", "annuity_due_99_5"):
        np.testing.assert_allclose(sheet(workbook, "Values")[column], expected[column], rtol=1e-9)
    projected = sheet(workbook, "Projected q").query("age == 65").iloc[:, 3:].to_numpy()
    assert projected.shape == (3, 40) and np.abs(np.diff(np.log(projected / projected[0]))[:, -1]).max() < 0.002
    assert run_if_long(lab.go("Validation")).go("Map").choose("Colour by", "Best model").traces("map")


def messy_workbook():
    """Return a small insurer's experience with a cover, titles, two matrices, numbers as text, a total and a note."""
    data = mc.simulate_data(1, range(2012, 2024), range(50, 96), lives=250, seed=4).data
    book = openpyxl.Workbook()
    book.active.append(["Annuitant experience study"])
    for title, cells in (("Deaths", data.deaths[0]), ("Exposure", data.exposure[0])):
        rows = [
            [age, *(f" {v:g}" if age % 7 == 0 else v for v in values)]
            for age, values in zip(data.ages.tolist(), cells.T.tolist(), strict=True)
        ]
        page = book.create_sheet(title)
        for row in (
            [f"{title} of male annuitants"],
            [],
            ["Age", *data.years.tolist()],
            *rows,
            ["Total", *cells.sum(1).tolist()],
            [],
            ["Source: policy system"],
        ):
            page.append(row)
    buffer = io.BytesIO()
    book.save(buffer)
    return data, buffer.getvalue()


def test_what_to_trust_in_a_small_messy_portfolio(lab):
    data, workbook = messy_workbook()
    lab.open().upload(("experience.xlsx", workbook)).says("1 population, years 2012-2023, ages 50-95")
    quality = {row["Topic"]: row["Found"] for row in lab.rows("quality")}
    assert (
        quality["Zeros"].startswith(f"{(data.deaths == 0).sum()} of 552 cells")
        and "Fewer than 100 deaths" in quality["Few deaths"]
    )
    league = lab.go("Validation").rows("league")
    assert {"auto", "cbd", "no-change"} <= {NAMES[row["Model"]] for row in league} and league[0]["Model"] != "No change"
    lab.says("could be chance").says("Are the bands honest?")
    lab.go("Tables").says("How far to trust this")


def test_what_a_colleague_ran_and_the_same_in_python(lab, visitor, tmp_path, monkeypatch):
    lab.open().upload(("experience.xlsx", messy_workbook()[1])).go("Tables").choose("Model", title_of("cbd")).type(
        "Interest, %", 3
    )
    colleague = visitor().open(lab.share())
    shown = colleague.rows("values")[0]
    colleague.press("What exactly was run?").says("valuation.interest")
    (tmp_path / "data.zip").write_bytes(colleague.download("Data"))
    monkeypatch.chdir(tmp_path)
    names = {}
    exec(colleague.page.locator("pre").inner_text(), names)
    quantile, error = map(float, shown["99.5% quantile"].split("±"))
    assert quantile == pytest.approx(names["values"]["annuity_due_99_5"][0], abs=5e-4)
    assert error == pytest.approx(names["values"]["annuity_due_99_5_error"][0], abs=5e-4)


def test_table_2_for_someone_from_cvmortalitymult(lab, spain):
    errors = {}
    for number in range(2):
        lab.open().go("Help").page.get_by_role("link", name=re.compile("^Males:")).nth(number).click()
        errors |= {
            NAMES[row["Model"]]: float(row["MSE of q"]) * 1e6
            for row in run_if_long(lab.says("5 folds").settled()).rows("league")
        }
    assert errors == pytest.approx(
        {"multiplicative": 160.76, "additive": 142.06, "cfm": 137.13, "joint-k": 132.46, "acfm": 123.88}, rel=0.03
    )


def test_a_regional_ine_file_that_needs_a_question(lab):
    lab.open().upload(shared("samples/ine-regions-edited.csv")).says("does not say what its values are").says(
        "m, central death rate"
    )
    lab.press("Confirm").says("Read as")
    assert len(run_if_long(lab.go("Validation")).rows("league")) == 8
    assert sum(bool(trace.get("hoveron")) for trace in lab.go("Map").traces("map")) == 19


def test_from_a_long_term_rate_to_its_stresses_and_its_record(lab):
    lab.open("forecast?data=usa&ages=50&ages=89&years=1960&years=2019&year=2020").says("western countries as of 2019")
    lab.type("Long-term improvement, % a year", 1.5).says("your own setting")
    assert lab.traces("improvements")[0]["type"] == "heatmap"
    data = mc.load("usa").select(sex="male", ages=(50, 89), years=(1960, 2019))
    expected = mc.stress(mc.forecast("auto", data, long_term_rate=0.015))["annuity_due"]
    shown = [float(row["Annuity-due"]) for row in lab.go("Tables").rows("stresses")]
    np.testing.assert_allclose(shown, expected, atol=5e-4)
    record = run_if_long(lab.go("Validation")).rows("value-record")
    assert {(row["Value"], row["Model"]) for row in record} >= {("20-year annuity at 65", "Automatic model")}
    assert lab.traces("past-annuity_due")[0]["name"] == "what came"


@pytest.mark.parametrize("country", ["ESP", "NLD"])
def test_a_basis_from_counts_through_the_pandemic(lab, country):
    cells = pd.read_csv(shared("data/world-recent.csv.gz")).query("population == @country and 40 <= age < 100")
    content = cells.to_csv(index=False).encode()
    lab.open("data").upload((f"{country}.csv", content)).go("Summary")
    men = mc.read(shared("data/world-recent.csv.gz")).select(
        populations=country, sex="male", ages=(40, 99), years=(1974, 2023)
    )

    def check(**settings):
        forecast = mc.forecast("auto", men, **settings)
        for card, verb in (("pandemic", mc.pandemic), ("revisions", mc.revisions)):
            expected = verb(forecast, year=date.today().year, cohort=True)["life_expectancy"]
            assert [row["e65"].split()[0] for row in lab.rows(card)] == [f"{value:.2f}" for value in expected]
        line, _ = lab.traces("pandemic")
        assert line["y"] == pytest.approx(mc.pandemic(forecast, by_year=True)["modelled"].tolist(), rel=1e-4, abs=1e-9)

    check()
    lab.type("Excess that stays, %", 50).type("Excess halves in, years", 2)
    check(excess_stays=0.5, excess_half_life=2)
    lab.type("Weights of years", "2023=0.25").warns("latest-year-set-aside").press("Count every year")
    check(excess_stays=0.5, excess_half_life=2)
