"""What a user can tell the reader, and how the reader asks."""

import codecs
import re
from collections.abc import Sequence
from typing import Any, Literal

from pydantic import field_validator

from mortality_core._util.errors import DataError, unknown
from mortality_core._util.messages import Message, in_code
from mortality_core.data.readers import captions
from mortality_core.data.readers.escapes import escaped
from mortality_core.data.readers.layout.roles import (
    QUANTITIES,
    ROLES,
    SEX_COLUMNS,
    AgeBasis,
    KindOfYears,
    Per,
    Quantity,
    Sex,
)
from mortality_core.data.readers.recipes.marks import Mark, Recipe, load_recipe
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


def _parse_labels(text: str) -> dict[str, str]:
    return parse_pairs(text, ",", "Spain=Portugal,2019=2020")


class ReadOptions(Options):
    """Answers for what a file does not say itself."""

    columns: dict[str, str] = setting(
        {},
        "Each column's role, by its name or its number from 1, for one table as in a.csv!3; or all the roles in order. "
        f"A role is one of {', '.join(ROLES)}. A quantity may have a sex, as in deaths:male.",
        label="Column",
        choices=captions.ROLE_CAPTIONS,
        parse=_parse_columns,
        example="'Total=m,3=age' or 'year,age,q'",
    )
    measure: Quantity | dict[str, Quantity] | None = setting(
        None,
        f"What unnamed values are, for all tables or by file, sheet or table: {', '.join(QUANTITIES)}.",
        label="Unnamed values are",
        choices=captions.QUANTITY_CAPTIONS,
        parse=_parse_by_table,
        example="q or 'a.csv=deaths,b.csv=exposure'",
    )
    per: Per | dict[str, Per] | None = setting(
        None,
        "q and m are given per this many, in all tables or by table.",
        label="Rates are given",
        choices=captions.SCALE_CAPTIONS,
        parse=_parse_by_table,
        example="1000",
    )
    decimal: Literal[".", ","] | None = setting(
        None, "The decimal mark.", label="Decimal mark", choices=captions.DECIMAL_CAPTIONS
    )
    encoding: str | None = setting(
        None,
        "The encoding of text that is not Unicode, such as cp1252.",
        label="Encoding",
        choices=captions.ENCODING_CAPTIONS,
    )
    # --year is the valuation year.
    year: int | dict[str, int] | None = setting(
        None,
        "The year of a table that names none, for all tables or by table.",
        label="Year of the table",
        flag="--data-year",
        parse=_parse_by_table,
        example="2019",
    )
    # --sex and --population select from the data.
    sex: Sex | dict[str, Sex] | None = setting(
        None,
        "The sex of a table that names none, for all tables or by table.",
        label="Sex of the table",
        choices=captions.SEX_CAPTIONS,
        flag="--data-sex",
        parse=_parse_by_table,
        example="female or 'a.csv=male,b.csv=female'",
    )
    last_age: Literal["open", "closed"] | None = setting(
        None,
        "Whether the last age or age group also holds all older ages, where its label does not say.",
        label="The last age is",
        choices={"open": "Open: all older ages too", "closed": "Closed"},
    )
    sheets: tuple[str, ...] = setting(
        (), "Read only these sheets or R objects.", label="Sheets to read", flag="--sheet"
    )
    single_ages: bool = setting(
        False,
        "Ages such as 60, 65, 70 are single ages, not groups.",
        label="Ages such as 60, 65, 70",
        choices={False: "Start age groups", True: "Are single ages"},
    )
    years_are: KindOfYears | dict[str, KindOfYears] | None = setting(
        None,
        "Whether the years are calendar years or years of birth, in all tables or by table: calendar, birth.",
        label="Years are",
        choices={"calendar": "Calendar years", "birth": "Years of birth"},
        parse=_parse_by_table,
        example="birth or 'period=calendar,cohort=birth'",
    )
    age_basis: AgeBasis | dict[str, AgeBasis] | None = setting(
        None,
        "Where the year of age x starts, in all tables or by table: at x (exact, nearest), at x + 1/2 (last: an "
        "insurer's age last birthday), or at x - 1/2 (reached: the age reached in the year).",
        label="Ages are",
        choices={
            "exact": "Exact, or last birthday at death",
            "nearest": "Nearest birthday at the policy anniversary",
            "last": "Last birthday at the policy anniversary",
            "reached": "Reached in the year, or nearest birthday at death",
        },
        parse=_parse_by_table,
        example="last or 'a.csv=reached,b.csv=exact'",
    )
    ages_are: Literal["entry", "attained"] | None = setting(
        None,
        "Whether a select table's rows are by age at entry or by attained age.",
        label="Select table: rows are by",
        choices={"entry": "Age at entry", "attained": "Attained age"},
    )
    q_covers: Literal["group", "year"] | None = setting(
        None,
        "Whether an age group's q is for the whole group or for one year.",
        label="An age group's q is for",
        choices={"group": "The whole group", "year": "One year"},
    )
    sexes: dict[str, Sex] = setting(
        {},
        "The sex that each label stands for.",
        label="Sex written",
        choices=captions.SEX_CAPTIONS,
        parse=_parse_by_table,
        example="'0=male,1=female'",
    )
    duration: int | None = setting(
        None,
        "A select table's policy year, counted from 1. On a basis the life is now in that year, and moves on to the "
        "ultimate rates. A data set holds that one year's rates.",
        label="Select table: policy year",
        ge=1,
        le=120,
    )
    unusual: Literal["ask", "keep"] = setting(
        "ask",
        "What to do with data that do not look like human mortality.",
        label="Data unlike human mortality",
        choices={"ask": "Ask", "keep": "Keep them"},
    )
    recipe: dict[str, Any] | None = setting(
        None,
        "Where the ages, years and values stand, as marked on the Data page.",
        parse=load_recipe,
        example="recipe.json",
    )
    ranges: Literal["to-end", "as-marked"] | None = setting(
        None,
        "Whether a recipe that stops short of the table's end, or of its later sheets, reads on.",
        label="The recipe reads",
        choices={"to-end": "To the table's end", "as-marked": "Only what is marked"},
    )
    relabel: dict[str, str] = setting(
        {},
        "What each name or year that was typed into a recipe is in this file.",
        label="In place of",
        parse=_parse_labels,
        example="'Spain=Portugal,2019=2020'",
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
            if kind not in ROLES or (
                sex and (kind not in (*QUANTITIES, "ax", "initial", "improvement") or sex not in SEX_COLUMNS)
            ):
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
            return ",".join(f"{escaped(str(key))}={value}" for key, value in self.proposal.items())
        return str(self.proposal)

    def __reduce__(self) -> tuple[type, tuple[Any, ...]]:
        return type(self), (self.question, self.option, self.proposal, self.choices, self.flag)
