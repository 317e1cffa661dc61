"""Which sex each series is: by the user's answers, by its labels, and by its rates, since men die sooner."""

import re
from collections.abc import Callable
from dataclasses import replace
from typing import Any

import numpy as np

from mortality_core._util.arrays import Bools, Floats, known_mean
from mortality_core._util.errors import listing
from mortality_core._util.findings import FindingKind, Severity
from mortality_core.data.names import plain
from mortality_core.data.readers import flags
from mortality_core.data.readers.answers import NeedsAnswer, ReadOptions, as_key
from mortality_core.data.readers.cells import vocabulary
from mortality_core.data.readers.cells.sex_labels import (
    SURE_PAIRS,
    SexLabel,
    is_letter,
    lettered,
    lone_letter,
    pair_among,
)
from mortality_core.data.readers.cells.sheet import Labels
from mortality_core.data.readers.choosing import first_known
from mortality_core.data.readers.layout.fields import Field
from mortality_core.data.readers.layout.roles import SEX_COLUMNS
from mortality_core.data.readers.meaning.measures import AT_RISK, Tables, all_fields, in_use, short_key
from mortality_core.data.readers.naming.levels import AGES, adult_gaps, log_rates, mean_by_age, sexes_by_level

_OTHER = {"male": "female", "female": "male"}
# In Spanish and Portuguese, M is mujer or mulher as often as it is masculino, and V is varón.
_IBERIAN = re.compile(r"\b(sexo|genero|edad|idade|ano|anos|anio|defunciones|obitos|mortalidade?)\b")
# Where those languages are spoken, men's m at 65 lies above this in 2020 and women's below; it falls each year.
_M65_BETWEEN_THE_SEXES, _YEARLY_FALL = 0.011, 0.015
_CLEAR_GAP = 0.1
_EXTENSION = re.compile(r"(\.[a-z]{2,7})+$", re.IGNORECASE)

SEX_FROM_EVIDENCE = FindingKind(
    "sex-from-evidence",
    Severity.NOTE,
    "Reading",
    "A sex is taken from a letter, a code or the level of the rates, since no word names it.",
)
SEX_UNSURE = FindingKind(
    "sex-unsure",
    Severity.CAUTION,
    "Reading",
    "The rates speak against the letter that gives a sex, or series with no sex differ as men and women do.",
)
SEX_UNSTATED = FindingKind(
    "sex-unstated", Severity.CAUTION, "Reading", "A file has populations with a sex, and others with none."
)


def sexes_as_read(fields: list[Field]) -> dict[str, str]:
    """Return each label for a sex, as a key of the answer `sexes`, with the sex that it is read as, or '' if none."""
    read = {}
    for field in fields:
        for label, sex in field.sex_labels.beside(field.labels["sex"]).present():
            if label:
                read[as_key(label)] = sex if sex in SEX_COLUMNS else ""
    return read


def settle_sexes(tables: Tables, options: ReadOptions, notes: list[str]) -> None:
    """Give the fields their sexes, or ask about the labels that neither words nor rates explain."""
    _from_populations(tables, options)
    _from_names(tables, options)
    for fields in _groups_with_the_same_labels(tables):
        _settle_labels(fields, options, notes)
    _from_answer(tables, options)


def _give(field: Field, sexes: dict[str, str]) -> None:
    """Give the cells with these labels their sexes. The label '' is that of cells that have none."""
    pairs = field.sex_labels.beside(field.labels["sex"])
    field.labels["sex"] = pairs.map(lambda pair: sexes.get(pair[0], pair[1])).merged()
    if field.sex:
        field.sex = field.labels["sex"].present()[0]


