"""Whether a model's rates are at the level of the data's, and in a possible order by age and sex.

With D deaths, E exposure and m the model's rate, summed over a band of ages, the band is missed if

    |log(Σ E m / Σ D)| > max(the band's tolerance, 3 / √(Σ D))

Cells run over (population, year, age), and misses over (population, band). Each check gives one warning, or None.

See docs/methods.md#checks.
"""

import numpy as np

from mortality_core._util.arrays import Bools, Floats, positive_log, ratio, zeroed
from mortality_core.actuarial.closure import RISES_FROM
from mortality_core.actuarial.oldest_ages import GREAT_AGE, unreliable_projected
from mortality_core.checks.judged import Bands, JudgedForecast, Use, age_bands, recent, worst_first
from mortality_core.data.mortality_data import MortalityData
from mortality_core.fitting.fitted import Fitted
from mortality_core.fitting.suitability import draws_a_curve, places

_RECENT_YEARS = 3
# A band's first age, and the gap in log between expected and actual deaths that it may have.
_TOLERATED = {0: 0.5, 20: 0.4, 40: 0.2, 65: 0.12, 80: 0.12}
_TOLERATED_IN_ALL = 0.08
_CROSSING_BANDS = tuple(range(0, 105, 5))
_CLEARLY_LOWER = 0.9
_CLEARLY_HIGHER = 1.03
# Falls of log m from one age to the next: any at all, and a halving.
_ANY_FALL = 1e-9
_GRAVE_FALL = 0.7


def _misses(data: MortalityData, m: Floats, counted: Bools, members: Floats, tolerated: Floats) -> Floats:
    """Over (population, band): log(expected / actual deaths) where it is beyond tolerance and chance, else 0."""
    counted = counted & np.isfinite(m)
    deaths, exposure = data.counts
    actual = (deaths * counted).sum(1) @ members
    expected = (exposure * zeroed(m) * counted).sum(1) @ members
    gaps = zeroed(positive_log(ratio(expected, actual)))
    # A life table's deaths are no measure of chance, but its bands with few deaths are still the noisy ones.
    chance = ratio(3.0, np.sqrt(actual), np.inf)
    return np.where(np.abs(gaps) > np.maximum(tolerated, chance), gaps, 0.0)


def _tolerated(bands: Bands) -> Floats:
    return np.array([_TOLERATED[start] for start in bands.starts])


def _named(bands: Bands) -> list[str]:
    return [f"ages {name}" for name in bands.names]


def _worst(data: MortalityData, misses: Floats, names: list[str]) -> str:
    """'Italy +35% at ages 80-99, ...': each population's oldest band that is missed, since it costs the most."""
    rows = np.flatnonzero(misses.any(1))
    band = misses.shape[1] - 1 - (misses[:, ::-1] != 0).argmax(1)
    rows = rows[np.argsort(-np.abs(misses[rows, band[rows]]), kind="stable")]
    shown = "; ".join(f"{data.labels[r]} {np.expm1(misses[r, band[r]]):+.0%} at {names[band[r]]}" for r in rows[:3])
    return shown if len(rows) <= 3 else f"{shown} (of {len(rows)} such populations)"


def misses_the_data(estimate: Fitted) -> str | None:
    data = estimate.data
    bands = age_bands(data, tuple(_TOLERATED))
    counted = data.usable & ~unreliable_projected(data)[:, None]
    if not (misses := _misses(data, estimate.m, counted, bands.members, _tolerated(bands))).any():
        return None
    remedy = "Choose ages 50 to 99" if draws_a_curve(estimate.model) else "Fit fewer ages"
    return (
        f"{estimate.model.name} misses the deaths of all years together: {_worst(data, misses, _named(bands))}. "
        f"{remedy}, or a model in which each population and age has its own level."
    )


def ages_without_deaths(data: MortalityData, from_age: int = 0) -> str | None:
    """At the great ages, tables take the closure instead."""
    ages = (data.ages < GREAT_AGE) & (data.ages + data.widths > from_age)
    deaths, _ = data.counts
    if not (barren := data.usable.any(1) & (deaths.sum(1) == 0) & ages).any():
        return None
    return (
        f"The rates at {places(data, barren)} rest on no deaths at all, and can be several times too low or too high. "
        "Group the ages, or fit more years."
    )


