"""The weighted average of several models' forecasts.

    log m   = sum over members j of w[j] log m[j]
    spread² = sum over members j of w[j] (spread[j]² + (log m[j] - log m)²)

The weights w sum to 1. Member j draws the share w[j] of the paths. Arrays run over (population, year, age).

See docs/methods.md#averages-and-auto.
"""

from __future__ import annotations

from collections.abc import Sequence
from functools import cached_property

import numpy as np

from mortality_core._util.arrays import Floats, Ints, ratio, zeroed
from mortality_core.data.mortality_data import MortalityData
from mortality_core.forecasting.distribution import LongTerm, ModelForecast, RateDistribution, Sampler
from mortality_core.forecasting.noise import Noise


class Blend(RateDistribution):
    """The forecast of an average, whose centre is the weighted mean of the members' log m.

    The distribution is their mixture, so it holds their disagreement. Where a member has no rate, the others share its
    weight.
    """

    def __init__(
        self, name: str, data: MortalityData, members: Sequence[tuple[float, ModelForecast]], explanation: str
    ) -> None:
        total = sum(weight for weight, _ in members)
        self._members = [(weight / total, member) for weight, member in members]
        self._explanation = explanation
        self.name = name
        self.data = data
        _, first = members[0]
        self.years = first.years
        self.options = first.options

    @property
    def members(self) -> list[tuple[float, ModelForecast]]:
        return self._members

    @property
    def explanation(self) -> str:
        return self._explanation

    @property
    def _only(self) -> ModelForecast | None:
        """The member, where a rule has chosen just one."""
        return self.members[0][1] if len(self.members) == 1 else None

    @property
    def long_term(self) -> LongTerm | None:
        return self._only.long_term if self._only else None

    @property
    def excess(self) -> Floats | None:
        return self._only.excess if self._only else None

    @property
    def fits_each_alone(self) -> bool:
        return all(member.fits_each_alone for _, member in self.members)

    def stands_alone(self, rows: list[int]) -> bool:
        """Tell whether these populations would get the same forecast without the others.

        Only a trend with an excess can: weights can rest on all populations, and so can the years that a rule leaves
        out.
        """
        return self.excess is not None and self.members[0][1].stands_alone(rows)

    def extended(self, years: Ints) -> Blend:
        members = [(weight, member.extended(years)) for weight, member in self.members]
        return Blend(self.name, self.data, members, self.explanation)

    def without_years(self, years: list[int]) -> Blend:
        members = [(weight, member.without_years(years)) for weight, member in self.members]
        return Blend(self.name, self.data, members, self.explanation)

    def updated(self, data: MortalityData, years: Ints) -> Blend:
        return Blend(self.name, data, [(weight, member.updated(data, years)) for weight, member in self.members], "")

    def _mean(self, values: list[Floats]) -> Floats:
        """Return the weighted mean of the members' values, over those that have one."""
        weights = [weight for weight, _ in self.members]
        total = sum(weight * zeroed(value) for weight, value in zip(weights, values, strict=True))
        present = sum(np.where(np.isfinite(value), weight, 0.0) for weight, value in zip(weights, values, strict=True))
        return ratio(total, present)

    @cached_property
    def m(self) -> Floats:
        return np.exp(self._mean([np.log(member.m) for _, member in self.members]))

    @property
    def fitted(self) -> Floats:
        logs = [np.full(self.data.shape, np.nan) for _ in self.members]
        for log_m, (_, member) in zip(logs, self.members, strict=True):
            log_m[:, np.searchsorted(self.data.years, member.data.years)] = np.log(member.fitted)
        return np.exp(self._mean(logs))

    @cached_property
    def spread(self) -> Floats:
        squares = [member.spread**2 + np.log(member.m / self.m) ** 2 for _, member in self.members]
        return np.sqrt(self._mean(squares))

    @cached_property
    def noise(self) -> Noise:
        noises = [member.noise for _, member in self.members]
        return Noise(self._mean([noise.sampling for noise in noises]), self._mean([noise.misfit for noise in noises]))

    def sampler(self, paths: int, stream: int = 0) -> Sampler:
        weights = [weight for weight, _ in self.members]
        # Rounding the running total makes the members' counts add up to `paths`.
        counts = np.diff(np.round(np.cumsum([0, *weights]) * paths)).astype(int)
        samplers = []
        for number, (_, member) in enumerate(self.members):
            if counts[number]:
                samplers.append((member, member.sampler(counts[number], stream=number + 1)))
        shuffled = np.random.default_rng([self.options.seed, 3]).permutation(paths)

        def sample(row: int, years: Ints, ages: Ints) -> np.ndarray:
            centre = self.m[row, years, ages]
            parts = []
            for member, draw in samplers:
                disagreement = np.log(member.m[row, years, ages] / centre).astype(np.float32)
                parts.append(draw(row, years, ages).T + disagreement[:, None])
            return np.nan_to_num(np.hstack(parts), copy=False)[:, shuffled].T

        return sample
