"""The cells that a basis covers, with the deaths that it expects in each.

    on central exposure     expected = exposure × -log(1 - q)
    on initial exposure     expected = initial exposure × q

A basis is by exact age. A policy year that starts f past the birthday has the hazard h(x)^(1 - f) × h(x + 1)^f.

See docs/methods.md#actual-against-expected.
"""

from dataclasses import dataclass, replace

import numpy as np
import pandas as pd

from mortality_core._util.arrays import Bools, Floats, Ints, ratio
from mortality_core._util.errors import MortalityError, listing
from mortality_core._util.findings import TAKE_BOTH_SEXES, Finding, FindingKind, Remedy, Severity, as_notes, leave_out
from mortality_core._util.messages import Message, either, in_code
from mortality_core.actuarial.bases.basis import RateBasis, adjusted, hazard
from mortality_core.actuarial.bases.scheduled import Scheduled
from mortality_core.data.readers import flags
from mortality_core.data.readers.meaning.age_basis import AGES_MOVED
from mortality_core.experience.cells import YEARS_FROM_ENTRY, Cells
from mortality_core.experience.late_deaths import DEATHS_REPORTED_LATE
from mortality_core.settings.portfolio import Comparing

# Exposure without a rate is a warning from this share on, and below it a note.
_MUCH_UNCOVERED = 0.005
_NO_ROW = -1
_PEOPLE = {"male": "males", "female": "females", "total": "lives of both sexes"}

EXPOSURE_WITHOUT_RATES = FindingKind(
    "exposure-without-rates",
    Severity.GRAVE,
    "Portfolio",
    f"The basis has no rates for {_MUCH_UNCOVERED:.1%} or more of the exposure, or for a sex. That is left out.",
)
SELECT_TABLE_WITHOUT_DURATION = FindingKind(
    "select-table-without-duration",
    Severity.CAUTION,
    "Portfolio",
    "The basis is a select table, but the exposure is not split by policy year.",
)
SELECT_TABLE_WITHOUT_ISSUE = FindingKind(
    "select-table-without-issue",
    Severity.CAUTION,
    "Portfolio",
    "The basis is a select table, but the records have no date of issue, so each life is taken as selected on entry.",
)
WHOLE_AGES_ON_MOVED_TABLE = FindingKind(
    "whole-ages-on-moved-table",
    Severity.CAUTION,
    "Portfolio",
    "The ages at issue are whole numbers, taken as exact, but the basis was moved by half a year to exact ages.",
)
FACTORS_NOT_APPLIED = FindingKind(
    "factors-not-applied",
    Severity.CAUTION,
    "Portfolio",
    "The basis has rating factors, but is used where the lives have none: for one pension, or as a study's reference.",
)
BASIS_LEAVES_OUT_YEARS = FindingKind(
    "basis-leaves-out-years",
    Severity.SERIOUS,
    "Portfolio",
    "The forecast behind the basis leaves out a year in which the portfolio's deaths count.",
)


@dataclass(frozen=True, eq=False)
class Expected:
    """A portfolio's cells beside the deaths that a basis expects in them.

    `frame` has the cells' columns, and `row` (the basis's population), `q`, `hazard` and `expected`. With amounts it
    also has `expected_amount`, and `variance_amount`: the variance of the amount that dies.
    """

    cells: Cells
    basis: RateBasis
    frame: pd.DataFrame
    on_initial: bool
    warnings: tuple[Finding, ...]
    notes: tuple[str, ...]


def expected_on(cells: Cells, unadjusted: RateBasis, comparing: Comparing) -> Expected:
    """Set the cells against a basis, after the multiplier and the age shift that `comparing` gives it."""
    basis = adjusted(unadjusted, comparing.multiplier, comparing.age_shift)
    cells = _without_idle_warnings(cells, comparing)
    frame = _studied_cells(cells, comparing)
    q, rows, notes = _rates_of_cells(frame, basis)
    warnings = []

    is_covered = q > 0
    if not is_covered.any():
        raise _no_rates_error(frame, rows, basis)
    if not is_covered.all():
        left_out = _what_is_left_out(frame, is_covered, rows, basis)
        is_little = frame["exposure"][~is_covered].sum() < _MUCH_UNCOVERED * frame["exposure"].sum()
        if is_little and not _sexes_without_rates(frame, rows):
            notes.append(left_out)
        else:
            warnings.append(EXPOSURE_WITHOUT_RATES.found(left_out, remedies=_remedies(frame, rows, basis)))
    warnings += _check_selection(cells, basis) + _check_whole_ages(cells, basis) + check_factors(basis)

    frame = frame.assign(row=rows, q=q, hazard=hazard(q))[is_covered].reset_index(drop=True)
    on_initial = comparing.exposed == "initial" if comparing.exposed else "duration" in frame
    exposure_column = "initial_exposure" if on_initial else "exposure"
    rate = frame["q"] if on_initial else frame["hazard"]
    frame["expected"] = frame[exposure_column] * rate
    if cells.has_amounts:
        frame["expected_amount"] = frame[f"{exposure_column}_amount"] * rate
        mean_square = ratio(frame["exposure_amount_squared"], frame["exposure"], 0.0)
        frame["variance_amount"] = mean_square * frame["expected"]
    warnings += _check_years_left_out(frame, unadjusted)
    return Expected(cells, basis, frame, on_initial, tuple(warnings), (*basis.notes, *notes))


