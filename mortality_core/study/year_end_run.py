"""Two values of a book with the movement between them, judged; and the sums that may be stored, shared and printed."""

import re
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property

import pandas as pd

from mortality_core._util.findings import Finding, Severity, as_notes, gravest_first, reworded
from mortality_core.actuarial.bases.basis import Adjusted, RateBasis
from mortality_core.actuarial.bases.law import Law
from mortality_core.actuarial.bases.standard import StandardTable
from mortality_core.experience.cells import FEWEST_LIVES, RECOGNISABLE, SMALL_CELLS
from mortality_core.experience.related import RelatedRates
from mortality_core.pensions.book import POLICIES_LEFT_OUT, left_out_warning
from mortality_core.pensions.changes import stress_table
from mortality_core.pensions.couples import Couples
from mortality_core.pensions.sample import SAMPLE_BOOK_NOTICE
from mortality_core.rows.calendar import date_text
from mortality_core.saved.file import SavedBasis
from mortality_core.settings.stresses import Stresses
from mortality_core.settings.year_end import BoardNames, RiskMargin
from mortality_core.study.parts.facts import SideFacts, YearEndFacts
from mortality_core.study.parts.part import Part
from mortality_core.study.pension_run import ValueRun
from mortality_core.year_end.doubts import findings_on
from mortality_core.year_end.movement import Movement
from mortality_core.year_end.reconciliation import bases_table, deaths_table, reconciliation

_INTEREST_SHIFT = -0.005
_FILE_NAME = re.compile(r"\.\w{2,4}\b")


@dataclass(frozen=True, eq=False)
class YearEndRun:
    opening: ValueRun
    closing: ValueRun
    movement: Movement

    @classmethod
    def of(cls, opening: ValueRun, closing: ValueRun, missing: str | None = None) -> "YearEndRun":
        return cls(opening, closing, Movement.of(opening.value, closing.value, opening.lines_for, missing))

    @cached_property
    def _findings(self) -> list[Finding]:
        return list(findings_on(self.movement))

    @property
    def on_the_movement(self) -> list[Finding]:
        """The warnings that neither value has by itself."""
        return [finding for finding in self._findings if finding.severity != Severity.NOTE]

    @cached_property
    def warnings(self) -> list[Finding]:
        """The movement's warnings and the closing value's; and any others of the opening value."""
        of_closing = _warnings_of(self.closing)
        of_opening = [warning for warning in _warnings_of(self.opening) if warning not in of_closing]
        return gravest_first(
            [*self.on_the_movement, *of_closing, *(reworded(one, "On the opening value: ", one) for one in of_opening)]
        )

    @property
    def notes(self) -> list[Finding]:
        of_opening = [
            reworded(note, "On the opening value: ", note)
            for note in self.opening.notes
            if note not in self.closing.notes
        ]
        return as_notes(
            [*(one for one in self._findings if one.severity == Severity.NOTE), *self.closing.notes, *of_opening]
        )

    def part(self, names: BoardNames, rules: RiskMargin, stresses: Stresses, by: Sequence[str] = ()) -> Part:
        """Return all the sums, with the facts that the board's pages need. No policy's row is among them."""
        movement, capital = self.movement, self.closing.capital
        # Last year's margin is on this year's rules, so that the two can be compared.
        earlier = self.opening.capital.table(capital.rules(rules))
        tables = {
            "steps": movement.steps(),
            "counts": reconciliation(movement),
            "groups": movement.by(by),
            "deaths": deaths_table(movement),
            "bases": bases_table(movement),
            "capital": capital.table(capital.rules(rules)).assign(opening=earlier["amount"]),
            "capital_by_year": capital.by_year(),
            "stresses": stress_table(movement.closing, stresses, _INTEREST_SHIFT),
        }
        is_simulated = movement.closing.contracts.policies.simulated
        small_cells = None if is_simulated else _small_cells(tables)
        facts = YearEndFacts(
            scheme=names.scheme_name,
            opening=_side(self.opening, names.opening_basis_name),
            closing=_side(self.closing, names.basis_name),
            settings=self._settings(rules, stresses),
            small_cells=small_cells,
            stamps=[SAMPLE_BOOK_NOTICE] if is_simulated else [],
            warnings=self.warnings,
            notes=as_notes([*self.warnings, *self.notes, *capital.notes, small_cells or ""]),
        )
        return Part(facts, tables)

    def _settings(self, rules: RiskMargin, stresses: Stresses) -> dict[str, str | float]:
        """Return the settings beside the bases that a colleague needs for the same figures."""
        match = self.movement.match
        settings = rules.model_dump(exclude_none=True) | stresses.model_dump(
            exclude_defaults=True, exclude={"one_year"}
        )
        if match.is_assumed.any():
            settings["missing"] = "dead" if (match.fate[match.is_assumed] == "died").all() else "left"
        calendar = self.closing.value.contracts.calendar
        return settings | {"calendar": calendar} if calendar else settings


