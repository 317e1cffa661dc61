"""Every kind of input, each declared once.

To add a kind, write a subclass of `InputKind` here and `declare` it. The API then lists, takes and deletes it under
/api/v1/{name}s. The dashboard offers it on My studies, puts its questions, and shows its review.
"""

import io
import json
import zipfile
from collections.abc import Mapping, Sequence
from contextlib import suppress
from functools import partial
from typing import Any, TypeVar, cast

import pandas as pd

from mortality_core._util.errors import DataError, counted
from mortality_core._util.stored_messages import restored_notes
from mortality_core.actuarial.bases.answers import TableAnswers
from mortality_core.actuarial.bases.reading import read_standard
from mortality_core.actuarial.bases.standard import StandardTable
from mortality_core.data.archive import data_from_archive, data_to_archive, is_saved_basis, new_archive, opened_archive
from mortality_core.data.boundaries import Boundaries, read_boundaries
from mortality_core.data.builtin import BUILTIN
from mortality_core.data.mortality_data import MortalityData
from mortality_core.data.readers.answers import ReadOptions
from mortality_core.data.readers.limits import check_unpacked_size
from mortality_core.data.readers.read import Reading, Source, content_of
from mortality_core.data.readers.recipes.marking import layout_of
from mortality_core.experience.lives import Lives
from mortality_core.experience.reading.answers import ANY_GROUP, RecordAnswers
from mortality_core.experience.reading.read import RecordReading
from mortality_core.experience.sample import SAMPLE, sample_lives
from mortality_core.inputs.archive import has_input, input_to_bytes, read_input, write_input
from mortality_core.inputs.attempt import MOST_PROPOSALS, Attempt, attempted
from mortality_core.inputs.columns import Tables, attempt_book, attempt_records, kind_of_rows
from mortality_core.inputs.kind import InputKind, NoAnswers
from mortality_core.inputs.review import Review
from mortality_core.inputs.tables import figures_of, understanding_of
from mortality_core.pensions.book import Policies
from mortality_core.pensions.discount import Discount
from mortality_core.pensions.reading.answers import BookAnswers
from mortality_core.pensions.reading.book import BookReading
from mortality_core.pensions.reading.curve import CurveReading, read_discount
from mortality_core.pensions.reading.curve_answers import CurveAnswers
from mortality_core.pensions.sample import sample_policies
from mortality_core.rows.files import listings_of
from mortality_core.saved.file import SavedBasis, basis_from_bytes
from mortality_core.year_end.sample import sample_opening_policies

# What the store calls a reading that is not finished: it has a question or an error, or waits to be confirmed.
ATTEMPT = "attempt"
KINDS: dict[str, InputKind[Any]] = {}
Declared = TypeVar("Declared", bound=InputKind[Any])
_OF_A_TABLE = {"What each label means": ("sexes",)}
_OF_ROWS = {
    "What each column holds": ("columns", "amounts"),
    "What each label means": ("statuses", "sexes"),
}
_SAVED_BASIS = "inputs/basis.zip"
_MATURITIES_SHOWN = (1, 10, 30)


def declare(kind: Declared) -> Declared:
    """Add a kind to `KINDS`, and return it."""
    KINDS[kind.name] = kind
    return kind


class DataKind(InputKind[MortalityData]):
    """Deaths and exposures, rates or life tables, by population, year and age."""

    name = "data"
    title = "Data set"
    page = "data"
    answers = ReadOptions
    sections = _OF_A_TABLE
    findings_go_with_results = True
    keeps_files = True
    api_name = "dataset"
    built_in = BUILTIN
    is_always_confirmed = False
    marks = "cells"
    next_pages = {"summary": "Go on to the forecast"}

    def read(self, sources: Sequence[Source], answers: ReadOptions) -> MortalityData:
        return Reading(answers).read(tuple(sources))

    def attempt(self, sources: Sequence[Source], answers: Mapping[str, Any]) -> Attempt[MortalityData]:
        """Read up to the first question, and note the layout, for which there may be a recipe already."""
        reading = Reading(ReadOptions.of(answers))
        attempt = attempted(lambda _: reading.read(tuple(sources)), reading.options)
        attempt.understanding = understanding_of(reading)
        if reading.sheets:
            attempt.layout = layout_of(reading.sheets)
        return attempt

    def review(self, value: MortalityData) -> Review:
        return Review(value.describe(), value.notes, populations=value.labels, evidence=value.evidence)

    def to_bytes(self, value: MortalityData) -> bytes:
        return data_to_archive(value)

    def from_bytes(self, content: bytes) -> MortalityData:
        return data_from_archive(content)


DATA = declare(DataKind())


