"""The part 'factors': which rating factors matter, and by how much. It reads the records, and holds only sums."""

from mortality_core._util.findings import as_notes
from mortality_core.data.mortality_data import MortalityData
from mortality_core.experience.sample import SAMPLE_NOTICE
from mortality_core.pensions.populations import places_behind
from mortality_core.study import cost
from mortality_core.study.document import StudyDocument
from mortality_core.study.parts.facts import FactorFacts
from mortality_core.study.parts.forecast import PROJECTION
from mortality_core.study.parts.part import Part, PartKind
from mortality_core.study.steps import Steps

_YEARS_AHEAD = 20
_SECONDS = 0.7


def _compute(steps: Steps) -> Part:
    analysis = steps.factors()
    rates = analysis.rates
    assert rates.records
    projected = rates.followed(0)[0].projected
    facts = FactorFacts(
        portfolio=rates.records.name,
        basis=rates.reference.name,
        population=places_behind(rates, range(len(rates.populations))),
        model=None if steps.inputs.standard else steps.forecast.distribution.name,
        converged=projected is None or projected.converged,
        conclusions=[analysis.conclusion],
        stamps=[SAMPLE_NOTICE] if rates.records.simulated else [],
        warnings=as_notes(rates.warnings),
        notes=as_notes([*rates.warnings, analysis.conclusion, *rates.notes]),
    )
    return Part(facts, dict(analysis.tables))


def _cost(study: StudyDocument, data: MortalityData) -> cost.Cost:
    seconds, megabytes = (0, 0) if study.standard else cost.forecast_cost(study, data, _YEARS_AHEAD)
    return cost.Cost(seconds + _SECONDS, megabytes)


FACTORS = PartKind(
    "factors",
    _compute,
    _cost,
    PROJECTION
    | {"records": True, "standard": True, "rating": True}
    | {"portfolio": {"start", "end", "ages", "skip_years", "multiplier", "age_shift"}},
    section="rating",
    inputs=("standard", "lives"),
)
