"""The Validation page: who wins, and where."""

from collections.abc import Iterator

import numpy as np
import pandas as pd

from mortality_core._util.drawing import theme
from mortality_core._util.drawing.theme import AGE, YEAR, axis, figure, text
from mortality_core._util.drawing.traces import dot_plot, heat_map, highlighted, line, numbers, row_axis, row_height
from mortality_core._util.errors import listing
from mortality_core.models.catalogue import BASELINE
from mortality_core.reporting.card import Card, cell_text, percent
from mortality_core.reporting.view import SCALE_TITLES, Scene
from mortality_core.validation.measures import MEASURES
from mortality_core.validation.rankings import FEWEST_FOLDS

_HORIZON = axis("Steps ahead", tickformat="d", tick0=1)
_TERMS = (
    "A fold is one split into training and test years; folds count equally, and all populations are pooled. A gap "
    "could be chance if a paired t test over the folds does not find it at 5%: so a large gap that comes and goes is "
    "less clear than a small, steady one. A lead over a few years says little of a pension's decades: see the "
    "backtest of values below."
)
_BY = {
    "age": (AGE, "On q and m, errors grow with age; try log m, or MAPE, to weigh the ages alike."),
    "year": (YEAR, "A spike for all models is a year that none could foresee."),
    "horizon": (_HORIZON, "How the error grows with the distance from the training years."),
}


def league_of(scene: Scene) -> pd.DataFrame:
    return scene.table("validation/league", scale=scene.view.scale, measure=scene.view.measure)


def model_colours(scene: Scene) -> dict[str, str]:
    """With more models than colours, the best ones get them."""
    models = scene.facts("validation")["models"]
    best = league_of(scene)["model"].tolist()[: len(theme.PALETTE)]
    return theme.colours(models, [model for model in models if model in best])


def chosen_model(scene: Scene) -> str:
    """The one that the view names, or else the best."""
    models = league_of(scene)["model"].tolist()
    return str(scene.view.of_model if scene.view.of_model in models else models[0])


def scores_by(scene: Scene, by: str) -> pd.DataFrame:
    """A row for each group and a column for each model."""
    rows = scene.table("validation/scores", scale=scene.view.scale, by=by)
    models = rows["model"].unique()
    values = rows[scene.view.measure].to_numpy().reshape(len(models), -1)
    return pd.DataFrame(values.T, index=pd.Index(rows["group"].iloc[: values.shape[1]], name=by), columns=models)


def league_card(scene: Scene) -> Card:
    rows, folds = league_of(scene), scene.facts("validation")["folds"]
    table = pd.DataFrame({"Rank": rows["rank"], "Model": rows["model"], scene.measure_title: rows["value"]})
    untold = rows["rank"].gt(1).fillna(False).map({True: "too few folds to tell", False: ""})
    table["Gap to the best"] = rows["within_noise"].map({True: "could be chance", False: "clear"}).fillna(untold)
    table["Folds won"], table["Populations won"] = percent(rows["fold_wins"]), percent(rows["population_wins"])
    totals = scores_by_measure(scene).loc[rows["model"]]
    for name in ("mse", "sse", "mae", "mape"):
        if name != scene.view.measure:
            table[MEASURES[name].title] = (percent(totals[name], 1) if name == "mape" else totals[name]).to_numpy()
    if rows["status"].any():
        table["Status"] = rows["status"]
    return Card(
        "league",
        _verdict(scene, rows),
        f"{MEASURES[scene.view.measure].meaning} {certainty(rows, folds)} {_TERMS}",
        rows,
        table=table,
        wide=True,
        offers=tuple(rows["model"].where(rows["rank"].notna() & (rows["model"] != BASELINE), "")),
    )


def scores_by_measure(scene: Scene) -> pd.DataFrame:
    return scene.table("validation/scores", scale=scene.view.scale, by="total").set_index("model")


def _verdict(scene: Scene, rows: pd.DataFrame) -> str:
    best = rows[rows["rank"].eq(1).fillna(False)]
    if not len(best):
        return f"No model can be ranked on {scene.measure_title}"
    return f"Best on {scene.measure_title}: {listing(best['model'], 3)}, with {cell_text(best['value'].iloc[0])}"


