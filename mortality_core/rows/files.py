"""From files and DataFrames to listings. The reader of mortality data unpacks and decodes the files."""

from collections.abc import Sequence

import pandas as pd

from mortality_core._util.errors import DataError, listing, unknown
from mortality_core.data.readers import limits
from mortality_core.data.readers.answers import NeedsAnswer
from mortality_core.data.readers.cells.sheet import Sheet
from mortality_core.data.readers.formats.containers import Unpacker
from mortality_core.data.readers.read import Source, content_of
from mortality_core.rows.answers import Answers, RowAnswers
from mortality_core.rows.columns import Column, Listing
from mortality_core.rows.fixed_width import read_report_or_text
from mortality_core.rows.headers import listing_of_sheet
from mortality_core.rows.large_files import listing_of_large_file
from mortality_core.rows.legends import read_legends


class _UnpackerOfRows(Unpacker):
    """An opener of files that also knows printed reports."""

    text_reader = staticmethod(read_report_or_text)


def listings_of(sources: Sequence[Source], answers: RowAnswers, notes: list[str]) -> list[Listing]:
    """Return a listing for each DataFrame, text file and chosen sheet."""
    if not 0 < len(sources) <= limits.MAX_FILES:
        raise DataError(f"Give between 1 and {limits.MAX_FILES} files.")
    tables, small_files = [], []
    for source in sources:
        table = _without_a_sheet(source, answers)
        if table:
            tables.append(table)
        else:
            small_files.append(source)
    sheets = open_sheets(small_files, answers.encoding, notes, answers)
    return tables + listings_in(sheets, answers, notes)


def _without_a_sheet(source: Source, answers: RowAnswers) -> Listing | None:
    """Return the listing of a source that need not become a grid of Python objects, and None for any other."""
    if isinstance(source, pd.DataFrame):
        return _listing_of_frame(source)
    return None if answers.encoding else listing_of_large_file(source, answers.flag_of("encoding"))


def _listing_of_frame(frame: pd.DataFrame) -> Listing:
    if any(frame.index.names):
        frame = frame.reset_index()
    columns = [Column.of(str(name), number, cells) for number, (name, cells) in enumerate(frame.items(), 1)]
    return Listing("DataFrame", 1, columns)


def open_sheets(
    sources: Sequence[Source], encoding: str | None, notes: list[str], answers: Answers | None = None
) -> list[Sheet]:
    """Return the files' sheets. A question on their encoding names the flag that these `answers` have for it.

    The reader of mortality data shows words from a file to prove its encoding. Here they could be names, so its
    question and its notes are given without them.
    """
    unpacker = _UnpackerOfRows(encoding, notes, is_personal=True)
    sheets = []
    for source in sources:
        name, content = content_of(source)
        try:
            sheets += unpacker.sheets(name, content)
        except NeedsAnswer as asked:
            question = f"{name} is not UTF-8. Is {asked.proposal} its encoding?"
            raise (answers or RowAnswers()).ask(question, "encoding", asked.proposal) from None
    return sheets


def listings_in(sheets: list[Sheet], answers: RowAnswers, notes: list[str]) -> list[Listing]:
    """Return a listing for each sheet that the user chose, or else for each that is not hidden."""
    titles = [sheet.name for sheet in sheets if sheet.name]
    for title in answers.sheets:
        if title not in titles:
            raise DataError(unknown("sheet", title, titles))
    hidden = [sheet.name for sheet in sheets if sheet.hidden]
    if hidden and not answers.sheets:
        notes.append(f"Hidden sheets are passed over: {listing(hidden)}.")
    tables = [listing_of_sheet(sheet) for sheet in sheets if _is_chosen(sheet, answers) and sheet.cells.size]
    read_legends(tables, sheets)
    return tables


def _is_chosen(sheet: Sheet, answers: RowAnswers) -> bool:
    if not sheet.name:
        return True
    return sheet.name in answers.sheets if answers.sheets else not sheet.hidden
