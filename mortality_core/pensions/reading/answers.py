"""What a user can tell the readers of a book and of a curve."""

from typing import Any, Literal

from pydantic import create_model, field_validator

from mortality_core.data.readers.answers import NeedsAnswer
from mortality_core.experience.reading.answers import RecordAnswers, with_known_roles, with_text_keys
from mortality_core.settings.base import Options
from mortality_core.settings.declaration import setting, settings_in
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
_AS_FOR_RECORDS = ("statuses", "sexes", "dates", "stored_dates", "decimal", "encoding", "sheets")
_FIELDS: dict[str, Any] = {
    name: (field.annotation, field) for name, field in RecordAnswers.model_fields.items() if name in _AS_FOR_RECORDS
}
_Shared: Any = create_model("_Shared", __base__=Options, **_FIELDS)


def _pairs(text: str) -> dict[str, str]:
    return parse_pairs(text, ",", "Born=birth-date,4=amount")


class BookAnswers(_Shared):
    """Answers for what a book's files do not say themselves."""

    columns: dict[str, str] = setting(
        {},
        f"Each column's role, by its name or its number from 1: {', '.join(BOOK_ROLES)}.",
        parse=_pairs,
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
        parse=_pairs,
        example="'indexation=percent,guarantee=months'",
    )

    @field_validator("columns", "statuses", "sexes", mode="before")
    @classmethod
    def _keys_as_text(cls, value: Any) -> Any:
        return with_text_keys(value)

    @field_validator("columns")
    @classmethod
    def _known_roles(cls, value: dict[str, str]) -> dict[str, str]:
        return with_known_roles(value, BOOK_ROLES)

    @field_validator("units")
    @classmethod
    def _fitting_units(cls, value: dict[str, str]) -> dict[str, str]:
        for role, unit in value.items():
            roles = (
                ("indexation", "reversion") if unit in ("fraction", "percent") else ("term", "guarantee", "deferred")
            )
            if role not in roles:
                raise ValueError(f"The unit {unit} goes with {' or '.join(roles)}, not with '{role}'.")
        return value

    @property
    def of_records(self) -> RecordAnswers:
        """Those that the two readers share."""
        return RecordAnswers.of(self.model_dump(include=set(_AS_FOR_RECORDS)))


class CurveAnswers(Options):
    """Answers for what a curve's file does not say itself."""

    unit: Literal["fraction", "percent", "basis-points", "discount-factor"] | None = setting(
        None, "How the curve's second column is written.", flag="--curve-unit"
    )


def asked(question: str, option: str, proposal: Any) -> NeedsAnswer:
    flag = next(own.flag for kind in (BookAnswers, CurveAnswers) for own in settings_in(kind) if own.name == option)
    return NeedsAnswer(question, option, proposal, (), flag or "")
