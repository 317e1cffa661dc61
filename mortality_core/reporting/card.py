"""A card: one figure or table, with its title, its reading aid and its numbers.

Cards serve programs as well as people, so they name models on purpose:

- In a title, an aid or a figure, a model is marked with `model_name`. A page then shows its title
  (`typesetting.for_people`), while `Results.figures` and the plots give its code name.
- `table` is for people alone, and a pandas column forgets marks, so it holds titles (`model_titles`).
- `numbers` is the card's CSV, and holds code names.
"""

import re
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from mortality_core._util.drawing.theme import Figure
from mortality_core._util.findings import Finding
from mortality_core.reporting.wording import title_of

MOST_ROWS = 125
# What a table shows in place of a missing value.
DASH = "–"


@dataclass(frozen=True, eq=False)
class Card:
    """One figure or table of a page. A card shows its figure and its table; with neither, it shows its numbers."""

    name: str
    title: str
    aid: str
    numbers: pd.DataFrame
    figure: Figure | None = None
    table: pd.DataFrame | None = None
    wide: bool = False
    # A warning that goes wherever the numbers go.
    stamp: str = ""
    # For each of the table's rows, the model that it offers to use; empty for none.
    offers: tuple[str, ...] = ()
    # Figures to set large, above the table: a caption, the figure, and a line under it.
    headlines: tuple[tuple[str, str, str], ...] = ()
    # What was found in drawing it. A page shows these above its cards.
    warnings: tuple[Finding, ...] = ()

    @property
    def shows_a_table(self) -> bool:
        return self.table is not None or not self.figure

    @property
    def whole_table(self) -> pd.DataFrame:
        return self.numbers if self.table is None else self.table

    @property
    def shown(self) -> pd.DataFrame:
        """The rows of the table that a page has room for."""
        return self.whole_table.head(MOST_ROWS)


def cell_text(value: Any) -> str:
    """Return a table's cell as text: a dash for a missing value, and five significant digits for a number."""
    if isinstance(value, str):
        return value
    if pd.isna(value) or np.isinf(value):
        return DASH
    if isinstance(value, bool | np.bool_):
        return "yes" if value else "no"
    if isinstance(value, int | np.integer):
        return f"{value:,}" if abs(int(value)) > 9999 else str(value)
    if abs(value) >= 10_000:
        return f"{value:,.0f}"
    if value == 0:
        return "0"
    if abs(value) < 1e-3:
        return f"{value:.4e}".replace("e-0", "e-")
    return f"{value:#.5g}"


def formatted(value: Any, form: str) -> str:
    """Return a number in a format such as '.2f', or a dash if it is missing."""
    return DASH if pd.isna(value) else f"{value:{form}}"


def percent(values: pd.Series, digits: int = 0, sign: str = "") -> pd.Series:
    """Return fractions as percentages. With the sign '+', a rise shows its sign too."""
    return values.map(lambda value: formatted(value, f"{sign}.{digits}%"))


def money(values: Any, total: float, sign: str = "") -> list[str]:
    """Return amounts as text, with as many decimals as the total needs to show six digits."""
    decimals = int(np.clip(5 - np.floor(np.log10(max(abs(total), 1))), 0, 4))
    return [formatted(value, f"{sign},.{decimals}f") for value in values]


def heading_of(column: str) -> str:
    """Return a column's name as a heading: 'age_band' gives 'Age band'. A user's 'Plan ID' stays as it is."""
    if not re.fullmatch(r"[a-z0-9_]+", column):
        return column
    return column.replace("_", " ").capitalize()


def model_titles(models: pd.Series) -> pd.Series:
    """Return the titles for a column of models' code names."""
    return models.map(title_of)
