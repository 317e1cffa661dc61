"""What a spouse is due, and the age of one for whom the book gives none."""

import re

import numpy as np
import pandas as pd

from mortality_core._util.arrays import Bools, Floats
from mortality_core._util.messages import Message, setting_name
from mortality_core.data.names import plain
from mortality_core.pensions.reading import vocabulary
from mortality_core.pensions.reading.table import Table
from mortality_core.rows.calendar import YEAR
from mortality_core.rows.columns import Column
from mortality_core.rows.labels import labels_of

_USUAL_GAP = 3


def has_spouse(rows: pd.DataFrame) -> Bools:
    """Return which rows have a second life's date of birth or age."""
    return rows.reindex(columns=["spouse_birth", "spouse_age"]).notna().any(axis=1).to_numpy()


def settle_spouses(table: Table, rows: pd.DataFrame, yearly: dict[Column, Floats], is_survivor: Bools) -> None:
    """Turn the spouses' amounts into shares, and settle the spouses who have a share but no age."""
    for column in table.columns("spouse-amount"):
        share = yearly[column] / rows["amount"].where(rows["amount"] > 0)
        table.fault(share > 1 + 1e-9, "the spouse's amount is above the member's")
        rows["reversion"] = share.clip(upper=1).fillna(rows.get("reversion", 0))
    if "reversion" not in rows:
        return
    lacks_an_age = (rows["reversion"] > 0).to_numpy() & ~has_spouse(rows) & table.is_sound
    is_alone = lacks_an_age & (is_survivor | _is_unmarried(table)) if lacks_an_age.any() else lacks_an_age
    if is_alone.any():
        table.note("A survivor's own pension, and that of someone unmarried with no second life, does not pass on.")
        rows.loc[is_alone, "reversion"] = 0.0
        lacks_an_age &= ~is_alone
    if not lacks_an_age.any():
        return
    gap = table.answers.spouse_gap
    if gap == "none":
        rows.loc[lacks_an_age, "reversion"] = 0.0
        table.note("Where a spouse has a share but no age, there is no spouse.")
    elif gap is not None:
        _assume_ages(rows, lacks_an_age, gap)
        table.note(f"Where a spouse has a share but no age, the man is {gap:g} years older than the woman.")
    elif table.columns("spouse-birth-date", "spouse-age"):
        advice = ": the years by which the man is older, or none if those members have no spouse."
        table.note(Message("To value the rows whose spouse has no age, give ", setting_name("spouse_gap"), advice))
    else:
        question = (
            f"{table.place} gives spouses a share, but no ages. By how many years is the man older than the woman? "
            "The proposal is not from the file. Answer none if there are no spouses."
        )
        raise table.answers.ask(question, "spouse_gap", _USUAL_GAP)


def _is_unmarried(table: Table) -> Bools:
    """Return which members are single, widowed or divorced, by a column of marital statuses that is kept as a group."""
    for look in table.draft.having("group"):
        if re.search("marital|civil|famil", look.words):
            codes, labels = labels_of(look.column, np.ones(table.size, dtype=bool))
            return np.array([bool(vocabulary.UNMARRIED.fullmatch(plain(label))) for label in labels])[codes]
    return np.zeros(table.size, dtype=bool)


def _assume_ages(rows: pd.DataFrame, lacks_an_age: Bools, gap: float) -> None:
    years_younger = np.where(rows["sex"] == "male", gap, -gap)
    known = rows.reindex(columns=["spouse_birth", "spouse_age"])
    if "birth" in rows:
        rows["spouse_birth"] = known["spouse_birth"].mask(lacks_an_age, rows["birth"] + np.round(years_younger * YEAR))
    if "age" in rows:
        rows["spouse_age"] = known["spouse_age"].mask(lacks_an_age, rows["age"] - years_younger)
