"""What each field counts.

In order of weight, that is settled by the user's answer, the other columns of its table, its header, its titles, and
its shape. A word that the values contradict is not believed. What stays open is asked, all at once.
"""

import re
from collections.abc import Iterable

from mortality_core._util.errors import DataError, listing
from mortality_core._util.findings import FindingKind, Severity
from mortality_core._util.messages import Message, either
from mortality_core.data.names import plain
from mortality_core.data.readers import flags
from mortality_core.data.readers.answers import NeedsAnswer, ReadOptions
from mortality_core.data.readers.cells import measure_words, vocabulary
from mortality_core.data.readers.choosing import first_known
from mortality_core.data.readers.layout.fields import Field
from mortality_core.data.readers.layout.roles import SCALES
from mortality_core.data.readers.meaning import counts, q_or_m, shapes, witnesses

RATES = frozenset({"q", "m", "p"})
AT_RISK = frozenset({"exposure", "headcount", "initial", "january-population"})
USED = RATES | AT_RISK | {"lx", "deaths", "ax"}
_COUNTS = AT_RISK | {"deaths"}
_MOST_COMPARED = 400
Tables = list[list[Field]]

HEADCOUNT_UNSURE = FindingKind(
    "headcount-unsure",
    Severity.CAUTION,
    "Reading",
    "A population on 31 December, or that of a period of several years, stands for the exposure.",
)
IMPROVEMENTS_LEFT_OUT = FindingKind(
    "improvements-left-out",
    Severity.NOTE,
    "Reading",
    "A file has rates of improvement, which a data set does not hold.",
)


def settle_measures(tables: Tables, options: ReadOptions, notes: list[str]) -> None:
    """Give each field its `measure`, or ask for those that stay open."""
    for fields in tables:
        for field in fields:
            field.measure = _from_header(field)
        _resolve_symbols(fields)
        _hear_witnesses(fields, notes)
        _from_titles_and_shapes(fields, options, notes)
    if not _suffice(all_fields(tables)):
        # The user knows better than the shapes.
        for fields in tables:
            answer = options.for_table("measure", fields[0].layout.table.keys)
            if answer and not any(field.measure in USED - {answer} for field in fields):
                _settle([field for field in fields if field.measure in (None, "other")], answer)
    _ask(tables, options)


def settle_what_is_needed(tables: Tables, options: ReadOptions, notes: list[str]) -> None:
    """Keep the counts that the rates were made from, and ignore the columns that add nothing."""
    counts.settle_counts(tables, notes)
    for fields in tables:
        _keep_what_is_needed(fields, options, notes)


def all_fields(tables: Tables) -> list[Field]:
    return [field for fields in tables for field in fields]


def _settle(fields: Iterable[Field], measure: str) -> None:
    for field in fields:
        field.measure = measure


def in_use(tables: Tables) -> Tables:
    """Return the fields that go into the data, without the tables that have none."""
    used = [[field for field in fields if field.measure in USED] for fields in tables]
    return [fields for fields in used if fields]


def _suffice(fields: Iterable[Field]) -> bool:
    """Tell whether death rates follow from these fields."""
    measures = {field.measure for field in fields}
    return bool(measures & (RATES | {"lx"}) or ("deaths" in measures and measures & AT_RISK))


def _open(fields: list[Field]) -> list[Field]:
    """Return the fields whose measure is unknown and matters.

    A column that the user called values is open even beside a whole life table.
    """
    unknown = [field for field in fields if field.measure is None and len(shapes.known(field))]
    if unknown and _suffice(fields):
        return [field for field in unknown if field.heads[0].measure]
    return unknown


def _from_header(field: Field) -> str | None:
    """Return the measure that the user's answer or the header gives, unless the values contradict the header."""
    answer = field.heads[0].measure
    if answer not in (None, "value"):
        return answer

    def is_sex_letter(text: str) -> bool:
        return bool(field.sex and len(text) == 1 and vocabulary.sex_in(text))

    texts = [text for text in reversed(field.words) if text and not is_sex_letter(text)]
    if not texts:
        return None
    named = [measure for measure in map(vocabulary.measure_in, texts) if measure]
    # 'Bestand' under 'Trend' or 'qx' names a table, and counts no lives.
    if named[:2] in (["headcount", "improvement"], ["headcount", "q"]):
        return named[1]
    if vocabulary.column_role(texts[0]) == "ignore":
        return "ignore"
    if not named or _is_contradicted(field, named[0], lowest_text=texts[0]):
        return None
    return named[0]


