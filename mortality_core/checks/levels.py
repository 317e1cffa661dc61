"""Whether a model's rates are at the level of the data's, and in a possible order by sex.

With D deaths, E exposure and m the model's rate, summed over a band of ages, the band is missed if

    |log(Σ E m / Σ D)| > max(the band's tolerance, 3 / √(Σ D))

Cells run over (population, year, age), and misses over (population, band). Each check gives one warning, or None.

See docs/methods.md#checks.
"""

import numpy as np

from mortality_core._util.arrays import Bools, Floats, positive_log, ratio, zeroed
from mortality_core._util.findings import Finding, FindingKind, Remedy, Severity
from mortality_core._util.messages import Message, in_code, model_name
from mortality_core.actuarial.oldest_ages import GREAT_AGE, unreliable_projected
from mortality_core.checks.judged import Bands, Flagged, JudgedForecast, Use, age_bands, recent
from mortality_core.checks.remedies import TAKE_PENSION_AGES, Advice
from mortality_core.checks.subjects import THE_FIT, THE_MODEL
from mortality_core.data.mortality_data import MortalityData
from mortality_core.fitting.fitted import Fitted
from mortality_core.fitting.suitability import draws_a_curve, places

# A band's first age, and the gap in log between expected and actual deaths that it may have.
_TOLERATED = {0: 0.5, 20: 0.4, 40: 0.2, 65: 0.12, 80: 0.12}


def _misses(data: MortalityData, m: Floats, counted: Bools, members: Floats, tolerated: Floats) -> Floats:
    """Return log(expected / actual deaths) over (population, band), with 0 where it is within tolerance or chance."""
    counted = counted & np.isfinite(m)
    deaths, exposure = data.counts
    actual = (deaths * counted).sum(1) @ members
    expected = (exposure * zeroed(m) * counted).sum(1) @ members
    gaps = zeroed(positive_log(ratio(expected, actual)))
    # A life table's deaths are no measure of chance, but its bands with few deaths are still the noisy ones.
    chance = ratio(3.0, np.sqrt(actual), np.inf)
    return np.where(np.abs(gaps) > np.maximum(tolerated, chance), gaps, 0.0)


def _tolerances_of(bands: Bands) -> Floats:
    return np.array([_TOLERATED[start] for start in bands.starts])


def _names_of(bands: Bands) -> list[str]:
    return [f"ages {name}" for name in bands.names]


def _worst_misses(data: MortalityData, misses: Floats, band_names: list[str]) -> tuple[str, list[str]]:
    """Return the worst misses in words, as 'Italy +35% at ages 80-99', and the labels of all that have one.

    Each population is named with the oldest band that is missed, since that one costs the most.
    """
    oldest = misses.shape[1] - 1 - (misses[:, ::-1] != 0).argmax(1)
    gaps = misses[np.arange(len(misses)), oldest]
    rows = np.flatnonzero(misses.any(1))
    rows = rows[np.argsort(-np.abs(gaps[rows]), kind="stable")]
    words = "; ".join(f"{data.labels[row]} {np.expm1(gaps[row]):+.0%} at {band_names[oldest[row]]}" for row in rows[:3])
    if len(rows) > 3:
        words += f" (of {len(rows)} such populations)"
    return words, [data.labels[row] for row in rows]


MISSES_THE_DEATHS = FindingKind(
    "misses-the-deaths",
    Severity.CAUTION,
    "Fit",
    f"The fit misses the deaths of a band of ages by more than chance and [a tolerance](methods.md#checks), which is "
    f"{_TOLERATED[65]:.0%} over age 65.",
)


@THE_FIT
def misses_the_data(estimate: Fitted) -> Finding | None:
    data = estimate.data
    bands = age_bands(data, tuple(_TOLERATED))
    counted = data.usable & ~unreliable_projected(data)[:, None]
    misses = _misses(data, estimate.m, counted, bands.members, _tolerances_of(bands))
    if not misses.any():
        return None
    words, populations = _worst_misses(data, misses, _names_of(bands))
    advice = Advice("Fit fewer ages")
    if draws_a_curve(estimate.model):
        advice = Advice("Choose ages 50 to 99", (TAKE_PENSION_AGES,))
    return MISSES_THE_DEATHS.found(
        model_name(estimate.model.name),
        f" misses the deaths of all years together: {words}. "
        f"{advice.words}, or a model in which each population and age has its own level.",
        models=[estimate.model.name],
        populations=populations,
        remedies=advice.remedies,
    )


AGE_WITHOUT_DEATHS = FindingKind(
    "age-without-deaths", Severity.CAUTION, "Fit", f"An age under {GREAT_AGE} has no deaths in any year."
)


def ages_without_deaths(data: MortalityData, from_age: int = 0) -> Finding | None:
    """Warn of ages with no death at all. The great ages do not count, since tables take the closure there."""
    is_taken = (data.ages < GREAT_AGE) & (data.ages + data.widths > from_age)
    deaths, _ = data.counts
    has_no_deaths = data.usable.any(1) & (deaths.sum(1) == 0) & is_taken
    if not has_no_deaths.any():
        return None
    return AGE_WITHOUT_DEATHS.found(
        f"The rates at {places(data, has_no_deaths)} rest on no deaths at all, and can be several times too low or too "
        "high. Group the ages, or fit more years.",
        populations=np.array(data.labels)[has_no_deaths.any(1)],
    )


_RECENT_YEARS = 3
_TOLERATED_IN_ALL = 0.08
STARTS_ELSEWHERE = FindingKind(
    "starts-elsewhere",
    Severity.CAUTION,
    "Forecast",
    f"The forecast starts {_TOLERATED_IN_ALL:.0%} off the deaths of the last {_RECENT_YEARS} years, or misses a band "
    "of ages as a fit can.",
)


