"""The Map page."""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np
import pandas as pd

from mortality_core._util.drawing import theme
from mortality_core._util.drawing.traces import Trace, ranked_bars
from mortality_core._util.errors import listing
from mortality_core.data.boundaries import best_boundaries
from mortality_core.models.catalogue import CATALOGUE
from mortality_core.reporting.card import Card, cell_text
from mortality_core.reporting.cards.choropleth import choropleth, legend_key, scale_key
from mortality_core.reporting.cards.fit_cards import meaning_of
from mortality_core.reporting.cards.validation_cards import chosen_model, model_colours, scores_by
from mortality_core.reporting.view import Scene, View
from mortality_core.study.document import StudyDocument
from mortality_core.validation.measures import MEASURES


@dataclass(frozen=True)
class Subject:
    """What can be mapped: its title, the part of the results that holds it, and the views that bear on it."""

    title: str
    part: str
    views: tuple[str, ...] = ()


_SHADES = ("quartiles", "reverse")
SUBJECTS = {
    "parameter": Subject("Population effect", "fit", _SHADES),
    "error": Subject("Forecast error", "validation", ("measure", "scale", "of_model", *_SHADES)),
    "best": Subject("Best model", "validation", ("measure", "scale")),
    "expectancy": Subject("Life expectancy", "tables", _SHADES),
    "clusters": Subject("Clusters", "fit"),
}


@dataclass(frozen=True)
class Layer:
    """`values` are numbers or names, by population label."""

    title: str
    unit: str
    aid: str
    values: pd.Series
    base: float = 0.0
    # Whether the values are departures from `base`.
    is_centred: bool = False


def lacking(subject: str, study: StudyDocument) -> str | None:
    """Why the Study's model has nothing to show for this subject."""
    model = CATALOGUE.get(study.model)
    if subject == "parameter" and not (model and any(f.axis == "none" for f in model.parameters)):
        return "needs the Additive or the Multiplicative model"
    if subject == "clusters" and not (model and model.has_clusters):
        return "needs a model with an index for each cluster"
    return None


def subject_of(study: StudyDocument, view: View) -> str:
    return next(s for s in (view.colour_by, "parameter", "clusters", "error") if s and not lacking(s, study))


def _layer(scene: Scene) -> Layer:
    subject, measure = subject_of(scene.results.study, scene.view), MEASURES[scene.view.measure]
    if subject == "parameter":
        rows = scene.table("fit/parameters", axis="none")
        if not len(rows):
            return Layer(
                "Population effect",
                "I[i]",
                "With one population there is no population effect.",
                pd.Series(dtype=float),
            )
        name = rows["parameter"].iloc[0]
        factor = scene.facts("fit")["factors"][name]
        aid = (
            f"{meaning_of(scene, name, 'none')} {rows['population'].iloc[0]} is the reference, at "
            f"{int(factor['multiplies'])}."
        )
        return Layer(
            f"{factor['symbol']} of {scene.facts('fit')['model']}",
            factor["symbol"],
            aid,
            rows.set_index("population")["value"],
            float(factor["multiplies"]),
            is_centred=True,
        )
    if subject == "clusters":
        return Layer(
            "Clusters",
            "Cluster",
            "Populations of one colour share an index.",
            pd.Series(scene.facts("fit")["clusters"]).map("Cluster {}".format),
        )
    if subject == "expectancy":
        facts, values = (
            scene.facts("tables"),
            pd.Series(scene.table("tables/values")["life_expectancy"].to_numpy(), scene.data.labels),
        )
        basis = "Cohort" if scene.results.study.valuation and scene.results.study.valuation.cohort else "Period"
        return Layer(
            f"{basis} life expectancy at {facts['age']} in {facts['year']}",
            "Years",
            f"A high value means longer life, as projected by {facts['model']}.",
            values,
        )
    scores = scores_by(scene, "population").dropna(how="all")
    if subject == "best":
        losses = scores.apply(measure.loss)
        return Layer(
            f"Best model on {scene.measure_title}",
            "Model",
            "The model that forecast each population best in the backtest.",
            losses.idxmin(axis=1).astype("str"),
        )
    model = chosen_model(scene)
    values = scores[model].dropna()
    worst = f" It does worst in {values.index[measure.loss(values.to_numpy()).argmax()]}." if len(values) > 1 else ""
    ideal = (
        "A high value means a worse forecast." if measure.ideal == -np.inf else f"The ideal value is {measure.ideal:g}."
    )
    return Layer(f"{scene.measure_title}: {model}", scene.measure_title, ideal + worst, values)


