"""A curve of spot rates from a file, which may hold many.

curve_cells         reads each cell as a number, a tenor or a date
curve_axes          finds the maturities, which run down or across
curve_tables        lists every series of numbers beside them, with its labels
curve_choice        settles which series is meant
curve_maturities    turns its maturities into years
curve_meaning       settles its kind, unit and compounding, by `curve_words` and `curve_rates`
"""

from dataclasses import replace

import numpy as np
import pandas as pd

from mortality_core._util.arrays import Bools, Floats
from mortality_core._util.errors import DataError, listing
from mortality_core._util.findings import Finding, FindingKind, Severity
from mortality_core.data.readers.answers import NeedsAnswer
from mortality_core.data.readers.cells.numbers import text_of
from mortality_core.data.readers.cells.sheet import Sheet, sheet_from_frame
from mortality_core.data.readers.formats.containers import Unpacker
from mortality_core.data.readers.read import Source, content_of
from mortality_core.pensions.discount import Discount
from mortality_core.pensions.reading.curve_answers import CurveAnswers
from mortality_core.pensions.reading.curve_axes import Evidence, axes_in
from mortality_core.pensions.reading.curve_cells import EMPTY, MISSING, NUMBER, TEXT, Grid, grid_of
from mortality_core.pensions.reading.curve_choice import Chooser
from mortality_core.pensions.reading.curve_maturities import answered_day, maturities_in_years, refuse_any
from mortality_core.pensions.reading.curve_meaning import DOUBTFUL_CURVE, Meaning
from mortality_core.pensions.reading.curve_rates import are_likely
from mortality_core.pensions.reading.curve_tables import Series, series_in
from mortality_core.pensions.reading.curve_words import departure_in
from mortality_core.rows.calendar import date_text
from mortality_core.rows.doubts import Doubt

_UNITS_IN_WORDS = {
    "fraction": "fractions",
    "percent": "per cent",
    "basis-points": "basis points",
    "discount-factor": "discount factors",
}
_KINDS_IN_WORDS = {"spot": "spot rates", "forward": "forward rates", "par": "par yields"}

CURVE_GAP = FindingKind(
    "curve-gap", Severity.CAUTION, "Book", "A curve lacks a rate at one of its table's maturities, and is interpolated."
)


def read_discount(source: Source, answers: CurveAnswers) -> Discount:
    """Return the curve in a file or a DataFrame, as spot rates that are compounded yearly."""
    return CurveReading(answers).read(source)


