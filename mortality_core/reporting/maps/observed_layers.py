"""The layers that come from the data alone: life expectancy, and the ratio of deaths to those of the whole."""

import numpy as np
import pandas as pd

from mortality_core._util.arrays import Ints
from mortality_core._util.errors import MortalityError, counted, listing
from mortality_core._util.findings import Finding, FindingKind, Remedy, Severity
from mortality_core.actuarial.valuation import Valuer
from mortality_core.checks.judge import from_reading
from mortality_core.checks.tables import rests_on_closure
from mortality_core.data.mortality_data import MortalityData
from mortality_core.data.neighbours import neighbours_among
from mortality_core.reporting.maps.layer import Layer
from mortality_core.reporting.maps.placing import Places
from mortality_core.reporting.view import Scene
from mortality_core.settings.valuation import Valuation
from mortality_core.small_areas import expectancy
from mortality_core.small_areas.period import Period
from mortality_core.small_areas.ratios import Deaths, Estimates
from mortality_core.small_areas.shrinkage import shrunk

NEEDS_COUNTS = "needs deaths and exposures, and these data have only rates"
_FEWEST_DEATHS = 50
_YOUNGEST_OPEN_GROUP = 85
NO_VALUE = FindingKind(
    "area-without-a-value",
    Severity.CAUTION,
    "Map",
    "An area lacks the year, or its life table cannot be made, or its interval is over "
    f"{expectancy.WIDEST_INTERVAL} years wide.",
)
THIN_AREAS = FindingKind(
    "thin-areas", Severity.CAUTION, "Map", f"An area's life expectancy rests on under {_FEWEST_DEATHS} deaths."
)
EARLY_OPEN_GROUP = FindingKind(
    "early-open-group", Severity.CAUTION, "Map", f"The open age group starts below {_YOUNGEST_OPEN_GROUP}."
)
UNEQUAL_YEARS = FindingKind(
    "unequal-years", Severity.CAUTION, "Map", "An area lacks some of the years that are pooled."
)
NO_NEIGHBOURS = FindingKind(
    "no-neighbours", Severity.CAUTION, "Map", "No two areas touch on the map, so they are shrunk and not smoothed."
)


def observed_expectancies(scene: Scene, places: Places) -> Layer:
    period, labels = _period(scene, places)
    data = period.data
    first = scene.age
    title = f"Life expectancy at {data.ages[first]} in {period.span}"
    warnings = from_reading(data) + _unequal_years(period, labels)
    if data.deaths is None:
        values = pd.Series(expectancy.from_rates(period, first).value, labels)
        warnings += _without_a_value(scene, values, "no whole life table")
        aid = "As observed. The data have no counts of deaths, so there are no intervals."
        return Layer(title, "Years", aid, values.dropna(), warnings=tuple(warnings), scope=period.span)

    estimates = expectancy.from_counts(period.whole, data, first)
    whole = expectancy.from_counts(period.whole, period.whole, first)
    values = pd.Series(estimates.value, labels)
    deaths = Deaths.from_age(period, first)
    warnings += _without_a_value(scene, values, "too few lives or deaths for a life table")
    warnings += _thin(scene, labels[values.notna().to_numpy() & (deaths.observed < _FEWEST_DEATHS)])
    warnings += _on_the_last_ages(period.whole, int(data.ages[first]))
    return Layer(
        title,
        "Years",
        "As observed, with no model.",
        values.dropna(),
        warnings=tuple(warnings),
        evidence=_evidence(labels, estimates, deaths),
        whole=(period.whole_name, float(whole.value[0])) if np.isfinite(whole.value[0]) else None,
        scope=_scope(period, first),
    )


def death_ratios(scene: Scene, places: Places) -> Layer:
    if scene.data.deaths is None:
        raise MortalityError(f"The ratio of deaths {NEEDS_COUNTS}. Map the observed life expectancy instead.")
    period, labels = _period(scene, places)
    deaths = Deaths.from_age(period, 0)
    is_pooled = period.is_part & (deaths.expected > 0)
    if is_pooled.sum() < 2 and period.is_total.sum() in (0, len(labels)):
        reason = "One population cannot be compared with a whole."
        return Layer("Ratio of deaths", "", "", pd.Series(dtype=float), why_empty=reason)
    estimates = deaths.crude()
    warnings = from_reading(period.data) + _without_a_value(scene, pd.Series(estimates.value, labels), "no exposure")
    estimate, how = scene.view.estimate, "A small area's ratio is mostly chance."
    if estimate != "crude":
        pairs = _neighbours(places, labels[is_pooled]) if estimate == "smoothed" else np.empty((0, 2), dtype=int)
        borrowed = shrunk(deaths.observed[is_pooled], deaths.expected[is_pooled], pairs)
        for column, found in zip(estimates, borrowed, strict=True):
            column[is_pooled] = found
        how = "Areas with few deaths are drawn towards the mean."
        if len(pairs):
            how = "Areas with few deaths are drawn towards their neighbours, as far as neighbours prove alike."
        elif estimate == "smoothed":
            estimate = "shrunk"
            warnings.append(NO_NEIGHBOURS.found("No two of these areas touch on a map, so they are only shrunk."))
    whole = period.whole_name
    return Layer(
        f"Ratio of deaths in {period.span}, {estimate}",
        "Deaths / expected",
        f"Deaths over those expected at the rates of the whole ({whole}). {how}",
        pd.Series(estimates.value, labels).dropna(),
        base=1.0,
        is_centred=True,
        longest_reach=1.0,
        warnings=tuple(warnings),
        evidence=_evidence(labels, estimates, deaths).assign(crude=deaths.crude().value),
        whole=(whole, 1.0),
        scope=_scope(period, 0),
    )


