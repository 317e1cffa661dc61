"""The self-contained HTML report."""

import json
from datetime import date
from html import escape

import pandas as pd

from mortality_core.reporting.card import Card, cell_text
from mortality_core.reporting.exports.provenance import provenance
from mortality_core.reporting.exports.script import script
from mortality_core.reporting.pages import PAGES, cards_for, findings_of, warnings_for
from mortality_core.reporting.view import View
from mortality_core.study.study_run import StudyRun

_STYLE = """
body{font:15px/1.5 system-ui,sans-serif;color:#1c2430;max-width:62rem;margin:2rem auto;padding:0 1rem}
h2{border-bottom:1px solid #ccd3dc;margin-top:2.5rem}h3{margin-bottom:0}p{color:#4d5866}section{break-inside:avoid}
table{border-collapse:collapse;font-size:13px}td,th{border-bottom:1px solid #e2e6eb;padding:3px 10px;text-align:left}
td{overflow-wrap:anywhere}pre{background:#f3f5f8;padding:1rem;overflow:auto;font-size:12px}strong{color:#b3261e}
"""
_DRAW = """
for (const place of document.querySelectorAll('[data-figure]')) {
  const figure = JSON.parse(place.dataset.figure);
  Plotly.newPlot(place, figure.data, figure.layout, {displayModeBar: false, responsive: true});
}
"""


def report(results: StudyRun, view: View | None = None) -> str:
    from plotly.offline import get_plotlyjs

    view = view or View()
    body = [
        f"<h1>Mortality Lab report</h1><p>{escape(results.data.name)}: {escape(results.data.describe())}. "
        f"Written on {date.today()}.</p>",
        "<h2>Warnings and notes</h2><ul>",
        *(f"<li><strong>Warning:</strong> {escape(warning)}</li>" for warning in results.warnings),
        *(f"<li>{escape(note)}</li>" for note in results.notes or ["There are none."] if note not in results.warnings),
        "</ul>",
    ]
    for page in PAGES.values():
        part = page.part_for(results.study, view)
        if part is None or results.has(part):
            warnings = warnings_for(results, part, view) if part else []
            body.append(f"<h2>{escape(page.title)}</h2>")
            body += [f"<p><strong>Warning:</strong> {escape(warning)}</p>" for warning in warnings]
            body += [f"<p>{escape(text)}</p>" for text in (findings_of(results, part) if part else ())]
            body += map(_card, cards_for(page.name, results, view))
    body += [
        "<h2>Settings and versions</h2>",
        _table(provenance(results)),
        f"<h2>To reproduce</h2><pre>{escape(script(results.study, results.data))}</pre>",
    ]
    head = (
        '<meta charset="utf-8"><title>Mortality Lab report</title><link rel="icon" '
        f'href="data:,"><style>{_STYLE}</style>'
    )
    scripts = f"<script>{get_plotlyjs()}</script><script>{_DRAW}</script>"
    return f'<!doctype html><html lang="en"><head>{head}</head><body>{"".join(body)}{scripts}</body></html>'


def _card(card: Card) -> str:
    content = f'<div data-figure="{escape(json.dumps(card.figure))}"></div>' if card.figure else _table(card.shown)
    stamp = f" <strong>{escape(card.stamp)}</strong>" if card.stamp else ""
    return f"<section><h3>{escape(card.title)}</h3><p>{escape(card.aid)}{stamp}</p>{content}</section>"


def _table(frame: pd.DataFrame) -> str:
    head = "".join(f"<th>{escape(str(name))}</th>" for name in frame.columns)
    rows = ("".join(f"<td>{escape(cell_text(value))}</td>" for value in row) for row in frame.itertuples(index=False))
    return f"<table><tr>{head}</tr>" + "".join(f"<tr>{row}</tr>" for row in rows) + "</table>"