def _from_populations(tables: Tables, options: ReadOptions) -> None:
    """Take the sexes from a column of names that all differ in a letter for the sex, as PMA92 and PFA92 do."""
    for field in all_fields(tables):
        populations = field.labels["population"]
        if field.labels["sex"].values != [""] or len(populations.values) < 2:
            continue
        names = [name or "" for name, _ in populations.values]
        found = lettered(names)
        if found.keys() == set(names) and pair_among(label.label for label in found.values()) in SURE_PAIRS:
            labels = [found[name] for name in names]
            # The name as it is written serves as a code.
            field.labels["population"] = Labels(populations.codes, [(label.rest, label.text) for label in labels])
            field.sex_labels = Labels(populations.codes, [label.label for label in labels]).merged()
            _give(field, {label.label: options.sexes.get(label.label, label.sex) for label in labels})


def _from_names(tables: Tables, options: ReadOptions) -> None:
    """Take the sex of the fields that have none from a letter in the name of their sheet, or else of their file."""
    for attribute in ("sheet_name", "file_name"):
        # A file that speaks of both sexes may have a sheet for each.
        unnamed = ([""], ["total"]) if attribute == "sheet_name" else ([""],)
        unlabelled = [field for field in all_fields(tables) if field.sex_labels.values == [""] and not field.sex]
        sexless = [field for field in unlabelled if field.labels["sex"].values in unnamed]
        name_of = {field: _EXTENSION.sub("", getattr(field.context, attribute)) for field in sexless}
        names = list(dict.fromkeys(name_of.values()))
        found = lettered(names) or _lone_letters(names, is_sheet=attribute == "sheet_name")
        for field in sexless:
            label = found.get(name_of[field])
            if label:
                without_letter: dict[str, Any] = {attribute: label.rest}
                field.context = replace(field.context, **without_letter)
                field.sex_labels = Labels.same(label.label, len(field.rows))
                _give(field, {label.label: options.sexes.get(label.label, label.sex)})


def _lone_letters(names: list[str], *, is_sheet: bool) -> dict[str, SexLabel]:
    """Return the letters in these names if all have one, since 'Scheme F' beside 'Scheme E' is no sex."""
    found = {name: label for name in names for label in [lone_letter(name, is_sheet=is_sheet)] if label}
    return found if len(found) == len(names) else {}


def _groups_with_the_same_labels(tables: Tables) -> list[list[Field]]:
    """Group the tables' fields by their labels for the sexes. Tables with one label each are read together."""
    groups: dict[frozenset[str], list[Field]] = {}
    for fields in tables:
        labels = frozenset(label for field in fields for label in field.sex_labels.present() if label)
        if labels:
            groups.setdefault(labels if len(labels) > 1 else frozenset(), []).extend(fields)
    return list(groups.values())


def _settle_labels(fields: list[Field], options: ReadOptions, notes: list[str]) -> None:
    """Settle one set of labels."""
    read = sexes_as_read(fields)
    unanswered = [label for label in read if label not in options.sexes]
    letters = [label for label in unanswered if is_letter(label)]
    codes = [label for label in unanswered if label in vocabulary.SEX_CODES and read[label]]
    pair = pair_among(letters)
    sexes = dict(read)
    if pair:
        # Tables with a letter each were read one by one.
        sexes |= {label: sex for label in letters for own, sex in zip(pair, _OTHER, strict=True) if plain(label) == own}
    unknown = [label for label in unanswered if not sexes[label]]
    unknown = [label for label in unknown if not _set_apart_if_few(fields, label, sexes, notes)]
    if unknown:
        _ask_about_unknown(fields, unknown, sexes, options)
    if len(read) == 1 and letters:
        sexes[letters[0]] = _sex_of_lone_letter(fields, letters[0], sexes[letters[0]], options)
        _check_letter_in_name(fields, letters[0], sexes[letters[0]], notes)
    elif (pair and pair not in SURE_PAIRS) or len(codes) > 1:
        sexes |= _checked_by_rates(fields, {label: sexes[label] for label in (*letters, *codes)}, pair, options)
    for field in fields:
        if sexes != read:
            _give(field, {label: sexes[as_key(label)] for label in field.sex_labels.values if as_key(label) in sexes})
    is_plain = pair in SURE_PAIRS or all(sexes[label] == vocabulary.sex_in(label) for label in letters)
    if codes or not is_plain or any(field.context.file_name != field.sheet.file for field in fields):
        readings = listing(f"{label} is read as {sexes[label]}" for label in sorted({*codes, *letters}))
        if readings:
            notes.append(
                SEX_FROM_EVIDENCE.found(f"{fields[0].sheet.file}: sex {readings}. ", flags.SEXES, " changes it.")
            )


