"""The colour of each value on a map, and the legend or the colour bar that explains it."""

from collections.abc import Mapping

import numpy as np
import pandas as pd

from mortality_core._util.drawing import theme
from mortality_core._util.drawing.theme import text
from mortality_core._util.drawing.traces import Trace
from mortality_core._util.messages import model_name
from mortality_core.reporting.cards.validation_cards import model_colours
from mortality_core.reporting.maps.layer import Layer
from mortality_core.reporting.view import Scene

# A map shows the page between its areas, so even the darkest of these stand out from the dark theme's.
SEQUENTIAL = ("#f9f5b0", "#a9dcae", "#49b5c4", "#2f74c0")
DIVERGING = ("#2f74c0", "#94c2e2", "#f2f2f2", "#f3a581", "#d6353f")
# The eye tells no more shades apart, and the areas of one shade can be drawn together.
_STEPS = 64

Colours = tuple[list[str], list[Trace]]


def coloured(scene: Scene, layer: Layer, values: pd.Series) -> Colours:
    """Return the colour of each value, and the traces that draw the key."""
    if not layer.is_numeric:
        return _by_name(scene, layer, values)
    stops: tuple[str, ...] = SEQUENTIAL
    if layer.is_centred and not scene.view.quartiles:
        # Red is the heavier mortality.
        stops = DIVERGING[::-1] if layer.is_inverse else DIVERGING
    if scene.view.reverse:
        stops = stops[::-1]
    low, high = float(values.min()), float(values.max())
    if low == high:
        colour = theme.colour_at(stops, 0.5)
        return [colour] * len(values), _legend({layer.in_words(low): colour})
    if scene.view.quartiles:
        return _by_quartile(values, stops)
    if layer.is_centred:
        reach = min(max(high - layer.base, layer.base - low), layer.longest_reach)
        low, high = layer.base - reach, layer.base + reach
    shades = [theme.colour_at(stops, step / _STEPS) for step in range(_STEPS + 1)]
    steps = np.rint(np.clip((values.to_numpy() - low) / (high - low), 0, 1) * _STEPS).astype(int)
    return [shades[step] for step in steps], _colour_bar(stops, low, high, layer.unit)


def _by_name(scene: Scene, layer: Layer, values: pd.Series) -> Colours:
    """Colour values that are names. Models keep their usual colours if all can."""
    names = sorted(values.unique())
    colours = theme.colours(names, names)
    if layer.names_models:
        usual = model_colours(scene)
        chosen = usual if set(names) <= set(usual) else colours
        colours = {model_name(name): chosen[name] for name in names}
    return [colours[value] for value in values], _legend(colours)


def _by_quartile(values: pd.Series, stops: tuple[str, ...]) -> Colours:
    edges = np.quantile(values, np.linspace(0, 1, 5))
    shades = [theme.colour_at(stops, quartile / 3) for quartile in range(4)]
    quartiles = np.searchsorted(edges[1:-1], values)
    written = _alike(edges)
    key = {f"{written[quartile]} to {written[quartile + 1]}": shades[quartile] for quartile in np.unique(quartiles)}
    return [shades[quartile] for quartile in quartiles], _legend(key)


def _alike(numbers: np.ndarray) -> list[str]:
    """Write numbers in one form, with the digits that tell them apart."""
    largest = float(np.abs(numbers).max())
    for more in range(12):
        decimals = max(2 - int(np.floor(np.log10(largest))), 0) + more
        form = f".{2 + more}e" if largest < 1e-3 else f",.{decimals}f"
        written = [f"{number:{form}}".replace("e-0", "e-") for number in numbers]
        if len(set(written)) == len(set(numbers)):
            break
    return written


def _legend(colours: Mapping[str, str]) -> list[Trace]:
    """Return traces that draw nothing but a square in the legend for each name."""
    swatch = {"type": "scatter", "mode": "markers", "x": [None], "y": [None], "showlegend": True}
    square = {"size": 12, "symbol": "square", "line": {"color": theme.GREY, "width": 0.6}}
    return [{**swatch, "name": text(name), "marker": {"color": colour, **square}} for name, colour in colours.items()]


def _colour_bar(stops: tuple[str, ...], low: float, high: float, title: str) -> list[Trace]:
    """Return a trace that draws nothing but a colour bar."""
    marker = {
        "color": [low, high],
        "cmin": low,
        "cmax": high,
        "colorscale": theme.colour_scale(stops),
        "showscale": True,
        "colorbar": theme.colour_bar(title, len=0.8),
    }
    nothing = {"type": "scatter", "mode": "markers", "x": [None, None], "y": [None, None]}
    return [{**nothing, "marker": marker, "showlegend": False, "hoverinfo": "skip"}]
