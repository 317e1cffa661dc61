"""A factor model as a basis. Its populations are the sexes as a whole, and a book's lives are rated against those."""

from collections.abc import Mapping
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from mortality_core._util.errors import MortalityError, listing, unknown
from mortality_core._util.findings import Finding
from mortality_core._util.messages import Message
from mortality_core.actuarial.bases.basis import Adjusted, RateBasis, adjusted
from mortality_core.data.mortality_data import Population
from mortality_core.experience.cells import WHOLE_PORTFOLIO
from mortality_core.experience.related import RelatedRates, Relation
from mortality_core.experience.relations import AGES
from mortality_core.rating.factors import Categories, Factor
from mortality_core.rating.model import FactorModel


class RecordsUsed(NamedTuple):
    """The records that a model was fitted to."""

    name: str
    fingerprint: str
    simulated: bool


class FactorRates(RelatedRates):
    """The basis of a factor model.

    `places` has each sex's row in the reference, and its middle year. `variants` has, for each factor that was tried,
    the model that differs in that factor alone: without it if it is kept, and with it if it is not.
    """

    def __init__(
        self,
        reference: RateBasis,
        model: FactorModel,
        places: Mapping[str, tuple[int, int]],
        variants: Mapping[str, FactorModel],
        records: RecordsUsed | None = None,
        warnings: tuple[Finding, ...] = (),
    ) -> None:
        relations = {
            Population(WHOLE_PORTFOLIO, sex): Relation(*places[sex], *model.whole_by_age(position))
            for position, sex in enumerate(model.sexes)
        }
        super().__init__(Message("rating factors on ", reference.name), reference, relations, fitted_together=True)
        self.model = model
        self.variants = variants
        self.records = records
        self.rated_by = model.names
        self._warnings = warnings

    @property
    def warnings(self) -> tuple[Finding, ...]:
        return (*self._warnings, *self.reference.warnings)

    def of_life(self, levels: Mapping[str, Any]) -> RelatedRates:
        """Return the table of lives that have these levels. A factor that is not named is at its base."""
        for name in levels:
            if name not in self.rated_by:
                raise MortalityError(unknown("factor", name, self.rated_by))
        model = self.model
        columns = [factor.columns(np.array([_value_of(factor, levels)])) for factor in model.factors]
        relations = {}
        for sex, (population, whole) in enumerate(zip(self.populations, self.relations, strict=True)):
            design = model.design(sex, AGES, columns)
            relations[population] = whole._replace(
                log_ratio=design @ model.coefficients, error_root=design @ model.root
            )
        described = listing(f"{name} {level}" for name, level in levels.items()) or "the base levels"
        table = RelatedRates(
            Message(self.name, f", for {described}"), self.reference, relations, fitted_together=True, spouses=self
        )
        table.usual_year = self.usual_year
        return table


def table_of_life(basis: RateBasis, levels: Mapping[str, Any]) -> RateBasis:
    """Return the table of lives that have these levels, from a factor model under any adjustments."""
    if isinstance(basis, FactorRates):
        return basis.of_life(levels)
    if not isinstance(basis, Adjusted):
        raise MortalityError(Message(basis.name, " has no rating factors."))
    table = table_of_life(basis.basis, levels)
    return WithRemarksOf(adjusted(table, basis.multiplier, basis.age_shift), basis)


class WithRemarksOf(Adjusted):
    """Some rates with the warnings of the basis that they were taken from, which may be a saved one."""

    def __init__(self, rates: RateBasis, origin: RateBasis) -> None:
        super().__init__(rates, 1.0, 0)
        self.origin = origin

    @property
    def warnings(self) -> tuple[Finding, ...]:
        return self.origin.warnings


def _value_of(factor: Factor, levels: Mapping[str, Any]) -> float:
    if factor.name not in levels:
        return factor.base
    level = levels[factor.name]
    if factor.moves:
        raise MortalityError("The years since retirement change as a life ages, so they apply only to a book.")
    value = float(factor.values_of(pd.Series([str(level)], dtype="category"))[0])
    if isinstance(factor, Categories) and np.isnan(value):
        raise MortalityError(unknown(f"level of {factor.name}", str(level), factor.level_of))
    if not np.isfinite(value):
        raise MortalityError(f"The factor {factor.name} is a number; got {str(level)[:60]!r}.")
    return value
