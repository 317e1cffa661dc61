"""The Excel workbook. Its first sheet says what is where, and the tables to price with come next.

The workbook names models and settings in its tables as the library does. Its warnings are worded likewise, and its
other prose as a page's is.
"""

import io
import math
from collections.abc import Iterator, Sequence
from typing import Any, NamedTuple

import pandas as pd

from mortality_core._util.findings import gravest_first
from mortality_core._util.messages import joined
from mortality_core.reporting.conclusion import own_table_in_words, whom
from mortality_core.reporting.exports.pricing_tables import pricing_tables
from mortality_core.reporting.exports.quoted import quoted_sheets, traced_conclusion, traced_worth, where_from
from mortality_core.reporting.exports.sheets import Sheet, sheets_of, title_of_table
from mortality_core.reporting.wording import in_words, title_of
from mortality_core.study.study_run import StudyRun

# Excel's limits on the rows under a header, and on the characters of a sheet's title.
_MOST_ROWS = 1_048_575
_LONGEST_TITLE = 31
_RED = "#B3261E"


class _Styles(NamedTuple):
    """The formats of the workbook's cells."""

    header: Any
    alarm: Any
    title: Any
    caption: Any
    prose: Any


def workbook(results: StudyRun) -> bytes:
    import xlsxwriter

    tables, missing = pricing_tables(results)
    sheets = list(_named_apart([_notes(results, missing), *sheets_of(results, tables, quoted_sheets(results))]))
    stamp = str(results.caveat(*results.parts))
    buffer = io.BytesIO()
    with xlsxwriter.Workbook(buffer, {"in_memory": True}) as book:
        styles = _Styles(
            header=book.add_format({"bold": True, "bottom": 1}),
            alarm=book.add_format({"bold": True, "font_color": _RED}),
            title=book.add_format({"bold": True, "font_size": 14}),
            caption=book.add_format({"bold": True, "valign": "top"}),
            prose=book.add_format({"text_wrap": True, "valign": "top"}),
        )
        contents = book.add_worksheet("Contents")
        _write_contents(contents, results, sheets, missing, styles)
        if stamp:
            contents.write_string(0, 2, stamp, styles.alarm)
        for sheet in sheets:
            warnings = _as_warnings(results.parts[sheet.part].warnings) if sheet.part else []
            _write_sheet(book.add_worksheet(sheet.title), sheet, stamp, warnings, styles)
    return buffer.getvalue()


def _as_warnings(warnings: Sequence[str]) -> list[str]:
    return [f"Warning: {warning}" for warning in warnings]


def _notes(results: StudyRun, missing: list[str]) -> Sheet:
    warnings = gravest_first(results.warnings)
    others = [*missing, *(note for note in results.notes if note not in warnings)]
    notes = [*_as_warnings(warnings), *map(in_words, others)]
    return Sheet("Notes", "Warnings, and what was assumed", pd.DataFrame({"note": notes or ["There are no warnings."]}))


def _named_apart(sheets: list[Sheet]) -> Iterator[Sheet]:
    """Yield each sheet under a title that no other has. One with more rows than Excel takes becomes several."""
    taken = {"contents"}
    for sheet in sheets:
        for start in range(0, max(len(sheet.frame), 1), _MOST_ROWS):
            title, number = sheet.title, 1
            while title.casefold() in taken:
                number += 1
                title = f"{sheet.title[: _LONGEST_TITLE - 4]} {number}"
            taken.add(title.casefold())
            yield sheet._replace(title=title, frame=sheet.frame.iloc[start : start + _MOST_ROWS])


