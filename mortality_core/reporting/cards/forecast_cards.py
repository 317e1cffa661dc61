"""The Forecast page."""

from collections.abc import Iterator
from typing import Any

import numpy as np
import pandas as pd

from mortality_core._util.arrays import ratio
from mortality_core._util.drawing import theme
from mortality_core._util.drawing.theme import YEAR, axis, figure
from mortality_core._util.drawing.traces import Trace, dots, fan, fanned, heat_map, highlighted, line
from mortality_core._util.errors import listing
from mortality_core.reporting.card import Card
from mortality_core.reporting.cards.fit_cards import AXES, owner_colours
from mortality_core.reporting.cards.rates import heat_map_ages, hollow, observed, on_view_scale, rate_axis
from mortality_core.reporting.view import Scene

SIDES = ("lower_80", "upper_80", "lower_95", "upper_95")
# In per cent a year: one scale for all heat maps of improvements, so that they compare.
_STRONGEST_FALL = 6


def forecast_cards(scene: Scene) -> Iterator[Card]:
    facts, indices = scene.facts("forecast"), scene.table("forecast/indices")
    yield _rate_fan(scene)
    if "standard" in facts:
        yield _standard(scene)
    for name, rows in indices[indices["member"] == facts["leading_member"]].groupby("parameter", sort=False):
        yield _index_fan(scene, str(name), rows)
    if len(scene.data.populations) > 1:
        yield _ratios(scene)
    if "forecast/improvements" in scene.results.table_names:
        yield _improvements(scene)
    if len(indices) and "long_term" not in facts:
        processes = indices.drop_duplicates(["member", "parameter", "population"])[
            ["model", "parameter", "population", "process"]
        ]
        table = (
            processes.replace({"population": {"": "all"}})
            .rename(columns={"parameter": "index"})
            .rename(columns=str.capitalize)
        )
        yield Card(
            "processes",
            "How each index is projected",
            "ARIMA(p,d,q) has p autoregressive terms, d differences and q moving-average terms.",
            processes,
            table=table,
        )


def _rate_fan(scene: Scene) -> Card:
    data, x, table = scene.data, scene.age, scene.table("forecast/rates")
    years, seen, shock = table["year"].unique(), observed(scene), scene.facts("forecast").get("shock")
    centre, *sides = (
        on_view_scale(scene, scene.cells("forecast/rates", c))[..., x] for c in ("qx", *(f"qx_{s}" for s in SIDES))
    )
    shaded, words = fanned(list(scene.colours))
    unfitted = scene.facts("forecast").get("left_out", [])
    traces: list[Trace] = []
    aid = f"Dots are observed; lines are the underlying rate, with {words}."
    for i, label, colour in scene.rows:
        if label in shaded:
            traces = (
                fan(label, years, {name: side[i] for name, side in zip(SIDES, sides, strict=True)}, colour) + traces
            )
        traces.append(line(label, years, centre[i], colour, legendgroup=theme.text(label)))
        traces.append(
            dots(
                f"{label}, observed", data.years, seen[i, :, x], colour, showlegend=False, legendgroup=theme.text(label)
            )
        )
        traces[-1]["marker"] |= hollow(data.years, unfitted)
    aid += f" Hollow: {listing(unfitted)}, left out of the fit." * bool(unfitted)
    if shock and "effect" in shock:
        calm, left_out = (
            on_view_scale(scene, scene.cells("forecast/without_shock", "qx")),
            ", ".join(map(str, shock["years"])),
        )
        traces += [
            line(
                f"{label}, without {left_out}",
                years,
                calm[i, :, x],
                colour,
                dash="dot",
                showlegend=False,
                legendgroup=theme.text(label),
            )
            for i, label, colour in scene.rows
        ]
        aid += f" Dotted: the forecast without {left_out}."
    if standard := scene.facts("forecast").get("standard"):
        laid_over = on_view_scale(scene, scene.cells("forecast/standard", "qx_standard"))[..., x]
        traces += [
            line(f"{label}, {standard}", years, laid_over[i], colour, dash="dash", showlegend=False)
            for i, label, colour in scene.rows
        ]
        aid += f" Dashed: {standard}."
    drawn = figure(traces, YEAR, rate_axis(scene), height=360)
    return Card(
        "rate-fan", f"Forecast at age {data.age_labels[x]}", aid, table[table["age"] == data.ages[x]], drawn, wide=True
    )


