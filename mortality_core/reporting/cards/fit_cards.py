"""The Fit page."""

from collections.abc import Iterator
from typing import Any

import numpy as np
import pandas as pd

from mortality_core._util.drawing import theme
from mortality_core._util.drawing.theme import AGE, YEAR, axis, figure
from mortality_core._util.drawing.traces import band, dots, heat_map, highlighted, line, ranked_bars
from mortality_core.reporting.card import Card
from mortality_core.reporting.cards.rates import heat_map_ages, observed, on_view_scale, rate_axis
from mortality_core.reporting.view import SCALE_TITLES, Scene
from mortality_core.validation.measures import MEASURES

AXES = {"age": AGE, "year": YEAR, "cohort": YEAR | axis("Year of birth", hoverformat="d")}
_CRITERIA = {
    "deviance": "Deviance",
    "log_likelihood": "Log-likelihood",
    "n_parameters": "Parameters",
    "n_cells": "Cells",
    "aic": "AIC",
    "aicc": "AICc",
    "bic": "BIC",
    "converged": "Converged",
}
_Z = 1.96
_MEANINGS = {
    ("age", False): "The level of mortality at each age.",
    ("age", True): "How strongly each age follows the index that this multiplies.",
    ("year", False): "A period index: how mortality moves from year to year.",
    ("year", True): "A period index: how mortality moves from year to year.",
    ("cohort", False): "Above 0, a generation dies faster than its age and period explain.",
    ("cohort", True): "A generation's departure from what its age and period explain.",
    ("none", False): "A high value means higher mortality: it is added at every age and year.",
    ("none", True): "A high value means faster improvement, and so lower mortality: it multiplies the falling trend.",
}


def meaning_of(scene: Scene, name: str, along: str) -> str:
    factor = scene.facts("fit")["factors"][name]
    if factor.get("meaning"):
        return str(factor["meaning"])
    multiplies = factor["multiplies"]
    if along == "none" and multiplies and _trend_rises(scene):
        return "A high value means a faster rise of mortality: it multiplies the trend, which rises in these data."
    return _MEANINGS[along, multiplies]


def _trend_rises(scene: Scene) -> bool:
    log_m = np.log(scene.cells("fit/rates", "mx"))
    known = np.flatnonzero(np.isfinite(log_m).any((0, 2)))
    return bool(np.nansum(log_m[:, known[-1]] - log_m[:, known[0]]) > 0)


def fit_cards(scene: Scene) -> Iterator[Card]:
    facts = scene.facts("fit")
    criteria = pd.DataFrame([{title: facts[key] for key, title in _CRITERIA.items()}])
    aid = f"{facts['title']}; {facts['likelihood']}. x is age, t year, i population. {facts['source']}"
    if "standard_error" in scene.table("fit/parameters") and "(t − T)" not in facts["formula"]:
        aid += ". A band holds the other kinds of parameter fixed, so it is too narrow where terms can trade places."
    yield Card("criteria", facts["formula"], aid, criteria, wide=True)
    kind = scene.view.normalisation
    parameters = scene.table("fit/parameters") if kind == "model" else scene.table("fit/normalised", normalisation=kind)
    for name, rows in parameters.groupby("parameter", sort=False):
        yield _parameter(scene, str(name), rows)
    yield from _against_observed(scene)
    yield from _residuals(scene)
    if scene.results.study.fit.graduate:
        yield _graduation(scene)
    if facts["clusters"]:
        clusters = pd.DataFrame(
            sorted((number, label) for label, number in facts["clusters"].items()), columns=["Cluster", "Population"]
        )
        yield Card(
            "clusters", "Clusters", "Populations in one cluster share an index. The Map page shows them too.", clusters
        )
    yield _errors(scene)


def series_of(rows: pd.DataFrame, by: str = "population") -> dict[str, tuple[Any, Any]]:
    owners, at, values = (rows[column].to_numpy() for column in (by, "at", "value"))
    return {str(owner): (at[owners == owner], values[owners == owner]) for owner in dict.fromkeys(owners)}


def owner_colours(scene: Scene, owners: list[str]) -> dict[str, str]:
    """Populations keep theirs; clusters and shared parameters take the palette in order."""
    return scene.colours if set(owners) <= set(scene.data.labels) else theme.colours(owners, owners)


def _parameter(scene: Scene, name: str, rows: pd.DataFrame) -> Card:
    factor, along = scene.facts("fit")["factors"][name], rows["axis"].iloc[0]
    # Results of release 1.0 have no errors, and nor has the excess.
    has_errors = "standard_error" in rows and rows["standard_error"].notna().any()
    reach = _Z * rows["standard_error"] if has_errors else None
    if along == "none":
        names = rows["population"].tolist()
        colours = [scene.colours.get(n, theme.GREY) for n in names]
        drawn = ranked_bars(names, rows["value"], colours, factor["symbol"], float(factor["multiplies"]), reach)
    else:
        series = series_of(rows)
        colours_of = owner_colours(scene, list(series))
        traces = highlighted(series, colours_of)
        for owner in (own for own in series if reach is not None and (own in colours_of or len(series) == 1)):
            at = (rows["population"] == owner).to_numpy()
            (x, y), wide = series[owner], np.asarray(reach)[at]
            colour = colours_of.get(owner, theme.PALETTE[0])
            traces.append(band(f"{owner or name}, 95% band", x, y - wide, y + wide, colour))
        unit = "" if factor["multiplies"] else f" ({scene.facts('fit')['response']})"
        drawn = figure(traces, AXES[along], axis(factor["symbol"] + unit))
    bands = "" if reach is None else f" {'Whiskers are' if along == 'none' else 'Shaded:'} 95% bands."
    return Card(f"parameter-{name}", factor["symbol"], meaning_of(scene, name, along) + bands, rows, drawn)


