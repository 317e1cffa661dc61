"""The split of a series of yearly mortality into its trend and an excess, both estimated together.

    z[t]      = log(deaths / expected) = level[t] + fading[t] + passing[t] + winter[t] + chance[t]
    fading[t] = fading[t-1] 2^(-1 / half-life) + new[t]

The level is a random walk whose drift is one too. In the years of COVID-19 the new excess is normal and large. In any
year it can also leap, or hold for a spell as in a war; and `passing` can leap, as in a faulty year.
A leap has an exponential prior, so the estimate is the one minimum of a convex loss, and moves continuously with the
data.

The excess of a place is that of all its ages and sexes together, plus each sex's own in overlapping bands of age.

See docs/methods.md#the-excess.
"""

from collections.abc import Sequence
from functools import lru_cache
from typing import NamedTuple

import numpy as np
from scipy.linalg import solve_triangular

from mortality_core._util.arrays import Bools, Floats, Ints, normal_kernel, ratio, zeroed
from mortality_core.data.mortality_data import MortalityData
from mortality_core.data.shocks import NORMAL_MAD, PANDEMIC_YEARS
from mortality_core.trend.series import Series, middle_ages

# Older years say nothing of today's trend.
_YEARS_SEARCHED = 60
# The ages at the centres of the bands.
_BAND_AGES = (0, 10, 25, 45, 60, 75, 90)
# The waves came in these years. After them, the new excess that is allowed for falls to this share each year.
_WAVES = PANDEMIC_YEARS[:3]
_EBB = 0.3
# The standard deviation of the drift that a series starts with.
_FIRST_DRIFT_SD = 0.015
# A series' own scatter comes from its last so many changes, and is drawn towards the usual as if by so many more.
_SCATTER_YEARS = 30
_PRIOR_YEARS = 8
# A leap can also hold for a spell of years, as in a war. Each further year makes it cost this much more.
_LONGEST_SPELL = 6
_COST_OF_A_YEAR = 0.1
# One that is still going on for longer than this is a change of level. So is a longer fall of a whole place.
_LONGEST_AT_THE_END = 5
_LONGEST_FALL = 2
_LET_IN_AT_ONCE = 12
# A ridge gives the leaps one solution. It leaves 0.5% of each in the trend, which so never stops following.
_RIDGE = 0.07
# Cells keep half their weight where the excess differs by this much at the ages within about so many years.
_DOUBTFUL = 0.2
_DOUBTFUL_AGES = 15.0


class ExcessPrior(NamedTuple):
    """The prior for splitting one series. The first four fields are standard deviations in log m."""

    level: float  # of a year's step of the level
    drift: float  # of a year's step of its drift
    winter: float
    pandemic: float  # of the new excess in each year of the waves
    leap_from: float  # the standard errors by which a year may stray before the rest is a leap
    half_life: float  # in years
    usual_wave: float = 0.0  # the mean of the new excess in a year of the waves


class Excess(NamedTuple):
    """The excess in log m that fades, and that which passes at once. Both run over the years, or over (year, age)."""

    fading: Floats
    passing: Floats

    @property
    def total(self) -> Floats:
        return self.fading + self.passing


class ExcessRule(NamedTuple):
    """The priors for a whole place, and for a part of it against the whole.

    `kept` years have no excess, and no wave is allowed for after `last_wave`.
    """

    whole: ExcessPrior
    band: ExcessPrior
    region: ExcessPrior
    kept: tuple[int, ...] = ()
    last_wave: int = 9999


def log_ratio(deaths: Floats, expected: Floats) -> Floats:
    """Return log(deaths / expected), with half a death added to both. It is NaN where none are expected."""
    return np.where(expected > 0, np.log((deaths + 0.5) / (expected + 0.5)), np.nan)


def excess_of_place(sexes: Sequence[Series], slopes: Sequence[Floats], rule: ExcessRule) -> list[tuple[Series, Excess]]:
    """Return each sex's series with its excess taken out, and that excess.

    `slopes` are each sex's usual yearly changes of log m, by age.
    """
    axes = sexes[0].axes
    deaths = np.array([series.deaths / series.dispersion for series in sexes])
    expected = np.array([_expected(series, slope) for series, slope in zip(sexes, slopes, strict=True)])
    in_all = expected.sum((0, 2))
    z = log_ratio(deaths.sum((0, 2)), in_all)
    whole = split(z, 1 / (in_all + 0.5), axes, rule.whole, rule)

    expected *= np.exp(zeroed(z))[:, None]
    bands = _bands(axes)
    in_bands = expected @ bands
    z_of_bands = log_ratio(deaths @ bands, in_bands)
    chance = ratio(expected @ bands**2, in_bands * (in_bands + 0.5))
    by_sex = []
    for series, z_of_sex, chance_of_sex in zip(sexes, z_of_bands, chance, strict=True):
        by_band = [
            split(z_of_sex[:, band], chance_of_sex[:, band], axes, rule.band, rule, is_relative=True)
            for band in range(bands.shape[1])
        ]
        # From (band, fading and passing, year) to (fading and passing, year, age).
        fading, passing = np.transpose(by_band, (1, 2, 0)) @ bands.T
        excess = Excess(whole.fading[:, None] + fading, whole.passing[:, None] + passing)
        by_sex.append((series.without(excess.total, _trust(fading + passing, axes)), excess))
    return by_sex


