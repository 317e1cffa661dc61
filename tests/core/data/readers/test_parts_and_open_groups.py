"""Deaths in parts add up over one exposure, and no open age group is dropped or taken as closed."""

import numpy as np
import pandas as pd
import pytest

import mortality_core as mc
from tests.support.random_files import _workbook
from tests.support.reading import accepting

STEP = 0.01
FINE_AGES = np.arange(0, 125, STEP) + STEP / 2
MONTHS = ["Jan", "Feb", "Mar", "Apr", "May", "Jun", "Jul", "Aug", "Sep", "Oct", "Nov", "Dec"]


def stationary(starts, level=1.0):
    """Return a stationary population's life table by Gompertz's law, whose last group is open."""
    alive = 1e5 * np.exp(-level * 2e-5 / 0.1 * np.expm1(0.1 * FINE_AGES))
    firsts = np.searchsorted(FINE_AGES, starts)
    lived = np.add.reduceat(alive * STEP, firsts)
    lx = 1e5 * np.exp(-level * 2e-5 / 0.1 * np.expm1(0.1 * np.array(starts)))
    deaths = -np.diff([*lx, 0])
    table = {"deaths": deaths, "exposure": lived, "mx": deaths / lived, "qx": deaths / lx, "lx": lx}
    return pd.DataFrame({"year": 2019, "age": starts, **table, "ex": np.cumsum(lived[::-1])[::-1] / lx})


def labelled_open(table):
    return table.assign(age=[*table["age"][:-1].astype(str), f"{table['age'].iloc[-1]}+"])


def file(table, name="table.csv"):
    return name, table.to_csv(index=False).encode()


def e65(data):
    return mc.life_table(data, year=2019).query("age == 65")["ex"].item()


def true_e65(level=1.0):
    return stationary([65], level)["ex"].item()


def codes(data):
    return {note.code for note in data.notes}


@pytest.mark.parametrize("measures", [["mx"], ["deaths", "exposure"], ["mx", "qx", "lx"]])
@pytest.mark.parametrize("width", [1, 5])
def test_each_region_keeps_its_own_open_group(measures, width):
    north = labelled_open(stationary(range(50, 101, width))).assign(region="North")
    south = labelled_open(stationary(range(50, 81, width), 1.2)).assign(region="South")
    data = mc.read(file(pd.concat([north, south])[["region", "year", "age", *measures]]))
    assert data.age_labels[-1] == "100+" and "open-group-spread" in codes(data)
    np.testing.assert_allclose(data.m[0, 0], north["mx"])
    assert e65(data.select(populations="South")) == pytest.approx(true_e65(1.2), abs=0.03)
    if data.deaths is not None:
        np.testing.assert_allclose([data.deaths[1].sum(), data.exposure[1].sum()], south[measures].sum())


@pytest.mark.parametrize(("deaths_to", "exposure_to"), [(100, 85), (85, 100)])
def test_deaths_and_exposure_meet_in_the_lower_open_group(deaths_to, exposure_to):
    files = [
        file(labelled_open(stationary(range(50, last + 1)))[["year", "age", measure]], f"{measure}.csv")
        for measure, last in (("deaths", deaths_to), ("exposure", exposure_to))
    ]
    data = mc.read(*files)
    assert data.age_labels[-1] == "85+"
    np.testing.assert_allclose(data.m[0, 0], stationary(range(50, 86))["mx"])


def test_deaths_by_single_age_stand_where_only_the_exposure_ends_early():
    whole = labelled_open(stationary(range(50, 101)))
    early = labelled_open(stationary(range(50, 86))).assign(year=2018)
    deaths = pd.concat([whole.assign(year=2018), whole])[["year", "age", "deaths"]]
    data = mc.read(
        file(deaths, "deaths.csv"), file(pd.concat([early, whole])[["year", "age", "exposure"]], "lives.csv")
    )
    np.testing.assert_allclose(data.deaths[0, 0], whole["deaths"])
    assert data.exposure[0, 0].sum() == pytest.approx(early["exposure"].sum())


def test_a_lower_open_group_needs_no_plus():
    table = pd.concat(stationary(range(50, last + 1, 5)).assign(region=name) for name, last in (("A", 80), ("B", 95)))
    data = mc.read(file(table[["region", "year", "age", "mx"]]))
    assert e65(data.select(populations="A")) == pytest.approx(true_e65(), abs=0.05)


def test_an_open_subtotal_beside_all_its_ages_changes_nothing():
    table = labelled_open(stationary(range(50, 101)))
    subtotal = labelled_open(stationary([65]))
    data = mc.read(file(pd.concat([table, subtotal])[["year", "age", "deaths", "exposure"]]))
    np.testing.assert_allclose(data.deaths[0, 0], table["deaths"])


@pytest.mark.parametrize("measures", [["mx"], ["qx"], ["deaths", "exposure"]])
@pytest.mark.parametrize(("last", "width"), [(75, 5), (85, 5), (90, 5)])
def test_the_values_show_whether_the_last_group_is_open(measures, last, width):
    columns = ["year", "age", *measures]
    assert mc.read(file(stationary(range(20, last + 1, width))[columns])).open_ended
    closed = mc.read(file(stationary(range(20, last + width + 1, width))[:-1][columns]))
    assert not closed.open_ended and not any(code.startswith("last-age") for code in codes(closed))


