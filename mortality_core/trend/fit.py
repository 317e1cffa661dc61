"""The converging trend as a fit: its rates in the years that count, its parameters and their panels.

    log m[t,x] = Σ over the sources of share × (a[x] + b[x] (t - T) + g[t-x] + excess[t,x])

Cells run over (population, year, age).

See docs/methods.md#the-converging-trend.
"""

from __future__ import annotations

from collections.abc import Callable, Iterator
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np

from mortality_core._util.arrays import Bools, Floats, Ints, ratio
from mortality_core._util.errors import ModelError, listing
from mortality_core._util.messages import Message, model_name
from mortality_core._util.threads import one_thread
from mortality_core.data.mortality_data import MortalityData
from mortality_core.fitting.fitted import Fitted, Panel, check_normalisation
from mortality_core.fitting.grid import Grid
from mortality_core.fitting.suitability import MIN_YEARS, data_notes, obstacle
from mortality_core.models.catalogue import CATALOGUE, CONVERGING
from mortality_core.models.declaration import Model
from mortality_core.models.likelihoods import Likelihood
from mortality_core.settings.fit import FitOptions
from mortality_core.trend.long_term import LongTermTrend
from mortality_core.trend.method import Method
from mortality_core.trend.sources import Piece, Source, sources_of

# The settings of a fit that concern the converging trend.
FOLLOWED = ("exclude_years", "year_weights", "reference", "pooling")
_PANELS = {
    "a": Panel("a[x]", False, "The level of mortality at each age in the last year, T, without any excess."),
    "b": Panel("b[x]", True, "The recent yearly change of log m at each age: -0.02 is a fall of 2% a year."),
    "g": Panel("g[t-x]", False),
    "e": Panel("e[t,x]", False, "The excess over the trend, of all ages together: 0.1 is about 10% more deaths."),
}


class _Parameter(NamedTuple):
    """One population's values of one parameter, with their standard errors."""

    name: str
    owner: str
    axis: str
    at: Ints
    values: Floats
    errors: Floats


