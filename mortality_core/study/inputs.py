"""A Study's inputs beside its data: a portfolio's cells, a standard table, a curve, a book and the records.

The book and the records are personal, and are never written with the others.
"""

import io
import zipfile
from collections.abc import Sequence
from functools import partial
from pathlib import Path
from typing import Any, NamedTuple

from mortality_core._util.errors import MortalityError
from mortality_core.actuarial.bases.answers import TableAnswers
from mortality_core.actuarial.bases.basis import RateBasis
from mortality_core.actuarial.bases.law import law_named
from mortality_core.actuarial.bases.standard import StandardTable
from mortality_core.data.archive import FORMAT, WITH_INPUTS, new_archive, opened_archive, write_data
from mortality_core.data.mortality_data import MortalityData
from mortality_core.data.readers.limits import check_unpacked_size
from mortality_core.data.readers.recipes.fitting import as_stored
from mortality_core.experience.cells import Cells, own_columns
from mortality_core.experience.exposure import count_exposure
from mortality_core.experience.lives import Lives
from mortality_core.experience.reading.answers import RecordAnswers
from mortality_core.inputs.archive import has_input, read_input, write_input
from mortality_core.inputs.kinds import BOOK, CURVE, OPENING_KINDS, RECORDS, STANDARD
from mortality_core.pensions.book import Policies
from mortality_core.pensions.discount import Discount
from mortality_core.rating.names import columns_to_keep
from mortality_core.saved.file import SavedBasis
from mortality_core.settings.portfolio import Counting
from mortality_core.settings.rating import Rating
from mortality_core.study.document import OWN_BOOK, OWN_OPENING_BOOK, StudyDocument


class Inputs(NamedTuple):
    """The further inputs of one Study. Those that it does not name are None."""

    cells: Cells | None = None
    standard: RateBasis | None = None
    curve: Discount | None = None
    book: Policies | None = None
    # The records themselves, which only the rating factors read.
    lives: Lives | None = None
    # A year-end's opening valuation.
    opening_book: Policies | None = None
    opening_standard: RateBasis | None = None
    opening_curve: Discount | None = None


NO_INPUTS = Inputs()
_OPENING = "inputs/opening.zip"
NO_BOOK = (
    "The book is not here: its rows are its owner's alone, and go into no link or export. "
    "So only its stored values can be shown, and it cannot be valued on other settings."
)
NO_RECORDS = (
    "The records are not here: their rows are their owner's alone, and go into no link or export. So the rating "
    "factors cannot be fitted again. Ask their owner for the saved basis."
)


def write_inputs(archive: zipfile.ZipFile, data: MortalityData | None, inputs: Inputs) -> None:
    """Write the data and the further inputs into an archive. A law is left out, since its name is all there is."""
    if inputs.cells:
        write_input(archive, "cells", inputs.cells.frame, inputs.cells.facts)
    if isinstance(inputs.standard, StandardTable | SavedBasis):
        STANDARD.to_archive(archive, inputs.standard)
    if inputs.curve:
        write_input(archive, CURVE.name, inputs.curve.frame, inputs.curve.facts)
    if inputs.opening_standard or inputs.opening_curve:
        opening = Inputs(standard=inputs.opening_standard, curve=inputs.opening_curve)
        archive.writestr(_OPENING, inputs_to_archive(None, opening), zipfile.ZIP_STORED)
    if data is not None:
        write_data(archive, data, FORMAT if inputs == NO_INPUTS else WITH_INPUTS)


def inputs_to_archive(data: MortalityData | None, inputs: Inputs) -> bytes:
    buffer = io.BytesIO()
    with new_archive(buffer) as archive:
        write_inputs(archive, data, inputs)
    return buffer.getvalue()


def inputs_from_archive(content: bytes | Path) -> Inputs:
    """Return whichever further inputs an archive holds."""
    with opened_archive(content) as archive:
        inputs = _inputs_in(archive)
        if _OPENING not in archive.namelist():
            return inputs
        check_unpacked_size("The archive", archive.getinfo(_OPENING).file_size)
        with opened_archive(archive.read(_OPENING)) as inner:
            opening = _inputs_in(inner)
        return inputs._replace(opening_standard=opening.standard, opening_curve=opening.curve)


def _inputs_in(archive: zipfile.ZipFile) -> Inputs:
    return Inputs(
        cells=Cells.of_facts(*read_input(archive, "cells")) if has_input(archive, "cells") else None,
        standard=STANDARD.from_archive(archive),
        curve=CURVE.from_archive(archive) if has_input(archive, CURVE.name) else None,
    )


