"""A portfolio's own table: the reference, moved by δ at each age as one of the methods fits it.

δ's error is its mean squared error under the credibility posterior, so it holds a method's wrong shape as well as
chance.

See docs/methods.md#own-table.
"""

from dataclasses import replace
from functools import cached_property

import numpy as np
import pandas as pd

from mortality_core._util.arrays import Ints, ratio
from mortality_core._util.errors import ModelError, listing
from mortality_core._util.findings import Finding, FindingKind, Remedy, Severity
from mortality_core._util.messages import Message, either
from mortality_core.data.mortality_data import Population
from mortality_core.experience.cells import WHOLE_PORTFOLIO
from mortality_core.experience.expected import Expected, people
from mortality_core.experience.held_out import FALLBACK, CellsOfSex, cells_by_sex, league_of_methods
from mortality_core.experience.related import RelatedRates, Relation
from mortality_core.experience.relations import AGES, log_ratio, posterior
from mortality_core.rows.labels import joined_labels
from mortality_core.settings.portfolio import METHODS, Graduating

# What `OwnRates.row_of` gives for a cell that belongs to none of the table's populations.
NO_POPULATION = -1
_FEW_DEATHS = 100

FEW_PORTFOLIO_DEATHS = FindingKind(
    "few-portfolio-deaths",
    Severity.CAUTION,
    "Portfolio",
    f"An own table rests on under {_FEW_DEATHS} deaths for a sex.",
)
USE_CREDIBILITY = Remedy("Use credibility", {"portfolio.method": FALLBACK})


def _relations_of(cells: CellsOfSex, method: str) -> dict[Population, Relation]:
    """Fit δ to one sex. The GLM gives a population for each group, and any other method one for the whole."""
    counts = cells.counts()
    try:
        delta = log_ratio(method, counts)
    except ModelError as error:
        reason = str(error).rstrip(".")
        failure = f"There is no table by {method} for the {people(cells.sex)}: {reason}."
        raise ModelError(Message(failure, " Try ", either("auto", "the recommended method"), ".")) from None
    by_group = method == "glm" and len(cells.groups) > 1
    fitted = counts.expected * np.exp(delta)
    # Each group's distance from the whole, which does not depend on age.
    distances = delta[:, 0] - fitted.sum(1) @ delta[:, 0] / fitted.sum()
    mode, root = posterior(counts.pooled[0], np.exp(distances) @ counts.expected)
    relations = {}
    for group in range(len(cells.groups) if by_group else 1):
        if by_group:
            name = joined_labels(cells.groups.iloc[group])
            group_error = np.sqrt(max(ratio(1, fitted[group].sum(), 1.0) - 1 / fitted.sum(), 0))
        else:
            name = WHOLE_PORTFOLIO
            group_error = 0.0
        shape_error = mode + distances[group] - delta[group]
        errors = np.column_stack([root, shape_error, np.full(len(AGES), min(group_error, 1))])
        relations[Population(name, cells.sex)] = Relation(cells.reference_row, cells.middle_year, delta[group], errors)
    return relations


def usual_year_of(study: Expected) -> int | None:
    """Return the year of a table that is made from this study, when none is asked for."""
    if "year" in study.frame and not study.basis.is_uncertain:
        return int(study.frame["year"].max())
    return study.basis.usual_year


class OwnRates(RelatedRates):
    """A portfolio's own table. `study` is the experience that it was made from, and `reference` that one's basis."""

    def __init__(self, study: Expected, settings: Graduating) -> None:
        self.study = study
        self.settings = settings
        self._sexes = cells_by_sex(study, settings.amounts)
        self.method = self.recommended if settings.method == "auto" else settings.method
        super().__init__(Message("own table on ", study.basis.name), study.basis, self._relations(self._sexes))
        if self.populations[0].name != WHOLE_PORTFOLIO:
            self.named_by = tuple(study.cells.groups)
            # A spouse is in none of the member's groups.
            pooled = [replace(cells, group=0 * cells.group, groups=pd.DataFrame(index=[0])) for cells in self._sexes]
            self.spouses = RelatedRates(self.name, study.basis, self._relations(pooled))
        self.usual_year = usual_year_of(study)
        self.notes = (*study.notes, self._note_on_bands())

    def _relations(self, sexes: list[CellsOfSex]) -> dict[Population, Relation]:
        return {key: relation for cells in sexes for key, relation in _relations_of(cells, self.method).items()}

    @cached_property
    def _league(self) -> pd.DataFrame:
        return league_of_methods(self._sexes)

    @property
    def league(self) -> pd.DataFrame:
        """Each method's deviance on held-out cells, as a copy that the caller may change."""
        return self._league.copy()

    @property
    def recommended(self) -> str:
        return str(self._league["method"][self._league["recommended"]].iloc[0])

    @property
    def explanation(self) -> str:
        """The method in words, and why it was taken."""
        title, meaning = METHODS[self.method]
        weighted = " It is weighted by amounts." if self.settings.amounts else ""
        if self.settings.method != "auto":
            why = "You chose it."
        elif self.method == FALLBACK:
            why = "No other method predicts held-out deaths clearly better."
        else:
            why = "It predicts held-out deaths best, and clearly better than credibility."
        return f"Own table: {title}. {meaning} {why}{weighted}"

    def _note_on_bands(self) -> str:
        if self.reference.is_uncertain:
            return (
                "The own table's bands hold the level's uncertainty and the reference's trend's. They take the "
                "portfolio to follow that trend."
            )
        return Message(
            "The own table's bands hold the level's uncertainty only: ", self.reference.name, " states none of its own."
        )

    @property
    def warnings(self) -> tuple[Finding, ...]:
        study = self.study
        return (*study.cells.warnings, *study.warnings, *self._check_deaths(), *self.reference.warnings)

    def _check_deaths(self) -> list[Finding]:
        """Warn if a sex has too few deaths to say much of its level."""
        few_deaths = {cells.sex: cells.deaths.sum() for cells in self._sexes if cells.deaths.sum() < _FEW_DEATHS}
        if not few_deaths:
            return []
        counts = listing(f"the {people(sex)} ({deaths:.0f})" for sex, deaths in few_deaths.items())
        is_credibility = self.method == FALLBACK
        advice = "The table leans on the reference" if is_credibility else "Prefer the method credibility"
        return [
            FEW_PORTFOLIO_DEATHS.found(
                f"There are few deaths for {counts}. {advice}, and mind its bands.",
                populations=[label for row, label in enumerate(self.labels) if self.populations[row].sex in few_deaths],
                remedies=[] if is_credibility else [USE_CREDIBILITY],
            )
        ]

    def row_of(self, cells: pd.DataFrame) -> Ints:
        """Return each cell's population, or NO_POPULATION."""
        if self.named_by:
            names = cells[list(self.named_by)].astype("str").agg(joined_labels, axis=1)
        else:
            names = pd.Series(WHOLE_PORTFOLIO, cells.index)
        rows = {(population.name, population.sex): row for row, population in enumerate(self.populations)}
        return np.array([rows.get(key, NO_POPULATION) for key in zip(names, cells["sex"], strict=True)])