def _labelled(label: str) -> Callable[[Field], Bools]:
    return lambda field: field.sex_labels.where(lambda text: as_key(text) == label)


def _of_sex(sex: str) -> Callable[[Field], Bools]:
    return lambda field: field.labels["sex"].equal_to(sex)


def _checked_by_rates(
    fields: list[Field], sexes: dict[str, str], pair: str | None, options: ReadOptions
) -> dict[str, str]:
    """Return the sexes of letters or codes, unless men would die less. V and M can be either way round."""
    men, women = (first_known(label for label in sexes if sexes[label] == sex) for sex in _OTHER)
    if not men or not women:
        return sexes
    gaps = adult_gaps(log_rates(fields, _labelled(men)), log_rates(fields, _labelled(women)))
    swapped = {label: _OTHER.get(sex, sex) for label, sex in sexes.items()}

    def is_clear(gaps: Floats) -> bool:
        return bool(len(gaps) > 7 and np.median(gaps) > _CLEAR_GAP and (gaps > 0).mean() > 0.8)

    place = fields[0].sheet.place
    if pair == "mv" and not is_clear(gaps):
        if is_clear(-gaps):
            return swapped
        is_swapped = gaps.mean() < 0 if np.abs(gaps).sum() > 0 else _is_iberian(fields)
        question = (
            f"{place}: the sexes are written V and M, which may be varón and mujer, or vrouw and man. Which is which?"
        )
        raise NeedsAnswer(question, "sexes", options.sexes | (swapped if is_swapped else sexes))
    if is_clear(-gaps):
        question = f"{place}: with {men} as male and {women} as female, men would die less than women. Which is which?"
        raise NeedsAnswer(question, "sexes", options.sexes | swapped)
    return sexes


def _is_iberian(fields: list[Field]) -> bool:
    return bool(_IBERIAN.search(f"{plain(' '.join(fields[0].layout.names))} {fields[0].context.words}"))


def _sex_of_lone_letter(fields: list[Field], letter: str, usual: str, options: ReadOptions) -> str:
    """Return the sex of an M or a V that stands with no other label, or ask if the table's words leave it open."""
    titled = fields[0].context.sex if fields[0].context.sex in _OTHER else None
    is_iberian = _is_iberian(fields)
    if plain(letter) not in ("m", "v") or not (is_iberian or titled):
        return usual
    if titled and (is_iberian or titled == usual):
        return titled
    proposal = titled or ("male" if plain(letter) == "v" else _sex_by_level(fields, _labelled(letter)))
    question = (
        f"{fields[0].sheet.place}: the only sex is written {letter}, which is male in some tables, female in others. "
        "Which is it here?"
    )
    raise NeedsAnswer(question, "sexes", options.sexes | {letter: proposal})


def _check_letter_in_name(fields: list[Field], letter: str, sex: str, notes: list[str]) -> None:
    """Warn if only an M in the file's name says male, and the rates are as low as women's."""
    is_in_name = fields[0].context.file_name != fields[0].sheet.file
    if is_in_name and letter == "M" and sex == "male" and _sex_by_level(fields, _labelled(letter)) == "female":
        warning = f"{fields[0].sheet.file}: only the M in its name says male, and its rates are as low as women's. "
        notes.append(SEX_UNSURE.found(warning, flags.SEXES, " confirms or changes it."))


