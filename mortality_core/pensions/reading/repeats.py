"""Lives that stand in several rows: as the parts of one pension, or once for each month of a payroll."""

import re

import pandas as pd

from mortality_core._util.arrays import Bools, Floats
from mortality_core._util.errors import counted, listing
from mortality_core._util.findings import FindingKind, Severity
from mortality_core.data.names import plain
from mortality_core.pensions.reading.answers import BookAnswers
from mortality_core.pensions.reading.looks import MOST, Look
from mortality_core.pensions.reading.table import Account, Table
from mortality_core.rows.dates import DateColumn
from mortality_core.rows.doubts import Doubt
from mortality_core.rows.words import month_named

REPEATED_IDS = FindingKind(
    "repeated-ids", Severity.CAUTION, "Book", "Several rows have one id. Each is valued as a separate life."
)
# Two amounts that differ by less than this factor may be one pension, before and after an increase.
_ALIKE = 1.15
_FEWEST_COPIES = 5


def marks_of_repeats(table: Table, ids: pd.Series) -> dict[str, Floats | pd.Series]:
    """Return the columns that `settle_repeats` needs: what tells lives apart, and each row's month."""
    marks: dict[str, Floats | pd.Series] = {}
    unused = table.draft.unused()
    if table.column("id"):
        marks["_name"] = ids
    else:
        names = [look for look in unused if _tells_lives_apart(look)]
        for look in sorted(names, key=lambda look: not look.is_code)[:1]:
            marks["_name"] = look.column.load().reset_index(drop=True).astype("str")
    for look in filter(_holds_months, unused):
        marks.setdefault("_month", _months_in(look))
    return marks


def _tells_lives_apart(look: Look) -> bool:
    is_text = not look.is_numeric and not look.is_dates
    is_varied = len(look.labels) > max(look.labels.total() / 25, 3) and look.is_full
    return is_varied and (look.is_code or (is_text and (look.has_digits or look.share(re.compile(" ").search) > MOST)))


def _holds_months(look: Look) -> bool:
    if look.is_dates_of_the_listing:
        return len(look.labels) > 1

    def is_a_month(text: str) -> bool:
        is_named = re.fullmatch(r"[a-z]{3,10}( \d+)?", plain(text)) and month_named(plain(text))
        return bool(is_named or re.fullmatch(r"20\d\d ?([qtmp] ?)?\d{0,2}|[qt]\d 20\d\d", plain(text)))

    return 1 < len(look.labels) <= 24 and look.is_full and look.share(is_a_month) == 1


def _months_in(look: Look) -> Floats:
    """Return a number for each row that is higher for a later month. Names of months go by their order in the file."""
    column = look.column
    if look.is_dates:
        dates = DateColumn.of(column)
        return dates.days[dates.possible_orders()[0]][dates.codes]
    codes, cells = column.coded()
    if look.share(lambda text: text.startswith("20")) == 1:
        return cells.astype("str").rank().to_numpy(dtype=float)[codes]
    return codes.astype(float)


def settle_repeats(rows: pd.DataFrame, answers: BookAnswers, account: Account) -> pd.DataFrame:
    """Return the rows without their marks. Ask whether repeated lives add up; if not, earlier rows are faults."""
    if "_name" in rows:
        is_repeated = rows["_name"].duplicated(keep=False) & (rows["_name"].fillna("") != "")
    else:
        # Lives with nothing but a birth to tell them apart are repeats only if a column of months says so.
        rows = rows.assign(_name="") if "_month" in rows else rows
        is_repeated = pd.Series("_month" in rows, rows.index)
    if is_repeated.any():
        _settle(rows, rows[is_repeated], answers, account)
    return rows.drop(columns=["_name", "_month"], errors="ignore")


def _settle(rows: pd.DataFrame, repeated: pd.DataFrame, answers: BookAnswers, account: Account) -> None:
    # The sex of a row with a fault is not read, so the name and the birth must do.
    key = [name for name in ("_name", "birth", "age") if name in rows]
    lives = repeated.groupby(key, dropna=False, sort=False).ngroup()
    months = repeated.reindex(columns=["_month"])["_month"]
    is_by_month = (months.groupby(lives).transform("nunique") > 1).sum() > rows.get("_month", months).count() / 2
    turns = months if is_by_month else _turns_without_months(repeated)
    is_earlier = turns < turns.groupby(lives).transform("max")
    if answers.repeats == "latest":
        _fault(rows, is_earlier.reindex(rows.index, fill_value=False).to_numpy(), "the same life has a later row")
        if is_by_month:
            is_missed = (rows["_month"] < rows["_month"].max()) & (rows["frequency"] >= 12)
            _fault(rows, is_missed.to_numpy(), "a monthly pension that the latest month lacks")
    if answers.repeats:
        return
    amounts = repeated["amount"].groupby([lives, turns]).sum().groupby(level=0).agg(["min", "max", "size"])
    copies = int(((amounts["size"] > 1) & (amounts["max"] < _ALIKE * amounts["min"])).sum())
    if is_by_month or (copies >= _FEWEST_COPIES and copies > MOST * (amounts["size"] > 1).sum()):
        question = (
            f"The book repeats {counted(int((amounts['size'] > 1).sum()), 'person')}, "
            f"{'once for each of several dates' if is_by_month else 'with about the same amount'}. "
            "Does only the latest row of each count, or do their rows add up?"
        )
        raise answers.ask(question, "repeats", "latest")
    sound = repeated[(repeated["fault"] == "") & (repeated["_name"] != "")]
    # An id that no column is known to hold must come with the same birth.
    is_again = (sound["_name"].duplicated() & (sound["_name"] == sound["id"])) | sound.duplicated(key)
    if is_again.any():
        question = (
            f"An earlier row has the same id as {'rows' if is_again.sum() > 1 else 'row'} "
            f"{listing(sound.loc[is_again, 'row'].tolist(), 6)}. Each is valued, and as a life of its own. Do they add "
            "up, or does only the latest count?"
        )
        account.doubts.append(Doubt(REPEATED_IDS, answers.ask(question, "repeats", "add")))


def _turns_without_months(repeated: pd.DataFrame) -> pd.Series:
    """Return what orders a life's rows: the sheet or file, if its rows are spread over several, and else the row."""
    places = pd.Series(pd.factorize(repeated["file"])[0], repeated.index)
    is_spread = (places.groupby(repeated["_name"]).transform("nunique") > 1).mean() > 0.5
    return places if is_spread else repeated.index.to_series()


def _fault(rows: pd.DataFrame, is_such: Bools, fault: str) -> None:
    rows.loc[is_such & (rows["fault"] == ""), "fault"] = fault
