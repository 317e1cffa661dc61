"""The cards of the Tables page."""

from collections.abc import Iterator

import pandas as pd

from mortality_core._util.drawing import theme
from mortality_core._util.drawing.theme import YEAR, axis, figure
from mortality_core._util.drawing.traces import Trace, dot_plot, fan, fanned, heat_map, line
from mortality_core._util.messages import Message, model_name
from mortality_core.reporting.card import Card, cell_text, percent
from mortality_core.reporting.cards.rates import SIDES, heat_map_ages
from mortality_core.reporting.conclusion import cover_of, other_models, years_beyond
from mortality_core.reporting.view import Scene
from mortality_core.settings.valuation import Valuation
from mortality_core.study.parts.facts import TablesFacts

_STRESSED = {"annuity_due": "Annuity-due", "life_expectancy": "Life expectancy", "insurance": "Insurance"}


def table_cards(scene: Scene) -> Iterator[Card]:
    terms = scene.results.study.valuation or Valuation()
    yield _values(scene, terms)
    if "tables/stresses" in scene.results.table_names:
        yield _stresses(scene)
    yield _by_valuation_year(scene, terms, "life_expectancy", "Life expectancy", "Years")
    yield _by_valuation_year(scene, terms, "annuity_due", "Annuity-due", "Value of 1 a year")
    yield _across_models(scene)
    if len(scene.table("tables/improvement")):
        yield _improvement(scene)
    yield _life_table(scene, terms)


def _kind_of(terms: Valuation) -> str:
    return "cohort" if terms.cohort else "period"


def _with_error(value: float, error: float) -> str:
    """Return a simulated value and its standard error, to the same decimal place."""
    text = cell_text(value)
    if pd.isna(error):
        return text
    if "e" in text:
        return f"{text} ± {error:.1e}"
    return f"{text} ± {error:.{len(text.partition('.')[2])}f}"


def _values(scene: Scene, terms: Valuation) -> Card:
    facts = scene.results.facts(TablesFacts)
    rows = scene.table("tables/values")
    annuity = rows["annuity_due"].where(rows["annuity_due"] > 0)
    table = pd.DataFrame({"Population": scene.data.labels, "Life expectancy": rows["life_expectancy"]})
    if terms.term or terms.deferred:
        table["Years lived in the term"] = rows["truncated_expectancy"]
    table["Annuity-due"] = rows["annuity_due"]
    # Results from earlier releases have no errors.
    errors = rows.get("annuity_due_99_5_error")
    quantiles = rows["annuity_due_99_5"]
    table["99.5% quantile"] = quantiles if errors is None else quantiles.combine(errors, _with_error)
    table["Quantile margin"] = percent(rows["annuity_due_99_5"] / annuity - 1, 1, "+")
    table["After 20% shock"] = rows["annuity_due_shocked"]
    table["Shock margin"] = percent(rows["annuity_due_shocked"] / annuity - 1, 1, "+")
    table["Annuity-immediate"] = rows["annuity_immediate"]
    table["Term insurance" if terms.term else "Whole-life insurance"] = rows["insurance"]
    title = Message(
        f"Values at age {facts.age} in {facts.year}: {_kind_of(terms)} basis, {terms.interest * 100:g}% interest, ",
        model_name(facts.model),
    )
    its_error = "" if errors is None else ", ± its standard error"
    aid = (
        f"Annuities pay 1 a year {cover_of(terms)}; insurance pays 1 at the end of the year of death. "
        f"The quantile is the annuity-due's over {terms.paths:,} paths{its_error}; the shock cuts every q by 20%."
    )
    beyond = years_beyond(scene.results, facts.year)
    if beyond:
        aid += f" {beyond}."
    return Card("values", title, aid, rows, table=table, wide=True)