def _opening_lines(results: StudyRun, sheets: list[Sheet], missing: list[str]) -> Iterator[tuple[str, str]]:
    """Yield the caption and the text of each line above the list of sheets."""
    to_price_with = [sheet.title for sheet in sheets if sheet.is_to_price_with]
    if to_price_with:
        yield (
            "To price with",
            f"The sheet “{to_price_with[0]}”: q by single age and calendar year. Each population has a sheet like it, "
            "one by year of birth, and one of improvement factors.",
        )
    for part in filter(results.has, ("book", "pension")):
        yield f"The {part}", traced_worth(results, part)
    own_table = own_table_in_words(results)
    if own_table:
        source = where_from(title_of_table("portfolio/values"))
        yield "Your own table", f"{own_table} The lines below are of the data's populations, and not of it. {source}"
    yield from traced_conclusion(results).items()
    for reason in missing:
        yield "Missing", in_words(reason)
    if results.warnings:
        yield "Warnings", f"{len(results.warnings)}, on the sheet Notes. A red tab has one."


def _write_contents(
    worksheet: Any, results: StudyRun, sheets: list[Sheet], missing: list[str], styles: _Styles
) -> None:
    worksheet.set_column(0, 0, 32)
    worksheet.set_column(1, 1, 110)
    worksheet.write_string(0, 0, f"{whom(results.data)}: {title_of(results.study.model)}", styles.title)
    lines = list(_opening_lines(results, sheets, missing))
    for row, (caption, text) in enumerate(lines, 2):
        worksheet.write_string(row, 0, caption, styles.caption)
        worksheet.write_string(row, 1, text, styles.prose)
    header_row = len(lines) + 3
    worksheet.write_string(header_row, 0, "Sheet", styles.caption)
    worksheet.write_string(header_row, 1, "What it holds", styles.caption)
    for row, sheet in enumerate(sheets, header_row + 1):
        worksheet.write_url(row, 0, f"internal:'{sheet.title}'!A1", string=sheet.title)
        worksheet.write_string(row, 1, sheet.holds)


def _write_sheet(worksheet: Any, sheet: Sheet, stamp: str, warnings: list[str], styles: _Styles) -> None:
    _write_table(worksheet, sheet.frame, styles)
    # A grid's years are numbers, so its columns with a name are those that label its rows.
    label_columns = [name for name in sheet.frame.columns if isinstance(name, str)] if sheet.is_grid else []
    worksheet.freeze_panes(1, len(label_columns))
    beside_the_table = sheet.frame.shape[1] + 1
    alarm = stamp if sheet.is_grid else str(joined(" ", [stamp, *warnings]))
    if alarm:
        worksheet.write_string(0, beside_the_table, alarm, styles.alarm)
    if warnings:
        _show_warnings(worksheet, warnings, beside_the_table)


def _show_warnings(worksheet: Any, warnings: list[str], column: int) -> None:
    """Show warnings in a box at this column and as a comment on the first cell, where a program finds no extra rows."""
    text = "\n\n".join(warnings)
    lines = sum(len(warning) // 80 + 2 for warning in warnings)
    size = {"width": 620, "height": 20 * lines + 10}
    worksheet.insert_textbox(1, column, text, {**size, "font": {"color": _RED}, "line": {"color": _RED}})
    worksheet.write_comment(0, 0, text, size)
    worksheet.set_tab_color(_RED)


def _write_table(worksheet: Any, frame: pd.DataFrame, styles: _Styles) -> None:
    """Write each cell by its type, so that text is never taken for a formula or a link."""
    for position, (name, column) in enumerate(frame.items()):
        if isinstance(name, str):
            worksheet.write_string(0, position, name, styles.header)
        else:
            worksheet.write_number(0, position, name, styles.header)
        values = column.tolist()
        for row, value in enumerate(values, 1):
            if isinstance(value, str):
                worksheet.write_string(row, position, value)
            elif isinstance(value, bool):
                worksheet.write_boolean(row, position, value)
            elif isinstance(value, int | float) and math.isfinite(value):
                worksheet.write_number(row, position, value)
        longest = max(len(text) for text in [str(name), *values[:500]] if isinstance(text, str))
        widest = 120 if name == "note" else 66
        worksheet.set_column(position, position, min(max(longest + 2, 11), widest))
