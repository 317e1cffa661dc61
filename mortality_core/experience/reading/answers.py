"""What a user can tell the reader of records, and how it asks."""

from typing import Any, Literal

from pydantic import field_validator

from mortality_core._util.errors import unknown
from mortality_core.data.readers.answers import NeedsAnswer, ReadOptions
from mortality_core.settings.base import Names, Options
from mortality_core.settings.declaration import setting, settings_in
from mortality_core.settings.parsers import parse_pairs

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


def _pairs(text: str) -> dict[str, str]:
    return parse_pairs(text, ",", "D=death,L=other")


def with_text_keys(value: Any) -> Any:
    """A column's number, or a code such as 1, may be given as a number."""
    return {str(key): item for key, item in value.items()} if isinstance(value, dict) else value


def with_known_roles(columns: dict[str, str], roles: dict[str, str]) -> dict[str, str]:
    if strange := [role for role in columns.values() if role not in roles]:
        raise ValueError(unknown("column role", strange[0], roles))
    return columns


class RecordAnswers(Options):
    """Answers for what a file of records does not say itself. Their flags differ from those of a basis's files."""

    columns: dict[str, str] = setting(
        {},
        f"Each column's role, by its name or its number from 1: {', '.join(ROLES)}.",
        parse=_pairs,
        example="'Born=birth-date,4=status'",
        flag="--record-columns",
    )
    keep: Names = setting((), "Further columns to keep, to group by. '*' keeps all that have few values.")
    statuses: dict[str, Literal["death", "other"]] = setting(
        {}, "Which statuses are a death.", parse=_pairs, example="'D=death,L=other'"
    )
    sexes: dict[str, Literal["male", "female", "unknown"]] = setting(
        {},
        "The sex that each label stands for. '*' is that of records which have none.",
        parse=_pairs,
        example="'0=male,1=female'",
        flag="--record-sexes",
    )
    without_status: dict[str, Literal["alive", "dead", "skip"]] = setting(
        {}, "What the lives are in a sheet or file that has no status.", parse=_pairs, example="'In force=alive'"
    )
    dates: Literal["dmy", "mdy", "ymd"] | None = setting(None, "The order of day, month and year in written dates.")
    stored_dates: Literal["right", "swapped"] | None = setting(
        None, "Whether a spreadsheet swapped day and month in the cells that it took for dates."
    )
    repeats: Literal["once", "keep"] = setting(
        "once", "Whether time that one id spends in two rows counts once, or each row counts."
    )
    decimal: Literal[".", ","] | None = setting(None, "The records' decimal mark.", flag="--record-decimal")
    encoding: str | None = setting(None, "The records' encoding, if it is not Unicode.", flag="--record-encoding")
    sheets: Names = setting((), "Read records from these sheets only.", flag="--record-sheet")

    @field_validator("columns", "statuses", "sexes", mode="before")
    @classmethod
    def _keys_as_text(cls, value: Any) -> Any:
        return with_text_keys(value)

    @field_validator("columns")
    @classmethod
    def _known_roles(cls, value: dict[str, str]) -> dict[str, str]:
        return with_known_roles(value, ROLES)

    @field_validator("encoding")
    @classmethod
    def _known_encoding(cls, value: str | None) -> str | None:
        return ReadOptions.of({"encoding": value}).encoding


def asked(question: str, option: str, proposal: Any) -> NeedsAnswer:
    flag = next(own.flag for own in settings_in(RecordAnswers) if own.name == option)
    return NeedsAnswer(question, option, proposal, (), flag or "")
