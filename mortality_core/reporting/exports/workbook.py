"""The Excel workbook. Its first sheet says what is where, and the tables to price with come next."""

import io
import re
from collections.abc import Iterator
from typing import Any, NamedTuple

import pandas as pd

from mortality_core._util.findings import as_notes, gravest_first
from mortality_core.reporting.conclusion import conclusion_of, own_table_in_words, whom
from mortality_core.reporting.exports.pricing_tables import PricingTable, label_of, pricing_tables, valuation_year
from mortality_core.reporting.exports.provenance import provenance
from mortality_core.reporting.wording import in_words, title_of
from mortality_core.study.parts.summary import leading_rows
from mortality_core.study.study_run import StudyRun

_MOST_ROWS = 1_048_575
_LONGEST_NAME = 31
_RED = "#B3261E"
_OF_A_VALUE = {
    "total": ("value", "The value and its duration"),
    "groups": ("by group", "The value of each group"),
    "bases": ("by basis", "The value on each basis"),
    "waterfall": ("waterfall", "The steps from one basis to another"),
    "cash_flows": ("cash flows", "Expected payments by year, and their present value"),
    "risk": ("risk", "Quantiles of the trend and of chance, and the 20% shock"),
    "stresses": ("stresses", "The value under each scenario"),
}
# By table: its sheet, and what that holds.
_TIDY = {
    "tables/values": ("Values", "Life expectancy, annuities and insurance, with bands"),
    "tables/life_table": ("Life table", "The valued life's table, by single age"),
    "tables/abridged_table": ("Abridged table", "The same in age groups; each q is for a whole group"),
    "tables/by_model": ("Values by model", "The values under each model of the contest"),
    "tables/stresses": ("Stresses", "The values under each scenario"),
    "summary/pandemic": ("The pandemic", "The values as chosen, with its years left out, and with them left in"),
    "summary/excess": ("Excess by year", "Deaths above the trend, as observed and as the model has them"),
    "summary/revisions": ("Revisions", "The values as forecast from each of the last five years"),
    **{
        f"{part}/{name}": (f"{part.title()} {title}", holds)
        for part in ("book", "pension")
        for name, (title, holds) in _OF_A_VALUE.items()
    },
    "portfolio/ratios": ("Actual to expected", "The portfolio's deaths against the basis, by group"),
    "portfolio/by_age": ("A to E by age", "The same by age band"),
    "portfolio/by_time": ("A to E over time", "The same by year"),
    "portfolio/values": ("Own values", "Life expectancy and annuity on the own table"),
    "portfolio/graduation": ("Own table by age", "Crude, reference and own q in the study's middle year"),
    "portfolio/methods": ("Own table methods", "Each method's held-out deviance"),
    "portfolio/backtest": ("Own table backtest", "The last years' deaths, predicted from the first"),
    "portfolio/tests": ("Tests of the basis", "Chi-square, signs and runs"),
    "portfolio/exposure": ("Exposure", "The portfolio's deaths and exposure by cell"),
    "validation/league": ("League", "The models' ranks on each measure"),
    "validation/scores": ("Scores", "Every measure, by every grouping"),
    "validation/values": ("Backtest of values", "What each model would have said at past dates, and what came"),
    "validation/criteria": ("Criteria", "AIC and BIC"),
    "validation/folds": ("Folds", "The years and the process of each fold"),
    "fit/parameters": ("Parameters", "The fitted parameters, with their standard errors"),
    "forecast/indices": ("Indices", "The period indices, past and projected"),
}
# Table, column, sheet, and what it holds.
_OWN_TABLE = (
    ("portfolio/rates", "qx", "Own q", "The own table: q by single age and year"),
    ("portfolio/rates", "qx_lower_95", "Own q lower 95", "The lower end of its 95% band"),
    ("portfolio/rates", "qx_upper_95", "Own q upper 95", "The upper end"),
)
_AS_MODELLED = (
    ("forecast/standard", "qx_standard", "Standard table q", "The standard table in the forecast's cells"),
    ("forecast/rates", "qx", "Projected q", "The forecast at the data's own ages"),
    ("forecast/rates", "qx_lower_95", "Projected q lower 95", "The lower end of its 95% band"),
    ("forecast/rates", "qx_upper_95", "Projected q upper 95", "The upper end"),
    ("tables/improvement", "improvement", "Improvement", "The yearly fall of that q"),
    ("fit/rates", "qx", "Fitted q", "The model's rates, blank in years that it does not fit"),
)


