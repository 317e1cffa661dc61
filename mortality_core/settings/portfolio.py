"""The settings of an experience study: how exposure is counted, what it is compared with, and the own table."""

from functools import partial
from typing import Literal

from pydantic import field_validator, model_validator

from mortality_core.settings.base import Names, Options
from mortality_core.settings.declaration import Panel, setting
from mortality_core.settings.parsers import iso_date, parse_numbers, parse_span

METHODS = {
    "credibility": ("Credibility", "The reference, moved towards your lives at each age: further with more deaths."),
    "reference": ("The reference", "As it is."),
    "ratio": ("One ratio", "The reference's hazard times actual over expected."),
    "brass": ("Brass logit line", "logit q is a straight line in the reference's logit q."),
    "glm": ("Poisson GLM", "The log of the ratio is linear in age, with a term for each group."),
    "whittaker": ("Whittaker-Henderson", "The ratio at each age, smoothed as far as REML chooses."),
    "gompertz": ("Gompertz", "The hazard is B c^x."),
    "makeham": ("Makeham", "The hazard is A + B c^x."),
}


class Dates(Options):
    """The first and the last day of a study."""

    start: str | None = setting(
        None,
        "The study's first day, as 2015-01-01; by default the first entry.",
        label="Study from",
        placeholder="yyyy-mm-dd",
        flag="--from",
        key="from",
        panel=Panel.PORTFOLIO,
    )
    end: str | None = setting(
        None,
        "The study's last day, which is included; by default the last date in the records.",
        label="Study to",
        placeholder="yyyy-mm-dd",
        flag="--to",
        key="to",
        panel=Panel.PORTFOLIO,
    )

    @field_validator("start", "end", mode="before")
    @classmethod
    def _a_date(cls, value: object) -> str | None:
        return iso_date(value, "the study's dates")

    @model_validator(mode="after")
    def _in_order(self) -> "Dates":
        if self.start and self.end and self.start > self.end:
            raise ValueError(f"The study ends on {self.end}, before it starts on {self.start}.")
        return self


class Counting(Dates):
    """How exposure is counted. docs/records.md states the conventions."""

    by: Names = setting(
        (),
        "What to group by: sex, age, age_band, year, duration, or a column of the records.",
        label="Group by",
        key="group_by",
        panel=Panel.PORTFOLIO,
    )
    split: Literal["calendar", "policy-year"] = setting(
        "calendar",
        "Split the time by age and calendar year, or by policy year.",
        label="Exposure by",
        choices={"calendar": "Age and calendar year", "policy-year": "Policy year"},
        panel=Panel.PORTFOLIO,
    )
    convention: Literal["dates", "pyears", "elt", "actxps"] = setting(
        "dates",
        "Our own conventions, or those of survival::pyears, ELT or actxps, to reconcile with them.",
        label="Exposure conventions",
        choices={"dates": "True birthdays", "pyears": "As survival::pyears", "elt": "As ELT", "actxps": "As actxps"},
    )

    @property
    def alone(self) -> "Counting":
        """The settings of counting alone, taken from a section that has more."""
        return Counting.of(self.model_dump(include=set(Counting.model_fields)))


class Studied(Options):
    """Which ages and years are compared with the basis, and how that basis is adjusted."""

    ages: tuple[int, int] | None = setting(
        None,
        "The first and last age of the study.",
        label="Ages studied",
        placeholder="all, or such as 60-95",
        parse=partial(parse_span, what="the ages"),
        flag=None,
        key="ages_studied",
        panel=Panel.PORTFOLIO,
    )
    skip_years: tuple[int, ...] = setting(
        (),
        "Calendar years to leave out of the study, such as a pandemic's.",
        label="Years left out of the study",
        placeholder="none",
        parse=partial(parse_numbers, what="the years"),
        example="2020,2021",
        panel=Panel.PORTFOLIO,
    )
    multiplier: float = setting(
        1.0, "The basis's q is multiplied by this.", gt=0, le=100, label="Basis: multiplier of q"
    )
    age_shift: int = setting(
        0, "A life aged x takes the basis's rate at x plus this.", ge=-30, le=30, label="Basis: age shift"
    )


class Comparing(Studied):
    """Which lives are compared with the basis, and how."""

    exposed: Literal["central", "initial"] | None = setting(
        None,
        "Expected deaths are central exposure times the hazard, or initial exposure times q; initial by policy year.",
        label="Expected deaths on",
        choices={"": "The usual exposure", "central": "Central exposure", "initial": "Initial exposure"},
    )


class Observed(Studied, Dates):
    """Those of a study's settings that a model with rating factors follows."""


class Graduating(Options):
    """How the portfolio's own table is made."""

    method: Literal["auto", "credibility", "reference", "ratio", "brass", "glm", "whittaker", "gompertz", "makeham"] = (
        setting(
            "auto",
            "How the own table is set against the basis; auto chooses by held-out deviance.",
            label="Own table by",
            choices={"auto": ("The recommended method", "Chosen by held-out deviance."), **METHODS},
            panel=Panel.PORTFOLIO,
        )
    )
    amounts: bool = setting(
        False, "Weight the own table by amounts, instead of lives.", label="Own table by amounts", panel=Panel.PORTFOLIO
    )


class Portfolio(Graduating, Comparing, Counting):
    """A Study's section on its portfolio: the counting, the comparison and the own table."""
