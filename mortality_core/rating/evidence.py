"""The tables that defend a factor model: its tests, relativities, coefficients, actual against expected, and held-out
deviance."""

from collections.abc import Sequence

import numpy as np
import pandas as pd
from scipy.special import ndtri

from mortality_core._util.arrays import Floats, Ints, ratio
from mortality_core.experience.cells import BAND_WIDTH, age_bands
from mortality_core.experience.ratios import poisson_limits
from mortality_core.experience.whittaker import poisson_deviance
from mortality_core.rating.candidates import Candidate
from mortality_core.rating.cells import FactorCells
from mortality_core.rating.factors import Categories
from mortality_core.rating.fitting import Fitter
from mortality_core.rating.model import SHAPES, FactorModel
from mortality_core.rating.selection import Choice, chosen, fitted, threshold_of
from mortality_core.settings.rating import Rating

# The rows of the held-out table, and the two ways of holding out.
REFERENCE, NO_FACTORS, CHOSEN, ALL_FACTORS = "reference", "no factors", "chosen factors", "all factors"
LIVES, YEARS = "lives", "years"
_Z = float(ndtri(0.975))
_USUAL_AGES = np.arange(60, 101, 5)
_RELATIVITIES = {
    "factor": "str",
    "level": "str",
    "age": int,
    "ratio": float,
    "ratio_lower_95": float,
    "ratio_upper_95": float,
}


def tests_table(choice: Choice, settings: Rating) -> pd.DataFrame:
    """Return a row for each factor that was tried."""
    kept = [candidate.name for candidate in choice.kept]
    rows = [
        {"name": name, "kept": name in kept, "p_value": test.p_value, "recommended": name in choice.recommended}
        | {"threshold": threshold_of(settings), "deviance": test.deviance, "degrees_of_freedom": test.degrees}
        for name, test in choice.tests.items()
    ]
    return pd.DataFrame(rows)


