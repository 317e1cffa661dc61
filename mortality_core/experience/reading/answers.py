"""What a user can tell the reader of records."""

from typing import ClassVar, Literal

from mortality_core.rows.answers import RowAnswers, parse_meanings
from mortality_core.settings.base import Names
from mortality_core.settings.declaration import setting

ROLES = {
    "birth-date": "Date of birth",
    "entry-date": "Date of entry",
    "exit-date": "Date of exit",
    "death-date": "Date of death",
    "status-date": "Date of the status",
    "issue-date": "Date of issue",
    "entry-age": "Age at entry",
    "exit-age": "Age at exit",
    "time": "Time observed",
    "status": "Status",
    "sex": "Sex",
    "amount": "Amount",
    "id": "Id",
    "group": "Group",
    "ignore": "Drop",
}
# Among the columns to keep: all that look like groups.
ANY_GROUP = "*"
# The periods of an amount, and how many of each make a year.
AMOUNTS_A_YEAR = {"year": 1, "half-year": 2, "quarter": 4, "month": 12, "week": 52}


class RecordAnswers(RowAnswers):
    """Answers for what a file of records does not say itself. Their flags differ from those of a basis's files."""

    role_titles: ClassVar[dict[str, str]] = ROLES

    columns: dict[str, str] = setting(
        {},
        f"Each column's role, by its name or its number from 1: {', '.join(ROLES)}.",
        label="Column",
        parse=parse_meanings,
        example="'Born=birth-date,4=status'",
        flag="--record-columns",
    )
    keep: Names = setting(
        (),
        "Further columns to keep, to group by. '*' keeps all that have few values.",
        label="Further columns to group by",
    )
    without_status: dict[str, Literal["alive", "dead", "skip"]] = setting(
        {},
        "What the lives are in a sheet or file that has no status.",
        label="Lives with no status in",
        choices={"alive": "Not dead", "dead": "All dead", "skip": "Leave out"},
        parse=parse_meanings,
        example="'In force=alive'",
    )
    repeats: Literal["once", "keep"] = setting(
        "once",
        "Whether time that one id spends in two rows counts once, or each row counts.",
        label="Overlapping records of one id",
        choices={"once": "Counts once", "keep": "Counts in each row"},
    )
    amount_per: Literal["year", "half-year", "quarter", "month", "week"] | None = setting(
        None,
        "The period of a record's amount. It matters only when the survivors are valued as a book.",
        label="An amount is that of",
        choices={period: f"A {period}" for period in AMOUNTS_A_YEAR},
    )