def _trust(by_age: Floats, axes: MortalityData) -> Floats:
    """Return the share of its weight that each cell keeps.

    Where the excess differs greatly by age, as in a war, it has a pattern finer than the bands, so those cells count
    less.
    """
    near = normal_kernel(middle_ages(axes), _DOUBTFUL_AGES)
    mean_square = by_age**2 @ (near / near.sum(0))
    return 1 / (1 + (mean_square / _DOUBTFUL**2) ** 2)


def _expected(series: Series, slope: Floats) -> Floats:
    """Return the deaths, over their dispersion, at the rates of the years searched, moved along the usual slope."""
    years = series.axes.years
    searched = years > years[series.seen[-1]] - _YEARS_SEARCHED
    moved = series.exposure * np.exp(slope * (years - years[-1])[:, None]) * searched[:, None]
    return moved * ratio(searched @ series.deaths, moved.sum(0), 0.0) / series.dispersion


def _bands(axes: MortalityData) -> Floats:
    """Return how far each age belongs to each band, over (age, band). An age's shares sum to 1."""
    shares = np.transpose([np.interp(middle_ages(axes), _BAND_AGES, peak) for peak in np.eye(len(_BAND_AGES))])
    return shares[:, shares.any(0)]


def _waves(axes: MortalityData, rule: ExcessRule) -> tuple[Ints, Floats]:
    """Return the years in which the pandemic may add new excess, and how much as a share of a full wave's.

    A wave in a year that the data lack still leaves its excess in the later ones.
    """
    years = np.union1d(axes.years, PANDEMIC_YEARS) if axes.step == 1 else axes.years
    # Tables for every five years stand for the years around them.
    reach = axes.step // 2
    years = years[(years + reach >= _WAVES[0]) & (years <= rule.last_wave) & ~np.isin(years, rule.kept)]
    if axes.simulated:
        return years, np.zeros(len(years))
    return years, _EBB ** np.maximum(years - reach - _WAVES[-1], 0)


def split(
    z: Floats, chance: Floats, axes: MortalityData, prior: ExcessPrior, rule: ExcessRule, is_relative: bool = False
) -> Excess:
    """Return the excess in a series z of log ratios.

    `chance` is the sampling variance of z. A series that is relative to another can fade from below as well.
    """
    seen = np.flatnonzero(np.isfinite(z))
    if len(seen) < 2:
        return Excess(np.zeros(len(z)), np.zeros(len(z)))
    wave_years, wave_sizes = _waves(axes, rule)
    waves = _fading(axes.years, wave_years, prior.half_life, rule.kept) * wave_sizes
    usual = prior.usual_wave * waves.sum(1)
    of_pandemic = prior.pandemic**2 * waves @ waves[seen].T
    covariance = _trend_covariance(axes.years[seen], z[seen], chance[seen], prior) + of_pandemic[seen]
    whiten = solve_triangular(np.linalg.cholesky(covariance), np.eye(len(seen)), lower=True, check_finite=False)

    leaps = _possible_leaps(tuple(axes.years.tolist()), tuple(seen.tolist()), prior.half_life, rule.kept, is_relative)
    effects = whiten @ leaps.shapes[seen]
    whitened = whiten @ (z - usual)[seen]
    sizes = _leap_sizes(effects, whitened, prior.leap_from * leaps.costs)
    from_pandemic = usual + of_pandemic @ (whiten.T @ (whitened - effects @ sizes))
    return Excess(leaps.shapes @ (sizes * leaps.lasts) + from_pandemic, leaps.shapes @ (sizes * ~leaps.lasts))


def _fading(years: Ints, starts: Ints, half_life: float, kept: tuple[int, ...]) -> Floats:
    """Return what is left of a unit of new excess, over (year, start). The years in `kept` have and start none."""
    lag = years[:, None] - starts
    return np.outer(~np.isin(years, kept), ~np.isin(starts, kept)) * (lag >= 0) * 0.5 ** (np.abs(lag) / half_life)


