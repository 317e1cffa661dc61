"""From records and a reference to a factor model, with the evidence for it."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from mortality_core._util.arrays import sums_by
from mortality_core._util.errors import ModelError, listing
from mortality_core._util.findings import Finding, Severity, as_notes
from mortality_core._util.messages import Message
from mortality_core.actuarial.bases.basis import RateBasis
from mortality_core.experience.expected import SELECT_TABLE_WITHOUT_DURATION, Expected, expected_on
from mortality_core.experience.exposure import count_exposure
from mortality_core.experience.held_out import cells_by_sex
from mortality_core.experience.lives import Lives
from mortality_core.experience.own_table import usual_year_of
from mortality_core.rating import doubts, evidence
from mortality_core.rating.candidates import Candidate, check_retirements, classed, settled
from mortality_core.rating.cells import FactorCells, count_cells
from mortality_core.rating.fitting import Fitter
from mortality_core.rating.model import FactorModel
from mortality_core.rating.names import resolved
from mortality_core.rating.rates import FactorRates, RecordsUsed
from mortality_core.rating.selection import chosen, fitted
from mortality_core.settings.portfolio import Comparing, Counting, Observed
from mortality_core.settings.rating import DURATION, Rating

_AS_A_WHOLE = (
    "Each member of a book is rated on his or her own factors. The table of each sex is that of the portfolio as a "
    "whole, and spouses take it."
)


@dataclass(frozen=True, eq=False)
class Analysis:
    """A factor model as a basis, with its tables by name and its conclusion. It holds no record."""

    rates: FactorRates
    tables: dict[str, pd.DataFrame]
    conclusion: str


def prepared(lives: Lives, study: Expected, settings: Rating) -> tuple[FactorCells, list[Candidate], list[Finding]]:
    """Sum the records into cells. Return those, the factors to try, and what was found on the way."""
    found = classed(lives, settings)
    cells = count_cells(lives, study, found)
    if not cells.deaths.any():
        raise ModelError("The study has no deaths, so no factor can be tested.")
    at_their_level = cells.expected * cells.deaths.sum() / cells.expected.sum()
    candidates, findings = [], list(found.findings)
    if DURATION in settings.by or (study.basis.select_years and not study.basis.policy_year):
        findings += check_retirements(lives)
    for unsettled in found.candidates:
        by_class = sums_by(cells.classes(unsettled.name), at_their_level, len(unsettled.labels))
        candidate, notes = settled(unsettled, by_class)
        candidates.append(candidate)
        findings += notes
    return cells, candidates, findings


def by_sex_alone(lives: Lives, reference: RateBasis, observed: Observed) -> Expected:
    """Return the records set against the reference with no factors. That settles the study's sexes, ages and years."""
    cells = count_exposure(lives, Counting(start=observed.start, end=observed.end))
    return expected_on(cells, reference, Comparing.of(observed.model_dump(exclude={"start", "end"})))


def analysed(lives: Lives, reference: RateBasis, observed: Observed, asked: Rating) -> Analysis:
    """Test, choose and fit the factors."""
    settings = resolved(asked, lives)
    study = by_sex_alone(lives, reference, observed)
    split_cells, candidates, findings = prepared(lives, study, settings)
    cells = split_cells.by(settings.by)
    fitter = Fitter(cells)
    choice = chosen(fitter, candidates, settings)
    model, kept = fitted(fitter, choice.kept, settings)
    before = np.exp(fitter.log_ratios(fitter.model(()), (), cells))
    after = np.exp(fitter.log_ratios(model, kept, cells))
    tables = {
        "tests": evidence.tests_table(choice, settings),
        "relativities": evidence.relativities_table(model, evidence.ages_shown(cells)),
        "ratios": evidence.ratios_table(cells, candidates, before, after, has_amounts="amount" in lives.spells),
        "held_out": evidence.held_out_table(split_cells, candidates, settings),
        "coefficients": evidence.coefficients_table(model),
    }
    findings += doubts.check_weak_tests(tables["tests"], cells.deaths.sum())
    findings += doubts.check_levels(tables["ratios"], list(model.names))
    findings += doubts.check_later_years(tables["held_out"], cells.deaths.sum(), cells.cut_year)
    findings += doubts.note_overruled(tables["tests"], settings.include)
    # These cells follow each life through a select table, whatever the study's own did.
    of_study = [warning for warning in study.warnings if warning.code != SELECT_TABLE_WITHOUT_DURATION.code]
    warnings = [*study.cells.warnings, *of_study, *(found for found in findings if found.severity != Severity.NOTE)]

    places = dict.fromkeys(cells.sexes, (0, 0))
    places |= {sex.sex: (sex.reference_row, sex.middle_year) for sex in cells_by_sex(study, by_amounts=False)}
    variants = _variants(fitter, candidates, choice.kept, settings)
    rates = FactorRates(
        study.basis,
        model,
        places,
        variants,
        RecordsUsed(lives.name, lives.fingerprint, lives.simulated),
        tuple(warnings),
    )
    conclusion = _conclusion(tables["tests"], cells.deaths.sum())
    rates.usual_year = usual_year_of(study)
    rates.notes = tuple(as_notes([*study.notes, *(found for found in findings if found not in warnings), _AS_A_WHOLE]))
    return Analysis(rates, tables, conclusion)


def _variants(
    fitter: Fitter, candidates: list[Candidate], kept: list[Candidate], settings: Rating
) -> dict[str, FactorModel]:
    """Return, for each factor, the model in which that one alone is left out or added."""
    variants = {}
    for changed in candidates:
        if changed.factor.terms:
            others = [candidate for candidate in candidates if (candidate in kept) != (candidate is changed)]
            variants[changed.name], _ = fitted(fitter, others, settings)
    return variants


def _conclusion(tests: pd.DataFrame, deaths: float) -> str:
    kept, others = (listing(tests.loc[tests["kept"] == is_kept, "name"], 12) for is_kept in (True, False))
    sentence = Message(f"On {deaths:,.0f} deaths, the basis rates lives by sex and age")
    sentence += f", and by {kept}." if kept else " alone."
    return sentence + f" It leaves out {others}." if others else sentence