def certainty(rows: pd.DataFrame, folds: int) -> str:
    close = rows.loc[rows["within_noise"].fillna(False), "model"]
    if len(close):
        return f"Over {folds} folds its lead on {listing(close, 5)} could be chance."
    return (
        f"Over {folds} folds its lead is clear."
        if rows["within_noise"].notna().any()
        else f"Its lead could be chance: under {FEWEST_FOLDS} folds with test years of their own, it cannot be told."
    )


def comparison_cards(scene: Scene) -> Iterator[Card]:
    """All that one backtest shows of its models side by side."""
    yield from error_cards(scene)
    yield rank_card(scene)
    yield from win_cards(scene)
    yield from coverage_card(scene)


def error_cards(scene: Scene) -> Iterator[Card]:
    colours, title, measure = model_colours(scene), scene.measure_title, MEASURES[scene.view.measure]
    if measure.needs == "parameters" or league_of(scene)["value"].isna().all():
        return
    for by, (x_axis, aid) in _BY.items():
        table = scores_by(scene, by)
        if by == "age" and measure.needs == "counts":
            aid = "Chance alone gives about 1 at every age; more is the forecast's own error."
        if len(table) > 1:
            values = table.to_numpy()[np.isfinite(table.to_numpy())]
            wide_range = len(values) and values.min() > 0 and values.max() > 200 * values.min()
            traces = highlighted({model: (table.index.astype(int), table[model]) for model in table}, colours)
            y_axis = axis(f"{title}, log scale", type="log", dtick=1) if wide_range else axis(title)
            steps = {"dtick": 1} if by != "age" and len(table) < 9 else {}
            yield Card(
                f"by-{by}", f"{measure.title} by {by}", aid, table.reset_index(), figure(traces, x_axis | steps, y_axis)
            )
    table = scores_by(scene, "population")
    drawn = dot_plot(table.index.tolist(), {model: table[model] for model in table}, colours, title)
    yield Card(
        "by-population",
        f"{measure.title} by population",
        "Small populations have noisy rates, and so larger errors under any model.",
        table.reset_index(),
        drawn,
    )
    league = league_of(scene).set_index("model")
    bands = scores_by(scene, "age_band").T.add_prefix("Ages ")
    bands = bands.assign(
        **{"Mean over populations": league["population_mean"], "SD over populations": league["population_sd"]}
    )
    for name, table, aid in (
        ("age", bands, "The best model for the young is often not the best for the old."),
        ("year", scores_by(scene, "year_band").T, "Each band holds the test years that fall in it."),
    ):
        yield Card(
            f"by-{name}-band", f"{title} by {name} band", aid, table.rename_axis("Model").reset_index(), wide=True
        )


def rank_card(scene: Scene) -> Card:
    rows, models = scene.table("validation/league", scale=scene.view.scale), league_of(scene)["model"].tolist()
    table = (
        rows.pivot(index="model", columns="measure", values="rank")
        .loc[models, rows["measure"].unique()]
        .dropna(axis=1, how="all")
    )
    titles = np.array([MEASURES[name].title for name in table], dtype=object)
    cells = heat_map(
        titles,
        np.array(models),
        table.to_numpy(dtype=float, na_value=np.nan),
        "Rank",
        texttemplate="%{z}",
        textfont={"color": "#101820"},
        showscale=False,
        xgap=2,
        ygap=2,
    )
    cells["x"] = [title.replace(" ", "<br>") for title in cells["x"]]
    cells["colorscale"] = theme.colour_scale(("#3d94d6", "#f4f8fc"))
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
        table.reset_index(),
        drawn,
        wide=True,
    )


