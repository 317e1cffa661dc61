"""The Portfolio page. Every card shows aggregates."""

from collections.abc import Iterator
from typing import Any

import numpy as np
import pandas as pd

from mortality_core._util.drawing import theme
from mortality_core._util.drawing.theme import AGE, YEAR, axis, figure
from mortality_core._util.drawing.traces import Trace, band, dots, heat_map, line, numbers
from mortality_core.reporting.card import Card, percent
from mortality_core.reporting.view import Scene
from mortality_core.settings.portfolio import METHODS

_RATIO = axis("Actual / expected", tickformat=".0%", hoverformat=".1%", rangemode="tozero")
_Q = axis("q, probability of death", type="log")
_PLAIN_Q = axis("q, probability of death", rangemode="tozero")
_DURATION = axis("Policy year", tickformat="d", hoverformat="d")
_USUAL_AGE = 65
# A ratio on fewer expected deaths than this would set the scale of its figure.
_LEAST_EXPECTED = 3
_MOST_BANDS = 2
_BARS = (
    "Bars are exact 95% intervals; the dotted line is the basis. "
    f"Points with under {_LEAST_EXPECTED} expected deaths are in the CSV only."
)
_CREDIBILITY = "Credibility is by limited fluctuation (95%, ±5%)"


def portfolio_cards(scene: Scene) -> Iterator[Card]:
    present = {name.removeprefix("portfolio/") for name in scene.results.table_names}
    cards = {
        "ratios": _ratios,
        "values": _values,
        "graduation": _graduation,
        "rates": _projection,
        "by_age": _by_age,
        "by_time": _by_time,
        "backtest": _backtest,
        "methods": _methods,
        "tests": _tests,
        "surface": _surface,
    }
    for name, card in cards.items():
        if name in present and len(rows := scene.table(f"portfolio/{name}")):
            yield from card(scene, rows)


def _labels(rows: pd.DataFrame) -> pd.Series:
    sexes = rows["sex"].map({"male": "Males", "female": "Females"}).fillna("All lives")
    if "population" not in rows or (rows["population"] == "Portfolio").all():
        return sexes
    return sexes + ", " + rows["population"]


def _series(rows: pd.DataFrame) -> Iterator[tuple[str, pd.DataFrame, str]]:
    """Males come first, as on the other pages, so each sex keeps its colour."""
    labels = _labels(rows)
    names = sorted(labels.unique(), key=lambda label: not label.startswith("Males"))[: len(theme.PALETTE)]
    for name, colour in zip(names, theme.PALETTE, strict=False):
        yield name, rows[labels == name], colour


def _between(rows: pd.DataFrame, name: str, form: str) -> list[str]:
    pairs = zip(rows[f"{name}lower_95"], rows[f"{name}upper_95"], strict=True)
    return ["–" if pd.isna(low) else f"{low:{form}} to {high:{form}}" for low, high in pairs]


def _ratios(scene: Scene, rows: pd.DataFrame) -> Iterator[Card]:
    groups = rows.iloc[:, 1 : list(rows).index("deaths")].rename(
        columns=lambda name: name.replace("_", " ").capitalize()
    )
    columns: dict[str, Any] = {
        "Deaths": rows["deaths"],
        "Exposure, years": rows["exposure"].round().astype(int),
        "Expected": [f"{value:,.1f}" for value in rows["expected"]],
        "A/E": percent(rows["ratio"], 1),
        "95% interval": _between(rows, "ratio_", ".0%"),
        "Credibility": percent(rows["credibility"]),
    }
    aid = f"The interval is exact. {_CREDIBILITY}."
    if len(groups.columns) and "buhlmann_ratio" in rows:
        columns["Bühlmann A/E"] = percent(rows["buhlmann_ratio"], 1)
        aid += " Bühlmann's ratio draws each group towards all of them together."
    if "amount_ratio" in rows:
        columns["A/E by amounts"] = percent(rows["amount_ratio"], 1)
        columns["Its 95% interval"] = _between(rows, "amount_ratio_", ".0%")
    table = pd.concat([_labels(rows[["sex"]]).rename("Lives"), groups, pd.DataFrame(columns)], axis=1)
    title = f"Actual against expected: {scene.facts('portfolio')['basis']}"
    yield Card("actual-expected", title, aid, rows, table=table, wide=True)