class _Leaps(NamedTuple):
    """The leaps that a series may take.

    `shapes` run over (year, leap). `lasts` marks those whose last year's excess fades, and does not just pass.
    """

    shapes: Floats
    costs: Floats
    lasts: Bools


@lru_cache(16)
def _possible_leaps(
    years: tuple[int, ...], seen: tuple[int, ...], half_life: float, kept: tuple[int, ...], is_relative: bool
) -> _Leaps:
    """Return every leap and spell that could start in a year with data.

    In the last year a rise is taken to fade, and a fall to pass: that is mostly deaths not yet counted.
    """
    starts = np.take(years, seen)
    fades = _fading(np.array(years), starts, half_life, kept)
    lag = np.array(years)[:, None] - starts
    years_left = starts[-1] - starts
    # (the leap that starts in each year, its cost, whether it lasts)
    kinds = [(fades, 1.0, True)]
    if is_relative:
        kinds.append((-fades * (years_left > 0), 1.0, True))
    for length in range(1, _LONGEST_SPELL + 1):
        spells = (fades > 0) * (lag < length) * 1.0
        cost = 1 + _COST_OF_A_YEAR * (length - 1)
        has_ended = years_left >= length
        goes_on = (years_left == length - 1) & (length <= _LONGEST_AT_THE_END)
        kinds.append((spells * (has_ended | (goes_on & (length > 1))), cost, True))
        if is_relative or length <= _LONGEST_FALL:
            kinds.append((-spells * (has_ended | goes_on), cost, False))
    shapes, costs, lasts = zip(*kinds, strict=True)
    return _Leaps(np.hstack(shapes), np.repeat(costs, len(seen)), np.repeat(lasts, len(seen)))


def _trend_covariance(years: Ints, z: Floats, chance: Floats, prior: ExcessPrior) -> Floats:
    """Return the covariance of z without any excess. The first level is as good as free."""
    time = (years - years[0]).astype(float)
    earlier = np.minimum.outer(time, time)
    later = np.maximum.outer(time, time)
    walks = prior.level**2 * earlier + prior.drift**2 * earlier**2 * (3 * later - earlier) / 6
    usual = walks + prior.winter**2 * np.eye(len(time))
    start = 1 + _FIRST_DRIFT_SD**2 * np.outer(time, time)
    return start + _roughness(years, z, chance, prior) * usual + np.diag(chance)


def _roughness(years: Ints, z: Floats, chance: Floats, prior: ExcessPrior) -> float:
    """Return the variance of the yearly changes as a multiple of the usual, and at least 1.

    The last year has no say in it.
    """
    ordinary = ~np.isin(years, PANDEMIC_YEARS)
    ordinary[-1] = False
    changes = (np.diff(z[ordinary]) / np.sqrt(np.diff(years[ordinary])))[-_SCATTER_YEARS:]
    if len(changes) < 2:
        return 1.0
    by_chance = chance[ordinary][-_SCATTER_YEARS:].mean()
    usual = prior.level**2 + 2 * prior.winter**2
    observed = (NORMAL_MAD * np.median(np.abs(changes - np.median(changes)))) ** 2 - 2 * by_chance
    credibility = len(changes) / (len(changes) + _PRIOR_YEARS) / (1 + by_chance / usual) ** 2
    return float(1 + credibility * max(observed / usual - 1, 0))


def _leap_sizes(effects: Floats, z: Floats, costs: Floats) -> Floats:
    """Return the sizes of 0 or more that minimise |z - effects @ sizes|² / 2 + Σ cost × size / its standard error.

    Few leaps are needed, so those that would lower the loss are let in, until there are no more.
    """
    precisions = np.linalg.norm(effects, axis=0)
    standard = ratio(effects, precisions, 0.0)
    sizes = np.zeros(len(costs))
    let_in = np.zeros(len(costs), dtype=bool)

    def gains_of_the_rest() -> Floats:
        return np.where(let_in, 0.0, (z - standard @ sizes) @ standard - costs)

    gains = gains_of_the_rest()
    while gains.max() > 0:
        # Imported here because it is slow to load, and calm data need no leap.
        from scipy.optimize import nnls

        let_in[np.argsort(-gains)[:_LET_IN_AT_ONCE]] = True
        # (ridge × size + cost / ridge)² / 2 is the cost of a leap, the ridge and a constant.
        rows = np.vstack([standard[:, let_in], _RIDGE * np.eye(let_in.sum())])
        sizes[let_in] = nnls(rows, np.append(z, -costs[let_in] / _RIDGE))[0]
        gains = gains_of_the_rest()
    return ratio(sizes, precisions, 0.0)
