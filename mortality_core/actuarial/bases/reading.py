"""From files to a standard table. The reader of mortality data finds the numbers, and here they are put together."""

import re
from collections.abc import Sequence
from dataclasses import replace

import numpy as np
import pandas as pd

from mortality_core._util.errors import DataError, listing
from mortality_core._util.findings import as_notes
from mortality_core.actuarial.bases.answers import TableAnswers
from mortality_core.actuarial.bases.cohorts import closed_by_cohort
from mortality_core.actuarial.bases.empty_cells import empty_cells
from mortality_core.actuarial.bases.improvements import (
    ANY_YEAR,
    base_year_question,
    may_be_a_scale,
    scales_for,
    settle_formula,
    without_sex,
)
from mortality_core.actuarial.bases.scheduled import Scheduled
from mortality_core.actuarial.bases.standard import StandardTable
from mortality_core.data.conversions import m_from_q
from mortality_core.data.mortality_data import MortalityData, Population
from mortality_core.data.readers import flags
from mortality_core.data.readers.answers import NeedsAnswer, as_key
from mortality_core.data.readers.assembly.check import NO_CELL_IN_COMMON
from mortality_core.data.readers.assembly.records import (
    ONE_DURATION_TAKEN,
    YEAR_FROM_TITLE,
    as_written,
    by_exact_age,
    cell_table,
)
from mortality_core.data.readers.cells import vocabulary
from mortality_core.data.readers.layout.surroundings import footnotes_of, lines_of
from mortality_core.data.readers.meaning.agreement import GRADUATED_BESIDE_COUNTS
from mortality_core.data.readers.meaning.doubtful_rates import roles_of
from mortality_core.data.readers.meaning.measures import IMPROVEMENTS_LEFT_OUT, Tables, all_fields
from mortality_core.data.readers.read import Reading, Source
from mortality_core.rows.answers import choice_named

# The codes of the reader's notes that hold for a data set, and not for a basis.
_NOT_OF_A_BASIS = {
    kind.code
    for kind in (IMPROVEMENTS_LEFT_OUT, ONE_DURATION_TAKEN, YEAR_FROM_TITLE, NO_CELL_IN_COMMON, GRADUATED_BESIDE_COUNTS)
}
_RATES = ("q", "m", "p", "lx")


def read_standard(sources: Sequence[Source], answers: TableAnswers) -> StandardTable:
    """Return one table from these files, for each sex that they have, with its select rates and its improvements."""
    # The table keeps all its policy years, whichever the lives are in.
    reading = Reading(answers.but(duration=None))
    reading.open(sources)
    data, has_years = _rates(reading)
    tables = [table_fields for _, table_fields in reading.layouts if table_fields]
    fields = all_fields(tables)
    _ask_about_unnamed_scales(tables, answers)
    notes: list[str] = [note for note in as_notes(data.notes) if note.code not in _NOT_OF_A_BASIS]
    name, sexes = _chosen_table(data, answers)
    sexes = _with_stated_sex(sexes, name, reading, notes)
    rates = [field for field in fields if field.measure in _RATES]
    if any(field.measure in ("q", "p") for field in rates):
        data = _as_published(data)

    is_by_birth = any(field.layout.by_birth for field in rates)
    parts, years_by_sex = [], []
    for row, sex in sexes.items():
        population = data.populations[row]
        ultimate = (closed_by_cohort if is_by_birth else _ultimate)(data.take([row]), notes)
        years = ultimate["step"].unique()
        years_by_sex.append(years)
        parts.append(ultimate.assign(sex=sex, step=ultimate["step"] if len(years) > 1 else 0))
        parts.append(_select(tables, population, reading).assign(sex=sex))
        notes += [finding for field in rates for finding in empty_cells(field, population)]
    select = pd.concat(parts[1::2])
    if answers.duration and not len(select):
        raise DataError(flags.DURATION + " is for select tables, and these have no durations.")
    if len(select):
        notes.append(f"{name} is a select table with {select['step'].max()} policy years.")
    is_by_year = any(len(years) > 1 for years in years_by_sex)
    last_year = int(years_by_sex[0][-1])
    scales = scales_for(name, sexes, data, fields, reading.options, answers)
    cells = pd.concat([*parts, *scales.values()], ignore_index=True)
    if not scales:
        if not is_by_year:
            notes.append(f"{name} has no improvements: its rates hold in every year.")
        return StandardTable(
            name, cells, notes=tuple(as_notes(notes)), policy_year=answers.duration, by_birth=is_by_birth
        )

    notes += [finding for field in scales for finding in empty_cells(field)]
    base_year = last_year if is_by_year else answers.base_year
    if base_year is None:
        titles = [data.name, *(field.sheet.name for field in scales)]
        raise base_year_question(name, titles, last_year if has_years else ANY_YEAR, answers)
    formula = settle_formula(next(iter(scales)), answers)
    yearly_factor = "exp(-i)" if formula == "exponential" else "1 - i"
    notes.append(f"{name} is improved from {base_year}: each year multiplies q by {yearly_factor}.")
    return StandardTable(name, cells, base_year, formula, tuple(as_notes(notes)), answers.duration, is_by_birth)


def _rates(reading: Reading) -> tuple[MortalityData, bool]:
    """Return the files' rates as a data set, and whether the files name a year."""
    notes_on_opening = list(reading.notes)
    try:
        return reading.data(), True
    except NeedsAnswer as asked:
        if asked.option != "year":
            raise
    # A table with no years has no years of birth either, whatever its title says of generations.
    calendar = {
        layout.table.keys[0]: "calendar"
        for layout, fields in reading.layouts
        if fields and not fields[0].context.period and not any(fields[0].labels["period"].present())
    }
    years_are = reading.options.proposing("years_are", calendar, alone=False)
    reading.options = reading.options.but(year=ANY_YEAR, years_are=years_are)
    reading.layouts = []
    reading.notes = notes_on_opening
    return reading.data(), False


