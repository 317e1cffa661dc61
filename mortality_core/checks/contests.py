"""Whether a backtest's scores and rankings can be trusted.

A ranking is unsafe if a few cells make half the leader's error, and the order differs without them:

    share = Σ error in those cells / Σ error in all cells

The few are the cells with a handful of deaths, or the worst 0.5%. It is unsafe too if a shock picks the winner.
The error is the statistic that drives the measure, over (model, test cell), with the folds end to end.

See docs/methods.md#checks.
"""

from dataclasses import dataclass, field
from functools import cached_property

import numpy as np

from mortality_core._util.arrays import Bools, Floats, ratio
from mortality_core._util.errors import listing
from mortality_core._util.findings import (
    Finding,
    FindingKind,
    Remedy,
    Severity,
    leave_out,
    reworded,
)
from mortality_core._util.messages import Message, either, in_code, model_name
from mortality_core.checks.remedies import Advice
from mortality_core.data.mortality_data import MortalityData
from mortality_core.data.shocks import find_shocks, shock_years
from mortality_core.fitting.suitability import MIN_YEARS
from mortality_core.validation.folds import sitting_out, training_data
from mortality_core.validation.measures import MEASURES, get_measure
from mortality_core.validation.rankings import ranks
from mortality_core.validation.scoring import Scorer

_HANDFUL = 20
# Without counts the thin cells cannot be known, but at these ages they are thin in any country.
_THIN_FROM_AGE = 100
_WORST_SHARE_OF_CELLS = 0.005
# The share of the error in a few cells at which they may decide a league, and at which they surely do.
_MOST = 0.5
_NEARLY_ALL = 0.8

FAILED_ON_A_FOLD = FindingKind(
    "failed-on-a-fold", Severity.CAUTION, "Backtest", "A model cannot be fitted on a fold, and so has no rank."
)
NOT_CONVERGED_ON_A_FOLD = FindingKind(
    "not-converged-on-a-fold", Severity.GRAVE, "Backtest", "A model's fit did not converge on a fold."
)
SITS_OUT = FindingKind(
    "sits-out", Severity.CAUTION, "Backtest", f"A population has under {MIN_YEARS} training years in a fold."
)
FEW_CELLS_DECIDE = FindingKind(
    "few-cells-decide",
    Severity.CAUTION,
    "Backtest",
    f"Cells with under {_HANDFUL} deaths, or the worst {_WORST_SHARE_OF_CELLS:.1%} of cells, make half the best "
    f"model's error and change the order. Thin cells that make {_NEARLY_ALL:.0%} of it warn in any case.",
)
SHOCK_DECIDES = FindingKind(
    "shock-decides", Severity.SERIOUS, "Backtest", "A shock in the test years changes which model is first."
)


