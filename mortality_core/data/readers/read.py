"""The reader's front door."""

import dataclasses
import os
from contextlib import suppress
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any, TypeAlias, Unpack

import pandas as pd

from mortality_core._util.errors import DataError, listing, unknown
from mortality_core._util.garbage_collector import collector_paused
from mortality_core._util.messages import Message, joined
from mortality_core.data.archive import data_from_archive, is_archive
from mortality_core.data.mortality_data import MortalityData
from mortality_core.data.names import plain
from mortality_core.data.readers import flags, limits
from mortality_core.data.readers.answers import NeedsAnswer, ReadOptions
from mortality_core.data.readers.assembly import check
from mortality_core.data.readers.assembly.assemble import assemble
from mortality_core.data.readers.assembly.records import as_written, cell_table, records_of
from mortality_core.data.readers.cells.sheet import Sheet, sheet_from_frame
from mortality_core.data.readers.formats.containers import Unpacker
from mortality_core.data.readers.layout import unlabelled
from mortality_core.data.readers.layout.columns import Layout, NotATable, identify_columns
from mortality_core.data.readers.layout.fields import Field, fields_of
from mortality_core.data.readers.layout.policies import HoldsRecords, refuse_policy_records
from mortality_core.data.readers.layout.surroundings import lines_of
from mortality_core.data.readers.layout.tables import find_tables
from mortality_core.data.readers.meaning import measures, scales
from mortality_core.data.readers.meaning.age_basis import settle_age_bases
from mortality_core.data.readers.meaning.agreement import check_agreement
from mortality_core.data.readers.meaning.doubtful_rates import settle_doubtful_rates
from mortality_core.data.readers.meaning.rivals import settle_rivals
from mortality_core.data.readers.meaning.year_kinds import settle_years
from mortality_core.data.readers.naming.labelling import settle_labels
from mortality_core.data.readers.publishers.eurostat import with_eurostat_settled
from mortality_core.data.readers.publishers.ine import with_ine_settled
from mortality_core.data.readers.recipes import fitting, marked_cells
from mortality_core.data.readers.recipes.marks import load_recipe
from mortality_core.settings.documenting import takes_settings
from mortality_core.settings.keywords import ReadKeywords

Source: TypeAlias = str | os.PathLike[str] | tuple[str, bytes] | pd.DataFrame
_WORTH_A_NOTE = 10
_MANY_AGES = 8


