"""Whether a file's rates agree with its own lx, ex, p, other rates and counts, in their table or in another.

Where another reading of the rates agrees, it is proposed.
"""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from mortality_core._util.findings import FindingKind, Severity
from mortality_core.data.readers.answers import NeedsAnswer, ReadOptions
from mortality_core.data.readers.assembly import half_years
from mortality_core.data.readers.assembly.check import Objection
from mortality_core.data.readers.layout.fields import Field
from mortality_core.data.readers.meaning import witnesses
from mortality_core.data.readers.meaning.alignment import Aligner
from mortality_core.data.readers.meaning.doubtful_rates import Doubt, question_on, roles_of
from mortality_core.data.readers.meaning.measures import Tables, all_fields, short_key
from mortality_core.data.readers.meaning.misfits import LIVES, OTHER, Witness, kind_of, misfits_of

# Beyond so many tolerances they disagree, even if no other reading agrees.
_DISAGREEMENT = 2.5

GRADUATED_BESIDE_COUNTS = FindingKind(
    "graduated-beside-counts",
    Severity.NOTE,
    "Reading",
    "A table's rates agree with its deaths and exposure on the whole, but not age by age.",
)


class Comparison(NamedTuple):
    """A field of rates, a witness, and the misfit of each reading of the rates. `rates` is aligned with the witness."""

    field: Field
    rates: Field
    witness: Witness
    misfits: dict[str, float]

    @property
    def agreeing(self) -> str | None:
        """The reading that agrees best, if any agrees."""
        best = min(self.misfits, key=lambda reading: self.misfits[reading])
        return best if self.misfits[best] <= 1 else None


def check_agreement(tables: Tables, bases: dict[Field, str], options: ReadOptions, notes: list[str]) -> list[Objection]:
    """Ask where another reading makes a file agree with itself, and return the disagreements that remain."""
    objections, doubts, moved, dropped = [], [], {}, {}
    for comparison in _comparisons(tables, options):
        field, rates, witness, misfits = comparison
        agreeing = comparison.agreeing or ""
        as_read = min(misfits["as read"], misfits.get(bases.get(field, ""), np.inf))
        keys = field.layout.table.keys
        measure = field.heads[0].measure if field.heads[0].measure in OTHER else options.for_table("measure", keys)
        if as_read <= 1 or agreeing == "curtate":
            _note_graduation(rates, witness, notes)
        elif agreeing in OTHER and agreeing == measure:
            field.measure = agreeing
        elif agreeing in OTHER and measure not in OTHER:
            doubts.append(Doubt(field, f"they agree with '{witness.field.title}' only as {agreeing}", agreeing))
        elif agreeing in half_years.SHIFTED and not options.for_table("age_basis", keys):
            moved[short_key([field], tables)] = agreeing, field, witness
        elif as_read > _DISAGREEMENT and _can_be_dropped(witness, options):
            dropped[field] = witness
        elif as_read > _DISAGREEMENT:
            objections.append(Objection(_disagreement(field, witness)))
    if doubts:
        raise question_on(doubts, tables, options)
    _ask_about_ages(moved, len(tables), options)
    _ask_about_counts(dropped, tables, options)
    return objections[:3]


def _comparisons(tables: Tables, options: ReadOptions) -> Iterator[Comparison]:
    """Compare each field of rates with its table's witnesses, or with other tables' if its own has none."""
    aligner = Aligner(
        [field for field in all_fields(tables) if field.measure in (*OTHER, "lx", "ex", "deaths", *LIVES)]
    )
    for fields in tables:
        for field in _rates_in(fields):
            rates, others = field, _of_the_same_people(field, fields)
            if not others:
                rates, *others = aligner.beside(field, unless=field.measure) or [field]
            for group in _witnesses(rates, others):
                rates.measure = field.measure
                compared = [Comparison(field, rates, witness, misfits_of(rates, witness, options)) for witness in group]
                yield min(compared, key=lambda comparison: min(comparison.misfits.values()))


def _rates_in(fields: list[Field]) -> list[Field]:
    """Return the fields that a table's rates come from. Select rates have no lx or ex of their own."""
    rates = [field for field in fields if field.measure in OTHER]
    rates = rates or [field for field in fields if field.measure == "lx"]
    return [field for field in rates if not any(field.labels["duration"].present())]


def _of_the_same_people(rates: Field, fields: list[Field]) -> list[Field]:
    return [
        field
        for field in fields
        if field is not rates and (field.sex, field.name) == (rates.sex, rates.name) and kind_of(field)
    ]


def _witnesses(rates: Field, others: list[Field]) -> Iterator[list[Witness]]:
    """Yield the witnesses of each kind. Of several columns of one kind, it is enough that one agrees."""
    by_kind: dict[str | None, list[Field]] = {}
    for field in others:
        by_kind.setdefault(kind_of(field), []).append(field)
    for kind in ("q", "m", "lx", "p", "ex"):
        if kind in by_kind and kind != rates.measure:
            yield [Witness(kind, field) for field in by_kind[kind]]
    lives = [field for kind in LIVES for field in by_kind.get(kind, [])]
    if "deaths" in by_kind and lives:
        yield [Witness("counts", deaths, alive) for deaths in by_kind["deaths"] for alive in lives]


def _disagreement(rates: Field, witness: Witness) -> str:
    if witness.lives:
        what = f"its deaths over its exposure ('{witness.field.title}', '{witness.lives.title}') do"
    else:
        what = f"its own {witness.kind} ('{witness.field.title}') does"
    return f"{witness.field.sheet.place}: {what} not follow from the rates in '{rates.title}'."


def _note_graduation(rates: Field, witness: Witness, notes: list[str]) -> None:
    if witness.lives and rates.measure in OTHER and not witnesses.of_counts(rates, witness.field, witness.lives):
        notes.append(
            GRADUATED_BESIDE_COUNTS.found(
                f"{rates.sheet.file}: the rates agree with the deaths and exposure on the whole, but not age by age. "
                "Fits and life tables of these data follow the counts; a basis takes the rates as published."
            )
        )


def _can_be_dropped(witness: Witness, options: ReadOptions) -> bool:
    """Tell whether the witness is a pair of counts in columns of their own, which the user has not chosen to keep."""
    if not witness.lives or options.unusual == "keep":
        return False
    return not any(field.heads[0].measure or "measure" in field.layout.down for field in (witness.field, witness.lives))


def _ask_about_ages(moved: dict[str, tuple[str, Field, Witness]], table_count: int, options: ReadOptions) -> None:
    if not moved:
        return
    basis, field, witness = next(iter(moved.values()))
    side = "before" if basis == "reached" else "after"
    proposal = {key: basis for key, (basis, _, _) in moved.items()}
    raise NeedsAnswer(
        f"{field.sheet.place}: '{field.title}' agrees with '{witness.field.title}' only if its age x starts half a "
        f"year {side} the birthday. Where does it start: at the birthday (exact), after it (last) or before (reached)?",
        "age_basis",
        options.proposing("age_basis", proposal, alone=table_count == 1),
    )


def _ask_about_counts(dropped: dict[Field, Witness], tables: Tables, options: ReadOptions) -> None:
    if not dropped:
        return
    # Counts for only some of the populations would leave the others without rates.
    counts = [field for field in all_fields(tables) if field.measure in ("deaths", *LIVES)]
    raise NeedsAnswer(
        _disagreement(*next(iter(dropped.items()))) + " Which are to be ignored, the counts or the rates?",
        "columns",
        options.columns | roles_of(dict.fromkeys(counts, "ignore"), tables),
    )
