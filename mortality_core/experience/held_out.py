"""The league of the methods that make an own table.

Each method is scored on cells that it has not seen, in five folds, by the Poisson deviance of their deaths.

See docs/methods.md#own-table.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np
import pandas as pd

from mortality_core._util.arrays import Bools, Floats, Ints
from mortality_core._util.errors import ModelError, MortalityError
from mortality_core.actuarial.bases.basis import hazard
from mortality_core.experience.expected import Expected, people
from mortality_core.experience.relations import AGES, RELATIONS, Counts, log_ratio
from mortality_core.experience.whittaker import poisson_deviance

# The method that is recommended, unless another leads it clearly.
FALLBACK = "credibility"
# A lead is clear at this many standard errors.
_CLEAR_LEAD = 2
_FOLDS = 5


@dataclass(frozen=True, eq=False)
class CellsOfSex:
    """The experience of one sex, whose population in the reference is `reference_row`.

    `group`, `age`, `fold`, `deaths` and `expected` run over the cells. `hazard` is the reference's in the middle year,
    by age. `groups` has a row of labels for each group.
    """

    sex: str
    reference_row: int
    middle_year: int
    group: Ints
    age: Ints
    fold: Ints
    deaths: Floats
    expected: Floats
    hazard: Floats
    groups: pd.DataFrame

    def counts(self, chosen: Bools | slice = slice(None)) -> Counts:
        """Sum the chosen cells by group and age."""
        deaths, expected = np.zeros((2, len(self.groups), len(AGES)))
        positions = (self.group[chosen], self.age[chosen])
        np.add.at(deaths, positions, self.deaths[chosen])
        np.add.at(expected, positions, self.expected[chosen])
        return Counts(deaths, expected, self.hazard, self.groups)

    @cached_property
    def _splits(self) -> list[tuple[Counts, Counts]]:
        """The training and test counts of each fold, which all methods share."""
        return [(self.counts(self.fold != fold), self.counts(self.fold == fold)) for fold in np.unique(self.fold)]

    def held_out_deviance(self, method: str) -> Floats:
        """Return a method's deviance for each group and age, in each fold."""
        scores = []
        for train, test in self._splits:
            if not train.expected.any():
                raise ModelError("there are too few cells to hold some out")
            deviance = poisson_deviance(test.deaths, test.expected * np.exp(log_ratio(method, train)))
            scores.append(deviance[test.expected > 0])
        return np.concatenate(scores)


def cells_by_sex(experience: Expected, by_amounts: bool) -> list[CellsOfSex]:
    """Return the cells of each sex that has any expected deaths."""
    if by_amounts and not experience.cells.has_amounts:
        raise MortalityError("The records have no amounts, so the table cannot be weighted by them.")
    reference = experience.basis
    sexes = []
    for sex, cells in experience.frame.groupby("sex", sort=False):
        deaths, exposure = _in_units_of_amount(cells, str(sex)) if by_amounts else (cells["deaths"], cells["exposure"])
        expected = (exposure * cells["hazard"]).to_numpy()
        if not expected.any():
            continue
        years = cells["year"].to_numpy() if "year" in cells else np.full(len(cells), reference.usual_year or 0)
        mean_year = years @ expected / expected.sum()
        middle_year = int(years[np.abs(years - mean_year).argmin()])
        row = int(cells["row"].iloc[0])
        ages = np.minimum(cells["age"].to_numpy(), AGES[-1])
        # A select table's young ages have no ultimate rate.
        hazards = pd.Series(hazard(reference.q(row, AGES, middle_year)))
        hazards = hazards.where(hazards > 0).bfill()
        group, groups = _groups_of(cells, experience.cells.groups)
        sexes.append(
            CellsOfSex(
                sex=str(sex),
                reference_row=row,
                middle_year=middle_year,
                group=group,
                age=ages,
                # Like a knight's moves, so that each fold has every age and every year.
                fold=(ages + 2 * years) % _FOLDS,
                deaths=deaths.to_numpy(dtype=float),
                expected=expected,
                hazard=hazards.to_numpy(),
                groups=groups,
            )
        )
    return sexes


def _in_units_of_amount(cells: pd.DataFrame, sex: str) -> tuple[pd.Series, pd.Series]:
    """Return deaths and exposure by amounts, in the unit that gives the deaths a Poisson count's variance."""
    expected_amount = cells["exposure_amount"] @ cells["hazard"]
    if not expected_amount:
        raise MortalityError(f"The amounts of the {people(sex)} are all 0.")
    unit = cells["exposure_amount_squared"] @ cells["hazard"] / expected_amount
    return cells["deaths_amount"] / unit, cells["exposure_amount"] / unit


def _groups_of(cells: pd.DataFrame, columns: list[str]) -> tuple[Ints, pd.DataFrame]:
    """Return each cell's group, and the groups' labels. Without columns there is one group."""
    if not columns:
        return np.zeros(len(cells), dtype=np.int64), pd.DataFrame(index=[0])
    group, labels = pd.MultiIndex.from_frame(cells[columns]).factorize(sort=True)
    return group, labels.to_frame(index=False, name=columns)


def league_of_methods(sexes: Sequence[CellsOfSex]) -> pd.DataFrame:
    """Return a row for each method, the best first.

    The columns are method, deviance, its lead over the fallback with that lead's standard_error, the failure that
    leaves a method without a score, and recommended.
    """
    scores = {}
    failures = {}
    for method in RELATIONS:
        try:
            scores[method] = np.concatenate([cells.held_out_deviance(method) for cells in sexes])
        except ModelError as error:
            failures[method] = str(error)
    rows = []
    for method in RELATIONS:
        row = {"method": method, "deviance": np.nan, "lead": np.nan, "standard_error": np.nan}
        if method in scores:
            leads = scores[FALLBACK] - scores[method]
            row["deviance"] = scores[method].sum()
            row["lead"] = leads.sum()
            row["standard_error"] = leads.std() * len(leads) ** 0.5
        row["failure"] = failures.get(method, "")
        rows.append(row)
    league = pd.DataFrame(rows).sort_values("deviance", kind="stable", ignore_index=True)
    is_clear = (league["lead"] > _CLEAR_LEAD * league["standard_error"]) & (league["lead"] > _CLEAR_LEAD)
    best = league["method"][is_clear].iloc[0] if is_clear.any() else FALLBACK
    return league.assign(recommended=league["method"] == best)