@dataclass
class Reading:
    """One attempt to read some sources. After a question or an error it holds what was understood so far."""

    options: ReadOptions
    age_rank: int = 0
    name: str = ""
    sheets: list[Sheet] = dataclasses.field(default_factory=list)
    layouts: list[tuple[Layout, list[Field]]] = dataclasses.field(default_factory=list)
    notes: list[str] = dataclasses.field(default_factory=list)
    age_bases: dict[Field, str] = dataclasses.field(default_factory=dict)

    @collector_paused()
    def read(self, sources: tuple[Source, ...]) -> MortalityData:
        """Return the data set in the sources. A Mortality Lab archive gives its own, with its notes."""
        loaded = [source if isinstance(source, pd.DataFrame) else content_of(source) for source in sources]
        if len(loaded) == 1 and isinstance(loaded[0], tuple) and is_archive(loaded[0][1]):
            return data_from_archive(loaded[0][1])
        self.open(loaded)
        return self.data()

    def open(self, sources: Any) -> None:
        """Turn the sources into grids of cells, which are kept in `sheets`."""
        if not 0 < len(sources) <= limits.MAX_FILES:
            raise DataError(f"Give between 1 and {limits.MAX_FILES} files.")
        unpacker = Unpacker(self.options.encoding, self.notes)
        names = []
        for source in sources:
            if isinstance(source, pd.DataFrame):
                names.append("DataFrame")
                self.sheets.append(sheet_from_frame("data" if len(sources) == 1 else f"data {len(names)}", "", source))
            else:
                name, content = content_of(source)
                names.append(name)
                self.sheets += unpacker.sheets(name, content)
        self.name = listing(names, 3)
        for settled in (with_eurostat_settled, with_ine_settled):
            self.sheets = settled(self.sheets, self.notes)

    def data(self) -> MortalityData:
        """Return the likeliest reading if it looks like mortality.

        If not, ask about another that does, or about this one.
        """
        notes = list(self.notes)
        try:
            data, objections = self._checked()
        except DataError as error:
            if not isinstance(error, NeedsAnswer) or error.option == "per":
                self._ask_about_other_ages(notes)
            raise
        doubts = [objection.text for objection in objections if objection.is_doubt]
        if doubts and self.options.unusual == "ask":
            self._ask_about_other_ages(notes)
            question = Message(
                f"{self.name} does not look like human mortality. ",
                joined(" ", doubts),
                f" As read: {data.evidence[0]} If that is wrong, correct ",
                flags.MEASURE + ", " + flags.PER + " or " + flags.COLUMNS,
                ", or point at the cells on the Data page. If it is real, as for disabled lives or a famine, keep it.",
            )
            raise NeedsAnswer(question, "unusual", "keep")
        unusual = [objection.as_note() for objection in objections]
        return replace(data, notes=(*unusual, *data.notes))

    def _checked(self) -> tuple[MortalityData, list[check.Objection]]:
        """Return the data as they are read, and what speaks against that reading."""
        tables = self.settled()
        measures.check_sufficient(tables, self.name, self.notes)
        scales.settle_q_span(tables, self.options, self.notes)
        used = measures.in_use(tables)
        self.age_bases = settle_age_bases(used, self._covers(), self.options, self.notes)
        disagreements = check_agreement(tables, self.age_bases, self.options, self.notes)
        data = assemble(records_of(used, self.age_bases, self.options, self.notes), self.name, self.options, self.notes)
        return data, [*check.objections(data, tables), *disagreements]

    def _covers(self) -> list[str]:
        """Return the first lines of the workbooks' sheets that hold no table."""
        with_tables = {layout.table.sheet for layout, _ in self.layouts}
        covers = [sheet for sheet in self._chosen([]) if sheet not in with_tables]
        return [line for sheet in covers for line in lines_of(sheet)]

    def _ask_about_other_ages(self, notes: list[str]) -> None:
        """Propose the second likeliest column of ages, if the data look like mortality with it."""
        if self.age_rank or not any(layout.has_rival_ages for layout, _ in self.layouts):
            return
        rival = Reading(self.options.but(year=self.options.year or 2020), 1, self.name, self.sheets, notes=list(notes))
        proposal = None
        with suppress(DataError):
            if not any(objection.is_doubt for objection in rival._checked()[1]):
                proposal = unlabelled.other_ages([layout for layout, _ in rival.layouts], self.options)
        if proposal:
            question = f"{self.name} looks like mortality only with another column as the ages. Is that the one?"
            raise NeedsAnswer(question, "columns", proposal)

    def settled(self) -> measures.Tables:
        """Return each table's fields, with their measures, scales and names."""
        for layout in self._layouts():
            # The layout is kept first, so that it can be shown even if its fields cannot be read.
            fields: list[Field] = []
            self.layouts.append((layout, fields))
            fields.extend(fields_of(layout, self.options, self.notes))
        self._check_answers()
        tables = [fields for _, fields in self.layouts if fields]
        if not tables:
            raise DataError(
                f"{self.name}: no column holds q, m, lx, deaths or exposure, so it is not a mortality table."
            )
        unlabelled.ask_about_columns(tables, self.options)
        measures.settle_measures(tables, self.options, self.notes)
        settle_doubtful_rates(tables, self.options, self.notes)
        measures.settle_what_is_needed(tables, self.options, self.notes)
        scales.settle_scales(tables, self.options, self.notes)
        settle_rivals(tables, self.options, self.notes)
        settle_labels(tables, self.options, self.notes)
        settle_years(tables, self.options)
        return tables

    def _chosen(self, notes: list[str]) -> list[Sheet]:
        """Return the sheets that the user named, or else all that are not hidden. A text file is always among them."""
        wanted = self.options.sheets
        titles = [sheet.name for sheet in self.sheets if sheet.name]
        for title in wanted:
            if title not in titles:
                raise DataError(unknown("sheet", title, dict.fromkeys(titles)))
        if wanted:
            return [sheet for sheet in self.sheets if not sheet.name or sheet.name in wanted]
        hidden = [sheet.name for sheet in self.sheets if sheet.hidden]
        if hidden:
            notes.append(f"Hidden sheets are passed over: {listing(hidden)}. " + flags.SHEET + " reads one.")
        return [sheet for sheet in self.sheets if not sheet.name or not sheet.hidden]

    def _layouts(self) -> list[Layout]:
        """Return the layout of each table: as the recipe marks it, or as it is found in the files without marks."""
        marked = fitting.fitted_marks(self.options, self.sheets, self.notes)
        layouts = [
            layout for sheet, marks in marked.items() for layout in marked_cells.layouts_of(sheet, marks, self.notes)
        ]
        if marked and not layouts:
            raise DataError(f"{self.name}: no numbers are marked as values.")
        passed_over: dict[Sheet, DataError] = {}
        for sheet in self._chosen(self.notes):
            if not any(sheet.file == other.file for other in marked):
                try:
                    layouts += self._found_in(sheet)
                except (NotATable, HoldsRecords) as error:
                    passed_over[sheet] = error
        # A workbook's cover and notes are passed over; a file of its own that holds no table is an error.
        files = {layout.table.sheet.file for layout in layouts}
        lacking = [sheet for sheet in passed_over if sheet.file not in files and (not files or "/" not in sheet.file)]
        if lacking:
            raise passed_over[max(lacking, key=lambda sheet: sheet.cells.size)]
        if not layouts:
            raise DataError(f"{self.name} holds no table.")
        # Beside a real table, a few small numbers in a list of assumptions are no ages.
        if not marked and any(layout.age_count >= _MANY_AGES for layout in layouts):
            layouts = [layout for layout in layouts if layout.age_count >= _MANY_AGES or layout.is_age_named]
        if passed_over:
            names = listing(dict.fromkeys(sheet.name or sheet.file for sheet in passed_over))
            self.notes.append(f"Sheets without a mortality table are passed over: {names}.")
        return layouts

    def _found_in(self, sheet: Sheet) -> list[Layout]:
        refuse_policy_records(sheet)
        layouts, refused = [], []
        for table in find_tables(sheet):
            try:
                layouts.append(identify_columns(table, self.options, self.age_rank))
            except NotATable as error:
                refused.append((table, error))
        if not layouts and refused:
            _, longest_tables_error = max(refused, key=lambda pair: len(pair[0].rows))
            raise longest_tables_error
        if not layouts:
            raise NotATable(
                f"{sheet.place} has no rows of numbers, so it is not a mortality table. "
                "A table needs ages, and q, m, lx or deaths with exposure."
            )
        for table, _ in refused:
            if len(table.rows) >= _WORTH_A_NOTE:
                self.notes.append(
                    f"{sheet.at(table.rows[0])}: {len(table.rows)} rows of numbers have no ages, and are left out."
                )
        return layouts

    def _check_answers(self) -> None:
        """Refuse an answer that reaches no column, since that is a typing error."""
        layouts = [layout for layout, _ in self.layouts]
        names = [name for layout in layouts for name in (*layout.names, *(head.name for head in layout.heads)) if name]
        numbers = {str(column + 1) for layout in layouts for column in layout.table.columns}
        known = set(map(plain, names)) | numbers
        for key in self.options.columns:
            without_table = key.rpartition("!")[2]
            if plain(key) not in known and plain(without_table) not in known:
                raise DataError(unknown("column", key, dict.fromkeys(names) or sorted(numbers)))