def _values(scene: Scene, rows: pd.DataFrame) -> Iterator[Card]:
    first = rows.iloc[0]
    table = pd.DataFrame({"Lives": _labels(rows)})
    for name, title in (("life_expectancy", "Life expectancy"), ("annuity_due", "Annuity-due")):
        table[title] = [f"{value:.2f}" for value in rows[name]]
        table[f"{title}, 95% band"] = _between(rows, f"{name}_", ".2f")
        table[f"{title} on the basis"] = [f"{value:.2f}" for value in rows[f"{name}_reference"]]
    table["Change in the annuity"] = percent(rows["annuity_due"] / rows["annuity_due_reference"] - 1, 1, "+")
    kind = "cohort" if first["cohort"] else "period"
    title = (
        f"Values on the own table at {first['age']} in {first['year']}: {kind}, {first['interest'] * 100:g}% interest"
    )
    yield Card("own-values", title, "The annuity pays 1 a year, in advance, for life.", rows, table=table, wide=True)


def _own_and_basis(rows: pd.DataFrame, along: str) -> list[Trace]:
    traces: list[Trace] = []
    for n, (name, own, colour) in enumerate(_series(rows)):
        group = theme.text(name)
        if n < _MOST_BANDS or rows["population"].nunique() == 1:
            traces.insert(0, band(f"{name}, 95% band", own[along], own["qx_lower_95"], own["qx_upper_95"], colour))
        traces.append(line(name, own[along], own["qx"], colour, legendgroup=group))
        basis = line(f"{name}, basis", own[along], own["qx_reference"], colour, dash="dot", showlegend=False)
        traces.append(basis | {"legendgroup": group})
        if "qx_crude" in own:
            seen = own[own["qx_crude"] > 0]
            traces.append(
                dots(f"{name}, crude", seen[along], seen["qx_crude"], colour, showlegend=False, legendgroup=group)
            )
    return traces


def _graduation(scene: Scene, rows: pd.DataFrame) -> Iterator[Card]:
    with_deaths = rows.loc[rows["deaths"] > 0, "age"]
    shown = rows[rows["age"].between(with_deaths.min(), with_deaths.max())] if len(with_deaths) else rows
    when = f" in {'-'.join(map(str, sorted(rows['year'].unique())))}" if "year" in rows else ""
    aid = "Dots are crude rates, solid lines the own table with its 95% band, and dotted lines the basis."
    yield Card(
        "own-table", f"Own table by age{when}", aid, rows, figure(_own_and_basis(shown, "age"), AGE, _Q, height=360)
    )


def _projection(scene: Scene, rows: pd.DataFrame) -> Iterator[Card]:
    if "year" not in rows:
        return
    age = int(np.clip(scene.view.at_age or _USUAL_AGE, rows["age"].min(), rows["age"].max() - 1))
    aid = "The own table follows the trend of the basis, which is dotted. The CSV has every age."
    drawn = figure(_own_and_basis(rows[rows["age"] == age], "year"), YEAR, _PLAIN_Q, height=360)
    yield Card("own-projection", f"Own table at age {age}, projected", aid, rows, drawn)


def _ratio_figure(rows: pd.DataFrame, places: pd.Series, x_axis: dict[str, Any], offset: float) -> theme.Figure:
    traces = []
    shown = rows[rows["expected"] >= min(_LEAST_EXPECTED, rows["expected"].max())]
    for n, (name, own, colour) in enumerate(_series(shown)):
        bars = {
            "array": numbers(own["ratio_upper_95"] - own["ratio"]),
            "arrayminus": numbers(own["ratio"] - own["ratio_lower_95"]),
        }
        at = places[own.index] + offset * (2 * n - 1) * (shown["sex"].nunique() > 1)
        traces.append(
            dots(name, at, own["ratio"], colour, error_y=bars | {"thickness": 1, "width": 0, "color": colour})
        )
    level = {"type": "line", "xref": "paper", "x0": 0, "x1": 1, "y0": 1, "y1": 1}
    return figure(traces, x_axis, _RATIO, shapes=[level | {"line": {"color": theme.GREY, "width": 1, "dash": "dot"}}])