class _Sheet(NamedTuple):
    """`part` is the one whose warnings it carries. A program takes every column of a `grid` for a year."""

    title: str
    holds: str
    frame: pd.DataFrame
    part: str = ""
    grid: bool = False


def _short(label: str) -> str:
    """Excel forbids some characters in a sheet's name, and the sex must survive the cut."""
    name, sex = re.fullmatch(r"(.*?)(?: \((male|female|total)\))?", label, re.DOTALL).groups("")  # type: ignore[union-attr]
    name = re.sub(
        r"[\[\]:*?/\\'\x00-\x1f]", " ", name.replace("Own table, Portfolio", "own").replace("Own table,", "own")
    )
    return f"{name[:16].strip()} {sex[:1].upper()}".strip()


def _to_price_with(tables: list[PricingTable], year: int) -> Iterator[_Sheet]:
    for table in tables:
        kinds = {
            "q": (table.q, "q by single age and calendar year"),
            "Born": (table.by_birth(year), "q by single age and year of birth"),
            "Improvement": (table.improvements(), "1 - q(x, t) / q(x, t - 1), by single age and calendar year"),
        }
        for kind, (grid, holds) in kinds.items():
            yield _Sheet(
                f"{kind} {_short(table.label)}", f"{table.label}: {holds}", grid.reset_index(), table.part, True
            )


def _by_age_and_year(results: StudyRun, frame: pd.DataFrame, column: str, *, as_modelled: bool = True) -> pd.DataFrame:
    """A row for each population and age, a column for each year. An age group never stands under a plain `age`."""
    keys, data = ["population", "sex", "age"], results.data
    if "year" in frame:
        order = pd.MultiIndex.from_frame(frame[keys].drop_duplicates())
        frame = frame.pivot(index=keys, columns="year", values=column).reindex(order).reset_index()
    else:
        frame = frame[[*keys, column]]
    if not as_modelled or (data.widths[: -1 if data.open_ended else None] == 1).all():
        return frame
    labels = dict(zip(data.ages.tolist(), data.age_labels, strict=True))
    return frame.assign(age=frame["age"].map(labels)).rename(columns={"age": "age group"})


def _tidy(results: StudyRun, name: str) -> pd.DataFrame:
    frame = results.table(name)
    if name != "tables/abridged_table":
        return frame
    following = frame["age"].shift(-1).where(lambda ages: ages > frame["age"])
    labels = [
        f"{a}+" if pd.isna(b) else str(a) if b == a + 1 else f"{a}-{int(b) - 1}"
        for a, b in zip(frame["age"], following, strict=True)
    ]
    return frame.assign(age=labels).rename(columns={"age": "age group"})


def _sheets(results: StudyRun, tables: list[PricingTable]) -> Iterator[_Sheet]:
    present = results.table_names
    leading = {label_of(*results.data.populations[row][:2]) for row in leading_rows(results.data)}
    first = [table for table in tables if table.part == "portfolio" or table.label in leading]
    yield from _to_price_with(first, valuation_year(results))
    for name, column, title, holds in _OWN_TABLE:
        if name in present:
            yield _Sheet(
                title,
                holds,
                _by_age_and_year(results, results.table(name), column, as_modelled=False),
                "portfolio",
                True,
            )
    for name, (title, holds) in _TIDY.items():
        if name in present:
            yield _Sheet(title, holds, _tidy(results, name), name.partition("/")[0])
    grouped = "; each q is for a whole age group, so do not price on it" if (results.data.widths[:-1] > 1).any() else ""
    for name, column, title, holds in _AS_MODELLED:
        if name in present:
            frame = _by_age_and_year(results, results.table(name), column)
            yield _Sheet(title, holds + grouped * (column == "qx"), frame, name.partition("/")[0], True)
    yield _Sheet("Observed q", f"The data{grouped}", _by_age_and_year(results, results.data.to_frame(), "qx"))
    yield from _to_price_with([table for table in tables if table not in first], valuation_year(results))
    yield _Sheet("Settings", "Every setting and version, and the data's fingerprint", provenance(results))


def _named_apart(sheets: list[_Sheet]) -> Iterator[_Sheet]:
    """Each under a name of its own, and within Excel's rows."""
    taken = {"contents"}
    for sheet in sheets:
        for start in range(0, max(len(sheet.frame), 1), _MOST_ROWS):
            names = (sheet.title if n == 1 else f"{sheet.title[: _LONGEST_NAME - 4]} {n}" for n in range(1, 1000))
            title = next(name for name in names if name.casefold() not in taken)
            taken.add(title.casefold())
            yield sheet._replace(title=title, frame=sheet.frame.iloc[start : start + _MOST_ROWS])


