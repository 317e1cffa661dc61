"""The survivors of a study as a book."""

import re
from dataclasses import replace

import numpy as np
import pandas as pd
import pytest

import mortality_core as mc
from mortality_core.experience.lives import Lives
from mortality_core.pensions.survivors import SURVIVORS_COUNTED, survivors_of, valuation_day
from mortality_core.rows.calendar import day_named
from tests.support.findings import codes

END = day_named("2019-12-31")
ALIVE, DEAD, GONE = 300, 120, 40


def lives(exit_of_the_living, *more):
    """Deaths and exits are spread over the years, and the last death is on the extract's date."""
    exits = [exit_of_the_living] * ALIVE + [END - 15 * k for k in range(DEAD)] + [END - 9 - 40 * k for k in range(GONE)]
    usual = {"birth": END - 27_000, "entry": END - 2000, "died": False, "sex": "male", "amount": 100.0}
    spells = pd.DataFrame(usual | {"exit": exits, "died": [False] * ALIVE + [True] * DEAD + [False] * GONE})
    spells = pd.DataFrame([*spells.to_dict("records"), *(usual | row for row in more)])
    return Lives("lives", spells, pd.DataFrame({"treatment": []}))


def counts_in(book):
    (note,) = SURVIVORS_COUNTED.among(book.notes)
    return [int(count) for count in re.findall(r"(?<![\d-])(\d+) [a-z]", note)]


@pytest.mark.parametrize("exit_of_the_living", [END, np.nan], ids=["closed", "open"])
@pytest.mark.parametrize(
    ("stray", "kept"),
    [
        ({"entry": END + 400, "exit": np.nan}, ALIVE),
        ({"exit": END + 1826}, ALIVE + 1),
        ({"exit": END + 200, "died": True}, ALIVE + 1),
    ],
    ids=["late entry", "mistyped exit", "mistyped death"],
)
def test_one_stray_date_moves_neither_the_day_nor_the_others(exit_of_the_living, stray, kept):
    records = lives(exit_of_the_living, stray)
    book = survivors_of(records)
    assert valuation_day(records) == END and len(book.rows) == kept
    assert codes(book.warnings) == ["survivors-terms-assumed"]


def test_the_counts_add_up():
    more = {"entry": END + 1, "exit": END + 2}, {"exit": END, "amount": np.nan}, {"exit": END, "sex": "unknown"}
    book = survivors_of(lives(END, *more))
    assert counts_in(book) == [ALIVE + DEAD + GONE + 3, ALIVE, 1, DEAD, GONE, 1, 1]
    assert codes(book.warnings) == ["survivors-terms-assumed", "survivors-left-out"]


def test_an_earlier_end_keeps_those_who_went_after_it():
    # Three deaths and one other exit fall in the last 31 days.
    assert len(survivors_of(lives(END), "2019-11-30").rows) == ALIVE + 4
    with pytest.raises(mc.MortalityError, match="460"):
        survivors_of(lives(END), "2000-01-01")


def test_a_transfer_is_not_the_end():
    records = lives(np.nan, *[{"exit": END - 1900}] * 100)
    assert valuation_day(records) == END and len(survivors_of(records).rows) == ALIVE


def test_many_late_entries_do_not_empty_the_book_unsaid():
    book = survivors_of(lives(END, *({"entry": END + 20 * k, "exit": np.nan} for k in range(1, 41))))
    assert len(book.rows) == ALIVE or "survivors-in-doubt" in codes(book.warnings)


def test_a_doubtful_last_day_is_warned_of():
    late = survivors_of(lives(END), "2020-12-31")
    assert len(late.rows) == ALIVE and "survivors-in-doubt" in codes(late.warnings)
    scattered = lives(END - 3, *({"exit": END - k % 30} for k in range(9000)))
    assert "survivors-in-doubt" in codes(survivors_of(scattered).warnings)


@pytest.mark.parametrize(("amounts", "yearly"), [("year", 100), ("month", 1200), ("payment", 1400)])
def test_the_amounts_and_the_frequency_are_the_users(amounts, yearly):
    rows = survivors_of(lives(END), None, amounts, 14).rows
    assert set(rows["amount"]) == {yearly} and set(rows["frequency"]) == {14}


def test_unless_the_user_says_the_amounts_are_as_the_records_say():
    assert set(survivors_of(replace(lives(END), amounts_a_year=12)).rows["amount"]) == {1200}
