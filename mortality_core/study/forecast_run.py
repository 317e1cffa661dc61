"""A forecast with its warnings and its tidy tables. Users hold it as a `Forecast`.

A band of level L% runs between the quantiles at the normal scores -z and z, where Φ(z) = 1/2 + L/200.
See docs/methods.md#bands.
"""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from functools import cached_property
from numbers import Integral
from statistics import NormalDist
from typing import Any

import numpy as np
import pandas as pd

from mortality_core._util.arrays import Floats, Ints
from mortality_core._util.errors import MortalityError
from mortality_core._util.findings import Finding, as_notes
from mortality_core.checks.judge import judge_forecast, notes_on_forecast
from mortality_core.checks.judged import JudgedForecast
from mortality_core.checks.settings import remarks_on
from mortality_core.checks.verdicts import Remarks, carrying
from mortality_core.data.conversions import bounded_q, q_from_m
from mortality_core.data.improvements import observed_improvements
from mortality_core.data.mortality_data import MortalityData, Population
from mortality_core.forecasting.distribution import Forecaster, RateDistribution
from mortality_core.forecasting.indices import Index
from mortality_core.forecasting.noise import observed_quantile
from mortality_core.forecasting.recipe import Recipe
from mortality_core.settings.fit import FitOptions
from mortality_core.settings.forecast import MAX_HORIZON, ForecastOptions

_INDEX_COLUMNS = ("member", "model", "parameter", "population", "axis", "process", "at", "projected", "value")


def future_years(data: MortalityData, horizon: int) -> Ints:
    """Return the years of a forecast that runs this many steps beyond the data."""
    if not isinstance(horizon, Integral) or not 1 <= horizon <= MAX_HORIZON:
        raise MortalityError(f"The horizon must be a whole number from 1 to {MAX_HORIZON}; got {horizon!r}.")
    return data.years[-1] + data.step * np.arange(1, horizon + 1)


def _normal_scores(levels: Sequence[float]) -> dict[str, float]:
    """Return the normal score of each band's two ends, as in {'lower_95': -1.96, 'upper_95': 1.96}."""
    scores = {}
    for level in levels:
        if not 1 <= level < 100:
            raise MortalityError(f"A band's level is a percentage below 100, such as 95; got {level!r}.")
        z = NormalDist().inv_cdf(0.5 + level / 200)
        scores[f"lower_{level:g}"] = -z
        scores[f"upper_{level:g}"] = z
    return scores


