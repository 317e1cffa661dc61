"""The parts 'pension' and 'book': a value, and what mortality does to it. They hold sums, and never a policy's row."""

from dataclasses import replace
from typing import Any

import pandas as pd

from mortality_core._util.errors import MortalityError, message_of, unknown
from mortality_core._util.findings import TAKE_BOTH_SEXES, Finding, FindingKind, Severity, as_notes, reworded
from mortality_core._util.messages import Message, either, model_name, setting_name
from mortality_core.data.mortality_data import MortalityData, Population
from mortality_core.experience.cells import FEWEST_LIVES, RECOGNISABLE, SMALL_CELLS
from mortality_core.experience.sample import SAMPLE_NOTICE
from mortality_core.pensions import changes, risk
from mortality_core.pensions.capital import RunOff
from mortality_core.pensions.discount import Discount
from mortality_core.pensions.populations import NO_RATES_FOR_A_SEX
from mortality_core.pensions.sample import SAMPLE_BOOK_NOTICE
from mortality_core.pensions.value import Value
from mortality_core.settings.pensions import BASES, Pension
from mortality_core.study import cost
from mortality_core.study.document import StudyDocument, rivals_of
from mortality_core.study.experience_run import as_basis
from mortality_core.study.parts.facts import BasisFacts, BookFacts, PensionFacts, ValueFacts
from mortality_core.study.parts.forecast import PROJECTION
from mortality_core.study.parts.part import Part, PartKind
from mortality_core.study.pension_run import AS_IT_IS, ValueRun, member_of
from mortality_core.study.steps import FACTORS, FORECAST, OWN_TABLE, Steps

NO_WATERFALL = FindingKind(
    "no-waterfall",
    Severity.CAUTION,
    "Book",
    "The basis that a value is to be compared with is unknown, gives no value, or values none of the same policies.",
)
PARTIAL_TOTAL = FindingKind(
    "partial-total", Severity.NOTE, "Book", "Some rows of a book are not valued. This stands beside each of its totals."
)
OWN_TABLE_NOT_ADJUSTED = FindingKind(
    "own-table-not-adjusted",
    Severity.CAUTION,
    "Book",
    "A value is on the own table, and a multiplier or an age shift is given only for the basis behind that table.",
)
_YEARS_AHEAD = 70


def _pension(steps: Steps) -> Part:
    member = member_of(as_basis(steps.data), (steps.study.pension or Pension()).member)
    try:
        leading = steps.pension_value(member)
    except MortalityError as error:
        raise MortalityError(_keeping_the_member(message_of(error), member)) from None
    facts, tables = _analysis(steps, leading)
    return Part(PensionFacts(**facts.fields(), member=member.sex), tables)


def _keeping_the_member(refusal: Message, member: Population) -> Message:
    """Return a refusal whose remedy of both sexes names the member, who would otherwise take the first of them."""
    if not isinstance(refusal, Finding) or TAKE_BOTH_SEXES not in refusal.remedies:
        return refusal
    label = f"{member.name} ({member.sex})"
    remedy = replace(TAKE_BOTH_SEXES, changes=TAKE_BOTH_SEXES.changes | {"pension.member": label})
    advice = either(f" Then set member='{label}'.", f" The life is then that of “{label}”.")
    return NO_RATES_FOR_A_SEX.found(refusal, advice, remedies=[remedy])


