"""The cards of the Fit page."""

from collections.abc import Iterator
from typing import Any

import numpy as np
import pandas as pd

from mortality_core._util.drawing import theme
from mortality_core._util.drawing.theme import AGE, Figure, axis, figure
from mortality_core._util.drawing.traces import Trace, band, dots, heat_map, highlighted, line, ranked_bars
from mortality_core._util.messages import Message
from mortality_core.models.catalogue import ON_THE_TREND
from mortality_core.reporting.card import Card, heading_of
from mortality_core.reporting.cards.rates import AXES, heat_map_ages, observed, on_view_scale, rate_axis
from mortality_core.reporting.typesetting import formula, symbols
from mortality_core.reporting.view import SCALE_TITLES, Scene
from mortality_core.study.parts.facts import FitFacts
from mortality_core.validation.measures import MEASURES

# A 95% band reaches this many standard errors to each side.
_Z = 1.96
# What a parameter means, by the axis that it runs along and by whether it multiplies another.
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


def fit_cards(scene: Scene) -> Iterator[Card]:
    facts = scene.results.facts(FitFacts)
    yield _criteria(scene, facts)
    if scene.view.normalisation == "model":
        parameters = scene.table("fit/parameters")
    else:
        parameters = scene.table("fit/normalised", normalisation=scene.view.normalisation)
    for name, rows in parameters.groupby("parameter", sort=False):
        yield _parameter(scene, str(name), rows)
    yield from _against_observed(scene)
    yield from _residuals(scene)
    if scene.results.study.fit.graduate:
        yield _graduation(scene)
    if facts.clusters:
        yield _clusters(facts)
    yield _errors(scene)


def meaning_of(scene: Scene, name: str, along: str) -> str:
    """Return a sentence on how to read the parameter of this name, which runs along this axis."""
    panel = scene.results.facts(FitFacts).factors[name]
    if panel.meaning:
        return panel.meaning
    if along == "none" and panel.multiplies and _trend_rises(scene):
        return "A high value means a faster rise of mortality: it multiplies the trend, which rises in these data."
    return _MEANINGS[along, panel.multiplies]


def _trend_rises(scene: Scene) -> bool:
    log_m = np.log(scene.cells("fit/rates", "mx"))
    fitted_years = np.flatnonzero(np.isfinite(log_m).any((0, 2)))
    return bool(np.nansum(log_m[:, fitted_years[-1]] - log_m[:, fitted_years[0]]) > 0)


def series_of(rows: pd.DataFrame, by: str = "population") -> dict[str, tuple[Any, Any]]:
    """Return a parameter's positions and values, for each entry of the column `by`."""
    codes, keys = pd.factorize(rows[by], use_na_sentinel=False)
    positions, values = rows["at"].to_numpy(), rows["value"].to_numpy()
    return {str(key): (positions[codes == code], values[codes == code]) for code, key in enumerate(keys)}


def owner_colours(scene: Scene, owners: list[str]) -> dict[str, str]:
    """Return the colours of those who own a parameter's values.

    Populations keep theirs. Clusters and shared parameters take the palette in order.
    """
    if set(owners) <= set(scene.data.labels):
        return scene.colours
    return theme.colours(owners, owners)


def _criteria(scene: Scene, facts: FitFacts) -> Card:
    criteria = {
        "Deviance": facts.deviance,
        "Log-likelihood": facts.log_likelihood,
        "Parameters": facts.n_parameters,
        "Cells": facts.n_cells,
        "AIC": facts.aic,
        "AICc": facts.aicc,
        "BIC": facts.bic,
        "Converged": facts.converged,
    }
    aid = f"{facts.title}; {facts.likelihood}. x is age, t year, i population. {facts.source}"
    if "standard_error" in scene.table("fit/parameters") and facts.model not in ON_THE_TREND:
        aid += ". A band holds the other kinds of parameter fixed, so it is too narrow where terms can trade places."
    return Card("criteria", formula(facts.formula), aid, pd.DataFrame([criteria]), wide=True)


def _parameter(scene: Scene, name: str, rows: pd.DataFrame) -> Card:
    facts = scene.results.facts(FitFacts)
    panel = facts.factors[name]
    symbol = symbols(panel.symbol)
    along = rows["axis"].iloc[0]
    # Results of release 1.0 have no errors, and nor has the excess.
    has_errors = "standard_error" in rows and rows["standard_error"].notna().any()
    reach = _Z * rows["standard_error"] if has_errors else None
    if along == "none":
        populations = rows["population"].tolist()
        colours = [scene.colours.get(label, theme.GREY) for label in populations]
        drawn = ranked_bars(populations, rows["value"], colours, symbol, float(panel.multiplies), reach)
        on_bands = " Whiskers are 95% bands."
    else:
        title = symbol if panel.multiplies else Message(symbol, f" ({facts.response})")
        drawn = figure(_parameter_lines(scene, name, rows, reach), AXES[along], axis(title))
        on_bands = " Shaded: 95% bands."
    aid = Message(meaning_of(scene, name, along), on_bands if has_errors else "")
    return Card(f"parameter-{name}", symbol, aid, rows, drawn)


def _parameter_lines(scene: Scene, name: str, rows: pd.DataFrame, reach: pd.Series | None) -> list[Trace]:
    """Return a line for each owner of a parameter, and a band of this reach around those that have a colour."""
    series = series_of(rows)
    colours = owner_colours(scene, list(series))
    traces = highlighted(series, colours)
    if reach is None:
        return traces
    for owner, (x, y) in series.items():
        if owner in colours or len(series) == 1:
            width = reach.to_numpy()[(rows["population"] == owner).to_numpy()]
            colour = colours.get(owner, theme.PALETTE[0])
            traces.append(band(f"{owner or name}, 95% band", x, y - width, y + width, colour))
    return traces


