"""The names of the populations, which come from what tells one series from another, and from nothing else."""

import re
from collections import Counter
from typing import Any

from mortality_core.data.boundaries import country_in
from mortality_core.data.names import plain
from mortality_core.data.readers.cells import measure_words, vocabulary
from mortality_core.data.readers.cells.labels import without_periods
from mortality_core.data.readers.cells.sex_labels import is_letter, lettered
from mortality_core.data.readers.cells.sheet import Labels, column_letters
from mortality_core.data.readers.choosing import first_known
from mortality_core.data.readers.layout.context import distinguishing, file_nickname
from mortality_core.data.readers.layout.fields import Field
from mortality_core.data.readers.meaning.measures import AT_RISK, USED, Tables, all_fields, in_use


def name_columns(fields: list[Field]) -> None:
    """Give a table's fields the names that tell them apart."""
    _name_columns([field for field in fields if field.measure in USED])
    for field in fields:
        if field.heads[0].population:
            field.name = field.heads[0].population
        elif field.witness and field.measure == "ex":
            field.name = field.witness.name


def name_populations(tables: Tables) -> None:
    """Complete each field's population labels with its column's name and its table's nickname."""
    used = in_use(tables)
    nicknames = {id(fields[0].layout): name for fields, name in zip(used, _nicknames(used), strict=True)}
    nicknames_differ = len(set(nicknames.values())) > 1
    stated_names_collide = nicknames_differ and _collide(used, by_name=True)

    def completed(field: Field) -> Labels:
        of_file = _of_file(field)
        nickname = nicknames.get(id(field.layout)) or of_file
        # A table such as PERM2000 is still found by its own name, as a code.
        is_lettered = field.context.sheet_name not in (field.sheet.name, "")
        as_written = _of_sheet(field.sheet.name) if is_lettered else ""

        def named(population: tuple[str | None, str]) -> tuple[str, str]:
            stated, code = population
            if stated:
                needs_nickname = stated_names_collide and nickname != stated
            elif field.name:
                needs_nickname = nicknames_differ and (nickname != of_file or _has_twin(field, used))
            else:
                needs_nickname = True
            parts = [stated, nickname, field.name] if needs_nickname else [stated, field.name]
            name = " ".join(part for part in parts if part) or "Population"
            return name, "" if field.name else code or as_written

        return field.labels["population"].map(named)

    for field in all_fields(tables):
        field.labels["population"] = completed(field)


def _has_twin(field: Field, tables: Tables) -> bool:
    """Tell whether another table has a column of this name."""
    return any(other.name == field.name and other.layout is not field.layout for other in all_fields(tables))


def _name_columns(fields: list[Field]) -> None:
    """Name a table's fields. Those of one measure and sex need names if they cover the same years."""
    by_measure: dict[str | None, list[Field]] = {}
    for field in fields:
        by_measure.setdefault(field.measure, []).append(field)
    for group in by_measure.values():
        seen = Counter((field.sex, period) for field in group for period in field.labels["period"].present())
        if max(seen.values()) > 1:
            for field, name in zip(group, _column_names(group, trimmed=len(by_measure) > 1), strict=True):
                field.name = name
    # Counts that the user named, and whose headers match no other's, go together in the order in which they stand.
    deaths = by_measure.get("deaths", [])
    lives = [field for field in fields if field.measure in AT_RISK]
    matched = {field.name for field in deaths} & {field.name for field in lives}
    deaths, lives = ([field for field in counts if field.name not in matched] for counts in (deaths, lives))
    if len(deaths) == len(lives):
        for dead, alive in zip(deaths, lives, strict=True):
            if dead.sex == alive.sex and (dead.heads[0].measure or alive.heads[0].measure):
                alive.witness = alive.witness or dead
    for field in fields:
        if field.witness and (
            field.witness.name or (field.witness in fields and field.measure not in AT_RISK | {"deaths"})
        ):
            field.name = field.witness.name
            if field.sex is None and len(field.rows) == len(field.witness.rows):
                field.labels["sex"] = field.witness.labels["sex"]
    # Survivors that go with none of several named rates belong to no population.
    rated = {field.name for field in fields if field.measure in ("q", "m")}
    for field in fields:
        if rated and field.measure in ("lx", "ax") and field.name not in rated and not field.heads[0].measure:
            field.measure = "ignore"


