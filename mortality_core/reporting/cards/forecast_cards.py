"""The cards of the Forecast page."""

from collections.abc import Iterator

import numpy as np
import pandas as pd

from mortality_core._util.arrays import Floats, ratio
from mortality_core._util.drawing import theme
from mortality_core._util.drawing.theme import YEAR, axis, figure, vertical_line
from mortality_core._util.drawing.traces import Trace, dots, fan, fanned, heat_map, highlighted, line
from mortality_core._util.errors import listing
from mortality_core._util.messages import Message, model_name
from mortality_core.reporting.card import Card, model_titles
from mortality_core.reporting.cards.fit_cards import owner_colours
from mortality_core.reporting.cards.rates import AXES, SIDES, heat_map_ages, hollow, observed, on_view_scale, rate_axis
from mortality_core.reporting.typesetting import symbols
from mortality_core.reporting.view import Scene
from mortality_core.study.parts.facts import ForecastFacts, SizedShockFacts

# In per cent a year: one scale for all heat maps of improvements, so that they compare.
_STRONGEST_FALL = 6


def forecast_cards(scene: Scene) -> Iterator[Card]:
    facts = scene.results.facts(ForecastFacts)
    indices = scene.table("forecast/indices")
    yield _rate_fan(scene, facts)
    if facts.standard:
        yield _standard(scene, facts.standard)
    for name, rows in indices[indices["member"] == facts.leading_member].groupby("parameter", sort=False):
        yield _index_fan(scene, facts, str(name), rows)
    if len(scene.data.populations) > 1:
        yield _ratios(scene)
    if "forecast/improvements" in scene.results.table_names:
        yield _improvements(scene)
    if len(indices) and not facts.long_term:
        yield _processes(indices)


def _at_age(scene: Scene, table: str, column: str) -> Floats:
    """Return a column of q at the view's age and on its scale, over (population, year)."""
    return on_view_scale(scene, scene.cells(table, column))[..., scene.age]


def _rate_fan(scene: Scene, facts: ForecastFacts) -> Card:
    data = scene.data
    rates = scene.table("forecast/rates")
    years = rates["year"].unique()
    centre = _at_age(scene, "forecast/rates", "qx")
    sides = {side: _at_age(scene, "forecast/rates", f"qx_{side}") for side in SIDES}
    seen = observed(scene)[..., scene.age]
    with_a_fan, on_bands = fanned(list(scene.colours))

    traces: list[Trace] = []
    for row, label, colour in scene.rows:
        if label in with_a_fan:
            # Bands go first, so that they lie behind every line.
            traces = fan(label, years, {side: edge[row] for side, edge in sides.items()}, colour) + traces
        group = theme.text(label)
        markers = dots(f"{label}, observed", data.years, seen[row], colour, showlegend=False, legendgroup=group)
        markers["marker"] |= hollow(data.years, facts.left_out)
        traces += [line(label, years, centre[row], colour, legendgroup=group), markers]
    aid = Message(f"Dots are observed; lines are the underlying rate, with {on_bands}.")
    if facts.left_out:
        aid += f" Hollow: {listing(facts.left_out)}, left out of the fit."

    if isinstance(facts.shock, SizedShockFacts):
        calm = _at_age(scene, "forecast/without_shock", "qx")
        shock_years = ", ".join(map(str, facts.shock.years))
        for row, label, colour in scene.rows:
            name, group = f"{label}, without {shock_years}", theme.text(label)
            traces.append(line(name, years, calm[row], colour, dash="dot", showlegend=False, legendgroup=group))
        aid += f" Dotted: the forecast without {shock_years}."

    if facts.standard:
        standard = _at_age(scene, "forecast/standard", "qx_standard")
        for row, label, colour in scene.rows:
            name = Message(f"{label}, ", facts.standard)
            traces.append(line(name, years, standard[row], colour, dash="dash", showlegend=False))
        aid += Message(" Dashed: ", facts.standard, ".")

    return Card(
        "rate-fan",
        f"Forecast at age {data.age_labels[scene.age]}",
        aid,
        rates[rates["age"] == data.ages[scene.age]],
        figure(traces, YEAR, rate_axis(scene), height=360),
        wide=True,
    )