class RecordsKind(InputKind[Lives]):
    """A portfolio's records, with a row for each life or spell."""

    name = "records"
    title = "Records"
    page = "portfolio"
    answers = RecordAnswers
    sections = _OF_ROWS
    mistaken_for = ("book", "Read as a book instead")
    findings_go_with_results = True
    is_personal = True
    first_answers = {"keep": [ANY_GROUP]}
    marks = "columns"
    dependent_keys = (
        "group_by",
        "from",
        "to",
        "amounts",
        "factors",
        "include",
        "exclude",
        "as_numbers",
        "as_categories",
    )
    on_confirming = "Of each row we keep only the columns that have a role, without the id."
    once_stored = "Only you can reach them. Links, reports and archives carry aggregates."
    on_deleting = "Studies that rest on them keep their aggregates."
    actions = {"exposure-as-data": "Use the exposure as a data set"}

    def read(self, sources: Sequence[Source], answers: RecordAnswers) -> Lives:
        return RecordReading(answers).read(sources)

    def recognised(self, sources: Sequence[Source]) -> InputKind[Any]:
        return KINDS[kind_of_rows(sources) or self.name]

    def attempt(self, sources: Sequence[Source], answers: Mapping[str, Any]) -> Attempt[Lives]:
        return attempt_records(Tables(partial(listings_of, sources)), answers)

    def review(self, value: Lives) -> Review:
        return Review(
            value.describe(),
            value.notes,
            value.warnings,
            value.totals,
            groups=value.groups,
            numbers=value.numbers,
            faults=len(value.faults),
        )

    def name_of(self, value: Lives) -> str:
        return value.name

    def named(self, name: str) -> Lives | None:
        return sample_lives() if name == SAMPLE else None

    def to_bytes(self, value: Lives) -> bytes:
        return value.to_bytes()

    def from_bytes(self, content: bytes) -> Lives:
        return Lives.from_bytes(content)


RECORDS = declare(RecordsKind())


class StandardKind(InputKind[StandardTable | SavedBasis]):
    """A standard table, with any select rates and improvements; or a saved basis."""

    name = "standard"
    title = "Standard table"
    page = "forecast"
    answers = TableAnswers
    sections = _OF_A_TABLE
    findings_go_with_results = True
    keeps_files = True
    marks = "cells"
    stays_on_page = True

    def read(self, sources: Sequence[Source], answers: TableAnswers) -> StandardTable | SavedBasis:
        if len(sources) == 1 and not isinstance(sources[0], pd.DataFrame):
            name, content = content_of(sources[0])
            if is_saved_basis(content):
                return basis_from_bytes(name, content)
        return read_standard(sources, answers)

    def attempt(self, sources: Sequence[Source], answers: Mapping[str, Any]) -> Attempt[StandardTable | SavedBasis]:
        attempt = super().attempt(sources, answers)
        if isinstance(attempt.value, SavedBasis):
            return attempt
        reading = Reading(TableAnswers.of(attempt.answers))
        with suppress(DataError):
            reading.open(sources)
            reading.settled()
        attempt.understanding = understanding_of(reading)
        table = attempt.value
        if table:
            attempt.understanding.answers |= {
                "table": table.name,
                "base_year": table.base_year,
                "formula": table.formula,
            }
        return attempt

    def review(self, value: StandardTable | SavedBasis) -> Review:
        if isinstance(value, SavedBasis):
            figures = {"Version": value.label.version, "Date": value.label.date, "Checksum": value.short_checksum}
            notes = [f"{caption}: {text}" for caption, text in value.captioned.items()]
            return Review(value.name, notes, value.warnings, figures=figures, has_answers=False)
        return Review(value.name, value.notes, figures=figures_of(value))

    def name_of(self, value: StandardTable | SavedBasis) -> str:
        return value.name

    def to_bytes(self, value: StandardTable | SavedBasis) -> bytes:
        buffer = io.BytesIO()
        with new_archive(buffer) as archive:
            self.to_archive(archive, value)
        return buffer.getvalue()

    def from_bytes(self, content: bytes) -> StandardTable | SavedBasis:
        with opened_archive(content) as archive:
            return cast(StandardTable | SavedBasis, self.from_archive(archive))

    def to_archive(self, archive: zipfile.ZipFile, value: StandardTable | SavedBasis) -> None:
        if isinstance(value, SavedBasis):
            archive.writestr(_SAVED_BASIS, value.content, zipfile.ZIP_STORED)
        else:
            write_input(archive, self.name, value.cells, value.facts)

    def from_archive(self, archive: zipfile.ZipFile) -> StandardTable | SavedBasis | None:
        """Return the table or the saved basis in an archive, if it has one."""
        if _SAVED_BASIS in archive.namelist():
            check_unpacked_size("The archive", archive.getinfo(_SAVED_BASIS).file_size)
            return basis_from_bytes("The saved basis", archive.read(_SAVED_BASIS))
        if not has_input(archive, self.name):
            return None
        cells, facts = read_input(archive, self.name)
        facts["notes"] = tuple(restored_notes(facts["notes"]))
        return StandardTable(cells=cells, **facts)


STANDARD = declare(StandardKind())