def _by_age(scene: Scene, rows: pd.DataFrame) -> Iterator[Card]:
    middles = rows["age_band"].str.partition("-")[0].astype(int) + 2.5
    drawn = _ratio_figure(rows, middles, axis("Age (years), in bands of five"), 0.4)
    yield Card("ratio-by-age", "Actual against expected by age", _BARS, rows, drawn)


def _by_time(scene: Scene, rows: pd.DataFrame) -> Iterator[Card]:
    name, title, x_axis = ("year", "year", YEAR) if "year" in rows else ("duration", "policy year", _DURATION)
    drawn = _ratio_figure(rows, rows[name], x_axis | ({"dtick": 1} if rows[name].nunique() < 8 else {}), 0.1)
    yield Card("ratio-by-time", f"Actual against expected by {title}", _BARS, rows, drawn)


def _backtest(scene: Scene, rows: pd.DataFrame) -> Iterator[Card]:
    first = rows.iloc[0]
    unit = "Pensions of those who died" if scene.results.study.portfolio.amounts else "Deaths"
    table = pd.DataFrame(
        {
            "Lives": _labels(rows),
            unit: rows["actual"].round().astype(int),
            "Predicted": rows["predicted"].round().astype(int),
            "95% band": _between(rows, "", ",.0f"),
            "Error": percent(rows["predicted"] / rows["actual"].where(rows["actual"] > 0) - 1, 1, "+"),
            "The basis alone": rows["reference"].round().astype(int),
        }
    )
    aid = (
        f"The table is made again ({METHODS[first['method']][0]}) from the years to {first['last_year_seen']}, and "
        "projected. A forecast behind it is refitted too."
    )
    title = f"Backtest on {rows['first_year'].min()}-{rows['last_year'].max()}"
    yield Card("own-backtest", title, aid, rows, table=table, wide=True)


def _methods(scene: Scene, rows: pd.DataFrame) -> Iterator[Card]:
    used = scene.facts("portfolio")["method"]
    table = pd.DataFrame(
        {
            "Method": rows["method"].map(lambda name: METHODS[name][0] + (" (in use)" if name == used else "")),
            "Deviance": ["–" if pd.isna(value) else f"{value:,.1f}" for value in rows["deviance"]],
            "Lead": [
                failure.capitalize() or ("" if not error else f"{lead:+.1f} ± {error:.1f}")
                for lead, error, failure in rows[["lead", "standard_error", "failure"]].to_numpy().tolist()
            ],
        }
    )
    aid = "On held-out cells; lower is better. A method is recommended if it leads credibility by two standard errors."
    yield Card("own-methods", "Methods for the own table", aid, rows, table=table)


def _tests(scene: Scene, rows: pd.DataFrame) -> Iterator[Card]:
    shown = rows.assign(Lives=_labels(rows), Against=rows["against"].str.capitalize())
    shown["p"] = ["<0.001" if p < 0.001 else f"{p:.3f}" for p in rows["p_value"]]
    table = shown.pivot(index=["Lives", "Against"], columns="test", values="p")[["chi-square", "signs", "runs"]]
    aid = "p-values, by age. Below 0.05, chi-square rejects the fit, signs its level, and runs its shape."
    yield Card("adherence", "Tests of the basis", aid, rows, table=table.rename(columns=str.capitalize).reset_index())


def _surface(scene: Scene, rows: pd.DataFrame) -> Iterator[Card]:
    name, x_axis = ("year", YEAR) if "year" in rows else ("duration", _DURATION)
    grid = 100 * rows.pivot(index="age", columns=name, values="ratio")
    reach = float(np.abs(grid.to_numpy() - 100).max())
    scale = {"zmin": 100 - reach, "zmax": 100 + reach}
    cells = heat_map(grid.columns.to_numpy(), grid.index.to_numpy(), grid.to_numpy(), "A/E, %", centred=True, **scale)
    aid = "All lives, graduated by Whittaker-Henderson in two dimensions. Blue is lighter mortality than the basis's."
    yield Card("ratio-surface", "Actual against expected, smoothed", aid, rows, figure([cells], x_axis, AGE), wide=True)
