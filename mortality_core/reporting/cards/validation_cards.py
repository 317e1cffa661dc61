"""The Validation page's cards on which model wins, and where."""

from collections.abc import Iterator

import numpy as np
import pandas as pd

from mortality_core._util.drawing import theme
from mortality_core._util.drawing.theme import AGE, YEAR, axis, figure, text
from mortality_core._util.drawing.traces import (
    Series,
    categories,
    dot_plot,
    heat_map,
    highlighted,
    line,
    numbers,
    row_axis,
    row_height,
)
from mortality_core._util.errors import listing
from mortality_core._util.messages import Message, model_name
from mortality_core.models.catalogue import BASELINE
from mortality_core.reporting.card import Card, cell_text, model_titles, percent
from mortality_core.reporting.view import SCALE_TITLES, Scene
from mortality_core.reporting.wording import in_words
from mortality_core.study.parts.facts import ValidationFacts
from mortality_core.validation.measures import MEASURES
from mortality_core.validation.rankings import FEWEST_FOLDS

_HORIZON = axis("Steps ahead", tickformat="d", tick0=1)
_ON_THE_LEAGUE = (
    "A fold is one split into training and test years; folds count equally, and all populations are pooled. A gap "
    "could be chance if a paired t test over the folds does not find it at 5%: so a large gap that comes and goes is "
    "less clear than a small, steady one. A lead over a few years says little of a pension's decades: see the "
    "backtest of values below."
)
# The groupings along which errors are drawn as lines, each with its axis and its reading aid.
_ERROR_LINES = {
    "age": (AGE, "On q and m, errors grow with age; try log m, or MAPE, to weigh the ages alike."),
    "year": (YEAR, "A spike for all models is a year that none could foresee."),
    "horizon": (_HORIZON, "How the error grows with the distance from the training years."),
}
# Errors whose largest is more than this many times their smallest get a log scale.
_WIDEST_PLAIN_RANGE = 200
# With more models than this, the radar leaves out those that win nothing.
_MOST_SPOKES = 10


def league_of(scene: Scene) -> pd.DataFrame:
    """Return the league on the view's scale and measure, the best model first."""
    return scene.table("validation/league", scale=scene.view.scale, measure=scene.view.measure)


def model_colours(scene: Scene) -> dict[str, str]:
    """Return the models' colours by their marked names. With more models than colours, the best ones get them."""
    models = scene.results.facts(ValidationFacts).models
    best = league_of(scene)["model"].tolist()[: len(theme.PALETTE)]
    return theme.colours(models, [model_name(model) for model in models if model in best])


def chosen_model(scene: Scene) -> str:
    """Return the model that the view names, or else the best."""
    models = league_of(scene)["model"].tolist()
    return str(scene.view.of_model if scene.view.of_model in models else models[0])


def scores_by(scene: Scene, by: str) -> pd.DataFrame:
    """Return the view's measure with a row for each group and a column for each model."""
    rows = scene.table("validation/scores", scale=scene.view.scale, by=by)
    models = rows["model"].unique()
    values = rows[scene.view.measure].to_numpy().reshape(len(models), -1)
    groups = pd.Index(rows["group"].iloc[: values.shape[1]], name=by)
    return pd.DataFrame(values.T, index=groups, columns=models)


def league_card(scene: Scene) -> Card:
    facts = scene.results.facts(ValidationFacts)
    rows = league_of(scene)
    table = pd.DataFrame(
        {"Rank": rows["rank"], "Model": model_titles(rows["model"]), scene.measure_title: rows["value"]}
    )
    if_untested = rows["rank"].gt(1).fillna(False).map({True: "too few folds to tell", False: ""})
    table["Gap to the best"] = rows["within_noise"].map({True: "could be chance", False: "clear"}).fillna(if_untested)
    table["Folds won"] = percent(rows["fold_wins"])
    table["Populations won"] = percent(rows["population_wins"])
    totals = scene.table("validation/scores", scale=scene.view.scale, by="total").set_index("model").loc[rows["model"]]
    for name in ("mse", "sse", "mae", "mape"):
        if name != scene.view.measure:
            scores = percent(totals[name], 1) if name == "mape" else totals[name]
            table[MEASURES[name].title] = scores.to_numpy()
    if facts.statuses:
        table["Status"] = [in_words(facts.statuses.get(model, "")) for model in rows["model"]]
    can_be_used = rows["rank"].notna() & (rows["model"] != BASELINE)
    return Card(
        "league",
        _verdict(scene, rows),
        Message(f"{MEASURES[scene.view.measure].meaning} ", certainty(rows, facts.folds), f" {_ON_THE_LEAGUE}"),
        rows,
        table=table,
        wide=True,
        offers=tuple(rows["model"].where(can_be_used, "")),
    )


def _verdict(scene: Scene, league: pd.DataFrame) -> str:
    best = league[league["rank"].eq(1).fillna(False)]
    if not len(best):
        return f"No model can be ranked on {scene.measure_title}"
    winners = listing(map(model_name, best["model"]), 3)
    return Message(f"Best on {scene.measure_title}: ", winners, f", with {cell_text(best['value'].iloc[0])}")