class CurveReading:
    """One reading of a curve.

    Even after a question, `choices` lists the file's sheets, names and dates where it has several, as far as the
    reading came, and `understood` has those that were taken.
    """

    def __init__(self, answers: CurveAnswers) -> None:
        self.answers = answers
        self._chooser = Chooser(answers)
        self.choices = self._chooser.choices
        self.understood = self._chooser.taken
        self.doubts: list[Doubt] = []
        self._notes: list[str] = []
        self._warnings: list[Finding] = []

    def read(self, source: Source) -> Discount:
        file, sheets = self._opened(source)
        found, notices = _curves_and_notices([grid_of(sheet, self.answers.decimal) for sheet in sheets])
        if not found:
            raise DataError(
                f"{file} has no curve. A curve is a column or a row of maturities, such as 1, 2, 5 or 6M, 10Y, "
                "with the spot rates beside it."
            )
        chosen = self._chooser.choose(file, found)
        series = chosen.series
        _check_width(series)
        times = maturities_in_years(series, self.answers, self._notes)
        used = np.flatnonzero(self._has_a_rate(series, times))
        used = used[np.argsort(times[used])]
        rows, times = series.rows[used], times[used]

        meaning = Meaning(chosen, rows, times, self.answers, notices)
        spots = meaning.spots()
        fault = (
            f"as a {meaning.unit.replace('-', ' ')}, the number gives no likely rate of interest. "
            "Check it, and the curve's unit"
        )
        refuse_any(series, rows, series.column, ~are_likely(spots), fault)
        meaning.check_forwards(spots)
        self._check_departure(meaning)
        self._check_lone_rows(series, found)
        self.doubts += meaning.doubts
        if self._chooser.unasked:
            self.doubts.append(Doubt(DOUBTFUL_CURVE, self._chooser.unasked))

        date = self._date_of(series)
        name = self._name_of(series, date)
        notes = (_note(name, meaning, spots), *self._notes, *_notes_on_the_rest(meaning))
        warnings = (*meaning.warnings, *self._warnings, *(doubt.as_warning() for doubt in self.doubts))
        return Discount(name, times, spots, notes, date=date, warnings=warnings)

    def _opened(self, source: Source) -> tuple[str, list[Sheet]]:
        """Return the source's name, and its sheets that are not empty."""
        if isinstance(source, pd.Series):
            source = source.rename_axis(source.index.name or "maturity").to_frame(source.name or "rate")
        if isinstance(source, pd.DataFrame):
            return "DataFrame", [_sheet_of_frame(source)] if source.size else []
        name, content = content_of(source)
        try:
            # A book may have been sent by mistake, so no message quotes the file's words.
            sheets = Unpacker(self.answers.encoding, [], is_personal=True).sheets(name, content)
        except NeedsAnswer as asked:
            question = f"{name} is not UTF-8. Is {asked.proposal} its encoding?"
            raise self.answers.ask(question, "encoding", asked.proposal) from None
        return name, [sheet for sheet in sheets if sheet.cells.size]

    def _has_a_rate(self, series: Series, times: Floats) -> Bools:
        """Return which rows are used. Where curves share their maturities, one may lack some of them."""
        grid, table = series.grid, series.table
        kinds = grid.kinds_at(series.rows, series.column)
        is_used = (kinds == NUMBER) & (times > 0)
        is_blank = np.isin(kinds, (EMPTY, MISSING)) & (times > 0)
        is_faulty = (kinds != NUMBER) & (times > 0)
        if len(table.rate_columns) > 1 or table.is_long:
            is_faulty &= ~is_blank
        refuse_any(series, series.rows, series.column, is_faulty, "the rate is missing, or not a number")
        if not is_used.any():
            raise DataError(f"{series.place} has no rate for a maturity above 0.")
        is_gap = is_blank & (times > times[is_used].min()) & (times < times[is_used].max())
        for is_lacking in (is_gap, is_blank & ~is_gap):
            if is_lacking.any():
                place = grid.place(series.rows[is_lacking.argmax()], series.column)
                years = listing((f"{time:.3g}" for time in times[is_lacking]), 4)
                lack = f"{place}: there is no rate at {years} years."
                if is_lacking is is_gap:
                    self._warnings.append(CURVE_GAP.found(f"{lack} The curve is interpolated there."))
                else:
                    self._notes.append(lack)
        return is_used

    def _check_lone_rows(self, series: Series, found: list[Series]) -> None:
        """Warn of a row that a slip in its labels may have parted from this curve, in a long table."""
        for other in found:
            is_lone = other.table is series.table and len(other.rows) == 1 and other.day == series.day
            if is_lone and other.maturities[0] not in series.maturities:
                place = other.grid.place(other.rows[0], other.column)
                fault = f"{place}: no other row has this row's labels, and the curve lacks its maturity. Check them."
                self._warnings.append(CURVE_GAP.found(fault))
                return

    def _check_departure(self, meaning: Meaning) -> None:
        """Raise a doubt about a shocked or real curve that the user did not choose."""
        series = meaning.series
        text = departure_in([text for texts in series.around for text in texts])
        if text and not (self.answers.name or self.answers.sheet):
            question = f"{series.place}: '{text}' suggests a shocked, real or inflation curve. Is that curve meant?"
            meaning.doubt(self.answers.ask(question, "name", series.name))

    def _date_of(self, series: Series) -> str | None:
        """Return the curve's date as 2024-12-31, if the user or the file leaves no doubt of it."""
        if self.answers.date and not series.day and "date" not in self.choices:
            return date_text(answered_day(self.answers.date))
        day = series.stated_day
        return day.label if day and day.is_sure else None

    def _name_of(self, series: Series, date: str | None) -> str:
        """Return the curve's place, with what tells it from the others in its file."""
        name = series.place
        if "name" in self.choices:
            name += f", '{series.name}'"
        if series.day or (date and not series.is_plain):
            name += f", {series.day.label if series.day else date}"
        return name


