"""From files to a standard table. The ordinary reader finds the numbers; here they are chosen and put together."""

import re
from collections.abc import Sequence
from dataclasses import replace
from itertools import combinations

import numpy as np
import pandas as pd

from mortality_core._util.errors import DataError, listing, unknown
from mortality_core.actuarial.bases.answers import TableAnswers
from mortality_core.actuarial.bases.scheduled import Scheduled
from mortality_core.actuarial.bases.standard import StandardTable
from mortality_core.data.mortality_data import MortalityData
from mortality_core.data.names import plain
from mortality_core.data.readers import vocabulary
from mortality_core.data.readers.answers import NeedsAnswer, ReadOptions, as_key
from mortality_core.data.readers.fields import Field
from mortality_core.data.readers.read import Reading, Source
from mortality_core.data.readers.records import as_written, cell_table, is_by_birth

# The reader wants a year even for a table that holds in all of them.
_NO_YEAR = 2020
# Published base years that differ from the year in the table's name.
_BASE_YEARS = {r"per[mf]? ?2020": 2012, r"dav ?2004": 1999, r"\brp ?2014": 2014}
# The reader's measure for a scale, which is also the bare header of one from the Society of Actuaries.
_SCALE = "improvement"
_LARGEST_IMPROVEMENT = 0.3
# The reader's notes that hold for a data set, and not for a basis.
_NOT_OF_A_BASIS = ("rates of improvement are not", "is a select table with", "no years of its own", "share no year")


def read_standard(sources: Sequence[Source], answers: TableAnswers) -> StandardTable:
    reading = Reading(answers)
    reading.open(sources)
    data, has_years = _rates(reading)
    people = _sexes_by_name({(p.name, p.sex) for p in data.populations})
    rows = {row: people[p.name, p.sex] for row, p in enumerate(data.populations)}
    name = _chosen_table(sorted({name for name, _ in rows.values()}), answers, data.name)
    rows = {row: (name, sex) for row, (own, sex) in rows.items() if own == name}
    notes = [note for note in data.notes if not any(words in note for words in _NOT_OF_A_BASIS)]
    if any(sex != data.populations[row].sex for row, (_, sex) in rows.items()):
        notes.append(f"The sexes are taken from the M and the F in {listing(data.labels[row] for row in rows)}.")
    fields = [f for _, own in reading.layouts for f in own]
    parts, years = [], []
    for row, (_, sex) in rows.items():
        ultimate = _ultimate(data.take([row]), notes)
        years.append(ultimate["step"].unique())
        steps = ultimate["step"] if len(years[-1]) > 1 else 0
        parts += [ultimate.assign(sex=sex, step=steps), _select(fields, data, row, reading.options).assign(sex=sex)]
    scales = _scales(fields, data, rows, reading.options, answers)
    by_year, year = max(map(len, years)) > 1, int(years[0][-1])
    table = StandardTable(name, pd.concat([*parts, *scales.values()], ignore_index=True), notes=tuple(notes))
    if not scales:
        held = [] if by_year else [f"{name} has no improvements: its rates hold in every year."]
        return replace(table, notes=tuple(dict.fromkeys([*notes, *held])))
    context = plain(" ".join([name, data.name, *(f.sheet.name for f in scales)]))
    base_year = year if by_year else answers.base_year or _ask_base_year(name, context, year if has_years else None)
    formula = answers.formula or _formula(next(iter(scales)))
    acts = "exp(-i)" if formula == "exponential" else "1 - i"
    notes.append(f"{name} is improved from {base_year}: each year multiplies q by {acts}.")
    return replace(table, base_year=base_year, formula=formula, notes=tuple(dict.fromkeys(notes)))


def _rates(reading: Reading) -> tuple[MortalityData, bool]:
    """And whether the files name a year."""
    notes = list(reading.notes)
    try:
        return reading.data(), True
    except NeedsAnswer as asked:
        if asked.option != "year":
            raise
    reading.options, reading.layouts, reading.notes = reading.options.but(year=_NO_YEAR), [], notes
    return reading.data(), False


