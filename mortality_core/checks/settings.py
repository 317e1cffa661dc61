"""Settings that were given but change nothing. Each one is named in the notes, with the reason."""

from collections.abc import Mapping, Sequence

from mortality_core._util.errors import listing
from mortality_core._util.findings import Finding, FindingKind, Severity
from mortality_core._util.messages import setting_name
from mortality_core.checks.idle_settings import OF_THE_EXCESS, idle_for, idle_in_declaration, reasons_where
from mortality_core.checks.verdicts import Remarks
from mortality_core.data.mortality_data import MortalityData
from mortality_core.forecasting.distribution import Forecaster, RateDistribution
from mortality_core.forecasting.single import Declared
from mortality_core.settings.base import Options
from mortality_core.settings.fit import FitOptions
from mortality_core.settings.forecast import ForecastOptions
from mortality_core.validation.splitters import idle_under

_POSSIBLE_YEARS = range(1700, 2101)
IDLE_SETTING = FindingKind(
    "idle-setting", Severity.NOTE, "Settings", "A setting changes nothing, such as `quantile` for `cfm`."
)
IMPOSSIBLE_YEAR = FindingKind(
    "impossible-year", Severity.CAUTION, "Settings", "A year to leave out or to weigh is no possible year, such as 202."
)
ABSENT_YEAR = FindingKind(
    "absent-year", Severity.NOTE, "Settings", "A year to leave out or to weigh is not in the data."
)


def changed_settings(options: Options) -> list[str]:
    """Return the names of the settings that are not at their defaults."""
    return [name for name, value in options if value != type(options).model_fields[name].default]


def idle_notes(reasons: Mapping[str, str]) -> list[Finding]:
    """Return a note for each reason, which names all the settings that are idle for it."""
    notes = []
    for reason in dict.fromkeys(reasons.values()):
        names = [name for name in reasons if reasons[name] == reason]
        noun, verb = ("settings", "have") if len(names) > 1 else ("setting", "has")
        marked = listing(map(setting_name, names), 20)
        notes.append(IDLE_SETTING.found(f"The {noun} ", marked, f" {verb} no effect: ", reason, ".", settings=names))
    return notes


def remarks_on(
    forecasters: Sequence[Forecaster], data: MortalityData, fit: FitOptions, forecast: ForecastOptions
) -> Remarks:
    """Return what there is to say of these settings. In an average or a contest, one is idle if no model uses it."""
    by_model = [reasons for forecaster in forecasters for reasons in idle_for(forecaster, data, fit, forecast)]
    idle = {}
    for name in (*changed_settings(fit), *changed_settings(forecast)):
        if all(name in reasons for reasons in by_model):
            distinct = {reasons[name] for reasons in by_model}
            idle[name] = distinct.pop() if len(distinct) == 1 else "none of these models uses it"
    on_years = _on_absent_years(data, fit, forecast)
    notes = [*idle_notes(idle), *on_years.notes]
    for forecaster in forecasters:
        if isinstance(forecaster, Declared):
            notes += idle_notes(idle_in_declaration(forecaster.model))
    return Remarks(on_years.warnings, tuple(notes))


def _on_absent_years(data: MortalityData, fit: FitOptions, forecast: ForecastOptions) -> Remarks:
    span = f"{data.years[0]}-{data.years[-1]}"
    named_years = {
        "exclude_years": fit.exclude_years,
        "year_weights": tuple(fit.year_weights or ()),
        "trend_exclude": forecast.trend_exclude,
    }
    warnings, notes = [], []
    for name, years in named_years.items():
        absent = [year for year in years if year not in data.years]
        mistyped = [year for year in absent if year not in _POSSIBLE_YEARS]
        outside = [year for year in absent if year in _POSSIBLE_YEARS]
        opening = "The setting " + setting_name(name) + " has no effect for "
        if mistyped:
            advice = "If that is a slip, the year that you meant is still in the numbers; correct it."
            words = f"{listing(mistyped)}: the data have {span}. {advice}"
            warnings.append(IMPOSSIBLE_YEAR.found(opening, words, years=mistyped, settings=[name]))
        if outside:
            words = f"{listing(outside)}: the data ({span}) lack that year."
            notes.append(ABSENT_YEAR.found(opening, words, years=outside, settings=[name]))
    return Remarks(tuple(warnings), tuple(notes))


def idle_without_an_excess(distribution: RateDistribution) -> list[Finding]:
    """Return the notes on the excess's settings. Only the fit can tell whether there is any excess to fade."""
    if distribution.excess is None:
        return []
    options = distribution.options
    has_none = not distribution.excess[:, len(distribution.data.years) :].any()
    reasons = reasons_where(
        *((name, has_none, "the last year has no excess") for name in OF_THE_EXCESS),
        ("excess_half_life", options.excess_stays == 1, "all of the excess stays"),
    )
    return idle_notes({name: reasons[name] for name in changed_settings(options) if name in reasons})


def idle_in_validation(settings: Options, schemes: Sequence[str]) -> list[Finding]:
    """Return the notes on those settings of a Study's validation section that none of these schemes uses."""
    idle = [name for name in changed_settings(settings) if name in idle_under(schemes)]
    return idle_notes(dict.fromkeys(idle, f"the scheme {listing(map(repr, schemes))} does not use it"))
