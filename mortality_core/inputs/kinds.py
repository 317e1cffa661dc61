"""Every kind of input, each declared once.

To add a kind, write a subclass of `InputKind` here and `declare` it. The API then lists, takes and deletes it under
/api/v1/{name}s. The dashboard offers it on My studies, puts its questions, and shows its review.
"""

import json
import zipfile
from collections.abc import Mapping, Sequence
from functools import partial
from typing import Any, TypeVar

from mortality_core._util.errors import counted
from mortality_core._util.stored_messages import restored_notes
from mortality_core.actuarial.bases.answers import TableAnswers
from mortality_core.actuarial.bases.reading import read_standard
from mortality_core.actuarial.bases.standard import StandardTable
from mortality_core.data.archive import data_from_archive, data_to_archive, opened_archive
from mortality_core.data.boundaries import Boundaries, read_boundaries
from mortality_core.data.builtin import BUILTIN
from mortality_core.data.mortality_data import MortalityData
from mortality_core.data.readers.answers import ReadOptions
from mortality_core.data.readers.marking import layout_of
from mortality_core.data.readers.read import Reading, Source, content_of
from mortality_core.experience.lives import Lives
from mortality_core.experience.reading.answers import ANY_GROUP, RecordAnswers
from mortality_core.experience.reading.read import RecordReading
from mortality_core.experience.sample import SAMPLE, sample_lives
from mortality_core.inputs import forms
from mortality_core.inputs.archive import input_to_bytes, read_input
from mortality_core.inputs.attempt import Attempt, attempted
from mortality_core.inputs.columns import Tables, attempt_book, attempt_records, is_a_book
from mortality_core.inputs.kind import InputKind, NoAnswers
from mortality_core.inputs.review import Review
from mortality_core.pensions.book import Policies
from mortality_core.pensions.discount import Discount
from mortality_core.pensions.reading.answers import BookAnswers
from mortality_core.pensions.reading.book import BookReading
from mortality_core.pensions.reading.curve import read_discount
from mortality_core.pensions.reading.curve_answers import CurveAnswers
from mortality_core.pensions.sample import sample_policies
from mortality_core.rows.files import listings_of

# What the store calls a reading that is not finished: it has a question or an error, or waits to be confirmed.
ATTEMPT = "attempt"
KINDS: dict[str, InputKind[Any]] = {}
Declared = TypeVar("Declared", bound=InputKind[Any])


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
    form = forms.DATA_FORM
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
    form = forms.RECORDS_FORM
    findings_go_with_results = True
    is_personal = True
    first_answers = {"keep": [ANY_GROUP]}
    marks = "columns"
    dependent_keys = ("group_by", "from", "to", "amounts")
    on_confirming = "Of each row we keep only the columns that have a role, without the id."
    once_stored = "Only you can reach them. Links, reports and archives carry aggregates."
    on_deleting = "Studies that rest on them keep their aggregates."
    actions = {"exposure-as-data": "Use the exposure as a data set"}

    def read(self, sources: Sequence[Source], answers: RecordAnswers) -> Lives:
        return RecordReading(answers).read(sources)

    def recognised(self, sources: Sequence[Source]) -> InputKind[Any]:
        return BOOK if is_a_book(sources) else self

    def attempt(self, sources: Sequence[Source], answers: Mapping[str, Any]) -> Attempt[Lives]:
        attempt, _ = attempt_records(Tables(partial(listings_of, sources)), answers)
        return attempt

    def review(self, value: Lives) -> Review:
        return Review(value.describe(), value.notes, value.warnings, groups=value.groups, faults=len(value.faults))

    def name_of(self, value: Lives) -> str:
        return value.name

    def named(self, name: str) -> Lives | None:
        return sample_lives() if name == SAMPLE else None

    def to_bytes(self, value: Lives) -> bytes:
        return value.to_bytes()

    def from_bytes(self, content: bytes) -> Lives:
        return Lives.from_bytes(content)


RECORDS = declare(RecordsKind())


class StandardKind(InputKind[StandardTable]):
    """A standard table, with any select rates and improvements."""

    name = "standard"
    title = "Standard table"
    page = "forecast"
    answers = TableAnswers
    form = forms.STANDARD_FORM
    findings_go_with_results = True
    is_always_confirmed = False
    marks = "cells"
    stays_on_page = True

    def read(self, sources: Sequence[Source], answers: TableAnswers) -> StandardTable:
        return read_standard(sources, answers)

    def review(self, value: StandardTable) -> Review:
        return Review(value.name, value.notes)

    def name_of(self, value: StandardTable) -> str:
        return value.name

    def to_bytes(self, value: StandardTable) -> bytes:
        return input_to_bytes(self.name, value.cells, value.facts)

    def from_bytes(self, content: bytes) -> StandardTable:
        with opened_archive(content) as archive:
            return self.from_archive(archive)

    def from_archive(self, archive: zipfile.ZipFile) -> StandardTable:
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
    form = forms.BOOK_FORM
    findings_go_with_results = True
    is_personal = True
    is_always_confirmed = False
    dependent_keys = ("value_by",)
    on_confirming = "Of each row we keep only the columns that have a role, and those with few values, to group by."
    once_stored = "Only you can reach its rows. Links, workbooks and reports carry sums."
    on_deleting = "Saved studies keep its sums."

    def read(self, sources: Sequence[Source], answers: BookAnswers) -> Policies:
        return BookReading(answers).read(sources)

    def attempt(self, sources: Sequence[Source], answers: Mapping[str, Any]) -> Attempt[Policies]:
        return attempt_book(Tables(partial(listings_of, sources)), answers)

    def review(self, value: Policies) -> Review:
        return Review(value.describe(), value.notes, value.all_warnings, groups=value.groups, faults=len(value.faults))

    def name_of(self, value: Policies) -> str:
        return value.name

    def named(self, name: str) -> Policies | None:
        return sample_policies() if name == SAMPLE else None

    def to_bytes(self, value: Policies) -> bytes:
        return value.to_bytes()

    def from_bytes(self, content: bytes) -> Policies:
        return Policies.from_bytes(content)


BOOK = declare(BookKind())


class CurveKind(InputKind[Discount]):
    """A curve of spot rates, by maturity."""

    name = "curve"
    title = "Curve"
    page = "book"
    answers = CurveAnswers
    form = forms.CURVE_FORM
    findings_go_with_results = True
    is_always_confirmed = False
    stays_on_page = True

    def read(self, sources: Sequence[Source], answers: CurveAnswers) -> Discount:
        return read_discount(self.only_file(sources), answers)

    def review(self, value: Discount) -> Review:
        return Review(value.name, value.notes)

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
    """The boundaries of areas, in GeoJSON or TopoJSON."""

    name = "map"
    title = "Map"
    page = "map"
    is_always_confirmed = False

    def read(self, sources: Sequence[Source], answers: NoAnswers) -> Boundaries:
        return read_boundaries(*content_of(self.only_file(sources)))

    def review(self, value: Boundaries) -> Review:
        return Review(counted(len(value.areas), "area"))

    def to_bytes(self, value: Boundaries) -> bytes:
        return json.dumps(value.to_geojson()).encode()

    def from_bytes(self, content: bytes) -> Boundaries:
        return Boundaries.from_geojson(json.loads(content))


MAP = declare(MapKind())


def kind_of(file: Any) -> InputKind[Any]:
    """Return the kind of a stored input, or of a stored attempt to read one. Release 1.0 had attempts at data only."""
    return KINDS[file.details.get("purpose", DATA.name) if file.kind == ATTEMPT else file.kind]
