"""The layers that come from the data alone: life expectancy, and the ratio of deaths to those of the whole."""

import numpy as np
import pandas as pd

from mortality_core._util.arrays import Ints
from mortality_core._util.errors import MortalityError, listing
from mortality_core._util.findings import Finding, FindingKind, Remedy, Severity
from mortality_core.data.neighbours import neighbours_among
from mortality_core.reporting.maps.layer import Layer
from mortality_core.reporting.maps.placing import Places
from mortality_core.reporting.view import Scene
from mortality_core.small_areas import doubts, expectancy
from mortality_core.small_areas.period import Period
from mortality_core.small_areas.ratios import Deaths, Estimates
from mortality_core.small_areas.shrinkage import shrunk

NEEDS_COUNTS = "needs deaths and exposures, and these data have only rates"
NO_NEIGHBOURS = FindingKind(
    "no-neighbours", Severity.CAUTION, "Map", "No two areas touch on the map, so they are shrunk and not smoothed."
)
SUMS_STAY_CRUDE = FindingKind(
    "sums-stay-crude", Severity.CAUTION, "Map", "An area is the sum of others, so its own ratio is not shrunk."
)
_NO_PAIRS = np.empty((0, 2), dtype=np.int64)


def observed_expectancies(scene: Scene, places: Places) -> Layer:
    period, labels = _period(scene, places)
    data, first = period.data, scene.age
    age = int(data.ages[first])
    title = f"Life expectancy at {age} in {period.span}"
    has_counts = data.deaths is not None
    estimates = (
        expectancy.from_counts(period.whole, data, first) if has_counts else expectancy.from_rates(period, first)
    )
    is_known = period.is_known(first)
    values = np.where(is_known, estimates.value, np.nan)
    remedies = _pool_more(scene)
    warnings = doubts.on_the_data(period, labels, first, remedies)
    warnings += doubts.without_a_table(labels, is_known & np.isnan(values), remedies)
    by_label = pd.Series(values, labels).dropna()
    if not has_counts:
        for row in np.flatnonzero(np.isfinite(values))[:1]:
            warnings += doubts.on_the_last_ages(data.take([row], period.has_year[row]), age)
        aid = "As observed. The data have no counts of deaths, so there are no intervals."
        return Layer(title, "Years", aid, by_label, warnings=tuple(warnings), scope=period.span)

    deaths = Deaths.from_age(period, first)
    warnings += doubts.thin_areas(labels, values, deaths.observed, remedies)
    warnings += doubts.on_the_last_ages(period.whole, age)
    (whole,) = expectancy.from_counts(period.whole, period.whole, first).value
    return Layer(
        title,
        "Years",
        "As observed, with no model.",
        by_label,
        warnings=tuple(warnings),
        evidence=_evidence(labels, estimates, deaths)[is_known],
        whole=(period.whole_name, float(whole)) if np.isfinite(whole) else None,
        scope=_scope(period, first),
    )


def death_ratios(scene: Scene, places: Places) -> Layer:
    if scene.data.deaths is None:
        raise MortalityError(f"The ratio of deaths {NEEDS_COUNTS}. Map the observed life expectancy instead.")
    period, labels = _period(scene, places)
    deaths = Deaths.from_age(period, 0)
    is_known = period.is_known(0) & (deaths.expected > 0)
    warnings = doubts.on_the_data(period, labels, 0, _pool_more(scene))
    if len(labels) == 1 or not (is_known & period.is_part).any():
        reason = "One population cannot be compared with a whole."
        reason = reason if len(labels) == 1 else f"There are no deaths to compare in {period.span}."
        return Layer("Ratio of deaths", "", "", pd.Series(dtype=float), why_empty=reason, warnings=tuple(warnings))

    estimates = deaths.crude()
    estimate, how = scene.view.estimate, "A small area's ratio is mostly chance."
    if estimate != "crude":
        borrows = is_known & period.is_part
        pairs = _neighbours(places, labels[borrows]) if estimate == "smoothed" else _NO_PAIRS
        borrowed = shrunk(deaths.observed[borrows], deaths.expected[borrows], pairs)
        for column, found in zip(estimates, borrowed, strict=True):
            column[borrows] = found
        warnings += _staying_crude(labels[is_known & ~borrows & ~period.is_total])
        how = "Areas with few deaths are drawn towards the mean."
        if len(pairs):
            how = "Areas with few deaths are drawn towards their neighbours, as far as neighbours prove alike."
        elif estimate == "smoothed":
            estimate = "shrunk"
            warnings.append(NO_NEIGHBOURS.found("No two of these areas touch on a map, so they are only shrunk."))
    return Layer(
        f"Ratio of deaths in {period.span}, {estimate}",
        "Deaths / expected",
        f"Deaths over those expected at the rates of the whole ({period.whole_name}). {how}",
        pd.Series(estimates.value, labels)[is_known],
        base=1.0,
        is_centred=True,
        longest_reach=1.0,
        warnings=tuple(warnings),
        evidence=_evidence(labels, estimates, deaths).assign(crude=deaths.crude().value)[is_known],
        whole=(period.whole_name, 1.0),
        scope=_scope(period, 0),
    )


def _period(scene: Scene, places: Places) -> tuple[Period, pd.Index]:
    """Return the data that the view pools, and their populations' labels."""
    data = scene.data
    period = Period.ending(data, places.sex, int(data.years[scene.year]), scene.view.pooled_years)
    if not period.has_year.any():
        raise MortalityError(f"These populations have no data in {period.span}. Choose another year.")
    labels = [label for label, one in zip(data.labels, data.populations, strict=True) if one.sex == places.sex]
    return period, pd.Index(labels)


def _scope(period: Period, first: int) -> str:
    data = period.data
    last = "and over" if data.open_ended else f"to {data.ages[-1] + data.widths[-1] - 1}"
    return f"at ages {data.ages[first]} {last} in {period.span}"


def _neighbours(places: Places, labels: pd.Index) -> Ints:
    """Return the pairs of these populations whose areas touch."""
    if places.boundaries is None:
        return _NO_PAIRS
    rows = np.flatnonzero(labels.isin(places.areas))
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


def _staying_crude(labels: pd.Index) -> list[Finding]:
    sentence = f"These are sums of other areas, and keep their crude ratios: {listing(labels, 4)}."
    return [SUMS_STAY_CRUDE.found(sentence, populations=labels)] if len(labels) else []
