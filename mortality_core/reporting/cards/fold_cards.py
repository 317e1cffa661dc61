"""The Validation page: the folds, and what each model did on them."""

from collections.abc import Iterator

import numpy as np
import pandas as pd

from mortality_core._util.drawing import theme
from mortality_core._util.drawing.theme import YEAR, axis, figure
from mortality_core._util.drawing.traces import dot_plot, heat_map, line
from mortality_core._util.errors import counted
from mortality_core.reporting.card import Card, percent
from mortality_core.reporting.cards.fit_cards import AXES, series_of
from mortality_core.reporting.cards.validation_cards import chosen_model
from mortality_core.reporting.view import Scene
from mortality_core.study.backtest_run import years_with_data
from mortality_core.study.document import splitter_of
from mortality_core.validation.splitters import SCHEME_TITLES

_MOST_FOLDS_DRAWN = 40
_CRITERIA = {
    "model": "Model", "likelihood": "Likelihood", "n_parameters": "Parameters",
    "aic": "AIC", "aic_delta": "ΔAIC", "aic_rank": "AIC rank",
    "aicc": "AICc", "aicc_delta": "ΔAICc", "aicc_rank": "AICc rank",
    "bic": "BIC", "bic_delta": "ΔBIC", "bic_rank": "BIC rank",
}  # fmt: skip


def fold_diagram(scene: Scene) -> Iterator[Card]:
    """Needs the settings alone, so it can be shown before the backtest has run."""
    study, years = scene.results.study, scene.data.years
    scheme = splitter_of(study, scene.data)
    folds = scheme.split(years_with_data(scene.data, study.fit))
    roles = np.array(
        [np.select([np.isin(years, fold.train), np.isin(years, fold.test)], [0.0, 1.0], np.nan) for fold in folds]
    )
    words = np.select([roles == 0, roles == 1], ["trains", "tests"], "")
    drawn = roles[:_MOST_FOLDS_DRAWN]
    cells = heat_map(
        years,
        np.arange(1, len(drawn) + 1),
        drawn,
        "",
        showscale=False,
        zmin=0,
        zmax=1,
        xgap=int(len(years) < 80),
        ygap=2,
    )
    cells |= {
        "colorscale": theme.colour_scale(theme.PALETTE[:2]),
        "text": words[: len(drawn)].tolist(),
        "hovertemplate": "Fold %{y}: %{x} %{text}<extra></extra>",
    }
    y_axis = axis(
        "Fold", autorange="reversed", showgrid=False, zeroline=False, tickformat="d", tick0=1, dtick=1 + len(drawn) // 8
    )
    picture = figure(
        [cells],
        YEAR | {"showgrid": False},
        y_axis,
        height=min(100 + 13 * len(drawn), 240),
        margin={"l": 50, "r": 14, "t": 20, "b": 48},
    )
    numbers = (
        pd.DataFrame(words, columns=years.astype(str)).rename(index=lambda n: n + 1).rename_axis("fold").reset_index()
    )
    cut = f" The first {len(drawn)} are drawn." if len(drawn) < len(folds) else ""
    yield Card(
        "folds",
        f"{counted(len(folds), 'fold')}: {SCHEME_TITLES[scheme.name].lower()}",
        f"Blue years train, orange years are tested. {scheme.use}{cut}",
        numbers,
        picture,
        wide=True,
    )


def criteria_cards(scene: Scene) -> Iterator[Card]:
    rows = scene.table("validation/criteria")
    table = rows[list(_CRITERIA)].rename(columns=_CRITERIA)
    aid = "In sample, on all years; lower is better. Δ and rank compare only models with the same likelihood and cells."
    yield Card(
        "information-criteria",
        "Information criteria",
        aid,
        rows,
        table=table.assign(Status=rows["status"]) if rows["status"].any() else table,
        wide=True,
    )
    errors = scene.table("validation/expectancy_errors")
    if len(errors):
        means = errors.pivot_table(index="model", columns="age", values="error", sort=False).apply(percent, digits=2)
        table = means.add_prefix("At ").rename_axis("Model").reset_index()
        yield Card(
            "expectancy-errors",
            "Error in ten-year cohort life expectancy",
            "The mean absolute percentage error over folds and populations.",
            errors,
            table=table,
        )


def fold_details(scene: Scene) -> Iterator[Card]:
    model = chosen_model(scene)
    for name, rows in scene.table("validation/parameters", model=model).groupby("parameter", sort=False):
        along, owners = rows["axis"].iloc[0], rows["population"].unique().tolist()
        folds = rows["fold"].unique().tolist()
        colours = {
            f"Fold {fold}": theme.colour_at(theme.SEQUENTIAL[1:5], n / max(len(folds) - 1, 1))
            for n, fold in enumerate(folds)
        }
        drawn_folds = folds[:: 1 + len(folds) // 21]
        if along == "none":
            table = rows.pivot(index="population", columns="fold", values="value").reindex(owners)
            drawn, who = dot_plot(owners, {f"Fold {fold}": table[fold] for fold in drawn_folds}, colours, str(name)), ""
        else:
            owner = next((label for label in scene.colours if label in owners), owners[0])
            series = series_of(rows[(rows["population"] == owner) & rows["fold"].isin(drawn_folds)], "fold")
            traces = [line(f"Fold {fold}", x, y, colours[f"Fold {fold}"]) for fold, (x, y) in series.items()]
            drawn, who = figure(traces, AXES[along], axis(str(name))), f" ({owner})" if owner else ""
        drawn["layout"]["showlegend"] = len(folds) <= 6
        yield Card(
            f"fold-parameter-{name}",
            f"{name}{who} of {model} on each fold",
            "Later folds are darker. A stable model draws much the same each time.",
            rows,
            drawn,
        )
    rows = scene.table("validation/folds", model=model)
    # Indices of populations that are not highlighted are in the download.
    owner = rows["index"].str.partition(" (")[2].str.removesuffix(")")
    table = rows[
        ~owner.isin([label for label in scene.data.labels if label not in scene.colours]) | ~rows["fold"].duplicated()
    ]
    hidden = ["model"] if rows["failure"].any() else ["model", "failure"]
    table = table.drop(columns=hidden).rename(columns=str.capitalize)
    yield Card(
        "fold-orders",
        f"{model} fold by fold",
        "The process chosen for each index, from that fold's training years alone.",
        rows,
        table=table,
        wide=True,
    )