def ages_shown(cells: FactorCells) -> Ints:
    """Return every fifth age that the study covers, and those of a pensioner's life in any case."""
    ages = cells.ages[cells.deaths > 0] if cells.deaths.any() else cells.ages
    first = min(int(ages.min()) // BAND_WIDTH * BAND_WIDTH, _USUAL_AGES[0])
    return np.arange(first, _USUAL_AGES[-1] + 1, BAND_WIDTH)


def relativities_table(model: FactorModel, ages: Ints) -> pd.DataFrame:
    """Return each level's hazard over that of its factor's base, by age, with its 95% interval."""
    rows = []
    for factor in model.factors:
        for level, value in factor.shown.items():
            log_ratios, errors = model.relativity(factor.name, value, ages)
            ends = np.exp([log_ratios, log_ratios - _Z * errors, log_ratios + _Z * errors]).T
            rows += [(factor.name, level, int(age), *at_age) for age, at_age in zip(ages, ends, strict=True)]
    return pd.DataFrame(rows, columns=list(_RELATIVITIES)).astype(_RELATIVITIES)


def coefficients_table(model: FactorModel) -> pd.DataFrame:
    """Return each coefficient with its standard error."""
    curves = [f"curve {number + 1}" for number in range(model.curves.shape[1])]
    terms = [("sex", sex, curve) for sex in model.sexes for curve in curves]
    terms += [(factor.name, term, shape) for factor in model.factors for term in factor.terms for shape in SHAPES]
    table = pd.DataFrame(terms, columns=["factor", "term", "shape"])
    return table.assign(estimate=model.coefficients, standard_error=np.linalg.norm(model.root, axis=1))


def _groupings(cells: FactorCells, candidates: Sequence[Candidate]) -> dict[str, pd.Categorical]:
    """Return each cell's level under each factor, and under the sex and the age."""
    groupings = {}
    for candidate in candidates:
        factor, classes = candidate.factor, cells.classes(candidate.name)
        if isinstance(factor, Categories):
            levels = np.nan_to_num(candidate.values, nan=-1).astype(np.int64)
            groupings[factor.name] = pd.Categorical.from_codes(levels[classes], pd.Index(factor.levels))
        else:
            groupings[factor.name] = pd.Categorical.from_codes(classes, pd.Index(candidate.labels))
    groupings["sex"] = pd.Categorical.from_codes(cells.sex, pd.Index([sex or "all" for sex in cells.sexes]))
    return groupings | {"age_band": pd.Categorical(age_bands(pd.Series(cells.ages.astype(np.int64))))}


def _ratio_columns(name: str, actual: pd.Series, expected: pd.Series, variance: pd.Series) -> dict[str, Floats]:
    """Return a ratio with the limits of a Poisson count that has the same variance."""
    unit = ratio(variance, expected, 1.0)
    lower, upper = poisson_limits(ratio(actual, unit, 0.0))
    return {
        name: ratio(actual, expected),
        f"{name}_lower_95": ratio(lower * unit, expected),
        f"{name}_upper_95": ratio(upper * unit, expected),
    }


def ratios_table(
    cells: FactorCells, candidates: Sequence[Candidate], before: Floats, after: Floats, *, has_amounts: bool
) -> pd.DataFrame:
    """Return actual against expected by every factor, on the table with no factors and on the model.

    `before` and `after` are those two's deaths over the reference's, in each cell.
    """
    measures = cells.sums[["deaths", "exposure", "expected", "deaths_amount"]].copy()
    for stage, scale in (("before", before), ("after", after)):
        for name in ("expected", "expected_amount", "variance_amount"):
            measures[f"{name}_{stage}"] = cells.sums[name] * scale
    groupings = _groupings(cells, candidates)
    by_factor = {name: measures.groupby(levels, observed=True).sum() for name, levels in groupings.items()}
    sums = pd.concat({name: rows.set_axis(rows.index.astype("str")) for name, rows in by_factor.items()})
    sums = sums[sums["exposure"] > 0]
    columns: dict[str, Floats] = {}
    for stage in ("before", "after"):
        expected = sums[f"expected_{stage}"]
        columns |= _ratio_columns(f"ratio_{stage}", sums["deaths"], expected, expected)
        if has_amounts:
            by_amounts = (sums[name] for name in (f"expected_amount_{stage}", f"variance_amount_{stage}"))
            columns |= _ratio_columns(f"amount_ratio_{stage}", sums["deaths_amount"], *by_amounts)
    table = sums[["deaths", "exposure", "expected"]].astype({"deaths": int}).assign(**columns)
    return table.rename_axis(["factor", "level"]).reset_index()


def _predictions(
    train: FactorCells, test: FactorCells, candidates: Sequence[Candidate], settings: Rating
) -> dict[str, Floats]:
    """Return each model's deaths in the test cells. All is chosen and fitted again, on the training cells alone."""
    fitter = Fitter(train.by([candidate.name for candidate in candidates]))
    sets = {
        NO_FACTORS: (),
        CHOSEN: tuple(chosen(fitter, candidates, settings).kept),
        ALL_FACTORS: tuple(candidate for candidate in candidates if candidate.factor.terms),
    }
    log_ratios = {kept: fitter.log_ratios(*fitted(fitter, kept, settings), test) for kept in set(sets.values())}
    return {REFERENCE: test.expected} | {name: test.expected * np.exp(log_ratios[kept]) for name, kept in sets.items()}


def held_out_table(cells: FactorCells, candidates: Sequence[Candidate], settings: Rating) -> pd.DataFrame:
    """Return each model's deviance on lives that it has not seen, and on the later years.

    `gain` is how far the deviance lies below that with no factors. Each half of the lives is predicted from the other.
    """
    half, is_later = cells.keys["half"] == 1, cells.keys["is_later"]
    rows = []
    for way, test_sets in {LIVES: [half, ~half], YEARS: [is_later]}.items():
        if not all(cells.deaths[~is_test].any() and is_test.any() for is_test in test_sets):
            continue
        folds = []
        for is_test in test_sets:
            test = cells.where(is_test).by([candidate.name for candidate in candidates])
            test = test.where(test.sums["expected"] > 0)
            predicted = _predictions(cells.where(~is_test), test, candidates, settings)
            folds.append(pd.DataFrame(predicted).assign(deaths=test.deaths))
        predictions = pd.concat(folds)
        deaths = predictions.pop("deaths").to_numpy()
        for name, column in predictions.items():
            predicted_deaths, without = column.to_numpy(), predictions[NO_FACTORS].to_numpy()
            deviance = poisson_deviance(deaths, predicted_deaths).sum()
            gain = poisson_deviance(deaths, without).sum() - deviance
            # The gain is 2 Σ deaths × log(predicted / without), less a constant.
            error = 2 * np.sqrt(deaths @ np.log(predicted_deaths / without) ** 2)
            rows.append((way, name, deviance, gain, error, int(deaths.sum()), predicted_deaths.sum()))
    columns = ["held_out", "model", "deviance", "gain", "standard_error", "deaths", "predicted"]
    return pd.DataFrame(rows, columns=columns)