def stored_inputs(study: StudyDocument, content: bytes) -> Inputs:
    """Return the inputs that were stored with a Study, and the laws that it names, if any."""
    inputs = inputs_from_archive(content)
    unstored = [
        field for field in ("standard", "opening_standard") if getattr(study, field) and not getattr(inputs, field)
    ]
    laws: dict[str, Any] = {field: law_named(getattr(study, field)[0]) for field in unstored}
    return inputs._replace(**laws)


def _exported(names: Sequence[str], folder: str | Path) -> Inputs:
    """Return the inputs in an exported archive, if that is what the names stand for."""
    if len(names) == 1 and zipfile.is_zipfile(Path(folder) / names[0]):
        return inputs_from_archive(Path(folder) / names[0])
    return NO_INPUTS


def load_lives(
    names: Sequence[str],
    answers: RecordAnswers,
    by: Sequence[str],
    folder: str | Path = ".",
    rating: Rating | None = None,
) -> Lives:
    """Return the sample or the records in these files, with the columns that they are grouped or rated by."""
    keep = [*answers.keep, *own_columns(by)]
    if rating:
        keep += columns_to_keep(rating)
    return RECORDS.load(names, answers.but(keep=keep), folder)


def load_standard(names: Sequence[str], answers: TableAnswers, folder: str | Path = ".") -> RateBasis:
    """Return a law, the table in an exported archive, or the table in these files."""
    law = law_named(names[0]) if len(names) == 1 else None
    return law or _exported(names, folder).standard or STANDARD.load(names, answers, folder)


def served_by(cells: Cells, counting: Counting) -> Cells:
    """Return cells whose records are not here, if the records would give the same cells under these settings."""
    if not cells.serves(counting):
        raise MortalityError(
            "Only the portfolio's aggregates are here, and not its records, which are their owner's alone. "
            "So the study's dates, split, conventions and groups cannot change."
        )
    return cells


def load_inputs(study: StudyDocument, folder: str | Path = ".", given: Inputs = NO_INPUTS) -> Inputs:
    """Load the inputs that the Study names, other than those that are given."""
    cells, standard, curve, book, lives, opening_book, *_ = given
    if study.records and cells is None:
        cells, lives = _load_records(study, folder)
    if study.standard and standard is None:
        standard = load_standard(study.standard, as_stored(study.read_standard), folder)
    if study.curve and curve is None:
        curve = _exported(study.curve[:1], folder).curve or CURVE.load(study.curve[:1], study.read_curve, folder)
    # An exported Study runs without its book, but for that part.
    lacks_its_book = study.book == (OWN_BOOK,) and not (Path(folder) / OWN_BOOK).exists()
    if study.book and book is None and not lacks_its_book:
        book = BOOK.load(study.book, study.read_book, folder)
    lacks_its_book = study.opening_book == (OWN_OPENING_BOOK,) and not (Path(folder) / OWN_OPENING_BOOK).exists()
    if study.opening_book and opening_book is None and not lacks_its_book:
        answers = study.read_opening_book or study.read_book
        opening_book = OPENING_KINDS["opening_book"].load(study.opening_book, answers, folder)
    inputs = Inputs(cells, standard, curve, book, lives if study.rating else None, opening_book)
    return _with_opening_basis(inputs, study, folder)


def _with_opening_basis(inputs: Inputs, study: StudyDocument, folder: str | Path) -> Inputs:
    """Add the opening table and curve. Without answers of their own, they are read as the closing ones are."""
    table, curve = study.opening_standard, study.opening_curve
    if table:
        exported = None if law_named(table[0]) else _exported(table, folder).opening_standard
        answers = as_stored(study.read_opening_standard or study.read_standard)
        inputs = inputs._replace(opening_standard=exported or load_standard(table, answers, folder))
    if curve:
        read = partial(CURVE.load, curve, study.read_opening_curve or study.read_curve, folder)
        inputs = inputs._replace(opening_curve=_exported(curve, folder).opening_curve or read())
    return inputs


def _load_records(study: StudyDocument, folder: str | Path) -> tuple[Cells, Lives | None]:
    """Return the cells of the Study's records, and the records too unless they are an export's."""
    exported = _exported(study.records, folder).cells
    if exported:
        return served_by(exported, study.portfolio), None
    lives = load_lives(study.records, study.read_records, study.portfolio.by, folder, study.rating)
    return count_exposure(lives, study.portfolio), lives