def _is_contradicted(field: Field, measure: str, lowest_text: str) -> bool:
    """Tell whether the values speak against the measure that their header names."""
    # A heading high above may be about other columns, or about the whole file.
    is_remote = not vocabulary.measure_in(lowest_text)
    if measure in _COUNTS:
        return _is_a_rate_after_all(field, lowest_text)
    if measure in ("lx", "p") and len(field.ages) > 7 and shapes.is_rate(field, 1000):
        return True
    if measure == "lx":
        return (is_remote or "L" in lowest_text) and len(field.ages) > 3 and not witnesses.falls(field)
    if measure == "p" and not shapes.is_small(field):
        return True
    return measure in RATES and is_remote and len(field.ages) > 7 and not shapes.is_rate(field, 1000)


def _is_a_rate_after_all(field: Field, text: str) -> bool:
    """Tell whether what a text calls deaths are rates, as under 'Chance of death'."""
    return bool(shapes.is_small(field) or measure_words.HINT_OF_Q.search(plain(text))) and shapes.is_rate(field, 1000)


def _resolve_symbols(fields: list[Field]) -> None:
    """Settle the symbols that have two meanings. Dx with Ex are counts, unless they stand in a life table.

    There, an Mx that is no rate is a commutation function.
    """
    symbols = {field: plain(first_known(reversed(field.words)) or "").replace(" ", "") for field in fields}
    is_life_table = any(field.measure in ("q", "lx") for field in fields)
    has_counts = {"dx", "ex"} <= set(symbols.values()) or any(field.measure in _COUNTS for field in fields)
    for field, symbol in symbols.items():
        if field.heads[0].measure:
            continue
        is_expectancy = symbol == "ex" and witnesses.falls(field) and shapes.known(field).max() < 100
        if symbol in ("dx", "ex") and has_counts and not is_life_table and not is_expectancy:
            field.measure = "deaths" if symbol == "dx" else "exposure"
        elif symbol in ("ax", "nax"):
            field.measure = "ax"
        elif symbol == "lx" and field.measure == "person-years" and not is_life_table and not has_counts:
            field.measure = "lx" if witnesses.falls(field) else None
        elif field.measure == "m" and is_life_table and witnesses.falls(field) and len(field.ages) > 7:
            field.measure = "ignore"


def _hear_witnesses(fields: list[Field], notes: list[str]) -> None:
    """Settle the rates that agree with other columns of their table, and those columns too."""
    if len(fields) < 2:
        return
    rates = [
        field
        for field in fields
        if field.measure in ("q", "m") or (field.measure is None and shapes.is_rate(field, 1000))
    ]
    heard = {}
    for field in rates:
        testimony = witnesses.best_testimony(field, fields)
        if testimony:
            heard[field] = testimony
    all_witnesses = {witness for testimony in heard.values() for witness in testimony.fields}
    some_are_unheard = len(heard) < sum(field not in all_witnesses for field in rates)
    for field, testimony in heard.items():
        is_counts = len(testimony.fields) > 1
        # Counts beside a few of many rates are only the raw material of one of them.
        if not (is_counts and some_are_unheard):
            _believe(field, testimony, notes)
    _pair_q_with_m([field for field in rates if field.measure is None])


def _believe(field: Field, testimony: witnesses.Testimony, notes: list[str]) -> None:
    if field.measure is None and testimony.measure:
        notes.append(
            f"{field.sheet.file}: '{field.title}' agrees with '{testimony.fields[0].title}' as {testimony.measure}, "
            "and is read so."
        )
        field.measure = testimony.measure
    field.per = testimony.per
    field.is_confirmed = field.measure == testimony.measure
    for witness, measure in zip(testimony.fields, testimony.measures, strict=True):
        if not witness.heads[0].measure:
            witness.measure = measure
            witness.witness = witness.witness or field