def win_cards(scene: Scene) -> Iterator[Card]:
    colours, view = model_colours(scene), scene.view
    wins = scene.table("validation/wins", scale=view.scale, measure=view.measure).dropna()
    if len(wins):
        bars = [
            {
                "type": "bar",
                "name": text(model),
                "x": numbers(rows["horizon"]),
                "y": numbers(rows["share"]),
                "marker": {"color": colours.get(str(model), theme.GREY)},
                "showlegend": model in colours,
            }
            for model, rows in wins.groupby("model", sort=False)
        ]
        drawn = figure(
            bars,
            _HORIZON | ({"dtick": 1} if wins["horizon"].max() < 12 else {}),
            axis("Share of folds won", tickformat=".0%", hoverformat=".0%"),
            barmode="stack",
        )
        yield Card("wins", "Wins by horizon", f"How often each model has the best {scene.measure_title}.", wins, drawn)
    league = scene.table("validation/league", scale=view.scale)
    shares = league.pivot(index="model", columns="measure", values="population_wins").reindex(
        scene.facts("validation")["models"]
    )
    shares = shares[list(dict.fromkeys([view.measure, "mse", "mae", "mape"]))].dropna(axis=1, how="all").dropna()
    if len(shares) > 10:
        shares = shares[shares.any(axis=1)]
    if len(shares) > 2 and len(scene.data.populations) > 1:
        yield _radar(shares)


def _radar(shares: pd.DataFrame) -> Card:
    models, traces = [text(model) for model in shares.index], []
    for name, colour in zip(shares, theme.PALETTE, strict=False):
        values = numbers(shares[name])
        traces.append(
            {
                "type": "scatterpolar",
                "name": MEASURES[name].title,
                "r": [*values, values[0]],
                "theta": [*models, models[0]],
                "fill": "toself",
            }
            | {
                "fillcolor": theme.translucent(colour, 0.12),
                "line": {"color": colour},
                "hovertemplate": "%{theta}: %{r:.0%}<extra>%{fullData.name}</extra>",
            }
        )
    grid = {"gridcolor": theme.FAINT, "linecolor": theme.FAINT}
    polar = {
        "bgcolor": "rgba(0,0,0,0)",
        "radialaxis": grid
        | {"tickformat": ".0%", "nticks": 4, "tickangle": 0, "angle": 0, "showline": False, "tickfont": {"size": 9}},
        "angularaxis": grid | {"rotation": 90},
    }
    drawn = figure(traces, {}, {}, polar=polar, margin={"l": 70, "r": 70, "t": 56, "b": 26})
    drawn["layout"]["legend"] |= {"y": 1.12}
    return Card(
        "radar",
        "Share of populations won",
        "The further out, the more populations that model forecasts best.",
        shares.reset_index(),
        drawn,
    )


def scheme_card(scene: Scene) -> Iterator[Card]:
    model = chosen_model(scene)
    rows = scene.table("validation/schemes", scale=scene.view.scale, model=model)
    schemes = rows["scheme"].unique().tolist()
    if len(schemes) > 1 and "population" in rows:
        table = rows.pivot(index="population", columns="scheme", values=scene.view.measure).reindex(scene.data.labels)
        drawn = dot_plot(
            scene.data.labels,
            {name: table[name] for name in schemes},
            theme.colours(schemes, schemes),
            scene.measure_title,
        )
        yield Card(
            "schemes",
            f"{model} under each scheme",
            "A finding that holds under one scheme only is fragile. Random years test interpolation.",
            table.reset_index(),
            drawn,
        )


def coverage_card(scene: Scene) -> Iterator[Card]:
    rows = scene.table("validation/coverage")
    if len(rows):
        series = {str(model): (own["nominal"], own["actual"]) for model, own in rows.groupby("model", sort=False)}
        traces = [
            line("honest", [0, 1], [0, 1], theme.GREY, dash="dot", showlegend=False, mode="lines"),
            *highlighted(series, model_colours(scene)),
        ]
        drawn = figure(
            traces,
            *(axis(title, tickformat=".0%", hoverformat=".1%") for title in ("Nominal coverage", "Actual coverage")),
        )
        yield Card(
            "coverage",
            "Are the bands honest?",
            "Below the dotted line, bands are too narrow; above it, too wide.",
            rows,
            drawn,
        )
