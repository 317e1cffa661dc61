"""The constants of the converging trend's bands, fitted again to the record, and how they do on countries left out."""

from typing import NamedTuple

import numpy as np
from scipy.optimize import minimize

from benchmarks.common import header, row, sized
from benchmarks.long_range import cases, forecast_of
from mortality_core._util.arrays import Floats, Ints, ratio
from mortality_core.forecasting.converging import ConvergingDistribution
from mortality_core.forecasting.trend_error import CALIBRATION, SCALE_AGES, Calibration, Past, time_loadings

ORIGINS, HORIZON, AGES = range(1969, 2015, 5), 40, (0, 99)
# Every third age is plenty, and a cell with few deaths says little of the trend.
_EVERY, _FEWEST_DEATHS = 3, 20
_HORIZONS = ((1, 1), (2, 5), (6, 10), (11, 20), (21, 30), (31, 40))
_FOLDS = 5


class Record(NamedTuple):
    """One entry for each cell that was forecast. `known` is the variance that the constants do not govern."""

    country: Floats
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
        """The errors in standard deviations, and those deviations."""
        by_year = (time_loadings(np.arange(1, HORIZON + 1), constants) ** 2).sum(1)
        by_age = np.interp(np.arange(AGES[1] + 1), SCALE_AGES, constants.scales) ** 2
        unsteady = Past(self.scatter, self.gap, self.chance).unsteadiness(constants) ** 2
        sd = np.sqrt(self.known + by_year[self.ahead - 1] * by_age[self.age] * unsteady)
        return self.error / sd, sd


def record() -> Record:
    parts = []
    countries: dict[str, int] = {}
    for train, test in cases(ORIGINS, 1950, 99, AGES, HORIZON):
        _, trend = forecast_of("auto", train, len(test.years))._run.distribution.members[0]
        assert isinstance(trend, ConvergingDistribution)
        (deaths,), (exposure,) = test.counts
        (errors,), (m,) = trend.errors, trend.m
        known = errors.fit_variance + trend.noise.misfit[0] + ratio(errors.trend.dispersion, m * exposure)
        year, age = np.nonzero((m * exposure > _FEWEST_DEATHS) & (deaths > 0) & (test.ages % _EVERY == 0))
        country = countries.setdefault(train.populations[0].name, len(countries))
        ahead = test.years[year] - errors.trend.last_year
        error = np.log(test.m[0, year, age] / m[year, age])
        columns = np.broadcast_arrays(country, np.minimum(ahead, HORIZON), age, *errors.past, error, known[year, age])
        parts.append(columns)
    return Record(*map(np.concatenate, zip(*parts, strict=True)))


def _constants(logs: Floats) -> Calibration:
    """The scale at age 70 is 1."""
    level, slope, scatter, gap, chance, *scales = np.exp(logs).tolist()
    scales.insert(SCALE_AGES.index(70), 1.0)
    return Calibration(level, slope, scatter, gap, chance, tuple(scales))


def fitted(past: Record) -> Calibration:
    """By the normal likelihood, so that the rare large miss counts in full."""

    def loss(logs: Floats) -> float:
        z, sd = past.scores(_constants(logs))
        return float(np.mean(z**2 / 2 + np.log(sd)))

    start = np.log([*CALIBRATION[:5], *np.delete(CALIBRATION.scales, SCALE_AGES.index(70))])
    return _constants(minimize(loss, start, method="L-BFGS-B", options={"maxiter": sized(100, 1)}).x)


def main() -> None:
    past = record()
    header("constants", *Calibration._fields)
    for name, constants in (("shipped", CALIBRATION), ("fitted now", fitted(past))):
        row([name, *(f"{value:.2g}" for value in constants[:5]), ", ".join(f"{s:.2f}" for s in constants.scales)])
    left_out = np.zeros(len(past.error))
    for fold in np.unique(past.country % _FOLDS):
        out = past.country % _FOLDS == fold
        left_out[out], _ = past.where(out).scores(fitted(past.where(~out | out.all())))
    shipped, sd = past.scores(CALIBRATION)
    pension = (past.age >= 60) & (past.age < 90)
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
        if (old := pension & (cells := (past.ahead >= first) & (past.ahead <= last))).any():
            sizes = [f"{np.median(np.abs(past.error[old])):.0%}", f"±{1.96 * np.median(sd[old]):.0%}"]
            coverages = [f"{np.mean(np.abs(z) < 1.96):.1%}" for z in (shipped[old], left_out[old], shipped[cells])]
            row([f"{first}-{last}" if last > first else first, *sizes, *coverages])
