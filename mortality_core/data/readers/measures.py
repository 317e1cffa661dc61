"""Settling what each field counts. In order of weight: the user's answer, the other columns of its table, its header,
its titles, and its shape. A word that the values contradict is not believed. What stays open is asked, all at once."""

from collections.abc import Iterable

import numpy as np

from mortality_core._util.errors import DataError, listing
from mortality_core._util.messages import Message, either
from mortality_core.data.names import plain
from mortality_core.data.readers import flags, shapes, vocabulary, witnesses
from mortality_core.data.readers.answers import SCALES, NeedsAnswer, ReadOptions
from mortality_core.data.readers.fields import Field

RATES = frozenset({"q", "m", "p"})
AT_RISK = frozenset({"exposure", "headcount", "initial", "january-population"})
USED = RATES | AT_RISK | {"lx", "deaths", "ax"}
_MOST_COMPARED = 400
Tables = list[list[Field]]


def settle_measures(tables: Tables, options: ReadOptions, notes: list[str]) -> None:
    for fields in tables:
        for f in fields:
            f.measure = _from_header(f)
        _resolve_symbols(fields)
        _hear_witnesses(fields, notes)
        _from_titles_and_shapes(fields, options, notes)
    if not _suffice([f for fields in tables for f in fields]):
        # The user knows better than the shapes.
        for fields in tables:
            answer = options.for_table("measure", fields[0].layout.table.keys)
            if answer and not any(f.measure in USED - {answer} for f in fields):
                for f in fields:
                    f.measure = answer if f.measure in (None, "other") else f.measure
    _ask(tables, options)
    for fields in tables:
        _keep_what_is_needed(fields, options, notes)


def in_use(tables: Tables) -> Tables:
    """The fields that go into the data, without the tables that have none."""
    return [own for fields in tables if (own := [f for f in fields if f.measure in USED])]


def _suffice(fields: Iterable[Field]) -> bool:
    found = {f.measure for f in fields}
    return bool(found & (RATES | {"lx"}) or ("deaths" in found and found & AT_RISK))


def _open(fields: list[Field]) -> list[Field]:
    """A column that the user called values is open even beside a whole life table."""
    return [
        f for f in fields if f.measure is None and len(shapes.known(f)) and (f.heads[0].measure or not _suffice(fields))
    ]


def _from_header(field: Field) -> str | None:
    answer = field.heads[0].measure
    if answer not in (None, "value"):
        return answer
    texts = [
        text
        for text in reversed(field.words)
        if text and not (field.sex and len(text) == 1 and vocabulary.sex_in(text))
    ]
    named = list(filter(None, map(vocabulary.measure_in, texts)))
    # 'Bestand' under 'Trend' or 'qx' names a table, and counts no lives.
    if named[:1] == ["headcount"] and named[1:2] in (["improvement"], ["q"]):
        return named[1]
    said = next(iter(named), None)
    if texts and vocabulary.column_role(texts[0]) == "ignore":
        return "ignore"
    # A heading high above may be about other columns, or about the whole file.
    is_remote = bool(said) and not vocabulary.measure_in(texts[0])
    if said in AT_RISK | {"deaths"} and shapes.is_small(field) and shapes.is_rate(field):
        return None
    if (
        said == "lx"
        and not witnesses.falls(field)
        and (is_remote or any("L" in text for text in texts[:1]))
        and len(field.ages) > 3
    ):
        return None
    if said == "p" and not shapes.is_small(field):
        return None
    if said in RATES and is_remote and len(field.ages) > 7 and not shapes.is_rate(field, 1000):
        return None
    return said


def _resolve_symbols(fields: list[Field]) -> None:
    """Dx with Ex are counts, unless they stand in a life table. There, an Mx that is no rate is a commutation
    function.
    """
    symbols = {f: plain(next(filter(None, reversed(f.words)), "")).replace(" ", "") for f in fields}
    is_life_table = any(f.measure in ("q", "lx") for f in fields)
    has_counts = {"dx", "ex"} <= set(symbols.values()) or any(f.measure in AT_RISK | {"deaths"} for f in fields)
    for f, symbol in symbols.items():
        if f.heads[0].measure:
            continue
        is_expectancy = symbol == "ex" and witnesses.falls(f) and shapes.known(f).max() < 100
        if symbol in ("dx", "ex") and has_counts and not is_life_table and not is_expectancy:
            f.measure = "deaths" if symbol == "dx" else "exposure"
        elif symbol in ("ax", "nax"):
            f.measure = "ax"
        elif symbol == "lx" and f.measure == "person-years" and not is_life_table and not has_counts:
            f.measure = "lx" if witnesses.falls(f) else None
        elif f.measure == "m" and is_life_table and witnesses.falls(f) and len(f.ages) > 7:
            f.measure = "ignore"


