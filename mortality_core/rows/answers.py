"""What a user can tell a reader of rows, and how the reader asks."""

from collections.abc import Sequence
from typing import Any, ClassVar, Literal

from pydantic import field_validator

from mortality_core._util.errors import DataError, unknown
from mortality_core._util.messages import Message, either
from mortality_core.data.names import plain
from mortality_core.data.readers import captions
from mortality_core.data.readers.answers import NeedsAnswer, ReadOptions
from mortality_core.data.readers.escapes import unescaped
from mortality_core.settings.base import Names, Options
from mortality_core.settings.declaration import setting, settings_in
from mortality_core.settings.parsers import parse_pairs

# Among the answers on sexes, this label stands for the rows that have none.
NO_LABEL = "*"


def parse_meanings(text: str) -> dict[str, str]:
    """Read a list such as 'D=death,L=other' from the command line."""
    return {unescaped(label): meaning for label, meaning in parse_pairs(text, ",", "D=death,L=other").items()}


def choice_named(answer: str, choices: Sequence[str], kind: str) -> str:
    """Return the choice that an answer names, whatever its case and punctuation. `kind` names it in the error."""
    for choice in choices:
        if plain(choice) == plain(answer):
            return choice
    raise DataError(unknown(kind, answer, choices))


class Answers(Options):
    """The answers that one reader takes. Each field answers one kind of question."""

    def flag_of(self, option: str) -> str:
        """Return the command line's flag for one of these answers."""
        flags = {answer.name: answer.flag for answer in settings_in(type(self))}
        return flags[option] or f"--{option.replace('_', '-')}"

    def ask(self, question: str, option: str, proposal: Any, choices: Sequence[str] = ()) -> NeedsAnswer:
        """Return the error to raise for a question that the field `option` answers."""
        return NeedsAnswer(question, option, proposal, choices, self.flag_of(option))


class RowAnswers(Answers):
    """Answers on how a table of rows is written.

    A reader's subclass gives its `role_titles`, and declares `columns` again with its help and its flag. The other
    flags say "record" where they would clash with those for a basis's files.
    """

    # Each role that a column can have, with its title.
    role_titles: ClassVar[dict[str, str]] = {}

    columns: dict[str, str] = setting({}, "Each column's role, by its name or its number from 1.", label="Column")
    statuses: dict[str, Literal["death", "other", "in-force"]] = setting(
        {},
        "Which statuses are a death. For one that is in-force, a date of the status is no exit.",
        label="Status",
        choices={"death": "A death", "other": "Not a death", "in-force": "Not a death, and still in force"},
        parse=parse_meanings,
        example="'D=death,L=other'",
    )
    sexes: dict[str, Literal["male", "female", "unknown"]] = setting(
        {},
        "The sex that each label stands for. '*' is that of records which have none.",
        label="Sex written",
        choices={"male": "Male", "female": "Female", "unknown": "Unknown: leave out"},
        parse=parse_meanings,
        example="'0=male,1=female'",
        flag="--record-sexes",
    )
    dates: Literal["dmy", "mdy", "ymd"] | None = setting(
        None,
        "The order of day, month and year in written dates.",
        label="Dates are written",
        choices={"dmy": "Day, month, year", "mdy": "Month, day, year", "ymd": "Year, month, day"},
    )
    stored_dates: Literal["right", "swapped"] | None = setting(
        None,
        "Whether a spreadsheet swapped day and month in the cells that it took for dates.",
        label="Dates stored as dates are",
        choices={"right": "Right", "swapped": "Swapped, day for month"},
    )
    decimal: Literal[".", ","] | None = setting(
        None,
        "The decimal mark of the rows.",
        label="Decimal mark",
        choices=captions.DECIMAL_CAPTIONS,
        flag="--record-decimal",
    )
    encoding: str | None = setting(
        None,
        "The encoding of the rows, if not Unicode.",
        label="Encoding",
        choices=captions.ENCODING_CAPTIONS,
        flag="--record-encoding",
    )
    sheets: Names = setting((), "Read rows from these sheets only.", label="Sheets to read", flag="--record-sheet")

    @property
    def where_to_name_columns(self) -> Message:
        """The place where a user gives columns their roles: a flag, or the lists on a page."""
        return either(self.flag_of("columns"), "the lists below")

    @field_validator("columns", "statuses", "sexes", mode="before")
    @classmethod
    def _keys_as_text(cls, value: Any) -> Any:
        """Accept a number as a key, since a column's number or a code such as 1 may be given as one."""
        if not isinstance(value, dict):
            return value
        return {str(key): meaning for key, meaning in value.items()}

    @field_validator("columns")
    @classmethod
    def _known_roles(cls, value: dict[str, str]) -> dict[str, str]:
        for role in value.values():
            if role not in cls.role_titles:
                raise ValueError(unknown("column role", role, cls.role_titles))
        return value

    @field_validator("encoding")
    @classmethod
    def _known_encoding(cls, value: str | None) -> str | None:
        return ReadOptions.of({"encoding": value}).encoding
