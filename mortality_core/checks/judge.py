"""Asking the checks about a fit, a forecast or a table. The warnings come back with the gravest first."""

import pkgutil
from collections.abc import Iterable
from importlib import import_module
from pathlib import Path

import numpy as np

from mortality_core._util.findings import Finding, Severity, gravest_first
from mortality_core.actuarial.valuation import Valuer
from mortality_core.checks.computation import computation_faults
from mortality_core.checks.judged import JudgedForecast, Use
from mortality_core.checks.levels import ages_without_deaths, misses_the_data
from mortality_core.checks.oldest_ages import dip_at_the_oldest_ages, erratic_oldest_ages
from mortality_core.checks.settings import idle_without_an_excess
from mortality_core.checks.subjects import THE_DATA, THE_FIT, THE_MODEL, THE_TABLE
from mortality_core.checks.tables import falls_with_age
from mortality_core.data.mortality_data import MortalityData
from mortality_core.fitting.fitted import Fitted

# A check joins its subject when its module is imported, so one in a new module needs no entry in any list.
for _module in pkgutil.iter_modules([str(Path(__file__).parent)]):
    import_module(f"{__package__}.{_module.name}")

# Few live to see a rate beyond this age.
_OLDEST_THAT_COUNTS = 100


def judge_fit(estimate: Fitted) -> list[Finding]:
    """Return the warnings on a fit."""
    return _ordered([*from_reading(estimate.data), *THE_FIT.findings(estimate), ages_without_deaths(estimate.data)])


def judge_forecast(judged: JudgedForecast) -> list[Finding]:
    """Return the warnings on a forecast's own rates, at all its ages and up to its horizon."""
    distribution = judged.distribution
    use = Use(distribution, int(distribution.data.ages[0]), int(distribution.years[-1]))
    return _ordered(
        [
            *from_reading(judged.data),
            *computation_faults(distribution),
            *THE_DATA.findings(judged, use),
            *THE_MODEL.findings(judged, use),
            ages_without_deaths(judged.data),
            erratic_oldest_ages(judged),
        ]
    )


def notes_on_forecast(judged: JudgedForecast) -> list[Finding]:
    """Return what there is to say of a forecast that is too slight for a warning."""
    return _ordered([*idle_without_an_excess(judged.distribution), dip_at_the_oldest_ages(judged)])


def judge_table(valuer: Valuer, judged: JudgedForecast | None, *, model_only: bool = False) -> list[Finding]:
    """Return the warnings on a table, and on the forecast behind it for the ages and years that the table takes.

    `model_only` leaves out what the table of any other model on these data would say too.
    """
    findings: list[Finding | None] = []
    if judged is not None:
        findings += computation_faults(judged.distribution)
        findings += _on_the_rates_taken(judged, _use_by(valuer), model_only)
    findings.append(falls_with_age(valuer))
    if not model_only:
        findings += [*from_reading(valuer.data), *THE_TABLE.findings(valuer)]
    return _ordered(findings)


def from_reading(data: MortalityData) -> list[Finding]:
    """Return the reader's warnings, which hold for every result that rests on the data."""
    return [note for note in data.notes if note.severity != Severity.NOTE and _bears_on(note, data)]


def _bears_on(note: Finding, data: MortalityData) -> bool:
    """Tell whether a warning applies. One about some places' years does not once those are selected away."""
    places, years = note.concerns.populations, note.concerns.years
    if not places or not years:
        return True
    rows = [row for row, population in enumerate(data.populations) if population.name in places]
    return bool(data.usable[rows][:, np.isin(data.years, years)].any())


def _on_the_rates_taken(judged: JudgedForecast, use: Use, model_only: bool) -> list[Finding | None]:
    findings: list[Finding | None] = []
    if use.year <= judged.distribution.last_fitted_year:
        # The table takes fitted rates alone, so no trend bears on it.
        _, first_member = judged.distribution.members[0]
        findings.append(misses_the_data(first_member.estimate))
    else:
        if not model_only:
            findings += THE_DATA.findings(judged, use)
        findings += THE_MODEL.findings(judged, use)
    if not model_only:
        findings.append(ages_without_deaths(judged.data, use.age))
    return findings


def _use_by(valuer: Valuer) -> Use:
    """Return the ages and years of its forecast that a table takes."""
    distribution = valuer.schedules.distribution
    data = valuer.data
    year = int(valuer.years[0])
    assert distribution is not None
    if valuer.terms.cohort:
        year_at_each_age = year + np.maximum(data.ages - valuer.age, 0)
        last_year = year + max(_OLDEST_THAT_COUNTS - valuer.age, 0)
    else:
        year_at_each_age = np.full(len(data.ages), year)
        last_year = year
    lag = distribution.years[:, None] - year_at_each_age
    is_taken = (lag >= 0) & (lag < data.step)
    return Use(distribution, valuer.age, last_year, is_taken & (data.ages + data.widths > valuer.age))


def _ordered(answers: Iterable[Finding | None]) -> list[Finding]:
    return gravest_first(finding for finding in answers if finding is not None)