def _sheet_of_frame(frame: pd.DataFrame) -> Sheet:
    """Return a DataFrame as a sheet, without the numbers that pandas gives to its rows and columns."""
    if frame.columns.equals(pd.RangeIndex(frame.shape[1])):
        frame = frame.set_axis([""] * frame.shape[1], axis=1)
    whole = sheet_from_frame("DataFrame", "", frame)
    if any(frame.index.names) or not pd.api.types.is_integer_dtype(frame.index):
        return whole
    bare = replace(whole, cells=whole.cells[:, -frame.shape[1] :])
    if frame.index.equals(pd.RangeIndex(len(frame))):
        return bare
    # A filtered frame keeps its rows' old numbers. They are maturities only if no column has those.
    axes = axes_in(grid_of(bare, None)) if frame.shape[1] > 1 else []
    return bare if axes and axes[0].evidence > Evidence.PLACE else whole


def _curves_and_notices(grids: list[Grid]) -> tuple[list[Series], list[str]]:
    """Return the series of all sheets, and the texts of the sheets that have none."""
    by_grid = {grid: series_in(grid) for grid in grids}
    found = [series for in_grid in by_grid.values() for series in in_grid]
    # Numbers in no order, or beside dates, are a curve only for want of a better one.
    likely = [series for series in found if series.table.axis.evidence > Evidence.PLACE]
    notices = [
        text_of(cell) for grid in grids if not by_grid[grid] for cell in grid.cells[grid.kinds == TEXT][:200].tolist()
    ]
    return likely or [series for series in found if series.is_plain or len(grids) == 1], notices


def _check_width(series: Series) -> None:
    """Refuse rates that a decimal comma has split in two, in a file whose cells commas separate."""
    grid, table = series.grid, series.table
    if grid.sheet.separator != "," or grid.is_turned or table.rows[0] == 0 or len(table.rate_columns) < 2:
        return
    last = table.rate_columns[-1]
    has_no_header = (grid.kinds_at(slice(table.rows[0]), last) == EMPTY).all()
    if has_no_header and not np.nansum(grid.numbers_at(table.rows, last) % 1):
        fault = "there are more cells than the header has, as from a decimal comma. Save it with semicolons"
        refuse_any(series, table.rows, last, grid.kinds_at(table.rows, last) == NUMBER, fault)


def _note(name: str, meaning: Meaning, spots: Floats) -> str:
    """Return a note on how the curve was read, with rates by which a user can check it."""
    times = meaning.times
    checks = []
    for position in (0, *np.flatnonzero(times == 10), -1):
        noun = "year" if times[position] == 1 else "years"
        checks.append(f"{spots[position]:.3%} at {times[position]:g} {noun}")
    *first, last = dict.fromkeys(checks)
    shown = f"{', '.join(first)} and {last}" if first else last
    unit = _UNITS_IN_WORDS[meaning.unit]
    if (meaning.kind, meaning.compounding) == ("spot", "yearly") or meaning.unit == "discount-factor":
        return f"{name} is read as {unit}. Its spot rates are compounded yearly: {shown}."
    return (
        f"{name} is read as {_KINDS_IN_WORDS[meaning.kind]} in {unit}, with {meaning.compounding} compounding. "
        f"As spot rates that are compounded yearly, they are {shown}."
    )


def _notes_on_the_rest(meaning: Meaning) -> list[str]:
    """Return notes on the columns that bear the curve out, and on the rows that are no part of it."""
    series = meaning.series
    notes = []
    if meaning.agrees_with:
        notes.append(f"The spot rates agree with {' and '.join(repr(name) for name in meaning.agrees_with)}.")
    labels = [series.grid.text(row, series.table.axis.column) for row in series.table.other_rows[:100].tolist()]
    if any(labels):
        notes.append(f"These are not maturities, and are passed over: {listing(dict.fromkeys(filter(None, labels)))}.")
    return notes
