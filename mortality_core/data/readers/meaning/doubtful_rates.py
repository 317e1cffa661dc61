"""The question about rates whose words say q or m, where the words are loose or the file's own numbers deny them."""

from typing import NamedTuple

from mortality_core._util.findings import FindingKind, Severity
from mortality_core.data.names import plain
from mortality_core.data.readers import flags
from mortality_core.data.readers.answers import NeedsAnswer, ReadOptions
from mortality_core.data.readers.cells import measure_words, vocabulary
from mortality_core.data.readers.layout.fields import Field
from mortality_core.data.readers.layout.roles import SCALES
from mortality_core.data.readers.meaning import q_or_m, shapes, witnesses
from mortality_core.data.readers.meaning.measures import Tables, all_fields, column_scope, short_key
from mortality_core.data.readers.meaning.misfits import OTHER

Q_OR_M_UNSURE = FindingKind(
    "q-or-m-unsure", Severity.CAUTION, "Reading", "One year's 'taux de mortalité' is read as m, but may be q."
)


class Doubt(NamedTuple):
    """Why a field's rates may not be what their words say, and what they more likely are."""

    field: Field
    reason: str
    proposal: str


def settle_doubtful_rates(tables: Tables, options: ReadOptions, notes: list[str]) -> None:
    """Give the user's answer to the rates that are in doubt, or ask for it. Answers by column are never in doubt."""
    doubts = []
    for fields in tables:
        answer = options.for_table("measure", fields[0].layout.table.keys)
        for field in fields:
            if field.measure not in OTHER or field.heads[0].measure in OTHER:
                continue
            doubt = _doubt(field, fields, tables, options)
            if answer in OTHER and (doubt or _is_loosely_named(field, fields)):
                field.measure = answer
            elif doubt:
                doubts.append(doubt)
            elif field.measure == "m" and q_or_m.is_lone_mortality_rate(field) and _is_loosely_named(field, fields):
                _warn_of_loose_words(field, notes)
    if doubts:
        raise question_on(doubts, tables, options)


def _warn_of_loose_words(field: Field, notes: list[str]) -> None:
    if not q_or_m.said_in_titles(field):
        warning = f"{field.sheet.file}: its rates are read as m (central rates), but actuaries call q so too. "
        notes.append(Q_OR_M_UNSURE.found(warning, flags.MEASURE, " says which they are."))


def _doubt(field: Field, fields: list[Field], tables: Tables, options: ReadOptions) -> Doubt | None:
    measure = str(field.measure)
    other = OTHER[measure]
    partners = _partners(field, fields)
    in_header = q_or_m.surely_said(field.words)
    in_titles = set() if in_header or partners else q_or_m.said_in_titles(field)
    if field.is_confirmed:
        return Doubt(field, f"its title says {other}", measure) if in_titles == {other} else None

    testimony = _denial(field, fields, options)
    if testimony:
        _ask_about_initial_exposure(field, testimony, tables, options)
        return Doubt(field, f"they agree with '{testimony.fields[0].title}' only as {other}", other)
    if any(_are_swapped(field, partner) for partner in partners):
        return Doubt(field, f"the {other} beside them follows from them only if the two change places", other)
    if measure == "q" and q_or_m.rises_past_one(field):
        return Doubt(field, "they rise above 1, which no probability does", "m")
    if in_header or partners or in_titles == {measure}:
        return None
    if in_titles:
        proposal = other if in_titles == {other} else q_or_m.likelier([field]) or measure
        return Doubt(field, f"its titles speak of {other}", proposal)
    reason = q_or_m.doubt_about_loose_words(field) if measure == "m" else ""
    return Doubt(field, reason, q_or_m.proposals([field], all_fields(tables))[field]) if reason else None


def _partners(field: Field, fields: list[Field]) -> list[Field]:
    """Return the table's fields that hold the other kind of rate for the same sex."""
    return [other for other in fields if other.measure == OTHER[str(field.measure)] and other.sex == field.sex]


def _is_loosely_named(field: Field, fields: list[Field]) -> bool:
    return not (field.is_confirmed or q_or_m.surely_said(field.words) or _partners(field, fields))


def _denial(field: Field, fields: list[Field], options: ReadOptions) -> witnesses.Testimony | None:
    """Return the testimony of the columns that agree closely with these rates, but as the other kind."""
    if len(fields) < 2 or options.q_covers == "year":
        return None
    testimony = witnesses.best_testimony(field, fields)
    return (
        testimony
        if testimony and testimony.measure == OTHER[str(field.measure)] and testimony.is_close(field)
        else None
    )


def _are_swapped(field: Field, partner: Field) -> bool:
    called_q, called_m = (field, partner) if field.measure == "q" else (partner, field)
    per = min(SCALES, key=lambda per: shapes.oddness(called_m, "q", per))
    return witnesses.q_beside_m(called_m, called_q, per)


def _ask_about_initial_exposure(
    field: Field, testimony: witnesses.Testimony, tables: Tables, options: ReadOptions
) -> None:
    """Ask whether the lives are those at the start of the year, where q is the deaths over them."""
    if field.measure != "q" or len(testimony.fields) < 2 or "measure" in field.layout.down:
        return
    _, lives = testimony.fields
    is_central = vocabulary.measure_in(lives.title) == "exposure" and "risk" not in plain(lives.title)
    if lives.heads[0].measure or is_central or measure_words.MID_YEAR.search(plain(lives.title)):
        return
    if options.for_table("measure", field.layout.table.keys) in OTHER:
        return
    raise NeedsAnswer(
        f"{field.sheet.place}: '{field.title}' is the deaths over '{lives.title}'. If it is q, those are the lives at "
        "the start of the year, and not the central exposure. Are they?",
        "columns",
        options.columns | roles_of({lives: "initial"}, tables),
    )


def roles_of(roles: dict[Field, str], tables: Tables) -> dict[str, str]:
    """Return the answers by column that give these fields these roles."""
    return {
        f"{column_scope([field], tables)}{head.position + 1}": role
        for field, role in roles.items()
        for head in field.heads
    }


def question_on(doubts: list[Doubt], tables: Tables, options: ReadOptions) -> NeedsAnswer:
    """Return the question that settles these doubts: by table, or by column where one table's answers differ."""
    field, reason, _ = doubts[0]
    question = (
        f"{field.sheet.place}: the rates in '{field.title}' would be read as {field.measure}, but {reason}. "
        "Are they q (probability of death) or m (central rate)?"
    )
    by_table = {short_key([doubt.field], tables): doubt.proposal for doubt in doubts}
    differ = any(by_table[short_key([doubt.field], tables)] != doubt.proposal for doubt in doubts)
    if differ and "measure" not in field.layout.down:
        roles = roles_of({doubt.field: doubt.proposal for doubt in doubts}, tables)
        return NeedsAnswer(question, "columns", options.columns | roles)
    return NeedsAnswer(question, "measure", options.proposing("measure", by_table, alone=len(by_table) == len(tables)))
