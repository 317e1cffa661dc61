"""What a user can tell the reader of a book."""

from typing import Any, ClassVar, Literal

from pydantic import field_validator

from mortality_core._util.errors import unknown
from mortality_core.rows.answers import RowAnswers, parse_meanings
from mortality_core.settings.base import Names
from mortality_core.settings.declaration import setting
from mortality_core.settings.parsers import parse_pairs
from mortality_core.settings.pensions import FREQUENCIES

BOOK_ROLES = {
    "id": "Id",
    "sex": "Sex",
    "birth-date": "Date of birth",
    "age": "Exact age",
    "amount": "Amount",
    "amount-part": "Part of the amount",
    "amount-check": "Check on the amount",
    "amount-period": "Period of the amount",
    "frequency": "Payments a year",
    "spacing": "Spacing of 13 payments",
    "timing": "In advance or arrears",
    "start-age": "Age at the start",
    "start-date": "Date of the start",
    "purchase-date": "Date of purchase",
    "deferred": "Years deferred",
    "term": "Term, years",
    "term-left": "Term left, years",
    "end-age": "Age at the end",
    "end-date": "Date of the end",
    "guarantee": "Guarantee, years",
    "guarantee-left": "Guarantee left, years",
    "guarantee-end-date": "End of the guarantee",
    "indexation": "Yearly increase",
    "benefit": "Annuity or insurance",
    "lives": "Member, joint or last survivor",
    "form": "Form of annuity",
    "reversion": "Spouse's share",
    "spouse-amount": "Spouse's amount",
    "spouse-birth-date": "Spouse's date of birth",
    "spouse-age": "Spouse's exact age",
    "spouse-sex": "Spouse's sex",
    "status": "Status",
    "death-date": "Date of death",
    "comment": "Comment that may tell of a death",
    "group": "Group",
    "ignore": "Drop",
}
# The roles that several columns of a table can have.
REPEATABLE = ("amount", "amount-part", "amount-check", "indexation", "status", "group", "ignore")
# The roles whose columns are in fractions or in per cent, and those in years or in months.
SHARES = ("indexation", "reversion")
PERIODS = ("term", "guarantee", "deferred", "term-left", "guarantee-left")
_ROLES_OF_UNIT = {
    **dict.fromkeys(("fraction", "percent"), SHARES),
    **dict.fromkeys(("years", "months"), PERIODS),
    **dict.fromkeys(("ones", "thousands", "cents"), ("amount",)),
}
FOUR_WEEKLY = "four-weekly"
UNKNOWN = "unknown"
_FREQUENCY_CAPTIONS = {
    **{str(payments): f"{payments} a year" for payments in FREQUENCIES},
    "13": "Monthly, and one extra",
    "14": "Monthly, and two extra",
    FOUR_WEEKLY: "Every four weeks",
    UNKNOWN: "Unknown: leave out",
}


def _parse_pairs(text: str) -> dict[str, str]:
    return parse_pairs(text, ",", "Born=birth-date,4=amount")


