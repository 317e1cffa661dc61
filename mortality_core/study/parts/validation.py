"""The part 'validation': every measure by every grouping, the leagues, and what each model did on each fold."""

from collections.abc import Sequence
from itertools import product

import numpy as np
import pandas as pd

from mortality_core._util.errors import MortalityError
from mortality_core._util.findings import as_notes
from mortality_core.checks.settings import idle_in_validation
from mortality_core.checks.verdicts import carrying
from mortality_core.data.mortality_data import MortalityData
from mortality_core.settings.validation import Validation
from mortality_core.settings.value_backtest import ValueBacktest
from mortality_core.study import cost
from mortality_core.study.backtest_run import BacktestRun, run_backtest, years_with_data
from mortality_core.study.comparison import run_comparison
from mortality_core.study.document import StudyDocument, forecaster_of, splitter_of
from mortality_core.study.parts.facts import ValidationFacts
from mortality_core.study.parts.part import Part, PartKind, stacked
from mortality_core.study.value_backtest import run_value_backtest
from mortality_core.validation.groupings import GROUPINGS, Grouper
from mortality_core.validation.measures import MEASURES, SCALES

# Seconds to score one model on one fold, and test cells that fit in a megabyte.
_SCORING, _TESTED_A_MEGABYTE = 8e-3, 8000
# A contest's backtest of values: its paths, the seconds for one population, model and date, and how many of those it
# takes on unasked.
_VALUE_PATHS, _VALUING, _USUAL_VALUATIONS = 500, 6e-3, 120


def score_table(
    backtest: BacktestRun, names: list[str], groupings: Sequence[str], age_bands: Sequence[int]
) -> pd.DataFrame:
    """Every scale and grouping in one table. It is built once, since many small frames cost more than the fit."""
    blocks = []
    for scale, by in product(SCALES, groupings):
        columns = backtest.score_columns(names, scale, Grouper(backtest.scorer.data, by, age_bands))
        models = columns.pop("model")
        rows = len(models)
        groups = [str(group) for group in columns.pop(by, ["total"] * rows)]
        blocks.append({"scale": [scale] * rows, "by": [by] * rows, "model": models, "group": groups} | columns)
    return pd.DataFrame({name: np.concatenate([block[name] for block in blocks]) for name in blocks[0]})


def _league(backtest: BacktestRun, measure: str, scale: str) -> pd.DataFrame:
    """With the warning that concerns this ranking alone."""
    league = carrying(backtest.league(measure, scale), ()).rename(columns={measure: "value"})
    return league.assign(warning=" ".join(backtest.judge.on_league(measure, scale)))


def backtest_part(backtest: BacktestRun, age_bands: Sequence[int]) -> Part:
    """All that one backtest gives."""
    rankings = list(product(SCALES, MEASURES))
    parameters = [backtest.parameters(model).assign(model=model) for model in backtest.models]
    tables = {
        "scores": score_table(backtest, list(MEASURES), GROUPINGS, age_bands),
        "league": stacked({(s, m): _league(backtest, m, s) for s, m in rankings}, "scale", "measure"),
        "wins": stacked({(s, m): backtest.wins(m, "horizon", s) for s, m in rankings}, "scale", "measure"),
        "coverage": backtest.coverage(),
        "expectancy_errors": backtest.expectancy_errors(),
        "folds": backtest.fold_table(),
        "parameters": pd.concat(parameters, ignore_index=True).infer_objects(),
    }
    return Part(_facts(backtest), tables)


