"""How a result shows itself in a notebook. Every text is escaped, since names come from users' files."""

from collections.abc import Iterable, Mapping, Sequence
from html import escape

from mortality_core._util.drawing.theme import ALERT

_LEFT = 'style="text-align:left"'
_WARNING = f'style="color:{ALERT};max-width:60em"'


def summary_html(
    title: str,
    facts: Mapping[str, object],
    notes: Iterable[str],
    warnings: Sequence[str] = (),
    table: Sequence[Sequence[str]] = (),
) -> str:
    """Return the title, the warnings, the facts, the other notes and a table as HTML. A heading is its first row."""
    facts = {**facts, "Notes": " ".join(note for note in notes if note not in warnings)}
    parts = [f"<p><strong>{escape(title)}</strong></p>"]
    parts += [f"<p {_WARNING}><strong>Warning:</strong> {escape(warning)}</p>" for warning in warnings]
    lines = [
        f"<tr><th {_LEFT}>{escape(name)}</th><td {_LEFT}>{escape(str(value))}</td></tr>"
        for name, value in facts.items()
        if value != ""
    ]
    parts.append(f"<table>{''.join(lines)}</table>")
    if table:
        heading, *rows = table
        parts.append(f"<table>{_row('th', heading)}{''.join(_row('td', row) for row in rows)}</table>")
    return f"<div>{''.join(parts)}</div>"


def _row(tag: str, cells: Sequence[str]) -> str:
    return "<tr>" + "".join(f"<{tag}>{escape(cell)}</{tag}>" for cell in cells) + "</tr>"