def _without_idle_warnings(cells: Cells, comparing: Comparing) -> Cells:
    """Return the cells without the warning on late reports, if the years that it concerns are left out."""
    late = DEATHS_REPORTED_LATE.among(cells.warnings)
    idle = [warning for warning in late if set(warning.concerns.years) <= set(comparing.skip_years)]
    return replace(cells, warnings=tuple(other for other in cells.warnings if other not in idle)) if idle else cells


def check_factors(basis: RateBasis) -> list[Finding]:
    """Warn that these lives all take the basis's table for their sex, if it has rating factors."""
    if not basis.rated_by:
        return []
    return [
        FACTORS_NOT_APPLIED.found(
            basis.name,
            f" rates lives by {listing(basis.rated_by)}, but that applies only to a book. Here each life takes the "
            "table of the whole portfolio for its sex.",
        )
    ]


def _check_selection(cells: Cells, basis: RateBasis) -> list[Finding]:
    """Warn if a select table meets cells that do not say how long ago their lives were selected."""
    if not basis.select_years:
        return []
    if "duration" not in cells.frame and basis.policy_year is None:
        return [
            SELECT_TABLE_WITHOUT_DURATION.found(
                basis.name,
                " is a select table, but the exposure is not by policy year, so its ultimate rates are used. "
                "They overstate the deaths expected of new lives. Split the exposure by policy year.",
                settings=["split"],
            )
        ]
    if any(note.code == YEARS_FROM_ENTRY.code for note in as_notes(cells.notes)):
        return [
            SELECT_TABLE_WITHOUT_ISSUE.found(
                basis.name,
                " is a select table, but the records have no date of issue, so each life is taken as selected on its "
                "entry. If some had their policies before then, too few deaths are expected. Give a column the role "
                "issue-date: that of the entry, if they are the same.",
            )
        ]
    return []


def _check_whole_ages(cells: Cells, basis: RateBasis) -> list[Finding]:
    """Warn if ages at issue may be counted as the table's were, before those were moved to exact ages."""
    are_whole = "duration" in cells.frame and "age_fraction" not in cells.frame
    if not (are_whole and any(note.code == AGES_MOVED.code for note in as_notes(basis.notes))):
        return []
    return [
        WHOLE_AGES_ON_MOVED_TABLE.found(
            "The ages at issue are whole numbers, and are taken as exact. ",
            basis.name,
            " counts its ages half a year off the birthday. If the records do so too, the expected deaths are about "
            "5% out. Then read the table with ",
            flags.AGE_BASIS,
            " 'exact', which keeps its rates as they are.",
        )
    ]


def people(sex: str) -> str:
    """Return what a sentence calls the lives of this sex."""
    return _PEOPLE.get(sex, "lives of no stated sex")


def _studied_cells(cells: Cells, comparing: Comparing) -> pd.DataFrame:
    """Return the cells at the ages and in the years that are studied."""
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


def _rates_of_cells(frame: pd.DataFrame, basis: RateBasis) -> tuple[Floats, Ints, list[str]]:
    """Return each cell's q, its population in the basis, and notes on what was assumed. q is NaN without a rate."""
    notes = []
    if "year" not in frame and basis.usual_year:
        notes.append(f"The records have no dates, so they are set against the rates of {basis.usual_year}.")
    ages = frame["age"].to_numpy()
    years = frame["year"].to_numpy() if "year" in frame else np.full(len(frame), basis.usual_year or 0)
    durations = frame["duration"].to_numpy() if "duration" in frame else np.full(len(frame), basis.policy_year or 0)
    q = np.full(len(frame), np.nan)
    rows = np.full(len(frame), _NO_ROW)
    for sex in frame["sex"].unique():
        row = basis.row_for(sex)
        if row is None:
            continue
        of_sex = (frame["sex"] == sex).to_numpy()
        q[of_sex] = basis.q(row, ages[of_sex], years[of_sex], durations[of_sex])
        if "age_fraction" in frame:
            a_year_older = basis.q(row, ages[of_sex] + 1, years[of_sex], durations[of_sex])
            q[of_sex] = _between(q[of_sex], a_year_older, frame["age_fraction"].to_numpy()[of_sex])
        rows[of_sex] = row
        if basis.populations[row].sex != sex or len(basis.populations) > 2:
            notes.append(f"{people(sex).capitalize()} are set against {basis.labels[row]}.")
    return q, rows, notes


