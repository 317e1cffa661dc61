"""A standard table as a basis: rates by age, perhaps by year or by duration, and perhaps with improvements.

With i the improvement at age x in year u, and b the base year,

    exponential     q(x, t) = q(x, b) exp(-Σ i(x, u))          for u = b + 1 ... t
    compound        q(x, t) = q(x, b) Π (1 - i(x, u))

Before b the same factors divide. A scale's first and last years hold beyond them, its first age holds below it, and
there is no improvement above its last age. A select rate is that of the age at entry, x - duration + 1.

See docs/methods.md#bases.
"""

import hashlib
import re
from dataclasses import dataclass
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from mortality_core._util.arrays import Floats, Ints
from mortality_core._util.findings import Finding, Severity, as_notes
from mortality_core._util.stored_messages import stored
from mortality_core.actuarial.bases.basis import RateBasis
from mortality_core.data.mortality_data import Population

# The published tables that are meant for a year of birth, though they come as a base table and improvements.
_GENERATIONAL = re.compile(r"(?<![A-Za-z])(PER[MF]?|TG[HF]|DAV ?2004 ?R|AV(Ö|OE|Oe) ?2005 ?R)(?![A-Za-z])")


class _Grid(NamedTuple):
    """Values over (age, step), from a first age and a first step. A step is a year or a duration."""

    values: Floats
    first_age: int
    first_step: int

    def at(self, ages: Ints, steps: Ints) -> Floats:
        """Return the values at these ages and steps, with NaN outside the grid."""
        rows = ages - self.first_age
        columns = steps - self.first_step
        height, width = self.values.shape
        inside = (rows >= 0) & (rows < height) & (columns >= 0) & (columns < width)
        return np.where(inside, self.values[np.clip(rows, 0, height - 1), np.clip(columns, 0, width - 1)], np.nan)

    @property
    def last_step(self) -> int:
        return self.first_step + self.values.shape[1] - 1


@dataclass(eq=False)
class StandardTable(RateBasis):
    """The basis of a published table.

    `cells` has sex, kind (ultimate, select or improvement), age, step and value. A step of 0 holds in all years.
    `notes` are messages, or notes as any format stores them: `StandardTable(cells=cells, **facts)` restores a table.
    """

    name: str
    cells: pd.DataFrame
    base_year: int | None = None
    formula: str | None = None
    notes: tuple[str, ...] = ()
    policy_year: int | None = None
    # Whether its file is laid out by year of birth.
    by_birth: bool = False

    def __post_init__(self) -> None:
        self.notes = tuple(as_notes(self.notes))
        self.populations = tuple(Population(self.name, sex) for sex in self.cells["sex"].unique())
        steps = self.cells.groupby("kind")["step"].max()
        self.select_years = int(steps.get("select", 0))
        self.usual_year = self.base_year or self._last_whole_year() or None

    def _last_whole_year(self) -> int:
        """Return the last year that has rates at most ages. A table by year of birth runs on with the oldest alone."""
        ultimate = self.cells[self.cells["kind"] == "ultimate"]
        ages = ultimate.groupby("step")["value"].count()
        return int(ages.index[ages > ages.max() / 2].max())

    @property
    def warnings(self) -> tuple[Finding, ...]:
        return tuple(note for note in as_notes(self.notes) if note.severity != Severity.NOTE)

    @property
    def is_by_birth(self) -> bool:
        return self.by_birth or (self.usual_year is not None and _GENERATIONAL.search(self.name) is not None)

    @property
    def facts(self) -> dict[str, Any]:
        """All that the table is made of beside its `cells`, as JSON."""
        notes = [stored(note) for note in self.notes]
        facts = {"name": self.name, "base_year": self.base_year, "formula": self.formula, "notes": notes}
        unusual = {"policy_year": self.policy_year, "by_birth": self.by_birth}
        return facts | {name: fact for name, fact in unusual.items() if fact}

    @cached_property
    def fingerprint(self) -> str:
        """A hash of the table. Only the words of its notes count, so it is the same from every stored format."""
        facts = self.facts | {"notes": [str(note) for note in self.notes]}
        return hashlib.sha256((repr(facts) + self.cells.to_csv(index=False)).encode()).hexdigest()

    @cached_property
    def _grids(self) -> dict[Any, _Grid]:
        """The cells as a grid for each (sex, kind)."""
        grids = {}
        for key, rows in self.cells.groupby(["sex", "kind"]):
            ages, steps = rows["age"].to_numpy(), rows["step"].to_numpy()
            values = np.full((np.ptp(ages) + 1, np.ptp(steps) + 1), np.nan)
            values[ages - ages.min(), steps - steps.min()] = rows["value"]
            grids[key] = _Grid(values, int(ages.min()), int(steps.min()))
        return grids

    def age_span(self, row: int) -> tuple[int, int]:
        sex = self.populations[row].sex
        ultimate = self._grids[sex, "ultimate"]
        first = min(ultimate.first_age, self._grids.get((sex, "select"), ultimate).first_age)
        return first, ultimate.first_age + len(ultimate.values) - 1

    def _q(self, row: int, ages: Ints, years: Ints, durations: Ints) -> Floats:
        sex = self.populations[row].sex
        ultimate = self._grids[sex, "ultimate"]
        select = self._grids.get((sex, "select"))
        scale = self._grids.get((sex, "improvement"))
        by_year = ultimate.first_step > 0
        # Beyond its last year, a table by year has rates only if it has improvements.
        steps = years if by_year and scale is None else np.minimum(years, ultimate.last_step)
        q = ultimate.at(ages, steps)
        if select is not None:
            select_q = select.at(ages - durations + 1, durations)
            q = np.where(np.isnan(select_q), q, select_q)
        if scale is None:
            return q
        if by_year:
            # A table by year is improved only beyond its last year.
            factor = self._reduction(scale, ages, np.maximum(years, ultimate.last_step), ultimate.last_step)
        else:
            factor = self._reduction(scale, ages, years, self.base_year or 0)
        return np.where(q == 1, 1.0, np.minimum(q * factor, 1))

    def _reduction(self, scale: _Grid, ages: Ints, years: Ints, base: int) -> Floats:
        """Return the factors by which the improvements take q from the base year to these years."""
        span = np.arange(min(years.min(), base), max(years.max(), base) + 1)
        yearly = np.nan_to_num(scale.values[:, np.clip(span, scale.first_step, scale.last_step) - scale.first_step])
        log_factors = np.cumsum(-yearly if self.formula == "exponential" else np.log1p(-yearly), axis=1)
        # A row of zeros for the ages above the scale.
        log_factors = np.vstack([log_factors, np.zeros(len(span))])
        rows = np.clip(ages - scale.first_age, 0, len(scale.values))
        return np.exp(log_factors[rows, years - span[0]] - log_factors[rows, base - span[0]])
