"""Contracts valued on a source, with that source's warnings."""

from contextlib import suppress
from dataclasses import dataclass, field, replace
from functools import cached_property, partial
from typing import Any, NamedTuple

from mortality_core._util.errors import MortalityError, listing, unknown
from mortality_core._util.findings import Finding, as_notes
from mortality_core._util.messages import Message
from mortality_core.actuarial.bases.basis import RateBasis, adjusted
from mortality_core.actuarial.valuation import Valuer
from mortality_core.data.mortality_data import SIMULATED_NOTICE, Population
from mortality_core.pensions.capital import RunOff
from mortality_core.pensions.contracts import Contracts
from mortality_core.pensions.discount import Discount
from mortality_core.pensions.lines import lines_on
from mortality_core.pensions.paths import forecast_behind, projection_behind
from mortality_core.pensions.value import Value
from mortality_core.settings.valuation import Valuation
from mortality_core.study.document import StudyDocument
from mortality_core.study.experience_run import as_basis
from mortality_core.study.forecast_run import ForecastRun
from mortality_core.study.valuation_run import Source, table_warnings
from mortality_core.year_end.rolling import LinesFor


class Adjustment(NamedTuple):
    """A multiplier of a basis's q, and a shift of its ages."""

    multiplier: float = 1.0
    age_shift: int = 0


AS_IT_IS = Adjustment()


def adjustment_of(study: StudyDocument, *, on_own_table: bool) -> Adjustment:
    """Return the Study's adjustment of the own table, or that of any other basis.

    The own table has a pair of its own, since the other pair is in the basis that it is made from.
    """
    if on_own_table:
        return Adjustment(study.pricing.own_multiplier, study.pricing.own_age_shift)
    return Adjustment(study.portfolio.multiplier, study.portfolio.age_shift)


@dataclass(frozen=True, eq=False)
class ValueRun:
    """A value, with the source and the closure that gave its rates, and what was asked for: a population, and a
    source for the spouses."""

    value: Value
    source: Source
    population: str | None = None
    closure: str = "anchored"
    spouse_source: Source | None = None
    # The lines of other contracts on the same rates.
    lines_for: LinesFor = field(kw_only=True)

    def on(self, source: Source, adjustment: Adjustment = AS_IT_IS) -> "ValueRun":
        """Return the same contracts and discount on another source, which need not know the population."""
        population = if_known_to(source, self.population)
        value = self.value
        run = run_value(
            value.contracts, source, value.discount, population, self.closure, adjustment, self.spouse_source
        )
        return replace(run, population=self.population)

    @cached_property
    def of_the_basis(self) -> list[Finding]:
        """The warnings of the members' basis, and of the spouses'."""
        contracts = self.value.contracts
        sources = [self.source, self.spouse_source] if self.spouse_source else [self.source]
        terms = {"age": contracts.typical_age, "year": contracts.first_year, "cohort": contracts.cohort}
        return as_notes(warning for source in sources for warning in warnings_for_lives(source, terms))

    @property
    def warnings(self) -> list[Finding]:
        return as_notes([*self.value.warnings, *self.of_the_basis])

    @property
    def notes(self) -> list[Finding]:
        forecast = forecast_behind(self.value.lines)
        if forecast and forecast.data.simulated:
            return as_notes([SIMULATED_NOTICE, *self.value.notes])
        return as_notes(self.value.notes)

    @property
    def converged(self) -> bool:
        forecast = projection_behind(self.value.lines)
        return forecast is None or forecast.converged

    @cached_property
    def capital(self) -> RunOff:
        return RunOff.of(self.value)

    @property
    def seed(self) -> int:
        forecast = projection_behind(self.value.lines)
        return forecast.options.seed if forecast else 0


def warnings_for_lives(source: Source, terms: dict[str, Any]) -> list[Finding]:
    """Return a source's warnings. A forecast is judged as far ahead as lives on these terms need it."""
    if isinstance(source, ForecastRun):
        age = max(terms["age"], int(source.data.ages[0]))
        with suppress(MortalityError):
            return table_warnings(Valuer(source.distribution, Valuation.of(terms | {"age": age})), source)
    return as_notes(as_basis(source).warnings)


def run_value(
    contracts: Contracts,
    source: Source,
    discount: Discount,
    population: str | None = None,
    closure: str = "anchored",
    adjustment: Adjustment = AS_IT_IS,
    spouse_source: Source | None = None,
) -> ValueRun:
    is_plain = closure == "kannisto"
    basis = adjusted(as_basis(source, plain_closure=is_plain), *adjustment)
    of_spouses = as_basis(spouse_source, plain_closure=is_plain) if spouse_source else None
    lines_for = partial(lines_on, of_members=basis, population=population, of_spouses=of_spouses)
    value = Value.of(contracts, lines_for(contracts), discount)
    return ValueRun(value, source, population, closure, spouse_source, lines_for=lines_for)


def if_known_to(source: Source, population: str | None) -> str | None:
    """Return the population's name if the source has such a population, and otherwise None."""
    names = [known.name for known in as_basis(source).populations]
    return population if population in names else None


def member_of(basis: RateBasis, label: str | None) -> Population:
    """Return the population with this label, or of this sex. Without either, return the total or else the first."""
    populations = basis.populations
    if label in basis.labels:
        return populations[basis.labels.index(label)]
    if label in ("male", "female", "total"):
        row = basis.row_for(label)
        if row is None:
            raise MortalityError(
                Message(basis.name, f" has no rates for the sex '{label}'. It has {listing(basis.labels)}.")
            )
        return populations[row]._replace(sex=label)
    if label is not None:
        raise MortalityError(unknown("population", label, basis.labels))
    return next((population for population in populations if population.name == basis.total), populations[0])