def _ask_about_unnamed_scales(tables: Tables, answers: TableAnswers) -> None:
    """Ask about the columns that look like improvements, unless the files have some that say so."""
    fields = all_fields(tables)
    if answers.scale or any(field.measure == "improvement" for field in fields):
        return
    unnamed = [field for field in fields if may_be_a_scale(field) and "measure" not in field.layout.down]
    if unnamed:
        question = (
            f"{unnamed[0].sheet.place}: does '{unnamed[0].title}' hold yearly improvements, or is it to be ignored?"
        )
        raise NeedsAnswer(
            question, "columns", answers.columns | roles_of(dict.fromkeys(unnamed, "improvement"), tables)
        )


def _as_published(data: MortalityData) -> MortalityData:
    """Return the data without the counts beside their q, which may be graduated."""
    if data.deaths is None:
        return data
    return replace(data, m=m_from_q(data.q, data.widths), deaths=None, exposure=None, given="life table")


def _with_stated_sex(sexes: dict[int, str], name: str, reading: Reading, notes: list[str]) -> dict[int, str]:
    """Return the sex of a lone table that has none yet, if its name, or any text in its files, names just one."""
    if list(sexes.values()) != [""]:
        return sexes
    texts = [line for sheet in reading.sheets if not sheet.hidden for line in lines_of(sheet)]
    texts += [line for layout, _ in reading.layouts for line in footnotes_of(layout)]
    for place in ([name], texts):
        words = {word for text in place for word in re.findall(r"[^\W\d_]{3,}", text)}
        named = {vocabulary.sex_in(word, prose=True) for word in words} - {None}
        if named in ({"male"}, {"female"}):
            sex = str(named.pop())
            notes.append(f"{name} is taken as a table for {sex}s, the one sex that its file names.")
            return dict.fromkeys(sexes, sex)
    return sexes


def _chosen_table(data: MortalityData, answers: TableAnswers) -> tuple[str, dict[int, str]]:
    """Return the name of the table to take, and the sex of each of its populations, by their rows in the data."""
    tables = _tables_and_sexes(data.populations)
    names = sorted({name for name, _ in tables})
    if answers.table:
        chosen = choice_named(answers.table, names, "table")
    elif len(names) == 1:
        chosen = names[0]
    else:
        choices = [as_key(name) for name in names]
        question = f"{data.name} holds {len(names)} tables: {listing(names, 20)}. Which is the basis?"
        raise answers.ask(question, "table", choices[0], choices)
    sexes = {row: sex for row, (name, sex) in enumerate(tables) if name == chosen}
    return str(data.name) if chosen == "Population" else chosen, sexes


def _tables_and_sexes(populations: Sequence[Population]) -> list[tuple[str, str]]:
    """Return, for each population, the name of its table without the sex, and the sex."""
    written = [(population.name, population.sex) for population in populations]
    meant = {(name, sex): (name, sex) for name, sex in written}
    for name, sex in written:
        if sex and vocabulary.sex_in(name, prose=True):
            meant[name, sex] = without_sex(name) or "Table", sex
    names = {name for name, _ in meant.values()}
    sexes = {sex for _, sex in meant.values()}
    # A table for men beside one for women is a pair, whatever their names.
    if len(names) == len(meant) == 2 and sexes == {"male", "female"}:
        meant = {key: (" and ".join(sorted(names)), sex) for key, (_, sex) in meant.items()}
    return [meant[key] for key in written]


def _ultimate(data: MortalityData, notes: list[str]) -> pd.DataFrame:
    """Return one population's q at single ages, closed at the oldest."""
    data = data._trimmed()
    rates = Scheduled(data)
    first, last = rates.age_span(0)
    ages, years = (grid.ravel() for grid in np.mgrid[first : last + 1, data.years[0] : data.years[-1] + 1])
    q = rates.q(0, ages, years)
    # This raises the reason, if there is no table.
    latest = rates.schedules.along(0, first, np.full((1, last + 1 - first), data.years[-1]))
    notes += rates.schedules.notes([latest], first)
    return pd.DataFrame({"kind": "ultimate", "age": ages, "step": years, "value": q})


def _select(tables: Tables, population: Population, reading: Reading) -> pd.DataFrame:
    """Return one population's select q by exact age at entry and by duration."""
    no_rows = pd.DataFrame({"kind": "select", "age": [0], "step": [0], "value": [0.0]}).iloc[:0]
    parts = [no_rows]
    for field in all_fields(tables):
        if field.measure in ("q", "m", "p") and any(field.labels["duration"].present()):
            written = as_written(field, reading.options, [])
            moved = by_exact_age(written, field, reading.age_bases[field], tables, [])
            cells = pd.concat([cell_table(records, by_birth=False) for records in moved])
            is_of_population = (cells["population"] == population.name) & (cells["sex"] == population.sex)
            cells = cells[is_of_population & cells["duration"].notna()]
            q = cells["value"] / (1 + cells["value"] / 2) if field.measure == "m" else cells["value"]
            ages, durations = cells["age"].astype(int), cells["duration"].astype(int)
            parts.append(pd.DataFrame({"kind": "select", "age": ages, "step": durations, "value": q}))
    return pd.concat(parts)
