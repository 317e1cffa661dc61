"""The cells that a basis covers, with the deaths that it expects in each.

    on central exposure     expected = exposure × -log(1 - q)
    on initial exposure     expected = initial exposure × q

See docs/methods.md#actual-against-expected.
"""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from mortality_core._util.arrays import ratio
from mortality_core._util.errors import MortalityError, listing
from mortality_core.actuarial.bases.basis import RateBasis, adjusted, hazard
from mortality_core.actuarial.bases.scheduled import Scheduled
from mortality_core.experience.cells import Cells
from mortality_core.settings.portfolio import Comparing

# The share of the exposure, without a rate, from which that is a warning.
_MUCH = 0.005


@dataclass(frozen=True, eq=False)
class Expected:
    """`frame` is the cells' own, with `row` (the basis's population), `hazard` and `expected`.

    With amounts it also has `expected_amount`, and `variance_amount`: the variance of the amount that dies.
    """

    cells: Cells
    basis: RateBasis
    frame: pd.DataFrame
    on_initial: bool
    warnings: tuple[str, ...]
    notes: tuple[str, ...]


def expected_on(cells: Cells, reference: RateBasis, comparing: Comparing) -> Expected:
    basis = adjusted(reference, comparing.multiplier, comparing.age_shift)
    frame = _studied(cells, comparing)
    notes = []
    if "year" not in frame and basis.usual_year:
        notes.append(f"The records have no dates, so they are set against the rates of {basis.usual_year}.")
    years = frame["year"].to_numpy() if "year" in frame else np.full(len(frame), basis.usual_year or 0)
    durations = frame["duration"].to_numpy() if "duration" in frame else np.zeros(len(frame), dtype=np.int64)
    q, rows = np.full(len(frame), np.nan), np.full(len(frame), -1)
    for sex in frame["sex"].unique():
        if (row := basis.row_for(sex)) is not None:
            own = (frame["sex"] == sex).to_numpy()
            q[own], rows[own] = basis.q(row, frame["age"].to_numpy()[own], years[own], durations[own]), row
            if basis.populations[row].sex != sex or len(basis.populations) > 2:
                notes.append(f"{people(sex).capitalize()} are set against {basis.labels[row]}.")
    is_covered = q > 0
    warnings = _uncovered(frame, is_covered, rows, basis)
    if is_covered.any() and frame["exposure"][~is_covered].sum() < _MUCH * frame["exposure"].sum():
        warnings, notes = [], [*notes, *warnings]
    if basis.select_years and "duration" not in frame:
        warnings.append(
            f"{basis.name} is a select table, but the exposure is not by policy year, so its ultimate rates are used. "
            "They overstate the deaths expected of new lives. Split the exposure by policy year."
        )
    frame = frame.assign(row=rows, q=q, hazard=hazard(q))[is_covered].reset_index(drop=True)
    on_initial = comparing.exposed == "initial" if comparing.exposed else "duration" in frame
    exposure, rate = ("initial_exposure", frame["q"]) if on_initial else ("exposure", frame["hazard"])
    frame["expected"] = frame[exposure] * rate
    if cells.has_amounts:
        frame["expected_amount"] = frame[f"{exposure}_amount"] * rate
        mean_square = ratio(frame["exposure_amount_squared"], frame["exposure"], 0.0)
        frame["variance_amount"] = mean_square * frame["expected"]
    warnings += _shock_years(frame, reference)
    return Expected(cells, basis, frame, on_initial, tuple(warnings), (*basis.notes, *notes))


def people(sex: str) -> str:
    return {"male": "males", "female": "females", "total": "lives of both sexes"}.get(sex, "lives of no stated sex")


def _studied(cells: Cells, comparing: Comparing) -> pd.DataFrame:
    frame = cells.frame
    if comparing.ages:
        frame = frame[frame["age"].between(*comparing.ages)]
    if comparing.skip_years:
        if "year" not in frame:
            raise MortalityError("The records have no dates, so no years can be left out.")
        frame = frame[~frame["year"].isin(comparing.skip_years)]
    if not frame["exposure"].any():
        ages = cells.frame["age"]
        raise MortalityError(f"No life is observed at these ages and years. The ages are {ages.min()}-{ages.max()}.")
    return frame


def _span(values: pd.Series) -> str:
    return f"{values.min()}-{values.max()}" if values.nunique() > 1 else str(values.min())


def _uncovered(frame: pd.DataFrame, is_covered: np.ndarray, rows: np.ndarray, basis: RateBasis) -> list[str]:
    if is_covered.all():
        return []
    lost, kept = frame[~is_covered], frame[is_covered]
    causes = [people(sex) for sex in frame["sex"][rows < 0].unique()]
    others = frame[~is_covered & (rows >= 0)]
    if "year" in frame and (years := others["year"][~others["year"].isin(kept["year"])]).size and len(kept):
        causes.append(f"years in {_span(years)}")
        others = others.drop(years.index)
    if len(others):
        when = f" in {_span(others['year'])}" if "year" in frame and not len(kept) else ""
        causes.append(f"ages in {_span(others['age'])}{when}")
    if not len(kept):
        lacks_sex = (frame["sex"] == "").all() and (rows < 0).all()
        hint = " Give the records' sex (--record-sexes '*=male')." if lacks_sex else ""
        raise MortalityError(f"{basis.name} has no rate for any of the lives: {listing(causes)}.{hint}")
    return [
        f"{basis.name} has no rates for {listing(causes)}. That leaves out {lost['deaths'].sum():,.0f} of "
        f"{frame['deaths'].sum():,.0f} deaths, and {lost['exposure'].sum() / frame['exposure'].sum():.1%} of the "
        "exposure. Narrow the study, or take a basis that covers it."
    ]


def _shock_years(frame: pd.DataFrame, basis: RateBasis) -> list[str]:
    if "year" not in frame or not isinstance(basis, Scheduled):
        return []
    if not (years := sorted(set(basis.years_left_out) & set(frame["year"]))):
        return []
    return [
        f"{basis.name} leaves out {listing(years)}, so it expects no excess deaths there, but the portfolio's deaths "
        f"of those years count. If it had an excess too, its level is overstated. Set skip_years={years}."
    ]