def certainty(league: pd.DataFrame, folds: int) -> str:
    """Return a sentence on whether the lead of the league's best model could be chance."""
    close = league.loc[league["within_noise"].fillna(False), "model"]
    if len(close):
        return Message(f"Over {folds} folds its lead on ", listing(map(model_name, close), 5), " could be chance.")
    if league["within_noise"].notna().any():
        return f"Over {folds} folds its lead is clear."
    return f"Its lead could be chance: under {FEWEST_FOLDS} folds with test years of their own, it cannot be told."


def comparison_cards(scene: Scene) -> Iterator[Card]:
    """Yield all that one backtest shows of its models side by side."""
    yield from _error_cards(scene)
    yield _ranks(scene)
    yield from _wins_by_horizon(scene)
    yield from _populations_won(scene)
    yield from _coverage(scene)


def _error_cards(scene: Scene) -> Iterator[Card]:
    if MEASURES[scene.view.measure].needs == "parameters" or league_of(scene)["value"].isna().all():
        return
    for by in _ERROR_LINES:
        scores = scores_by(scene, by)
        if len(scores) > 1:
            yield _error_lines(scene, by, scores)
    yield _errors_by_population(scene)
    league = league_of(scene).set_index("model")
    by_age_band = scores_by(scene, "age_band").T.add_prefix("Ages ")
    by_age_band["Mean over populations"] = league["population_mean"]
    by_age_band["SD over populations"] = league["population_sd"]
    yield _by_band(scene, "age", by_age_band, "The best model for the young is often not the best for the old.")
    yield _by_band(scene, "year", scores_by(scene, "year_band").T, "Each band holds the test years that fall in it.")


def _error_lines(scene: Scene, by: str, scores: pd.DataFrame) -> Card:
    measure = MEASURES[scene.view.measure]
    x_axis, aid = _ERROR_LINES[by]
    if by == "age" and measure.needs == "counts":
        aid = "Chance alone gives about 1 at every age; more is the forecast's own error."
    if by != "age" and len(scores) < 9:
        x_axis = x_axis | {"dtick": 1}
    y_axis = axis(scene.measure_title)
    known = scores.to_numpy()[np.isfinite(scores.to_numpy())]
    if len(known) and known.min() > 0 and known.max() > _WIDEST_PLAIN_RANGE * known.min():
        y_axis = axis(f"{scene.measure_title}, log scale", type="log", dtick=1)
    series: Series = {model_name(model): (scores.index.astype(int), scores[model]) for model in scores.columns}
    drawn = figure(highlighted(series, model_colours(scene)), x_axis, y_axis)
    return Card(f"by-{by}", f"{measure.title} by {by}", aid, scores.reset_index(), drawn)


def _errors_by_population(scene: Scene) -> Card:
    scores = scores_by(scene, "population")
    series: dict[str, pd.Series] = {model_name(model): scores[model] for model in scores.columns}
    return Card(
        "by-population",
        f"{MEASURES[scene.view.measure].title} by population",
        "Small populations have noisy rates, and so larger errors under any model.",
        scores.reset_index(),
        dot_plot(scores.index.tolist(), series, model_colours(scene), scene.measure_title),
    )


def _by_band(scene: Scene, kind: str, scores: pd.DataFrame, aid: str) -> Card:
    """Return the card of scores that have a row for each model, and a column for each band of ages or years."""
    rows = scores.rename_axis("Model").reset_index()
    table = rows.assign(Model=model_titles(rows["Model"]))
    return Card(f"by-{kind}-band", f"{scene.measure_title} by {kind} band", aid, rows, table=table, wide=True)


def _ranks(scene: Scene) -> Card:
    leagues = scene.table("validation/league", scale=scene.view.scale)
    models = league_of(scene)["model"].tolist()
    ranks = leagues.pivot(index="model", columns="measure", values="rank")
    ranks = ranks.loc[models, leagues["measure"].unique()].dropna(axis=1, how="all")
    cells = heat_map(
        categories(MEASURES[name].title for name in ranks.columns),
        categories(map(model_name, models)),
        ranks.to_numpy(dtype=float, na_value=np.nan),
        "Rank",
        texttemplate="%{z}",
        textfont={"color": "#101820"},
        colorscale=theme.colour_scale(("#3d94d6", "#f4f8fc")),
        showscale=False,
        xgap=2,
        ygap=2,
    )
    cells["x"] = [title.replace(" ", "<br>") for title in cells["x"]]
    drawn = figure(
        [cells],
        axis("Measure", automargin=True, showgrid=False, tickfont={"size": 10}),
        row_axis("Model", len(models)) | {"showgrid": False},
        height=row_height(len(models) + 4),
    )
    return Card(
        "ranks",
        f"Ranks on every measure, on {SCALE_TITLES[scene.view.scale]}",
        "1 is best. Trust a model whose row is blue throughout.",
        ranks.reset_index(),
        drawn,
        wide=True,
    )


