"""Naming the populations: by what tells one series from another, and by nothing else."""

import re
from collections import Counter

from mortality_core.data.boundaries import country_in
from mortality_core.data.names import plain
from mortality_core.data.readers import vocabulary
from mortality_core.data.readers.context import distinguishing, file_nickname, lettered_sex
from mortality_core.data.readers.fields import Field
from mortality_core.data.readers.labels import without_periods
from mortality_core.data.readers.measures import AT_RISK, USED, Tables, in_use
from mortality_core.data.readers.sheet import column_letters


def name_populations(tables: Tables) -> None:
    """Completes each field's population labels with its column's name and its table's."""
    for fields in tables:
        _name_columns([f for f in fields if f.measure in USED])
        for f in fields:
            f.name = f.heads[0].population or (f.witness.name if f.witness and f.measure == "ex" else f.name)
    used = in_use(tables)
    nicknames = {id(fields[0].layout): name for fields, name in zip(used, _nicknames(used), strict=True)}
    several = len(set(nicknames.values())) > 1
    prefixed = several and _collide(used, by_name=True)
    for f in (f for fields in tables for f in fields):
        nickname = nicknames.get(id(f.layout)) or file_nickname(f.sheet)

        def named(pair: tuple[str | None, str], f: Field = f, nickname: str = nickname) -> tuple[str, str]:
            stated, code = pair
            is_needed = (
                prefixed
                if stated
                else not f.name or (several and (nickname != file_nickname(f.sheet) or _has_twin(f, used)))
            )
            parts = [stated, nickname if is_needed and nickname != stated else None, f.name]
            return " ".join(filter(None, parts)) or "Population", "" if f.name else code

        f.labels["population"] = f.labels["population"].map(named)


def _has_twin(field: Field, tables: Tables) -> bool:
    """Whether another table has a column of this name."""
    return any(f.name == field.name and f.layout is not field.layout for fields in tables for f in fields)


def _name_columns(fields: list[Field]) -> None:
    """Fields of one measure and sex need names if they cover the same years."""
    by_measure: dict[str | None, list[Field]] = {}
    for f in fields:
        by_measure.setdefault(f.measure, []).append(f)
    for group in by_measure.values():
        seen = Counter((f.sex, period) for f in group for period in f.labels["period"].present())
        if max(seen.values()) > 1:
            for f, name in zip(group, _column_names(group, trimmed=len(by_measure) > 1), strict=True):
                f.name = name
    # Counts whose headers have no name in common go together in the order in which they stand.
    deaths, lives = by_measure.get("deaths", []), [f for f in fields if f.measure in AT_RISK]
    if len(deaths) == len(lives) and not {f.name for f in deaths} & {f.name for f in lives}:
        for dead, alive in zip(deaths, lives, strict=True):
            if dead.sex == alive.sex and (dead.heads[0].measure or alive.heads[0].measure):
                alive.witness = alive.witness or dead
    for f in fields:
        if f.witness and (f.witness.name or (f.witness in fields and f.measure not in AT_RISK | {"deaths"})):
            f.name = f.witness.name
            f.labels["sex"] = (
                f.witness.labels["sex"] if f.sex is None and len(f.rows) == len(f.witness.rows) else f.labels["sex"]
            )
    # Survivors that go with none of several named rates belong to no population.
    rated = {f.name for f in fields if f.measure in ("q", "m")}
    for f in fields:
        if rated and f.measure in ("lx", "ax") and f.name not in rated and not f.heads[0].measure:
            f.measure = "ignore"


def _column_names(group: list[Field], *, trimmed: bool) -> list[str]:
    """From the header rows that differ, the lowest first, until the names do."""
    levels = [
        [_own_words(f, f.words[n] if n < len(f.words) else "", trimmed) for f in group]
        for n in range(max(len(f.words) for f in group))
    ]
    sexes = [f.sex for f in group]
    chosen: list[list[str]] = []
    for level in reversed(levels):
        is_needed = len(set(zip(sexes, level, *chosen, strict=True))) > len(set(zip(sexes, *chosen, strict=True)))
        # The row just above the names says what they are parts of.
        is_parent = (
            len(chosen) == 1 and all(level) and len(set(sexes)) < len(set(zip(sexes, level, strict=True))) < len(group)
        )
        if is_needed or is_parent:
            chosen.insert(0, level)
    words = [list(dict.fromkeys(" ".join(texts).split())) for texts in zip(*chosen, strict=True)] or [[] for _ in group]
    if trimmed:
        # In an unknown language, the word that all columns of a measure share is the measure's name.
        common = set.intersection(*map(set, words))
        words = [[word for word in own if word not in common] for own in words]
    names = [" ".join(own) for own in words]
    if len(set(zip(sexes, names, strict=True))) < len({(f.sex, f.words, f.heads[0].position) for f in group}) and len(
        {f.heads[0].position for f in group}
    ) == len(group):
        return [
            f"{name} column {column_letters(f.heads[0].position)}".strip() for name, f in zip(names, group, strict=True)
        ]
    return names


