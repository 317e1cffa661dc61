"""A Study's inputs beside its data: a portfolio's cells, a standard table, a curve and a book.

The records themselves are never one, and a book is never written with the others.
"""

import io
import json
import zipfile
from collections.abc import Sequence
from pathlib import Path
from typing import Any, NamedTuple

import pandas as pd

from mortality_core._util.errors import DataError, MortalityError
from mortality_core.actuarial.bases.answers import TableAnswers
from mortality_core.actuarial.bases.basis import RateBasis
from mortality_core.actuarial.bases.law import law_named
from mortality_core.actuarial.bases.reading import read_standard
from mortality_core.actuarial.bases.standard import StandardTable
from mortality_core.data.archive import FORMAT, WITH_INPUTS, check_format, write_data
from mortality_core.data.mortality_data import MortalityData
from mortality_core.data.readers.limits import check_unpacked_size
from mortality_core.experience.cells import Cells, own_columns
from mortality_core.experience.exposure import count_exposure
from mortality_core.experience.lives import Lives
from mortality_core.experience.reading.answers import RecordAnswers
from mortality_core.experience.reading.read import RecordReading
from mortality_core.experience.sample import SAMPLE, sample_lives
from mortality_core.pensions.book import Policies
from mortality_core.pensions.discount import Discount
from mortality_core.pensions.reading.book import BookReading
from mortality_core.pensions.reading.curve import read_discount
from mortality_core.pensions.sample import sample_policies
from mortality_core.settings.portfolio import Counting
from mortality_core.study.document import OWN_BOOK, StudyDocument


class Inputs(NamedTuple):
    cells: Cells | None = None
    standard: RateBasis | None = None
    curve: Discount | None = None
    book: Policies | None = None


NO_INPUTS = Inputs()
NO_BOOK = (
    "The book is not here: its rows are its owner's alone, and go into no link or export. "
    "So only its stored values can be shown, and it cannot be valued on other settings."
)


def _write(archive: zipfile.ZipFile, name: str, frame: pd.DataFrame, facts: dict[str, Any]) -> None:
    archive.writestr(f"inputs/{name}.json", json.dumps({"format": WITH_INPUTS} | facts))
    archive.writestr(f"inputs/{name}.parquet", frame.to_parquet(index=False))


def _read(archive: zipfile.ZipFile, name: str) -> tuple[pd.DataFrame, dict[str, Any]] | None:
    if f"inputs/{name}.json" not in archive.namelist():
        return None
    check_unpacked_size("The archive", archive.getinfo(f"inputs/{name}.parquet").file_size)
    facts = json.loads(archive.read(f"inputs/{name}.json"))
    check_format(facts.pop("format"), "input")
    return pd.read_parquet(io.BytesIO(archive.read(f"inputs/{name}.parquet"))), facts


def write_inputs(archive: zipfile.ZipFile, data: MortalityData | None, inputs: Inputs) -> None:
    """A law is not written: its name is all there is to it."""
    if inputs.cells:
        _write(archive, "cells", inputs.cells.frame, inputs.cells.facts)
    if isinstance(inputs.standard, StandardTable):
        _write(archive, "standard", inputs.standard.cells, inputs.standard.facts)
    if inputs.curve:
        _write(archive, "curve", inputs.curve.frame, inputs.curve.facts)
    if data is not None:
        write_data(archive, data, FORMAT if inputs == NO_INPUTS else WITH_INPUTS)


def inputs_to_archive(data: MortalityData | None, inputs: Inputs) -> bytes:
    buffer = io.BytesIO()
    with zipfile.ZipFile(buffer, "w", zipfile.ZIP_DEFLATED, compresslevel=1) as archive:
        write_inputs(archive, data, inputs)
    return buffer.getvalue()


def inputs_from_archive(content: bytes | Path) -> Inputs:
    try:
        with zipfile.ZipFile(io.BytesIO(content) if isinstance(content, bytes) else content) as archive:
            cells, table, curve = (_read(archive, name) for name in ("cells", "standard", "curve"))
        standard = table and StandardTable(cells=table[0], **table[1])
        return Inputs(cells and Cells.of_facts(*cells), standard, curve and Discount.of_facts(*curve))
    except MortalityError:
        raise
    except Exception as error:
        raise DataError(f"This Mortality Lab archive is damaged ({type(error).__name__}).") from error


def stored_inputs(study: StudyDocument, content: bytes) -> Inputs:
    found = inputs_from_archive(content)
    return found._replace(standard=found.standard or (law_named(study.standard[0]) if study.standard else None))


def _exported(paths: Sequence[Path]) -> Inputs:
    return inputs_from_archive(paths[0]) if len(paths) == 1 and zipfile.is_zipfile(paths[0]) else NO_INPUTS


def load_lives(names: Sequence[str], answers: RecordAnswers, by: Sequence[str], folder: str | Path = ".") -> Lives:
    if tuple(names) == (SAMPLE,):
        return sample_lives()
    keeping = answers.but(keep=(*answers.keep, *own_columns(by)))
    return RecordReading(keeping).read([Path(folder) / name for name in names])


def load_standard(names: Sequence[str], answers: TableAnswers, folder: str | Path = ".") -> RateBasis:
    if len(names) == 1 and (law := law_named(names[0])):
        return law
    paths = [Path(folder) / name for name in names]
    return _exported(paths).standard or read_standard(paths, answers)


def served_by(cells: Cells, counting: Counting) -> Cells:
    if not cells.serves(counting):
        raise MortalityError(
            "Only the portfolio's aggregates are here, and not its records, which are their owner's alone. "
            "So the study's dates, split, conventions and groups cannot change."
        )
    return cells


def load_inputs(study: StudyDocument, folder: str | Path = ".", given: Inputs = NO_INPUTS) -> Inputs:
    """Those that the Study names, unless they are given."""
    cells, standard, curve, book = given
    if study.records and cells is None:
        if exported := _exported([Path(folder) / name for name in study.records]).cells:
            cells = served_by(exported, study.portfolio)
        else:
            lives = load_lives(study.records, study.read_records, study.portfolio.by, folder)
            cells = count_exposure(lives, study.portfolio)
    if study.standard and standard is None:
        standard = load_standard(study.standard, study.read_standard, folder)
    if study.curve and curve is None:
        path = Path(folder) / study.curve[0]
        curve = _exported([path]).curve or read_discount(path, study.read_curve)
    return Inputs(cells, standard, curve, book or _book(study, Path(folder)))


def _book(study: StudyDocument, folder: Path) -> Policies | None:
    """An exported Study runs without its book, but for that part."""
    if not study.book or (study.book == (OWN_BOOK,) and not (folder / OWN_BOOK).exists()):
        return None
    if study.book == (SAMPLE,):
        return sample_policies()
    return BookReading(study.read_book).read([folder / name for name in study.book])
