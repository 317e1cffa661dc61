"""The Tables page."""

from collections.abc import Iterator

import pandas as pd

from mortality_core._util.drawing import theme
from mortality_core._util.drawing.theme import YEAR, axis, figure
from mortality_core._util.drawing.traces import Trace, dot_plot, fan, fanned, heat_map, line
from mortality_core.reporting.card import Card, percent
from mortality_core.reporting.cards.forecast_cards import SIDES
from mortality_core.reporting.cards.rates import heat_map_ages
from mortality_core.reporting.conclusion import cover_of, other_models, years_beyond
from mortality_core.reporting.view import Scene
from mortality_core.settings.valuation import Valuation


def table_cards(scene: Scene) -> Iterator[Card]:
    terms, facts = scene.results.study.valuation or Valuation(), scene.facts("tables")
    basis = "cohort" if terms.cohort else "period"
    yield _values(
        scene,
        terms,
        f"Values at age {facts['age']} in {facts['year']}: "
        f"{basis} basis, {terms.interest * 100:g}% interest, {facts['model']}",
    )
    if "tables/stresses" in scene.results.table_names:
        yield _stresses(scene)
    by_year = scene.table("tables/by_year")
    for name, title, unit in (
        ("life_expectancy", "Life expectancy", "Years"),
        ("annuity_due", "Annuity-due", "Value of 1 a year"),
    ):
        traces: list[Trace] = []
        shaded, words = fanned(list(scene.colours))
        for i, label, colour in scene.rows:
            rows = scene.of_population(by_year, i)
            if label in shaded:
                traces = fan(label, rows["year"], {side: rows[f"{name}_{side}"] for side in SIDES}, colour) + traces
            traces.append(line(label, rows["year"], rows[name], colour))
        aid = f"For a life aged {facts['age']} in each year, on the {basis} basis, with {words}."
        yield Card(f"fan-{name}", f"{title} by valuation year", aid, by_year, figure(traces, YEAR, axis(unit)))
    yield _across_models(scene)
    if len(scene.table("tables/improvement")):
        yield _improvement(scene)
    rows = scene.of_population(
        scene.table("tables/abridged_table" if scene.view.abridged else "tables/life_table"), scene.row
    )
    aid = "Of 100,000 lives, lx are alive and dx die; Lx years are lived, Tx remain in all, and ex for each life."
    aid += " Each qx is for the whole group, up to the next row's age." if scene.view.abridged else ""
    yield Card(
        "life-table",
        f"{basis.capitalize()} life table: {scene.data.labels[scene.row]}",
        aid,
        rows,
        table=rows.drop(columns=["population", "sex"]).rename(
            columns={"age": "from age"} if scene.view.abridged else {}
        ),
        wide=True,
    )


def _stresses(scene: Scene) -> Card:
    rows = scene.table("tables/stresses")
    own = scene.of_population(rows, scene.row)
    table = pd.DataFrame({"Scenario": own["scenario"].str.capitalize()})
    for name, title in (
        ("annuity_due", "Annuity-due"),
        ("life_expectancy", "Life expectancy"),
        ("insurance", "Insurance"),
    ):
        table[title] = own[name]
        table[f"{title}, change"] = percent(own[f"{name}_change"], 1, "+")
    aid = "Each scenario moves the projected rates by itself; their sizes are settings. "
    if scene.results.study.stress.one_year:
        aid += "The one-year view simulates next year's deaths, fits the model again and values again."
    else:
        aid += "Solvency II's one-year view was not asked for: it takes 1000 re-estimations (More settings)."
    return Card("stresses", f"Stresses: {scene.data.labels[scene.row]}", aid, rows, table=table, wide=True)


def _values(scene: Scene, terms: Valuation, title: str) -> Card:
    rows = scene.table("tables/values")
    annuity = rows["annuity_due"].where(rows["annuity_due"] > 0)
    table = pd.DataFrame({"Population": scene.data.labels, "Life expectancy": rows["life_expectancy"]})
    if terms.term or terms.deferred:
        table["Years lived in the term"] = rows["truncated_expectancy"]
    table = table.assign(
        **{
            "Annuity-due": rows["annuity_due"],
            "99.5% quantile": rows["annuity_due_99_5"],
            "Quantile margin": percent(rows["annuity_due_99_5"] / annuity - 1, 1, "+"),
            "After 20% shock": rows["annuity_due_shocked"],
            "Shock margin": percent(rows["annuity_due_shocked"] / annuity - 1, 1, "+"),
            "Annuity-immediate": rows["annuity_immediate"],
            "Term insurance" if terms.term else "Whole-life insurance": rows["insurance"],
        }
    )
    aid = (
        f"Annuities pay 1 a year {cover_of(terms)}; insurance pays 1 at the end of the year of death. "
        f"The quantile is the annuity-due's over {terms.paths:,} paths; the shock cuts every q by 20%."
    )
    if beyond := years_beyond(scene.results, scene.facts("tables")["year"]):
        aid += f" {beyond}."
    return Card("values", title, aid, rows, table=table, wide=True)


def _flag(rows: pd.DataFrame) -> str:
    if not rows["converged"].all():
        return " (did not converge)"
    return " (has a warning)" if "warning" in rows and rows["warning"].any() else ""


def _across_models(scene: Scene) -> Card:
    rows = scene.table("tables/by_model")
    series = {f"{model}{_flag(own)}": own["annuity_due"].to_numpy() for model, own in rows.groupby("model", sort=False)}
    aid = other_models(scene.results, scene.row) or "The contest has no other model."
    aid += " Choose a model to read its warning." * bool(_flag(rows))
    drawn = dot_plot(
        scene.data.labels,
        series,
        theme.colours(list(series), list(series)[: len(theme.PALETTE)]),
        "Annuity-due, value of 1 a year",
    )
    return Card("across-models", "The annuity under other models", aid, rows, drawn)


def _improvement(scene: Scene) -> Card:
    rows = scene.of_population(scene.table("tables/improvement"), scene.row)
    ages, age_axis = heat_map_ages(scene.data)
    cells = heat_map(
        rows["year"].unique(),
        ages,
        100 * scene.cells("tables/improvement", "improvement")[scene.row].T,
        "Fall of q, % a year",
    )
    return Card(
        "improvement-factors",
        f"Improvement factors: {scene.data.labels[scene.row]}",
        "How fast the projected q falls at each age.",
        rows,
        figure([cells], YEAR, age_axis),
    )
