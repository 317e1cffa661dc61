"""A card: one figure or table, with its title, its reading aid and its numbers."""

from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from mortality_core._util.drawing.theme import Figure

MOST_ROWS = 125


@dataclass(frozen=True, eq=False)
class Card:
    """It shows its figure and its table; with neither, its numbers. `stamp` is a warning that goes wherever they go."""

    name: str
    title: str
    aid: str
    numbers: pd.DataFrame
    figure: Figure | None = None
    table: pd.DataFrame | None = None
    wide: bool = False
    stamp: str = ""
    # For each of the table's rows, the model that it offers to use; empty for none.
    offers: tuple[str, ...] = ()
    # Figures to set large, above the table: a caption, the figure, and a line under it.
    headlines: tuple[tuple[str, str, str], ...] = ()

    @property
    def shows_a_table(self) -> bool:
        return self.table is not None or not self.figure

    @property
    def whole_table(self) -> pd.DataFrame:
        return self.numbers if self.table is None else self.table

    @property
    def shown(self) -> pd.DataFrame:
        return self.whole_table.head(MOST_ROWS)


def cell_text(value: Any) -> str:
    """A dash for a missing value; five significant digits for a number."""
    if isinstance(value, str):
        return value
    if pd.isna(value) or np.isinf(value):
        return "–"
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


def percent(values: pd.Series, digits: int = 0, sign: str = "") -> pd.Series:
    return values.map(lambda value: "–" if pd.isna(value) else f"{value:{sign}.{digits}%}")
