"""Some figures as one page of HTML that needs no network."""

from collections.abc import Sequence
from html import escape
from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from plotly.graph_objects import Figure

_STYLE = "body{font:15px system-ui,sans-serif;max-width:960px;margin:auto} p{background:#fdf3dc;padding:8px 12px}"
_CONFIG = {"displaylogo": False, "modeBarButtons": [["toImage", "resetScale2d"]], "toImageButtonOptions": {"scale": 2}}


def figure_page(title: str, figures: Sequence["Figure"], warnings: Sequence[str]) -> str:
    """Return the page, with the warnings above the figures."""
    body = [f"<p>{escape(warning)}</p>" for warning in warnings]
    body += [
        figure.to_html(full_html=False, include_plotlyjs=not position, config=_CONFIG)
        for position, figure in enumerate(figures)
    ]
    head = f'<meta charset="utf-8"><link rel="icon" href="data:,"><title>{escape(title)}</title><style>{_STYLE}</style>'
    return f'<!DOCTYPE html><html lang="en"><head>{head}</head><body>{"".join(body)}</body></html>'
