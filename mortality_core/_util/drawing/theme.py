"""The one look of all figures. They are drawn for a light page; the dashboard's CSS recolours them for a dark one."""

from collections.abc import Sequence
from html import escape
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    import plotly.graph_objects as go

# After Okabe and Ito: distinct under colour blindness, and visible on light and dark.
PALETTE = ("#1f7fc4", "#d55e00", "#009e73", "#cc79a7", "#e69f00", "#56b4e9", "#8c6bb1", "#999933")
GREY, FAINT, GRID, ALERT = "#8a94a0", "rgba(138,148,160,0.35)", "rgba(138,148,160,0.22)", "#d8432f"
SEQUENTIAL = ("#fde725", "#7ad151", "#22a884", "#2a788e", "#414487", "#440154")
DIVERGING = ("#2166ac", "#67a9cf", "#f2f2f2", "#ef8a62", "#b2182b")
Figure = dict[str, Any]


def text(value: object) -> str:
    """Plotly reads a little HTML, so every label from a user passes through here."""
    return escape(str(value), quote=False)


def colours(names: Sequence[str], shown: Sequence[str]) -> dict[str, str]:
    """A name's colour follows its place among all names, unless a name shown before it has taken that one."""
    taken: dict[str, str] = {}
    for name in shown:
        start = names.index(name) % len(PALETTE)
        turn = [*PALETTE[start:], *PALETTE[:start]]
        taken[name] = next((colour for colour in turn if colour not in taken.values()), turn[0])
    return taken


def translucent(colour: str, alpha: float) -> str:
    return "rgba({},{},{},{})".format(*bytes.fromhex(colour[1:]), alpha)


def colour_scale(stops: Sequence[str]) -> list[list[Any]]:
    return [[n / (len(stops) - 1), colour] for n, colour in enumerate(stops)]


def colour_at(stops: Sequence[str], share: float) -> str:
    position = min(max(share, 0.0), 1.0) * (len(stops) - 1)
    left = min(int(position), len(stops) - 2)
    pairs = zip(bytes.fromhex(stops[left][1:]), bytes.fromhex(stops[left + 1][1:]), strict=True)
    return "#" + bytes(round(a + (b - a) * (position - left)) for a, b in pairs).hex()


def colour_bar(title: str, **settings: Any) -> dict[str, Any]:
    return {
        "title": {"text": text(title), "side": "right"},
        "thickness": 12,
        "outlinewidth": 0,
        "exponentformat": "e",
    } | settings


def axis(title: str, **settings: Any) -> dict[str, Any]:
    style = {"gridcolor": GRID, "zerolinecolor": FAINT, "exponentformat": "e", "hoverformat": ".5~g"}
    return {"title": {"text": text(title), "standoff": 6}} | style | settings


AGE, YEAR = axis("Age (years)"), axis("Year", tickformat="d", hoverformat="d")


def figure(traces: list[dict[str, Any]], x: dict[str, Any], y: dict[str, Any], **layout: Any) -> Figure:
    entries = sum(trace.get("showlegend", True) for trace in traces)
    base = {
        "xaxis": x,
        "yaxis": y,
        "height": 310 + 40 * (entries > 4),
        "margin": {"l": 66, "r": 14, "t": 28, "b": 48},
        "font": {"family": "system-ui, 'Segoe UI', sans-serif", "size": 12, "color": "#1c2430"},
        "paper_bgcolor": "#ffffff",
        "plot_bgcolor": "rgba(0,0,0,0)",
        "hovermode": "closest",
        "showlegend": entries > 1,
        "legend": {"orientation": "h", "x": 0, "y": 1.01, "yanchor": "bottom", "bgcolor": "rgba(0,0,0,0)"}
        | {"traceorder": "grouped", "tracegroupgap": 0},
    }
    # Only groups flow as words do; lone entries would all be as wide as the longest.
    grouped = [{"legendgroup": str(n)} | trace for n, trace in enumerate(traces)]
    return {"data": grouped, "layout": base | layout}


def titled(drawn: Figure, title: str) -> "go.Figure":
    """As plotly's own object, for use outside the dashboard, where a card has the title."""
    # Imported here, so that a fit that is never drawn does not wait for plotly.
    import plotly.graph_objects as go

    return go.Figure(drawn).update_layout(title=text(title), margin_t=90)


def stamp_note(stamp: str, *, inside: bool) -> dict[str, Any]:
    """A warning at the top right of the plot: inside it, or just above."""
    return {
        "text": text(stamp),
        "font": {"color": ALERT, "size": 11},
        "showarrow": False,
        "xref": "paper",
        "yref": "paper",
        "x": 1,
        "y": 1,
        "xanchor": "right",
        "yanchor": "top" if inside else "bottom",
        "bgcolor": "rgba(255,255,255,0.9)",
    }


def stamped(drawn: Figure, stamp: str) -> Figure:
    """With a warning inside the figure, so that it survives being saved as a picture."""
    note = stamp_note(stamp, inside=drawn["layout"]["showlegend"])
    return drawn | {"layout": drawn["layout"] | {"annotations": [*drawn["layout"].get("annotations", ()), note]}}
