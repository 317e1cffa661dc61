"""What a user can tell the reader of a curve."""

import datetime
from typing import Any, Literal

from pydantic import field_validator

from mortality_core.data.readers.answers import ReadOptions
from mortality_core.rows.answers import Answers
from mortality_core.settings.declaration import setting


class CurveAnswers(Answers):
    """Answers for what a curve's file does not say itself."""

    sheet: str | None = setting(None, "The sheet that holds the curve.", label="Sheet", flag="--curve-sheet")
    name: str | None = setting(
        None, "The curve's name among several, such as its currency.", label="Curve", flag="--curve-name"
    )
    date: str | None = setting(
        None,
        "The curve's date. It chooses among several, and maturities that are dates count from it.",
        label="Date of the curve",
        example="2024-12-31",
        flag="--curve-date",
    )
    unit: Literal["fraction", "percent", "basis-points", "discount-factor"] | None = setting(
        None,
        "How the curve's numbers are written.",
        label="The curve's numbers are",
        choices={
            "fraction": "Fractions",
            "percent": "Per cent",
            "basis-points": "Basis points",
            "discount-factor": "Discount factors",
        },
        flag="--curve-unit",
    )
    rates: Literal["spot", "forward", "par"] | None = setting(
        None,
        "What the curve's rates are. A forward rate runs from the maturity before to its own.",
        label="The rates are",
        choices={"spot": "Spot rates", "forward": "Forward rates, up to each maturity", "par": "Par yields"},
        flag="--curve-rates",
    )
    compounding: Literal["yearly", "half-yearly", "quarterly", "monthly", "continuous"] | None = setting(
        None,
        "How the curve's rates are compounded. For par yields, it is also how often coupons are paid.",
        label="Compounding",
        choices={
            "yearly": "Yearly",
            "half-yearly": "Half-yearly",
            "quarterly": "Quarterly",
            "monthly": "Monthly",
            "continuous": "Continuous",
        },
        flag="--curve-compounding",
    )
    maturities: Literal["years", "months", "days"] | None = setting(
        None,
        "The unit of maturities that are bare numbers.",
        label="Maturities are in",
        choices={"years": "Years", "months": "Months", "days": "Days"},
        flag="--curve-maturities",
    )
    decimal: Literal[".", ","] | None = setting(
        None,
        "The curve's decimal mark.",
        label="Decimal mark",
        choices={".": "Point: 2.5", ",": "Comma: 2,5"},
        flag="--curve-decimal",
    )
    encoding: str | None = setting(
        None, "The curve's encoding, if it is not Unicode.", label="Encoding", flag="--curve-encoding"
    )

    @field_validator("sheet", "name", "date", mode="before")
    @classmethod
    def _as_text(cls, value: Any) -> Any:
        """Accept a date, and a number such as a year, which may name a sheet or a curve."""
        if isinstance(value, datetime.date):
            return value.isoformat()[:10]
        return str(value) if isinstance(value, int) else value

    @field_validator("encoding")
    @classmethod
    def _known_encoding(cls, value: str | None) -> str | None:
        return ReadOptions.of({"encoding": value}).encoding