def _column_names(group: list[Field], *, trimmed: bool) -> list[str]:
    """Return names for the fields of one measure, from the header rows that differ, the lowest first, until they do.

    `trimmed` takes the measure's words out of the names, so that they match those of the table's other measures.
    """
    levels = [
        [_naming_words(field, field.words[row] if row < len(field.words) else "", trimmed) for field in group]
        for row in range(max(len(field.words) for field in group))
    ]
    sexes = [field.sex for field in group]
    chosen: list[list[str]] = []
    for level in reversed(levels):
        is_needed = _distinct(sexes, level, *chosen) > _distinct(sexes, *chosen)
        # The row just above the names says what they are parts of.
        is_parent = len(chosen) == 1 and all(level) and _distinct(sexes) < _distinct(sexes, level) < len(group)
        if is_needed or is_parent:
            chosen.insert(0, level)
    texts = [" ".join(level[position] for level in chosen) for position in range(len(group))]
    words_by_field = [list(dict.fromkeys(text.split())) for text in texts]
    # In an unknown language, the word that all columns of a measure share is the measure's name.
    common = set.intersection(*map(set, words_by_field)) if trimmed else set()
    names = [" ".join(word for word in words if word not in common) for words in words_by_field]

    # Columns that their words do not tell apart go by their letters.
    positions = [field.heads[0].position for field in group]
    if _distinct(sexes, names) < len(group) and _distinct(positions) == len(group):
        return [
            f"{name} column {column_letters(position)}".strip() for name, position in zip(names, positions, strict=True)
        ]
    return names


def _distinct(*columns: list[Any]) -> int:
    """Count the distinct rows of these columns."""
    return len(set(zip(*columns, strict=True)))


def _naming_words(field: Field, text: str, trimmed: bool) -> str:
    """Return what a header's cell says about the population: its text, without the field's measure and sex."""
    if re.match(r"(q|qbar|m)[_(]?[xy](?![a-z])\S*$", text) and not trimmed and not vocabulary.sex_in(text):
        return re.sub(r"^(q|qbar|m)([_(]?)y", r"\1\2x", text)
    measure = vocabulary.measure_in(text)
    if field.measure == "q" and measure == "headcount":
        return text
    names_the_sex = field.sex and vocabulary.sex_in(text)
    if not measure and not names_the_sex and not trimmed:
        return text.strip("* ")
    return vocabulary.text_without(text, measure_words.MEASURES, *([vocabulary.SEXES] if field.sex else []))


def _collide(tables: Tables, *, by_name: bool = False) -> bool:
    """Tell whether two tables give the same measure for the same sex, year and age, and so are about different people.

    With `by_name`, only the populations that the tables state are compared.
    """
    seen: dict[tuple[object, ...], tuple[int, set[int]]] = {}
    for number, fields in enumerate(tables):
        for field in fields:
            keys = field.labels["sex"].beside(field.labels["period"]).beside(field.labels["population"])
            ages = {age.start for age in field.labels["age"].present()}
            for (sex, period), (name, _) in keys.present():
                if name or not by_name:
                    schedule = (
                        field.measure,
                        sex,
                        period or field.context.period,
                        name,
                        field.name,
                        *field.split.values,
                    )
                    first_table, its_ages = seen.setdefault(schedule, (number, ages))
                    if first_table != number and len(its_ages & ages) > 1:
                        return True
    return False


def _nicknames(tables: Tables) -> list[str]:
    """Return a name for each table, should it state no population: its sheet's, its title's or its file's.

    Tables that are all parts of one population get the same name.
    """
    nicknames = [""] * len(tables)
    by_file: dict[str, list[int]] = {}
    for number, fields in enumerate(tables):
        by_file.setdefault(fields[0].sheet.file, []).append(number)
    for numbers in by_file.values():
        for number, name in zip(numbers, _within_file([tables[number] for number in numbers]), strict=True):
            nicknames[number] = name or _of_file(tables[number][0])

    names = [{name for field in fields for name, _ in field.labels["population"].present()} for fields in tables]
    unnamed = [number for number, in_table in enumerate(names) if None in in_table]
    common = _common_name(tables, nicknames, unnamed, stated=set().union(*names) - {None})
    if common is not None:
        for number in unnamed:
            nicknames[number] = common
    return nicknames