def _pair_q_with_m(unnamed: list[Field]) -> None:
    """Settle the unnamed rates of which one is the q, and a neighbour the m, of the same table."""
    for field in unnamed[:_MOST_COMPARED]:
        per = min(SCALES, key=lambda per: shapes.oddness(field, "q", per))
        for other in witnesses.neighbours(field, unnamed)[:3]:
            if field.measure is None and other.measure is None and witnesses.q_beside_m(field, other, per):
                field.measure, other.measure = "q", "m"
                other.witness = field
                field.is_confirmed = other.is_confirmed = True
                field.per = other.per = per


def _fitting(fields: list[Field], measure: str) -> list[Field]:
    """Return the fields whose values could be this measure."""
    if measure in ("q", "m"):
        return [
            field
            for field in fields
            if shapes.is_rate(field, field.context.per or 1000) or (len(field.ages) < 4 and len(fields) == 1)
        ]
    if measure == "lx":
        return [field for field in fields if witnesses.falls(field)]
    if measure in _COUNTS:
        return [field for field in fields if not _is_a_rate_after_all(field, field.context.words)]
    if measure == "p":
        return list(filter(shapes.is_small, fields))
    return fields if measure in ("improvement", "other") else []


def _from_titles_and_shapes(fields: list[Field], options: ReadOptions, notes: list[str]) -> None:
    """Settle a table's open fields by the user's answer, by their shapes and by the table's titles."""
    answer = options.for_table("measure", fields[0].layout.table.keys)
    titled = fields[0].context.measure
    if titled == "m" and q_or_m.said_in_titles(fields[0]) == {"q"}:
        titled = "q"
    # One answer for all files serves those that do not name their measure; it can still correct q for m.
    if answer and (isinstance(options.measure, dict) or {answer, titled} == {"q", "m"}):
        _settle(_fitting(_open(fields), answer), answer)
    _from_shapes(fields, notes)
    for measure in (titled, answer):
        if measure and not any(field.measure == measure for field in fields):
            _settle(_fitting(_open(fields), measure), measure)
    _settle(filter(shapes.is_improvement, _open(fields)), "improvement")


def _from_shapes(fields: list[Field], notes: list[str]) -> None:
    """Settle the clear shapes: expectancies, survivors from a round radix, and counts whose ratio is a death rate."""
    _settle(filter(shapes.is_expectancy, _open(fields)), "ex")
    for field in _open(fields):
        if shapes.is_survivors(field) and shapes.starts_at_radix(field):
            field.measure = "lx"
            notes.append(f"{field.sheet.file}: values that fall from {shapes.known(field).max():,.0f} are read as lx.")
    if _suffice(fields):
        return
    for deaths, lives in _pairs(fields):
        if shapes.is_whole(deaths) or not shapes.is_rate(deaths, 1000) or deaths.measure:
            notes.append(
                f"{deaths.sheet.file}: '{deaths.title}' over '{lives.title}' looks like mortality, so they are "
                "read as deaths and exposure."
            )
            deaths.measure = "deaths"
            lives.measure = lives.measure or "headcount"
            lives.witness = deaths


def guess_from_values(fields: list[Field]) -> None:
    """Settle what the values alone show, for a table that has no header."""
    _hear_witnesses(fields, [])
    _from_shapes(fields, [])


def _pairs(fields: list[Field]) -> list[tuple[Field, Field]]:
    """Return deaths and the lives that they came from, where one or both are unnamed.

    The nearest lives under the same words are tried first.
    """
    pairs: list[tuple[Field, Field]] = []
    free = [
        field for field in fields if field.measure in AT_RISK or (field.measure is None and len(shapes.known(field)))
    ]
    position = {field: number for number, field in enumerate(fields)}
    may_be_deaths = [field for field in fields if field.measure in (None, "deaths") and len(shapes.known(field))]
    # Observed deaths are whole numbers, and go before expected ones.
    for deaths in sorted(may_be_deaths, key=lambda field: not (field.measure or shapes.is_whole(field))):
        near = sorted(
            (field for field in free if field is not deaths and field.sex == deaths.sex),
            key=lambda field: (field.words[-2:] != deaths.words[-2:], abs(position[field] - position[deaths])),
        )
        unnamed = [field for field in near[:30] if not (field.measure and deaths.measure)]
        lives = first_known(field for field in unnamed if shapes.are_deaths_and_lives(deaths, field))
        if lives:
            pairs.append((deaths, lives))
            free.remove(lives)
    return pairs


