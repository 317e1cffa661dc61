"""What a user can tell the reader of a book."""

from typing import ClassVar, Literal

from pydantic import field_validator

from mortality_core.rows.answers import RowAnswers
from mortality_core.settings.declaration import setting
from mortality_core.settings.parsers import parse_pairs

BOOK_ROLES = {
    "id": "Id",
    "sex": "Sex",
    "birth-date": "Date of birth",
    "age": "Exact age",
    "amount": "Amount",
    "frequency": "Payments a year",
    "timing": "In advance or arrears",
    "start-age": "Age at the start",
    "start-date": "Date of the start",
    "deferred": "Years deferred",
    "term": "Term, years",
    "end-age": "Age at the end",
    "guarantee": "Guarantee, years",
    "indexation": "Yearly increase",
    "benefit": "Annuity or insurance",
    "lives": "Member, joint or last survivor",
    "reversion": "Spouse's share",
    "spouse-amount": "Spouse's amount",
    "spouse-birth-date": "Spouse's date of birth",
    "spouse-age": "Spouse's exact age",
    "spouse-sex": "Spouse's sex",
    "status": "Status",
    "death-date": "Date of death",
    "group": "Group",
    "ignore": "Drop",
}
# The roles whose columns are in fractions or in per cent, and those in years or in months.
SHARES = ("indexation", "reversion")
PERIODS = ("term", "guarantee", "deferred")


def _parse_roles(text: str) -> dict[str, str]:
    return parse_pairs(text, ",", "Born=birth-date,4=amount")


class BookAnswers(RowAnswers):
    """Answers for what a book's files do not say themselves."""

    role_titles: ClassVar[dict[str, str]] = BOOK_ROLES

    columns: dict[str, str] = setting(
        {},
        f"Each column's role, by its name or its number from 1: {', '.join(BOOK_ROLES)}.",
        parse=_parse_roles,
        example="'Born=birth-date,4=amount'",
        flag="--book-columns",
    )
    frequency: int | None = setting(None, "Payments a year, where the book does not say.", ge=1, le=12)
    amounts: Literal["year", "month", "payment"] | None = setting(
        None, "Whether an amount is a year's pension, a month's, or one payment.", flag="--amounts-per"
    )
    units: dict[str, Literal["fraction", "percent", "years", "months"]] = setting(
        {},
        "By role: indexation and reversion in fractions or per cent; term, guarantee and deferred in years or months.",
        parse=_parse_roles,
        example="'indexation=percent,guarantee=months'",
    )

    @field_validator("units")
    @classmethod
    def _fitting_units(cls, value: dict[str, str]) -> dict[str, str]:
        for role, unit in value.items():
            roles = SHARES if unit in ("fraction", "percent") else PERIODS
            if role not in roles:
                raise ValueError(f"The unit {unit} goes with {' or '.join(roles)}, not with '{role}'.")
        return value
