"""A Study's steps, from which its parts are made. Each remembers its result by its inputs, so it is computed once.

    data -> fit -> forecast -> actual against expected -> own table -> value of a pension or a book

The backtests and the rivals' forecasts branch off from the data, and the rating factors from the forecast.

A function under `@step` takes only what its result depends on, so a change of interest finds the same fit, forecast and
own table. What it remembers is shared between Studies and threads, and must not be changed. Where a result does change
as it is used, the public function here hands out a copy.

A book is personal, so nothing that holds its policies is remembered: its value lasts as long as its caller keeps it.
"""

from collections.abc import Sequence
from copy import copy
from dataclasses import dataclass, replace
from functools import cached_property
from typing import NamedTuple, TypeVar

import pandas as pd

from mortality_core._util.errors import MortalityError
from mortality_core._util.findings import Finding, as_notes
from mortality_core.actuarial.bases.basis import RateBasis, adjusted
from mortality_core.actuarial.valuation import Valuer
from mortality_core.checks.judge import judge_table
from mortality_core.data.mortality_data import MortalityData, Population
from mortality_core.experience.cells import Cells
from mortality_core.experience.expected import Expected, expected_on
from mortality_core.experience.lives import Lives
from mortality_core.experience.projection import BacktestedRates
from mortality_core.forecasting.distribution import Forecaster
from mortality_core.models.catalogue import BASELINE
from mortality_core.pensions.contracts import Contracts, contracts_on, one_contract
from mortality_core.pensions.discount import Discount
from mortality_core.rating.analysis import Analysis, analysed
from mortality_core.rating.rates import FactorRates
from mortality_core.rows.calendar import date_text, day_named, day_of, parts_of
from mortality_core.settings.base import Options
from mortality_core.settings.pensions import BASES, Pension, Pricing
from mortality_core.settings.portfolio import Comparing, Graduating, Observed
from mortality_core.settings.rating import Rating
from mortality_core.settings.valuation import Valuation
from mortality_core.settings.value_backtest import ValueBacktest
from mortality_core.settings.year_end import YearEnd
from mortality_core.study.backtest_run import BacktestRun, run_backtest
from mortality_core.study.comparison import Comparison, run_comparison
from mortality_core.study.document import StudyDocument, forecaster_of, rivals_of, splitter_of
from mortality_core.study.experience_run import as_basis, ratio_surface
from mortality_core.study.fit_run import FitRun, run_fit
from mortality_core.study.forecast_run import ForecastRun, run_forecast
from mortality_core.study.inputs import NO_BOOK, NO_INPUTS, NO_RECORDS, Inputs
from mortality_core.study.pension_run import AS_IT_IS, Adjustment, ValueRun, adjustment_of, if_known_to, run_value
from mortality_core.study.remembering import remembering, step
from mortality_core.study.valuation_run import Source
from mortality_core.study.value_backtest import run_value_backtest
from mortality_core.validation.scoring import Scorer

Settings = TypeVar("Settings", bound=Options)
OnABasis = TypeVar("OnABasis", Expected, BacktestedRates, FactorRates)
# The names of the bases that are not a rival model's.
FACTORS, OWN_TABLE, STANDARD, FORECAST = "factors", "own", "standard", "forecast"


def bases_of(study: StudyDocument, *, for_a_book: bool = True) -> list[str]:
    """Return those of the four that a Study has, in their usual order. One pension has no rating factors."""
    is_named = {
        FACTORS: for_a_book and study.rating and study.records,
        OWN_TABLE: study.records,
        STANDARD: study.standard,
    }
    return [*(name for name, named in is_named.items() if named), FORECAST]


def leading_basis(study: StudyDocument, *, for_a_book: bool = True) -> str:
    """Return the name of the basis that a Study values on."""
    chosen = study.pricing.basis
    return chosen if chosen and (for_a_book or chosen != FACTORS) else bases_of(study, for_a_book=for_a_book)[0]


