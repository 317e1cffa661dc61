"""A card on the page."""

from dash import dcc, html

from layouts.widgets import Component, attributes, table
from mortality_core.plots.card import Card

_GRAPH = {"displayModeBar": False, "responsive": True}


def card(content: Card) -> Component:
    formats = [*(("png", "svg") if content.figure else ()), *["csv"] * bool(content.numbers.size)]
    saves = [html.Button(kind.upper(), type="button", **attributes(data_save=kind, aria_label=f"{kind.upper()}: download {content.title}")) for kind in formats]
    parts = [html.Div([html.H2(content.title), html.Div(saves, className="saves")], className="card-head"), html.P(content.aid, className="aid")]
    if content.figure:
        graph = dcc.Graph(figure=content.figure, config=_GRAPH, style={"height": content.figure["layout"]["height"]})  # type: ignore[arg-type]
        parts.append(html.Div(graph, role="img", **attributes(aria_label=content.title)))
    elif content.numbers.size:
        parts += [html.P(content.stamp, className="stamp")] * bool(content.stamp) + [table(content.shown, content.title)]
        if hidden := len(content.whole_table) - len(content.shown):
            parts.append(html.P(f"{hidden:,} more rows are in the CSV.", className="aid"))
    return html.Section(parts, className="card wide" if content.wide else "card", **attributes(data_card=content.name))
