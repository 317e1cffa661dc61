"""Labels stay as written, placeholders are no dates, and columns are judged by their values."""

import re
import shlex
from datetime import date, datetime, time

import numpy as np
import pandas as pd
import pytest

import mortality_core as mc
from mortality_core.rows.answers import RowAnswers, parse_meanings
from mortality_core.rows.calendar import day_named
from mortality_core.rows.columns import UNREAD, Column
from mortality_core.rows.contents import Holds, what_it_holds
from mortality_core.rows.dates import holds_dates, settle_dates
from mortality_core.rows.files import listings_of
from mortality_core.rows.labels import joined_labels, labels_of
from mortality_core.rows.statuses import statuses_in
from mortality_core.settings.declaration import setting
from tests.support.records import csv


def column_of(cells, name="x"):
    return Column.of(name, 1, pd.Series(cells, dtype=object))


def days_of(cells, role="exit-date", entries=None, **answers):
    roles = {column_of(cells): role}
    if entries:
        roles[column_of(entries)] = "entry-date"
    return settle_dates(roles, RowAnswers.of(answers), "a file", [])[role]


def meanings_of(labels, **answers):
    _, statuses = statuses_in(column_of(labels), np.ones(len(labels), dtype=bool), RowAnswers.of(answers), "a file")
    return {label: status.meaning for label, status in statuses.items()}


def test_labels_stay_as_written():
    written = ["L'Aquila", "<=10k", "Plan A, old", "B", "B'", "b", "01", "1", 'The "new" plan', "Works"]
    notes = []
    codes, labels = labels_of(column_of([*written, " WORKS "]), np.ones(11, dtype=bool), notes)
    assert labels == written and codes.tolist() == [*range(10), 9] and len(notes) == 1


def test_joined_labels_keep_groups_apart():
    groups = [("a, b", "c"), ("a", "b, c"), ('"a', 'b"', "c"), ("a", "b", "c")]
    assert len(set(map(joined_labels, groups))) == 4
    assert (joined_labels(["Plan A, old"]), joined_labels(["north", "works"])) == ("Plan A, old", "north, works")


def test_a_proposal_with_awkward_labels_pastes_back():
    labels = ["B", "B'", "x=1, y", '5" %2C']
    with pytest.raises(mc.NeedsAnswer) as asked:
        meanings_of(labels)
    _, pasted = shlex.split(re.search("the proposal is: (.*)", str(asked.value))[1])
    assert list(asked.value.proposal) == labels and parse_meanings(pasted) == asked.value.proposal


def test_an_answer_may_lack_punctuation_but_takes_no_other_label():
    assert meanings_of(["P, old", "q"], statuses={"P old": "death", "Q": "other"}) == {"P, old": "death", "q": "other"}
    assert meanings_of(["D", "d"], statuses={"D": "death", "d": "other"}) == {"D": "death", "d": "other"}
    with pytest.raises(mc.NeedsAnswer):
        meanings_of(["B", "B'"], statuses={"B": "death"})


PLACEHOLDERS = [
    *("9999-12-31", "31/12/9999", "12/31/2999", "31.12.2099", "2099-12-31 23:59:59", "4712-12-31", "2262-04-11"),
    *("1900-01-01", "01-JAN-1900", "30/12/1899", "00/01/1900", "1/0/1900", "1753-01-01", "0001-01-01", "01/01/0001"),
    *("0", "00000000", "0000-00-00", "00010101", "99999999", "99991231", "31129999", "99/99/9999", "00:00:00"),
    *(0, 0.0, 2958465, 401768, 73050, time(0), datetime(9999, 12, 31), date(1, 1, 1), datetime(1899, 12, 30)),
]


@pytest.mark.parametrize("placeholder", PLACEHOLDERS, ids=repr)
def test_a_placeholder_is_no_date_at_any_share(placeholder):
    assert np.isnan(days_of([placeholder] * 3)).all()
    cells = [placeholder] * 300 + ["03/04/2015"]
    assert holds_dates(column_of(cells))
    with pytest.raises(mc.NeedsAnswer, match="--dates"):
        days_of(cells)
    np.testing.assert_array_equal(days_of(cells, dates="mdy")[-2:], [np.nan, day_named("2015-03-04")])


