"""What is asked of each kind of result, the gravest first. To add a check, add it to a list here."""

import numpy as np

from mortality_core.actuarial.valuation import Valuer
from mortality_core.checks import history, latest_year, levels, tables, trends
from mortality_core.checks.computation import computation_faults, not_converged
from mortality_core.checks.judged import JudgedForecast, Use
from mortality_core.checks.settings import idle_without_an_excess
from mortality_core.fitting.fitted import Fitted

# These concern the data and the years that count, which the models of one contest have in common.
_OF_THE_DATA = (
    history.empty_years,
    history.few_deaths,
    history.kept_shocks,
    latest_year.ignores_the_latest_year,
    latest_year.ends_in_an_excess,
    history.starts_in_the_pandemic,
    history.few_years,
    history.ends_early,
    history.ages_end_early,
)
_OF_THE_MODEL = (trends.too_fast, trends.too_slow, levels.starts_elsewhere, levels.sexes_cross)
_OF_A_TABLE = (tables.falls_with_age, tables.rests_on_closure, tables.closed_abruptly, tables.few_observed_deaths)
# Few live to see a rate beyond this age.
_OLDEST_THAT_COUNTS = 100


def judge_fit(estimate: Fitted) -> list[str]:
    found = [not_converged(estimate), levels.misses_the_data(estimate), levels.ages_without_deaths(estimate.data)]
    return list(filter(None, found))


def judge_forecast(judged: JudgedForecast) -> list[str]:
    distribution = judged.distribution
    use = Use(distribution, int(distribution.data.ages[0]), int(distribution.years[-1]))
    found = [check(judged, use) for check in (*_OF_THE_DATA, *_OF_THE_MODEL)]
    found += [levels.ages_without_deaths(judged.data), levels.erratic_oldest_ages(judged)]
    return [*computation_faults(distribution), *filter(None, found)]


def notes_on_forecast(judged: JudgedForecast) -> list[str]:
    """What is too slight for a warning."""
    notes = idle_without_an_excess(judged.distribution)
    if levels.erratic_oldest_ages(judged):
        return notes
    return [*notes, *filter(None, [levels.erratic_oldest_ages(judged, any_dip=True)])]


def judge_table(valuer: Valuer, judged: JudgedForecast | None, *, model_only: bool = False) -> list[str]:
    """`judged` is that of the forecast behind the table, which is judged on the ages and years that it takes.

    `model_only` leaves out what the table of any other model on these data would say too.
    """
    table_checks = (tables.falls_with_age,) if model_only else _OF_A_TABLE
    of_table = [check(valuer) for check in table_checks]
    if judged is None:
        return list(filter(None, of_table))
    use = _use(valuer)
    checks = _OF_THE_MODEL if model_only else (*_OF_THE_DATA, *_OF_THE_MODEL)
    if use.year <= judged.distribution.last_fitted_year:
        _, first_member = judged.distribution.members[0]
        found = [levels.misses_the_data(first_member.estimate)]
    else:
        found = [check(judged, use) for check in checks]
    if not model_only:
        found.append(levels.ages_without_deaths(judged.data, use.age))
    return [*computation_faults(judged.distribution), *filter(None, [*found, *of_table])]


def _use(valuer: Valuer) -> Use:
    distribution = valuer.schedules.distribution
    data = valuer.data
    year = int(valuer.years[0])
    assert distribution is not None
    if valuer.terms.cohort:
        years = year + np.maximum(data.ages - valuer.age, 0)
        last = year + max(_OLDEST_THAT_COUNTS - valuer.age, 0)
    else:
        years = np.full(len(data.ages), year)
        last = year
    lag = distribution.years[:, None] - years
    taken = (lag >= 0) & (lag < data.step)
    return Use(distribution, valuer.age, last, taken & (data.ages + data.widths > valuer.age))
