"""The parts 'pension' and 'book': a value, and what mortality does to it. They hold sums, and never a policy's row."""

from collections.abc import Callable
from dataclasses import replace
from functools import cache, partial
from typing import Any

import pandas as pd

from mortality_core._util.errors import MortalityError, unknown
from mortality_core._util.findings import Finding, FindingKind, Severity
from mortality_core._util.messages import Message
from mortality_core.data.mortality_data import MortalityData, Population
from mortality_core.experience.cells import FEWEST_LIVES, RECOGNISABLE, SMALL_CELLS
from mortality_core.experience.expected import expected_on
from mortality_core.experience.projection import BacktestedRates
from mortality_core.experience.sample import SAMPLE_NOTICE
from mortality_core.pensions import changes, risk
from mortality_core.pensions.contracts import contracts_on, one_contract
from mortality_core.pensions.discount import Discount
from mortality_core.pensions.sample import SAMPLE_BOOK_NOTICE
from mortality_core.settings.pensions import BASES, Pension
from mortality_core.settings.valuation import Valuation
from mortality_core.study import cost
from mortality_core.study.document import StudyDocument
from mortality_core.study.experience_run import as_basis
from mortality_core.study.inputs import NO_BOOK, Inputs
from mortality_core.study.parts.facts import BookFacts, PensionFacts, ValueFacts
from mortality_core.study.parts.forecast import PROJECTION, forecast_of, rival_forecasts
from mortality_core.study.parts.part import Part, PartKind, rivals_of
from mortality_core.study.pension_run import ValueRun, if_known_to, member_of, run_value
from mortality_core.study.valuation_run import Source

Sources = dict[str, Callable[[], Source]]
_YEARS_AHEAD = 70
PARTIAL_TOTAL = FindingKind(
    "partial-total", Severity.NOTE, "Book", "Some rows of a book are not valued. This stands beside each of its totals."
)


def sources_of(study: StudyDocument, data: MortalityData, inputs: Inputs) -> Sources:
    """Every basis that the Study has, the leading one first. Each is made when it is first asked for."""
    cells, standard = inputs.cells, inputs.standard
    forecast = cache(partial(forecast_of, study, data))
    found: Sources = {}
    if cells:
        found["own"] = cache(
            lambda: BacktestedRates(
                expected_on(cells, standard or as_basis(forecast()), study.portfolio), study.portfolio
            )
        )
    if standard:
        found["standard"] = lambda: standard
    found["forecast"] = forecast
    found |= rival_forecasts(study, data, forecast)
    lead: str = study.pricing.basis or [*found][0]
    if lead not in found:
        needed = "records" if lead == "own" else "a standard table"
        raise MortalityError(f"{BASES[lead]} cannot be the basis, since the Study has none. It needs {needed}.")
    return {lead: found[lead]} | found


def _discount(study: StudyDocument, inputs: Inputs) -> Discount:
    return inputs.curve or Discount.flat((study.valuation or Valuation()).interest)


def book_value(study: StudyDocument, inputs: Inputs, sources: Sources) -> ValueRun:
    if inputs.book is None:
        raise MortalityError(NO_BOOK)
    if study.pricing.date is None:
        raise MortalityError("Give the book's valuation date, such as 2024-12-31.")
    contracts, source = contracts_on(inputs.book, study.pricing.date), next(iter(sources.values()))()
    return run_value(contracts, source, _discount(study, inputs), None, (study.valuation or Valuation()).closure)


def _pension_value(
    study: StudyDocument, data: MortalityData, inputs: Inputs, sources: Sources, member: Population
) -> ValueRun:
    pension, terms, source = study.pension or Pension(), study.valuation or Valuation(), next(iter(sources.values()))()
    year = terms.year or int(data.years[-1] + data.step)
    age = int(data.ages[0]) if terms.age is None else terms.age
    contract = one_contract(pension, member.sex, age, year, terms.term, terms.deferred, cohort=terms.cohort)
    return run_value(contract, source, _discount(study, inputs), if_known_to(source, member.name), terms.closure)


def _earlier(study: StudyDocument, runs: dict[str, ValueRun], sources: Sources) -> ValueRun | None:
    """Where the waterfall starts, if there is anything to compare with."""
    pricing = study.pricing
    name = "forecast" if pricing.versus == study.model else pricing.versus
    if name is not None and name not in sources:
        raise MortalityError(unknown("basis", name, sources))
    if name is not None and name not in runs:
        raise MortalityError(f"The basis '{name}' gives no value.")
    run = runs[name or list(runs)[min(1, len(runs) - 1)]]
    if pricing.versus_interest is not None:
        return replace(run, value=replace(run.value, discount=Discount.flat(pricing.versus_interest)))
    return None if run is next(iter(runs.values())) else run


def _beside(lead: ValueRun, sources: Sources, notes: list[str]) -> dict[str, ValueRun]:
    first, *others = sources
    runs = {first: lead}
    for name in others:
        try:
            runs[name] = lead.on(sources[name]())
        except MortalityError as error:
            notes.append(f"Left out of the comparison of bases: {BASES.get(name, name).lower()}. {error}")
    return runs