def content_of(source: Any) -> tuple[str, bytes]:
    """Return the name and the bytes of a path or of a (name, bytes) pair, unless the file is too large."""
    if isinstance(source, tuple):
        limits.check_file_size(source[0], len(source[1]))
        return source
    if not isinstance(source, str | os.PathLike):
        raise DataError(f"Cannot read a {type(source).__name__}: give paths, (name, bytes) pairs or DataFrames.")
    path = Path(source)
    try:
        limits.check_file_size(path.name, path.stat().st_size)
        with path.open("rb") as stream:
            return content_of((path.name, stream.read(limits.MAX_FILE_BYTES + 1)))
    except OSError as error:
        raise DataError(f"Cannot read {path}: {(error.strerror or 'unreadable').lower()}.") from None


def _options(answers: Any) -> ReadOptions:
    return ReadOptions.of(answers | {"recipe": load_recipe(answers.get("recipe"))})


@takes_settings(ReadOptions)
def read(*sources: Source, **answers: Unpack[ReadKeywords]) -> MortalityData:
    """Read files or DataFrames, as their publishers lay them out, into one data set.

    Only the sources are needed as a rule. docs/formats.md lists the formats and layouts.

    Parameters
    ----------
    *sources : str, Path, tuple or DataFrame
        Paths, (name, bytes) pairs or tables. Several make one data set, such as
        deaths with exposures, or a file for each sex.
    **answers
        What a file does not say itself, such as columns, measure and per. A recipe may be a dict, JSON or a path.

    Returns
    -------
    MortalityData
        Its `notes` list what was assumed, and its `evidence` has q65, e65 and their cells for each population.

    Raises
    ------
    NeedsAnswer
        If a file is ambiguous, or does not look like mortality. It names the keyword to add, and proposes a value.
    DataError
        If a file cannot be read, or holds an impossible value.

    Examples
    --------
    >>> import mortality_core as mc
    >>> lines = ["year,age,deaths,exposure", "2019,65,120,10000", "2019,66,126,9000"]
    >>> data = mc.read(("counts.csv", "\\n".join(lines).encode()))
    >>> data.m.round(3).tolist()
    [[[0.012, 0.014]]]
    >>> data.evidence[0].cells
    'counts.csv, C2 and D2'

    A column that is only called "rate" could be q or m, so the reader needs an answer:

    >>> lines = ["year,age,rate", "2019,65,0.0121", "2019,66,0.0133"]
    >>> mc.read(("rates.csv", "\\n".join(lines).encode()), measure="m").given
    'rates'
    """
    return Reading(_options(answers)).read(sources)