def _sex_by_level(fields: list[Field], chosen: Callable[[Field], Bools]) -> str:
    """Return the likelier sex of rates that have none to be compared with, from their level at ages 50 to 79."""
    at_65 = (log_rates(fields, chosen) - 0.095 * (AGES - 65))[50:80]
    periods = [period for field in fields for period in (*field.labels["period"].present(), field.context.period)]
    year = np.mean([period.middle for period in periods if period] or [2020])
    between = np.log(_M65_BETWEEN_THE_SEXES) - _YEARLY_FALL * (year - 2020)
    return "male" if known_mean(at_65, 0) > between else "female"


def _set_apart_if_few(fields: list[Field], label: str, sexes: dict[str, str], notes: list[str]) -> bool:
    """Make a population of the few lives that are counted beside the men and the women, and tell whether there are."""
    lives = first_known(field for field in fields if field.measure in AT_RISK and _labelled(label)(field).any())
    if not lives or not _OTHER.keys() <= set(sexes.values()) or _sexes_with_room(fields, label) & _OTHER.keys():
        return False
    men = lives.labels["sex"].equal_to("male")
    if not np.nansum(mean_by_age(lives, _labelled(label)(lives))) < 0.5 * np.nansum(mean_by_age(lives, men)):
        return False

    def renamed(pair: tuple[tuple[str | None, str], str]) -> tuple[str | None, str]:
        (name, code), written = pair
        return (f"{name or 'Sex'} {written}", "") if as_key(written) == label else (name, code)

    for field in fields:
        field.labels["population"] = field.labels["population"].beside(field.sex_labels).map(renamed).merged()
        _give(field, {written: "" for written in field.sex_labels.values if as_key(written) == label})
    note = f"{lives.sheet.file}: the few lives whose sex is written '{label[:20]}' are a population with no sex. "
    notes.append(SEX_FROM_EVIDENCE.found(note, flags.SEXES, " gives them one."))
    return True


def _sexes_with_room(fields: list[Field], label: str) -> set[str]:
    """Return the sexes that have no value in any of the cells with this label, as when it is a typing error."""
    taken = set()
    for field in fields:
        cells = field.labels["population"].beside(field.labels["period"]).beside(field.labels["age"]).merged().codes
        is_shared = np.isin(cells, cells[_labelled(label)(field)])
        taken |= set(field.labels["sex"].take(is_shared).present())
    return set(SEX_COLUMNS) - taken


def _ask_about_unknown(fields: list[Field], unknown: list[str], sexes: dict[str, str], options: ReadOptions) -> None:
    """Ask about labels that the reader does not know, such as 0 and 1, and propose what their rates suggest."""
    rates = {label: log_rates(fields, _labelled(label)) for label in sexes}
    known = {label: sex for label, sex in sexes.items() if sex}
    if len(sexes) == 1:
        (label,) = unknown
        by_letter = "female" if plain(label) in ("k", "n", "z", "ж") else None
        proposal = {label: by_letter or fields[0].context.sex or _sex_by_level(fields, _labelled(label))}
    elif len(unknown) > 1 and not _OTHER.keys() & set(known.values()):
        proposal = sexes_by_level({label: rates[label] for label in unknown})
    elif len(sexes) == 2 and all(map(is_letter, sexes)) and _OTHER.keys() & set(known.values()):
        # Beside a letter of another language, a known one may mean something else too.
        proposal = sexes_by_level(rates)
    else:
        proposal = {label: _sex_that_fits(fields, label, known, rates) for label in unknown}
    field = next(field for field in fields if _labelled(unknown[0])(field).any())
    place = field.sheet.at(field.rows[_labelled(unknown[0])(field).argmax()])
    written = listing(repr(label[:20]) for label in unknown)
    question = f"{place}: which sex is meant by {written}? The proposal goes by the rates: men die sooner."
    raise NeedsAnswer(question, "sexes", dict(sorted(proposal.items())) | options.sexes)


