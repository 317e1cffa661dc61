"""The cards of the Map page."""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np
import pandas as pd

from mortality_core._util.drawing import theme
from mortality_core._util.drawing.traces import Trace, ranked_bars
from mortality_core._util.errors import listing
from mortality_core._util.messages import Message, model_name
from mortality_core.data.areas import Join
from mortality_core.data.boundaries import best_boundaries
from mortality_core.data.mortality_data import Population
from mortality_core.models.catalogue import CATALOGUE
from mortality_core.reporting.card import Card, cell_text, model_titles
from mortality_core.reporting.cards.choropleth import choropleth, legend_key, scale_key
from mortality_core.reporting.cards.fit_cards import meaning_of
from mortality_core.reporting.cards.validation_cards import chosen_model, model_colours, scores_by
from mortality_core.reporting.typesetting import symbols
from mortality_core.reporting.view import Scene, View
from mortality_core.study.document import StudyDocument
from mortality_core.study.parts.facts import FitFacts, TablesFacts
from mortality_core.validation.measures import MEASURES


@dataclass(frozen=True)
class Subject:
    """Something that can be mapped: its title, the part of the results that holds it, and the views that bear on it."""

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
    """What the map is coloured by. Its `values` are numbers or names, by population label."""

    title: str
    unit: str
    aid: str
    values: pd.Series
    base: float = 0.0
    # Whether the values are departures from `base`.
    is_centred: bool = False
    # Whether the values are models' code names.
    names_models: bool = False
    # Why there are no values, where there is a particular reason.
    why_empty: str = ""

    @property
    def is_numeric(self) -> bool:
        return pd.api.types.is_numeric_dtype(self.values)


def lacking(subject: str, study: StudyDocument) -> str | None:
    """Return why the Study's model has nothing to show for this subject, or None if it has."""
    model = CATALOGUE.get(study.model)
    if subject == "parameter" and not (model and any(factor.axis == "none" for factor in model.parameters)):
        return "needs the Additive or the Multiplicative model"
    if subject == "clusters" and not (model and model.has_clusters):
        return "needs a model with an index for each cluster"
    return None


def subject_of(study: StudyDocument, view: View) -> str:
    """Return the subject that the view asks for, or else the first that the Study's model can show."""
    for subject in (view.colour_by, "parameter", "clusters"):
        if subject and not lacking(subject, study):
            return subject
    return "error"


def map_cards(scene: Scene) -> Iterator[Card]:
    layer = _LAYERS[subject_of(scene.results.study, scene.view)](scene)
    populations = _populations_with_a_value(scene, layer)
    if not populations:
        reason = layer.why_empty or Message(layer.title, " has no value by population.")
        aid = Message(reason, " Choose something else to colour by.")
        yield Card("no-map", "Nothing to map", aid, pd.DataFrame(), wide=True)
        return
    values = layer.values[list(populations)]
    numbers = pd.DataFrame({"population": list(populations), str(layer.unit): values.to_numpy()})
    colours, key = _shades(scene, layer, values) if layer.is_numeric else _colours_by_name(scene, layer, values)

    boundaries = scene.boundaries or best_boundaries(list(populations.values()))
    join = boundaries.join(list(populations.values())) if boundaries else Join([])
    painted: dict[int, tuple[str, str]] = {}
    unmatched = []
    for (label, population), area, colour in zip(populations.items(), join.areas, colours, strict=False):
        if area is not None:
            value = model_name(values[label]) if layer.names_models else cell_text(values[label])
            painted[area] = (colour, Message(f"{label}: ", value))
        elif population.name == scene.data.total:
            unmatched.append(f"{label} (the whole group)")
        else:
            unmatched.append(label)

    if boundaries and painted:
        absent = f" Not on the map: {listing(unmatched, 20)}." if unmatched else ""
        aid = Message(layer.aid, f"{absent}{_how_joined(join)} {boundaries.credit}")
        yield Card("map", layer.title, aid, numbers, choropleth(boundaries, painted, key))
        aid = Message("The same values, from highest to lowest." if layer.is_numeric else "The same, by name.")
    else:
        names = listing(populations, 6)
        aid = Message(layer.aid, f" No map matches these names: {names}. You can upload your own boundaries.")
    if layer.is_numeric:
        bars = ranked_bars(list(populations), values, colours, layer.unit, layer.base)
        yield Card("ranking", Message(layer.title, ", ranked"), aid, numbers, bars)
    else:
        numbers = numbers.rename(columns={"population": "Population"})
        table = numbers.assign(Model=model_titles(numbers["Model"])) if layer.names_models else numbers
        yield Card("ranking", Message(layer.title, ", as a table"), aid, numbers, table=table)


def _how_joined(join: Join) -> str:
    """Return a sentence on the column by which a user's map is joined."""
    if not join.column:
        return ""
    rival = f" Check it: the column '{join.rival}' joins as many, to other areas." if join.rival else ""
    return f" Joined by the map's column '{join.column}'.{rival}"