def _book(steps: Steps) -> Part:
    pricing = steps.study.pricing
    leading = steps.book_value()
    book = leading.value.contracts.policies
    groups = leading.value.by(pricing.by or ("sex",))
    facts, tables = _analysis(steps, leading)

    stamps = [SAMPLE_BOOK_NOTICE] if book.simulated else []
    stamps += facts.stamps
    left_out = len(leading.value.left_out)
    if left_out:
        stamps.append(PARTIAL_TOTAL.found(f"Leaves out {left_out:,} of the book's rows."))
    small_cells = None if book.simulated else _small_groups(groups)
    facts = facts.but(stamps=stamps, notes=[*facts.notes, small_cells] if small_cells else facts.notes)
    of_book = BookFacts(**facts.fields(), book=book.name, date=str(pricing.date), small_cells=small_cells)
    if leading.value.lines.ratings:
        tables["factors"] = changes.factor_effects(leading.value)
    capital = leading.capital
    tables |= {"capital": capital.table(capital.rules(steps.study.risk_margin)), "capital_by_year": capital.by_year()}
    return Part(of_book.but(notes=[*of_book.notes, *capital.notes]), tables | {"groups": groups})


def _small_groups(groups: pd.DataFrame) -> Finding | None:
    """Return what the book's owner must know before sharing these groups, if any is small."""
    small = int((groups["policies"] < FEWEST_LIVES).sum())
    if not small:
        return None
    return SMALL_CELLS.found(
        f"{small:,} of the book's {len(groups):,} groups hold fewer than {FEWEST_LIVES} policies. {RECOGNISABLE}, "
        "and see their pension."
    )


def _analysis(steps: Steps, leading: ValueRun) -> tuple[ValueFacts, dict[str, pd.DataFrame]]:
    """Return the facts and the tables of a value: its cash flows, other bases, stresses, risk and waterfall."""
    study, value = steps.study, leading.value
    warnings = leading.warnings
    notes: list[str] = [*leading.notes]
    warnings += _check_adjustment(steps)
    runs = _on_every_basis(steps, leading, notes)
    bases = [
        BasisFacts(name=run.value.lines.basis.name, doubts=[doubt for doubt in run.warnings if doubt not in warnings])
        for run in runs.values()
    ]
    notes += [reworded(doubt, "On ", basis.name, ": ", doubt) for basis in bases for doubt in basis.doubts]
    side_by_side = changes.side_by_side([(run.value.lines.basis.name, run.value) for run in runs.values()])
    notes += side_by_side.attrs["notes"]
    tables = {
        "total": value.by(()).assign(left_out=len(value.left_out), population=value.places),
        "cash_flows": value.cash_flows(),
        "bases": side_by_side.assign(
            converged=[run.converged for run in runs.values()],
            warning=[" ".join(basis.doubts) for basis in bases],
            population=[run.value.places for run in runs.values()],
        ),
        "stresses": changes.stress_table(value, study.stress),
    }
    try:
        simulation = risk.Simulation.of(value, study.pricing.paths, study.forecast.seed)
        tables["paths"] = simulation.paths()
        tables["risk"] = _risk(simulation, leading.capital, study.stress.one_year, notes)
    except MortalityError as error:
        notes.append(Message("There is no distribution. ", message_of(error)))

    starts_from = None
    try:
        earlier = _start_of_waterfall(steps, runs)
        if earlier:
            tables["waterfall"] = changes.waterfall(earlier, value)
            starts_from = Message(earlier.lines.basis.name, " at ", earlier.discount.name)
    except MortalityError as error:
        warnings.append(NO_WATERFALL.found("There is no waterfall. ", message_of(error), settings=["versus"]))

    cells = steps.inputs.cells
    is_on_a_sample = steps.bases[0] in (FACTORS, OWN_TABLE) and cells is not None and cells.simulated
    facts = ValueFacts(
        basis=value.lines.basis.name,
        interest=value.discount.name,
        year=value.contracts.first_year,
        model=study.model,
        converged=leading.converged,
        earlier=starts_from,
        bases=bases,
        stamps=[SAMPLE_NOTICE] if is_on_a_sample else [],
        warnings=warnings,
        notes=as_notes([*warnings, *notes]),
    )
    return facts, tables