def _between(q: Floats, a_year_older: Floats, fraction: Floats) -> Floats:
    """Return q for a year that starts this fraction past the birthday. At a table's last ages it stays as it is."""
    with np.errstate(invalid="ignore"):
        force = hazard(q) ** (1 - fraction) * hazard(a_year_older) ** fraction
    return np.where((a_year_older > 0) & (a_year_older < 1), -np.expm1(-force), q)


def _span(values: pd.Series) -> str:
    return f"{values.min()}-{values.max()}" if values.nunique() > 1 else str(values.min())


def _sexes_without_rates(frame: pd.DataFrame, rows: Ints) -> list[str]:
    return [people(sex) for sex in frame["sex"][rows == _NO_ROW].unique()]


def _no_rates_error(frame: pd.DataFrame, rows: Ints, basis: RateBasis) -> MortalityError:
    """Return the error for a basis that covers none of the cells."""
    causes = _sexes_without_rates(frame, rows)
    of_known_sex = frame[rows != _NO_ROW]
    if len(of_known_sex):
        years = f" in {_span(of_known_sex['year'])}" if "year" in frame else ""
        causes.append(f"ages in {_span(of_known_sex['age'])}{years}")
    message = Message(basis.name, f" has no rate for any of the lives: {listing(causes)}.")
    if (frame["sex"] == "").all() and (rows == _NO_ROW).all():
        message += Message(" Give the records' sex", in_code(" (--record-sexes '*=male')"), ".")
    remedies = _remedies(frame, rows, basis)
    if remedies:
        return MortalityError(EXPOSURE_WITHOUT_RATES.found(message, " Take data of both sexes.", remedies=remedies))
    return MortalityError(message)


def _remedies(frame: pd.DataFrame, rows: Ints, basis: RateBasis) -> list[Remedy]:
    """Return the remedy for males or females without rates, if the basis rests on a selection of data."""
    lacks_a_sex = frame["sex"][rows == _NO_ROW].isin(["male", "female"]).any()
    return [TAKE_BOTH_SEXES] if lacks_a_sex and isinstance(basis.followed(0)[0], Scheduled) else []


def _what_is_left_out(frame: pd.DataFrame, is_covered: Bools, rows: Ints, basis: RateBasis) -> Message:
    """Say which sexes, years and ages the basis lacks, and how much of the experience they hold."""
    causes = _sexes_without_rates(frame, rows)
    unexplained = frame[~is_covered & (rows != _NO_ROW)]
    if "year" in frame:
        absent_years = unexplained["year"][~unexplained["year"].isin(frame["year"][is_covered])]
        if len(absent_years):
            causes.append(f"years in {_span(absent_years)}")
            unexplained = unexplained.drop(absent_years.index)
    if len(unexplained):
        causes.append(f"ages in {_span(unexplained['age'])}")
    lost = frame[~is_covered]
    return Message(
        basis.name,
        f" has no rates for {listing(causes)}. That leaves out {lost['deaths'].sum():,.0f} of "
        f"{frame['deaths'].sum():,.0f} deaths, and {lost['exposure'].sum() / frame['exposure'].sum():.1%} of the "
        "exposure. Narrow the study, or take a basis that covers it.",
    )


def _check_years_left_out(frame: pd.DataFrame, basis: RateBasis) -> list[Finding]:
    """Warn if the portfolio's deaths count in years, such as a pandemic's, that the basis's model was not fitted to."""
    if "year" not in frame:
        return []
    years = sorted(set(basis.years_left_out) & set(frame["year"]))
    if not years:
        return []
    return [
        BASIS_LEAVES_OUT_YEARS.found(
            basis.name,
            f" leaves out {listing(years)}, so it expects no excess deaths there, but the portfolio's deaths "
            "of those years count. If it had an excess too, its level is overstated. ",
            either(f"Set skip_years={years}", "Leave those years out of the study"),
            ".",
            years=years,
            settings=["skip_years"],
            remedies=[leave_out(years, "portfolio.skip_years")],
        )
    ]
