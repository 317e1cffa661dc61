"""The report's HTML: its style, and the markup of prose, cards and tables. All text is escaped here."""

import json
from collections.abc import Iterable
from html import escape

import pandas as pd

from mortality_core.reporting.card import Card, cell_text
from mortality_core.reporting.typesetting import SERIF, as_html, for_people, is_formula

# The width between A4's margins, in CSS pixels.
_WIDTH = 680
_STYLE = f"""
@page{{size:A4;margin:18mm 15mm;@bottom-right{{content:counter(page) " / " counter(pages);font:9pt sans-serif}}}}
body{{font:10.5pt/1.45 system-ui,sans-serif;color:#1c2430;width:{_WIDTH}px;margin:2rem auto}}
h1{{font-size:19pt;line-height:1.2;margin-bottom:4px}}h2{{border-bottom:1px solid #ccd3dc;margin-top:2rem}}
h3{{margin:1.1rem 0 0;font-size:11pt}}
h2,h3,h2+p{{break-after:avoid}}p{{margin:.4rem 0}}.aid{{color:#4d5866;font-size:9.5pt}}
section,tr,.sign{{break-inside:avoid}}section.long{{break-inside:auto}}a{{color:#125e9e}}
table{{border-collapse:collapse;width:100%;font-size:8.5pt;font-variant-numeric:tabular-nums}}
td,th{{border-bottom:1px solid #e2e6eb;padding:2px 5px;text-align:left;vertical-align:top}}
td.text{{overflow-wrap:anywhere}}td.figure{{white-space:nowrap}}
pre{{background:#f3f5f8;padding:.7rem;white-space:pre-wrap;overflow-wrap:anywhere;font-size:8.5pt}}
strong{{color:#b3261e}}dt{{font-weight:600;margin-top:.5rem}}dd{{margin:0}}li{{overflow-wrap:anywhere}}
var,sub,sup,.formula{{font-family:{SERIF}}}.formula{{text-align:center;font-size:12pt}}sub,sup{{line-height:0}}
.sign td{{height:2.6rem;width:25%;border:1px solid #ccd3dc}}@media print{{body{{margin:0}}}}
"""
_DRAW = f"""
for (const place of document.querySelectorAll('[data-figure]')) {{
  const {{data, layout}} = JSON.parse(place.dataset.figure);
  Plotly.newPlot(place, data, {{width: {_WIDTH}, ...layout}}, {{displayModeBar: false}});
}}
"""
# A table with more rows may break across pages, and a cell with more characters may break anywhere.
_LONG_TABLE = 20
_LONG_CELL = 30


def document(title: str, subtitle: str, sections: dict[str, str]) -> str:
    """Return the whole page, with plotly inside it. The subtitle and the sections' bodies are HTML already.

    The list of contents follows the first section.
    """
    links = []
    bodies = []
    for number, (heading, body) in enumerate(sections.items(), 1):
        links.append(f'<li><a href="#s{number}">{escape(heading)}</a></li>')
        bodies.append(f'<h2 id="s{number}">{number}. {escape(heading)}</h2>{body}')
    bodies.insert(1, f"<section><h3>Contents</h3><ol>{''.join(links)}</ol></section>")
    return page(title, f'<h1>{escape(title)}</h1><p class="aid">{subtitle}</p>{"".join(bodies)}')


def page(title: str, body: str, further_style: str = "") -> str:
    """Return a whole page around this HTML, with plotly inside it."""
    from plotly.offline import get_plotlyjs

    style = f"<style>{_STYLE}{further_style}</style>"
    head = f'<meta charset="utf-8"><title>{escape(title)}</title><link rel="icon" href="data:,">{style}'
    scripts = f"<script>{get_plotlyjs()}</script><script>{_DRAW}</script>"
    return f'<!doctype html><html lang="en"><head>{head}</head><body>{body}{scripts}</body></html>'


def paragraph(text: str) -> str:
    return f"<p>{as_html(text)}</p>"


def alarm(caption: str, text: str) -> str:
    """Return a paragraph that opens with a caption in red."""
    return f"<p><strong>{escape(caption)}:</strong> {as_html(text)}</p>"


def stamp(caveat: str) -> str:
    """Return a caveat in red, to follow other text, or nothing if there is none."""
    return f" <strong>{as_html(caveat)}</strong>" if caveat else ""


def bullets(texts: Iterable[str]) -> str:
    items = "".join(f"<li>{as_html(text)}</li>" for text in texts)
    return f"<ul>{items}</ul>" if items else ""


def definitions(texts: dict[str, str]) -> str:
    """Return each text under its heading."""
    items = "".join(f"<dt>{escape(heading)}</dt><dd>{as_html(text)}</dd>" for heading, text in texts.items())
    return f"<dl>{items}</dl>"


def code(source: str) -> str:
    return f"<pre>{escape(source)}</pre>"


def card_section(card: Card) -> str:
    card = for_people(card)
    content = ""
    if card.figure:
        content += f'<div data-figure="{escape(json.dumps(card.figure))}"></div>'
    if card.shows_a_table:
        content += table(card.shown)
    section_class = ' class="long"' if not card.figure and len(card.shown) > _LONG_TABLE else ""
    heading_class = " class=formula" if is_formula(card.title) else ""
    heading = f"<h3{heading_class}>{as_html(card.title)}</h3>"
    aid = f'<p class="aid">{as_html(card.aid)}{stamp(card.stamp)}</p>'
    return f"<section{section_class}>{heading}{aid}{content}</section>"


def table(frame: pd.DataFrame) -> str:
    head = "".join(f"<th>{escape(str(name))}</th>" for name in frame.columns)
    rows = "".join(f"<tr>{''.join(map(_cell, row))}</tr>" for row in frame.itertuples(index=False))
    return f"<table><thead><tr>{head}</tr></thead><tbody>{rows}</tbody></table>"


def _cell(value: object) -> str:
    text = cell_text(value)
    if not isinstance(value, str):
        return f"<td class=figure>{escape(text)}</td>"
    if len(text) > _LONG_CELL:
        return f"<td class=text>{escape(text)}</td>"
    return f"<td>{escape(text)}</td>"
