"""The cards of the Portfolio page. Every card shows aggregates."""

from collections.abc import Iterator
from typing import Any

import numpy as np
import pandas as pd

from mortality_core._util.drawing import theme
from mortality_core._util.drawing.theme import AGE, YEAR, Figure, axis, figure, horizontal_line
from mortality_core._util.drawing.traces import Trace, band, dots, heat_map, line, numbers
from mortality_core._util.messages import Message
from mortality_core.reporting.card import DASH, Card, formatted, heading_of, percent
from mortality_core.reporting.view import Scene
from mortality_core.settings.portfolio import METHODS
from mortality_core.study.parts.facts import PortfolioFacts

_RATIO = axis("Actual / expected", tickformat=".0%", hoverformat=".1%", rangemode="tozero")
_LOG_Q = axis("q, probability of death", type="log")
_PLAIN_Q = axis("q, probability of death", rangemode="tozero")
_DURATION = axis("Policy year", tickformat="d", hoverformat="d")
_USUAL_AGE = 65
# A ratio on fewer expected deaths than this would set the scale of its figure.
_LEAST_EXPECTED = 3
_MOST_BANDS = 2
_ON_THE_BARS = (
    "Bars are exact 95% intervals; the dotted line is the basis. "
    f"Points with under {_LEAST_EXPECTED} expected deaths are in the CSV only."
)


def portfolio_cards(scene: Scene) -> Iterator[Card]:
    """Yield a card for each of the part's tables that has rows."""
    card_of_table = {
        "portfolio/ratios": _ratios,
        "portfolio/values": _values,
        "portfolio/graduation": _graduation,
        "portfolio/rates": _projection,
        "portfolio/by_age": _by_age,
        "portfolio/by_time": _by_time,
        "portfolio/backtest": _backtest,
        "portfolio/methods": _methods,
        "portfolio/tests": _tests,
        "portfolio/surface": _surface,
    }
    for name, make_card in card_of_table.items():
        if name not in scene.results.table_names:
            continue
        rows = scene.table(name)
        card = make_card(scene, rows) if len(rows) else None
        if card:
            yield card


def _labels(rows: pd.DataFrame) -> pd.Series:
    """Return whose lives each row is of: the sex, and the group if the own table has groups."""
    sexes = rows["sex"].map({"male": "Males", "female": "Females"}).fillna("All lives")
    if "population" not in rows or (rows["population"] == "Portfolio").all():
        return sexes
    return sexes + ", " + rows["population"]


def _series(rows: pd.DataFrame) -> Iterator[tuple[str, pd.DataFrame, str]]:
    """Yield each label with its rows and its colour, as long as the colours last.

    Males come first, as on the other pages, so each sex keeps its colour.
    """
    labels = _labels(rows)
    is_male = rows["sex"] == "male"
    males_first = [*labels[is_male].unique(), *labels[~is_male].unique()]
    for label, colour in zip(males_first, theme.PALETTE, strict=False):
        yield label, rows[labels == label], colour


def _intervals(rows: pd.DataFrame, prefix: str, form: str) -> list[str]:
    """Return the 95% intervals whose columns start with this prefix, as text."""
    ends = zip(rows[f"{prefix}lower_95"], rows[f"{prefix}upper_95"], strict=True)
    return [DASH if pd.isna(low) else f"{low:{form}} to {high:{form}}" for low, high in ends]


def _ratios(scene: Scene, by_sex: pd.DataFrame) -> Card:
    # A program would count the rows of both sexes twice, so the CSV lacks them.
    rows = by_sex
    if "portfolio/both_sexes" in scene.results.table_names:
        rows = pd.concat([rows, scene.table("portfolio/both_sexes").assign(sex="total")], ignore_index=True)
    # The columns that name the groups stand between the sex and the deaths.
    groups = rows.iloc[:, 1 : list(rows).index("deaths")].rename(columns=heading_of)
    columns: dict[str, Any] = {
        "Deaths": rows["deaths"],
        "Exposure, years": rows["exposure"].round().astype(int),
        "Expected": [f"{value:,.1f}" for value in rows["expected"]],
        "A/E": percent(rows["ratio"], 1),
        "95% interval": _intervals(rows, "ratio_", ".0%"),
        "Credibility": percent(rows["credibility"]),
    }
    aid = "The interval is exact. Credibility is by limited fluctuation (95%, ±5%)."
    if len(groups.columns) and "buhlmann_ratio" in rows:
        columns["Bühlmann A/E"] = percent(rows["buhlmann_ratio"], 1)
        aid += " Bühlmann's ratio draws each group towards all of them together."
    if "amount_ratio" in rows:
        columns["A/E by amounts"] = percent(rows["amount_ratio"], 1)
        columns["Its 95% interval"] = _intervals(rows, "amount_ratio_", ".0%")
    lives = _labels(rows[["sex"]]).mask(rows["sex"] == "total", "Both sexes")
    table = pd.concat([lives.rename("Lives"), groups, pd.DataFrame(columns)], axis=1)
    facts = scene.results.facts(PortfolioFacts)
    title = Message("Actual against expected: ", facts.basis, f", for {facts.population}" if facts.population else "")
    return Card("actual-expected", title, aid, by_sex, table=table, wide=True)


