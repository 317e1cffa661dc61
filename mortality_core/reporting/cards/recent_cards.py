"""The cards on the last years: the pandemic, and what each new year of data changed."""

from collections.abc import Iterator
from dataclasses import replace

import pandas as pd

from mortality_core._util.drawing import theme
from mortality_core._util.drawing.theme import YEAR, axis, figure
from mortality_core._util.drawing.traces import Trace, dots, line
from mortality_core._util.errors import listing
from mortality_core.reporting.card import Card
from mortality_core.reporting.view import Scene
from mortality_core.study.parts.facts import PandemicFacts, SummaryFacts
from mortality_core.study.parts.summary import leading_rows
from mortality_core.study.treatments import AS_CHOSEN

_YEARS_PRINTED = 4


def recent_cards(scene: Scene) -> Iterator[Card]:
    """Yield the cards of the pandemic and of the revisions. Results that an earlier release stored have neither."""
    tables = scene.results.table_names
    pandemic = scene.results.facts(SummaryFacts).pandemic
    cards = []
    if pandemic and "summary/pandemic" in tables:
        cards.append(_pandemic(scene, pandemic))
    if "summary/revisions" in tables:
        cards.append(_revisions(scene))
    side_by_side = len(cards) == 2 and len(leading_rows(scene.data)) == 1
    for card in cards:
        yield replace(card, wide=not side_by_side)


def leading_populations(scene: Scene, table: pd.DataFrame) -> Iterator[tuple[str, str, pd.DataFrame]]:
    """Yield each leading population's label, its colour, and its rows of this table."""
    positions = leading_rows(scene.data)
    colours = theme.colours(scene.data.labels, [scene.data.labels[position] for position in positions])
    for position, (label, colour) in zip(positions, colours.items(), strict=True):
        yield label, colour, scene.of_population(table, position)


def pandemic_as_text(values: pd.DataFrame, excess: pd.DataFrame) -> str:
    """Return the pandemic's card as text, for a terminal."""
    lines = ["The pandemic", _treatments(values).to_string(index=False)]
    for _, rows in excess.groupby(["population", "sex"], sort=False):
        past = rows.dropna(subset="observed")
        future = rows[rows["year"] > past["year"].max()].head(_YEARS_PRINTED)
        observed = listing(f"{year} {size:+z.0%}" for year, size in zip(past["year"], past["observed"], strict=True))
        to_come = listing(f"{year} {size:+z.1%}" for year, size in zip(future["year"], future["modelled"], strict=True))
        heading = _for_population("Deaths above the trend", rows, excess)
        lines.append(f"{heading}: {observed}. To come: {to_come}.")
    return "\n".join(lines)


def _for_population(heading: str, rows: pd.DataFrame, table: pd.DataFrame) -> str:
    """Return a heading with what tells the population of these rows from the table's others, if it has others."""
    whose = " ".join(rows[column].iloc[0] for column in ("population", "sex") if table[column].nunique() > 1)
    return f"{heading}, {whose}" if whose else heading


def _values_table(values: pd.DataFrame, heading: str, names: pd.Series) -> pd.DataFrame:
    """Return a table with a row for each name, and two columns for each population."""
    columns = {}
    for _, rows in values.assign(name=names).groupby(["population", "sex"], sort=False):
        expectancy = _for_population(f"e{rows['age'].iloc[0]}", rows, values)
        columns[expectancy] = _cells(rows, "life_expectancy", "+z.2f")
        columns[_for_population("Annuity", rows, values)] = _cells(rows, "annuity_due", "+z.1%")
    return pd.DataFrame(columns).rename_axis(heading).reset_index()


def _cells(rows: pd.DataFrame, column: str, change_format: str) -> dict[str, str]:
    """Return each row's value as text, with its change in brackets, by the row's name."""
    cells = {}
    for row in rows.to_dict("records"):
        text = f"{row[column]:.2f}"
        change = row[f"{column}_change"]
        if not pd.isna(change):
            text += f" ({change:{change_format}})"
        if not row["converged"]:
            text += "; did not converge"
        cells[row["name"]] = text
    return cells


def _treatments(values: pd.DataFrame) -> pd.DataFrame:
    """Return the table of values under each treatment of the pandemic. The chosen one shows no change."""
    is_chosen = values["treatment"] == AS_CHOSEN
    changes = {name: values[name].mask(is_chosen) for name in ("life_expectancy_change", "annuity_due_change")}
    heading = f"Valued in {values['year'].iloc[0]}"
    return _values_table(values.assign(**changes), heading, values["treatment"].str.capitalize())


def _pandemic(scene: Scene, pandemic: PandemicFacts) -> Card:
    values = scene.table("summary/pandemic")
    table = _treatments(values)
    if "summary/excess" not in scene.results.table_names:
        return Card("pandemic", "The pandemic", "Too few years come before it to show its excess.", values, table=table)
    excess = scene.table("summary/excess")
    traces: list[Trace] = []
    for label, colour, rows in leading_populations(scene, excess):
        markers = dots(f"{label}, observed", rows["year"], rows["observed"], colour, showlegend=False)
        markers["marker"]["size"] = 9
        traces += [line(label, rows["year"], rows["modelled"], colour), markers]
    excess_axis = axis("Deaths above the trend", tickformat="+.0%", hoverformat="+.1%", rangemode="tozero")
    first, last = pandemic.years[0], pandemic.years[-1]
    span = str(first) if first == last else f"{first}-{last}"
    aid = f"Dots are the excess observed, and the line is the model's. The table leaves {span} out, or in."
    if not pandemic.has_excess:
        aid += f" The trend is this model's forecast from the years before {first}."
    numbers = pd.concat([values, excess], ignore_index=True)
    return Card("pandemic", "The pandemic", aid, numbers, figure(traces, YEAR, excess_axis, height=260), table)


def _revisions(scene: Scene) -> Card:
    values = scene.table("summary/revisions")
    age, year = values["age"].iloc[0], values["year"].iloc[0]
    traces = [
        line(label, rows["origin"], rows["life_expectancy"] - rows["life_expectancy"].iloc[0], colour)
        for label, colour, rows in leading_populations(scene, values)
    ]
    origin_axis = YEAR | axis("Last year of data", tickformat="d", tickvals=values["origin"].unique().tolist())
    change_axis = axis(f"Change in e{age}, years", tickformat="+.2f", hoverformat="+.2f")
    return Card(
        "revisions",
        "What a new year changed",
        f"The same life, aged {age} in {year}, as forecast with the data up to each year.",
        values,
        figure(traces, origin_axis, change_axis, height=260),
        _values_table(values, "Data up to", values["origin"].astype(str)),
    )
