"""The settings of a model with rating factors, and the label of a saved basis."""

from datetime import date as Date
from typing import Literal

from pydantic import field_validator, model_validator

from mortality_core.settings.base import Names, Options
from mortality_core.settings.declaration import Panel, setting
from mortality_core.settings.parsers import iso_date

# The two factors that are no column of groups.
AMOUNT, DURATION = "amount", "duration"
FACTOR_TITLES = {AMOUNT: "Size of the pension", DURATION: "Years since retirement"}


class Rating(Options):
    """Which rating factors are tried, how they enter, and which are kept."""

    by: Names = setting(
        (),
        "The factors to try: columns of the records, amount for the pension's size, or duration for the years since "
        "retirement. By default all that the records have.",
        label="Factors to try",
        key="factors",
        flag=None,
        panel=Panel.FACTORS,
    )
    include: Names = setting(
        (), "Factors to keep, whatever their test says.", label="Keep in any case", panel=Panel.FACTORS
    )
    exclude: Names = setting(
        (), "Factors to test and show, but to leave out of the basis.", label="Leave out", panel=Panel.FACTORS
    )
    numbers: Literal["curve", "bands"] = setting(
        "curve",
        "Whether a number such as the pension's size enters as a smooth curve, or in bands that are found for you.",
        label="Numbers enter as",
        choices={"curve": "A smooth curve", "bands": "Bands"},
        panel=Panel.FACTORS,
    )
    as_numbers: Names = setting(
        (), "Columns with few values that are numbers, and not codes.", label="Columns that are numbers"
    )
    as_categories: Names = setting(
        (), "Columns with many values that are codes, and not numbers.", label="Columns that are codes"
    )
    test_level: float = setting(
        0.05,
        "The chance that any factor with no effect is kept. The factors share it equally.",
        gt=0,
        le=0.5,
        label="Level of the factors' tests, %",
        percent=True,
    )

    @model_validator(mode="after")
    def _without_contradiction(self) -> "Rating":
        for name in set(self.include) & set(self.exclude):
            raise ValueError(f"The factor '{name}' is both kept and left out. Choose one.")
        for name in set(self.as_numbers) & set(self.as_categories):
            raise ValueError(f"The column '{name}' is given both as numbers and as codes. Choose one.")
        return self


class Label(Options):
    """What the one who saves a basis says of it."""

    name: str | None = setting(
        None, "The saved basis's name; by default that of its file, or of its rates.", max_length=120, flag="--name"
    )
    version: str = setting("1", "The saved basis's version.", min_length=1, max_length=40, flag="--basis-version")
    date: str = setting("", "The saved basis's date, as 2025-12-31; by default today.", flag="--basis-date")
    note: str = setting("", "A note to save with the basis, such as who approved it.", max_length=4000)

    @field_validator("date", mode="before")
    @classmethod
    def _a_date(cls, value: object) -> str:
        return iso_date(value or None, "the basis's date") or ""

    @property
    def dated(self) -> "Label":
        """The same label, with today's date if it has none."""
        return self.but(date=self.date or Date.today().isoformat())
