"""The constants of the converging trend's bands, fitted again to the record, and how they do on countries left out."""

from typing import NamedTuple

import numpy as np
from scipy.optimize import minimize

from benchmarks.common import header, row, sized
from benchmarks.long_range import cases, forecast_of
from mortality_core._util.arrays import Floats, Ints, ratio
from mortality_core.trend.errors import Walk
from mortality_core.trend.forecast import TrendForecast
from mortality_core.trend.method import FULL
from mortality_core.trend.steadiness import SCALE_AGES, Calibration, Past, Step, time_loadings

ORIGINS = range(1969, 2015, 5)
HORIZON = 40
AGES = (0, 99)
# Every third age is plenty, and a cell with few deaths says little of the trend.
_AGE_STEP = 3
_FEWEST_DEATHS = 20
_HORIZONS = ((1, 1), (2, 5), (6, 10), (11, 20), (21, 30), (31, 40))
_FOLDS = 5
# The weight of a forecast halves with every so many years that its origin lies back.
_HALF_LIFE = 10
CALIBRATION = FULL.calibration


class Record(NamedTuple):
    """The errors of past forecasts, cell by cell. `known` is the variance that the constants do not govern."""

    country: Floats
    origin: Ints
    ahead: Ints
    age: Ints
    scatter: Floats
    gap: Floats
    chance: Floats
    error: Floats
    known: Floats

    def where(self, chosen: np.ndarray) -> "Record":
        return Record(*(column[chosen] for column in self))

    def scores(self, constants: Calibration) -> tuple[Floats, Floats]:
        """Return the errors in standard deviations, and those deviations."""
        years = np.arange(1, HORIZON + 1)
        of_slope = (time_loadings(years, 1.0, 1.0) ** 2).sum(1) - years
        past = Past(self.scatter, self.gap, self.chance)
        future = constants.level.sd_after(past) ** 2 * self.ahead
        future += constants.slope.sd_after(past) ** 2 * of_slope[self.ahead - 1]
        scale_by_age = np.interp(np.arange(AGES[1] + 1), SCALE_AGES, constants.scales)
        sd = np.sqrt(self.known + future * scale_by_age[self.age] ** 2)
        return self.error / sd, sd


def record() -> Record:
    """Forecast each country and sex from each origin, and keep the errors."""
    parts = []
    countries: dict[str, int] = {}
    for train, test in cases(ORIGINS, 1950, 99, AGES, HORIZON):
        _, trend = forecast_of("auto", train, len(test.years))._run.distribution.members[0]
        assert isinstance(trend, TrendForecast)
        (deaths,), (exposure,) = test.counts
        ((source,),) = trend.estimate.sources
        (m,) = trend.m
        piece = source.piece
        of_fit = sum(error.variance for error in trend.uncertainty.errors(0, source) if not isinstance(error, Walk))
        known = of_fit + trend.noise.misfit[0] + ratio(piece.trend.dispersion, m * exposure)
        year, age = np.nonzero((m * exposure > _FEWEST_DEATHS) & (deaths > 0) & (test.ages % _AGE_STEP == 0))
        country = countries.setdefault(train.populations[0].name, len(countries))
        ahead = test.years[year] - piece.trend.last_year
        error = np.log(test.m[0, year, age] / m[year, age])
        columns = np.broadcast_arrays(
            country, train.years[-1], np.minimum(ahead, HORIZON), age, *piece.past, error, known[year, age]
        )
        parts.append(columns)
    return Record(*map(np.concatenate, zip(*parts, strict=True)))


def _free(constants: Calibration) -> dict[str, float]:
    """Return the constants that are fitted, by name. The scale at age 70 is 1."""
    level, slope = constants.level, constants.slope
    steps = {"level": level.sd, "gap": level.gap, "slope": slope.sd, "scatter": slope.scatter, "chance": slope.chance}
    return steps | {f"at {age}": scale for age, scale in zip(SCALE_AGES, constants.scales, strict=True) if age != 70}


def _constants(logs: Floats) -> Calibration:
    """Return the calibration whose free constants have these logs, in the order of `_free`."""
    level, gap, slope, scatter, chance, *scales = np.exp(logs).tolist()
    scales.insert(SCALE_AGES.index(70), 1.0)
    return Calibration(Step(level, gap=gap), Step(slope, scatter, chance=chance), tuple(scales), CALIBRATION.passing)


def fitted(past: Record) -> Calibration:
    """Fit the constants by the normal likelihood, so that the rare large miss counts in full."""
    weights = 0.5 ** ((past.origin.max() - past.origin) / _HALF_LIFE)

    def loss(logs: Floats) -> float:
        z, sd = past.scores(_constants(logs))
        return float(np.average(z**2 / 2 + np.log(sd), weights=weights))

    start = np.log(list(_free(CALIBRATION).values()))
    return _constants(minimize(loss, start, method="L-BFGS-B", options={"maxiter": sized(100, 1)}).x)


def main() -> None:
    past = record()
    header("constants", *_free(CALIBRATION))
    for name, constants in (("shipped", CALIBRATION), ("fitted now", fitted(past))):
        row([name, *(f"{value:.3g}" for value in _free(constants).values())])
    left_out = np.zeros(len(past.error))
    for fold in np.unique(past.country % _FOLDS):
        in_fold = past.country % _FOLDS == fold
        # A trial has one country, and so no others to calibrate on.
        others = past if in_fold.all() else past.where(~in_fold)
        left_out[in_fold], _ = past.where(in_fold).scores(fitted(others))
    shipped, sd = past.scores(CALIBRATION)
    is_pension_age = (past.age >= 60) & (past.age < 90)
    print()
    header(
        "years ahead",
        "ages 60-89: median error of m",
        "median 95% band",
        "coverage",
        "coverage, calibrated on other countries",
        "all ages: coverage",
    )
    for first, last in _HORIZONS:
        all_ages = (past.ahead >= first) & (past.ahead <= last)
        old = all_ages & is_pension_age
        if not old.any():
            continue
        sizes = [f"{np.median(np.abs(past.error[old])):.0%}", f"±{1.96 * np.median(sd[old]):.0%}"]
        coverages = [f"{np.mean(np.abs(z) < 1.96):.1%}" for z in (shipped[old], left_out[old], shipped[all_ages])]
        row([f"{first}-{last}" if last > first else first, *sizes, *coverages])
