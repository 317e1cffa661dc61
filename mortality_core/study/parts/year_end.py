"""The part 'year_end': why a book's value moved since the opening date, and its capital. It holds only sums."""

from mortality_core._util.errors import MortalityError
from mortality_core._util.findings import Finding, FindingKind, Remedy, Severity
from mortality_core.data.mortality_data import MortalityData
from mortality_core.data.readers.answers import NeedsAnswer
from mortality_core.experience.sample import SAMPLE_NOTICE
from mortality_core.settings.year_end import YearEnd
from mortality_core.study import cost
from mortality_core.study.document import StudyDocument
from mortality_core.study.parts.forecast import PROJECTION
from mortality_core.study.parts.part import Part, PartKind
from mortality_core.study.steps import FACTORS, OWN_TABLE, Steps
from mortality_core.study.year_end_run import YearEndRun
from mortality_core.year_end.doubts import IDS_VANISHED

SAME_BASIS = FindingKind(
    "no-opening-basis", Severity.CAUTION, "Year-end", "No opening basis is given, so the closing one is taken."
)
SAME_INTEREST = FindingKind(
    "no-opening-interest",
    Severity.CAUTION,
    "Year-end",
    "No opening rate or curve is given, so the closing one is taken.",
)
_ANSWERS = [Remedy("They died", {"year_end.missing": "dead"}), Remedy("They left alive", {"year_end.missing": "left"})]
_YEARS_AHEAD = 70


def year_end_of(steps: Steps) -> YearEndRun:
    """Return a Study's year-end. The question on ids that vanish is a refusal, with a remedy for each answer."""
    try:
        return YearEndRun.of(
            steps.opening.book_value(), steps.book_value(), (steps.study.year_end or YearEnd()).missing
        )
    except NeedsAnswer as asked:
        raise MortalityError(IDS_VANISHED.found(asked.question, settings=["missing"], remedies=_ANSWERS)) from None


def _compute(steps: Steps) -> Part:
    study = steps.study
    settings = study.year_end or YearEnd()
    part = year_end_of(steps).part(settings, study.risk_margin, study.stress, study.pricing.by)
    facts, assumed = part.facts, _on_what_is_not_given(study, settings)
    cells = steps.inputs.cells
    is_on_a_sample = steps.bases[0] in (FACTORS, OWN_TABLE) and cells is not None and cells.simulated
    stamps = [*facts.stamps, SAMPLE_NOTICE] if is_on_a_sample else facts.stamps
    return Part(
        facts.but(warnings=[*facts.warnings, *assumed], notes=[*facts.notes, *assumed], stamps=stamps), part.tables
    )


def _on_what_is_not_given(study: StudyDocument, settings: YearEnd) -> list[Finding]:
    warnings = []
    if not (study.opening_standard or settings.unseen_years):
        warnings.append(SAME_BASIS.found("No opening basis is given, so the opening value is on the closing basis."))
    if not study.opening_curve and settings.opening_interest is None:
        warnings.append(
            SAME_INTEREST.found("No opening rate or curve is given, so the opening value has the closing one.")
        )
    return warnings


def _cost(study: StudyDocument, data: MortalityData) -> cost.Cost:
    seconds, megabytes = cost.forecast_cost(study, data, _YEARS_AHEAD)
    return cost.Cost(2 * seconds, megabytes)


YEAR_END = PartKind(
    "year_end",
    _compute,
    _cost,
    PROJECTION
    | dict.fromkeys(("records", "portfolio", "rating", "standard", "curve", "book", "risk_margin", "year_end"), True)
    | dict.fromkeys(("opening_book", "opening_standard", "opening_curve"), True)
    | {"pricing": {"date", "by", "basis", "spouse_basis", "own_multiplier", "own_age_shift", "calendar"}}
    | {"stress": {"level_shock", "long_term_shift", "pandemic_excess", "pandemic_years"}}
    | {"valuation": {"interest", "closure"}},
    section="year_end",
    inputs=("cells", "standard", "curve", "book", "lives", "opening_book", "opening_standard", "opening_curve"),
)
