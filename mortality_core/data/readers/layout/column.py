"""One column of a table, as its role is being worked out."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
import pandas as pd

from mortality_core.data.readers.cells.sheet import Labels


@dataclass(eq=False)
class Column:
    """A column, with the role that its name suggests and the role that the user's `answer` gives it.

    `position` is None for labels that stand between the rows, as headings. `texts` is None for what are surely values.
    """

    position: int | None
    name: str
    texts: Labels | None
    numeric: bool = False
    named_role: str | None = None
    answer: str | None = None

    @property
    def count(self) -> int:
        """The number of distinct labels."""
        return len(self.texts.values) if self.texts else 0

    def share(self, test: Callable[[str], object]) -> float:
        """Return the share of the cells that pass the test, among those that are not empty."""
        if self.texts is None or len(self.texts.values) > 5000:
            return 0
        counts = np.bincount(self.texts.codes, minlength=len(self.texts.values))
        filled = [(count, text) for count, text in zip(counts, self.texts.values, strict=True) if text]
        return float(sum(count for count, text in filled if test(text)) / max(sum(count for count, _ in filled), 1))


def ages_per_label(column: Column, ages: Labels | None) -> float:
    if column.texts is None or ages is None:
        return 0
    return len(pd.unique(column.texts.codes.astype(np.int64) * len(ages.values) + ages.codes)) / column.count


def is_crossed(column: Column, ages: Labels | None) -> bool:
    """Tell whether the column's labels come with many ages each, as a year or a code does and a count does not."""
    return ages is None or ages_per_label(column, ages) >= max(len(ages.values) / 3, 1.5)