@THE_MODEL
def starts_elsewhere(judged: JudgedForecast, use: Use) -> Finding | None:
    data = judged.data
    members = judged.distribution.members
    _, first_member = members[0]
    if len(members) == 1 and first_member.starts_observed:
        return None
    is_taken = data.ages + data.widths > use.age
    counted = recent(data, _RECENT_YEARS) & (judged.reliable & is_taken)[:, None]
    bands = age_bands(data, tuple(_TOLERATED))
    # All ages together are one more band.
    with_all_ages = np.column_stack([bands.members, np.ones(len(data.ages))])
    tolerances = np.append(_tolerances_of(bands), _TOLERATED_IN_ALL)
    misses = _misses(data, _starting_rates(judged), counted, with_all_ages, tolerances)
    if not misses.any():
        return None
    first_age = data.ages[is_taken][0]
    all_ages = f"ages {first_age} and over" if first_age > data.ages[0] else "all ages"
    words, populations = _worst_misses(data, misses, [*_names_of(bands), all_ages])
    if judged.is_a_curve_over_young_ages:
        advice = Advice("It is meant for pension ages: choose ages 50 to 99", (TAKE_PENSION_AGES,))
    else:
        hint = in_code(" (jump_off='mean:3')")
        advice = Advice(
            Message("Start the forecast from the mean of the last years", hint, ", fit fewer years"),
            (Remedy("Start from the last three years", {"forecast.jump_off": "mean:3"}),),
        )
    return STARTS_ELSEWHERE.found(
        model_name(judged.model),
        f" starts from rates far from those of the last {_RECENT_YEARS} years: {words}. ",
        advice.words + ", or use another model.",
        models=[judged.model],
        populations=populations,
        remedies=advice.remedies,
    )


def _starting_rates(judged: JudgedForecast) -> Floats:
    """Return the weighted geometric mean of the rates that the members start from, over the data's cells."""
    data = judged.data
    logs = np.zeros(data.shape)
    weights = np.zeros(data.shape)
    for weight, member in judged.distribution.members:
        years = np.searchsorted(data.years, member.data.years)
        logs[:, years] += weight * zeroed(np.log(member.start))
        weights[:, years] += weight * np.isfinite(member.start)
    return np.exp(ratio(logs, weights))


_CROSSING_BANDS = tuple(range(0, 105, 5))
_CLEARLY_LOWER = 0.9
_CLEARLY_HIGHER = 1.03
SEXES_CROSS = FindingKind(
    "sexes-cross",
    Severity.CAUTION,
    "Forecast",
    f"Women die {_CLEARLY_HIGHER - 1:.0%} faster than men in a five-year band of ages where the data have them clearly "
    "slower.",
)


@THE_MODEL
def sexes_cross(judged: JudgedForecast, use: Use) -> Finding | None:
    """Warn where women come to die faster than men. Both sexes are weighed by the women's exposure."""
    data = judged.data
    bands = age_bands(data, _CROSSING_BANDS)
    deaths, exposure = ((cells * recent(data, 10)).sum(1) for cells in data.counts)
    observed = zeroed(ratio(deaths, exposure))
    excess = np.zeros(len(data.populations))
    crossings = {}
    for women, men in _rows_of_women_and_men(data):
        weight = judged.exposure[women] * judged.reliable[men] * (data.ages < 100)
        observed_ratio = ratio(observed[women] * weight @ bands.members, observed[men] * weight @ bands.members)
        chance = ratio(3.0, np.sqrt(deaths[women] @ bands.members), np.inf)
        is_clearly_lower = observed_ratio < np.minimum(_CLEARLY_LOWER, 1 - chance)
        of_women = _deaths_in_use(use, women, weight) @ bands.members
        of_men = _deaths_in_use(use, men, weight) @ bands.members
        projected_ratio = ratio(of_women, of_men, 0.0) * is_clearly_lower
        if projected_ratio.max() > _CLEARLY_HIGHER:
            band = int(projected_ratio.max(0).argmax())
            is_taken = True if use.cells is None else use.cells @ bands.members[:, band] > 0
            year = use.distribution.years[((projected_ratio[:, band] > 1) & is_taken).argmax()]
            excess[women] = projected_ratio.max() - 1
            crossings[women] = bands.names[band], year
    if not crossings:
        return None
    worst = Flagged.among(data, excess > 0, sizes=excess)
    ages, year = crossings[worst.row]
    if judged.distribution.long_term:
        advice = "Each sex starts from its own last years, which is uncertain where deaths are few: group those ages"
    else:
        advice = "Fit the sexes together with a coherent model, such as " + model_name("li-lee-two-stage")
    return SEXES_CROSS.found(
        model_name(judged.model),
        f" has women dying faster than men, which the data do not: {worst.label} at ages {ages} from {year}, by up to "
        f"{excess[worst.row]:.0%}{worst.likewise}. ",
        advice + ".",
        models=[judged.model],
        populations=worst.labels,
        years=[year],
    )


def _rows_of_women_and_men(data: MortalityData) -> list[tuple[int, int]]:
    """Return the two rows of each place that has both sexes."""
    row_of = {(population.name, population.sex): row for row, population in enumerate(data.populations)}
    return [
        (row, row_of[name, "male"])
        for (name, sex), row in row_of.items()
        if sex == "female" and (name, "male") in row_of
    ]


def _deaths_in_use(use: Use, row: int, exposure: Floats) -> Floats:
    """Return the deaths that one population's rates give on this exposure, over the forecast's (year, age)."""
    m = zeroed(use.distribution.m[row])
    if use.cells is None:
        return m * exposure
    # A table takes one year at each age, so a band is summed across the years.
    return np.broadcast_to((m * (exposure * use.cells)).sum(0), m.shape)
