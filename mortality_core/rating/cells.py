"""Records summed into the cells of a factor model: by sex, five years of age, and each factor's class.

The expected deaths are summed day by day at the reference's own ages and years, so wide cells cost little accuracy.
For the held-out deviance, the cells are also split by half of the lives, and into the earlier and the later years.
"""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
import pandas as pd

from mortality_core._util.arrays import Floats, Ints, ratio, sums_by
from mortality_core._util.errors import MortalityError, listing
from mortality_core.actuarial.bases.basis import hazard
from mortality_core.experience.cells import BAND_WIDTH
from mortality_core.experience.expected import Expected
from mortality_core.experience.exposure import read_only
from mortality_core.experience.lives import Lives
from mortality_core.experience.projection import cut_year_of
from mortality_core.experience.relations import AGES
from mortality_core.experience.window import window_of
from mortality_core.rating.candidates import Classed, retirements
from mortality_core.rating.factors import YEARS_RETIRED
from mortality_core.settings.rating import DURATION

_MOST_SUMS = 80_000_000
_ADVICE = "Try fewer factors at a time, or merge some levels."


def too_many_cells(names: Sequence[str]) -> MortalityError:
    return MortalityError(f"{listing(names)} have too many combinations of levels to be fitted together. {_ADVICE}")


@dataclass(frozen=True, eq=False)
class FactorCells:
    """`keys` has each cell's sex, band, half, is_later, and its class under each factor as `class of <name>`.

    `sums` has its measures. A sex is a position in `sexes`. `mean_ages` has, over (sex, band), the exact age at which
    the expected deaths fall on average. `cut_year` is the last of the earlier years, if there are later ones.
    """

    keys: pd.DataFrame
    sums: pd.DataFrame
    sexes: tuple[str, ...]
    mean_ages: Floats
    cut_year: int | None

    def __len__(self) -> int:
        return len(self.sums)

    def classes(self, name: str) -> Ints:
        return self.keys[f"class of {name}"].to_numpy()

    @cached_property
    def sex(self) -> Ints:
        return self.keys["sex"].to_numpy()

    @cached_property
    def ages(self) -> Floats:
        """The exact age that stands for each cell."""
        return self.mean_ages[self.sex, self.keys["band"].to_numpy()]

    @property
    def deaths(self) -> Floats:
        return self.sums["deaths"].to_numpy()

    @property
    def expected(self) -> Floats:
        return self.sums["expected"].to_numpy()

    def where(self, chosen: pd.Series) -> "FactorCells":
        return replace(self, keys=self.keys[chosen], sums=self.sums[chosen])

    def by(self, names: Sequence[str]) -> "FactorCells":
        """Return the cells summed by sex, band and these factors alone."""
        keys = self.keys[["sex", "band", *(f"class of {name}" for name in names)]]
        cell, firsts = _combinations([column.to_numpy() for _, column in keys.items()])
        sums = {name: sums_by(cell, column, len(firsts)) for name, column in self.sums.items()}
        return replace(self, keys=keys.iloc[firsts].reset_index(drop=True), sums=pd.DataFrame(sums))


def _combinations(codes: Sequence[Ints]) -> tuple[Ints, Ints]:
    """Return each row's position among the combinations of these codes, and one row that has each combination."""
    combined = np.zeros(len(codes[0]), dtype=np.int64)
    for column in codes:
        if combined.max(initial=0) > 2**40:
            combined = pd.factorize(combined)[0]
        combined = combined * (int(column.max(initial=0)) + 1) + column
    positions, distinct = pd.factorize(combined, sort=True)
    rows = np.zeros(len(distinct), dtype=np.int64)
    rows[positions] = np.arange(len(positions))
    return positions, rows


def _hazards(study: Expected, sexes: Sequence[str], years: Ints, *, has_issues: bool) -> Floats:
    """Return the reference's hazard over (sex, year, age, policy year), with 0 outside the study."""
    basis, frame = study.basis, study.frame
    hazards = np.zeros((len(sexes), len(years), len(AGES), basis.select_years + 1))
    for position, sex in enumerate(sexes):
        cells = frame[frame["sex"] == sex]
        ages = np.arange(cells["age"].min(), min(cells["age"].max(), AGES[-1]) + 1)
        studied = np.unique(cells["year"]) if "year" in cells else years
        grid = np.ix_(studied, ages, np.arange(basis.select_years + 1))
        # A table that was read with a policy year has all the lives in that year, unless their own is known.
        durations = basis.policy_year if basis.policy_year and not has_issues else grid[2]
        q = basis.q(int(cells["row"].iloc[0]), grid[1], grid[0], durations)
        hazards[position][grid[0] - years[0], grid[1], grid[2]] = np.nan_to_num(hazard(q))
    return hazards