def _wins_by_horizon(scene: Scene) -> Iterator[Card]:
    wins = scene.table("validation/wins", scale=scene.view.scale, measure=scene.view.measure).dropna()
    if not len(wins):
        return
    colours = model_colours(scene)
    bars = [
        {
            "type": "bar",
            "name": text(model_name(str(model))),
            "x": numbers(rows["horizon"]),
            "y": numbers(rows["share"]),
            "marker": {"color": colours.get(str(model), theme.GREY)},
            "showlegend": model in colours,
        }
        for model, rows in wins.groupby("model", sort=False)
    ]
    horizon_axis = _HORIZON | {"dtick": 1} if wins["horizon"].max() < 12 else _HORIZON
    share_axis = axis("Share of folds won", tickformat=".0%", hoverformat=".0%")
    drawn = figure(bars, horizon_axis, share_axis, barmode="stack")
    yield Card("wins", "Wins by horizon", f"How often each model has the best {scene.measure_title}.", wins, drawn)


def _populations_won(scene: Scene) -> Iterator[Card]:
    """Yield the radar of populations won, if there are several populations and at least three models to show."""
    leagues = scene.table("validation/league", scale=scene.view.scale)
    measures = list(dict.fromkeys([scene.view.measure, "mse", "mae", "mape"]))
    shares = leagues.pivot(index="model", columns="measure", values="population_wins")
    shares = shares.reindex(scene.results.facts(ValidationFacts).models)[measures]
    shares = shares.dropna(axis=1, how="all").dropna()
    if len(shares) > _MOST_SPOKES:
        shares = shares[shares.any(axis=1)]
    if len(shares) > 2 and len(scene.data.populations) > 1:
        aid = "The further out, the more populations that model forecasts best."
        yield Card("radar", "Share of populations won", aid, shares.reset_index(), _radar(shares))


def _radar(shares: pd.DataFrame) -> theme.Figure:
    """Return a figure with a spoke for each model, which is a row, and a ring for each measure, which is a column."""
    models = [text(model_name(model)) for model in shares.index]
    traces = []
    for measure, colour in zip(shares.columns, theme.PALETTE, strict=False):
        values = numbers(shares[measure])
        ring = {
            "type": "scatterpolar",
            "name": MEASURES[measure].title,
            "r": [*values, values[0]],
            "theta": [*models, models[0]],
            "fill": "toself",
            "fillcolor": theme.translucent(colour, 0.12),
            "line": {"color": colour},
            "hovertemplate": "%{theta}: %{r:.0%}<extra>%{fullData.name}</extra>",
        }
        traces.append(ring)
    grid = {"gridcolor": theme.FAINT, "linecolor": theme.FAINT}
    ticks = {"tickformat": ".0%", "nticks": 4, "tickangle": 0, "tickfont": {"size": 9}}
    polar = {
        "bgcolor": "rgba(0,0,0,0)",
        "radialaxis": {**grid, **ticks, "angle": 0, "showline": False},
        "angularaxis": {**grid, "rotation": 90},
    }
    drawn = figure(traces, {}, {}, polar=polar, margin={"l": 70, "r": 70, "t": 56, "b": 26})
    drawn["layout"]["legend"]["y"] = 1.12
    return drawn


def _coverage(scene: Scene) -> Iterator[Card]:
    coverage = scene.table("validation/coverage")
    if not len(coverage):
        return
    series: Series = {
        model_name(str(model)): (rows["nominal"], rows["actual"])
        for model, rows in coverage.groupby("model", sort=False)
    }
    diagonal = line("honest", [0, 1], [0, 1], theme.GREY, dash="dot", showlegend=False, mode="lines")
    drawn = figure(
        [diagonal, *highlighted(series, model_colours(scene))],
        axis("Nominal coverage", tickformat=".0%", hoverformat=".1%"),
        axis("Actual coverage", tickformat=".0%", hoverformat=".1%"),
    )
    aid = "Below the dotted line, bands are too narrow; above it, too wide."
    yield Card("coverage", "Are the bands honest?", aid, coverage, drawn)


def scheme_card(scene: Scene) -> Iterator[Card]:
    """Yield one model's scores under each scheme, if the contest was run under more than one."""
    model = chosen_model(scene)
    rows = scene.table("validation/schemes", scale=scene.view.scale, model=model)
    schemes = rows["scheme"].unique().tolist()
    if len(schemes) < 2 or "population" not in rows:
        return
    scores = rows.pivot(index="population", columns="scheme", values=scene.view.measure).reindex(scene.data.labels)
    series = {scheme: scores[scheme] for scheme in schemes}
    yield Card(
        "schemes",
        Message(model_name(model), " under each scheme"),
        "A finding that holds under one scheme only is fragile. Random years test interpolation.",
        scores.reset_index(),
        dot_plot(scene.data.labels, series, theme.colours(schemes, schemes), scene.measure_title),
    )
