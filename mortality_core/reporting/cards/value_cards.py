"""The Validation page: the values that each model would have given at past dates, beside those that came."""

from collections.abc import Iterator

import pandas as pd

from mortality_core._util.drawing import theme
from mortality_core._util.drawing.theme import axis, figure
from mortality_core._util.drawing.traces import dots, line
from mortality_core._util.errors import listing
from mortality_core.reporting.card import Card, percent
from mortality_core.reporting.view import Scene
from mortality_core.study.value_backtest import value_summary

_UNITS = {"annuity_due": "Value of 1 a year", "life_expectancy": "Years"}


def value_cards(scene: Scene) -> Iterator[Card]:
    if "validation/values" not in scene.results.table_names:
        return
    rows = scene.table("validation/values")
    yield record_card(rows, "value-record")
    own = scene.of_population(rows, scene.row)
    for value, title in _titles(rows).items() if len(own) else ():
        yield _said_and_came(scene, own[own["value"] == value], value, title)


def _titles(rows: pd.DataFrame) -> dict[str, str]:
    age, term = rows["age"].iloc[0], rows["term"].iloc[0]
    return {"annuity_due": f"{term}-year annuity at {age}", "life_expectancy": f"e{age} after {term} years"}


def record_card(rows: pd.DataFrame, name: str) -> Card:
    summary = value_summary(rows)
    table = pd.DataFrame(
        {
            "Value": summary["value"].map(_titles(rows)),
            "Model": summary["model"] + summary["converged"].map({True: "", False: " (did not converge)"}),
            "Cases": summary["cases"],
            "Absolute error": percent(summary["absolute_error"], 2),
            "Mean error": percent(summary["mean_error"], 2, "+"),
            "Within the 95% band": percent(summary["coverage_95"]),
            "Above the 99.5% quantile": summary["above_99_5"],
        }
    )
    aid = (
        f"What each model would have said at the end of {', '.join(map(str, rows['origin'].unique()))}, against what "
        "came. The annuity is due, at 2%, along the cohort. A negative error is a reserve that was too low. "
        "The cases share their years, so a few dates prove little."
    )
    names = rows["population"].unique()
    whom = listing(names) if len(names) <= 3 else f"{len(names)} populations"
    return Card(name, f"Backtest of values: {whom}", aid, rows, table=table, wide=True)


def _said_and_came(scene: Scene, rows: pd.DataFrame, value: str, title: str) -> Card:
    models = rows["model"].unique().tolist()
    closest = rows["error"].abs().groupby(rows["model"]).mean().idxmin()
    banded = next(name for name in (scene.view.of_model, scene.results.study.model, closest) if name in models)
    colours = theme.colours(models, models[: len(theme.PALETTE)])
    came = rows.drop_duplicates("origin").sort_values("origin")
    traces = [line("what came", came["origin"], came["actual"], theme.GREY) | {"mode": "lines+markers"}]
    for model, own in rows.groupby("model", sort=False):
        said = dots(str(model), own["origin"], own["forecast"], colours.get(str(model), theme.FAINT), showlegend=True)
        said["marker"] |= {"size": 9, "symbol": "diamond", "opacity": 0.9}
        if model == banded:
            above, below = own["upper_95"] - own["forecast"], own["forecast"] - own["lower_95"]
            said["error_y"] = {"array": above.tolist(), "arrayminus": below.tolist(), "thickness": 1}
        traces.append(said)
    dates = axis("Last year that the model saw", tickvals=came["origin"].tolist(), tickformat="d")
    aid = f"Diamonds are what the models said; the bars are {banded}'s 95% band."
    drawn = figure(traces, dates, axis(_UNITS[value]))
    return Card(f"past-{value}", f"{title}: {scene.data.labels[scene.row]}", aid, rows, drawn)