def starts_elsewhere(judged: JudgedForecast, use: Use) -> str | None:
    data = judged.data
    distribution = judged.distribution
    _, first_member = distribution.members[0]
    if len(distribution.members) == 1 and first_member.starts_observed:
        return None
    logs = np.zeros(data.shape)
    weights = np.zeros(data.shape)
    for weight, member in distribution.members:
        years = np.searchsorted(data.years, member.data.years)
        logs[:, years] += weight * zeroed(np.log(member.start))
        weights[:, years] += weight * np.isfinite(member.start)
    start = np.exp(ratio(logs, weights))
    counted = recent(data, _RECENT_YEARS) & (judged.reliable & (data.ages + data.widths > use.age))[:, None]
    bands = age_bands(data, tuple(_TOLERATED))
    used_ages = data.ages[data.ages + data.widths > use.age]
    members = np.column_stack([bands.members, np.ones(len(data.ages))])
    if not (misses := _misses(data, start, counted, members, np.append(_tolerated(bands), _TOLERATED_IN_ALL))).any():
        return None
    names = [*_named(bands), f"ages {used_ages[0]} and over" if used_ages[0] > data.ages[0] else "all ages"]
    curved = any(draws_a_curve(member.estimate.model) for _, member in distribution.members) and data.ages[0] < 40
    remedy = (
        "It is meant for pension ages: choose ages 50 to 99"
        if curved
        else "Start the forecast from the mean of the last years (jump_off='mean:3'), fit fewer years"
    )
    return (
        f"{distribution.name} starts from rates far from those of the last {_RECENT_YEARS} years: "
        f"{_worst(data, misses, names)}. {remedy}, or use another model."
    )


def sexes_cross(judged: JudgedForecast, use: Use) -> str | None:
    """In five-year bands of age, on the same exposure for both sexes."""
    data = judged.data
    distribution = use.distribution
    row_of = {(p.name, p.sex): row for row, p in enumerate(data.populations)}
    pairs = [
        (row, row_of[name, "male"])
        for (name, sex), row in row_of.items()
        if sex == "female" and (name, "male") in row_of
    ]
    bands = age_bands(data, _CROSSING_BANDS)
    deaths, exposure = ((cells * recent(data, 10)).sum(1) for cells in data.counts)
    observed = zeroed(ratio(deaths, exposure))
    excess = np.zeros(len(data.populations))
    places_of = {}
    for women, men in pairs:
        weight = judged.exposure[women] * judged.reliable[men] * (data.ages < 100)
        observed_ratio = ratio(observed[women] * weight @ bands.members, observed[men] * weight @ bands.members)
        chance = ratio(3.0, np.sqrt(deaths[women] @ bands.members), np.inf)
        lower = observed_ratio < np.minimum(_CLEARLY_LOWER, 1 - chance)
        of_women = _deaths_in_use(use, women, weight) @ bands.members
        of_men = _deaths_in_use(use, men, weight) @ bands.members
        projected = ratio(of_women, of_men, 0.0) * lower
        if projected.max() > _CLEARLY_HIGHER:
            band = int(projected.max(0).argmax())
            taken_in = True if use.cells is None else use.cells @ bands.members[:, band] > 0
            year = distribution.years[((projected[:, band] > 1) & taken_in).argmax()]
            excess[women] = projected.max() - 1
            places_of[women] = f"at ages {bands.names[band]} from {year}"
    if not places_of:
        return None
    row, others = worst_first(data, excess, excess > 0)
    remedy = (
        "Each sex starts from its own last years, which is uncertain where deaths are few: group those ages"
        if judged.distribution.long_term
        else "Fit the sexes together with a coherent model, such as li-lee-two-stage"
    )
    return (
        f"{distribution.name} has women dying faster than men, which the data do not: {data.labels[row]} "
        f"{places_of[row]}, by up to {excess[row]:.0%}{others}. {remedy}."
    )


def _deaths_in_use(use: Use, row: int, exposure: Floats) -> Floats:
    """Over the forecast's (year, age): the deaths that one population's rates give on this exposure."""
    m = zeroed(use.distribution.m[row])
    if use.cells is None:
        return m * exposure
    # A table takes one year at each age, so a band is summed across the years.
    return np.broadcast_to((m * (exposure * use.cells)).sum(0), m.shape)


def erratic_oldest_ages(judged: JudgedForecast, *, any_dip: bool = False) -> str | None:
    """Of the forecast's own rates. Tables do not take them.

    Where the ages are cut off below 100, a small country's rates dip by chance and within their bands, so only a grave
    fall counts. Where the data reach 100, as whole files do, any does.
    """
    data = judged.data
    distribution = judged.distribution
    log_m = np.log(np.minimum(distribution.m, 2))
    later = data.ages[1:]
    falls = zeroed(-np.diff(log_m)).max(1)
    to_the_end = data.ages[-1] >= 100
    erratic = (falls > (_ANY_FALL if any_dip or to_the_end else _GRAVE_FALL)) & (later > RISES_FROM)
    certain = (distribution.m[..., 1:] >= 2).any(1) & (later > RISES_FROM) & (later < 120)
    if not (flagged := erratic | certain).any():
        return None
    row, others = worst_first(data, (falls * erratic).max(1), flagged.any(1))
    unreliable = ~judged.reliable[row] & (data.ages >= GREAT_AGE)
    first_age = data.ages[(np.append(flagged[row], False) | unreliable).argmax()]
    if erratic[row].any():
        deepest = -np.expm1(-(falls * erratic)[row].max())
        fault = f"fall by up to {max(deepest, 0.01):.0%} from one age to the next"
    else:
        fault = "reach certain death"
    return (
        f"{distribution.name}'s rates from age {first_age} are erratic: for {data.labels[row]} they {fault}{others}. "
        "Take the oldest ages from our life table, which closes them smoothly."
    )