class BookKind(InputKind[Policies]):
    """A book of pensions, with a row for each policy."""

    name = "book"
    title = "Book"
    page = "book"
    answers = BookAnswers
    sections = _OF_ROWS
    mistaken_for = ("records", "Read as records instead")
    findings_go_with_results = True
    is_personal = True
    marks = "columns"
    dependent_keys = ("value_by", "missing")
    on_confirming = "Of each row we keep only the columns that have a role, and those with few values, to group by."
    once_stored = "Only you can reach its rows. Links, workbooks and reports carry sums."
    on_deleting = "Saved studies keep its sums."

    def read(self, sources: Sequence[Source], answers: BookAnswers) -> Policies:
        return BookReading(answers).read(sources)

    def recognised(self, sources: Sequence[Source]) -> InputKind[Any]:
        return KINDS[kind_of_rows(sources) or self.name]

    def attempt(self, sources: Sequence[Source], answers: Mapping[str, Any]) -> Attempt[Policies]:
        return attempt_book(Tables(partial(listings_of, sources)), answers)

    def review(self, value: Policies) -> Review:
        return Review(
            value.describe(),
            value.notes,
            value.all_warnings,
            value.totals,
            groups=value.groups,
            faults=len(value.faults),
        )

    def name_of(self, value: Policies) -> str:
        return value.name

    def named(self, name: str) -> Policies | None:
        return sample_policies() if name == SAMPLE else None

    def to_bytes(self, value: Policies) -> bytes:
        return value.to_bytes()

    def from_bytes(self, content: bytes) -> Policies:
        return Policies.from_bytes(content)


BOOK = declare(BookKind())


class OpeningBookKind(BookKind):
    """A book in the place of a year-end's opening one. It is stored as any book is, but has a sample of its own."""

    def named(self, name: str) -> Policies | None:
        return sample_opening_policies() if name == SAMPLE else None


class CurveKind(InputKind[Discount]):
    """A curve of spot rates, by maturity."""

    name = "curve"
    title = "Curve"
    page = "book"
    answers = CurveAnswers
    findings_go_with_results = True
    keeps_files = True
    stays_on_page = True

    def read(self, sources: Sequence[Source], answers: CurveAnswers) -> Discount:
        return read_discount(self.only_file(sources), answers)

    def attempt(self, sources: Sequence[Source], answers: Mapping[str, Any]) -> Attempt[Discount]:
        reading = CurveReading(CurveAnswers.of(answers))

        def read(answers: CurveAnswers) -> Discount:
            nonlocal reading
            reading = CurveReading(answers)
            return reading.read(self.only_file(sources))

        attempt = attempted(read, reading.answers, MOST_PROPOSALS, lambda: reading.doubts)
        attempt.understanding.answers |= reading.understood
        attempt.understanding.choices |= reading.choices
        return attempt

    def review(self, value: Discount) -> Review:
        nearest = {int(abs(value.maturities - years).argmin()) for years in _MATURITIES_SHOWN}
        figures = {f"{value.maturities[at]:.4g}-year spot rate": f"{value.spots[at]:.3%}" for at in sorted(nearest)}
        return Review(value.name, value.notes, value.warnings, figures=figures)

    def name_of(self, value: Discount) -> str:
        return value.name

    def to_bytes(self, value: Discount) -> bytes:
        return input_to_bytes(self.name, value.frame, value.facts)

    def from_bytes(self, content: bytes) -> Discount:
        with opened_archive(content) as archive:
            return self.from_archive(archive)

    def from_archive(self, archive: zipfile.ZipFile) -> Discount:
        return Discount.of_facts(*read_input(archive, self.name))


CURVE = declare(CurveKind())


class MapKind(InputKind[Boundaries]):
    """The boundaries of areas: a zipped shapefile, a GeoPackage, GeoJSON or TopoJSON."""

    name = "map"
    title = "Map"
    page = "map"
    dependent_keys = ("join", "level")
    is_always_confirmed = False

    def read(self, sources: Sequence[Source], answers: NoAnswers) -> Boundaries:
        return read_boundaries(*content_of(self.only_file(sources)))

    def review(self, value: Boundaries) -> Review:
        return Review(counted(len(value.areas), "area"), notes=value.notes)

    def to_bytes(self, value: Boundaries) -> bytes:
        return json.dumps(value.to_geojson()).encode()

    def from_bytes(self, content: bytes) -> Boundaries:
        return Boundaries.from_geojson(json.loads(content))


MAP = declare(MapKind())
# The kinds of a year-end's opening inputs, by their fields in a Study. Any other input's field is its kind's name.
OPENING_KINDS: dict[str, InputKind[Any]] = {
    "opening_book": OpeningBookKind(),
    "opening_standard": STANDARD,
    "opening_curve": CURVE,
}


def kind_of(file: Any) -> InputKind[Any]:
    """Return the kind of a stored input, or of a stored attempt to read one. Release 1.0 had attempts at data only."""
    return KINDS[file.details.get("purpose", DATA.name) if file.kind == ATTEMPT else file.kind]
