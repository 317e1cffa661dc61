"""The part 'validation': every measure by every grouping, the leagues, and what each model did on each fold."""

from collections.abc import Sequence
from itertools import product

import numpy as np
import pandas as pd

from mortality_core._util.errors import MortalityError, message_of
from mortality_core._util.findings import Finding, as_notes, reworded
from mortality_core._util.messages import Message
from mortality_core.checks.settings import idle_in_validation
from mortality_core.checks.verdicts import carrying
from mortality_core.data.mortality_data import MortalityData
from mortality_core.settings.validation import Validation
from mortality_core.settings.value_backtest import ValueBacktest
from mortality_core.study import cost
from mortality_core.study.backtest_run import BacktestRun, years_with_data
from mortality_core.study.document import StudyDocument, splitter_of
from mortality_core.study.parts.facts import ValidationFacts
from mortality_core.study.parts.part import Part, PartKind, stacked
from mortality_core.study.steps import Steps
from mortality_core.validation.groupings import GROUPINGS, Grouper
from mortality_core.validation.measures import MEASURES, SCALES

# The seconds to score one model on one fold.
_SCORING = 8e-3
_TEST_CELLS_A_MEGABYTE = 8000
# A contest's backtest of values has this many paths.
_VALUE_PATHS = 500
# The seconds to value one population by one model at one date, and how many of those a contest takes on unasked.
_VALUING = 6e-3
_USUAL_VALUATIONS = 120


def score_table(
    backtest: BacktestRun, names: list[str], groupings: Sequence[str], age_bands: Sequence[int]
) -> pd.DataFrame:
    """Return every scale and grouping in one table. It is built once, since many small frames cost more than a fit."""
    blocks = []
    for scale, by in product(SCALES, groupings):
        columns = backtest.score_columns(names, scale, Grouper(backtest.scorer.data, by, age_bands))
        models = columns.pop("model")
        rows = len(models)
        groups = [str(group) for group in columns.pop(by, ["total"] * rows)]
        blocks.append({"scale": [scale] * rows, "by": [by] * rows, "model": models, "group": groups} | columns)
    return pd.DataFrame({name: np.concatenate([block[name] for block in blocks]) for name in blocks[0]})


def _league(backtest: BacktestRun, measure: str, scale: str) -> pd.DataFrame:
    """Return one league, with a column for the warning that concerns this ranking alone."""
    league = carrying(backtest.league(measure, scale), ()).rename(columns={measure: "value"})
    return league.assign(warning=" ".join(backtest.judge.on_league(measure, scale)))


def backtest_part(backtest: BacktestRun, age_bands: Sequence[int]) -> Part:
    """Return all that one backtest gives."""
    scores = score_table(backtest, list(MEASURES), GROUPINGS, age_bands)
    rankings = list(product(SCALES, MEASURES))
    leagues = {(scale, measure): _league(backtest, measure, scale) for scale, measure in rankings}
    wins = {(scale, measure): backtest.wins(measure, "horizon", scale) for scale, measure in rankings}
    parameters = [backtest.parameters(model).assign(model=model) for model in backtest.models]
    tables = {
        "scores": scores,
        "league": stacked(leagues, "scale", "measure"),
        "wins": stacked(wins, "scale", "measure"),
        "coverage": backtest.coverage(),
        "expectancy_errors": backtest.expectancy_errors(),
        "folds": backtest.fold_table(),
        "parameters": pd.concat(parameters, ignore_index=True).infer_objects(),
    }
    return Part(_facts(backtest), tables)


def _facts(backtest: BacktestRun) -> ValidationFacts:
    ranking_warnings: dict[str, dict[str, list[Finding]]] = {}
    for scale, measure in product(SCALES, MEASURES):
        warnings = backtest.judge.on_league(measure, scale)
        if warnings:
            ranking_warnings.setdefault(scale, {})[measure] = as_notes(warnings)
    unsettled = []
    statuses: dict[str, str] = {}
    failures: dict[str, dict[int, str]] = {}
    for model, predictions in backtest.scorer.predictions.items():
        if any(not prediction.converged and not prediction.failure for prediction in predictions):
            unsettled.append(model)
        status = backtest.scorer.status(model)
        if status:
            statuses[model] = status
        for number, prediction in enumerate(predictions, 1):
            if prediction.failure:
                failures.setdefault(model, {})[number] = prediction.failure
    return ValidationFacts(
        scheme=repr(backtest.scheme),
        folds=len(backtest.folds),
        models=backtest.models,
        unsettled=unsettled,
        warnings=list(backtest.warnings),
        notes=list(backtest.notes),
        ranking_warnings=ranking_warnings,
        statuses=statuses,
        failures=failures,
    )


def _value_dates(contest: Validation, data: MortalityData) -> int:
    """Return how many dates the contest's backtest of values has. By default a large contest has fewer."""
    if contest.value_dates is not None:
        return contest.value_dates
    return int(np.clip(_USUAL_VALUATIONS // (len(contest.models) * len(data.populations)), 1, ValueBacktest().dates))


def _compute(steps: Steps) -> Part:
    contest = steps.study.validation or Validation()
    steps = steps.but(validation=contest)
    backtests = {contest.scheme: steps.backtest(contest.scheme)}
    part = backtest_part(backtests[contest.scheme], contest.age_bands)
    comparison = steps.comparison()
    schemes = [contest.scheme, *contest.other_schemes]
    notes: list[str] = [*part.facts.notes, *idle_in_validation(contest, schemes)]

    for scheme in list(dict.fromkeys(schemes))[1:]:
        try:
            backtests[scheme] = steps.backtest(scheme)
        except MortalityError as error:
            notes.append(message_of(error))
        else:
            notes += [reworded(warning, f"Under '{scheme}', ", warning) for warning in backtests[scheme].warnings]
    by_scheme = {
        (scheme, scale): backtest.scores(by="population", scale=scale)
        for scheme, backtest in backtests.items()
        for scale in SCALES
    }
    tables = part.tables | {"criteria": comparison.table, "schemes": stacked(by_scheme, "scheme", "scale")}

    dates = _value_dates(contest, steps.data)
    if dates:
        try:
            tables["values"] = steps.value_backtest(contest.models, ValueBacktest(dates=dates, paths=_VALUE_PATHS))
            notes += tables["values"].attrs["left_out"]
        except MortalityError as error:
            notes.append(Message("There is no backtest of values. ", message_of(error)))
    return Part(part.facts.but(notes=as_notes(notes), criteria_statuses=comparison.statuses), tables)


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
    megabytes = data.q.size / cost.CELLS_A_MEGABYTE + tested / _TEST_CELLS_A_MEGABYTE
    return cost.Cost(seconds + 2 * cost.CELL * tested, megabytes)


VALIDATION = PartKind(
    "validation",
    _compute,
    _cost,
    {"validation": True, "auto_rule": True, "fit": True, "forecast": True},
    section="validation",
)