def _against_observed(scene: Scene) -> Iterator[Card]:
    data, q = scene.data, scene.cells("fit/rates", "qx")
    seen, fitted = observed(scene), on_view_scale(scene, q)
    cuts: dict[str, tuple[str, Any, Any, Any]] = {
        "age": (f"in {data.years[scene.year]}", data.ages, np.s_[[scene.year], :], AGE),
        "year": (f"at age {data.age_labels[scene.age]}", data.years, np.s_[:, [scene.age]], YEAR),
    }
    for name, (where, x, cut, x_axis) in cuts.items():
        traces = [
            dots(f"{label}, observed", x, seen[i][cut].ravel(), colour, showlegend=False)
            for i, label, colour in scene.rows
        ]
        traces += [line(label, x, fitted[i][cut].ravel(), colour) for i, label, colour in scene.rows]
        part = data.take(slice(None), *cut)
        numbers = part.cell_frame(part.years, qx_observed=part.q, qx_fitted=q[:, cut[0], cut[1]])
        yield Card(
            f"fitted-by-{name}",
            f"Observed and fitted {where}",
            "Dots are observed, " + ("lines fitted." if numbers["qx_fitted"].notna().any() else "and were not fitted."),
            numbers,
            figure(traces, x_axis, rate_axis(scene)),
        )


def _residuals(scene: Scene) -> Iterator[Card]:
    data, row, kind = scene.data, scene.row, scene.view.residual
    residuals = scene.cells("fit/residuals", kind)[row]
    numbers, title = data.take([row]).cell_frame(data.years, residual=residuals[None]), f"Scaled {kind} residual"
    aid = "Red: more deaths than fitted. Stripes show a missed year or age, diagonals a missed cohort."
    ages, age_axis = heat_map_ages(data)
    drawn = figure([heat_map(data.years, ages, residuals.T, title, centred=True)], YEAR, age_axis)
    yield Card("residual-map", f"Residuals: {data.labels[row]}", aid, numbers, drawn)
    traces, layout, colour = [], {}, scene.colours[data.labels[row]]
    # With age groups, cohorts are pooled in bins as wide as the groups.
    width = int(data.widths.max())
    keys = {
        "age": numbers["age"],
        "year": numbers["year"],
        "cohort": (numbers["year"] - numbers["age"]) // width * width,
    }
    for n, (along, key) in enumerate(keys.items()):
        summary = numbers["residual"].groupby(key).agg(["mean", "min", "max"])
        # Plotly's axes are x, x2 and x3.
        suffix = str(n + 1) if n else ""
        where = {"xaxis": f"x{suffix}"}
        traces += [
            band("range", summary.index, summary["min"], summary["max"], colour, **where),
            line("mean", summary.index, summary["mean"], colour, **where),
        ]
        layout[f"xaxis{suffix}"] = AXES[along] | {"domain": [n * 0.345, n * 0.345 + 0.31], "anchor": "y"}
    drawn = figure(traces, AGE, axis(title), showlegend=False, **layout)
    yield Card(
        "residuals",
        f"Residuals by age, year and cohort: {data.labels[row]}",
        "The mean should stay near 0, and the range mostly within ±3.",
        numbers,
        drawn,
        wide=True,
    )


def _graduation(scene: Scene) -> Card:
    data, smooth = scene.data, scene.cells("fit/residuals", "qx_target")
    before, after = observed(scene)[:, scene.year], on_view_scale(scene, smooth)[:, scene.year]
    traces = []
    for i, label, colour in scene.rows:
        traces.append(dots(label, data.ages, before[i], colour, showlegend=False))
        traces.append(line(label, data.ages, after[i], colour))
    numbers = data.cell_frame(data.years, qx_crude=data.q, qx_graduated=smooth)
    return Card(
        "graduation",
        f"Before and after graduation, {data.years[scene.year]}",
        "Dots are crude rates; the model is fitted to the lines.",
        numbers,
        figure(traces, AGE, rate_axis(scene)),
    )


def _errors(scene: Scene) -> Card:
    view = scene.view
    rows = pd.concat([scene.table("fit/scores", scale=view.scale, by=by) for by in ("total", view.by)]).drop(
        columns=["model", "scale", "by"]
    )
    table = rows.rename(
        columns={"group": view.by.replace("_", " ").capitalize()} | {name: m.title for name, m in MEASURES.items()}
    )
    return Card(
        "fit-errors",
        f"In-sample errors of {SCALE_TITLES[view.scale]}",
        "A close fit need not forecast well: the Validation page tests that.",
        rows,
        table=table,
        wide=True,
    )
