"""The Validation page's cards on the folds, and on what each model did on them."""

from collections.abc import Iterator

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from mortality_core._util.arrays import Floats, Ints
from mortality_core._util.drawing import theme
from mortality_core._util.drawing.theme import YEAR, Figure, axis, figure
from mortality_core._util.drawing.traces import dot_plot, heat_map, line
from mortality_core._util.errors import counted
from mortality_core._util.messages import Message, model_name
from mortality_core.reporting.card import Card, model_titles, percent
from mortality_core.reporting.cards.fit_cards import series_of
from mortality_core.reporting.cards.rates import AXES
from mortality_core.reporting.cards.validation_cards import chosen_model
from mortality_core.reporting.typesetting import symbols
from mortality_core.reporting.view import Scene
from mortality_core.reporting.wording import in_words
from mortality_core.study.backtest_run import years_with_data
from mortality_core.study.document import splitter_of
from mortality_core.study.parts.facts import ValidationFacts
from mortality_core.validation.splitters import SCHEME_TITLES

_MOST_FOLDS_IN_THE_DIAGRAM = 40
_MOST_FOLDS_OF_A_PARAMETER = 21
_MOST_FOLDS_IN_A_LEGEND = 6
# A year's role in a fold, as the diagram's colour scale has it.
_TRAINS, _TESTS = 0.0, 1.0
_CRITERIA = {
    "model": "Model", "likelihood": "Likelihood", "n_parameters": "Parameters",
    "aic": "AIC", "aic_delta": "ΔAIC", "aic_rank": "AIC rank",
    "aicc": "AICc", "aicc_delta": "ΔAICc", "aicc_rank": "AICc rank",
    "bic": "BIC", "bic_delta": "ΔBIC", "bic_rank": "BIC rank",
}  # fmt: skip


def fold_diagram(scene: Scene) -> Iterator[Card]:
    """Yield the diagram of the folds. It needs the settings alone, so it can be shown before the backtest has run."""
    study, years = scene.results.study, scene.data.years
    scheme = splitter_of(study, scene.data)
    folds = scheme.split(years_with_data(scene.data, study.fit))
    roles = np.array(
        [
            np.select([np.isin(years, fold.train), np.isin(years, fold.test)], [_TRAINS, _TESTS], np.nan)
            for fold in folds
        ]
    )
    words = np.select([roles == _TRAINS, roles == _TESTS], ["trains", "tests"], "")
    numbers = pd.DataFrame(words, columns=years.astype(str))
    numbers.insert(0, "fold", np.arange(1, len(folds) + 1))
    aid = Message("Blue years train, orange years are tested. ", scheme.use)
    if len(folds) > _MOST_FOLDS_IN_THE_DIAGRAM:
        aid += f" The first {_MOST_FOLDS_IN_THE_DIAGRAM} are drawn."
    yield Card(
        "folds",
        f"{counted(len(folds), 'fold')}: {SCHEME_TITLES[scheme.name].lower()}",
        aid,
        numbers,
        _diagram(years, roles[:_MOST_FOLDS_IN_THE_DIAGRAM], words[:_MOST_FOLDS_IN_THE_DIAGRAM]),
        wide=True,
    )


def _diagram(years: Ints, roles: Floats, words: NDArray[np.str_]) -> Figure:
    """Return a heat map of each year's role. `roles`, and the `words` for them, run over (fold, year)."""
    folds = len(roles)
    cells = heat_map(
        years,
        np.arange(1, folds + 1),
        roles,
        "",
        showscale=False,
        zmin=0,
        zmax=1,
        xgap=1 if len(years) < 80 else 0,
        ygap=2,
        colorscale=theme.colour_scale(theme.PALETTE[:2]),
        text=words.tolist(),
        hovertemplate="Fold %{y}: %{x} %{text}<extra></extra>",
    )
    fold_axis = axis(
        "Fold", autorange="reversed", showgrid=False, zeroline=False, tickformat="d", tick0=1, dtick=1 + folds // 8
    )
    return figure(
        [cells],
        YEAR | {"showgrid": False},
        fold_axis,
        height=min(100 + 13 * folds, 240),
        margin={"l": 50, "r": 14, "t": 20, "b": 48},
    )


