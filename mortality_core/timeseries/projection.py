"""The distribution of an index's future values under the processes that have a closed form.

    random walk           k[t] = k[t-1] + drift + sigma e[t]
    constant plus noise   k[t] = level + sigma e[t]
    AR(1)                 k[t] - level = phi (k[t-1] - level) + sigma e[t]

e is standard normal. A series runs over equal steps from 0; targets are the steps that are wanted, and may lie in its
gaps. A projection's mean and trend run over targets, and its shocks over (target, future step).

See docs/methods.md#index-processes.
"""

from dataclasses import dataclass

import numpy as np

from mortality_core._util.arrays import Bools, Floats, Ints

LARGEST_PERSISTENCE = 0.98
_PERSISTENCES = np.linspace(-LARGEST_PERSISTENCE, LARGEST_PERSISTENCE, 393)[:, None]
_FINER = np.linspace(-0.005, 0.005, 201)[:, None]


@dataclass(frozen=True)
class Projection:
    """The distribution of an index at the target steps: mean + shocks @ e + trend * u, for standard normal e and u.

    `shocks` has a column for each step after the last known value. `innovations` are the past one-step errors.
    `process` describes the process in words. `fell_back` is true of a random walk that stands in for an ARIMA process
    that could not be estimated.
    """

    process: str
    mean: Floats
    shocks: Floats
    trend: Floats
    innovations: Floats
    has_drift: bool = False
    is_a_walk: bool = False
    fell_back: bool = False


@dataclass(frozen=True)
class Series:
    """An index's values at steps 0, 1, 2 ..., with NaN where unknown.

    Only the steps marked `informs` estimate the process.
    """

    values: Floats
    informs: Bools

    @property
    def sample(self) -> Floats:
        """The values that estimate the process, with NaN at the other steps."""
        return np.where(self.informs, self.values, np.nan)

    @property
    def last(self) -> int:
        """The last step with a known value."""
        return int(np.flatnonzero(np.isfinite(self.values))[-1])

    @property
    def sample_steps(self) -> Ints:
        return np.flatnonzero(np.isfinite(self.sample))

    @property
    def trimmed_sample(self) -> Floats:
        """The sample from its first value to its last."""
        steps = self.sample_steps
        return self.sample[steps[0] : steps[-1] + 1]

    def future_steps(self, targets: Ints) -> Ints:
        """Return the steps after the last known value, up to the last target."""
        return np.arange(self.last + 1, max(targets.max(), self.last) + 1)

    def lags(self, targets: Ints) -> Ints:
        """Return how many steps each future shock lies before each target. It is negative if the shock comes later."""
        return targets[:, None] - self.future_steps(targets)

    def at(self, steps: Ints, values: Floats) -> Floats:
        """Return an array over all steps, with these values at these steps and NaN at the others."""
        placed = np.full(len(self.values), np.nan)
        placed[steps] = values
        return placed


def random_walk(series: Series, targets: Ints, drift: bool = True) -> Projection:
    """Project a series as a random walk.

    Gaps count by their length, so the drift is per step of time and not per row.
    """
    steps = series.sample_steps
    values = series.values[steps]
    gaps = np.diff(steps)
    span = steps[-1] - steps[0]
    slope = (values[-1] - values[0]) / span if drift else 0.0
    errors = (np.diff(values) - slope * gaps) / np.sqrt(gaps)
    freedom = len(errors) - 1 if drift else len(errors)
    sigma = np.sqrt(errors @ errors / max(freedom, 1))

    known = np.flatnonzero(np.isfinite(series.values))
    beyond = targets - np.clip(targets, known[0], known[-1])
    return Projection(
        process="random walk with drift" if drift else "random walk",
        mean=np.interp(targets, known, series.values[known]) + slope * beyond,
        shocks=np.where(series.lags(targets) >= 0, sigma, 0.0),
        trend=beyond * sigma / np.sqrt(span) if drift else np.zeros(len(targets)),
        innovations=series.at(steps[1:], errors),
        has_drift=drift,
        is_a_walk=True,
    )


def constant_plus_noise(series: Series, targets: Ints) -> Projection:
    values = series.values[series.sample_steps]
    level = values.mean()
    sigma = values.std(ddof=1)
    return Projection(
        process="constant plus noise",
        mean=np.full(len(targets), level),
        shocks=np.where(series.lags(targets) == 0, sigma, 0.0),
        trend=np.full(len(targets), sigma / np.sqrt(len(values))),
        innovations=series.sample - level,
    )


def stationary_ar1(series: Series, targets: Ints, least_squares: bool = False) -> Projection:
    """Project a series as a stationary AR(1).

    The coefficient has the greatest exact likelihood on a grid that stops short of a unit root. Least squares takes the
    first value as given, instead of as a draw from the stationary distribution.
    """
    steps = series.sample_steps
    values = series.values[steps]
    count = len(steps)
    # The position of the first value that counts as a draw.
    first = 1 if least_squares and count > 3 else 0

    def best_of(phis: Floats) -> tuple[float, float, Floats, Floats]:
        # For each coefficient (a row), take out what each value carries over from the one before, and regress the rest
        # on what is left of a constant.
        carried = np.hstack([np.zeros_like(phis), phis ** np.diff(steps)])
        scale = np.sqrt((1 - carried**2) / (1 - phis**2))
        whitened = ((values - carried * np.append(0, values[:-1])) / scale)[:, first:]
        constant = ((1 - carried) / scale)[:, first:]
        levels = (whitened * constant).sum(1) / (constant**2).sum(1)
        errors = whitened - levels[:, None] * constant
        squares = (errors**2).sum(1)
        best = np.argmin((count - first) * np.log(squares + 1e-300) + 2 * np.log(scale[:, first:]).sum(1))
        return phis[best, 0], levels[best], errors[best], constant[best]

    phi, level, errors, constant = best_of(_PERSISTENCES)
    if first:
        phi, level, errors, constant = best_of(np.clip(phi + _FINER, -LARGEST_PERSISTENCE, LARGEST_PERSISTENCE))
    sigma = np.sqrt((errors**2).sum() / max(count - first - 2, 1))

    # A target depends on the nearest known value on each side; beyond the ends there is only one.
    known = np.flatnonzero(np.isfinite(series.values))
    position = np.searchsorted(known, targets)
    before = known[np.maximum(position - 1, 0)]
    after = known[np.minimum(position, len(known) - 1)]
    correlation_before = np.where(position > 0, phi ** np.abs(targets - before), 0.0)
    correlation_after = np.where(position < len(known), phi ** np.abs(after - targets), 0.0)
    determinant = 1 - (correlation_before * correlation_after) ** 2
    weight_before = correlation_before * (1 - correlation_after**2) / determinant
    weight_after = correlation_after * (1 - correlation_before**2) / determinant
    departure = weight_before * (series.values[before] - level) + weight_after * (series.values[after] - level)
    lags = series.lags(targets)
    return Projection(
        process=f"AR(1) with a mean, coefficient {phi:.2f}",
        mean=level + departure,
        shocks=np.where(lags >= 0, sigma * phi ** np.maximum(lags, 0), 0.0),
        trend=(1 - weight_before - weight_after) * sigma / np.linalg.norm(constant),
        innovations=series.at(steps[first:], errors),
    )