def _populations_with_a_value(scene: Scene, layer: Layer) -> dict[str, Population]:
    """Return the populations of the sex on the map that have a value, by their labels."""
    data = scene.data
    sexes = [population.sex for population in data.populations]
    sex = scene.view.map_sex if scene.view.map_sex in sexes else sexes[0]
    return {
        label: population
        for label, population in zip(data.labels, data.populations, strict=True)
        if population.sex == sex and label in layer.values.index
    }


def _population_effects(scene: Scene) -> Layer:
    rows = scene.table("fit/parameters", axis="none")
    if not len(rows):
        reason = "With one population there is no population effect."
        return Layer("Population effect", "", "", pd.Series(dtype=float), why_empty=reason)
    facts = scene.results.facts(FitFacts)
    name = rows["parameter"].iloc[0]
    panel = facts.factors[name]
    # An effect that multiplies changes nothing at 1, and one that is added changes nothing at 0.
    base = 1 if panel.multiplies else 0
    return Layer(
        Message(symbols(panel.symbol), " of ", model_name(facts.model)),
        symbols(panel.symbol),
        f"{meaning_of(scene, name, 'none')} {rows['population'].iloc[0]} is the base, at {base}.",
        rows.set_index("population")["value"],
        float(base),
        is_centred=True,
    )


def _clusters(scene: Scene) -> Layer:
    clusters = pd.Series(scene.results.facts(FitFacts).clusters).map("Cluster {}".format)
    return Layer("Clusters", "Cluster", "Populations of one colour share an index.", clusters)


def _expectancies(scene: Scene) -> Layer:
    facts = scene.results.facts(TablesFacts)
    terms = scene.results.study.valuation
    basis = "Cohort" if terms and terms.cohort else "Period"
    return Layer(
        f"{basis} life expectancy at {facts.age} in {facts.year}",
        "Years",
        Message("A high value means longer life, as projected by ", model_name(facts.model), "."),
        pd.Series(scene.table("tables/values")["life_expectancy"].to_numpy(), scene.data.labels),
    )


def _best_models(scene: Scene) -> Layer:
    losses = scores_by(scene, "population").dropna(how="all").apply(MEASURES[scene.view.measure].loss)
    return Layer(
        f"Best model on {scene.measure_title}",
        "Model",
        "The model that forecast each population best in the backtest.",
        losses.idxmin(axis=1).astype("str"),
        names_models=True,
    )


def _forecast_errors(scene: Scene) -> Layer:
    measure = MEASURES[scene.view.measure]
    model = chosen_model(scene)
    values = scores_by(scene, "population")[model].dropna()
    if measure.ideal == -np.inf:
        aid = "A high value means a worse forecast."
    else:
        aid = f"The ideal value is {measure.ideal:g}."
    if len(values) > 1:
        aid += f" It does worst in {values.index[measure.loss(values.to_numpy()).argmax()]}."
    return Layer(Message(f"{scene.measure_title}: ", model_name(model)), scene.measure_title, aid, values)


_LAYERS = {
    "parameter": _population_effects,
    "error": _forecast_errors,
    "best": _best_models,
    "expectancy": _expectancies,
    "clusters": _clusters,
}


def _colours_by_name(scene: Scene, layer: Layer, values: pd.Series) -> tuple[list[str], list[Trace]]:
    """Return the colour of each value that is a name, and the legend. Models keep their usual colours if all can."""
    names = sorted(values.unique())
    colours = theme.colours(names, names)
    if layer.names_models:
        usual = model_colours(scene)
        chosen = usual if set(names) <= set(usual) else colours
        colours = {model_name(name): chosen[name] for name in names}
    return [colours[value] for value in values], legend_key(colours)


def _shades(scene: Scene, layer: Layer, values: pd.Series) -> tuple[list[str], list[Trace]]:
    """Return the colour of each value that is a number, and the legend or the colour bar."""
    stops: tuple[str, ...] = theme.SEQUENTIAL
    if layer.is_centred and not scene.view.quartiles:
        # Red is the heavier mortality: a high added effect, but a low multiplier of a falling trend.
        stops = theme.DIVERGING[::-1] if layer.base else theme.DIVERGING
    if scene.view.reverse:
        stops = stops[::-1]
    if scene.view.quartiles:
        return _by_quartile(values, stops)
    low, high = float(values.min()), float(values.max())
    if layer.is_centred:
        reach = max(high - layer.base, layer.base - low) or 1.0
        low, high = layer.base - reach, layer.base + reach
    shades = [theme.colour_at(stops, (value - low) / ((high - low) or 1)) for value in values]
    return shades, scale_key(stops, low, high, layer.unit)


def _by_quartile(values: pd.Series, stops: tuple[str, ...]) -> tuple[list[str], list[Trace]]:
    edges = np.quantile(values, np.linspace(0, 1, 5))
    shades = [theme.colour_at(stops, quartile / 3) for quartile in range(4)]
    key = {}
    for quartile, shade in enumerate(shades):
        # Spaces at the end keep apart two quartiles whose edges read the same.
        key[f"{edges[quartile]:.3g} to {edges[quartile + 1]:.3g}" + " " * quartile] = shade
    return [shades[quartile] for quartile in np.searchsorted(edges[1:-1], values)], legend_key(key)