def test_a_q_of_1_at_a_single_age_closes_the_table_unless_it_has_a_rate():
    table = stationary(range(20, 86))
    closed = mc.read(file(table[["year", "age", "qx"]]))
    assert not closed.open_ended and "last-age-unsure" in codes(closed)
    for measures in (["qx", "mx"], ["mx"], ["deaths", "exposure"]):
        assert mc.read(file(table[["year", "age", *measures]])).open_ended


def test_an_expectancy_shows_that_those_who_all_die_at_100_live_on():
    table = stationary(range(50, 101))
    assert mc.read(file(table[["year", "age", "qx", "ex"]])).open_ended
    assert not mc.read(file(table[["year", "age", "qx"]])).open_ended


def test_the_user_says_whether_the_last_age_is_open():
    table = stationary(range(20, 86, 5))[["year", "age", "mx"]]
    assert not mc.read(file(table), last_age="closed").open_ended
    assert mc.read(file(table[:-1]), last_age="open").open_ended


YEARLY = stationary(range(50, 91, 5))[:-1][["year", "age", "deaths", "exposure"]]


def monthly(year, months=12):
    return pd.concat(YEARLY.assign(year=year, month=n, deaths=YEARLY["deaths"] / 12) for n in range(1, months + 1))


def assert_yearly(data):
    assert data.shape[:2] == (1, 1)
    np.testing.assert_allclose(data.m[0, 0], YEARLY["deaths"] / YEARLY["exposure"])


def test_a_year_that_is_not_over_is_left_out_and_said():
    data = mc.read(file(pd.concat([monthly(2019), monthly(2020, 7)])))
    assert_yearly(data)
    assert [note.concerns.years for note in data.notes if note.code == "parts-missing"] == [(2020,)]


def test_a_lone_part_of_a_year_has_that_part_of_the_exposure():
    data = mc.read(file(monthly(2020, 7)))
    assert_yearly(data)
    assert "parts-missing" in codes(data)


def test_a_month_that_one_age_lacks_is_no_month_without_deaths():
    data = mc.read(file(monthly(2019).query("not (month == 5 and age == 70)")))
    assert data.ages[np.isnan(data.m[0, 0])].tolist() == [70] and "parts-missing" in codes(data)


def test_months_across_the_header_or_over_sheets():
    across = YEARLY.drop(columns=["deaths", "exposure"]).assign(**dict.fromkeys(MONTHS, YEARLY["deaths"] / 12))
    lives = file(YEARLY.drop(columns="deaths"), "exposure.csv")
    assert_yearly(mc.read(file(across.assign(Total=YEARLY["deaths"]), "deaths.csv"), lives))
    rows = [list(YEARLY.columns), *monthly(2019, 1).drop(columns="month").to_numpy().tolist()]
    assert_yearly(mc.read(("book.xlsx", _workbook(dict.fromkeys(MONTHS, rows)))))


def test_a_file_for_each_month():
    month = monthly(2019, 1).drop(columns=["month", "year"])
    data = mc.read(*(file(month, f"deaths 2019-{number:02}.csv") for number in range(1, 13)))
    assert_yearly(data)
    assert data.years.tolist() == [2019]


def test_months_as_a_spreadsheet_writes_them():
    table = monthly(2019).drop(columns="year")
    data = mc.read(file(table.assign(month=[f"{MONTHS[number - 1]}-19" for number in table["month"]])))
    assert_yearly(data)
    assert data.years.tolist() == [2019]


def test_months_under_unknown_words():
    assert_yearly(accepting(file(monthly(2019).set_axis(["Blip", "Zorg", "Toma", "Gazz", "Wug"], axis=1)))[0])
    data, _ = accepting(file(monthly(2019, 8).rename(columns={"month": "Wug"})))
    assert "parts-missing" in codes(data)


@pytest.mark.parametrize("total", [{}, {"All causes": 1.0}, {"A00-Y89": 1.0}])
def test_causes_count_once(total):
    shares = {"Cancer": 0.3, "Heart": 0.45, "All other causes": 0.25} | total
    table = pd.concat(YEARLY.assign(cause=cause, deaths=YEARLY["deaths"] * share) for cause, share in shares.items())
    assert_yearly(mc.read(file(table)))
    assert len(mc.read(file(table), columns={"cause": "population"}, unusual="keep").populations) == len(shares)


def test_columns_of_causes_over_one_exposure_are_asked_about():
    causes = {"deaths cancer": YEARLY["deaths"] * 0.4, "deaths heart": YEARLY["deaths"] * 0.6}
    data, asked = accepting(file(YEARLY.drop(columns="deaths").assign(**causes)))
    assert_yearly(data)
    assert asked == ["columns"]


def test_months_by_cause_add_up_both_ways():
    table = monthly(2019)
    assert_yearly(mc.read(file(pd.concat(table.assign(cause=cause, deaths=table["deaths"] / 2) for cause in "XY"))))


def test_populations_with_the_same_exposure_stay_apart():
    table = pd.concat([YEARLY.assign(zorg="North"), YEARLY.assign(zorg="South", deaths=YEARLY["deaths"] * 1.1)])
    assert len(mc.read(file(table)).populations) == 2


def test_rates_by_month_are_not_added():
    table = monthly(2019, 3).assign(mx=lambda rows: rows["deaths"] * (12 + rows["month"]) / rows["exposure"])
    assert len(mc.read(file(table[["year", "month", "age", "mx"]])).populations) == 3