def _period(scene: Scene, places: Places) -> tuple[Period, pd.Index]:
    """Return the data that the view pools, and their populations' labels."""
    data = scene.data
    period = Period.ending(data, places.sex, int(data.years[scene.year]), scene.view.pooled_years)
    if not period.data.usable.any():
        raise MortalityError(f"These populations have no data in {period.span}. Choose another year.")
    labels = [label for label, one in zip(data.labels, data.populations, strict=True) if one.sex == places.sex]
    return period, pd.Index(labels)


def _scope(period: Period, first: int) -> str:
    data = period.data
    last = "and over" if data.open_ended else f"to {data.ages[-1] + data.widths[-1] - 1}"
    return f"at ages {data.ages[first]} {last} in {period.span}"


def _neighbours(places: Places, labels: pd.Index) -> Ints:
    """Return the pairs of these populations whose areas touch."""
    rows = np.flatnonzero(labels.isin(places.areas))
    if places.boundaries is None:
        return np.empty((0, 2), dtype=int)
    return rows[neighbours_among(places.boundaries, [places.areas[label] for label in labels[rows]])]


def _evidence(labels: pd.Index, estimates: Estimates, deaths: Deaths) -> pd.DataFrame:
    columns = {"lower_95": estimates.lower, "upper_95": estimates.upper, "deaths": deaths.observed}
    return pd.DataFrame(columns | {"expected": deaths.expected, "beyond_chance": deaths.beyond_chance()}, labels)


def _pool_more(scene: Scene) -> list[Remedy]:
    """Return the remedy that pools more years, if the data have more."""
    years = scene.data.years
    pooled = scene.view.pooled_years
    wider = next((count for count in (3, 5, 10) if count > pooled), None)
    if wider is None or years[scene.year] - pooled < years[0]:
        return []
    return [Remedy(f"Pool {wider} years", {"view.pooled_years": wider})]


def _without_a_value(scene: Scene, values: pd.Series, reason: str) -> list[Finding]:
    labels = values.index[values.isna()]
    if not len(labels):
        return []
    sentence = f"No value for {listing(labels, 3)}: {reason} in these years."
    return [NO_VALUE.found(sentence, populations=labels, remedies=_pool_more(scene))]


def _thin(scene: Scene, labels: pd.Index) -> list[Finding]:
    if not len(labels):
        return []
    sentence = (
        f"{counted(len(labels), 'area')}, such as {labels[0]}, had under {_FEWEST_DEATHS} deaths. "
        "There life expectancy is rough, and tends to be too high."
    )
    remedies = [*_pool_more(scene), Remedy("Map the shrunk ratio", {"view.colour_by": "ratio"})]
    return [THIN_AREAS.found(sentence, populations=labels, remedies=remedies)]


def _unequal_years(period: Period, labels: pd.Index) -> list[Finding]:
    has_year = np.asarray(period.data.usable.any(2))
    partial = labels[has_year.any(1) & (has_year.sum(1) < has_year.any(0).sum())]
    if not len(partial):
        return []
    sentence = f"These lack some of the years {period.span}, so their values are for the rest: {listing(partial, 6)}."
    return [UNEQUAL_YEARS.found(sentence, populations=partial)]


def _on_the_last_ages(whole: MortalityData, age: int) -> list[Finding]:
    if not whole.open_ended:
        finding = rests_on_closure(Valuer(whole, Valuation(age=age)))
        return [finding] if finding else []
    if whole.ages[-1] >= _YOUNGEST_OPEN_GROUP:
        return []
    return [
        EARLY_OPEN_GROUP.found(
            f"The last age group is {whole.age_labels[-1]}. Its one rate depends on how old its people are, so life "
            "expectancy can be out by a year or more, and by more in some areas than in others."
        )
    ]