def _facts(backtest: BacktestRun) -> ValidationFacts:
    ranking_warnings = {
        scale: {measure: as_notes(backtest.judge.on_league(measure, scale)) for measure in MEASURES} for scale in SCALES
    }
    unsettled, statuses, failures = [], {}, {}
    for model, predictions in backtest.scorer.predictions.items():
        if any(not prediction.converged and not prediction.failure for prediction in predictions):
            unsettled.append(model)
        status = backtest.scorer.status(model)
        if status:
            statuses[model] = status
        by_fold = {number: fold.failure for number, fold in enumerate(predictions, 1) if fold.failure}
        if by_fold:
            failures[model] = by_fold
    return ValidationFacts(
        scheme=repr(backtest.scheme),
        folds=len(backtest.folds),
        models=backtest.models,
        unsettled=unsettled,
        warnings=as_notes(backtest.warnings),
        notes=as_notes(backtest.notes),
        ranking_warnings=ranking_warnings,
        statuses=statuses,
        failures=failures,
    )


def _value_dates(contest: Validation, data: MortalityData) -> int:
    if contest.value_dates is not None:
        return contest.value_dates
    return int(np.clip(_USUAL_VALUATIONS // (len(contest.models) * len(data.populations)), 1, ValueBacktest().dates))


def _compute(study: StudyDocument, data: MortalityData) -> Part:
    contest = study.validation or Validation()
    forecasters = [forecaster_of(study, name) for name in contest.models]

    def under(scheme: str) -> BacktestRun:
        return run_backtest(forecasters, data, splitter_of(study, data, scheme), study.fit, study.forecast)

    backtests = {contest.scheme: under(contest.scheme)}
    part = backtest_part(backtests[contest.scheme], contest.age_bands)
    criteria = run_comparison(forecasters, data, study.fit)
    statuses = {model: status for model, status in zip(criteria["model"], criteria["status"], strict=True) if status}
    notes: list[str] = [*part.facts.notes, *idle_in_validation(contest, [contest.scheme, *contest.other_schemes])]
    for scheme in dict.fromkeys(name for name in contest.other_schemes if name != contest.scheme):
        try:
            backtests[scheme] = under(scheme)
        except MortalityError as error:
            notes.append(str(error))
        else:
            notes += [f"Under '{scheme}', {warning}" for warning in backtests[scheme].warnings]
    by_scheme = {
        (scheme, scale): backtest.scores(by="population", scale=scale)
        for scheme, backtest in backtests.items()
        for scale in SCALES
    }
    tables = part.tables | {"criteria": criteria, "schemes": stacked(by_scheme, "scheme", "scale")}
    if dates := _value_dates(contest, data):
        settings = ValueBacktest(dates=dates, paths=_VALUE_PATHS)
        try:
            tables["values"] = run_value_backtest(forecasters, data, settings, study.fit, study.forecast)
            notes += tables["values"].attrs["left_out"]
        except MortalityError as error:
            notes.append(f"There is no backtest of values. {error}")
    return Part(part.facts.but(notes=notes, criteria_statuses=statuses), tables)


def _cost(study: StudyDocument, data: MortalityData) -> cost.Cost:
    populations, _, ages = data.shape
    contest = study.validation or Validation()
    seconds, tested = 0.0, 0
    for scheme in {contest.scheme, *contest.other_schemes}:
        try:
            folds = splitter_of(study, data, scheme).split(years_with_data(data, study.fit))
        except MortalityError:
            continue
        trained = sum(len(fold.train) for fold in folds) // len(folds)
        fits = [cost.fit_seconds(name, study, data, trained, study.forecast.bootstrap) for name in contest.models]
        seconds += len(folds) * sum(fit + _SCORING for fit in fits)
        tested += sum(len(fold.test) for fold in folds) * populations * ages * len(contest.models)
    fits = [cost.fit_seconds(name, study, data, len(data.years) // 2) for name in contest.models]
    seconds += _value_dates(contest, data) * sum(fit + _VALUING * populations for fit in fits)
    megabytes = data.q.size / cost.CELLS_A_MEGABYTE + tested / _TESTED_A_MEGABYTE
    return cost.Cost(seconds + 2 * cost.CELL * tested, megabytes)


VALIDATION = PartKind(
    "validation",
    _compute,
    _cost,
    {"validation": True, "auto_rule": True, "fit": True, "forecast": True},
    section="validation",
)
