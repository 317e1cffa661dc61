"""The forecast of a model whose years do not all count in full.

A year's index is free, so a weight in the likelihood does not keep it out of the drift or the jump-off. The one
weighted fit is therefore projected several times, with the years of `shares_of_years` blanked. With shares s,

    log m = Σ s[j] log m[j]        spread² = Σ s[j] spread[j]²        a path's gap = Σ √s[j] gap[j]

The gaps are independent, so paths and bands agree. Arrays run over (population, year, age).

See docs/methods.md#weights-on-years.
"""

from collections.abc import Iterable
from dataclasses import replace
from functools import cached_property

import numpy as np

from mortality_core._util.arrays import Floats, Ints
from mortality_core._util.errors import ModelError, listing, message_of
from mortality_core._util.messages import Message, setting_name
from mortality_core.data.conversions import bounded_q
from mortality_core.fitting.estimate import Estimate
from mortality_core.fitting.refits import with_years_blanked
from mortality_core.forecasting.central import CentralProjection
from mortality_core.forecasting.distribution import Sampler
from mortality_core.forecasting.indices import Index
from mortality_core.forecasting.model_distribution import ModelDistribution
from mortality_core.forecasting.noise import Noise
from mortality_core.forecasting.year_weights import shares_of_years
from mortality_core.settings.forecast import ForecastOptions

# The parts' random streams lie this far apart, clear of those of an average's members.
_STREAMS_APART = 1000


class WeightedDistribution(ModelDistribution):
    """The weighted mean of several projections of one fit, which acts as one model's forecast.

    `central` is the projection that keeps every year.
    """

    # What projects each part.
    kind: type[ModelDistribution] = ModelDistribution

    def __init__(self, estimate: Estimate, options: ForecastOptions, years: Ints) -> None:
        shares = shares_of_years(estimate.year_weights)
        self.shares = [share for share, _ in shares]
        self.parts = [self._part(estimate, left_out, options, years) for _, left_out in shares]
        super().__init__(estimate, options, years)
        likelihood = estimate.likelihood
        self.eta = likelihood.link(bounded_q(self.m, self.data.widths) if likelihood.on_q else self.m)

    def _part(
        self, estimate: Estimate, left_out: tuple[int, ...], options: ForecastOptions, years: Ints
    ) -> ModelDistribution:
        if not left_out:
            return self.kind(estimate, options, years)
        try:
            return self.kind(with_years_blanked(estimate, left_out), options, years)
        except ModelError as error:
            raise ModelError(
                Message(
                    "Under ",
                    setting_name("year_weights"),
                    f" a share of the forecast leaves out {listing(left_out)}, and then ",
                    message_of(error),
                    " Give more years the weight 1.",
                )
            ) from None

    def _central_projection(self) -> CentralProjection:
        return self.parts[0].central

    @property
    def processes(self) -> list[tuple[str, str]]:
        return list(dict.fromkeys(process for part in self.parts for process in part.processes))

    @property
    def fallen_indices(self) -> list[str]:
        return list(dict.fromkeys(label for part in self.parts for label in part.fallen_indices))

    def _mean(self, values: Iterable[Floats]) -> Floats:
        return np.asarray(sum(share * value for share, value in zip(self.shares, values, strict=True)))

    @cached_property
    def m(self) -> Floats:
        return np.exp(self._mean(np.log(part.m) for part in self.parts))

    @cached_property
    def spread(self) -> Floats:
        return np.sqrt(self._mean(part.spread**2 for part in self.parts))

    def quantile(self, z: float) -> Floats:
        """Return m at normal score z, from the parts' own quantiles: a binomial model's are not symmetric in log m."""
        distance = np.sqrt(self._mean(np.log(part.quantile(z) / part.m) ** 2 for part in self.parts))
        return self.m * np.exp(np.sign(z) * distance)

    @cached_property
    def noise(self) -> Noise:
        noises = [part.noise for part in self.parts]
        return Noise(self._mean(noise.sampling for noise in noises), self._mean(noise.misfit for noise in noises))

    @property
    def lost_refits(self) -> int:
        return max(part.lost_refits for part in self.parts)

    @property
    def indices(self) -> list[Index]:
        return [self._mean_index(alike) for alike in zip(*(part.indices for part in self.parts), strict=True)]

    def _mean_index(self, alike: tuple[Index, ...]) -> Index:
        """Combine the parts' projections of one index."""
        whole = alike[0]
        means = []
        shocks = []
        trend_variances = []
        for share, index in zip(self.shares, alike, strict=True):
            # A model of improvements also projects the last years, where they are blanked.
            wanted = np.searchsorted(index.future_at, whole.future_at)
            means.append(index.projection.mean[wanted])
            shocks.append(np.sqrt(share) * index.projection.shocks[wanted])
            trend_variances.append(index.projection.trend[wanted] ** 2)
        projection = replace(
            whole.projection,
            mean=self._mean(means),
            shocks=np.hstack(shocks),
            trend=np.sqrt(self._mean(trend_variances)),
        )
        return replace(whole, projection=projection)

    def sampler(self, paths: int, stream: int = 0) -> Sampler:
        # The largest share keeps the usual stream, so that the paths too tend to those of weight 0 and of weight 1.
        largest, *others = np.argsort(self.shares)[::-1].tolist()
        leading = self.parts[largest].sampler(paths, stream)
        lesser = []
        for rank, number in enumerate(others, start=1):
            stream_of_part = stream + rank * _STREAMS_APART
            # Shuffled, or a path would take the same bootstrap refit in every part.
            order = np.random.default_rng([self.options.seed, 3, stream_of_part]).permutation(paths)
            lesser.append((self.shares[number] ** 0.5, self.parts[number].sampler(paths, stream_of_part), order))

        def sample(row: int, years: Ints, ages: Ints) -> np.ndarray:
            gaps = self.shares[largest] ** 0.5 * leading(row, years, ages).T
            for size, draw, order in lesser:
                gaps += size * draw(row, years, ages).T.take(order, axis=1)
            return gaps.T

        return sample
