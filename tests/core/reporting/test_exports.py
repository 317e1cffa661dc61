"""The files that results are taken away as."""

import copy
import dataclasses
import html
import io
import json
import re

import numpy as np
import openpyxl
import pandas as pd
import pytest

import mortality_core as mc
from mortality_core._util.findings import Concerns, Finding, Severity
from mortality_core.data.mortality_data import SIMULATED_NOTICE
from mortality_core.fitting import estimators
from mortality_core.reporting.exports.files import FILES, table_csv
from mortality_core.reporting.pages import PAGES
from mortality_core.reporting.view import View
from mortality_core.reporting.wording import in_words


@pytest.fixture(scope="module")
def contest(small):
    validation = {"models": ["additive", "cfm"], "train": 10, "horizon": 10, "value_dates": 0}
    return mc.Study(model="additive", horizon=2, validation=validation).run(small)


def test_a_fit_that_did_not_converge_says_so_everywhere(small, monkeypatch):
    solve = estimators.minimise
    monkeypatch.setattr(estimators, "minimise", lambda *a: solve(*a)._replace(converged=np.zeros(1, dtype=bool)))
    results = mc.Study(model="cfm", validation={"models": "cfm"}, valuation={"paths": 200}).run(small)
    caveat = results._run.caveat("fit")
    assert "cfm" in caveat
    for page in ("fit", "forecast", "validation", "map", "tables"):
        for figure in results.figures(page).values():
            assert figure.layout.annotations[-1].text == caveat
    assert all(caveat in table_csv(results._run, name) for name in results.table_names if len(results.table(name)))
    note = mc.values(mc.forecast("cfm", small)).attrs["notes"][0]
    assert (note.code, note.concerns.models) == ("not-converged", ("cfm",))


def test_workbook_and_report_carry_warnings_beside_the_numbers(pandemic, tmp_path):
    results = mc.Study(model="lc-poisson", valuation={"cohort": True, "paths": 200}).run(pandemic)
    (warning,) = results.warnings
    assert warning.code == "shock"
    results.save(tmp_path / "results.zip")
    opened = mc.Results.load(tmp_path / "results.zip")
    assert opened.table("tables/values").attrs["warnings"] == [warning]
    assert opened.table("fit/rates").attrs["warnings"] == []
    book = openpyxl.load_workbook(io.BytesIO(FILES["workbook.xlsx"](opened._run, View())))
    marked = {sheet.title for sheet in book if sheet["A1"].comment and warning in sheet["A1"].comment.text}
    assert {"Values", "Life table", "Projected q"} <= marked and not marked & {"Fitted q", "Observed q"}
    assert book["Notes"]["A2"].value == next(book["Values"].values)[-1] == f"Warning: {warning}"
    assert next(book["Projected q"].values)[-1] == 2041
    assert sections_with(warning, opened._run) == {"Conclusion", "Forecast and values"}


def sections_with(finding, run):
    """Return the headings of the report's sections that print this warning or note."""
    report = FILES["report.html"](run, View()).decode().partition("<script>")[0]
    sections = re.split(r'<h2 id="s\d+">\d+\. ', html.unescape(report))
    return {section.partition("<")[0] for section in sections if in_words(finding) in section}


@pytest.mark.parametrize(
    ("code", "severity", "models", "sections"),
    [
        ("failed-on-a-fold", Severity.CAUTION, ("cfm",), set()),
        ("failed-on-a-fold", Severity.CAUTION, ("additive", "cfm"), {"Backtest"}),
        ("sits-out", Severity.CAUTION, (), {"Backtest"}),
        ("few-cells-decide", Severity.CAUTION, ("cfm",), {"Backtest"}),
        ("shock-decides", Severity.SERIOUS, ("cfm",), {"Backtest"}),
        ("note", Severity.NOTE, ("cfm",), set()),
        ("note", Severity.NOTE, ("additive",), {"Limits"}),
    ],
)
def test_the_report_leaves_out_what_concerns_rivals_alone(contest, code, severity, models, sections):
    finding = Finding("No word here names a model.", code=code, severity=severity, concerns=Concerns(models=models))
    run = copy.copy(contest._run)
    part = run.parts["validation"]
    facts = part.facts.but(warnings=[] if severity == Severity.NOTE else [finding], notes=[finding])
    run.parts = run.parts | {"validation": dataclasses.replace(part, facts=facts)}
    assert sections_with(finding, run) == sections


def test_the_script_and_the_json_give_the_same_numbers(results, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "data.zip").write_bytes(FILES["data.zip"](results._run, View()))
    names = {}
    exec(results.to_python(), names)
    again = mc.Study.from_json(results.study.to_json()).run()
    for name in ("tables/values", "forecast/rates", "validation/scores"):
        pd.testing.assert_frame_equal(again.table(name), results.table(name), check_exact=True)
    pd.testing.assert_frame_equal(names["values"], results.table("tables/values"), check_exact=True)
    assert (
        names["backtest"].scores()["crps"].tolist()
        == results.table("validation/scores").query("scale == 'q' and by == 'total'")["crps"].tolist()
    )


def test_the_workbook_holds_numbers_and_text_only(results):
    book = openpyxl.load_workbook(io.BytesIO(FILES["workbook.xlsx"](results._run, View())))
    assert {cell.data_type for sheet in book for row in sheet.iter_rows() for cell in row} <= {"n", "s", "b"}
    header, first = (list(row) for row in list(book["Projected q"].values)[:2])
    assert (header[:4], first[:3]) == (["population", "sex", "age", 2020], ["=1+1", "male", 60])
    assert first[3] == pytest.approx(results.table("forecast/rates")["qx"][0], rel=1e-14)
    assert all(SIMULATED_NOTICE in next(sheet.values)[-1] for sheet in book)
    assert ("fingerprint", results.data.fingerprint) in [row[:2] for row in book["Settings"].values]


def test_csv_guards_formulas_and_reads_back(results):
    text = table_csv(results._run, "forecast/rates")
    assert text.splitlines()[1].startswith("'=1+1,male,2020,60,") and SIMULATED_NOTICE in text
    assert "=1+1" in mc.read(pd.read_csv(io.StringIO(text))[["population", "year", "age", "qx"]]).labels


def test_the_report_and_figures_keep_names_as_text(results):
    report = FILES["report.html"](results._run, View()).decode().partition("<script>")[0]
    assert "<b>x</b>" not in report and "</script>" not in report and "&lt;b&gt;x&lt;/b&gt;" in report
    assert all(
        part in report
        for part in (results.data.fingerprint, "forecast.jump_off", "mean:2", mc.__version__, SIMULATED_NOTICE)
    )
    for page in PAGES.keys() - {"portfolio", "factors", "pension", "book", "year-end", "compare"}:
        for figure in results.figures(page).values():
            assert "<b>" not in json.dumps(figure.to_dict()["data"])
