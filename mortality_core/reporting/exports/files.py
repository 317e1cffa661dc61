"""Every file that a result can be taken away as, by name."""

from collections.abc import Callable

from mortality_core._util.csv_file import csv_text
from mortality_core.reporting.exports.board import board_of
from mortality_core.reporting.exports.report import report
from mortality_core.reporting.exports.script import script
from mortality_core.reporting.exports.workbook import workbook
from mortality_core.reporting.exports.xtbml import xtbml
from mortality_core.reporting.view import View
from mortality_core.study.inputs import inputs_to_archive
from mortality_core.study.storage import results_to_bytes
from mortality_core.study.study_run import StudyRun

FILES: dict[str, Callable[[StudyRun, View], bytes]] = {
    "workbook.xlsx": lambda results, view: workbook(results),
    "report.html": lambda results, view: report(results, view).encode(),
    "xtbml.zip": lambda results, view: xtbml(results),
    "results.zip": lambda results, view: results_to_bytes(results),
    "study.json": lambda results, view: results.study.to_json().encode(),
    "study.py": lambda results, view: script(results.study, results.data).encode(),
    "data.zip": lambda results, view: inputs_to_archive(results.data, results.inputs),
}
# With those that only some results have.
ALL_FILES = FILES | {"board.html": lambda results, view: board_of(results).encode()}
# The parts that a file needs. A file that is not listed needs them all.
PARTS_NEEDED = {
    "board.html": ("year_end",),
    "study.json": (),
    "study.py": (),
    "data.zip": (),
    "xtbml.zip": ("forecast", "tables", "portfolio"),
}


def table_csv(results: StudyRun, name: str) -> str:
    """Return one of the results' tables as CSV, with its part's caveat as a last column."""
    part, _, _ = name.partition("/")
    return csv_text(results.table(name), results.caveat(part))