def _halves(lives: Lives) -> Ints:
    """Return each spell's half of the lives. It goes by the date of birth, so that one life's spells stay together."""
    if not lives.has_dates:
        return np.arange(len(lives.spells)) % 2
    return (pd.util.hash_array(lives.spells["birth"].to_numpy()) % 2).astype(np.int64)


def _mean_ages(study: Expected, sexes: Sequence[str], band_of: Ints) -> Floats:
    frame = study.frame
    ages = np.minimum(frame["age"].to_numpy(), AGES[-1])
    expected = (frame["exposure"] * frame["hazard"]).to_numpy() + 1e-12
    weights, moments = np.zeros((2, len(sexes), band_of.max() + 1))
    places = (pd.Index(sexes).get_indexer(frame["sex"]), band_of[ages])
    np.add.at(weights, places, expected)
    np.add.at(moments, places, expected * (ages + 0.5))
    # This serves a band in which only the select rates cover a sex.
    middles = pd.Series(AGES + 0.5).groupby(band_of).median().to_numpy()
    return np.where(weights > 0, ratio(moments, weights, 0.0), middles)


def count_cells(lives: Lives, study: Expected, classed: Classed) -> FactorCells:
    """Sum the records over the sexes, the years and the ages that `study` has, by the candidates' classes."""
    # Imported here, so that only a count waits for the compiler.
    from mortality_core.experience.counting import FIRST_YEAR, NEW_YEARS
    from mortality_core.rating import counting as loop

    spells, frame = lives.spells, study.frame
    names = [candidate.name for candidate in classed.candidates]
    sexes = tuple(sorted(frame["sex"].unique()))
    sex = pd.Index(sexes).get_indexer(spells["sex"].cat.categories)[spells["sex"].cat.codes.to_numpy()]
    of_spells = {"sex": np.maximum(sex, 0), "half": _halves(lives)}
    of_spells |= {f"class of {name}": classes for name, classes in classed.classes.items()}
    lines, firsts = _combinations(list(of_spells.values()))

    years = np.array([study.basis.usual_year or 0])
    if lives.has_dates:
        years = np.arange(frame["year"].min(), frame["year"].max() + 1)
    cut_year = cut_year_of(frame.get("year", ()))
    period_of = (years > (cut_year or years[-1])).astype(np.int64)
    band_of = np.clip(AGES, frame["age"].min(), frame["age"].max()) // BAND_WIDTH - frame["age"].min() // BAND_WIDTH
    starts = YEARS_RETIRED if DURATION in names else (0,)
    class_of = np.searchsorted(starts, np.arange(max(starts[-1], study.basis.select_years) + 1), "right") - 1
    shape = (len(firsts), period_of.max() + 1, band_of.max() + 1, len(starts), len(loop.MEASURES))
    if np.prod(shape) > _MOST_SUMS:
        raise too_many_cells(names)

    zeros = np.zeros(len(spells))
    births, amounts = (spells[name].to_numpy() if name in spells else zeros for name in ("birth", "amount"))
    times = (spells[name].to_numpy() for name in ("entry", "exit", "died"))
    columns = (lines, sex, births, retirements(lives) if len(class_of) > 1 else zeros + np.nan, *times, amounts)
    window, _ = window_of(lives, study.cells.counting)
    calendar = (NEW_YEARS, int(years[0]) - FIRST_YEAR) if lives.has_dates else (np.zeros(0), 0)
    sums = np.zeros(shape)
    hazards = _hazards(study, sexes, years, has_issues=bool(lives.has_issues))
    loop.count(sums, tuple(map(read_only, columns)), tuple(window), hazards, (period_of, band_of, class_of), *calendar)

    line, period, band, retired = np.nonzero(sums[..., 0] + sums[..., 1])
    keys = {name: codes[firsts][line].astype(np.int16) for name, codes in of_spells.items()}
    keys |= {"band": band.astype(np.int16), "is_later": period == 1, f"class of {DURATION}": retired.astype(np.int16)}
    measures = pd.DataFrame(sums[line, period, band, retired], columns=list(loop.MEASURES))
    return FactorCells(pd.DataFrame(keys), measures, sexes, _mean_ages(study, sexes, band_of), cut_year)
