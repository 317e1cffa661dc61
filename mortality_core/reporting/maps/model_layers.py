"""The layers that come from a model: its parameters, its forecast and its errors."""

import numpy as np
import pandas as pd

from mortality_core._util.findings import FindingKind, Remedy, Severity
from mortality_core._util.messages import Message, model_name
from mortality_core.models.catalogue import CATALOGUE
from mortality_core.models.declaration import Model
from mortality_core.reporting.cards.fit_cards import meaning_of
from mortality_core.reporting.cards.validation_cards import chosen_model, scores_by
from mortality_core.reporting.maps.layer import Layer
from mortality_core.reporting.maps.placing import Places
from mortality_core.reporting.typesetting import symbols
from mortality_core.reporting.view import Scene
from mortality_core.reporting.wording import title_of
from mortality_core.study.parts.facts import FitFacts, TablesFacts
from mortality_core.validation.measures import MEASURES

NOTHING_TO_MAP = FindingKind(
    "nothing-to-map", Severity.CAUTION, "Map", "The model has no population effect, or no clusters, to map."
)
ANOTHER_MODEL = FindingKind(
    "another-models-errors", Severity.CAUTION, "Map", "The model is not in the backtest, so the best one is mapped."
)


def has_an_effect(model: Model) -> bool:
    """Tell whether the model has one number for each population, such as I[i]."""
    return any(factor.axis == "none" for factor in model.parameters)


def _lacking(scene: Scene, what: str, others: list[str]) -> Layer:
    """Return the empty layer of a map that the Study's model does not have, with the models that have it."""
    model = scene.results.study.model
    remedies = [Remedy(f"Use {title_of(name)}", {"model": name}) for name in others]
    warning = NOTHING_TO_MAP.found(model_name(model), f" has no {what} to map.", models=[model], remedies=remedies)
    return Layer("", "", "", pd.Series(dtype=float), why_empty="This map needs another model.", warnings=(warning,))


def population_effects(scene: Scene, places: Places) -> Layer:
    models = [name for name, model in CATALOGUE.items() if has_an_effect(model)]
    if scene.results.study.model not in models:
        return _lacking(scene, "population effect", models)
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
        # It multiplies a falling trend.
        is_inverse=panel.multiplies,
    )


def clusters(scene: Scene, places: Places) -> Layer:
    models = [name for name, model in CATALOGUE.items() if model.has_clusters]
    if scene.results.study.model not in models:
        return _lacking(scene, "clusters", models)
    facts = scene.results.facts(FitFacts)
    numbered = pd.Series(facts.clusters).map("Cluster {}".format)
    title = Message("Clusters of ", model_name(facts.model))
    return Layer(title, "Cluster", "Populations of one colour share an index.", numbered)


def projected_expectancies(scene: Scene, places: Places) -> Layer:
    facts = scene.results.facts(TablesFacts)
    terms = scene.results.study.valuation
    basis = "Cohort" if terms and terms.cohort else "Period"
    return Layer(
        f"{basis} life expectancy at {facts.age} in {facts.year}",
        "Years",
        Message("A high value means longer life, as projected by ", model_name(facts.model), "."),
        pd.Series(scene.table("tables/values")["life_expectancy"].to_numpy(), scene.data.labels),
    )


def best_models(scene: Scene, places: Places) -> Layer:
    losses = scores_by(scene, "population").dropna(how="all").apply(MEASURES[scene.view.measure].loss)
    return Layer(
        f"Best model on {scene.measure_title}",
        "Model",
        "The model that forecast each population best in the backtest.",
        losses.idxmin(axis=1).astype("str"),
        names_models=True,
    )


def forecast_errors(scene: Scene, places: Places) -> Layer:
    """Return the errors of the model that the view names, or else of the Study's, or else of the best."""
    scores = scores_by(scene, "population")
    wanted = scene.view.of_model or scene.results.study.model
    model = wanted if wanted in scores else chosen_model(scene)
    warnings = []
    if model != wanted:
        remedy = Remedy("Add it to the backtest", adds={"validation.models": [wanted]})
        sentence = model_name(wanted), " is not in the backtest. This map is of the best model that is: "
        warnings.append(ANOTHER_MODEL.found(*sentence, model_name(model), ".", models=[wanted], remedies=[remedy]))

    measure = MEASURES[scene.view.measure]
    values = scores[model].dropna()
    if measure.ideal == -np.inf:
        aid = "A high value means a worse forecast."
    else:
        aid = f"The ideal value is {measure.ideal:g}."
    on_the_map = values[values.index.isin(places.populations)]
    if len(on_the_map) > 1:
        aid += f" It does worst in {on_the_map.index[measure.loss(on_the_map.to_numpy()).argmax()]}."
    title = Message(f"{scene.measure_title}: ", model_name(model))
    return Layer(title, scene.measure_title, aid, values, warnings=tuple(warnings))