def _check_adjustment(steps: Steps) -> list[Finding]:
    """Warn if the value is on the own table, and only the basis behind that is adjusted."""
    is_idle = steps.adjustment(FORECAST) != AS_IT_IS and steps.adjustment(OWN_TABLE) == AS_IT_IS
    if steps.bases[0] not in (FACTORS, OWN_TABLE) or not is_idle:
        return []
    return [
        OWN_TABLE_NOT_ADJUSTED.found(
            "The multiplier and the age shift are those of the basis behind the own table. That table is fitted to "
            "your deaths, which undoes much of them. To adjust the own table itself, set ",
            setting_name("own_multiplier"),
            " or ",
            setting_name("own_age_shift"),
            ".",
            settings=["own_multiplier", "own_age_shift"],
        )
    ]


def _on_every_basis(steps: Steps, leading: ValueRun, notes: list[str]) -> dict[str, ValueRun]:
    """Return the value on each basis by its name, the leading one first, and add to `notes` why any gives none."""
    first, *others = steps.bases
    runs = {first: leading}
    for name in others:
        try:
            runs[name] = leading.on(steps.basis(name), steps.adjustment(name))
        except MortalityError as error:
            title = BASES[name].lower() if name in BASES else model_name(name)
            notes.append(Message("Left out of the comparison of bases: ", title, ". ", message_of(error)))
    return runs


def _start_of_waterfall(steps: Steps, runs: dict[str, ValueRun]) -> Value | None:
    """Return the value that the waterfall starts from, if there is anything to compare with."""
    pricing = steps.study.pricing
    leading, *others = runs
    name = FORECAST if pricing.versus == steps.study.model else pricing.versus
    # One pension has no rating factors.
    if name is None or (name == FACTORS and steps.inputs.book is None):
        name = others[0] if others else leading
    if name not in steps.bases:
        raise MortalityError(unknown("basis", name, steps.bases))
    if name not in runs:
        raise MortalityError(f"The basis '{name}' gives no value.")
    if pricing.versus_interest is not None:
        return replace(runs[name].value, discount=Discount.flat(pricing.versus_interest))
    return None if name == leading else runs[name].value


def _risk(simulation: risk.Simulation, capital: RunOff, refits: int, notes: list[str]) -> pd.DataFrame:
    """Return the table of risks, and add its notes to `notes`. A one-year view that fails spoils no other row."""
    try:
        table = risk.risk_table(simulation, capital, refits)
    except MortalityError as error:
        notes.append(message_of(error))
        table = risk.risk_table(simulation, capital)
    notes += table.attrs["notes"]
    return table


def _cost(study: StudyDocument, data: MortalityData) -> cost.Cost:
    seconds, megabytes = cost.forecast_cost(study, data, _YEARS_AHEAD)
    seconds += sum(cost.forecast_cost(study.but(model=name), data, _YEARS_AHEAD).seconds for name in rivals_of(study))
    seconds += study.stress.one_year * cost.fit_seconds(study.model, study, data, len(data.years))
    return cost.Cost(seconds + cost.BOOK_PATH * study.pricing.paths, megabytes)


# What both parts depend on.
_OF_ANY_VALUE: dict[str, Any] = PROJECTION | {
    "records": True,
    "portfolio": True,
    "standard": True,
    "curve": True,
    "stress": True,
    "validation": {"models"},
}
PENSION = PartKind(
    "pension",
    _pension,
    _cost,
    _OF_ANY_VALUE
    | {
        "pension": True,
        "pricing": {
            "basis",
            "spouse_basis",
            "own_multiplier",
            "own_age_shift",
            "versus",
            "versus_interest",
            "calendar",
            "paths",
        },
    }
    | {"valuation": {"age", "year", "cohort", "interest", "term", "deferred", "closure"}},
    section="pension",
    inputs=("cells", "standard", "curve"),
)
BOOK = PartKind(
    "book",
    _book,
    _cost,
    _OF_ANY_VALUE
    | {"book": True, "rating": True, "pricing": True, "risk_margin": True, "valuation": {"interest", "closure"}},
    section="book",
    inputs=("cells", "standard", "curve", "book", "lives"),
)
