"""A user's labels reach the tables, the workbook, the CSV and the report as they were written."""

import csv
import io
from html import escape

import pandas as pd

import mortality_core as mc
from mortality_core._util.csv_file import csv_text
from mortality_core.reporting.exports.files import FILES
from mortality_core.reporting.view import View

LABELS = ["L'Aquila", "<=10k", "Plan A, old", "B", "B'", "<b>R&D</b>", "=1+1", 'the "new" plan']


def test_a_books_groups(tmp_path):
    book = pd.DataFrame({"sex": "M", "age": 70, "annual_amount": 100, "frequency": 12, "Plan ID": LABELS * 3})
    book.to_csv(tmp_path / "book.csv", index=False)
    results = mc.Study(
        data="usa",
        selection={"ages": (60, 99), "years": (2000, 2019), "sex": "male"},
        model="lc-poisson",
        book=str(tmp_path / "book.csv"),
        read_book={"columns": {"Plan ID": "group"}},
        pricing={"date": "2025-12-31", "by": "Plan ID", "paths": 200},
    ).run()
    assert set(results.table("book/groups")["Plan ID"]) == set(LABELS)
    workbook = io.BytesIO(FILES["workbook.xlsx"](results._run, View()))
    assert set(pd.read_excel(workbook, "Book by group", engine="openpyxl")["Plan ID"]) == set(LABELS)
    report = FILES["report.html"](results._run, View()).decode()
    assert all(f">{escape(text)}</t" in report for text in ["Plan ID", *LABELS])


def test_a_csv_guards_only_what_a_spreadsheet_would_run():
    text = csv_text(pd.DataFrame({"group": pd.Categorical(LABELS)}))
    assert [row[0] for row in csv.reader(io.StringIO(text))][1:] == [*LABELS[:6], "'=1+1", LABELS[7]]
