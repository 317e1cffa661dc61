"""The part 'summary': the leading populations' values, what the last years did to them, and the model's record."""

from contextlib import suppress

import pandas as pd

from mortality_core._util.errors import MortalityError, message_of
from mortality_core._util.messages import Message
from mortality_core.actuarial.valuation import Valuer
from mortality_core.data.mortality_data import MortalityData
from mortality_core.data.shocks import pandemic_years
from mortality_core.models.catalogue import AUTO, BASELINE, SECOND_AUTO
from mortality_core.settings.fit import FitOptions
from mortality_core.settings.forecast import ForecastOptions
from mortality_core.settings.valuation import Valuation
from mortality_core.settings.value_backtest import ValueBacktest
from mortality_core.study import cost
from mortality_core.study.document import StudyDocument, name_today
from mortality_core.study.forecast_run import ForecastRun
from mortality_core.study.parts.facts import PandemicFacts, SummaryFacts
from mortality_core.study.parts.forecast import PROJECTION, projection_facts
from mortality_core.study.parts.part import Part, PartKind
from mortality_core.study.steps import Steps
from mortality_core.study.treatments import Treatments
from mortality_core.study.valuation_run import table_warnings

_LEE_CARTER = "lc-poisson"
YARDSTICKS = (AUTO, _LEE_CARTER, BASELINE)
_MOST_LEADING = 4
_RECORD = ValueBacktest(dates=3, paths=500)
_RECENT_YEARS = 10
# The treatments and the revisions cost about this many fits, since they mostly fit the leading populations alone.
_REFITS = 3


def leading_rows(data: MortalityData) -> list[int]:
    """Return the rows of the leading populations: the total of each sex, or else the first few."""
    totals = [row for row, population in enumerate(data.populations) if population.name == data.total]
    return totals or list(range(min(len(data.populations), _MOST_LEADING)))


def of_rows(table: pd.DataFrame, data: MortalityData, rows: list[int]) -> pd.DataFrame:
    """Return the part of a tidy table that concerns these of the data's populations."""
    wanted = [data.populations[row][:2] for row in rows]
    return table[pd.MultiIndex.from_frame(table[["population", "sex"]]).isin(wanted)].reset_index(drop=True)


def _before_the_pandemic(forecast: ForecastRun) -> MortalityData:
    """Return the data up to the first recent year that is set apart or counts in part, so that it is not tested."""
    data = forecast.data
    doubted_years = (*forecast.judged.years_set_apart, *forecast.judged.year_weights)
    recent = [year for year in doubted_years if year > data.years[-1] - _RECENT_YEARS]
    if not recent:
        return data
    return data.take(years=data.years < max(min(recent), data.years[1]))


def _record(steps: Steps, rows: list[int]) -> pd.DataFrame:
    """Return a short backtest of the leading populations' values, by the model and by the yardsticks.

    The other populations take part only where the model leans on them. The yardsticks keep their usual settings.
    """
    study, forecast = steps.study, steps.forecast
    data = _before_the_pandemic(forecast)
    leading = data.take(rows)
    # Release 1.1 scored its rule on the leading populations alone, and its Studies keep their numbers.
    is_frozen = name_today(study, study.model) == SECOND_AUTO and study.fit.reference is None
    is_alone = is_frozen or forecast.distribution.stands_alone(rows)
    of_model = steps.but(leading if is_alone else data).value_backtest([study.model], _RECORD)

    same_dates = _RECORD.but(origins=of_model["origin"].unique().tolist(), term=int(of_model["term"].iloc[0]))
    same_years = FitOptions(exclude_years=study.fit.exclude_years, year_weights=forecast.judged.year_weights)
    as_usual = steps.but(leading, fit=same_years, forecast=ForecastOptions(seed=study.forecast.seed))
    records = [of_rows(of_model, data, rows)]
    for name in YARDSTICKS:
        if name_today(study, name) != name_today(study, study.model):
            with suppress(MortalityError):
                records.append(as_usual.value_backtest([name], same_dates))
    return pd.concat(records, ignore_index=True)


def _annuity_by_lee_carter(steps: Steps, row: int, terms: Valuation) -> float | None:
    """Return the same annuity on the field's usual model, as a first measure of model risk, if it gives one."""
    if steps.study.model == _LEE_CARTER:
        return None
    judged = steps.forecast.judged
    fit = FitOptions(exclude_years=judged.years_set_apart, year_weights=judged.year_weights)
    population = steps.forecast.data.take([row])
    try:
        rival = steps.but(population, model=_LEE_CARTER, horizon=1, fit=fit, forecast=ForecastOptions()).forecast
        annuity = float(Valuer(rival.distribution, terms).values()["annuity_due"].iloc[0])
    except MortalityError:
        return None
    return annuity if rival.distribution.converged and annuity > 0 else None


def _compute(steps: Steps) -> Part:
    data, forecast = steps.data, steps.forecast
    rows = leading_rows(data)
    valuer = Valuer(forecast.distribution, steps.study.valuation or Valuation())
    tables = {"values": valuer.risk(rows), "rates": of_rows(forecast.rates((80, 95)), data, rows)}
    warnings = table_warnings(valuer, forecast)
    notes: list[str] = [*valuer.notes]

    no_record = ""
    try:
        tables["record"] = _record(steps, rows)
    except MortalityError as error:
        no_record = message_of(error)

    treatments = Treatments(forecast, valuer.terms, rows)
    makers = {"revisions": treatments.revisions}
    pandemic = None
    years = pandemic_years(data)
    if years:
        makers |= {"pandemic": treatments.pandemic, "excess": treatments.excess}
        pandemic = PandemicFacts(years=list(years), has_excess=forecast.distribution.excess is not None)
    for name, make_table in makers.items():
        try:
            tables[name] = make_table()
            notes += tables[name].attrs.get("notes", [])
        except MortalityError as error:
            notes.append(Message(f"There is no table of the {name}. ", message_of(error)))

    facts = SummaryFacts(
        **projection_facts(forecast, warnings, notes).fields(),
        year=int(valuer.years[0]),
        age=valuer.age,
        lee_carter=_annuity_by_lee_carter(steps, rows[0], valuer.terms),
        no_record=no_record,
        pandemic=pandemic,
    )
    return Part(facts, tables)


def _cost(study: StudyDocument, data: MortalityData) -> cost.Cost:
    seconds, megabytes = cost.forecast_cost(study, data, study.horizon + cost.COHORT_YEARS)
    seconds += _RECORD.dates * cost.fit_seconds(study.model, study, data, len(data.years) // 2)
    return cost.Cost(seconds + _REFITS * cost.fit_seconds(study.model, study, data, len(data.years)), megabytes)


SUMMARY = PartKind("summary", _compute, _cost, PROJECTION | {"valuation": True}, section="summary")