def _painted(scene: Scene, layer: Layer, values: pd.Series) -> tuple[list[str], list[Trace]]:
    """Each value's colour, and the legend."""
    if not pd.api.types.is_numeric_dtype(values):
        names = sorted(values.unique())
        known = model_colours(scene) if layer.unit == "Model" else {}
        colours = {name: known[name] for name in names} if set(names) <= set(known) else theme.colours(names, names)
        return [colours[value] for value in values], legend_key(colours)
    stops: tuple[str, ...] = theme.SEQUENTIAL
    if layer.is_centred and not scene.view.quartiles:
        # Red is the heavier mortality: a high added effect, but a low multiplier of a falling trend.
        stops = theme.DIVERGING[::-1] if layer.base else theme.DIVERGING
    stops = stops[::-1] if scene.view.reverse else stops
    if scene.view.quartiles:
        edges = np.quantile(values, np.linspace(0, 1, 5))
        shades = [theme.colour_at(stops, n / 3) for n in range(4)]
        key = {f"{edges[n]:.3g} to {edges[n + 1]:.3g}" + " " * n: shade for n, shade in enumerate(shades)}
        return [shades[n] for n in np.searchsorted(edges[1:-1], values)], legend_key(key)
    low, high = float(values.min()), float(values.max())
    if layer.is_centred:
        reach = max(high - layer.base, layer.base - low) or 1.0
        low, high = layer.base - reach, layer.base + reach
    shades = [theme.colour_at(stops, (value - low) / ((high - low) or 1)) for value in values]
    return shades, scale_key(stops, low, high, layer.unit)


def map_cards(scene: Scene) -> Iterator[Card]:
    data, layer = scene.data, _layer(scene)
    sexes = list(dict.fromkeys(p.sex for p in data.populations))
    sex = scene.view.map_sex if scene.view.map_sex in sexes else sexes[0]
    people = {
        label: p
        for label, p in zip(data.labels, data.populations, strict=True)
        if p.sex == sex and label in layer.values.index
    }
    if not people:
        reason = layer.aid if layer.unit == "I[i]" else f"{layer.title} has no value by population."
        yield Card(
            "no-map", "Nothing to map", f"{reason} Choose something else to colour by.", pd.DataFrame(), wide=True
        )
        return
    values = layer.values[list(people)]
    numbers = pd.DataFrame({"population": list(people), layer.unit: values.to_numpy()})
    colours, key = _painted(scene, layer, values)
    boundaries = scene.boundaries or best_boundaries(list(people.values()))
    areas = boundaries.match(list(people.values())) if boundaries else []
    painted = {
        area: (colour, f"{label}: {cell_text(values[label])}")
        for area, colour, label in zip(areas, colours, people, strict=False)
        if area is not None
    }
    unmatched = [
        f"{label} (the whole group)" if p.name == data.total else label
        for (label, p), area in zip(people.items(), areas, strict=False)
        if area is None
    ]
    absent = f" Not on the map: {listing(unmatched, 20)}." if unmatched else ""
    if boundaries and painted:
        yield Card(
            "map",
            layer.title,
            f"{layer.aid}{absent} {boundaries.credit}",
            numbers,
            choropleth(boundaries, painted, key),
        )
    aid = (
        "The same values, from highest to lowest."
        if painted
        else f"{layer.aid} No map matches these names: {listing(people, 6)}. You can upload your own boundaries."
    )
    if pd.api.types.is_numeric_dtype(values):
        yield Card(
            "ranking",
            f"{layer.title}, ranked",
            aid,
            numbers,
            ranked_bars(list(people), values, colours, layer.unit, layer.base),
        )
    else:
        yield Card(
            "ranking",
            f"{layer.title}, as a table",
            "The same, by name." if painted else aid,
            numbers.rename(columns={"population": "Population"}),
        )
