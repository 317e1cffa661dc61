"""The settings of the risk margin, and of a year-end."""

from typing import Literal

from pydantic import field_validator

from mortality_core.settings.base import Options
from mortality_core.settings.declaration import Form, Panel, setting
from mortality_core.settings.parsers import iso_date

_LONGEST_NAME = 80


class RiskMargin(Options):
    """The risk margin: cost of capital × Σ max(margin_taper^t, margin_floor) × capital(t) × v(t + 1)."""

    rules: Literal["2015", "2027"] | None = setting(
        None,
        "The risk margin's rules; by default those in force on the valuation date. The figures under both are given.",
        label="Risk margin: rules",
        choices={"": "Those of the valuation date", "2015": "Until January 2027", "2027": "From 30 January 2027"},
    )
    cost_of_capital: float | None = setting(
        None,
        "The yearly cost of capital as a fraction; by default 0.06 under the old rules, and 0.0475 from 2027.",
        ge=0,
        le=0.5,
        label="Risk margin: cost of capital, %",
        placeholder="as the rules say",
        percent=True,
    )
    margin_taper: float | None = setting(
        None,
        "The capital at time t counts this to the power t; by default 1 under the old rules, and 0.96 from 2027.",
        gt=0,
        le=1,
        label="Risk margin: taper",
        placeholder="as the rules say",
    )
    margin_floor: float | None = setting(
        None,
        "The least that the tapered capital counts; by default nothing under the old rules, and 0.5 from 2027.",
        ge=0,
        le=1,
        label="Risk margin: the taper's floor",
        placeholder="as the rules say",
    )

    @field_validator("rules", mode="before")
    @classmethod
    def _given_as_a_year(cls, value: object) -> object:
        return str(value) if isinstance(value, int) else value


class BoardNames(Options):
    """The names by which the board's pages call things. A saved basis or a named table has its own."""

    scheme_name: str = setting(
        "",
        "The name of the scheme or the book, for the board's pages.",
        max_length=_LONGEST_NAME,
        label="The scheme",
        placeholder="such as: Staff pensions",
        panel=Panel.NAMES,
    )
    opening_basis_name: str = setting(
        "",
        "The opening basis's name on the board's pages.",
        max_length=_LONGEST_NAME,
        label="Name of last year's basis",
        placeholder="its saved name",
        panel=Panel.NAMES,
    )
    basis_name: str = setting(
        "",
        "The closing basis's name on the board's pages.",
        max_length=_LONGEST_NAME,
        label="Name of this year's basis",
        placeholder="its saved name",
        panel=Panel.NAMES,
    )


def _has_no_opening_table(form: Form) -> bool:
    return not form.study.opening_standard


class YearEnd(BoardNames):
    """The opening valuation of a year-end. The closing one is the Study's valuation of its book."""

    opening_date: str | None = setting(
        None,
        "The opening valuation's date, as 2024-12-31; by default a year before the closing one.",
        label="Last year's date",
        placeholder="a year earlier",
        panel=Panel.OPENING,
    )
    opening_interest: float | None = setting(
        None,
        "The opening valuation's flat rate, as a fraction. Without it or an opening curve, the closing interest holds.",
        gt=-0.2,
        lt=1,
        label="Last year's interest, %",
        placeholder="the same as this year's",
        percent=True,
        panel=Panel.OPENING,
        when=lambda form: not form.study.opening_curve,
    )
    opening_multiplier: float = setting(
        1.0,
        "The opening table's q is multiplied by this.",
        gt=0,
        le=100,
        label="Its multiplier of q",
        panel=Panel.OPENING,
        when=lambda form: form.study.opening_standard,
    )
    unseen_years: int = setting(
        0,
        "Without an opening table, the opening basis is the closing one, made without so many last years of data.",
        ge=0,
        le=30,
        label="Years of data that it had not seen",
        panel=Panel.OPENING,
        when=_has_no_opening_table,
    )
    missing: Literal["dead", "left"] | None = setting(
        None,
        "What became of the ids that the closing book lacks: they are dead, or they left alive.",
        label="Ids that vanished",
        choices={"": "Ask", "dead": "They died", "left": "They left alive"},
        panel=Panel.OPENING,
    )

    @field_validator("opening_date", mode="before")
    @classmethod
    def _a_date(cls, value: object) -> str | None:
        return iso_date(value, "the opening date")
