"""What a user can tell the reader, and how the reader asks."""

import codecs
import re
from collections.abc import Sequence
from typing import Any, Literal

from pydantic import field_validator

from mortality_core._util.errors import DataError, unknown
from mortality_core._util.messages import Message, in_code
from mortality_core.data.readers.marks import Mark, Recipe, load_recipe
from mortality_core.data.readers.roles import QUANTITIES, ROLES, SEX_COLUMNS, Per, Quantity, Sex
from mortality_core.settings.base import Options
from mortality_core.settings.declaration import setting, settings_in
from mortality_core.settings.parsers import parse_pairs


def _parse_columns(text: str) -> dict[str, str] | list[str]:
    return parse_pairs(text, ",", "Total=m,3=age") if "=" in text else text.split(",")


def _parse_by_table(text: str) -> Any:
    """Parse one answer for all tables, or one for each, as in 'a.csv=deaths,b.csv=exposure'."""

    def typed(value: str) -> int | str:
        return int(value) if value.strip().isdecimal() else value

    if "=" not in text:
        return typed(text)
    return {key: typed(value) for key, value in parse_pairs(text, ",", "a.csv=deaths,b.csv=exposure").items()}


class ReadOptions(Options):
    """Answers for what a file does not say itself."""

    columns: dict[str, str] = setting(
        {},
        "Each column's role, by its name or its number from 1, for one table as in a.csv!3; or all the roles in order. "
        f"A role is one of {', '.join(ROLES)}. A quantity may have a sex, as in deaths:male.",
        parse=_parse_columns,
        example="'Total=m,3=age' or 'year,age,q'",
    )
    measure: Quantity | dict[str, Quantity] | None = setting(
        None,
        f"What unnamed values are, for all tables or by file, sheet or table: {', '.join(QUANTITIES)}.",
        parse=_parse_by_table,
        example="q or 'a.csv=deaths,b.csv=exposure'",
    )
    per: Per | dict[str, Per] | None = setting(
        None, "q and m are given per this many, in all tables or by table.", parse=_parse_by_table, example="1000"
    )
    decimal: Literal[".", ","] | None = setting(None, "The decimal mark.")
    encoding: str | None = setting(None, "The encoding of text that is not Unicode, such as cp1252.")
    # --year is the valuation year.
    year: int | dict[str, int] | None = setting(
        None,
        "The year of a table that names none, for all tables or by table.",
        flag="--data-year",
        parse=_parse_by_table,
        example="2019",
    )
    # --sex and --population select from the data.
    sex: Sex | dict[str, Sex] | None = setting(
        None,
        "The sex of a table that names none, for all tables or by table.",
        flag="--data-sex",
        parse=_parse_by_table,
        example="female or 'a.csv=male,b.csv=female'",
    )
    last_age: Literal["open", "closed"] | None = setting(
        None, "Whether the last age or age group also holds all older ages, where its label does not say."
    )
    sheets: tuple[str, ...] = setting((), "Read only these sheets or R objects.", flag="--sheet")
    single_ages: bool = setting(False, "Ages such as 60, 65, 70 are single ages, not groups.")
    years_are: Literal["calendar", "birth"] | None = setting(
        None, "Whether the years are calendar years or years of birth."
    )
    ages_are: Literal["entry", "attained"] | None = setting(
        None, "Whether a select table's rows are by age at entry or by attained age."
    )
    q_covers: Literal["group", "year"] | None = setting(
        None, "Whether an age group's q is for the whole group or for one year."
    )
    sexes: dict[str, Sex] = setting(
        {}, "The sex that each label stands for.", parse=_parse_by_table, example="'0=male,1=female'"
    )
    duration: int | None = setting(
        None, "From a select table, take this policy year, counted from 1, and not the ultimate rates.", ge=1, le=120
    )
    unusual: Literal["ask", "keep"] = setting("ask", "What to do with data that do not look like human mortality.")
    recipe: dict[str, Any] | None = setting(
        None,
        "Where the ages, years and values stand, as marked on the Data page.",
        parse=load_recipe,
        example="recipe.json",
    )

    def for_table(self, option: str, keys: list[str]) -> Any:
        """Return the answer for the table that goes by these keys, of which the most exact comes first."""
        answer = getattr(self, option)
        if not isinstance(answer, dict):
            return answer
        answers = {as_key(key): value for key, value in answer.items()}
        return next((answers[key] for key in keys if key in answers), answer.get("*"))

    def proposing(self, option: str, new: dict[str, Any], *, alone: bool) -> Any:
        """Return a proposal that adds the `new` answers to the earlier ones, so that accepting it loses none.

        `alone` says that one answer for all tables would do no harm to any other table.
        """
        earlier = getattr(self, option)
        if isinstance(earlier, dict) and earlier:
            return earlier | new
        if earlier:
            return {"*": earlier} | new
        if alone and len(set(new.values())) == 1:
            return next(iter(new.values()))
        return dict(new)

    @property
    def marks(self) -> tuple[Mark, ...]:
        return Recipe.of(self.recipe).marks if self.recipe else ()

    @field_validator("recipe")
    @classmethod
    def _a_recipe(cls, value: dict[str, Any] | None) -> dict[str, Any] | None:
        return None if value is None else Recipe.of(value).model_dump(mode="json", exclude_none=True)

    @field_validator("year")
    @classmethod
    def _a_year(cls, value: Any) -> Any:
        years = value.values() if isinstance(value, dict) else [value]
        for year in years:
            if year is not None and not 1000 <= year <= 2999:
                raise ValueError(f"year: give a year from 1000 to 2999; got {year}.")
        return value

    @field_validator("columns", mode="before")
    @classmethod
    def _by_position(cls, value: Any) -> Any:
        if isinstance(value, list | tuple):
            return {str(number): role for number, role in enumerate(value, 1)}
        return {str(key): role for key, role in value.items()} if isinstance(value, dict) else value

    @field_validator("columns")
    @classmethod
    def _known_roles(cls, value: dict[str, str]) -> dict[str, str]:
        for role in value.values():
            kind, _, sex = role.partition(":")
            if kind not in ROLES or (sex and (kind not in (*QUANTITIES, "ax") or sex not in SEX_COLUMNS)):
                raise ValueError(unknown("column role", role, ROLES))
        return value

    @field_validator("encoding")
    @classmethod
    def _known_encoding(cls, value: str | None) -> str | None:
        try:
            b"a".decode(codecs.lookup(value or "utf-8").name, "ignore")
        except (LookupError, ValueError):
            raise ValueError(f"Unknown encoding '{value}'. Try utf-8, utf-16 or cp1252.") from None
        return value


