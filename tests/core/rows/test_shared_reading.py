"""What holds for every reader of rows, since they share their steps."""

import numpy as np
import pandas as pd
import pytest

import mortality_core as mc
from mortality_core._util.errors import message_of
from mortality_core.reporting.wording import in_words
from mortality_core.rows.answers import RowAnswers
from mortality_core.rows.columns import UNREAD, Column
from mortality_core.rows.files import listings_of
from mortality_core.rows.numbers import numbers_in
from mortality_core.rows.roles import answer_keys, answered
from tests.support.records import csv

# One file that both readers take.
HEADER = "sex,birth_date,entry_date,status,exit_date,amount,frequency"
ROW = "F,1950-03-17,2015-01-01,active,,1200,12"
READERS = [(mc.read_records, "--record-columns"), (mc.read_book, "--book-columns")]
pytestmark = pytest.mark.filterwarnings("ignore::mortality_core.MortalityWarning")


class AnyRole(RowAnswers):
    role_titles = {"first": "First", "second": "Second"}


def listing_of(*lines):
    (table,) = listings_of([csv(*lines)], RowAnswers(), [])
    return table


@pytest.mark.parametrize(
    ("lines", "names", "first_row"),
    [
        (["sex,dob,pension", "F,1950-03-17,100"], ["sex", "dob", "pension"], 2),
        (["An extract,,", ",,", "sex,dob,pension", "F,1950-03-17,100"], ["sex", "dob", "pension"], 4),
        (["A curve,", "t,r", "1,0.02", "2,0.03"], ["t", "r"], 3),
        (["1,0.02", "2,0.03"], ["", ""], 1),
    ],
)
def test_the_header_is_found(lines, names, first_row):
    table = listing_of(*lines)
    assert ([column.name for column in table.columns], table.first_row) == (names, first_row)


def test_an_empty_cell_and_one_that_is_no_number_differ():
    column = Column.of("amount", 1, pd.Series(["1.234,50 €", 7.25, "", "n/a", "lots"], dtype=object))
    np.testing.assert_array_equal(numbers_in(column, RowAnswers(), "a file"), [1234.5, 7.25, np.nan, np.nan, UNREAD])


@pytest.mark.parametrize(
    ("columns", "roles"),
    [
        ({"BORN": "first"}, {1: "first"}),
        ({1: "first"}, {1: "first"}),
        ({"Born": "second", "1": "first"}, {1: "first"}),
        ({"2024": "first"}, {2: "first"}),
        ({"2": "first"}, {2: "first"}),
    ],
)
def test_an_answer_names_a_column_by_its_number_or_else_its_name(columns, roles):
    (table,) = listings_of([pd.DataFrame(columns=["Born", "2024", "2"])], RowAnswers(), [])
    given = answered(table, AnyRole.of({"columns": columns}))
    assert {column.number: role for column, role in given.items()} == roles


def test_each_key_reaches_its_column_alone():
    (table,) = listings_of([pd.DataFrame(columns=["a,b", "x", "X", "1", ""])], RowAnswers(), [])
    for column, key in answer_keys(table).items():
        assert answered(table, AnyRole.of({"columns": {key: "first"}})) == {column: "first"}


@pytest.mark.parametrize(("read", "flag"), READERS)
def test_a_refusal_names_the_readers_flag_but_not_on_a_page(read, flag):
    rows = [ROW.replace("active", f"status {letter}{other}") for letter in "abcdef" for other in "abcdef"]
    with pytest.raises(mc.DataError, match=flag) as refused:
        read(csv(HEADER, *rows))
    assert "--" not in in_words(message_of(refused.value))


@pytest.mark.parametrize(("read", "flag"), READERS)
def test_a_question_names_the_readers_flag(read, flag):
    with pytest.raises(mc.NeedsAnswer) as asked:
        read(csv(f"{HEADER},gender", f"{ROW},M"))
    assert (asked.value.option, asked.value.flag) == ("columns", flag)
    assert asked.value.proposal["sex"] == "sex"


@pytest.mark.parametrize("read", [mc.read_records, mc.read_book])
@pytest.mark.parametrize(
    ("answers", "named"),
    [
        ({"columns": {"amuont": "amount"}}, "'amuont'"),
        ({"columns": {"amount": "money"}}, "'money'"),
        ({"encoding": "klingon"}, "'klingon'"),
        ({"sheets": "Lives"}, "'Lives'"),
    ],
)
def test_a_mistyped_answer_is_named(read, answers, named):
    with pytest.raises(mc.MortalityError, match=named):
        read(csv(HEADER, ROW), **answers)


@pytest.mark.parametrize("read", [mc.read_records, mc.read_book])
def test_a_guessed_encoding_shows_no_name(read):
    notes = read(("lives.csv", f"name,{HEADER}\nMuñoz,{ROW}".encode("cp1252"))).notes
    assert any("cp1252" in note for note in notes)
    assert not any("Muñoz" in note for note in notes)
    with pytest.raises(mc.NeedsAnswer) as asked:
        read(("lives.csv", f"name,{HEADER}\nИванова,{ROW}".encode("cp1251")))
    assert asked.value.proposal == "cp1251" and "Иванова" not in str(asked.value)