def _values(scene: Scene, rows: pd.DataFrame) -> Card:
    table = pd.DataFrame({"Lives": _labels(rows)})
    for name, heading in (("life_expectancy", "Life expectancy"), ("annuity_due", "Annuity-due")):
        table[heading] = [f"{value:.2f}" for value in rows[name]]
        table[f"{heading}, 95% band"] = _intervals(rows, f"{name}_", ".2f")
        table[f"{heading} on the basis"] = [f"{value:.2f}" for value in rows[f"{name}_reference"]]
    table["Change in the annuity"] = percent(rows["annuity_due"] / rows["annuity_due_reference"] - 1, 1, "+")
    first = rows.iloc[0]
    kind = "cohort" if first["cohort"] else "period"
    terms = f"{kind}, {first['interest'] * 100:g}% interest"
    title = f"Values on the own table at {first['age']} in {first['year']}: {terms}"
    aid = "The annuity pays 1 a year, in advance, for life."
    places = scene.results.facts(PortfolioFacts).population
    if places:
        aid += f" The basis is that of {places}."
    return Card("own-values", title, aid, rows, table=table, wide=True)


def _own_table_and_basis(rows: pd.DataFrame, along: str) -> list[Trace]:
    """Return the traces of the own table with its band, of the basis, and of the crude rates if the rows have any."""
    traces: list[Trace] = []
    for position, (label, lives, colour) in enumerate(_series(rows)):
        x = lives[along]
        group = theme.text(label)
        in_its_group: dict[str, Any] = {"showlegend": False, "legendgroup": group}
        if position < _MOST_BANDS or rows["population"].nunique() == 1:
            traces.insert(0, band(f"{label}, 95% band", x, lives["qx_lower_95"], lives["qx_upper_95"], colour))
        traces.append(line(label, x, lives["qx"], colour, legendgroup=group))
        traces.append(line(f"{label}, basis", x, lives["qx_reference"], colour, dash="dot", **in_its_group))
        if "qx_crude" in lives:
            with_deaths = lives[lives["qx_crude"] > 0]
            traces.append(dots(f"{label}, crude", with_deaths[along], with_deaths["qx_crude"], colour, **in_its_group))
    return traces


def _graduation(scene: Scene, rows: pd.DataFrame) -> Card:
    shown = rows
    ages_with_deaths = rows.loc[rows["deaths"] > 0, "age"]
    if len(ages_with_deaths):
        shown = rows[rows["age"].between(ages_with_deaths.min(), ages_with_deaths.max())]
    title = "Own table by age"
    if "year" in rows:
        title += " in " + "-".join(map(str, sorted(rows["year"].unique())))
    aid = "Dots are crude rates, solid lines the own table with its 95% band, and dotted lines the basis."
    return Card("own-table", title, aid, rows, figure(_own_table_and_basis(shown, "age"), AGE, _LOG_Q, height=360))


def _projection(scene: Scene, rows: pd.DataFrame) -> Card | None:
    """Return the card of the own table over the years, unless the table is the same in all years."""
    if "year" not in rows:
        return None
    age = int(np.clip(scene.view.at_age or _USUAL_AGE, rows["age"].min(), rows["age"].max() - 1))
    aid = "The own table follows the trend of the basis, which is dotted. The CSV has every age."
    drawn = figure(_own_table_and_basis(rows[rows["age"] == age], "year"), YEAR, _PLAIN_Q, height=360)
    return Card("own-projection", f"Own table at age {age}, projected", aid, rows, drawn)


def _ratio_figure(rows: pd.DataFrame, x: pd.Series, x_axis: dict[str, Any], offset: float) -> Figure:
    """Return a figure of the ratios with their intervals. Two sexes stand `offset` to either side of their x."""
    shown = rows[rows["expected"] >= min(_LEAST_EXPECTED, rows["expected"].max())]
    if shown["sex"].nunique() < 2:
        offset = 0.0
    traces = []
    for position, (label, lives, colour) in enumerate(_series(shown)):
        bars = {
            "array": numbers(lives["ratio_upper_95"] - lives["ratio"]),
            "arrayminus": numbers(lives["ratio"] - lives["ratio_lower_95"]),
            "thickness": 1,
            "width": 0,
            "color": colour,
        }
        shifted = x[lives.index] + offset * (2 * position - 1)
        traces.append(dots(label, shifted, lives["ratio"], colour, error_y=bars))
    return figure(traces, x_axis, _RATIO, shapes=[horizontal_line(1)])