def _sexes_by_name(people: set[tuple[str, str]]) -> dict[tuple[str, str], tuple[str, str]]:
    """Each (name, sex) as its table's name without the sex, and the sex. PERM2000 beside PERF2000 is a pair."""
    found = {person: person for person in people}
    for name, sex in people:
        if sex and vocabulary.sex_in(name, prose=True):
            words = [word for word in name.split() if not vocabulary.sex_in(word.strip(",;:()"), prose=True)]
            found[name, sex] = " ".join(words) or "Table", sex
    for female, male in combinations(sorted(name for name, sex in people if not sex), 2):
        differing = [n for n, (f, m) in enumerate(zip(female, male, strict=False)) if f != m]
        if len(female) == len(male) and [(female[n], male[n]) for n in differing] == [("F", "M")]:
            common = " ".join((male[: differing[0]] + male[differing[0] + 1 :]).split()) or "Table"
            found[female, ""], found[male, ""] = (common, "female"), (common, "male")
    names, sexes = ({person[n] for person in found.values()} for n in (0, 1))
    if len(names) == len(found) == 2 and sexes == {"male", "female"}:
        return {person: (" and ".join(sorted(names)), sex) for person, (_, sex) in found.items()}
    return found


def _named(wanted: str, names: Sequence[str], kind: str) -> str:
    for name in names:
        if plain(name) == plain(wanted):
            return name
    raise DataError(unknown(kind, wanted, names))


def _chosen_table(names: list[str], answers: TableAnswers, files: str) -> str:
    if answers.table:
        return _named(answers.table, names, "table")
    if len(names) > 1:
        choices = [as_key(name) for name in names]
        question = f"{files} holds {len(names)} tables: {listing(names, 20)}. Which is the basis?"
        raise NeedsAnswer(question, "table", choices[0], choices=choices)
    return names[0]


def _ultimate(data: MortalityData, notes: list[str]) -> pd.DataFrame:
    """One population's q at single ages, closed at the oldest."""
    data = data._trimmed()
    rates = Scheduled(data)
    first, last = rates.age_span(0)
    ages, years = (grid.ravel() for grid in np.mgrid[first : last + 1, data.years[0] : data.years[-1] + 1])
    q = rates.q(0, ages, years)
    # This raises the reason, if there is no table.
    latest = rates.schedules.along(0, first, np.full((1, last + 1 - first), data.years[-1]))
    notes += rates.schedules.notes([latest], first)
    return pd.DataFrame({"kind": "ultimate", "age": ages, "step": years, "value": q})


def _cells(field: Field, options: ReadOptions) -> pd.DataFrame:
    return cell_table(as_written(field, options, []), is_by_birth(field, options))


def _select(fields: list[Field], data: MortalityData, row: int, options: ReadOptions) -> pd.DataFrame:
    name, sex, _ = data.populations[row]
    parts = [pd.DataFrame({"kind": "select", "age": [0], "step": [0], "value": [0.0]}).iloc[:0]]
    for field in fields:
        if field.measure in ("q", "m", "p") and any(field.labels["duration"].present()) and not options.duration:
            cells = _cells(field, options)
            own = cells[(cells["population"] == name) & (cells["sex"] == sex) & cells["duration"].notna()]
            q = own["value"] / (1 + own["value"] / 2) if field.measure == "m" else own["value"]
            labels = {"age": own["age"].astype(int), "step": own["duration"].astype(int)}
            parts.append(pd.DataFrame({"kind": "select", **labels, "value": q}))
    return pd.concat(parts)


def _scale_name(field: Field) -> str:
    """Its headers, or else its title, without the sex."""
    stated = [name for name, _ in field.labels["population"].present() if name]
    texts = [text for text in field.words if text and not re.fullmatch(r"\w+\([xy]\)", text)]
    words = " ".join(stated[:1] if texts == [_SCALE] else texts).split()
    kept = [word for word in words if not vocabulary.sex_in(word.strip(",;:()"), prose=True)]
    return as_key(re.sub(r"(?<=\d)[xy]\b", "", " ".join(kept))) or "improvement"