def _stresses(scene: Scene) -> Card:
    numbers = scene.table("tables/stresses")
    rows = scene.of_population(numbers, scene.row)
    table = pd.DataFrame({"Scenario": rows["scenario"].str.capitalize()})
    for name, heading in _STRESSED.items():
        table[heading] = rows[name]
        table[f"{heading}, change"] = percent(rows[f"{name}_change"], 1, "+")
    aid = "Each scenario moves the projected rates by itself; their sizes are settings. "
    if scene.results.study.stress.one_year:
        aid += "The one-year view simulates next year's deaths, fits the model again and values again."
    else:
        aid += "Solvency II's one-year view was not asked for: it takes 1000 re-estimations (More settings)."
    return Card("stresses", f"Stresses: {scene.data.labels[scene.row]}", aid, numbers, table=table, wide=True)


def _by_valuation_year(scene: Scene, terms: Valuation, column: str, title: str, unit: str) -> Card:
    numbers = scene.table("tables/by_year")
    with_a_fan, on_bands = fanned(list(scene.colours))
    traces: list[Trace] = []
    for row, label, colour in scene.rows:
        rows = scene.of_population(numbers, row)
        if label in with_a_fan:
            # Bands go first, so that they lie behind every line.
            traces = fan(label, rows["year"], {side: rows[f"{column}_{side}"] for side in SIDES}, colour) + traces
        traces.append(line(label, rows["year"], rows[column], colour))
    age = scene.results.facts(TablesFacts).age
    aid = f"For a life aged {age} in each year, on the {_kind_of(terms)} basis, with {on_bands}."
    return Card(f"fan-{column}", f"{title} by valuation year", aid, numbers, figure(traces, YEAR, axis(unit)))


def _doubt_on(rows: pd.DataFrame) -> str:
    """Return what to add to a model's name if any of these rows of its values is in doubt."""
    if not rows["converged"].all():
        return " (did not converge)"
    if "warning" in rows and rows["warning"].any():
        return " (has a warning)"
    return ""


def _across_models(scene: Scene) -> Card:
    numbers = scene.table("tables/by_model")
    annuities: dict[str, pd.Series] = {
        Message(model_name(str(model)), _doubt_on(rows)): rows["annuity_due"]
        for model, rows in numbers.groupby("model", sort=False)
    }
    names = list(annuities)
    colours = theme.colours(names, names[: len(theme.PALETTE)])
    drawn = dot_plot(scene.data.labels, annuities, colours, "Annuity-due, value of 1 a year")
    aid = other_models(scene.results, scene.row) or "The contest has no other model."
    if _doubt_on(numbers):
        aid += " Choose a model to read its warning."
    return Card("across-models", "The annuity under other models", aid, numbers, drawn)


def _improvement(scene: Scene) -> Card:
    rows = scene.of_population(scene.table("tables/improvement"), scene.row)
    falls = 100 * scene.cells("tables/improvement", "improvement")[scene.row].T
    ages, age_axis = heat_map_ages(scene.data)
    return Card(
        "improvement-factors",
        f"Improvement factors: {scene.data.labels[scene.row]}",
        "How fast the projected q falls at each age.",
        rows,
        figure([heat_map(rows["year"].unique(), ages, falls, "Fall of q, % a year")], YEAR, age_axis),
    )


def _life_table(scene: Scene, terms: Valuation) -> Card:
    name = "tables/abridged_table" if scene.view.abridged else "tables/life_table"
    rows = scene.of_population(scene.table(name), scene.row)
    table = rows.drop(columns=["population", "sex"])
    aid = "Of 100,000 lives, lx are alive and dx die; Lx years are lived, Tx remain in all, and ex for each life."
    if scene.view.abridged:
        table = table.rename(columns={"age": "from age"})
        aid += " Each qx is for the whole group, up to the next row's age."
    title = f"{_kind_of(terms).capitalize()} life table: {scene.data.labels[scene.row]}"
    return Card("life-table", title, aid, rows, table=table, wide=True)
