"""Exposure against a count day by day, and its properties."""

from datetime import date, timedelta

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st

import mortality_core as mc
from mortality_core.experience.window import DEATHLESS_START
from tests.support.records import csv, day_by_day

COLUMNS = ["birth_date", "entry_date", "exit_date", "died"]
SUMS = ["deaths", "exposure", "initial_exposure"]
AWKWARD = [(2, 28), (2, 29), (3, 1), (1, 1), (12, 31), (1, 31)]


def days(first, last):
    leap_years = st.integers((first + 3) // 4, last // 4).map(lambda n: 4 * n)
    awkward = st.builds(lambda year, day: date(year, *day), leap_years, st.sampled_from(AWKWARD))
    others = st.builds(lambda year, n: date(year, *AWKWARD[n]), st.integers(first, last), st.sampled_from([0, 2, 3, 4]))
    return st.dates(date(first, 1, 1), date(last, 12, 31)) | awkward | others


spell = st.tuples(days(1920, 1990), days(1999, 2004), days(2005, 2012), st.booleans())
spells = st.lists(spell, min_size=1, max_size=6)


def table(rows, columns=COLUMNS, **settings):
    cells = mc.exposure_table(mc.read_records(pd.DataFrame(rows, columns=columns)), **settings)
    return cells.set_index([name for name in ("year", "age", "duration") if name in cells])


@given(spells)
def test_each_cell_has_the_days_and_deaths_that_fall_in_it(rows):
    cells, (lived, deaths) = table(rows), day_by_day(rows)
    assert (cells["exposure"][cells["exposure"] > 0] * 365.25).to_dict() == pytest.approx(dict(lived))
    assert cells["deaths"][cells["deaths"] > 0].to_dict() == dict(deaths)


@pytest.mark.parametrize("convention", ["dates", "pyears", "elt"])
@given(rows=spells)
def test_cells_add_up_to_the_total_time(convention, rows):
    cells = table(rows, convention=convention)
    assert cells["exposure"].sum() == pytest.approx(sum((row[2] - row[1]).days for row in rows) / 365.25)
    assert cells["deaths"].sum() == sum(row[3] for row in rows)


@pytest.mark.parametrize("split", ["calendar", "policy-year"])
@pytest.mark.parametrize("convention", ["dates", "pyears"])
@given(rows=spells, cut=days(2004, 2005))
def test_splitting_a_spell_changes_nothing(split, convention, rows, cut):
    whole = [(n, *row, 100.0 * (n + 1)) for n, row in enumerate(rows)]
    parts = []
    for n, born, entry, exit_, died, amount in whole:
        if entry < cut < exit_:
            parts += [(n, born, cut, exit_, died, amount), (n, born, entry, cut, False, amount)]
        else:
            parts.append((n, born, entry, exit_, died, amount))
    one, other = (
        table(version, ["id", *COLUMNS, "amount"], split=split, convention=convention) for version in (whole, parts)
    )
    measures = [*SUMS, *(f"{name}_amount" for name in SUMS)]
    pd.testing.assert_frame_equal(one[measures], other[measures])


@given(spells, days(2003, 2006))
def test_two_windows_add_up_to_the_whole(rows, cut):
    rows.append((date(1950, 5, 5), date(1999, 1, 1), date(2012, 12, 31), False))
    before, after = table(rows, end=cut - timedelta(1)), table(rows, start=cut)
    summed = pd.concat([before, after]).groupby(["year", "age"])[SUMS].sum()
    pd.testing.assert_frame_equal(summed, table(rows)[SUMS])


def test_a_death_counts_in_the_year_and_at_the_age_of_its_date():
    born = date(1940, 6, 15)
    rows = [(born, date(2010, 1, 1), day, True) for day in (date(2015, 1, 1), date(2016, 6, 15), date(2017, 12, 31))]
    deaths = table(rows)["deaths"]
    assert deaths[deaths > 0].index.tolist() == [(2015, 74), (2016, 76), (2017, 77)]
    assert table(rows, start="2015-01-01", end="2017-12-31")["deaths"].sum() == 3
    assert table(rows, start="2015-01-02", end="2017-12-30")["deaths"].sum() == 1
    data = mc.exposure(mc.read_records(pd.DataFrame(rows[:1], columns=COLUMNS)))
    assert data.deaths.sum() == 1 and data.deaths[data.exposure == 0].sum() == 1
    a_day_later = pd.DataFrame([(born, date(2010, 1, 1), date(2015, 1, 2), True)], columns=COLUMNS)
    codes, usual_codes = (
        [note.code for note in counts.notes] for counts in (data, mc.exposure(mc.read_records(a_day_later)))
    )
    assert codes.count("note") == usual_codes.count("note") + 1


def test_anniversaries_of_29_february_fall_on_the_28th():
    cells = table([(date(1960, 3, 1), date(2016, 2, 29), date(2020, 2, 28), False)], split="policy-year")
    assert cells.index.tolist() == [(2016, 55, 1), (2017, 56, 2), (2018, 57, 3), (2019, 58, 4)]
    assert cells["exposure"].tolist() == pytest.approx([1, 1, 1, 365 / 366])
    died = table([(date(1960, 3, 1), date(2016, 2, 29), date(2017, 2, 28), True)], split="policy-year")
    assert died[["deaths", "initial_exposure"]].to_numpy().tolist() == [[0, 1], [1, 1]]


def test_late_entry_by_policy_year_counts_from_the_issue():
    row = (date(1950, 1, 1), date(2000, 7, 1), date(2010, 1, 1), date(2011, 7, 1), False)
    cells = table([row], ["birth_date", "issue_date", *COLUMNS[1:]], split="policy-year")
    assert cells["exposure"].to_dict() == pytest.approx({(2009, 59, 10): 181 / 365, (2010, 60, 11): 1})


def test_ages_alone():
    records = mc.read_records(csv("sex,entry_age,exit_age,died", "M,60.25,62.5,1", "M,61,62,0"))
    cells = mc.exposure_table(records)
    assert cells[["age", *SUMS]].to_numpy().tolist() == [[60, 0, 0.75, 0.75], [61, 0, 2, 2], [62, 1, 0.5, 1]]
    with pytest.raises(mc.MortalityError, match="year="):
        mc.exposure(records)
    with pytest.raises(mc.MortalityError):
        mc.exposure_table(records, start="2000-01-01")
    assert mc.exposure(records, year=2015).years.tolist() == [2015]


def test_lives_with_no_exit_are_observed_to_the_end():
    file = csv(",".join(COLUMNS), "1950-01-01,2010-01-01,,0", "1950-01-01,2010-01-01,2010-12-31,1")
    records = mc.read_records(file)
    cells = mc.exposure_table(records, end="2011-06-30")
    assert cells["exposure"].sum() * 365.25 == pytest.approx(546 + 364) and cells.attrs["warnings"] == []
    for end, codes in (
        (None, ["no-study-end"]),
        ("2020-01-01", ["late-study-end"]),
        (f"{date.today().year + 1}-12-31", ["late-study-end", "future-exposure"]),
    ):
        warnings = mc.exposure_table(records, end=end).attrs["warnings"]
        assert [warning.code for warning in warnings] == codes and "(1)" in warnings[0]
    with pytest.raises(mc.DataError, match="2010-2010"):
        mc.exposure_table(records, end="2005-01-01")


def test_the_result_is_data_that_models_take():
    data = mc.exposure(mc.simulate_records(40_000)).select(ages=(62, 92))
    forecast = mc.forecast("cbd", data)
    q = forecast.to_frame().query("sex == 'male' and age == 80 and year == 2020")["qx"].item()
    assert forecast.converged and q == pytest.approx(0.044 * np.exp(-0.018 * 5), rel=0.1)
    weighted = mc.exposure(mc.simulate_records(), amounts=True)
    assert weighted.exposure.sum() == pytest.approx(mc.exposure(mc.simulate_records()).exposure.sum())


def test_an_extract_without_its_early_deaths_is_warned_of():
    def warnings(frame, **window):
        return DEATHLESS_START.among(mc.exposure(mc.read_records(frame), **window).notes)

    for lives, seed in ((30, 1), (300, 2), (3000, 3)):
        whole = mc.simulate_records(lives, seed=seed).to_frame().drop(columns="staff")
        assert not warnings(whole)
    extract = whole[~(whole["exit_date"] < "2015-01-01")]
    (warning,) = warnings(extract)
    assert warning.severity == "grave" and warning.concerns.years == tuple(range(2010, 2015))
    assert [remedy.changes for remedy in warning.remedies] == [{"portfolio.start": "2015-01-01"}]
    assert not warnings(extract, start="2015-01-01")
