"""A card on the page."""

from dash import html

from layouts.components import Figure, Table
from layouts.widgets import Component, attributes
from mortality_core.plots.card import Card


def card(content: Card) -> Component:
    formats = [*(("png", "svg") if content.figure else ()), *["csv"] * bool(content.numbers.size)]
    saves = [
        html.Button(
            kind.upper(),
            type="button",
            **attributes(data_save=kind, aria_label=f"{kind.upper()}: download {content.title}"),
        )
        for kind in formats
    ]
    parts: list[Component] = [
        html.Div([html.H2(content.title), html.Div(saves, className="saves")], className="card-head"),
        html.P(content.aid, className="aid"),
    ]
    if content.figure:
        parts.append(Figure(content.figure, content.title))
    elif content.numbers.size:
        parts += [html.P(content.stamp, className="stamp")] * bool(content.stamp) + [
            Table(content.shown, content.title)
        ]
        if hidden := len(content.whole_table) - len(content.shown):
            parts.append(html.P(f"{hidden:,} more rows are in the CSV.", className="aid"))
    return html.Section(parts, className="card wide" if content.wide else "card", **attributes(data_card=content.name))