def _own_words(field: Field, text: str, trimmed: bool) -> str:
    if re.match(r"(q|qbar|m)[_(]?[xy](?![a-z])\S*$", text) and not trimmed and not vocabulary.sex_in(text):
        return re.sub(r"^(q|qbar|m)([_(]?)y", r"\1\2x", text)
    if field.measure == "q" and vocabulary.measure_in(text) == "headcount":
        return text
    is_plain = not vocabulary.measure_in(text) and not (
        field.sex and (vocabulary.sex_in(text) or re.search(r"(\b|_)[MF](\b|_)", text))
    )
    if is_plain and not trimmed:
        return text.strip("* ")
    words = vocabulary.without(text, vocabulary.MEASURES, *([vocabulary.SEXES] if field.sex else []))
    return " ".join(word for word in words if not (field.sex and word in ("M", "F")))


def _collide(tables: Tables, *, by_name: bool = False) -> bool:
    """Whether two tables give the same measure for the same sex, year and age, and so are about different people."""
    seen: dict[tuple[object, ...], tuple[int, set[int]]] = {}
    for n, fields in enumerate(tables):
        for f in fields:
            keys = f.labels["sex"].beside(f.labels["period"]).beside(f.labels["population"])
            ages = {age.start for age in f.labels["age"].present()}
            for (sex, period), (name, _) in keys.present():
                if name or not by_name:
                    other, known = seen.setdefault(
                        (f.measure, sex, period or f.context.period, name, f.name), (n, ages)
                    )
                    if other != n and len(known & ages) > 1:
                        return True
    return False


def _nicknames(tables: Tables) -> list[str]:
    """For tables that state no population: their sheet, title or file, unless all are parts of one."""
    nicknames = [""] * len(tables)
    by_file: dict[str, list[int]] = {}
    for n, fields in enumerate(tables):
        by_file.setdefault(fields[0].sheet.file, []).append(n)
    for numbers in by_file.values():
        for n, name in zip(numbers, _within_file([tables[n] for n in numbers]), strict=True):
            nicknames[n] = name or file_nickname(tables[n][0].sheet)
    names = [{name for f in fields for name, _ in f.labels["population"].present()} for fields in tables]
    unnamed = [n for n, own in enumerate(names) if None in own]
    stated = set().union(*names) - {None}
    by_part: dict[tuple[object, ...], set[str]] = {}
    for n in unnamed:
        for f in tables[n]:
            by_part.setdefault((f.measure, *sorted(f.labels["sex"].present())), set()).add(nicknames[n])
    distinct = list(dict.fromkeys(nicknames[n] for n in unnamed))
    countries = {country_in(nickname) for nickname in distinct} - {None}
    if unnamed and all(len(own) == 1 for own in by_part.values()) and len(countries) < 2 and len(stated) < 2:
        # Beside a named population with the same measure, an unnamed one is another population.
        measures = [
            {f.measure for n, fields in enumerate(tables) if (n in unnamed) == side for f in fields}
            for side in (True, False)
        ]
        sole = None if measures[0] & measures[1] else next(iter(stated), None)
        common = sole or next(iter(countries), None) or (distinct[0] if len(distinct) == 1 else "Population")
        nicknames = [common if n in unnamed else name for n, name in enumerate(nicknames)]
    return nicknames


def _within_file(tables: Tables) -> list[str]:
    sheets = [fields[0].sheet.name for fields in tables]
    names = [_of_sheet(sheet) if len(set(sheets)) > 1 else "" for sheet in sheets]
    groups: dict[str, list[int]] = {}
    for n, name in enumerate(names):
        groups.setdefault(name, []).append(n)
    for name, numbers in groups.items():
        own = [tables[n] for n in numbers]
        has_column_names = len({bool(f.name) for fields in own for f in fields}) > 1
        if len(own) > 1 and (_collide(own) or has_column_names):
            titles = _of_titles([fields[0].layout.titles for fields in own])
            if len(set(titles)) == 1 and len({sheets[n] for n in numbers}) > 1:
                titles = [sheets[n] for n in numbers]
            for n, title in zip(numbers, titles, strict=True):
                names[n] = f"{name} {title}".strip()
    return names


def _of_sheet(name: str) -> str:
    name = re.sub(r"(?<![^\W_])[MF](?![^\W_])", "", name).strip(" _-") if lettered_sex(name) else name
    rest = vocabulary.leftover(name)
    if plain(name) in vocabulary.SEXES or not re.search(r"[^\W\d]", rest):
        return ""
    return name if len(rest.split()) == len(plain(name).split()) else rest


def _of_titles(titles: list[list[str]]) -> list[str]:
    """What each table's titles say that the others' do not."""
    lines = [
        [
            " ".join(vocabulary.without(without_periods(line), vocabulary.SEXES, vocabulary.MEASURES))
            for line in own
            if not vocabulary.REMARK.match(line)
        ]
        for own in titles
    ]
    shared = set.intersection(*map(set, lines))
    return distinguishing([next((line for line in reversed(own) if line and line not in shared), "") for own in lines])