def workbook(results: StudyRun) -> bytes:
    import xlsxwriter

    tables, missing = pricing_tables(results)
    warnings = gravest_first(as_notes(results.warnings))
    notes = [
        *(f"Warning: {text}" for text in warnings),
        *missing,
        *(in_words(n) for n in results.notes if n not in warnings),
    ]
    said = _Sheet(
        "Notes", "Warnings, and what was assumed", pd.DataFrame({"note": notes or ["There are no warnings."]})
    )
    sheets = list(_named_apart([said, *_sheets(results, tables)]))
    stamp = results.caveat(*results.parts)
    buffer = io.BytesIO()
    with xlsxwriter.Workbook(buffer, {"in_memory": True}) as book:
        heading = book.add_format({"bold": True, "bottom": 1})
        alarm = book.add_format({"bold": True, "font_color": _RED})
        _contents(book, results, sheets, missing, stamp)
        for own in sheets:
            sheet = book.add_worksheet(own.title)
            _write(sheet, own.frame, heading)
            sheet.freeze_panes(1, int(own.grid) * sum(isinstance(name, str) for name in own.frame))
            its = [f"Warning: {text}" for text in results.parts[own.part].warnings] if own.part else []
            if text := " ".join(filter(None, [stamp, *(() if own.grid else its)])):
                sheet.write_string(0, own.frame.shape[1] + 1, text, alarm)
            if its:
                _show(sheet, its, own.frame.shape[1] + 1)
    return buffer.getvalue()


def _where_to_start(results: StudyRun, sheets: list[_Sheet]) -> Iterator[tuple[str, str]]:
    if titles := [own.title for own in sheets if own.title.startswith("q ")]:
        yield (
            "To price with",
            f"The sheet “{titles[0]}”: q by single age and calendar year. Each population has a sheet like it, one by "
            "year of birth, and one of improvement factors.",
        )
    if own := own_table_in_words(results):
        yield "Your own table", f"{own} The lines below are of the population that it rests on."


def _contents(book: Any, results: StudyRun, sheets: list[_Sheet], missing: list[str], stamp: str) -> None:
    sheet = book.add_worksheet("Contents")
    bold, wrapped = (
        book.add_format({"bold": True, "valign": "top"}),
        book.add_format({"text_wrap": True, "valign": "top"}),
    )
    sheet.set_column(0, 0, 32)
    sheet.set_column(1, 1, 110)
    sheet.write_string(
        0, 0, f"{whom(results.data)}: {title_of(results.study.model)}", book.add_format({"bold": True, "font_size": 14})
    )
    if stamp:
        sheet.write_string(0, 2, stamp, book.add_format({"bold": True, "font_color": _RED}))
    lines = [*_where_to_start(results, sheets), *conclusion_of(results).by_heading().items()]
    lines += [("Missing", text) for text in missing]
    lines += [("Warnings", f"{len(results.warnings)}, on the sheet Notes. A red tab has one.")] * bool(results.warnings)
    for row, (caption, text) in enumerate(lines, 2):
        sheet.write_string(row, 0, caption, bold)
        sheet.write_string(row, 1, in_words(text), wrapped)
    first = len(lines) + 3
    sheet.write_string(first, 0, "Sheet", bold)
    sheet.write_string(first, 1, "What it holds", bold)
    for row, own in enumerate(sheets, first + 1):
        sheet.write_url(row, 0, f"internal:'{own.title}'!A1", string=own.title)
        sheet.write_string(row, 1, own.holds)


def _show(sheet: Any, warnings: list[str], column: int) -> None:
    """In a box beside the table, and as a comment on its first cell: a program finds no extra rows."""
    lines = sum(len(warning) // 80 + 2 for warning in warnings)
    size = {"width": 620, "height": 20 * lines + 10, "font": {"color": _RED}, "line": {"color": _RED}}
    sheet.insert_textbox(1, column, "\n\n".join(warnings), size)
    sheet.write_comment(0, 0, "\n\n".join(warnings), {"width": 620, "height": 20 * lines + 10})
    sheet.set_tab_color(_RED)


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
            elif isinstance(value, int | float) and value - value == 0:
                sheet.write_number(row, position, value)
        longest = max(len(text) for text in [str(name), *values[:500]] if isinstance(text, str))
        sheet.set_column(position, position, min(max(longest + 2, 11), 120 if name == "note" else 66))
