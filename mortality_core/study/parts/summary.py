"""The part 'summary': the leading populations' values, what the last years did to them, and the model's record."""

from contextlib import suppress
from functools import partial

import pandas as pd

from mortality_core._util.errors import MortalityError
from mortality_core._util.memo import Memo
from mortality_core.actuarial.valuation import Valuer
from mortality_core.data.mortality_data import MortalityData
from mortality_core.data.shocks import pandemic_years
from mortality_core.ensembles.forecasters import get_forecaster
from mortality_core.models.catalogue import AUTO, BASELINE, SECOND_AUTO
from mortality_core.settings.fit import FitOptions
from mortality_core.settings.forecast import ForecastOptions
from mortality_core.settings.valuation import Valuation
from mortality_core.settings.value_backtest import ValueBacktest
from mortality_core.study import cost
from mortality_core.study.document import StudyDocument, forecaster_of, name_today
from mortality_core.study.forecast_run import ForecastRun, run_forecast
from mortality_core.study.parts.facts import SummaryFacts
from mortality_core.study.parts.forecast import PROJECTION, forecast_facts, forecast_of
from mortality_core.study.parts.part import Part, PartKind
from mortality_core.study.treatments import Treatments
from mortality_core.study.valuation_run import table_warnings
from mortality_core.study.value_backtest import run_value_backtest

_LEE_CARTER = "lc-poisson"
YARDSTICKS = (AUTO, _LEE_CARTER, BASELINE)
_OF_YARDSTICKS: Memo[pd.DataFrame] = Memo(64)
_MOST_LEADING = 4
_RECORD = ValueBacktest(dates=3, paths=500)
_RECENT_YEARS = 10
# Of the treatments and the revisions, which mostly fit the leading populations alone.
_REFITS = 3


def leading_rows(data: MortalityData) -> list[int]:
    """The total of each sex, or else the first few."""
    totals = [row for row, population in enumerate(data.populations) if population.name == data.total]
    return totals or list(range(min(len(data.populations), _MOST_LEADING)))


def of_rows(table: pd.DataFrame, data: MortalityData, rows: list[int]) -> pd.DataFrame:
    wanted = [data.populations[row][:2] for row in rows]
    return table[pd.MultiIndex.from_frame(table[["population", "sex"]]).isin(wanted)].reset_index(drop=True)


def _record(study: StudyDocument, forecast: ForecastRun, rows: list[int]) -> pd.DataFrame:
    """The other populations take part only where the model leans on them. The yardsticks keep their usual settings."""
    data = forecast.data
    doubted = (*forecast.judged.years_set_apart, *forecast.judged.year_weights)
    if recent := [year for year in doubted if year > data.years[-1] - _RECENT_YEARS]:
        # So that a pandemic is not among the years that are tested.
        data = data.take(years=data.years < max(min(recent), data.years[1]))
    leading = data.take(rows)
    # Release 1.1 scored its rule on the leading populations alone, and its Studies keep their numbers.
    is_frozen = name_today(study, study.model) == SECOND_AUTO and study.fit.reference is None
    is_alone = is_frozen or forecast.distribution.stands_alone(rows)
    model = forecaster_of(study, study.model)
    own = run_value_backtest([model], leading if is_alone else data, _RECORD, study.fit, study.forecast)
    same_dates = _RECORD.but(origins=own["origin"].unique().tolist(), term=int(own["term"].iloc[0]))
    same_years = FitOptions(exclude_years=study.fit.exclude_years, year_weights=forecast.judged.year_weights)
    usual = same_years, ForecastOptions(seed=study.forecast.seed)
    key = leading.fingerprint, leading.simulated, study.auto_rule, repr((same_dates, usual))
    others = []
    for name in YARDSTICKS:
        if name_today(study, name) == name_today(study, study.model):
            continue
        run = partial(run_value_backtest, [forecaster_of(study, name)], leading, same_dates, *usual)
        with suppress(MortalityError):
            others.append(_OF_YARDSTICKS.get((name, key), run))
    return pd.concat([of_rows(own, data, rows), *others], ignore_index=True)


def _by_lee_carter(study: StudyDocument, forecast: ForecastRun, row: int, terms: Valuation) -> dict[str, float]:
    """The same annuity on the field's usual model, as a first measure of model risk."""
    if study.model == _LEE_CARTER:
        return {}
    fit = FitOptions(exclude_years=forecast.judged.years_set_apart, year_weights=forecast.judged.year_weights)
    rival = run_forecast(get_forecaster(_LEE_CARTER), forecast.data.take([row]), 1, fit, ForecastOptions())
    annuity = float(Valuer(rival.distribution, terms).values()["annuity_due"].iloc[0])
    return {"lee_carter": annuity} if rival.distribution.converged and annuity > 0 else {}


def _compute(study: StudyDocument, data: MortalityData) -> Part:
    forecast, rows = forecast_of(study, data), leading_rows(data)
    valuer = Valuer(forecast.distribution, study.valuation or Valuation())
    tables = {"values": valuer.risk(rows), "rates": of_rows(forecast.rates((80, 95)), data, rows)}
    facts = forecast_facts(forecast, table_warnings(valuer, forecast), valuer.notes)
    with suppress(MortalityError):
        facts |= _by_lee_carter(study, forecast, rows[0], valuer.terms)
    try:
        tables["record"] = _record(study, forecast, rows)
    except MortalityError as error:
        facts["no_record"] = str(error)
    treatments = Treatments(forecast, valuer.terms, rows)
    makers = {"revisions": treatments.revisions}
    if years := pandemic_years(data):
        makers |= {"pandemic": treatments.pandemic, "excess": treatments.excess}
        facts["pandemic"] = {"years": list(years), "has_excess": forecast.distribution.excess is not None}
    for name, make in makers.items():
        try:
            tables[name] = make()
            facts["notes"] += tables[name].attrs.get("notes", [])
        except MortalityError as error:
            facts["notes"].append(f"There is no table of the {name}. {error}")
    return Part(SummaryFacts(**facts, year=int(valuer.years[0]), age=valuer.age), tables)


def _cost(study: StudyDocument, data: MortalityData) -> cost.Cost:
    seconds, megabytes = cost.forecast_cost(study, data, study.horizon + cost.COHORT_YEARS)
    seconds += _RECORD.dates * cost.fit_seconds(study.model, study, data, len(data.years) // 2)
    return cost.Cost(seconds + _REFITS * cost.fit_seconds(study.model, study, data, len(data.years)), megabytes)


SUMMARY = PartKind("summary", _compute, _cost, PROJECTION | {"valuation": True}, section="summary")
