"""CSV, TSV and spaced text."""

import csv
import io
import re
from collections import Counter

from mortality_core._util.errors import DataError
from mortality_core.data.readers.cells.sheet import Sheet, sheet_from_rows
from mortality_core.data.readers.limits import check_table_size

_SAMPLE_LINES = 300
_SPACED_CELL = re.compile(r'"([^"]*)"|(\S+)')
_ALIGNED = re.compile(r"\s{2,}|\t")


def read_text(name: str, text: str) -> Sheet:
    start = text[:1000].lstrip().lower()
    if start.startswith("<") and re.search(r"<(!doctype html|html|head|body|script|meta|table)", start):
        raise DataError(
            f"{name}: this is a web page, not data. The site may have asked for a login; download the file again."
        )
    if start.startswith(("<?xml", "%pdf")):
        raise DataError(f"{name} is PDF, or XML of an unknown kind. Save the table as CSV or Excel.")
    text = with_plain_line_ends(text)
    sample = [line for line in text[:400_000].split("\n")[:_SAMPLE_LINES] if line.strip()]
    if not sample:
        raise DataError(f"{name} is empty.")
    hint = re.fullmatch(r'"?sep=(.)"?', sample[0].strip(" "))
    separator = hint[1] if hint and hint[1] != '"' else _separator(sample)
    columns = 1 if separator == " " else 1 + sample[-1].count(separator)
    check_table_size(name, text.count("\n"), columns)
    rows = _spaced_rows(text, sample) if separator == " " else delimited_rows(name, text, separator)
    return sheet_from_rows(name, "", _unpacked_dimensions(rows), separator=separator)


def with_plain_line_ends(text: str) -> str:
    return text.replace("\r\n", "\n").replace("\r", "\n")


def _separator(lines: list[str]) -> str:
    """Return the mark that cuts the most lines into the same number of cells.

    Marks that numbers never hold come first.
    """

    def agreement(separator: str) -> float:
        if separator == " ":
            rows = [line.split() for line in lines if re.search(r"\d\s+\S|\s\d", line)]
        else:
            try:
                rows = list(csv.reader(lines, delimiter=separator, skipinitialspace=True))
            except csv.Error:
                return 0
            # A mark inside a quoted cell leaves the quotes in the pieces.
            rows = [row for row in rows if row and ',"' not in row[0]]
        counts = Counter(len(row) for row in rows if len(row) > 1)
        return max(counts.values(), default=0) / len(lines)

    shares = {separator: agreement(separator) for separator in ("\t", ";", "|", ",", " ")}
    middle_line = re.sub(r'"[^"]*"', "x", lines[len(lines) // 2])
    if shares[" "] >= shares[","] and not re.search(r"[^\d\s],|,\D|,\d+,", middle_line):
        # Every comma sits inside a number of its own, so it is a decimal or thousands mark.
        shares[","] = 0
    return next(separator for separator, share in shares.items() if share >= 0.7 * max(shares.values()))


def delimited_rows(name: str, text: str, separator: str) -> list[list[str]]:
    reader = csv.reader(io.StringIO(text), delimiter=separator, skipinitialspace=True)
    try:
        return list(reader)
    except csv.Error:
        raise DataError(
            f"{name}, row {reader.line_num}: a quotation mark is opened and never closed, or a cell is far too long."
        ) from None


def _spaced_rows(text: str, sample: list[str]) -> list[list[str]]:
    """Cut the lines at every space, or only at runs of spaces if the sample's lines agree better that way."""
    lines = text.split("\n")
    if '"' in text:
        return [[quoted or bare for quoted, bare in _SPACED_CELL.findall(line)] for line in lines]
    widths = Counter(len(line.split()) for line in sample)
    aligned = Counter(len(_ALIGNED.split(line.strip())) for line in sample)
    width, count = widths.most_common(1)[0]
    columns, agreeing = aligned.most_common(1)[0]
    if columns > 2 and (agreeing > count or (agreeing == count and columns < width)):
        return [_ALIGNED.split(line.strip()) for line in lines]
    rows = [line.split() for line in lines]
    # A title is prose, not cells.
    for number, row in enumerate(rows[:30]):
        if len(row) > width or ", " in lines[number]:
            rows[number] = [lines[number]]
    return rows


def _unpacked_dimensions(rows: list[list[str]]) -> list[list[str]]:
    """Split the first column of Eurostat's TSV, which packs its dimensions as in 'freq,sex,age,geo\\TIME_PERIOD'."""
    first = next((row[0] for row in rows[:20] if row and re.search(r",.*\\time", row[0], re.IGNORECASE)), None)
    if first is None:
        return rows
    return [[*row[0].partition("\\")[0].split(","), *row[1:]] if row else row for row in rows]