def _scales(
    fields: list[Field],
    data: MortalityData,
    rows: dict[int, tuple[str, str]],
    options: ReadOptions,
    answers: TableAnswers,
) -> dict[Field, pd.DataFrame]:
    """The improvements of each sex: those beside its rates, if several tables have their own, or else the files'."""
    candidates = [f for f in fields if f.measure == _SCALE]
    if answers.scale and plain(answers.scale) == "none" or not candidates:
        return {}
    found: dict[Field, pd.DataFrame] = {}
    for row, (table, sex) in rows.items():
        name = data.populations[row].name
        cells = {f: own for f in candidates if len(own := _of_sex(_cells(f, options), sex))}
        beside = {f: own[own["population"] == name] for f, own in cells.items() if (own["population"] == name).any()}
        by_name: dict[str, tuple[Field, pd.DataFrame]] = {}
        for f, own in (beside or cells).items():
            title = _scale_name(f)
            by_name[f"{title} {len(by_name) + 1}" if title in by_name else title] = f, own
        if not by_name:
            raise DataError(f"{data.name} has improvements, but none for the {sex or 'unisex'} rates of {table}.")
        if answers.scale is None and (len(by_name) > 1 or (not beside and len(rows) < len(data.populations))):
            names = list(by_name)
            raise NeedsAnswer(
                f"Which improvements go with {table}: {listing(names, 20)}, or none?",
                "scale",
                max(reversed(names), key=lambda name: len(set(name.split()) & set(table.split()))),
                choices=[*names, "none"],
                flag="--improvement-scale",
            )
        field, own = by_name[_named(answers.scale, list(by_name), "scale") if answers.scale else next(iter(by_name))]
        scale = _scale(field, own).assign(sex=sex)
        found[field] = pd.concat([found[field], scale]) if field in found else scale
    return found


def _of_sex(cells: pd.DataFrame, sex: str) -> pd.DataFrame:
    own = cells[cells["sex"] == sex]
    return own if len(own) else cells[cells["sex"].isin(["", "total"])]


def _scale(field: Field, cells: pd.DataFrame) -> pd.DataFrame:
    if cells["birth_year"].notna().any():
        cells = cells.assign(year=cells["birth_year"] + cells["age"])
    years = cells["year"].fillna(0).astype(int) if cells["year"].nunique() > 1 else 0
    scale = pd.DataFrame({"age": cells["age"].astype(int), "step": years, "value": cells["value"]})
    if scale["value"].abs().max() > _LARGEST_IMPROVEMENT:
        raise DataError(
            f"{field.sheet.place}: '{field.title}' reaches {scale['value'].abs().max():g}, too much for a year's "
            "improvement. Write 1.5% as 0.015, or with its per cent sign."
        )
    if scale.duplicated(["age", "step"]).any():
        raise DataError(f"{field.sheet.place}: '{field.title}' has several improvements for one age and year.")
    # A scale by age group, or for every fifth year, holds until its next entry.
    grid = scale.pivot(index="age", columns="step", values="value")
    ages, steps = (pd.RangeIndex(axis.min(), axis.max() + 1, name=axis.name) for axis in grid.axes)
    filled = grid.reindex(ages, method="ffill").reindex(columns=steps, method="ffill")
    return filled.melt(ignore_index=False).reset_index().assign(kind="improvement")


def _ask_base_year(name: str, context: str, year: int | None) -> int:
    year = next((known for pattern, known in _BASE_YEARS.items() if re.search(pattern, context)), year)
    raise NeedsAnswer(
        f"From which year is {name} improved? The year in a table's name is often not its base year.",
        "base_year",
        year or _NO_YEAR,
    )


def _formula(field: Field) -> str:
    # The Society of Actuaries' files, and scales by year, are compound by their definition.
    if len(field.labels["period"].present()) > 1 or "projection scale" in plain(" ".join(field.layout.titles)):
        return "compound"
    is_exponential = re.search(r"λ|lambda|trend|\bF(_\d)?\(", " ".join(field.words), re.IGNORECASE)
    raise NeedsAnswer(
        f"Over n years, does '{field.title}' multiply q by exp(-i n), as in PER and DAV, or by (1 - i)^n?",
        "formula",
        "exponential" if is_exponential else "compound",
    )
