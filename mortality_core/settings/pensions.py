"""The settings of one pension, and of what a pension or a book is valued on."""

from typing import Literal

from pydantic import field_validator

from mortality_core.settings.base import Names, Options
from mortality_core.settings.declaration import Form, Panel, setting
from mortality_core.settings.parsers import iso_date

BASES = {
    "factors": "The rating factors",
    "own": "The own table",
    "standard": "The standard table",
    "forecast": "The forecast",
}
EXACT, BIRTH_YEAR = "exact", "birth-year"
MOST_GUARANTEE = 60
# The numbers of payments a year that can be valued.
FREQUENCIES = (*range(1, 15), 24, 26, 52)
# The months, from 1, in which a monthly pension with so many payments a year is paid twice.
EXTRA_MONTHS = {13: (12,), 14: (6, 12)}


def _has_a_spouse(form: Form) -> bool:
    return form.study.pension.spouse_age is not None


def _has_records(form: Form) -> bool:
    return bool(form.study.records)


class Pension(Options):
    """One contract, on one life or two. Its age, term and deferral are those of the valuation."""

    member: str | None = setting(
        None,
        "The population whose rates the life takes, by its label or its sex; by default the total, or the first.",
        label="Life of",
        panel=Panel.CONTRACT,
    )
    months: float = setting(
        0.0, "Months since the last birthday.", ge=0, lt=12, label="And months", panel=Panel.CONTRACT
    )
    benefit: Literal["annuity", "insurance"] = setting(
        "annuity",
        "An annuity pays while the life lasts. Insurance pays once, at the end of the period of death.",
        choices={"annuity": "A pension", "insurance": "Insurance on death"},
        panel=Panel.CONTRACT,
    )
    amount: float = setting(
        1.0, "A year's payments, or the sum insured.", gt=0, le=1e15, label="Amount a year", panel=Panel.CONTRACT
    )
    frequency: int = setting(
        1, "Payments a year: 1 to 14, 24, 26 or 52.", ge=1, le=52, label="Payments a year", panel=Panel.CONTRACT
    )
    spacing: Literal["calendar", "even"] = setting(
        "calendar",
        "By the calendar, 13 payments are monthly with an extra one in December, and 14 have another in June.",
        label="Their spacing",
        choices={"calendar": "Monthly, with extra payments", "even": "Even"},
        panel=Panel.CONTRACT,
        when=lambda form: form.study.pension.frequency in EXTRA_MONTHS,
    )
    timing: Literal["advance", "arrears"] = setting(
        "advance",
        "Whether a payment falls at the start of its period, or at the end.",
        label="Paid",
        choices={"advance": "In advance", "arrears": "In arrears"},
        panel=Panel.CONTRACT,
    )
    guarantee: float = setting(
        0.0,
        "Years that are paid whatever happens, once the pension has started.",
        ge=0,
        le=MOST_GUARANTEE,
        label="Guaranteed, years",
        panel=Panel.CONTRACT,
    )
    indexation: float = setting(
        0.0,
        "The rise on each anniversary of the valuation, as a fraction.",
        ge=-0.1,
        le=0.2,
        label="Yearly increase, %",
        percent=True,
        panel=Panel.CONTRACT,
    )
    spouse_age: float | None = setting(
        None,
        "The second life's exact age.",
        ge=0,
        le=130,
        label="Spouse's age",
        placeholder="no spouse",
        panel=Panel.CONTRACT,
    )
    reversion: float = setting(
        0.0,
        "The share that goes on to a surviving spouse, as a fraction.",
        ge=0,
        le=1,
        label="Spouse's share, %",
        percent=True,
        panel=Panel.CONTRACT,
    )
    spouse_sex: Literal["other", "same"] = setting(
        "other",
        "The second life's sex.",
        label="Spouse's sex",
        choices={"other": "The other", "same": "The same"},
        panel=Panel.CONTRACT,
        when=_has_a_spouse,
    )
    lives: Literal["member", "joint", "last-survivor"] = setting(
        "member",
        "The contract runs while the member lives, while both do, or while either does.",
        label="Runs while",
        choices={"member": "The member lives", "joint": "Both live", "last-survivor": "Either lives"},
        panel=Panel.CONTRACT,
        when=lambda form: _has_a_spouse(form) or form.study.pension.lives != "member",
    )

    @field_validator("frequency")
    @classmethod
    def _a_known_frequency(cls, frequency: int) -> int:
        if frequency not in FREQUENCIES:
            raise ValueError(f"The frequency is 1 to 14, 24, 26 or 52 payments a year; got {frequency}.")
        return frequency


class Pricing(Options):
    """When a book is valued, on which basis, and what that is compared with."""

    date: str | None = setting(
        None,
        "A book's valuation date, as 2024-12-31.",
        label="Valuation date",
        placeholder="yyyy-mm-dd",
        panel=Panel.BOOK,
    )
    by: Names = setting(
        (), "What to group a book's value by: sex, age_band, status, or one of its columns.",
        label="Value by", key="value_by", panel=Panel.BOOK,
    )  # fmt: skip
    basis: Literal["own", "standard", "forecast", "factors"] | None = setting(
        None,
        "The basis of the value; by default the first that there is of a book's rating factors, the own table, the "
        "standard table and the forecast.",
        label="Value on",
        key="value_on",
        panel=Panel.COMPARE,
    )
    spouse_basis: Literal["own", "standard", "forecast"] | None = setting(
        None,
        "The spouses' basis; by default the members', for the spouse's sex as a whole.",
        label="Spouses on",
        panel=Panel.COMPARE,
        when=lambda form: form.part != "pension" or _has_a_spouse(form),
    )
    own_multiplier: float = setting(
        1.0,
        "For a value on the own table or the rating factors, its q is multiplied by this.",
        gt=0,
        le=100,
        label="Own table: multiplier of q",
        when=_has_records,
    )
    own_age_shift: int = setting(
        0,
        "For a value on the own table or the rating factors, a life aged x takes its rate at x plus this.",
        ge=-30,
        le=30,
        label="Own table: age shift",
        when=_has_records,
    )
    versus: str | None = setting(
        None,
        "The waterfall's earlier basis: factors, own, standard, forecast or a model of the contest; by default the "
        "next one.",
        label="Change from",
        panel=Panel.COMPARE,
    )
    versus_interest: float | None = setting(
        None,
        "The waterfall's earlier flat rate, as a fraction; by default the interest does not change.",
        gt=-0.2,
        lt=1,
        label="Its interest, %",
        placeholder="the same",
        percent=True,
        panel=Panel.COMPARE,
    )
    calendar: Literal["exact", "birth-year"] | None = setting(
        None,
        "Which years' rates a life takes: those of the two years in which it has each age, by its day of birth; or "
        "q(x, B + x) for all who are born in the year B. By default it is exact, except on a table by year of birth.",
        label="Rates go by",
        choices={
            "": "The day of birth, unless the table is by year",
            EXACT: "The day of birth",
            BIRTH_YEAR: "The year of birth",
        },
    )
    paths: int = setting(
        2000, "Simulated paths behind the distribution.", ge=200, le=20_000, label="Simulated paths", key="value_paths"
    )

    @field_validator("date", mode="before")
    @classmethod
    def _a_date(cls, value: object) -> str | None:
        return iso_date(value, "the valuation date")