def _ask(tables: Tables, options: ReadOptions) -> None:
    """Ask about the open fields that have a likely measure, and propose it."""
    guesses = _guesses(tables)
    doubtful = []
    for fields in tables:
        guessed = {guesses[field] for field in fields if field in guesses}
        if guessed:
            doubtful.append((fields, guessed))
    if not doubtful:
        return
    mixed = first_known(fields for fields, guessed in doubtful if len(guessed) > 1 and not guessed <= RATES)
    if mixed:
        scope = column_scope(mixed, tables)
        columns = {
            f"{scope}{head.position + 1}": guesses[field] for field in mixed if field in guesses for head in field.heads
        }
        if not columns.items() <= options.columns.items():
            question = f"{mixed[0].sheet.place} does not say which column is which."
            raise NeedsAnswer(question, "columns", options.columns | columns)
    by_table = {short_key(fields, tables): min(guessed) for fields, guessed in doubtful}
    # One answer for all tables would also overrule a title that says m.
    is_titled = any(field.measure in RATES and field.context.measure in RATES for field in all_fields(tables))
    is_alone = len(tables) == 1 or (set(by_table.values()) <= RATES and not is_titled)
    proposal = options.proposing("measure", by_table, alone=is_alone)
    if proposal != options.measure:
        first_table, _ = doubtful[0]
        raise NeedsAnswer(
            f"{first_table[0].sheet.place} does not say what its values are: "
            "q (probability of death), m (central rate), lx, deaths or exposure?",
            "measure",
            proposal,
        )


def _guesses(tables: Tables) -> dict[Field, str]:
    """Return the likeliest measure for each open field that has one."""
    everything = all_fields(tables)
    waiting = [field for fields in tables for field in _open(fields)]
    guesses: dict[Field, str] = {}
    if not any(field.measure in RATES | {"lx"} for field in everything):
        # Deaths and exposure may stand in different files.
        for deaths, lives in _pairs([field for fields in tables if not _suffice(fields) for field in fields]):
            guesses |= {deaths: "deaths", lives: "january-population" if lives.context.january else "exposure"}
    rates = [field for field in waiting if field not in guesses and shapes.is_rate(field, field.context.per)]
    guesses |= q_or_m.proposals(rates, everything)
    if not guesses and not _suffice(everything):
        guesses = {field: "p" for field in waiting if shapes.is_survival(field)}
        if not guesses:
            guesses = {field: "lx" for field in waiting if shapes.is_survivors(field)}
    return {field: measure for field, measure in guesses.items() if field in waiting}


def short_key(fields: list[Field], tables: Tables) -> str:
    """Return the shortest name by which an answer reaches this table and no other."""
    table = fields[0].layout.table
    others = {key for other in tables if other[0].layout.table is not table for key in other[0].layout.table.keys}
    return next((key for key in reversed(table.keys) if key not in others), table.keys[0])


def column_scope(fields: list[Field], tables: Tables) -> str:
    """Return what stands before a column's number in an answer that is for this table alone."""
    return f"{short_key(fields, tables)}!" if len(tables) > 1 else ""


def _keep_what_is_needed(fields: list[Field], options: ReadOptions, notes: list[str]) -> None:
    """Ignore a p or an ax that adds nothing, and settle on which day a population was counted."""
    measures = {field.measure for field in fields}
    rates = measures & {"q", "m"}
    # ax serves only to give q from m, or m from q or lx; beside Nx it is an annuity.
    needs_ax = (len(rates) == 1 or (not rates and "lx" in measures)) and not measures & AT_RISK
    for field in fields:
        if field.measure == "p" and measures & {"q", "m", "lx"}:
            field.measure = "ignore"
        elif field.measure == "ax" and not field.heads[0].measure:
            is_annuity = (shapes.known(field) > 5 * field.widths.max()).mean() > 0.5
            if is_annuity or not needs_ax:
                field.measure = "ignore"
        elif field.measure == "headcount":
            field.measure = _kind_of_headcount(field, "deaths" in measures, options, notes)


