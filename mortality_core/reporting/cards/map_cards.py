"""The cards of the Map page."""

from collections.abc import Iterator
from dataclasses import replace
from typing import Any

import pandas as pd

from mortality_core._util.drawing import theme
from mortality_core._util.drawing.traces import MOST_NAMED_ROWS, ranked_bars
from mortality_core._util.messages import Message, joined
from mortality_core.reporting.card import Card, model_titles
from mortality_core.reporting.conclusion import SEXES_IN_WORDS
from mortality_core.reporting.maps.choropleth import Paint, choropleth, short_name
from mortality_core.reporting.maps.colours import coloured
from mortality_core.reporting.maps.comparisons import funnel, ranked_dots
from mortality_core.reporting.maps.layer import Layer
from mortality_core.reporting.maps.placing import Places, places_of
from mortality_core.reporting.maps.subjects import SUBJECTS, subject_of
from mortality_core.reporting.view import Scene
from mortality_core.small_areas.ratios import OUTER_LIMITS


def map_cards(scene: Scene) -> Iterator[Card]:
    places = places_of(scene)
    yield from cards_of_layer(scene, places, SUBJECTS[subject_of(scene.results.study, scene.view)].layer(scene, places))


def cards_of_layer(scene: Scene, places: Places, layer: Layer) -> list[Card]:
    """Return the map, the ranking and, where there are deaths, the funnel. The first card has the warnings."""
    if places.sex:
        layer = replace(layer, title=Message(layer.title, f", {SEXES_IN_WORDS[places.sex]}"))
    labels = [label for label in places.populations if label in layer.values.index]
    if not labels:
        reason = layer.why_empty or Message(layer.title, " has no value by population.")
        aid = Message(reason, " You can colour by something else.")
        return [Card("no-map", "Nothing to map", aid, pd.DataFrame(), wide=True, warnings=layer.warnings)]

    # The total of the areas is listed with them, but has no part in their colours.
    data = scene.data
    listed = [
        label
        for label, population in zip(data.labels, data.populations, strict=True)
        if population.sex == places.sex and label in layer.values.index
    ]
    rows = pd.DataFrame({"value": layer.values[listed]})
    rows = rows if layer.evidence is None else rows.join(layer.evidence)
    numbers = rows.rename(columns={"value": str(layer.unit)}).rename_axis("population").reset_index()
    shades, key = coloured(scene, layer, layer.values[labels])
    colours = dict(zip(labels, shades, strict=True))

    cards = []
    paints = _paints(scene, layer, rows.loc[labels], colours)
    painted = {places.areas[label]: paint for label, paint in paints.items() if label in places.areas}
    if places.boundaries and painted:
        drawn = choropleth(places.boundaries, painted, key)
        drawn["layout"]["meta"] = {"highlight": _chosen(scene)}
        is_inset = bool(drawn["layout"]["annotations"])
        drawn["layout"]["annotations"].append(_credit_note(places.boundaries.credit))
        cards.append(Card("map", layer.title, _reading_aid(layer, places, is_inset=is_inset), numbers, drawn))
    cards.append(_ranking(layer, rows, numbers, colours, has_a_map=bool(cards)))
    if layer.evidence is not None and len(places.populations) > 1:
        cards.append(_funnel_card(layer, layer.evidence[layer.evidence.index.isin(places.populations)]))
    return [replace(cards[0], warnings=(*layer.warnings, *places.warnings)), *cards[1:]]


def _chosen(scene: Scene) -> list[str]:
    """Return the populations that were picked to be highlighted. The usual few are not."""
    return list(scene.colours) if set(scene.view.highlight) & set(scene.data.labels) else []


def _paints(scene: Scene, layer: Layer, rows: pd.DataFrame, colours: dict[str, str]) -> dict[str, Paint]:
    edges = {label: scene.colours[label] for label in _chosen(scene)}
    paints = {}
    for label, row in zip(rows.index, rows.to_dict("records"), strict=True):
        hover = Message(f"{label}: ", layer.in_words(row["value"]))
        if "lower_95" in row:
            interval = " to ".join(layer.in_words(row[end]) for end in ("lower_95", "upper_95"))
            hover += f" ({interval}), {row['deaths']:,.0f} deaths"
        paints[label] = Paint(colours[label], hover, label, row.get("beyond_chance", 0), edges.get(label, ""))
    return paints


def _reading_aid(layer: Layer, places: Places, *, is_inset: bool) -> Message:
    sentences = []
    if layer.whole and not layer.is_centred:
        sentences.append(f"{layer.whole[0]}: {layer.in_words(layer.whole[1])}.")
    if is_inset:
        sentences.append("The boxes are not to scale.")
    if places.column:
        sentences.append(f"Joined by the map's column '{places.column}'.")
    if places.boundaries:
        sentences += places.boundaries.notes
    return joined(" ", [layer.aid, *sentences])


def _credit_note(credit: str) -> dict[str, Any]:
    """Return the boundaries' credit as a part of the figure, so that it stays on a picture of it."""
    place = {"xref": "paper", "yref": "paper", "x": 0, "y": 0, "xanchor": "left", "yanchor": "top"}
    return place | {"text": theme.text(credit), "showarrow": False, "font": {"color": theme.GREY, "size": 10}}


def _ranking(
    layer: Layer, rows: pd.DataFrame, numbers: pd.DataFrame, colours: dict[str, str], *, has_a_map: bool
) -> Card:
    if not layer.is_numeric:
        numbers = numbers.rename(columns={"population": "Population"})
        table = numbers.assign(Model=model_titles(numbers["Model"])) if layer.names_models else numbers
        aid = "The same, by name." if has_a_map else layer.aid
        return Card("ranking", Message(layer.title, ", as a table"), aid, numbers, table=table)
    aid = Message("The same values, from highest to lowest." if has_a_map else layer.aid)
    if layer.evidence is not None:
        aid += " Each has its 95% interval." + (" The dotted line is the whole." if layer.whole else "")
    shades = [colours.get(label, theme.GREY) for label in rows.index]
    if layer.scope or len(rows) > MOST_NAMED_ROWS:
        drawn = ranked_dots(layer, rows, shades)
    else:
        drawn = ranked_bars(list(rows.index), rows["value"], shades, layer.unit, layer.base)
    if len(rows) <= MOST_NAMED_ROWS:
        # A long name would leave no room for the values. The hover has it whole.
        names = {"tickvals": list(map(theme.text, rows.index)), "ticktext": list(map(short_name, rows.index))}
        drawn["layout"]["yaxis"] |= names
    return Card("ranking", Message(layer.title, ", ranked"), aid, numbers, drawn)


def _funnel_card(layer: Layer, rows: pd.DataFrame) -> Card:
    rows = rows.loc[rows["expected"] > 0, ["deaths", "expected", "beyond_chance"]]
    outside = int((rows["beyond_chance"] != 0).sum())
    by_chance = OUTER_LIMITS * len(rows)
    usual = f"puts about {by_chance:.0f}" if by_chance >= 1 else "seldom puts any"
    aid = (
        f"Areas outside the solid lines differ from the whole beyond chance: {outside:,} of {len(rows):,}. "
        f"Chance alone {usual} there."
    )
    numbers = rows.rename_axis("population").reset_index()
    return Card("funnel", f"Funnel plot of the deaths {layer.scope}", aid, numbers, funnel(rows), wide=True)