def _hear_witnesses(fields: list[Field], notes: list[str]) -> None:
    rates = [f for f in fields if f.measure in ("q", "m") or (f.measure is None and shapes.is_rate(f, 1000))]
    heard = {f: t for f in rates if len(fields) > 1 and (t := witnesses.best_testimony(f, fields))}
    for f, testimony in heard.items():
        is_counts = len(testimony.fields) > 1
        # Counts beside a few of many rates are only the raw material of one of them.
        if is_counts and len(heard) < len([r for r in rates if all(r not in t.fields for t in heard.values())]):
            continue
        if f.measure is None and testimony.measure:
            notes.append(
                f"{f.sheet.file}: '{f.title}' agrees with '{testimony.fields[0].title}' as {testimony.measure}, "
                "and is read so."
            )
        f.measure, f.per = f.measure or testimony.measure or None, testimony.per
        f.is_confirmed = f.measure == testimony.measure
        for witness, measure in zip(testimony.fields, testimony.measures, strict=True):
            if not witness.heads[0].measure:
                witness.measure, witness.witness = measure, witness.witness or f
    unnamed = [f for f in rates if f.measure is None]
    for f in unnamed[:_MOST_COMPARED]:
        per = min(SCALES, key=lambda per: shapes.oddness(f, "q", per))
        for other in witnesses.neighbours(f, unnamed)[:3]:
            if f.measure is None and other.measure is None and witnesses.q_beside_m(f, other, per):
                f.measure, other.measure, other.witness = "q", "m", f
                f.is_confirmed, other.is_confirmed, f.per, other.per = True, True, per, per


def _fitting(fields: list[Field], measure: str) -> list[Field]:
    """Those whose values could be this measure."""
    if measure in ("q", "m"):
        return [f for f in fields if shapes.is_rate(f, f.context.per or 1000) or (len(f.ages) < 4 and len(fields) == 1)]
    if measure == "lx":
        return [f for f in fields if witnesses.falls(f)]
    if measure in AT_RISK | {"deaths"}:
        return [f for f in fields if not (shapes.is_small(f) and shapes.is_rate(f))]
    if measure == "p":
        return list(filter(shapes.is_small, fields))
    return fields if measure in ("improvement", "other") else []


def _from_titles_and_shapes(fields: list[Field], options: ReadOptions, notes: list[str]) -> None:
    def settle(chosen: list[Field], measure: str) -> None:
        for f in chosen:
            f.measure = measure

    answer, titled = options.for_table("measure", fields[0].layout.table.keys), fields[0].context.measure
    # One answer for all files serves those that do not name their measure; it can still correct q for m.
    if answer and (isinstance(options.measure, dict) or {answer, titled} == {"q", "m"}):
        settle(_fitting(_open(fields), answer), answer)
    _from_shapes(fields, notes)
    for measure in (titled, answer):
        if measure and not any(f.measure == measure for f in fields):
            settle(_fitting(_open(fields), measure), measure)
    settle(
        [f for f in _open(fields) if (shapes.known(f) < 0).mean() > 0.03 and np.abs(shapes.known(f)).max() < 0.5],
        "improvement",
    )


def _from_shapes(fields: list[Field], notes: list[str]) -> None:
    """The two clear winners: survivors from a round radix, and counts whose ratio is a death rate."""
    for f in filter(shapes.is_expectancy, _open(fields)):
        f.measure = "ex"
    for f in [f for f in _open(fields) if shapes.is_survivors(f) and shapes.starts_at_radix(f)]:
        f.measure = "lx"
        notes.append(f"{f.sheet.file}: values that fall from {shapes.known(f).max():,.0f} are read as lx.")
    if _suffice(fields):
        return
    for deaths, lives in _pairs(fields):
        if shapes.is_whole(deaths) or not shapes.is_rate(deaths, 1000) or deaths.measure:
            notes.append(
                f"{deaths.sheet.file}: '{deaths.title}' over '{lives.title}' looks like mortality, so they are "
                "read as deaths and exposure."
            )
            deaths.measure, lives.measure, lives.witness = "deaths", lives.measure or "headcount", deaths


