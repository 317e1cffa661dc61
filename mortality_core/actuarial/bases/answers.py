"""What a user can tell the reader of a standard table."""

from typing import Literal

from mortality_core.data.readers.answers import ReadOptions
from mortality_core.rows.answers import Answers
from mortality_core.settings.declaration import setting


class StandardAnswers(Answers):
    """Answers for what a standard table's files do not say themselves."""

    table: str | None = setting(None, "Which of the files' tables to take, by its name.", label="Table")
    scale: str | None = setting(
        None,
        "Which of the files' improvement scales to take, or none.",
        label="Improvements",
        flag="--improvement-scale",
    )
    base_year: int | None = setting(
        None, "The year whose rates the table gives, unimproved.", label="Base year", ge=1800, le=2200
    )
    formula: Literal["exponential", "compound"] | None = setting(
        None,
        "How an improvement i acts over n years: exp(-i n), or (1 - i)^n.",
        label="Over n years, q is multiplied by",
        choices={"exponential": "exp(−i n)", "compound": "(1 − i)ⁿ"},
    )
    improvements_are: Literal["falls", "changes", "percent-falls", "percent-changes", "factors"] | None = setting(
        None,
        "How the scale writes a fall of 1.5% a year: falls (0.015), changes (-0.015), percent-falls (1.5), "
        "percent-changes (-1.5) or factors (0.985).",
        label="A fall of 1.5% a year is written",
        choices={
            "falls": "0.015",
            "changes": "−0.015",
            "percent-falls": "1.5",
            "percent-changes": "−1.5",
            "factors": "0.985",
        },
    )


class TableAnswers(ReadOptions, StandardAnswers):
    """Answers for a standard table, together with those for the reader of mortality data, which finds its numbers."""