@dataclass(frozen=True, eq=False, repr=False)
class TrendFit(Fitted):
    """The converging trend, fitted to some data.

    `history` is all that was given. `known` lacks the excluded years, and `data` also those that are too far back to
    count. `sources` has a list for each population.
    """

    history: MortalityData
    known: MortalityData
    data: MortalityData
    method: Method
    settings: FitOptions
    sources: list[list[Source]]

    @property
    def fitted_to(self) -> MortalityData:  # type: ignore[override]
        return self.data

    @cached_property
    def model(self) -> Model:
        declared = CATALOGUE[CONVERGING]
        return replace(declared, predictor=f"{declared.predictor} + e[t,x]") if self.method.excess else declared

    @cached_property
    def likelihood(self) -> Likelihood:
        return self.model._likelihood(self.settings)

    @property
    def likelihood_title(self) -> str:
        return f"{super().likelihood_title}, weighted to the last years"

    @cached_property
    def observations(self) -> tuple[Floats, Floats]:
        return self.likelihood.observe(self.data)

    @property
    def long_term(self) -> LongTermTrend:
        """The long-term trend of the fit with the most years."""
        return self.sources[0][0].piece.long_term

    @cached_property
    def last_years(self) -> Ints:
        """Each population's last year with data, T."""
        return np.array([max(source.piece.trend.last_year for source in sources) for sources in self.sources])

    @cached_property
    def converged_for(self) -> Bools:  # type: ignore[override]
        return np.array([all(source.piece.trend.converged for source in sources) for sources in self.sources])

    def mixed(self, of_source: Callable[[Source], Floats]) -> Floats:
        """Return, for each population, the sum over its sources of their share times `of_source`."""
        return np.array([sum(source.share * of_source(source) for source in sources) for sources in self.sources])

    def at_known_ages(self, cells: Floats) -> Floats:
        """Return the cells with NaN at the ages for which a population has no data at all."""
        return np.where(self.known.usable.any(1, keepdims=True), cells, np.nan)

    def lines(self, years: Ints, gain: Callable[[Source], Floats]) -> Floats:
        """Return log m in these years, from each source's level, its cohorts' effects, and what it gains by then."""
        grid = Grid(years, self.data.ages)
        with one_thread():
            cohorts = {piece: piece.trend.cohort_effect(grid) for piece in self.pieces}
        return self.at_known_ages(self.mixed(lambda source: source.level + cohorts[source.piece] + gain(source)))

    @cached_property
    def pieces(self) -> list[Piece]:
        return list(dict.fromkeys(source.piece for sources in self.sources for source in sources))

    @cached_property
    def excess(self) -> Floats:
        """The excess in log m, over all the years of `history`."""
        return self.mixed(lambda source: source.excess.total)

    @cached_property
    def eta(self) -> Floats:  # type: ignore[override]
        years = self.data.years
        trend = self.lines(years, lambda source: np.outer(years - source.piece.trend.last_year, source.slope))
        counted = np.array([np.isin(years, sources[0].piece.trend.years) for sources in self.sources])
        return np.where(counted[..., None], trend + self.excess[:, -len(years) :], np.nan)

    @cached_property
    def n_parameters(self) -> float:
        regions = [sources[0].region for sources in self.sources]
        of_regions = [region.departure.level_loadings.shape[1] for region in regions if region]
        return sum(len(piece.trend.root) for piece in self.pieces) + sum(of_regions)

    @cached_property
    def freedom(self) -> Floats:
        """Each population's share of cells that is left when each age has taken a level and a slope."""
        return np.clip(1 - ratio(2 * len(self.data.ages), self.used.sum((1, 2)), 1.0), 0.1, 1.0)[:, None, None]

    @cached_property
    def notes(self) -> dict[str, str]:
        notes = data_notes(self.model, self.likelihood, self.known, self.settings)
        # Smoothing over the ages gives these a rate like their neighbours'.
        notes = {topic: note for topic, note in notes.items() if topic not in ("no deaths", "few deaths")}
        notes |= self.note_on_weights
        if self.long_term.note:
            notes["long-term trend"] = self.long_term.note
        return notes

    @property
    def panels(self) -> dict[str, Panel]:
        return _PANELS

    def parameter_columns(self, normalisation: str | None = None) -> dict[str, Any]:
        """Return the table of parameters. They need no constraint, so every normalisation gives the same."""
        check_normalisation(normalisation)
        columns: dict[str, list[Any]] = {"parameter": [], "population": [], "axis": [], "at": [], "value": []}
        for parameter in self._parameters:
            count = len(parameter.at)
            columns["parameter"] += [parameter.name] * count
            columns["population"] += [parameter.owner] * count
            columns["axis"] += [parameter.axis] * count
            columns["at"] += parameter.at.tolist()
            columns["value"] += parameter.values.tolist()
        return columns

    def standard_errors(self, normalisation: str | None = None) -> Floats:
        return np.concatenate([parameter.errors for parameter in self._parameters])

    @cached_property
    def _parameters(self) -> list[_Parameter]:
        with one_thread():
            variances = {piece: (piece.trend.loadings() ** 2).sum(1) for piece in self.pieces}
            parameters = [
                parameter for row in range(len(self.sources)) for parameter in self._parameters_of(row, variances)
            ]
        return sorted(parameters, key=lambda parameter: list(_PANELS).index(parameter.name))

    def _parameters_of(self, row: int, variances: dict[Piece, Floats]) -> Iterator[_Parameter]:
        """Yield one population's parameters, mixed over its sources. `variances` are each piece's, of a, b and g."""
        label = self.data.labels[row]
        ages = self.data.ages
        first_piece = self.sources[row][0].piece
        cohorts = first_piece.trend.cohorts
        # The rows are a, b, and the variance of each.
        by_age = np.zeros((4, len(ages)))
        g = np.zeros(len(cohorts))
        for source in self.sources[row]:
            trend = source.piece.trend
            variance = variances[source.piece][: 2 * len(ages)].reshape(2, -1)
            if source.region:
                departure = source.region.departure
                variance = variance + np.square([departure.level_loadings, departure.slope_loadings]).sum(2)
            level = source.level + source.slope * (self.last_years[row] - trend.last_year)
            by_age += source.share * np.vstack([level, source.slope, variance])
            g += source.share * trend.cohort_weights(cohorts) @ trend.g
        has_data = self.known.usable[row].any(0)
        a, b, a_variance, b_variance = by_age[:, has_data]
        g_variance = variances[first_piece][2 * len(ages) :]
        yield _Parameter("a", label, "age", ages[has_data], a, np.sqrt(a_variance))
        yield _Parameter("b", label, "age", ages[has_data], b, np.sqrt(b_variance))
        yield _Parameter("g", label, "cohort", cohorts, g, np.sqrt(g_variance))
        if self.method.excess:
            deaths = self.known.counts[0][row]
            seen = deaths.any(1)
            of_all_ages = np.log(deaths.sum(1)[seen] / (deaths * np.exp(-self.excess[row])).sum(1)[seen])
            yield _Parameter("e", label, "year", self.known.years[seen], of_all_ages, np.full(seen.sum(), np.nan))


def fit_trend(history: MortalityData, options: FitOptions, method: Method) -> TrendFit:
    """Fit the converging trend in one of its forms. It follows only the settings in `FOLLOWED`."""
    options = FitOptions(**{name: getattr(options, name) for name in FOLLOWED})
    known = history.without_years(options.exclude_years)
    reason = obstacle(CATALOGUE[CONVERGING], known)
    if reason:
        raise ModelError(Message(model_name(CONVERGING), " cannot be fitted: ", reason, "."))
    # A share of the fit leaves out every year that counts in part.
    in_full = known.without_years(options.year_weights or ())
    is_short = in_full.usable.any(2).sum(1) < MIN_YEARS
    if is_short.any():
        years = "years with usable cells" if in_full is known else "years with usable cells and the weight 1"
        raise ModelError(
            model_name(CONVERGING) + f" cannot be fitted: too few {years} in {known.years[0]}-{known.years[-1]} "
            f"for {listing(np.array(known.labels)[is_short])}. Leave out that population, or choose other years."
        )
    with one_thread():
        sources = sources_of(known, options, method)
    first_year = min(source.piece.trend.years[0] for of_population in sources for source in of_population)
    return TrendFit(history, known, known.take(years=known.years >= first_year), method, options, sources)