def opening_date_of(study: StudyDocument) -> str | None:
    """Return a year-end's opening date: the one given, or else the closing day a year earlier."""
    given, closing = (study.year_end or YearEnd()).opening_date, study.pricing.date
    if given or not closing:
        return given
    # By way of the next day, so that the end of February stays its end.
    year, month, day = parts_of(day_named(closing) + 1)
    return date_text(float(day_of(year - 1, month, day)) - 1)


class BestEstimates(NamedTuple):
    """A rival's values, and the warnings that the Study's own model does not share by its data alone."""

    values: pd.DataFrame
    doubts: tuple[Finding, ...]


@dataclass(frozen=True, eq=False)
class Steps:
    """The steps of one Study on its selected data and its further inputs."""

    study: StudyDocument
    data: MortalityData
    inputs: Inputs = NO_INPUTS

    def but(self, data: MortalityData | None = None, **changes: object) -> "Steps":
        """Return the steps of the same Study on other data, or with other settings."""
        return Steps(self.study.but(**changes), data or self.data, self.inputs)

    def _forecasters(self, models: Sequence[str]) -> list[Forecaster]:
        return [remembering(forecaster_of(self.study, name)) for name in models]

    # The model

    def fit(self) -> FitRun:
        """Return the fit of the Study's model. It is the one that the forecast rests on."""
        (forecaster,) = self._forecasters([self.study.model])
        return run_fit(forecaster, self.data, self.study.fit)

    @cached_property
    def forecast(self) -> ForecastRun:
        """The forecast of the Study's model. It keeps its warnings, with the refits that they took."""
        study = self.study
        (forecaster,) = self._forecasters([study.model])
        return _forecast(forecaster, self.data, study.horizon, study.fit, study.forecast)

    @property
    def rivals(self) -> list[str]:
        """The names of the contest's other models, but for the baseline."""
        return [name for name in rivals_of(self.study) if name not in (self.study.model, BASELINE)]

    def rival_forecast(self, model: str) -> ForecastRun:
        """Return another model's forecast, for its best estimate alone.

        It counts the years as the Study's model does, or a pandemic would pass for a difference between models.
        """
        judged = self.forecast.judged
        fit = self.study.fit.but(exclude_years=judged.years_set_apart, year_weights=judged.year_weights)
        return self.but(model=model, fit=fit, forecast=self.study.forecast.but(bootstrap=0)).forecast

    def rival_values(self, model: str, terms: Valuation) -> BestEstimates:
        """Return the values on another model's forecast."""
        values, doubts = _best_estimates(self.rival_forecast(model), terms)
        return BestEstimates(values.copy(), doubts)

    # Backtests

    def backtest(self, scheme: str) -> BacktestRun:
        """Return the backtest of the contest's models under one scheme."""
        study = self.study
        splitter = splitter_of(study, self.data, scheme)
        backtest = _backtest(self._forecasters(rivals_of(study)), self.data, splitter, study.fit, study.forecast)
        # A scorer and its judge keep working notes, so each caller gets new ones.
        return replace(backtest, scorer=Scorer(self.data, backtest.folds, backtest.scorer.predictions))

    def comparison(self) -> Comparison:
        """Return the information criteria of the contest's models."""
        table, statuses = _comparison(self._forecasters(rivals_of(self.study)), self.data, self.study.fit)
        return Comparison(table.copy(), dict(statuses))

    def value_backtest(self, models: Sequence[str], settings: ValueBacktest) -> pd.DataFrame:
        """Return the backtest of these models' values, under the Study's settings of a fit and of a forecast."""
        study = self.study
        return _value_backtest(self._forecasters(models), self.data, settings, study.fit, study.forecast).copy()

    # The portfolio

    def _experience_inputs(self) -> tuple[Cells, Source, Comparing]:
        """Return the cells, their basis and how they are compared. A standard table goes before the forecast."""
        if self.inputs.cells is None:
            raise MortalityError("The Study names no records.")
        return self.inputs.cells, self.inputs.standard or self.forecast, _only(Comparing, self.study.portfolio)

    def expected(self) -> Expected:
        """Return the portfolio's cells with the deaths that its basis expects."""
        return _with_private_bases(_expected(*self._experience_inputs()))

    def ratio_surface(self, axis: str) -> pd.DataFrame | None:
        """Return actual over expected, graduated by age and by this axis, or None if that cannot be done."""
        surface = _ratio_surface(*self._experience_inputs(), axis)
        return None if surface is None else surface.copy()

    def own_table(self) -> BacktestedRates:
        """Return the portfolio's own table."""
        return _with_private_bases(_own_table(*self._experience_inputs(), _only(Graduating, self.study.portfolio)))

    def factors(self) -> Analysis:
        """Return the portfolio's model with rating factors, and the evidence for it."""
        study = self.study
        if self.inputs.lives is None:
            raise MortalityError(NO_RECORDS if study.records else "The Study names no records.")
        reference = self.inputs.standard or self.forecast
        analysis = _factors(self.inputs.lives, reference, _only(Observed, study.portfolio), study.rating or Rating())
        return replace(analysis, rates=_with_private_bases(analysis.rates))

    # Pensions

    @property
    def bases(self) -> list[str]:
        """The names of all the bases that the Study has, the leading one first."""
        for_a_book = self.inputs.book is not None
        names = [*bases_of(self.study, for_a_book=for_a_book), *self.rivals]
        leading = leading_basis(self.study, for_a_book=for_a_book)
        for name in filter(None, (leading, self.study.pricing.spouse_basis)):
            if name not in names:
                needed = "a standard table" if name == STANDARD else "records"
                raise MortalityError(f"{BASES[name]} cannot be the basis, since the Study has none. It needs {needed}.")
        return list(dict.fromkeys([leading, *names]))

    def basis(self, name: str) -> Source:
        """Return one of the `bases`."""
        if name == FACTORS:
            return self.factors().rates
        if name == OWN_TABLE:
            return self.own_table()
        if name == STANDARD and self.inputs.standard:
            return self.inputs.standard
        return self.forecast if name == FORECAST else self.rival_forecast(name)

    def adjustment(self, name: str) -> Adjustment:
        """Return the multiplier and the age shift under which one of the `bases` is valued."""
        return adjustment_of(self.study, on_own_table=name in (FACTORS, OWN_TABLE))

    @property
    def _terms(self) -> Valuation:
        return self.study.valuation or Valuation()

    def _discount(self) -> Discount:
        return self.inputs.curve or Discount.flat(self._terms.interest)

    def pension_value(self, member: Population) -> ValueRun:
        """Return the value of the Study's one pension on the leading basis."""
        terms = self._terms
        source = self.basis(self.bases[0])
        year = terms.year or int(self.data.years[-1] + self.data.step)
        age = int(self.data.ages[0]) if terms.age is None else terms.age
        pension = self.study.pension or Pension()
        contract = one_contract(
            pension,
            member.sex,
            age,
            year,
            terms.term,
            terms.deferred,
            cohort=terms.cohort,
            calendar=self.study.pricing.calendar,
        )
        population = if_known_to(source, member.name)
        run = self._valued(contract, source, population)
        # A standard table does not know the member's region, but the forecasts beside it do.
        return replace(run, population=member.name)

    def book_value(self) -> ValueRun:
        """Return the book's contracts, their lines and their value on the leading basis. None of it is remembered."""
        if self.inputs.book is None:
            raise MortalityError(NO_BOOK)
        if self.study.pricing.date is None:
            raise MortalityError("Give the book's valuation date, such as 2024-12-31.")
        contracts = contracts_on(self.inputs.book, self.study.pricing.date, calendar=self.study.pricing.calendar)
        return self._valued(contracts, self.basis(self.bases[0]), None)

    @property
    def opening(self) -> "Steps":
        """The steps of a year-end's opening valuation. What it does not name for itself is as in the closing one."""
        study, inputs, settings = self.study, self.inputs, self.study.year_end or YearEnd()
        if not (study.opening_book and study.book):
            raise MortalityError("A year-end needs two books: `opening_book` and `book`.")
        pricing = study.pricing.but(date=opening_date_of(study))
        inputs = inputs._replace(book=inputs.opening_book, curve=inputs.opening_curve or inputs.curve)
        if settings.opening_interest is not None and not inputs.opening_curve:
            inputs = inputs._replace(curve=Discount.flat(settings.opening_interest))
        if inputs.opening_standard:
            on_the_table = Pricing(basis="standard", date=pricing.date, calendar=pricing.calendar)
            portfolio = {"multiplier": settings.opening_multiplier}
            study = study.but(standard=study.opening_standard, pricing=on_the_table, portfolio=portfolio)
            return Steps(study, self.data, inputs._replace(standard=inputs.opening_standard))
        years = self.data.years
        if settings.unseen_years >= len(years):
            raise MortalityError(f"The data have {len(years)} years, so {settings.unseen_years} cannot be unseen.")
        data = self.data.take(years=years <= years[-1] - settings.unseen_years) if settings.unseen_years else self.data
        return Steps(study.but(pricing=pricing), data, inputs)

    def _valued(self, contracts: Contracts, source: Source, population: str | None) -> ValueRun:
        """Return the value on the leading basis, which is `source`."""
        closure, of_spouses = self._terms.closure, self.study.pricing.spouse_basis
        spouses = None
        if of_spouses:
            spouses = self.basis(of_spouses)
            if self.adjustment(of_spouses) != AS_IT_IS:
                spouses = adjusted(as_basis(spouses, plain_closure=closure == "kannisto"), *self.adjustment(of_spouses))
        adjustment = self.adjustment(self.bases[0])
        return run_value(contracts, source, self._discount(), population, closure, adjustment, spouses)


