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
from mortality_core.study.parts.summary import leading_rows
from mortality_core.study.treatments import AS_CHOSEN

_YEARS_PRINTED = 4


def recent_cards(scene: Scene) -> Iterator[Card]:
    """Results that an earlier release stored have neither."""
    makers = {"summary/pandemic": _pandemic, "summary/revisions": _revisions}
    cards = [make(scene) for table, make in makers.items() if table in scene.results.table_names]
    side_by_side = len(cards) == 2 and len(leading_rows(scene.data)) == 1
    for card in cards:
        yield replace(card, wide=not side_by_side)


def _by_population(scene: Scene, table: pd.DataFrame) -> Iterator[tuple[str, str, pd.DataFrame]]:
    """The leading populations' labels, colours and rows."""
    rows = leading_rows(scene.data)
    colours = theme.colours(scene.data.labels, [scene.data.labels[row] for row in rows])
    for row, (label, colour) in zip(rows, colours.items(), strict=True):
        yield label, colour, scene.of_population(table, row)


def _values(table: pd.DataFrame, heading: str, names: pd.Series) -> pd.DataFrame:
    """A row for each name, and two columns for each population. A change stands in brackets."""
    populations = table.assign(name=names).groupby(["population", "sex"], sort=False)
    columns: dict[str, dict[str, str]] = {}
    for _, own in populations:
        whose = _whose(own.iloc[0], table)
        forms = {"life_expectancy": (f"e{own['age'].iloc[0]}", "+z.2f"), "annuity_due": ("Annuity", "+z.1%")}
        for value, (title, form) in forms.items():
            cells = zip(own["name"], own[value], own[f"{value}_change"], own["converged"], strict=True)
            columns[f"{title}, {whose}" if whose else title] = {
                name: _shown(size, change, settled, form) for name, size, change, settled in cells
            }
    return pd.DataFrame(columns).rename_axis(heading).reset_index()


def _whose(row: pd.Series, table: pd.DataFrame) -> str:
    """What tells this row's population from the table's others."""
    return " ".join(row[key] for key in ("population", "sex") if table[key].nunique() > 1)


def _shown(value: float, change: float, has_converged: bool, form: str) -> str:
    text = f"{value:.2f}" if pd.isna(change) else f"{value:.2f} ({change:{form}})"
    return text if has_converged else f"{text}; did not converge"


def _treatments(values: pd.DataFrame) -> pd.DataFrame:
    is_chosen = values["treatment"] == AS_CHOSEN
    changes = {name: values[name].mask(is_chosen) for name in ("life_expectancy_change", "annuity_due_change")}
    return _values(
        values.assign(**changes), f"Valued in {values['year'].iloc[0]}", values["treatment"].str.capitalize()
    )


def pandemic_as_text(values: pd.DataFrame, excess: pd.DataFrame) -> str:
    """The card, for a terminal."""
    lines = ["The pandemic", _treatments(values).to_string(index=False)]
    for _, own in excess.groupby(["population", "sex"], sort=False):
        seen = own.dropna(subset="observed")
        to_come = own[own["year"] > seen["year"].max()].head(_YEARS_PRINTED)
        observed = listing(f"{year} {size:+z.0%}" for year, size in zip(seen["year"], seen["observed"], strict=True))
        later = listing(f"{year} {size:+z.1%}" for year, size in zip(to_come["year"], to_come["modelled"], strict=True))
        whose = _whose(own.iloc[0], excess)
        lines.append(f"Deaths above the trend{whose and f', {whose}'}: {observed}. To come: {later}.")
    return "\n".join(lines)


def _pandemic(scene: Scene) -> Card:
    facts, values = scene.facts("summary")["pandemic"], scene.table("summary/pandemic")
    years, table = facts["years"], _treatments(values)
    span = "-".join(map(str, sorted({years[0], years[-1]})))
    if "summary/excess" not in scene.results.table_names:
        return Card("pandemic", "The pandemic", "Too few years come before it to show its excess.", values, table=table)
    excess = scene.table("summary/excess")
    traces: list[Trace] = []
    for label, colour, own in _by_population(scene, excess):
        traces.append(line(label, own["year"], own["modelled"], colour))
        traces.append(dots(f"{label}, observed", own["year"], own["observed"], colour, showlegend=False))
        traces[-1]["marker"] |= {"size": 9}
    above = axis("Deaths above the trend", tickformat="+.0%", hoverformat="+.1%", rangemode="tozero")
    aid = f"Dots are the excess observed, and the line is the model's. The table leaves {span} out, or in."
    if not facts["has_excess"]:
        aid += f" The trend is this model's forecast from the years before {years[0]}."
    numbers = pd.concat([values, excess], ignore_index=True)
    return Card("pandemic", "The pandemic", aid, numbers, figure(traces, YEAR, above, height=260), table)


def _revisions(scene: Scene) -> Card:
    values = scene.table("summary/revisions")
    first = values.iloc[0]
    traces = [
        line(label, own["origin"], own["life_expectancy"] - own["life_expectancy"].iloc[0], colour)
        for label, colour, own in _by_population(scene, values)
    ]
    since = axis(f"Change in e{first['age']}, years", tickformat="+.2f", hoverformat="+.2f")
    origins = YEAR | axis("Last year of data", tickformat="d", tickvals=values["origin"].unique().tolist())
    aid = f"The same life, aged {first['age']} in {first['year']}, as forecast with the data up to each year."
    table = _values(values, "Data up to", values["origin"].astype(str))
    return Card("revisions", "What a new year changed", aid, values, figure(traces, origins, since, height=260), table)
