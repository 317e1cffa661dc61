"""The one look of all figures. They are drawn for a light page; the dashboard's CSS recolours them for a dark one."""

from collections.abc import Callable, Sequence
from html import escape
from typing import TYPE_CHECKING, Any

from mortality_core._util.messages import Message

if TYPE_CHECKING:
    import plotly.graph_objects as go

# After Okabe and Ito: distinct under colour blindness, and visible on light and dark.
PALETTE = ("#1f7fc4", "#d55e00", "#009e73", "#cc79a7", "#e69f00", "#56b4e9", "#8c6bb1", "#999933")
GREY = "#8a94a0"
FAINT = "rgba(138,148,160,0.35)"
GRID = "rgba(138,148,160,0.22)"
ALERT = "#d8432f"
SEQUENTIAL = ("#fde725", "#7ad151", "#22a884", "#2a788e", "#414487", "#440154")
DIVERGING = ("#2166ac", "#67a9cf", "#f2f2f2", "#ef8a62", "#b2182b")
# A legend with more entries than this takes a second line.
_ENTRIES_ON_A_LINE = 4

Figure = dict[str, Any]


def text(value: object) -> str:
    """Return a label that plotly shows as it is written. A message keeps its marked fields.

    Plotly reads a little HTML, so every label from a user passes through here.
    """
    if not isinstance(value, Message):
        return escape(str(value), quote=False)
    return Message(*(piece._replace(text=text(piece.text), on_a_page=text(piece.on_a_page)) for piece in value.pieces))


def with_messages_as(convert: Callable[[Message], str], content: Any) -> Any:
    """Return a copy of a figure, or of a part of one, in which `convert` has turned each message into text."""
    if isinstance(content, Message):
        return convert(content)
    if isinstance(content, dict):
        return {key: with_messages_as(convert, value) for key, value in content.items()}
    # Lists of numbers are long, and hold no message.
    if isinstance(content, list) and content and isinstance(content[0], str | dict):
        return [with_messages_as(convert, value) for value in content]
    return content


def colours(names: Sequence[str], shown: Sequence[str]) -> dict[str, str]:
    """Return a colour for each name that is shown.

    A name's colour follows its place among all the names, unless a name shown before it has taken that one.
    """
    taken: dict[str, str] = {}
    for name in shown:
        start = names.index(name) % len(PALETTE)
        by_preference = [*PALETTE[start:], *PALETTE[:start]]
        free = [colour for colour in by_preference if colour not in taken.values()]
        taken[name] = free[0] if free else by_preference[0]
    return taken


def translucent(colour: str, alpha: float) -> str:
    """Return a colour such as '#1f7fc4' with this opacity."""
    red, green, blue = bytes.fromhex(colour[1:])
    return f"rgba({red},{green},{blue},{alpha})"


def colour_scale(stops: Sequence[str]) -> list[list[Any]]:
    """Return plotly's colour scale through these evenly spaced colours."""
    return [[position / (len(stops) - 1), colour] for position, colour in enumerate(stops)]


def colour_at(stops: Sequence[str], share: float) -> str:
    """Return the colour that lies this share of the way along a scale."""
    position = min(max(share, 0.0), 1.0) * (len(stops) - 1)
    left = min(int(position), len(stops) - 2)
    channels = zip(bytes.fromhex(stops[left][1:]), bytes.fromhex(stops[left + 1][1:]), strict=True)
    return "#" + bytes(round(start + (end - start) * (position - left)) for start, end in channels).hex()


def colour_bar(title: str, **settings: Any) -> dict[str, Any]:
    return {
        "title": {"text": text(title), "side": "right"},
        "thickness": 12,
        "outlinewidth": 0,
        "exponentformat": "e",
        **settings,
    }


def axis(title: str, **settings: Any) -> dict[str, Any]:
    return {
        "title": {"text": text(title), "standoff": 6},
        "gridcolor": GRID,
        "zerolinecolor": FAINT,
        "exponentformat": "e",
        "hoverformat": ".5~g",
        **settings,
    }


AGE = axis("Age (years)")
YEAR = axis("Year", tickformat="d", hoverformat="d")


def vertical_line(x: float) -> dict[str, Any]:
    """Return the shape of a dotted line from the bottom of a plot to its top."""
    return {"type": "line", "x0": x, "x1": x, "yref": "paper", "y0": 0, "y1": 1, "line": _dotted()}


def horizontal_line(y: float) -> dict[str, Any]:
    """Return the shape of a dotted line from the left of a plot to its right."""
    return {"type": "line", "xref": "paper", "x0": 0, "x1": 1, "y0": y, "y1": y, "line": _dotted()}


def _dotted() -> dict[str, Any]:
    return {"color": GREY, "width": 1, "dash": "dot"}


def figure(traces: list[dict[str, Any]], x: dict[str, Any], y: dict[str, Any], **layout: Any) -> Figure:
    """Return a figure of these traces on the axes x and y. Keywords replace entries of the usual layout."""
    legend_entries = sum(trace.get("showlegend", True) for trace in traces)
    usual_layout = {
        "xaxis": x,
        "yaxis": y,
        "height": 350 if legend_entries > _ENTRIES_ON_A_LINE else 310,
        "margin": {"l": 66, "r": 14, "t": 28, "b": 48},
        "font": {"family": "system-ui, 'Segoe UI', sans-serif", "size": 12, "color": "#1c2430"},
        "paper_bgcolor": "#ffffff",
        "plot_bgcolor": "rgba(0,0,0,0)",
        "hovermode": "closest",
        "showlegend": legend_entries > 1,
        "legend": {
            "orientation": "h",
            "x": 0,
            "y": 1.01,
            "yanchor": "bottom",
            "bgcolor": "rgba(0,0,0,0)",
            "traceorder": "grouped",
            "tracegroupgap": 0,
        },
    }
    # Only groups flow as words do; lone entries would all be as wide as the longest.
    grouped = [{"legendgroup": str(position), **trace} for position, trace in enumerate(traces)]
    return {"data": grouped, "layout": usual_layout | layout}


def titled(drawn: Figure, title: str) -> "go.Figure":
    """Return a figure as plotly's own object, with its title inside it and the names that programs know."""
    # Imported here, so that a fit that is never drawn does not wait for plotly.
    import plotly.graph_objects as go

    return go.Figure(with_messages_as(str, drawn)).update_layout(title=str(text(title)), margin_t=90)


def stamp_note(stamp: str, *, inside: bool) -> dict[str, Any]:
    """Return an annotation that warns at the top right of the plot: inside it, or just above."""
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
    """Return a figure with a warning inside it, so that the warning survives being saved as a picture."""
    layout = drawn["layout"]
    annotations = [*layout.get("annotations", ()), stamp_note(stamp, inside=layout["showlegend"])]
    return {**drawn, "layout": {**layout, "annotations": annotations}}
