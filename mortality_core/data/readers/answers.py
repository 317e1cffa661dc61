"""What a user can tell the reader, and how the reader asks."""

import codecs
import json
import os
import re
from collections.abc import Sequence
from pathlib import Path
from typing import Any, Literal, get_args

from pydantic import Field, field_validator

from mortality_core._util.errors import DataError, MortalityError, unknown
from mortality_core._util.messages import Message, in_code
from mortality_core.settings.base import Options
from mortality_core.settings.declaration import setting
from mortality_core.settings.parsers import parse_pairs

Quantity = Literal["q", "m", "p", "lx", "deaths", "exposure", "january-population"]
Sex = Literal["male", "female", "total"]
Per = Literal[1, 100, 1000, 10000, 100000]
QUANTITIES: tuple[str, ...] = get_args(Quantity)
SEX_COLUMNS: tuple[str, ...] = get_args(Sex)
SCALES: tuple[int, ...] = get_args(Per)
DIMENSIONS = ("year", "birth-year", "age", "duration", "sex", "population", "code", "measure")
ROLES = (*DIMENSIONS, *QUANTITIES, *SEX_COLUMNS, "ax", "value", "ignore")
MARK_ROLES = (*DIMENSIONS, *QUANTITIES, "ax", "value")
CELLS = re.compile(r"([A-Z]{1,3})([1-9][0-9]{0,7})(?::(?=.)([A-Z]{0,3})([1-9][0-9]{0,7})?)?")
_LARGEST_RECIPE = 2**20


class Mark(Options):
    """Cells and what they hold. 'B5:B' runs to the last row, and 'B4:4' to the last column."""

    cells: str
    role: str
    file: str | None = None
    sheet: str | None = None
    # Which of the tables of one R object, from 1.
    part: int | None = Field(None, ge=1)
    # For values, what no marked cell says of them.
    sex: Sex | None = None
    population: str | None = Field(None, max_length=200)
    year: int | None = Field(None, ge=1000, le=2999)
    per: Per | None = None

    @field_validator("cells")
    @classmethod
    def _a_range(cls, value: str) -> str:
        if not CELLS.fullmatch(value.upper()):
            raise ValueError(f"In the recipe, '{value[:30]}' is not a range of cells such as B5:D40.")
        return value.upper()

    @field_validator("role")
    @classmethod
    def _a_role(cls, value: str) -> str:
        if value not in MARK_ROLES:
            raise ValueError(unknown("role", value[:30], MARK_ROLES))
        return value


class Recipe(Options):
    marks: tuple[Mark, ...] = Field(min_length=1, max_length=2000)


def load_recipe(source: Any) -> Any:
    """Return the recipe in JSON text or in a file.

    Anything else is returned as it is. This is only for what a local user gives: a server takes the recipe itself,
    never a path.
    """
    if not isinstance(source, str | os.PathLike):
        return source
    try:
        if str(source).lstrip().startswith("{"):
            return json.loads(str(source))
        with Path(source).open("rb") as stream:
            return json.loads(stream.read(_LARGEST_RECIPE))
    except OSError as error:
        raise MortalityError(f"Cannot read the recipe {source}: {(error.strerror or 'unreadable').lower()}.") from None
    except (ValueError, RecursionError) as error:
        raise MortalityError(f"The recipe is not valid JSON: {error}.") from None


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
    return "--data-year" if option == "year" else f"--{option.replace('_', '-')}"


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
