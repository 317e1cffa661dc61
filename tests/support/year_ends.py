"""The worked year-end of four pensions, and books a year on."""

import numpy as np
import pandas as pd

import mortality_core as mc
from tests.support.books import SULT, book_file

BEFORE, AFTER = "2024-12-31", "2025-12-31"
LIGHTER = mc.Basis.makeham(0.00022, 2.5e-6, 1.124)
HEADER = "id,sex,age,annual_amount,indexation,frequency,status"
OPENING = [
    "SECRET1,M,65,12000,0,1,in payment",
    "SECRET2,M,72,9000,0.02,1,in payment",
    "SECRET3,M,88,6000,0,1,in payment",
    "SECRET4,M,61,15000,0.02,1,in payment",
]
CLOSING = [
    "SECRET1,M,66,12000,0,1,in payment",
    "SECRET2,M,73,9500,0.02,1,in payment",
    "SECRET3,M,89,6000,0,1,dead",
    "SECRET4,M,62,15000,0.02,1,transferred",
    "SECRET5,M,66,10000,0.02,1,in payment",
]
# From plain sums in a separate program: SULT at 3%, and then LIGHTER at 2.5%.
STEPS = {
    "opening": 727_738.82,
    "payments": -42_000,
    "unwind": 20_572.16,
    "deaths": -28_191.32,
    "exits": -346_801.38,
    "changes": 4_857.47,
    "entrants": 198_958.23,
    "base_table": 12_137.73,
    "improvements": 0,
    "interest": 29_798.15,
    "closing": 577_069.87,
}


def file_of(rows, name="book.csv", header=HEADER):
    return book_file(*rows, header=header, name=name)


def change_of(before, after, *, date=AFTER, basis=SULT, interest=0.03, missing=None):
    """Return the change from SULT at 3%. A book is a file or a DataFrame."""
    opening = mc.value_book(mc.read_book(before), SULT, BEFORE, 0.03)
    return mc.value_change(opening, mc.value_book(mc.read_book(after), basis, date, interest), missing=missing)


def amounts(change):
    return change.steps().set_index("step")["amount"]


def a_year_on(frame, member_dies, spouse_dies):
    """Return a simulated book with its increases and these deaths. A widow keeps the member's id."""
    book = frame.assign(annual_amount=frame["annual_amount"] * (1 + frame["indexation"]), status="")
    has_spouse = (book["reversion"] > 0) & ~spouse_dies
    widows = book[member_dies & has_spouse]
    # A deferred reversion starts when the member's pension would have.
    starts = widows["birth_date"] + pd.to_timedelta(widows["start_age"] * 365.25, "D")
    book.loc[widows.index] = widows.assign(
        sex=np.where(widows["sex"] == "male", "female", "male"),
        birth_date=widows["spouse_birth_date"],
        annual_amount=widows["annual_amount"] * widows["reversion"],
        start_age=(starts - widows["spouse_birth_date"]) / pd.Timedelta(days=365.25),
    )
    book.loc[member_dies | spouse_dies, ["spouse_birth_date", "reversion"]] = pd.NaT, 0
    book.loc[member_dies & ~has_spouse, "status"] = "dead"
    return book