def criteria_cards(scene: Scene) -> Iterator[Card]:
    """Yield the models' information criteria, and their errors in life expectancy."""
    yield _information_criteria(scene)
    errors = scene.table("validation/expectancy_errors")
    if len(errors):
        yield _expectancy_errors(errors)


def _information_criteria(scene: Scene) -> Card:
    rows = scene.table("validation/criteria")
    table = rows[list(_CRITERIA)].rename(columns=_CRITERIA).assign(Model=model_titles(rows["model"]))
    statuses = scene.results.facts(ValidationFacts).criteria_statuses
    if statuses:
        table["Status"] = [in_words(statuses.get(model, "")) for model in rows["model"]]
    aid = "In sample, on all years; lower is better. Δ and rank compare only models with the same likelihood and cells."
    return Card("information-criteria", "Information criteria", aid, rows, table=table, wide=True)


def _expectancy_errors(errors: pd.DataFrame) -> Card:
    means = errors.pivot_table(index="model", columns="age", values="error", sort=False).apply(percent, digits=2)
    table = means.add_prefix("At ").rename_axis("Model").reset_index()
    return Card(
        "expectancy-errors",
        "Error in ten-year cohort life expectancy",
        "The mean absolute percentage error over folds and populations.",
        errors,
        table=table.assign(Model=model_titles(table["Model"])),
    )


def fold_details(scene: Scene) -> Iterator[Card]:
    """Yield one model's parameters on each fold, and the processes that it chose there."""
    model = chosen_model(scene)
    for name, rows in scene.table("validation/parameters", model=model).groupby("parameter", sort=False):
        yield _parameter_by_fold(scene, model, str(name), rows)
    yield _processes_by_fold(scene, model)


def _parameter_by_fold(scene: Scene, model: str, name: str, rows: pd.DataFrame) -> Card:
    along = rows["axis"].iloc[0]
    owners = rows["population"].unique().tolist()
    folds = rows["fold"].unique().tolist()
    colours = {
        f"Fold {fold}": theme.colour_at(theme.SEQUENTIAL[1:5], position / max(len(folds) - 1, 1))
        for position, fold in enumerate(folds)
    }
    drawn_folds = folds[:: 1 + len(folds) // _MOST_FOLDS_OF_A_PARAMETER]
    whose = ""
    if along == "none":
        values = rows.pivot(index="population", columns="fold", values="value").reindex(owners)
        drawn = dot_plot(owners, {f"Fold {fold}": values[fold] for fold in drawn_folds}, colours, name)
    else:
        owner = next((label for label in scene.colours if label in owners), owners[0])
        series = series_of(rows[(rows["population"] == owner) & rows["fold"].isin(drawn_folds)], "fold")
        traces = [line(f"Fold {fold}", x, y, colours[f"Fold {fold}"]) for fold, (x, y) in series.items()]
        drawn = figure(traces, AXES[along], axis(name))
        if owner:
            whose = f" ({owner})"
    drawn["layout"]["showlegend"] = len(folds) <= _MOST_FOLDS_IN_A_LEGEND
    return Card(
        f"fold-parameter-{name}",
        Message(symbols(name), f"{whose} of ", model_name(model), " on each fold"),
        "Later folds are darker. A stable model draws much the same each time.",
        rows,
        drawn,
    )


def _processes_by_fold(scene: Scene, model: str) -> Card:
    rows = scene.table("validation/folds", model=model)
    # An index is named as in 'k (Madrid)'. Those of populations that are not highlighted are in the download.
    owners = rows["index"].str.partition(" (")[2].str.removesuffix(")")
    is_greyed = owners.isin([label for label in scene.data.labels if label not in scene.colours])
    opens_a_fold = ~rows["fold"].duplicated()
    table = rows[~is_greyed | opens_a_fold].drop(columns="model")
    failures = scene.results.facts(ValidationFacts).failures.get(model)
    if failures:
        table = table.assign(failure=[in_words(failures.get(fold, "")) for fold in table["fold"]])
    else:
        table = table.drop(columns="failure")
    return Card(
        "fold-orders",
        Message(model_name(model), " fold by fold"),
        "The process chosen for each index, from that fold's training years alone.",
        rows,
        table=table.rename(columns=str.capitalize),
        wide=True,
    )