@pytest.mark.parametrize("placeholder", ["31/12/99", "01/01/00", "01/01/70"])
def test_a_short_placeholder_lies_before_its_entries(placeholder):
    cells = [placeholder, placeholder, "25/03/15"]
    assert np.isnan(days_of(cells, entries=["2010-01-01"] * 3, dates="dmy")).tolist() == [True, True, False]
    assert np.isfinite(days_of(cells, entries=["1965-01-01"] * 3, dates="dmy")).all()


@pytest.mark.parametrize(
    ("births", "entry", "is_real"),
    [
        (["1900-01-01", "1940-05-17", "1950-05-17"], "2010-01-01", False),
        (["1900-01-01", "1915-05-17", "1920-05-17"], "1970-01-01", True),
        (["1900-01-01", "1903-05-17", "1920-05-17"], "1996-01-01", True),
        (["1900-01-01"] * 9 + ["1903-05-17", "1920-05-17"], "1970-01-01", False),
    ],
)
def test_a_birth_on_the_first_day_of_1900(births, entry, is_real):
    assert np.isfinite(days_of(births, "birth-date", [entry] * len(births))[0]) == is_real


@pytest.mark.parametrize(("spelling", "order"), [("01/{}/2015", "dmy"), ("{}/01/2015", "mdy")])
def test_the_first_of_each_month_is_proposed(spelling, order):
    with pytest.raises(mc.NeedsAnswer) as asked:
        days_of([spelling.format(month) for month in ("03", "07", "11")])
    assert asked.value.proposal == order


def test_dates_that_only_look_like_placeholders():
    assert days_of(["2099-12-31", "2098-05-17"])[0] == day_named("2099-12-31")
    assert days_of([9999, 15000], "birth-date")[0] == day_named("1927-05-17")
    assert days_of(["#N/A", "#REF!", "0019-05-17", "2918-05-17"]).tolist() == [UNREAD] * 4


@pytest.mark.parametrize(
    ("cells", "holds"),
    [
        (["", "n/a", "#REF!"], Holds.NOTHING),
        (["9999-12-31", "9999-12-31", "2015-03-17"], Holds.DATES),
        (["1998", "2004", "2004"], Holds.CALENDAR_YEARS),
        (["1000", "2000", "3000"], Holds.MONEY),
        (["12000", "15300", "48211"], Holds.MONEY),
        (["£50", "£60", "-"], Holds.MONEY),
        (["0", "0,02", "0,03"], Holds.RATES),
        (["3% fixed", "Nil", "Nil"], Holds.RATES),
        (["65", "66", "67"], Holds.AGES),
        (["5", "10", "0", "5"], Holds.SMALL_NUMBERS),
        (["5 years", "none", "none"], Holds.SMALL_NUMBERS),
        (["Y", "N", "N"], Holds.FLAGS),
        (["north", "south", "north"], Holds.CODES),
        (["1003", "1001", "1002"], Holds.IDS),
        (["004711", "120034", "000815"], Holds.IDS),
        (["A1", "A2", "B7"], Holds.IDS),
        (["Ann", "Bea", "Cy"], Holds.TEXT),
    ],
)
def test_a_column_is_judged_by_its_values(cells, holds):
    assert what_it_holds(column_of(cells)) == holds


def test_a_row_of_units_is_no_row():
    (table,) = listings_of([csv("sex,dob,pension", "(M/F),,$", "F,1950-03-17,100")], RowAnswers(), [])
    assert (table.first_row, table.columns[2].heading, table.columns[2].texts) == (3, "pension $", ["100"])


def test_the_question_on_the_encoding_names_the_readers_flag():
    class Own(RowAnswers):
        encoding: str | None = setting(None, "The encoding.", flag="--own-encoding")

    with pytest.raises(mc.NeedsAnswer, match="^curve.csv") as asked:
        listings_of([("curve.csv", "Срок,Ставка\n1,0.02\n".encode("cp1251"))], Own(), [])
    assert asked.value.flag == "--own-encoding"