def _standard(scene: Scene) -> Card:
    data, name = scene.data, scene.facts("forecast")["standard"]
    rows = scene.of_population(scene.table("forecast/standard"), scene.row)
    ages, age_axis = heat_map_ages(data)
    distance = 100 * (scene.cells("forecast/standard", "ratio")[scene.row].T - 1)
    rated = np.isfinite(distance).any(1)
    cells = heat_map(rows["year"].unique(), ages[rated], distance[rated], "Above the forecast's q, %", centred=True)
    shares = rows.loc[rows["band"] != "", "band"].value_counts(normalize=True)
    aid = (
        f"The table is within the 95% band in {shares.get('within', 0):.0%} of these cells, above it in "
        f"{shares.get('above', 0):.0%} and below it in {shares.get('below', 0):.0%}. Where it is above, it values "
        "annuities too low; a table of insured lives lies below a population's."
    )
    title = f"The table “{name}” against the forecast: {data.labels[scene.row]}"
    return Card(
        "standard",
        title,
        aid if len(shares) else "It has no rates here.",
        rows,
        figure([cells], YEAR, age_axis),
        wide=True,
    )


def _index_fan(scene: Scene, name: str, rows: pd.DataFrame) -> Card:
    owners = rows["population"].unique().tolist()
    colours = {owner: colour for owner, colour in owner_colours(scene, owners).items() if owner in owners} or {
        owners[0]: theme.GREY
    }
    traces: list[Trace] = []
    shaded, words = fanned(list(colours))
    for owner, colour in colours.items():
        own = rows[rows["population"] == owner]
        # The bands start from the last known value.
        future = own[own["projected"] | own["projected"].shift(-1, fill_value=False)]
        if owner in shaded:
            traces = fan(owner or name, future["at"], future, colour) + traces
        traces.append(line(owner or name, own["at"], own["value"], colour))
    processes = rows.loc[rows["population"].isin(list(colours)), "process"].unique()
    process = processes[0] if len(processes) == 1 else "each has its own process, listed below"
    aid = process[0].upper() + process[1:]
    title, measured = f"Index {name} of {rows['model'].iloc[0]}", f"{name} (index)"
    if "long_term" in scene.facts("forecast"):
        # A model with a long-term rate projects no index. Its series sums up its rates.
        title, measured = "All ages together", "Change in log m since the last year"
    drawn = figure(traces, AXES[rows["axis"].iloc[0]], axis(measured))
    return Card(f"index-{name}", title, f"{aid}; {words}.", rows, drawn)


def _divider(year: float) -> dict[str, Any]:
    """Between the past and the forecast."""
    style = {"color": theme.GREY, "width": 1, "dash": "dot"}
    return {"type": "line", "x0": year, "x1": year, "yref": "paper", "y0": 0, "y1": 1, "line": style}


def _improvements(scene: Scene) -> Card:
    data = scene.data
    rows = scene.of_population(scene.table("forecast/improvements"), scene.row)
    falls = 100 * scene.cells("forecast/improvements", "improvement")[scene.row].T
    ages, age_axis = heat_map_ages(data)
    # Blue is a fall, as it is a low rate in the other heat maps.
    scale = {"reversescale": True, "zmin": -_STRONGEST_FALL, "zmax": _STRONGEST_FALL}
    cells = heat_map(rows["year"].unique(), ages, falls, "Fall of m, % a year", centred=True, **scale)
    drawn = figure([cells], YEAR, age_axis, height=400, shapes=[_divider(int(data.years[-1]) + data.step / 2)])
    aid = (
        "Observed and smoothed up to the dotted line, projected after it. Diagonal stripes are cohorts; "
        "blank years are left out of the fit."
    )
    return Card("improvements", f"Improvements, past and future: {data.labels[scene.row]}", aid, rows, drawn, wide=True)


def _ratios(scene: Scene) -> Card:
    data, x, base = scene.data, scene.age, scene.row
    years = np.append(data.years, scene.table("forecast/rates")["year"].unique())
    m = np.hstack([np.where(data.usable, data.m, np.nan)[..., x], scene.cells("forecast/rates", "mx")[..., x]])
    ratios = ratio(m, m[base])
    traces = highlighted({label: (years, ratios[i]) for i, label in enumerate(data.labels) if i != base}, scene.colours)
    drawn = figure(traces, YEAR, axis("Ratio of m"), shapes=[_divider(int(data.years[-1]))], showlegend=True)
    aid = "Lines that level off are coherent; lines that fan out or cross keep drifting apart."
    return Card(
        "ratios",
        f"Ratio to {data.labels[base]} at age {data.age_labels[x]}",
        aid,
        data.take(ages=[x]).cell_frame(years, ratio=ratios[..., None]),
        drawn,
    )