def _warnings_of(run: ValueRun) -> list[Finding]:
    """Return a value's warnings, but for that on the rows that only tell of a death or an exit."""
    value = run.value
    left_out = value.left_out
    is_ended = left_out["id"].isin(list(value.contracts.policies.endings or ()))
    if not is_ended.any():
        return run.warnings
    others = [warning for warning in run.warnings if warning.code != POLICIES_LEFT_OUT.code]
    return [*left_out_warning(left_out[~is_ended], len(value.chosen)), *others]


def _name_given_to(basis: RateBasis) -> str:
    """Return the name that a person gave a basis, or nothing if it has only that of its model or its file."""
    if isinstance(basis, SavedBasis):
        return "" if str(basis.basis.name).startswith(basis.label.name or "") else basis.name
    is_published = isinstance(basis.unadjusted[0], Law | StandardTable) and not _FILE_NAME.search(str(basis.name))
    return str(basis.name) if is_published or isinstance(basis, Law) else ""


def _kind_of(basis: RateBasis) -> str:
    """Say what a basis is, without the name of a model or a file."""
    if isinstance(basis, Adjusted):
        return str(basis.name_on(_kind_of(basis.basis)))
    if isinstance(basis, SavedBasis):
        return _kind_of(basis.basis)
    if basis.rated_by or isinstance(basis, RelatedRates):
        return "the scheme's own mortality"
    if basis.projected:
        return f"a population's forecast from {basis.projected.last_fitted_year}"
    return "a published table" if isinstance(basis, Law | StandardTable) else "a population's observed rates"


def _side(run: ValueRun, name: str) -> SideFacts:
    value = run.value
    basis = value.lines.basis.members if isinstance(value.lines.basis, Couples) else value.lines.basis
    discount = value.discount
    return SideFacts(
        date=date_text(value.contracts.day),
        book=value.contracts.policies.name,
        answers=value.contracts.policies.answers,
        basis=basis.name,
        kind=_kind_of(basis),
        name=name or _name_given_to(basis),
        checksum=basis.fingerprint if isinstance(basis, SavedBasis) else "",
        has_spouse_basis=run.spouse_source is not None,
        converged=run.converged,
        interest=float(discount.spots[0]) if discount.is_flat else None,
        curve="" if discount.is_flat else discount.name,
    )


def _small_cells(tables: dict[str, pd.DataFrame]) -> Finding | None:
    counts = pd.concat(
        [tables["counts"]["policies"].abs(), *(tables["groups"][f"{side}_policies"] for side in ("opening", "closing"))]
    )
    if not counts.between(1, FEWEST_LIVES - 1).any():
        return None
    return SMALL_CELLS.found(
        f"Some of the year-end's deaths, exits, entrants or groups are fewer than {FEWEST_LIVES} policies. "
        f"{RECOGNISABLE}, and see their pension."
    )
