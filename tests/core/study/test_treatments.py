"""The pandemic's card and the revisions: each figure is the forecast that it says it is."""

import numpy as np
import pytest

import mortality_core as mc
from benchmarks.regions import small_areas
from mortality_core.study.treatments import NOT_REMADE
from tests.support.tables import with_counts

LIFE = {"age": 65, "year": 2026, "cohort": True}
YEARS = [2020, 2021, 2022]


@pytest.fixture(scope="module")
def usa():
    return mc.load("usa").select(ages=(50, 99), years=(1980, 2022))


def annuities(model, data, **settings):
    return mc.values(mc.forecast(model, data, **settings), **LIFE)["annuity_due"].tolist()


def of(table, column, key):
    return table.loc[table[column] == key, "annuity_due"].tolist()


@pytest.mark.parametrize("settings", [{}, {"exclude_years": [2020, 2000]}, {"year_weights": {2022: 0.25}}], ids=str)
def test_the_three_treatments_of_a_declared_model(usa, settings):
    table = mc.pandemic(mc.forecast("lc-poisson", usa, **settings), **LIFE)
    others = [year for year in settings.get("exclude_years", ()) if year not in YEARS]
    assert of(table, "treatment", "this treatment") == annuities("lc-poisson", usa, **settings)
    assert of(table, "treatment", "years left out") == pytest.approx(
        annuities("lc-poisson", usa, exclude_years=[*others, *YEARS])
    )
    assert of(table, "treatment", "years left in") == pytest.approx(annuities("lc-poisson", usa, exclude_years=others))


def test_autos_treatment_lies_between_the_other_two(usa):
    table = mc.pandemic(mc.forecast("auto", usa), **LIFE)
    chosen, out, kept = (np.array(of(table, "treatment", key)) for key in table["treatment"].unique())
    assert out.tolist() == pytest.approx(annuities("auto", usa.select(years=(1980, 2019))), rel=1e-3)
    assert (kept + 0.5 < chosen).all() and (chosen < out).all()
    assert table["annuity_due_change"].tolist() == pytest.approx(
        (np.column_stack([chosen, out, kept]) / chosen[:, None] - 1).ravel()
    )


def test_an_old_rule_is_made_to_keep_the_years(usa):
    table = mc.pandemic(mc.forecast("auto-2", usa), **LIFE)
    assert of(table, "treatment", "years left in") == pytest.approx(annuities("converging", usa))


def test_a_declared_models_excess_is_over_its_forecast_from_2019(usa):
    before = mc.forecast("cbd", usa.select(years=(1980, 2019)), 3).to_frame()["mx"].to_numpy().reshape(2, 3, -1)
    deaths, exposure = (cells[:, -3:] for cells in usa.counts)
    table = mc.pandemic(mc.forecast("cbd", usa), by_year=True).query("year <= 2022")
    np.testing.assert_allclose(table["observed"], (deaths.sum(2) / (exposure * before).sum(2) - 1).ravel())


@pytest.mark.parametrize("settings", [{}, {"exclude_years": [2021]}, {"exclude_years": YEARS}], ids=str)
def test_the_observed_excess_is_shown_whichever_years_count(usa, settings):
    table = mc.pandemic(mc.forecast("auto", usa, excess_stays=0.5, **settings), by_year=True).query("sex == 'male'")
    assert table["observed"].head(3).tolist() == pytest.approx([0.17, 0.18, 0.1], abs=0.025)
    assert table["observed"].tail(8).isna().all() and table["modelled"].tail(8).notna().all()


@pytest.mark.parametrize("model", ["auto", "cfm", "weighted:cfm+cbd"])
def test_each_revision_sees_only_its_own_years(usa, model):
    table = mc.revisions(mc.forecast(model, usa), **LIFE)
    assert table["origin"].unique().tolist() == [2018, 2019, 2020, 2021, 2022]
    for origin in (2018, 2021):
        assert of(table, "origin", origin) == pytest.approx(annuities(model, usa.select(years=(1980, origin))))
    men = table.query("sex == 'male'")
    np.testing.assert_allclose(men["life_expectancy_change"][1:], np.diff(men["life_expectancy"]))


def test_origins_with_too_few_years_are_named_and_spoil_no_other(usa):
    table = mc.revisions(mc.forecast("auto", usa.select(years=(2019, 2022))), **LIFE)
    assert table["origin"].unique().tolist() == [2021, 2022]
    assert [note.concerns.years for note in NOT_REMADE.among(table.attrs["notes"])] == [(2019,), (2020,)]


@pytest.mark.parametrize("data", [mc.load("spain-simulated").take([0]), mc.load("usa").select(years=(1990, 2019))])
def test_there_is_no_pandemic_in_earlier_or_made_up_data(data):
    with pytest.raises(mc.MortalityError, match="2020"):
        mc.pandemic(mc.forecast("auto", data))
    names = mc.Study(model="auto", summary=True).run(data).table_names
    assert "summary/revisions" in names and "summary/pandemic" not in names


@pytest.mark.parametrize("is_total_named", [True, False])
def test_the_summary_has_the_librarys_figures_for_its_leading_populations(is_total_named, tmp_path):
    data = small_areas(4, 0, sizes=(500, 1500)).data
    if is_total_named:
        data = with_counts(data, total="Area 1")
    results = mc.Study(model="auto", summary=True, valuation=LIFE | {"paths": 200}).run(data)
    forecast = mc.forecast("auto", data)
    for name, whole in (("pandemic", mc.pandemic(forecast, **LIFE)), ("revisions", mc.revisions(forecast, **LIFE))):
        shown = results.table(f"summary/{name}")["annuity_due"]
        np.testing.assert_allclose(shown, whole["annuity_due"][: len(shown)], rtol=1e-9)
    results.to_html(tmp_path / "report.html")
    report = (tmp_path / "report.html").read_text(encoding="utf-8")
    assert "The pandemic" in report and "Years left out" in report


@pytest.mark.parametrize(
    ("model", "settings"),
    [("auto-2", {}), ("auto-1", {}), ("auto", {"exclude_years": [2021]}), ("m-one", {"year_weights": {2021: 0.5}})],
)
def test_a_model_that_ignores_the_latest_year_warns_with_the_effect(usa, model, settings):
    men = usa.select(sex="male", years=(1980, 2021))
    forecast = mc.forecast(model, men, **settings)
    (warning,) = (finding for finding in forecast.warnings if finding.code == "latest-year-set-aside")
    assert warning.concerns.years == (2021,)
    assert f"{mc.values(forecast, age=65, cohort=True)['life_expectancy'][0]:.2f}" in warning
    if settings:
        assert f"{mc.values(mc.forecast(model, men), age=65, cohort=True)['life_expectancy'][0]:.2f}" in warning
    assert warning in mc.values(forecast, cohort=True).attrs["warnings"]
