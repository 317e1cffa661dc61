"""The scores of stored predictions, on any measure and by any grouping.

    score = the mean over folds of measure(Σ statistics of the group's cells in that fold)

A fold is scored on the cells that every model gives a rate for. Cells run over (population, test year, age), values
by fold over (measure, model, fold, group), and their means over (measure, model, group).

See docs/methods.md#measures.
"""

from collections.abc import Sequence
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any

import numpy as np

from mortality_core._util.arrays import Bools, Floats, Ints, known_mean, ratio
from mortality_core._util.errors import listing
from mortality_core._util.messages import Message
from mortality_core.data.mortality_data import MortalityData
from mortality_core.validation import measures
from mortality_core.validation.folds import Prediction, on_scale, training_data
from mortality_core.validation.groupings import Grouper, Margins
from mortality_core.validation.splitters import Fold

EXPECTANCY_AGES = (60, 70, 80)
EXPECTANCY_YEARS = 10


@dataclass(frozen=True, eq=False)
class Scorer:
    """The predictions of a backtest, by model and in the order of the folds, and the scores that follow from them."""

    data: MortalityData
    folds: list[Fold]
    predictions: dict[str, list[Prediction]]
    _margins: dict[tuple[str, int, str, bool], Margins] = field(default_factory=dict)
    _totals: dict[tuple[Any, ...], tuple[list[Any], measures.Sums]] = field(default_factory=dict)

    @cached_property
    def tests(self) -> list[MortalityData]:
        """Each fold's test data."""
        return [self.data.take(years=np.searchsorted(self.data.years, fold.test)) for fold in self.folds]

    @cached_property
    def common(self) -> list[Bools]:
        """Each fold's cells that every model gives a rate for, so that all are scored on the same cells."""
        masks = []
        for fold, test in enumerate(self.tests):
            rates = [predictions[fold].m for predictions in self.predictions.values()]
            masks.append(np.all([test.usable, *(np.isfinite(m) for m in rates if m is not None)], axis=0))
        return masks

    @cached_property
    def _baselines(self) -> list[dict[str, Floats]]:
        trains = (training_data(self.data, fold) for fold in self.folds)
        return [{scale: measures.baseline_on(train, scale) for scale in measures.SCALES} for train in trains]

    def horizons(self, fold: Fold) -> Ints:
        """Return how many steps each test year lies from the nearest training year."""
        return np.ceil(np.abs(fold.test[:, None] - fold.train).min(1) / self.data.step).astype(np.int64)

    def complete(self, model: str) -> bool:
        """Tell whether the model gave a forecast on every fold."""
        return all(prediction.m is not None for prediction in self.predictions[model])

    def cell_sums(self, model: str, fold: int, scale: str) -> measures.Sums:
        """Return each test cell's errors, for a model that did not fail on this fold."""
        prediction = self.predictions[model][fold]
        test = self.tests[fold]
        assert prediction.m is not None and prediction.log_bias is not None
        observed = measures.observed_on(test, scale)
        scored = self.common[fold] & np.isfinite(observed)
        predicted = on_scale(prediction.m, test.widths, scale)
        if scale == "log-m":
            predicted = predicted - prediction.log_bias
        errors = measures.error_sums(observed, predicted, self._baselines[fold][scale], scored)
        return errors | measures.deviance_sums(test, prediction.m, self.common[fold])

    def failed_folds(self, model: str) -> list[int]:
        """Return the folds, numbered from 1, on which the model gave no forecast."""
        return [number for number, prediction in enumerate(self.predictions[model], start=1) if prediction.m is None]

    def status(self, model: str) -> Message:
        """Say why the model has no rank, or where it did not converge. The message is empty if all went well."""
        predictions = self.predictions[model]
        failed = self.failed_folds(model)
        if failed:
            first_failure = predictions[failed[0] - 1].failure or ""
            return Message(f"Not ranked: failed on {len(failed)} of {len(predictions)} folds. ", first_failure)
        unsettled = [number for number, prediction in enumerate(predictions, start=1) if not prediction.converged]
        if unsettled:
            return Message(f"Did not converge on fold {listing(unsettled)}.")
        return Message()

    def margins(self, model: str, fold: int, scale: str, bands: bool) -> Margins | None:
        """Return a model's statistics on one fold, with those of its bands if asked, or None if it failed there."""
        prediction = self.predictions[model][fold]
        test = self.tests[fold]
        if prediction.m is None or prediction.log_bias is None:
            return None
        key = (model, fold, scale, bands and prediction.spread is not None)
        if key not in self._margins:
            cells = self.cell_sums(model, fold, scale)
            if bands and prediction.spread is not None and prediction.sampling is not None:
                scored = cells["cells"] > 0
                cells |= measures.band_sums(test, prediction.m, prediction.spread, prediction.sampling, scale, scored)
            self._margins[key] = Margins.of(cells)
        return self._margins[key]

    def by_fold(self, names: Sequence[str], scale: str, grouper: Grouper) -> tuple[list[Any], Floats]:
        """Return the groups' labels, and the measures over (measure, model, fold, group).

        A value is NaN where there is none.
        """
        wanted = [measures.get_measure(name) for name in names]
        key = (scale, grouper.by, str(grouper.age_bands), str(grouper.year_bands))
        bands = (*key, True) in self._totals or any(measure.needs == "bands" for measure in wanted)
        if (*key, bands) not in self._totals:
            self._totals[*key, bands] = self._summed(scale, grouper, bands)
        labels, totals = self._totals[*key, bands]
        nothing = np.full((len(self.predictions), len(self.folds), len(labels)), np.nan)
        values = []
        for measure in wanted:
            lacks_bands = measure.needs == "bands" and "crps" not in totals
            values.append(nothing if not totals or lacks_bands else measure.compute(totals))
        return labels, np.array(values)

    def _summed(self, scale: str, grouper: Grouper, bands: bool) -> tuple[list[Any], measures.Sums]:
        """Return the groups' labels, and each statistic over (model, fold, group), with NaN where a model has none."""
        results = []
        for position, fold in enumerate(self.folds):
            for row, (model, predictions) in enumerate(self.predictions.items()):
                margins = self.margins(model, position, scale, bands)
                if margins is None:
                    continue
                groups, sums = grouper.sums(margins, position, fold.test, self.horizons(fold))
                # Parameters belong to a whole fit, and cannot be shared out among ages or years.
                count = predictions[position].n_parameters if grouper.by in ("total", "fold") else np.nan
                sums["parameters"] = np.full(len(groups), count)
                results.append((row, position, groups, sums))
        ordered = sorted({group for _, _, groups, _ in results for group in groups})
        column_of = {group: column for column, group in enumerate(ordered)}
        shape = (len(self.predictions), len(self.folds), len(ordered))
        totals: measures.Sums = {}
        for row, position, groups, sums in results:
            columns = [column_of[group] for group in groups]
            for name, values in sums.items():
                if name not in totals:
                    totals[name] = np.full(shape, np.nan)
                totals[name][row, position, columns] = values
        return [label for _, label in ordered], totals

    def averaged(self, names: Sequence[str], scale: str, grouper: Grouper) -> tuple[list[Any], Floats]:
        """Return the groups' labels, and the measures' means over the folds.

        A model that failed on a fold has no mean, except fold by fold.
        """
        labels, values = self.by_fold(names, scale, grouper)
        means = known_mean(values, 2)
        if grouper.by != "fold":
            means[:, [not self.complete(model) for model in self.predictions]] = np.nan
        return labels, means

    def coverage(self, model: str) -> Floats | None:
        """Return the actual coverage of each of LEVELS, or None if some fold has no bands."""
        by_fold = []
        for fold in range(len(self.folds)):
            margins = self.margins(model, fold, "q", True)
            if margins is None or "crps" not in margins.names:
                return None
            totals = dict(zip(margins.names, margins.by_year.sum((1, 2)), strict=True))
            by_fold.append([ratio(totals[f"inside {level}"], totals["cells"]) for level in measures.LEVELS])
        return known_mean(np.array(by_fold), 0)

    def expectancy_errors(self, model: str) -> list[tuple[int, str, int, float]]:
        """Return the errors of the ten-year truncated cohort life expectancy.

        Each row is (fold, population, age, size of the relative error).
        """
        rows = []
        steps = np.arange(EXPECTANCY_YEARS)
        for fold, (test, prediction) in enumerate(zip(self.tests, self.predictions[model], strict=True)):
            next_years = self.folds[fold].train[-1] + 1 + steps
            if prediction.m is None or not np.array_equal(test.years[:EXPECTANCY_YEARS], next_years):
                continue
            for age in EXPECTANCY_AGES:
                if not np.isin(age + steps, test.ages[test.widths == 1]).all():
                    continue
                cells = (slice(None), steps, np.searchsorted(test.ages, age + steps))
                observed = _truncated(measures.observed_on(test, "q")[cells])
                predicted = _truncated(on_scale(prediction.m, test.widths, "q")[cells])
                for label, error in zip(test.labels, np.abs(predicted / observed - 1), strict=True):
                    if np.isfinite(error):
                        rows.append((fold + 1, label, age, float(error)))
        return rows


def _truncated(q: Floats) -> Floats:
    """Return the years lived over the ages of q, which runs over (population, age)."""
    alive = np.cumprod(np.column_stack([np.ones(len(q)), 1 - q[:, :-1]]), axis=1)
    return (alive * (1 - q / 2)).sum(1)