def _kind_of_headcount(field: Field, has_deaths: bool, options: ReadOptions, notes: list[str]) -> str:
    is_answered = options.for_table("measure", field.layout.table.keys) == "january-population"
    # Beside deaths, a date may only stand for its year.
    dates = field.layout.down["year"].values if "year" in field.layout.down and not has_deaths else []
    is_dated_january = bool(dates) and all(re.search(r"^0?1\D0?1\D|^\d{4}\D0?1\D0?1\b", date) for date in dates)
    if (
        field.context.january
        or is_answered
        or is_dated_january
        or measure_words.JANUARY.search(plain(" ".join(field.words)))
    ):
        return "january-population"
    if re.search(measure_words.YEAR_END, field.heard) or any("12-31" in date or "31.12" in date for date in dates):
        warning = f"{field.sheet.file}: the population is counted at the end of the year, but is taken as the exposure."
        notes.append(HEADCOUNT_UNSURE.found(warning, " Rates at old ages may be some per cent off."))
        return "exposure"
    if any(period and period.length > 1 for period in field.labels["period"].present()):
        warning = f"{field.sheet.file}: the population of a period of several years is taken as its exposure. "
        notes.append(HEADCOUNT_UNSURE.found(warning, "If the deaths are all its years', it must be their sum too."))
        return "exposure"
    notes.append(
        Message(
            f"{field.sheet.file}: the population is taken as the mid-year one, and so as the exposure. ",
            "If it is counted on 1 January, ",
            either("say so (--measure january-population).", "mark it so under “See the cells”."),
        )
    )
    return "exposure"


def check_sufficient(tables: Tables, name: str, notes: list[str]) -> None:
    """Refuse what gives no rates, naming what it is; and say what is left out of the rest."""
    fields = all_fields(tables)
    if not _suffice(fields):
        raise DataError(Message(f"{name} ", _lack(fields)))
    by_file: dict[str, list[Field]] = {}
    for field in fields:
        by_file.setdefault(field.sheet.file, []).append(field)
    for file, in_file in by_file.items():
        # A file of its own was meant to be used; one in an archive may just have come along.
        if not any(field.measure in USED | {"improvement"} for field in in_file) and "/" not in file:
            raise DataError(Message(f"{file} ", _lack(in_file)))
        scales = [field for field in in_file if field.measure == "improvement"]
        if scales:
            note = f"{file}: rates of improvement are not mortality, and are left out: {_titles(scales)}."
            notes.append(IMPROVEMENTS_LEFT_OUT.found(note))
        others = [field for field in in_file if field.measure in (None, "other") and len(shapes.known(field))]
        if others:
            notes.append(f"{file}: not needed for the rates, and left out: {_titles(others)}.")
    deaths = [field for field in fields if field.measure == "deaths"]
    if deaths and not any(field.measure in AT_RISK for field in fields):
        notes.append("Deaths come without exposure, so they are taken as the life table's own dx and not used.")
        _settle(deaths, "ignore")


def _titles(fields: list[Field], limit: int = 8) -> str:
    return listing(dict.fromkeys(f"'{field.title}'" for field in fields), limit)


def _lack(fields: list[Field]) -> str:
    """Return why no rates follow from these fields, as the rest of a sentence that starts with their file's name."""
    measures = {field.measure for field in fields}
    pointing = "If they are, say which with " + flags.MEASURE + ", or point at them on the Data page."
    if not any(len(shapes.known(field)) for field in fields):
        return "has no values: every cell is empty or missing."
    if "deaths" in measures:
        return (
            "holds deaths, but no exposure or population, so no rates follow. Add the exposures, as a column or a "
            "second file."
        )
    if measures & AT_RISK:
        return (
            "holds a population or exposure, but no deaths and no rates. Add the deaths, as a column or a second file."
        )
    if "improvement" in measures:
        return (
            "is an improvement scale, not a mortality table: it says how fast rates fall. Give it together with "
            "its base table as a basis; `read_cells` gives its values."
        )
    other = first_known(field for field in fields if field.measure == "other")
    if other:
        title = other.title
        if not vocabulary.measure_in(title):
            title = listing(other.layout.titles[-2:]) or title
        return f"is not a mortality table: it is about '{title[:80]}'."
    if "ex" in measures:
        return "holds life expectancies, but no rates, survivors or deaths."
    titles = _titles(fields, 5)
    if any(shapes.is_small(field) for field in fields):
        return f"is not a mortality table: {titles} do not rise with age as death rates do. " + pointing
    return (
        f"holds counts ({titles}): deaths with no exposure, or a population with no deaths and no rates. Add what "
        "is missing, as a column or a second file."
    )
