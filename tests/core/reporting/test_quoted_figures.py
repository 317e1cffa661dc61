"""Each figure on the workbook's first sheet is on a sheet that its line names."""

import io
import re
from pathlib import Path

import openpyxl
import pytest

import mortality_core as mc
from mortality_core.reporting.exports import workbook
from mortality_core.reporting.exports.files import FILES
from mortality_core.reporting.view import View

NUMBER = re.compile(r"(?<![\w.])e?(\d[\d,]*\d|\d)(?:\.(\d+))?(%?)")
TERMS = {"age": 65, "year": 2027, "cohort": True, "paths": 200, "interest": 0.035}
CONTEST = {"models": ["lc-poisson", "cbd"], "value_dates": 1}
FEMALES = {"sex": "female"}
STUDIES = {
    "auto, both sexes": {"model": "auto", "summary": True},
    "auto with a contest": {"model": "auto", "summary": True, "valuation": TERMS, "validation": CONTEST},
    "plain, no summary": {"model": "cbd", "selection": FEMALES, "valuation": TERMS, "validation": CONTEST},
    "a forecast alone": {"model": "auto", "auto_rule": 2, "selection": FEMALES, "fit": {"year_weights": {2015: 0.4}}},
    "the first rule": {"model": "auto", "auto_rule": 1, "selection": FEMALES},
    "an average": {"model": "weighted:cbd+lc-poisson", "selection": FEMALES, "fit": {"exclude_years": [2020]}},
    "pension, portfolio and book": {
        "model": "lc-poisson",
        "valuation": TERMS,
        "records": "sample",
        "book": "sample",
        "pension": {"member": "female", "months": 6},
        "pricing": {"date": "2025-12-31", "paths": 200},
    },
}


@pytest.fixture(autouse=True)
def no_tables_to_price_with(monkeypatch):
    """They take most of a workbook's time, and the first sheet quotes nothing from them."""
    monkeypatch.setattr(workbook, "pricing_tables", lambda results: ([], []))


def opened(results):
    book = openpyxl.load_workbook(io.BytesIO(FILES["workbook.xlsx"](results._run, View())), read_only=True)
    rows = [row[:2] for row in book["Contents"].values]
    return book, dict(rows[2 : rows.index(("Sheet", "What it holds")) - 1])


def figures_in(text):
    """Yield each figure as it is written, with its value and half of its last digit."""
    for found in NUMBER.finditer(text):
        whole, decimals, per_cent = found.groups("")
        scale = 0.01 if per_cent else 1
        yield found[0], float(f"{whole.replace(',', '')}.{decimals}0") * scale, 0.5 * 10 ** -len(decimals) * scale


def numbers_on(sheet):
    for row in sheet.values:
        for cell in row:
            if isinstance(cell, str):
                yield from (value for _, value, _ in figures_in(cell))
            elif cell is not None:
                yield abs(cell)


def untraced(book, text):
    """Return a line's figures that are on none of the sheets that it names."""
    prose, _, sources = text.partition("Figures: ")
    held = [number for title in re.findall("“(.*?)”", sources) for number in numbers_on(book[title])]
    # These two say what the figures are.
    prose = prose.replace("95% band", "").replace("pays 1 a year", "")
    return [text for text, value, half in figures_in(prose) if not any(abs(value - one) <= half for one in held)]


@pytest.mark.parametrize("settings", STUDIES.values(), ids=STUDIES)
def test_each_quoted_figure_is_on_a_sheet_that_its_line_names(settings):
    data = mc.load("usa").select(ages=(60, 90), years=(2002, 2022))
    book, lines = opened(mc.Study(horizon=2, **settings).run(data))
    model = lines.pop("Model")
    assert ("26 countries" in model) == ("manual" in model)
    if "Warnings" in lines:
        warnings = [note for note, *_ in book["Notes"].values if note.startswith("Warning: ")]
        assert lines.pop("Warnings").startswith(f"{len(warnings)}, ")
    assert {caption: untraced(book, text) for caption, text in lines.items()} == {caption: [] for caption in lines}

    if "validation" in settings:
        quoted = "Quoted backtest" if settings.get("summary") else "Backtest of values"
        assert f"“{quoted}”" in lines["On these data"]
        holds = {row[0]: row[1] for row in book["Contents"].values}["Backtest of values"]
        assert ("not the one quoted" in holds) == (quoted != "Backtest of values")


@pytest.mark.parametrize("archive", ["1/results.zip", "2/results.zip", "3/results.zip"])
def test_older_results_name_their_sheets_or_say_what_they_lack(archive):
    book, lines = opened(mc.Results.load(Path(__file__).parents[2] / "formats" / archive))
    for caption in lines.keys() - {"Model", "Warnings"}:
        assert "Run the study again" in lines[caption] or not untraced(book, lines[caption]), lines[caption]