def _standard(scene: Scene, name: str) -> Card:
    """Return the card of how far the standard table of this name lies from the forecast."""
    data = scene.data
    rows = scene.of_population(scene.table("forecast/standard"), scene.row)
    ages, age_axis = heat_map_ages(data)
    distance = 100 * (scene.cells("forecast/standard", "ratio")[scene.row].T - 1)
    has_rate = np.isfinite(distance).any(1)
    years = rows["year"].unique()
    cells = heat_map(years, ages[has_rate], distance[has_rate], "Above the forecast's q, %", centred=True)
    shares = rows.loc[rows["band"] != "", "band"].value_counts(normalize=True)
    aid = (
        f"The table is within the 95% band in {shares.get('within', 0):.0%} of these cells, above it in "
        f"{shares.get('above', 0):.0%} and below it in {shares.get('below', 0):.0%}. Where it is above, it values "
        "annuities too low; a table of insured lives lies below a population's."
    )
    return Card(
        "standard",
        Message("The table “", name, f"” against the forecast: {data.labels[scene.row]}"),
        aid if len(shares) else "It has no rates here.",
        rows,
        figure([cells], YEAR, age_axis),
        wide=True,
    )


def _index_fan(scene: Scene, facts: ForecastFacts, name: str, rows: pd.DataFrame) -> Card:
    owners = rows["population"].unique().tolist()
    colours = {owner: colour for owner, colour in owner_colours(scene, owners).items() if owner in owners}
    if not colours:
        colours = {owners[0]: theme.GREY}
    with_a_fan, on_bands = fanned(list(colours))
    traces: list[Trace] = []
    for owner, colour in colours.items():
        index = rows[rows["population"] == owner]
        # The bands start from the last known value.
        future = index[index["projected"] | index["projected"].shift(-1, fill_value=False)]
        if owner in with_a_fan:
            traces = fan(owner or name, future["at"], future, colour) + traces
        traces.append(line(owner or name, index["at"], index["value"], colour))

    processes = rows.loc[rows["population"].isin(list(colours)), "process"].unique()
    process = processes[0] if len(processes) == 1 else "each has its own process, listed below"
    aid = f"{process[0].upper()}{process[1:]}; {on_bands}."
    if facts.long_term:
        # A model with a long-term rate projects no index. Its series sums up its rates.
        title = "All ages together"
        y_axis = axis("Change in log m since the last year")
    else:
        title = Message("Index ", symbols(name), " of ", model_name(rows["model"].iloc[0]))
        y_axis = axis(Message(symbols(name), " (index)"))
    return Card(f"index-{name}", title, aid, rows, figure(traces, AXES[rows["axis"].iloc[0]], y_axis))


def _ratios(scene: Scene) -> Card:
    data, age, base = scene.data, scene.age, scene.row
    years = np.append(data.years, scene.table("forecast/rates")["year"].unique())
    past = np.where(data.usable, data.m, np.nan)[..., age]
    m = np.hstack([past, scene.cells("forecast/rates", "mx")[..., age]])
    ratios = ratio(m, m[base])
    series = {label: (years, ratios[row]) for row, label in enumerate(data.labels) if row != base}
    divider = vertical_line(int(data.years[-1]))
    return Card(
        "ratios",
        f"Ratio to {data.labels[base]} at age {data.age_labels[age]}",
        "Lines that level off are coherent; lines that fan out or cross keep drifting apart.",
        data.take(ages=[age]).cell_frame(years, ratio=ratios[..., None]),
        figure(highlighted(series, scene.colours), YEAR, axis("Ratio of m"), shapes=[divider], showlegend=True),
    )


def _improvements(scene: Scene) -> Card:
    data = scene.data
    rows = scene.of_population(scene.table("forecast/improvements"), scene.row)
    falls = 100 * scene.cells("forecast/improvements", "improvement")[scene.row].T
    ages, age_axis = heat_map_ages(data)
    # Blue is a fall, as it is a low rate in the other heat maps.
    scale = {"reversescale": True, "zmin": -_STRONGEST_FALL, "zmax": _STRONGEST_FALL}
    cells = heat_map(rows["year"].unique(), ages, falls, "Fall of m, % a year", centred=True, **scale)
    divider = vertical_line(int(data.years[-1]) + data.step / 2)
    drawn = figure([cells], YEAR, age_axis, height=400, shapes=[divider])
    aid = (
        "Observed and smoothed up to the dotted line, projected after it. Diagonal stripes are cohorts; "
        "blank years are left out of the fit."
    )
    return Card("improvements", f"Improvements, past and future: {data.labels[scene.row]}", aid, rows, drawn, wide=True)


def _processes(indices: pd.DataFrame) -> Card:
    first_rows = indices.drop_duplicates(["member", "parameter", "population"])
    processes = first_rows[["model", "parameter", "population", "process"]]
    table = pd.DataFrame(
        {
            "Model": model_titles(processes["model"]),
            "Index": processes["parameter"],
            "Population": processes["population"].replace("", "all"),
            "Process": processes["process"],
        }
    )
    aid = "ARIMA(p,d,q) has p autoregressive terms, d differences and q moving-average terms."
    return Card("processes", "How each index is projected", aid, processes, table=table)