_forecast = step(run_forecast)
_backtest = step(run_backtest)
_comparison = step(run_comparison)
_value_backtest = step(run_value_backtest)


@step
def _best_estimates(forecast: ForecastRun, terms: Valuation) -> BestEstimates:
    valuer = Valuer(forecast.distribution, terms)
    doubts = as_notes(judge_table(valuer, forecast.judged, model_only=True))
    return BestEstimates(valuer.values().assign(converged=forecast.distribution.converged), tuple(doubts))


@step
def _expected(cells: Cells, source: Source, comparing: Comparing) -> Expected:
    return expected_on(cells, as_basis(source), comparing)


@step
def _ratio_surface(cells: Cells, source: Source, comparing: Comparing, axis: str) -> pd.DataFrame | None:
    return ratio_surface(_expected(cells, source, comparing), axis)


@step
def _own_table(cells: Cells, source: Source, comparing: Comparing, graduating: Graduating) -> BacktestedRates:
    own_table = BacktestedRates(_with_private_bases(_expected(cells, source, comparing)), graduating)
    # These two are cached properties. They are computed here, so that every copy has them.
    _ = own_table.backtest, own_table.league
    return own_table


@step
def _factors(lives: Lives, source: Source, observed: Observed, rating: Rating) -> Analysis:
    return analysed(lives, as_basis(source), observed, rating)


def _only(kind: type[Settings], settings: Options) -> Settings:
    """Return those of the settings that belong to this kind."""
    return kind.of({name: getattr(settings, name) for name in kind.model_fields})


def _with_private_bases(result: OnABasis) -> OnABasis:
    """Return a copy whose bases are copies too. It shares all its arrays and tables with the original.

    A forecast's basis extends itself as far as it is asked, and the last digits of its simulated paths depend on how
    far that is. With a copy, no caller's numbers depend on who came before.
    """
    copies: dict[int, Expected | RateBasis] = {}

    def copied(original: Expected | RateBasis) -> Expected | RateBasis:
        if id(original) not in copies:
            duplicate = copies[id(original)] = copy(original)
            for name, value in list(vars(duplicate).items()):
                if isinstance(value, Expected | RateBasis):
                    vars(duplicate)[name] = copied(value)
        return copies[id(original)]

    return copied(result)  # type: ignore[return-value]