def _common_name(tables: Tables, nicknames: list[str], unnamed: list[int], stated: set[str]) -> str | None:
    """Return one name for the `unnamed` tables, if each is a part of one population, such as its deaths or its men."""
    by_part: dict[tuple[object, ...], set[str]] = {}
    for number in unnamed:
        for field in tables[number]:
            by_part.setdefault((field.measure, *sorted(field.labels["sex"].present())), set()).add(nicknames[number])
    distinct = list(dict.fromkeys(nicknames[number] for number in unnamed))
    countries = {country_in(nickname) for nickname in distinct} - {None}
    is_a_part_given_twice = any(len(names) > 1 for names in by_part.values())
    if not unnamed or is_a_part_given_twice or len(countries) > 1 or len(stated) > 1:
        return None
    # Beside a named population with the same measure, an unnamed one is another population.
    unnamed_measures = {field.measure for number in unnamed for field in tables[number]}
    named_measures = {
        field.measure for number, fields in enumerate(tables) if number not in unnamed for field in fields
    }
    if stated and not unnamed_measures & named_measures:
        return first_known(stated)
    return first_known(countries) or (distinct[0] if len(distinct) == 1 else "Population")


def _within_file(tables: Tables) -> list[str]:
    """Return what tells apart the tables of one file: their sheets' names, and their titles if need be."""
    sheets = [fields[0].context.sheet_name for fields in tables]
    as_written = [_of_sheet(fields[0].sheet.name) for fields in tables]
    # Without its letter, a name such as PERM may look like a filler word.
    letters = lettered(
        name for name, sheet, fields in zip(as_written, sheets, tables, strict=True) if sheet != fields[0].sheet.name
    )
    names = [
        letters[name].rest if name in letters else _of_sheet(sheet)
        for name, sheet in zip(as_written, sheets, strict=True)
    ]
    if len(set(sheets)) == 1:
        names = [""] * len(tables)
    groups: dict[str, list[int]] = {}
    for number, name in enumerate(names):
        groups.setdefault(name, []).append(number)
    for name, numbers in groups.items():
        namesakes = [tables[number] for number in numbers]
        has_column_names = len({bool(field.name) for fields in namesakes for field in fields}) > 1
        if len(namesakes) > 1 and (_collide(namesakes) or has_column_names):
            titles = _of_titles([fields[0].layout.titles for fields in namesakes])
            if len(set(titles)) == 1 and len({sheets[number] for number in numbers}) > 1:
                titles = [sheets[number] for number in numbers]
            for number, title in zip(numbers, titles, strict=True):
                names[number] = f"{name} {title}".strip()
    return names


def _of_file(field: Field) -> str:
    """Return what a file's name says about the population. The letters of the table's sexes say nothing."""
    sexes = field.layout.down.get("sex")
    letters = {plain(label) for label in sexes.values if is_letter(label)} if sexes else set()
    return " ".join(word for word in file_nickname(field.context.file_name).split() if plain(word) not in letters)


def _of_sheet(name: str) -> str:
    """Return what a sheet's name says about the population."""
    rest = vocabulary.leftover(name)
    if plain(name) in vocabulary.SEXES or not re.search(r"[^\W\d]", rest):
        return ""
    return name if len(rest.split()) == len(plain(name).split()) else rest


def _of_titles(titles: list[list[str]]) -> list[str]:
    """Return what each table's titles say that the others' do not."""

    def naming_words(line: str) -> str:
        return " ".join(vocabulary.without(without_periods(line), vocabulary.SEXES, measure_words.MEASURES))

    by_table = [[naming_words(line) for line in lines if not vocabulary.REMARK.match(line)] for lines in titles]
    shared = set.intersection(*map(set, by_table))
    lowest = [first_known(line for line in reversed(lines) if line not in shared) or "" for lines in by_table]
    return distinguishing(lowest)