def _against_observed(scene: Scene) -> Iterator[Card]:
    data = scene.data
    yield _cut(scene, "age", f"in {data.years[scene.year]}", years=[scene.year], ages=slice(None))
    yield _cut(scene, "year", f"at age {data.age_labels[scene.age]}", years=slice(None), ages=[scene.age])


def _cut(scene: Scene, along: str, where: str, *, years: slice | list[int], ages: slice | list[int]) -> Card:
    """Return the card of observed and fitted rates along the ages of one year, or along the years of one age."""
    cut = scene.data.take(years=years, ages=ages)
    x = cut.ages if along == "age" else cut.years
    q = scene.cells("fit/rates", "qx")
    seen = observed(scene)[:, years, ages]
    fitted = on_view_scale(scene, q)[:, years, ages]
    traces = [
        dots(f"{label}, observed", x, seen[row].ravel(), colour, showlegend=False) for row, label, colour in scene.rows
    ]
    traces += [line(label, x, fitted[row].ravel(), colour) for row, label, colour in scene.rows]
    numbers = cut.cell_frame(cut.years, qx_observed=cut.q, qx_fitted=q[:, years, ages])
    was_fitted = numbers["qx_fitted"].notna().any()
    return Card(
        f"fitted-by-{along}",
        f"Observed and fitted {where}",
        "Dots are observed, lines fitted." if was_fitted else "Dots are observed, and were not fitted.",
        numbers,
        figure(traces, AXES[along], rate_axis(scene)),
    )


def _residuals(scene: Scene) -> Iterator[Card]:
    data, row = scene.data, scene.row
    label = data.labels[row]
    residuals = scene.cells("fit/residuals", scene.view.residual)[row]
    numbers = data.take([row]).cell_frame(data.years, residual=residuals[None])
    title = f"Scaled {scene.view.residual} residual"
    ages, age_axis = heat_map_ages(data)
    yield Card(
        "residual-map",
        f"Residuals: {label}",
        "Red: more deaths than fitted. Stripes show a missed year or age, diagonals a missed cohort.",
        numbers,
        figure([heat_map(data.years, ages, residuals.T, title, centred=True)], AXES["year"], age_axis),
    )
    yield Card(
        "residuals",
        f"Residuals by age, year and cohort: {label}",
        "The mean should stay near 0, and the range mostly within ±3.",
        numbers,
        _residual_panels(numbers, title, scene.colours[label], int(data.widths.max())),
        wide=True,
    )


def _residual_panels(cells: pd.DataFrame, title: str, colour: str, age_width: int) -> Figure:
    """Return three panels side by side, of the residuals' mean and range by age, by year and by cohort."""
    # With age groups, cohorts are pooled in bins as wide as the groups.
    cohorts = (cells["year"] - cells["age"]) // age_width * age_width
    groupings = {"age": cells["age"], "year": cells["year"], "cohort": cohorts}
    traces = []
    x_axes = {}
    for position, (along, groups) in enumerate(groupings.items()):
        summary = cells["residual"].groupby(groups).agg(["mean", "min", "max"])
        # Plotly's axes are x, x2 and x3.
        suffix = str(position + 1) if position else ""
        traces.append(band("range", summary.index, summary["min"], summary["max"], colour, xaxis=f"x{suffix}"))
        traces.append(line("mean", summary.index, summary["mean"], colour, xaxis=f"x{suffix}"))
        left = position * 0.345
        x_axes[f"xaxis{suffix}"] = AXES[along] | {"domain": [left, left + 0.31], "anchor": "y"}
    return figure(traces, AGE, axis(title), showlegend=False, **x_axes)


def _graduation(scene: Scene) -> Card:
    data = scene.data
    graduated_q = scene.cells("fit/residuals", "qx_target")
    before = observed(scene)[:, scene.year]
    after = on_view_scale(scene, graduated_q)[:, scene.year]
    traces = []
    for row, label, colour in scene.rows:
        traces.append(dots(label, data.ages, before[row], colour, showlegend=False))
        traces.append(line(label, data.ages, after[row], colour))
    return Card(
        "graduation",
        f"Before and after graduation, {data.years[scene.year]}",
        "Dots are crude rates; the model is fitted to the lines.",
        data.cell_frame(data.years, qx_crude=data.q, qx_graduated=graduated_q),
        figure(traces, AGE, rate_axis(scene)),
    )


def _clusters(facts: FitFacts) -> Card:
    members = sorted((number, label) for label, number in facts.clusters.items())
    aid = "Populations in one cluster share an index. The Map page shows them too."
    return Card("clusters", "Clusters", aid, pd.DataFrame(members, columns=["Cluster", "Population"]))


def _errors(scene: Scene) -> Card:
    view = scene.view
    scores = pd.concat([scene.table("fit/scores", scale=view.scale, by=by) for by in ("total", view.by)])
    rows = scores.drop(columns=["model", "scale", "by"])
    headings = {"group": heading_of(view.by)} | {name: measure.title for name, measure in MEASURES.items()}
    return Card(
        "fit-errors",
        f"In-sample errors of {SCALE_TITLES[view.scale]}",
        "A close fit need not forecast well: the Validation page tests that.",
        rows,
        table=rows.rename(columns=headings),
        wide=True,
    )