class BookAnswers(RowAnswers):
    """Answers for what a book's files do not say themselves."""

    role_titles: ClassVar[dict[str, str]] = BOOK_ROLES

    columns: dict[str, str] = setting(
        {},
        f"Each column's role, by its name or its number from 1: {', '.join(BOOK_ROLES)}. Several amounts add up.",
        label="Column",
        choices=BOOK_ROLES,
        parse=_parse_pairs,
        example="'Born=birth-date,4=amount'",
        flag="--book-columns",
    )
    keep: Names = setting(
        (),
        "Columns to keep for a basis's rating factors, if the book has them. Those with few values are kept anyway.",
        label="Further columns to keep",
        flag="--book-keep",
    )
    statuses: dict[str, Literal["in-payment", "deferred", "death", "gone", "other"]] = setting(  # type: ignore[assignment]
        {},
        "What each status means: in-payment, deferred, death, gone, or other for any that is not a death.",
        label="Status",
        choices={
            "in-payment": "In payment",
            "deferred": "Deferred",
            "death": "Dead: leave out",
            "gone": "Nothing is due: leave out",
            "other": "Any other, not a death",
        },
        parse=parse_meanings,
        example="'P=in-payment,D=deferred'",
    )
    frequency: int | None = setting(
        None,
        "Payments a year, where the book does not say: 1 to 14, 24, 26 or 52.",
        label="Payments a year",
        choices={payments: _FREQUENCY_CAPTIONS[str(payments)] for payments in FREQUENCIES},
    )
    frequencies: dict[str, str] = setting(
        {},
        "The payments a year that each label stands for, or four-weekly, or unknown to leave its rows out.",
        label="Frequency written",
        choices=_FREQUENCY_CAPTIONS,
        parse=parse_meanings,
        example="'bi-monthly=6,L=four-weekly'",
    )
    timings: dict[str, Literal["advance", "arrears"]] = setting(
        {},
        "Whether each label stands for payment in advance or in arrears. '*' stands for a book with no such column.",
        label="Timing written",
        choices={"advance": "In advance", "arrears": "In arrears"},
        parse=parse_meanings,
        example="'V=advance,N=arrears'",
    )
    repeats: Literal["add", "latest"] | None = setting(
        None,
        "Whether the rows of one life add up, or only the latest counts, as in a payroll of several months.",
        label="Rows of one life",
        choices={"add": "Add up", "latest": "Only the latest counts"},
    )
    amounts: Literal["year", "month", "payment", "quarter", "week"] | None = setting(
        None,
        "Whether an amount is a year's pension, a month's, a quarter's, a week's, or one payment.",
        label="An amount is",
        choices={
            "year": "A year's pension",
            "month": "A month's",
            "payment": "One payment",
            "quarter": "A quarter's",
            "week": "A week's",
        },
        flag="--amounts-per",
    )
    increases: dict[str, str] = setting(
        {},
        "The yearly increase that a label such as CPI stands for. Or, by an amount's column, its fixed increase or the "
        "column of its increases. '*' stands for every amount.",
        label="Yearly increase of",
        parse=parse_meanings,
        example="'CPI=2.5%,GMP=3%,Excess=Uplift'",
    )
    deferred_to: float | None = setting(
        None,
        "The age at which a deferred pension starts, where the book does not say.",
        label="Deferred pensions start at age",
        gt=0,
        le=130,
    )
    spouse_gap: float | Literal["none"] | None = setting(
        None,
        "Where a spouse has a share but no age: the years by which the man is older, or none if there is no spouse.",
        label="Spouses of no age: years that the man is older, or none",
    )
    units: dict[str, Literal["fraction", "percent", "years", "months", "ones", "thousands", "cents"]] = setting(
        {},
        "By role: indexation and reversion in fractions or per cent; term, guarantee and deferred in years or months; "
        "amount in ones, thousands or cents.",
        label="Unit of",
        choices={unit: unit.capitalize() for unit in _ROLES_OF_UNIT} | {"fraction": "Fractions", "percent": "Per cent"},
        parse=_parse_pairs,
        example="'indexation=percent,guarantee=months'",
    )

    @field_validator("statuses", "frequencies", "timings", "increases", mode="before")
    @classmethod
    def _given_as_text(cls, value: Any) -> Any:
        """Accept numbers as labels and as meanings, and pass over the answers that are left empty."""
        if not isinstance(value, dict):
            return value
        return {str(label): str(meaning) for label, meaning in value.items() if meaning not in ("", None)}

    @field_validator("frequency")
    @classmethod
    def _known_frequency(cls, value: int | None) -> int | None:
        if value is not None and value not in FREQUENCIES:
            raise ValueError(f"There can be 1 to 14, 24, 26 or 52 payments a year, not {value}.")
        return value

    @field_validator("frequencies")
    @classmethod
    def _known_frequencies(cls, value: dict[str, str]) -> dict[str, str]:
        for meaning in value.values():
            if meaning not in _FREQUENCY_CAPTIONS:
                raise ValueError(unknown("frequency", meaning, _FREQUENCY_CAPTIONS))
        return value

    @field_validator("spouse_gap")
    @classmethod
    def _possible_gap(cls, value: float | str | None) -> float | str | None:
        if isinstance(value, float) and abs(value) > 40:
            raise ValueError(f"A gap between the ages of a couple can be up to 40 years, not {value:g}.")
        return value

    @field_validator("units")
    @classmethod
    def _fitting_units(cls, value: dict[str, str]) -> dict[str, str]:
        for role, unit in value.items():
            if role not in _ROLES_OF_UNIT[unit]:
                raise ValueError(f"The unit {unit} goes with {' or '.join(_ROLES_OF_UNIT[unit])}, not with '{role}'.")
        return value