def _analysed(
    study: StudyDocument, lead: ValueRun, sources: Sources, kind: type[ValueFacts], facts: dict[str, Any]
) -> Part:
    value, warnings, notes = lead.value, lead.warnings, lead.notes
    runs = _beside(lead, sources, notes)
    bases = changes.side_by_side([(run.value.lines.basis.name, run.value) for run in runs.values()])
    doubts = [[text for text in run.warnings if text not in warnings] for run in runs.values()]
    notes += [f"On {name}: {text}" for name, own in zip(bases["basis"], doubts, strict=True) for text in own]
    tables = {
        "total": value.by(()).assign(left_out=len(value.left_out)),
        "cash_flows": value.cash_flows(),
        "bases": bases.assign(converged=[run.converged for run in runs.values()], warning=list(map(" ".join, doubts))),
        "stresses": changes.stress_table(value, study.stress),
    }
    try:
        tables["paths"] = risk.simulated(value, study.pricing.paths, study.forecast.seed)
        tables["risk"] = _risk(lead, tables["paths"], study.stress.one_year, notes)
    except MortalityError as error:
        notes.append(f"There is no distribution. {error}")
    try:
        if earlier := _earlier(study, runs, sources):
            tables["waterfall"] = changes.waterfall(earlier.value, value)
            facts["earlier"] = Message(earlier.value.lines.basis.name, " at ", earlier.value.discount.name)
    except MortalityError as error:
        warnings.append(f"There is no waterfall. {error}")
    facts |= {"basis": value.lines.basis.name, "interest": value.discount.name, "year": value.contracts.first_year}
    facts |= {"model": study.model, "converged": lead.converged, "warnings": warnings, "notes": [*warnings, *notes]}
    facts["bases"] = [
        {"name": run.value.lines.basis.name, "doubts": texts} for run, texts in zip(runs.values(), doubts, strict=True)
    ]
    return Part(kind(**facts), tables)


def _risk(lead: ValueRun, paths: pd.DataFrame, refits: int, notes: list[str]) -> pd.DataFrame:
    """A one-year view that fails spoils no other row."""
    try:
        table = risk.risk_table(lead.value, paths, refits)
    except MortalityError as error:
        notes.append(str(error))
        table = risk.risk_table(lead.value, paths)
    notes += table.attrs["notes"]
    return table


def _on_a_sample(sources: Sources, inputs: Inputs) -> list[Finding]:
    return [SAMPLE_NOTICE] if next(iter(sources)) == "own" and inputs.cells and inputs.cells.simulated else []


def _pension(study: StudyDocument, data: MortalityData, **given: Any) -> Part:
    inputs = Inputs(**given)
    sources = sources_of(study, data, inputs)
    member = member_of(as_basis(data), (study.pension or Pension()).member)
    lead = _pension_value(study, data, inputs, sources, member)
    return _analysed(
        study, lead, sources, PensionFacts, {"member": member.sex, "stamps": _on_a_sample(sources, inputs)}
    )


def _book(study: StudyDocument, data: MortalityData, **given: Any) -> Part:
    inputs = Inputs(**given)
    sources = sources_of(study, data, inputs)
    lead = book_value(study, inputs, sources)
    book, left_out = lead.value.contracts.policies, len(lead.value.left_out)
    groups = lead.value.by(study.pricing.by or ("sex",))
    stamps = [SAMPLE_BOOK_NOTICE] if book.simulated else []
    stamps += _on_a_sample(sources, inputs)
    if left_out:
        stamps.append(PARTIAL_TOTAL.found(f"Leaves out {left_out:,} of the book's rows."))
    facts: dict[str, Any] = {"book": book.name, "date": study.pricing.date, "stamps": stamps}
    notes = []
    if not book.simulated and (small := int((groups["policies"] < FEWEST_LIVES).sum())):
        facts["small_cells"] = SMALL_CELLS.found(
            f"{small:,} of the book's {len(groups):,} groups hold fewer than {FEWEST_LIVES} policies. {RECOGNISABLE}, "
            "and see their pension."
        )
        notes.append(facts["small_cells"])
    part = _analysed(study, lead, sources, BookFacts, facts)
    return Part(part.facts.but(notes=[*part.facts.notes, *notes]), part.tables | {"groups": groups})


def _cost(study: StudyDocument, data: MortalityData) -> cost.Cost:
    seconds, megabytes = cost.forecast_cost(study, data, _YEARS_AHEAD)
    seconds += sum(cost.forecast_cost(study.but(model=name), data, _YEARS_AHEAD).seconds for name in rivals_of(study))
    seconds += study.stress.one_year * cost.fit_seconds(study.model, study, data, len(data.years))
    return cost.Cost(seconds + cost.BOOK_PATH * study.pricing.paths, megabytes)


_BASES: dict[str, Any] = PROJECTION | dict.fromkeys(("records", "portfolio", "standard", "curve", "stress"), True)
_BASES |= {"validation": {"models"}}
PENSION = PartKind(
    "pension",
    _pension,
    _cost,
    _BASES
    | {"pension": True, "pricing": {"basis", "versus", "versus_interest", "paths"}}
    | {"valuation": {"age", "year", "cohort", "interest", "term", "deferred", "closure"}},
    section="pension",
    inputs=("cells", "standard", "curve"),
)
BOOK = PartKind(
    "book",
    _book,
    _cost,
    _BASES | {"book": True, "pricing": True, "valuation": {"interest", "closure"}},
    section="book",
    inputs=("cells", "standard", "curve", "book"),
)