def guess_from_values(fields: list[Field]) -> None:
    _hear_witnesses(fields, [])
    _from_shapes(fields, [])


def _pairs(fields: list[Field]) -> list[tuple[Field, Field]]:
    """Deaths and the lives that they came from, where one or both are unnamed: the nearest with like words first."""
    pairs: list[tuple[Field, Field]] = []
    free = [f for f in fields if f.measure in AT_RISK or (f.measure is None and len(shapes.known(f)))]
    position = {f: n for n, f in enumerate(fields)}
    for deaths in (f for f in fields if f.measure in (None, "deaths") and len(shapes.known(f))):
        near = sorted(
            (f for f in free if f is not deaths and f.sex == deaths.sex),
            key=lambda f: (f.words[-2:] != deaths.words[-2:], abs(position[f] - position[deaths])),
        )
        unnamed = [f for f in near[:30] if not (f.measure and deaths.measure)]
        if lives := next((f for f in unnamed if shapes.are_deaths_and_lives(deaths, f)), None):
            pairs.append((deaths, lives))
            free.remove(lives)
    return pairs


def _ask(tables: Tables, options: ReadOptions) -> None:
    guesses = _guesses(tables)
    asked = [(fields, {guesses[f] for f in fields if f in guesses}) for fields in tables]
    asked = [(fields, found) for fields, found in asked if found]
    if not asked:
        return
    if mixed := next((fields for fields, found in asked if len(found) > 1 and not found <= RATES), None):
        scope = column_scope(mixed, tables)
        columns = {f"{scope}{head.position + 1}": guesses[f] for f in mixed if f in guesses for head in f.heads}
        if not columns.items() <= options.columns.items():
            question = f"{mixed[0].sheet.place} does not say which column is which."
            raise NeedsAnswer(question, "columns", options.columns | columns)
    new = {short_key(fields, tables): min(found) for fields, found in asked}
    proposal = options.proposing("measure", new, alone=set(new.values()) <= RATES or len(tables) == 1)
    if proposal != options.measure:
        raise NeedsAnswer(
            f"{asked[0][0][0].sheet.place} does not say what its values are: "
            "q (probability of death), m (central rate), lx, deaths or exposure?",
            "measure",
            proposal,
        )


def _guesses(tables: Tables) -> dict[Field, str]:
    """The best candidate for each open field that has one."""
    everything = [f for fields in tables for f in fields]
    waiting = [f for fields in tables for f in _open(fields)]
    guesses: dict[Field, str] = {}
    if not any(f.measure in RATES | {"lx"} for f in everything):
        # Deaths and exposure may stand in different files.
        for deaths, lives in _pairs([f for fields in tables if not _suffice(fields) for f in fields]):
            guesses |= {deaths: "deaths", lives: "january-population" if lives.context.january else "exposure"}
    rates: dict[str, list[Field]] = {}
    for f in waiting:
        if f not in guesses and shapes.is_rate(f, f.context.per):
            rates.setdefault(f.sheet.file, []).append(f)
    for own in rates.values():
        guesses |= dict.fromkeys(own, shapes.q_or_m(own))
    if not guesses and not _suffice(everything):
        guesses = {f: "p" for f in waiting if shapes.is_survival(f)} or {
            f: "lx" for f in waiting if shapes.is_survivors(f)
        }
    return {f: measure for f, measure in guesses.items() if f in waiting}


def short_key(fields: list[Field], tables: Tables) -> str:
    """The shortest name by which an answer reaches this table and no other."""
    own = fields[0].layout.table
    others = {key for other in tables if other[0].layout.table is not own for key in other[0].layout.table.keys}
    return next((key for key in reversed(own.keys) if key not in others), own.keys[0])


def column_scope(fields: list[Field], tables: Tables) -> str:
    """What stands before a column's number in an answer that is for this table alone."""
    return f"{short_key(fields, tables)}!" if len(tables) > 1 else ""


