"""The Validation page's cards on the values that each model would have given at past dates, beside those that came."""

from collections.abc import Iterator

import pandas as pd

from mortality_core._util.drawing import theme
from mortality_core._util.drawing.theme import axis, figure
from mortality_core._util.drawing.traces import dots, line
from mortality_core._util.errors import listing
from mortality_core._util.messages import Message, model_name
from mortality_core.reporting.card import Card, model_titles, percent
from mortality_core.reporting.view import Scene
from mortality_core.study.value_backtest import value_summary

_UNITS = {"annuity_due": "Value of 1 a year", "life_expectancy": "Years"}
_MOST_NAMES_IN_A_TITLE = 3


def value_cards(scene: Scene) -> Iterator[Card]:
    if "validation/values" not in scene.results.table_names:
        return
    cases = scene.table("validation/values")
    yield record_card(cases, "value-record")
    of_population = scene.of_population(cases, scene.row)
    if len(of_population):
        for value, title in _titles(cases).items():
            yield _forecast_and_outcome(scene, of_population[of_population["value"] == value], value, title)


def _titles(cases: pd.DataFrame) -> dict[str, str]:
    age, term = cases["age"].iloc[0], cases["term"].iloc[0]
    return {"annuity_due": f"{term}-year annuity at {age}", "life_expectancy": f"e{age} after {term} years"}


def record_card(cases: pd.DataFrame, name: str) -> Card:
    """Return the card, under this name, that sums up a backtest of values for each value and model."""
    summary = value_summary(cases)
    table = pd.DataFrame(
        {
            "Value": summary["value"].map(_titles(cases)),
            "Model": model_titles(summary["model"])
            + summary["converged"].map({True: "", False: " (did not converge)"}),
            "Cases": summary["cases"],
            "Absolute error": percent(summary["absolute_error"], 2),
            "Mean error": percent(summary["mean_error"], 2, "+"),
            "Within the 95% band": percent(summary["coverage_95"]),
            "Above the 99.5% quantile": summary["above_99_5"],
        }
    )
    aid = (
        f"What each model would have said at the end of {', '.join(map(str, cases['origin'].unique()))}, against what "
        "came. The annuity is due, at 2%, along the cohort. A negative error is a reserve that was too low. "
        "The cases share their years, so a few dates prove little."
    )
    names = cases["population"].unique()
    whom = listing(names) if len(names) <= _MOST_NAMES_IN_A_TITLE else f"{len(names)} populations"
    return Card(name, f"Backtest of values: {whom}", aid, cases, table=table, wide=True)


def _forecast_and_outcome(scene: Scene, cases: pd.DataFrame, value: str, title: str) -> Card:
    models = cases["model"].unique().tolist()
    closest = cases["error"].abs().groupby(cases["model"]).mean().idxmin()
    with_a_band = next(model for model in (scene.view.of_model, scene.results.study.model, closest) if model in models)
    colours = theme.colours(models, models[: len(theme.PALETTE)])
    outcomes = cases.drop_duplicates("origin").sort_values("origin")
    traces = [line("what came", outcomes["origin"], outcomes["actual"], theme.GREY, mode="lines+markers")]
    for model in models:
        rows = cases[cases["model"] == model]
        colour = colours.get(model, theme.FAINT)
        forecasts = dots(model_name(model), rows["origin"], rows["forecast"], colour, showlegend=True)
        forecasts["marker"] |= {"size": 9, "symbol": "diamond", "opacity": 0.9}
        if model == with_a_band:
            forecasts["error_y"] = {
                "array": (rows["upper_95"] - rows["forecast"]).tolist(),
                "arrayminus": (rows["forecast"] - rows["lower_95"]).tolist(),
                "thickness": 1,
            }
        traces.append(forecasts)
    origin_axis = axis("Last year that the model saw", tickvals=outcomes["origin"].tolist(), tickformat="d")
    return Card(
        f"past-{value}",
        f"{title}: {scene.data.labels[scene.row]}",
        Message("Diamonds are what the models said; the bars are ", model_name(str(with_a_band)), "'s 95% band."),
        cases,
        figure(traces, origin_axis, axis(_UNITS[value])),
    )