@dataclass(frozen=True, eq=False)
class ContestJudge:
    """The warnings on one backtest: those on its folds, and one on each ranking."""

    scorer: Scorer
    _errors: dict[str, dict[str, Floats]] = field(default_factory=dict)
    _leagues: dict[tuple[str, str], Finding | None] = field(default_factory=dict)

    @cached_property
    def on_folds(self) -> list[Finding]:
        """The warnings on failures, fits that did not converge, processes that fell back, and those who sat out."""
        models = self.scorer.predictions
        answers = [*map(self._status_of, models), *map(self._fault_of, models), self._sitting_out()]
        return [finding for finding in answers if finding is not None]

    def _status_of(self, model: str) -> Finding | None:
        status = self.scorer.status(model)
        if not status:
            return None
        kind = FAILED_ON_A_FOLD if self.scorer.failed_folds(model) else NOT_CONVERGED_ON_A_FOLD
        return kind.found(model_name(model), ": ", status, models=[model])

    def _fault_of(self, model: str) -> Finding | None:
        """Return a model's first fault on a fold where it converged, with the numbers of all such folds."""
        faults = {
            number: prediction.warnings[0]
            for number, prediction in enumerate(self.scorer.predictions[model], 1)
            if prediction.warnings and prediction.converged
        }
        if not faults:
            return None
        first = faults[min(faults)]
        return reworded(first, f"On fold {listing(faults)}, such as: ", first)

    def _sitting_out(self) -> Finding | None:
        data, folds = self.scorer.data, self.scorer.folds
        folds_missed = np.sum([sitting_out(training_data(data, fold)) for fold in folds], axis=0)
        missed = {data.labels[row]: count for row, count in enumerate(folds_missed) if count}
        if not missed:
            return None
        who = listing(f"{label} ({count} of {len(folds)} folds)" for label, count in missed.items())
        return SITS_OUT.found(
            f"No model uses a population in the folds where it has under {MIN_YEARS} training years: {who}.",
            populations=missed,
        )

    @cached_property
    def _ranked(self) -> list[str]:
        return [model for model in self.scorer.predictions if self.scorer.complete(model)]

    def on_league(self, measure: str, scale: str) -> list[Finding]:
        """Return a warning if a few cells decide this ranking."""
        declared = get_measure(measure)
        if declared.driven_by is None or len(self._ranked) < 2:
            return []
        key = (declared.driven_by, "q" if declared.needs == "counts" else scale)
        if key not in self._leagues:
            self._leagues[key] = self._few_decide(*key) or self._shock_decides(*key)
        finding = self._leagues[key]
        if finding is None:
            return []
        return [reworded(finding, f"A few cells decide the ranking on {declared.title_on(scale)}: ", finding)]

    def _cell_errors(self, scale: str) -> dict[str, Floats]:
        """Return each statistic over (model, test cell), scaled so that a row sums to the mean of the folds' means."""
        if scale not in self._errors:
            statistics = {measure.driven_by for measure in MEASURES.values() if measure.driven_by}
            by_fold: dict[str, list[Floats]] = {name: [] for name in statistics}
            for fold, is_scored in enumerate(self.scorer.common):
                by_model = [self.scorer.cell_sums(model, fold, scale) for model in self._ranked]
                for name in statistics:
                    errors = np.array([sums[name][is_scored] for sums in by_model])
                    by_fold[name].append(errors / max(is_scored.sum(), 1))
            self._errors.clear()
            self._errors[scale] = {name: np.hstack(folds) for name, folds in by_fold.items()}
        return self._errors[scale]

    def _of_each_cell(self, by_fold: list[np.ndarray]) -> np.ndarray:
        """Spread each fold's values over its scored cells, and put the folds end to end."""
        pairs = zip(by_fold, self.scorer.common, strict=True)
        return np.concatenate([np.broadcast_to(values, is_scored.shape)[is_scored] for values, is_scored in pairs])

    def _few_decide(self, statistic: str, scale: str) -> Finding | None:
        """Find whether the cells with a handful of deaths, or else the worst cells, decide the ranking."""
        errors = self._cell_errors(scale)[statistic]
        if not errors.size:
            return None
        thin = self._of_each_cell([_thin(test) for test in self.scorer.tests])
        # What even the best model misses is the cell's fault, and not a model's.
        least = errors.min(0)
        worst = least > np.quantile(least, 1 - _WORST_SHARE_OF_CELLS)
        places = ranks(errors.sum(1))
        leader = int(np.nanargmin(places))
        for few in (thin, worst):
            share = float(ratio(errors[leader] @ few, errors[leader].sum(), 0.0))
            if share < _MOST or few.mean() > 0.5:
                continue
            places_without = ranks(errors @ ~few)
            if (places_without == places).all() and (share < _NEARLY_ALL or few is worst):
                continue
            youngest, oldest = self._ages_of_most(errors[leader], few)
            cells = "cells with a handful of deaths" if few is thin else "worst cells"
            advice = Advice("Look at the errors by age and year, and leave out what is faulty.")
            if few is thin and statistic != "deviance":
                deviance = either("the measure 'deviance'", "Poisson deviance")
                advice = Advice(
                    Message("Rank on ", deviance, ", which weighs each cell by its deaths, or leave those ages out."),
                    (Remedy("Rank on deviance", {"view.measure": "deviance"}),),
                )
            return FEW_CELLS_DECIDE.found(
                f"the {few.sum():,} {cells} ({few.mean():.1%} of all, mostly at ages {youngest}-{oldest}) make "
                f"{share:.0%} of the best model's error.",
                self._greatest_move(places, places_without),
                " " + advice.words,
                remedies=advice.remedies,
            )
        return None

    def _ages_of_most(self, errors: Floats, few: Bools) -> tuple[int, int]:
        """Return the span of ages that holds nine tenths of one model's error in these cells."""
        ages = self._of_each_cell([test.ages for test in self.scorer.tests])[few]
        order = np.argsort(ages, kind="stable")
        running_total = errors[few][order].cumsum()
        youngest, oldest = ages[order][np.searchsorted(running_total, running_total[-1] * np.array([0.05, 0.95]))]
        return youngest, oldest

    def _greatest_move(self, places: Floats, places_without: Floats) -> str:
        """Return a sentence on the model whose rank changes most without those cells, if any does."""
        row = int(np.abs(places_without - places).argmax())
        if places_without[row] == places[row]:
            return ""
        move = f" is ranked {places_without[row]:.0f}, not {places[row]:.0f}."
        return Message(" Without them ", model_name(self._ranked[row]), move)

    @cached_property
    def _shock_years(self) -> list[int]:
        tested = {year for fold in self.scorer.folds for year in fold.test.tolist()}
        return [year for year in shock_years(find_shocks(self.scorer.data)) if year in tested]

    def _shock_decides(self, statistic: str, scale: str) -> Finding | None:
        """Find whether a shock picks the winner. No model foresees one, so it rewards whichever forecasts too high."""
        years = self._shock_years
        if not years:
            return None
        errors = self._cell_errors(scale)[statistic]
        is_shocked = self._of_each_cell([np.isin(test.years, years)[:, None] for test in self.scorer.tests])
        calm_errors = errors @ ~is_shocked
        leader = int(errors.sum(1).argmin())
        if is_shocked.all():
            change = "They are all the test years."
        elif ranks(calm_errors)[leader] > 1:
            calm_leader = model_name(self._ranked[int(calm_errors.argmin())])
            change = Message("Without them ", calm_leader, " is first, not ", model_name(self._ranked[leader]), ".")
        else:
            return None
        share = ratio(errors[leader] @ is_shocked, errors[leader].sum(), 0.0)
        return SHOCK_DECIDES.found(
            f"those of {listing(years)}, a shock, make {share:.0%} of the best model's error. ",
            change + " Leave those years out",
            in_code(f" (exclude_years={years})"),
            ".",
            years=years,
            remedies=[leave_out(years)],
        )


def _thin(test: MortalityData) -> Bools:
    if test.deaths is None:
        return np.broadcast_to(test.ages >= _THIN_FROM_AGE, test.shape)
    deaths, _ = test.counts
    return deaths < _HANDFUL
