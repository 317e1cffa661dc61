"""A backtest with its warnings and its tidy tables. Users hold it as a `Backtest`."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd

from mortality_core._util.arrays import Floats, Ints, known_mean, ratio, zeroed
from mortality_core._util.errors import MortalityError, unknown
from mortality_core._util.findings import Finding, as_notes
from mortality_core._util.messages import Message, model_name
from mortality_core.checks.computation import computation_faults
from mortality_core.checks.contests import ContestJudge
from mortality_core.checks.judge import from_reading
from mortality_core.checks.settings import remarks_on
from mortality_core.checks.verdicts import NO_REMARKS, Remarks, carrying
from mortality_core.data.mortality_data import MortalityData
from mortality_core.forecasting.distribution import Forecaster
from mortality_core.settings.fit import FitOptions
from mortality_core.settings.forecast import ForecastOptions
from mortality_core.validation import rankings
from mortality_core.validation.folds import Prediction, Settings, on_scale, run_folds
from mortality_core.validation.groupings import AGE_BANDS, Grouper
from mortality_core.validation.measures import LEVELS, MEASURES, get_measure, observed_on
from mortality_core.validation.scoring import Scorer
from mortality_core.validation.splitters import Fold, Splitter


@dataclass(frozen=True, eq=False)
class BacktestRun:
    """Every model's predictions on every fold, with the scheme that made the folds."""

    scorer: Scorer
    scheme: Splitter
    remarks: Remarks = NO_REMARKS

    @cached_property
    def judge(self) -> ContestJudge:
        return ContestJudge(self.scorer)

    @property
    def models(self) -> list[str]:
        return list(self.scorer.predictions)

    @property
    def folds(self) -> list[Fold]:
        return list(self.scorer.folds)

    def scores(
        self,
        measure: str | Sequence[str] | None = None,
        by: str = "total",
        scale: str = "q",
        *,
        age_bands: Sequence[int] = AGE_BANDS,
        year_bands: Sequence[int] | None = None,
    ) -> pd.DataFrame:
        if measure is None:
            measure = list(MEASURES)
        names = [measure] if isinstance(measure, str) else list(measure)
        columns = self.score_columns(names, scale, Grouper(self.scorer.data, by, age_bands, year_bands))
        return carrying(pd.DataFrame(columns), self.warnings_on(names[0], scale))

    def score_columns(self, names: list[str], scale: str, grouper: Grouper) -> dict[str, Any]:
        """Return the columns of a table of these measures, with a row for each model and group."""
        labels, values = self.scorer.averaged(names, scale, grouper)
        if not labels:
            labels, values = ["total"], np.full((len(names), len(self.models), 1), np.nan)
        columns: dict[str, Any] = {"model": np.repeat(self.models, len(labels))}
        if grouper.by != "total":
            columns[grouper.by] = labels * len(self.models)
        return columns | {name: table.ravel() for name, table in zip(names, values, strict=True)}

    def _by_fold(self, measure: str, scale: str, by: str) -> tuple[list[Any], Floats]:
        """Return the groups, and the measure over (model, fold, group). It is NaN for a model that has no rank."""
        labels, (values,) = self.scorer.by_fold([measure], scale, Grouper(self.scorer.data, by))
        values[[not self.scorer.complete(model) for model in self.models]] = np.nan
        return labels, values

    def _by_group(self, measure: str, scale: str, by: str) -> Floats:
        """Return the measure's mean over the folds, over (model, group)."""
        _, values = self._by_fold(measure, scale, by)
        return known_mean(values, 1)

    def league(self, measure: str, scale: str) -> pd.DataFrame:
        loss = get_measure(measure).loss
        _, values = self._by_fold(measure, scale, "total")
        by_fold = values.reshape(len(self.models), -1)
        totals = known_mean(by_fold, 1)
        places = rankings.ranks(loss(totals))
        by_population = self._by_group(measure, scale, "population")
        table = {
            "model": self.models,
            "rank": pd.array(places, dtype="Int64"),
            measure: totals,
            "within_noise": pd.array(self._within_noise(loss(by_fold), places), dtype="boolean"),
            "fold_wins": rankings.win_shares(loss(by_fold)),
            "horizon_wins": rankings.win_shares(loss(self._by_group(measure, scale, "horizon"))),
            "population_wins": rankings.win_shares(loss(by_population)),
            "population_mean": known_mean(by_population, 1),
            "population_sd": _deviation(by_population),
            "status": [self.scorer.status(model) for model in self.models],
        }
        league = pd.DataFrame(table).sort_values("rank", kind="stable", ignore_index=True)
        return carrying(league, self.warnings_on(measure, scale))

    def _within_noise(self, losses: Floats, places: Floats) -> list[bool | None]:
        """Return whether each model's gap to the best could be chance. It is None for the best and the unranked."""
        if not np.isfinite(places).any():
            return [None] * len(places)
        best = losses[np.nanargmin(places)]
        return [
            rankings.within_noise(of_model, best, self.folds) if place > 1 else None
            for place, of_model in zip(places, losses, strict=True)
        ]

    def ranks(self, scale: str) -> pd.DataFrame:
        table = self.scores(scale=scale)
        for name, measure in MEASURES.items():
            table[name] = pd.array(rankings.ranks(measure.loss(table[name].to_numpy())), dtype="Int64")
        return table

    def wins(self, measure: str, by: str, scale: str) -> pd.DataFrame:
        labels, values = self._by_fold(measure, scale, by)
        shares = rankings.win_shares(get_measure(measure).loss(values))
        table = {"model": np.repeat(self.models, len(labels)), by: labels * len(self.models), "share": shares.ravel()}
        return carrying(pd.DataFrame(table), self.warnings_on(measure, scale))

    def coverage(self) -> pd.DataFrame:
        rows = []
        for model in self.models:
            actual = self.scorer.coverage(model)
            if actual is not None:
                rows += [(model, level / 100, share) for level, share in zip(LEVELS, actual, strict=True)]
        return pd.DataFrame(rows, columns=["model", "nominal", "actual"])

    def expectancy_errors(self) -> pd.DataFrame:
        rows = [(model, *row) for model in self.models for row in self.scorer.expectancy_errors(model)]
        return pd.DataFrame(rows, columns=["model", "fold", "population", "age", "error"])

    def fold_table(self) -> pd.DataFrame:
        rows = []
        for model, predictions in self.scorer.predictions.items():
            for number, (fold, prediction) in enumerate(zip(self.folds, predictions, strict=True), 1):
                converged = prediction.converged and prediction.m is not None
                outcome = (model, number, _span(fold.train), _span(fold.test), converged, prediction.failure or "")
                rows += [(*outcome, index, process) for index, process in prediction.processes or [("", "")]]
        columns = ["model", "fold", "train", "test", "converged", "failure", "index", "process"]
        return pd.DataFrame(rows, columns=columns)

    def parameters(self, model: str) -> pd.DataFrame:
        frames = [
            pd.DataFrame({"fold": number} | prediction.parameters)
            for number, prediction in enumerate(self._predictions(model), 1)
            if prediction.parameters
        ]
        if not frames:
            return pd.DataFrame(columns=["fold", "parameter", "population", "axis", "at", "value"])
        return pd.concat(frames, ignore_index=True)

    def predictions(self, model: str) -> pd.DataFrame:
        frames = []
        predictions = self._predictions(model)
        for number, (test, prediction) in enumerate(zip(self.scorer.tests, predictions, strict=True), 1):
            if prediction.m is not None:
                cells = test.cell_frame(
                    test.years,
                    qx=on_scale(prediction.m, test.widths, "q"),
                    mx=prediction.m,
                    qx_observed=observed_on(test, "q"),
                    mx_observed=observed_on(test, "m"),
                )
                frames.append(cells.assign(fold=number))
        if not frames:
            raise MortalityError(Message(model_name(model), " failed on every fold: ", predictions[0].failure or ""))
        return pd.concat(frames, ignore_index=True)

    def _predictions(self, model: str) -> list[Prediction]:
        if model not in self.models:
            raise MortalityError(unknown("model", model, self.models))
        return self.scorer.predictions[model]

    @cached_property
    def warnings(self) -> tuple[Finding, ...]:
        return tuple(self.warnings_on("mse", "q"))

    def warnings_on(self, measure: str, scale: str) -> list[Finding]:
        """Return the warnings on the data, on the folds, on the settings, and on this one ranking."""
        on_any_ranking = [*from_reading(self.scorer.data), *self.judge.on_folds, *self.remarks.warnings]
        return [*on_any_ranking, *self.judge.on_league(measure, scale)]

    @cached_property
    def notes(self) -> tuple[Finding, ...]:
        notes: list[str] = [*self.warnings, *self.remarks.notes]
        if len(self.models) > 1 and rankings.independent_folds(self.folds) < rankings.FEWEST_FOLDS:
            notes.append(
                "Whether a gap between models is chance cannot be told: that needs "
                f"{rankings.FEWEST_FOLDS} folds with test years of their own."
            )
        if self.scheme.interpolates:
            notes.append(
                "Held-out years lie between training years: these scores measure interpolation, not forecasting."
            )
        tests = list(zip(self.scorer.tests, self.scorer.common, strict=True))
        zeros = sum(int((scored & (test.m == 0)).sum()) for test, scored in tests)
        if zeros:
            notes.append(f"Test cells with no deaths ({zeros:,}) are left out of MAPE, SAPE and all measures on log m.")
        unscored = sum(int((test.usable & ~scored).sum()) for test, scored in tests)
        if unscored:
            notes.append(f"Test cells that some model has no rate for ({unscored:,}) are left out for all models.")
        return tuple(as_notes(notes))