def _keep_what_is_needed(fields: list[Field], options: ReadOptions, notes: list[str]) -> None:
    found = {f.measure for f in fields}
    file = fields[0].sheet.file
    for f in fields:
        # ax serves only to give q from m, or m from q; beside Nx it is an annuity.
        needs_ax = len(found & {"q", "m"}) + (found & {"q", "m", "lx"} == {"lx"}) == 1 and not found & AT_RISK
        is_annuity = f.measure == "ax" and (shapes.known(f) > 5 * f.widths.max()).mean() > 0.5
        if (f.measure == "p" and found & {"q", "m", "lx"}) or (
            f.measure == "ax" and not f.heads[0].measure and (not needs_ax or is_annuity)
        ):
            f.measure = "ignore"
        elif f.measure == "headcount":
            answer = options.for_table("measure", f.layout.table.keys)
            is_january = (
                f.context.january
                or answer == "january-population"
                or vocabulary.JANUARY.search(plain(" ".join(f.words)))
            )
            f.measure = "january-population" if is_january else "exposure"
            if not is_january:
                notes.append(
                    Message(
                        f"{file}: the population is taken as the mid-year one, and so as the exposure. ",
                        "If it is counted on 1 January, ",
                        either("say so (--measure january-population).", "mark it so under “See the cells”."),
                    )
                )


def check_sufficient(tables: Tables, name: str, notes: list[str]) -> None:
    """Refuse what gives no rates, naming what it is; and say what is left out of the rest."""
    fields = [f for own in tables for f in own]
    if not _suffice(fields):
        raise DataError(Message(f"{name} ", _lack(fields)))
    by_file: dict[str, list[Field]] = {}
    for f in fields:
        by_file.setdefault(f.sheet.file, []).append(f)
    for file, own in by_file.items():
        # A file of its own was meant to be used; one in an archive may just have come along.
        if not any(f.measure in USED | {"improvement"} for f in own) and "/" not in file:
            raise DataError(Message(f"{file} ", _lack(own)))
        if scales := [f"'{f.title}'" for f in own if f.measure == "improvement"]:
            notes.append(
                f"{file}: rates of improvement are not mortality, and are left out: {listing(dict.fromkeys(scales))}."
            )
        if others := [f"'{f.title}'" for f in own if f.measure in (None, "other") and len(shapes.known(f))]:
            notes.append(f"{file}: not needed for the rates, and left out: {listing(dict.fromkeys(others))}.")
    found = {f.measure for f in fields}
    if "deaths" in found and not found & AT_RISK:
        notes.append("Deaths come without exposure, so they are taken as the life table's own dx and not used.")
        for f in fields:
            f.measure = "ignore" if f.measure == "deaths" else f.measure


def _lack(fields: list[Field]) -> str:
    found = {f.measure for f in fields}
    pointing = "If they are, say which with " + flags.MEASURE + ", or point at them on the Data page."
    if not any(len(shapes.known(f)) for f in fields):
        return "has no values: every cell is empty or missing."
    if "deaths" in found:
        return (
            "holds deaths, but no exposure or population, so no rates follow. Add the exposures, as a column or a "
            "second file."
        )
    if found & AT_RISK:
        return (
            "holds a population or exposure, but no deaths and no rates. Add the deaths, as a column or a second file."
        )
    if "improvement" in found:
        return (
            "is an improvement scale, not a mortality table: it says how fast rates fall. Give it together with "
            "its base table as a basis; `read_cells` gives its values."
        )
    if other := next((f for f in fields if f.measure == "other"), None):
        title = other.title if vocabulary.measure_in(other.title) else listing(other.layout.titles[-2:]) or other.title
        return f"is not a mortality table: it is about '{title[:80]}'."
    if "ex" in found:
        return "holds life expectancies, but no rates, survivors or deaths."
    titles = listing(dict.fromkeys(f"'{f.title}'" for f in fields), 5)
    if any(shapes.is_small(f) for f in fields):
        return f"is not a mortality table: {titles} do not rise with age as death rates do. " + pointing
    return (
        f"holds counts ({titles}): deaths with no exposure, or a population with no deaths and no rates. Add what "
        "is missing, as a column or a second file."
    )