@dataclass(frozen=True, eq=False)
class ForecastRun:
    """A forecast's distribution, with the recipe that it was made from."""

    distribution: RateDistribution
    recipe: Recipe

    @cached_property
    def remarks(self) -> Remarks:
        recipe = self.recipe
        return remarks_on([recipe.forecaster], recipe.data, recipe.fit, recipe.options)

    @property
    def data(self) -> MortalityData:
        return self.distribution.data

    @property
    def years(self) -> list[int]:
        return self.distribution.years.tolist()

    @cached_property
    def judged(self) -> JudgedForecast:
        return JudgedForecast(self.distribution, self.recipe)

    @cached_property
    def warnings(self) -> tuple[Finding, ...]:
        return (*judge_forecast(self.judged), *self.remarks.warnings)

    @property
    def notes(self) -> tuple[Finding, ...]:
        slight = notes_on_forecast(self.judged)
        return tuple(as_notes([*self.warnings, *self.remarks.notes, *self.distribution.notes, *slight]))

    def rates(self, levels: Sequence[float], observed: bool = False) -> pd.DataFrame:
        """Return q and m, with bands on the underlying q, or on the q that would be observed."""
        distribution = self.distribution
        q_at = self._observed_q if observed else self._underlying_q
        bands = {f"qx_{side}": q_at(z) for side, z in _normal_scores(levels).items()}
        q = bounded_q(distribution.m, self.data.widths)
        return carrying(self.data.cell_frame(distribution.years, qx=q, mx=distribution.m, **bands), self.warnings)

    def _underlying_q(self, z: float) -> Floats:
        return bounded_q(self.distribution.quantile(z), self.data.widths)

    def _observed_q(self, z: float) -> Floats:
        distribution = self.distribution
        sampling = np.nan_to_num(distribution.noise.sampling)
        m = observed_quantile(distribution.m, distribution.spread_with_misfit, sampling, z)
        return q_from_m(m, self.data.widths)

    def indices(self, levels: Sequence[float] = (80, 95)) -> pd.DataFrame:
        scores = _normal_scores(levels)
        series = [
            _index_columns(number, member.name, index, scores)
            for number, (_, member) in enumerate(self.distribution.members, 1)
            for index in member.indices
        ]
        names = [*_INDEX_COLUMNS, *scores]
        if not series:
            return pd.DataFrame({name: [] for name in names})
        return pd.DataFrame({name: np.concatenate([columns[name] for columns in series]) for name in names})

    def improvement_factors(self) -> pd.DataFrame:
        """Return the yearly fall of the projected q, and q over that of the first forecast year."""
        q = bounded_q(self.distribution.m, self.data.widths)
        first = q[:, :1]
        earlier, later = q[:, :-1], q[:, 1:]
        improvement = 1 - (later / earlier) ** (1 / self.data.step)
        factors = self.data.cell_frame(self.distribution.years[1:], improvement=improvement, reduction=later / first)
        return carrying(factors, self.warnings)

    def improvements(self) -> pd.DataFrame:
        """Return the yearly fall of m, as observed and then as projected."""
        data, distribution = self.data, self.distribution
        past = observed_improvements(self.judged.data)
        # The first step runs from the rates that the forecast starts from.
        start = np.exp(sum(weight * np.log(member.start[:, -1:]) for weight, member in distribution.members))
        future = -np.expm1(np.diff(np.log(np.hstack([start, distribution.m])), axis=1) / data.step)
        years = np.append(data.years[1:], distribution.years)
        projected = (years > data.years[-1])[:, None]
        frame = data.cell_frame(years, improvement=np.hstack([past, future]), projected=projected)
        return carrying(frame, self.warnings)

    def simulate(self, paths: int) -> Iterator[tuple[Population, int, Floats]]:
        """Yield the simulated q over (path, age), for one population and year at a time."""
        if not isinstance(paths, Integral) or paths < 1:
            raise MortalityError(f"paths must be a whole number of at least 1; got {paths!r}.")
        ages = np.arange(len(self.data.ages))
        sample = self.distribution.sampler(paths)
        for row, population in enumerate(self.data.populations):
            for at, year in enumerate(self.years):
                log_ratio = sample(row, np.full(len(ages), at), ages)
                m = self.distribution.m[row, at] * np.exp(np.minimum(log_ratio, 30))
                yield population, year, bounded_q(m, self.data.widths)


def _index_columns(number: int, model: str, index: Index, scores: dict[str, float]) -> dict[str, Any]:
    """Return the columns of one index: its known past, which has no band, and then its projection."""
    projection = index.projection
    past = np.isfinite(index.past) & ~np.isin(index.past_at, index.future_at)
    at = np.append(index.past_at[past], index.future_at)
    value = np.append(index.past[past], projection.mean)
    future_sd = np.sqrt((projection.shocks**2).sum(1) + projection.trend**2)
    sd = np.append(np.zeros(past.sum()), future_sd)
    labels = {
        "member": number,
        "model": model,
        "parameter": index.factor.name,
        "population": index.owner,
        "axis": index.factor.axis,
        "process": projection.process,
    }
    columns = {name: np.full(len(at), label) for name, label in labels.items()}
    projected = ~np.isin(at, index.past_at[np.isfinite(index.past)]) | (sd > 0)
    bands = {side: value + z * sd for side, z in scores.items()}
    return columns | {"at": at, "projected": projected, "value": value} | bands


def run_forecast(
    forecaster: Forecaster, data: MortalityData, horizon: int, fit: FitOptions, forecast: ForecastOptions
) -> ForecastRun:
    distribution = forecaster.predict(data, future_years(data, horizon), fit, forecast)
    return ForecastRun(distribution, Recipe(forecaster, data, fit, forecast))