def _sex_that_fits(fields: list[Field], label: str, known: dict[str, str], rates: dict[str, Floats]) -> str:
    """Return the sex for an unknown label among known ones: one whose gap it fills, or else one that is lacking."""
    free = _sexes_with_room(fields, label)

    def distance(other: str) -> float:
        return float(np.nan_to_num(known_mean(np.abs(rates[label] - rates[other]), 0), nan=np.inf))

    with_a_gap = [other for other, sex in known.items() if sex in free]
    if with_a_gap:
        return known[min(with_a_gap, key=distance)]
    return first_known(sex for sex in SEX_COLUMNS if sex in free) or "total"


def _from_answer(tables: Tables, options: ReadOptions) -> None:
    """Give the answer `sex` to the cells with no label. One for all tables overrules titles only if all have a sex."""
    unlabelled = [field for field in all_fields(in_use(tables)) if "" in field.sex_labels.values]
    all_have_sexes = all(field.labels["sex"].values != [""] for field in unlabelled)
    for field in all_fields(tables):
        keys = field.layout.table.keys
        answer = options.for_table("sex", keys)
        is_for_this_table = isinstance(options.sex, dict) and any(as_key(key) in keys for key in options.sex)
        is_sexless = field.labels["sex"].values == [""]
        if answer and not field.sex and (is_sexless or is_for_this_table or all_have_sexes):
            _give(field, {"": answer})


def settle_sexless(tables: Tables, options: ReadOptions, notes: list[str]) -> None:
    """Look into the tables that have no sex, in a file whose others have one. The fields must have their names."""
    used = in_use(tables)
    proposal = {}
    for fields in used:
        sexless = [field for field in fields if field.labels["sex"].values == [""]]
        if not sexless:
            continue
        file = fields[0].sheet.file
        sexed = [
            field for field in all_fields(used) if field.sheet.file == file and "" not in field.labels["sex"].values
        ]
        if not sexed:
            continue
        names = {name for field in sexless for name, _ in field.labels["population"].present()}
        namesakes = [field for field in sexed if names == {name for name, _ in field.labels["population"].present()}]
        sex = _sex_beside(sexless, namesakes) if namesakes else None
        if sex == "total":
            for field in sexless:
                _give(field, {"": sex})
            note = f"{file}: rates with no sex lie between the men's and the women's, and are read as both sexes'."
            notes.append(SEX_FROM_EVIDENCE.found(note))
        elif sex:
            proposal[short_key(fields, tables)] = sex
        else:
            note = f"{file}: no sex was found for {listing(sorted(names), 4)}, though its other populations have one. "
            notes.append(SEX_UNSTATED.found(note, flags.DATA_SEX, " or ", flags.SEXES, " gives it."))
    if proposal:
        question = f"{listing(proposal, 4)}: some rates have no sex, but others of that population do. Which is it?"
        raise NeedsAnswer(question, "sex", options.proposing("sex", proposal, alone=False))


def _sex_beside(sexless: list[Field], sexed: list[Field]) -> str | None:
    """Return the likeliest sex of some fields, from their rates and those of the same population's other fields."""

    def periods(fields: list[Field]) -> set[object]:
        return {period or field.context.period for field in fields for period in field.labels["period"].present()}

    own_periods = periods(sexless)
    at_that_time = [field for field in sexed if periods([field]) & own_periods]
    taken = {sex for field in at_that_time for sex in field.labels["sex"].present()}
    own = log_rates(sexless, _of_sex(""))
    above = {}
    for sex in _OTHER:
        others = at_that_time if sex in taken else sexed
        gaps = adult_gaps(own, log_rates(others, _of_sex(sex)))
        if len(gaps):
            above[sex] = float(np.median(gaps))
    if not above:
        return None
    if _OTHER.keys() <= taken:
        return "total" if "total" not in taken and above.get("female", 0) > 0 > above.get("male", 0) else None
    if len(above) == 1:
        ((sex, _),) = above.items()
        return _OTHER[sex] if sex in taken else sex
    return min((sex for sex in above if sex not in taken), key=lambda sex: abs(above[sex]))