@takes_settings(
    ReadOptions,
    only=("columns", "measure", "per", "decimal", "encoding", "sheets", "years_are", "ages_are")
    + ("recipe", "ranges", "relabel", "sex", "year"),
)
def read_cells(*sources: Source, **answers: Unpack[ReadKeywords]) -> pd.DataFrame:
    """Read every value in the files with its labels, even select rates and improvement scales, which no data set holds.

    Parameters
    ----------
    *sources : str, Path, tuple or DataFrame
        As for `read`.
    **answers
        As for `read`. No year is asked for, and the values need not look like mortality.

    Returns
    -------
    pandas.DataFrame
        population, sex, year, birth_year, age, duration, measure, value and cell. Rates are plain, not per 1,000.
        With a duration, which counts from 1, the age is the age at entry. What a table does not say is empty.

    Examples
    --------
    >>> import mortality_core as mc
    >>> lines = ["age,qx,improvement", "65,0.0121,0.015", "66,0.0133,0.014"]
    >>> cells = mc.read_cells(("basis.csv", "\\n".join(lines).encode()))
    >>> cells.query("age == 65")[["measure", "value", "cell"]]
           measure   value           cell
    0            q  0.0121  basis.csv, B2
    2  improvement  0.0150  basis.csv, C2
    """
    reading = Reading(_options(answers))
    reading.open(sources)
    tables = reading.settled()
    wanted = [field for fields in tables for field in fields if field.measure in measures.USED | {"improvement"}]
    if not wanted:
        measures.check_sufficient(tables, reading.name, [])
    options = reading.options
    parts = [cell_table(as_written(field, options, []), bool(field.layout.by_birth)) for field in wanted]
    return pd.concat(parts, ignore_index=True)