def _deviation(values: Floats) -> Floats:
    """Return each row's standard deviation over its finite values."""
    squares = zeroed(values - known_mean(values, 1, keepdims=True)) ** 2
    return np.sqrt(ratio(squares.sum(1), np.isfinite(values).sum(1) - 1))


def _span(years: Ints) -> str:
    """Return the years as a range, with their number if they are not evenly spaced."""
    if len(years) == 1:
        return f"{years[0]}"
    if len(set(np.diff(years))) == 1:
        return f"{years[0]}-{years[-1]}"
    return f"{years[0]}-{years[-1]} ({len(years)} years)"


def years_with_data(data: MortalityData, options: FitOptions) -> Ints:
    """Return the years that a scheme splits."""
    years = data._years_with_data(options.exclude_years)
    if not len(years):
        raise MortalityError("Every year is left out. Keep at least three.")
    return years


def run_backtest(
    forecasters: Sequence[Forecaster],
    data: MortalityData,
    scheme: Splitter,
    fit: FitOptions,
    forecast: ForecastOptions,
    bands: bool = True,
) -> BacktestRun:
    folds = scheme.split(years_with_data(data, fit))
    predictions = run_folds(forecasters, data, folds, Settings(fit, forecast, bands, computation_faults))
    return BacktestRun(Scorer(data, folds, predictions), scheme, remarks_on(forecasters, data, fit, forecast))