def _by_age(scene: Scene, rows: pd.DataFrame) -> Card:
    middles = rows["age_band"].str.partition("-")[0].astype(int) + 2.5
    drawn = _ratio_figure(rows, middles, axis("Age (years), in bands of five"), 0.4)
    return Card("ratio-by-age", "Actual against expected by age", _ON_THE_BARS, rows, drawn)


def _time_of(rows: pd.DataFrame) -> tuple[str, dict[str, Any]]:
    """Return the column by which these rows count time, and its axis."""
    return ("year", YEAR) if "year" in rows else ("duration", _DURATION)


def _by_time(scene: Scene, rows: pd.DataFrame) -> Card:
    column, time_axis = _time_of(rows)
    if rows[column].nunique() < 8:
        time_axis = time_axis | {"dtick": 1}
    title = "Actual against expected by " + ("year" if column == "year" else "policy year")
    return Card("ratio-by-time", title, _ON_THE_BARS, rows, _ratio_figure(rows, rows[column], time_axis, 0.1))


def _method_title(method: str) -> str:
    title, _ = METHODS[method]
    return title


def _backtest(scene: Scene, rows: pd.DataFrame) -> Card:
    first = rows.iloc[0]
    unit = "Pensions of those who died" if scene.results.study.portfolio.amounts else "Deaths"
    table = pd.DataFrame(
        {
            "Lives": _labels(rows),
            unit: rows["actual"].round().astype(int),
            "Predicted": rows["predicted"].round().astype(int),
            "95% band": _intervals(rows, "", ",.0f"),
            "Error": percent(rows["predicted"] / rows["actual"].where(rows["actual"] > 0) - 1, 1, "+"),
            "The basis alone": rows["reference"].round().astype(int),
        }
    )
    aid = (
        f"The table is made again ({_method_title(first['method'])}) from the years to {first['last_year_seen']}, and "
        "projected. A forecast behind it is refitted too."
    )
    title = f"Backtest on {rows['first_year'].min()}-{rows['last_year'].max()}"
    return Card("own-backtest", title, aid, rows, table=table, wide=True)


def _methods(scene: Scene, rows: pd.DataFrame) -> Card:
    in_use = scene.results.facts(PortfolioFacts).method
    lines = []
    for row in rows.to_dict("records"):
        title = _method_title(row["method"])
        if row["method"] == in_use:
            title += " (in use)"
        lead = ""
        if row["failure"]:
            lead = row["failure"].capitalize()
        elif row["standard_error"]:
            lead = f"{row['lead']:+.1f} ± {row['standard_error']:.1f}"
        lines.append((title, formatted(row["deviance"], ",.1f"), lead))
    table = pd.DataFrame(lines, columns=["Method", "Deviance", "Lead"])
    aid = "On held-out cells; lower is better. A method is recommended if it leads credibility by two standard errors."
    return Card("own-methods", "Methods for the own table", aid, rows, table=table)


def _tests(scene: Scene, rows: pd.DataFrame) -> Card:
    shown = rows.assign(Lives=_labels(rows), Against=rows["against"].str.capitalize())
    shown["p"] = ["<0.001" if p_value < 0.001 else f"{p_value:.3f}" for p_value in rows["p_value"]]
    table = shown.pivot(index=["Lives", "Against"], columns="test", values="p")[["chi-square", "signs", "runs"]]
    aid = "p-values, by age. Below 0.05, chi-square rejects the fit, signs its level, and runs its shape."
    return Card("adherence", "Tests of the basis", aid, rows, table=table.rename(columns=str.capitalize).reset_index())


def _surface(scene: Scene, rows: pd.DataFrame) -> Card:
    column, time_axis = _time_of(rows)
    grid = 100 * rows.pivot(index="age", columns=column, values="ratio")
    reach = float(np.abs(grid.to_numpy() - 100).max())
    scale = {"zmin": 100 - reach, "zmax": 100 + reach}
    cells = heat_map(grid.columns.to_numpy(), grid.index.to_numpy(), grid.to_numpy(), "A/E, %", centred=True, **scale)
    aid = "All lives, graduated by Whittaker-Henderson in two dimensions. Blue is lighter mortality than the basis's."
    drawn = figure([cells], time_axis, AGE)
    return Card("ratio-surface", "Actual against expected, smoothed", aid, rows, drawn, wide=True)