def as_key(name: str) -> str:
    """Return a name as it can stand in a quoted list of answers."""
    return " ".join(re.sub(r"[,='\"]", " ", name).split())


def _flag_of(option: str) -> str:
    flags = {answer.name: answer.flag for answer in settings_in(ReadOptions)}
    return flags.get(option) or f"--{option.replace('_', '-')}"


class NeedsAnswer(DataError):
    """The file is ambiguous. Read it again with an answer.

    Parameters
    ----------
    question : str
        What the file leaves open.
    option : str
        The keyword of `read` that answers it.
    proposal : object
        The likeliest answer.
    choices : list, optional
        The possible answers, where they come from the file.
    flag : str, optional
        The command line's flag, where it is not named after the keyword.

    Examples
    --------
    >>> import mortality_core as mc
    >>> file = ("rates.csv", b"year,age,value\\n2020,60,0.010\\n2020,61,0.011\\n")
    >>> try:
    ...     data = mc.read(file)
    ... except mc.NeedsAnswer as asked:
    ...     data = mc.read(file, **{asked.option: asked.proposal})
    ...     print(asked.option)
    measure
    """

    __module__ = "mortality_core"

    def __init__(self, question: str, option: str, proposal: Any, choices: Sequence[str] = (), flag: str = "") -> None:
        self.question = question
        self.option = option
        self.proposal = proposal
        self.choices = list(choices)
        self.flag = flag or _flag_of(option)
        hint = f" Answer with {self.flag} (in Python, {option}=); the proposal is: {self.flag} '{self._shown}'"
        super().__init__(Message(question, in_code(hint)))

    @property
    def _shown(self) -> str:
        """The proposal as the command line takes it."""
        if isinstance(self.proposal, dict):
            return ",".join(f"{key}={value}" for key, value in self.proposal.items())
        return str(self.proposal)

    def __reduce__(self) -> tuple[type, tuple[Any, ...]]:
        return type(self), (self.question, self.option, self.proposal, self.choices, self.flag)
