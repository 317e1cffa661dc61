"""The Excel workbook."""

import io
from typing import Any

import numpy as np
import pandas as pd

from mortality_core.reporting.exports.provenance import provenance
from mortality_core.study.study_run import StudyRun

_MOST_ROWS = 1_048_575
_RED = "#B3261E"
_OF_A_VALUE = {
    "total": "value",
    "groups": "by group",
    "bases": "by basis",
    "waterfall": "waterfall",
    "cash_flows": "cash flows",
    "risk": "risk",
    "stresses": "stresses",
}
_TIDY = {
    **{
        f"{part}/{name}": f"{part.title()} {title}"
        for part in ("book", "pension")
        for name, title in _OF_A_VALUE.items()
    },
    "portfolio/ratios": "Actual to expected",
    "portfolio/by_age": "A to E by age",
    "portfolio/by_time": "A to E over time",
    "portfolio/values": "Own values",
    "portfolio/graduation": "Own table by age",
    "portfolio/methods": "Own table methods",
    "portfolio/backtest": "Own table backtest",
    "portfolio/tests": "Tests of the basis",
    "portfolio/exposure": "Exposure",
    "tables/values": "Values",
    "tables/life_table": "Life table",
    "tables/abridged_table": "Abridged table",
    "tables/by_model": "Values by model",
    "tables/stresses": "Stresses",
    "fit/parameters": "Parameters",
    "forecast/indices": "Indices",
    "validation/league": "League",
    "validation/scores": "Scores",
    "validation/values": "Backtest of values",
    "validation/criteria": "Criteria",
    "validation/folds": "Folds",
}
_OWN_TABLE = (
    ("portfolio/rates", "qx", "Own q"),
    ("portfolio/rates", "qx_lower_95", "Own q lower 95"),
    ("portfolio/rates", "qx_upper_95", "Own q upper 95"),
)
_AGE_BY_YEAR = (
    ("forecast/standard", "qx_standard", "Standard table q"),
    ("forecast/rates", "qx", "Projected q"),
    ("forecast/rates", "qx_lower_95", "Projected q lower 95"),
    ("forecast/rates", "qx_upper_95", "Projected q upper 95"),
    ("tables/improvement", "improvement", "Improvement"),
    ("fit/rates", "qx", "Fitted q"),
)


def workbook(results: StudyRun) -> bytes:
    import xlsxwriter

    warnings, present = results.warnings, results.table_names
    notes = [*(f"Warning: {warning}" for warning in warnings), *(n for n in results.notes if n not in warnings)]
    sheets = {"Notes": (pd.DataFrame({"note": notes or ["There are no warnings."]}), "")}

    def by_age_and_year(wanted: tuple[tuple[str, str, str], ...]) -> dict[str, tuple[pd.DataFrame, str]]:
        return {title: (_wide(results.table(name), column), name) for name, column, title in wanted if name in present}

    sheets |= by_age_and_year(_OWN_TABLE)
    sheets |= {title: (results.table(name), name) for name, title in _TIDY.items() if name in present}
    sheets |= by_age_and_year(_AGE_BY_YEAR)
    sheets |= {"Observed q": (_wide(results.data.to_frame(), "qx"), ""), "Settings": (provenance(results), "")}
    stamp = results.caveat(*results.parts)
    buffer = io.BytesIO()
    with xlsxwriter.Workbook(buffer, {"in_memory": True}) as book:
        heading, alarm = (
            book.add_format({"bold": True, "bottom": 1}),
            book.add_format({"bold": True, "font_color": _RED}),
        )
        for title, (frame, name) in sheets.items():
            own = [f"Warning: {warning}" for warning in results.table(name).attrs["warnings"]] if name else []
            for start in range(0, max(len(frame), 1), _MOST_ROWS):
                sheet = book.add_worksheet(f"{title} {start // _MOST_ROWS + 1}" if start else title)
                _write(sheet, frame.iloc[start : start + _MOST_ROWS], heading)
                # A program takes every column of an age by year sheet for a year, so warnings add none there.
                in_cell = filter(None, [stamp, *(own if title in _TIDY.values() else ())])
                if text := " ".join(in_cell):
                    sheet.write_string(0, frame.shape[1] + 1, text, alarm)
                if own:
                    _show(sheet, own, frame.shape[1] + 1)
    return buffer.getvalue()


def _show(sheet: Any, warnings: list[str], column: int) -> None:
    """In a box beside the table, and as a comment on its first cell: a program finds no extra rows."""
    lines = sum(len(warning) // 80 + 2 for warning in warnings)
    size = {"width": 620, "height": 20 * lines + 10, "font": {"color": _RED}, "line": {"color": _RED}}
    sheet.insert_textbox(1, column, "\n\n".join(warnings), size)
    sheet.write_comment(0, 0, "\n\n".join(warnings), {"width": 620, "height": 20 * lines + 10})
    sheet.set_tab_color(_RED)


def _wide(frame: pd.DataFrame, column: str) -> pd.DataFrame:
    """A row for each population and age, a column for each year."""
    keys = ["population", "sex", "age"]
    if "year" not in frame:
        return frame[[*keys, column]]
    order = pd.MultiIndex.from_frame(frame[keys].drop_duplicates())
    return frame.pivot(index=keys, columns="year", values=column).reindex(order).reset_index()


def _write(sheet: Any, frame: pd.DataFrame, heading: Any) -> None:
    """Each cell is written by its type, so text is never taken for a formula or a link."""
    for position, (name, column) in enumerate(frame.items()):
        (sheet.write_string if isinstance(name, str) else sheet.write_number)(0, position, name, heading)
        values = column.tolist()
        for row, value in enumerate(values, 1):
            if isinstance(value, str):
                sheet.write_string(row, position, value)
            elif isinstance(value, bool):
                sheet.write_boolean(row, position, value)
            elif isinstance(value, int | float) and np.isfinite(value):
                sheet.write_number(row, position, value)
        longest = max(len(text) for text in [str(name), *values[:500]] if isinstance(text, str))
        sheet.set_column(position, position, min(max(longest + 2, 11), 120 if name == "note" else 66))
    sheet.freeze_panes(1, 0)
